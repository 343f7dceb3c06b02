//! A second solver's opinion of a layout.

use super::inputs::{OpenAntenna, Purpose};
use super::options::require_within;
use super::outcome::to_json;
use super::warnings::OnRefusal;
use super::{Cells, Job, Options, Specification, Warning, make_folder};
use crate::cell::{Accuracy, Method, Settings, Workload};
use crate::error::{Error, InputError};
use crate::report::VerificationReport;
use std::fmt;
use std::path::Path;

/// The options that only [`verify`] reads.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct VerifyOptions {
    /// `--count`: how many cells to solve again, at least one.
    pub count: usize,
    /// `--against`: the second solver, or `None` for the one that shares least with the first.
    pub against: Option<Method>,
}

impl Default for VerifyOptions {
    fn default() -> Self {
        Self { count: 20, against: None }
    }
}

/// What two solvers say of a layout. It displays as the command line prints it.
#[derive(Debug)]
pub struct VerifyOutcome {
    report: VerificationReport,
    warnings: Vec<Warning>,
}

/// Solves a layout's most sensitive cells again, at fine accuracy and with another solver.
pub fn verify(
    specification: &Specification,
    cells: impl Into<Cells>,
    options: &Options,
) -> Result<VerifyOutcome, Error> {
    let cells = cells.into();
    let count = options.verify.count;
    require_within("--count", count, 1..=u32::MAX as usize)?;

    Job::run(options, |job| {
        let open = job.open_antenna(specification, Purpose::GivenLayout)?;
        let antenna = &open.antenna;
        let layout = job.open_layout(&open, &cells)?;

        let first_settings = job.settings(&*antenna.cell)?;
        let second_settings = second_settings(&open, first_settings, options.verify.against)?;
        let first = job.solver_for(antenna)?;
        let second = job.prepare(&*antenna.cell, second_settings, Workload::Few);
        let found = antenna.verify(&*first, &*second, &layout, count, job);

        job.check_layout_solves(antenna, &*first, &layout, &found.solver_errors, OnRefusal::Warn)?;
        let errors: Vec<f64> = found.comparisons.iter().map(|cell| cell.second.error).collect();
        job.check_accuracy(&*second, second_settings, &errors, |index| {
            let site = &antenna.aperture.sites[found.comparisons[index].cell];
            format!("the cell at {:?} mm, by {}", site.centre_mm, second.name())
        })?;

        // Each solver may be off by its own accuracy. The sum is rounded so that it prints as typed.
        let allowed = first_settings.accuracy.tolerance() + second_settings.accuracy.tolerance();
        let allowed = (allowed * 1e6).round() / 1e6;
        let names = [first.name(), second.name()];
        let report =
            VerificationReport::new(specification.name(), antenna, &layout, names, allowed, &found);
        Ok(VerifyOutcome { report, warnings: job.warnings() })
    })
}

fn second_settings(
    open: &OpenAntenna,
    first: Settings,
    against: Option<Method>,
) -> Result<Settings, Error> {
    let cell = &*open.antenna.cell;
    let Some(method) = against.or(cell.second_opinion(first)) else {
        return Err(InputError::new(
            open.specification.path().display(),
            "no second solver fits this cell",
            "check a few cells in another program, with the sizes in cells.csv",
        )
        .into());
    };

    let settings = Settings { method: Some(method), accuracy: Accuracy::Fine, basis_order: None };
    match cell.refusal(settings) {
        Some(cause) => Err(Error::argument("--against", cause, "leave it out")),
        None => Ok(settings),
    }
}

impl VerifyOutcome {
    /// Whether no cell differs by more than the two solvers' accuracies together.
    pub fn agreed(&self) -> bool {
        self.report.agreed
    }

    /// Whether they agreed, and the mask is met with the second solver's answers.
    pub fn passed(&self) -> bool {
        self.agreed() && self.verified_margin_db().is_none_or(|margin| margin >= 0.0)
    }

    /// The least margin in dB at the beams' own frequencies, with the second solver's answers in
    /// their place. `None` if there are no limits.
    pub fn verified_margin_db(&self) -> Option<f64> {
        self.report.verified_margin_db
    }

    /// What `verify.json` holds.
    pub fn summary(&self) -> serde_json::Value {
        to_json(&self.report)
    }

    /// Every warning that the job gave.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Writes `verify.json` into `folder`, which is made if need be.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        make_folder(folder.as_ref())?;
        Ok(self.report.write(folder.as_ref())?)
    }
}

impl fmt::Display for VerifyOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report.fmt(f)
    }
}
