//! Measurements of speed, as ratios within one run, which depend little on the machine or its load.
//!
//! Each part gives the lines of its report. docs/performance.md has the figures.

mod examples;
mod floor;
mod panel;
mod paper;
mod race;
mod refpanel;
mod shapes;
mod sums;
mod surfaces;

pub use examples::Example;
pub use floor::floor;
pub use panel::{SOUTH_AMERICA_CELLS, panel};
pub use paper::paper;
pub use race::{Race, race};
pub use refpanel::Reference;
pub use shapes::shapes;
pub use sums::sums;
pub use surfaces::surfaces;

use crate::cell::{Accuracy, CellModel, NoStore, Settings, Solver, Workload};
use crate::progress::Silent;
use std::hint::black_box;
use std::time::Instant;

/// A result, and how long it took.
struct Timed<T> {
    result: T,
    ms: f64,
}

fn timed<T>(work: impl FnOnce() -> T) -> Timed<T> {
    let start = Instant::now();
    let result = black_box(work());
    Timed { result, ms: 1e3 * start.elapsed().as_secs_f64() }
}

/// The milliseconds of each of some tasks, at its best of so many rounds. Each round runs them all,
/// so that a busy moment does not favour one.
fn best_of<const N: usize>(rounds: usize, mut tasks: [&mut dyn FnMut(); N]) -> [f64; N] {
    let mut best = [f64::INFINITY; N];
    for _ in 0..rounds {
        for (best, task) in best.iter_mut().zip(&mut tasks) {
            *best = best.min(timed(task).ms);
        }
    }
    best
}

/// Drops a result that the compiler must nevertheless compute.
fn consume<T>(result: T) {
    black_box(result);
}

/// A cell's default solver, with nothing trained beforehand and nothing cached.
fn fresh_solver(cell: &dyn CellModel, accuracy: Accuracy) -> Box<dyn Solver> {
    let settings = Settings { accuracy, ..Settings::default() };
    cell.prepare(settings, Workload::Few, &NoStore, &Silent)
}
