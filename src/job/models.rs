//! Which panel models a job uses, and their verdicts on a layout.

use super::inputs::OpenAntenna;
use super::memory::free_bytes;
use super::{Job, WarningKind};
use crate::antenna::{Antenna, Verdict, WholeVerdict};
use crate::cell::{Settings, Solver};
use crate::coverage::Channel;
use crate::error::{Error, ErrorKind};
use crate::media::Frequency;
use crate::panel::{Layout, Model, Obstacle, PanelSetup, Unsolved, WholePanel};

/// The error with which a job ends when the whole panel was asked for and has no answer.
pub(super) fn refusal(open: &OpenAntenna, unsolved: Unsolved) -> Error {
    let (kind, remedy) = match unsolved.obstacle {
        Obstacle::Cell => (ErrorKind::Unsolvable, "use --model local"),
        Obstacle::Layout => (ErrorKind::InvalidInput, "make one of the two smaller"),
        Obstacle::Memory => {
            (ErrorKind::Resources, "free some memory, or use --accuracy draft or --model local")
        }
        Obstacle::Breakdown => (ErrorKind::SolverBreakdown, "use --model local"),
    };
    let cause = format!("the whole panel cannot be solved: {}", unsolved.cause);
    Error::new(kind, open.specification.path().display(), cause, remedy)
}

/// The whole-panel model for an antenna, if it takes the cell and has room for the largest of some `cells`
/// at every site. That takes no solve to tell.
pub(super) fn panel_setup<'a>(
    antenna: &'a Antenna,
    settings: Settings,
    cells: &[Vec<f64>],
) -> Result<PanelSetup<'a>, Unsolved> {
    let channels = antenna.channels();
    let setup = PanelSetup::new(&*antenna.cell, &antenna.aperture, settings, free_bytes())?;
    for frequency in Frequency::rising(channels.iter().map(|own| own.carrier.frequency)) {
        let shares = |own: &&Channel| own.carrier.frequency == frequency;
        setup.check(cells, frequency, channels.iter().filter(shares).count())?;
    }
    Ok(setup)
}

impl Job<'_> {
    /// The model that the options ask for, or else the one that the specification does.
    pub(super) fn model(&self, open: &OpenAntenna) -> Option<Model> {
        self.options.model.or(open.specification.model())
    }

    /// The whole-panel model for an antenna, if the whole panel is to decide. It must then take the cell,
    /// and have room for the largest of some `cells` at every site.
    pub(super) fn deciding_setup<'a>(
        &self,
        open: &'a OpenAntenna,
        cells: &[Vec<f64>],
    ) -> Result<Option<PanelSetup<'a>>, Error> {
        if self.model(open) != Some(Model::Panel) {
            return Ok(None);
        }
        let settings = self.settings(&*open.antenna.cell)?;
        panel_setup(&open.antenna, settings, cells).map(Some).map_err(|own| refusal(open, own))
    }

    /// The verdict of the `model` that decides, across the bands and under any etching.
    pub(super) fn decide(
        &self,
        open: &OpenAntenna,
        model: &WholePanel,
        layout: &Layout,
    ) -> Result<Verdict, Unsolved> {
        let OpenAntenna { antenna, fabrication, .. } = open;
        antenna.verdict(model, layout, &antenna.swept_channels(), fabrication.etch_mm, self)
    }

    /// The whole panel's check of a layout, where it does not decide, as far as that is wanted and can be had.
    pub(super) fn whole_check(
        &self,
        open: &OpenAntenna,
        solver: &dyn Solver,
        layout: &Layout,
    ) -> Result<WholeVerdict, Error> {
        let antenna = &open.antenna;
        if self.model(open) == Some(Model::Local) {
            return Ok(WholeVerdict::Skipped("the model `local` was asked for".into()));
        }

        let setup = panel_setup(antenna, self.settings(&*antenna.cell)?, layout);
        let checked = setup.and_then(|setup| {
            antenna.analyse(&setup.with_solver(solver), layout, &antenna.channels(), self)
        });
        Ok(match checked {
            Ok(analysis) => WholeVerdict::Checking(antenna.verdict_from(analysis, Vec::new())),
            Err(Unsolved { obstacle, cause }) => {
                // A model that does not apply is no surprise, but a solve that failed is.
                let message = format!("the whole panel could not be checked: {cause}");
                match obstacle {
                    Obstacle::Layout => self.warn(WarningKind::Layout, message),
                    Obstacle::Breakdown => self.warn(WarningKind::Accuracy, message),
                    Obstacle::Cell | Obstacle::Memory => {}
                }
                WholeVerdict::Skipped(cause)
            }
        })
    }
}
