//! The first solve of a cell, on a small basis, and the memory that each thread reuses for it.

use super::Split;
use super::field::Field;
use super::fill::Fill;
use super::harmonics::Harmonics;
use super::iteration::Iteration;
use super::problem::Problem;
use super::reduced::ReducedBasis;
use super::refinement::first_check_order;
use super::sides::{Side, Sides};
use crate::cell::mom::{Factored, ProductSystem};
use crate::math::symmetric::Amplitudes;
use std::cell::RefCell;

/// A factored system on a small basis, which can pass currents and fields to and from a larger one.
pub trait CoarseSystem: Factored {
    /// Writes the current that has the given amplitudes of this basis.
    fn expand(&self, amplitudes: &Amplitudes, current: &mut Field);

    /// Writes a field as each function of this basis tests it.
    fn test(&self, field: &Field, amplitudes: &mut Amplitudes);
}

impl CoarseSystem for ProductSystem {
    fn expand(&self, amplitudes: &Amplitudes, current: &mut Field) {
        let basis = self.basis();
        current.clear(basis.patch_count(), basis.order() / 2);

        for unknown in basis.unknowns() {
            current.deposit(unknown.patch, unknown.mode, amplitudes.get(unknown.row));
        }
    }

    fn test(&self, field: &Field, amplitudes: &mut Amplitudes) {
        for unknown in self.basis().unknowns() {
            amplitudes.set(unknown.row, field.test(unknown.patch, unknown.mode));
        }
    }
}

/// The memory that one thread solves in. It only grows, so a trained solve allocates nothing.
#[derive(Default)]
struct Workspace {
    harmonics: Harmonics,
    sides: Sides,
    fill: Fill,
    iteration: Iteration,
    side_slopes: Vec<Side>,
}

thread_local! {
    static WORKSPACE: RefCell<Workspace> = RefCell::default();
}

/// What will follow a coarse solve, which decides the order that its sides are read at.
#[derive(Clone, Copy)]
pub enum Purpose {
    /// S or its derivatives, on the coarse basis itself.
    Unchecked,
    /// A check on a larger basis. Each basis contains the smaller ones, so one reading serves both.
    Check,
}

/// A cell solved on a coarse basis, with all that it takes to check or differentiate the answer.
pub struct CoarseSolve<'a> {
    /// The solver, for its tables.
    pub solver: &'a Split,
    /// The cell.
    pub problem: Problem<'a>,
    /// Its factored system.
    pub system: &'a dyn CoarseSystem,
    /// The harmonics that are summed one by one.
    pub harmonics: &'a Harmonics,
    /// The sides, at the order to go on with.
    pub sides: &'a mut Sides,
    /// Memory for currents and their fields.
    pub iteration: &'a mut Iteration,
    /// Memory for the derivatives of the sides along one axis.
    pub side_slopes: &'a mut Vec<Side>,
}

/// Solves on a trained `basis`, or else in full at the coarse order, and lends the result to `read`.
/// Returns `None` if single precision will not do.
pub fn solve_coarsely<T>(
    solver: &Split,
    problem: Problem,
    basis: Option<&ReducedBasis>,
    purpose: Purpose,
    read: impl FnOnce(CoarseSolve) -> T,
) -> Option<T> {
    WORKSPACE.with_borrow_mut(|Workspace { harmonics, sides, fill, iteration, side_slopes }| {
        let excitation = harmonics.load(problem);
        if harmonics.swamps_single_precision {
            return None;
        }

        let coarse_order = match basis {
            Some(basis) => basis.order,
            None => problem.coarse_order(),
        };
        let order = match purpose {
            Purpose::Unchecked => coarse_order,
            Purpose::Check => first_check_order(problem, coarse_order),
        };
        sides.load(solver.tables(order), problem, harmonics);

        let system: &dyn CoarseSystem = match basis {
            Some(basis) => &basis.solve(harmonics, sides, &excitation, fill),
            None => &solver.solve_in_full(problem, coarse_order),
        };
        Some(read(CoarseSolve {
            solver,
            problem,
            system,
            harmonics,
            sides,
            iteration,
            side_slopes,
        }))
    })
}
