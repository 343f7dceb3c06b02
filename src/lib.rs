//! Design of reflectarray antennas, from a coverage requirement to the files for etching.
//!
//! ```no_run
//! let specification = reflectarray::Specification::open("antenna.toml")?;
//! let outcome = reflectarray::design(&specification, &reflectarray::Options::default())?;
//! let margin: Option<f64> = outcome.margin_db();
//! outcome.save("results")?;
//! # Ok::<(), reflectarray::Error>(())
//! ```
//!
//! Each job takes a [`Specification`] and [`Options`], and gives an outcome that can be read, sent to
//! another thread, and saved.
//!
//! | Job | Gives |
//! |---|---|
//! | [`design()`] | A layout that meets the masks, with its verdict |
//! | [`analyse()`] | The verdict on a given layout |
//! | [`retune()`] | That layout with a few cells changed, to raise its margin |
//! | [`tolerance()`] | A layout's yield under errors of manufacture |
//! | [`verify()`] | A second solver's answer for its most sensitive cells |
//! | [`export()`] | Its artwork |
//! | [`table()`] | The cell's reflection against size |
//!
//! Jobs print nothing. An [`Observer`] hears of their progress and warnings, a [`CancelToken`] stops
//! them, and an [`Error`] has a kind to match on. [`Cell`] solves single cells, and [`run`] is the
//! `reflectarray` program.

#![forbid(unsafe_code)]
#![warn(missing_docs)]
// Jobs print nothing, and the command line writes through its console. Tests print what they measure.
#![cfg_attr(not(test), warn(clippy::print_stdout, clippy::print_stderr, clippy::dbg_macro))]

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

mod job;

mod cli;

pub use antenna::Tolerances;
pub use cell::{Accuracy, Method, ParameterKind};
pub use cli::run;
pub use error::{Error, ErrorKind};
pub use formats::Format;
pub use job::{
    Cache, CancelToken, Cell, CellAtFrequency, CellParameter, CellSolver, Cells, DataTable,
    DesignOptions, ExportOptions, ExportOutcome, Mirror, Observer, Options, Outcome, Reflection,
    RetuneOptions, Specification, TableOptions, TableOutcome, ToleranceOptions, ToleranceOutcome,
    VerifyOptions, VerifyOutcome, Warning, WarningKind, analyse, design, export, retune, table,
    tolerance, verify,
};
pub use panel::Model;

/// The examples of the manual's page on the library are run as tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryPage;

/// So many property-test cases, the same on every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
