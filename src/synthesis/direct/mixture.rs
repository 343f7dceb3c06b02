//! The best mixture of two solved layouts.
//!
//! Under local periodicity a cell's S depends on its own sizes alone. So if each cell takes either
//! its old sizes or its new ones, the result is known without another solve, and the few cells whose
//! expansions failed need not spoil the step of all the rest.
//!
//! The search is greedy. With dF = Re Σ P ∘ dS, and Q the roughness penalty on the sizes x, a cell
//! that changes over gains about (eq. 25)
//!
//! ```text
//! Re Σ P ∘ ΔS − ∇Q · Δx.
//! ```
//!
//! The cells that gain most change over together, and stay so if the score does rise.

use super::surrogate::{Expansions, Score, Surrogate};
use crate::cell::Matrix;
use crate::panel::{Layout, matrix_gradients};
use rayon::prelude::*;

/// The most batches that are tried. Each costs one evaluation of the objective.
const MAX_BATCHES: usize = 40;
/// The first batch holds one cell in so many. Eq. (25) holds only while few cells change.
const CELLS_PER_FIRST_CHANGE: usize = 32;
/// A batch grows by one part in so many after a rise, and is divided by the next after a fall.
const GROWTH_DIVISOR: usize = 4;
const SHRINKING_DIVISOR: usize = 3;

/// Which of two layouts a cell takes.
#[derive(Clone, Copy, PartialEq)]
pub enum Pick {
    /// The one before the step.
    Old,
    /// The one after it.
    New,
}

impl Pick {
    fn other(self) -> Self {
        match self {
            Self::Old => Self::New,
            Self::New => Self::Old,
        }
    }
}

/// A layout whose cells have been solved.
#[derive(Clone, Copy)]
pub struct SolvedLayout<'a> {
    /// The sizes.
    pub layout: &'a Layout,
    /// The expansions about them, of which only the solved S is used.
    pub expansions: &'a Expansions,
}

/// A choice between two layouts at each cell.
pub struct Mixture {
    /// Each cell's choice.
    pub picks: Vec<Pick>,
    /// The score, from solves alone.
    pub score: Score,
}

/// The best mixture that a search from these `picks` finds.
pub fn best_mixture(
    surrogate: &Surrogate,
    old: SolvedLayout,
    new: SolvedLayout,
    picks: Vec<Pick>,
    sharpness: f64,
) -> Mixture {
    let search = Search { surrogate, old, new, sharpness };
    let mut batch = picks.len().div_ceil(CELLS_PER_FIRST_CHANGE);
    let mut best = search.mixture(picks);

    for _ in 0..MAX_BATCHES {
        let mut picks = best.picks.clone();
        for change in search.promising_changes(&best).iter().take(batch) {
            picks[change.cell] = picks[change.cell].other();
        }

        let trial = search.mixture(picks);
        if trial.score.value_db > best.score.value_db {
            best = trial;
            batch += batch / GROWTH_DIVISOR;
        } else if batch == 1 {
            break;
        } else {
            batch = batch.div_ceil(SHRINKING_DIVISOR);
        }
    }
    best
}

/// A cell that could change over, and what that would gain to first order.
struct Change {
    cell: usize,
    gain_db: f64,
}

/// The two layouts, and how their mixtures are scored.
struct Search<'a> {
    surrogate: &'a Surrogate,
    old: SolvedLayout<'a>,
    new: SolvedLayout<'a>,
    sharpness: f64,
}

impl<'a> Search<'a> {
    fn picked(&self, pick: Pick) -> SolvedLayout<'a> {
        match pick {
            Pick::Old => self.old,
            Pick::New => self.new,
        }
    }

    /// Scores some `picks`.
    fn mixture(&self, picks: Vec<Pick>) -> Mixture {
        let mut sizes = Vec::new();
        for (cell, &pick) in picks.iter().enumerate() {
            sizes.extend_from_slice(&self.picked(pick).layout[cell]);
        }

        let s = |cell: usize, case: usize| self.picked(picks[cell]).expansions[cell][case].s;
        let score = self.surrogate.score(self.sharpness, &sizes, s);
        Mixture { picks, score }
    }

    /// The changes that would gain anything, best first.
    fn promising_changes(&self, mixture: &Mixture) -> Vec<Change> {
        let illuminations = self.surrogate.illuminations();
        let mut changes: Vec<Change> = (0..mixture.picks.len())
            .into_par_iter()
            .map_init(Vec::new, |on_matrices, cell| {
                matrix_gradients(&illuminations, &mixture.score.field_gradients, cell, on_matrices);
                Change { cell, gain_db: self.gain_db(mixture, cell, on_matrices) }
            })
            .filter(|change| change.gain_db > 0.0)
            .collect();
        changes.sort_by(|a, b| b.gain_db.total_cmp(&a.gain_db));
        changes
    }

    /// Eq. (25) for one cell. `on_matrices` holds its P for each case.
    fn gain_db(&self, mixture: &Mixture, cell: usize, on_matrices: &[Matrix]) -> f64 {
        let from = self.picked(mixture.picks[cell]);
        let to = self.picked(mixture.picks[cell].other());

        let cases = from.expansions[cell].iter().zip(&to.expansions[cell]).zip(on_matrices);
        let margin_gain_db: f64 =
            cases.map(|((from, to), gradient)| gradient.dot(&(to.s - from.s)).re).sum();

        let slopes = &mixture.score.roughness_gradient[cell * from.layout[cell].len()..];
        let sizes = from.layout[cell].iter().zip(&to.layout[cell]).zip(slopes);
        let added_penalty_db: f64 = sizes.map(|((from, to), slope)| (to - from) * slope).sum();

        margin_gain_db - added_penalty_db
    }
}
