//! What the Galerkin solvers for rectangular patches share.
//!
//! Currents are edge-weighted Chebyshev polynomials (Florencio, Boix and Encinar). With constant
//! phases dropped their spectra are real products of Bessel functions, and for centred patches the
//! matrix is complex symmetric at any incidence. Every entry is a sum over harmonics of a kernel
//! times a function of kx times a function of ky.

mod excitation;
mod moments;
mod profiles;
mod tensor;

pub use excitation::Excitation;
pub use moments::{Moments, PARTS, Pairs, sum_harmonics};
pub use profiles::{CHARGE, CURRENT, Family, Profiles, Reading, Spectra};
pub use tensor::{Mode, PARITIES, TensorSystem, modes};

use crate::cell::Matrix;
use crate::math::ZERO;
use crate::math::symmetric::SymmetricSystem;

/// The most profiles along one side.
pub const MAX_BASIS_ORDER: usize = 32;

/// No order is chosen whose system is larger than this, which takes seconds and 400 MB to solve.
const MAX_UNKNOWNS: usize = 4600;

/// The highest even order at which so many patches are solved directly.
pub fn affordable_order(patches: usize) -> usize {
    let fits = |order: &usize| {
        order.is_multiple_of(2) && patches * tensor::modes_in(*order) <= MAX_UNKNOWNS
    };
    (2..=MAX_BASIS_ORDER).rev().find(fits).unwrap_or(2)
}

/// A cell's Galerkin system on some basis, factored.
pub trait Factored {
    /// The number of profiles that the basis is made of.
    fn order(&self) -> usize;
    /// The factors.
    fn system(&self) -> &SymmetricSystem;
    /// The incident wave.
    fn excitation(&self) -> &Excitation;
    /// Spells the basis out: an unknown, its patch, a product of profiles, and how much x and y
    /// current of that product the unknown's function has.
    fn for_each_share(&self, visit: impl FnMut(usize, usize, [usize; 2], [f64; 2]));

    /// S on this basis.
    fn reflection(&self) -> Matrix {
        let mut form = [ZERO; 3];
        for increment in (0..self.system().size()).map(|i| self.system().increment(i)) {
            form.iter_mut().zip(increment).for_each(|(sum, part)| *sum += part);
        }
        self.excitation().reflection(form)
    }
}
