//! Reflection against the two sides (a, b), on a grid.

use super::{CHECK_SEED, Curve, Quality, SweptCell, interpolate, random_size_between};
use crate::cell::Matrix;
use crate::math::interpolation::Cubic;
use fastrand::Rng;
use serde::{Deserialize, Serialize};
use std::iter::repeat_n;

/// The fresh solves that measure a map's error. More would be likelier to meet its worst.
const CHECKS: usize = 128;

/// The most sizes along each side of a map, which bounds its cost at 14 400 solves.
const MAX_SIZES: usize = 120;

/// A second map has so many times the sizes that tables.md (4) predicts, since there is no third.
const GROWTH_MARGIN: f64 = 1.15;

/// It has at most so many times the sizes of the first. An error that asks for more is not yet
/// falling as that equation supposes.
const MAX_GROWTH: f64 = 3.0;

/// S at every pair of some sizes.
#[derive(Clone, Serialize, Deserialize)]
pub struct Map {
    /// The driving sizes, the same along x and y.
    pub sizes_mm: Vec<f64>,
    /// S at each pair, with the size along y changing fastest.
    pub values: Vec<Matrix>,
    /// The solver's estimate of its error in each solve: one for each pair, or for each size along
    /// x if the other drives nothing.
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
        let distinct_nodes: Vec<[f64; 2]> = map.nodes().step_by(repeats).collect();
        for response in source.solve_all(&distinct_nodes) {
            map.values.extend(repeat_n(response.s, repeats));
            map.errors.push(response.error);
        }

        let mut rng = Rng::with_seed(CHECK_SEED);
        let mut random_size = || random_size_between(&map.sizes_mm, &mut rng);
        let checks: Vec<[f64; 2]> = (0..CHECKS).map(|_| [random_size(), random_size()]).collect();
        map.quality = Quality::measure(source, &checks, |sizes_mm| map.at(sizes_mm));
        map
    }

    /// Places the sizes where `curve` moves fast, and solves once again on more of them if the
    /// error between them is above `tolerance`.
    pub fn adaptive(source: SweptCell, curve: &Curve, tolerance: f64) -> Self {
        let with_sizes = |count: usize| {
            Self::new(source, Curve::spread(std::slice::from_ref(curve), count.min(MAX_SIZES)))
        };
        let first = with_sizes(curve.sizes_needed());

        // A cubic's error falls as the fourth power of the step.
        let needed_growth = (first.quality.worst / tolerance).powf(0.25);
        if needed_growth <= 1.0 {
            return first;
        }

        let growth = (GROWTH_MARGIN * needed_growth).min(MAX_GROWTH);
        with_sizes((first.sizes_mm.len() as f64 * growth) as usize)
    }

    /// The sizes at each node, in the order of the values.
    pub fn nodes(&self) -> impl Iterator<Item = [f64; 2]> {
        self.sizes_mm.iter().flat_map(|&a| self.sizes_mm.iter().map(move |&b| [a, b]))
    }

    /// S at any sizes in range, by a cubic along each.
    pub fn at(&self, sizes_mm: [f64; 2]) -> Matrix {
        let [along_x, along_y] = sizes_mm.map(|size_mm| Cubic::on(&self.sizes_mm, size_mm));
        let count = self.sizes_mm.len();
        interpolate(along_x, |i| interpolate(along_y, |j| self.values[i * count + j]))
    }
}
