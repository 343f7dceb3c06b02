//! What the tests share: a folder to run the program in, and readers of what it writes.

mod csv;
mod folder;

pub use csv::Csv;
pub use folder::Folder;

use serde_json::Value;

/// The number in a JSON value.
#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// Asserts that an error is smaller in magnitude than a bound. It prints the error, so that
/// `--nocapture` shows the figures that the docs quote.
#[track_caller]
pub fn assert_within(what: &str, error: f64, bound: f64) {
    println!("{what}: {error:.2e}, of {bound:.1e} allowed");
    assert!(error.abs() < bound, "{what}: {error:e} is not within {bound:e}");
}

/// The largest difference between two lists of one length, which must hold finite numbers.
#[track_caller]
pub fn largest_difference(first: &[f64], second: &[f64]) -> f64 {
    assert_eq!(first.len(), second.len(), "the lists differ in length");
    assert!(!first.is_empty(), "there is nothing to compare");

    // `f64::max` would pass over a NaN.
    assert!(first.iter().chain(second).all(|value| value.is_finite()), "{first:?} {second:?}");
    first.iter().zip(second).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}
