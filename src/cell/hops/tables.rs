//! HOPS against published tables of efficiencies.

use super::tests::{by_fields, medium, orders_by, wavelength};
use super::{field, transformed};
use crate::cell::examples::surface_cell;
use crate::cell::{Order, Profile, Surface};
use crate::math::C64;
use crate::media::{Base, Incidence, Layer};
use std::f64::consts::TAU;

/// The TE and TM efficiencies of one order.
fn efficiencies(
    orders: &[Order],
    indices: [i32; 2],
    transmitted: bool,
    [theta, phi]: [f64; 2],
) -> [f64; 2] {
    orders
        .iter()
        .find(|order| (order.indices, order.transmitted) == (indices, transmitted))
        .unwrap()
        .efficiencies(theta, phi)
}

const DEPTHS: [f64; 10] = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0];

#[test]
fn bruno_and_reitich_tables_1_and_3() {
    let conductor = [
        [0.018810, 0.059691, 0.842996],
        [0.063551, 0.192968, 0.486961],
        [0.110711, 0.308565, 0.161448],
        [0.139786, 0.342547, 0.035335],
        [0.134627, 0.283651, 0.163443],
        [0.089612, 0.168376, 0.484016],
        [0.036325, 0.068458, 0.790359],
        [0.035293, 0.033719, 0.862052],
        [0.097266, 0.040570, 0.727476],
        [0.180165, 0.048574, 0.557739],
    ];
    let dielectric = [
        [3.27740e-3, 3.72963e-3, 9.62746e-2],
        [1.04422e-2, 1.18396e-2, 6.17586e-2],
        [1.59870e-2, 1.82072e-2, 2.77715e-2],
        [1.62416e-2, 1.90710e-2, 7.76777e-3],
    ];
    for (base, table) in [(Base::Ground, &conductor[..]), (medium(2.0.into()), &dielectric)] {
        let found = by_fields(
            &surface_cell([1.0; 2], base, Profile::bisinusoid()),
            wavelength(0.83),
            Incidence::NORMAL,
            28,
            &DEPTHS,
        );
        for (orders, row) in found.iter().zip(table) {
            for (indices, expected) in [[-1, 0], [0, -1], [0, 0]].into_iter().zip(row) {
                let error = (efficiencies(orders, indices, false, [0.0; 2])[0] - expected).abs();
                assert!(
                    error < if base == Base::Ground { 2e-6 } else { 1e-5 * expected },
                    "{expected}: {error}"
                );
            }
        }
    }
}

#[test]
fn bruno_and_reitich_tables_2_and_4() {
    let found = by_fields(
        &surface_cell([1.0; 2], Base::Ground, Profile::bisinusoid()),
        wavelength(0.4368),
        Incidence::NORMAL,
        36,
        &DEPTHS,
    );
    for (orders, expected) in
        found.iter().zip([0.583991, 0.086946, 0.000351, 0.006391, 0.065342, 0.087383])
    {
        assert!((orders[0].efficiencies(0.0, 0.0)[0] - expected).abs() < 2e-6, "{expected}");
    }
    let gold = surface_cell([0.62; 2], medium(C64::new(0.142, 3.374)), Profile::bisinusoid());
    let shallow = by_fields(&gold, wavelength(0.65), Incidence::NORMAL, 32, &[0.055, 0.070]);
    for (orders, expected) in shallow.iter().zip([0.0227882361334896, 0.0226057359874253]) {
        assert!((orders[0].efficiencies(0.0, 0.0)[0] - expected).abs() < 1e-12, "{expected}");
    }
    // The deep column is of approximants in double precision, whose rounding stalls them at three digits.
    for (order, expected, tolerance) in
        [(12, 0.84146746, 1e-6), (16, 0.84202623, 5e-4), (32, 0.84197398, 5e-4)]
    {
        let found = orders_by(&gold, wavelength(0.65), Incidence::NORMAL, &[0.5], |problem| {
            field::expand(problem, C64::from(TAU / 0.65), order)
        });
        let found = found[0][0].efficiencies(0.0, 0.0)[0];
        assert!((found - expected).abs() < tolerance, "{order}: {found}");
    }
}

#[test]
fn the_oblique_pyramid_grating_has_the_efficiencies_of_brauer_and_bryngdahl() {
    let places: Vec<f64> = (0..256).map(|i| f64::from(i) / 256.0 - 0.5).collect();
    let heights: Vec<f64> = places
        .iter()
        .flat_map(|x| places.iter().map(move |y| 1.0 - 2.0 * x.abs().max(y.abs())))
        .collect();
    let cell = surface_cell(
        [1.5, 1.0],
        medium(1.5.into()),
        Profile::from_samples(&[places.clone(), places], &heights, 7),
    );
    let (frequency, incidence) = (wavelength(1.533), Incidence::from_degrees(30.0, 45.0));
    let orders = orders_by(&cell, frequency, incidence, &[0.25], |problem| {
        field::expand(problem, C64::from(frequency.wavenumber()), 12)
    });
    for (indices, transmitted, expected) in [
        ([-1, 0], false, 0.00246),
        ([0, 0], false, 0.01951),
        ([-1, -1], true, 0.00086),
        ([0, -1], true, 0.00679),
        ([-1, 0], true, 0.00294),
        ([0, 0], true, 0.96472),
        ([1, 0], true, 0.00280),
    ] {
        let found = efficiencies(&orders[0], indices, transmitted, [30.0, 45.0])[1];
        assert!((found - expected).abs() < 2e-4, "{indices:?}: {found}");
    }
}

#[test]
fn two_rippled_interfaces_give_the_known_efficiencies_by_both_forms() {
    let mut cell = surface_cell(
        [TAU; 2],
        medium((3.5 / 1.5).into()),
        Profile::from_terms([([1, 0], [0.0, 1.0])]),
    );
    cell.stack.layers.push(Layer {
        thickness_mm: 1.0,
        eps_r: (2.5_f64 / 1.5).powi(2),
        tan_delta: 0.0,
    });
    cell.relief.surfaces.push(Surface { interface: 1, ..cell.relief.surfaces[0].clone() });
    let angles = [(0.1_f64 / 1.5).asin().to_degrees(), 0.0];
    let (frequency, incidence) = (wavelength(TAU / 1.5), Incidence::from_degrees(angles[0], 0.0));
    for orders in [
        by_fields(&cell, frequency, incidence, 20, &[0.1]),
        orders_by(&cell, frequency, incidence, &[0.1], |problem| {
            transformed::expand(problem, 1.5, 20)
        }),
    ] {
        for (m, transmitted, expected) in [
            (-1, false, [0.0021589974, 0.0023632857]),
            (0, false, [0.1064343936, 0.1043164624]),
            (1, false, [0.0020101104, 0.0018207240]),
            (0, true, [0.8694339872, 0.8769287144]),
        ] {
            let found = efficiencies(&orders[0], [m, 0], transmitted, angles);
            assert!(
                (0..2).all(|wave| (found[wave] - expected[wave]).abs() < 2e-10),
                "{m}: {found:?}"
            );
        }
    }
}
