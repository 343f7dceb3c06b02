//! Series Σ cₖPₖ(x) of Legendre polynomials on −1 ≤ x ≤ 1, held as their coefficients.

use crate::math::{C64, ZERO};

/// Multiplies a series by 1/2 + slope·x, and drops the one degree that this adds.
pub fn multiply_by_ramp(series: &mut [C64], slope: f64) {
    let mut previous = ZERO;

    for k in 0..series.len() {
        // x·Pₖ = ((k + 1)Pₖ₊₁ + kPₖ₋₁)/(2k + 1).
        let from_lower = previous * (k as f64 / (2.0 * k as f64 - 1.0));
        let from_higher = match series.get(k + 1) {
            Some(next) => next * ((k + 1) as f64 / (2 * k + 3) as f64),
            None => ZERO,
        };

        previous = series[k];
        series[k] = series[k] / 2.0 + (from_higher + from_lower) * slope;
    }
}

/// The way that a wave travels.
#[derive(Clone, Copy)]
pub enum Travel {
    /// From x = −1 to x = 1.
    Up,
    /// From x = 1 to x = −1.
    Down,
}

/// The equation ±a′ + rate·a = g of a wave a(x) that travels up (+) or down (−), with a source g.
///
/// The integral of Pₖ is (Pₖ₊₁ − Pₖ₋₁)/(2k + 1), so the integrated equation is a tridiagonal system
/// in the coefficients, hops.md (15). Its pivots serve both ways and every source.
pub struct WaveEquation {
    rate: C64,
    inverse_pivots: Vec<C64>,
}

impl WaveEquation {
    /// Factorizes the system for series of `length` coefficients.
    pub fn new(rate: C64, length: usize) -> Self {
        let mut inverse_pivots = Vec::with_capacity(length);
        inverse_pivots.push((1.0 + rate).inv());

        for k in 1..length {
            let fill = rate * rate * inverse_pivots[k - 1] / ((2 * k - 1) * (2 * k + 1)) as f64;
            inverse_pivots.push((1.0 + fill).inv());
        }
        Self { rate, inverse_pivots }
    }

    /// Replaces the `series` of a source by that of the wave which enters with the value `inflow`.
    /// Returns the wave's value where it leaves.
    pub fn solve(&self, series: &mut [C64], inflow: C64, travel: Travel) -> C64 {
        let rate = self.rate;
        let mean_source = series[0];
        let sign = match travel {
            Travel::Up => 1.0,
            Travel::Down => -1.0,
        };

        // Forward elimination, which forms the integral of the source as it goes.
        let mut previous_source = ZERO;
        for k in 0..series.len() {
            let from_lower = if k == 0 {
                mean_source + inflow
            } else {
                (previous_source - rate * series[k - 1]) * (sign / (2 * k - 1) as f64)
            };
            let from_higher = match series.get(k + 1) {
                Some(next) => next * (sign / (2 * k + 3) as f64),
                None => ZERO,
            };

            previous_source = series[k];
            series[k] = (from_lower - from_higher) * self.inverse_pivots[k];
        }

        // Back substitution.
        for k in (0..series.len() - 1).rev() {
            let next = series[k + 1];
            series[k] += next * rate * self.inverse_pivots[k] * (sign / (2 * k + 3) as f64);
        }

        // Only P₀ has an integral over the whole interval.
        inflow + 2.0 * (mean_source - rate * series[0])
    }
}
