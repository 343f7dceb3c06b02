//! Where the power comes from that the whole panel leaves unaccounted.
//!
//! Each budget is taken again with another beat of the currents with the bare stack's reflection: see
//! eq. (17) of docs/method/whole-panel.md.

use super::whole_panel_tests::{analyse, antenna_of};
use super::{Antenna, ChannelResult};
use crate::cell::{Matrix, Settings, dyadic_along, equivalent_current};
use crate::feed::{PointFeed, Radiation};
use crate::geometry::Direction;
use crate::math::quadrature::gauss_legendre;
use crate::math::{C64, assert_errors_below};
use crate::media::{Frequency, Incidence, SpectralGreen, Stack};
use crate::panel::testing::{random_layout, rectangles};
use crate::panel::{Aperture, ApertureShape, Illumination};
use crate::radiation::{CoAndCross, Pattern, Window};
use std::f64::consts::{FRAC_PI_4, TAU};

/// The uncut reflection is taken over a square this many times as wide as the panel.
const WIDENING: usize = 5;

/// The reflection matrix of a stack with no metal.
fn bare_reflection(stack: &Stack, frequency: Frequency, incidence: Incidence) -> Matrix {
    let [kx, ky] = incidence.wavevector(frequency);
    let mut green = SpectralGreen::new(stack, frequency);
    green.set_k_rho_squared(kx * kx + ky * ky);

    let top = stack.layers.len();
    let at_top = dyadic_along([incidence.u, incidence.v])(green.voltages(top, top));
    at_top * equivalent_current(incidence) - Matrix::identity()
}

/// (1/4π) ∬ `gain` dΩ over the front half space, for a gain with no detail finer than a `resolution`.
fn share_in_front(resolution: f64, gain: impl Fn(Direction) -> f64) -> f64 {
    let around = (TAU / resolution) as usize + 16;
    let mut share = 0.0;
    for (node, weight) in gauss_legendre(around / 2) {
        let (sin, cos) = ((1.0 + node) * FRAC_PI_4).sin_cos();
        for step in 0..around {
            let (y, x) = (TAU * step as f64 / around as f64).sin_cos();
            let weight = sin * weight * FRAC_PI_4 / (2 * around) as f64;
            share += weight * gain(Direction::new(sin * x, sin * y, cos));
        }
    }
    share
}

/// One channel's budget, with its field parted into the currents' and the bare stack's.
struct Parted<'a> {
    antenna: &'a Antenna,
    result: &'a ChannelResult,
    lit: Illumination,
    whole: Pattern,
    /// That of the bare stack's reflection over the cells alone.
    cut: Pattern,
}

impl<'a> Parted<'a> {
    fn new(antenna: &'a Antenna, result: &'a ChannelResult) -> Self {
        let lit = antenna.illumination(result.channel);
        let bare = lit.leaving(result.field.plane_waves().to_vec());
        let [whole, cut] = [&result.field, &bare]
            .map(|field| antenna.pattern(result.channel, field, Window::VISIBLE));
        Self { antenna, result, lit, whole, cut }
    }

    /// The share of the power that the currents add to some `other` field in front of the panel.
    fn added_to(&self, resolution: f64, other: impl Fn(Direction) -> CoAndCross) -> f64 {
        share_in_front(resolution, |direction| {
            let whole = self.whole.fields(direction);
            let cut = self.cut.fields(direction);
            let other = other(direction);

            let added = |part: fn(&CoAndCross) -> C64| {
                (part(&other) + part(&whole) - part(&cut)).norm_sqr() - part(&other).norm_sqr()
            };
            added(|fields| fields.co) + added(|fields| fields.cross)
        })
    }

    /// What is unaccounted if the cells reflect as the bare stack does, and the currents add this share.
    fn unaccounted_with(&self, added: f64) -> f64 {
        let power = self.result.budget.power;
        let bare = self.lit.leaving(self.result.field.plane_waves().to_vec());
        power.unaccounted + power.radiated - bare.power() - added
    }

    /// What is unaccounted if the bare stack reflects the spillover too.
    fn unaccounted_when_uncut(&self) -> f64 {
        let Antenna { aperture, cell, feeds, .. } = self.antenna;
        let channel = self.result.channel;
        let frequency = channel.carrier.frequency;

        let counts = aperture.counts.map(|count| WIDENING * count);
        let wide = Aperture::new(aperture.lattice, ApertureShape::Rectangle, counts);
        let lit = Illumination::new(&wide, &*feeds[0], frequency, channel.polarization);
        let field =
            lit.reflected_by(|site| bare_reflection(cell.stack(), frequency, lit.incidences[site]));
        let uncut = Pattern::new(&wide, &field, self.antenna.receiver(channel), Window::VISIBLE);

        self.unaccounted_with(self.added_to(uncut.resolution, |direction| uncut.fields(direction)))
    }

    /// What is unaccounted if each cell's currents meet the reflection of the very plane wave that drove
    /// them, also uncut. That is the optical theorem, cell by cell.
    fn unaccounted_under_plane_waves(&self) -> f64 {
        let field = &self.result.field;
        let bare = field.plane_waves();
        let of_currents = field.reflected.iter().zip(bare).map(|(whole, bare)| whole - bare);
        let beat = field.power()
            - self.lit.leaving(bare.to_vec()).power()
            - self.lit.leaving(of_currents.collect()).power();

        let alone = self.added_to(self.whole.resolution / 2.0, |_| CoAndCross::default());
        self.unaccounted_with(alone + beat)
    }
}

/// Asserts that a random layout leaves more than a `least` share unaccounted, and that none is left under
/// the model's own plane waves. It returns what is left with the reflection uncut.
#[track_caller]
fn assert_model_explains(antenna: &Antenna, sides_mm: [f64; 2], least: f64) -> Vec<f64> {
    let layout = random_layout(&antenna.aperture, &[sides_mm; 2], 8);
    let results = analyse(antenna, &layout, Settings::default()).unwrap().channels;
    let shares: Vec<f64> = results.iter().map(|own| own.budget.power.unaccounted).collect();
    println!("unaccounted: {shares:.4?}");
    assert!(shares.iter().all(|share| share.abs() > least), "{shares:?}");

    let parted: Vec<Parted> = results.iter().map(|result| Parted::new(antenna, result)).collect();
    let left = parted.iter().map(Parted::unaccounted_under_plane_waves);
    assert_errors_below("unaccounted, under each cell's plane wave", left, 3e-5);
    parted.iter().map(Parted::unaccounted_when_uncut).collect()
}

#[test]
fn the_budget_of_a_brightly_lit_rim_closes_when_the_bare_reflection_is_not_cut_off() {
    // The panel is 2.7 wavelengths across, and half of the power misses it.
    let mut antenna = antenna_of(rectangles([8.0; 2], &[(1.5, 10.0, 0.002)], &[1]), [10, 10]);
    let feed = PointFeed::new([-41.4, 0.0, 154.5], [0.0; 3], Radiation::Cosine(10.0));
    antenna.feeds = vec![Box::new(feed)];

    let uncut = assert_model_explains(&antenna, [3.0, 7.0], 0.03);
    assert_errors_below("unaccounted, with the reflection uncut", uncut, 4e-3);
}

#[test]
fn under_a_near_feed_what_is_unaccounted_comes_from_each_cell_s_plane_wave() {
    // The feed is 2.4 wavelengths away.
    let antenna = antenna_of(rectangles([12.0; 2], &[(1.5, 2.6, 0.0)], &[1]), [6, 6]);

    let uncut = assert_model_explains(&antenna, [3.0, 11.0], 0.02);
    assert!(uncut.iter().all(|share| share.abs() > 0.02), "{uncut:?}");
}
