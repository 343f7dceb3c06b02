//! The feed and its field.

use super::{Direction, Frame};
use crate::math::{C64, J};
use crate::media::{Frequency, Incidence};
use nalgebra::Vector3;
use serde::{Deserialize, Serialize};
use std::f64::consts::FRAC_1_SQRT_2;

/// A polarization, by Ludwig's third definition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Polarization {
    /// Along the frame's x.
    #[serde(alias = "X")]
    X,
    /// Along the frame's y.
    #[serde(alias = "Y")]
    Y,
    /// Right-hand circular.
    #[serde(alias = "RHCP")]
    Rhcp,
    /// Left-hand circular.
    #[serde(alias = "LHCP")]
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

/// A point source whose field falls as cos^q θ over its front half space.
#[derive(Clone, Copy, Debug)]
pub struct Feed {
    /// Its phase centre, above the panel.
    pub position_mm: Vector3<f64>,
    /// The exponent of its field pattern.
    pub cos_q: f64,
    frame: Frame,
}

impl Feed {
    /// The aim must lie below the feed.
    pub fn new(position_mm: [f64; 3], aim_mm: [f64; 3], cos_q: f64) -> Self {
        let position_mm = Vector3::from(position_mm);
        Self {
            position_mm,
            cos_q,
            frame: Frame::new(Vector3::from(aim_mm) - position_mm, Vector3::y()),
        }
    }

    /// The distance and direction to a point of the panel.
    pub fn ray(&self, [x, y]: [f64; 2]) -> (f64, Direction) {
        let ray = Vector3::new(x, y, 0.0) - self.position_mm;
        (ray.norm(), ray.normalize())
    }

    /// The incidence at a point of the panel.
    pub fn incidence(&self, point_mm: [f64; 2]) -> Incidence {
        let (_, direction) = self.ray(point_mm);
        Incidence { u: direction.x, v: direction.y }
    }

    /// The tangential field at a point of the panel, scaled so that |rE|² is the feed's gain.
    pub fn field(
        &self,
        point_mm: [f64; 2],
        frequency: Frequency,
        polarization: Polarization,
    ) -> [C64; 2] {
        let (distance, direction) = self.ray(point_mm);
        let cosine = self.frame.local(direction).z;
        let pattern = if cosine > 0.0 {
            (2.0 * (2.0 * self.cos_q + 1.0)).sqrt() * cosine.powf(self.cos_q)
        } else {
            0.0
        };
        let wave = C64::from_polar(pattern / distance, -frequency.wavenumber() * distance);
        let ([along_x, along_y], [x, y]) = (self.frame.ludwig3(direction), polarization.of_feed());
        [0, 1].map(|axis| wave * (x * along_x[axis] + y * along_y[axis]))
    }
}
