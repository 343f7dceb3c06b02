//! Where the iteration stops.

use super::solve_rough_panel;
use crate::panel::PanelField;
use crate::panel::testing::difference;
use crate::panel::whole::solution::Quality;

fn quality(field: &PanelField) -> &Quality {
    field.coupled.as_ref().unwrap().measured()
}

#[test]
fn a_solve_that_misses_its_accuracy_by_its_residual_alone_goes_on_until_it_meets_it() {
    let solve = |residual: f64, tolerance: f64| {
        let solved = solve_rough_panel(|request| {
            request.limits.tolerance = residual;
            request.tolerance = tolerance;
        });
        solved.unwrap()
    };
    let (lit, converged) = solve(2e-5, f64::INFINITY);
    let (_, stopped) = solve(0.01, f64::INFINITY);

    let errors = quality(&stopped).error_sizes;
    let tolerance = errors.total() - errors.residual / 3.0;
    let (_, continued) = solve(0.01, tolerance);

    let Quality { effort, error_sizes, .. } = quality(&continued);
    assert!(effort.iterations > quality(&stopped).effort.iterations && effort.residual < 0.0025);
    assert!(error_sizes.total() <= tolerance, "{error_sizes:?} for {tolerance}");
    let error = difference(&continued.reflected, &converged.reflected, &lit);
    assert!(error < error_sizes.residual, "{error} for {error_sizes:?}");
}
