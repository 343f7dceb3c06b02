//! The currents that matter most, from the singular vectors of solved cells.
//!
//! The error of S is quadratic in the error of the current, as measured by its stored energy cᵀE c,
//! eq. (12). So the decomposition is taken in that norm. With E = UᵀU, and the solved currents as the
//! columns of T,
//!
//! ```text
//! (U T)(U T)ᵀ e = λ e,   v = U⁻¹ e                 eq. (13)
//! ```
//!
//! gives functions v of unit energy, in the order of λ. Each patch and pair of parities has its own.

use super::lanes::{Lanes, ZEROS};
use super::line_sums::LineSums;
use super::reduced::ReducedBasis;
use crate::cell::PatchCell;
use crate::cell::mom::gaussians::Tail;
use crate::cell::mom::{Mode, Moments, Pairs, modes};
use crate::math::C64;
use crate::media::{Frequency, Kernel};
use nalgebra::DMatrix;
use rayon::prelude::*;

/// The weights of a patch's lower and upper bound in the side that its energy is taken at. The norm
/// need only be roughly right, since it affects the speed alone.
const TYPICAL_SIDE: [f64; 2] = [0.4, 0.6];

/// Scaled to a unit diagonal, the energy needs only this much added to it to be definite.
const RIDGE: f64 = 1e-6;

/// Each snapshot is multiplied by its squared norm to this power, which is halfway between leaving it
/// alone and normalizing it. Errors grow with energy, so sharp resonances count for more, but not so
/// much more that a few of them decide the basis.
const SNAPSHOT_WEIGHT_POWER: f64 = -0.25;

/// The eigenvalue iteration goes on to rounding. Its limit only keeps a NaN from making it endless.
const EIGEN_TOLERANCE: f64 = 1e-15;
const MAX_EIGEN_ITERATIONS: usize = 100_000;

/// One solved cell: for each patch, each mode's amplitude under the two waves.
pub type Snapshot = Vec<Vec<[C64; 2]>>;

/// The functions of one patch and pair of parities, most important first.
struct Subspace {
    patch: usize,
    parities: usize,
    modes: Vec<Mode>,
    /// A column of those modes' amplitudes for each function.
    functions: DMatrix<f64>,
}

/// Every function that training found, from which bases of any size are cut.
pub struct Subspaces {
    order: usize,
    /// By patch and parities. It is empty if any decomposition failed.
    subspaces: Vec<Subspace>,
}

impl Subspaces {
    /// Decomposes `snapshots`, which were solved on the profiles of `sums` around `frequency`.
    pub fn new(
        cell: &PatchCell,
        sums: &LineSums,
        frequency: Frequency,
        snapshots: &[Snapshot],
    ) -> Self {
        let decompose = |index: usize| {
            let patch = index / 4;
            let moments = energy_moments(cell, sums, frequency, patch);
            Subspace::new(patch, index % 4, sums, &moments, snapshots)
        };
        let subspaces: Option<Vec<_>> =
            (0..4 * cell.patches.len()).into_par_iter().map(decompose).collect();

        Self { order: sums.profiles.count(), subspaces: subspaces.unwrap_or_default() }
    }

    /// The best basis of so many functions for each pair of parities, if there are that many.
    pub fn basis(&self, ranks: usize) -> Option<ReducedBasis> {
        let available = self.subspaces.iter().map(|subspace| subspace.modes.len()).min()?;
        if available < ranks {
            return None;
        }

        let half = self.order / 2;
        let patch_length = ranks.div_ceil(4) * 3 * half * half;
        let mut shares = vec![ZEROS; self.subspaces.len() / 4 * patch_length];
        for subspace in &self.subspaces {
            subspace.add_shares(half, ranks, &mut shares[subspace.patch * patch_length..]);
        }
        Some(ReducedBasis::new(self.order, ranks, &shares))
    }
}

impl Subspace {
    /// Solves eq. (13), for the energy that has these `moments`.
    fn new(
        patch: usize,
        parities: usize,
        sums: &LineSums,
        moments: &Moments,
        snapshots: &[Snapshot],
    ) -> Option<Self> {
        let all_modes = modes(sums.profiles.count()).into_iter().enumerate();
        let (places, modes): (Vec<usize>, Vec<Mode>) =
            all_modes.filter(|(_, mode)| mode.parities() == parities).unzip();

        // The functions are real, so a snapshot gives four columns: two real and two imaginary parts.
        let amplitudes = DMatrix::from_fn(modes.len(), 4 * snapshots.len(), |mode, column| {
            let amplitude = snapshots[column / 4][patch][places[mode]][column % 2];
            if column % 4 < 2 { amplitude.re } else { amplitude.im }
        });

        let root = energy_root(&modes, &sums.pairs, moments)?;
        let mut whitened = &root * amplitudes;
        for (index, snapshot) in snapshots.iter().enumerate() {
            let square: f64 = snapshot.iter().flatten().flatten().map(C64::norm_sqr).sum();
            whitened.columns_mut(4 * index, 4).scale_mut(square.powf(SNAPSHOT_WEIGHT_POWER));
        }

        let gram = &whitened * whitened.transpose();
        let eigen = gram.try_symmetric_eigen(EIGEN_TOLERANCE, MAX_EIGEN_ITERATIONS)?;
        let mut descending: Vec<usize> = (0..modes.len()).collect();
        descending.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));

        let functions =
            root.solve_upper_triangular(&eigen.eigenvectors.select_columns(&descending))?;
        Some(Self { patch, parities, modes, functions })
    }

    /// Adds its first functions to the `bundles` of its patch, in its own parities' lanes.
    fn add_shares(&self, half: usize, ranks: usize, bundles: &mut [Lanes]) {
        for rank in 0..ranks {
            let bundle = rank / 4;
            let lane = 4 * (rank % 4) + self.parities;

            for (mode, amplitude) in self.modes.iter().zip(&self.functions.column(rank)) {
                let [i, j] = mode.profiles;
                for (part, share) in mode.shares.into_iter().enumerate() {
                    let place = ((3 * bundle + part) * half + i / 2) * half + j / 2;
                    bundles[place][lane] += (share * amplitude) as f32;
                }
            }
        }
    }
}

/// The moments of the static electric and magnetic energy, for a square patch of middling size.
fn energy_moments(
    cell: &PatchCell,
    sums: &LineSums,
    frequency: Frequency,
    patch: usize,
) -> Moments {
    let k0 = frequency.wavenumber();
    let permittivity = cell.stack.permittivity_at(cell.patches[patch].on_layer);
    let factors = Kernel { scalar: C64::from(1.0 / (k0 * permittivity)), vector: C64::from(k0) };

    let [low, high] = cell.patches[patch].size_mm;
    let side_mm = TYPICAL_SIDE[0] * low + TYPICAL_SIDE[1] * high;
    sums.isolated_moments(&Tail::quasi_static(factors), [side_mm; 2])
}

/// The upper triangular U for which UᵀU is the energy among those modes.
fn energy_root(modes: &[Mode], pairs: &Pairs, moments: &Moments) -> Option<DMatrix<f64>> {
    let energy = DMatrix::from_fn(modes.len(), modes.len(), |i, j| {
        modes[i].coupling(&modes[j], pairs, moments).iter().map(|part| part.re).sum::<f64>()
    });

    let scale = energy.diagonal().map(f64::sqrt);
    let mut unit = energy.component_div(&(&scale * scale.transpose()));
    unit.fill_diagonal(1.0 + RIDGE);
    Some(unit.cholesky()?.l().transpose() * DMatrix::from_diagonal(&scale))
}
