//! Currents on all products of profiles, and the fields that those products test.

use super::lanes::{Buffer, Lanes, add_multiple, add_waves, waves};
use crate::cell::mom::Mode;
use crate::math::C64;

/// A complex value under both waves, for each patch, each of the three parts, and each product of
/// profiles. For a current the parts are its charge and its x and y components. For a field they are
/// what those three test.
#[derive(Clone, Default)]
pub struct Field {
    /// The number of profiles of each parity along a side.
    pub half: usize,
    /// By patch, part, rank along x and rank along y. The lanes hold the parities and the waves.
    pub values: Buffer,
}

impl Field {
    /// Makes it zero everywhere, with this shape.
    pub fn clear(&mut self, patches: usize, half: usize) {
        self.half = half;
        self.values.zeroed(patches * self.patch_length());
    }

    /// The number of patches.
    pub fn patches(&self) -> usize {
        self.values.len() / self.patch_length()
    }

    #[inline(always)]
    fn patch_length(&self) -> usize {
        3 * self.half * self.half
    }

    /// The values of one patch.
    #[inline(always)]
    pub fn patch(&self, patch: usize) -> &[Lanes] {
        let length = self.patch_length();
        &self.values[length * patch..][..length]
    }

    /// The mutable form of [`Self::patch`].
    #[inline(always)]
    pub fn patch_mut(&mut self, patch: usize) -> &mut [Lanes] {
        let length = self.patch_length();
        &mut self.values[length * patch..][..length]
    }

    /// The place among the values of the lanes that hold a product of profiles.
    fn place(&self, patch: usize, part: usize, [i, j]: [usize; 2]) -> usize {
        ((3 * patch + part) * self.half + i / 2) * self.half + j / 2
    }

    /// One part's value under each wave, for one product of profiles.
    pub fn at(&self, patch: usize, part: usize, [i, j]: [usize; 2]) -> [C64; 2] {
        let parities = i % 2 * 2 + j % 2;
        waves(&self.values[self.place(patch, part, [i, j])], parities)
    }

    /// Adds a mode with an amplitude under each wave.
    pub fn deposit(&mut self, patch: usize, mode: &Mode, amplitudes: [C64; 2]) {
        for (part, share) in mode.shares.into_iter().enumerate() {
            let place = self.place(patch, part, mode.profiles);
            let added = amplitudes.map(|amplitude| amplitude * share);
            add_waves(&mut self.values[place], mode.parities(), added);
        }
    }

    /// This field under each wave, as a mode tests it.
    pub fn test(&self, patch: usize, mode: &Mode) -> [C64; 2] {
        let parts = [0, 1, 2].map(|part| self.at(patch, part, mode.profiles));
        [0, 1].map(|wave| (0..3).map(|part| parts[part][wave] * mode.shares[part]).sum())
    }

    /// Adds a field of the same order, each wave times its own factor.
    pub fn add(&mut self, other: &Self, factors: [C64; 2]) {
        add_multiple(&mut self.values, &other.values, factors);
    }

    /// Adds a current of a lower order, whose ranks are the first of this one's.
    pub fn add_lower(&mut self, lower: &Self) {
        let half = self.half;
        let parts = self.values.chunks_exact_mut(half * half);
        let lower_parts = lower.values.chunks_exact(lower.half * lower.half);

        for (part, lower_part) in parts.zip(lower_parts) {
            let rows = part.chunks_exact_mut(half);
            for (row, lower_row) in rows.zip(lower_part.chunks_exact(lower.half)) {
                for (sum, value) in row.as_flattened_mut().iter_mut().zip(lower_row.as_flattened())
                {
                    *sum += value;
                }
            }
        }
    }
}
