//! Real conductors, resistive sheets and films, against closed forms and across the solvers.

use super::{
    Comparison, TEN_GHZ, assert_agreement, free_standing, oblique, rectangles, scatter, solver,
};
use crate::cell::{Accuracy, Element, ElementCell, Matrix, Method, Order, largest_entry};
use crate::geometry::Shape;
use crate::math::{C64, J, assert_errors_below};
use crate::media::{Base, Conductor, FREE_SPACE_OHM, Film, Frequency, Incidence};
use nalgebra::{Matrix2, Vector2};
use rayon::prelude::*;

const COPPER: Conductor =
    Conductor { siemens_per_m: 5.8e7, roughness_mm: 0.0, thickness_mm: 0.018, dissipates: true };

/// Copper's skin depth at 10 GHz, √(2/ωμσ).
const SKIN_DEPTH_MM: f64 = 6.61e-4;

/// Copper's surface resistance at 10 GHz, 1/σδ.
const SURFACE_RESISTANCE_OHM: f64 = 0.02609;

/// The solvers that `split` is compared with.
const OTHER_METHODS: [Method; 3] = [Method::Hybrid, Method::Spectral, Method::Rooftop];

/// The thickness of the substrate under a copper patch, and the sides at which that resonates.
const SUBSTRATE_MM: f64 = 0.8;
const RESONANT_SIDES_MM: [f64; 2] = [9.3; 2];

/// A copper patch over a copper ground, on a substrate with no loss.
fn copper_patch() -> ElementCell {
    let mut cell = rectangles([15.0; 2], &[(SUBSTRATE_MM, 2.2, 0.0)], &[1]);
    cell.background.stack.metal = Some(COPPER);
    cell
}

/// The share of an x-polarized wave that a grounded cell absorbs, at normal incidence.
fn absorbed(cell: &ElementCell, method: Method, values: &[f64]) -> f64 {
    1.0 - scatter(cell, method, Incidence::NORMAL, values).orders[0].fields[0].norm_sqr()
}

#[test]
fn every_solver_agrees_on_the_loss_of_a_copper_patch() {
    let cell = copper_patch();
    let by_split = absorbed(&cell, Method::Split, &RESONANT_SIDES_MM);

    // `split` has a faster path for S alone than for all the orders.
    let split = solver(&cell, Method::Split, Accuracy::Standard);
    let alone = split.at_frequency(TEN_GHZ).reflect(Incidence::NORMAL, &RESONANT_SIDES_MM);
    assert_errors_below("copper, S alone", [1.0 - alone.s[0].norm_sqr() - by_split], 6e-6);

    for (method, limit) in OTHER_METHODS.into_iter().zip([4e-4, 4e-4, 0.025]) {
        let found = absorbed(&cell, method, &RESONANT_SIDES_MM);
        assert_errors_below(
            &format!("copper by {method:?}, relative"),
            [found / by_split - 1.0],
            limit,
        );
    }
}

#[test]
fn a_copper_patch_loses_about_what_a_cavity_does() {
    let cell = copper_patch();
    let fine = solver(&cell, Method::Split, Accuracy::Fine);
    let [below, above] = [9.99, 10.01].map(|ghz| {
        let solver = fine.at_frequency(Frequency::from_ghz(ghz));
        solver.reflect(Incidence::NORMAL, &RESONANT_SIDES_MM).s[0]
    });

    // At a resonance the phase falls by 4 Q_radiation for each unit of relative frequency, and
    // 4 Q_radiation / Q_conductor is absorbed. A cavity's Q_conductor is its height over the skin
    // depth.
    let four_q_radiation = (below / above).arg() / 0.002;
    let expected = four_q_radiation * SKIN_DEPTH_MM / SUBSTRATE_MM;
    let found = absorbed(&cell, Method::Split, &RESONANT_SIDES_MM);
    assert_errors_below("cavity, relative", [found / expected - 1.0], 0.17);
}

#[test]
fn a_copper_ground_absorbs_four_times_its_resistance_and_twice_that_when_very_rough() {
    let mut cell = rectangles([10.0; 2], &[(2.0, 1.0, 0.0)], &[]);
    for (roughness_mm, factor) in [(0.0, 1.0), (0.05, 2.0)] {
        cell.background.stack.metal = Some(Conductor { roughness_mm, ..COPPER });
        let expected = 4.0 * factor * SURFACE_RESISTANCE_OHM / FREE_SPACE_OHM;
        let found = absorbed(&cell, Method::Split, &[]);
        assert_errors_below("copper ground, relative", [found / expected - 1.0], 7e-4);
    }
}

#[test]
fn every_solver_agrees_on_a_resistive_patch() {
    let mut cell = free_standing([20.0; 2], &Shape::Rectangle);
    cell.elements[0].sheet_ohm = 30.0;
    let solve = |method| scatter(&cell, method, Incidence::NORMAL, &[14.0, 10.0]);

    let split = solve(Method::Split);
    let comparisons = OTHER_METHODS
        .into_par_iter()
        .map(|method| Comparison::between(format!("{method:?}"), &solve(method), &split));
    assert_agreement("resistive patch", &comparisons.collect::<Vec<_>>(), 0.008);
}

#[test]
fn split_and_rooftop_agree_on_a_dipole_of_any_resistance() {
    let comparisons = [0.03, 0.3, 1.0, 10.0].into_par_iter().map(|sheet_ohm| {
        let mut cell = rectangles([14.0; 2], &[(3.0, 2.2, 0.0)], &[1]);
        cell.elements[0].sheet_ohm = sheet_ohm;
        let solve = |method| scatter(&cell, method, Incidence::NORMAL, &[10.8, 1.0]);
        let case = format!("{sheet_ohm} Ω");
        Comparison::between(case, &solve(Method::Split), &solve(Method::Rooftop))
    });
    assert_agreement("resistive dipole", &comparisons.collect::<Vec<_>>(), 0.007);
}

/// The orders that leave a film a quarter of a wavelength above some `base`. The `admittance` is
/// relative to that of free space.
fn film_over(base: Base, admittance: Matrix2<f64>) -> Vec<Order> {
    let mut cell = rectangles([10.0; 2], &[(TEN_GHZ.wavelength_mm() / 4.0, 1.0, 0.0)], &[]);
    cell.background.stack.base = base;
    cell.background.stack.films =
        vec![Film { interface: 1, admittance: admittance.map(C64::from) }];
    scatter(&cell, Method::Split, Incidence::NORMAL, &[]).orders
}

#[test]
fn films_make_a_salisbury_screen_a_plate_and_nothing() {
    for (name, admittance, reflection) in [
        ("Salisbury screen", 1.0, 0.0),
        ("plate", 1e10 * FREE_SPACE_OHM, -1.0),
        ("no film", 0.0, 1.0),
    ] {
        let found = film_over(Base::Ground, Matrix2::identity() * admittance)[0].fields;
        assert_errors_below(
            name,
            [largest_entry(&(found - Matrix::identity().scale(reflection)))],
            1e-11,
        );
    }
}

#[test]
fn a_tensor_film_makes_a_polarizing_grid() {
    let wire = Vector2::new(0.6, 0.8);
    let along_wires = wire * wire.transpose();
    let orders = film_over(Base::AIR, along_wires * 1e8);

    // The field along the wires is reflected. The rest goes on through a quarter of a wavelength.
    let reflected = -along_wires.map(C64::from);
    let transmitted = (Matrix2::identity() - along_wires).map(|part| -J * part);
    assert_errors_below("grid, S", [largest_entry(&(orders[0].fields - reflected))], 3e-8);
    assert_errors_below("grid, T", [largest_entry(&(orders[1].fields - transmitted))], 3e-8);
}

#[test]
fn under_a_patch_a_scalar_film_equals_a_nearly_scalar_tensor_and_a_resistive_screen() {
    let mut cell = rectangles([15.0; 2], &[(3.0, 2.2, 0.0), (1.5, 3.0, 0.0)], &[2]);
    let [scalar, tensor] = [0.0, 1e-6].map(|skew| {
        let admittance = Matrix2::new(2.0, skew, skew, 2.0).map(C64::from);
        cell.background.stack.films = vec![Film { interface: 1, admittance }];
        scatter(&cell, Method::Split, oblique(), &[8.0, 7.0])
    });
    assert_agreement("tensor film", &[Comparison::between("skew", &scalar, &tensor)], 6e-5);

    // A screen needs a slot, so it gets a pinhole.
    cell.background.stack.films.clear();
    cell.elements.push(Element {
        on_layer: 1,
        slot: true,
        sheet_ohm: FREE_SPACE_OHM / 2.0,
        shape: Shape::Disc,
        size_mm: [[0.1; 2]; 2],
        ..cell.elements[0].clone()
    });
    let screen = scatter(&cell, Method::Rooftop, oblique(), &[8.0, 7.0, 0.1]);
    assert_agreement("resistive screen", &[Comparison::between("pinhole", &scalar, &screen)], 3e-4);
}
