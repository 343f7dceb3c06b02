//! Cylinder functions of order zero, for a complex argument.
//!
//! Far from the origin J0 comes from Hankel's expansion,
//!
//! ```text
//! J0(z) = √(2/πz) [P cos(z − π/4) − Q sin(z − π/4)],      P + jQ = Σ a_m (−j/z)^m,
//! ```
//!
//! in which a_0 = 1 and a_m = a_{m−1} (2m − 1)²/8m.

use super::{C64, J, ZERO};
use std::f64::consts::{EULER_GAMMA, FRAC_PI_4, TAU};

/// Hankel's expansion is used from this |z| on. The first term that it leaves out is then 5e-14.
const EXPANSION_FROM: f64 = 25.0;
/// The terms of each of P and Q.
const EXPANSION_TERMS: usize = 6;
/// The power series is used below this |z|, where its terms cancel by less than two digits.
const SERIES_BELOW: f64 = 5.0;
/// Its terms. The first that it leaves out is below 1e-16.
const SERIES_TERMS: u32 = 18;
/// Between the two, Miller's algorithm starts at the order `START_SLOPE` · |z| + `START_MARGIN`. A
/// higher start is slower and more accurate; `j0_is_the_mean_of_plane_waves` holds the accuracy.
const START_SLOPE: f64 = 1.5;
/// See [`START_SLOPE`].
const START_MARGIN: f64 = 22.0;

/// K0 comes from its power series below this |z|, and from an integral above it.
const K0_SERIES_BELOW: f64 = 2.0;
/// The step of the trapezoidal rule for that integral. Its error is exp(−2π √|z|/step) at worst.
const K0_STEP: f64 = 0.25;
/// The steps to each side, after which the integrand is below rounding.
const K0_STEPS: u32 = 24;

/// The modified Bessel function K0(z), to about 1e-14 of itself, for z in the right half plane or
/// on its edge. There it gives Hankel's function, as K0(jx) = −(jπ/2) H0⁽²⁾(x).
pub fn k0(z: C64) -> C64 {
    if z.norm() < K0_SERIES_BELOW {
        // K0 = Σ (z²/4)ⁿ/n!² · (1 + 1/2 + ... + 1/n − γ − ln(z/2)).
        let mut term = C64::ONE;
        let mut factor = -EULER_GAMMA - (z / 2.0).ln();
        let mut sum = factor;
        for n in (1..=SERIES_TERMS).map(f64::from) {
            term *= z * z / (4.0 * n * n);
            factor += n.recip();
            sum += term * factor;
        }
        return sum;
    }

    // K0 = exp(−z) ∫ exp(−s²)/√(2z + s²) ds, over all real s.
    let integrand = |s: f64| (-s * s).exp() / (2.0 * z + s * s).sqrt();
    let one_side: C64 = (1..=K0_STEPS).map(|i| integrand(K0_STEP * f64::from(i))).sum();
    (-z).exp() * K0_STEP * (integrand(0.0) + 2.0 * one_side)
}

/// J0(z), to about 1e-14 of exp |Im z|. Re z must not be negative, nor |Im z| more than a few.
pub fn j0(z: C64) -> C64 {
    let size = z.norm_sqr().sqrt();
    if size < SERIES_BELOW {
        let ratio = -z * z / 4.0;
        (1..=SERIES_TERMS).rev().fold(C64::ONE, |sum, n| 1.0 + sum * (ratio / f64::from(n * n)))
    } else if size < EXPANSION_FROM {
        j0_by_recurrence(z, size)
    } else {
        let expansion = Expansion::new(z);
        expansion.at(1.0, expansion.waves(1.0))
    }
}

/// Miller's algorithm, as in [`super::bessel`], two orders at a time.
fn j0_by_recurrence(z: C64, size: f64) -> C64 {
    let pairs = ((START_SLOPE * size + START_MARGIN) / 2.0) as u32;
    let two_over_z = 2.0 * z.inv();

    let mut odd = ZERO;
    let mut even = C64::ONE;
    let mut even_sum = ZERO;
    for pair in (1..=pairs).rev() {
        even_sum += even;
        odd = f64::from(2 * pair) * two_over_z * even - odd;
        even = f64::from(2 * pair - 1) * two_over_z * odd - even;
    }
    even / (2.0 * even_sum + even)
}

/// Fills `values[i]` with J0(k (`start` + i `step`)), several times faster than [`j0`] would.
///
/// The distances must not be negative. Rounding errors add up along the row, so keep it to some
/// hundreds of values.
#[inline]
pub fn j0_row(k: C64, start: f64, step: f64, values: &mut [C64]) {
    let distance = |i: usize| start + i as f64 * step;
    let near_count = ((EXPANSION_FROM / k.norm() - start) / step).ceil() as usize;
    let (near, far) = values.split_at_mut(near_count.min(values.len()));

    for (i, value) in near.iter_mut().enumerate() {
        *value = j0(k * distance(i));
    }
    if far.is_empty() {
        return;
    }

    // From one distance to the next, each of the two waves changes by a constant factor.
    let expansion = Expansion::new(k);
    let advance = (J * k * step).exp();
    let retreat = advance.inv();
    let mut waves = expansion.waves(distance(near_count));
    for (i, value) in far.iter_mut().enumerate() {
        *value = expansion.at(distance(near_count + i), waves);
        waves = Waves { inward: waves.inward * advance, outward: waves.outward * retreat };
    }
}

/// Hankel's expansion of J0(kρ) for one k, as polynomials in the real 1/ρ².
struct Expansion {
    k: C64,
    /// The coefficients of P.
    even: [C64; EXPANSION_TERMS],
    /// The coefficients of jQρ.
    odd: [C64; EXPANSION_TERMS],
}

/// exp(±j(kρ − π/4))/√(2πk).
#[derive(Clone, Copy)]
struct Waves {
    inward: C64,
    outward: C64,
}

impl Expansion {
    #[inline]
    fn new(k: C64) -> Self {
        let ratio = -J / k;
        let growth = |m: usize| ((2 * m - 1) * (2 * m - 1)) as f64 / (8 * m) as f64;

        let mut even = [ZERO; EXPANSION_TERMS];
        let mut odd = [ZERO; EXPANSION_TERMS];
        let mut term = C64::ONE;
        for i in 0..EXPANSION_TERMS {
            even[i] = term;
            odd[i] = term * ratio * growth(2 * i + 1);
            term = odd[i] * ratio * growth(2 * i + 2);
        }
        Self { k, even, odd }
    }

    #[inline]
    fn waves(&self, distance: f64) -> Waves {
        // The phase kρ is large, and would lose digits if π/4 were taken from it.
        let inward = (J * self.k * distance).exp() * C64::cis(-FRAC_PI_4);
        let amplitude = (TAU * self.k).sqrt().inv();
        Waves { inward: amplitude * inward, outward: amplitude / inward }
    }

    #[inline(always)]
    fn at(&self, distance: f64, waves: Waves) -> C64 {
        let inverse = distance.recip();
        let square = inverse * inverse;
        let polynomial = |terms: &[C64; EXPANSION_TERMS]| {
            let [lower @ .., highest] = terms;
            lower.iter().rev().fold(*highest, |sum, term| sum * square + term)
        };

        let even = polynomial(&self.even) * (waves.inward + waves.outward);
        let odd = polynomial(&self.odd) * (waves.inward - waves.outward);
        (even + odd * inverse) * inverse.sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{assert_errors_below, linspace};

    /// The trapezoidal rule is exact on a circle, once it has more points than the argument.
    fn mean_of_plane_waves(z: C64) -> C64 {
        const POINTS: u32 = 400;
        let angles = (0..POINTS).map(|i| TAU * f64::from(i) / f64::from(POINTS));
        angles.map(|angle| (z * angle.cos()).cos()).sum::<C64>() / f64::from(POINTS)
    }

    #[test]
    fn j0_is_the_mean_of_plane_waves() {
        let mut errors = Vec::new();
        for k in [C64::new(1.0, 0.0), C64::new(1.3, 0.02), C64::new(0.02, 0.02)] {
            let mut row = [ZERO; 201];
            j0_row(k, 0.0, 0.5, &mut row);

            for (in_row, distance) in row.into_iter().zip(linspace(0.0, 100.0, 201)) {
                let exact = mean_of_plane_waves(k * distance);
                errors.extend([(in_row - exact).norm(), (j0(k * distance) - exact).norm()]);
            }
        }

        assert_errors_below("J0 of a complex argument", errors, 1e-14);
    }

    #[test]
    fn k0_matches_the_real_functions_on_both_axes() {
        let mut errors = Vec::new();
        for x in [1e-9, 0.3, 1.999, 2.001, 7.0, 60.0] {
            let hankel = C64::new(libm::j0(x), -libm::y0(x));
            errors.push((k0(J * x) / (-J * TAU / 4.0 * hankel) - 1.0).norm());
            errors.push((k0(x.into()) / spec_math::cephes64::k0(x) - 1.0).norm());
        }

        assert_errors_below("K0 of a complex argument", errors, 2e-15);
    }
}
