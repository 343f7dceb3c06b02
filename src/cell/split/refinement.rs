//! Measuring the error of a coarse solve, and removing it where it is too large.
//!
//! Equations are those of docs/method/split.md. The *order* of a basis is its number of *profiles*,
//! or functions of one coordinate, along each side of a patch.
//!
//! The reflection matrix S follows from bᵀZ⁻¹b, where Z c = b is the Galerkin system. The coarse
//! current c is tested against a basis of higher order, which leaves the residual r = b − Z c.
//! Whatever c is,
//!
//! ```text
//! bᵀZ⁻¹b = bᵀc + cᵀr + rᵀZ⁻¹r                     eq. (15)
//! ```
//!
//! The last term is taken with the [static inverse](super::statics) −j Mᵀ Σ M for Z⁻¹, and added to
//! the answer. With W(z) the most that the *weighted residual* z = M r can change an entry of S,
//!
//! ```text
//! error = f W(z)                the residual that is left               eq. (19)
//!       + f η W(z_top)          what lies beyond this order
//!       + ε Ω max|D|            the kernels' inaccuracy ε, times the stored energy Ω
//!       + gap_error             a very narrow gap between neighbouring patches
//! ```
//!
//! Here z_top is the part of z in the top third of the order, and D takes an incident field to a
//! current. [Iteration](super::iteration) reduces the first term, and a higher order the second.
//!
//! The factors are empirical. Each trades needless refinement against an estimate that is too low.
//! The test `split_meets_every_reference_row_at_each_accuracy_trained_or_not` holds the estimate
//! below the accuracy, and above the true error to within the references' own, row by row.

use super::Split;
use super::coarse::{CoarseSolve, Purpose, solve_coarsely};
use super::field::Field;
use super::lanes::Products;
use super::operator::Operator;
use super::problem::Problem;
use super::reduced::ReducedBasis;
use super::statics::StaticInverse;
use crate::cell::Response;
use crate::cell::mom::Excitation;

/// The orders at which a solve is checked.
const CHECK_ORDERS: [usize; 5] = [12, 16, 20, 24, 32];

/// The first check has at least so many more profiles than the coarse basis: two of each parity.
const LEAST_ADDED_PROFILES: f64 = 4.0;

/// The resolving order raises the first check no higher than this, since the last order is the
/// slowest. Only a coarse order above 20 is first checked at the last.
const HIGHEST_FIRST_ORDER: f64 = 24.0;

/// The most iterations at one order. If they do not suffice, the solve goes on to the next order.
/// After the last, what is left is reported as error.
const MAX_ITERATIONS: usize = 24;

/// The safety factor f = 1.2 + 0.9 ln(1 + 0.06 side/gap). The static inverse is only approximate,
/// and knows nothing of a neighbour across a narrow gap.
const LEAST_SAFETY: f64 = 1.2;
const GAP_SAFETY: f64 = 0.9;
const GAP_SAFETY_RATE: f64 = 0.06;

/// η of eq. (19): what lies beyond an order, as a multiple of what its top third adds. It is less
/// once the order reaches [`Problem::resolving_order`]. Before that, convergence is slow.
const BEYOND_RESOLVED: f64 = 0.5;
const BEYOND_UNRESOLVED: f64 = 2.0;

/// The share of the allowed error that is always left to the residual. Where what lies beyond an
/// order takes more than the rest, iterating further at that order would be wasted.
const RESIDUAL_SHARE: f64 = 0.25;

/// The stored energy of eq. (20) counts the charges on this many profiles along each side, and has
/// this factor. The factor sets the unit of energy for which `Kernels::inaccuracy` was measured, so
/// neither can change without the other.
const SLOW_PROFILES: usize = 4;
const ENERGY_FACTOR: f64 = 0.1;

/// Beyond this ratio of a side to its gap, the field in the gap is finer than any profile, so no
/// residual shows the error.
const NARROW_GAP: f64 = 200.0;

/// The error in S for each unit by which side/gap exceeds [`NARROW_GAP`]. It is a bound, measured
/// against solves with profiles of five times the degree.
const NARROW_GAP_ERROR: f64 = 2e-5;

/// The errors in an entry of S that a checked solve may have.
#[derive(Clone, Copy)]
pub struct ErrorLimits {
    /// It refines until the first three terms of eq. (19) are within this, or the orders run out.
    /// The basis is always allowed half, so kernels that take more can leave the sum above it.
    pub total: f64,
    /// It gives up at once if the kernels may cause more than this, which no basis removes.
    pub from_kernels: f64,
}

impl ErrorLimits {
    /// The error is measured, but nothing is refined.
    pub const NONE: Self = Self { total: f64::INFINITY, from_kernels: f64::INFINITY };
}

/// Solves a cell and checks it. Returns `None` if the kernels may cause more error than the
/// `limits` allow, or if one harmonic is so large that single precision would lose the others.
pub fn solve_checked(
    solver: &Split,
    problem: Problem,
    basis: Option<&ReducedBasis>,
    limits: ErrorLimits,
) -> Option<Response> {
    solve_coarsely(solver, problem, basis, Purpose::Check, |solve| solve.refine(limits))?
}

/// The order at which a solve on a coarse basis is first checked.
pub fn first_check_order(problem: Problem, coarse_order: usize) -> usize {
    let resolving = problem.resolving_order().min(HIGHEST_FIRST_ORDER);
    let lowest = resolving.max(coarse_order as f64 + LEAST_ADDED_PROFILES);

    let [.., highest] = CHECK_ORDERS;
    CHECK_ORDERS.into_iter().find(|&order| order as f64 >= lowest).unwrap_or(highest)
}

/// The last term of eq. (19), for the greatest ratio of a side to its gap. No residual shows it and
/// no refinement removes it, so [`solve_checked`] leaves it for its caller to add.
pub fn gap_error(side_over_gap: f64) -> f64 {
    NARROW_GAP_ERROR * (side_over_gap - NARROW_GAP).max(0.0)
}

/// What the check of one cell uses at every order.
#[derive(Clone, Copy)]
struct Criteria {
    /// The error that is left for the basis, once the kernels have had theirs.
    allowed: f64,
    /// The factor f of eq. (19).
    safety: f64,
    /// See [`Problem::resolving_order`].
    resolving_order: f64,
}

impl CoarseSolve<'_> {
    /// Checks the coarse solve at rising orders, until its error is within the `limits`.
    fn refine(mut self, limits: ErrorLimits) -> Option<Response> {
        let Self { solver, problem, system, .. } = self;
        let excitation = system.excitation();
        self.iteration.start_from(system);

        // The third term of eq. (19). `lower` now holds the coarse current, and `gain` is max|D|.
        let energy = stored_energy(problem, &self.iteration.lower);
        let kernel_error = problem.kernels.inaccuracy * energy * excitation.gain();
        if kernel_error > limits.from_kernels {
            return None;
        }

        let side_over_gap = problem.cell.side_to_gap(problem.sides_mm);
        let criteria = Criteria {
            allowed: (limits.total - kernel_error).max(limits.total / 2.0),
            safety: LEAST_SAFETY + GAP_SAFETY * (GAP_SAFETY_RATE * side_over_gap).ln_1p(),
            resolving_order: problem.resolving_order(),
        };

        loop {
            let order = self.sides.order();
            let inverse = solver.statics(order).inverse(problem, &solver.tables(order).sums);
            let error = self.refine_at_order(&inverse, criteria);

            match CHECK_ORDERS.into_iter().find(|&higher| higher > order) {
                Some(higher) if error > criteria.allowed => {
                    self.sides.load(solver.tables(higher), problem, self.harmonics);
                    self.iteration.start_from_solution();
                }
                _ => {
                    let s = self.iteration.solution.reflection(&inverse, excitation);
                    return Some(Response::new(s, error + kernel_error));
                }
            }
        }
    }

    /// Iterates at the order for which `self.sides` was loaded, and returns the first two terms of
    /// eq. (19). It stops once they are allowed, or once only a higher order is worth the work.
    fn refine_at_order(&mut self, inverse: &StaticInverse, criteria: Criteria) -> f64 {
        let Criteria { allowed, safety, resolving_order } = criteria;
        let excitation = self.system.excitation();
        let operator = Operator::new(self.harmonics, self.sides, excitation);
        self.iteration.find_residual(&operator, inverse);

        // Taken before iterating, which shrinks these rows but not what lies beyond the order.
        let top_third = inverse.top_third(&self.iteration.solution.weighted);
        let resolved = self.sides.order() as f64 >= resolving_order;
        let multiple = if resolved { BEYOND_RESOLVED } else { BEYOND_UNRESOLVED };
        let beyond = safety * effect_on_s(top_third, excitation) * multiple;

        let can_suffice = beyond < allowed * (1.0 - RESIDUAL_SHARE);
        let target = if can_suffice { allowed } else { beyond + allowed * RESIDUAL_SHARE };

        let mut steps = 0;
        loop {
            let weighted = &self.iteration.solution.weighted;
            let error = safety * effect_on_s(Products::of(weighted, weighted), excitation) + beyond;
            if error <= target || steps == MAX_ITERATIONS || !error.is_finite() {
                return error;
            }

            self.iteration.step(steps, &operator, inverse, self.system);
            steps += 1;
        }
    }
}

/// W(z) of eq. (18): the most that a weighted residual z can change an entry of S. `squares` holds
/// |z|² under each of the two incident waves, along x and along y.
fn effect_on_s(squares: Products, excitation: &Excitation) -> f64 {
    let [x, y] = squares.inner().map(|square| square.re);

    // The cross term is bounded by the Cauchy-Schwarz inequality.
    excitation.bound([x, (x * y).sqrt(), y])
}

/// Ω of eq. (20): roughly the electric energy under the worse of the two incident waves, from the
/// charges that vary most slowly across each patch. It measures how sharp a resonance is, and so
/// how much it magnifies an error in the kernels.
fn stored_energy(problem: Problem, current: &Field) -> f64 {
    const CHARGE_PART: usize = 0;
    let Problem { cell, frequency, sides_mm, .. } = problem;

    let mut energy = [0.0; 2];
    for (patch, &[a, b]) in sides_mm.as_chunks().0.iter().enumerate() {
        let permittivity = cell.stack.permittivity_at(cell.patches[patch].on_layer);
        let scale = ENERGY_FACTOR * cell.lattice.cell_area_mm2()
            / (a * b * frequency.wavenumber() * permittivity);

        // The first product of profiles would be a net charge, which no patch has.
        for product in 1..SLOW_PROFILES * SLOW_PROFILES {
            let i = product / SLOW_PROFILES;
            let j = product % SLOW_PROFILES;
            let weight = scale / ((i as f64 / a).powi(2) + (j as f64 / b).powi(2)).sqrt();

            for (sum, charge) in energy.iter_mut().zip(current.at(patch, CHARGE_PART, [i, j])) {
                *sum += weight * charge.norm_sqr();
            }
        }
    }
    energy[0].max(energy[1])
}
