//! The panel model of local periodicity.
//!
//! Each cell is solved as if all its neighbours were like it, under the plane wave that the source
//! sends to its centre. That gives it a reflection matrix S, and its reflected field is S E, where E
//! is the incident one. The cell's solve is full-wave; the panel's is not, since the coupling between
//! unlike neighbours is left out. [`Contrast`](super::Contrast) measures how unlike they are.

use super::{
    FieldGradient, Illumination, Layout, PanelField, PanelModel, PanelResponse, PanelSolution,
};
use crate::cell::{Checking, Matrix, Response, Solver};
use crate::media::{Frequency, Incidence, Stack};
use crate::progress::{Progress, map_counted};
use rayon::prelude::*;

/// Every cell solved as part of an infinite array of its like.
pub struct LocalPeriodicity<'a> {
    solver: HeldSolver<'a>,
    checking: Checking,
}

/// A model on another stack owns the solver that it made for that stack.
enum HeldSolver<'a> {
    Borrowed(&'a dyn Solver),
    Owned(Box<dyn Solver>),
}

impl<'a> LocalPeriodicity<'a> {
    /// The model for results that are reported: each cell meets the solver's accuracy, or says by how
    /// much it misses.
    pub fn new(solver: &'a dyn Solver) -> Self {
        Self { solver: HeldSolver::Borrowed(solver), checking: Checking::On }
    }

    /// A faster model for a search whose result is analysed later. Its errors are not known, and read
    /// as infinite so that they cannot pass for small.
    pub fn unchecked(solver: &'a dyn Solver) -> Self {
        Self { solver: HeldSolver::Borrowed(solver), checking: Checking::Off }
    }

    fn solver(&self) -> &dyn Solver {
        match &self.solver {
            HeldSolver::Borrowed(solver) => *solver,
            HeldSolver::Owned(solver) => &**solver,
        }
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
}

impl PanelModel for LocalPeriodicity<'_> {
    fn solve<'a>(
        &'a self,
        layout: &'a Layout,
        illuminations: &'a [Illumination],
        progress: &dyn Progress,
    ) -> PanelSolution<'a> {
        let Illumination { frequency, incidences, .. } = &illuminations[0];
        debug_assert!(
            illuminations
                .iter()
                .all(|lit| lit.frequency == *frequency && lit.incidences == *incidences),
            "one solve serves one source at one frequency"
        );

        let cells = self.solve_cells(layout, *frequency, incidences, progress);
        let matrices = cells.iter().map(|cell| cell.s).collect();
        PanelSolution {
            response: Box::new(SolvedCells {
                solver: self.solver(),
                layout,
                illuminations,
                matrices,
            }),
            errors: cells.iter().map(|cell| cell.error).collect(),
        }
    }

    fn in_stack(&self, stack: Stack) -> Option<Box<dyn PanelModel + '_>> {
        let solver = HeldSolver::Owned(self.solver().perturbed(stack)?);
        Some(Box::new(LocalPeriodicity { solver, checking: self.checking }))
    }
}

/// A layout's reflection matrices under one source at one frequency.
struct SolvedCells<'a> {
    solver: &'a dyn Solver,
    layout: &'a Layout,
    illuminations: &'a [Illumination],
    matrices: Vec<Matrix>,
}

impl PanelResponse for SolvedCells<'_> {
    fn field(&self, illumination: usize) -> PanelField {
        self.illuminations[illumination].reflected_by(|cell| self.matrices[cell])
    }

    fn add_gradient(&self, field_gradients: &[FieldGradient], gradient: &mut [f64]) {
        let Illumination { frequency, incidences, .. } = &self.illuminations[0];
        let solver = self.solver.at_frequency(*frequency);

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
