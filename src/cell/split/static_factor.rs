//! The static matrix of one patch, and the triangular factor M of its inverse.
//!
//! Let H be the magnetic coupling among the loops, K the electric coupling among the charged modes, and
//! B the magnetic coupling of the charged modes to the loops. With the Cholesky factors H = L_H L_Hᵀ
//! and K = L_K L_Kᵀ,
//!
//! ```text
//!     ⎡  L_H⁻¹           0     ⎤
//! M = ⎣ −L_K⁻¹ B H⁻¹     L_K⁻¹ ⎦                   eq. (17)
//! ```

use crate::cell::PatchCell;
use crate::cell::mom::gaussians::{STEP, TERMS, Tail, width};
use crate::math::C64;
use crate::media::{Frequency, Kernel, SpectralGreen};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{Mat, Par, Side};
use std::f64::consts::PI;

/// The static kernels are those at a wavelength of so many periods.
const STATIC_WAVELENGTH: f64 = 1e3;

/// A Gaussian of width t takes its weight from the kernel at kρ = this/√t. That is near 1/√2, where it
/// has its greatest share of a kernel that falls as 1/kρ.
const SAMPLED_AT: f64 = 0.7;

/// The shares of its diagonal that may be added to a matrix to make it definite, the least first.
const RIDGES: [f64; 4] = [1e-6, 1e-4, 1e-2, 1.0];

/// Positive Gaussians that follow a patch's static kernels at k0 = 1, with the other patches as screens.
///
/// A fit would be closer, but its weights can have either sign, and the matrix must be definite.
pub fn static_tail(cell: &PatchCell, patch: usize) -> Tail {
    let [period_x, period_y] = cell.lattice.period_mm;
    let frequency = Frequency::from_wavelength_mm(STATIC_WAVELENGTH * period_x.max(period_y));
    let k0 = frequency.wavenumber();
    let mut green = SpectralGreen::new(&cell.stack, frequency);
    let level = cell.patches[patch].on_layer;

    let mut weights = Vec::with_capacity(TERMS);
    for term in 0..TERMS {
        let k = SAMPLED_AT / width(&cell.lattice, term).sqrt();
        green.set_k_rho_squared(k * k);

        // Σ √t exp(−t k²) over the Gaussians is √π/(STEP k), so these weights give the kernel over
        // SAMPLED_AT², about twice it. The factors of the error estimate go with that scale.
        let weight = |size: f64| C64::from(size / SAMPLED_AT * STEP / PI.sqrt());
        weights.push(Kernel {
            scalar: weight(screened_size(cell, &green, level, |kernel| kernel.scalar)) * k0,
            vector: weight(screened_size(cell, &green, level, |kernel| kernel.vector)) / k0,
        });
    }
    Tail { weights }
}

/// The least size of one `part` of the kernel on a `level`, alone or with any one other patch's level
/// as a perfect screen.
fn screened_size(
    cell: &PatchCell,
    green: &SpectralGreen,
    level: usize,
    part: fn(Kernel) -> C64,
) -> f64 {
    let own = part(green.kernel(level, level));

    let mut least = own.norm();
    for screen in cell.patches.iter().map(|patch| patch.on_layer).filter(|&other| other != level) {
        let mutual = part(green.kernel(level, screen));
        least = least.min((own - mutual.powi(2) / part(green.kernel(screen, screen))).norm());
    }
    least
}

/// M for `size` modes, of which the first are `loops`. `entry` gives the three parts of the static Z
/// between two of them.
pub fn inverse_factor(
    size: usize,
    loops: usize,
    entry: impl Fn(usize, usize) -> [f64; 3],
) -> Mat<f64> {
    let charged = size - loops;
    let electric = |i, j| entry(i, j)[0];
    let magnetic = |i, j| entry(i, j)[1..].iter().sum::<f64>();

    let inductive = inverse_root(Mat::from_fn(loops, loops, magnetic));
    let capacitive =
        inverse_root(Mat::from_fn(charged, charged, |i, j| electric(loops + i, loops + j)));

    // Each charged mode is first freed of its magnetic coupling to the loops.
    let coupling = Mat::from_fn(charged, loops, |i, j| magnetic(loops + i, j));
    let freed = -(&capacitive * coupling * inductive.transpose() * &inductive);

    Mat::from_fn(size, size, |i, j| match (i.checked_sub(loops), j.checked_sub(loops)) {
        (None, None) => inductive[(i, j)],
        (None, Some(_)) => 0.0,
        (Some(i), None) => freed[(i, j)],
        (Some(i), Some(j)) => capacitive[(i, j)],
    })
}

/// L⁻¹, where L Lᵀ is the matrix with the least ridge that makes it definite. If none does, its
/// diagonal stands for it.
fn inverse_root(matrix: Mat<f64>) -> Mat<f64> {
    let size = matrix.nrows();
    let mut inverse = Mat::zeros(size, size);

    for ridge in RIDGES {
        let mut ridged = matrix.clone();
        for i in 0..size {
            ridged[(i, i)] *= 1.0 + ridge;
        }

        if let Ok(cholesky) = ridged.llt(Side::Lower) {
            invert_lower_triangular(inverse.as_mut(), cholesky.L(), Par::Seq);
            return inverse;
        }
    }

    for i in 0..size {
        inverse[(i, i)] = matrix[(i, i)].abs().sqrt().recip();
    }
    inverse
}
