//! What the user asks of a solver, and what it will be used for.

use crate::math::extent;
use crate::media::{Frequency, Incidence};
use serde::Serialize;

/// The steps in which the incidence that a solver trains for is given.
const THETA_STEP_DEG: f64 = 15.0;

/// The largest error allowed in any entry of the reflection matrix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Accuracy {
    /// 0.05.
    Draft,
    /// 0.01.
    #[default]
    Standard,
    /// 0.002.
    Fine,
}

impl Accuracy {
    /// The error allowed.
    pub fn tolerance(self) -> f64 {
        match self {
            Self::Draft => 0.05,
            Self::Standard => 0.01,
            Self::Fine => 0.002,
        }
    }
}

/// A way to solve a cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// A Gaussian split and a reduced basis: the fast one.
    #[default]
    Split,
    /// Harmonic by harmonic, on the plain Chebyshev basis: the reference.
    Spectral,
    /// The published hybrid of spectral sums and spatial integrals: an independent second answer.
    Hybrid,
    /// High-order perturbation of surfaces, for smooth surfaces without patches.
    Hops,
    /// Rooftops on a curved mesh, for metal of any shape.
    Rooftop,
}

/// The user's choice of solver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Settings {
    /// The solver, or `None` for the fastest that fits the cell.
    pub method: Option<Method>,
    /// The accuracy that it must meet or warn of.
    pub accuracy: Accuracy,
    /// Forces the plain basis of this order.
    pub basis_order: Option<usize>,
}

/// The range of solves to come. A solver may train on it, and stays correct outside it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum Workload {
    /// Too few solves to repay any training.
    Few,
    /// Many solves.
    Many {
        /// The lowest and highest frequency.
        band: [Frequency; 2],
        /// The most oblique incidence.
        max_theta_deg: f64,
    },
}

impl Workload {
    /// Below this many solves, `split`'s training costs more than it saves. Training solves some two
    /// hundred cells in full, which is what an untrained solver does for every case.
    pub const WORTH_TRAINING: usize = 400;

    /// Many solves at these frequencies and incidences.
    pub fn many(
        frequencies: impl IntoIterator<Item = Frequency>,
        incidences: impl IntoIterator<Item = Incidence>,
    ) -> Self {
        let band = extent(frequencies.into_iter().map(Frequency::ghz)).map(Frequency::from_ghz);
        let theta_deg = incidences.into_iter().map(Incidence::theta_deg).fold(0.0, f64::max);

        // Rounding up to whole steps lets similar antennas share one training.
        let steps = (theta_deg / THETA_STEP_DEG - 1e-9).ceil();
        Self::Many { band, max_theta_deg: (steps * THETA_STEP_DEG).clamp(THETA_STEP_DEG, 89.0) }
    }
}
