//! Linear and circular polarization.

use crate::math::{C64, J, ZERO};
use serde::{Deserialize, Serialize};
use std::f64::consts::FRAC_1_SQRT_2;
use std::fmt;

/// What a linear wave reads as, whose true axial ratio is infinite.
const GREATEST_AXIAL_RATIO_DB: f64 = 99.0;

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
        let [co, cross] = self.co_and_cross();
        if self.is_circular() { cross } else { co }
    }

    /// The x and y parts of a co-polar and of a cross-polar wave.
    pub fn co_and_cross(self) -> [[C64; 2]; 2] {
        let one = C64::from(1.0);
        let x = [one, ZERO];
        let y = [ZERO, one];

        // With exp(+jωt), the y of a right-hand wave lags its x by 90°.
        let right = [one, -J].map(|part| part * FRAC_1_SQRT_2);
        let left = [one, J].map(|part| part * FRAC_1_SQRT_2);

        match self {
            Self::X => [x, y],
            Self::Y => [y, x],
            Self::Rhcp => [right, left],
            Self::Lhcp => [left, right],
        }
    }

    /// The x and y parts of a wave of this polarization and of unit power.
    pub fn unit_vector(self) -> [C64; 2] {
        let [co, _] = self.co_and_cross();
        co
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

impl fmt::Display for Polarization {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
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
    let cross_over_co = 10f64.powf(-xpd_db / 20.0);
    if cross_over_co < 1.0 {
        // The two hands add along the ellipse's major axis, and subtract along its minor one.
        let ratio = (1.0 + cross_over_co) / (1.0 - cross_over_co);
        (20.0 * ratio.log10()).min(GREATEST_AXIAL_RATIO_DB)
    } else {
        GREATEST_AXIAL_RATIO_DB
    }
}
