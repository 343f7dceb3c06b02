//! What the tests share: a folder to run the program in, readers of what it writes, and small
//! specifications.

mod csv;
mod folder;
pub mod specs;

pub use csv::Csv;
pub use folder::{Folder, Outcome, project_path, read_project_file};

use num_complex::Complex64;
use serde_json::Value;

/// The exit status for a failure that is not the input's fault.
pub const FAILED: i32 = 1;
/// The exit status for bad input.
pub const BAD_INPUT: i32 = 2;
/// The exit status under `--strict` when the mask is not met, or the solvers disagree.
pub const NOT_MET: i32 = 3;

/// The number in a JSON value.
#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// Asserts that a text has some words in it.
#[track_caller]
pub fn assert_contains(text: &str, words: &str) {
    assert!(text.contains(words), "{words:?} is not in:\n{text}");
}

/// Asserts that a text does not have some words in it.
#[track_caller]
pub fn assert_lacks(text: &str, words: &str) {
    assert!(!text.contains(words), "{words:?} is in:\n{text}");
}

/// `text` with `to` in place of `from`, which must be there. Otherwise a change to an example would
/// leave a test running on the wrong input.
#[track_caller]
pub fn edited(text: &str, from: &str, to: &str) -> String {
    assert_contains(text, from);
    text.replace(from, to)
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

/// The largest distance between two lists of complex numbers, of one length.
#[track_caller]
pub fn largest_distance(first: &[Complex64], second: &[Complex64]) -> f64 {
    assert_eq!(first.len(), second.len(), "the lists differ in length");
    let distances: Vec<f64> = first.iter().zip(second).map(|(a, b)| (a - b).norm()).collect();
    largest_difference(&distances, &vec![0.0; distances.len()])
}
