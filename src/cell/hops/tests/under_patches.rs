//! A rippled ground under patches, in the limits where another answer is known.

use super::{assert_covered, solver, wavelength};
use crate::cell::examples::{cell, shaped, surface_cell};
use crate::cell::{
    Accuracy, Anchor, CellModel, PatchCell, Profile, Relief, Response, Surface, largest_entry,
};
use crate::geometry::Shape;
use crate::math::{C64, assert_errors_below};
use crate::media::{Base, Incidence};
use nalgebra::Vector2;

/// The incidence of every test here, in radians.
const THETA: f64 = 0.4;
const PHI: f64 = 0.5;

/// One patch on a substrate, and perhaps a second on a thin layer above it.
fn flat_cell(substrate_mm: f64, patches: usize) -> PatchCell {
    let layers = [(substrate_mm, 2.2, 0.0), (0.03, 3.0, 0.0)];
    cell([0.5; 2], &layers[..patches], &[1, 2][..patches])
}

fn solve(cell: &dyn CellModel, values: &[f64]) -> Response {
    let incidence = Incidence::from_degrees(THETA.to_degrees(), PHI.to_degrees());
    let solver = solver(cell, Accuracy::Fine);
    let found = solver.at_frequency(wavelength(1.0)).reflect(incidence, values);
    assert!(found.error < Accuracy::Fine.tolerance());
    found
}

/// Solves patches with two `sides_mm` each, over a ground that has a `profile`.
fn solve_rippled(substrate_mm: f64, sides_mm: &[f64], profile: Profile, depth_mm: f64) -> Response {
    let mut cell = shaped(flat_cell(substrate_mm, sides_mm.len() / 2), &Shape::Rectangle);
    let surfaces = vec![Surface { interface: 0, profile }];
    cell.background.relief = Some(Relief { surfaces, depth_mm: [depth_mm; 2] });
    solve(&cell, &[sides_mm, &[depth_mm]].concat())
}

#[test]
fn a_uniformly_raised_ground_is_a_thinner_substrate() {
    let uniform = || Profile { harmonics: Vec::new(), mean: 1.0 };
    let cases: [(&str, &[f64], [f64; 2]); 2] = [
        ("raised ground, one patch", &[0.26, 0.26], [4e-5, 8e-5]),
        ("raised ground, two patches", &[0.3, 0.22, 0.25, 0.27], [2e-6, 1.1e-3]),
    ];

    for (name, sides_mm, [limit, flat_limit]) in cases {
        let raised = solve_rippled(0.1, sides_mm, uniform(), 0.02);
        let distance = |other: &Response| largest_entry(&(raised.s - other.s));

        let thinner = solve_rippled(0.08, sides_mm, uniform(), 0.0);
        assert_errors_below(name, [distance(&thinner)], limit);
        assert_covered(name, distance(&thinner), raised.error, thinner.error);

        let not_raised = solve_rippled(0.1, sides_mm, uniform(), 0.0);
        assert!(distance(&not_raised) > 0.05);

        // The solver of flat cells shares no matrix with that of rippled ones.
        let flat = solve(&flat_cell(0.08, sides_mm.len() / 2), sides_mm);
        let name = format!("{name}, against the flat solver");
        assert_errors_below(&name, [distance(&flat)], flat_limit);
        assert_covered(&name, distance(&flat), raised.error, flat.error);
    }
}

#[test]
fn a_ripple_under_a_patch_shifts_its_phase() {
    let (sin, cos) = PHI.sin_cos();
    let te = Vector2::new(-sin, cos).map(C64::from);
    let [flat, rippled] = [0.0, 0.02].map(|depth_mm| {
        te.dot(&(solve_rippled(0.1, &[0.26; 2], Profile::bisinusoid(), depth_mm).s * te))
    });

    // A separate program of our own gave −11.3°, in the other time factor. It had only 18 basis
    // functions and no estimate of its error, so it is no truth for our estimate to cover.
    let shift_deg = (rippled / flat).arg().to_degrees();
    assert_errors_below("shift under a patch, in degrees", [(shift_deg - 11.3).abs()], 0.1);
}

#[test]
fn a_ripple_under_a_speck_is_the_bare_surface() {
    let skewed = Profile::from_terms([([1, 0], [0.3, 0.1]), ([1, 1], [0.0, 0.15])]);
    let skewed = skewed.anchored(Anchor::Crests, 1.0).unwrap();

    let mut bare = surface_cell([0.5; 2], Base::Ground, skewed.clone());
    bare.stack.layers = flat_cell(0.1, 1).stack.layers;
    let expected = solve(&bare, &[0.08]);

    let found = solve_rippled(0.1, &[0.002; 2], skewed, 0.08);
    assert_errors_below("ripple under a speck", [largest_entry(&(found.s - expected.s))], 1e-6);
}
