//! Complex matrices in single precision, stored for the fastest product with a vector.
//!
//! Each row holds its real parts and then its imaginary parts, so a product needs no shuffles. Such a
//! product is limited by the speed of memory. So one pass over the rows serves several vectors, and
//! for a block of a symmetric matrix it serves the block's transpose too.

use super::single::{C32, padded};
use pulp::{Arch, Simd};
use pulp_macro::with_simd;

/// A complex vector: its real parts and then its imaginary parts, each padded with zeros.
#[derive(Clone)]
pub struct PlanarVector(Vec<f32>);

impl PlanarVector {
    /// So many zeros.
    pub fn zeros(length: usize) -> Self {
        Self(vec![0.0; 2 * padded(length)])
    }

    /// A copy of some values.
    pub fn new(values: &[C32]) -> Self {
        let mut vector = Self::zeros(values.len());
        vector.set(0, values);
        vector
    }

    /// Overwrites its entries from `start` on.
    pub fn set(&mut self, start: usize, values: &[C32]) {
        let half = self.0.len() / 2;
        let (re, im) = self.0.split_at_mut(half);
        for ((re, im), value) in re[start..].iter_mut().zip(&mut im[start..]).zip(values) {
            *re = value.re;
            *im = value.im;
        }
    }

    /// Adds its entries from `start` on to some `sums`.
    pub fn add_to(&self, start: usize, sums: &mut [C32]) {
        let (re, im) = self.0.split_at(self.0.len() / 2);
        for ((&re, &im), sum) in re[start..].iter().zip(&im[start..]).zip(sums) {
            *sum += C32::new(re, im);
        }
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
    /// The padded length of a row.
    width: usize,
    data: Vec<f32>,
}

impl PlanarMatrix {
    /// So many rows and columns of zeros.
    pub fn zeros([rows, columns]: [usize; 2]) -> Self {
        let width = padded(columns);
        Self { width, data: vec![0.0; 2 * rows * width] }
    }

    /// So many rows and columns, with the given entry in each.
    pub fn from_fn(size: [usize; 2], entry: impl Fn(usize, usize) -> C32) -> Self {
        let mut matrix = Self::zeros(size);
        for row in 0..size[0] {
            matrix.set_row(row, 0, (0..size[1]).map(|column| entry(row, column)));
        }
        matrix
    }

    /// The memory that its entries take.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.data[..])
    }

    /// Overwrites a row from the column `start` on.
    pub fn set_row(&mut self, row: usize, start: usize, values: impl Iterator<Item = C32>) {
        let (re, im) = self.data[2 * row * self.width..].split_at_mut(self.width);
        for ((re, im), value) in re[start..].iter_mut().zip(&mut im[start..]).zip(values) {
            *re = value.re;
            *im = value.im;
        }
    }

    /// The entries of a row from the column `start` on.
    pub fn row(&self, row: usize, start: usize) -> impl Iterator<Item = C32> {
        let (re, im) = self.data[2 * row * self.width..].split_at(self.width);
        re[start..].iter().zip(&im[start..]).map(|(&re, &im)| C32::new(re, im))
    }

    /// M x.
    pub fn times(&self, x: &PlanarVector) -> Vec<C32> {
        times(self, x)
    }

    /// Adds Mᵀ y to some `sums`.
    pub fn add_transposed_product(&self, y: &[C32], sums: &mut PlanarVector) {
        add_transposed_product(self, y, sums);
    }

    /// Adds both products for each of some vectors, reading the matrix once.
    pub fn add_both_products(&self, products: &mut [TwoWayProduct]) {
        add_both_products(self, products);
    }
}

/// The real and the imaginary parts of some complex numbers, in registers.
#[inline(always)]
fn halves<S: Simd>(values: &[f32]) -> impl Iterator<Item = [S::f32s; 2]> {
    let (registers, _) = S::as_simd_f32s(values);
    let (re, im) = registers.split_at(registers.len() / 2);
    re.iter().zip(im).map(|(&re, &im)| [re, im])
}

#[inline(always)]
fn halves_mut<S: Simd>(values: &mut [f32]) -> impl Iterator<Item = (&mut S::f32s, &mut S::f32s)> {
    let (registers, _) = S::as_mut_simd_f32s(values);
    let half = registers.len() / 2;
    let (re, im) = registers.split_at_mut(half);
    re.iter_mut().zip(im)
}

/// A sum of complex products, kept as four real sums that do not wait for each other.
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

/// Adds a complex multiple of some `entries` to a sum.
#[inline(always)]
fn add_multiple<S: Simd>(
    simd: S,
    (sum_re, sum_im): (&mut S::f32s, &mut S::f32s),
    [re, im]: [S::f32s; 2],
    factor: C32,
) {
    let real = simd.splat_f32s(factor.re);
    let partial_re = simd.mul_add_e_f32s(real, re, *sum_re);
    let partial_im = simd.mul_add_e_f32s(real, im, *sum_im);
    *sum_re = simd.mul_add_e_f32s(simd.splat_f32s(-factor.im), im, partial_re);
    *sum_im = simd.mul_add_e_f32s(simd.splat_f32s(factor.im), re, partial_im);
}

#[with_simd(times = Arch::new())]
#[inline(always)]
fn times_with<S: Simd>(simd: S, matrix: &PlanarMatrix, x: &PlanarVector) -> Vec<C32> {
    let mut product = Vec::with_capacity(matrix.data.len() / (2 * matrix.width));
    for row in matrix.data.chunks_exact(2 * matrix.width) {
        let mut dot = Dot::new(simd);
        for (entries, x) in halves::<S>(row).zip(halves::<S>(&x.0)) {
            dot.add(simd, entries, x);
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
    for (row, &factor) in matrix.data.chunks_exact(2 * matrix.width).zip(y) {
        for (entries, sum) in halves::<S>(row).zip(halves_mut::<S>(&mut sums.0)) {
            add_multiple(simd, sum, entries, factor);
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
    for (index, row) in matrix.data.chunks_exact(2 * matrix.width).enumerate() {
        for product in products.iter_mut() {
            let factor = product.by_row[index];
            let operands = halves::<S>(row).zip(halves::<S>(&product.by_column.0));

            let mut dot = Dot::new(simd);
            for ((entries, x), sum) in operands.zip(halves_mut::<S>(&mut product.column_sums.0)) {
                dot.add(simd, entries, x);
                add_multiple(simd, sum, entries, factor);
            }
            product.row_sums[index] += dot.total(simd);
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

        let matrix = PlanarMatrix::from_fn([5, 37], |row, column| plain[(row, column)]);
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
