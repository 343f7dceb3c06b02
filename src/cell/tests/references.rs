//! Each solver against the reference files: its true error, and its own estimate of that error.

use super::{
    ALL_ROWS, CONVERGED_REFERENCE_ERROR, ReferenceCell, RowError, reference_errors, solver,
};
use crate::cell::{Accuracy, CellModel, Method, NoStore, Settings, Workload};
use crate::math::assert_errors_below;
use crate::progress::Silent;

const ACCURACIES: [Accuracy; 3] = [Accuracy::Draft, Accuracy::Standard, Accuracy::Fine];

/// The error of the references for the basis of order 4.
const ORDER_FOUR_REFERENCE_ERROR: f64 = 2e-5;

/// Asserts that in each row the estimate covers the true error, but for the reference's own.
#[track_caller]
fn assert_estimates_cover(check: &str, errors: &[RowError], reference_error: f64) {
    let excess = |error: &RowError| error.actual - error.estimated;
    let worst = errors.iter().map(excess).fold(f64::MIN, f64::max);
    println!("{check}: the true error exceeds the estimate by at most {worst:.2e}");

    for error in errors {
        let RowError { row, actual, estimated } = error;
        assert!(excess(error) <= reference_error, "{check}, {row}: {actual} against {estimated}");
    }
}

/// Asserts that every answer is within `limit` of the converged reference, and that the solver both
/// claims the accuracy and is right to.
#[track_caller]
fn assert_converged(method: Method, accuracy: Accuracy, errors: &[RowError], limit: f64) {
    let check = format!("{method:?} at {accuracy:?}");
    let estimates = errors.iter().map(|error| error.estimated);

    assert_errors_below(&check, errors.iter().map(|error| error.actual), limit);
    assert_errors_below(&format!("{check}, estimated"), estimates, accuracy.tolerance());
    assert_estimates_cover(&check, errors, CONVERGED_REFERENCE_ERROR);
}

/// The errors of an untrained solver, on so many rows of each reference cell.
fn sampled_errors(method: Method, accuracy: Accuracy, rows: [usize; 3]) -> Vec<RowError> {
    let mut errors = Vec::new();
    for (reference, rows) in ReferenceCell::all().into_iter().zip(rows) {
        let solver = solver(&reference.cell, method, accuracy, Workload::Few);
        errors.extend(reference_errors(&*solver, reference.name, rows));
    }
    errors
}

#[test]
fn split_meets_every_reference_row_at_each_accuracy_trained_or_not() {
    for (accuracy, limit) in ACCURACIES.into_iter().zip([0.012, 0.01, 0.0012]) {
        let mut errors = sampled_errors(Method::Split, accuracy, [ALL_ROWS; 3]);
        for ReferenceCell { name, cell, workload } in ReferenceCell::all() {
            let trained = solver(&cell, Method::Split, accuracy, workload);
            errors.extend(reference_errors(&*trained, name, ALL_ROWS));
        }

        assert_converged(Method::Split, accuracy, &errors, limit);
    }
}

#[test]
fn spectral_meets_the_references_at_each_accuracy() {
    for (accuracy, rows, limit) in [
        (Accuracy::Draft, [12, 6, 2], 0.004),
        (Accuracy::Standard, [12, 6, 2], 0.0027),
        (Accuracy::Fine, [4, 2, 1], 0.0004),
    ] {
        let errors = sampled_errors(Method::Spectral, accuracy, rows);
        assert_converged(Method::Spectral, accuracy, &errors, limit);
    }
}

#[test]
fn hybrid_meets_the_references_at_each_accuracy() {
    for (accuracy, rows, limit) in [
        (Accuracy::Draft, [ALL_ROWS, 20, 12], 0.008),
        (Accuracy::Standard, [20, 8, 6], 0.0022),
        (Accuracy::Fine, [8, 2, 2], 0.0007),
    ] {
        let errors = sampled_errors(Method::Hybrid, accuracy, rows);
        assert_converged(Method::Hybrid, accuracy, &errors, limit);
    }
}

/// With the basis forced, only the sums and the quadrature can be wrong.
#[test]
fn every_solver_gives_the_exact_answer_of_the_order_four_basis() {
    for (method, rows, limit) in [
        (Method::Split, ALL_ROWS, 1.2e-5),
        (Method::Spectral, 2, 3.5e-5),
        (Method::Hybrid, ALL_ROWS, 9e-5),
    ] {
        for accuracy in ACCURACIES {
            let settings = Settings { method: Some(method), accuracy, basis_order: Some(4) };
            let mut errors = Vec::new();
            for ReferenceCell { name, cell, .. } in ReferenceCell::all() {
                let solver = cell.prepare(settings, Workload::Few, &NoStore, &Silent);
                errors.extend(reference_errors(&*solver, &format!("{name}.order4"), rows));
            }

            let check = format!("{method:?} at {accuracy:?}, order 4");
            assert_errors_below(&check, errors.iter().map(|error| error.actual), limit);
            assert_estimates_cover(&check, &errors, ORDER_FOUR_REFERENCE_ERROR);
        }
    }
}
