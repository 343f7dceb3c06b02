//! A change in a few cells, against fresh fills and solves of the whole panel.

use super::{oblique, offset_rectangles};
use crate::cell::Settings;
use crate::math::gmres::Vector;
use crate::math::single::C32;
use crate::math::{C64, assert_errors_below};
use crate::panel::testing::{Panel, PlaneWave, TEN_GHZ, random_layout};
use crate::panel::{
    CellWindow, DrivenPanel, Fineness, LastSolve, Layout, PanelSetup, SearchPanel, SpectralWeight,
    Starts, Tangential, WithSlopes,
};
use crate::progress::Silent;

/// The greatest side of any patch. The patches resonate well under it.
const LARGEST_MM: f64 = 9.5;

/// Where the far field is read.
const DIRECTION: [f64; 2] = [0.3, -0.2];

/// A panel of two levels of unlike patches, with its layout.
fn random_panel(counts: [usize; 2]) -> (Panel, Layout) {
    let panel = Panel::new(offset_rectangles(), counts, Settings::default());
    let layout = random_layout(&panel.aperture, &[[6.0, LARGEST_MM]; 4], 3);
    (panel, layout)
}

/// A search whose own solves leave no residual to speak of.
fn search<'a>(panel: &'a Panel, layout: &Layout) -> SearchPanel<'a> {
    let setup = PanelSetup::new(&panel.cell, &panel.aperture, panel.settings, usize::MAX).unwrap();
    let fineness = Fineness { residual: 1e-4, ..Fineness::for_cells(layout.len()) };
    SearchPanel::new(&setup, fineness, layout, TEN_GHZ, &Silent).unwrap().unwrap()
}

/// Lit in both polarizations, and read in both components.
fn driven<'a>(panel: &Panel, search: &'a SearchPanel) -> DrivenPanel<'a> {
    let sum = |axis| {
        vec![SpectralWeight { direction: DIRECTION, weight: Tangential::ith(axis, C64::ONE) }]
    };
    let illuminations = panel.lit_by(&PlaneWave::even(oblique()));
    DrivenPanel::new(search, vec![LARGEST_MM; 4], illuminations, vec![sum(0), sum(1)]).unwrap()
}

/// The errors of some foreseen changes in the far field, each over the true change.
#[derive(Default)]
struct Errors {
    of_slopes: Vec<f64>,
    of_one_ring: Vec<f64>,
    of_all_rings: Vec<f64>,
}

/// Those for large changes of one `cell`: to a speck, to the largest, and of one patch alone.
fn errors(counts: [usize; 2], cell: usize) -> Errors {
    let (panel, layout) = random_panel(counts);
    let search = search(&panel, &layout);
    let driven = driven(&panel, &search);
    let solution =
        driven.solve(&layout, &mut LastSolve::default(), WithSlopes::Yes, &Silent).unwrap();
    let slopes = solution.slopes.unwrap();
    let windows = [1, 9].map(|rings| CellWindow::new(&solution.snapshot, cell, rings).unwrap());

    let solve_afresh = |values: &[f64]| {
        let mut changed = layout.clone();
        changed[cell] = values.to_vec();
        let solved =
            search.solve(&changed, &driven.illuminations, &mut Starts::default(), &Silent).unwrap();
        [0, 1].map(|lit| solved.field(lit).coupled.unwrap().currents.on_top_face(DIRECTION))
    };
    let own = &layout[cell];
    let before = solve_afresh(own);

    let mut errors = Errors::default();
    for values in [[0.11; 4], [LARGEST_MM; 4], [own[0], own[1], 5.0, LARGEST_MM]] {
        let after = solve_afresh(&values);
        let error = |foreseen: &dyn Fn(usize, usize) -> C64| {
            let changes = [0, 1].map(|lit| after[lit] - before[lit]);
            let missed =
                |lit: usize| Tangential::from_fn(|sum, _| foreseen(sum, lit)) - changes[lit];
            missed(0).norm().hypot(missed(1).norm()) / changes[0].norm().hypot(changes[1].norm())
        };

        let [one_ring, all_rings] = windows.each_ref().map(|window| {
            let present = window.trial(own, None).unwrap();
            let trial = window.trial(&values, Some(&present)).unwrap();
            error(&|sum, lit| trial.change_from(&present, sum, lit))
        });
        errors.of_one_ring.push(one_ring);
        errors.of_all_rings.push(all_rings);
        errors.of_slopes.push(error(&|sum, lit| {
            (0..4)
                .map(|size| slopes.of(sum, lit)[4 * cell + size] * (values[size] - own[size]))
                .sum()
        }));
    }
    errors
}

#[test]
fn a_window_foresees_a_large_change_that_slopes_cannot() {
    let Errors { of_slopes, of_one_ring, of_all_rings } = errors([5, 5], 12);
    let against_slopes = of_one_ring.iter().zip(of_slopes).map(|(window, slopes)| window / slopes);
    assert_errors_below("a window's error over that of the slopes", against_slopes, 0.45);
    assert_errors_below("a large change, in a window of one ring", of_one_ring, 0.55);
    assert_errors_below("the same in a window that holds the panel", of_all_rings, 0.03);
}

#[test]
fn a_cell_with_no_neighbours_has_a_window_too() {
    assert_errors_below("a large change of a lone cell", errors([1, 1], 0).of_one_ring, 0.006);
}

#[test]
fn a_refilled_system_is_a_fresh_one_to_the_bit() {
    let (panel, layout) = random_panel([10, 6]);
    let search = search(&panel, &layout);
    let driven = driven(&panel, &search);
    let mut last = LastSolve::default();
    driven.solve(&layout, &mut last, WithSlopes::No, &Silent).unwrap();

    // One cell leaves the reach of its neighbours, and one on the rim of two groups grows.
    let mut changed = layout.clone();
    changed[11] = vec![0.11; 4];
    changed[24] = vec![LARGEST_MM; 4];
    let systems = [last, LastSolve::default()]
        .map(|mut last| driven.system(&changed, &mut last, &Silent).unwrap());

    let mut rng = fastrand::Rng::with_seed(4);
    let unknowns = 0..systems[0].expansion.unknowns();
    let vector: Vector = unknowns.map(|_| C32::new(rng.f32() - 0.5, rng.f32() - 0.5)).collect();
    let [refilled, fresh] =
        systems.map(|system| [system.apply(&[&vector]), system.precondition(&[&vector])]);
    assert!(refilled == fresh);
}
