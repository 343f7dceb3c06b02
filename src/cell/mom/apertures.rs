//! Slots in perfect screens, whose unknowns are magnetic currents in the slots alone.
//!
//! Let E⁰ be the field on the screens' levels without any metal, and Y the inverse of the dyadics
//! between those levels. To leave the field E there, the screens must carry, in each harmonic,
//!
//! ```text
//! J̃ = Y (Ẽ⁰ − Ẽ)
//! ```
//!
//! E vanishes on the metal. In the slots it is Σ cᵢ eᵢ, where eᵢ is a basis function rotated by a
//! right angle. No current flows in a slot, and testing that with each eᵢ gives
//!
//! ```text
//! Σⱼ Zᵢⱼ cⱼ = ẽᵢᴴ Y Ẽ⁰        Zᵢⱼ = Σ ẽᵢᴴ Y ẽⱼ  over all harmonics
//! ```
//!
//! See eqs. (27) and (28) of the theory note. Fields and currents are 2 × 2 matrices, with a column
//! for each incident field, and lists of them have an entry for every interface.

use super::Basis;
use crate::cell::Matrix;
use crate::cell::orders::dyadic_along;
use crate::math::C64;
use crate::media::SpectralGreen;
use faer::Mat;
use faer::linalg::solvers::Solve;

/// The screens of a cell under one incident wave.
pub struct Screens {
    levels: Vec<usize>,
    /// For each order that leaves the cell, the specular reflection first.
    harmonics: Vec<Harmonic>,
}

/// The screens as one harmonic sees them.
struct Harmonic {
    kappa: [f64; 2],
    /// Y, with a row and a column for each screen.
    admittances: Vec<Matrix>,
}

impl Harmonic {
    fn new(green: &mut SpectralGreen, levels: &[usize], kappa: [f64; 2]) -> Self {
        green.set_k_rho_squared(kappa[0] * kappa[0] + kappa[1] * kappa[1]);
        let [tm, te] = green.admittances(levels);

        let dyadic = dyadic_along(kappa);
        let admittances = tm.iter().zip(&te).map(|(&tm, &te)| dyadic([tm, te])).collect();
        Self { kappa, admittances }
    }
}

/// The electric field that a magnetic current stands for.
fn slot_field([x, y]: [C64; 2]) -> [C64; 2] {
    [y, -x]
}

impl Screens {
    /// On those `levels`, for the orders with those `wavevectors`, the specular one first.
    pub fn new(
        green: &mut SpectralGreen,
        levels: Vec<usize>,
        wavevectors: impl Iterator<Item = [f64; 2]>,
    ) -> Self {
        let harmonics = wavevectors.map(|kappa| Harmonic::new(green, &levels, kappa)).collect();
        Self { levels, harmonics }
    }

    /// Y times some `fields`: the currents that cancel those fields on the screens.
    fn cancelling_currents(&self, harmonic: &Harmonic, fields: &[Matrix]) -> Vec<Matrix> {
        let rows = harmonic.admittances.chunks_exact(self.levels.len());

        let mut currents = vec![Matrix::zeros(); fields.len()];
        for (&level, row) in self.levels.iter().zip(rows) {
            let screens = row.iter().zip(&self.levels);
            currents[level] = screens.map(|(admittance, &other)| admittance * fields[other]).sum();
        }
        currents
    }

    /// The electric current of each order on each interface, from the matrix `z` of a basis in the
    /// slots and the `incident` field E⁰.
    pub fn solve(&self, z: &Mat<C64>, basis: &dyn Basis, incident: &[Matrix]) -> Vec<Vec<Matrix>> {
        let levels = basis.levels();
        let specular = &self.harmonics[0];

        // The source is the current that would cross the slots if they were closed.
        let closed = self.cancelling_currents(specular, incident);
        let spectra = basis.spectra(specular.kappa);
        let sources = Mat::from_fn(levels.len(), 2, |i, wave| {
            let field = slot_field(spectra[i]);
            (0..2).map(|axis| field[axis].conj() * closed[levels[i]][(axis, wave)]).sum::<C64>()
        });
        let amplitudes = z.partial_piv_lu().solve(sources);

        let mut currents = Vec::with_capacity(self.harmonics.len());
        for harmonic in &self.harmonics {
            // The specular reflection and transmission are the same harmonic, and both hold E⁰.
            let mut cancelled = if harmonic.kappa == specular.kappa {
                incident.to_vec()
            } else {
                vec![Matrix::zeros(); incident.len()]
            };
            for (i, spectrum) in basis.spectra(harmonic.kappa).into_iter().enumerate() {
                let field = slot_field(spectrum);
                cancelled[levels[i]] -=
                    Matrix::from_fn(|axis, wave| field[axis] * amplitudes[(i, wave)]);
            }
            currents.push(self.cancelling_currents(harmonic, &cancelled));
        }
        currents
    }
}
