//! Floquet sums of products of profiles, from which every matrix entry is read.
//!
//! In mixed-potential form the dyadic is G = g_A I + g_φ κκᵀ, with a vector kernel g_A and a scalar
//! kernel g_φ (Florencio et al. 2015, eq. (9), is the same split in space). A basis function is a
//! profile along x times one along y, so an entry of Z is made of three sums, or *moments*:
//!
//! ```text
//! Σ g_φ · Pᵢ Pₖ(kx) · Pⱼ Pₗ(ky)      charge with charge
//! Σ g_A · Cᵢ Cₖ(kx) · Pⱼ Pₗ(ky)      x current with x current
//! Σ g_A · Pᵢ Pₖ(kx) · Cⱼ Cₗ(ky)      y current with y current
//! ```
//!
//! P is the spectrum of a profile's charge and C that of its current. Profiles i and j are on the
//! tested patch, and k and l on the source patch. See eq. (11) of the theory note. Over a grid of
//! harmonics, all the moments of one kind are two matrix products.

use super::{CHARGE, CURRENT, Profiles, Spectra};
use crate::cell::PatchCell;
use crate::cell::patches::PatchPair;
use crate::math::C64;
use crate::math::dense::{add_product, product, rows, rows_mut, zeroed};
use crate::media::Kernel;
use faer::MatRef;
use std::ops::Range;

/// The most harmonics on each side of the specular one, in a sum between two levels. It bounds the
/// time that very close levels take; a solver that reaches it counts the rest in its error.
pub const MAX_HARMONICS: f64 = 700.0;

/// Rows of harmonics whose kernels are held at once. It bounds the memory of a long sum.
const ROWS_AT_ONCE: usize = 64;

/// The index of two patches or levels, in either order, in a packed lower triangle. That is the
/// order of [`PatchCell::patch_pairs`].
#[inline(always)]
pub fn pair_index(first: usize, second: usize) -> usize {
    let row = first.max(second);
    row * (row + 1) / 2 + first.min(second)
}

/// One of the three sums in the mixed-potential form.
#[derive(Clone, Copy)]
pub struct Part {
    /// The kind of spectrum, [`CHARGE`] or [`CURRENT`], along x and along y.
    pub kinds: [usize; 2],
}

impl Part {
    /// The part of the kernel that this sum uses.
    #[inline(always)]
    pub fn weight(&self, kernel: &Kernel) -> C64 {
        if self.kinds == [CHARGE, CHARGE] { kernel.scalar } else { kernel.vector }
    }
}

/// Charge with charge, x current with x current, and y current with y current.
pub const PARTS: [Part; 3] = [
    Part { kinds: [CHARGE, CHARGE] },
    Part { kinds: [CURRENT, CHARGE] },
    Part { kinds: [CHARGE, CURRENT] },
];

/// A numbering of the pairs of a tested and a source profile. Pairs of like parity come first,
/// because only they couple on a patch that has no neighbours.
pub struct Pairs {
    profiles: usize,
    /// The tested and the source profile of each pair.
    list: Vec<[usize; 2]>,
    /// The number of each pair, by tested and then source profile.
    numbers: Vec<u16>,
    /// How many pairs have like parity.
    pub alike: usize,
}

impl Pairs {
    /// The pairs of so many profiles on one patch, where (i, j) and (j, i) are the same pair.
    pub fn on_one_patch(profiles: usize) -> Self {
        let triangle = (0..profiles).flat_map(|i| (0..=i).map(move |j| [i, j]));
        let mut pairs = Self::numbered(profiles, triangle.collect());

        for &[i, j] in &pairs.list {
            pairs.numbers[j * profiles + i] = pairs.numbers[i * profiles + j];
        }
        pairs
    }

    /// The pairs of so many profiles on each of two patches, which may be the same one.
    pub fn between(patches: PatchPair, profiles: usize) -> Self {
        if patches.is_one_patch() {
            Self::on_one_patch(profiles)
        } else {
            Self::on_two_patches(profiles)
        }
    }

    fn on_two_patches(profiles: usize) -> Self {
        let square = (0..profiles).flat_map(|i| (0..profiles).map(move |j| [i, j]));
        Self::numbered(profiles, square.collect())
    }

    fn numbered(profiles: usize, mut list: Vec<[usize; 2]>) -> Self {
        list.sort_by_key(|[i, j]| (i + j) % 2);
        let alike = list.partition_point(|[i, j]| (i + j) % 2 == 0);

        let mut numbers = vec![0; profiles * profiles];
        for (number, &[i, j]) in (0..).zip(&list) {
            numbers[i * profiles + j] = number;
        }
        Self { profiles, list, numbers, alike }
    }

    /// How many pairs there are.
    pub fn count(&self) -> usize {
        self.list.len()
    }

    /// The number of the pair that `tested` forms with each source profile.
    #[inline(always)]
    pub fn numbers(&self, tested: usize) -> &[u16] {
        &self.numbers[tested * self.profiles..][..self.profiles]
    }

    /// The product of the two spectra for each pair.
    pub fn products<'a>(
        &'a self,
        tested: &'a [f64],
        source: &'a [f64],
    ) -> impl Iterator<Item = f64> {
        self.list.iter().map(|&[i, j]| tested[i] * source[j])
    }
}

/// For two patches and each of [`PARTS`]: Σ kernel · (pair along x) · (pair along y).
#[derive(Clone, Default)]
pub struct Moments {
    pairs: usize,
    /// A row for each pair along x, of real and imaginary parts for each pair along y.
    parts: [Vec<f64>; 3],
}

impl Moments {
    /// Starts all sums at zero.
    pub fn reset(&mut self, pairs: &Pairs) {
        self.pairs = pairs.count();
        for part in &mut self.parts {
            zeroed(part, 2 * pairs.count().pow(2));
        }
    }

    /// The sums of one pair along x with every pair along y, for each part, as `[re, im]`.
    #[inline(always)]
    pub fn row(&self, x_pair: u16) -> [&[[f64; 2]]; 3] {
        [self.row_of_part(0, x_pair), self.row_of_part(1, x_pair), self.row_of_part(2, x_pair)]
    }

    #[inline(always)]
    fn row_of_part(&self, part: usize, x_pair: u16) -> &[[f64; 2]] {
        let (sums, _) = self.parts[part].as_chunks();
        &sums[usize::from(x_pair) * self.pairs..][..self.pairs]
    }

    /// Adds one separable term for each row of `along_x` and of `along_y`, whose real and imaginary
    /// parts alternate. Rows may cover only the first pairs.
    pub fn add(&mut self, part: usize, along_x: MatRef<f64>, along_y: MatRef<f64>) {
        let stride = 2 * self.pairs;
        let sums = rows_mut(&mut self.parts[part], along_x.ncols(), along_y.ncols(), stride);
        add_product(sums, along_x.transpose(), along_y);
    }

    /// Adds Σ weight · (row along x) · (row along y), over the rows of both. A row has a value for
    /// each pair. For each row along x, `weights` has the real parts for all rows along y, and then
    /// the imaginary parts.
    pub fn add_weighted(&mut self, part: usize, weights: &[f64], [along_x, along_y]: [&[f64]; 2]) {
        let pairs = self.pairs;
        let x_rows = along_x.len() / pairs;
        let y_rows = along_y.len() / pairs;

        // Each row along x, once summed along y, is one separable term.
        let mut summed = vec![0.0; 2 * x_rows * pairs];
        product(
            rows_mut(&mut summed, 2 * x_rows, pairs, pairs),
            rows(weights, 2 * x_rows, y_rows, y_rows),
            rows(along_y, y_rows, pairs, pairs),
        );

        let interleaved: Vec<[f64; 2]> = summed
            .chunks_exact(2 * pairs)
            .flat_map(|row| (0..pairs).map(move |i| [row[i], row[pairs + i]]))
            .collect();
        self.add(
            part,
            rows(along_x, x_rows, pairs, pairs),
            rows(interleaved.as_flattened(), x_rows, 2 * pairs, 2 * pairs),
        );
    }
}

/// The moments of every pair of patches, in the order of [`PatchCell::patch_pairs`], summed
/// harmonic by harmonic.
///
/// The `wavenumbers` along x and y must rise. Pair p takes those within ±`reach[p]`.
/// `kernels(m, n, out)` gives the kernels of all pairs at the harmonic with those indices into
/// `wavenumbers`.
pub fn sum_harmonics(
    cell: &PatchCell,
    profiles: &Profiles,
    sides_mm: &[f64],
    wavenumbers: &[Vec<f64>; 2],
    reach: &[f64],
    mut kernels: impl FnMut(usize, usize, &mut [Kernel]),
) -> Vec<Moments> {
    let on_one_patch = Pairs::on_one_patch(profiles.count());
    let on_two_patches = Pairs::on_two_patches(profiles.count());
    let numbering =
        |patches: PatchPair| if patches.is_one_patch() { &on_one_patch } else { &on_two_patches };

    let mut spectra = vec![Spectra::default(); sides_mm.len()];
    for (side, spectra) in spectra.iter_mut().enumerate() {
        profiles.spectra(sides_mm[side], wavenumbers[side % 2].iter().copied(), spectra);
    }

    let mut moments = vec![Moments::default(); reach.len()];
    for (moments, patches) in moments.iter_mut().zip(cell.patch_pairs()) {
        moments.reset(numbering(patches));
    }

    let [height, width] = wavenumbers.each_ref().map(Vec::len);
    let mut block = KernelBlock::new(ROWS_AT_ONCE.min(height), width, reach.len());
    for top in (0..height).step_by(ROWS_AT_ONCE) {
        let bottom = (top + ROWS_AT_ONCE).min(height);
        block.load(top..bottom, &mut kernels);

        for (p, patches) in cell.patch_pairs().enumerate() {
            let [along_x, along_y] = wavenumbers.each_ref().map(|k| indices_within(k, reach[p]));
            let harmonics = [along_x.start.max(top)..along_x.end.min(bottom), along_y];
            if harmonics.iter().any(Range::is_empty) {
                continue;
            }

            let [x_products, y_products] = [0, 1].map(|axis| {
                let sides = [patches.tested, patches.source].map(|i| &spectra[2 * i + axis]);
                products_of_spectra(numbering(patches), sides, &harmonics[axis])
            });
            for (index, part) in PARTS.iter().enumerate() {
                let [x_kind, y_kind] = part.kinds;
                let weights = block.weights(p, part, &harmonics);
                moments[p].add_weighted(
                    index,
                    &weights,
                    [&x_products[x_kind], &y_products[y_kind]],
                );
            }
        }
    }
    moments
}

/// The indices of those rising `wavenumbers` that lie within ±`reach`.
fn indices_within(wavenumbers: &[f64], reach: f64) -> Range<usize> {
    wavenumbers.partition_point(|&k| k < -reach)..wavenumbers.partition_point(|&k| k <= reach)
}

/// For charges and then for currents: a row for each harmonic along one axis, of each pair's product.
fn products_of_spectra(
    pairs: &Pairs,
    [tested, source]: [&Spectra; 2],
    harmonics: &Range<usize>,
) -> [Vec<f64>; 2] {
    [CHARGE, CURRENT].map(|kind| {
        let mut products = Vec::with_capacity(harmonics.len() * pairs.count());
        for i in harmonics.clone() {
            products.extend(pairs.products(tested.at(i, kind), source.at(i, kind)));
        }
        products
    })
}

/// The kernels of every pair of patches, over a few rows of the grid of harmonics.
struct KernelBlock {
    first_row: usize,
    width: usize,
    patch_pairs: usize,
    /// By row, then column, then pair of patches.
    kernels: Vec<Kernel>,
}

impl KernelBlock {
    fn new(height: usize, width: usize, patch_pairs: usize) -> Self {
        let kernels = vec![Kernel::default(); height * width * patch_pairs];
        Self { first_row: 0, width, patch_pairs, kernels }
    }

    /// Replaces the kernels by those of other rows.
    fn load(&mut self, rows: Range<usize>, evaluate: &mut impl FnMut(usize, usize, &mut [Kernel])) {
        self.first_row = rows.start;

        let width = self.width;
        let harmonics = rows.flat_map(|m| (0..width).map(move |n| [m, n]));
        // A cell without patches has no kernels, but a chunk may not be empty.
        let chunks = self.kernels.chunks_exact_mut(self.patch_pairs.max(1));
        for ([m, n], out) in harmonics.zip(chunks) {
            evaluate(m, n, out);
        }
    }

    /// One part of one pair's kernels, as [`Moments::add_weighted`] takes them.
    fn weights(&self, pair: usize, part: &Part, [rows, columns]: &[Range<usize>; 2]) -> Vec<f64> {
        let mut weights = Vec::with_capacity(2 * rows.len() * columns.len());
        for m in rows.clone() {
            let row_start = (m - self.first_row) * self.width;
            let weight = |n| part.weight(&self.kernels[(row_start + n) * self.patch_pairs + pair]);
            weights.extend(columns.clone().map(|n| weight(n).re));
            weights.extend(columns.clone().map(|n| weight(n).im));
        }
        weights
    }
}
