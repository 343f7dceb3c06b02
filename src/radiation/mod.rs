//! From a panel's field to its far field.

mod pattern;
mod transform;

pub use pattern::{Gain, Pattern, Probe, least};
pub use transform::{Radiator, Window};
