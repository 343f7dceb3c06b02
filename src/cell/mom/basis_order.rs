//! The order of the basis on a rectangle: the number of profiles along each side.

use super::product_basis::mode_count;
use crate::cell::PatchCell;
use crate::media::Frequency;

/// The most profiles along one side.
pub const MAX_BASIS_ORDER: usize = 32;

/// No order is chosen whose system is larger than this, which takes seconds and 400 MB to solve.
const MAX_UNKNOWNS: usize = 4600;

// The first order grows with a patch's electrical length. A higher one costs time, and a lower one
// risks an error estimate from two bases that both miss a resonance. The tests of `spectral` and
// `hybrid` against the reference cells start from it.
/// Profiles for each radian of phase across a patch.
const PROFILES_PER_RADIAN: f64 = 0.75;
/// Profiles beyond those, for the edges.
const SPARE_PROFILES: usize = 4;
/// The least first order, however small the patch.
const LOWEST_ORDER: usize = 12;

/// Orders are multiples of this, so that each step adds even and odd profiles alike.
const ORDER_STEP: usize = 4;

/// A forced order may have twice as many, if there is memory for them. A solve then takes a minute.
const MAX_FORCED_UNKNOWNS: usize = 2 * MAX_UNKNOWNS;
/// The memory of a solve for each entry of its matrix: the matrix, its factors and their scratch.
const BYTES_PER_ENTRY: usize = 48;

/// The highest even order at which so many patches are solved directly.
pub fn affordable_order(patches: usize) -> usize {
    (highest_order_within(patches, MAX_UNKNOWNS) / 2 * 2).max(2)
}

/// The highest order that may be forced on so many patches, if one solve may take so many `bytes`.
pub fn highest_forced_order(patches: usize, bytes: usize) -> usize {
    let unknowns = (bytes / BYTES_PER_ENTRY).isqrt();
    highest_order_within(patches, unknowns.clamp(MAX_UNKNOWNS, MAX_FORCED_UNKNOWNS))
}

fn highest_order_within(patches: usize, unknowns: usize) -> usize {
    (2..=MAX_BASIS_ORDER).rev().find(|&order| patches * mode_count(order) <= unknowns).unwrap_or(2)
}

/// The order of the plain basis, which a solver raises until it has converged.
pub struct BasisOrder {
    current: usize,
    highest: usize,
}

impl BasisOrder {
    /// Starts from the least order that resolves the wavelength. A `forced` order never rises.
    pub fn new(
        cell: &PatchCell,
        frequency: Frequency,
        sides_mm: &[f64],
        forced: Option<usize>,
    ) -> Self {
        if let Some(order) = forced {
            return Self { current: order, highest: order };
        }

        let radians = cell.phase_across(frequency, sides_mm);
        let resolving = (PROFILES_PER_RADIAN * radians) as usize + SPARE_PROFILES;
        let lowest = resolving.next_multiple_of(ORDER_STEP).max(LOWEST_ORDER);
        let highest = affordable_order(cell.patches.len());
        Self { current: lowest.min(highest), highest }
    }

    /// The order to solve at.
    pub fn current(&self) -> usize {
        self.current
    }

    /// Raises the order for an error that is `excess` times what is allowed, and says whether it
    /// rose. It stays if the error is allowed, or if there is no higher order.
    pub fn rise(&mut self, excess: f64) -> bool {
        let rising = excess > 1.0 && self.current < self.highest;
        if rising {
            // On the plain basis the error falls about as the cube of the order.
            let needed = (self.current as f64 * excess.cbrt()).min(self.highest as f64);
            self.current = (needed.ceil() as usize).next_multiple_of(ORDER_STEP).min(self.highest);
        }
        rising
    }
}
