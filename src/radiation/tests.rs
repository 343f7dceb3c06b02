//! The far field against physical optics, aperture formulas and the balance of power.

use super::*;
use crate::cell::Matrix;
use crate::feed::{PointFeed, Polarization, Radiation, Source};
use crate::geometry::{Direction, Frame};
use crate::math::{ZERO, assert_errors_below, decibels, from_decibels, linspace};
use crate::media::{Frequency, Lattice};
use crate::panel::{Aperture, ApertureShape, Illumination, PowerSinks};
use nalgebra::Vector3;
use std::f64::consts::PI;

const FREQUENCY: Frequency = Frequency::from_ghz(10.0);
/// About half a wavelength.
const PERIOD_MM: f64 = 15.0;
const LATTICE: Lattice = Lattice { period_mm: [PERIOD_MM; 2], staggered: false };

/// A panel of ideal cells under one feed.
struct Reflector {
    aperture: Aperture,
    feed: PointFeed,
    beam_frame: Frame,
}

/// What a [`Reflector`] radiates in one polarization.
struct Radiated {
    pattern: Pattern,
    budget: Budget,
}

impl Reflector {
    /// With the reflection coefficient `reflection(position_mm)` in each cell.
    fn radiate(
        &self,
        polarization: Polarization,
        reflection: impl Fn(Vector3<f64>) -> C64,
    ) -> Radiated {
        let lit = Illumination::new(&self.aperture, &self.feed, FREQUENCY, polarization);
        let sites = &self.aperture.sites;
        let field =
            lit.reflected_by(|cell| Matrix::identity() * reflection(sites[cell].position_mm));

        let receiver = Receiver { frame: self.beam_frame, polarization };
        let pattern = Pattern::new(&self.aperture, &field, receiver, Window::VISIBLE);
        let sinks = PowerSinks { dielectric: lit.power() - field.power(), ..PowerSinks::default() };
        let budget = Budget::new(&self.aperture, &lit, &pattern, sinks, Some(field.power()));
        Radiated { budget, pattern }
    }

    /// With cells that focus the feed's wave along the beam frame's axis.
    fn pencil_beam(&self, polarization: Polarization) -> Radiated {
        let axis = self.beam_frame.direction([0.0; 2]);
        self.radiate(polarization, |position_mm| {
            let path_mm = self.feed.path_mm(position_mm, FREQUENCY) - axis.dot(&position_mm);
            C64::cis(FREQUENCY.wavenumber() * path_mm)
        })
    }

    /// The gain of a rectangular plate by physical optics: the current 2 n × H of the feed's true
    /// spherical wave, summed on a grid that is much finer than the cells.
    fn physical_optics_gain(&self, polarization: Polarization, direction: Direction) -> f64 {
        const POINTS: usize = 200;
        let k = FREQUENCY.wavenumber();
        let [width_mm, height_mm] = self.aperture.size_mm();
        let midpoints = |side_mm: f64| {
            let last_mm = (side_mm - side_mm / POINTS as f64) / 2.0;
            linspace(-last_mm, last_mm, POINTS)
        };

        let mut current = Vector3::<C64>::zeros();
        for x in midpoints(width_mm) {
            for y in midpoints(height_mm) {
                let point_mm = Vector3::new(x, y, 0.0);
                let e = self.feed.field(point_mm, FREQUENCY, polarization);
                let h = self.feed.ray(point_mm).map(C64::from).cross(&e);
                let phasor = C64::cis(k * direction.dot(&point_mm));
                current += Vector3::new(-h.y, h.x, ZERO) * (2.0 * phasor);
            }
        }

        let area_per_point_mm2 = width_mm * height_mm / (POINTS * POINTS) as f64;
        let transverse = direction.map(C64::from).cross(&current);
        transverse.norm_squared() * (k * area_per_point_mm2 / (4.0 * PI)).powi(2)
    }
}

/// A feed off both principal planes, at `scale` times a distance of 476 mm.
fn offset_feed(scale: f64) -> PointFeed {
    let position_mm = [-150.0, 40.0, 450.0].map(|coordinate| coordinate * scale);
    PointFeed::new(position_mm, [0.0; 3], Radiation::Cosine(12.0))
}

#[test]
fn a_metal_plate_reproduces_physical_optics() {
    let plate = Reflector {
        aperture: Aperture::new(LATTICE, ApertureShape::Rectangle, [44, 40]),
        feed: offset_feed(1.0),
        beam_frame: Frame::tilted(18.0),
    };

    let mut errors_db = Vec::new();
    for polarization in [Polarization::X, Polarization::Y] {
        let pattern = plate.radiate(polarization, |_| C64::from(-1.0)).pattern;
        for at in [[0.0, 0.0], [0.15, -0.1], [-0.1, 0.2], [0.05, -0.3]] {
            let direction = plate.beam_frame.direction(at);
            let gain = pattern.gain(direction);
            let expected = plate.physical_optics_gain(polarization, direction);
            errors_db.push(decibels((gain.co + gain.cross) / expected));
        }
    }
    assert_errors_below("a plate against physical optics, dB", errors_db, 0.05);
}

#[test]
fn a_uniform_pencil_beam_has_the_directivity_and_sidelobes_of_the_aperture_formula() {
    // A feed a kilometre away lights the panel with a plane wave.
    let tilt_deg: f64 = 25.0;
    let (sin, cos) = tilt_deg.to_radians().sin_cos();
    let reflector = Reflector {
        aperture: Aperture::new(LATTICE, ApertureShape::Rectangle, [30, 20]),
        feed: PointFeed::new([-1e6 * sin, 0.0, 1e6 * cos], [0.0; 3], Radiation::Cosine(1.0)),
        beam_frame: Frame::tilted(tilt_deg),
    };
    let [width, height] = [30.0, 20.0].map(|cells| cells * PERIOD_MM / FREQUENCY.wavelength_mm());
    let directivity_dbi = decibels(4.0 * PI * width * height * cos);

    // sin(πx)/πx has its first sidelobe at x = 1.4303. The two currents' obliquity lowers it a little.
    let sidelobe = Frame::PANEL.direction([sin, 1.4303 / height]);
    let sidelobe_db = -13.26 + decibels(((cos + sidelobe.z) / (2.0 * cos)).powi(2));

    for polarization in [Polarization::X, Polarization::Y] {
        let Radiated { pattern, budget } = reflector.pencil_beam(polarization);
        let error_db = budget.directivity_dbi - directivity_dbi;
        assert_errors_below("a uniform beam's directivity, dB", [error_db], 8e-4);

        let error_db = pattern.gain(sidelobe).co_dbi() - budget.peak_gain_dbi - sidelobe_db;
        assert_errors_below("its first sidelobe, dB", [error_db], 0.004);
    }
}

#[test]
fn a_centre_fed_pencil_beam_has_the_closed_form_spillover_and_gain() {
    let q = 30.0;
    let focal_mm = 1500.0;
    let reflector = Reflector {
        aperture: Aperture::new(LATTICE, ApertureShape::Ellipse, [60, 60]),
        feed: PointFeed::new([0.0, 0.0, focal_mm], [0.0; 3], Radiation::Cosine(q)),
        beam_frame: Frame::PANEL,
    };
    let budget = reflector.pencil_beam(Polarization::X).budget;

    let cos_rim = focal_mm / (30.0 * PERIOD_MM).hypot(focal_mm);
    let spillover_db = -decibels(1.0 - cos_rim.powf(2.0 * q + 1.0));
    assert_errors_below("spillover, dB", [budget.spillover_db - spillover_db], 5e-4);

    // ∫ cos^q θ / r dA, with the obliquity (1 + cos θ)/2 of two equivalent currents, and the
    // pattern 1 − (k·period·sin θ)²/24 of a cell whose own wave leaves at θ.
    let moment = |n: f64| (1.0 - cos_rim.powf(n)) / n + (1.0 - cos_rim.powf(n + 1.0)) / (n + 1.0);
    let cell_loss = (FREQUENCY.wavenumber() * PERIOD_MM).powi(2) / 24.0;
    let integral_mm =
        PI * focal_mm * (moment(q - 1.0) - cell_loss * (moment(q - 1.0) - moment(q + 1.0)));
    let gain = 2.0 * (2.0 * q + 1.0) * (integral_mm / FREQUENCY.wavelength_mm()).powi(2);
    assert_errors_below("a centre-fed gain, dB", [budget.peak_gain_dbi - decibels(gain)], 0.004);
    assert_errors_below("the direction of its peak", budget.peak_uv, 2e-5);
}

/// The share of its reflected power that a lossy plate does not radiate forward, with the plate and
/// its feed's distance both multiplied by `scale`.
fn share_not_radiated(scale: usize) -> f64 {
    let plate = Reflector {
        aperture: Aperture::new(LATTICE, ApertureShape::Ellipse, [36 * scale, 32 * scale]),
        feed: offset_feed(scale as f64),
        beam_frame: Frame::tilted(18.0),
    };
    let budget = plate.radiate(Polarization::X, |_| C64::from(-0.9)).budget;

    let reflectance = 0.81;
    assert!((budget.dielectric_loss_db + decibels(reflectance)).abs() < 1e-9);
    1.0 - budget.radiated_share / (reflectance * from_decibels(-budget.spillover_db))
}

#[test]
fn a_plate_radiates_the_power_that_it_intercepts_less_what_it_absorbs() {
    // A little is diffracted backward at the rim, in proportion to its length over the area.
    let [small, large] = [1, 2].map(share_not_radiated);
    assert!(large >= 0.0, "a plate radiates more than it reflects: {large}");
    assert_errors_below("the power that a plate does not radiate", [large], 3e-3);
    assert_errors_below("that on half the plate, over it, less 2", [small / large - 2.0], 0.3);
}
