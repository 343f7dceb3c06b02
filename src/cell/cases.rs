//! Solving a list of cases, whatever their frequencies and incidences.

use super::{Response, Solver, SolverAtFrequency};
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

/// Does some `work` on each case with the solver at its frequency, counting one step for each.
pub fn map_cases<T: Send>(
    solver: &dyn Solver,
    cases: &[Case],
    progress: &dyn Progress,
    work: impl Fn(&dyn SolverAtFrequency, &Case) -> T + Sync,
) -> Vec<T> {
    // Cases of one wave go together, since a solver may keep what it found for the last.
    let mut indices: Vec<usize> = (0..cases.len()).collect();
    indices.sort_by_key(|&i| cases[i].incidence.key(cases[i].frequency));
    let groups: Vec<&[usize]> =
        indices.chunk_by(|&a, &b| cases[a].frequency == cases[b].frequency).collect();

    let solve_group = |group: &&[usize]| {
        let solver = solver.at_frequency(cases[group[0]].frequency);
        map_counted(progress, group, |_, &index| (index, work(&*solver, &cases[index])))
    };
    let mut results: Vec<(usize, T)> = groups.par_iter().flat_map_iter(solve_group).collect();

    results.sort_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}

/// S for each case, as part of a sweep where the solver can make one, counting one step for each.
pub fn solve_cases(solver: &dyn Solver, cases: &[Case], progress: &dyn Progress) -> Vec<Response> {
    let swept = solve_as_sweeps(solver, cases, progress);

    let unanswered = cases.iter().zip(&swept).filter(|(_, response)| response.is_none());
    let left: Vec<Case> = unanswered.map(|(&case, _)| case).collect();
    progress.advance(cases.len() - left.len());
    let alone = map_cases(solver, &left, progress, |solver, case| {
        solver.reflect(case.incidence, case.values)
    });

    let mut alone = alone.into_iter();
    swept.into_iter().filter_map(|response| response.or_else(|| alone.next())).collect()
}

/// Offers the solver the cases of each incidence together, by rising frequency.
fn solve_as_sweeps(
    solver: &dyn Solver,
    cases: &[Case],
    progress: &dyn Progress,
) -> Vec<Option<Response>> {
    let mut indices: Vec<usize> = (0..cases.len()).collect();
    indices.sort_by_key(|&i| {
        let [frequency, u, v] = cases[i].incidence.key(cases[i].frequency);
        [u, v, frequency]
    });

    let mut responses = vec![None; cases.len()];
    for sweep in indices.chunk_by(|&a, &b| cases[a].incidence == cases[b].incidence) {
        let sorted: Vec<Case> = sweep.iter().map(|&index| cases[index]).collect();
        let groups: Vec<&[Case]> = sorted.chunk_by(|a, b| a.frequency == b.frequency).collect();
        for (&index, response) in sweep.iter().zip(solver.sweep(&groups, progress)) {
            responses[index] = response;
        }
    }
    responses
}
