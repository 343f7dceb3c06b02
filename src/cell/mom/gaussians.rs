//! The far tail of a kernel as a sum of Gaussians, Σ w_q exp(−t_q kρ²).
//!
//! The widths t_q are fixed by the lattice and fall geometrically with q. Only the weights depend
//! on stack and frequency, through a linear fit.

use crate::media::{Kernel, Lattice, SpectralGreen};
use nalgebra::DMatrix;
use std::sync::LazyLock;

/// ln(t_q / t_q+1). The fit's error falls as exp(−π²/STEP), here to about 1e-5.
pub const STEP: f64 = 0.75;
/// A Gaussian of width t is taken to end, in space, at the distance whose square is this times t.
pub const SPATIAL_REACH: f64 = 48.0;
/// t·kρ² of the widest Gaussian in use, where the fit begins.
pub const EDGE: f64 = 8.0;
/// Gaussians in a fit: enough to cover eight decades of kρ.
pub const TERMS: usize = 54;
/// The fit begins no nearer to the guided waves than this multiple of their greatest kρ².
const CLEARANCE: f64 = 6.0;

const SAMPLES: usize = 150;

/// (kρ / the fit's first kρ)² at a sample.
fn sample(i: usize) -> f64 {
    // Denser at the start, where the kernel has most structure and the harmonics most weight.
    let x = i as f64 / (SAMPLES - 1) as f64;
    (36.0 * x * (0.25 + 0.75 * x)).exp()
}

fn decay(q: usize) -> f64 {
    (-STEP * q as f64).exp()
}

/// Maps samples of a kernel to weights. In units of the first kρ it is the same for every fit.
static FIT: LazyLock<DMatrix<f64>> = LazyLock::new(|| {
    // Kernels fall as 1/kρ and weights as √t: scale both away, so that the errors are relative.
    let scaled = DMatrix::from_fn(SAMPLES, TERMS, |i, q| {
        (decay(q) * sample(i)).sqrt() * (-EDGE * decay(q) * sample(i)).exp()
    });
    let inverse = scaled.pseudo_inverse(1e-7).expect("the threshold is positive");
    DMatrix::from_fn(TERMS, SAMPLES, |q, i| inverse[(q, i)] * (decay(q) * sample(i)).sqrt())
});

/// t_q in mm². The widest reaches a patch's nearest neighbours and no farther.
pub fn width(lattice: &Lattice, q: usize) -> f64 {
    lattice.period_mm[0].min(lattice.period_mm[1]).powi(2) / SPATIAL_REACH * decay(q)
}

/// The widest Gaussian that a fit can use when waves are guided up to kρ² = `guided`.
pub fn first_term(lattice: &Lattice, guided: f64) -> usize {
    ((CLEARANCE * guided * width(lattice, 0) / EDGE).ln() / STEP).ceil().max(0.0) as usize
}

/// Each Gaussian at kρ² = `share` of the fit's start.
pub fn gaussians(share: f64) -> [f64; TERMS] {
    std::array::from_fn(|q| (-EDGE * decay(q) * share).exp())
}

/// Where a patch's sums change slowly from one Gaussian to the next, only these are kept: so many
/// places after the last of those that are all kept.
pub const SPARSE: [usize; 5] = [2, 4, 6, 9, 13];
/// The last of the others that help to interpolate between them.
const DENSE: usize = 3;

/// For each Gaussian after those, the weights that interpolate it from the kept ones.
static THINNING: LazyLock<Vec<[f64; DENSE + SPARSE.len()]>> = LazyLock::new(|| {
    let nodes: Vec<f64> = (0..DENSE)
        .map(|i| (i + 1) as f64 - DENSE as f64)
        .chain(SPARSE.map(|place| place as f64))
        .collect();
    let weights = |place: usize| {
        // Toward the end the sums along each axis are linear, and their product a quadratic.
        let (above, mut weights) =
            (nodes.partition_point(|&node| node < place as f64), [0.0; DENSE + SPARSE.len()]);
        let used = if above + 1 >= nodes.len() {
            nodes.len() - 3..nodes.len()
        } else {
            above - 3..(above + 3).min(nodes.len())
        };
        crate::math::interpolation::lagrange(
            &nodes[used.clone()],
            place as f64,
            &mut weights[used],
        );
        weights
    };
    (1..TERMS).map(weights).collect()
});

/// The Gaussians of one level.
pub struct Tail {
    /// The weights, from the first term on.
    pub weights: Vec<Kernel>,
}

impl Tail {
    /// Fits the kernel between each two `levels`, from kρ² = `start` on.
    pub fn fit(green: &mut SpectralGreen, levels: &[(usize, usize)], start: f64) -> Vec<Self> {
        Self::fit_to(levels.len(), start, |k_squared| {
            green.at_frequency(k_squared);
            levels.iter().map(|&(first, second)| green.kernel(first, second)).collect()
        })
    }

    /// The same for so many `kernels` of kρ².
    pub fn fit_to(
        count: usize,
        start: f64,
        mut kernels: impl FnMut(f64) -> Vec<Kernel>,
    ) -> Vec<Self> {
        let mut tails: Vec<Self> =
            (0..count).map(|_| Self { weights: vec![Kernel::default(); TERMS] }).collect();
        for (i, column) in FIT.column_iter().enumerate() {
            for (tail, kernel) in tails.iter_mut().zip(kernels(start * sample(i))) {
                tail.weights.iter_mut().zip(column).for_each(|(w, &share)| *w += kernel * share);
            }
        }
        tails
    }

    /// Adds a patch's own metal, as the two Gaussians about its width. `widest` is the first one's.
    pub fn add_sheet(&mut self, sheet: super::Sheet, widest: f64) {
        let place = ((widest / sheet.gaussian_width()).ln() / STEP).clamp(0.0, TERMS as f64 - 2.0);
        self.weights[place as usize].vector += sheet.impedance * (1.0 - place.fract());
        self.weights[place as usize + 1].vector += sheet.impedance * place.fract();
    }

    /// A 1/kρ tail, the static limit, with the given factors.
    pub fn quasi_static(factors: Kernel) -> Self {
        Self { weights: (0..TERMS).map(|q| factors * decay(q).sqrt()).collect() }
    }

    /// The weighted sum of some values of the [`gaussians`].
    pub fn sum(&self, gaussians: &[f64]) -> Kernel {
        let mut sum = Kernel::default();
        self.weights
            .iter()
            .zip(gaussians)
            .for_each(|(&weight, &gaussian)| sum += weight * gaussian);
        sum
    }

    /// Weights for the first `count` terms and the [`SPARSE`] ones, that stand for all.
    pub fn thinned(&self, count: usize, out: &mut Vec<Kernel>) {
        let mut last = [Kernel::default(); DENSE + SPARSE.len()];
        last[..DENSE].copy_from_slice(&self.weights[count - DENSE..count]);
        for (&weight, shares) in self.weights[count..].iter().zip(&*THINNING) {
            last.iter_mut().zip(shares).for_each(|(sum, &share)| *sum += weight * share);
        }
        out.clear();
        out.extend(self.weights[..count - DENSE].iter().chain(&last));
    }

    /// Weights for only `count` terms that stand for all.
    ///
    /// The sums of a very narrow Gaussian are linear in q along each axis. Their product is a
    /// quadratic, so the last three terms that are kept extrapolate to all the rest.
    pub fn folded(&self, count: usize, out: &mut Vec<Kernel>) {
        out.clear();
        out.extend_from_slice(&self.weights[..count]);
        for (beyond, &weight) in (1..).zip(&self.weights[count..]) {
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
        let mut green = SpectralGreen::new(&cell.stack, Frequency::from_ghz(12.1));
        let start = EDGE / width(&cell.lattice, 0);
        let tails = Tail::fit(&mut green, &[(5, 5)], start);
        for step in 0..400 {
            let share = (0.0713 * f64::from(step)).exp();
            green.at_frequency(start * share);
            let (exact, fitted) = (green.kernel(5, 5), tails[0].sum(&gaussians(share)));
            assert!((fitted.scalar / exact.scalar - 1.0).norm() < 3e-5, "{share}");
            assert!((fitted.vector / exact.vector - 1.0).norm() < 3e-5, "{share}");
        }
    }
}
