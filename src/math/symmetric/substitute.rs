//! Forward and back substitution with the factors L and D.

use super::{Amplitudes, LANES, ProductSums, SplitVector, SymmetricSystem};
use crate::math::dense::vectorized;
use crate::math::{C64, ZERO};
use pulp::Simd;
use std::ops::Range;

impl SymmetricSystem {
    /// Writes Z⁻¹ b into `out`. Needs [`Self::factor`].
    pub fn solution(&self, out: &mut Amplitudes) {
        out.clear(self.size);
        for i in 0..self.size {
            out.set(i, self.sources(i));
        }

        substitute_back(self, out);
    }

    /// Replaces two other right-hand sides by Z⁻¹ times them. Needs [`Self::factor`].
    pub fn solve(&self, values: &mut Amplitudes) {
        vectorized(
            #[inline(always)]
            || self.substitute_forward(values),
        );

        // The rows of bᵀ can share the last chunk of each column, and so have spilt into the
        // padding.
        for i in self.size..self.size.next_multiple_of(LANES) {
            values.set(i, [ZERO; 2]);
        }

        substitute_back(self, values);
    }

    /// Multiplies by D⁻¹ L⁻¹.
    #[inline(always)]
    fn substitute_forward(&self, values: &mut Amplitudes) {
        for j in 0..self.size {
            let known = values.get(j);
            for (known, vector) in known.into_iter().zip(&mut values.vectors) {
                self.subtract_column(j, known, vector);
            }
            values.set(j, known.map(|known| known / self.pivots[j]));
        }
    }

    /// Subtracts `factor` times column `j` of L from the rows of `vector` below j.
    #[inline(always)]
    fn subtract_column(&self, j: usize, factor: C64, vector: &mut SplitVector) {
        // The stored column is zero from the top of the diagonal's chunk down to the diagonal.
        let first_chunk = j / LANES;
        let column = j * self.stride;
        let entries = column + first_chunk * LANES..column + self.size.next_multiple_of(LANES);
        let (l_re, _) = self.re[entries.clone()].as_chunks::<LANES>();
        let (l_im, _) = self.im[entries].as_chunks::<LANES>();

        let targets = vector.re[first_chunk..].iter_mut().zip(&mut vector.im[first_chunk..]);
        for ((re, im), (l_re, l_im)) in targets.zip(l_re.iter().zip(l_im)) {
            for i in 0..LANES {
                re[i] -= l_re[i] * factor.re - l_im[i] * factor.im;
                im[i] -= l_re[i] * factor.im + l_im[i] * factor.re;
            }
        }
    }

    /// Σ L_ij x_i over the rows i from `top` down, which must be the start of a chunk.
    #[inline(always)]
    fn column_product<S: Simd>(&self, simd: S, j: usize, top: usize, x: &SplitVector) -> C64 {
        let rows = top..x.re.len() * LANES;
        let (l_re, _) = S::as_simd_f64s(&self.re[j * self.stride..][rows.clone()]);
        let (l_im, _) = S::as_simd_f64s(&self.im[j * self.stride..][rows.clone()]);
        let (x_re, _) = S::as_simd_f64s(&x.re.as_flattened()[rows.clone()]);
        let (x_im, _) = S::as_simd_f64s(&x.im.as_flattened()[rows]);

        let mut sum = ProductSums::filled_with(simd.splat_f64s(0.0));
        for i in 0..l_re.len() {
            sum.re_re = simd.mul_add_e_f64s(l_re[i], x_re[i], sum.re_re);
            sum.im_im = simd.mul_add_e_f64s(l_im[i], x_im[i], sum.im_im);
            sum.mixed = simd.mul_add_e_f64s(l_im[i], x_re[i], sum.mixed);
            sum.mixed = simd.mul_add_e_f64s(l_re[i], x_im[i], sum.mixed);
        }

        let real_part = simd.sub_f64s(sum.re_re, sum.im_im);
        C64::new(simd.reduce_sum_f64s(real_part), simd.reduce_sum_f64s(sum.mixed))
    }

    /// Back substitution with only the triangle of L that lies within these `rows`.
    #[inline(always)]
    fn substitute_within(&self, rows: Range<usize>, x: &mut SplitVector) {
        let re = x.re.as_flattened_mut();
        let im = x.im.as_flattened_mut();

        for i in rows.clone().rev() {
            let known = C64::new(re[i], im[i]);
            for j in rows.start..i {
                let term = self.entry(i, j) * known;
                re[j] -= term.re;
                im[j] -= term.im;
            }
        }
    }
}

/// Multiplies by L⁻ᵀ, a chunk of rows at a time from the bottom up.
#[pulp_macro::with_simd(substitute_back = pulp::Arch::new())]
#[inline(always)]
fn substitute_back_with<S: Simd>(simd: S, system: &SymmetricSystem, values: &mut Amplitudes) {
    for chunk in (0..system.size.div_ceil(LANES)).rev() {
        let first = chunk * LANES;
        let end = (first + LANES).min(system.size);

        for x in &mut values.vectors {
            // The terms from finished chunks do not depend on each other, so they go first. Only
            // the small triangle within the chunk is then sequential.
            for j in first..end {
                let product = system.column_product(simd, j, first + LANES, x);
                x.set(j, x.get(j) - product);
            }

            system.substitute_within(first..end, x);
        }
    }
}
