//! What the Galerkin solvers for rectangular patches share.
//!
//! Currents are edge-weighted Chebyshev polynomials (Florencio, Boix and Encinar). With constant
//! phases dropped their spectra are real products of Bessel functions, and for centred patches the
//! matrix is complex symmetric at any incidence. Every entry is a sum over harmonics of a kernel
//! times a function of kx times a function of ky.

mod apertures;
mod excitation;
mod films;
pub mod gaussians;
mod moments;
mod profiles;
mod resistance;
mod surroundings;
mod tensor;

pub use excitation::Excitation;
pub use moments::{Moments, PARTS, Pairs, sum_harmonics};
pub use profiles::{CHARGE, CURRENT, Family, Profiles, Spectra, of_currents};
pub use resistance::Sheet;
pub use surroundings::{Basis, GroundReflection, Surroundings};
pub use tensor::{Mode, Products, TensorSystem, modes};

use crate::cell::{Matrix, PatchCell};
use crate::math::ZERO;
use crate::math::symmetric::SymmetricSystem;
use crate::media::Frequency;

/// The most profiles along one side.
pub const MAX_BASIS_ORDER: usize = 32;

/// The most harmonics on each side of the specular one, in a sum between two levels.
pub const MAX_HARMONICS: f64 = 700.0;

/// No order is chosen whose system is larger than this, which takes seconds and 400 MB to solve.
const MAX_UNKNOWNS: usize = 4600;

/// The highest even order at which so many patches are solved directly.
pub fn affordable_order(patches: usize) -> usize {
    let fits = |order: &usize| {
        order.is_multiple_of(2) && patches * tensor::modes_in(*order) <= MAX_UNKNOWNS
    };
    (2..=MAX_BASIS_ORDER).rev().find(fits).unwrap_or(2)
}

/// The place of two patches or levels, in either order, among the [`PatchCell::pairs`] or their like.
#[inline(always)]
pub fn pair_place(first: usize, second: usize) -> usize {
    first.max(second) * (first.max(second) + 1) / 2 + first.min(second)
}

/// The orders of the plain basis that a solver climbs until it has converged.
pub struct Orders {
    current: usize,
    highest: usize,
}

impl Orders {
    /// From the least that resolves the wavelength, or else only the one that is `forced`.
    pub fn new(
        cell: &PatchCell,
        frequency: Frequency,
        sides_mm: &[f64],
        forced: Option<usize>,
    ) -> Self {
        let highest = forced.unwrap_or(affordable_order(cell.patches.len()));
        let lowest = ((0.75 * cell.phase_across(frequency, sides_mm)) as usize + 4)
            .next_multiple_of(4)
            .max(12);
        Self { current: forced.unwrap_or(lowest.min(highest)), highest }
    }

    /// The order to solve at.
    pub fn current(&self) -> usize {
        self.current
    }

    /// Moves up, if the error is `excess` times what is allowed and there is an order left.
    pub fn rise(&mut self, excess: f64) -> bool {
        // On the plain basis the error falls about as the cube of the order.
        let wanted = (self.current as f64 * excess.cbrt()).min(self.highest as f64).ceil() as usize;
        let rising = excess > 1.0 && self.current < self.highest;
        if rising {
            self.current = wanted.next_multiple_of(4).min(self.highest);
        }
        rising
    }
}

/// A cell's Galerkin system on some basis, factored.
pub trait Factored {
    /// The factors.
    fn system(&self) -> &SymmetricSystem;
    /// The incident wave.
    fn excitation(&self) -> &Excitation;

    /// S on this basis.
    fn reflection(&self) -> Matrix {
        let mut form = [ZERO; 3];
        for increment in (0..self.system().size()).map(|i| self.system().increment(i)) {
            form.iter_mut().zip(increment).for_each(|(sum, part)| *sum += part);
        }
        self.excitation().reflection(form)
    }
}
