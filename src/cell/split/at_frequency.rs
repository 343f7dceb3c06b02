//! The solver at one frequency: which way each kind of request is answered, and what it falls back on.

use super::Split;
use super::coarse::{CoarseSolve, Purpose, solve_coarsely};
use super::kernels::{KernelAccuracy, Kernels};
use super::problem::Problem;
use super::refinement::{ErrorLimits, gap_error, solve_checked};
use crate::cell::mom::{BasisOrder, Factored, ProductSystem};
use crate::cell::{Linearized, Matrix, Response, Scattering, Settings, SolverAtFrequency};
use crate::math::C64;
use crate::media::{Frequency, Incidence};
use std::sync::OnceLock;

/// The step of a finite difference, as a share of the largest side. So short a step suits the
/// solves in double precision that it is taken on.
const DIFFERENCE_STEP: f64 = 1e-5;

/// [`Split`] with the kernels of one frequency.
pub struct SplitAtFrequency<'a> {
    solver: &'a Split,
    frequency: Frequency,
    kernels: Kernels,
    /// Kernels for the rare cell that resonates too sharply for the usual ones.
    tight_kernels: OnceLock<Kernels>,
}

impl<'a> SplitAtFrequency<'a> {
    /// Fits and tabulates the kernels.
    pub fn new(solver: &'a Split, frequency: Frequency) -> Self {
        let accuracy = match solver.settings.basis_order {
            Some(_) => KernelAccuracy::Tight,
            None => KernelAccuracy::Usual { tolerance: solver.settings.accuracy.tolerance() },
        };
        let kernels = Kernels::new(&solver.cell, frequency, accuracy);

        Self { solver, frequency, kernels, tight_kernels: OnceLock::new() }
    }

    /// One cell, with the usual kernels.
    pub fn problem(&'a self, incidence: Incidence, sides_mm: &'a [f64]) -> Problem<'a> {
        let cell = &self.solver.cell;
        let specular = incidence.wavevector(self.frequency);
        let cell_phasors = [0, 1].map(|axis| {
            let (sin, cos) = (specular[axis] * cell.lattice.period_mm[axis]).sin_cos();
            C64::new(cos, sin)
        });

        Problem {
            cell,
            kernels: &self.kernels,
            frequency: self.frequency,
            incidence,
            sides_mm,
            cell_phasors,
        }
    }

    /// The same cell with the tight kernels.
    pub fn tightened(&'a self, problem: Problem<'a>) -> Problem<'a> {
        // A forced basis has them already.
        if self.solver.settings.basis_order.is_some() {
            return problem;
        }

        let make = || Kernels::new(problem.cell, self.frequency, KernelAccuracy::Tight);
        Problem { kernels: self.tight_kernels.get_or_init(make), ..problem }
    }

    /// Solves in full and in double precision, at rising orders until it has converged.
    fn converge(&self, problem: Problem) -> Converged {
        let Settings { accuracy, basis_order, .. } = self.solver.settings;
        let mut order =
            BasisOrder::new(problem.cell, self.frequency, problem.sides_mm, basis_order);

        loop {
            let system = self.solver.solve_in_full(self.tightened(problem), order.current());
            let response = system.response();
            if !order.rise(response.error / accuracy.tolerance()) {
                return Converged { system, response };
            }
        }
    }

    /// Solves on the small basis and checks the residual, unless the cell needs the full solve.
    fn solve_and_check(&self, problem: Problem) -> Option<Response> {
        // The usual kernels may take half of the tolerance. Past that the tight ones are the best
        // there are, and only a harmonic that swamps single precision is left to the full solve.
        let solver = self.solver;
        let tolerance = solver.settings.accuracy.tolerance();
        let usual = ErrorLimits { total: tolerance, from_kernels: tolerance / 2.0 };
        let tight = ErrorLimits { total: tolerance, from_kernels: f64::INFINITY };

        let basis = solver.reduced_for(problem);
        solve_checked(solver, problem, basis, usual)
            .or_else(|| solve_checked(solver, self.tightened(problem), basis, tight))
    }
}

/// The last of a series of full solves.
struct Converged {
    system: ProductSystem,
    response: Response,
}

impl SolverAtFrequency for SplitAtFrequency<'_> {
    fn reflect(&self, incidence: Incidence, sides_mm: &[f64]) -> Response {
        let problem = self.problem(incidence, sides_mm);
        let checked =
            if self.solver.checks_by_residual() { self.solve_and_check(problem) } else { None };
        let response = checked.unwrap_or_else(|| self.converge(problem).response);

        let gap_error = gap_error(self.solver.cell.side_to_gap(sides_mm));
        Response::new(response.s, response.error + gap_error)
    }

    fn scatter(&self, incidence: Incidence, sides_mm: &[f64]) -> Option<Scattering> {
        let cell = &self.solver.cell;
        let Converged { system, response } = self.converge(self.problem(incidence, sides_mm));
        let error = response.error + gap_error(cell.side_to_gap(sides_mm));

        Some(system.all_orders(cell, self.frequency, incidence, error))
    }

    fn linearize(&self, incidence: Incidence, sides_mm: &[f64]) -> Linearized {
        let solver = self.solver;
        let problem = self.problem(incidence, sides_mm);
        let basis = solver.reduced_for(problem);
        let differentiate = |solve: CoarseSolve| solve.differentiate();

        if solver.checks_by_residual()
            && let Some(analytic) =
                solve_coarsely(solver, problem, basis, Purpose::Unchecked, differentiate)
        {
            return analytic;
        }
        Linearized::by_differences(self, incidence, sides_mm, DIFFERENCE_STEP)
    }

    fn reflect_unchecked(&self, incidence: Incidence, sides_mm: &[f64]) -> Matrix {
        let solver = self.solver;
        let problem = self.problem(incidence, sides_mm);
        let basis = solver.reduced_for(problem);
        let reflection = |solve: CoarseSolve| solve.system.reflection();

        if basis.is_some()
            && let Some(s) = solve_coarsely(solver, problem, basis, Purpose::Unchecked, reflection)
        {
            return s;
        }

        let order = solver.settings.basis_order.unwrap_or(problem.coarse_order());
        solver.solve_in_full(problem, order).reflection()
    }
}
