//! Solving a list of cases, whatever their frequencies and incidences.

use super::{Order, Response, Solver, SolverAtFrequency};
use crate::media::{Frequency, Incidence};
use crate::progress::{Progress, map_counted};
use rayon::prelude::*;

/// One cell under one wave.
#[derive(Clone, Copy)]
pub struct Case<'a> {
    /// The frequency.
    pub frequency: Frequency,
    /// The incidence.
    pub incidence: Incidence,
    /// The cell's parameters.
    pub values: &'a [f64],
}

/// The specular reflection of a case, and its transmission if that is known.
#[derive(Clone, Copy)]
pub struct TwoPort {
    /// S, and the error of both.
    pub response: Response,
    /// The wave that leaves the bottom face.
    pub transmitted: Option<Order>,
}

impl TwoPort {
    /// Solves a case of a cell that may be `transmitting`.
    pub fn solve(tuned: &dyn SolverAtFrequency, case: &Case, transmitting: bool) -> Self {
        match transmitting.then(|| tuned.scatter(case.incidence, case.values)).flatten() {
            Some(scattering) => {
                Self { response: scattering.specular(), transmitted: Some(scattering.orders[1]) }
            }
            None => {
                Self { response: tuned.reflect(case.incidence, case.values), transmitted: None }
            }
        }
    }
}

/// Does some `work` on each case with the solver tuned to it, counting one step for each.
pub fn map_cases<T: Send>(
    solver: &dyn Solver,
    cases: &[Case],
    progress: &dyn Progress,
    work: impl Fn(&dyn SolverAtFrequency, &Case) -> T + Sync,
) -> Vec<T> {
    let mut order: Vec<usize> = (0..cases.len()).collect();
    // Cases of one wave go together, since a solver may keep what it found for the last.
    order.sort_by_key(|&i| cases[i].incidence.bits(cases[i].frequency));
    let groups: Vec<&[usize]> =
        order.chunk_by(|&a, &b| cases[a].frequency == cases[b].frequency).collect();
    let solve = |group: &&[usize]| {
        let tuned = solver.at_frequency(cases[group[0]].frequency);
        map_counted(progress, group, |_, &i| (i, work(&*tuned, &cases[i])))
    };
    let mut results: Vec<(usize, T)> = groups.par_iter().flat_map_iter(solve).collect();
    results.sort_by_key(|result| result.0);
    results.into_iter().map(|result| result.1).collect()
}

/// Solves each case, as part of a sweep where the solver can make one, counting one step for each.
pub fn solve_cases(solver: &dyn Solver, cases: &[Case], progress: &dyn Progress) -> Vec<Response> {
    let (mut order, mut responses): (Vec<usize>, _) =
        ((0..cases.len()).collect(), vec![None; cases.len()]);
    order.sort_by_key(|&i| {
        let [frequency, u, v] = cases[i].incidence.bits(cases[i].frequency);
        [u, v, frequency]
    });
    for sweep in order.chunk_by(|&a, &b| cases[a].incidence == cases[b].incidence) {
        let sorted: Vec<Case> = sweep.iter().map(|&i| cases[i]).collect();
        let groups: Vec<&[Case]> = sorted.chunk_by(|a, b| a.frequency == b.frequency).collect();
        sweep.iter().zip(solver.sweep(&groups)).for_each(|(&i, response)| responses[i] = response);
    }
    let left: Vec<Case> = cases
        .iter()
        .zip(&responses)
        .filter(|(_, response)| response.is_none())
        .map(|(&case, _)| case)
        .collect();
    progress.advance(cases.len() - left.len());
    let mut alone = map_cases(solver, &left, progress, |tuned, case| {
        tuned.reflect(case.incidence, case.values)
    })
    .into_iter();
    responses.into_iter().filter_map(|response| response.or_else(|| alone.next())).collect()
}
