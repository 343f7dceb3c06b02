//! A trained basis of a few dozen functions a patch, and the system that it gives.
//!
//! Each function is a fixed real combination of the products of profiles of one *parent* order, with
//! one pair of parities. With those combinations as the columns of V, the system is VᵀZV y = Vᵀb, and
//! the current is c = V y. It is [filled](super::fill) in single precision and factored in double.

use super::coarse::CoarseSystem;
use super::field::Field;
use super::fill::{Fill, FillInputs};
use super::harmonics::Harmonics;
use super::lanes::{LaneArithmetic, Lanes, ZEROS, add_waves, quads, repeat_quad, swap, waves};
use super::sides::Sides;
use crate::cell::mom::{Excitation, Factored};
use crate::math::symmetric::{Amplitudes, SymmetricSystem};
use pulp::{Arch, Simd};
use pulp_macro::with_simd;
use serde::{Deserialize, Serialize};

/// The orders of profiles that a reduced basis can be made of.
pub const PARENT_ORDERS: [usize; 3] = [8, 12, 16];

/// The most profiles of each parity in a parent order.
pub const MAX_PARENT_HALF: usize = PARENT_ORDERS[PARENT_ORDERS.len() - 1] / 2;

/// A reduced basis for a whole cell.
///
/// A function's *rank* is its place in importance among those of its patch and parities. Unknowns run
/// by patch, then by rank, then by parities. Four ranks make a bundle, which fills the lanes.
#[derive(Clone, Serialize, Deserialize)]
pub struct ReducedBasis {
    /// One of [`PARENT_ORDERS`].
    pub order: usize,
    /// The functions of each pair of parities on each patch, an even number.
    pub ranks: usize,
    /// The entries of V, by patch, bundle and exchange of parities, and then as a [`Field`] has the
    /// values of one patch.
    shares: Vec<Lanes>,
}

impl ReducedBasis {
    /// From the entries of V, by patch and bundle.
    pub fn new(order: usize, ranks: usize, shares: &[Lanes]) -> Self {
        // Storing each exchange of parities keeps shuffles out of the fill.
        let mut exchanged = Vec::with_capacity(4 * shares.len());
        for bundle in shares.chunks_exact(3 * order * order / 4) {
            for flips in 0..4 {
                exchanged.extend(bundle.iter().map(|&lanes| swap(lanes, flips)));
            }
        }
        Self { order, ranks, shares: exchanged }
    }

    /// The bundles on each patch. The last may be half empty.
    #[inline(always)]
    pub fn bundles(&self) -> usize {
        self.ranks.div_ceil(4)
    }

    /// The unknowns on each patch.
    #[inline(always)]
    pub fn unknowns_per_patch(&self) -> usize {
        4 * self.ranks
    }

    #[inline(always)]
    fn unknown(&self, patch: usize, rank: usize, parities: usize) -> usize {
        4 * (patch * self.ranks + rank) + parities
    }

    /// The entries of V for one bundle. `half` is half the order, which a caller may know as a constant.
    #[inline(always)]
    pub fn bundle(&self, half: usize, patch: usize, bundle: usize) -> &[Lanes] {
        self.flipped_bundle(half, patch, bundle, 0)
    }

    /// The same, where each lane has the function whose parities differ from its own by `flips`.
    #[inline(always)]
    pub fn flipped_bundle(
        &self,
        half: usize,
        patch: usize,
        bundle: usize,
        flips: usize,
    ) -> &[Lanes] {
        let length = 3 * half * half;
        &self.shares[(4 * (patch * self.bundles() + bundle) + flips) * length..][..length]
    }

    /// Solves one cell. `sides` must be of at least this basis's order.
    pub fn solve<'a>(
        &'a self,
        harmonics: &Harmonics,
        sides: &Sides,
        excitation: &'a Excitation,
        fill: &'a mut Fill,
    ) -> ReducedSystem<'a> {
        let system = fill.factored_system(self, FillInputs { harmonics, sides, excitation });
        ReducedSystem { basis: self, system, excitation }
    }
}

/// A cell solved on a reduced basis.
pub struct ReducedSystem<'a> {
    basis: &'a ReducedBasis,
    system: &'a SymmetricSystem,
    excitation: &'a Excitation,
}

impl Factored for ReducedSystem<'_> {
    fn system(&self) -> &SymmetricSystem {
        self.system
    }

    fn excitation(&self) -> &Excitation {
        self.excitation
    }
}

impl CoarseSystem for ReducedSystem<'_> {
    fn expand(&self, amplitudes: &Amplitudes, current: &mut Field) {
        let patches = self.system.size() / self.basis.unknowns_per_patch();
        current.clear(patches, self.basis.order / 2);
        add_functions(self.basis, amplitudes, current);
    }

    fn test(&self, field: &Field, amplitudes: &mut Amplitudes) {
        test_field(self.basis, field, amplitudes);
    }
}

/// Adds V times the `amplitudes` to a current of the parent order.
#[with_simd(add_functions = Arch::new())]
#[inline(always)]
fn add_functions_with<S: Simd>(
    simd: S,
    basis: &ReducedBasis,
    amplitudes: &Amplitudes,
    current: &mut Field,
) {
    for patch in 0..current.patches() {
        for rank in 0..basis.ranks {
            let mut amplitude = ZEROS;
            for parities in 0..4 {
                let unknown = basis.unknown(patch, rank, parities);
                add_waves(&mut amplitude, parities, amplitudes.get(unknown));
            }

            let bundle = basis.bundle(basis.order / 2, patch, rank / 4);
            for (sum, shares) in current.patch_mut(patch).iter_mut().zip(bundle) {
                *sum = simd.fma(amplitude, repeat_quad(quads(shares)[rank % 4]), *sum);
            }
        }
    }
}

/// Writes Vᵀ times a field of at least the parent order.
#[with_simd(test_field = Arch::new())]
#[inline(always)]
fn test_field_with<S: Simd>(
    simd: S,
    basis: &ReducedBasis,
    field: &Field,
    amplitudes: &mut Amplitudes,
) {
    let half = basis.order / 2;
    for patch in 0..field.patches() {
        for bundle in 0..basis.bundles() {
            let shares = basis.bundle(half, patch, bundle);
            let sums = test_by_bundle(simd, half, shares, field, patch);

            for (rank, sum) in (4 * bundle..basis.ranks).zip(&sums) {
                for parities in 0..4 {
                    amplitudes.set(basis.unknown(patch, rank, parities), waves(sum, parities));
                }
            }
        }
    }
}

/// One patch's field as each of a bundle's four ranks tests it.
#[inline(always)]
fn test_by_bundle<S: Simd>(
    simd: S,
    half: usize,
    bundle: &[Lanes],
    field: &Field,
    patch: usize,
) -> [Lanes; 4] {
    let mut sums = [ZEROS; 4];
    for (row, shares) in bundle.chunks_exact(half).enumerate() {
        // The field's rows are longer and more than the bundle's, where its order is higher.
        let part = row / half;
        let start = (part * field.half + row % half) * field.half;

        for (shares, &value) in shares.iter().zip(&field.patch(patch)[start..]) {
            for (sum, &quad) in sums.iter_mut().zip(quads(shares)) {
                *sum = simd.fma(value, repeat_quad(quad), *sum);
            }
        }
    }
    sums
}
