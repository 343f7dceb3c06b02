//! Complex symmetric systems Z c = b with two right-hand sides, by L D Lᵀ without pivoting.
//!
//! L is lower triangular with a unit diagonal, and D is the diagonal of pivots d_i. With
//! y = D⁻¹ L⁻¹ b,
//!
//! ```text
//! c = L⁻ᵀ y,   bᵀ Z⁻¹ b = Σ_i d_i y_iᵀ y_i,
//! ```
//!
//! where y_i is row i of y. Since the unknowns keep their order, the first n terms of that sum are
//! the exact answer for the first n unknowns alone, so one factorization also shows how the answer
//! converges. The price is a loss of digits when a leading block is almost singular: as many as the
//! block is close, of which twelve can be spared.
//!
//! bᵀ is stored as two more rows under Z. The factorization treats them as any other rows, which
//! leaves yᵀ in their place, so b needs no forward substitution.

mod factor;
mod substitute;
#[cfg(test)]
mod tests;

use super::C64;
use super::dense::zeroed;
use aligned_vec::AVec;

/// The numbers in the widest vector register. Every column starts on a multiple of this.
const LANES: usize = 8;

/// The length of run that [`SymmetricSystem::set_run`] has a fast path for: the single-precision
/// numbers in the widest vector register.
const SINGLE_LANES: usize = 16;

/// Values that are loaded together.
type Chunk = [f64; LANES];

/// A complex vector with its real and imaginary parts apart, padded with zeros to whole chunks.
#[derive(Default)]
struct SplitVector {
    re: Vec<Chunk>,
    im: Vec<Chunk>,
}

impl SplitVector {
    #[inline(always)]
    fn get(&self, i: usize) -> C64 {
        C64::new(self.re.as_flattened()[i], self.im.as_flattened()[i])
    }

    #[inline(always)]
    fn set(&mut self, i: usize, value: C64) {
        self.re.as_flattened_mut()[i] = value.re;
        self.im.as_flattened_mut()[i] = value.im;
    }
}

/// Two complex vectors: a pair of right-hand sides, or their solutions.
#[derive(Default)]
pub struct Amplitudes {
    vectors: [SplitVector; 2],
}

impl Amplitudes {
    /// Makes each vector `size` zeros.
    pub fn clear(&mut self, size: usize) {
        for vector in &mut self.vectors {
            zeroed(&mut vector.re, size.div_ceil(LANES));
            zeroed(&mut vector.im, size.div_ceil(LANES));
        }
    }

    /// Row `i` of both.
    #[inline(always)]
    pub fn get(&self, i: usize) -> [C64; 2] {
        let [first, second] = &self.vectors;
        [first.get(i), second.get(i)]
    }

    /// Sets row `i` of both.
    #[inline(always)]
    pub fn set(&mut self, i: usize, values: [C64; 2]) {
        for (vector, value) in self.vectors.iter_mut().zip(values) {
            vector.set(i, value);
        }
    }
}

/// The lower triangle of Z with bᵀ under it, or after [`Self::factor`] that of L with yᵀ under it.
///
/// It keeps its memory from one system to the next.
pub struct SymmetricSystem {
    size: usize,
    /// The distance from one column to the next.
    stride: usize,
    /// The real and the imaginary parts, by columns.
    re: AVec<f64>,
    im: AVec<f64>,
    /// The diagonal of D.
    pivots: Vec<C64>,
}

impl Default for SymmetricSystem {
    fn default() -> Self {
        let aligned = || AVec::new(size_of::<Chunk>());
        Self { size: 0, stride: 0, re: aligned(), im: aligned(), pivots: Vec::new() }
    }
}

impl SymmetricSystem {
    /// Starts a system of `size` unknowns. Every entry of Z and of b must then be set.
    pub fn reset(&mut self, size: usize) {
        self.size = size;
        self.stride = (size + 2).next_multiple_of(LANES);

        // Whole vectors are read from the padding, so nothing stale may be left there.
        for part in [&mut self.re, &mut self.im] {
            part.resize(self.stride * size, 0.0);
            for column in part.chunks_exact_mut(self.stride) {
                column[size..].fill(0.0);
            }
        }
        zeroed(&mut self.pivots, size);
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Sets Z at (i, j), and with it (j, i).
    #[inline(always)]
    pub fn set(&mut self, i: usize, j: usize, value: C64) {
        let index = i.min(j) * self.stride + i.max(j);
        self.re[index] = value.re;
        self.im[index] = value.im;
    }

    /// Sets consecutive entries of a `column` of Z, from `top_row` down.
    #[inline(always)]
    pub fn set_run(&mut self, top_row: usize, column: usize, re: &[f32], im: &[f32]) {
        let start = column * self.stride + top_row;
        widen(re, &mut self.re[start..][..re.len()]);
        widen(im, &mut self.im[start..][..im.len()]);
    }

    /// Sets row `i` of both right-hand sides.
    pub fn set_sources(&mut self, i: usize, sources: [C64; 2]) {
        self.set(i, self.size, sources[0]);
        self.set(i, self.size + 1, sources[1]);
    }

    /// What unknown `i` adds to the entries 00, 01 and 11 of bᵀ Z⁻¹ b. Needs [`Self::factor`].
    pub fn increment(&self, i: usize) -> [C64; 3] {
        let [first, second] = self.sources(i);
        let scaled = first * self.pivots[i];
        [scaled * first, scaled * second, second * second * self.pivots[i]]
    }

    /// Row `i` of b, or after the factorization of y.
    #[inline(always)]
    fn sources(&self, i: usize) -> [C64; 2] {
        [self.entry(self.size, i), self.entry(self.size + 1, i)]
    }

    #[inline(always)]
    fn entry(&self, row: usize, column: usize) -> C64 {
        let index = column * self.stride + row;
        C64::new(self.re[index], self.im[index])
    }
}

/// Copies single-precision `values` into a slice of the same length.
#[inline(always)]
fn widen(values: &[f32], out: &mut [f64]) {
    // A length that is known at compile time makes this a few vector instructions.
    if let Ok(out) = <&mut [f64; SINGLE_LANES]>::try_from(&mut *out)
        && let Ok(values) = <&[f32; SINGLE_LANES]>::try_from(values)
    {
        *out = values.map(f64::from);
        return;
    }

    for (entry, &value) in out.iter_mut().zip(values) {
        *entry = value.into();
    }
}

/// A sum of complex products in vector registers. The two products of the real part are summed
/// apart, so that every step is a fused multiply-add and the three sums do not wait for each other.
#[derive(Clone, Copy)]
struct ProductSums<V> {
    /// Σ Re · Re.
    re_re: V,
    /// Σ Im · Im, which the real part loses.
    im_im: V,
    /// Σ (Re · Im + Im · Re), which is the imaginary part.
    mixed: V,
}

impl<V: Copy> ProductSums<V> {
    #[inline(always)]
    fn filled_with(zero: V) -> Self {
        Self { re_re: zero, im_im: zero, mixed: zero }
    }
}
