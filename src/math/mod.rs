//! Numerical tools that know nothing of antennas.

pub mod bessel;
pub mod cylinder;
pub mod dense;
pub mod gmres;
pub mod gridding;
pub mod interpolation;
pub mod logarithmic;
pub mod pade;
pub mod pencil;
pub mod planar;
pub mod quadrature;
pub mod rational;
pub mod scalar;
pub mod single;
pub mod symmetric;
pub mod zeros;

use std::f64::consts::TAU;

/// A complex number in double precision.
pub type C64 = num_complex::Complex64;

/// The imaginary unit.
pub const J: C64 = C64::new(0.0, 1.0);

/// Complex zero.
pub const ZERO: C64 = C64::new(0.0, 0.0);

/// The power ratio that stands for a null in [`decibels`]: −300 dB, which is about the rounding
/// error of a field of size 1.
const LEAST_POWER: f64 = 1e-30;

/// The square root γ in the first quadrant, for which the wave exp(−γz) decays or travels outward.
///
/// In a passive medium γ² never lies below the real axis, so the sign of its imaginary part is
/// ignored. A rounding error, or a negative zero, therefore cannot select the incoming wave.
#[inline]
pub fn decaying_root(square: C64) -> C64 {
    // The larger part of the root is free of cancellation. The other follows from Im γ² = 2 Re γ Im
    // γ.
    let larger = ((square.norm_sqr().sqrt() + square.re.abs()) / 2.0).sqrt();
    let smaller = if larger == 0.0 { 0.0 } else { square.im.abs() / (2.0 * larger) };

    if square.re >= 0.0 { C64::new(larger, smaller) } else { C64::new(smaller, larger) }
}

/// A power ratio in decibels, floored at −300 dB so that a null stays a number.
pub fn decibels(power: f64) -> f64 {
    10.0 * power.max(LEAST_POWER).log10()
}

/// The power ratio of a level in decibels.
pub fn from_decibels(level_db: f64) -> f64 {
    10f64.powf(level_db / 10.0)
}

/// The angle in [−π, π] that differs from `radians` by whole turns.
pub fn wrap(radians: f64) -> f64 {
    radians - TAU * (radians / TAU).round()
}

/// Adds whole turns to each angle, so that it lies within π of the one before.
pub fn unwrap(radians: &mut [f64]) {
    for i in 1..radians.len() {
        radians[i] = radians[i - 1] + wrap(radians[i] - radians[i - 1]);
    }
}

/// `count` evenly spaced values from `start` to `end`, both included. A single value lies midway.
pub fn linspace(start: f64, end: f64, count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |i| {
        let fraction = if count == 1 { 0.5 } else { i as f64 / (count - 1) as f64 };

        // Unlike start + (end − start) · fraction, this gives both ends exactly.
        start * (1.0 - fraction) + end * fraction
    })
}

/// The least and the greatest of the values, ignoring NaN. With no values it is [∞, −∞].
pub fn extent(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| {
        [low.min(value), high.max(value)]
    })
}

/// Each value once, in order of first appearance. The cost grows as the square of their number.
pub fn distinct<T: PartialEq>(values: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for value in values {
        if !kept.contains(&value) {
            kept.push(value);
        }
    }
    kept
}

/// The value below which a `fraction` of the values lie, by nearest rank.
///
/// # Panics
///
/// If there are no values.
pub fn quantile(values: impl IntoIterator<Item = f64>, fraction: f64) -> f64 {
    let mut sorted: Vec<f64> = values.into_iter().collect();
    sorted.sort_by(f64::total_cmp);

    let rank = ((sorted.len() - 1) as f64 * fraction).round() as usize;
    sorted[rank]
}

/// Prints the largest of a test's errors, and asserts that each is below `limit`. NaN fails.
#[cfg(test)]
#[track_caller]
pub fn assert_errors_below(check: &str, errors: impl IntoIterator<Item = f64>, limit: f64) {
    let worst = errors.into_iter().map(f64::abs).max_by(f64::total_cmp);
    let worst = worst.expect("a check compares at least one value");

    println!("{check}: worst error {worst:.2e}, limit {limit:.1e}");
    assert!(worst < limit, "{check}: {worst:e} is not below {limit:e}");
}
