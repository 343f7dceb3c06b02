//! Reflection against the two sides (a, b), on a grid.

use super::curve::between_nodes;
use super::{Curve, Quality, SweptCell, interpolate};
use crate::cell::Matrix;
use crate::math::interpolation::Cubic;
use serde::{Deserialize, Serialize};

const FRESH_SOLVES: usize = 128;
/// The most sizes along each side of a map.
const MAX_SIZES: usize = 120;

/// S at every pair of some sizes.
#[derive(Clone, Serialize, Deserialize)]
pub struct Map {
    /// The driving sizes, the same along x and y.
    pub sizes_mm: Vec<f64>,
    /// S at each pair, with the size along y changing fastest.
    pub values: Vec<Matrix>,
    /// The solver's estimate of its error at each pair.
    pub errors: Vec<f64>,
    /// The error between nodes.
    pub quality: Quality,
}

impl Map {
    /// Solves at every pair of `sizes_mm`, which [`Curve::spread`] places.
    pub fn new(source: SweptCell, sizes_mm: Vec<f64>) -> Self {
        let mut map =
            Self { sizes_mm, values: Vec::new(), errors: Vec::new(), quality: Quality::default() };
        // Where one size drives the cell, a row of the map is one solve.
        let repeats = if source.sweep.has_two_sizes() { 1 } else { map.sizes_mm.len() };
        let solved = source.solve_all(&map.nodes().step_by(repeats).collect::<Vec<_>>());
        map.values =
            solved.iter().flat_map(|response| std::iter::repeat_n(response.s, repeats)).collect();
        let mut rng = fastrand::Rng::with_seed(0xc0ffee);
        let fresh: Vec<_> = (0..FRESH_SOLVES)
            .map(|_| [(); 2].map(|()| between_nodes(&map.sizes_mm, &mut rng)))
            .collect();
        map.errors = solved.iter().map(|response| response.error).collect();
        map.quality = Quality::measure(source, &fresh, |sizes| map.at(sizes));
        map
    }

    /// Places the sizes where `curve` moves fast, and solves again on more of them if the error
    /// between them is above `tolerance`.
    pub fn adaptive(source: SweptCell, curve: &Curve, tolerance: f64) -> Self {
        let on = |count: usize| {
            Self::new(source, Curve::spread(std::slice::from_ref(curve), count.min(MAX_SIZES)))
        };
        let first = on(curve.sizes_needed());
        // A cubic's error falls as the fourth power of the step.
        let growth = (first.quality.worst / tolerance).powf(0.25);
        if growth <= 1.0 {
            first
        } else {
            on((first.sizes_mm.len() as f64 * (1.15 * growth).min(3.0)) as usize)
        }
    }

    /// The sizes at each node, in the order of the values.
    pub fn nodes(&self) -> impl Iterator<Item = [f64; 2]> {
        self.sizes_mm.iter().flat_map(|&a| self.sizes_mm.iter().map(move |&b| [a, b]))
    }

    /// S at any sizes in range.
    pub fn at(&self, sizes_mm: [f64; 2]) -> Matrix {
        let [along_x, along_y] = sizes_mm.map(|size| Cubic::on(&self.sizes_mm, size));
        interpolate(along_x, |i| interpolate(along_y, |j| self.values[i * self.sizes_mm.len() + j]))
    }
}
