//! Ewald's method. The field of each source is split into a near part, which is summed over
//! sources, and a smooth far part, which is summed over harmonics. Both sums converge as Gaussians.
//!
//! With the splitting parameter E, u = √(κ² − k²) and F(a, b) = exp(2ab) erfc(a + b)
//! (note, eqs. (19)–(22)):
//!
//! ```text
//! near part of exp(−jkr)   = [F(rE, jk/2E) + F(rE, −jk/2E)] / 2,
//! far part of exp(−uz)/u   = [F(u/2E, zE) + F(u/2E, −zE)] / 2u,
//! near part of exp(−uz)/u  = [F(zE, −u/2E) − F(zE, u/2E)] / 2u.
//! ```
//!
//! For line sources the sums are those of Fructos et al. 2008: eq. (3) for a row, and eq. (20) for
//! a lattice.

use super::sources::{Lines, Points, Row, decay_rate};
use crate::math::{C64, J};
use errorfunctions::ComplexErrorFunctions;
use spec_math::cephes64::expn;
use std::f64::consts::{PI, TAU};

/// The largest k/2E, which is H in Fructos et al. 2008, eq. (4). Each part is larger than their sum
/// by up to exp(H²), so this costs under two digits.
const LARGEST_K_OVER_2E: f64 = 2.0;
/// The nepers by which the last term of each sum lies below the tolerance, to allow for the sum of
/// all those left out. `every_sum_meets_its_tolerance_on_any_lattice` holds it.
const TRUNCATION_MARGIN: f64 = 2.0;
/// The least |u|/E at which the near spectrum is evaluated. There its difference from the limit at
/// u = 0, which grows as u², about equals the rounding error, which grows as 1/u.
const LEAST_DECAY_RATE: f64 = 1e-5;
/// The series for a line's near part ends this many times below the tolerance, since the errors of
/// several sources add up. The same test holds it.
const SERIES_MARGIN: f64 = 30.0;
/// A bound on that series' length. Its terms fall as H^2q/q!, and are below rounding by q = 32.
const MOST_SERIES_TERMS: i32 = 60;

/// F(a, b) = exp(2ab) erfc(a + b), without overflow.
fn exp_erfc(a: C64, b: C64) -> C64 {
    // erfcx(z) = exp(z²) erfc(z) is bounded only in the right half plane. On the left,
    // erfc(z) = 2 − erfc(−z).
    let gaussian = (-a * a - b * b).exp();
    if (a + b).re >= 0.0 {
        gaussian * (a + b).erfcx()
    } else {
        2.0 * (2.0 * a * b).exp() - gaussian * (-a - b).erfcx()
    }
}

/// A split of the field of a source, and how far each part must be summed.
#[derive(Clone, Copy)]
pub struct Ewald {
    /// E, in reciprocal millimetres.
    splitting: f64,
    /// The distance beyond which the near part is within the tolerance.
    pub spatial_radius_mm: f64,
    /// The wavenumber beyond which the far part is within the tolerance.
    pub spectral_radius: f64,
}

impl Ewald {
    /// For sources about `spacing_mm` apart, and wavenumbers up to `k` (note, eq. (25)).
    pub fn new(spacing_mm: f64, k: f64, tolerance: f64) -> Self {
        // The first value makes the two sums equally long, but in a large cell they would cancel.
        let splitting = (PI.sqrt() / spacing_mm).max(k / (2.0 * LARGEST_K_OVER_2E));

        // The terms fall as exp((k/2E)² − s²), where s is rE in space and κ/2E in the spectrum.
        let growth = (k / (2.0 * splitting)).powi(2);
        let last_s = (growth + TRUNCATION_MARGIN - tolerance.ln()).sqrt();

        Self {
            splitting,
            spatial_radius_mm: last_s / splitting,
            spectral_radius: 2.0 * splitting * last_s,
        }
    }

    /// The near part of exp(−jkr), which the caller divides by r (note, eq. (20)).
    pub fn near_point(&self, k: C64, r: C64) -> C64 {
        let a = r * self.splitting;
        let b = J * k / (2.0 * self.splitting);
        (exp_erfc(a, b) + exp_erfc(a, -b)) / 2.0
    }

    /// The far part of the spectrum exp(−u|z|)/u (note, eq. (21)).
    fn far_spectrum(&self, u: C64, z: f64) -> C64 {
        let a = u / (2.0 * self.splitting);
        let b = C64::from(z * self.splitting);

        // In the plane of the sources the two terms are equal, which saves one error function.
        if z == 0.0 { exp_erfc(a, b) / u } else { (exp_erfc(a, b) + exp_erfc(a, -b)) / (2.0 * u) }
    }

    /// The near part of the spectrum exp(−uz)/u, at a depth z that may be complex (note, eq. (22)).
    pub fn near_spectrum(&self, u: C64, z: C64) -> C64 {
        // It is even in u and finite where a harmonic grazes, but its formula is 0/0 there.
        let least = LEAST_DECAY_RATE * self.splitting;
        let u = if u.l1_norm() < least { C64::from(least) } else { u };

        let a = z * self.splitting;
        let b = u / (2.0 * self.splitting);
        (exp_erfc(a, -b) - exp_erfc(a, b)) / (2.0 * u)
    }

    /// The near part of a line source: Σ_q (k/2E)^2q/q! · E_{q+1}(ρ²E²)/4π, where E_n is the
    /// exponential integral (note, eq. (23)).
    fn near_line(&self, k: f64, rho_squared: f64, tolerance: f64) -> C64 {
        let x = rho_squared * self.splitting.powi(2);
        let growth = (k / (2.0 * self.splitting)).powi(2);
        let decay = (-x).exp();

        let mut integral = expn(1, x);
        let mut factor = 1.0;
        let mut sum = 0.0;
        for q in (1..MOST_SERIES_TERMS).map(f64::from) {
            sum += factor * integral;

            // E_{q+1}(x) = (exp(−x) − x E_q(x))/q.
            integral = (decay - x * integral) / q;
            factor = factor * growth / q;

            // The factors rise until q passes (k/2E)², so an earlier small term proves nothing.
            if q > growth && (factor * integral).abs() < tolerance / SERIES_MARGIN {
                break;
            }
        }

        C64::from(sum / (2.0 * TAU))
    }

    /// The far part of the spectrum 1/(κ² − k²) of a lattice of lines (note, eq. (24)).
    fn far_line_spectrum(&self, k: f64, kappa_squared: f64) -> C64 {
        let gaussian = ((k * k - kappa_squared) / (2.0 * self.splitting).powi(2)).exp();
        C64::from(gaussian / (kappa_squared - k * k))
    }
}

impl Points {
    /// The field at (x, y, z), by Ewald's method.
    pub fn ewald(&self, [x, y, z]: [f64; 3], tolerance: f64) -> C64 {
        let ewald = Ewald::new(self.lattice.area().sqrt(), self.k, tolerance);

        let far = self.sum_harmonics([x, y], ewald.spectral_radius, |kappa_squared| {
            ewald.far_spectrum(decay_rate(kappa_squared, self.k), z) / 2.0
        });
        let near = self.sum_sources([x, y], ewald.spatial_radius_mm, |rho_squared| {
            let r = (rho_squared + z * z).sqrt();
            ewald.near_point(self.k.into(), r.into()) / (2.0 * TAU * r)
        });
        far + near
    }
}

impl Lines {
    /// The field at a `position` in the plane, by Ewald's method.
    pub fn ewald(&self, position: [f64; 2], tolerance: f64) -> C64 {
        let Self(sources) = self;
        let ewald = Ewald::new(sources.lattice.area().sqrt(), sources.k, tolerance);

        let far = sources.sum_harmonics(position, ewald.spectral_radius, |kappa_squared| {
            ewald.far_line_spectrum(sources.k, kappa_squared)
        });
        let near = sources.sum_sources(position, ewald.spatial_radius_mm, |rho_squared| {
            ewald.near_line(sources.k, rho_squared, tolerance)
        });
        far + near
    }
}

impl Row {
    /// The field at (x, y), by Ewald's method.
    pub fn ewald(&self, [x, y]: [f64; 2], tolerance: f64) -> C64 {
        let ewald = Ewald::new(self.period_mm, self.k, tolerance);

        let far = self.sum_harmonics(x, ewald.spectral_radius, |kappa_squared| {
            ewald.far_spectrum(decay_rate(kappa_squared, self.k), y) / 2.0
        });
        let near = self.sum_sources([x, y], ewald.spatial_radius_mm, |rho_squared| {
            ewald.near_line(self.k, rho_squared, tolerance)
        });
        far + near
    }
}
