//! Upright rectangles, by `rooftop` and by `split` on a dense matrix.

use super::{Comparison, assert_agreement, oblique, rectangles, scatter, solver};
use crate::cell::examples::shaped;
use crate::cell::tests::{
    ALL_ROWS, CONVERGED_REFERENCE_ERROR, ReferenceCell, RowError, reference_errors,
};
use crate::cell::{Accuracy, Case, Method, Response, WantedOrders, fast_sweep, largest_entry};
use crate::geometry::Shape;
use crate::math::{C64, assert_errors_below, linspace};
use crate::media::{Base, Film, Frequency, Incidence};
use nalgebra::Matrix2;
use rayon::prelude::*;

/// Compares a solver with the last rows of the references for one, two and three patches.
///
/// Every patch is moved by `offset_mm`. That moves the whole array, and leaves S as it is.
fn against_references(
    method: Method,
    accuracy: Accuracy,
    offset_mm: [f64; 2],
    rows: [usize; 3],
) -> Vec<Comparison> {
    let mut comparisons = Vec::new();
    for (reference, rows) in ReferenceCell::all().into_iter().zip(rows) {
        let mut cell = shaped(reference.cell, &Shape::Rectangle);
        for element in &mut cell.elements {
            element.offset_mm = offset_mm;
        }

        let solver = solver(&cell, method, accuracy);
        for RowError { row, actual, estimated } in reference_errors(&*solver, reference.name, rows)
        {
            let allowed = estimated + CONVERGED_REFERENCE_ERROR;
            comparisons.push(Comparison { case: row, error: actual, allowed });
        }
    }
    comparisons
}

#[test]
fn rooftop_meets_the_references_within_its_estimate() {
    for (accuracy, rows, limit) in [
        (Accuracy::Draft, [ALL_ROWS, ALL_ROWS, 12], 0.03),
        (Accuracy::Standard, [16, 4, 2], 0.004),
        (Accuracy::Fine, [6, 1, 0], 8e-4),
    ] {
        let comparisons = against_references(Method::Rooftop, accuracy, [0.0; 2], rows);
        assert_agreement(&format!("rooftop at {accuracy:?}"), &comparisons, limit);
    }
}

#[test]
fn offset_rectangles_meet_the_references_within_their_estimate() {
    for (accuracy, rows, limit) in [
        (Accuracy::Draft, [ALL_ROWS; 3], 5e-4),
        (Accuracy::Standard, [ALL_ROWS; 3], 5e-4),
        (Accuracy::Fine, [16, 8, 4], 3e-4),
    ] {
        let comparisons = against_references(Method::Split, accuracy, [0.7, -1.1], rows);
        assert_agreement(&format!("offset rectangles at {accuracy:?}"), &comparisons, limit);
    }
}

#[test]
fn split_agrees_on_dipoles_side_by_side_on_either_lattice_and_beside_a_tensor_film() {
    let mut plain = rectangles([16.0, 12.0], &[(3.0, 2.2, 0.002), (2.0, 3.0, 0.002)], &[1, 1, 2]);
    let offsets_mm = [[0.5, -2.0], [-1.0, 0.2], [3.0, 2.5]];
    for (element, offset_mm) in plain.elements.iter_mut().zip(offsets_mm) {
        element.offset_mm = offset_mm;
    }
    let sides_mm = [8.5, 1.2, 10.0, 1.5, 3.0, 9.0];

    let mut triangular = plain.clone();
    triangular.background.lattice.staggered = true;

    // The film takes the place of the top dipole.
    let mut filmed = plain.clone();
    filmed.elements.pop();
    let admittance = Matrix2::new(2.0, 0.5, 0.1, 0.3).map(C64::from);
    filmed.background.stack.films.push(Film { interface: 2, admittance });

    let cells = [("rectangular", plain), ("triangular", triangular), ("tensor film", filmed)];
    let comparisons = cells.par_iter().map(|(name, cell)| {
        let values = &sides_mm[..2 * cell.elements.len()];
        let split = scatter(cell, Method::Split, oblique(), values);
        let rooftop = scatter(cell, Method::Rooftop, oblique(), values);
        Comparison::between(name, &split, &rooftop)
    });
    assert_agreement("dipoles", &comparisons.collect::<Vec<_>>(), 0.0025);
}

/// The largest difference between two answers in any entry of S or T.
fn two_port_difference(first: &Response, second: &Response) -> f64 {
    let reflected = first.s - second.s;
    let transmitted = first.t.unwrap() - second.t.unwrap();
    largest_entry(&reflected).max(largest_entry(&transmitted))
}

#[test]
fn a_fast_sweep_follows_two_resonances_and_an_onset_from_few_solves() {
    let mut cell = rectangles([15.0; 2], &[(1.0, 3.0, 0.001), (3.0, 1.1, 0.0)], &[1, 2]);
    cell.background.stack.base = Base::AIR;
    let solver = solver(&cell, Method::Split, Accuracy::Standard);
    let cases: Vec<Case> = linspace(5.0, 17.0, 601)
        .map(|ghz| Case {
            frequency: Frequency::from_ghz(ghz),
            incidence: Incidence::from_degrees(15.0, 0.0),
            values: &[11.0, 2.0, 13.0, 3.0],
        })
        .collect();

    let swept = fast_sweep(&*solver, &cases, WantedOrders::All, 0.01);
    let solves = swept.solves;
    let errors = cases.par_iter().zip(&swept.responses).step_by(5).map(|(case, swept)| {
        let alone = solver.at_frequency(case.frequency).respond(
            case.incidence,
            case.values,
            WantedOrders::All,
        );
        two_port_difference(&alone, swept)
    });

    assert_errors_below(&format!("fast sweep, {solves} solves"), errors.collect::<Vec<_>>(), 0.004);
    assert!(solves < 100, "{solves}");
}
