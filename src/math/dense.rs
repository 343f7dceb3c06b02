//! Dense linear algebra: real products on plain slices through faer's kernels, and eigenvalues.

use super::C64;
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use nalgebra::DMatrix;

/// The relative size at which an iterative decomposition (Schur or singular value) takes an
/// off-diagonal entry for zero: a few units of rounding.
pub(super) const DECOMPOSITION_TOLERANCE: f64 = 1e-15;
/// The iterations after which such a decomposition gives up, so that a matrix with a NaN in it
/// cannot hang the program.
pub(super) const DECOMPOSITION_ITERATIONS: usize = 10_000;

/// Views `data` as a matrix of `count` rows of `width` values each, which start `stride` apart.
pub fn rows(data: &[f64], count: usize, width: usize, stride: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice_with_stride(data, width, count, stride).transpose()
}

/// The mutable form of [`rows`].
pub fn rows_mut(data: &mut [f64], count: usize, width: usize, stride: usize) -> MatMut<'_, f64> {
    MatMut::from_column_major_slice_with_stride_mut(data, width, count, stride).transpose_mut()
}

/// `out = left · right`, on the calling thread.
pub fn product(out: MatMut<'_, f64>, left: MatRef<'_, f64>, right: MatRef<'_, f64>) {
    matmul(out, Accum::Replace, left, right, 1.0, Par::Seq);
}

/// `out += left · right`, on the calling thread.
pub fn add_product(out: MatMut<'_, f64>, left: MatRef<'_, f64>, right: MatRef<'_, f64>) {
    matmul(out, Accum::Add, left, right, 1.0, Par::Seq);
}

/// The eigenvalues of a small complex matrix, or `None` if the iteration does not converge.
pub fn eigenvalues(matrix: DMatrix<C64>) -> Option<Vec<C64>> {
    if matrix.nrows() < 2 {
        return Some(matrix.iter().copied().collect());
    }

    let schur = matrix.try_schur(DECOMPOSITION_TOLERANCE, DECOMPOSITION_ITERATIONS)?;
    let (_, triangular) = schur.unpack();
    Some(triangular.diagonal().iter().copied().collect())
}

/// Makes `buffer` hold `length` zeros, keeping its allocation.
pub fn zeroed<T: Clone + Default>(buffer: &mut Vec<T>, length: usize) {
    buffer.clear();
    buffer.resize(length, T::default());
}

/// Runs `work`, compiled for the widest vector instructions that this processor has.
///
/// Only code inlined into the closure gains, so mark it and its callees `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}
