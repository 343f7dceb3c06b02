//! Tables of the reflection matrix against size, and the disk cache that keeps them.

mod atlas;
mod cache;
mod curve;
mod incidences;
mod map;
mod pool;

pub use atlas::IncidenceMaps;
pub use cache::DiskCache;
pub use curve::Curve;
pub use incidences::IncidenceGrid;
pub use map::Map;
pub use pool::CandidateCells;

use crate::cell::{Matrix, Response, SizeSweep, SolverAtFrequency, largest_entry};
use crate::math::interpolation::Cubic;
use crate::math::quantile;
use crate::media::Incidence;
use rayon::prelude::*;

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
    pub refined: bool,
}

impl SweptCell<'_> {
    fn solve_all(&self, sizes_mm: &[[f64; 2]]) -> Vec<Response> {
        let solve = |&sizes: &[f64; 2]| {
            let values = self.sweep.values(sizes);
            if self.refined {
                self.solver.reflect(self.incidence, &values)
            } else {
                Response::new(self.solver.reflect_unchecked(self.incidence, &values), 0.0)
            }
        };
        sizes_mm.par_iter().with_max_len(8).map(solve).collect()
    }
}

/// A table's error between its nodes, in any entry of S, measured on fresh solves.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Quality {
    /// The median.
    pub typical: f64,
    /// The greatest.
    pub worst: f64,
}

impl Quality {
    fn measure(source: SweptCell, fresh: &[[f64; 2]], table: impl Fn([f64; 2]) -> Matrix) -> Self {
        let errors = fresh
            .iter()
            .zip(source.solve_all(fresh))
            .map(|(&sizes, solved)| largest_entry(&(table(sizes) - solved.s)));
        let errors: Vec<f64> = errors.collect();
        let [typical, worst] = [0.5, 1.0].map(|share| quantile(errors.iter().copied(), share));
        Self { typical, worst }
    }
}

fn interpolate(cubic: Cubic, value: impl Fn(usize) -> Matrix) -> Matrix {
    cubic.terms().map(|(node, weight)| value(node).map(|z| z * weight)).sum()
}
