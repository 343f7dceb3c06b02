//! Co- and cross-polar gain.

use super::transform::{Quad, Taps};
use crate::antenna::Antenna;
use crate::coverage::Channel;
use crate::feed::Polarization;
use crate::geometry::{Direction, Frame};
use crate::math::quadrature::gauss_legendre;
use crate::math::{C64, J, decibels};
use crate::panel::Tangential;
use crate::radiation::{Radiator, Window};
use std::f64::consts::{FRAC_PI_4, PI, TAU};

/// Gain in one direction, as power ratios.
#[derive(Clone, Copy, Debug)]
pub struct Gain {
    /// Co-polar.
    pub co: f64,
    /// Cross-polar.
    pub cross: f64,
}

impl Gain {
    /// Co-polar gain in dBi.
    pub fn co_dbi(self) -> f64 {
        decibels(self.co)
    }

    /// Cross-polar gain in dBi.
    pub fn cross_dbi(self) -> f64 {
        decibels(self.cross)
    }

    /// Cross-polar discrimination in dB. Above 150 dB it is rounding noise, and reads as 150.
    pub fn xpd_db(self) -> f64 {
        (self.co_dbi() - self.cross_dbi()).min(150.0)
    }
}

/// A receiver in one direction.
#[derive(Clone, Copy)]
pub struct Probe {
    taps: Taps,
    /// What each of the four integrals adds to the co-polar and to the cross-polar field.
    weights: [Quad; 2],
}

impl Probe {
    /// The far field is that of both equivalent currents, J = z × H and M = −z × E.
    pub fn new(
        radiator: &Radiator,
        frame: &Frame,
        polarization: Polarization,
        direction: Direction,
    ) -> Self {
        let [x, y] = frame.ludwig3(direction).map(|along| {
            let across = along.cross(&direction);
            [-across.y, across.x, -along.y, along.x]
        });
        let scale = J * radiator.frequency.wavenumber() / (4.0 * PI);
        let weights = polarization.co_and_cross().map(|[of_x, of_y]| {
            std::array::from_fn(|part| scale * (of_x.conj() * x[part] + of_y.conj() * y[part]))
        });
        Self { taps: radiator.taps(direction), weights }
    }

    /// The co-polar and the cross-polar field, whose squares are gains.
    pub fn fields(&self, radiator: &Radiator, spectrum: &[Quad]) -> [C64; 2] {
        let integrals = radiator.read(spectrum, &self.taps);
        self.weights
            .map(|weights| weights.iter().zip(integrals).map(|(w, integral)| w * integral).sum())
    }

    /// The transpose of [`Self::fields`].
    pub fn add_transposed(
        &self,
        radiator: &Radiator,
        spectrum: &mut [Quad],
        [co, cross]: [C64; 2],
    ) {
        let value =
            std::array::from_fn(|part| self.weights[0][part] * co + self.weights[1][part] * cross);
        radiator.write(spectrum, &self.taps, value);
    }
}

/// One channel's far field over a window.
pub struct Pattern {
    radiator: Radiator,
    spectrum: Vec<Quad>,
    polarization: Polarization,
    /// The beam frame.
    pub frame: Frame,
    /// The finest detail that it can have, in direction cosines.
    pub resolution: f64,
}

impl Pattern {
    /// The pattern of the cells' `reflected` fields.
    pub fn new(
        antenna: &Antenna,
        channel: Channel,
        reflected: &[Tangential],
        window: Window,
    ) -> Self {
        let frequency = channel.carrier.frequency;
        let radiator = Radiator::new(
            &antenna.aperture,
            frequency,
            &antenna.incidences(channel.carrier.feed),
            window,
        );
        Self {
            spectrum: radiator.radiate(reflected),
            radiator,
            polarization: channel.polarization,
            frame: antenna.beam_frame,
            resolution: antenna.aperture.resolution(frequency),
        }
    }

    /// The co- and cross-polar field in a direction within the window. Their squares are gains.
    pub fn fields(&self, direction: Direction) -> [C64; 2] {
        let probe = Probe::new(&self.radiator, &self.frame, self.polarization, direction);
        probe.fields(&self.radiator, &self.spectrum)
    }

    /// The gain in a direction within the window.
    pub fn gain(&self, direction: Direction) -> Gain {
        let [co, cross] = self.fields(direction).map(|field| field.norm_sqr());
        Gain { co, cross }
    }

    /// The share of the feed's power that is radiated in front of the panel, and the direction of
    /// the highest co-polar gain. Needs [`Window::VISIBLE`].
    pub fn survey(&self) -> (f64, Direction) {
        const POINTS: usize = 12;
        let rule = gauss_legendre(POINTS);
        let panels = (0.4 / self.resolution).ceil() as usize;
        let (mut power, mut samples) = (0.0, Vec::new());
        for (panel, &(x, weight)) in
            (0..panels).flat_map(|panel| rule.iter().map(move |node| (panel, node)))
        {
            let (sin, cos) = ((2.0 * panel as f64 + 1.0 + x) * FRAC_PI_4 / panels as f64).sin_cos();
            let around = (1.5 * TAU * sin / self.resolution) as usize + 16;
            for phi in (0..around).map(|i| TAU * i as f64 / around as f64) {
                let cosines = [sin * phi.cos(), sin * phi.sin()];
                let gain = self.gain(Direction::new(cosines[0], cosines[1], cos));
                power += (gain.co + gain.cross) * sin * weight * FRAC_PI_4
                    / (2 * panels * around) as f64;
                samples.push((cosines, -gain.co));
            }
        }
        let panel = Frame::PANEL;
        let loss =
            |at: [f64; 2]| (at[0].hypot(at[1]) <= 1.0).then(|| -self.gain(panel.direction(at)).co);
        (power, panel.direction(least(samples, self.resolution / 3.0, loss).0))
    }
}

/// The least of a smooth function and where it is, from samples about `spacing` apart and a
/// search around the lowest of them. The function is `None` out of bounds.
pub fn least(
    mut samples: Vec<([f64; 2], f64)>,
    spacing: f64,
    value: impl Fn([f64; 2]) -> Option<f64>,
) -> ([f64; 2], f64) {
    const SEARCHES: usize = 48;
    let by_value = |a: &([f64; 2], f64), b: &([f64; 2], f64)| a.1.total_cmp(&b.1);
    samples.sort_by(by_value);
    // Samples beside one already taken would only find the same hollow again.
    let mut starts: Vec<([f64; 2], f64)> = Vec::new();
    for sample in samples {
        if starts.iter().all(|(at, _)| (at[0] - sample.0[0]).hypot(at[1] - sample.0[1]) > spacing) {
            starts.push(sample);
        }
        if starts.len() == SEARCHES {
            break;
        }
    }
    let search = |mut best: ([f64; 2], f64)| {
        for step in (0..12).map(|i| spacing * 0.6_f64.powi(i)) {
            let around = (0..6)
                .map(|i| (f64::from(i) * TAU / 6.0).sin_cos())
                .map(|(s, c)| [best.0[0] + step * c, best.0[1] + step * s]);
            best = around
                .filter_map(|at| Some((at, value(at)?)))
                .chain([best])
                .min_by(by_value)
                .unwrap_or(best);
        }
        best
    };
    starts.into_iter().map(search).min_by(by_value).expect("every region has a sample")
}
