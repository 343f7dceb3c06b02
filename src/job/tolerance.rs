//! The yield of a layout under errors of manufacture.

use super::inputs::Purpose;
use super::models::refusal;
use super::options::require_within;
use super::outcome::to_json;
use super::warnings::OnRefusal;
use super::{Cells, Job, Options, Specification, Warning, WarningKind, make_folder};
use crate::antenna::{Antenna, Margins, Study, Tolerances, Trial};
use crate::cell::Solver;
use crate::coverage::carriers;
use crate::error::Error;
use crate::panel::{Layout, LocalPeriodicity, Model, PanelModel, Unsolved, WholePanel};
use crate::progress::Progress;
use crate::report::Yield;
use std::fmt;
use std::path::Path;

/// The options that only [`tolerance`] reads.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ToleranceOptions {
    /// `--trials`: the panels to draw, from 1 to a million. Each is analysed in full.
    pub trials: usize,
    /// `--seed`: the same seed draws the same panels.
    pub seed: u64,
    /// `--etch-common` and `--etch-patch`, each at most 10 mm, and `--thickness` and
    /// `--permittivity`, each at most 20%.
    pub deviations: Tolerances,
}

impl Default for ToleranceOptions {
    fn default() -> Self {
        Self { trials: 50, seed: 1, deviations: Tolerances::default() }
    }
}

impl ToleranceOptions {
    fn check(&self) -> Result<(), Error> {
        require_within("--trials", self.trials, 1..=1_000_000)?;
        require_within("--etch-common", self.deviations.etch_common_mm, 0.0..=10.0)?;
        require_within("--etch-patch", self.deviations.etch_patch_mm, 0.0..=10.0)?;
        // Draws are cut off at four deviations, so no layer can then lose all its thickness.
        require_within("--thickness", self.deviations.thickness_percent, 0.0..=20.0)?;
        require_within("--permittivity", self.deviations.permittivity_percent, 0.0..=20.0)
    }
}

/// The margins of a layout's random panels. It displays as the command line prints it.
#[derive(Debug)]
pub struct ToleranceOutcome {
    report: Yield,
    warnings: Vec<Warning>,
}

/// Draws panels with random errors of etching, thickness and permittivity, and analyses each on the
/// [model](Options::model) that is asked for, or else under local periodicity.
pub fn tolerance(
    specification: &Specification,
    cells: impl Into<Cells>,
    options: &Options,
) -> Result<ToleranceOutcome, Error> {
    let cells = cells.into();
    let ToleranceOptions { seed, deviations, .. } = options.tolerance;
    options.tolerance.check()?;

    Job::run(options, |job| {
        let open = job.open_antenna(specification, Purpose::GivenLayout)?;
        let antenna = &open.antenna;
        let layout = job.open_layout(&open, &cells)?;
        let setup = job.deciding_setup(&open, &layout)?;
        let solver = job.solver_for(antenna)?;

        job.warn_of_etching(&*antenna.cell);
        let mut tolerances = deviations;
        if solver.perturbed(antenna.cell.stack().clone()).is_none() {
            tolerances.thickness_percent = 0.0;
            tolerances.permittivity_percent = 0.0;
            job.warn(
                WarningKind::Approximation,
                "a table does not tell how thickness and permittivity matter, so only etching is drawn",
            );
        }

        let drawing = Drawing { job, antenna, layout: &layout, tolerances };
        let drawn = match setup {
            Some(setup) => drawing
                .on_whole_panel(&setup.with_solver(&*solver))
                .map_err(|own| refusal(&open, own))?,
            None => drawing.locally(&*solver)?,
        };
        let shorted = drawn.panels.iter().filter(|panel| panel.is_shorted).count();
        if shorted > 0 {
            let message = format!(
                "etching shorts the metal of {shorted} of {} panels, which count as failed. Their figures are those \
                 of sizes that were cut back. Leave wider gaps, with min_gap_mm or size_mm",
                drawn.panels.len()
            );
            job.warn(WarningKind::Layout, message);
        }

        let report = Yield::new(
            specification.name(),
            drawn.model,
            tolerances,
            seed,
            &drawn.nominal,
            &drawn.panels,
        );
        Ok(ToleranceOutcome { report, warnings: job.warnings() })
    })
}

/// What the random panels are drawn about.
struct Drawing<'a> {
    job: &'a Job<'a>,
    antenna: &'a Antenna,
    layout: &'a Layout,
    tolerances: Tolerances,
}

/// The margins of a layout as designed, and as it might be made.
struct Drawn {
    model: Model,
    nominal: Margins,
    panels: Vec<Trial>,
}

impl Drawn {
    fn solver_errors(&self) -> Vec<f64> {
        self.panels.iter().map(|panel| panel.solver_error).collect()
    }
}

impl Drawing<'_> {
    fn locally(&self, solver: &dyn Solver) -> Result<Drawn, Error> {
        let Self { job, antenna, layout, .. } = *self;
        let model = LocalPeriodicity::new(&*antenna.cell, solver);
        let Ok(nominal) = self.nominal(&model);
        job.check_layout_solves(antenna, solver, layout, &nominal.solver_errors, OnRefusal::Warn)?;

        let Ok(drawn) = self.draw(&model, nominal);
        job.check_accuracy(
            solver,
            job.settings(&*antenna.cell)?,
            &drawn.solver_errors(),
            |panel| format!("a cell of panel {}", panel + 1),
        )?;
        Ok(drawn)
    }

    fn on_whole_panel(&self, model: &WholePanel) -> Result<Drawn, Unsolved> {
        let nominal = self.nominal(model)?;
        self.job.warn_of_panel_accuracy(&nominal.solver_errors);

        let drawn = self.draw(model, nominal).map_err(|own| own.when("with random errors"))?;
        self.job
            .warn_of_panel_errors(&drawn.solver_errors(), |panel| format!("panel {}", panel + 1));
        Ok(drawn)
    }

    /// Sweeps the whole band once, to find where the random panels must be looked at.
    fn nominal<F: Send>(&self, model: &dyn PanelModel<Failure = F>) -> Result<Margins, F> {
        let swept = self.antenna.swept_channels();
        self.job.stage("Analysing the layout", self.layout.len() * carriers(&swept).len());
        self.antenna.margins(model, self.layout, &swept, self.job)
    }

    fn draw<F: Send>(
        &self,
        model: &dyn PanelModel<Failure = F>,
        nominal: Margins,
    ) -> Result<Drawn, F> {
        let Self { job, antenna, layout, tolerances } = *self;
        let ToleranceOptions { trials, seed, .. } = job.options.tolerance;
        let channels = antenna.critical_channels(&nominal);
        job.stage("Analysing random panels", trials * layout.len() * carriers(&channels).len());

        let study = Study { model, layout, tolerances, channels: &channels };
        let mut rng = fastrand::Rng::with_seed(seed);
        let panels =
            (0..trials).map(|_| antenna.trial(&study, &mut rng, job)).collect::<Result<_, F>>()?;
        Ok(Drawn { model: model.kind(), nominal, panels })
    }
}

impl ToleranceOutcome {
    /// The share of the panels that meet the mask and have no short, from 0 to 1. Without limits, only a
    /// short fails a panel.
    pub fn yield_share(&self) -> f64 {
        self.report.passed_share()
    }

    /// Each panel's least margin in dB, in the order in which they were drawn. It is empty without limits.
    pub fn margins_db(&self) -> &[f64] {
        &self.report.margins_db
    }

    /// What `tolerance.json` holds.
    pub fn summary(&self) -> serde_json::Value {
        to_json(&self.report)
    }

    /// Every warning that the job gave.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Writes `tolerance.json` and its plot into `folder`, which is made if need be.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        make_folder(folder.as_ref())?;
        Ok(self.report.write(folder.as_ref())?)
    }
}

impl fmt::Display for ToleranceOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report.fmt(f)
    }
}
