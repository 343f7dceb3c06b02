//! The panel model of local periodicity.
//!
//! Each cell is solved as if all its neighbours were like it, under the plane wave that the source
//! sends to its centre. That gives it a reflection matrix S, and its reflected field is S E, where E
//! is the incident one. The cell's solve is full-wave; the panel's is not, since the coupling between
//! unlike neighbours is left out. [`Contrast`](super::Contrast) measures how unlike they are.

use super::sinks::MOST_SCATTERED;
use super::{
    FieldGradient, Illumination, Layout, Model, PanelAdjoint, PanelField, PanelModel,
    PanelResponse, PanelSolution, PowerSinks,
};
use crate::cell::{CellModel, Checking, Matrix, Response, Solver};
use crate::media::{Frequency, Incidence, Lattice, Stack};
use crate::progress::{Progress, map_counted};
use rayon::prelude::*;
use std::convert::Infallible;

/// Every cell solved as part of an infinite array of its like.
pub struct LocalPeriodicity<'a> {
    pub(super) lattice: Lattice,
    pub(super) stack: Stack,
    solver: HeldSolver<'a>,
    checking: Checking,
}

/// A model on another stack owns the solver that it made for that stack.
pub(super) enum HeldSolver<'a> {
    Borrowed(&'a dyn Solver),
    Owned(Box<dyn Solver>),
}

impl HeldSolver<'_> {
    pub(super) fn get(&self) -> &dyn Solver {
        match self {
            Self::Borrowed(solver) => *solver,
            Self::Owned(solver) => &**solver,
        }
    }
}

impl<'a> LocalPeriodicity<'a> {
    /// The model for results that are reported: each cell meets the solver's accuracy, or says by how
    /// much it misses.
    pub fn new(cell: &dyn CellModel, solver: &'a dyn Solver) -> Self {
        Self {
            lattice: cell.lattice(),
            stack: cell.stack().clone(),
            solver: HeldSolver::Borrowed(solver),
            checking: Checking::On,
        }
    }

    /// A faster model for a search whose result is analysed later. Its errors are not known, and read
    /// as infinite so that they cannot pass for small.
    pub fn unchecked(cell: &dyn CellModel, solver: &'a dyn Solver) -> Self {
        Self { checking: Checking::Off, ..Self::new(cell, solver) }
    }

    pub(super) fn solver(&self) -> &dyn Solver {
        self.solver.get()
    }

    /// Solves every cell at its own incidence, counting one step for each.
    pub fn solve_cells(
        &self,
        layout: &Layout,
        frequency: Frequency,
        incidences: &[Incidence],
        progress: &dyn Progress,
    ) -> Vec<Response> {
        let solver = self.solver().at_frequency(frequency);
        map_counted(progress, layout, |cell, values| match self.checking {
            Checking::On => solver.reflect(incidences[cell], values),
            Checking::Off => {
                Response::new(solver.reflect_unchecked(incidences[cell], values), f64::INFINITY)
            }
        })
    }

    /// What [`PanelModel::solve`] gives, as the type that also has an adjoint.
    pub(super) fn solve_layout<'s>(
        &'s self,
        layout: &'s Layout,
        illuminations: &'s [Illumination],
        progress: &dyn Progress,
    ) -> SolvedCells<'s> {
        let Illumination { frequency, incidences, .. } = &illuminations[0];
        debug_assert!(
            illuminations
                .iter()
                .all(|lit| lit.frequency == *frequency && lit.incidences == *incidences),
            "one solve serves one source at one frequency"
        );

        let cells = self.solve_cells(layout, *frequency, incidences, progress);
        let matrices = cells.iter().map(|cell| cell.s).collect();
        let errors = cells.iter().map(|cell| cell.error).collect();
        SolvedCells { model: self, layout, illuminations, matrices, errors }
    }
}

impl PanelModel for LocalPeriodicity<'_> {
    type Failure = Infallible;

    fn solve<'a>(
        &'a self,
        layout: &'a Layout,
        illuminations: &'a [Illumination],
        progress: &dyn Progress,
    ) -> Result<PanelSolution<'a>, Infallible> {
        let solved = self.solve_layout(layout, illuminations, progress);
        Ok(PanelSolution { errors: solved.errors.clone(), response: Box::new(solved) })
    }

    fn kind(&self) -> Model {
        Model::Local
    }

    fn in_stack(&self, stack: Stack) -> Option<Box<dyn PanelModel<Failure = Infallible> + '_>> {
        let solver = HeldSolver::Owned(self.solver().perturbed(stack.clone())?);
        let Self { lattice, checking, .. } = *self;
        Some(Box::new(LocalPeriodicity { lattice, stack, solver, checking }))
    }
}

/// A layout's reflection matrices under one source at one frequency.
pub(super) struct SolvedCells<'a> {
    pub model: &'a LocalPeriodicity<'a>,
    pub layout: &'a Layout,
    pub illuminations: &'a [Illumination],
    pub matrices: Vec<Matrix>,
    errors: Vec<f64>,
}

impl PanelResponse for SolvedCells<'_> {
    fn field(&self, illumination: usize) -> PanelField {
        self.illuminations[illumination].reflected_by(|cell| self.matrices[cell])
    }

    fn sinks(&self, progress: &dyn Progress) -> Vec<PowerSinks> {
        self.sampled_sinks(MOST_SCATTERED, progress)
    }

    fn specular_power(&self, illumination: usize) -> Option<f64> {
        Some(self.field(illumination).power())
    }
}

impl PanelAdjoint for SolvedCells<'_> {
    fn add_gradient(&self, field_gradients: &[FieldGradient], gradient: &mut [f64]) {
        let Illumination { frequency, incidences, .. } = &self.illuminations[0];
        let solver = self.model.solver().at_frequency(*frequency);

        // No cell's field depends on another's parameters, so dF = Σ Re(g · dS E), cell by cell.
        let parameter_count = gradient.len() / self.layout.len();
        gradient.par_chunks_mut(parameter_count).enumerate().for_each(|(cell, gradient)| {
            let slopes = solver.linearize(incidences[cell], &self.layout[cell]).slopes;
            for (lit, field_gradient) in self.illuminations.iter().zip(field_gradients) {
                for (derivative, slope) in gradient.iter_mut().zip(&slopes) {
                    *derivative += field_gradient[cell].dot(&(slope * lit.fields[cell])).re;
                }
            }
        });
    }
}
