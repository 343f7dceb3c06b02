//! The quadrature rules of Ma, Rokhlin and Wandzura, for an integrand with a logarithm at its lower
//! end. The way in which they are computed here is our own.
//!
//! The rule of N points integrates xᵏ and xᵏ ln x over (0, 1) exactly, for every k below N. Those
//! 2N functions are too nearly dependent to work with, so we use their orthonormal combinations,
//! the Müntz-Legendre functions L_i(x). With t = −ln x, the vector ψ_i(t) = √x L_i(x) obeys
//!
//! ```text
//! dψ/dt = A ψ,   ψ_i(0) = √(2⌊i/2⌋ + 1),
//! ```
//!
//! where A is minus the lower triangle of ψ(0) ψ(0)ᵀ, with its diagonal halved. This equation is
//! stable, so ψ(t) = exp(At) ψ(0) loses no digits.
//!
//! L_0 is 1, and the others are orthogonal to it. So nodes x_j and weights w_j make an exact rule
//! if
//!
//! ```text
//! Σ_j (w_j/√x_j) ψ(t_j) = (1, 0, ..., 0),
//! ```
//!
//! and Newton's method solves these 2N equations for the t_j and the scaled weights w_j/√x_j.

use super::quadrature::gauss_legendre;
use faer::Mat;
use nalgebra::{DMatrix, DVector};
use std::mem;

// The test `every_power_is_exact_with_and_without_its_logarithm` holds these, up to 100 points.

/// The terms of Taylor's series for exp(At). Over one step the norm of At is about 1, so the first
/// term that is left out is about 1/20!, which is below rounding.
const TAYLOR_TERMS: i32 = 20;
/// The table of exp(At) reaches at least half of this t. That is x = 1e-14, far below any node.
const TABLE_RANGE: f64 = 64.0;
/// The most steps of Newton's method.
const NEWTON_STEPS: usize = 60;
/// In one step a node moves at most this fraction of the way to the next, and a weight changes by
/// at most this fraction of itself. That keeps the nodes in order and the weights positive.
const LARGEST_MOVE: f64 = 0.3;
/// A step this small, on the same scale, is the last: the one after it would be its square.
const CONVERGED_MOVE: f64 = 1e-8;

/// The functions ψ.
struct MuntzLegendre {
    /// ψ(0), which also defines A.
    initial: Vec<f64>,
    /// A step in t that is short enough for Taylor's series.
    step: f64,
    /// exp(At) for one step, two steps, four steps, and so on.
    propagators: Vec<Mat<f64>>,
}

impl MuntzLegendre {
    /// The first `count` of them.
    fn new(count: usize) -> Self {
        let initial: Vec<f64> = (0..count).map(|i| ((i / 2 * 2 + 1) as f64).sqrt()).collect();

        // The norm of A is at most |ψ(0)|², which is count²/2.
        let step = 2.0 / (count * count) as f64;
        let mut functions = Self { initial, step, propagators: Vec::new() };

        let unit_vector = |j: usize| (0..count).map(|i| f64::from(i == j)).collect();
        let columns: Vec<_> = (0..count).map(|j| functions.advance(unit_vector(j), step)).collect();
        let mut propagator = Mat::from_fn(count, count, |i, j| columns[j][i]);

        for _ in 0..(TABLE_RANGE / step).log2() as usize {
            let squared = &propagator * &propagator;
            functions.propagators.push(mem::replace(&mut propagator, squared));
        }
        functions
    }

    /// Multiplies `values` by A. Its structure makes that one running sum.
    fn differentiate(&self, values: &mut [f64]) {
        let mut earlier_rows = 0.0;
        for (value, initial) in values.iter_mut().zip(&self.initial) {
            let own_row = initial * *value;
            *value = -initial * (earlier_rows + own_row / 2.0);
            earlier_rows += own_row;
        }
    }

    /// exp(At) times `values` by Taylor's series, for a `t` of at most one step.
    fn advance(&self, mut values: Vec<f64>, t: f64) -> Vec<f64> {
        let mut term = values.clone();
        for power in 1..TAYLOR_TERMS {
            self.differentiate(&mut term);
            for (value, term) in values.iter_mut().zip(&mut term) {
                *term *= t / f64::from(power);
                *value += *term;
            }
        }
        values
    }

    /// ψ(t), with a column for each of the `nodes` t.
    fn at(&self, nodes: &[f64]) -> DMatrix<f64> {
        // Taylor's series covers what is left of each t after its whole steps.
        let steps: Vec<usize> = nodes.iter().map(|t| (t / self.step) as usize).collect();
        let remainders = nodes.iter().zip(&steps).map(|(t, &steps)| t - steps as f64 * self.step);
        let columns: Vec<_> = remainders.map(|t| self.advance(self.initial.clone(), t)).collect();
        let mut values = Mat::from_fn(self.initial.len(), nodes.len(), |i, j| columns[j][i]);

        // Each binary digit of the number of steps selects one propagator.
        for (bit, propagator) in self.propagators.iter().enumerate() {
            let advanced = propagator * &values;
            for (j, steps) in steps.iter().enumerate() {
                if (steps >> bit) & 1 == 1 {
                    values.col_as_slice_mut(j).copy_from_slice(advanced.col_as_slice(j));
                }
            }
        }

        DMatrix::from_fn(values.nrows(), values.ncols(), |i, j| values[(i, j)])
    }

    /// Newton's correction to the `nodes` t_j, followed by that to the scaled `weights`.
    fn newton_step(&self, nodes: &[f64], weights: &[f64]) -> DVector<f64> {
        let points = nodes.len();
        let values = self.at(nodes);

        let mut jacobian = DMatrix::zeros(2 * points, 2 * points);
        let mut residual = DVector::zeros(2 * points);
        residual[0] = 1.0;
        for (j, (column, &weight)) in values.column_iter().zip(weights).enumerate() {
            let mut term = column * weight;
            residual -= &term;

            self.differentiate(term.as_mut_slice());
            jacobian.set_column(j, &term);
            jacobian.set_column(points + j, &column);
        }

        jacobian.lu().solve(&residual).expect("distinct nodes make a regular system")
    }
}

/// The `(node, weight)` pairs of the rule on (0, 1), in order of increasing node.
pub fn ma_rokhlin_wandzura(points: usize) -> Vec<(f64, f64)> {
    let functions = MuntzLegendre::new(2 * points);
    let mut unknowns = first_guess(points);

    for _ in 0..NEWTON_STEPS {
        let (nodes, weights) = unknowns.as_slice().split_at(points);
        let change = functions.newton_step(nodes, weights);
        let relative = relative_size(&change, nodes, weights);

        unknowns += change * (LARGEST_MOVE / relative).min(1.0);
        if relative < CONVERGED_MOVE {
            break;
        }
    }

    let (nodes, weights) = unknowns.as_slice().split_at(points);
    nodes.iter().zip(weights).map(|(t, weight)| ((-t).exp(), weight * (-t / 2.0).exp())).collect()
}

/// The t_j and then the scaled weights of Gauss's rule in √x, whose nodes crowd toward zero in much
/// the same way.
fn first_guess(points: usize) -> DVector<f64> {
    let mut gauss = gauss_legendre(points);
    gauss.sort_by(|(first, _), (second, _)| first.total_cmp(second));

    let nodes = gauss.iter().map(|(x, _)| -2.0 * ((1.0 + x) / 2.0).ln());
    let weights = gauss.iter().map(|&(_, weight)| weight);
    DVector::from_iterator(2 * points, nodes.chain(weights))
}

/// The largest entry of a Newton step, relative to the gap to the next node or to the weight.
fn relative_size(change: &DVector<f64>, nodes: &[f64], weights: &[f64]) -> f64 {
    // The t_j decrease, toward t = 0 at the end of the interval.
    let gaps = (0..nodes.len()).map(|j| nodes[j] - nodes.get(j + 1).unwrap_or(&0.0));
    let scales = gaps.chain(weights.iter().copied());
    change.iter().zip(scales).map(|(change, scale)| change.abs() / scale).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::ma_rokhlin_wandzura;
    use crate::math::assert_errors_below;

    #[test]
    fn five_points_are_the_published_ones() {
        let published =
            [0.565222820508e-2, 0.734303717427e-1, 0.284957404463, 0.619482264085, 0.915758083005];

        let rule = ma_rokhlin_wandzura(5);
        let errors = rule.iter().zip(published).map(|((node, _), expected)| node - expected);
        assert_errors_below("Five logarithmic nodes", errors, 1e-12);
    }

    #[test]
    fn every_power_is_exact_with_and_without_its_logarithm() {
        let mut errors = Vec::new();
        for points in [1, 2, 8, 26, 58, 100] {
            let rule = ma_rokhlin_wandzura(points);
            for power in 0..points as i32 {
                let plain: f64 = rule.iter().map(|(x, w)| w * x.powi(power)).sum();
                let logarithmic: f64 = rule.iter().map(|(x, w)| w * x.powi(power) * x.ln()).sum();

                // ∫ xᵏ dx = 1/(k + 1), and ∫ xᵏ ln x dx = −1/(k + 1)².
                let exact = 1.0 / f64::from(power + 1);
                errors.extend([plain - exact, logarithmic + exact * exact]);
            }
        }

        assert_errors_below("Logarithmic rules", errors, 1e-11);
    }
}
