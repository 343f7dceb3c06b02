//! How a rippled conductor reflects each Floquet harmonic into every other, evanescent ones too.
//!
//! The moment method needs this matrix to put patches over a rippled ground. The conductor is
//! expanded alone under a half space of the first layer's material, once for each incident
//! harmonic. The construction is our own: see "Under patches" in `docs/method/hops.md`.

use super::expansion::LineMatrix;
use super::flat::{LineConstants, TE, TM};
use super::problem::Problem;
use super::summation::MatrixPade;
use super::{Precision, SurfaceCell, field};
use crate::cell::mom::GroundReflection;
use crate::cell::{Matrix, largest_entry};
use crate::math::C64;
use crate::math::scalar::{Doubled, Scalar};
use crate::media::{Frequency, Harmonic, Incidence};
use faer::Mat;

/// The order of an expansion in double precision. It is low because every harmonic needs one.
/// The tests of a raised ground and of a ripple under a patch hold this and the constants below.
const DOUBLE_ORDER: usize = 14;

/// The order with 31 digits, for a ripple that is too deep for the former.
const DOUBLE_DOUBLE_ORDER: usize = 32;

/// A sum is judged by another that has so many orders fewer.
const DROPPED_ORDERS: usize = 4;

/// Taylor sums that agree to this, seen from the top of the first layer, need no Padé approximant.
/// That spares most pairs of harmonics the cost of one.
const NEGLIGIBLE_DIFFERENCE: f64 = 1e-7;

/// The expansion of the whole matrix, for one frequency and incidence. It depends on no patch.
pub struct GroundSeries {
    /// The wavevectors of the harmonics, the shortest first.
    wavevectors: Vec<[f64; 2]>,
    /// γ and the admittances of each, in the first layer.
    constants: Vec<LineConstants<C64>>,
    /// The coefficients, by incident and then by reflected harmonic.
    series: Vec<Vec<LineMatrix<C64>>>,
    first_layer_mm: f64,
    /// As in [`Problem`].
    unit_mm: f64,
    /// As in [`Problem`].
    omitted_mean: f64,
}

/// The ground's reflection at one depth.
pub struct GroundSum {
    /// From all orders of the series.
    pub all_orders: GroundReflection,
    /// From fewer, to judge the former by.
    pub fewer_orders: GroundReflection,
    /// Their largest difference, as it would be seen from the top of the first layer.
    pub difference: f64,
}

impl GroundSeries {
    /// Expands the ground of a `cell`, among the harmonics whose wavevectors are within `reach`.
    pub fn expand(
        cell: &SurfaceCell,
        frequency: Frequency,
        incidence: Incidence,
        reach: f64,
        precision: Precision,
    ) -> Self {
        let first_layer = cell.stack.layers[0];
        let k0 = frequency.wavenumber();

        let mut bare = cell.clone();
        bare.stack.layers.clear();
        let mut problem = Problem::new(&bare, incidence);
        problem.media.list[1].permittivity = first_layer.permittivity();

        let length_squared = |[x, y]: [f64; 2]| x * x + y * y;
        let mut harmonics: Vec<Harmonic> =
            cell.lattice.harmonics_within(incidence.wavevector(frequency), reach).collect();
        harmonics
            .sort_by(|a, b| length_squared(a.wavevector).total_cmp(&length_squared(b.wavevector)));
        let indices: Vec<_> = harmonics.iter().map(|harmonic| harmonic.orders).collect();
        let wavevectors: Vec<_> = harmonics.iter().map(|harmonic| harmonic.wavevector).collect();

        let mut series = Vec::new();
        problem.wanted = indices.clone();
        for incident in indices {
            problem.incident = incident;
            let expansion = match precision {
                Precision::Double => field::expand(&problem, C64::from(k0), DOUBLE_ORDER),
                Precision::DoubleDouble => {
                    field::expand(&problem, Doubled::real(k0), DOUBLE_DOUBLE_ORDER)
                        .map(Scalar::plain)
                }
            };
            series.extend(expansion.harmonics.into_iter().map(|harmonic| harmonic.reflected));
        }

        let constants = (wavevectors.iter())
            .map(|&wavevector| C64::from(length_squared(wavevector)))
            .map(|square| LineConstants::new(square, C64::from(k0), first_layer.permittivity()))
            .collect();

        Self {
            wavevectors,
            constants,
            series,
            first_layer_mm: first_layer.thickness_mm,
            unit_mm: problem.unit_mm,
            omitted_mean: problem.omitted_mean,
        }
    }

    /// Its size in memory.
    pub fn bytes(&self) -> usize {
        self.series.iter().map(|coefficients| size_of_val(&coefficients[..])).sum()
    }

    /// The matrix at a depth, referred to the plane of the flat ground.
    pub fn sum(&self, depth_mm: f64) -> GroundSum {
        let count = self.wavevectors.len();
        let h = depth_mm / self.unit_mm;

        // hops.md (17) has a factor for each of the two harmonics, and so has the weight of (20).
        let mut shifts = Vec::with_capacity(count);
        let mut weights = Vec::with_capacity(count);
        for LineConstants { gamma, .. } in &self.constants {
            let shift = (gamma * self.omitted_mean * depth_mm).exp();
            shifts.push(shift);
            weights.push(shift.norm() * (-gamma.re * self.first_layer_mm).exp());
        }

        let mut all_orders = Mat::zeros(2 * count, 2 * count);
        let mut fewer_orders = Mat::zeros(2 * count, 2 * count);
        let mut difference = 0.0_f64;

        for (index, coefficients) in self.series.iter().enumerate() {
            let from = index / count;
            let to = index % count;
            let block = BlockSum::best(coefficients, h, weights[from] * weights[to]);
            difference = difference.max(block.difference);

            for line in [TM, TE] {
                for driven in [TM, TE] {
                    let entry = (2 * to + line, 2 * from + driven);
                    let shifted = |sum: &Matrix| sum[(line, driven)] * shifts[from] * shifts[to];
                    all_orders[entry] = shifted(&block.all_orders);
                    fewer_orders[entry] = shifted(&block.fewer_orders);
                }
            }
        }

        GroundSum {
            all_orders: self.reflection(all_orders),
            fewer_orders: self.reflection(fewer_orders),
            difference,
        }
    }

    fn reflection(&self, matrix: Mat<C64>) -> GroundReflection {
        GroundReflection {
            harmonics: self.wavevectors.clone(),
            admittances: self.constants.iter().map(|constants| constants.admittances).collect(),
            matrix,
        }
    }
}

/// The reflection of one harmonic into one other, summed twice.
struct BlockSum {
    all_orders: Matrix,
    fewer_orders: Matrix,
    /// The largest difference between the two, times the weight of the pair of harmonics.
    difference: f64,
}

impl BlockSum {
    /// By Taylor sums or by Padé approximants, whichever agree better with themselves.
    fn best(coefficients: &[LineMatrix<C64>], h: f64, weight: f64) -> Self {
        let taylor = Self::by(coefficients, weight, |series| taylor_sum(series, h));
        if taylor.difference < NEGLIGIBLE_DIFFERENCE {
            return taylor;
        }

        let pade = Self::by(coefficients, weight, |series| MatrixPade::new(series).at(h).value);
        if pade.difference < taylor.difference { pade } else { taylor }
    }

    fn by(
        coefficients: &[LineMatrix<C64>],
        weight: f64,
        sum: impl Fn(&[LineMatrix<C64>]) -> Matrix,
    ) -> Self {
        let all_orders = sum(coefficients);
        let fewer_orders = sum(&coefficients[..coefficients.len() - DROPPED_ORDERS]);
        let difference = weight * largest_entry(&(all_orders - fewer_orders));
        Self { all_orders, fewer_orders, difference }
    }
}

/// Σ aₙhⁿ, by Horner's rule.
fn taylor_sum(coefficients: &[LineMatrix<C64>], h: f64) -> Matrix {
    coefficients.iter().rev().fold(Matrix::zeros(), |sum, coefficient| {
        sum.scale(h) + Matrix::from_fn(|row, column| coefficient[row][column])
    })
}
