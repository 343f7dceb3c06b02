//! Putting a layout on the grid of manufacture.
//!
//! Each size can go up or down. Several sizes of a cell move the same phase, so their errors can be
//! made to cancel. Each cell takes the steps δ that make the least change (eq. 28)
//!
//! ```text
//! Σ ‖S(δ) − S(0)‖²,
//! ```
//!
//! summed over its expansions at every frequency.

use super::DesignProblem;
use super::direct::Surrogate;
use super::fabrication::Fabrication;
use crate::cell::Parameter;
use crate::panel::{CellExpansion, Layout};
use rayon::prelude::*;

/// The passes of the search over a cell's sizes. The second finds what the first one's changes open.
const PASSES: usize = 2;

/// The layout on the grid.
pub fn round_to_grid(problem: DesignProblem, layout: &Layout) -> Layout {
    let DesignProblem { antenna, fabrication, progress, .. } = problem;
    let parameters = antenna.cell.parameters();
    let nearest = fabrication.nearest(&parameters, layout);
    if fabrication.grid_mm.is_none() || nearest == *layout {
        return nearest;
    }

    progress.stage("Rounding to the grid", layout.len());
    let expansions = Surrogate::new(problem, &antenna.channels()).expand(problem, layout);

    let cells = nearest.into_par_iter().zip(layout).zip(&expansions);
    cells
        .map(|((nearest, exact), expansions)| {
            CellRounding { fabrication, parameters: &parameters, exact, expansions }.best(nearest)
        })
        .collect()
}

/// One cell that is to be rounded.
struct CellRounding<'a> {
    fabrication: Fabrication,
    parameters: &'a [Parameter],
    /// Its sizes before rounding.
    exact: &'a [f64],
    /// Its expansions about those.
    expansions: &'a [CellExpansion],
}

impl CellRounding<'_> {
    /// From the `nearest` sizes, tries rounding each size the other way, and each pair of them.
    fn best(&self, nearest: Vec<f64>) -> Vec<f64> {
        let mut best = nearest;
        for _ in 0..PASSES {
            for first in 0..best.len() {
                for second in 0..=first {
                    let mut trial = best.clone();
                    self.round_other_way(&mut trial, first);
                    if second != first {
                        self.round_other_way(&mut trial, second);
                    }

                    if self.square_change(&trial) < self.square_change(&best) {
                        best = trial;
                    }
                }
            }
        }
        best
    }

    fn round_other_way(&self, values: &mut [f64], index: usize) {
        let choices = self.fabrication.on_grid(&self.parameters[index], self.exact[index]);
        if let Some([nearest, other]) = choices {
            values[index] = if values[index] == nearest { other } else { nearest };
        }
    }

    /// Eq. (28), at the rounded `values`.
    fn square_change(&self, values: &[f64]) -> f64 {
        let steps: Vec<f64> =
            values.iter().zip(self.exact).map(|(value, exact)| value - exact).collect();
        let changes = self.expansions.iter().map(|exact| exact.stepped(&steps).s - exact.s);
        changes.map(|change| change.norm_squared()).sum()
    }
}
