//! Cells of elements against references, closed forms and each other's solvers. This file holds
//! what those tests share.

mod materials;
mod rectangles;
mod shapes;

use super::ElementCell;
use crate::cell::examples::{cell, shaped};
use crate::cell::orders::largest_difference;
use crate::cell::{Accuracy, CellModel, Method, NoStore, Scattering, Settings, Solver, Workload};
use crate::geometry::Shape;
use crate::media::{Base, Frequency, Incidence};
use crate::progress::Silent;

const TEN_GHZ: Frequency = Frequency::from_ghz(10.0);

/// An incidence in neither principal plane.
fn oblique() -> Incidence {
    Incidence::from_degrees(30.0, 35.0)
}

fn solver(cell: &ElementCell, method: Method, accuracy: Accuracy) -> Box<dyn Solver> {
    let settings = Settings { method: Some(method), accuracy, basis_order: None };
    assert_eq!(cell.refusal(settings), None);
    cell.prepare(settings, Workload::Few, &NoStore, &Silent)
}

/// Every order that leaves a cell at 10 GHz, which the solver must claim at standard accuracy.
fn scatter(cell: &ElementCell, method: Method, incidence: Incidence, values: &[f64]) -> Scattering {
    assert_eq!(cell.geometry_refusal(values), None);
    let solver = solver(cell, method, Accuracy::Standard);
    let found = solver.at_frequency(TEN_GHZ).scatter(incidence, values).unwrap();
    assert!(
        found.error <= Accuracy::Standard.tolerance(),
        "{method:?} {values:?}: {}",
        found.error
    );
    found
}

/// A grounded cell with a centred rectangle on each of some `levels`.
fn rectangles(period_mm: [f64; 2], layers: &[(f64, f64, f64)], levels: &[usize]) -> ElementCell {
    shaped(cell(period_mm, layers, levels), &Shape::Rectangle)
}

/// One element in free space.
fn free_standing(period_mm: [f64; 2], shape: &Shape) -> ElementCell {
    let mut cell = shaped(cell(period_mm, &[(1e-6, 1.0, 0.0)], &[1]), shape);
    cell.background.stack.base = Base::AIR;
    cell
}

/// An answer, compared with the truth or with another answer.
#[derive(Debug)]
struct Comparison {
    /// Which case it is, for messages.
    case: String,
    /// The largest difference in any entry.
    error: f64,
    /// The solver's estimate of its own error, plus the error of what it is compared with.
    allowed: f64,
}

impl Comparison {
    /// Two answers that should agree, within the sum of their estimates.
    fn between(case: impl ToString, first: &Scattering, second: &Scattering) -> Self {
        assert_eq!(first.orders.len(), second.orders.len());
        Self {
            case: case.to_string(),
            error: largest_difference(&first.orders, &second.orders),
            allowed: first.error + second.error,
        }
    }
}

/// Prints the worst of some comparisons. Asserts that each is within `limit`, and is covered by
/// the solvers' own estimates.
#[track_caller]
fn assert_agreement(check: &str, comparisons: &[Comparison], limit: f64) {
    assert!(!comparisons.is_empty(), "{check} compares nothing");
    let worst = comparisons.iter().map(|own| own.error).fold(0.0, f64::max);
    let share = comparisons.iter().map(|own| own.error / own.allowed).fold(0.0, f64::max);
    println!("{check}: {worst:.2e}, and at most {share:.2} of the estimate");

    for Comparison { case, error, allowed } in comparisons {
        assert!(*error <= limit, "{check}, {case}: {error:e} is above {limit:e}");
        assert!(error <= allowed, "{check}, {case}: {error:e} is above its estimate, {allowed:e}");
    }
}
