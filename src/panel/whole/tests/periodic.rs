//! Panels that repeat, against the cell solver's infinite array.
//!
//! An infinite array takes each wavevector by itself. So under a tapered wave, the spectrum of its field
//! at a Floquet order is exactly that order's amplitude times the sum of the taper. A finite panel differs
//! only by the currents that would have run past its rim, and they are few if the taper is deep.

use super::{oblique, offset_rectangles, one_patch, solve};
use crate::cell::examples::{cell, shaped};
use crate::cell::{Accuracy, Element, ElementCell, Matrix, Method, Settings, largest_entry};
use crate::geometry::{Measure, Shape};
use crate::math::{C64, assert_errors_below};
use crate::media::{Base, Incidence};
use crate::panel::testing::{NICHROME, Panel, PlaneWave, TEN_GHZ, at_accuracy, film, rectangles};
use crate::panel::{Layout, LocalPeriodicity, PanelField, PanelModel, PowerSinks, Tangential};
use crate::progress::Silent;

/// The columns and rows of a panel under a tapered wave.
const COUNTS: [usize; 2] = [16, 16];

/// The amplitude of the order that leaves along a `direction`, under a `wave` in x and in y polarization.
fn order(panel: &Panel, wave: PlaneWave, fields: &[PanelField], direction: [f64; 2]) -> Matrix {
    let sites = &panel.aperture.sites;
    let area_mm2 = panel.aperture.lattice.cell_area_mm2();
    let k0 = TEN_GHZ.wavenumber();

    // A cell's own plane wave has the spectrum of a rectangle, about the specular direction.
    let tilt = [direction[0] - wave.incidence.u, direction[1] - wave.incidence.v];
    let of_cell = |axis: usize| {
        let phase = k0 * tilt[axis] * panel.aperture.lattice.period_mm[axis] / 2.0;
        if phase == 0.0 { 1.0 } else { phase.sin() / phase }
    };

    let spectrum = |field: &PanelField| {
        let mut sum = Tangential::zeros();
        for (site, wave) in sites.iter().zip(field.plane_waves()) {
            let [x, y] = site.centre_mm;
            sum += wave * C64::cis(k0 * (direction[0] * x + direction[1] * y));
        }
        let currents = field.coupled.as_ref().map(|own| own.currents.on_top_face(direction));
        sum.scale(area_mm2 * of_cell(0) * of_cell(1)) + currents.unwrap_or_default()
    };
    let lit_area_mm2: f64 = sites.iter().map(|site| wave.taper(site.centre_mm) * area_mm2).sum();
    Matrix::from_columns(&[spectrum(&fields[0]), spectrum(&fields[1])]).unscale(lit_area_mm2)
}

/// How far a uniform panel under a tapered wave is from the cell solver's S with some `reference` settings.
fn error_of_uniform(panel: &Panel, values: &[f64], reference: Settings) -> f64 {
    let wave = PlaneWave::tapered(oblique(), &panel.aperture);
    let fields = solve(panel, &panel.uniform(values), &panel.lit_by(&wave));
    let found = order(panel, wave, &fields, [wave.incidence.u, wave.incidence.v]);

    let solver = Panel::new(panel.cell.clone(), [1, 1], reference).solver;
    let expected = solver.at_frequency(TEN_GHZ).reflect(oblique(), values).s;
    largest_entry(&(found - expected))
}

#[track_caller]
fn assert_uniform_panel(check: &str, cell: ElementCell, values: &[f64], limit: f64) {
    let panel = Panel::new(cell, COUNTS, Settings::default());
    let error = error_of_uniform(&panel, values, at_accuracy(Accuracy::Fine));
    assert_errors_below(&format!("uniform panel, {check}"), [error], limit);
}

#[test]
fn the_middle_of_a_uniform_panel_tends_to_the_infinite_array() {
    // Waves from the rim reach the middle with any phase, so the error does not fall at every step. Near
    // a resonance they are far stronger, and the tests below taper the wave to be rid of them.
    let cell = rectangles([15.0; 2], &[(4.0, 1.05, 0.002)], &[1]);
    let values = [9.0, 8.0];
    let errors = [3, 9, 25].map(|side| {
        let panel = Panel::new(cell.clone(), [side; 2], Settings::default());
        let lit = panel.lit_by(&PlaneWave::even(oblique()));
        let fields = solve(&panel, &panel.uniform(&values), &lit);

        let middle = [0, 1].map(|index| fields[index].reflected[side * side / 2]);
        let expected = panel.solver.at_frequency(TEN_GHZ).reflect(oblique(), &values).s;
        largest_entry(&(Matrix::from_columns(&middle) - expected))
    });

    println!("the middle of 3, 9 and 25 cells a side: {errors:.4?}");
    assert!(errors[2] < errors[0].min(errors[1]) / 10.0, "{errors:?}");
    assert_errors_below("the middle of 25 cells a side", [errors[2]], 0.01);
}

#[test]
fn on_the_same_basis_a_uniform_panel_is_the_sum_over_harmonics() {
    // This reference has no Gaussians, so it also holds the block of a patch with itself.
    let settings =
        Settings { method: Some(Method::Spectral), accuracy: Accuracy::Fine, basis_order: Some(4) };
    let error = error_of_uniform(&Panel::new(one_patch(), COUNTS, settings), &[8.0, 7.4], settings);
    assert_errors_below("uniform panel, on the plain basis", [error], 1e-3);
}

#[test]
fn a_uniform_panel_of_one_patch_reflects_as_its_cell_does() {
    assert_uniform_panel("one patch", one_patch(), &[8.0, 7.4], 1e-3);
}

#[test]
fn so_does_one_of_offset_rectangles_on_a_triangular_lattice() {
    assert_uniform_panel("offset rectangles", offset_rectangles(), &[8.0, 7.0, 9.0, 6.0], 2.2e-3);
}

#[test]
fn so_does_one_without_a_ground() {
    let mut cell = one_patch();
    cell.background.stack.base = Base::AIR;
    assert_uniform_panel("in air", cell.clone(), &[10.0, 8.0], 2e-4);

    cell.background.stack.base = Base::HalfSpace(4.0.into());
    assert_uniform_panel("on a half space", cell, &[10.0, 8.0], 3e-3);
}

/// Cells that absorb in each way, with their names.
fn absorbing_cells() -> [(&'static str, ElementCell); 3] {
    let lossy = || rectangles([12.0; 2], &[(2.0, 2.6, 0.01), (0.5, 2.0, 0.01)], &[1]);
    let [mut metal, mut covered, mut resistive] = [lossy(), lossy(), lossy()];
    metal.background.stack.metal = Some(NICHROME);
    covered.background.stack.films = vec![film(2, 2000.0)];
    resistive.background.stack.metal = Some(NICHROME);
    resistive.elements[0].sheet_ohm = 10.0;
    [("real metal", metal), ("a film", covered), ("a resistive sheet", resistive)]
}

#[test]
fn so_does_one_that_absorbs() {
    for ((check, cell), limit) in absorbing_cells().into_iter().zip([1e-3, 6e-4, 6e-3]) {
        assert_uniform_panel(check, cell, &[7.6, 7.0], limit);
    }
}

#[test]
fn so_does_one_of_rings_on_rooftops() {
    let ring = Shape::RoundRing { width: Measure::Fixed(0.8), gaps: 0, gap_deg: 0.0 };
    let mut cell = shaped(cell([12.0; 2], &[(3.0, 2.2, 0.002)], &[1]), &ring);
    cell.background.stack.metal = Some(NICHROME);
    let panel = Panel::new(cell, [12, 12], Settings::default());

    // Most of this error is the mesh's: the cell solver moves by 0.016 from `standard` to `fine`.
    let error = error_of_uniform(&panel, &[8.2], at_accuracy(Accuracy::Fine));
    assert_errors_below("uniform panel, rings", [error], 0.04);
}

#[test]
fn a_uniform_panel_absorbs_and_transmits_as_its_cell_does() {
    let mut open = absorbing_cells()[0].1.clone();
    open.background.stack.base = Base::HalfSpace(2.0.into());

    let mut errors = Vec::new();
    for (check, cell) in absorbing_cells().into_iter().chain([("no ground", open)]) {
        let panel = Panel::new(cell, COUNTS, Settings::default());
        let layout = panel.uniform(&[7.6, 7.0]);

        // Power is a mean over the wave's spread of directions, so a wider wave is the better here.
        let waists_mm = panel.aperture.size_mm().map(|size_mm| size_mm / 2.5);
        let lit = panel.lit_by(&PlaneWave { incidence: oblique(), waists_mm });

        let whole = panel.model();
        let found = whole.solve(&layout, &lit, &Silent).unwrap().response.sinks(&Silent);
        let local = LocalPeriodicity::new(&panel.cell, &*panel.solver);
        let Ok(expected) = local.solve(&layout, &lit, &Silent);

        for ((found, expected), lit) in found.iter().zip(expected.response.sinks(&Silent)).zip(&lit)
        {
            let [found, expected] = [*found, expected].map(|sinks| {
                let PowerSinks { dielectric, conductor, surface_wave, transmitted } = sinks;
                [dielectric, conductor, surface_wave, transmitted].map(|own| own / lit.power())
            });
            println!("{check}: {found:.4?} against {expected:.4?}");
            errors.extend(found.iter().zip(expected).map(|(found, expected)| found - expected));
        }
    }
    assert_errors_below("the sinks of a uniform panel", errors, 0.017);
}

#[test]
fn a_periodic_deflector_has_the_orders_of_its_supercell_and_local_periodicity_does_not() {
    // Three cells reflect about 120° apart, which sends a normal wave to 56°.
    let sides_mm = [[4.0, 4.0], [7.9, 7.9], [9.4, 9.4]];
    let panel = Panel::new(one_patch(), [33, 16], Settings::default());
    let layout: Layout =
        panel.aperture.sites.iter().map(|site| sides_mm[site.index[0] % 3].to_vec()).collect();

    // The middle column, which is at the origin, has the second of the three sizes.
    let mut supercell = one_patch();
    supercell.background.lattice.period_mm[0] *= 3.0;
    let shifted = |x_mm| Element { offset_mm: [x_mm, 0.0], ..supercell.elements[0].clone() };
    supercell.elements = [-12.0, 0.0, 12.0].map(shifted).into();

    let incidence = Incidence::from_degrees(3.0, 60.0);
    let solver = Panel::new(supercell, [1, 1], at_accuracy(Accuracy::Fine)).solver;
    let expected =
        solver.at_frequency(TEN_GHZ).scatter(incidence, sides_mm.as_flattened()).unwrap();
    assert_eq!(expected.orders.len(), 3);

    let wave = PlaneWave::tapered(incidence, &panel.aperture);
    let lit = panel.lit_by(&wave);
    let error = |fields: &[PanelField]| {
        let orders = expected.orders.iter();
        let errors = orders.map(|own| order(&panel, wave, fields, own.direction) - own.fields);
        errors.map(|error| largest_entry(&error)).fold(0.0, f64::max)
    };

    let local = LocalPeriodicity::new(&panel.cell, &*panel.solver);
    let Ok(local) = local.solve(&layout, &lit, &Silent);
    let local_error = error(&[0, 1].map(|index| local.response.field(index)));
    println!("the deflector's orders under local periodicity: {local_error:.2}");

    assert_errors_below("the deflector's orders", [error(&solve(&panel, &layout, &lit))], 0.017);
    assert!(local_error > 0.2, "{local_error}");
}
