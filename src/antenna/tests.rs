//! The far field against physical optics, aperture formulas, direct sums and power balance.

use super::testing::{FREQUENCY, antenna};
use super::*;
use crate::cell::Matrix;
use crate::math::{C64, decibels, from_decibels, linspace};
use crate::media::Frequency;
use crate::{coverage::*, feed::*, geometry::Frame, panel::*, radiation::*};
use nalgebra::Vector3;
use proptest::prelude::*;
use std::f64::consts::PI;

fn offset_feed() -> PointFeed {
    PointFeed::new([-150.0, 40.0, 450.0], [0.0; 3], Radiation::Cosine(12.0))
}

fn plate(antenna: &Antenna) -> Vec<Matrix> {
    vec![-Matrix::identity(); antenna.aperture.sites.len()]
}

/// Ideal cells that focus the feed's wave along the beam frame's axis.
fn focusing(antenna: &Antenna) -> Vec<Matrix> {
    let axis = antenna.beam_frame.direction([0.0; 2]);
    let cell = |centre: Vector3<f64>| {
        C64::cis(
            FREQUENCY.wavenumber()
                * (antenna.feeds[0].path_mm(centre, FREQUENCY) - axis.x * centre.x),
        )
    };
    antenna.aperture.sites.iter().map(|site| Matrix::identity() * cell(site.position_mm)).collect()
}

fn reflect(antenna: &Antenna, channel: Channel, matrices: &[Matrix]) -> PanelField {
    antenna.illumination(channel).reflected_by(|cell| matrices[cell])
}

fn result_of(antenna: &Antenna, channel: Channel, matrices: &[Matrix]) -> ChannelResult {
    antenna.channel_result(
        channel,
        &antenna.illumination(channel),
        reflect(antenna, channel, matrices),
    )
}

fn random_fields(count: usize, rng: &mut fastrand::Rng) -> Vec<Tangential> {
    (0..count)
        .map(|_| Tangential::from_fn(|_, _| C64::new(rng.f64() - 0.5, rng.f64() - 0.5)))
        .collect()
}

#[test]
fn a_metal_plate_reproduces_physical_optics() {
    let (feed, k) = (offset_feed(), FREQUENCY.wavenumber());
    let antenna = antenna(ApertureShape::Rectangle, [44, 40], feed.clone(), 18.0, 0.1);
    let [width, height] = antenna.aperture.size_mm();
    for channel in antenna.channels() {
        let reflected = reflect(&antenna, channel, &plate(&antenna));
        let pattern = antenna.pattern(channel, &reflected, Window::VISIBLE);
        for at in [[0.0, 0.0], [0.15, -0.1], [-0.1, 0.2], [0.05, -0.3]] {
            // The current 2 n × H of the true spherical wave, summed on a fine grid.
            let (direction, mut current) =
                (antenna.beam_frame.direction(at), Vector3::<C64>::zeros());
            let middles =
                |size: f64| linspace(-size / 2.0 + size / 400.0, size / 2.0 - size / 400.0, 200);
            for point in middles(width).flat_map(|x| middles(height).map(move |y| [x, y])) {
                let at = Vector3::new(point[0], point[1], 0.0);
                let h = feed.ray(at).map(C64::from).cross(&feed.field(
                    at,
                    FREQUENCY,
                    channel.polarization,
                ));
                let phase = C64::cis(k * (direction.x * point[0] + direction.y * point[1]));
                current += Vector3::new(-h.y, h.x, C64::from(0.0))
                    * phase
                    * C64::from(2.0 * width * height / 40_000.0);
            }
            let expected =
                direction.map(C64::from).cross(&current).norm_squared() * (k / (4.0 * PI)).powi(2);
            let gain = pattern.gain(direction);
            assert!(
                decibels((gain.co + gain.cross) / expected).abs() < 0.05,
                "{at:?}: {gain:?} {expected}"
            );
        }
    }
}

#[test]
fn a_uniform_pencil_beam_has_the_directivity_and_sidelobes_of_the_aperture_formula() {
    let (sin, cos) = 25_f64.to_radians().sin_cos();
    let antenna = antenna(
        ApertureShape::Rectangle,
        [30, 20],
        PointFeed::new([-1e6 * sin, 0.0, 1e6 * cos], [0.0; 3], Radiation::Cosine(1.0)),
        25.0,
        0.1,
    );
    for channel in antenna.channels() {
        let result = result_of(&antenna, channel, &focusing(&antenna));
        let expected = decibels(4.0 * PI * 450.0 * 300.0 * cos / FREQUENCY.wavelength_mm().powi(2));
        assert!((result.budget.directivity_dbi - expected).abs() < 0.01, "{:?}", result.budget);
        let pattern = antenna.pattern(channel, &result.field, Window::VISIBLE);
        // The first sidelobe of sin(x)/x, lowered by the obliquity of the two currents.
        let v = 1.4303 * FREQUENCY.wavelength_mm() / 300.0;
        let direction = Frame::tilted(0.0).direction([sin, v]);
        let obliquity = decibels(((cos + direction.z) / (2.0 * cos)).powi(2));
        let sidelobe = pattern.gain(direction).co_dbi() - result.budget.peak_gain_dbi;
        assert!((sidelobe + 13.26 - obliquity).abs() < 0.02, "{sidelobe}");
    }
}

#[test]
fn a_centre_fed_pencil_beam_has_the_closed_form_spillover_and_gain() {
    let (q, focal, radius) = (30.0, 1500.0, 450.0_f64);
    let antenna = antenna(
        ApertureShape::Ellipse,
        [60, 60],
        PointFeed::new([0.0, 0.0, focal], [0.0; 3], Radiation::Cosine(q)),
        0.0,
        0.1,
    );
    let budget = result_of(&antenna, antenna.channels()[0], &focusing(&antenna)).budget;
    let rim = focal / radius.hypot(focal);
    assert!((budget.spillover_db + decibels(1.0 - rim.powf(2.0 * q + 1.0))).abs() < 0.005);
    // ∫ cos^q θ / r dA, with the obliquity (1 + cos θ)/2 of two equivalent currents, and the
    // pattern 1 − (k·period·sin θ)²/24 of a cell whose own wave leaves at θ.
    let moment = |n: f64| (1.0 - rim.powf(n)) / n + (1.0 - rim.powf(n + 1.0)) / (n + 1.0);
    let droop = (FREQUENCY.wavenumber() * 15.0).powi(2) / 24.0;
    let integral = PI * focal * (moment(q - 1.0) - droop * (moment(q - 1.0) - moment(q + 1.0)));
    let expected = decibels(2.0 * (2.0 * q + 1.0) * (integral / FREQUENCY.wavelength_mm()).powi(2));
    assert!((budget.peak_gain_dbi - expected).abs() < 0.01, "{budget:?} {expected}");
    assert!(budget.peak_uv.iter().all(|cosine| cosine.abs() < 1e-4));
}

#[test]
fn a_plate_radiates_the_power_that_it_intercepts_less_what_it_absorbs() {
    let missing = |scale: usize| {
        let feed = PointFeed::new(
            [-150.0, 40.0, 450.0].map(|x| x * scale as f64),
            [0.0; 3],
            Radiation::Cosine(12.0),
        );
        let antenna = antenna(ApertureShape::Ellipse, [36 * scale, 32 * scale], feed, 18.0, 0.1);
        let lossy: Vec<Matrix> = plate(&antenna).iter().map(|s| s * C64::from(0.9)).collect();
        let budget = result_of(&antenna, antenna.channels()[0], &lossy).budget;
        assert!((budget.dielectric_loss_db + decibels(0.81)).abs() < 1e-9);
        1.0 - budget.radiated_share / (0.81 * from_decibels(-budget.spillover_db))
    };
    // A little is diffracted backward at the rim, in proportion to its length over the area.
    let [small, large] = [1, 2].map(missing);
    assert!((0.0..3e-3).contains(&large) && (small / large - 2.0).abs() < 0.3, "{small} {large}");
}

#[test]
fn a_zone_search_finds_the_extremes_that_a_dense_scan_does() {
    let antenna = antenna(
        ApertureShape::Ellipse,
        [20, 20],
        PointFeed::new([-60.0, 0.0, 200.0], [0.0; 3], Radiation::Cosine(4.0)),
        15.0,
        0.2,
    );
    let channel = antenna.channels()[0];
    let reflected = reflect(&antenna, channel, &plate(&antenna));
    let pattern = antenna.pattern(channel, &reflected, Window::VISIBLE);
    let scan = linspace(-0.2, 0.2, 300).flat_map(|u| linspace(-0.2, 0.2, 300).map(move |v| [u, v]));
    let [least, most] =
        crate::math::extent(scan.map(|at| pattern.gain(antenna.beam_frame.direction(at)).co_dbi()));
    let found = ZoneResult::new(&pattern, &antenna.beams[0].zones[0]);
    assert!(
        (found.min_gain_dbi - least).abs() < 0.005 && (found.max_gain_dbi - most).abs() < 0.005
    );
}

#[test]
fn a_cone_has_its_closed_form_solid_angle() {
    let circle = linspace(0.0, 2.0 * PI, 2000).map(|angle| [0.6 * angle.cos(), 0.6 * angle.sin()]);
    assert!(
        (Region::polygon(circle.collect()).solid_angle() / (2.0 * PI * 0.2) - 1.0).abs() < 1e-5
    );
}

proptest! {
    #![proptest_config(crate::seeded(40))]
    #[test]
    fn the_fast_transform_equals_the_direct_sum_and_has_the_right_transpose(
        counts in [1..14_usize, 1..14_usize], ghz in 3.0..45.0, centre in [-0.3..0.3, -0.3..0.3],
        reach in prop_oneof![Just(0.0), 0.0..0.4], seed: u64, staggered: bool,
    ) {
        let (mut antenna, frequency) = (antenna(ApertureShape::Ellipse, counts, PointFeed::new([-60.0, 10.0, 90.0], [0.0; 3], Radiation::Cosine(2.0)), 0.0, 0.1), Frequency::from_ghz(ghz));
        antenna.aperture = Aperture::new(crate::media::Lattice { staggered, ..antenna.aperture.lattice }, ApertureShape::Ellipse, counts);
        let (incidences, mut rng) = (antenna.incidences(0), fastrand::Rng::with_seed(seed));
        let radiator = Radiator::new(&antenna.aperture, frequency, &incidences, Window(centre.map(|c: f64| [c - reach, c + reach])));
        let fields = random_fields(incidences.len(), &mut rng);
        let direction = antenna.beam_frame.direction([centre[0] + reach, centre[1] + reach * (2.0 * rng.f64() - 1.0)]);
        let (k, spectrum) = (frequency.wavenumber(), radiator.radiate(&fields));
        let sinc = |x: f64| (x * k * 7.5).sin() / (x * k * 7.5);
        let term = |((site, wave), field): ((&Site, &Incidence), &Tangential)| {
            let phase = C64::cis(k * (direction.x * site.centre_mm[0] + direction.y * site.centre_mm[1]));
            field.y * phase * 225.0 * sinc(direction.x - wave.u) * sinc(direction.y - wave.v)
        };
        let direct: C64 = antenna.aperture.sites.iter().zip(&incidences).zip(&fields).map(term).sum();
        let fast = radiator.read(&spectrum, &radiator.taps(direction))[1];
        prop_assert!((fast - direct).norm() < 2e-4 * 225.0 * (fields.len() as f64).sqrt());

        let lit = Illumination::new(&antenna.aperture, &*antenna.feeds[0], frequency, Polarization::Y);
        let receiver = Receiver { frame: antenna.beam_frame, polarization: Polarization::Y };
        let probes = FarFieldProbes::new(&antenna.aperture, &lit, receiver, &[direction, antenna.beam_frame.direction(centre)]);
        let seeds = random_fields(1, &mut rng)[0];
        let far = probes.fields(&lit.leaving(fields.clone()))[0];
        let forward = far.co * seeds.x + far.cross * seeds.y;
        let adjoint = probes.adjoint(&[CoAndCross { co: seeds.x, cross: seeds.y }, CoAndCross::default()]);
        let backward: C64 = adjoint.iter().zip(&fields).map(|(g, field)| g.dot(field)).sum();
        prop_assert!((forward - backward).norm() < 1e-9 * forward.norm());
    }
}

#[test]
fn a_right_hand_beam_turns_clockwise_as_it_leaves_and_its_axial_ratio_is_that_of_its_ellipse() {
    let mut antenna = antenna(
        ApertureShape::Ellipse,
        [12, 12],
        PointFeed::new([0.0, 0.0, 1e6], [0.0; 3], Radiation::Cosine(1.0)),
        0.0,
        0.01,
    );
    antenna.beams[0].polarizations = vec![Polarization::Rhcp];
    let channel = antenna.channels()[0];
    // With exp(+jωt), a wave along +z whose y lags its x by a quarter turn is right-handed.
    let field = reflect(&antenna, channel, &plate(&antenna)).reflected[60];
    assert!((field.y / field.x - C64::new(0.0, -1.0)).norm() < 1e-6);
    let squeezing = vec![
        Matrix::from_diagonal(&[1.0, 0.8].map(C64::from).into());
        antenna.aperture.sites.len()
    ];
    let xpd_db =
        antenna.coverage(channel, &reflect(&antenna, channel, &squeezing)).zones[0].min_xpd_db;
    assert!((axial_ratio_db(xpd_db) + decibels(0.64)).abs() < 1e-3, "{xpd_db}");
}

#[test]
fn the_sweep_fills_each_band_and_skips_the_gap_between_two() {
    let mut antenna = antenna(ApertureShape::Ellipse, [4, 4], offset_feed(), 0.0, 0.1);
    let beam = &mut antenna.beams[0];
    beam.frequencies = [10.0, 11.0, 14.0, 14.2].map(Frequency::from_ghz).to_vec();
    beam.bands = Beam::implied_bands(&beam.frequencies);
    let swept: Vec<f64> =
        beam.swept_frequencies().iter().map(|frequency| frequency.ghz()).collect();
    assert_eq!(
        swept.windows(2).filter(|pair| pair[1] / pair[0] > 1.0101).collect::<Vec<_>>(),
        [[11.0, 14.0]]
    );
    assert!(swept.contains(&10.5) && swept.contains(&14.1));
}
