//! The Gaussians' share of VᵀZV, for one patch with itself.
//!
//! For each part of Z, the *moments* Σ_q w_q Lx_q(i, i′) Ly_q(j, j′) of eq. (5) are summed first, where
//! Lx and Ly are the line sums between two profiles. They are applied to each reduced function, which
//! gives its field, and each field is then tested by the other functions.
//!
//! This is done for each of four `flips`: the bits in which the parities of the tested function differ
//! from the source's. Only the few Gaussians that reach a neighbouring cell flip a parity.

use super::lanes::{
    Buffer, ComplexLanes, LaneArithmetic, Lanes, Quad, X_PARITY, Y_PARITY, ZEROS, as_complex_mut,
    four_along_y, quads, repeat_quad,
};
use super::reduced::{MAX_PARENT_HALF, ReducedBasis};
use super::sides::{LIKE, Side, Sides, UNLIKE};
use crate::cell::mom::PARTS;
use crate::media::Kernel;
use pulp::Simd;

/// For each pair of parities, the factors that keep it and drop the other three.
const PARITY_MASKS: [Quad; 4] =
    [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 1.0]];

/// The Gaussians of one patch.
#[derive(Clone, Copy)]
pub struct PatchTail<'a> {
    patch: usize,
    x: &'a Side,
    y: &'a Side,
    weights: &'a [Kernel],
    /// The ranks in a row of the sides' line sums, which may be more than the basis has.
    row_length: usize,
}

impl<'a> PatchTail<'a> {
    /// Those of one of a cell's patches.
    #[inline(always)]
    pub fn new(sides: &'a Sides, patch: usize) -> Self {
        let [x, y] = sides.of_patch(patch);
        Self { patch, x, y, weights: &sides.weights[patch], row_length: sides.half }
    }

    /// How many of the first Gaussians couple parities that differ by `flips`.
    #[inline(always)]
    fn terms(&self, flips: usize) -> usize {
        let mut terms = self.weights.len();
        if flips & X_PARITY != 0 {
            terms = terms.min(self.x.wide_terms);
        }
        if flips & Y_PARITY != 0 {
            terms = terms.min(self.y.wide_terms);
        }
        terms
    }
}

/// Which line sums an axis takes, for its `parity` bit among the `flips`.
#[inline(always)]
fn likeness(flips: usize, parity: usize) -> usize {
    if flips & parity == 0 { LIKE } else { UNLIKE }
}

/// The lanes that hold a value for every two ranks along y. They run by the source's rank, and each
/// holds four tested ranks as its quads.
#[inline(always)]
fn y_matrix_length(half: usize) -> usize {
    half * half.div_ceil(4)
}

/// The memory that this part of a fill works in.
#[derive(Default)]
pub struct TailFill {
    /// For each Gaussian, w_q Ly_q.
    weighted: Buffer,
    /// For each source rank and tested rank along x, the moments of all ranks along y.
    moments: Buffer,
    /// For each bundle, its field by part and by tested ranks along x and y.
    fields: Buffer,
}

impl TailFill {
    /// Adds a patch's Gaussians to its own `block`.
    #[inline(always)]
    pub fn add_to_block<S: Simd>(
        &mut self,
        simd: S,
        half: usize,
        basis: &ReducedBasis,
        tail: PatchTail,
        block: &mut [Lanes],
    ) {
        let products = half * half;
        let y_length = y_matrix_length(half);

        for flips in 0..4 {
            let terms = tail.terms(flips);
            if terms == 0 {
                continue;
            }

            let weighted = as_complex_mut(self.weighted.uncleared(2 * terms * y_length));
            let moments = as_complex_mut(self.moments.uncleared(2 * products * y_length));
            let fields = as_complex_mut(self.fields.uncleared(2 * 3 * products * basis.bundles()));

            for part in 0..3 {
                weight_sums_along_y(simd, half, tail, part, flips, weighted);
                sum_moments(simd, half, tail, part, flips, weighted, moments);

                for (bundle, field) in fields.chunks_exact_mut(3 * products).enumerate() {
                    let shares = &basis.bundle(half, tail.patch, bundle)[part * products..];
                    let out = &mut field[part * products..][..products];
                    apply_moments(simd, half, moments, &shares[..products], out);
                }
            }
            test_fields(simd, half, basis, tail.patch, flips, fields, block);
        }
    }
}

/// Writes w_q Ly_q of one part, for as many Gaussians as `weighted` holds.
#[inline(always)]
fn weight_sums_along_y<S: Simd>(
    simd: S,
    half: usize,
    tail: PatchTail,
    part: usize,
    flips: usize,
    weighted: &mut [ComplexLanes],
) {
    let part = &PARTS[part];
    let groups = half.div_ceil(4);
    let matrices = weighted.chunks_exact_mut(y_matrix_length(half));

    for (term, (kernel, matrix)) in tail.weights.iter().zip(matrices).enumerate() {
        let weight = part.weight(kernel);
        let sums = tail.y.line_sums(term, likeness(flips, Y_PARITY), part.kinds[1]);

        for (place, out) in matrix.iter_mut().enumerate() {
            let start = place / groups * tail.row_length + 4 * (place % groups);
            let four_ranks = four_along_y(&sums[start..][..4]);
            *out = simd.times_complex(four_ranks, [weight.re as f32, weight.im as f32]);
        }
    }
}

/// Writes one part's moments: the sum over the Gaussians of Lx_q times those `weighted` sums.
#[inline(always)]
fn sum_moments<S: Simd>(
    simd: S,
    half: usize,
    tail: PatchTail,
    part: usize,
    flips: usize,
    weighted: &[ComplexLanes],
    moments: &mut [ComplexLanes],
) {
    let kind = PARTS[part].kinds[0];
    let y_length = y_matrix_length(half);

    for (place, out) in moments.chunks_exact_mut(y_length).enumerate() {
        let entry = place / half * tail.row_length + place % half;
        let along_x = tail.x.entry_of_each_term(likeness(flips, X_PARITY), kind, entry);

        let mut sums = [[ZEROS; 2]; MAX_PARENT_HALF * MAX_PARENT_HALF.div_ceil(4)];
        for (along_y, pair) in weighted.chunks_exact(y_length).zip(along_x) {
            let factor = simd.along_x(pair);
            for (sum, &value) in sums.iter_mut().zip(along_y) {
                *sum = simd.fma_complex(value, factor, *sum);
            }
        }
        out.copy_from_slice(&sums[..y_length]);
    }
}

/// Writes one part of a bundle's field, as every product of profiles tests it.
#[inline(always)]
fn apply_moments<S: Simd>(
    simd: S,
    half: usize,
    moments: &[ComplexLanes],
    shares: &[Lanes],
    field: &mut [ComplexLanes],
) {
    let groups = half.div_ceil(4);
    let y_length = y_matrix_length(half);

    for (tested_x, out) in field.chunks_exact_mut(half).enumerate() {
        let mut sums = [[ZEROS; 2]; MAX_PARENT_HALF];
        for (source_x, shares) in shares.chunks_exact(half).enumerate() {
            let y_matrix = &moments[(source_x * half + tested_x) * y_length..][..y_length];

            for (&share, row) in shares.iter().zip(y_matrix.chunks_exact(groups)) {
                for (tested_y, sum) in sums[..half].iter_mut().enumerate() {
                    let [re, im] = &row[tested_y / 4];
                    let quad = tested_y % 4;
                    let moment = [repeat_quad(quads(re)[quad]), repeat_quad(quads(im)[quad])];
                    *sum = simd.fma_complex(moment, share, *sum);
                }
            }
        }
        out.copy_from_slice(&sums[..half]);
    }
}

/// Tests each bundle's field by that bundle and the earlier ones, and adds the result to the `block`.
#[inline(always)]
fn test_fields<S: Simd>(
    simd: S,
    half: usize,
    basis: &ReducedBasis,
    patch: usize,
    flips: usize,
    fields: &[ComplexLanes],
    block: &mut [Lanes],
) {
    let bundles = basis.bundles();
    let block = as_complex_mut(block);

    for (source, field) in fields.chunks_exact(3 * half * half).enumerate() {
        for tested in 0..=source {
            let testing = basis.flipped_bundle(half, patch, tested, flips);
            let mut sums = [[ZEROS; 2]; 4];
            for (&value, shares) in field.iter().zip(testing) {
                for (sum, &quad) in sums.iter_mut().zip(quads(shares)) {
                    *sum = simd.fma_complex(value, repeat_quad(quad), *sum);
                }
            }

            // The lanes of a sum differ in their tested parities, so they belong to four rows.
            for (rank, &sum) in (4 * tested..basis.ranks).zip(&sums) {
                for (parities, &mask) in PARITY_MASKS.iter().enumerate() {
                    let entry = &mut block[(4 * rank + (parities ^ flips)) * bundles + source];
                    *entry = simd.fma_complex(sum, repeat_quad(mask), *entry);
                }
            }
        }
    }
}
