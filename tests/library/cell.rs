//! The handles to the cell solver.

use crate::small;
use reflectarray::*;

#[test]
fn a_solver_outlives_its_cell_and_answers_on_another_thread() {
    let cell = Cell::new(&small()).unwrap();
    let names: Vec<String> =
        cell.parameters().into_iter().map(|parameter| parameter.name).collect();
    assert_eq!(names, ["a1_mm", "b1_mm"]);

    let solver = cell.solver(Method::Split, Accuracy::Standard);
    let at_frequency = solver.at_frequency(10.0).unwrap();
    let here = at_frequency.reflect(20.0, 30.0, &[8.0, 7.0]).unwrap();
    drop((cell, solver));

    let solving = std::thread::spawn(move || at_frequency.reflect(20.0, 30.0, &[8.0, 7.0]));
    assert_eq!(solving.join().unwrap().unwrap().s, here.s);
}

#[test]
fn slopes_refuses_all_that_reflect_does() {
    let text = "name = 'deep'\n[cell]\nperiod_mm = [15, 15]\n\
                surface = { profile = 'grooves', depth_mm = [0, 100] }";
    let cell = Cell::new(&Specification::from_toml(text).unwrap()).unwrap();
    let solver = cell.solver(Method::Hops, Accuracy::Standard).at_frequency(12.0).unwrap();
    assert!(solver.slopes(10.0, 0.0, &[3.0]).is_ok());

    let cases: [(f64, f64, &[f64], ErrorKind); 5] = [
        (10.0, 0.0, &[100.0], ErrorKind::Unsolvable),
        (95.0, 0.0, &[3.0], ErrorKind::InvalidArgument),
        (10.0, f64::NAN, &[3.0], ErrorKind::InvalidArgument),
        (10.0, 0.0, &[-1.0], ErrorKind::InvalidArgument),
        (10.0, 0.0, &[], ErrorKind::InvalidArgument),
    ];
    for (theta, phi, depth, kind) in cases {
        let of_reflect = solver.reflect(theta, phi, depth).unwrap_err();
        let of_slopes = solver.slopes(theta, phi, depth).unwrap_err();
        assert_eq!(of_slopes.kind(), kind);
        assert_eq!(of_slopes.to_string(), of_reflect.to_string());
    }
}

#[test]
fn a_bare_slab_transmits_as_airy_s_formula_says_and_a_grounded_cell_has_no_t() {
    let text = "name = 'slab'\n[cell]\nperiod_mm = [10, 10]\nground = false\n\
                layers = [{ thickness_mm = 3, eps_r = 4 }]\n\
                patches = [{ on_layer = 1, size_mm = [0.01, 9] }]";
    let solve = |specification: &Specification, sizes_mm: &[f64]| {
        let solver = Cell::new(specification).unwrap().solver(Method::Split, Accuracy::Fine);
        solver.at_frequency(10.0).unwrap().reflect_and_transmit(0.0, 0.0, sizes_mm).unwrap()
    };
    let t = solve(&Specification::from_toml(text).unwrap(), &[0.01, 0.01]).t.unwrap();

    // T = 1 / (cos δ + j (n + 1/n) sin δ / 2), for the index n = 2 and the phase δ = n k0 d.
    let delta = 2.0 * std::f64::consts::TAU * 10.0 / 299.792458 * 3.0;
    let expected = num_complex::Complex64::new(delta.cos(), 1.25 * delta.sin()).inv();
    assert!((t[0][0] - expected).norm() < 1e-7 && t[0][1].norm() < 1e-12, "{t:?}");

    assert!(solve(&small(), &[8.0, 8.0]).t.is_none());
}

#[test]
fn a_solver_warns_of_a_grating_lobe_from_its_onset() {
    let solver = Cell::new(&small()).unwrap().solver(Method::Split, Accuracy::Draft);
    let solver = solver.at_frequency(12.0).unwrap();
    let has_lobe = |theta_deg: f64| {
        let warnings = solver.warnings(theta_deg, 0.0).unwrap();
        warnings.iter().any(|warning| warning.message().contains("grating lobe"))
    };

    // sin θ = λ/p − 1, which is 41.7°.
    assert!(!has_lobe(41.6) && has_lobe(41.8));
}
