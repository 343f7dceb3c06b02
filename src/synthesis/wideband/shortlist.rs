//! Choosing a candidate for each cell, at its own incidence and with regard to its neighbours.
//!
//! The table holds every candidate at one incidence only. Those that some cell ranks highly there
//! make a shortlist, which is small enough to solve over the whole grid of incidences.

use super::CandidateTable;
use super::ranking::{Ranked, sample_cells, top};
use super::targets::{Merit, Target};
use crate::cell::SolverAtFrequency;
use crate::math::C64;
use crate::media::Incidence;
use crate::progress::map_counted;
use crate::synthesis::DesignProblem;
use rayon::prelude::*;

/// The cells that draw up the shortlist, and the candidates that each puts on it. A longer list
/// gives a finer choice, and each entry costs a solve for every frequency and incidence.
const NOMINATING_CELLS: usize = 500;
const NOMINEES: usize = 4;
/// The candidates among which each cell may trade merit for likeness to its neighbours.
const FINALISTS: usize = 32;
/// The etching error that a candidate is judged by, as a share of the period. A larger one avoids
/// sharp resonances, at some cost in phase.
const ETCHING_SHARE: f64 = 0.004;
/// The merit that a cell loses if its sizes differ from one neighbour's by the whole period. A
/// larger one gives a smoother layout, at some cost in phase.
const CONTRAST_PENALTY: f64 = 0.12;
/// The passes over the panel in which each cell answers its neighbours' choices.
const SMOOTHING_PASSES: usize = 4;

/// Sxx and Syy, for each frequency and each entry of the shortlist.
type Responses = Vec<Vec<[C64; 2]>>;

/// The likeliest candidates for some targets, solved over the grid of incidences.
pub struct Shortlist<'a> {
    table: &'a CandidateTable,
    targets: &'a [&'a Target],
    references: &'a [C64],
    /// Each entry's index in the table.
    entries: Vec<usize>,
    /// The responses at each node of the grid.
    responses: Vec<Responses>,
    /// The merit that each entry loses to an etching error.
    etching_losses: Vec<f64>,
}

impl<'a> Shortlist<'a> {
    /// Draws up the list for `targets` with these reference phasors, and solves it.
    pub fn new(
        problem: DesignProblem,
        table: &'a CandidateTable,
        targets: &'a [&'a Target],
        references: &'a [C64],
    ) -> Self {
        let DesignProblem { solver, progress, .. } = problem;
        let CandidateTable { frequencies, grid, candidates, .. } = table;
        let entries = nominate(table, targets, references);

        let solves_each = frequencies.len() * grid.nodes.len() + 1;
        progress.stage("Choosing the cells", entries.len() * solves_each);
        let solvers: Vec<_> =
            frequencies.iter().map(|&frequency| solver.at_frequency(frequency)).collect();

        let central_solver = &*solvers[solvers.len() / 2];
        let etching_mm = ETCHING_SHARE * problem.period_mm();
        let etching_losses = map_counted(progress, &entries, |_, &entry| {
            etching_loss(central_solver, grid.middle, &candidates.cells[entry], etching_mm)
        });

        let solve_entries = |solver: &dyn SolverAtFrequency, incidence: Incidence| {
            map_counted(progress, &entries, |_, &entry| -> [C64; 2] {
                solver.reflect_unchecked(incidence, &candidates.cells[entry]).diagonal().into()
            })
        };
        let mut responses = Vec::new();
        for &node in &grid.nodes {
            responses.push(solvers.iter().map(|solver| solve_entries(&**solver, node)).collect());
        }

        Self { table, targets, references, entries, responses, etching_losses }
    }

    /// For each cell, the values of the finalist that best trades merit against likeness to the
    /// cell's neighbours.
    pub fn choose(&self, problem: DesignProblem) -> Vec<&[f64]> {
        let aperture = &problem.antenna.aperture;
        let cells = 0..aperture.sites.len();
        let finalists: Vec<Vec<Ranked>> =
            cells.into_par_iter().map(|cell| self.finalists(cell)).collect();

        let mut chosen: Vec<&[f64]> =
            finalists.iter().map(|ranked| self.values(ranked[0].candidate)).collect();
        let penalty_per_mm = CONTRAST_PENALTY / problem.period_mm() / chosen[0].len() as f64;

        for _ in 0..SMOOTHING_PASSES {
            for (cell, ranked) in finalists.iter().enumerate() {
                let neighbours: Vec<&[f64]> =
                    aperture.neighbours(cell).map(|other| chosen[other]).collect();
                let best = top(1, ranked.len(), |place| {
                    let Ranked { candidate, merit } = ranked[place];
                    merit - penalty_per_mm * contrast_mm(self.values(candidate), &neighbours)
                });
                chosen[cell] = self.values(ranked[best[0].candidate].candidate);
            }
        }
        chosen
    }

    /// The parameter values of one entry.
    fn values(&self, entry: usize) -> &[f64] {
        &self.table.candidates.cells[self.entries[entry]]
    }

    /// The best entries for one cell, at its own incidence from each feed.
    fn finalists(&self, cell: usize) -> Vec<Ranked> {
        let CandidateTable { incidences, grid, .. } = self.table;
        let weights_by_feed: Vec<_> =
            incidences.iter().map(|incidences| grid.weights(incidences[cell])).collect();
        let blended_response = |target: &Target, entry: usize| -> C64 {
            let at_node = |node: usize| self.responses[node][target.frequency][entry][target.axis];
            let weights = &weights_by_feed[target.carrier.feed];
            weights.iter().map(|&(node, weight)| at_node(node) * weight).sum()
        };

        let merit = Merit::new(self.targets, self.references, cell);
        top(FINALISTS, self.entries.len(), |entry| {
            merit.of(|target| blended_response(target, entry))
                - self.etching_losses[entry]
                - self.table.ratio_penalty(self.entries[entry])
        })
    }
}

/// The candidates that any of a sample of cells ranks among its best, in the table's order.
fn nominate(table: &CandidateTable, targets: &[&Target], references: &[C64]) -> Vec<usize> {
    let mut nominees: Vec<usize> = sample_cells(targets, NOMINATING_CELLS)
        .into_par_iter()
        .flat_map_iter(|cell| table.best_for(&Merit::new(targets, references, cell), NOMINEES))
        .map(|ranked| ranked.candidate)
        .collect();
    nominees.sort_unstable();
    nominees.dedup();
    nominees
}

/// The merit that a cell loses, on average, if each of its sizes is off by `etching_mm`.
fn etching_loss(
    solver: &dyn SolverAtFrequency,
    incidence: Incidence,
    values: &[f64],
    etching_mm: f64,
) -> f64 {
    // A phase error e loses e²/2 of the field, and the norm of a slope sums over x and y.
    let slopes = solver.linearize(incidence, values).slopes;
    slopes.iter().map(|slope| (slope.norm() * etching_mm).powi(2)).sum::<f64>() / 4.0
}

/// The sum of the differences between a cell's sizes and those of each neighbour.
fn contrast_mm(values: &[f64], neighbours: &[&[f64]]) -> f64 {
    let pairs = neighbours.iter().flat_map(|other| other.iter().zip(values));
    pairs.map(|(other, own)| (other - own).abs()).sum()
}
