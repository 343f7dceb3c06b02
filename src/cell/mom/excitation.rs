//! How the incident wave drives centred patches, and how their currents radiate back.
//!
//! An incident field E acts on the stack as a current D E injected at the top face, where D is twice
//! the wave admittance of air. Let G be the specular dyadic from the top face to itself. Let row i
//! of b be basis function i's specular spectrum, times the dyadic from its level to the top face.
//! By reciprocity b serves both to excite the current and to radiate it, so
//!
//! ```text
//! S = (G − bᵀ Z⁻¹ b) D − I
//! ```
//!
//! The *form* bᵀ Z⁻¹ b is a symmetric 2 × 2 matrix, and is passed as its entries 00, 01 and 11.
//! See eqs. (5) and (13) of the theory note.

use crate::cell::orders::dyadic_along;
use crate::cell::{MAX_PATCHES, Matrix, PatchCell};
use crate::math::C64;
use crate::media::{Frequency, Incidence, SpectralGreen};
use nalgebra::{Matrix2, Vector2};

/// D: the current at the top face that stands for a unit incident field.
pub fn equivalent_current(incidence: Incidence) -> Matrix {
    let cosine = incidence.cos_theta();
    let dyadic = dyadic_along([incidence.u, incidence.v]);
    dyadic([2.0 / cosine, 2.0 * cosine].map(C64::from))
}

/// The specular harmonic's part in S.
pub struct Excitation {
    /// The dyadic from each patch's level to the top face.
    to_top: [Matrix; MAX_PATCHES],
    /// G, the dyadic from the top face to itself.
    at_top: Matrix,
    /// D, the [`equivalent_current`]. It is real.
    drive: Matrix,
}

impl Excitation {
    /// `green` must be the cell's, at `frequency`.
    pub fn new(
        cell: &PatchCell,
        green: &mut SpectralGreen,
        frequency: Frequency,
        incidence: Incidence,
    ) -> Self {
        let direction = Vector2::new(incidence.u, incidence.v);
        green.set_k_rho_squared(direction.norm_squared() * frequency.wavenumber().powi(2));
        let dyadic = dyadic_along(direction.into());
        let top = cell.stack.layers.len();

        let mut to_top = [Matrix::zeros(); MAX_PATCHES];
        for (to_top, patch) in to_top.iter_mut().zip(&cell.patches) {
            *to_top = dyadic(green.voltages(patch.on_layer, top));
        }
        let at_top = dyadic(green.voltages(top, top));
        Self { to_top, at_top, drive: equivalent_current(incidence) }
    }

    /// The row of b for a function on `patch` whose current has this specular spectrum.
    #[inline]
    pub fn sources(&self, patch: usize, [jx, jy]: [f64; 2]) -> [C64; 2] {
        let dyadic = &self.to_top[patch];
        [0, 1].map(|column| dyadic[(0, column)] * jx + dyadic[(1, column)] * jy)
    }

    /// An unknown under unit incident fields, from its values under unit currents at the top face.
    pub fn under_unit_fields(&self, [x, y]: [C64; 2]) -> [C64; 2] {
        [0, 1].map(|wave| x * self.drive[(0, wave)] + y * self.drive[(1, wave)])
    }

    /// S, from the form.
    pub fn reflection(&self, form: [C64; 3]) -> Matrix {
        self.at_top * self.drive + self.change(form) - Matrix::identity()
    }

    /// The change in S for a change in the form.
    pub fn change(&self, [xx, xy, yy]: [C64; 3]) -> Matrix {
        -Matrix::new(xx, xy, xy, yy) * self.drive
    }

    /// The most that an entry of S can change when the form's entries change by these magnitudes.
    pub fn bound(&self, [xx, xy, yy]: [f64; 3]) -> f64 {
        let change = Matrix2::new(xx, xy, xy, yy);
        // The maximum would pass over a NaN, and report a failed solve as accurate.
        if change.sum().is_nan() {
            return f64::INFINITY;
        }
        (change * self.drive_magnitudes()).max()
    }

    /// The greatest gain from an entry of the form to an entry of S.
    pub fn gain(&self) -> f64 {
        self.drive_magnitudes().max()
    }

    fn drive_magnitudes(&self) -> Matrix2<f64> {
        self.drive.map(|entry| entry.re.abs())
    }
}
