//! Tables of the reflection matrix against size, and the disk cache that keeps them.
//!
//! A search for a layout asks for S far more often than a solver could answer, so it reads tables.
//! The methods are our own. `docs/method/tables.md` describes them, and "tables.md (n)" in these
//! files is its equation n.
//!
//! | Type | S against |
//! |---|---|
//! | [`Curve`] | One size that drives the whole cell |
//! | [`Map`] | A size along x and a size along y |
//! | [`IncidenceMaps`] | Those two sizes, and the incidence |
//! | [`CandidateCells`] | All of a cell's sizes, sampled at random, and the frequency |

mod cache;
mod candidates;
mod curve;
mod incidence_grid;
mod incidence_maps;
mod map;

pub use cache::DiskCache;
pub use candidates::CandidateCells;
pub use curve::Curve;
pub use incidence_grid::IncidenceGrid;
pub use incidence_maps::IncidenceMaps;
pub use map::Map;

use crate::cell::{Checking, Matrix, Response, SizeSweep, SolverAtFrequency, largest_entry};
use crate::math::interpolation::Cubic;
use crate::math::quantile;
use crate::media::Incidence;
use fastrand::Rng;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// The most solves that a thread takes at once. Their costs differ widely, so longer runs would
/// leave threads idle.
const SOLVES_PER_TASK: usize = 8;

/// Seeds the sizes at which a table is checked, so that a run repeats. Any value would serve.
const CHECK_SEED: u64 = 0xc0ffee;

/// One cell at one frequency and incidence, as a function of its two driving sizes.
#[derive(Clone, Copy)]
pub struct SweptCell<'a> {
    /// The solver.
    pub solver: &'a dyn SolverAtFrequency,
    /// From the two sizes to the cell's parameters.
    pub sweep: &'a SizeSweep,
    /// The incidence.
    pub incidence: Incidence,
    /// Whether each solve is refined to the accuracy asked for. A search can do without.
    pub checking: Checking,
}

impl SweptCell<'_> {
    /// Solves at a size along x and a size along y. An answer that is not refined claims no error.
    fn solve(&self, sizes_mm: [f64; 2]) -> Response {
        let values = self.sweep.values(sizes_mm);
        if self.checking == Checking::On {
            self.solver.reflect(self.incidence, &values)
        } else {
            Response::new(self.solver.reflect_unchecked(self.incidence, &values), 0.0)
        }
    }

    fn solve_all(&self, sizes_mm: &[[f64; 2]]) -> Vec<Response> {
        sizes_mm.par_iter().with_max_len(SOLVES_PER_TASK).map(|&sizes| self.solve(sizes)).collect()
    }
}

/// A table's error between its nodes, in any entry of S, measured on fresh solves.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Quality {
    /// The median.
    pub typical: f64,
    /// The greatest.
    pub worst: f64,
}

impl Quality {
    /// Compares a `table` with solves of its `source` at each pair of `sizes_mm`.
    fn measure(
        source: SweptCell,
        sizes_mm: &[[f64; 2]],
        table: impl Fn([f64; 2]) -> Matrix,
    ) -> Self {
        let errors: Vec<f64> = (sizes_mm.iter().zip(source.solve_all(sizes_mm)))
            .map(|(&sizes, solved)| largest_entry(&(table(sizes) - solved.s)))
            .collect();

        let [typical, worst] = [0.5, 1.0].map(|share| quantile(errors.iter().copied(), share));
        Self { typical, worst }
    }
}

/// A random size within a random interval between `nodes`.
///
/// Every interval is as likely as any other, so the stretches where S moves fast, which have many
/// short intervals, get their share of the checks.
fn random_size_between(nodes: &[f64], rng: &mut Rng) -> f64 {
    let left = rng.usize(..nodes.len() - 1);
    nodes[left] + rng.f64() * (nodes[left + 1] - nodes[left])
}

/// tables.md (1): the value of a `cubic` through the `value` at each of its nodes.
fn interpolate(cubic: Cubic, value: impl Fn(usize) -> Matrix) -> Matrix {
    cubic.terms().map(|(node, weight)| value(node).map(|z| z * weight)).sum()
}
