//! The windowed and shifted sums of Bruno et al. 2013, for point sources.
//!
//! Under a smooth window χ of half width N cells, the sum over sources converges faster than any
//! power of N (their eq. (24) and theorem 3.1), unless a harmonic grazes. There the field of the
//! points does not exist. But give each point p copies, a depth d apart below it, with the weights
//! of a finite difference (their eq. (12)). That field exists at every frequency, and its windowed
//! sum still converges, as a power of N (their theorem 4.3; note, eq. (30)):
//!
//! ```text
//! G = (1/4π) Σ_mn χ(|m|/N) χ(|n|/N) exp(−j k_B·R_mn) Σ_q (−1)^q C(p, q) exp(−jk r_q)/r_q,
//! ```
//!
//! where r_q is the distance from copy q of the source at R_mn.

use super::bravais::dot;
use super::sources::Points;
use crate::math::{C64, ZERO};
use std::f64::consts::TAU;

/// The half widths N that are tried, in cells. Each has about twice the sources of the one before,
/// and the last has 400,000.
const HALF_WIDTHS: [i32; 9] = [10, 14, 20, 28, 40, 56, 80, 112, 160];

/// Copies of each source below it, with the weights of a finite difference. The default is none.
#[derive(Clone, Copy, Default)]
pub struct Shifts {
    /// Their number p. Above the plane, each harmonic gains the factor (1 − exp(−u·d))^p.
    pub count: u32,
    /// The distance d from one to the next.
    pub depth_mm: f64,
}

/// The result of a windowed sum.
#[derive(Clone, Copy)]
pub struct WindowedSum {
    /// The field.
    pub value: C64,
    /// An estimate of its error, in the unit of the tolerance. It is above the tolerance if even
    /// the widest window falls short.
    pub error_estimate: f64,
}

/// χ(s) for s below 2, where it reaches zero: that of Bruno et al. 2013, fig. 1 (note, eq. (31)).
fn window(s: f64) -> f64 {
    if s <= 1.0 { 1.0 } else { (2.0 * (1.0 / (1.0 - s)).exp() / (s - 2.0)).exp() }
}

impl Points {
    /// The field at a `position`, under ever wider windows until it is within the `tolerance`.
    pub fn windowed_sum(&self, position: [f64; 3], shifts: Shifts, tolerance: f64) -> WindowedSum {
        let mut sums: Vec<C64> = Vec::new();
        let mut error_estimate = f64::INFINITY;

        for half_width in HALF_WIDTHS {
            let sum = self.sum_in_window(position, shifts, half_width);

            // The error oscillates with the window's size, so one small change proves nothing.
            if let [.., second_last, last] = sums[..] {
                let changes = [(sum - second_last).norm(), (sum - last).norm()];
                error_estimate =
                    changes.into_iter().fold(0.0, f64::max) * self.lattice.area().sqrt();
            }

            sums.push(sum);
            if error_estimate <= tolerance {
                break;
            }
        }

        WindowedSum { value: sums[sums.len() - 1], error_estimate }
    }

    fn sum_in_window(&self, [x, y, z]: [f64; 3], shifts: Shifts, half_width: i32) -> C64 {
        let indices = (1 - 2 * half_width..2 * half_width).map(f64::from);
        let weights: Vec<f64> =
            indices.clone().map(|index| window(index.abs() / f64::from(half_width))).collect();

        let mut sum = ZERO;
        for (m, m_weight) in indices.clone().zip(&weights) {
            for (n, n_weight) in indices.clone().zip(&weights) {
                let source = self.lattice.point([m, n]);
                let rho_squared = (x - source[0]).powi(2) + (y - source[1]).powi(2);
                let phase_lag = dot(self.bloch, source);

                let mut weight = m_weight * n_weight;
                for q in (0..=shifts.count).map(f64::from) {
                    let r = (rho_squared + (z + q * shifts.depth_mm).powi(2)).sqrt();
                    sum += C64::from_polar(weight / r, -self.k * r - phase_lag);

                    // The ratio of one signed binomial coefficient to the one before.
                    weight *= (q - f64::from(shifts.count)) / (q + 1.0);
                }
            }
        }

        sum / (2.0 * TAU)
    }
}
