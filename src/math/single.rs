//! Products of small matrices in single precision.
//!
//! A whole panel takes millions of products of a few dozen rows, for which a general library spends
//! more time in choosing and packing than in multiplying. These kernels do neither. They ask in
//! return that each row of a result is a whole number of vector registers wide.

use aligned_vec::{AVec, ConstAlign};
use pulp::{Arch, Simd};
use pulp_macro::with_simd;

/// A complex number in single precision.
pub type C32 = num_complex::Complex32;

/// The numbers in the widest vector register.
pub const LANES: usize = 16;

/// The rows of a product that are summed together. With two registers to a row, that makes eight
/// independent sums, which hide the delay of each multiplication.
const ROWS_AT_ONCE: usize = 4;

/// The least width that holds so many numbers and that the kernels take.
pub fn padded(count: usize) -> usize {
    count.next_multiple_of(LANES)
}

/// Numbers that begin on a cache line, so that no register of a padded row lies across two.
pub type Aligned = AVec<f32, ConstAlign<64>>;

/// So many zeros that begin on a cache line.
pub fn zeros(count: usize) -> Aligned {
    let mut values = Aligned::with_capacity(64, count);
    values.resize(count, 0.0);
    values
}

/// Makes a `buffer` hold so many zeros, keeping its allocation.
pub fn cleared(buffer: &mut Aligned, count: usize) -> &mut [f32] {
    if buffer.len() < count {
        *buffer = zeros(count);
    }
    buffer[..count].fill(0.0);
    &mut buffer[..count]
}

/// A complex number rounded to single precision.
#[inline]
pub fn narrowed(value: super::C64) -> C32 {
    C32::new(value.re as f32, value.im as f32)
}

/// A complex number in double precision.
#[inline]
pub fn widened(value: C32) -> super::C64 {
    super::C64::new(value.re.into(), value.im.into())
}

/// The left factor of a product, which may have any size and layout.
#[derive(Clone, Copy)]
pub struct Factor<'a> {
    data: &'a [f32],
    /// Its rows and columns.
    size: [usize; 2],
    /// How far apart two rows are, and two columns.
    steps: [usize; 2],
}

impl<'a> Factor<'a> {
    /// So many rows and columns, with the rows `stride` apart.
    pub fn new(data: &'a [f32], size: [usize; 2], stride: usize) -> Self {
        Self { data, size, steps: [stride, 1] }
    }

    /// A single row.
    pub fn row(data: &'a [f32]) -> Self {
        Self::new(data, [1, data.len()], data.len())
    }

    /// Its transpose.
    pub fn transposed(self) -> Self {
        let Self { data, size: [rows, columns], steps: [down, across] } = self;
        Self { data, size: [columns, rows], steps: [across, down] }
    }
}

/// Rows of numbers that start `stride` apart.
#[derive(Clone, Copy)]
pub struct Rows<T> {
    /// The numbers, from the first of the first row on.
    pub data: T,
    /// The distance from the start of one row to that of the next.
    pub stride: usize,
}

/// Adds `left · right` to `out`, where the rows of `right` and of `out` have this [`padded`] width.
pub fn add_product(out: &mut [f32], left: Factor, right: &[f32], width: usize) {
    let right = Rows { data: right, stride: width };
    add_window_product(Rows { data: out, stride: width }, left, right, width);
}

/// The same for the first `width` columns of wider rows.
#[with_simd(add_window_product = Arch::new())]
#[inline(always)]
pub fn add_window_product_with<S: Simd>(
    simd: S,
    out: Rows<&mut [f32]>,
    left: Factor<'_>,
    right: Rows<&[f32]>,
    width: usize,
) {
    debug_assert_eq!(width, padded(width));
    let mut product = Product { simd, out, left, right };

    let rows = left.size[0];
    let in_groups = rows - rows % ROWS_AT_ONCE;
    for row in (0..in_groups).step_by(ROWS_AT_ONCE) {
        product.add_rows::<ROWS_AT_ONCE, 2>(row, width);
    }
    for row in in_groups..rows {
        product.add_rows::<1, 4>(row, width);
    }
}

struct Product<'a, S> {
    simd: S,
    out: Rows<&'a mut [f32]>,
    left: Factor<'a>,
    right: Rows<&'a [f32]>,
}

impl<S: Simd> Product<'_, S> {
    const REGISTER: usize = size_of::<S::f32s>() / size_of::<f32>();

    /// So many rows from the `first` on, in tiles of so many registers as far as they fit.
    #[inline(always)]
    fn add_rows<const ROWS: usize, const REGISTERS: usize>(&mut self, first: usize, width: usize) {
        let mut column = 0;
        while column + REGISTERS * Self::REGISTER <= width {
            self.add_tile::<ROWS, REGISTERS>(first, column);
            column += REGISTERS * Self::REGISTER;
        }
        if REGISTERS > 2 && column + 2 * Self::REGISTER <= width {
            self.add_tile::<ROWS, 2>(first, column);
            column += 2 * Self::REGISTER;
        }
        while column < width {
            self.add_tile::<ROWS, 1>(first, column);
            column += Self::REGISTER;
        }
    }

    #[inline(always)]
    fn add_tile<const ROWS: usize, const REGISTERS: usize>(&mut self, first: usize, column: usize) {
        let simd = self.simd;
        let Factor { data, size: [_, depth], steps: [down, across] } = self.left;
        let span = REGISTERS * Self::REGISTER;

        // Every index is checked as it is used, so its arithmetic need not be.
        let mut sums = [[simd.splat_f32s(0.0); REGISTERS]; ROWS];
        let mut in_left = first * down;
        let mut in_right = column;
        for _ in 0..depth {
            let (right, _) = S::as_simd_f32s(&self.right.data[in_right..][..span]);
            for (row, sums) in sums.iter_mut().enumerate() {
                let weight = simd.splat_f32s(data[in_left.wrapping_add(row.wrapping_mul(down))]);
                for (register, sum) in sums.iter_mut().enumerate() {
                    *sum = simd.mul_add_e_f32s(weight, right[register], *sum);
                }
            }
            in_left = in_left.wrapping_add(across);
            in_right = in_right.wrapping_add(self.right.stride);
        }

        for (row, sums) in sums.into_iter().enumerate() {
            let start = (first + row) * self.out.stride + column;
            let (out, _) = S::as_mut_simd_f32s(&mut self.out.data[start..][..span]);
            for (register, sum) in sums.into_iter().enumerate() {
                out[register] = simd.add_f32s(out[register], sum);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_errors_below;

    #[test]
    fn a_product_of_any_shape_is_the_sum_that_defines_it() {
        let mut rng = fastrand::Rng::with_seed(3);
        let mut errors = Vec::new();
        for [rows, depth, width] in [[1, 7, 16], [4, 1, 48], [7, 9, 80], [9, 5, 32]] {
            let mut random = |count: usize| (0..count).map(|_| rng.f32()).collect::<Vec<f32>>();
            let left = random(depth * rows);
            let right = random(depth * width);
            let before = random(rows * width);

            let mut out = before.clone();
            add_product(
                &mut out,
                Factor::new(&left, [depth, rows], rows).transposed(),
                &right,
                width,
            );

            for (index, (after, before)) in out.iter().zip(before).enumerate() {
                let term =
                    |k: usize| left[k * rows + index / width] * right[k * width + index % width];
                errors.push(f64::from(after - before - (0..depth).map(term).sum::<f32>()));
            }
        }
        assert_errors_below("Small products", errors, 2e-6);
    }
}
