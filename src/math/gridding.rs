//! The gridding kernel of a non-uniform FFT, which carries values between a uniform grid and
//! arbitrary points.
//!
//! It is the "exponential of semicircle" kernel of Barnett, Magland and af Klinteberg,
//!
//! ```text
//! φ(s) = exp(β (√(1 − (2s/w)²) − 1))   for |s| ≤ w/2,
//! ```
//!
//! where s is the offset and w the width, both in grid steps, and β sets the shape. A caller
//! spreads or gathers with [`kernel`] on one side of the FFT, and divides by [`transform`] on the
//! other.

use super::quadrature::gauss_legendre;
use std::sync::LazyLock;

/// The kernel's width w in grid steps. With twofold oversampling its error is about 1e-5, and three
/// times that at the edge of the band.
pub const TAPS: usize = 6;

/// β/w, for twofold oversampling. A larger β makes the step at the kernel's ends smaller, and its
/// spectrum wider, so that more of it aliases. `gathering_reproduces_a_wave` holds the balance.
const SHAPE_PER_TAP: f64 = 2.3;

/// The Gauss-Legendre points that integrate the kernel's transform, which has no closed form. The
/// same test holds their number.
const TRANSFORM_POINTS: usize = 24;

/// The kernel φ at an `offset` from its centre, in grid steps.
pub fn kernel(offset: f64) -> f64 {
    let x = 2.0 * offset / TAPS as f64;
    let semicircle = (1.0 - x * x).max(0.0).sqrt();
    (SHAPE_PER_TAP * TAPS as f64 * (semicircle - 1.0)).exp()
}

/// The kernel's Fourier transform ∫ φ(s) cos(ωs) ds, at a `frequency` ω in radians per grid step.
pub fn transform(frequency: f64) -> f64 {
    static RULE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(weighted_rule);
    RULE.iter().map(|&(offset, weight)| weight * (frequency * offset).cos()).sum()
}

/// The offsets and weights of a quadrature rule over the kernel's width, with φ in the weights.
fn weighted_rule() -> Vec<(f64, f64)> {
    let half_width = TAPS as f64 / 2.0;
    gauss_legendre(TRANSFORM_POINTS)
        .into_iter()
        .map(|(x, weight)| (x * half_width, weight * half_width * kernel(x * half_width)))
        .collect()
}

/// A length for a fast FFT: the first multiple of `step` from `least` on whose only prime factors
/// are 2, 3 and 5, each at most twelve times. `step` must itself be such a number.
pub fn smooth_size(least: usize, step: usize) -> usize {
    const MULTIPLE_OF_ALL: u64 = (2 * 3 * 5_u64).pow(12);

    let first = least.next_multiple_of(step);
    let mut candidates = (first..).step_by(step);
    candidates.find(|&size| MULTIPLE_OF_ALL.is_multiple_of(size as u64)).unwrap_or(first)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{C64, assert_errors_below, linspace};
    use std::f64::consts::FRAC_PI_2;

    #[test]
    fn gathering_reproduces_a_wave() {
        let mut errors = Vec::new();

        // Twofold oversampling leaves frequencies up to π/2 radians a step.
        for frequency in linspace(0.0, FRAC_PI_2, 21) {
            for position in linspace(0.01, 0.99, 15) {
                let nodes = (-2..=3).map(f64::from);
                let gathered: C64 =
                    nodes.map(|node| C64::cis(frequency * node) * kernel(position - node)).sum();
                let exact = C64::cis(frequency * position);
                errors.push((gathered / transform(frequency) - exact).norm());
            }
        }

        assert_errors_below("Gridding", errors, 6e-5);
    }
}
