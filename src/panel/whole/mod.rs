//! The panel model that solves all cells together, with every mutual coupling.
//!
//! The stack is infinite, and the metal of every cell lies on it. The current is J = Σ cₙ fₙ, and
//! Galerkin's method makes the tangential field vanish against each fₙ, which gives Z c = b with
//!
//! ```text
//! Z_mn = ∬ [ f_m·fₙ G_A(ρ) + ∇·f_m ∇′·fₙ G_φ(ρ) ] dS′ dS        eq. (1)
//! ```
//!
//! G_A and G_φ are the stack's potentials for one source. Each is split into Gaussians, which reach only
//! a cell's neighbours, and a smooth remainder. The field that leaves is that of the currents, and the
//! bare stack's reflection over the cells. The method is our own, and docs/method/whole-panel.md has
//! its equations.
//!
//! | Module | Job |
//! |---|---|
//! | [`pieces`] | The metal and its unknowns |
//! | [`training`], [`periodic`], [`basis`] | The functions on each piece, and their check |
//! | [`near`] | The Gaussians' part of Z |
//! | [`grid`], [`convolution`] | The remainder's part of Z |
//! | [`schwarz`], [`condensed`], [`nodes`] | The preconditioner |
//! | [`system`], [`waves`], [`solution`] | Z, b and c |
//! | [`estimate`] | The error of c |
//! | [`spectrum`], [`power`] | What the currents radiate, and where the rest goes |
//! | [`search`], [`slopes`] | The cheaper solves of an optimizer, and their slopes |
//! | [`refill`], [`window`], [`points`] | What a change in a few cells does |
//! | [`memory`], [`failure`] | What cannot be solved |

mod basis;
mod condensed;
mod convolution;
mod estimate;
mod failure;
mod grid;
mod memory;
mod near;
mod nodes;
mod periodic;
mod pieces;
mod points;
mod power;
mod refill;
mod schwarz;
mod search;
mod slopes;
mod solution;
mod spectrum;
mod system;
#[cfg(test)]
mod tests;
mod training;
mod waves;
mod window;

pub use failure::{Obstacle, Unsolved};
pub use refill::{DrivenPanel, LastSolve, Snapshot, WithSlopes};
pub use search::{Fineness, SearchPanel, SearchSolution, Starts};
pub use slopes::Slopes;
pub use solution::{BySource, CoupledField, Effort};
pub use spectrum::SpectralWeight;
pub use window::{CellWindow, Trial};

use super::local::HeldSolver;
use super::{Aperture, Illumination, Layout, Model, PanelModel, PanelSolution};
use crate::cell::currents::{KernelSplit, MetalBasis};
use crate::cell::{Accuracy, CellModel, Settings, Solver};
use crate::math::gmres::Limits;
use crate::media::{Frequency, GuidedWave, Stack, guided_waves};
use crate::progress::{Progress, Uncounted};
use basis::{Candidate, counts};
use grid::oversampling;
use memory::Dimensions;
use pieces::{Metal, pieces_of};
use power::{index_below, without_loss};
use schwarz::Strength;
use solution::{BasisSize, Request, Solved};
use std::sync::Arc;
use system::System;

/// The residual that the iteration must reach, as a share of the accuracy. Resonant cells make the error
/// of the currents some times as large.
const RESIDUAL_SHARE: f64 = 0.02;
/// The least that is asked for, which keeps clear of the rounding of single precision.
const LEAST_RESIDUAL: f64 = 1e-4;

/// The most steps of the iteration. The panels of designs/ take 7 to 40, and a thick slab without loss
/// may take hundreds.
const MOST_STEPS: usize = 1000;

/// More functions are tried only if the last ones account for this share of an error that is too large.
const WORTH_MORE_FUNCTIONS: f64 = 0.2;

/// A finer parent basis is tried only if the present one accounts for this share.
const WORTH_A_FINER_PARENT: f64 = 0.5;

/// The most work, as [`Candidate::finer`] counts it, of a second fill for that. On rooftops it takes about a
/// minute on two cores. Past it the solve stands, and the job warns.
const MOST_WORK_AGAIN: usize = 200_000_000;

/// A guided wave that decays by more than this in each radian of its phase dies within a cell or two. Its
/// pole is then too far from the real axis to matter, and its power counts as absorbed.
const DAMPED: f64 = 0.1;

/// The waves that a stack guides over some distance.
fn travelling_waves(stack: &Stack, frequency: Frequency) -> Vec<GuidedWave> {
    let mut waves = guided_waves(stack, frequency);
    waves.retain(|wave| wave.index.im.abs() < DAMPED * wave.index.re);
    waves
}

/// The greatest kρ/k0 at which power leaves a panel on some stack, or on the same stack without loss.
fn greatest_index(stack: &Stack, frequency: Frequency) -> f64 {
    let waves = [stack, &without_loss(stack)].map(|stack| travelling_waves(stack, frequency));
    let indices = waves.iter().flatten().map(|wave| wave.index.re);
    indices.chain(index_below(stack)).fold(1.0, f64::max)
}

/// A panel that the model applies to.
#[derive(Clone)]
pub struct PanelSetup<'a> {
    cell: &'a dyn CellModel,
    aperture: &'a Aperture,
    stack: Stack,
    basis: Arc<dyn MetalBasis>,
    accuracy: Accuracy,
    free_bytes: usize,
}

impl<'a> PanelSetup<'a> {
    /// For an aperture of one kind of cell. A solve that is foreseen to take more than `free_bytes` of memory
    /// is refused.
    pub fn new(
        cell: &'a dyn CellModel,
        aperture: &'a Aperture,
        settings: Settings,
        free_bytes: usize,
    ) -> Result<Self, Unsolved> {
        let basis = cell.metal_basis(settings).map_err(Unsolved::cell)?.into();
        let accuracy = settings.accuracy;
        Ok(Self { cell, aperture, stack: cell.stack().clone(), basis, accuracy, free_bytes })
    }

    /// The model, which holds its basis against a `solver` for the same cell, unless it has a finer one
    /// that is as cheap. That solver's own error counts in the model's.
    pub fn with_solver(self, solver: &'a dyn Solver) -> WholePanel<'a> {
        let solver =
            self.basis.fine_solver().map_or(HeldSolver::Borrowed(solver), HeldSolver::Owned);
        WholePanel { setup: self, solver }
    }

    /// About the memory of a solve for so many `excitations`, if the largest of some `cells` is
    /// at every site.
    pub fn bytes(
        &self,
        cells: &[Vec<f64>],
        frequency: Frequency,
        excitations: usize,
    ) -> Result<usize, Unsolved> {
        let split = &self.kernels(frequency);
        let parent = self.basis.parent(split, 0).ok_or_else(Unsolved::breakdown)?;
        let pieces = &pieces_of(&*parent, cells)?;

        let Self { aperture, accuracy, .. } = *self;
        let functions = counts(accuracy)[0];
        Ok(Dimensions {
            aperture,
            split,
            parent: &*parent,
            pieces,
            accuracy,
            strength: Strength::light(split.element_count()),
            functions,
            excitations,
        }
        .bytes())
    }

    /// Refuses at once such a solve as could not be made.
    pub fn check(
        &self,
        cells: &[Vec<f64>],
        frequency: Frequency,
        excitations: usize,
    ) -> Result<(), Unsolved> {
        self.refuse_beyond_memory(self.bytes(cells, frequency, excitations)?)
    }

    fn refuse_beyond_memory(&self, bytes: usize) -> Result<(), Unsolved> {
        if bytes > self.free_bytes { Err(Unsolved::memory(bytes, self.free_bytes)) } else { Ok(()) }
    }

    /// Those of a solve of a layout's own metal, with so many functions on each piece.
    fn dimensions<'m>(
        &self,
        metal: &'m Metal,
        functions: usize,
        excitations: usize,
    ) -> Dimensions<'m> {
        let Metal { aperture, split, parent, pieces, .. } = metal;
        let accuracy = self.accuracy;
        let strength = Strength::suited_to(metal);
        Dimensions {
            aperture,
            split,
            parent: &**parent,
            pieces,
            accuracy,
            strength,
            functions,
            excitations,
        }
    }

    fn check_memory(
        &self,
        metal: &Metal,
        functions: usize,
        excitations: usize,
    ) -> Result<(), Unsolved> {
        self.refuse_beyond_memory(self.dimensions(metal, functions, excitations).bytes())
    }

    fn kernels(&self, frequency: Frequency) -> KernelSplit {
        let index =
            greatest_index(&self.stack, frequency).max(self.stack.largest_permittivity().sqrt());
        let basis = &self.basis;
        KernelSplit::new(
            self.aperture.lattice,
            self.stack.clone(),
            frequency,
            basis.elements(),
            basis.first_term(),
            index,
        )
    }
}

/// All cells of a panel, solved together.
pub struct WholePanel<'a> {
    setup: PanelSetup<'a>,
    solver: HeldSolver<'a>,
}

impl WholePanel<'_> {
    /// The panel that it solves.
    pub fn setup(&self) -> &PanelSetup<'_> {
        &self.setup
    }

    /// The matrix that a solve would begin with, for timing its product. It counts one step for each cell.
    pub fn matrix<'a>(
        &'a self,
        layout: &'a Layout,
        illuminations: &[Illumination],
        progress: &dyn Progress,
    ) -> Result<System<'a>, Unsolved> {
        let accuracy = self.setup.accuracy;
        let candidate = Candidate::choose(self, layout, illuminations, progress)?;
        System::new(
            candidate.expansion(candidate.least_count(accuracy)),
            oversampling(accuracy),
            Strength::suited_to(&candidate.metal),
            progress,
        )
    }

    /// Solves on finer and finer parent bases, until the accuracy is met or a finer one would not help.
    fn solve_to_accuracy<'a>(
        &'a self,
        layout: &'a Layout,
        illuminations: &'a [Illumination],
        progress: &dyn Progress,
    ) -> Result<Solved<'a>, Unsolved> {
        let mut candidate = Candidate::choose(self, layout, illuminations, progress)?;
        let mut solved = self.solve_on_enough(&candidate, illuminations, progress)?;
        while self.misses_by(&solved, WORTH_A_FINER_PARENT, |errors| errors.periodic)
            && candidate.is_worse_than_reference()
            && let Some(finer) =
                candidate.finer(&self.setup, illuminations.len(), MOST_WORK_AGAIN, progress)
        {
            candidate = finer;
            drop(solved);
            solved = self.solve_on_enough(&candidate, illuminations, &Uncounted(progress))?;
        }
        Ok(solved)
    }

    /// Whether a solve misses the accuracy, with at least a `share` of its error from one `cause`.
    fn misses_by(
        &self,
        solved: &Solved,
        share: f64,
        cause: impl Fn(&BySource<f64>) -> f64,
    ) -> bool {
        let total = solved.largest_error(BySource::total);
        total > self.setup.accuracy.tolerance() && solved.largest_error(cause) >= share * total
    }

    /// Solves on more and more functions, until the accuracy is met or more would not help.
    fn solve_on_enough<'a>(
        &self,
        candidate: &Candidate<'a>,
        illuminations: &'a [Illumination],
        progress: &dyn Progress,
    ) -> Result<Solved<'a>, Unsolved> {
        let setup = &self.setup;
        let fits =
            |count: usize| setup.check_memory(&candidate.metal, count, illuminations.len()).is_ok();
        let affordable: Vec<usize> =
            counts(setup.accuracy).iter().copied().take_while(|&count| fits(count)).collect();
        let Some((&most, fewer)) = affordable.split_last() else {
            return Err(Unsolved::breakdown());
        };

        let mut progress = progress;
        let uncounted = Uncounted(progress);
        for &count in fewer.iter().filter(|&&count| count >= candidate.least_count(setup.accuracy))
        {
            let solved = self.solve_on(candidate, count, illuminations, progress)?;
            if !self.misses_by(&solved, WORTH_MORE_FUNCTIONS, |errors| errors.truncation) {
                return Ok(solved);
            }
            progress = &uncounted;
        }
        self.solve_on(candidate, most, illuminations, progress)
    }

    /// Solves with so many functions on each piece, counting one step for each cell.
    fn solve_on<'a>(
        &self,
        candidate: &Candidate<'a>,
        count: usize,
        illuminations: &'a [Illumination],
        progress: &dyn Progress,
    ) -> Result<Solved<'a>, Unsolved> {
        let (system, request) = self.fill(candidate, count, illuminations, progress)?;
        Solved::new(system, request, progress)
    }

    /// The system of such a solve, and all else that it needs.
    fn fill<'a>(
        &self,
        candidate: &Candidate<'a>,
        count: usize,
        illuminations: &'a [Illumination],
        progress: &dyn Progress,
    ) -> Result<(System<'a>, Request<'a>), Unsolved> {
        let setup = &self.setup;
        let frequency = illuminations[0].frequency;
        let expansion = candidate.expansion(count);
        let dimensions = setup.dimensions(&candidate.metal, count, illuminations.len());
        let functions = expansion.pieces().map(|piece| expansion.of_piece(piece).len()).max();
        let request = Request {
            illuminations,
            limits: Limits {
                tolerance: (RESIDUAL_SHARE * setup.accuracy.tolerance()).max(LEAST_RESIDUAL),
                steps: MOST_STEPS,
                restart: dimensions.restart(setup.free_bytes),
            },
            tolerance: setup.accuracy.tolerance(),
            reflection_errors: candidate.reflection_errors(count, setup.accuracy),
            max_wavenumber: greatest_index(&setup.stack, frequency) * frequency.wavenumber(),
            basis: BasisSize {
                basis: setup.basis.name(),
                refinement: candidate.refinement,
                functions: functions.unwrap_or_default(),
                unknowns: expansion.unknowns(),
            },
        };
        let oversampling = oversampling(setup.accuracy);
        Ok((System::new(expansion, oversampling, dimensions.strength, progress)?, request))
    }
}

impl PanelModel for WholePanel<'_> {
    type Failure = Unsolved;

    fn solve<'a>(
        &'a self,
        layout: &'a Layout,
        illuminations: &'a [Illumination],
        progress: &dyn Progress,
    ) -> Result<PanelSolution<'a>, Unsolved> {
        let solved = self.solve_to_accuracy(layout, illuminations, progress)?;
        let error = solved.largest_error(BySource::total);
        if error.is_infinite() {
            return Err(Unsolved::breakdown());
        }
        Ok(PanelSolution { errors: vec![error], response: Box::new(solved) })
    }

    fn kind(&self) -> Model {
        Model::Panel
    }

    fn in_stack(&self, stack: Stack) -> Option<Box<dyn PanelModel<Failure = Unsolved> + '_>> {
        let solver = HeldSolver::Owned(self.solver.get().perturbed(stack.clone())?);
        Some(Box::new(WholePanel { setup: PanelSetup { stack, ..self.setup.clone() }, solver }))
    }
}
