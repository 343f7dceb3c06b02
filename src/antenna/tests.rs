//! The hand of a circular beam, and the bounds that rule a mask out.

use super::testing::{FREQUENCY, antenna, square_zone};
use super::*;
use crate::cell::Matrix;
use crate::feed::{PointFeed, Radiation, axial_ratio_db};
use crate::math::{C64, J, assert_errors_below, decibels};
use crate::panel::ApertureShape;

/// A round panel of 12 by 12 cells, whose aperture allows 25.5 dBi, under a plane wave.
fn small_antenna(zone_half_width: f64) -> Antenna {
    let feed = PointFeed::new([0.0, 0.0, 1e6], [0.0; 3], Radiation::Cosine(1.0));
    antenna(ApertureShape::Ellipse, [12, 12], feed, 0.0, zone_half_width)
}

#[test]
fn a_right_hand_beam_leaves_with_y_lagging_x_and_its_axial_ratio_is_that_of_its_ellipse() {
    let mut antenna = small_antenna(0.01);
    antenna.beams[0].polarizations = vec![Polarization::Rhcp];
    let channel = antenna.channels()[0];
    let lit = antenna.illumination(channel);

    // With exp(+jωt), a wave along +z whose y lags its x by 90° is right-handed.
    let off_a_plate = lit.reflected_by(|_| -Matrix::identity()).reflected[60];
    assert!((off_a_plate.y / off_a_plate.x + J).norm() < 1e-6);

    let minor_over_major = 0.8;
    let unequal = Matrix::from_diagonal(&[1.0, minor_over_major].map(C64::from).into());
    let xpd_db = antenna.coverage(channel, &lit.reflected_by(|_| unequal)).zones[0].min_xpd_db;
    let error_db = axial_ratio_db(xpd_db) + decibels(minor_over_major * minor_over_major);
    assert_errors_below("an axial ratio, dB", [error_db], 1e-12);
}

fn floor(centre: [f64; 2], half_width: f64, gain_dbi: f64) -> Zone {
    square_zone(centre, half_width, Limits { min_gain_dbi: Some(gain_dbi), ..Limits::default() })
}

/// Why [`small_antenna`] cannot serve these zones, if it cannot.
fn refusal(zones: Vec<Zone>) -> Option<String> {
    let mut antenna = small_antenna(0.01);
    antenna.beams[0].zones = zones;
    antenna.impossible_floor().map(|found| found.cause)
}

#[track_caller]
fn assert_refused(zones: Vec<Zone>, words: &str) {
    let cause = refusal(zones).expect("the zones are refused");
    assert!(cause.contains(words), "{cause}");
}

#[test]
fn a_floor_is_refused_just_above_each_bound_and_not_just_below() {
    // A square of side 0.4 spans 0.162 sr, and 4π over that is 18.89 dBi.
    assert_eq!(refusal(vec![floor([0.0; 2], 0.2, 18.85)]), None);
    assert_refused(vec![floor([0.0; 2], 0.2, 18.95)], "4π over its solid angle");

    // Seen from 60° off its normal, the aperture has half its area.
    let broadside_dbi = decibels(small_antenna(0.01).aperture.ideal_directivity(FREQUENCY));
    let at_60_deg = [0.75_f64.sqrt(), 0.0];
    assert_eq!(refusal(vec![floor(at_60_deg, 1e-4, broadside_dbi - 3.05)]), None);
    assert_refused(vec![floor(at_60_deg, 1e-4, broadside_dbi - 2.95)], "the aperture gives");
}

#[test]
fn floors_add_their_power_only_where_they_stand_apart() {
    // Each needs about two thirds of the feed's power.
    let pair = |offset: f64| vec![floor([0.0; 2], 0.2, 17.0), floor([offset, 0.01], 0.2, 17.0)];
    assert_eq!(refusal(pair(0.01)), None);
    assert_refused(pair(0.45), "with the zones before it");
}

#[test]
fn a_floor_may_not_overlap_a_lower_ceiling() {
    let with_ceiling = |offset: f64, gain_dbi: f64| {
        let limits = Limits { max_gain_dbi: Some(gain_dbi), ..Limits::default() };
        vec![floor([0.0; 2], 0.1, 15.0), square_zone([offset, 0.0], 0.05, limits)]
    };
    assert_refused(with_ceiling(0.1, 14.0), "whose ceiling is lower");
    assert_eq!(refusal(with_ceiling(0.1, 16.0)), None);
    assert_eq!(refusal(with_ceiling(0.2, 14.0)), None);
}
