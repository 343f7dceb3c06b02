//! Whatever lights the panel.
//!
//! The rest of the program sees a feed only as a [`Source`]: a field and a ray at any point. The
//! one kind of source is the [`PointFeed`], whose far-field pattern is a formula, a horn's or a
//! file's. The theory is in docs/method/far-field.md.
//!
//! A pattern that is not a formula passes through four steps. `far_field` sorts its samples into
//! half planes, `symmetry` fills in the planes that are missing, `sphere` interpolates between
//! directions, and `sampled` interpolates between frequencies and adds the other polarization.

mod far_field;
mod horn;
mod point;
mod polarization;
mod sampled;
mod sphere;
mod stokes;
mod symmetry;
#[cfg(test)]
mod tests;

pub use far_field::{FarField, Sample};
pub use horn::Horn;
pub use point::{PointFeed, Radiation};
pub use polarization::{Polarization, axial_ratio_db};
pub use sampled::{Mounting, PatternSummary, PhaseCentre, Power, Sampled};
pub use stokes::Dominant;

use crate::geometry::Direction;
use crate::math::C64;
use crate::media::Frequency;
use nalgebra::Vector3;

/// The wave that lights the panel. Points and vectors are in the antenna's frame.
///
/// Near any one point the wave must be close to a plane wave, since that is what a cell is solved
/// for.
pub trait Source: Send + Sync {
    /// Where it stands, if it is near enough to be in a beam's way.
    fn place_mm(&self) -> Option<Vector3<f64>> {
        None
    }

    /// The direction in which the wave travels at a point.
    fn ray(&self, point_mm: Vector3<f64>) -> Direction;

    /// The distance that the wave has travelled to a point, from any one wavefront. Unlike the
    /// field's phase it does not wrap, so a first guess at the cells' delays can start from it.
    fn path_mm(&self, point_mm: Vector3<f64>, frequency: Frequency) -> f64;

    /// The electric field at a point, when the source is driven for a beam that has this
    /// `polarization` after a reflection from a plate.
    ///
    /// It is scaled so that |E|² dA / 4π, with dA in mm² square to the ray, is the share of the
    /// source's power that crosses dA. At a distance r from a point feed, |rE|² is then its gain.
    fn field(
        &self,
        point_mm: Vector3<f64>,
        frequency: Frequency,
        polarization: Polarization,
    ) -> Vector3<C64>;
}
