//! Which panel models a job uses, and their verdicts on a layout.

use super::inputs::OpenAntenna;
use super::{Job, WarningKind};
use crate::antenna::{Analysis, Antenna, Etched, SolverErrors, Verdict, WholeVerdict};
use crate::cell::Solver;
use crate::coverage::{Channel, carriers};
use crate::error::{Error, ErrorKind};
use crate::media::Frequency;
use crate::panel::{Layout, Model, Obstacle, PanelModel, PanelSetup, Unsolved, WholePanel};
use crate::progress::Progress;
use sysinfo::System;

/// The memory that a job may still take: what the machine has free, within any limit on its container.
pub fn free_bytes() -> usize {
    let mut system = System::new();
    system.refresh_memory();

    // A system that cannot be asked reports none, and is then given the benefit of the doubt.
    let on_machine = Some(system.available_memory()).filter(|&bytes| bytes > 0);
    let in_container = system.cgroup_limits().map(|own| own.total_memory.saturating_sub(own.rss));
    let least = on_machine.into_iter().chain(in_container).min();
    least.and_then(|bytes| usize::try_from(bytes).ok()).unwrap_or(usize::MAX)
}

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

/// The margins across the bands with every side shorter and longer by the etching allowance. `check` sees
/// the errors of the solves for each of the two changes.
pub(super) fn etched_margins<F: Send>(
    job: &Job,
    open: &OpenAntenna,
    model: &dyn PanelModel<Failure = F>,
    layout: &Layout,
    mut check: impl FnMut(f64, &[SolverErrors]),
) -> Result<Vec<Etched>, F> {
    let antenna = &open.antenna;
    let allowance_mm = open.fabrication.etch_mm;
    if allowance_mm == 0.0 {
        return Ok(Vec::new());
    }

    let channels = antenna.swept_channels();
    let mut etched = Vec::new();
    for etch_mm in [-allowance_mm, allowance_mm] {
        job.stage("Analysing the etched panel", layout.len() * carriers(&channels).len());
        let changed = antenna.etched(layout, || etch_mm);
        let margins = antenna.margins(model, &changed, &channels, job)?;

        check(etch_mm, &margins.solver_errors);
        etched.push(Etched { etch_mm, margin_db: margins.least_db() });
    }
    Ok(etched)
}

/// An analysis and the margins under etching, as a verdict.
pub(super) fn verdict(antenna: &Antenna, analysis: Analysis, etched: Vec<Etched>) -> Verdict {
    let swept = analysis.sweep.iter().filter_map(|coverage| antenna.margin_db(coverage));
    let margin_db = swept.chain(etched.iter().filter_map(|own| own.margin_db)).reduce(f64::min);
    Verdict { analysis, etched, margin_db }
}

impl Job<'_> {
    /// The model that the options ask for, or else the one that the specification does.
    pub(super) fn model(&self, open: &OpenAntenna) -> Option<Model> {
        self.options.model.or(open.specification.model())
    }

    /// The whole-panel model for an antenna, if it takes the cell and has room for the largest of some
    /// `cells` at every site. That takes no solve to tell.
    fn panel_setup<'a>(
        &self,
        antenna: &'a Antenna,
        cells: &[Vec<f64>],
    ) -> Result<Result<PanelSetup<'a>, Unsolved>, Error> {
        let settings = self.settings(&*antenna.cell)?;
        let channels = antenna.channels();
        let setup = PanelSetup::new(&*antenna.cell, &antenna.aperture, settings, free_bytes());

        Ok(setup.and_then(|setup| {
            for frequency in Frequency::rising(channels.iter().map(|own| own.carrier.frequency)) {
                let shares = |own: &&Channel| own.carrier.frequency == frequency;
                setup.check(cells, frequency, channels.iter().filter(shares).count())?;
            }
            Ok(setup)
        }))
    }

    /// The same if the whole panel is to decide, which it must then be able to.
    pub(super) fn deciding_setup<'a>(
        &self,
        open: &'a OpenAntenna,
        cells: &[Vec<f64>],
    ) -> Result<Option<PanelSetup<'a>>, Error> {
        if self.model(open) != Some(Model::Panel) {
            return Ok(None);
        }
        self.panel_setup(&open.antenna, cells)?.map(Some).map_err(|own| refusal(open, own))
    }

    /// The whole panel's verdict on a layout, as far as it is asked for and can be had.
    pub(super) fn whole_verdict(
        &self,
        open: &OpenAntenna,
        solver: &dyn Solver,
        layout: &Layout,
    ) -> Result<WholeVerdict, Error> {
        let antenna = &open.antenna;
        if self.model(open) == Some(Model::Local) {
            return Ok(WholeVerdict::Skipped("the model `local` was asked for".into()));
        }
        if let Some(setup) = self.deciding_setup(open, layout)? {
            let decided = self.decide(open, &setup.with_solver(solver), layout);
            return decided.map(WholeVerdict::Deciding).map_err(|own| refusal(open, own));
        }

        let checked = self.panel_setup(antenna, layout)?.and_then(|setup| {
            antenna.analyse(&setup.with_solver(solver), layout, &antenna.channels(), self)
        });
        Ok(match checked {
            Ok(analysis) => {
                self.warn_of_panel_accuracy(&analysis.solver_errors);
                WholeVerdict::Checking(verdict(antenna, analysis, Vec::new()))
            }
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

    fn decide(
        &self,
        open: &OpenAntenna,
        model: &WholePanel,
        layout: &Layout,
    ) -> Result<Verdict, Unsolved> {
        let antenna = &open.antenna;
        let analysis = antenna.analyse(model, layout, &antenna.swept_channels(), self)?;
        self.warn_of_panel_accuracy(&analysis.solver_errors);

        let check = |_, errors: &[SolverErrors]| self.warn_of_panel_accuracy(errors);
        let etched = etched_margins(self, open, model, layout, check)
            .map_err(|own| own.when("once it is etched"))?;
        Ok(verdict(antenna, analysis, etched))
    }
}
