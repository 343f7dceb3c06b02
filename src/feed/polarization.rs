//! Linear and circular polarization.

use crate::math::{C64, J};
use serde::{Deserialize, Serialize};
use std::f64::consts::FRAC_1_SQRT_2;

/// A polarization, by Ludwig's third definition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Polarization {
    /// Along the frame's x.
    X,
    /// Along the frame's y.
    Y,
    /// Right-hand circular.
    Rhcp,
    /// Left-hand circular.
    Lhcp,
}

impl Polarization {
    /// The x and y parts of the feed's field that gives a beam of this polarization.
    /// Reflection reverses a circular wave's hand, so its feed has the other.
    pub fn of_feed(self) -> [C64; 2] {
        self.co_and_cross()[usize::from(self.is_circular())]
    }

    /// The x and y parts of a co-polar and of a cross-polar wave.
    pub fn co_and_cross(self) -> [[C64; 2]; 2] {
        let [x, y] = [[1.0, 0.0], [0.0, 1.0]].map(|parts| parts.map(C64::from));
        let [right, left] =
            [-J, J].map(|lag| [C64::from(1.0), lag].map(|part| part * FRAC_1_SQRT_2));
        match self {
            Self::X => [x, y],
            Self::Y => [y, x],
            Self::Rhcp => [right, left],
            Self::Lhcp => [left, right],
        }
    }

    /// Whether it is circular.
    pub fn is_circular(self) -> bool {
        matches!(self, Self::Rhcp | Self::Lhcp)
    }

    /// Whether it has a field along `axis`: 0 for x, 1 for y.
    pub fn uses(self, axis: usize) -> bool {
        self.of_feed()[axis].norm_sqr() > 0.0
    }
}

impl std::fmt::Display for Polarization {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::X => "x",
            Self::Y => "y",
            Self::Rhcp => "rhcp",
            Self::Lhcp => "lhcp",
        })
    }
}

/// The axial ratio of a circular wave from its XPD, both in dB, and equally the other way round.
/// A wave that is linear or of the wrong hand reads as 99 dB.
pub fn axial_ratio_db(xpd_db: f64) -> f64 {
    let cross = 10f64.powf(-xpd_db / 20.0);
    if cross < 1.0 { (20.0 * ((1.0 + cross) / (1.0 - cross)).log10()).min(99.0) } else { 99.0 }
}
