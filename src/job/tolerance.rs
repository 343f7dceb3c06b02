//! The yield of a layout under errors of manufacture.

use super::inputs::Purpose;
use super::options::require_within;
use super::outcome::to_json;
use super::warnings::OnRefusal;
use super::{Cells, Job, Options, Specification, Warning, WarningKind, make_folder};
use crate::antenna::{Study, Tolerances, Trial};
use crate::coverage::carriers;
use crate::error::{Error, InputError};
use crate::panel::{LocalPeriodicity, PanelModel};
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

/// Draws panels with random errors of etching, thickness and permittivity, and analyses each under
/// local periodicity.
pub fn tolerance(
    specification: &Specification,
    cells: impl Into<Cells>,
    options: &Options,
) -> Result<ToleranceOutcome, Error> {
    let cells = cells.into();
    let ToleranceOptions { trials, seed, deviations } = options.tolerance;
    options.tolerance.check()?;

    Job::run(options, |job| {
        let open = job.open_antenna(specification, Purpose::GivenLayout)?;
        let antenna = &open.antenna;
        if !antenna.has_limits() {
            let cause = "no zone has a limit, so there is no yield to find";
            let file = open.specification.path().display();
            return Err(InputError::new(file, cause, "give a zone min_gain_dbi").into());
        }
        let layout = job.open_layout(&open, &cells)?;
        let solver = job.solver_for(antenna)?;
        let model = LocalPeriodicity::new(&*antenna.cell, &*solver);

        job.warn_of_etching(&*antenna.cell);
        let mut tolerances = deviations;
        if model.in_stack(antenna.cell.stack().clone()).is_none() {
            tolerances.thickness_percent = 0.0;
            tolerances.permittivity_percent = 0.0;
            job.warn(
                WarningKind::Approximation,
                "a table does not tell how thickness and permittivity matter, so only etching is drawn",
            );
        }

        // The whole band is swept once, to find where the random panels must be looked at.
        let swept = antenna.swept_channels();
        job.stage("Analysing the layout", layout.len() * carriers(&swept).len());
        let Ok(nominal) = antenna.margins(&model, &layout, &swept, job);
        job.check_layout_solves(
            antenna,
            &*solver,
            &layout,
            &nominal.solver_errors,
            OnRefusal::Warn,
        )?;

        let channels = antenna.critical_channels(&nominal);
        job.stage("Analysing random panels", trials * layout.len() * carriers(&channels).len());
        let study = Study { model: &model, layout: &layout, tolerances, channels: &channels };
        let mut rng = fastrand::Rng::with_seed(seed);
        let Ok(panels): Result<Vec<Trial>, _> =
            (0..trials).map(|_| antenna.trial(&study, &mut rng, job)).collect();

        let errors: Vec<f64> = panels.iter().map(|panel| panel.solver_error).collect();
        job.check_accuracy(&*solver, job.settings(&*antenna.cell)?, &errors, |panel| {
            format!("a cell of panel {}", panel + 1)
        })?;

        let nominal_db = nominal.least_db().unwrap_or_default();
        let report = Yield::new(specification.name(), tolerances, seed, nominal_db, &panels);
        Ok(ToleranceOutcome { report, warnings: job.warnings() })
    })
}

impl ToleranceOutcome {
    /// The share of the panels that meet the mask, from 0 to 1.
    pub fn yield_share(&self) -> f64 {
        self.report.share
    }

    /// Each panel's least margin in dB, in the order in which they were drawn.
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
