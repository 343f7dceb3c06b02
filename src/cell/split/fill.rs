//! Filling VᵀZV and Vᵀb for a reduced basis V: the hot path.
//!
//! Z itself is never formed. The harmonics that are summed one by one enter through the TM and TE
//! spectra of the reduced functions themselves, eq. (14), and the Gaussians through
//! [their moments](super::fill_tail). All of it is in single precision.

use super::fill_tail::{PatchTail, TailFill};
use super::harmonics::Harmonics;
use super::lanes::{Buffer, LaneArithmetic, Lanes, ZEROS, as_complex, as_complex_mut};
use super::reduced::ReducedBasis;
use super::sides::{Side, Sides};
use crate::cell::mom::{Excitation, pair_index};
use crate::math::symmetric::SymmetricSystem;
use pulp::{Arch, Simd};
use pulp_macro::with_simd;

/// The tested functions that are summed together: two ranks, whose sixteen real and imaginary sums
/// take half of AVX-512's registers.
const ROWS_AT_ONCE: usize = 8;

/// The cell that a fill is for.
#[derive(Clone, Copy)]
pub struct FillInputs<'a> {
    /// Its harmonics.
    pub harmonics: &'a Harmonics,
    /// Its sides.
    pub sides: &'a Sides,
    /// Its incident wave.
    pub excitation: &'a Excitation,
}

/// The TM or the TE line of one harmonic, as a pair of patches sees it.
#[derive(Clone, Copy, Default)]
struct Line {
    /// Where its bundles start among a patch's spectra.
    start: usize,
    /// The real and imaginary part of its kernel.
    kernel: [f32; 2],
}

/// The memory that a fill works in, and the system that it leaves.
#[derive(Default)]
pub struct Fill {
    /// For each patch and harmonic: the TM spectrum of each bundle, then the TE.
    spectra: Buffer,
    /// The lines that the kernel of one pair of patches reaches.
    lines: Vec<Line>,
    tail: TailFill,
    /// That pair's block. A row for each tested function holds each source bundle's complex entries.
    block: Buffer,
    system: SymmetricSystem,
}

#[with_simd(fill_system = Arch::new())]
#[inline(always)]
fn fill_system_with<S: Simd>(
    simd: S,
    fill: &mut Fill,
    basis: &ReducedBasis,
    inputs: FillInputs<'_>,
) {
    // With the usual order known to the compiler, its loops unroll into registers.
    match basis.order / 2 {
        4 if S::HAS_VECTORS => fill.fill(simd, 4, basis, inputs),
        half => fill.fill(simd, half, basis, inputs),
    }
}

impl Fill {
    /// Fills and factors the system of one cell.
    pub fn factored_system(
        &mut self,
        basis: &ReducedBasis,
        inputs: FillInputs,
    ) -> &SymmetricSystem {
        self.system.reset(basis.unknowns_per_patch() * inputs.sides.patches());
        fill_system(self, basis, inputs);
        self.system.factor();
        &self.system
    }

    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, half: usize, basis: &ReducedBasis, inputs: FillInputs) {
        let FillInputs { harmonics, sides, .. } = inputs;
        let patches = sides.patches();
        self.find_spectra_and_sources(simd, half, basis, inputs);

        for source in 0..patches {
            for tested in 0..source + 1 {
                let lines = self.list_lines(basis, harmonics, [tested, source], patches);
                self.sum_lines(simd, basis, harmonics, [tested, source], lines);
                if tested == source {
                    let patch = PatchTail::new(sides, tested);
                    self.tail.add_to_block(simd, half, basis, patch, &mut self.block);
                }
                self.store_block(basis, [tested, source]);
            }
        }
    }

    /// Transforms every function to every harmonic. The specular one gives the right-hand sides.
    #[inline(always)]
    fn find_spectra_and_sources<S: Simd>(
        &mut self,
        simd: S,
        half: usize,
        basis: &ReducedBasis,
        inputs: FillInputs,
    ) {
        let FillInputs { harmonics, sides, excitation } = inputs;
        let bundles = basis.bundles();
        let size = basis.unknowns_per_patch();
        let length = 2 * bundles * harmonics.list.len();
        let all_spectra = self.spectra.uncleared(sides.patches() * length);

        for (patch, spectra) in all_spectra.chunks_exact_mut(length).enumerate() {
            for bundle in 0..bundles {
                let shares = basis.bundle(half, patch, bundle);
                let out = &mut spectra[bundle..];
                transform(simd, half, harmonics, sides.of_patch(patch), shares, bundles, out);
            }

            let [cos, sin] = harmonics.list[harmonics.specular].direction;
            let (tm, te) = spectra[2 * bundles * harmonics.specular..].split_at(bundles);
            let specular = tm.as_flattened()[..size].iter().zip(te.as_flattened());
            for (unknown, (tm, te)) in (patch * size..).zip(specular) {
                let current = [cos * tm - sin * te, sin * tm + cos * te].map(f64::from);
                self.system.set_sources(unknown, excitation.sources(patch, current));
            }
        }
    }

    /// Lists the lines that the kernel of two patches reaches, and returns how many there are.
    #[inline(always)]
    fn list_lines(
        &mut self,
        basis: &ReducedBasis,
        harmonics: &Harmonics,
        [tested, source]: [usize; 2],
        patches: usize,
    ) -> usize {
        let bundles = basis.bundles();
        let pairs = patches * (patches + 1) / 2;
        let kernels = harmonics.kernels[pair_index(tested, source)..].iter().step_by(pairs);
        self.lines.resize(self.lines.len().max(2 * harmonics.list.len()), Line::default());

        // Every harmonic is written, and one that is out of reach is overwritten by the next.
        // That spares a branch which cannot be predicted.
        let mut count = 0;
        for (harmonic, kernels) in kernels.enumerate() {
            let lines = &mut self.lines[count..count + 2];
            lines[0] = Line { start: 2 * harmonic * bundles, kernel: kernels.tm };
            lines[1] = Line { start: (2 * harmonic + 1) * bundles, kernel: kernels.te };
            count += 2 * usize::from(kernels.is_within_reach());
        }
        count
    }

    /// Starts the block of two patches as Σ (tested spectrum) · kernel · (source spectrum), over the
    /// first `count` lines.
    #[inline(always)]
    fn sum_lines<S: Simd>(
        &mut self,
        simd: S,
        basis: &ReducedBasis,
        harmonics: &Harmonics,
        [tested, source]: [usize; 2],
        count: usize,
    ) {
        let bundles = basis.bundles();
        let length = 2 * bundles * harmonics.list.len();
        let source_spectra = &self.spectra[source * length..][..length];
        let tested_spectra = &self.spectra[tested * length..][..length];
        let (half_bundles, _) = tested_spectra.as_flattened().as_chunks::<ROWS_AT_ONCE>();

        let block = as_complex_mut(self.block.uncleared(2 * basis.unknowns_per_patch() * bundles));
        for (group, rows) in block.chunks_exact_mut(ROWS_AT_ONCE * bundles).enumerate() {
            // Of a patch with itself, only one triangle is read.
            let first_bundle = if tested == source { group / 2 } else { 0 };

            for bundle in first_bundle..bundles {
                let mut sums = [[ZEROS; 2]; ROWS_AT_ONCE];
                for &Line { start, kernel } in &self.lines[..count] {
                    let field = simd.times_complex(source_spectra[start + bundle], kernel);
                    for (sum, &value) in sums.iter_mut().zip(&half_bundles[2 * start + group]) {
                        *sum = simd.fma_complex(field, [value; 16], *sum);
                    }
                }

                for row in 0..ROWS_AT_ONCE {
                    rows[row * bundles + bundle] = sums[row];
                }
            }
        }
    }

    /// Copies the block of two patches into the system.
    #[inline(always)]
    fn store_block(&mut self, basis: &ReducedBasis, [tested, source]: [usize; 2]) {
        let bundles = basis.bundles();
        let size = basis.unknowns_per_patch();
        let rows = as_complex(&self.block[..2 * bundles * size]).chunks_exact(bundles);

        // Z is symmetric, so the block's rows go in as columns.
        for (column, row) in (tested * size..).zip(rows) {
            for (bundle, [re, im]) in row.iter().enumerate() {
                let used = (size - 16 * bundle).min(16);
                self.system.set_run(source * size + 16 * bundle, column, &re[..used], &im[..used]);
            }
        }
    }
}

/// Writes the TM and the TE spectrum of one bundle at every harmonic, `stride` apart.
#[inline(always)]
fn transform<S: Simd>(
    simd: S,
    half: usize,
    harmonics: &Harmonics,
    [x, y]: [&Side; 2],
    shares: &[Lanes],
    stride: usize,
    out: &mut [Lanes],
) {
    for row in &harmonics.rows {
        let row_spectra = x.transform_along_x(simd, half, row.m, shares);

        for (place, harmonic) in row.places.clone().zip(&harmonics.list[row.places.clone()]) {
            let [tm, te] = y.transform_along_y(simd, half, harmonic, &row_spectra);
            out[2 * place * stride] = tm;
            out[(2 * place + 1) * stride] = te;
        }
    }
}
