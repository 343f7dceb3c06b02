//! The fast transform against a direct sum over the cells, and against its own transpose.

use super::*;
use crate::feed::{PointFeed, Polarization, Radiation};
use crate::geometry::Frame;
use crate::math::assert_errors_below;
use crate::media::Lattice;
use crate::panel::{ApertureShape, Illumination, PanelField};
use crate::radiation::{CoAndCross, FarFieldProbes, Propagator, Receiver};
use crate::seeded;
use fastrand::Rng;
use proptest::prelude::{Just, prop_oneof, proptest};

const PERIOD_MM: f64 = 15.0;

fn random_field(rng: &mut Rng) -> Tangential {
    Tangential::from_fn(|_, _| C64::new(rng.f64() - 0.5, rng.f64() - 0.5))
}

/// The radiation integral of Ey, in which each cell has the pattern sinc times sinc: note, eq. (20).
fn direct_sum(aperture: &Aperture, field: &PanelField, direction: Direction) -> C64 {
    let k = field.frequency.wavenumber();
    let across_cell = |cosine: f64| 2.0 * (k * cosine * PERIOD_MM / 2.0).sin() / (k * cosine);

    let mut sum = ZERO;
    for (cell, site) in aperture.sites.iter().enumerate() {
        let [x, y] = site.centre_mm;
        let Incidence { u, v } = field.incidences[cell];
        let pattern = across_cell(direction.x - u) * across_cell(direction.y - v);
        sum +=
            field.reflected[cell].y * C64::cis(k * (direction.x * x + direction.y * y)) * pattern;
    }
    sum
}

/// The fast transform's error, as a share of the root of the number of cells times a cell's area.
/// That is the RMS integral of cells that have unit field and random phases.
fn transform_error(
    aperture: &Aperture,
    field: &PanelField,
    window: Window,
    direction: Direction,
) -> f64 {
    let radiator = Radiator::new(aperture, field.frequency, &field.incidences, window);
    let spectrum = radiator.radiate(&field.reflected);
    let [_, fast, ..] = radiator.interpolate(&spectrum, &radiator.taps(direction));

    let scale = PERIOD_MM * PERIOD_MM * (aperture.sites.len() as f64).sqrt();
    (fast - direct_sum(aperture, field, direction)).norm() / scale
}

/// How far g · (A E) is from (Aᵀ g) · E, for a random g on the first of two probes.
fn transpose_error(probes: &FarFieldProbes, field: &PanelField, rng: &mut Rng) -> f64 {
    let [co, cross] = random_field(rng).into();
    let far_field = probes.fields(field)[0];
    let forward = far_field.co * co + far_field.cross * cross;

    let gradient = probes.adjoint(&[CoAndCross { co, cross }, CoAndCross::default()]);
    let backward: C64 = gradient.iter().zip(&field.reflected).map(|(g, e)| g.dot(e)).sum();
    (forward - backward).norm() / forward.norm()
}

proptest! {
    #![proptest_config(seeded(40))]
    #[test]
    fn the_fast_transform_equals_the_direct_sum_and_has_the_right_transpose(
        counts in [1..14_usize, 1..14_usize],
        ghz in 3.0..45.0,
        centre in [-0.3..0.3, -0.3..0.3],
        half_width in prop_oneof![Just(0.0), 0.0..0.4],
        seed: u64,
        staggered: bool,
    ) {
        let lattice = Lattice { period_mm: [PERIOD_MM; 2], staggered };
        let aperture = Aperture::new(lattice, ApertureShape::Ellipse, counts);
        let feed = PointFeed::new([-60.0, 10.0, 90.0], [0.0; 3], Radiation::Cosine(2.0));
        let polarization = Polarization::Y;
        let lit = Illumination::new(&aperture, &feed, Frequency::from_ghz(ghz), polarization);

        let mut rng = Rng::with_seed(seed);
        let field = lit.leaving(aperture.sites.iter().map(|_| random_field(&mut rng)).collect());

        // The error is greatest on the window's edge.
        let window = Window(centre.map(|middle: f64| [middle - half_width, middle + half_width]));
        let along_edge = half_width * (2.0 * rng.f64() - 1.0);
        let on_edge = Frame::PANEL.direction([centre[0] + half_width, centre[1] + along_edge]);
        let error = transform_error(&aperture, &field, window, on_edge);
        assert_errors_below("the fast transform", [error], 6e-5);

        let receiver = Receiver { frame: Frame::PANEL, polarization };
        let directions = [on_edge, Frame::PANEL.direction(centre)];
        let probes = FarFieldProbes::new(&aperture, &lit, receiver, &directions);
        assert_errors_below("its transpose", [transpose_error(&probes, &field, &mut rng)], 1e-12);
    }
}
