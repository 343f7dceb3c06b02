//! The whole reflection matrix of deep conducting surfaces, against Chandezon's method.

use super::{Grating, assert_covered, chandezon, conductor, solver, wavelength};
use crate::cell::hops::SurfaceCell;
use crate::cell::{Accuracy, Anchor, Matrix, Profile, WantedOrders, largest_entry};
use crate::math::{assert_errors_below, wrap};
use crate::media::Incidence;
use rayon::prelude::*;

/// A phase at normal incidence, from a separate program of our own for Chandezon's method.
struct ReferencePhase {
    cell: SurfaceCell,
    depth_mm: f64,
    /// 0 for Sxx and 1 for Syy.
    axis: usize,
    /// For the time factor exp(−iωt).
    phase_deg: f64,
    /// A unit in its last printed place.
    last_place_deg: f64,
}

fn reference_phases() -> Vec<ReferencePhase> {
    let mut references = Vec::new();

    for (period_mm, depth_mm, axis, phase_deg, last_place_deg) in [
        (0.5, 0.25, 1, 135.495721, 1e-6),
        (0.5, 0.25, 0, -144.604233, 1e-6),
        (0.6, 0.30, 0, -113.43456, 1e-5),
        (0.6, 0.54, 0, -13.6938, 1e-4),
    ] {
        let cell = conductor(period_mm, Profile::grooves(), Anchor::Mean);
        references.push(ReferencePhase { cell, depth_mm, axis, phase_deg, last_place_deg });
    }

    // These are the phases gained over a flat plate in the plane of the crests.
    for (period_mm, depth_mm, gained_deg) in [
        (0.5, 0.5, 173.57),
        (0.5, 1.0, 377.35),
        (0.6, 0.6, 228.51),
        (0.6, 0.85, 334.44),
        (0.6, 0.92, 360.74),
        (0.6, 1.2, 456.80),
    ] {
        let cell = conductor(period_mm, Profile::bisinusoid(), Anchor::Crests);
        let phase_deg = gained_deg + 180.0;
        references.push(ReferencePhase {
            cell,
            depth_mm,
            axis: 0,
            phase_deg,
            last_place_deg: 0.01,
        });
    }
    references
}

#[test]
fn deep_grooves_and_bisinusoids_have_the_reference_phases() {
    let error_deg = |reference: &ReferencePhase| {
        let ReferencePhase { ref cell, depth_mm, axis, phase_deg, last_place_deg } = *reference;
        let solver = solver(cell, Accuracy::Standard);
        let found = solver.at_frequency(wavelength(1.0)).reflect(Incidence::NORMAL, &[depth_mm]);
        assert!(found.error <= Accuracy::Standard.tolerance(), "{depth_mm} mm is refused");

        // S has unit modulus, so its error is that of its phase in radians.
        let error = wrap(found.s[(axis, axis)].arg() + phase_deg.to_radians()).abs();
        let row = format!("phase of {phase_deg}° at {depth_mm} mm");
        assert_covered(&row, error, found.error, last_place_deg.to_radians());
        error.to_degrees()
    };

    let errors_deg: Vec<f64> = reference_phases().par_iter().map(error_deg).collect();
    assert_errors_below("reference phases, in degrees", errors_deg, 0.1);
}

/// S by Chandezon's method.
struct Reference {
    s: Matrix,
    /// Its change when the outermost harmonics are left out.
    uncertainty: f64,
}

impl Reference {
    /// The dense inversions of that method leave about this much rounding.
    const ROUNDING: f64 = 1e-12;

    fn new(grating: &Grating, depth_mm: f64, highest: [i32; 2]) -> Self {
        let s = chandezon::reflection(grating, depth_mm, highest);
        let rougher = chandezon::reflection(grating, depth_mm, highest.map(|n| (n - 1).max(0)));
        Self { s, uncertainty: largest_entry(&(s - rougher)).max(Self::ROUNDING) }
    }
}

#[test]
fn chandezon_s_method_agrees_at_oblique_incidence() {
    let blazed = Profile::from_terms([([1, 0], [0.5, 0.0]), ([2, 0], [0.0, 0.1])]);
    let cases = [
        ("blazed grooves", blazed, 0.25, [35.0, 40.0], [16, 0], 3e-9),
        ("deep grooves", Profile::grooves(), 0.45, [20.0, 0.0], [16, 0], 1.5e-6),
        ("a bi-sinusoid", Profile::bisinusoid(), 0.6, [25.0, 30.0], [5, 5], 7e-7),
    ];

    cases.into_par_iter().for_each(|(name, profile, depth_mm, [theta, phi], highest, limit)| {
        let cell = conductor(0.6, profile, Anchor::Crests);
        let incidence = Incidence::from_degrees(theta, phi);
        let grating = Grating { cell: &cell, frequency: wavelength(1.0), incidence };
        let reference = Reference::new(&grating, depth_mm, highest);

        let solver = solver(&cell, Accuracy::Fine);
        let found = solver.at_frequency(grating.frequency).reflect(incidence, &[depth_mm]);
        assert!(found.error < Accuracy::Fine.tolerance(), "{name} is refused");

        let error = largest_entry(&(found.s - reference.s));
        assert_errors_below(name, [error], limit);
        assert_covered(name, error, found.error, reference.uncertainty);
    });
}

/// Takes grooves to a depth of 1.2 periods, and returns the error of each answer that is accepted.
fn errors_of_accepted_depths(period_mm: f64, theta_deg: f64) -> Vec<f64> {
    let cell = conductor(period_mm, Profile::grooves(), Anchor::Crests);
    let incidence = Incidence::from_degrees(theta_deg, 0.0);
    let grating = Grating { cell: &cell, frequency: wavelength(1.0), incidence };
    let solver = solver(&cell, Accuracy::Standard);
    let solver = solver.at_frequency(grating.frequency);

    let mut errors = Vec::new();
    for depth_mm in (1..=12).map(|tenths| 0.1 * period_mm * f64::from(tenths)) {
        let found = solver.reflect(incidence, &[depth_mm]);
        if found.error > Accuracy::Standard.tolerance() {
            continue;
        }

        let reference = Reference::new(&grating, depth_mm, [14, 0]);
        let error = largest_entry(&(found.s - reference.s));
        let row = format!("grooves of {period_mm} mm at {theta_deg}°, depth {depth_mm:.2}");
        assert_covered(&row, error, found.error, reference.uncertainty);
        errors.push(error);
    }
    assert!(errors.len() >= 6, "only {} depths are accepted", errors.len());

    // The refusal ends "A depth of 0.5 mm is safe".
    let refusal = |depth_mm: f64| solver.refusal(incidence, &[depth_mm], WantedOrders::Specular);
    let message = refusal(6.0 * period_mm).unwrap();
    let safe_mm: f64 = message.rsplit(' ').nth(3).unwrap().parse().unwrap();
    assert!(safe_mm > 0.6 * period_mm, "{message}");
    assert_eq!(refusal(safe_mm), None);

    errors
}

#[test]
fn every_accepted_depth_is_right_and_the_depth_that_a_refusal_names_is_safe() {
    // The third is 0.3° short of a Wood anomaly, and the last has three orders.
    let errors: Vec<f64> = [[0.5, 0.0], [0.6, 30.0], [0.6, 41.5], [1.3, 10.0]]
        .into_par_iter()
        .flat_map_iter(|[period_mm, theta_deg]| errors_of_accepted_depths(period_mm, theta_deg))
        .collect();
    assert_errors_below("accepted depths", errors, 0.01);
}
