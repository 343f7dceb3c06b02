//! A feed that is far enough from the panel to count as a point with a pattern.

use super::{Polarization, Sampled, Source};
use crate::geometry::{Direction, Frame};
use crate::math::{C64, ZERO};
use crate::media::Frequency;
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
                .summaries
                .iter()
                .map(|summary| (summary.directivity / 2.0 - 1.0) / 2.0)
                .fold(0.0, f64::max),
        }
    }
}

/// A spherical wave from one point, weighted by a far-field pattern.
#[derive(Clone)]
pub struct PointFeed {
    /// Its phase centre, above the panel.
    pub position_mm: Vector3<f64>,
    /// Its pattern.
    pub radiation: Radiation,
    /// The frame of that pattern, with z along the feed's axis.
    frame: Frame,
}

impl PointFeed {
    /// A feed whose axis passes through `aim_mm`, which must lie below it.
    pub fn new(position_mm: [f64; 3], aim_mm: [f64; 3], radiation: Radiation) -> Self {
        let position_mm = Vector3::from(position_mm);
        let frame = Frame::new(Vector3::from(aim_mm) - position_mm, Vector3::y());
        Self { position_mm, radiation, frame }
    }

    /// The straight distance from the feed's position to a point.
    pub fn distance_mm(&self, point_mm: Vector3<f64>) -> f64 {
        (point_mm - self.position_mm).norm()
    }

    /// The direction to a point, in the feed's own frame.
    pub fn bearing(&self, point_mm: Vector3<f64>) -> Direction {
        self.frame.local(self.ray(point_mm))
    }
}

impl Source for PointFeed {
    fn place_mm(&self) -> Option<Vector3<f64>> {
        Some(self.position_mm)
    }

    fn ray(&self, point_mm: Vector3<f64>) -> Direction {
        (point_mm - self.position_mm).normalize()
    }

    fn path_mm(&self, point_mm: Vector3<f64>, frequency: Frequency) -> f64 {
        // A pattern whose origin is not its phase centre has a phase that is linear in direction,
        // and its wave seems to start from that centre.
        let lead_radians = match &self.radiation {
            Radiation::Cosine(_) => 0.0,
            Radiation::Sampled(sampled) => {
                sampled.phase_slope(frequency).dot(&self.bearing(point_mm))
            }
        };
        self.distance_mm(point_mm) - lead_radians / frequency.wavenumber()
    }

    fn field(
        &self,
        point_mm: Vector3<f64>,
        frequency: Frequency,
        polarization: Polarization,
    ) -> Vector3<C64> {
        let distance_mm = self.distance_mm(point_mm);
        let spherical_wave =
            C64::from_polar(1.0 / distance_mm, -frequency.wavenumber() * distance_mm);

        let ray = self.ray(point_mm);
        let [x, y] = self.radiation.field(self.frame.local(ray), frequency, polarization.of_feed());
        let [along_x, along_y] = self.frame.ludwig3(ray);
        Vector3::from_fn(|axis, _| spherical_wave * (x * along_x[axis] + y * along_y[axis]))
    }
}
