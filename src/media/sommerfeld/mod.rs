//! Sommerfeld integrals, which give the field of one source from its spectrum S (note, eq. (40)):
//!
//! ```text
//! G(ρ) = (1/2π) ∫ S(kρ) J0(kρ ρ) kρ dkρ.
//! ```
//!
//! [`PointSource`] gives the whole potentials at one distance at a time. [`RadialTable`] gives many
//! spectra of a limited band at every distance at once.

mod path;
mod quadrature;
mod source;
mod table;
#[cfg(test)]
mod tests;

pub use source::{PointSource, Poles, SourceRefusal};
pub use table::{BandLimited, RadialTable};
