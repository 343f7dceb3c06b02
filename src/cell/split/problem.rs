//! One cell under one wave, and the orders of basis that it needs.

use super::kernels::Kernels;
use super::line_sums::Placement;
use crate::cell::PatchCell;
use crate::cell::mom::affordable_order;
use crate::math::C64;
use crate::media::{Frequency, Incidence};

/// The lowest order of a coarse solve, which is the first to hold a pair of edge profiles and the
/// polynomials up to degree 5, and the highest, which leaves a higher order to check it by.
const COARSE_ORDERS: [usize; 2] = [8, 24];

/// A current that advances by φ radians across a side needs 0.7 φ + 3 polynomials, eq. (10). Its
/// Chebyshev series falls quickly past the degree φ/2; the rest is margin, paid for in time. The test
/// `the_three_solvers_agree_on_other_stacks` holds the rule on a period of 1.3 wavelengths.
const PROFILES_PER_RADIAN: f64 = 0.7;
const SPARE_PROFILES: f64 = 3.0;

/// Profiles for each unit of a side over its distance from another patch, eq. (11). More start the
/// check at a higher and slower order. The references of `two-patch-ka` reach a ratio of 17.
const PROFILES_PER_CROWDING: f64 = 0.8;

/// The graded profiles that crowd toward the edges, and so resolve nothing in the middle of a patch.
const EDGE_PROFILES: f64 = 4.0;

/// One cell to solve.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    /// The lattice, the stack and the patches' levels.
    pub cell: &'a PatchCell,
    /// The kernels of that stack at this frequency.
    pub kernels: &'a Kernels,
    /// The incident wave's frequency.
    pub frequency: Frequency,
    /// Its direction.
    pub incidence: Incidence,
    /// Each patch's side along x and then along y.
    pub sides_mm: &'a [f64],
    /// See [`Placement::cell_phasors`].
    pub cell_phasors: [C64; 2],
}

impl Problem<'_> {
    /// The specular harmonic's kx and ky.
    pub fn specular(&self) -> [f64; 2] {
        self.incidence.wavevector(self.frequency)
    }

    /// Lists the kx and the ky of the harmonics that any kernel reaches.
    pub fn list_wavenumbers(&self, out: &mut [Vec<f64>; 2]) {
        let specular = self.specular();
        let reach = self.kernels.farthest();

        for (axis, out) in out.iter_mut().enumerate() {
            let harmonics = self.cell.lattice.harmonics_along(axis, specular[axis], reach);
            out.clear();
            out.extend(harmonics.map(|harmonic| harmonic.wavenumber));
        }
    }

    /// What the line sums of one patch depend on.
    pub fn placement(&self, patch: usize) -> Placement {
        Placement {
            sides_mm: [self.sides_mm[2 * patch], self.sides_mm[2 * patch + 1]],
            cell_phasors: self.cell_phasors,
            first_term: self.kernels.first_term,
        }
    }

    /// The order that holds every current slow enough to resonate, as a coarse basis must: eq. (10).
    pub fn coarse_order(&self) -> usize {
        coarse_order(self.cell, self.frequency, self.sides_mm)
    }

    /// The order that resolves both the wavelength and what the edges of nearby patches induce:
    /// eq. (11).
    pub fn resolving_order(&self) -> f64 {
        let for_crowding = PROFILES_PER_CROWDING * self.cell.side_to_separation(self.sides_mm);
        let for_wavelength = profiles_for_wavelength(self.cell, self.frequency, self.sides_mm);
        EDGE_PROFILES + for_wavelength.max(for_crowding)
    }
}

/// The order of eq. (10), for patches with these sides.
pub fn coarse_order(cell: &PatchCell, frequency: Frequency, sides_mm: &[f64]) -> usize {
    let [lowest, highest] = COARSE_ORDERS;
    let highest = affordable_order(cell.patches.len()).min(highest);

    let needed = profiles_for_wavelength(cell, frequency, sides_mm).ceil() as usize;
    needed.next_multiple_of(2).clamp(lowest, highest)
}

fn profiles_for_wavelength(cell: &PatchCell, frequency: Frequency, sides_mm: &[f64]) -> f64 {
    PROFILES_PER_RADIAN * cell.phase_across(frequency, sides_mm) + SPARE_PROFILES
}
