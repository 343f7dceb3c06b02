//! The harmonics that one solve sums one by one, gathered once for the fill and the check.
//!
//! Along and across a harmonic's own wavevector the dyadic is diagonal, so its three parts become two:
//!
//! ```text
//! g_TM = g_A + kρ² g_φ,   g_TE = g_A               eq. (14)
//! ```
//!
//! where g_A is the vector kernel and g_φ the scalar one.

use super::kernels::Kernels;
use super::problem::Problem;
use crate::cell::mom::Excitation;
use crate::math::dense::vectorized;
use crate::media::{Kernel, SpectralGreen};
use std::ops::Range;

/// The largest TM or TE kernel, in units of the impedance of free space, that is summed in single
/// precision. Its rounding, 6e-8 of it, falls on all the other harmonics. A lower limit sends more
/// cells to the slow solve in double precision. The test of continuity where a grating lobe starts
/// has cells on both sides of it.
const LARGEST_SINGLE_KERNEL: f32 = 300.0;

/// Below this kρ² a harmonic has no direction. TM and TE are then alike, and any will do.
const LEAST_K_SQUARED: f64 = 1e-200;

/// A harmonic within a [`Row`].
#[derive(Clone, Copy)]
pub struct Harmonic {
    /// Its place among the wavenumbers along y.
    pub n: usize,
    /// The cosine and sine of its wavevector's angle from x.
    pub direction: [f32; 2],
}

/// The harmonics of one kx.
pub struct Row {
    /// Its place among the wavenumbers along x.
    pub m: usize,
    /// Their places in [`Harmonics::list`].
    pub places: Range<usize>,
}

/// The kernels of one pair of patches at one harmonic, each as its real and imaginary part.
#[derive(Clone, Copy)]
pub struct ModalKernels {
    /// Between currents along the wavevector.
    pub tm: [f32; 2],
    /// Between currents across it.
    pub te: [f32; 2],
}

impl ModalKernels {
    #[inline(always)]
    fn new(kernel: &Kernel, k_squared: f64) -> Self {
        let tm = kernel.vector + kernel.scalar * k_squared;
        let te = kernel.vector;
        Self { tm: [tm.re as f32, tm.im as f32], te: [te.re as f32, te.im as f32] }
    }

    /// Whether the pair's kernel reaches this harmonic. It takes no branch.
    #[inline(always)]
    pub fn is_within_reach(&self) -> bool {
        (self.te[0] != 0.0) | (self.te[1] != 0.0)
    }

    #[inline(always)]
    fn swamps_single_precision(&self) -> bool {
        [self.tm, self.te].as_flattened().iter().any(|part| part.abs() > LARGEST_SINGLE_KERNEL)
    }
}

/// The harmonics that any kernel reaches.
#[derive(Default)]
pub struct Harmonics {
    /// Their kx and their ky.
    pub wavenumbers: [Vec<f64>; 2],
    /// All of them, row by row.
    pub list: Vec<Harmonic>,
    /// A row for each kx.
    pub rows: Vec<Row>,
    /// By harmonic, and then by pair of patches.
    pub kernels: Vec<ModalKernels>,
    /// The specular one's place in the list.
    pub specular: usize,
    /// Whether one is so near to grazing or to a pole that single precision would lose the others.
    pub swamps_single_precision: bool,
    green: SpectralGreen,
    /// Each pair's kernel at the harmonic being listed.
    exact_kernels: Vec<Kernel>,
}

impl Harmonics {
    /// Lists those of a problem, and returns its incident wave.
    pub fn load(&mut self, problem: Problem) -> Excitation {
        let Problem { cell, kernels, frequency, incidence, .. } = problem;
        self.green.reset(&cell.stack, frequency);
        let excitation = Excitation::new(cell, &mut self.green, frequency, incidence);

        problem.list_wavenumbers(&mut self.wavenumbers);
        self.exact_kernels.resize(kernels.reach.len(), Kernel::default());
        self.swamps_single_precision = false;
        self.list.clear();
        self.rows.clear();
        self.kernels.clear();

        vectorized(
            #[inline(always)]
            || self.list_within_reach(kernels, problem.specular()),
        );
        excitation
    }

    /// Lists the harmonics within the circle of the farthest reach.
    #[inline(always)]
    fn list_within_reach(&mut self, kernels: &Kernels, specular: [f64; 2]) {
        let limit = kernels.farthest().powi(2);
        let specular_places =
            [0, 1].map(|axis| self.wavenumbers[axis].partition_point(|&k| k < specular[axis]));

        let [along_x, along_y] = &self.wavenumbers;
        for (m, &kx) in along_x.iter().enumerate() {
            let start = self.list.len();
            for (n, &ky) in along_y.iter().enumerate() {
                let k_squared = kx * kx + ky * ky;
                if k_squared > limit {
                    continue;
                }

                if [m, n] == specular_places {
                    self.specular = self.list.len();
                }
                self.list.push(Harmonic { n, direction: direction(kx, ky, k_squared) });

                kernels.evaluate(&mut self.green, k_squared, &mut self.exact_kernels);
                let first_pair = self.kernels.len();
                let exact = self.exact_kernels.iter();
                self.kernels.extend(exact.map(|kernel| ModalKernels::new(kernel, k_squared)));

                if kernels.may_be_guided(k_squared) {
                    let added = &self.kernels[first_pair..];
                    self.swamps_single_precision |=
                        added.iter().any(ModalKernels::swamps_single_precision);
                }
            }
            self.rows.push(Row { m, places: start..self.list.len() });
        }
    }
}

/// The unit vector along (kx, ky).
#[inline(always)]
fn direction(kx: f64, ky: f64, k_squared: f64) -> [f32; 2] {
    let scale = k_squared.sqrt().recip();
    if k_squared > LEAST_K_SQUARED {
        [(kx * scale) as f32, (ky * scale) as f32]
    } else {
        [1.0, 0.0]
    }
}
