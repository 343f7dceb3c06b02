//! The feed and its field.

mod far_field;
mod horn;
mod polarization;
mod sampled;
mod sphere;
mod symmetry;
#[cfg(test)]
mod tests;

pub use far_field::{FarField, Sample};
pub use horn::Horn;
pub use polarization::{Polarization, axial_ratio_db};
pub use sampled::{Facts, Mounting, PhaseCentre, Power, Sampled};

use crate::geometry::{Direction, Frame};
use crate::math::{C64, ZERO};
use crate::media::{Frequency, Incidence};
use nalgebra::Vector3;
use std::sync::Arc;

/// What a feed radiates, in its own frame.
#[derive(Clone)]
pub enum Radiation {
    /// A field that falls as cos^q θ over the front half space.
    Cosine(f64),
    /// A pattern that was read or computed.
    Sampled(Arc<Sampled>),
}

impl Radiation {
    /// The Ludwig-3 field in a direction, scaled so that its square is gain, when the feed is
    /// driven for a field of these x and y `parts` on its axis.
    pub fn field(&self, direction: Direction, frequency: Frequency, parts: [C64; 2]) -> [C64; 2] {
        match self {
            Self::Cosine(q) if direction.z > 0.0 => {
                parts.map(|part| part * ((2.0 * (2.0 * q + 1.0)).sqrt() * direction.z.powf(*q)))
            }
            Self::Cosine(_) => [ZERO; 2],
            Self::Sampled(sampled) => sampled.field(direction, frequency, parts),
        }
    }

    /// The exponent of a cos^q pattern that is as directive as this one at its narrowest.
    pub fn sharpness(&self) -> f64 {
        match self {
            Self::Cosine(q) => *q,
            Self::Sampled(sampled) => sampled
                .facts
                .iter()
                .map(|facts| (facts.directivity / 2.0 - 1.0) / 2.0)
                .fold(0.0, f64::max),
        }
    }
}

/// A source that is far enough from the panel to count as a point.
#[derive(Clone)]
pub struct Feed {
    /// Its phase centre, above the panel.
    pub position_mm: Vector3<f64>,
    /// Its pattern.
    pub radiation: Radiation,
    frame: Frame,
}

impl Feed {
    /// The aim must lie below the feed.
    pub fn new(position_mm: [f64; 3], aim_mm: [f64; 3], radiation: Radiation) -> Self {
        let position_mm = Vector3::from(position_mm);
        Self {
            position_mm,
            radiation,
            frame: Frame::new(Vector3::from(aim_mm) - position_mm, Vector3::y()),
        }
    }

    /// The distance and direction to a point of the panel.
    pub fn ray(&self, [x, y]: [f64; 2]) -> (f64, Direction) {
        let ray = Vector3::new(x, y, 0.0) - self.position_mm;
        (ray.norm(), ray.normalize())
    }

    /// The direction to a point of the panel, in the feed's own frame.
    pub fn bearing(&self, point_mm: [f64; 2]) -> Direction {
        self.frame.local(self.ray(point_mm).1)
    }

    /// The distance to a point of the panel from where the wave truly seems to start.
    pub fn path_mm(&self, point_mm: [f64; 2], frequency: Frequency) -> f64 {
        let lead = match &self.radiation {
            Radiation::Cosine(_) => 0.0,
            Radiation::Sampled(sampled) => {
                sampled.phase_slope(frequency).dot(&self.bearing(point_mm))
            }
        };
        self.ray(point_mm).0 - lead / frequency.wavenumber()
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
        let [x, y] =
            self.radiation.field(self.frame.local(direction), frequency, polarization.of_feed());
        let wave = C64::from_polar(1.0 / distance, -frequency.wavenumber() * distance);
        let [along_x, along_y] = self.frame.ludwig3(direction);
        [0, 1].map(|axis| wave * (x * along_x[axis] + y * along_y[axis]))
    }
}
