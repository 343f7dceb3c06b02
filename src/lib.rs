//! Design of reflectarray antennas, on a fast full-wave cell solver.
//!
//! The product is the `reflectarray` program, which [`run`] starts. The library offers its cell
//! solver, through [`Cell`].

#![forbid(unsafe_code)]
#![warn(missing_docs)]

// Each module uses only those above it, so keep this order.
mod error;

mod progress;

mod math;

mod media;

mod geometry;

mod cell;

mod table;

mod feed;

mod panel;

mod radiation;

mod coverage;

mod antenna;

mod synthesis;

mod formats;

mod spec;

mod benchmark;

mod report;

mod cli;

mod library;

pub use cell::{Accuracy, Method};
pub use cli::run;
pub use library::{Cell, CellAtFrequency, CellSolver, Error, Reflection};

/// So many property-test cases, the same on every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
