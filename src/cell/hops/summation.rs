//! Summing a series at any depth, and telling where the sum can be trusted.
//!
//! Padé approximants continue the series beyond its radius of convergence (Bruno and Reitich 1993,
//! section 4). The estimate of their error is our own, hops.md (16): twice the spread of three
//! approximants of well-separated orders. The balance of energy would be no evidence, because an
//! approximant of a lossless cell has unit modulus however wrong its phase is.
//!
//! The test of the depths that are accepted, against Chandezon's method, holds the constants here.

use super::expansion::LineMatrix;
use crate::cell::{Matrix, largest_entry};
use crate::math::pade::Pade;
use crate::math::scalar::Scalar;

/// The orders of the approximants, in hundredths of the highest. Neighbouring orders can agree
/// while both are wrong, so they are far apart. The last two stand in for any with a stray pole.
const ORDER_PERCENTAGES: [usize; 5] = [100, 85, 70, 60, 50];

/// The number of approximants that are compared.
const COMPARED: usize = 3;

/// The error is taken to be so many times their spread.
const SAFETY_FACTOR: f64 = 2.0;

/// Under this error no stray poles are sought: it is far within the finest accuracy already.
const NEGLIGIBLE_ERROR: f64 = 1e-6;

/// A pole is near a depth within this share of that depth.
const NEAR_POLE: f64 = 0.015;

/// The most depths at which convergence is tested.
const MAX_SCAN_STEPS: i32 = 400;

/// So many depths in a row over a limit end the converged range. A single one is a narrow
/// resonance, which the error at that depth itself shows.
const MISSES_TO_DIVERGE: usize = 2;

/// One wave at one depth, between the TM and TE lines.
#[derive(Clone, Copy)]
pub struct Estimate {
    /// The sum of the series.
    pub value: Matrix,
    /// Its derivative with respect to the variable of the series.
    pub slope: Matrix,
    /// An estimate of the error in any entry of the value.
    pub error: f64,
}

/// The Padé approximants of the four entries of a series, column by column.
pub struct MatrixPade([Pade; 4]);

impl MatrixPade {
    /// The diagonal approximants of all these coefficients.
    pub fn new<T: Scalar>(coefficients: &[LineMatrix<T>]) -> Self {
        Self([[0, 0], [1, 0], [0, 1], [1, 1]].map(|[row, column]| {
            let entries: Vec<T> = coefficients.iter().map(|matrix| matrix[row][column]).collect();
            Pade::new(&entries)
        }))
    }

    /// Their values at `h`. The error counts rounding alone.
    pub fn at(&self, h: f64) -> Estimate {
        let sums = self.0.each_ref().map(|pade| pade.at(h));
        Estimate {
            value: Matrix::from_iterator(sums.map(|sum| sum.value)),
            slope: Matrix::from_iterator(sums.map(|sum| sum.slope)),
            error: sums.iter().map(|sum| sum.rounding).sum(),
        }
    }

    fn has_pole_near(&self, h: f64) -> bool {
        self.0.iter().any(|pade| pade.pole_near(h, NEAR_POLE).is_some())
    }
}

/// Approximants of one series at several orders, which check each other.
pub struct CheckedSum {
    /// From the highest order down.
    approximants: Vec<MatrixPade>,
}

impl CheckedSum {
    /// From the coefficients of order 0 and up.
    pub fn new<T: Scalar>(coefficients: &[LineMatrix<T>]) -> Self {
        let highest = coefficients.len() - 1;

        let mut approximants = Vec::new();
        for (rank, percentage) in ORDER_PERCENTAGES.into_iter().enumerate() {
            // The orders are even and at least two apart, so that even a short series in h² has a
            // different approximant for each.
            let even_order = highest * percentage / 100 / 2 * 2;
            let order = even_order.min(highest.saturating_sub(2 * rank));
            approximants.push(MatrixPade::new(&coefficients[..=order]));
        }
        Self { approximants }
    }

    /// The sum at `h`, the variable of the series.
    pub fn at(&self, h: f64) -> Estimate {
        let usual = compare(self.approximants.iter(), h);
        if usual.error < NEGLIGIBLE_ERROR {
            return usual;
        }

        // A pole that most orders share is a resonance. One that only one or two have is an artefact.
        let clear: Vec<&MatrixPade> =
            self.approximants.iter().filter(|pade| !pade.has_pole_near(h)).collect();
        if !(COMPARED..self.approximants.len()).contains(&clear.len()) {
            return usual;
        }

        let without_strays = compare(clear.into_iter(), h);
        if without_strays.error < usual.error { without_strays } else { usual }
    }
}

/// hops.md (16): the first approximant at `h`, with an error that covers its distance from the next.
fn compare<'a>(mut approximants: impl Iterator<Item = &'a MatrixPade>, h: f64) -> Estimate {
    let mut best = approximants.next().expect("three approximants are always left").at(h);

    for other in approximants.take(COMPARED - 1) {
        let difference = largest_entry(&(best.value - other.at(h).value));
        best.error = best.error.max(SAFETY_FACTOR * difference);
    }
    best
}

/// For each of the `limits`, the last multiple of `step_mm` up to which the error stays within it.
///
/// Approximants that have once parted may meet again by chance, so nothing beyond is trusted.
pub fn converged_depths_mm(
    step_mm: f64,
    limits: [f64; 2],
    error_at: impl Fn(f64) -> f64,
) -> [f64; 2] {
    let mut converged_mm = [0.0; 2];
    let mut misses = [0; 2];

    for step in 1..=MAX_SCAN_STEPS {
        let depth_mm = step_mm * f64::from(step);
        let error = error_at(depth_mm);

        for (i, limit) in limits.into_iter().enumerate() {
            if misses[i] == MISSES_TO_DIVERGE {
                continue;
            }
            if error <= limit {
                converged_mm[i] = depth_mm;
                misses[i] = 0;
            } else {
                misses[i] += 1;
            }
        }

        if misses == [MISSES_TO_DIVERGE; 2] {
            break;
        }
    }
    converged_mm
}
