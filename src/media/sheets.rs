//! Real metal, and uniform films.

use super::Frequency;
use crate::math::C64;
use nalgebra::Matrix2;
use serde::Serialize;
use std::f64::consts::PI;

/// The impedance of free space.
pub const FREE_SPACE_OHM: f64 = 376.730_313_412;

/// The empirical coefficient of (roughness/skin depth)² in Hammerstad's factor.
const HAMMERSTAD_COEFFICIENT: f64 = 1.4;

/// The metal of the patches and the ground.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Conductor {
    /// Its conductivity.
    pub siemens_per_m: f64,
    /// The RMS height of its roughness.
    pub roughness_mm: f64,
    /// Its thickness.
    pub thickness_mm: f64,
    /// False keeps its reactance alone, to tell its loss from that of the dielectric.
    pub dissipates: bool,
}

impl Conductor {
    /// The surface impedance of one face, relative to that of free space (note, eq. (10)).
    pub fn impedance(&self, frequency: Frequency) -> C64 {
        // With impedances relative to that of free space, σ is a reciprocal length and ωμ is k0.
        let conductivity_per_mm = self.siemens_per_m * FREE_SPACE_OHM * 1e-3;
        let skin_depth_mm = (2.0 / (frequency.wavenumber() * conductivity_per_mm)).sqrt();

        // The foil is a lossy line that is open at its far face, so its impedance is (γ/σ) coth γt.
        let gamma = C64::new(1.0, 1.0) / skin_depth_mm;
        let round_trip = (-2.0 * gamma * self.thickness_mm).exp();
        let smooth = gamma / conductivity_per_mm * (1.0 + round_trip) / (1.0 - round_trip);

        let impedance = smooth * self.roughness_factor(skin_depth_mm);
        if self.dissipates { impedance } else { C64::new(0.0, impedance.im) }
    }

    /// Hammerstad's factor, which rises from 1 for a smooth face toward 2 for a very rough one.
    fn roughness_factor(&self, skin_depth_mm: f64) -> f64 {
        let relative_roughness = self.roughness_mm / skin_depth_mm;
        1.0 + 2.0 / PI * (HAMMERSTAD_COEFFICIENT * relative_roughness.powi(2)).atan()
    }
}

/// A uniform conducting sheet, of no thickness, over a whole interface.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Film {
    /// The interface that it lies on.
    pub interface: usize,
    /// The matrix from (Ex, Ey) to its surface current, relative to the admittance of free space.
    pub admittance: Matrix2<C64>,
}

impl Film {
    /// Its admittance, if that is the same in every direction.
    pub fn scalar(&self) -> Option<C64> {
        let along_x = self.admittance[(0, 0)];
        let isotropic = self.admittance == Matrix2::identity() * along_x;
        isotropic.then_some(along_x)
    }
}
