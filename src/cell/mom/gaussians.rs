//! The far tail of a kernel as a sum of Gaussians.
//!
//! Beyond the guided waves a kernel g is smooth and falls as 1/kρ. From kρ² = k₁² on it is fitted as
//!
//! ```text
//! g(kρ) ≈ Σ w_q exp(−t_q kρ²)        t_q = t₀ exp(−q · STEP)        t₀ k₁² = EDGE
//! ```
//!
//! The method is our own. It rests on 1/kρ = ∫ exp(−t kρ²) √(t/π) d(ln t), for which the trapezoidal
//! rule in ln t converges exponentially. The widths t_q are fixed by the lattice. Only the weights
//! w_q depend on stack and frequency, through a linear least-squares fit.
//!
//! A Gaussian separates in kx and ky, and is again a Gaussian in space. `docs/method/split.md` and
//! `docs/method/rooftop.md` tell how the two solvers use that.

use super::Sheet;
use crate::math::interpolation::lagrange;
use crate::media::{Kernel, Lattice, SpectralGreen};
use nalgebra::DMatrix;
use std::array;
use std::ops::Range;
use std::sync::LazyLock;

/// ln(t_q / t_q+1). The fit's error falls as exp(−π²/STEP), here to about 1e-5.
pub const STEP: f64 = 0.75;
/// A Gaussian of width t is taken to end, in space, at the distance whose square is this times t.
/// It has fallen there to exp(−12).
pub const SPATIAL_REACH: f64 = 48.0;
/// t·kρ² of the widest Gaussian in use, where the fit begins.
pub const EDGE: f64 = 8.0;
/// Gaussians in a fit: enough to cover eight decades of kρ.
pub const TERMS: usize = 54;
/// The fit begins no nearer to the guided waves than this multiple of their greatest kρ². Nearer,
/// their poles would spoil it; farther, more harmonics must be summed one by one.
const CLEARANCE: f64 = 6.0;

// `the_fit_holds_between_its_samples` holds the next three.
/// The samples of a kernel that a fit takes.
const SAMPLES: usize = 150;
/// They span this much of ln kρ², which is nearly eight decades of kρ.
const SAMPLED_SPAN: f64 = 36.0;
/// Singular values below this are dropped from the fit, lest its weights be large and cancel.
const LEAST_SINGULAR_VALUE: f64 = 1e-7;

/// Where a patch's sums change slowly from one Gaussian to the next, only some are kept. These are
/// their distances from the last of the leading Gaussians, which are all kept.
pub const SPARSE: [usize; 5] = [2, 4, 6, 9, 13];
/// How many of the leading Gaussians help to interpolate between the sparse ones.
const DENSE: usize = 3;
/// The Gaussians that the others are interpolated from.
const NODE_COUNT: usize = DENSE + SPARSE.len();

/// (kρ/k₁)² at a sample.
fn sample(i: usize) -> f64 {
    // Denser at the start, where the kernel has most structure and the harmonics most weight.
    let x = i as f64 / (SAMPLES - 1) as f64;
    (SAMPLED_SPAN * x * (0.25 + 0.75 * x)).exp()
}

/// t_q / t₀.
fn relative_width(q: usize) -> f64 {
    (-STEP * q as f64).exp()
}

/// Maps samples of a kernel to weights. In units of k₁ it is the same for every fit.
static FIT: LazyLock<DMatrix<f64>> = LazyLock::new(|| {
    // Kernels fall as 1/kρ and weights as √t: scale both away, so that the errors are relative.
    let scale = |i: usize, q: usize| (relative_width(q) * sample(i)).sqrt();
    let scaled = DMatrix::from_fn(SAMPLES, TERMS, |i, q| {
        scale(i, q) * (-EDGE * relative_width(q) * sample(i)).exp()
    });

    let inverse = scaled.pseudo_inverse(LEAST_SINGULAR_VALUE).expect("the threshold is positive");
    DMatrix::from_fn(TERMS, SAMPLES, |q, i| inverse[(q, i)] * scale(i, q))
});

/// t_q in mm², counted from the widest that the lattice allows. That one reaches a patch's nearest
/// neighbours and no farther.
pub fn width(lattice: &Lattice, q: usize) -> f64 {
    let period_mm = lattice.period_mm[0].min(lattice.period_mm[1]);
    period_mm.powi(2) / SPATIAL_REACH * relative_width(q)
}

/// The widest Gaussian that a fit can use when waves are guided up to kρ² = `guided`.
pub fn first_term(lattice: &Lattice, guided: f64) -> usize {
    let excess_width = CLEARANCE * guided * width(lattice, 0) / EDGE;
    (excess_width.ln() / STEP).ceil().max(0.0) as usize
}

/// Each Gaussian of a fit, at (kρ/k₁)² = `ratio`.
pub fn gaussians(ratio: f64) -> [f64; TERMS] {
    array::from_fn(|q| (-EDGE * relative_width(q) * ratio).exp())
}

/// For each Gaussian after the leading ones, the weights that interpolate it from the kept ones.
static THINNING: LazyLock<Vec<[f64; NODE_COUNT]>> = LazyLock::new(|| {
    // Positions count from the last leading Gaussian.
    let leading = (0..DENSE).map(|i| (i + 1) as f64 - DENSE as f64);
    let nodes: Vec<f64> = leading.chain(SPARSE.map(|distance| distance as f64)).collect();

    let mut table = vec![[0.0; NODE_COUNT]; TERMS - 1];
    for (distance, weights) in (1..).zip(&mut table) {
        let target = f64::from(distance);
        let stencil = interpolation_stencil(&nodes, target);
        lagrange(&nodes[stencil.clone()], target, &mut weights[stencil]);
    }
    table
});

/// The `nodes` to interpolate from at `target`.
fn interpolation_stencil(nodes: &[f64], target: f64) -> Range<usize> {
    // Near the narrowest Gaussians each line sum is linear in ln t, so their product is
    // quadratic and three nodes are exact. Elsewhere use up to six, centred on the target.
    let above = nodes.partition_point(|&node| node < target);
    if above + 1 >= nodes.len() {
        nodes.len() - 3..nodes.len()
    } else {
        above - 3..(above + 3).min(nodes.len())
    }
}

/// The Gaussians of one kernel.
pub struct Tail {
    /// The weights w_q, from the first term on.
    pub weights: Vec<Kernel>,
}

impl Tail {
    /// Fits the kernel between each two `levels`, from kρ² = `start` on.
    pub fn fit_between(green: &mut SpectralGreen, levels: &[[usize; 2]], start: f64) -> Vec<Self> {
        Self::fit_to(levels.len(), start, |k_squared| {
            green.set_k_rho_squared(k_squared);
            levels.iter().map(|&[first, second]| green.kernel(first, second)).collect()
        })
    }

    /// Fits `count` functions of kρ² from `start` on. `kernels` gives all their values at one kρ².
    pub fn fit_to(
        count: usize,
        start: f64,
        mut kernels: impl FnMut(f64) -> Vec<Kernel>,
    ) -> Vec<Self> {
        let mut tails: Vec<Self> =
            (0..count).map(|_| Self { weights: vec![Kernel::default(); TERMS] }).collect();

        for (i, column) in FIT.column_iter().enumerate() {
            for (tail, kernel) in tails.iter_mut().zip(kernels(start * sample(i))) {
                for (weight, &share) in tail.weights.iter_mut().zip(column) {
                    *weight += kernel * share;
                }
            }
        }
        tails
    }

    /// A tail in proportion to 1/kρ, the static limit, with the given factors.
    pub fn quasi_static(factors: Kernel) -> Self {
        Self { weights: (0..TERMS).map(|q| factors * relative_width(q).sqrt()).collect() }
    }

    /// Adds a patch's own metal. `widest` is the width of the first Gaussian.
    pub fn add_sheet(&mut self, sheet: Sheet, widest: f64) {
        // The loss is linear in ln t, so the two Gaussians about the sheet's own width share it.
        let steps = (widest / sheet.gaussian_width()).ln() / STEP;
        let position = steps.clamp(0.0, TERMS as f64 - 2.0);
        let wider = position as usize;

        self.weights[wider].vector += sheet.impedance * (1.0 - position.fract());
        self.weights[wider + 1].vector += sheet.impedance * position.fract();
    }

    /// The weighted sum of some values of the [`gaussians`].
    pub fn sum(&self, gaussians: &[f64]) -> Kernel {
        let mut sum = Kernel::default();
        for (&weight, &gaussian) in self.weights.iter().zip(gaussians) {
            sum += weight * gaussian;
        }
        sum
    }

    /// Weights for the first `count` terms and the [`SPARSE`] ones, that stand for all.
    pub fn thinned(&self, count: usize, out: &mut Vec<Kernel>) {
        // A Gaussian that is interpolated from the nodes passes its weight on to them.
        let mut at_nodes = [Kernel::default(); NODE_COUNT];
        at_nodes[..DENSE].copy_from_slice(&self.weights[count - DENSE..count]);
        for (&weight, shares) in self.weights[count..].iter().zip(&*THINNING) {
            for (sum, &share) in at_nodes.iter_mut().zip(shares) {
                *sum += weight * share;
            }
        }

        out.clear();
        out.extend(self.weights[..count - DENSE].iter().chain(&at_nodes));
    }

    /// Weights for only `count` terms that stand for all.
    ///
    /// The sums of a very narrow Gaussian are linear in q along each axis. Their product is a
    /// quadratic, so the last three terms that are kept extrapolate to all the rest.
    pub fn folded(&self, count: usize, out: &mut Vec<Kernel>) {
        out.clear();
        out.extend_from_slice(&self.weights[..count]);

        for (beyond, &weight) in (1..).zip(&self.weights[count..]) {
            // Lagrange's weights at x, for nodes at −2, −1 and 0.
            let x = f64::from(beyond);
            out[count - 3] += weight * (x * (x + 1.0) / 2.0);
            out[count - 2] += weight * (-x * (x + 2.0));
            out[count - 1] += weight * ((x + 1.0) * (x + 2.0) / 2.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cell::examples::three_patch_ku;
    use crate::media::Frequency;

    #[test]
    fn the_fit_holds_between_its_samples() {
        let cell = three_patch_ku();
        let level = cell.patches[1].on_layer;
        let mut green = SpectralGreen::new(&cell.stack, Frequency::from_ghz(12.1));
        let start = EDGE / width(&cell.lattice, 0);
        let tails = Tail::fit_between(&mut green, &[[level, level]], start);

        let mut worst = 0.0_f64;
        for step in 0..400 {
            let ratio = (0.0713 * f64::from(step)).exp();
            green.set_k_rho_squared(start * ratio);
            let exact = green.kernel(level, level);
            let fitted = tails[0].sum(&gaussians(ratio));

            for (fitted, exact) in [(fitted.scalar, exact.scalar), (fitted.vector, exact.vector)] {
                let error = (fitted / exact - 1.0).norm();
                assert!(error < 2.4e-5, "{error} at {ratio}");
                worst = worst.max(error);
            }
        }
        println!("Gaussian fit: worst relative error {worst:.2e}");
    }
}
