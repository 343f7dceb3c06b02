//! Sommerfeld integrals, which give the field of one source from its spectrum S (note, eq. (40)):
//!
//! ```text
//! G(ρ) = (1/2π) ∫ S(kρ) J0(kρ ρ) kρ dkρ.
//! ```

mod path;
mod quadrature;
mod source;
mod table;
#[cfg(test)]
mod tests;

pub use source::{PointSource, Poles, SourceRefusal};
pub use table::{BandLimited, RadialTable};
