//! Padé approximants, which sum a power series beyond its radius of convergence.
//!
//! For the series Σ c_n yⁿ with N coefficients, the approximant is P(y)/Q(y), where Q has degree M
//! and q_0 = 1, and P has degree N − M − 1. It matches every coefficient if
//!
//! ```text
//! Σ_j q_j c_{n−j} = 0     for N − M ≤ n < N,
//! Σ_j q_j c_{n−j} = p_n   for n < N − M,
//! ```
//!
//! with j from 0 to M. The first line is a linear system for Q, and the second then gives P. That
//! system is badly conditioned, so it is solved in the precision of the coefficients, which may be
//! double-double. Only the finished polynomials are rounded.

use super::scalar::Scalar;
use super::{C64, ZERO};

/// The size at which a zero coefficient is counted when sizes are averaged on a logarithmic scale.
const SMALLEST_COEFFICIENT: f64 = 1e-200;
/// The variable is rescaled by at most this power of two, lest a high power of the scale overflow.
const LARGEST_SCALE_LOG2: f64 = 12.0;
/// The relative rounding error of one term of a polynomial: about the machine epsilon.
const TERM_ROUNDING: f64 = 2e-16;
/// Newton steps toward a pole. Convergence is quadratic, so from 1% away four reach rounding.
const POLE_NEWTON_STEPS: usize = 4;

/// The function x^`lowest_power` · P(y)/Q(y), where y = x^`power_step`/`scale`.
pub struct Pade {
    /// The power of the series' first term that is not zero.
    lowest_power: i32,
    /// 2 if every other term after that one is zero, and otherwise 1.
    power_step: i32,
    scale: f64,
    /// The coefficients of P and of Q, from the constant up.
    numerator: Vec<C64>,
    denominator: Vec<C64>,
}

/// The sum of a series at one point, by its approximant.
#[derive(Clone, Copy)]
pub struct Sum {
    /// Its value.
    pub value: C64,
    /// Its derivative.
    pub slope: C64,
    /// An estimate of the rounding error in evaluating the value.
    pub rounding: f64,
}

impl Pade {
    /// The approximant that matches all the `coefficients`, from that of x⁰ up, with numerator and
    /// denominator of as nearly equal degree as they allow.
    pub fn new<T: Scalar>(coefficients: &[T]) -> Self {
        // Leading zeros, or the alternate zeros of an even or odd function, would make the system
        // for Q singular.
        let first_term = coefficients.iter().position(|&term| magnitude(term) != 0.0);
        let lowest_power = first_term.unwrap_or(coefficients.len());
        let terms = &coefficients[lowest_power..];
        let has_parity = terms.iter().skip(1).step_by(2).all(|&term| magnitude(term) == 0.0);
        let power_step = if has_parity { 2 } else { 1 };
        let mut series: Vec<T> = terms.iter().step_by(power_step).copied().collect();

        let scale = levelling_scale(&series);
        for (power, term) in (0..).zip(&mut series) {
            *term = term.times(scale.powi(power));
        }

        // A series that is itself a rational function of low degree makes the larger systems
        // singular.
        let mut degrees = (0..=series.len() / 2).rev();
        let denominator =
            degrees.find_map(|degree| solve_denominator(&series, degree)).unwrap_or_default();
        let numerator = (0..series.len() + 1 - denominator.len())
            .map(|power| product_coefficient(&denominator, &series, power).plain())
            .collect();

        Self {
            lowest_power: lowest_power as i32,
            power_step: power_step as i32,
            scale,
            numerator,
            denominator: denominator.into_iter().map(T::plain).collect(),
        }
    }

    /// The sum at `x`, which must not be negative.
    pub fn at(&self, x: f64) -> Sum {
        let y = x.powi(self.power_step) / self.scale;
        let y_slope = f64::from(self.power_step) * x.powi(self.power_step - 1) / self.scale;

        let prefactor = x.powi(self.lowest_power);
        let prefactor_slope = f64::from(self.lowest_power) * x.powi((self.lowest_power - 1).max(0));

        let p = PolynomialValue::new(&self.numerator, y);
        let q = PolynomialValue::new(&self.denominator, y);
        let inverse_q = q.value.inv();
        let ratio = p.value * inverse_q;
        let ratio_slope = (p.slope - ratio * q.slope) * inverse_q;

        // Errors δP and δQ change P/Q by (δP − (P/Q) δQ)/Q.
        let term_sizes = p.term_sizes + ratio.l1_norm() * q.term_sizes;
        Sum {
            value: ratio * prefactor,
            slope: ratio_slope * (y_slope * prefactor) + ratio * prefactor_slope,
            rounding: TERM_ROUNDING * term_sizes * inverse_q.l1_norm() * prefactor,
        }
    }

    /// The pole within `fraction` · `x` of `x`, if Newton's method finds one there.
    pub fn pole_near(&self, x: f64, fraction: f64) -> Option<C64> {
        // A small relative change in x is twice as large in x².
        let start = x.powi(self.power_step) / self.scale;
        let radius = fraction * f64::from(self.power_step) * start;

        let mut y = C64::from(start);
        for _ in 0..POLE_NEWTON_STEPS {
            y -= newton_correction(&self.denominator, y);

            // A NaN compares false, and so counts as outside.
            let inside = (y - start).norm_sqr() < radius.powi(2);
            if !inside {
                return None;
            }
        }

        Some((y * self.scale).powf(f64::from(self.power_step).recip()))
    }
}

/// A polynomial at one real point.
struct PolynomialValue {
    value: C64,
    slope: C64,
    /// The sum of the magnitudes of its terms, to which the rounding error is proportional.
    term_sizes: f64,
}

impl PolynomialValue {
    /// By Horner's rule.
    fn new(coefficients: &[C64], y: f64) -> Self {
        let mut sum = Self { value: ZERO, slope: ZERO, term_sizes: 0.0 };
        for coefficient in coefficients.iter().rev() {
            sum.slope = sum.slope * y + sum.value;
            sum.value = sum.value * y + coefficient;
            sum.term_sizes = sum.term_sizes * y.abs() + coefficient.l1_norm();
        }
        sum
    }
}

/// A polynomial over its derivative, at a complex point.
fn newton_correction(coefficients: &[C64], y: C64) -> C64 {
    let mut value = ZERO;
    let mut slope = ZERO;
    for coefficient in coefficients.iter().rev() {
        slope = slope * y + value;
        value = value * y + coefficient;
    }
    value / slope
}

/// |Re| + |Im|, which is enough to compare sizes by.
fn magnitude<T: Scalar>(term: T) -> f64 {
    term.plain().l1_norm()
}

/// The scale s for which the coefficients c_n sⁿ neither grow nor shrink on average. It is a power
/// of two, so that applying it rounds nothing.
fn levelling_scale<T: Scalar>(series: &[T]) -> f64 {
    let (early, late) = series.split_at(series.len() / 2);

    // The middles of the two halves are half the series apart.
    let fall_per_term = (mean_log2(early) - mean_log2(late)) * 2.0 / series.len() as f64;
    let scale = fall_per_term.round().clamp(-LARGEST_SCALE_LOG2, LARGEST_SCALE_LOG2).exp2();

    // With fewer than two terms one half is empty, and its mean is NaN.
    if scale.is_finite() { scale } else { 1.0 }
}

/// The mean of log₂ of the terms' magnitudes.
fn mean_log2<T: Scalar>(terms: &[T]) -> f64 {
    let logarithms = terms.iter().map(|&term| magnitude(term).max(SMALLEST_COEFFICIENT).log2());
    logarithms.sum::<f64>() / terms.len() as f64
}

/// The coefficient of one `power` in the product of a polynomial and a series.
fn product_coefficient<T: Scalar>(polynomial: &[T], series: &[T], power: usize) -> T {
    let mut sum = T::real(0.0);
    for (j, &coefficient) in (0..=power).zip(polynomial) {
        sum = sum + coefficient * series[power - j];
    }
    sum
}

/// The coefficients of the Q of this `degree`, or `None` if its system is singular.
fn solve_denominator<T: Scalar>(series: &[T], degree: usize) -> Option<Vec<T>> {
    let matched_powers = series.len() - degree..series.len();
    let mut rows: Vec<Vec<T>> = matched_powers.map(|n| equation(series, degree, n)).collect();
    triangularize(&mut rows)?;

    // Row j has a unit diagonal, and gives q_{j+1} from the later coefficients.
    let mut q = vec![T::real(1.0); degree + 1];
    for (j, row) in rows.iter().enumerate().rev() {
        let mut rest = row[degree];
        for k in j + 1..degree {
            rest = rest - row[k] * q[k + 1];
        }
        q[j + 1] = rest;
    }
    Some(q)
}

/// The equation for the power `n`: the factors c_{n−j} of q_1 to q_M, and then the right side −c_n.
fn equation<T: Scalar>(series: &[T], degree: usize, n: usize) -> Vec<T> {
    let factors = (1..=degree).map(|j| if j <= n { series[n - j] } else { T::real(0.0) });
    factors.chain([-series[n]]).collect()
}

/// Gaussian elimination with partial pivoting, to a unit diagonal. `None` if a pivot is zero.
fn triangularize<T: Scalar>(rows: &mut [Vec<T>]) -> Option<()> {
    for j in 0..rows.len() {
        let size = |i: usize| magnitude(rows[i][j]);
        let largest = (j..rows.len()).max_by(|&a, &b| size(a).total_cmp(&size(b)));
        let pivot_index = largest.filter(|&i| size(i) > 0.0)?;
        rows.swap(j, pivot_index);

        let (finished, remaining) = rows.split_at_mut(j + 1);
        let pivot_row = &mut finished[j][j..];
        let inverse = pivot_row[0].inverse();
        for entry in pivot_row.iter_mut() {
            *entry = *entry * inverse;
        }

        for row in remaining {
            let factor = row[j];
            for (entry, &above) in row[j..].iter_mut().zip(&*pivot_row) {
                *entry = *entry - factor * above;
            }
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_errors_below;
    use std::f64::consts::FRAC_PI_2;

    /// The series of tan x up to x²⁴, from tan′ = 1 + tan².
    fn tangent_series() -> Vec<C64> {
        let mut series = vec![ZERO, C64::ONE];
        for n in 1..24 {
            series.push(product_coefficient(&series, &series, n) / (n + 1) as f64);
        }
        series
    }

    #[test]
    fn the_tangent_is_summed_past_its_poles_with_its_slope() {
        let pade = Pade::new(&tangent_series());
        let points = [0.0, 0.5, 2.0, 3.0_f64];

        let value_errors = points.map(|x| (pade.at(x).value - x.tan()).norm());
        assert_errors_below("Padé value", value_errors, 1e-9);

        let slope_errors = points.map(|x| (pade.at(x).slope - x.cos().powi(-2)).norm());
        assert_errors_below("Padé slope", slope_errors, 1e-8);
    }

    #[test]
    fn the_pole_of_the_tangent_is_found_only_from_nearby() {
        let pade = Pade::new(&tangent_series());

        let pole = pade.pole_near(1.58, 0.01).unwrap();
        assert_errors_below("Padé pole", [(pole - FRAC_PI_2).norm()], 1e-14);
        assert_eq!(pade.pole_near(2.0, 0.01), None);
    }

    #[test]
    fn a_constant_a_line_and_zero_are_their_own_sums() {
        let cases = [([2.0, 0.0, 0.0, 0.0], 2.0), ([1.0, 2.0, 0.0, 0.0], 7.0), ([0.0; 4], 0.0)];

        for (series, expected) in cases {
            let sum = Pade::new(&series.map(C64::from)).at(3.0);
            assert!((sum.value - expected).norm() < 1e-14, "{series:?}");
        }
    }
}
