//! The matrices of single cells, for a list of cases in a file.

mod list;
mod outcome;
mod presentation;

pub use presentation::{Basis, Presentation};

use super::warnings::{LESS_DEPTH, worst_solve};
use super::{Job, Options, Specification};
use crate::cell::{
    Case, FastSweep, Response, Scattering, Settings, Solver, WantedOrders, Workload, fast_sweep,
    map_cases, solve_cases,
};
use crate::error::{Error, ErrorKind};
use crate::progress::Progress;
use list::CaseList;
use outcome::{CasesOutcome, check_sweeps, matrices_csv, orders_csv, sweep_files};
use rayon::prelude::*;
use std::path::Path;

/// What to find for each case, and how.
#[derive(Clone, Copy, PartialEq)]
pub enum Answer {
    /// S and any T, each by a solve.
    Matrices,
    /// The same, by interpolating between a few frequencies.
    FastSweep,
    /// Every order that leaves the cell.
    Orders,
}

/// A kind of file for a sweep in frequency.
#[derive(Clone, Copy, PartialEq)]
pub enum SweepFormat {
    /// Touchstone.
    Touchstone,
    /// TICRA's tabulated electrical properties.
    Tep,
}

/// The options that only [`cases`] reads.
pub struct CasesOptions {
    /// What to find.
    pub answer: Answer,
    /// How to give matrices.
    pub presentation: Presentation,
    /// The files of sweeps to make besides.
    pub sweep_formats: Vec<SweepFormat>,
}

/// Solves the cases in the CSV file at `path`. The specification needs only `name` and `[cell]`.
pub fn cases(
    specification: &Specification,
    path: &Path,
    asked: &CasesOptions,
    options: &Options,
) -> Result<CasesOutcome, Error> {
    Job::run(options, |job| {
        let cell = &*job.open_cell(specification)?.cell;
        let settings = job.settings(cell)?;
        let list = CaseList::read(path, cell)?;
        asked.presentation.check(cell.stack())?;
        check_sweeps(path, &asked.sweep_formats, cell, &list)?;

        let mut hazards = list.hazards(cell);
        if asked.answer == Answer::Orders {
            hazards.expect_grating_lobes();
        }
        job.warn_of_hazards(&hazards);

        let cases = list.cases();
        let wanted = match asked.answer {
            Answer::Orders => WantedOrders::All,
            Answer::Matrices | Answer::FastSweep => WantedOrders::for_transmission(cell.stack()),
        };
        let solver = job.prepare(cell, settings, workload(&cases, asked.answer, wanted));
        let solver = &*solver;

        job.stage("Solving the cells", cases.len());
        let mut note = None;
        let mut scattered = None;
        let responses = match asked.answer {
            Answer::Matrices if wanted == WantedOrders::Specular => {
                solve_cases(solver, &cases, job)
            }
            Answer::Matrices => map_cases(solver, &cases, job, |solver, case| {
                solver.respond(case.incidence, case.values, wanted)
            }),
            Answer::FastSweep => {
                let swept = sweep_each(solver, &cases, wanted, settings.accuracy.tolerance(), job);
                let solves = swept.solves;
                note =
                    Some(format!("{} cases were interpolated from {solves} solves", cases.len()));
                swept.responses
            }
            Answer::Orders => {
                let all = scattered.insert(scatter_each(solver, &cases, job)?);
                all.iter().map(Scattering::specular).collect()
            }
        };
        check_solves(job, solver, settings, wanted, path, &list, &responses)?;

        let csv = match &scattered {
            Some(scattered) => orders_csv(cell, &list, scattered),
            None => matrices_csv(cell, asked, &list, &responses),
        };
        let formats = asked.sweep_formats.iter();
        let sweeps = formats.map(|&format| sweep_files(format, &list, &responses)).collect();
        Ok(CasesOutcome { csv, note, sweeps })
    })
}

/// Training speeds up S alone, and only pays over many solves.
fn workload(cases: &[Case], answer: Answer, wanted: WantedOrders) -> Workload {
    let plain = answer == Answer::Matrices && wanted == WantedOrders::Specular;
    if !plain || cases.len() < Workload::WORTH_TRAINING {
        return Workload::Few;
    }
    Workload::many(cases.iter().map(|case| case.frequency), cases.iter().map(|case| case.incidence))
}

fn scatter_each(solver: &dyn Solver, cases: &[Case], job: &Job) -> Result<Vec<Scattering>, Error> {
    let found =
        map_cases(solver, cases, job, |solver, case| solver.scatter(case.incidence, case.values));
    found.into_iter().collect::<Option<_>>().ok_or_else(|| {
        Error::argument("--orders", "a table holds the specular reflection only", "leave it out")
    })
}

/// Orders cases by their values, then their incidence, and last their frequency.
fn sweep_key(case: &Case) -> Vec<u64> {
    let [frequency, u, v] = case.incidence.key(case.frequency);
    case.values.iter().map(|value| value.to_bits()).chain([u, v, frequency]).collect()
}

/// Solves the cases that differ in nothing but frequency as one sweep.
fn sweep_each(
    solver: &dyn Solver,
    cases: &[Case],
    wanted: WantedOrders,
    tolerance: f64,
    job: &Job,
) -> FastSweep {
    let mut sorted = cases.to_vec();
    sorted.sort_by_cached_key(sweep_key);
    sorted.dedup_by_key(|case| sweep_key(case));
    let groups: Vec<&[Case]> =
        sorted.chunk_by(|a, b| a.values == b.values && a.incidence == b.incidence).collect();

    let sweep = |group: &&[Case]| {
        let swept = fast_sweep(solver, group, wanted, tolerance);
        job.advance(group.len());
        swept
    };
    let sweeps: Vec<FastSweep> = groups.par_iter().map(sweep).collect();

    let answers: Vec<&Response> = sweeps.iter().flat_map(|sweep| &sweep.responses).collect();
    let answer = |case: &Case| {
        let key = sweep_key(case);
        *answers[sorted.partition_point(|other| sweep_key(other) < key)]
    };
    FastSweep {
        responses: cases.iter().map(answer).collect(),
        solves: sweeps.iter().map(|sweep| sweep.solves).sum(),
    }
}

/// Refuses the worst case if the solver cannot answer for it, and warns if any missed the accuracy.
fn check_solves(
    job: &Job,
    solver: &dyn Solver,
    settings: Settings,
    wanted: WantedOrders,
    path: &Path,
    list: &CaseList,
    responses: &[Response],
) -> Result<(), Error> {
    let errors: Vec<f64> = responses.iter().map(|response| response.error).collect();
    let worst = worst_solve(&errors);
    if errors[worst] > settings.accuracy.tolerance() {
        let row = &list.rows()[worst];
        let Case { frequency, incidence, values } = list::case(row);
        if let Some(cause) = solver.at_frequency(frequency).refusal(incidence, values, wanted) {
            let error = list.columns.error(row, cause, LESS_DEPTH);
            return Err(error.of_kind(ErrorKind::Unsolvable).into());
        }
    }
    job.check_accuracy(solver, settings, &errors, |row| {
        format!("case {} of {}", row + 1, path.display())
    })
}
