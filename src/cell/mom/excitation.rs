//! How the incident wave drives the patches, and how their currents radiate back.

use crate::cell::orders::dyadic_along;
use crate::cell::{MAX_PATCHES, Matrix, PatchCell};
use crate::math::C64;
use crate::media::{Frequency, Incidence, SpectralGreen};
use nalgebra::{Matrix2, Vector2};

/// The specular harmonic's part in S = (G − bᵀ Z⁻¹ b) · drive − I.
pub struct Excitation {
    /// The dyadic from each patch's level to the top face.
    to_top: [Matrix; MAX_PATCHES],
    /// G, the dyadic from the top face to itself.
    bare: Matrix,
    /// The current at the top face that stands for a unit incident field.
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
        let along = Vector2::new(incidence.u, incidence.v);
        green.at_frequency(along.norm_squared() * frequency.wavenumber().powi(2));
        let dyadic = dyadic_along(along.into());
        let (top, cosine) = (cell.stack.layers.len(), incidence.cos_theta());
        Self {
            to_top: std::array::from_fn(|patch| {
                cell.patches
                    .get(patch)
                    .map_or(Matrix::zeros(), |p| dyadic(green.voltages(p.on_layer, top)))
            }),
            bare: dyadic(green.voltages(top, top)),
            drive: dyadic([2.0 / cosine, 2.0 * cosine].map(C64::from)),
        }
    }

    /// The row of b for a function on `patch` whose current has this specular spectrum.
    #[inline]
    pub fn sources(&self, patch: usize, [jx, jy]: [f64; 2]) -> [C64; 2] {
        let dyadic = &self.to_top[patch];
        [0, 1].map(|column| dyadic[(0, column)] * jx + dyadic[(1, column)] * jy)
    }

    /// An unknown under unit incident fields, from its values under unit currents at the top face.
    pub fn driven(&self, [x, y]: [C64; 2]) -> [C64; 2] {
        [0, 1].map(|wave| x * self.drive[(0, wave)] + y * self.drive[(1, wave)])
    }

    /// S, from the entries 00, 01 and 11 of bᵀ Z⁻¹ b.
    pub fn reflection(&self, form: [C64; 3]) -> Matrix {
        self.bare * self.drive + self.change(form) - Matrix::identity()
    }

    /// The change in S for a change in those entries.
    pub fn change(&self, form: [C64; 3]) -> Matrix {
        -Matrix::new(form[0], form[1], form[1], form[2]) * self.drive
    }

    /// The most that S can change when those entries change by so much.
    pub fn bound(&self, change: [f64; 3]) -> f64 {
        let change = Matrix2::new(change[0], change[1], change[1], change[2]);
        if change.sum().is_nan() {
            f64::INFINITY
        } else {
            (change * self.drive.map(|z| z.re.abs())).max()
        }
    }

    /// The greatest gain from an entry of bᵀ Z⁻¹ b to an entry of S.
    pub fn gain(&self) -> f64 {
        self.drive.map(|z| z.re.abs()).max()
    }
}
