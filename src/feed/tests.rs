//! Sampled patterns against the closed forms that they were sampled from, and horns against their
//! textbook figures.

use super::far_field::Triad;
use super::*;
use crate::math::{J, ZERO, assert_errors_below, decibels, linspace};
use nalgebra::{Matrix3, Rotation3};
use std::f64::consts::PI;

const FREQUENCY: Frequency = Frequency::from_ghz(10.0);
const UPRIGHT: Mounting = Mounting {
    rotation: Matrix3::new(1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0),
    centre: PhaseCentre::Origin,
};

/// The θ and φ, in degrees, at which patterns are compared. All but the first lie between samples.
const DIRECTIONS: [[f64; 2]; 5] =
    [[0.0, 0.0], [7.0, 22.0], [19.0, 133.0], [33.0, 251.0], [47.0, 317.0]];

/// A round horn with cos^6 θ in its E plane and cos^10 θ in its H plane, driven for the field (x, y)
/// on its axis. Its square is gain.
fn round_horn(theta_deg: f64, phi_deg: f64, [x, y]: [C64; 2]) -> [C64; 2] {
    let cos_theta = theta_deg.to_radians().cos().max(0.0);
    let (sin, cos) = phi_deg.to_radians().sin_cos();
    let along_theta = (x * cos + y * sin) * cos_theta.powi(6);
    let along_phi = (y * cos - x * sin) * cos_theta.powi(10);

    let mean_power: f64 = (1.0 / 13.0 + 1.0 / 21.0) / 4.0;
    [along_theta * cos - along_phi * sin, along_theta * sin + along_phi * cos]
        .map(|part| part / mean_power.sqrt())
}

/// A `field` of θ and φ, sampled every 2° along some half planes.
fn sampled(
    frequency: Frequency,
    planes_deg: &[f64],
    field: impl Fn(f64, f64) -> [C64; 2],
) -> FarField {
    let mut samples = Vec::new();
    for &phi_deg in planes_deg {
        for theta_deg in linspace(0.0, 180.0, 91) {
            samples.push(Sample { theta_deg, phi_deg, field: field(theta_deg, phi_deg) });
        }
    }
    FarField::new(Some(frequency), samples).unwrap()
}

/// How far a feed is from [`round_horn`], in three polarizations, as shares of the peak. A phase that
/// all directions share does not count.
fn errors_from_round_horn(feed: &Sampled) -> Vec<f64> {
    let mut errors = Vec::new();
    for parts in [Polarization::X, Polarization::Y, Polarization::Lhcp].map(Polarization::of_feed) {
        let co_polar = |[x, y]: [C64; 2]| x * parts[0].conj() + y * parts[1].conj();
        let peak = co_polar(round_horn(0.0, 0.0, parts));
        let found_peak = co_polar(feed.field(Direction::z(), FREQUENCY, parts));
        let phasor = C64::cis((peak / found_peak).arg());

        for [theta_deg, phi_deg] in DIRECTIONS {
            let found = feed.field(Triad::new(theta_deg, phi_deg).direction, FREQUENCY, parts);
            for (found, expected) in found.iter().zip(round_horn(theta_deg, phi_deg, parts)) {
                errors.push((found * phasor - expected).norm() / peak.norm());
            }
        }
    }
    errors
}

#[test]
fn a_few_planes_in_any_polarization_give_the_whole_of_a_round_horn() {
    let every_15_deg: Vec<f64> = linspace(0.0, 360.0, 25).collect();
    let sets_of_planes = [
        &every_15_deg[..],
        &[0.0, 45.0, 90.0],
        &[0.0, 90.0],
        &[45.0],
        &[0.0, 90.0, 180.0, 270.0],
        &[0.0, 30.0, 90.0],
    ];
    let amplitude = 0.3;

    let mut field_errors = Vec::new();
    let mut power_errors = Vec::new();
    for polarization in [Polarization::X, Polarization::Y, Polarization::Rhcp, Polarization::Lhcp] {
        let parts = polarization.unit_vector().map(|part| part * amplitude * J);
        for planes_deg in sets_of_planes {
            let field = sampled(FREQUENCY, planes_deg, |theta, phi| round_horn(theta, phi, parts));
            let feed = Sampled::new(vec![field], UPRIGHT);

            let found = feed.dominant.polarization;
            assert_eq!(found, polarization);
            assert_eq!(feed.assumed_symmetry().is_none(), planes_deg == every_15_deg);
            field_errors.extend(errors_from_round_horn(&feed));
            power_errors.push(feed.summaries[0].radiated / (amplitude * amplitude) - 1.0);
        }
    }
    assert_errors_below("a round horn from few planes", field_errors, 2e-5);
    assert_errors_below("its radiated power", power_errors, 1.3e-5);
}

/// The round horn with its phase centre at `centre_mm`, behind 200 mm of line. From 9 to 11 GHz that
/// line changes the phase by over a turn.
fn displaced_horn(ghz: f64, centre_mm: Vector3<f64>) -> FarField {
    let frequency = Frequency::from_ghz(ghz);
    let planes_deg: Vec<f64> = linspace(0.0, 350.0, 36).collect();

    sampled(frequency, &planes_deg, |theta_deg, phi_deg| {
        let lead_mm = centre_mm.dot(&Triad::new(theta_deg, phi_deg).direction) - 200.0;
        round_horn(theta_deg, phi_deg, [C64::cis(frequency.wavenumber() * lead_mm), ZERO])
    })
}

#[test]
fn a_displaced_phase_centre_is_found_and_survives_interpolation_in_frequency() {
    let centre_mm = Vector3::new(8.0, -5.0, -120.0);
    let fields = vec![displaced_horn(9.0, centre_mm), displaced_horn(11.0, centre_mm)];

    let mut centre_errors_mm = Vec::new();
    let mut field_errors = Vec::new();
    for centre in [PhaseCentre::Offset(centre_mm), PhaseCentre::Fitted] {
        let feed = Sampled::new(fields.clone(), Mounting { centre, ..UPRIGHT });
        centre_errors_mm.push((feed.summaries[1].centre_mm.unwrap() - centre_mm).norm());
        field_errors.extend(errors_from_round_horn(&feed));
    }

    // Mounted by its origin, the feed keeps the displacement.
    let feed = Sampled::new(fields, UPRIGHT);
    let kept_mm = feed.phase_slope(FREQUENCY) / FREQUENCY.wavenumber();
    centre_errors_mm.push((kept_mm - centre_mm).norm());

    assert_errors_below("a displaced phase centre, mm", centre_errors_mm, 1e-8);
    assert_errors_below("the field between two frequencies", field_errors, 2e-5);
}

/// The round horn in y polarization, as a file gives it whose axes become the horn's by `rotation`.
fn rotated_horn(rotation: Matrix3<f64>, theta_deg: f64, phi_deg: f64) -> [C64; 2] {
    let in_file = Triad::new(theta_deg, phi_deg);
    let direction = rotation * in_file.direction;

    let own_theta_deg = direction.z.acos().to_degrees();
    let own_phi_deg = direction.y.atan2(direction.x).to_degrees();
    let own = Triad::new(own_theta_deg, own_phi_deg);
    let [x, y] = round_horn(own_theta_deg, own_phi_deg, [ZERO, J]);

    [rotation * in_file.x, rotation * in_file.y]
        .map(|unit| x * unit.dot(&own.x) + y * unit.dot(&own.y))
}

#[test]
fn a_horn_that_looks_along_x_in_its_file_can_be_mounted_upright() {
    let rotation = *Rotation3::from_axis_angle(&Vector3::y_axis(), -PI / 2.0).matrix();
    let planes_deg: Vec<f64> = linspace(0.0, 358.0, 180).collect();
    let field = sampled(FREQUENCY, &planes_deg, |theta, phi| rotated_horn(rotation, theta, phi));

    let feed = Sampled::new(vec![field], Mounting { rotation, ..UPRIGHT });
    let polarization = feed.dominant.polarization;
    assert_eq!(polarization, Polarization::Y);
    assert_errors_below("a rotated horn", errors_from_round_horn(&feed), 2e-5);
}

fn summary_of(horn: Horn) -> PatternSummary {
    Sampled::new(vec![horn.far_field(FREQUENCY)], UPRIGHT).summaries.remove(0)
}

/// A directivity over that of a uniformly lit area.
fn aperture_efficiency(directivity: f64, area_mm2: f64) -> f64 {
    directivity * FREQUENCY.wavelength_mm().powi(2) / (4.0 * PI * area_mm2)
}

#[test]
fn a_corrugated_tube_has_the_textbook_efficiency_and_radiates_from_its_aperture() {
    let diameter_mm = 12.0 * FREQUENCY.wavelength_mm();
    let tube = summary_of(Horn::Corrugated {
        aperture_mm: diameter_mm,
        waveguide_mm: diameter_mm,
        length_mm: 100.0,
    });

    // The HE11 mode with a flat phase has the efficiency 4/2.405².
    let efficiency = aperture_efficiency(tube.directivity, PI * diameter_mm.powi(2) / 4.0);
    assert_errors_below("a corrugated tube, dB", [decibels(efficiency / 0.6917)], 7e-4);
    assert_errors_below("its phase centre, mm", [tube.centre_mm.unwrap().norm()], 1e-10);
}

#[test]
fn an_optimum_pyramidal_horn_has_the_textbook_efficiency() {
    // It lags by 3/8 of a wavelength at its H-plane walls and by 1/4 at its E-plane walls.
    let width_mm = 12.0 * FREQUENCY.wavelength_mm();
    let height_mm = width_mm * (2.0_f64 / 3.0).sqrt();
    let horn = summary_of(Horn::Pyramidal {
        aperture_mm: [width_mm, height_mm],
        waveguide_mm: [0.0; 2],
        length_mm: width_mm * width_mm / (3.0 * FREQUENCY.wavelength_mm()),
    });

    let efficiency = aperture_efficiency(horn.directivity, width_mm * height_mm);
    assert_errors_below("an optimum pyramidal horn, dB", [decibels(efficiency / 0.514)], 0.09);
}

#[test]
fn a_widely_flared_horn_radiates_from_near_its_apex() {
    let length_mm = 12.0 * FREQUENCY.wavelength_mm();
    let horn =
        summary_of(Horn::Corrugated { aperture_mm: length_mm, waveguide_mm: 0.0, length_mm });

    let depth_mm = -horn.centre_mm.unwrap().z;
    assert_errors_below("the depth of a wide flare's centre", [depth_mm / length_mm - 1.0], 0.065);
}
