//! Co- and cross-polar gain in any direction.

use super::probe::Probe;
use super::transform::{Components, Radiator};
use super::{CoAndCross, Receiver, Sample, Window, least};
use crate::geometry::{Direction, Frame};
use crate::math::decibels;
use crate::math::quadrature::gauss_legendre;
use crate::panel::{Aperture, CoupledField, PanelField};
use std::f64::consts::{FRAC_PI_4, TAU};
use std::sync::Arc;

/// Cross-polar discrimination beyond this is rounding noise, and reads as this.
const GREATEST_XPD_DB: f64 = 150.0;

/// The rule that integrates a pattern over the front half space. The gain has no detail finer than
/// λ/D, so θ gets about three points to each λ/D radians, and each ring of φ one and a half. The test
/// of a plate's power holds the result to the diffraction at its rim.
const POINTS_IN_THETA_BAND: usize = 12;
const THETA_BANDS_TIMES_RESOLUTION: f64 = 0.4;
const POINTS_IN_PHI_PER_RESOLUTION: f64 = 1.5;
const LEAST_POINTS_IN_PHI: usize = 16;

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

    /// Cross-polar discrimination in dB.
    pub fn xpd_db(self) -> f64 {
        (self.co_dbi() - self.cross_dbi()).min(GREATEST_XPD_DB)
    }
}

/// What a scan of the whole front half space finds.
pub(super) struct HalfSpace {
    /// The share of the source's power that is radiated into it.
    pub radiated_share: f64,
    /// The direction of the highest co-polar gain.
    pub peak: Direction,
}

/// One panel field's far field, over a window of directions.
pub struct Pattern {
    radiator: Radiator,
    spectrum: Vec<Components>,
    coupled: Option<Arc<CoupledField>>,
    receiver: Receiver,
    /// The finest detail that it can have, λ/D, in direction cosines.
    pub resolution: f64,
}

impl Pattern {
    /// Radiates a field. A smaller `window` is cheaper.
    pub fn new(
        aperture: &Aperture,
        field: &PanelField,
        receiver: Receiver,
        window: Window,
    ) -> Self {
        let radiator = Radiator::new(aperture, field.frequency, &field.incidences, window);
        Self {
            spectrum: radiator.radiate(field.plane_waves()),
            coupled: field.coupled.clone(),
            radiator,
            receiver,
            resolution: aperture.resolution(field.frequency),
        }
    }

    /// The frame of its polarizations, which is the beam frame.
    pub fn frame(&self) -> &Frame {
        &self.receiver.frame
    }

    /// The co- and cross-polar field in a direction within the window. Their squares are gains.
    pub fn fields(&self, direction: Direction) -> CoAndCross {
        let probe = Probe::new(&self.radiator, &self.receiver, direction);
        probe.fields(&self.radiator, &self.spectrum, self.coupled.as_deref())
    }

    /// The gain in a direction within the window.
    pub fn gain(&self, direction: Direction) -> Gain {
        let fields = self.fields(direction);
        Gain { co: fields.co.norm_sqr(), cross: fields.cross.norm_sqr() }
    }

    /// Integrates the gain over the front half space and finds its peak. The window must be
    /// [`Window::VISIBLE`].
    pub(super) fn scan_half_space(&self) -> HalfSpace {
        let rule = gauss_legendre(POINTS_IN_THETA_BAND);
        let bands = (THETA_BANDS_TIMES_RESOLUTION / self.resolution).ceil() as usize;

        // (1/4π) ∫∫ G sin θ dθ dφ, by Gauss's rule in θ and the trapezoidal rule in φ.
        let mut radiated_share = 0.0;
        let mut samples = Vec::new();
        for band in 0..bands {
            for &(node, weight) in &rule {
                let theta = (2.0 * band as f64 + 1.0 + node) * FRAC_PI_4 / bands as f64;
                let (sin, cos) = theta.sin_cos();
                let around = (POINTS_IN_PHI_PER_RESOLUTION * TAU * sin / self.resolution) as usize
                    + LEAST_POINTS_IN_PHI;
                for step in 0..around {
                    let phi = TAU * step as f64 / around as f64;
                    let [u, v] = [sin * phi.cos(), sin * phi.sin()];
                    let gain = self.gain(Direction::new(u, v, cos));
                    radiated_share += (gain.co + gain.cross) * sin * weight * FRAC_PI_4
                        / (2 * bands * around) as f64;
                    samples.push(Sample { at: [u, v], value: -gain.co });
                }
            }
        }

        let negated_gain = |at: [f64; 2]| {
            (at[0].hypot(at[1]) <= 1.0).then(|| -self.gain(Frame::PANEL.direction(at)).co)
        };
        let peak = least(samples, self.resolution / 3.0, negated_gain);
        HalfSpace { radiated_share, peak: Frame::PANEL.direction(peak.at) }
    }
}
