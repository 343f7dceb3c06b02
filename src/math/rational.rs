//! Several functions of one real variable as rational functions with common poles, by the AAA
//! algorithm of Nakatsukasa, Sète and Trefethen.
//!
//! With support points x_j, the vectors of values f_j there, and weights w_j, the barycentric form
//!
//! ```text
//! r(x) = Σ_j w_j f_j/(x − x_j)  /  Σ_j w_j/(x − x_j)
//! ```
//!
//! passes through every support point. The sample that r misses by most joins the support, one at a
//! time. The weights are then the unit vector that minimizes |L w|, where the Loewner matrix
//! L_ij = (f_i − f_j)/(x_i − x_j) has a row for each function at each sample i outside the support.

use super::C64;
use super::dense::{DECOMPOSITION_ITERATIONS, DECOMPOSITION_TOLERANCE};
use nalgebra::{DMatrix, DVector};

/// The values of all the functions at one point.
#[derive(Clone)]
pub struct VectorSample {
    /// The point.
    pub x: f64,
    /// Each function's value there.
    pub values: DVector<C64>,
}

/// A rational approximation in barycentric form.
pub struct Rational {
    support: Vec<VectorSample>,
    weights: Vec<C64>,
}

impl Rational {
    /// Passes through as few of the `samples` as bring it within `tolerance` of the others. There
    /// must be at least two.
    pub fn approximate(samples: &[VectorSample], tolerance: f64) -> Self {
        let mut fit = Self { support: samples[..1].into(), weights: vec![C64::ONE] };
        let mut others = samples[1..].to_vec();

        // About a third of the samples stay outside the support, to determine the weights.
        while 3 * fit.support.len() < 2 * samples.len() {
            let Some(worst) = fit.worst_beyond(&others, tolerance) else { break };
            fit.support.push(others.swap_remove(worst));

            // Any weights interpolate the support, so equal ones serve if the decomposition fails.
            fit.weights = least_squares_weights(&fit.support, &others)
                .unwrap_or_else(|| vec![C64::ONE; fit.support.len()]);
        }
        fit
    }

    /// The functions at `x`.
    pub fn at(&self, x: f64) -> DVector<C64> {
        let mut numerator = DVector::zeros(self.support[0].values.len());
        let mut denominator = C64::ZERO;

        for (sample, weight) in self.support.iter().zip(&self.weights) {
            if sample.x == x {
                return sample.values.clone();
            }
            let factor = weight / (x - sample.x);
            numerator += &sample.values * factor;
            denominator += factor;
        }
        numerator / denominator
    }

    /// The index of the sample that is missed by most, if that is by more than `tolerance`.
    fn worst_beyond(&self, samples: &[VectorSample], tolerance: f64) -> Option<usize> {
        let errors =
            samples.iter().map(|sample| largest_difference(&self.at(sample.x), &sample.values));
        let (index, error) = errors.enumerate().max_by(|(_, a), (_, b)| a.total_cmp(b))?;
        (error > tolerance).then_some(index)
    }
}

/// The right singular vector of the Loewner matrix with the least singular value.
fn least_squares_weights(support: &[VectorSample], others: &[VectorSample]) -> Option<Vec<C64>> {
    let functions = support[0].values.len();

    // A matrix that is wider than tall is padded with zeros, or the thin SVD would omit its null
    // space.
    let rows = (others.len() * functions).max(support.len());
    let loewner = DMatrix::from_fn(rows, support.len(), |row, column| {
        let Some(sample) = others.get(row / functions) else { return C64::ZERO };
        let function = row % functions;
        let node = &support[column];
        (sample.values[function] - node.values[function]) / (sample.x - node.x)
    });

    let svd = loewner.try_svd(false, true, DECOMPOSITION_TOLERANCE, DECOMPOSITION_ITERATIONS)?;
    Some(svd.v_t?.row(support.len() - 1).iter().map(C64::conj).collect())
}

/// The largest difference between two lists of values. NaN counts as infinite.
pub fn largest_difference(first: &DVector<C64>, second: &DVector<C64>) -> f64 {
    (first - second)
        .iter()
        .map(|difference| if difference.is_nan() { f64::INFINITY } else { difference.norm() })
        .fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{assert_errors_below, linspace};

    /// Two functions with the same two poles, each much narrower than the spacing of the samples.
    fn resonances(x: f64) -> DVector<C64> {
        let first = (x - C64::new(0.33, 0.01)).inv();
        let second = (x - C64::new(0.71, 0.02)).inv();
        DVector::from_vec(vec![0.01 * first + 0.02 * second, 1.0 - 0.01 * first])
    }

    #[test]
    fn resonances_between_the_samples_are_recovered() {
        let samples: Vec<_> =
            linspace(0.0, 1.0, 9).map(|x| VectorSample { x, values: resonances(x) }).collect();
        let fit = Rational::approximate(&samples, 1e-10);
        assert_eq!(fit.support.len(), 3);

        let errors =
            linspace(0.0, 1.0, 201).map(|x| largest_difference(&fit.at(x), &resonances(x)));
        assert_errors_below("Rational fit", errors, 1e-13);
    }
}
