//! Currents on all products of profiles, and the fields that those products test.

use super::lanes::{Lanes, add_scaled, add_times, products};
use crate::math::C64;

/// One pair of parities on one patch, for one direction of current: `HALF` profiles each way.
pub type Block<const HALF: usize> = [[Lanes; HALF]; HALF];

/// The blocks of one patch, by direction of current, parity in x and parity in y.
pub type PatchBlocks<const HALF: usize> = [[[Block<HALF>; 2]; 2]; 2];

/// A complex value under each of the two incident waves, for each patch, each direction of current
/// and each product of profiles.
#[derive(Clone)]
pub struct Field {
    order: usize,
    values: Vec<Lanes>,
}

impl Field {
    /// All zero, on an even `order` of profiles.
    pub fn new(patches: usize, order: usize) -> Self {
        Self { order, values: vec![Lanes::default(); patches * 2 * order * order] }
    }

    /// The number of profiles along a side.
    pub fn order(&self) -> usize {
        self.order
    }

    /// The number of patches.
    pub fn patches(&self) -> usize {
        self.values.len() / (2 * self.order * self.order)
    }

    #[inline(always)]
    fn place(&self, patch: usize, [i, j]: [usize; 2]) -> [usize; 2] {
        let half = self.order / 2;
        let along_x = ((8 * patch + i % 2 * 2 + j % 2) * half + i / 2) * half + j / 2;
        [along_x, along_x + 4 * half * half]
    }

    /// Adds a function with these amounts of x and y current, times `amplitude`.
    #[inline(always)]
    pub fn deposit(
        &mut self,
        patch: usize,
        profiles: [usize; 2],
        currents: [f64; 2],
        amplitude: &Lanes,
    ) {
        let [x, y] = self.place(patch, profiles);
        add_scaled(&mut self.values[x], amplitude, currents[0]);
        add_scaled(&mut self.values[y], amplitude, currents[1]);
    }

    /// Adds to `sum` this field as that same function tests it.
    #[inline(always)]
    pub fn test(&self, patch: usize, profiles: [usize; 2], currents: [f64; 2], sum: &mut Lanes) {
        let [x, y] = self.place(patch, profiles);
        add_scaled(sum, &self.values[x], currents[0]);
        add_scaled(sum, &self.values[y], currents[1]);
    }

    /// The same currents on a higher order.
    pub fn raised(&self, order: usize) -> Self {
        let mut raised = Self::new(self.patches(), order);
        let (from, to) = (self.order / 2, order / 2);
        for (row, values) in self.values.chunks_exact(from).enumerate() {
            raised.values[(row / from * to + row % from) * to..][..from].copy_from_slice(values);
        }
        raised
    }

    /// Each patch's blocks. `HALF` must be half the order.
    #[inline(always)]
    pub fn blocks<const HALF: usize>(&self) -> &[PatchBlocks<HALF>] {
        self.values.as_chunks().0.as_chunks().0.as_chunks().0.as_chunks().0.as_chunks().0
    }

    /// The mutable form of [`Self::blocks`].
    #[inline(always)]
    pub fn blocks_mut<const HALF: usize>(&mut self) -> &mut [PatchBlocks<HALF>] {
        self.values
            .as_chunks_mut()
            .0
            .as_chunks_mut()
            .0
            .as_chunks_mut()
            .0
            .as_chunks_mut()
            .0
            .as_chunks_mut()
            .0
    }

    /// Adds `other`, each wave times its own factor.
    pub fn add(&mut self, other: &Self, factors: [C64; 2]) {
        add_times(&mut self.values, &other.values, factors);
    }

    /// On some patches, the reaction of these currents under wave α with `field` under wave β, at `[α][β]`.
    pub fn reaction(&self, field: &Self, patches: std::ops::Range<usize>) -> [[C64; 2]; 2] {
        let size = 2 * self.order * self.order;
        let places = patches.start * size..patches.end * size;
        products(&self.values[places.clone()], &field.values[places])
    }
}
