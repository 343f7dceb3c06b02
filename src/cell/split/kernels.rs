//! The kernels that are left to sum harmonic by harmonic, at one frequency.
//!
//! On one level that is the kernel less its Gaussians, out to where the fit begins. Between two
//! levels it is the whole kernel, out to where the distance has damped it.

use crate::cell::PatchCell;
use crate::cell::mom::MAX_HARMONICS;
use crate::cell::mom::gaussians::{EDGE, TERMS, Tail, first_term, gaussians, width};
use crate::math::interpolation::Cubic;
use crate::media::{Frequency, Kernel, SpectralGreen};
use std::f64::consts::TAU;
use std::sync::LazyLock;

/// Kernels are tabulated from this multiple of the greatest guided kρ² on, where they are smooth.
const SMOOTH_FROM: f64 = 1.2;
/// That table's step in ln(kρ² − the greatest guided kρ²).
const SMOOTH_STEP: f64 = 0.06;
/// Intervals in the table of the Gaussians' sum.
const TAIL_INTERVALS: usize = 128;

/// The Gaussians at that table's nodes, which are the same for every fit.
static AT_TAIL_NODES: LazyLock<Vec<[f64; TERMS]>> = LazyLock::new(|| {
    (0..TAIL_INTERVALS + 4)
        .map(|node| gaussians((node as f64 - 1.0) / TAIL_INTERVALS as f64))
        .collect()
});

/// For the usual kernels and for tight ones: the ln τ below which Gaussians are thinned, and a
/// measured bound on the error of S from them, the tables and rounding, for each unit of stored energy.
const THINNING: [(f64, f64); 2] = [(-6.5, 2e-6), (-10.5, 6e-7)];
/// The same bound for each unit of coupling that is cut off.
const CUT_INACCURACY: f64 = 1.5e-2;

/// Everything about the kernels that depends on stack and frequency alone.
pub struct Kernels {
    /// The first Gaussian in use.
    pub first_term: usize,
    /// Each patch's Gaussians.
    pub tails: Vec<Tail>,
    /// For each pair of patches, the kρ beyond which its kernel is zero.
    pub reach: Vec<f64>,
    /// The error of S that fitting and cutting off the kernels may cause, for each unit of energy.
    pub inaccuracy: f64,
    /// The ln τ below which a solve in single precision keeps only a few of the Gaussians.
    pub thin_below: f64,
    pairs: Vec<Pair>,
    guided: f64,
    fit_start: f64,
    /// For each node, the kernel of each pair.
    smooth: Vec<Kernel>,
    /// For each node, the sum of each patch's Gaussians.
    tail_sums: Vec<Kernel>,
}

struct Pair {
    levels: (usize, usize),
    /// A patch whose Gaussians stand for its tail, if both are on one level.
    own: Option<usize>,
}

impl Kernels {
    /// Coupling between levels is kept until it has fallen by `nepers`.
    pub fn new(cell: &PatchCell, frequency: Frequency, nepers: f64) -> Self {
        let k0 = frequency.wavenumber();
        let guided = cell.stack.densest() * k0 * k0;
        let first_term = first_term(&cell.lattice, guided);
        let fit_start = EDGE / width(&cell.lattice, first_term);
        let mut green = SpectralGreen::new(&cell.stack, frequency);
        let levels: Vec<_> =
            cell.patches.iter().map(|patch| (patch.on_layer, patch.on_layer)).collect();
        let mut tails = Tail::fit(&mut green, &levels, fit_start);
        let limit = MAX_HARMONICS * TAU / cell.lattice.period_mm[0].max(cell.lattice.period_mm[1]);
        let (mut pairs, mut reach, mut neglected) = (Vec::new(), Vec::new(), 0.0_f64);
        for (tested, source) in cell.pairs() {
            let own = (levels[tested] == levels[source]).then_some(tested);
            pairs.push(Pair { levels: cell.levels((tested, source)), own });
            let wanted = cell.coupling_reach((tested, source), k0, nepers);
            reach.push(if own.is_some() { fit_start.sqrt() } else { wanted.min(limit) });
            if own.is_none() {
                neglected = neglected.max((-nepers * (limit / wanted).min(1.0)).exp());
            }
        }
        let farthest = reach.iter().fold(fit_start, |far, k| far.max(k * k));
        let nearest = (SMOOTH_FROM - 1.0) * guided;
        let mut smooth = Vec::new();
        for node in 0..(((farthest - guided) / nearest).ln() / SMOOTH_STEP) as usize + 5 {
            green.at_frequency(guided + nearest * (SMOOTH_STEP * (node as f64 - 1.0)).exp());
            smooth.extend(pairs.iter().map(|pair| green.kernel(pair.levels.0, pair.levels.1)));
        }
        let tail_sums = AT_TAIL_NODES
            .iter()
            .flat_map(|gaussians| tails.iter().map(|tail| tail.sum(gaussians)))
            .collect();
        // The metal is no part of the kernels, so it joins the Gaussians only once their sum is tabulated.
        for (patch, tail) in tails.iter_mut().enumerate() {
            cell.sheet(patch, frequency)
                .into_iter()
                .for_each(|sheet| tail.add_sheet(sheet, width(&cell.lattice, first_term)));
        }
        let (thin_below, fit_inaccuracy) = THINNING[usize::from(nepers >= super::TIGHT_COUPLING)];
        let inaccuracy = fit_inaccuracy + CUT_INACCURACY * neglected;
        Self {
            first_term,
            tails,
            reach,
            inaccuracy,
            thin_below,
            pairs,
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

    /// Writes each pair's kernel at kρ² = `k_squared`.
    #[inline(always)]
    pub fn evaluate(&self, green: &mut SpectralGreen, k_squared: f64, out: &mut [Kernel]) {
        let above = (k_squared - self.guided) / ((SMOOTH_FROM - 1.0) * self.guided);
        let smooth = (above >= 1.0).then(|| Cubic::uniform(1.0 + above.ln() / SMOOTH_STEP));
        if smooth.is_none() {
            green.at_frequency(k_squared);
        }
        for (p, (kernel, pair)) in out.iter_mut().zip(&self.pairs).enumerate() {
            *kernel = Kernel::default();
            if k_squared > self.reach[p].powi(2) {
                continue;
            }
            *kernel = match smooth {
                Some(cubic) => interpolate(&self.smooth[p..], self.pairs.len(), cubic),
                None => green.kernel(pair.levels.0, pair.levels.1),
            };
            if let Some(patch) = pair.own {
                let cubic =
                    Cubic::uniform(1.0 + k_squared / self.fit_start * TAIL_INTERVALS as f64);
                *kernel += interpolate(&self.tail_sums[patch..], self.tails.len(), cubic) * -1.0;
            }
        }
    }
}

#[inline(always)]
fn interpolate(table: &[Kernel], stride: usize, cubic: Cubic) -> Kernel {
    let mut sum = Kernel::default();
    for (i, weight) in cubic.weights.into_iter().enumerate() {
        sum += table[(cubic.first + i) * stride] * weight;
    }
    sum
}
