//! How a rippled conductor reflects each Floquet harmonic into every other, evanescent ones too.

use super::flat::line_constants;
use super::plan::Amplitudes;
use super::summation::{approximants, sum};
use super::{SurfaceCell, field};
use crate::cell::Matrix;
use crate::cell::mom::GroundReflection;
use crate::math::C64;
use crate::math::scalar::{Doubled, Scalar};
use crate::media::{Frequency, Incidence};
use faer::Mat;

/// The orders of the expansion: a plain one, and one with twice the digits for a deep ripple.
const ORDERS: [usize; 2] = [14, 32];
/// The rougher sum, which the other is judged by, has so many orders fewer.
const SPARED: usize = 4;
/// A term that weighs less than this at the top of the first layer ends a Taylor sum.
const NEGLIGIBLE: f64 = 1e-7;

/// The expansion of the whole matrix, for one frequency and incidence. It depends on no patch.
pub struct GroundSeries {
    /// The wavevectors, the shortest first.
    harmonics: Vec<[f64; 2]>,
    /// γ and the admittances of each, in the first layer.
    lines: Vec<(C64, [C64; 2])>,
    /// By incident and then reflected harmonic.
    entries: Vec<Vec<Amplitudes<C64>>>,
    thickness_mm: f64,
    unit_mm: f64,
    lift: f64,
}

impl GroundSeries {
    /// For the ground of a `cell`, the harmonics within `reach`, and a ripple that may be `deep`.
    pub fn new(
        cell: &SurfaceCell,
        (frequency, incidence): (Frequency, Incidence),
        reach: f64,
        deep: bool,
    ) -> Self {
        let (layer, k0) = (cell.stack.layers[0], frequency.wavenumber());
        let mut bare = cell.clone();
        bare.stack.layers.clear();
        let (mut problem, unit_mm, lift) = bare.problem(incidence);
        problem.media.list[1].0 = layer.permittivity();
        let mut harmonics: Vec<_> =
            cell.lattice.within(incidence.wavevector(frequency), reach).collect();
        let square = |k: [f64; 2]| k[0] * k[0] + k[1] * k[1];
        harmonics.sort_by(|a, b| square(a.1).total_cmp(&square(b.1)));
        problem.wanted = harmonics.iter().map(|harmonic| harmonic.0).collect();
        let mut entries = Vec::new();
        for &(indices, _) in &harmonics {
            problem.incident = indices;
            if deep {
                let plain = |series: Vec<Amplitudes<Doubled>>| {
                    series
                        .iter()
                        .map(|term| term.map(|way| way.map(|line| line.map(Scalar::plain))))
                        .collect()
                };
                entries.extend(
                    field::expand(&problem, Doubled::real(k0), ORDERS[1]).into_iter().map(plain),
                );
            } else {
                entries.extend(field::expand(&problem, C64::from(k0), ORDERS[0]));
            }
        }
        let lines = harmonics
            .iter()
            .map(|harmonic| {
                line_constants(C64::from(square(harmonic.1)), k0.into(), layer.permittivity())
            })
            .collect();
        Self {
            harmonics: harmonics.iter().map(|harmonic| harmonic.1).collect(),
            lines,
            entries,
            thickness_mm: layer.thickness_mm,
            unit_mm,
            lift,
        }
    }

    /// Its size in memory.
    pub fn bytes(&self) -> usize {
        self.entries.iter().map(|series| size_of_val(&series[..])).sum()
    }

    /// The matrix at a depth, then the same from fewer orders, and their largest difference as it
    /// would be seen from the top of the first layer.
    pub fn at(&self, depth_mm: f64) -> ([GroundReflection; 2], f64) {
        let (count, depth, mut change) = (self.harmonics.len(), depth_mm / self.unit_mm, 0.0_f64);
        let mut matrices = [(); 2].map(|()| Mat::zeros(2 * count, 2 * count));
        let moved: Vec<C64> =
            self.lines.iter().map(|line| (line.0 * self.lift * depth_mm).exp()).collect();
        let seen: Vec<f64> = self
            .lines
            .iter()
            .zip(&moved)
            .map(|(line, moved)| moved.norm() * (-line.0.re * self.thickness_mm).exp())
            .collect();
        for (place, series) in self.entries.iter().enumerate() {
            let (from, to) = (place / count, place % count);
            let (weight, parts) =
                (seen[from] * seen[to], [&series[..], &series[..series.len() - SPARED]]);
            let taylor = |series: &[Amplitudes<C64>]| {
                series.iter().rev().fold(Matrix::zeros(), |sum, term| {
                    sum.scale(depth) + Matrix::from_fn(|i, j| term[0][i][j])
                })
            };
            let apart = |[first, second]: [Matrix; 2]| {
                weight * crate::cell::largest_entry(&(first - second))
            };
            let plain = parts.map(taylor);
            let sums = Some(plain).filter(|&sums| apart(sums) < NEGLIGIBLE).unwrap_or_else(|| {
                let pade = parts.map(|series| sum(&approximants(series, 0), depth).value);
                if apart(pade) < apart(plain) { pade } else { plain }
            });
            change = change.max(apart(sums));
            for (matrix, block) in matrices.iter_mut().zip(sums) {
                (0..4).for_each(|k| {
                    matrix[(2 * to + k / 2, 2 * from + k % 2)] =
                        block[(k / 2, k % 2)] * moved[from] * moved[to]
                });
            }
        }
        let reflection = |matrix| GroundReflection {
            harmonics: self.harmonics.clone(),
            admittances: self.lines.iter().map(|line| line.1).collect(),
            matrix,
        };
        (matrices.map(reflection), change)
    }
}
