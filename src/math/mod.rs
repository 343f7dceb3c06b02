//! Numerical tools that know nothing of antennas.

pub mod bessel;
pub mod dense;
pub mod gridding;
pub mod interpolation;
pub mod logarithmic;
pub mod pade;
pub mod pencil;
pub mod quadrature;
pub mod rational;
pub mod scalar;
pub mod symmetric;

/// A complex number in double precision.
pub type C64 = num_complex::Complex64;

/// The imaginary unit.
pub const J: C64 = C64::new(0.0, 1.0);

/// Complex zero.
pub const ZERO: C64 = C64::new(0.0, 0.0);

/// The root of γ² whose wave decays or travels outward. γ² never lies below the real axis.
#[inline]
pub fn decaying_root(square: C64) -> C64 {
    let larger = ((square.norm_sqr().sqrt() + square.re.abs()) / 2.0).sqrt();
    let smaller = if larger == 0.0 { 0.0 } else { square.im.abs() / (2.0 * larger) };
    if square.re >= 0.0 { C64::new(larger, smaller) } else { C64::new(smaller, larger) }
}

/// A power ratio in decibels, floored at −300 dB so that a null stays a number.
pub fn decibels(power: f64) -> f64 {
    10.0 * power.max(1e-30).log10()
}

/// The power ratio of a level in decibels.
pub fn from_decibels(level: f64) -> f64 {
    10f64.powf(level / 10.0)
}

/// The angle equal to `radians` that lies in [−π, π].
pub fn wrap(radians: f64) -> f64 {
    radians - std::f64::consts::TAU * (radians / std::f64::consts::TAU).round()
}

/// Removes the whole turns between neighbouring angles.
pub fn unwrap(radians: &mut [f64]) {
    for i in 1..radians.len() {
        radians[i] = radians[i - 1] + wrap(radians[i] - radians[i - 1]);
    }
}

/// `count` evenly spaced values from `start` to `end`, both included. One value lies midway.
pub fn linspace(start: f64, end: f64, count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |i| {
        let t = if count == 1 { 0.5 } else { i as f64 / (count - 1) as f64 };
        start * (1.0 - t) + end * t
    })
}

/// The least and the greatest of the values.
pub fn extent(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values
        .into_iter()
        .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], v| [low.min(v), high.max(v)])
}

/// Each of a few values once, in order of first appearance.
pub fn distinct<T: PartialEq>(values: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for value in values {
        if !kept.contains(&value) {
            kept.push(value);
        }
    }
    kept
}

/// The value below which `share` of the values lie.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut sorted: Vec<f64> = values.into_iter().collect();
    sorted.sort_by(f64::total_cmp);
    sorted[((sorted.len() - 1) as f64 * share).round() as usize]
}
