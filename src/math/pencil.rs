//! A function as a short sum of decaying exponentials, f(x) ≈ Σ_k A_k exp(−s_k x), by the
//! generalized pencil of functions of Hua and Sarkar.
//!
//! Take offsets a_i and a shift δ, and form two matrices of samples:
//!
//! ```text
//! Y0_ij = f(a_i + a_j),   Y1_ij = f(a_i + a_j + δ).
//! ```
//!
//! With E_ik = exp(−s_k a_i) they are E diag(A) Eᵀ and E diag(A exp(−sδ)) Eᵀ. So the rank of Y0 is
//! the number of exponentials, and the exp(−s_k δ) are the eigenvalues of the pencil Y1 − z Y0. The
//! amplitudes then follow by least squares.
//!
//! The usual offsets are evenly spaced, but the factorization holds for any. Ours grow
//! geometrically, so that one small pencil finds rates that are decades apart.

use super::C64;
use super::dense::{DECOMPOSITION_ITERATIONS, DECOMPOSITION_TOLERANCE, eigenvalues};
use nalgebra::{DMatrix, DVector};

/// The ratio of each gap between offsets to the one before. Nearer to 1 resolves closer rates, with
/// a larger matrix. The test `rates_three_decades_apart_are_recovered` holds it.
const OFFSET_GROWTH: f64 = 1.45;
/// The fewest offsets, which leaves room for a few exponentials on however short a range.
const FEWEST_OFFSETS: f64 = 6.0;
/// The most offsets, which bounds the cost. They span nearly eight decades.
const MOST_OFFSETS: f64 = 48.0;
/// The fit of the amplitudes ignores singular values below this, which would let nearly equal rates
/// take huge amplitudes that cancel.
const AMPLITUDE_CUTOFF: f64 = 1e-10;
/// A term that decays by fewer nepers than this for each radian of its phase is taken for noise.
const LEAST_DAMPING: f64 = 0.1;

/// The function `amplitude` · exp(−`rate` · x).
#[derive(Clone, Copy, Debug)]
pub struct Exponential {
    /// Its value at x = 0.
    pub amplitude: C64,
    /// Its rate of decay, whose real part is positive.
    pub rate: C64,
}

/// Terms whose sum is `function` for all x ≥ 0, to an absolute error of about `tolerance`. There
/// are none if the function is that small, or if the fit fails, so a caller must check the misfit.
///
/// The function must change little over the distance `shortest`, and have died away by `longest`.
pub fn exponentials(
    mut function: impl FnMut(f64) -> C64,
    [shortest, longest]: [f64; 2],
    tolerance: f64,
) -> Vec<Exponential> {
    let offsets = geometric_offsets(shortest, longest);
    let samples = sample_matrix(&mut function, &offsets, 0.0);
    let shifted = sample_matrix(&mut function, &offsets, shortest);

    let Some(rates) = pencil_rates(samples.clone(), &shifted, shortest, tolerance) else {
        return Vec::new();
    };
    let Some(amplitudes) = fit_amplitudes(&samples, &offsets, &rates) else {
        return Vec::new();
    };

    amplitudes.iter().zip(rates).map(|(&amplitude, rate)| Exponential { amplitude, rate }).collect()
}

/// The offsets a_i, from zero to about `longest`. The first gap is `shortest`.
fn geometric_offsets(shortest: f64, longest: f64) -> Vec<f64> {
    let needed = (longest / shortest).ln() / OFFSET_GROWTH.ln();
    let count = needed.clamp(FEWEST_OFFSETS, MOST_OFFSETS) as i32;
    (0..count).map(|i| shortest * (OFFSET_GROWTH.powi(i) - 1.0) / (OFFSET_GROWTH - 1.0)).collect()
}

/// The symmetric matrix f(a_i + a_j + `shift`).
fn sample_matrix(
    mut function: impl FnMut(f64) -> C64,
    offsets: &[f64],
    shift: f64,
) -> DMatrix<C64> {
    let mut samples = DMatrix::zeros(offsets.len(), offsets.len());
    for i in 0..offsets.len() {
        for j in 0..=i {
            samples[(i, j)] = function(offsets[i] + offsets[j] + shift);
            samples[(j, i)] = samples[(i, j)];
        }
    }
    samples
}

/// The rates s_k from Y0 and Y1, or `None` if there are none.
fn pencil_rates(
    samples: DMatrix<C64>,
    shifted: &DMatrix<C64>,
    shift: f64,
    tolerance: f64,
) -> Option<Vec<C64>> {
    let svd = samples.try_svd(true, true, DECOMPOSITION_TOLERANCE, DECOMPOSITION_ITERATIONS)?;
    let rank = svd.singular_values.iter().filter(|&&value| value > tolerance).count();
    if rank == 0 {
        return None;
    }

    // With Y0 = U Σ Vᴴ cut to that rank, the pencil's eigenvalues are those of Σ^(−½) Uᴴ Y1 V
    // Σ^(−½). Σ spans many decades, and half of it on each side keeps the matrix balanced.
    let left = svd.u?.columns(0, rank).adjoint();
    let right = svd.v_t?.rows(0, rank).adjoint();
    let projected = left * shifted * right;
    let balanced = DMatrix::from_fn(rank, rank, |i, j| {
        projected[(i, j)] / (svd.singular_values[i] * svd.singular_values[j]).sqrt()
    });

    let rates: Vec<C64> = eigenvalues(balanced)?
        .iter()
        .map(|eigenvalue| -eigenvalue.ln() / shift)
        .filter(|rate| rate.re > LEAST_DAMPING * rate.im.abs())
        .collect();
    if rates.is_empty() { None } else { Some(rates) }
}

/// The amplitudes A_k by least squares, or `None` if the decomposition fails.
fn fit_amplitudes(samples: &DMatrix<C64>, offsets: &[f64], rates: &[C64]) -> Option<DVector<C64>> {
    // The first row, the diagonal and the entries beside it already cover every scale of x.
    let entries: Vec<(usize, usize)> =
        (0..offsets.len()).flat_map(|i| [(0, i), (i, i), (i, i.saturating_sub(1))]).collect();

    let values = DVector::from_iterator(entries.len(), entries.iter().map(|&entry| samples[entry]));
    let model = DMatrix::from_fn(entries.len(), rates.len(), |row, k| {
        let (i, j) = entries[row];
        (-rates[k] * (offsets[i] + offsets[j])).exp()
    });

    let svd = model.try_svd(true, true, DECOMPOSITION_TOLERANCE, DECOMPOSITION_ITERATIONS)?;
    svd.solve(&values, AMPLITUDE_CUTOFF).ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_errors_below;

    #[test]
    fn rates_three_decades_apart_are_recovered() {
        let terms = [
            Exponential { amplitude: C64::new(1.0, 2.0), rate: C64::new(0.01, 0.0) },
            Exponential { amplitude: C64::new(-0.5, 0.0), rate: C64::new(0.4, 0.3) },
            Exponential { amplitude: C64::new(0.0, 3.0), rate: C64::new(9.0, -1.0) },
        ];
        let sum = |x: f64| terms.iter().map(|term| term.amplitude * (-term.rate * x).exp()).sum();

        let mut found = exponentials(sum, [0.05, 2000.0], 1e-9);
        found.sort_by(|a, b| a.rate.re.total_cmp(&b.rate.re));
        assert_eq!(found.len(), 3);

        let errors = found.iter().zip(terms).flat_map(|(found, term)| {
            [(found.amplitude - term.amplitude).norm(), (found.rate / term.rate - 1.0).norm()]
        });
        assert_errors_below("Pencil of functions", errors, 1e-10);
    }
}
