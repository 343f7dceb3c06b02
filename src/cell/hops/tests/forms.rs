//! The forms of expansion against each other, and slopes against differences.

use super::{Grating, assert_covered, conductor, half_space, solver, wavelength};
use crate::cell::examples::{rough_profile, surface_cell};
use crate::cell::hops::refinement::{Form, Refinement};
use crate::cell::orders::largest_difference;
use crate::cell::{
    Accuracy, Anchor, Case, Profile, Surface, WantedOrders, largest_entry, solve_cases,
};
use crate::math::{C64, assert_errors_below, linspace};
use crate::media::{Base, Incidence, Layer};
use crate::progress::Silent;
use crate::seeded;
use proptest::prelude::*;
use std::f64::consts::TAU;

#[test]
fn the_transformed_form_wins_on_a_rough_profile_and_is_chosen_there() {
    let cell = surface_cell([1.0, 0.2], Base::Ground, rough_profile());
    let grating = Grating::at_normal_incidence(&cell, 0.4368);

    // The efficiency is from a separate program of our own.
    let reference = grating.with_31_digits(64);
    let [efficiency, _] = grating.orders(&reference, 0.2)[0].efficiencies(0.0, 0.0);
    assert_errors_below("rough profile, 31 digits", [(efficiency - 0.024609223).abs()], 5e-10);

    let exact = |depth_mm: f64| grating.orders(&reference, depth_mm)[0].fields;
    let [plain, transformed] = [grating.in_double_precision(48), grating.transformed(48)]
        .map(|expansion| largest_entry(&(grating.orders(&expansion, 0.3)[0].fields - exact(0.3))));
    // The first error is all rounding, so its limit leaves more room.
    assert_errors_below("rough profile, Field Expansions", [plain], 1e-5);
    assert_errors_below("rough profile, transformed", [transformed], 1e-7);
    assert!(transformed < plain / 30.0);

    let refinement = Refinement::new(grating.illuminated(WantedOrders::Specular));
    let depths_mm = (1..=16).map(|step| 0.025 * f64::from(step));
    let forms: Vec<_> = depths_mm.clone().map(|mm| refinement.form_chosen_at(mm)).collect();
    assert_eq!(forms[0], Some(Form::Field));
    assert!(forms.contains(&Some(Form::Transformed)), "{forms:?}");

    // The reference is judged by an expansion of a lower order.
    let rougher = grating.with_31_digits(56);
    for depth_mm in depths_mm {
        let found = refinement.solve(depth_mm).scattering.specular();
        let error = largest_entry(&(found.s - exact(depth_mm)));
        let spread = grating.orders(&rougher, depth_mm)[0].fields - exact(depth_mm);
        let row = format!("rough profile, depth {depth_mm:.3}");
        assert_covered(&row, error, found.error, largest_entry(&spread).max(ROUNDING));
    }
}

/// No value in double precision is a reference to better than this.
const ROUNDING: f64 = 1e-14;

/// A profile of three terms, which takes their amplitudes cyclically from the `first` on.
fn three_terms(amplitudes: &[[f64; 2]], first: usize) -> Profile {
    let amplitudes = amplitudes.iter().copied().cycle().skip(first);
    Profile::from_terms([[1, 0], [0, 1], [1, -1]].into_iter().zip(amplitudes))
}

proptest! {
    #![proptest_config(seeded(10))]
    #[test]
    fn both_forms_agree_and_conserve_power_on_any_lossless_relief(
        layers in prop::collection::vec((0.15..0.5, 1.0..4.0), 0..3),
        grounded in any::<bool>(),
        theta_deg in 0.0..60.0,
        phi_deg in 0.0..360.0,
        amplitudes in prop::collection::vec([-0.3..0.3, -0.3..0.3], 3),
    ) {
        let base = if grounded { Base::Ground } else { half_space(1.4) };
        let mut cell = surface_cell([0.9, 0.7], base, three_terms(&amplitudes, 0));
        for (interface, (thickness_mm, eps_r)) in (1..).zip(layers) {
            let profile = Profile { mean: 0.2, ..three_terms(&amplitudes, interface) };
            cell.stack.layers.push(Layer { thickness_mm, eps_r, tan_delta: 0.0 });
            cell.relief.surfaces.push(Surface { interface, profile });
        }

        let incidence = Incidence::from_degrees(theta_deg, phi_deg);
        let grating = Grating { cell: &cell, frequency: wavelength(1.0), incidence };
        let by_fields = grating.orders(&grating.with_31_digits(10), 0.02);
        let transformed = grating.orders(&grating.transformed(10), 0.02);
        assert_errors_below("both forms", [largest_difference(&by_fields, &transformed)], 1e-13);

        let power = |wave: usize| -> f64 {
            by_fields.iter().map(|order| order.efficiencies(theta_deg, phi_deg)[wave]).sum()
        };
        assert_errors_below("balance of power", [0, 1].map(|wave| (power(wave) - 1.0).abs()), 1e-7);
    }
}

#[test]
fn slopes_in_depth_match_finite_differences() {
    const DEPTH_MM: f64 = 0.21;
    const STEP_MM: f64 = 1e-5;
    let incidence = Incidence::from_degrees(20.0, 30.0);

    // The mean height is outside the series of the bare surface, and within that of the covered one.
    let bare = conductor(0.6, Profile::bisinusoid(), Anchor::Crests);
    let mut covered = conductor(0.5, Profile::bisinusoid(), Anchor::Crests);
    covered.stack.layers.push(Layer { thickness_mm: 0.05, eps_r: 2.7, tan_delta: 0.01 });

    for cell in [bare, covered] {
        let solver = solver(&cell, Accuracy::Standard);
        let solver = solver.at_frequency(wavelength(1.0));

        let below = solver.reflect_unchecked(incidence, &[DEPTH_MM - STEP_MM]);
        let above = solver.reflect_unchecked(incidence, &[DEPTH_MM + STEP_MM]);
        let difference = (above - below).unscale(2.0 * STEP_MM);
        let slope = solver.linearize(incidence, &[DEPTH_MM]).slopes[0];
        assert_errors_below("slope in depth", [largest_entry(&(difference - slope))], 5e-7);
    }
}

/// The grating is that of Nicholls 2017, section 5.4.
#[test]
fn a_joint_expansion_serves_a_band_on_both_sides_of_a_wood_anomaly() {
    let cosine = Profile::from_terms([([1, 0], [1.0, 0.0])]);
    let solver = solver(&surface_cell([TAU, 1.0], half_space(1.1), cosine), Accuracy::Fine);
    let incidence = Incidence::from_degrees(5.0, 20.0);
    let cases: Vec<Case> = linspace(0.7, 1.7, 3000)
        .map(|k0| Case { frequency: wavelength(TAU / k0), incidence, values: &[0.2] })
        .collect();

    // Most frequencies are served together, and those next to an anomaly are not.
    let groups: Vec<&[Case]> = cases.chunks(1).collect();
    let swept = solver.sweep(&groups, &Silent);
    let served = swept.iter().flatten().count();
    assert!(swept[0].is_some());
    assert!((1500..3000).contains(&served), "{served}");

    let mut errors = Vec::new();
    for (case, found) in cases.iter().zip(solve_cases(&*solver, &cases, &Silent)).step_by(29) {
        let alone = solver.at_frequency(case.frequency).reflect(incidence, case.values);
        let error = largest_entry(&(found.s - alone.s));
        let row = format!("band, {}", case.frequency);
        assert_covered(&row, error, found.error, alone.error.max(ROUNDING));
        errors.push(error);
    }
    assert_errors_below("band against single frequencies", errors, 1e-12);

    // A separate program of our own gives H at 1.1 times his central frequency, to ten decimals.
    // The reflection of E is its negative, and has the other time factor.
    let found = solver.at_frequency(wavelength(TAU / 1.65)).reflect(Incidence::NORMAL, &[0.2]);
    let error = (found.s.m11 + C64::new(0.0424861862, 2.2921e-6)).norm();
    assert_errors_below("Nicholls's grating", [error], 8e-11);
    assert_covered("Nicholls's grating", error, found.error, 7.1e-11);
}
