//! The co- and cross-polar far field in given directions.
//!
//! The panel radiates through both equivalent currents, J = z × H and M = −z × E. With their
//! transforms taken toward the direction r̂, the field along a unit vector e square to r̂ is
//!
//! ```text
//! r E·e = −(jk / 4π) [ (z × Ẽ)·(e × r̂) + (z × ηH̃)·e ],
//! ```
//!
//! in which exp(−jkr) is left out. The currents of a whole panel make a field over the whole plane of
//! its top face. Its two terms are then equal, so twice its Ẽ stands for both.

use super::transform::{Components, Radiator, Taps};
use super::{CoAndCross, Propagator, Window};
use crate::feed::Polarization;
use crate::geometry::{Direction, Frame};
use crate::math::{C64, J};
use crate::panel::{
    Aperture, CoupledField, FieldGradient, Illumination, PanelField, SpectralWeight, Tangential,
};
use std::f64::consts::PI;

/// What counts as co-polar.
#[derive(Clone, Copy)]
pub struct Receiver {
    /// The frame in which Ludwig's third definition is applied.
    pub frame: Frame,
    /// The co-polarization.
    pub polarization: Polarization,
}

/// A receiver in one direction.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    taps: Taps,
    /// Its direction cosines (u, v).
    at: [f64; 2],
    /// What each of the four radiation integrals adds to the co-polar field.
    co_weights: Components,
    /// The same for the cross-polar field.
    cross_weights: Components,
}

impl Probe {
    /// The `direction` must lie within the radiator's window.
    pub fn new(radiator: &Radiator, receiver: &Receiver, direction: Direction) -> Self {
        let [x, y] = receiver.frame.ludwig3(direction).map(|along| {
            let across = along.cross(&direction);
            [-across.y, across.x, -along.y, along.x]
        });

        let scale = J * radiator.frequency.wavenumber() / (4.0 * PI);
        let [co_weights, cross_weights] =
            receiver.polarization.co_and_cross().map(|[of_x, of_y]| {
                std::array::from_fn(|part| scale * (of_x.conj() * x[part] + of_y.conj() * y[part]))
            });
        Self {
            taps: radiator.taps(direction),
            at: [direction.x, direction.y],
            co_weights,
            cross_weights,
        }
    }

    /// The co- and cross-polar field of some plane waves and any currents. Its squares are gains.
    pub fn fields(
        &self,
        radiator: &Radiator,
        spectrum: &[Components],
        coupled: Option<&CoupledField>,
    ) -> CoAndCross {
        let mut integrals = radiator.interpolate(spectrum, &self.taps);
        if let Some(coupled) = coupled {
            for (integral, field) in
                integrals.iter_mut().zip(&coupled.currents.on_top_face(self.at))
            {
                *integral += 2.0 * field;
            }
        }

        let weighted = |weights: &Components| -> C64 {
            weights.iter().zip(integrals).map(|(weight, integral)| weight * integral).sum()
        };
        CoAndCross { co: weighted(&self.co_weights), cross: weighted(&self.cross_weights) }
    }

    /// The transpose of [`Self::fields`].
    fn add_transposed(
        &self,
        radiator: &Radiator,
        spectrum: &mut [Components],
        gradient: CoAndCross,
    ) {
        radiator.interpolate_transposed(spectrum, &self.taps, self.weights(gradient));
    }

    /// What each radiation integral adds to g · E, for this `gradient` g.
    fn weights(&self, gradient: CoAndCross) -> Components {
        std::array::from_fn(|part| {
            self.co_weights[part] * gradient.co + self.cross_weights[part] * gradient.cross
        })
    }
}

/// The propagator to the far field, in fixed directions in front of the panel.
pub struct FarFieldProbes {
    radiator: Radiator,
    probes: Vec<Probe>,
}

impl FarFieldProbes {
    /// For fields that leave the aperture under one `illumination`, whose frequency and incidences
    /// fix each cell's pattern.
    pub fn new(
        aperture: &Aperture,
        illumination: &Illumination,
        receiver: Receiver,
        directions: &[Direction],
    ) -> Self {
        let window = Window::around(directions.iter().copied(), 0.0);
        let radiator =
            Radiator::new(aperture, illumination.frequency, &illumination.incidences, window);
        let probes = directions
            .iter()
            .map(|&direction| Probe::new(&radiator, &receiver, direction))
            .collect();
        Self { radiator, probes }
    }
}

impl Propagator for FarFieldProbes {
    fn fields(&self, panel: &PanelField) -> Vec<CoAndCross> {
        let spectrum = self.radiator.radiate(panel.plane_waves());
        self.probes
            .iter()
            .map(|probe| probe.fields(&self.radiator, &spectrum, panel.coupled.as_deref()))
            .collect()
    }

    fn adjoint(&self, probe_gradients: &[CoAndCross]) -> FieldGradient {
        let mut spectrum = self.radiator.empty_spectrum();
        for (probe, &gradient) in self.probes.iter().zip(probe_gradients) {
            // Under a sharp minimum most probes have no weight at all.
            if gradient != CoAndCross::default() {
                probe.add_transposed(&self.radiator, &mut spectrum, gradient);
            }
        }
        self.radiator.radiate_transposed(&spectrum)
    }

    fn adjoint_of_currents(&self, probe_gradients: &[CoAndCross]) -> Vec<SpectralWeight> {
        let weighted = self
            .probes
            .iter()
            .zip(probe_gradients)
            .filter(|&(_, &own)| own != CoAndCross::default());
        let term = |(probe, &gradient): (&Probe, &CoAndCross)| {
            let [x, y, ..] = probe.weights(gradient);
            SpectralWeight { direction: probe.at, weight: Tangential::new(2.0 * x, 2.0 * y) }
        };
        weighted.map(term).collect()
    }
}
