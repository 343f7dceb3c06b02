//! What the method-of-moments solvers share.
//!
//! The current on the metal is a sum of basis functions, J = Σ cᵢ fᵢ. Galerkin's method makes the
//! tangential field vanish against each of them, which gives a linear system whose matrix is a sum
//! over the Floquet harmonics κ (Florencio et al. 2015, eqs. (6) and (7)):
//!
//! ```text
//! Zᵢⱼ = Σ f̃ᵢ(κ)ᴴ G(κ) f̃ⱼ(κ)
//! ```
//!
//! Here f̃ is a function's spectrum, and G is the stack's dyadic Green's function between the levels
//! of the two functions. A *level* is an interface that carries metal. Impedances are relative to
//! that of free space, lengths are in millimetres, and wavenumbers in radians per millimetre.
//!
//! | Module | Job |
//! |---|---|
//! | `profiles`, `product_basis` | The Chebyshev basis on a rectangle |
//! | `moments`, [`gaussians`], `sheet` | The sums that Z is read from, and the metal's impedance |
//! | `excitation`, `product_system`, `basis_order` | The symmetric system of centred rectangles |
//! | `surroundings`, `films`, `ripple`, `apertures` | The dense system of any basis |
//!
//! The theory is in `docs/method/moment-method.md`, which these modules call "the theory note".

mod apertures;
mod basis_order;
mod excitation;
mod films;
pub mod gaussians;
mod moments;
mod product_basis;
mod product_system;
mod profiles;
mod ripple;
mod sheet;
mod surroundings;

pub use basis_order::{BasisOrder, MAX_BASIS_ORDER, affordable_order, highest_forced_order};
pub use excitation::{Excitation, equivalent_current};
pub use moments::{MAX_HARMONICS, Moments, PARTS, Pairs, Part, pair_index, sum_harmonics};
pub use product_basis::{Mode, ProductBasis, modes};
pub use product_system::{Factored, ProductSystem};
pub use profiles::{CHARGE, CURRENT, Family, Profiles, Spectra, current_form};
pub use ripple::GroundReflection;
pub use sheet::Sheet;
pub use surroundings::{Basis, Surroundings};
