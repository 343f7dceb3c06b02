//! Frequency and direction of a plane wave.

use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;
use std::fmt;

/// The speed of light in millimetres times gigahertz.
const LIGHT_SPEED: f64 = 299.792_458;

/// A frequency, kept in gigahertz.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Frequency(f64);

impl Frequency {
    /// The frequency of so many gigahertz.
    pub const fn from_ghz(ghz: f64) -> Self {
        Self(ghz)
    }

    /// The frequency whose free-space wavelength is given.
    pub fn from_wavelength_mm(wavelength_mm: f64) -> Self {
        Self(LIGHT_SPEED / wavelength_mm)
    }

    /// The distinct ones among some frequencies, in increasing order.
    pub fn rising(frequencies: impl IntoIterator<Item = Self>) -> Vec<Self> {
        let mut sorted: Vec<Self> = frequencies.into_iter().collect();
        sorted.sort_by(|a, b| a.ghz().total_cmp(&b.ghz()));
        sorted.dedup();
        sorted
    }

    /// The value in gigahertz.
    pub fn ghz(self) -> f64 {
        self.0
    }

    /// The free-space wavelength.
    pub fn wavelength_mm(self) -> f64 {
        LIGHT_SPEED / self.ghz()
    }

    /// The free-space wavenumber k0, in radians per millimetre.
    pub fn wavenumber(self) -> f64 {
        TAU * self.ghz() / LIGHT_SPEED
    }
}

/// To the nearest kilohertz, which hides the rounding errors of a sweep's steps.
impl fmt::Display for Frequency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const KHZ_PER_GHZ: f64 = 1e6;
        write!(f, "{} GHz", (self.ghz() * KHZ_PER_GHZ).round() / KHZ_PER_GHZ)
    }
}

/// The direction of travel of an incident wave, (u, v, −cos θ).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Incidence {
    /// sin θ cos φ.
    pub u: f64,
    /// sin θ sin φ.
    pub v: f64,
}

impl Incidence {
    /// Straight down onto the panel.
    pub const NORMAL: Self = Self { u: 0.0, v: 0.0 };

    /// From the polar angle θ and the azimuth φ.
    pub fn from_degrees(theta_deg: f64, phi_deg: f64) -> Self {
        let sin_theta = theta_deg.to_radians().sin();
        let (sin_phi, cos_phi) = phi_deg.to_radians().sin_cos();
        Self { u: sin_theta * cos_phi, v: sin_theta * sin_phi }
    }

    /// cos θ.
    pub fn cos_theta(self) -> f64 {
        (1.0 - self.u * self.u - self.v * self.v).max(0.0).sqrt()
    }

    /// θ in degrees.
    pub fn theta_deg(self) -> f64 {
        self.u.hypot(self.v).min(1.0).asin().to_degrees()
    }

    /// φ in degrees.
    pub fn phi_deg(self) -> f64 {
        self.v.atan2(self.u).to_degrees()
    }

    /// The bits of the frequency, of u and of v, to cache or group results by.
    pub fn key(self, frequency: Frequency) -> [u64; 3] {
        // Adding zero makes −0 into +0, so that equal directions have equal keys.
        [frequency.ghz(), self.u + 0.0, self.v + 0.0].map(f64::to_bits)
    }

    /// The transverse wavevector k0 (u, v), in radians per millimetre.
    pub fn wavevector(self, frequency: Frequency) -> [f64; 2] {
        [self.u, self.v].map(|cosine| cosine * frequency.wavenumber())
    }
}
