//! Every warning that more than one job can give.
//!
//! A warning belongs to the thing that it is about, and not to a job. Whichever job opens an antenna,
//! takes a layout or makes solves passes through the same function here, so none can drop a warning
//! that another gives.

use super::Job;
use super::inputs::OpenAntenna;
use crate::antenna::{Antenna, SolverErrors};
use crate::cell::{Case, CellModel, Hazards, Settings, Solver, WantedOrders, map_cases};
use crate::error::{Error, ErrorKind};
use crate::panel::Layout;
use crate::progress::Silent;
use crate::spec;
use std::fmt::Display;

/// What to do about a case that a solver refuses.
pub const LESS_DEPTH: &str = "give less depth, a gentler profile, or a looser --accuracy";

/// What a warning is about, for a program to match on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// The specification, or a file that it names: something was assumed, or looks like a mistake.
    Specification,
    /// The layout breaks the specification's bounds, grid or least gap.
    Layout,
    /// A cell meets a grating lobe or a surface wave, or an incidence that its table lacks.
    Incidence,
    /// Some solves did not reach the accuracy.
    Accuracy,
    /// An effect is modelled only in part.
    Approximation,
    /// The run, and not its result: the cache, a checkpoint or the layout that a design starts from.
    /// The summary leaves these out, so that it is the same however the result was reached.
    Run,
    /// The mask is met under local periodicity, and not on the whole panel.
    Coupling,
}

/// Something that may make a result wrong or unwelcome. It displays as its message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    kind: WarningKind,
    message: String,
}

impl Warning {
    pub(super) fn new(kind: WarningKind, message: String) -> Self {
        Self { kind, message }
    }

    pub(super) fn all(kind: WarningKind, messages: Vec<String>) -> Vec<Self> {
        messages.into_iter().map(|message| Self::new(kind, message)).collect()
    }

    /// What it is about.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }

    /// What was found and what to do, for people. The wording may change between releases.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl Display for Warning {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

/// The index of the largest error, and of the first if several are equal.
pub fn worst_solve(errors: &[f64]) -> usize {
    (0..errors.len()).rev().max_by(|&a, &b| errors[a].total_cmp(&errors[b])).unwrap_or_default()
}

/// Refuses the first of some cases, from `place`, that the solver can give no useful answer for.
pub(super) fn refuse_unsolvable(
    place: impl Display,
    solver: &dyn Solver,
    cases: &[Case],
) -> Result<(), Error> {
    let causes = map_cases(solver, cases, &Silent, |solver, case| {
        solver.refusal(case.incidence, case.values, WantedOrders::Specular)
    });
    match causes.into_iter().flatten().next() {
        Some(cause) => Err(Error::new(ErrorKind::Unsolvable, place, cause, LESS_DEPTH)),
        None => Ok(()),
    }
}

impl Job<'_> {
    fn warn_of_each(&self, kind: WarningKind, messages: impl IntoIterator<Item = String>) {
        for message in messages {
            self.warn(kind, message);
        }
    }

    /// What has come to light in the parts of a specification that were read, and in their files.
    pub(super) fn warn_of_specification(&self, specification: &spec::Specification) {
        self.warn_of_each(WarningKind::Specification, specification.notes.warnings());
    }

    /// All that can be said of an antenna before any cell is solved.
    pub(super) fn warn_of_antenna(&self, open: &OpenAntenna) {
        let OpenAntenna { specification, antenna, fabrication } = open;
        self.warn_of_specification(specification);
        self.warn_of_each(WarningKind::Specification, specification.band_gaps(antenna));
        if let Err(impossible) = specification.check_masks(antenna) {
            self.warn(WarningKind::Specification, impossible.to_string());
        }
        self.warn_of_each(WarningKind::Specification, antenna.conflicts());
        self.warn_of_hazards(&antenna.hazards(self));
        if fabrication.etch_mm > 0.0 {
            self.warn_of_etching(&*antenna.cell);
        }
    }

    /// The grating lobes and surface waves that some incidences meet.
    pub fn warn_of_hazards(&self, hazards: &Hazards) {
        self.warn_of_each(WarningKind::Incidence, hazards.warnings());
    }

    /// For a job that changes the cell's sizes by an error of etching.
    pub(super) fn warn_of_etching(&self, cell: &dyn CellModel) {
        if !cell.etches_as_sized() {
            self.warn(
                WarningKind::Approximation,
                "etching is taken as a change in this cell's sizes alone. True etching also \
                 changes its widths and gaps, so the effect may be greater",
            );
        }
    }

    /// Where a layout breaks the bounds, the grid or the least gap.
    pub(super) fn warn_of_layout(&self, kind: WarningKind, open: &OpenAntenna, layout: &Layout) {
        let cell = &*open.antenna.cell;
        self.warn_of_each(kind, open.fabrication.breaches(&cell.parameters(), layout));

        let cells = layout.iter().zip(&open.antenna.aperture.sites);
        let narrow: Vec<_> =
            cells.filter_map(|(values, site)| Some((site, cell.narrow_gap(values)?))).collect();
        if let Some((site, cause)) = narrow.first() {
            let message = format!(
                "{} cells break min_gap_mm. In that at {:?} mm, {cause}. Lower the bounds in size_mm",
                narrow.len(),
                site.centre_mm
            );
            self.warn(kind, message);
        }
    }

    /// Warns if any solve missed the accuracy of its `settings`, and fails if any broke down.
    /// `place` words where the solve with a given index was.
    pub fn check_accuracy(
        &self,
        solver: &dyn Solver,
        settings: Settings,
        errors: &[f64],
        place: impl Fn(usize) -> String,
    ) -> Result<(), Error> {
        let tolerance = settings.accuracy.tolerance();
        let missed = errors.iter().filter(|&&error| error > tolerance).count();
        if missed == 0 {
            return Ok(());
        }

        let worst = worst_solve(errors);
        if errors[worst].is_infinite() {
            let cause = "the cell solver broke down";
            return Err(Error::new(
                ErrorKind::SolverBreakdown,
                place(worst),
                cause,
                "try another --solver",
            ));
        }

        let advice = match settings.basis_order {
            Some(_) => "Leave --basis-order out to let the solver converge",
            None => solver.advice(),
        };
        let message = format!(
            "the accuracy of {tolerance} was not reached in {missed} of {} solves: the error may be \
             up to {:.2e}, at {}. {advice}",
            errors.len(),
            errors[worst],
            place(worst)
        );
        self.warn(WarningKind::Accuracy, message);
        Ok(())
    }

    /// The same for the solves of a whole `layout`. The cell with the largest error is also asked
    /// whether the solver can answer for it at all.
    pub(super) fn check_layout_solves(
        &self,
        antenna: &Antenna,
        solver: &dyn Solver,
        layout: &Layout,
        solves: &[SolverErrors],
        on_refusal: OnRefusal,
    ) -> Result<(), Error> {
        let sites = &antenna.aperture.sites;
        let errors: Vec<f64> = solves.iter().flat_map(|solve| &solve.by_cell).copied().collect();
        let carrier_of = |solve: usize| solves[solve / sites.len()].carrier;
        let place = |solve: usize| {
            let centre_mm = sites[solve % sites.len()].centre_mm;
            format!("the cell at {centre_mm:?} mm, {}", carrier_of(solve).frequency)
        };

        let worst = worst_solve(&errors);
        let cell = worst % sites.len();
        let carrier = carrier_of(worst);
        let incidence = sites[cell].incidence(&*antenna.feeds[carrier.feed]);
        let refusal = solver.at_frequency(carrier.frequency).refusal(
            incidence,
            &layout[cell],
            WantedOrders::Specular,
        );

        match (refusal, on_refusal) {
            (Some(cause), OnRefusal::Fail { origin }) => {
                return Err(Error::new(ErrorKind::Unsolvable, origin, cause, LESS_DEPTH));
            }
            (Some(cause), OnRefusal::Warn) => self.warn(WarningKind::Accuracy, cause),
            (None, _) => {}
        }
        self.check_accuracy(solver, self.settings(&*antenna.cell)?, &errors, place)
    }
}

/// What a job does if the solver cannot answer for one of a layout's cells.
pub(super) enum OnRefusal {
    /// A verdict on the mask must not rest on such a cell. `origin` names the layout.
    Fail { origin: String },
    /// A study of the layout's errors may go on.
    Warn,
}
