//! Shapes, outlines, meshes and frames of reference, with no physics.

mod frame;
mod outline;
pub mod plane;
mod shape;

pub use frame::{Direction, Frame};
pub use outline::Outline;
pub use plane::narrowest;
pub use shape::{Feature, Measure, Piece, Shape};
