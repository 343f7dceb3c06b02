//! Complex matrices in single precision, stored for the fastest product with a vector.
//!
//! Numbers are kept in *runs* of sixteen real parts and then their sixteen imaginary parts. A product so
//! needs no shuffles, and reads its matrix as one stream, which the processor can fetch ahead. It is limited
//! by the speed of memory. So one pass serves two vectors, and for a block of a symmetric matrix it serves
//! the block's transpose too.

use super::single::{Aligned, C32, LANES, padded, zeros};
use pulp::{Arch, Simd};
use pulp_macro::with_simd;
use std::array;

/// How far ahead of a product its matrix is fetched. On strips of a whole panel that adds a third to the
/// speed, and half or twice as far does as well.
const RUNS_AHEAD: usize = 32;

/// The real parts of some numbers, and their imaginary parts.
type Run = [[f32; LANES]; 2];

#[inline(always)]
fn runs(values: &[f32]) -> &[Run] {
    values.as_chunks().0.as_chunks().0
}

#[inline(always)]
fn runs_mut(values: &mut [f32]) -> &mut [Run] {
    values.as_chunks_mut().0.as_chunks_mut().0
}

/// Overwrites the numbers of some `runs` from `start` on.
fn write(runs: &mut [Run], start: usize, mut values: &[C32]) {
    let mut lane = start % LANES;
    for [re, im] in &mut runs[start / LANES..(start + values.len()).div_ceil(LANES)] {
        let (own, rest) = values.split_at(values.len().min(LANES - lane));
        for ((re, im), value) in re[lane..].iter_mut().zip(&mut im[lane..]).zip(own) {
            *re = value.re;
            *im = value.im;
        }
        values = rest;
        lane = 0;
    }
}

/// Adds the numbers of some `runs`, from `start` on, to some `sums`.
fn add_out(runs: &[Run], start: usize, mut sums: &mut [C32]) {
    let mut lane = start % LANES;
    for [re, im] in &runs[start / LANES..(start + sums.len()).div_ceil(LANES)] {
        let (own, rest) = sums.split_at_mut(sums.len().min(LANES - lane));
        for ((&re, &im), sum) in re[lane..].iter().zip(&im[lane..]).zip(own) {
            *sum += C32::new(re, im);
        }
        sums = rest;
        lane = 0;
    }
}

/// A complex vector, padded with zeros.
#[derive(Clone)]
pub struct PlanarVector(Aligned);

impl PlanarVector {
    /// So many zeros.
    pub fn zeros(length: usize) -> Self {
        Self(zeros(2 * padded(length)))
    }

    /// A copy of some values.
    pub fn new(values: &[C32]) -> Self {
        let mut vector = Self::zeros(values.len());
        vector.set(0, values);
        vector
    }

    /// Overwrites its entries from `start` on.
    pub fn set(&mut self, start: usize, values: &[C32]) {
        write(runs_mut(&mut self.0), start, values);
    }

    /// Adds its entries from `start` on to some `sums`.
    pub fn add_to(&self, start: usize, sums: &mut [C32]) {
        add_out(runs(&self.0), start, sums);
    }
}

/// The two products of a matrix M with the parts of one vector.
pub struct TwoWayProduct<'a> {
    /// The x in M x.
    pub by_column: PlanarVector,
    /// The y in Mᵀ y.
    pub by_row: &'a [C32],
    /// What M x is added to.
    pub row_sums: Vec<C32>,
    /// What Mᵀ y is added to.
    pub column_sums: PlanarVector,
}

/// A complex matrix.
pub struct PlanarMatrix {
    runs_in_row: usize,
    data: Aligned,
}

impl PlanarMatrix {
    /// So many rows and columns of zeros.
    pub fn zeros([rows, columns]: [usize; 2]) -> Self {
        Self { runs_in_row: columns.div_ceil(LANES), data: zeros(2 * rows * padded(columns)) }
    }

    /// The memory that its entries take.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.data[..])
    }

    #[inline(always)]
    fn rows(&self) -> impl ExactSizeIterator<Item = &[Run]> {
        runs(&self.data).chunks_exact(self.runs_in_row)
    }

    /// Overwrites a row from the column `start` on.
    pub fn set_row(&mut self, row: usize, start: usize, values: &[C32]) {
        write(&mut runs_mut(&mut self.data)[row * self.runs_in_row..], start, values);
    }

    /// Adds a row, from the column `start` on, to some `sums`.
    pub fn add_row_to(&self, row: usize, start: usize, sums: &mut [C32]) {
        add_out(&runs(&self.data)[row * self.runs_in_row..], start, sums);
    }

    /// M x.
    pub fn times(&self, x: &PlanarVector) -> Vec<C32> {
        times(self, x)
    }

    /// Adds Mᵀ y to some `sums`.
    pub fn add_transposed_product(&self, y: &[C32], sums: &mut PlanarVector) {
        add_transposed_product(self, y, sums);
    }

    /// Adds both products for each of some vectors.
    pub fn add_both_products(&self, products: &mut [TwoWayProduct]) {
        add_both_products(self, products);
    }
}

/// Asks memory for the run that is [`RUNS_AHEAD`] past this one. A loop with much arithmetic in it does not
/// look far enough ahead by itself. A hint may point anywhere, even past the end of the matrix.
#[inline(always)]
fn fetch_ahead(run: &Run) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        for line in run {
            let ahead = line.as_ptr().wrapping_add(RUNS_AHEAD * 2 * LANES);
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(ahead.cast());
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (run, RUNS_AHEAD);
}

/// The registers that half a run takes.
#[inline(always)]
fn registers<S: Simd>() -> std::ops::Range<usize> {
    0..size_of::<[f32; LANES]>() / size_of::<S::f32s>()
}

/// One register of a run's real parts, and one of its imaginary parts.
#[inline(always)]
fn load<S: Simd>([re, im]: &Run, register: usize) -> [S::f32s; 2] {
    [S::as_simd_f32s(re).0[register], S::as_simd_f32s(im).0[register]]
}

/// A sum of complex products, kept as four real sums that do not wait for each other.
#[derive(Clone, Copy)]
struct Dot<S: Simd>([S::f32s; 4]);

impl<S: Simd> Dot<S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        Self([simd.splat_f32s(0.0); 4])
    }

    #[inline(always)]
    fn add(&mut self, simd: S, a: [S::f32s; 2], b: [S::f32s; 2]) {
        self.0[0] = simd.mul_add_e_f32s(a[0], b[0], self.0[0]);
        self.0[1] = simd.mul_add_e_f32s(a[1], b[1], self.0[1]);
        self.0[2] = simd.mul_add_e_f32s(a[0], b[1], self.0[2]);
        self.0[3] = simd.mul_add_e_f32s(a[1], b[0], self.0[3]);
    }

    #[inline(always)]
    fn total(self, simd: S) -> C32 {
        let re = simd.sub_f32s(self.0[0], self.0[1]);
        let im = simd.add_f32s(self.0[2], self.0[3]);
        C32::new(simd.reduce_sum_f32s(re), simd.reduce_sum_f32s(im))
    }
}

/// Adds a complex multiple of some entries to one register of a run of `sums`.
#[inline(always)]
fn add_multiple<S: Simd>(
    simd: S,
    sums: &mut Run,
    register: usize,
    [re, im]: [S::f32s; 2],
    factor: C32,
) {
    let [sum_re, sum_im] = load::<S>(sums, register);
    let real = simd.splat_f32s(factor.re);
    let sum_re = simd.mul_add_e_f32s(real, re, sum_re);
    let sum_im = simd.mul_add_e_f32s(real, im, sum_im);

    S::as_mut_simd_f32s(&mut sums[0]).0[register] =
        simd.mul_add_e_f32s(simd.splat_f32s(-factor.im), im, sum_re);
    S::as_mut_simd_f32s(&mut sums[1]).0[register] =
        simd.mul_add_e_f32s(simd.splat_f32s(factor.im), re, sum_im);
}

#[with_simd(times = Arch::new())]
#[inline(always)]
fn times_with<S: Simd>(simd: S, matrix: &PlanarMatrix, x: &PlanarVector) -> Vec<C32> {
    let mut product = Vec::with_capacity(matrix.rows().len());
    for row in matrix.rows() {
        let mut dot = Dot::new(simd);
        for (entries, x) in row.iter().zip(runs(&x.0)) {
            fetch_ahead(entries);
            for register in registers::<S>() {
                dot.add(simd, load::<S>(entries, register), load::<S>(x, register));
            }
        }
        product.push(dot.total(simd));
    }
    product
}

#[with_simd(add_transposed_product = Arch::new())]
#[inline(always)]
fn add_transposed_product_with<S: Simd>(
    simd: S,
    matrix: &PlanarMatrix,
    y: &[C32],
    sums: &mut PlanarVector,
) {
    for (row, &factor) in matrix.rows().zip(y) {
        for (entries, sums) in row.iter().zip(runs_mut(&mut sums.0)) {
            for register in registers::<S>() {
                add_multiple(simd, sums, register, load::<S>(entries, register), factor);
            }
        }
    }
}

#[with_simd(add_both_products = Arch::new())]
#[inline(always)]
fn add_both_products_with<S: Simd>(
    simd: S,
    matrix: &PlanarMatrix,
    products: &mut [TwoWayProduct<'_>],
) {
    let (pairs, odd) = products.as_chunks_mut::<2>();
    for pair in pairs {
        in_one_pass(simd, matrix, pair);
    }
    for single in odd {
        in_one_pass(simd, matrix, array::from_mut(single));
    }
}

#[inline(always)]
fn in_one_pass<S: Simd, const N: usize>(
    simd: S,
    matrix: &PlanarMatrix,
    products: &mut [TwoWayProduct; N],
) {
    let length = matrix.runs_in_row;
    let mut parts =
        products.each_mut().map(|TwoWayProduct { by_column, by_row, row_sums, column_sums }| {
            (
                &runs(&by_column.0)[..length],
                *by_row,
                row_sums,
                &mut runs_mut(&mut column_sums.0)[..length],
            )
        });

    for (index, row) in matrix.rows().enumerate() {
        let factors: [C32; N] = array::from_fn(|vector| parts[vector].1[index]);
        let mut dots = [Dot::new(simd); N];
        for (run, entries) in row.iter().enumerate() {
            fetch_ahead(entries);
            for register in registers::<S>() {
                let entries = load::<S>(entries, register);
                for (vector, (x, _, _, column_sums)) in parts.iter_mut().enumerate() {
                    dots[vector].add(simd, entries, load::<S>(&x[run], register));
                    add_multiple(simd, &mut column_sums[run], register, entries, factors[vector]);
                }
            }
        }
        for ((_, _, row_sums, _), dot) in parts.iter_mut().zip(dots) {
            row_sums[index] += dot.total(simd);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_errors_below;
    use nalgebra::{DMatrix, DVector};

    #[test]
    fn all_products_agree_with_a_plain_matrix() {
        let mut rng = fastrand::Rng::with_seed(5);
        let mut random = |_, _| C32::new(rng.f32() - 0.5, rng.f32() - 0.5);
        let plain = DMatrix::from_fn(5, 37, &mut random);
        let x = DVector::from_fn(37, &mut random);
        let y = DVector::from_fn(5, &mut random);

        let mut matrix = PlanarMatrix::zeros([5, 37]);
        for (index, row) in plain.row_iter().enumerate() {
            matrix.set_row(index, 0, row.transpose().as_slice());
        }
        let mut both = [TwoWayProduct {
            by_column: PlanarVector::new(x.as_slice()),
            by_row: y.as_slice(),
            row_sums: matrix.times(&PlanarVector::new(x.as_slice())),
            column_sums: PlanarVector::zeros(37),
        }];
        matrix.add_transposed_product(y.as_slice(), &mut both[0].column_sums);
        matrix.add_both_products(&mut both);

        // Each product has been added twice.
        let mut found = vec![C32::ZERO; 37];
        both[0].column_sums.add_to(0, &mut found);
        found.extend(&both[0].row_sums);
        let expected = [plain.transpose() * &y, &plain * &x];
        let pairs = found.iter().zip(expected.iter().flatten());
        let errors = pairs.map(|(found, expected)| f64::from((found - expected * 2.0).norm()));
        assert_errors_below("Planar products", errors, 3e-6);
    }
}
