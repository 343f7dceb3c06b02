//! Periodic Green's functions: the field of sources that repeat with a steady advance of phase.
//!
//! The source at R has the phasor exp(−j k_B·R), where k_B is the Bloch wavevector. In free space a
//! point gives exp(−jkr)/(4πr), and a line H₀⁽²⁾(kρ)/(4j). The plain sum over sources, and the
//! plain sum over Floquet harmonics, both converge too slowly to use (note, eqs. (17) and (18)).
//!
//! | Sources | Methods |
//! |---|---|
//! | [`Points`] | `ewald`, `windowed` |
//! | [`Lines`], [`Row`] | `ewald`, `kummer` |
//! | On an interface of a stack, [`Layered`] | `images` with `ewald`, and then `interpolant` |
//!
//! Each sum in free space takes an absolute tolerance. The field of points is a reciprocal length,
//! so their tolerance is in units of 1/√A, where A is the area of a cell.

mod bravais;
mod ewald;
mod images;
mod interpolant;
mod kummer;
mod layered;
mod radial;
mod sources;
#[cfg(test)]
mod tests;
mod windowed;

pub use bravais::Bravais;
pub use interpolant::{Interpolant, Regularization};
pub use layered::Layered;
pub use sources::{Lines, Points, Row};
pub use windowed::Shifts;
