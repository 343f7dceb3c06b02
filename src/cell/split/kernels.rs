//! The kernels that are left to sum harmonic by harmonic, at one frequency.
//!
//! On one level, a kernel g of the transverse wavenumber kρ is split as
//!
//! ```text
//! g(kρ) = R(kρ) + Σ_q w_q exp(−t_q kρ²)            eq. (4)
//! ```
//!
//! where the Gaussians, of widths t_q and weights w_q, are fitted to g beyond some kρ. The remainder R
//! is taken as zero from there on. Between two levels the whole kernel is kept, out to where the
//! distance has damped it.

use crate::cell::PatchCell;
use crate::cell::mom::MAX_HARMONICS;
use crate::cell::mom::gaussians::{EDGE, TERMS, Tail, first_term, gaussians, width};
use crate::math::interpolation::Cubic;
use crate::media::{Frequency, Kernel, SpectralGreen};
use std::f64::consts::TAU;
use std::sync::LazyLock;

/// Kernels are tabulated from this multiple of the greatest guided kρ² on. They have no pole or branch
/// point there, and nearer in they are computed for each harmonic.
const SMOOTH_FROM: f64 = 1.2;

/// That table's step in ln(kρ² − the greatest guided kρ²), and the intervals in the table of the
/// Gaussians' sum. Finer tables cost time at each frequency. With these, the test
/// `every_solver_gives_the_exact_answer_of_the_order_four_basis` holds S to 1.2e-5.
const SMOOTH_STEP: f64 = 0.06;
const TAIL_INTERVALS: usize = 128;

/// The nodes that a table has beyond its intervals, since a cubic reads one before and two after.
const EXTRA_NODES: usize = 4;

/// The usual kernels follow the coupling between levels until it has fallen to the tolerance over
/// this. A larger margin costs harmonics; a smaller one sends more cells to the tight kernels.
const COUPLING_MARGIN: f64 = 7.0;

/// The tight kernels follow it for so many nepers, which leaves a cut-off error far below their fit's.
const TIGHT_NEPERS: f64 = 13.0;

/// A measured bound on the error of S, for each unit of stored energy and of coupling that is cut off.
const CUT_INACCURACY: f64 = 1.5e-2;

/// The Gaussians at the nodes of the table of their sum, which are the same for every fit.
static AT_TAIL_NODES: LazyLock<Vec<[f64; TERMS]>> = LazyLock::new(|| {
    (0..TAIL_INTERVALS + EXTRA_NODES)
        .map(|node| gaussians((node as f64 - 1.0) / TAIL_INTERVALS as f64))
        .collect()
});

/// How closely the kernels are followed.
#[derive(Clone, Copy)]
pub enum KernelAccuracy {
    /// Enough for all but sharp resonances, for a `tolerance` on S.
    Usual { tolerance: f64 },
    /// For a sharp resonance, a full solve or a forced basis.
    Tight,
}

impl KernelAccuracy {
    /// How far the coupling between levels falls before it is cut off.
    fn nepers(self) -> f64 {
        match self {
            Self::Usual { tolerance } => (COUPLING_MARGIN / tolerance).ln(),
            Self::Tight => TIGHT_NEPERS,
        }
    }

    /// See [`Kernels::thin_below`].
    fn thin_below(self) -> f64 {
        match self {
            Self::Usual { .. } => -6.5,
            Self::Tight => -10.5,
        }
    }

    /// A measured bound on the error of S from Gaussians that are so thinned, from the tables and from
    /// rounding, for each unit of stored energy.
    fn fit_inaccuracy(self) -> f64 {
        match self {
            Self::Usual { .. } => 2e-6,
            Self::Tight => 6e-7,
        }
    }
}

/// Everything about the kernels that depends on stack and frequency alone.
pub struct Kernels {
    /// The widest Gaussian in use.
    pub first_term: usize,
    /// Each patch's Gaussians.
    pub tails: Vec<Tail>,
    /// For each pair of patches, the kρ beyond which its remainder is zero.
    pub reach: Vec<f64>,
    /// The error of S that fitting and cutting off the kernels may cause, for each unit of energy.
    pub inaccuracy: f64,
    /// The ln τ, τ = 4t/side², below which a solve in single precision keeps only a few Gaussians.
    pub thin_below: f64,
    couplings: Vec<Coupling>,
    /// The greatest kρ² of a wave that the stack can guide.
    guided: f64,
    /// The kρ² from which the Gaussians stand for the whole kernel.
    fit_start: f64,
    /// For each node, the kernel of each pair.
    smooth: Vec<Kernel>,
    /// For each node, the sum of each patch's Gaussians.
    tail_sums: Vec<Kernel>,
}

/// How two patches couple.
struct Coupling {
    /// The interfaces of the tested and the source patch.
    levels: [usize; 2],
    /// If they are the same, a patch whose Gaussians stand for the kernel's tail.
    tail: Option<usize>,
}

impl Coupling {
    /// Those of all pairs, in the order of [`PatchCell::patch_pairs`].
    fn all(cell: &PatchCell) -> Vec<Self> {
        let mut couplings = Vec::new();
        for pair in cell.patch_pairs() {
            let levels = cell.pair_levels(pair);
            couplings.push(Self { levels, tail: (levels[0] == levels[1]).then_some(pair.tested) });
        }
        couplings
    }

    /// The whole kernel, at the kρ that `green` is set to.
    #[inline(always)]
    fn kernel(&self, green: &SpectralGreen) -> Kernel {
        green.kernel(self.levels[0], self.levels[1])
    }
}

/// Where the sums over harmonics end.
struct CutOff {
    /// See [`Kernels::reach`].
    reach: Vec<f64>,
    /// The strongest coupling between levels that is left out, as a share of its start.
    neglected: f64,
}

impl CutOff {
    fn new(cell: &PatchCell, couplings: &[Coupling], k0: f64, fit_start: f64, nepers: f64) -> Self {
        let [period_x, period_y] = cell.lattice.period_mm;
        let limit = MAX_HARMONICS * TAU / period_x.max(period_y);

        let mut reach = Vec::new();
        let mut neglected = 0.0_f64;
        for (pair, coupling) in cell.patch_pairs().zip(couplings) {
            if coupling.tail.is_some() {
                reach.push(fit_start.sqrt());
                continue;
            }

            // Levels that are very close would need more harmonics than can be summed.
            let needed = cell.coupling_cutoff(pair, k0, nepers);
            reach.push(needed.min(limit));
            neglected = neglected.max((-nepers * (limit / needed).min(1.0)).exp());
        }
        Self { reach, neglected }
    }
}

impl Kernels {
    /// Fits the Gaussians, and tabulates what they leave.
    pub fn new(cell: &PatchCell, frequency: Frequency, accuracy: KernelAccuracy) -> Self {
        let k0 = frequency.wavenumber();
        let guided = cell.stack.largest_permittivity() * k0 * k0;
        let first_term = first_term(&cell.lattice, guided);
        let widest = width(&cell.lattice, first_term);
        let fit_start = EDGE / widest;

        let mut green = SpectralGreen::new(&cell.stack, frequency);
        let own_levels: Vec<_> = cell.patches.iter().map(|patch| [patch.on_layer; 2]).collect();
        let mut tails = Tail::fit_between(&mut green, &own_levels, fit_start);

        let couplings = Coupling::all(cell);
        let CutOff { reach, neglected } =
            CutOff::new(cell, &couplings, k0, fit_start, accuracy.nepers());
        let farthest = reach.iter().fold(fit_start, |farthest, k| farthest.max(k * k));
        let smooth = tabulate_smooth(&mut green, &couplings, guided, farthest);
        let tail_sums = AT_TAIL_NODES
            .iter()
            .flat_map(|gaussians| tails.iter().map(|tail| tail.sum(gaussians)))
            .collect();

        // The metal's impedance is no part of the kernels, so it must not be subtracted from them.
        // It joins the Gaussians only once their sum is tabulated.
        for (patch, tail) in tails.iter_mut().enumerate() {
            if let Some(sheet) = cell.sheet(patch, frequency) {
                tail.add_sheet(sheet, widest);
            }
        }

        Self {
            first_term,
            tails,
            reach,
            inaccuracy: accuracy.fit_inaccuracy() + CUT_INACCURACY * neglected,
            thin_below: accuracy.thin_below(),
            couplings,
            guided,
            fit_start,
            smooth,
            tail_sums,
        }
    }

    /// The greatest reach of any pair.
    pub fn farthest(&self) -> f64 {
        self.reach.iter().copied().fold(0.0, f64::max)
    }

    /// Whether a pole or a branch point can be near that kρ².
    #[inline(always)]
    pub fn may_be_guided(&self, k_squared: f64) -> bool {
        k_squared < SMOOTH_FROM * self.guided
    }

    /// Writes each pair's remainder at kρ² = `k_squared`.
    #[inline(always)]
    pub fn evaluate(&self, green: &mut SpectralGreen, k_squared: f64, out: &mut [Kernel]) {
        let above_guided = (k_squared - self.guided) / ((SMOOTH_FROM - 1.0) * self.guided);
        let smooth_stencil = if above_guided >= 1.0 {
            Some(Cubic::uniform(1.0 + above_guided.ln() / SMOOTH_STEP))
        } else {
            green.set_k_rho_squared(k_squared);
            None
        };

        for (pair, (kernel, coupling)) in out.iter_mut().zip(&self.couplings).enumerate() {
            *kernel = Kernel::default();
            if k_squared > self.reach[pair].powi(2) {
                continue;
            }

            *kernel = match smooth_stencil {
                Some(cubic) => interpolate(&self.smooth[pair..], self.couplings.len(), cubic),
                None => coupling.kernel(green),
            };
            if let Some(patch) = coupling.tail {
                let position = 1.0 + k_squared / self.fit_start * TAIL_INTERVALS as f64;
                let cubic = Cubic::uniform(position);
                *kernel += interpolate(&self.tail_sums[patch..], self.tails.len(), cubic) * -1.0;
            }
        }
    }
}

/// The kernel of each pair, at nodes from just beyond the `guided` kρ² to the `farthest`. They are
/// spaced by their distance from the guided waves, which is the scale on which a kernel changes.
fn tabulate_smooth(
    green: &mut SpectralGreen,
    couplings: &[Coupling],
    guided: f64,
    farthest: f64,
) -> Vec<Kernel> {
    let nearest = (SMOOTH_FROM - 1.0) * guided;
    let intervals = (((farthest - guided) / nearest).ln() / SMOOTH_STEP) as usize + 1;

    let mut table = Vec::new();
    for node in 0..intervals + EXTRA_NODES {
        green.set_k_rho_squared(guided + nearest * (SMOOTH_STEP * (node as f64 - 1.0)).exp());
        table.extend(couplings.iter().map(|coupling| coupling.kernel(green)));
    }
    table
}

/// Reads a table whose nodes are `stride` apart.
#[inline(always)]
fn interpolate(table: &[Kernel], stride: usize, cubic: Cubic) -> Kernel {
    let mut sum = Kernel::default();
    for (i, weight) in cubic.weights.into_iter().enumerate() {
        sum += table[(cubic.first + i) * stride] * weight;
    }
    sum
}
