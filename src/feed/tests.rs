//! Sampled patterns against the closed forms that they were sampled from.

use super::far_field::triad;
use super::*;
use crate::math::ZERO;
use crate::math::{J, decibels, linspace};
use nalgebra::{Matrix3, Rotation3};
use std::f64::consts::PI;

const FREQUENCY: Frequency = Frequency::from_ghz(10.0);
const UPRIGHT: Mounting = Mounting {
    rotation: Matrix3::new(1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0),
    centre: PhaseCentre::Origin,
};

/// A round horn with cos^6 in its E plane and cos^10 in its H plane, for any drive.
fn round_horn(theta_deg: f64, phi_deg: f64, [x, y]: [C64; 2]) -> [C64; 2] {
    let (cosine, (sin, cos)) =
        (theta_deg.to_radians().cos().max(0.0), phi_deg.to_radians().sin_cos());
    let (e, h) = ((x * cos + y * sin) * cosine.powi(6), (y * cos - x * sin) * cosine.powi(10));
    // Its mean power is (1/13 + 1/21)/4.
    [e * cos - h * sin, e * sin + h * cos].map(|part| part / (17.0_f64 / 546.0).sqrt())
}

fn sampled(frequency: Frequency, planes: &[f64], field: impl Fn(f64, f64) -> [C64; 2]) -> FarField {
    let angles =
        planes.iter().flat_map(|&phi| linspace(0.0, 180.0, 91).map(move |theta| (theta, phi)));
    let samples = angles.map(|(theta_deg, phi_deg)| Sample {
        theta_deg,
        phi_deg,
        field: field(theta_deg, phi_deg),
    });
    FarField::new(Some(frequency), samples.collect()).unwrap()
}

/// The largest error in any polarization, as a share of the peak, but for a phase that all share.
fn error(
    feed: &Sampled,
    frequency: Frequency,
    truth: impl Fn(f64, f64, [C64; 2]) -> [C64; 2],
) -> f64 {
    let mut worst = 0.0_f64;
    for drive in [Polarization::X, Polarization::Y, Polarization::Lhcp].map(Polarization::of_feed) {
        let on_axis = [feed.field(Direction::z(), frequency, drive), truth(0.0, 0.0, drive)];
        let [got, wanted] = on_axis.map(|[x, y]| x * drive[0].conj() + y * drive[1].conj());
        for (theta, phi) in [(0.0, 0.0), (7.0, 22.0), (19.0, 133.0), (33.0, 251.0), (47.0, 317.0)] {
            let (field, expected) =
                (feed.field(triad(theta, phi)[0], frequency, drive), truth(theta, phi, drive));
            let turn = C64::cis((wanted / got).arg());
            worst = (0..2)
                .map(|i| (field[i] * turn - expected[i]).norm() / wanted.norm())
                .fold(worst, f64::max);
        }
    }
    worst
}

#[test]
fn a_few_planes_in_any_polarization_give_the_whole_of_a_round_horn() {
    let all: Vec<f64> = linspace(0.0, 360.0, 25).collect();
    for polarization in [Polarization::X, Polarization::Y, Polarization::Rhcp, Polarization::Lhcp] {
        for planes in [
            &all[..],
            &[0.0, 45.0, 90.0],
            &[0.0, 90.0],
            &[45.0],
            &[0.0, 90.0, 180.0, 270.0],
            &[0.0, 30.0, 90.0],
        ] {
            let drive = polarization.co_and_cross()[0].map(|part| part * 0.3 * J);
            let feed = Sampled::new(
                vec![sampled(FREQUENCY, planes, |t, p| round_horn(t, p, drive))],
                UPRIGHT,
            );
            assert_eq!(feed.polarization.0, polarization);
            assert_eq!(feed.assumed_symmetry().is_none(), planes.len() > 8);
            let (error, facts) = (error(&feed, FREQUENCY, round_horn), &feed.facts[0]);
            assert!(
                error < 1e-4 && (facts.radiated / 0.09 - 1.0).abs() < 1e-4,
                "{polarization} {planes:?}: {error}"
            );
        }
    }
}

#[test]
fn a_displaced_phase_centre_is_found_and_survives_interpolation_in_frequency() {
    let (offset, all) =
        (Vector3::new(8.0, -5.0, -120.0), linspace(0.0, 350.0, 36).collect::<Vec<_>>());
    let fields = || {
        [9.0, 11.0].map(Frequency::from_ghz).map(|frequency| {
            // The waveguide behind it turns the phase by over a turn from one frequency to the next.
            let phase = |t, p| frequency.wavenumber() * (offset.dot(&triad(t, p)[0]) - 200.0);
            sampled(frequency, &all, |t, p| round_horn(t, p, [C64::cis(phase(t, p)), ZERO]))
        })
    };
    for centre in [PhaseCentre::Offset(offset), PhaseCentre::Fitted] {
        let feed = Sampled::new(fields().into(), Mounting { centre, ..UPRIGHT });
        assert!((feed.facts[1].centre_mm.unwrap() - offset).norm() < 1e-3);
        assert!(error(&feed, FREQUENCY, round_horn) < 1e-4);
    }
    let feed = Sampled::new(fields().into(), UPRIGHT);
    assert!((feed.phase_slope(FREQUENCY) / FREQUENCY.wavenumber() - offset).norm() < 1e-3);
}

#[test]
fn a_horn_that_looks_along_x_in_its_file_can_be_turned_upright() {
    let rotation = *Rotation3::from_axis_angle(&Vector3::y_axis(), -PI / 2.0).matrix();
    let lying = |theta, phi| {
        let [direction, x, y] = triad(theta, phi).map(|vector| rotation * vector);
        let angles = [direction.z.acos(), direction.y.atan2(direction.x)].map(f64::to_degrees);
        let ([_, own_x, own_y], [a, b]) =
            (triad(angles[0], angles[1]), round_horn(angles[0], angles[1], [ZERO, J]));
        [x, y].map(|unit| a * unit.dot(&own_x) + b * unit.dot(&own_y))
    };
    let field = sampled(FREQUENCY, &linspace(0.0, 358.0, 180).collect::<Vec<_>>(), lying);
    let feed = Sampled::new(vec![field], Mounting { rotation, ..UPRIGHT });
    assert!(feed.polarization.0 == Polarization::Y && error(&feed, FREQUENCY, round_horn) < 1e-4);
}

#[test]
fn horns_have_their_textbook_efficiency_and_phase_centre() {
    let wavelength = FREQUENCY.wavelength_mm();
    let facts = |horn: Horn| Sampled::new(vec![horn.far_field(FREQUENCY)], UPRIGHT).facts.remove(0);
    let size = 12.0 * wavelength;
    let tube = facts(Horn::Corrugated { diameters_mm: [size; 2], length_mm: 100.0 });
    // 4/2.405², for the HE11 mode with a flat phase.
    assert!(
        (decibels(tube.directivity / (12.0 * PI).powi(2) / 0.6917)).abs() < 0.02,
        "{}",
        tube.directivity
    );
    assert!(tube.centre_mm.unwrap().norm() < 1e-6);
    // An optimum horn lags by 3/8 and 1/4 of a wavelength at its walls, and is 51.4% efficient.
    let length_mm = size * size / (3.0 * wavelength);
    let aperture_mm = [size, size * (2.0_f64 / 3.0).sqrt()];
    let optimum = facts(Horn::Pyramidal { aperture_mm, waveguide_mm: [0.0; 2], length_mm });
    let ideal = 4.0 * PI * aperture_mm[0] * aperture_mm[1] / wavelength.powi(2);
    assert!(
        decibels(optimum.directivity / ideal / 0.514).abs() < 0.1,
        "{}",
        optimum.directivity / ideal
    );
    // A wide flare radiates from near its apex.
    let wide = facts(Horn::Corrugated { diameters_mm: [size, 0.0], length_mm: size });
    assert!((wide.centre_mm.unwrap().z / size + 1.0).abs() < 0.1, "{:?}", wide.centre_mm);
}
