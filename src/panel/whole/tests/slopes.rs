//! A search's solves against a verdict's, and its slopes against finite differences.

use super::{oblique, offset_rectangles, solve};
use crate::cell::Settings;
use crate::math::{C64, assert_errors_below};
use crate::panel::testing::{NICHROME, Panel, PlaneWave, TEN_GHZ, difference, random_layout};
use crate::panel::{Fineness, Layout, SearchPanel, SpectralWeight, Starts, Tangential};
use crate::progress::Silent;

/// The differences are of fourth order, so that their step can be long beside the rounding of single precision.
const STEP_MM: f64 = 0.04;

fn lossy_panel() -> (Panel, Layout) {
    let mut cell = offset_rectangles();
    cell.background.stack.metal = Some(NICHROME);
    let panel = Panel::new(cell, [4, 3], Settings::default());
    let layout = random_layout(&panel.aperture, &[[6.0, 9.5]; 4], 3);
    (panel, layout)
}

#[test]
fn the_slope_of_a_far_field_in_each_size_matches_finite_differences() {
    let (panel, layout) = lossy_panel();
    let lit = panel.lit_by(&PlaneWave::even(oblique()));
    let model = panel.model();
    let search = SearchPanel::new(model.setup(), Fineness::CONVERGED, &layout, TEN_GHZ, &Silent)
        .unwrap()
        .unwrap();

    let weight = |direction, x, y| SpectralWeight { direction, weight: Tangential::new(x, y) };
    let sum = vec![
        weight([0.3, -0.2], C64::ONE, C64::new(0.0, 0.5)),
        weight([-0.7, 0.5], C64::new(0.4, -0.3), C64::ONE),
    ];
    let far_fields = |layout: &Layout| -> Vec<C64> {
        let solution = search.solve(layout, &lit, &mut Starts::default(), &Silent).unwrap();
        let of_illumination = |index: usize| {
            let currents = &solution.field(index).coupled.unwrap().currents;
            sum.iter().map(|own| own.weight.dot(&currents.on_top_face(own.direction))).sum()
        };
        (0..lit.len()).map(of_illumination).collect()
    };

    let starts = &mut Starts::default();
    let solution = search.solve(&layout, &lit, starts, &Silent).unwrap();
    let slopes = solution.slopes(std::slice::from_ref(&sum), starts, &Silent).unwrap();

    // Each side of each level, in cells at the rim and within. Both polarizations count as one vector.
    let error_of = |size: usize| {
        let at = |steps: f64| {
            let mut moved = layout.clone();
            moved[size / 4][size % 4] += steps * STEP_MM;
            Tangential::from_vec(far_fields(&moved))
        };
        let differences =
            ((at(1.0) - at(-1.0)).scale(8.0) - (at(2.0) - at(-2.0))).unscale(12.0 * STEP_MM);
        (Tangential::from_fn(|index, _| slopes.of(0, index)[size]) - differences).norm()
            / differences.norm()
    };
    assert_errors_below(
        "each slope over its own size",
        [0, 5, 18, 23, 24, 29, 42, 47].map(error_of),
        0.01,
    );
}

#[test]
fn a_search_finds_what_a_verdict_does_from_any_start() {
    let (panel, layout) = lossy_panel();
    let lit = panel.lit_by(&PlaneWave::even(oblique()));
    let model = panel.model();
    let search = SearchPanel::new(
        model.setup(),
        Fineness::for_cells(layout.len()),
        &layout,
        TEN_GHZ,
        &Silent,
    )
    .unwrap()
    .unwrap();
    let verdict = solve(&panel, &layout, &lit);

    // The second solve starts from the currents of quite another layout.
    let other = random_layout(&panel.aperture, &[[3.0, 9.5]; 4], 4);
    let starts = &mut Starts::default();
    search.solve(&other, &lit, starts, &Silent).unwrap();
    let solution = search.solve(&layout, &lit, starts, &Silent).unwrap();

    let error = |index: usize| {
        difference(&solution.field(index).reflected, &verdict[index].reflected, &lit[index])
    };
    assert_errors_below("the cells' reflected fields", [0, 1].map(error), 0.02);
}
