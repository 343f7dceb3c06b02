//! The Galerkin system of centred rectangles on the product basis.
//!
//! The spectra of centred patches are real, so Z is complex symmetric at any incidence, and S
//! follows from the quadratic form bᵀ Z⁻¹ b (see [`Excitation`]). Z is factored as L Λ Lᵀ with Λ
//! diagonal, and no rows are exchanged. With y = L⁻¹ b, the form is then a sum over the unknowns:
//!
//! ```text
//! bᵀ Z⁻¹ b = Σ yᵢᵀ yᵢ / Λᵢ
//! ```
//!
//! Each lower order is a leading block of Z, so a partial sum is that order's answer, and one
//! factorization gives both S and an estimate of its error. See eq. (14) of the theory note.

use super::product_basis::mode_count;
use super::{Excitation, Mode, Moments, Pairs, ProductBasis, Profiles, Surroundings};
use crate::cell::{Matrix, PatchCell, Response, Scattering};
use crate::math::C64;
use crate::math::symmetric::{Amplitudes, SymmetricSystem};
use crate::media::{Frequency, Incidence};
use faer::Mat;

/// A cell's Galerkin system on some basis, factored.
pub trait Factored {
    /// The factors.
    fn system(&self) -> &SymmetricSystem;
    /// The incident wave.
    fn excitation(&self) -> &Excitation;

    /// S on this basis.
    fn reflection(&self) -> Matrix {
        let mut form = [C64::ZERO; 3];
        for row in 0..self.system().size() {
            for (sum, term) in form.iter_mut().zip(self.system().increment(row)) {
                *sum += term;
            }
        }
        self.excitation().reflection(form)
    }
}

/// A cell solved on every mode of one order.
pub struct ProductSystem {
    basis: ProductBasis,
    system: SymmetricSystem,
    excitation: Excitation,
}

impl ProductSystem {
    /// Fills and factors the system. `moments` follow [`PatchCell::patch_pairs`], and `specular` is
    /// the incident wavevector along the panel.
    pub fn solve(
        cell: &PatchCell,
        profiles: &Profiles,
        sides_mm: &[f64],
        moments: &[Moments],
        specular: [f64; 2],
        excitation: Excitation,
    ) -> Self {
        let basis = ProductBasis::new(cell, profiles, sides_mm);
        let mut system = SymmetricSystem::default();
        system.reset(basis.size());

        for (patches, moments) in cell.patch_pairs().zip(moments) {
            basis.for_each_entry(patches, moments, |i, j, entry| system.set(i, j, entry));
        }
        basis.for_each_spectrum(specular, |unknown, spectrum| {
            system.set_sources(unknown.row, excitation.sources(unknown.patch, spectrum));
        });

        system.factor();
        Self { basis, system, excitation }
    }

    /// The basis that it was solved on.
    pub fn basis(&self) -> &ProductBasis {
        &self.basis
    }

    /// S, with its change from a lower order as the estimate of its error.
    pub fn response(&self) -> Response {
        // The lower order is the even one at or under 0.7 of this. If the error falls at least as
        // order⁻², it is twice as large there, so the change bounds the error that is left.
        let lower_order = 2 * (7 * self.basis.order() / 20);
        let first_row = self.basis.patch_count() * mode_count(lower_order);

        // The unknowns' terms are added in magnitude, so that no cancellation can hide them.
        let mut change = [0.0; 3];
        for row in first_row..self.system.size() {
            for (sum, term) in change.iter_mut().zip(self.system.increment(row)) {
                *sum += term.norm();
            }
        }
        Response::new(self.reflection(), self.excitation.bound(change))
    }

    /// Every Floquet order that leaves the cell, with a known `error`. The cell, the frequency and
    /// the incidence must be those that it was solved for.
    pub fn all_orders(
        &self,
        cell: &PatchCell,
        frequency: Frequency,
        incidence: Incidence,
        error: f64,
    ) -> Scattering {
        let solution = self.solution();
        let currents = Mat::from_fn(self.basis.size(), 2, |row, wave| {
            self.excitation.under_unit_fields(solution.get(row))[wave]
        });

        let surroundings = Surroundings::new(cell.lattice, &cell.stack, frequency, incidence);
        Scattering { orders: surroundings.radiate(&self.basis, currents.as_ref()), error }
    }

    /// Z⁻¹ b.
    fn solution(&self) -> Amplitudes {
        let mut solution = Amplitudes::default();
        self.system.solution(&mut solution);
        solution
    }

    /// For each patch, each mode's amplitude under the two columns of b.
    pub fn currents(&self) -> Vec<Vec<[C64; 2]>> {
        let solution = self.solution();
        let on_patch = |patch| self.basis.unknowns_on(patch).map(|own| solution.get(own.row));
        (0..self.basis.patch_count()).map(|patch| on_patch(patch).collect()).collect()
    }

    /// The reaction cᵀ Z c of one patch's current c with itself, for each of some `moments` of that
    /// patch with itself. It is given part by part, as the entries 00, 01 and 11.
    pub fn reactions<const N: usize>(
        &self,
        patch: usize,
        moments: [&Moments; N],
    ) -> [[[C64; 3]; 3]; N] {
        let currents = self.currents().swap_remove(patch);
        let pairs = Pairs::on_one_patch(self.basis.order());
        moments.map(|moments| reaction(self.basis.modes(), &currents, &pairs, moments))
    }
}

impl Factored for ProductSystem {
    fn system(&self) -> &SymmetricSystem {
        &self.system
    }

    fn excitation(&self) -> &Excitation {
        &self.excitation
    }
}

/// Each part's entries 00, 01 and 11 of cᵀ Z c, for the `currents` c of some `modes`.
fn reaction(
    modes: &[Mode],
    currents: &[[C64; 2]],
    pairs: &Pairs,
    moments: &Moments,
) -> [[C64; 3]; 3] {
    // Z = H + Hᵀ, where H is its lower triangle with half its diagonal, so only H c is formed.
    let mut sums = [[C64::ZERO; 3]; 3];
    for (i, (tested, [x, y])) in modes.iter().zip(currents).enumerate() {
        let mut fields = [[C64::ZERO; 2]; 3];
        for (j, (source, current)) in modes[..=i].iter().zip(currents).enumerate() {
            for (field, entry) in fields.iter_mut().zip(tested.coupling(source, pairs, moments)) {
                let entry = if i == j { entry / 2.0 } else { entry };
                *field = [field[0] + entry * current[0], field[1] + entry * current[1]];
            }
        }

        for (sum, [x_field, y_field]) in sums.iter_mut().zip(fields) {
            *sum = [
                sum[0] + 2.0 * x * x_field,
                sum[1] + x * y_field + y * x_field,
                sum[2] + 2.0 * y * y_field,
            ];
        }
    }
    sums
}
