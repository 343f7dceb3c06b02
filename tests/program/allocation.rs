//! The loop that an optimizer spends its time in must not allocate.

use reflectarray::{Accuracy, Cell, CellAtFrequency, Method};
use std::array;

const MAX_THETA_DEG: f64 = 45.0;

/// Solves the same 200 random cells at each call, with sides of 2 to 13.6 mm.
fn solve_random_cells(solver: &CellAtFrequency<'_>) {
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..200 {
        let sizes_mm: [f64; 6] = array::from_fn(|_| 2.0 + 11.6 * rng.f64());
        let theta_deg = MAX_THETA_DEG * rng.f64();
        let phi_deg = 360.0 * rng.f64();

        let reflection = solver.reflect(theta_deg, phi_deg, &sizes_mm).unwrap();
        assert!(reflection.error <= Accuracy::Standard.tolerance());
    }
}

#[test]
fn a_trained_solve_allocates_nothing_once_its_tables_are_made() {
    let cell = Cell::open("tests/data/cells/three-patch-ku.toml").unwrap();
    let trained = cell
        .trained_solver(Method::Split, Accuracy::Standard, [11.45, 12.75], MAX_THETA_DEG)
        .unwrap();
    let solver = trained.at_frequency(12.1).unwrap();
    let allocations = || allocation_counter::measure(|| solve_random_cells(&solver)).count_total;

    // The first pass makes the tables, and shows that the counter counts.
    assert!(allocations() > 0);
    solve_random_cells(&solver);

    assert_eq!(allocations(), 0);
}
