//! The currents that matter most, from the singular vectors of solved cells.
//!
//! The error of S is quadratic in the error of the current measured by its stored energy, so the
//! decomposition is taken in that norm. Each patch and each pair of parities has its own.

use super::gaussians::Tail;
use super::lanes::LANES;
use super::line_sums::LineSums;
use super::reduced::{Bundle, ReducedBasis};
use crate::cell::PatchCell;
use crate::cell::mom::{Mode, PARITIES, modes};
use crate::math::C64;
use crate::media::{Frequency, Kernel};
use nalgebra::DMatrix;
use rayon::prelude::*;

/// For each patch, each mode's amplitude under the two excitations.
pub type Snapshot = Vec<Vec<[C64; 2]>>;

/// The functions of one patch and pair of parities, most important first.
struct Kind {
    patch: usize,
    parity: [usize; 2],
    modes: Vec<Mode>,
    /// A column of amplitudes for each function, of unit energy.
    functions: DMatrix<f64>,
    /// The energy that each function carries in the snapshots.
    energies: Vec<f64>,
}

/// Every function that training found, from which bases of any size are cut.
pub struct Subspaces {
    order: usize,
    kinds: Vec<Kind>,
}

impl Subspaces {
    /// Decomposes `snapshots`, which were solved on the profiles of `sums` around `frequency`.
    pub fn new(
        cell: &PatchCell,
        sums: &LineSums,
        frequency: Frequency,
        snapshots: &[Snapshot],
    ) -> Self {
        let order = sums.profiles.count();
        let all_modes = modes(order);
        let decompose = |(patch, parity): (usize, [usize; 2])| {
            let (indices, modes): (Vec<usize>, Vec<Mode>) =
                all_modes.iter().enumerate().filter(|(_, m)| m.parity() == parity).unzip();
            let amplitudes = DMatrix::from_fn(modes.len(), 4 * snapshots.len(), |mode, column| {
                let amplitude = snapshots[column / 4][patch][indices[mode]][column % 2];
                if column % 4 < 2 { amplitude.re } else { amplitude.im }
            });
            let energy = energy_form(cell, sums, frequency, patch, &modes);
            // Scaled to a unit diagonal, the form needs only a trace of ridge to be definite.
            let scale = energy.diagonal().map(f64::sqrt);
            let mut unit = energy.component_div(&(&scale * scale.transpose()));
            unit.fill_diagonal(1.0 + 1e-6);
            let root = unit.cholesky()?.l().transpose() * DMatrix::from_diagonal(&scale);
            let mut whitened = &root * amplitudes;
            // Errors grow with energy, so sharp resonances count for more, but not so much more
            // that a few of them decide the basis.
            for (cell, snapshot) in snapshots.iter().enumerate() {
                let energy: f64 = snapshot.iter().flatten().flatten().map(C64::norm_sqr).sum();
                whitened.columns_mut(4 * cell, 4).scale_mut(energy.powf(-0.25));
            }
            let eigen = (&whitened * whitened.transpose()).try_symmetric_eigen(1e-15, 100_000)?;
            let mut ranks: Vec<usize> = (0..modes.len()).collect();
            ranks.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
            let functions =
                root.solve_upper_triangular(&eigen.eigenvectors.select_columns(&ranks))?;
            let energies = ranks.iter().map(|&rank| eigen.eigenvalues[rank]).collect();
            Some(Kind { patch, parity, modes, functions, energies })
        };
        let jobs: Vec<_> =
            (0..cell.patches.len()).flat_map(|p| PARITIES.map(|parity| (p, parity))).collect();
        let kinds = jobs.into_par_iter().map(decompose).collect::<Option<_>>().unwrap_or_default();
        Self { order, kinds }
    }

    /// The best basis of so many functions in all, or `None` if there are not that many.
    /// Each kind gets at least one bundle.
    pub fn basis(&self, functions: usize) -> Option<ReducedBasis> {
        let mut counts = vec![1; self.kinds.len()];
        for _ in self.kinds.len()..functions / LANES {
            let gain = |k: usize| {
                let next =
                    self.kinds[k].energies.get(LANES * counts[k]..LANES * (counts[k] + 1))?;
                Some((k, next.iter().sum::<f64>()))
            };
            let (best, _) =
                (0..counts.len()).filter_map(gain).max_by(|a, b| a.1.total_cmp(&b.1))?;
            counts[best] += 1;
        }
        let mut patches = vec![Vec::new(); self.kinds.last()?.patch + 1];
        for (kind, &count) in self.kinds.iter().zip(&counts) {
            let bundle = |b: usize| Bundle {
                parity: kind.parity,
                shares: kind.shares(LANES * b, self.order / 2),
            };
            patches[kind.patch].extend((0..count).map(bundle));
        }
        Some(ReducedBasis { order: self.order, patches })
    }
}

impl Kind {
    /// The functions from `first` on, in the layout of [`Bundle::shares`].
    fn shares(&self, first: usize, half: usize) -> Vec<[[f64; LANES]; 3]> {
        let mut shares = vec![[[0.0; LANES]; 3]; half * half];
        for (m, mode) in self.modes.iter().enumerate() {
            let at = &mut shares[mode.profiles[0] / 2 * half + mode.profiles[1] / 2];
            for (lanes, share) in at.iter_mut().zip(mode.shares) {
                for (lane, value) in lanes.iter_mut().enumerate() {
                    *value += share * self.functions[(m, first + lane)];
                }
            }
        }
        shares
    }
}

/// The static electric plus magnetic energy of a square patch of middling size, as a quadratic form.
fn energy_form(
    cell: &PatchCell,
    sums: &LineSums,
    frequency: Frequency,
    patch: usize,
    modes: &[Mode],
) -> DMatrix<f64> {
    let (k0, [low, high]) = (frequency.wavenumber(), cell.patches[patch].size_mm);
    let permittivity = cell.stack.permittivity_at(cell.patches[patch].on_layer);
    let tail = Tail::quasi_static(Kernel {
        scalar: C64::from(1.0 / (k0 * permittivity)),
        vector: C64::from(k0),
    });
    let moments = sums.isolated_moments(&tail, [0.4 * low + 0.6 * high; 2]);
    DMatrix::from_fn(modes.len(), modes.len(), |i, j| {
        modes[i].coupling(&modes[j], &sums.pairs, &moments).iter().map(|part| part.re).sum()
    })
}
