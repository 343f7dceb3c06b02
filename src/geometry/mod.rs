//! Shapes, outlines, meshes and frames of reference, with no physics.
//!
//! An element of a cell goes through these steps:
//!
//! 1. A [`Shape`] is a kind of figure, such as a cross, with no size yet.
//! 2. A [`ParametricShape`] adds its place in the cell, and says which parameters it takes.
//! 3. A [`PlacedShape`] is that at given values, as exact lines and arcs.
//! 4. From there it becomes [`Outline`]s for the artwork, or a [`mesh`] for a solver.

mod frame;
pub mod mesh;
mod outline;
mod placed;
pub mod plane;
mod shape;

pub use frame::{Direction, Frame};
pub use outline::Outline;
pub use placed::{ParametricShape, PlacedShape, Rotation};
pub use shape::{Feature, Measure, Shape};
