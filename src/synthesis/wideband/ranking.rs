//! Ranking the tabulated candidates for one cell.

use super::CandidateTable;
use super::targets::{Merit, Target};
use crate::math::C64;

/// The merit that a candidate loses for each unit of variance of its sizes about the fixed ratios,
/// in square periods. Very different cells can reflect alike, and this makes neighbours with like
/// targets settle on the same kind, at some cost in phase.
const RATIO_PENALTY: f64 = 5.0;
/// Fixes which cells stand for all, so that a design can be repeated.
const SAMPLE_SEED: u64 = 1;

/// A candidate and its merit.
#[derive(Clone, Copy)]
pub struct Ranked {
    /// Its index in the list that was ranked.
    pub candidate: usize,
    /// Its merit, less any penalties.
    pub merit: f64,
}

/// The best `count` of so many `candidates`, best first. Of equals, the earlier leads.
pub fn top(count: usize, candidates: usize, merit_of: impl Fn(usize) -> f64) -> Vec<Ranked> {
    let mut best: Vec<Ranked> = Vec::with_capacity(count + 1);
    for candidate in 0..candidates {
        let merit = merit_of(candidate);
        if best.len() < count || merit > best[count - 1].merit {
            let place = best.partition_point(|other| other.merit >= merit);
            best.insert(place, Ranked { candidate, merit });
            best.truncate(count);
        }
    }
    best
}

/// At most `count` cells, drawn at random to stand for all those of the `targets`.
pub fn sample_cells(targets: &[&Target], count: usize) -> Vec<usize> {
    let mut cells: Vec<usize> = (0..targets[0].responses.len()).collect();
    fastrand::Rng::with_seed(SAMPLE_SEED).shuffle(&mut cells);
    cells.truncate(count);
    cells
}

impl CandidateTable {
    /// What a candidate reflects for one target, at the middle incidence.
    pub fn response(&self, target: &Target, candidate: usize) -> C64 {
        self.candidates.responses[target.frequency][candidate][target.axis]
    }

    /// The merit that a candidate loses for departing from the fixed ratios.
    pub fn ratio_penalty(&self, candidate: usize) -> f64 {
        RATIO_PENALTY * self.candidates.ratio_variance[candidate]
    }

    /// The best `count` candidates by one cell's `merit`, less that penalty.
    pub fn best_for(&self, merit: &Merit, count: usize) -> Vec<Ranked> {
        top(count, self.candidates.cells.len(), |candidate| {
            merit.of(|target| self.response(target, candidate)) - self.ratio_penalty(candidate)
        })
    }
}
