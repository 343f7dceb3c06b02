//! The fast solver for rectangular patches: a Gaussian split of the Floquet sums, a small basis, and
//! a check of each solve.
//!
//! It solves the Galerkin system Z c = b of [`mom`](super::mom), where c holds the amplitudes of the
//! patches' currents and b the incident field (Florencio et al. 2015, eqs. (6) to (8)). The way in
//! which it does so is our own. `docs/method/split.md` derives it, and a bare "eq. (n)" in this module
//! is an equation of that page.
//!
//! 1. The slowly converging tail of each kernel is a sum of Gaussians ([`kernels`]), whose Floquet
//!    sums separate in x and y and are tabulated ([`line_sums`], [`tables`]).
//! 2. A cell is first solved on a coarse basis ([`coarse`]): a trained one of a few dozen functions a
//!    patch ([`reduced`]), or all products of a few graded profiles.
//! 3. The residual of that solve on a larger basis measures its error, and removes it if need be
//!    ([`refinement`]). So training affects the speed, and not the accuracy as long as the basis holds
//!    every current that can resonate.
//!
//! Rectangles without symmetry use step 1 alone ([`dense`]).
//!
//! # Terms
//!
//! - A *profile* is a distribution of charge along one side. Profile i has the *parity* i mod 2 and
//!   the *rank* ⌊i/2⌋.
//! - The *order* of a basis is its number of profiles along a side. `half` is half of that: the
//!   number of ranks.
//! - A profile has two *kinds* of spectrum, of charge and of current. Z has three *parts*: between
//!   charges, between x currents, and between y currents.
//! - The two *waves* are the incident fields along x and along y, which are solved together.

mod at_frequency;
mod coarse;
mod dense;
mod derivatives;
mod field;
mod fill;
mod fill_tail;
mod harmonics;
mod iteration;
mod kernels;
mod lanes;
mod line_sums;
mod operator;
mod problem;
mod reduced;
mod refinement;
mod same_level;
mod sides;
mod static_factor;
mod statics;
mod subspace;
mod tables;
mod tail_terms;
mod training;

use super::mom::{
    Excitation, Family, MAX_BASIS_ORDER, Moments, ProductSystem, Profiles, pair_index,
    sum_harmonics,
};
use super::patches::PatchPair;
use super::{Key, PatchCell, Settings, Solver, SolverAtFrequency, Store, Workload, cached};
use crate::math::{C64, ZERO};
use crate::media::{Frequency, SpectralGreen, Stack};
use crate::progress::Progress;
use at_frequency::SplitAtFrequency;
pub use dense::{OffsetRectangles, Rows};
pub use line_sums::{LineSums, Placement, Reading};
use problem::Problem;
pub use problem::coarse_order;
use reduced::ReducedBasis;
use statics::Statics;
use std::sync::{Arc, OnceLock};
use tables::Tables;
use tail_terms::TailTerms;

/// The solver, for one cell of centred patches.
pub struct Split {
    cell: PatchCell,
    settings: Settings,
    key: Key,
    /// The tables of each order, made when first needed.
    tables: Arc<[OnceLock<Tables>]>,
    /// The static inverses of each order, made when first needed.
    statics: Arc<[OnceLock<Statics>]>,
    /// The trained basis, if the workload repaid one.
    reduced: Option<ReducedBasis>,
}

impl Split {
    /// Trains for `workload`, unless `store` holds that training.
    pub fn new(
        cell: PatchCell,
        settings: Settings,
        workload: Workload,
        store: &dyn Store,
        progress: &dyn Progress,
    ) -> Self {
        let mut solver = Self {
            key: Key::of("split", &(&cell, settings, workload)),
            cell,
            settings,
            tables: (0..=MAX_BASIS_ORDER).map(|_| OnceLock::new()).collect(),
            statics: (0..=MAX_BASIS_ORDER).map(|_| OnceLock::new()).collect(),
            reduced: None,
        };

        if let Workload::Many { band, max_theta_deg } = workload
            && solver.checks_by_residual()
        {
            let train = || training::train(&solver, band, max_theta_deg, progress);
            solver.reduced = cached(store, solver.key, train);
        }
        solver
    }

    /// Whether a solve can be checked by its residual. That takes the quickly varying currents to be
    /// reactive, which they are not in a resistive patch, or beside a film.
    fn checks_by_residual(&self) -> bool {
        let PatchCell { patches, stack, .. } = &self.cell;
        let has_film = |level: usize| stack.films.iter().any(|film| film.interface == level);
        let resistive =
            patches.iter().any(|patch| patch.sheet_ohm > 0.0 || has_film(patch.on_layer));

        self.settings.basis_order.is_none() && !patches.is_empty() && !resistive
    }

    /// The solver for the same patches in a slightly different stack.
    fn in_stack(&self, stack: Stack) -> Self {
        // The line sums do not depend on the stack, and the basis and the statics need only be near.
        Self {
            key: Key::of("perturbed", &(self.key, &stack)),
            cell: PatchCell { stack, ..self.cell.clone() },
            settings: self.settings,
            tables: self.tables.clone(),
            statics: self.statics.clone(),
            reduced: self.reduced.clone(),
        }
    }

    fn tables(&self, order: usize) -> &Tables {
        // A forced order means the published basis, so that results can be compared.
        let forced = self.settings.basis_order.is_some();
        let family = if forced { Family::Plain } else { Family::Graded };

        self.tables[order].get_or_init(|| {
            Tables::new(LineSums::new(Profiles::new(family, order), self.cell.lattice))
        })
    }

    fn statics(&self, order: usize) -> &Statics {
        self.statics[order].get_or_init(|| Statics::new(&self.cell, order))
    }

    /// The trained basis, if there is one that can hold this cell's resonances.
    fn reduced_for(&self, problem: Problem) -> Option<&ReducedBasis> {
        self.reduced.as_ref().filter(|basis| basis.order >= problem.coarse_order())
    }

    /// The Floquet sums of eq. (1) for each pair of patches, on the first `order` profiles.
    ///
    /// `phase_factor` multiplies the kernel of a pair at the harmonic (kx, ky). It does not touch the
    /// Gaussians, which couple each patch only with itself and its own images in the next cells.
    fn moments(
        &self,
        problem: Problem,
        order: usize,
        phase_factor: impl Fn(PatchPair, [f64; 2]) -> C64,
    ) -> Vec<Moments> {
        let Problem { cell, kernels, frequency, sides_mm, .. } = problem;
        let sums = &self.tables(order).sums;
        let mut green = SpectralGreen::new(&cell.stack, frequency);
        let mut wavenumbers = Default::default();
        problem.list_wavenumbers(&mut wavenumbers);

        let [along_x, along_y] = &wavenumbers;
        let reach = &kernels.reach;
        let mut moments =
            sum_harmonics(cell, &sums.profiles, sides_mm, &wavenumbers, reach, |m, n, out| {
                kernels.evaluate(&mut green, along_x[m].powi(2) + along_y[n].powi(2), out);
                for (kernel, pair) in out.iter_mut().zip(cell.patch_pairs()) {
                    if kernel.vector != ZERO {
                        *kernel = *kernel * phase_factor(pair, [along_x[m], along_y[n]]);
                    }
                }
            });

        let mut terms = TailTerms::default();
        for (patch, tail) in kernels.tails.iter().enumerate() {
            terms.load(sums, tail, problem.placement(patch));
            terms.add_to(&sums.pairs, &mut moments[pair_index(patch, patch)]);
        }
        moments
    }

    /// Solves in double precision, on every product of the first `order` profiles.
    fn solve_in_full(&self, problem: Problem, order: usize) -> ProductSystem {
        let Problem { cell, frequency, incidence, sides_mm, .. } = problem;
        let profiles = &self.tables(order).sums.profiles;
        let moments = self.moments(problem, order, |_, _| C64::ONE);

        let mut green = SpectralGreen::new(&cell.stack, frequency);
        let excitation = Excitation::new(cell, &mut green, frequency, incidence);
        ProductSystem::solve(cell, profiles, sides_mm, &moments, problem.specular(), excitation)
    }
}

impl Solver for Split {
    fn name(&self) -> &'static str {
        "split"
    }

    fn key(&self) -> Key {
        self.key
    }

    fn perturbed(&self, stack: Stack) -> Option<Box<dyn Solver>> {
        Some(Box::new(self.in_stack(stack)))
    }

    fn at_frequency(&self, frequency: Frequency) -> Box<dyn SolverAtFrequency + '_> {
        Box::new(SplitAtFrequency::new(self, frequency))
    }
}
