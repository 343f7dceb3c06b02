//! The factorization Z = L D Lᵀ. Column j follows from those before it:
//!
//! ```text
//! d_j L_ij = Z_ij − Σ_{k<j} L_ik d_k L_jk   for i ≥ j.
//! ```
//!
//! The columns are taken in panels. Within a panel our own vector loop forms that sum, and the
//! finished panel is subtracted from all later columns by matrix products.

use super::{LANES, ProductSums, SymmetricSystem};
use crate::math::{C64, ZERO};
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};
use pulp::{Simd, WithSimd};
use std::ops::Range;

/// Up to this size the whole matrix stays in cache, and is a single panel.
const SINGLE_PANEL: usize = 192;
/// The columns in a panel of a larger matrix. Wider panels make the matrix products more efficient,
/// and leave more of the work to the loop within the panel.
const PANEL_WIDTH: usize = 48;
/// The columns that are updated together, so that each value loaded serves them all. Their sums
/// take twelve vector registers.
const GROUP_WIDTH: usize = 4;

impl SymmetricSystem {
    /// Replaces the system by its factors.
    pub fn factor(&mut self) {
        let width = if self.size <= SINGLE_PANEL { SINGLE_PANEL } else { PANEL_WIDTH };

        for start in (0..self.size).step_by(width) {
            let end = (start + width).min(self.size);
            pulp::Arch::new().dispatch(FactorPanel { system: self, start, end });

            if end < self.size {
                self.update_later_columns(start..end);
            }
        }
    }

    /// Subtracts the terms of the `finished` columns from `COLUMNS` columns, starting at `first`.
    /// `multipliers` is scratch memory, with a row for each finished column.
    #[inline(always)]
    fn eliminate<S: Simd, const COLUMNS: usize>(
        &mut self,
        simd: S,
        first: usize,
        finished: Range<usize>,
        multipliers: &mut [[C64; COLUMNS]],
    ) {
        for (k, multipliers) in finished.clone().zip(multipliers.iter_mut()) {
            for (column, multiplier) in multipliers.iter_mut().enumerate() {
                *multiplier = -self.entry(first + column, k) * self.pivots[k];
            }
        }

        // From here on a row is one vector register's worth of the matrix's rows.
        let lanes = size_of::<S::f64s>() / size_of::<f64>();
        let height = self.stride / lanes;
        let sources = finished.start * self.stride..finished.end * self.stride;
        let (earlier_re, target_re) = self.re.split_at_mut(first * self.stride);
        let (earlier_im, target_im) = self.im.split_at_mut(first * self.stride);
        let (source_re, _) = S::as_simd_f64s(&earlier_re[sources.clone()]);
        let (source_im, _) = S::as_simd_f64s(&earlier_im[sources]);
        let (target_re, _) = S::as_mut_simd_f64s(target_re);
        let (target_im, _) = S::as_mut_simd_f64s(target_im);

        for row in first / lanes..height {
            let mut sums = [ProductSums::filled_with(simd.splat_f64s(0.0)); COLUMNS];
            for (k, multipliers) in multipliers[..finished.len()].iter().enumerate() {
                let re = source_re[k * height + row];
                let im = source_im[k * height + row];
                for (sum, multiplier) in sums.iter_mut().zip(multipliers) {
                    let by_re = simd.splat_f64s(multiplier.re);
                    let by_im = simd.splat_f64s(multiplier.im);
                    sum.re_re = simd.mul_add_e_f64s(re, by_re, sum.re_re);
                    sum.im_im = simd.mul_add_e_f64s(im, by_im, sum.im_im);
                    sum.mixed = simd.mul_add_e_f64s(re, by_im, sum.mixed);
                    sum.mixed = simd.mul_add_e_f64s(im, by_re, sum.mixed);
                }
            }

            for (column, sum) in sums.iter().enumerate() {
                let index = column * height + row;
                let real_part = simd.sub_f64s(sum.re_re, sum.im_im);
                target_re[index] = simd.add_f64s(target_re[index], real_part);
                target_im[index] = simd.add_f64s(target_im[index], sum.mixed);
            }
        }
    }

    /// Divides the fully updated column `j` by its pivot.
    #[inline(always)]
    fn finish_column(&mut self, j: usize) {
        self.pivots[j] = self.entry(j, j);
        let inverse = self.pivots[j].inv();

        // Later loops read whole chunks, so the diagonal's chunk is cleared down to the diagonal.
        let top = j / LANES * LANES;
        let entries = j * self.stride + top..(j + 1) * self.stride;
        let column = self.re[entries.clone()].iter_mut().zip(&mut self.im[entries]);
        for (row, (re, im)) in (top..).zip(column) {
            let scaled = if row > j { C64::new(*re, *im) * inverse } else { ZERO };
            *re = scaled.re;
            *im = scaled.im;
        }
    }

    /// Subtracts the terms of a finished `panel` of columns from all later ones.
    fn update_later_columns(&mut self, panel: Range<usize>) {
        let later = self.size - panel.end;
        let height = later + 2;
        let inner = 2 * panel.len();
        let corner = panel.end * self.stride + panel.end;

        let factors = self.real_factors(panel);
        let left = MatRef::from_column_major_slice(&factors.left, height, inner);
        let (left_of_z, left_of_b) = left.split_at_row(later);

        for (part, right) in [(&mut self.re, &factors.right_re), (&mut self.im, &factors.right_im)]
        {
            let right = MatRef::from_column_major_slice(right, later, inner).transpose();
            let target = MatMut::from_column_major_slice_with_stride_mut(
                &mut part[corner..],
                height,
                later,
                self.stride,
            );

            let (z, b) = target.split_at_row_mut(later);
            subtract_product(z, BlockStructure::TriangularLower, left_of_z, right);
            subtract_product(b, BlockStructure::Rectangular, left_of_b, right);
        }
    }

    /// Packs the rows of L that lie below a `panel`.
    fn real_factors(&self, panel: Range<usize>) -> RealFactors {
        let width = panel.len();
        let later = self.size - panel.end;
        let height = later + 2;

        let mut left = vec![0.0; height * 2 * width];
        let mut right_re = vec![0.0; later * 2 * width];
        let mut right_im = vec![0.0; later * 2 * width];
        for k in 0..width {
            for i in 0..height {
                let l = self.entry(panel.end + i, panel.start + k);
                left[k * height + i] = l.re;
                left[(width + k) * height + i] = l.im;

                // The two rows of bᵀ have no columns to match.
                if i < later {
                    let w = l * self.pivots[panel.start + k];
                    right_re[k * later + i] = w.re;
                    right_re[(width + k) * later + i] = -w.im;
                    right_im[k * later + i] = w.im;
                    right_im[(width + k) * later + i] = w.re;
                }
            }
        }

        RealFactors { left, right_re, right_im }
    }
}

/// Real matrices, by columns, whose products are the two parts of L Wᵀ, where W = L D.
struct RealFactors {
    /// [Re L, Im L].
    left: Vec<f64>,
    /// [Re W, −Im W], whose transpose gives the real part.
    right_re: Vec<f64>,
    /// [Im W, Re W], whose transpose gives the imaginary part.
    right_im: Vec<f64>,
}

/// `out −= left · right`, over the part of `out` that `shape` selects.
fn subtract_product(
    out: MatMut<'_, f64>,
    shape: BlockStructure,
    left: MatRef<'_, f64>,
    right: MatRef<'_, f64>,
) {
    let full = BlockStructure::Rectangular;
    matmul(out, shape, Accum::Add, left, full, right, full, -1.0, Par::Seq);
}

/// The job of factoring the columns `start..end`, from which all earlier panels have been
/// subtracted.
struct FactorPanel<'a> {
    system: &'a mut SymmetricSystem,
    start: usize,
    end: usize,
}

impl WithSimd for FactorPanel<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { system, start, end } = self;
        let mut group_multipliers = [[ZERO; GROUP_WIDTH]; SINGLE_PANEL];
        let mut column_multipliers = [[ZERO; 1]; SINGLE_PANEL];

        for first in (start..end).step_by(GROUP_WIDTH) {
            // A whole group takes the terms of all earlier groups at once. A short one, at the end
            // of the panel, takes them column by column.
            let mut pending_from = start;
            if first + GROUP_WIDTH <= end {
                system.eliminate(simd, first, start..first, &mut group_multipliers);
                pending_from = first;
            }

            for j in first..end.min(first + GROUP_WIDTH) {
                if pending_from < j {
                    system.eliminate(simd, j, pending_from..j, &mut column_multipliers);
                }
                system.finish_column(j);
            }
        }
    }
}
