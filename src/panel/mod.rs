//! Where the cells are, and the field that leaves them.

mod aperture;
mod illumination;
mod neighbours;

#[cfg(test)]
pub use aperture::Site;
pub use aperture::{Aperture, ApertureShape};
pub use illumination::{Illumination, Tangential};
pub use neighbours::Contrast;

/// Each cell's parameter values, in the order of the aperture's sites.
pub type Layout = Vec<Vec<f64>>;
