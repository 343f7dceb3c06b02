//! The fast solver: a Gaussian split of the Floquet sums, a small basis, and a check of each solve.
//!
//! A cell is first solved on a coarse basis: a trained one of a few dozen functions a patch if the
//! workload repaid the training, or else all products of a few graded profiles. The residual of that
//! solve on a larger basis then measures its error, and removes it if need be. So training affects
//! the speed, and not the accuracy as long as the basis holds every current that can resonate.

mod dense;
mod field;
mod kernels;
mod lanes;
mod line_sums;
mod operator;
mod reduced;
mod refinement;
mod scene;
mod statics;
mod subspace;
mod tables;
mod training;

use super::mom::{
    Excitation, Factored, Family, MAX_BASIS_ORDER, Moments, Orders, Profiles, TensorSystem,
    affordable_order, sum_harmonics,
};
use super::{
    Key, Linearized, Matrix, PatchCell, Response, Scattering, Settings, Solver, SolverAtFrequency,
    Store, Workload, cached,
};
use crate::media::{Frequency, Incidence, SpectralGreen, Stack};
use crate::progress::Progress;
pub use dense::Scattered;
use kernels::Kernels;
use line_sums::{LineSums, Placement, TailTerms};
use reduced::{Fill, ReducedBasis};
use refinement::{Coarse, Refinement};
use scene::{Harmonics, Sides};
use statics::Statics;
use std::cell::RefCell;
use std::sync::{Arc, OnceLock};
use tables::Tables;

/// The lowest order of a coarse solve.
const LOW_ORDER: usize = 8;

/// Coupling between levels is followed this far, in nepers, for a sharp resonance or a forced basis.
const TIGHT_COUPLING: f64 = 13.0;

/// Beyond this ratio of a side to its gap, the field in the gap is finer than any profile, so no
/// residual shows the error. Against profiles of five times the degree it was at most this much
/// for each unit of the ratio.
const NARROW_GAP: f64 = 200.0;
const NARROW_GAP_ERROR: f64 = 2e-5;

fn gap_error(tightness: f64) -> f64 {
    NARROW_GAP_ERROR * (tightness - NARROW_GAP).max(0.0)
}

/// The solver.
pub struct Split {
    cell: PatchCell,
    settings: Settings,
    key: Key,
    /// The tables of each order, made when first needed.
    tables: Arc<[OnceLock<Tables>]>,
    statics: Arc<[OnceLock<Statics>]>,
    reduced: Option<ReducedBasis>,
}

/// The room that one thread solves in. It only grows, so a trained solve allocates nothing.
#[derive(Default)]
struct Workspace {
    harmonics: Harmonics,
    sides: Sides,
    fill: Fill,
    room: refinement::Room,
}

thread_local! {
    static WORKSPACE: RefCell<Workspace> = RefCell::default();
}

/// One cell to solve.
#[derive(Clone, Copy)]
struct Problem<'a> {
    cell: &'a PatchCell,
    kernels: &'a Kernels,
    frequency: Frequency,
    incidence: Incidence,
    sides_mm: &'a [f64],
    /// See [`Placement::turn`].
    turn: [(f64, f64); 2],
}

impl Problem<'_> {
    fn specular(&self) -> [f64; 2] {
        self.incidence.wavevector(self.frequency)
    }

    /// The harmonics along x and y that any kernel reaches.
    fn list_wavenumbers(&self, out: &mut [Vec<f64>; 2]) {
        let (specular, reach) = (self.specular(), self.kernels.farthest());
        for (axis, out) in out.iter_mut().enumerate() {
            out.clear();
            out.extend(self.cell.lattice.harmonics(axis, specular[axis], reach).map(|h| h.1));
        }
    }

    fn placement(&self, patch: usize) -> Placement {
        Placement {
            sides_mm: [self.sides_mm[2 * patch], self.sides_mm[2 * patch + 1]],
            turn: self.turn,
            first_term: self.kernels.first_term,
        }
    }

    /// The order that holds every current slow enough to resonate, as a coarse basis must.
    fn coarse_order(&self) -> usize {
        let wanted = 0.7 * self.cell.phase_across(self.frequency, self.sides_mm) + 3.0;
        (wanted.ceil() as usize)
            .next_multiple_of(2)
            .clamp(LOW_ORDER, affordable_order(self.cell.patches.len()).min(24))
    }

    /// The order that resolves both the wavelength and the marks of nearby patches.
    /// Four graded profiles are at the edges and help with neither.
    fn resolving_order(&self) -> f64 {
        let radians = self.cell.phase_across(self.frequency, self.sides_mm);
        4.0 + (0.7 * radians + 3.0).max(0.8 * self.cell.crowding(self.sides_mm))
    }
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
            && solver.is_usual()
        {
            solver.reduced = cached(store, solver.key, || {
                training::train(&solver, band, max_theta_deg, progress)
            });
        }
        solver
    }

    /// Whether a solve can be checked by its residual. That takes the fine currents to be reactive,
    /// which they are not in a resistive patch, or beside a film.
    fn is_usual(&self) -> bool {
        let (patches, films) = (&self.cell.patches, &self.cell.stack.films);
        let resistive = patches.iter().any(|patch| {
            patch.sheet_ohm > 0.0 || films.iter().any(|film| film.interface == patch.on_layer)
        });
        self.settings.basis_order.is_none() && !patches.is_empty() && !resistive
    }

    fn moved_to(&self, stack: Stack) -> Self {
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
        let forced = self.settings.basis_order.is_some();
        let family = if forced { Family::Plain } else { Family::Graded };
        self.tables[order].get_or_init(|| {
            Tables::new(LineSums::new(Profiles::new(family, order), self.cell.lattice))
        })
    }

    fn statics(&self, order: usize) -> &Statics {
        self.statics[order].get_or_init(|| Statics::new(&self.cell, order))
    }

    fn tuned(&self, frequency: Frequency) -> Tuned<'_> {
        let nepers = match self.settings.basis_order {
            Some(_) => TIGHT_COUPLING,
            None => (7.0 / self.settings.accuracy.tolerance()).ln(),
        };
        Tuned {
            solver: self,
            frequency,
            kernels: Kernels::new(&self.cell, frequency, nepers),
            tight: OnceLock::new(),
        }
    }

    /// The moments of the first `order` profiles, with each pair's harmonics times their `turn`.
    fn moments(
        &self,
        problem: Problem,
        order: usize,
        turn: impl Fn((usize, usize), [f64; 2]) -> crate::math::C64,
    ) -> Vec<Moments> {
        let Problem { cell, kernels, frequency, sides_mm, .. } = problem;
        let (sums, mut k) = (&self.tables(order).sums, Default::default());
        problem.list_wavenumbers(&mut k);
        let mut green = SpectralGreen::new(&cell.stack, frequency);
        let mut moments =
            sum_harmonics(cell, &sums.profiles, sides_mm, &k, &kernels.reach, |m, n, out| {
                kernels.evaluate(&mut green, k[0][m].powi(2) + k[1][n].powi(2), out);
                for (kernel, pair) in out
                    .iter_mut()
                    .zip(cell.pairs())
                    .filter(|(kernel, _)| kernel.vector != crate::math::ZERO)
                {
                    *kernel = *kernel * turn(pair, [k[0][m], k[1][n]]);
                }
            });
        let mut terms = TailTerms::default();
        for (moments, (patch, _)) in
            moments.iter_mut().zip(cell.pairs()).filter(|(_, (a, b))| a == b)
        {
            sums.terms(&kernels.tails[patch], problem.placement(patch), &mut terms);
            terms.add_to(&sums.pairs, moments);
        }
        moments
    }

    /// Solves on every product of those profiles.
    fn solve_in_full(&self, problem: Problem, order: usize) -> TensorSystem {
        let Problem { cell, frequency, incidence, sides_mm, .. } = problem;
        let (sums, moments) =
            (&self.tables(order).sums, self.moments(problem, order, |_, _| 1.0.into()));
        let excitation = Excitation::new(
            cell,
            &mut SpectralGreen::new(&cell.stack, frequency),
            frequency,
            incidence,
        );
        TensorSystem::solve(
            cell,
            &sums.profiles,
            sides_mm,
            &moments,
            problem.specular(),
            excitation,
        )
    }

    /// The trained basis, if there is one that can hold this cell's resonances.
    fn reduced_for(&self, problem: Problem) -> Option<&ReducedBasis> {
        self.reduced.as_ref().filter(|basis| basis.order >= problem.coarse_order())
    }

    /// Solves on a trained basis, or else in full at the coarse order, and lends that to `read`.
    /// `order` gives the order of the sides that `read` needs, from that of the coarse basis.
    /// It is `None` if single precision will not do.
    fn coarsely<T>(
        &self,
        problem: Problem,
        basis: Option<&ReducedBasis>,
        order: impl Fn(usize) -> usize,
        read: impl FnOnce(Refinement) -> T,
    ) -> Option<T> {
        WORKSPACE.with_borrow_mut(|Workspace { harmonics, sides, fill, room }| {
            let (excitation, coarse_order) = (
                harmonics.load(problem),
                basis.map_or_else(|| problem.coarse_order(), |basis| basis.order),
            );
            if harmonics.swamped {
                return None;
            }
            sides.load(self.tables(order(coarse_order)), problem, harmonics);
            let coarse: &dyn Coarse = match basis {
                Some(basis) => &basis.solve(harmonics, sides, &excitation, fill),
                None => &self.solve_in_full(problem, coarse_order),
            };
            Some(read(Refinement { solver: self, problem, coarse, harmonics, sides, room }))
        })
    }

    /// A solve that is checked to a tolerance, or `None` if the kernels alone may cause an error
    /// above a limit, or single precision will not do.
    fn solve(
        &self,
        problem: Problem,
        basis: Option<&ReducedBasis>,
        [tolerance, limit]: [f64; 2],
    ) -> Option<Response> {
        self.coarsely(
            problem,
            basis,
            |coarse| refinement::first_order(problem, coarse),
            |solved| solved.refine(tolerance, limit),
        )?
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
        Some(Box::new(self.moved_to(stack)))
    }

    fn at_frequency(&self, frequency: Frequency) -> Box<dyn SolverAtFrequency + '_> {
        Box::new(self.tuned(frequency))
    }
}

struct Tuned<'a> {
    solver: &'a Split,
    frequency: Frequency,
    kernels: Kernels,
    /// Kernels for the rare cell that resonates too sharply for the usual ones.
    tight: OnceLock<Kernels>,
}

impl Tuned<'_> {
    fn tightened<'a>(&'a self, problem: Problem<'a>) -> Problem<'a> {
        if self.solver.settings.basis_order.is_some() {
            return problem;
        }
        let kernels =
            self.tight.get_or_init(|| Kernels::new(problem.cell, self.frequency, TIGHT_COUPLING));
        Problem { kernels, ..problem }
    }

    /// Solves in full and in double precision, at rising orders until it has converged.
    fn converge(&self, problem: Problem) -> (TensorSystem, Response) {
        let Settings { accuracy, basis_order, .. } = self.solver.settings;
        let mut orders = Orders::new(problem.cell, self.frequency, problem.sides_mm, basis_order);
        loop {
            let system = self.solver.solve_in_full(self.tightened(problem), orders.current());
            let response = system.response();
            if !orders.rise(response.error / accuracy.tolerance()) {
                return (system, response);
            }
        }
    }

    fn problem<'a>(&'a self, incidence: Incidence, sides_mm: &'a [f64]) -> Problem<'a> {
        Problem {
            cell: &self.solver.cell,
            kernels: &self.kernels,
            frequency: self.frequency,
            incidence,
            sides_mm,
            turn: [0, 1].map(|axis| {
                (incidence.wavevector(self.frequency)[axis]
                    * self.solver.cell.lattice.period_mm[axis])
                    .sin_cos()
            }),
        }
    }
}

impl SolverAtFrequency for Tuned<'_> {
    fn reflect(&self, incidence: Incidence, sides_mm: &[f64]) -> Response {
        let (solver, problem) = (self.solver, self.problem(incidence, sides_mm));
        if !solver.is_usual() {
            return self.converge(problem).1;
        }
        let (basis, tolerance) =
            (solver.reduced_for(problem), solver.settings.accuracy.tolerance());
        let Response { s, error } = solver
            .solve(problem, basis, [tolerance, tolerance / 2.0])
            .or_else(|| solver.solve(self.tightened(problem), basis, [tolerance, f64::INFINITY]))
            .unwrap_or_else(|| self.converge(problem).1);
        Response::new(s, error + gap_error(self.solver.cell.tightness(sides_mm)))
    }

    fn scatter(&self, incidence: Incidence, sides_mm: &[f64]) -> Option<Scattering> {
        let (system, response) = self.converge(self.problem(incidence, sides_mm));
        Some(system.scattering(
            &self.solver.cell,
            (self.frequency, incidence),
            response.error + gap_error(self.solver.cell.tightness(sides_mm)),
        ))
    }

    fn linearize(&self, incidence: Incidence, sides_mm: &[f64]) -> Linearized {
        let (solver, problem) = (self.solver, self.problem(incidence, sides_mm));
        let analytic = || {
            solver.coarsely(
                problem,
                solver.reduced_for(problem),
                |coarse| coarse,
                |solved| solved.differentiate(),
            )
        };
        solver
            .is_usual()
            .then(analytic)
            .flatten()
            .unwrap_or_else(|| Linearized::by_differences(self, incidence, sides_mm, 1e-5))
    }

    fn reflect_unchecked(&self, incidence: Incidence, sides_mm: &[f64]) -> Matrix {
        let (solver, problem) = (self.solver, self.problem(incidence, sides_mm));
        let trained = |basis| {
            solver.coarsely(
                problem,
                Some(basis),
                |coarse| coarse,
                |solved| solved.coarse.reflection(),
            )
        };
        let in_full = || {
            solver
                .solve_in_full(
                    problem,
                    solver.settings.basis_order.unwrap_or(problem.coarse_order()),
                )
                .reflection()
        };
        solver.reduced_for(problem).and_then(trained).unwrap_or_else(in_full)
    }
}
