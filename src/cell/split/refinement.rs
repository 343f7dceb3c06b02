//! Measuring the error of a coarse solve, and removing it where it is too large.
//!
//! The coarse current is tested against a basis of higher order. Its residual r corrects S by
//! rᵀ Z⁻¹ r, with the static inverse for Z⁻¹, and the size of that correction is the error. If
//! that is too large the residual is iterated away, and the result tested against the next order.

use super::field::Field;
use super::lanes::{Lanes, add_times, from_waves, inner, products, to_waves};
use super::operator::{ORDERS, Operator};
use super::statics::Inverse;
use super::{Problem, Split};
use crate::cell::mom::{Excitation, Factored};
use crate::cell::{Linearized, Matrix, Response};
use crate::math::C64;

/// The most iterations at one order.
const MAX_ITERATIONS: usize = 24;
const ONE: [C64; 2] = [C64::new(1.0, 0.0); 2];
const MINUS_ONE: [C64; 2] = [C64::new(-1.0, 0.0); 2];

/// The current with the given amplitudes of a coarse basis.
fn expand(coarse: &impl Factored, patches: usize, amplitudes: &[[C64; 2]]) -> Field {
    let mut field = Field::new(patches, coarse.order());
    coarse.for_each_share(|slot, patch, profiles, currents| {
        field.deposit(patch, profiles, currents, &from_waves(amplitudes[slot]));
    });
    field
}

/// The current of a coarse basis that answers `field`.
fn coarse_answer(coarse: &impl Factored, field: &Field) -> Field {
    let mut tested = vec![Lanes::default(); coarse.system().size()];
    coarse.for_each_share(|slot, patch, profiles, currents| {
        field.test(patch, profiles, currents, &mut tested[slot])
    });
    expand(coarse, field.patches(), &coarse.system().solve(tested.iter().map(to_waves).collect()))
}

/// S of a coarse solve, and its derivative with respect to each side.
pub fn differentiate(solver: &Split, problem: Problem, coarse: &impl Factored) -> Linearized {
    let order = coarse.order().next_multiple_of(4);
    let currents =
        expand(coarse, problem.cell.patches.len(), &coarse.system().solution()).raised(order);
    let slopes = Operator::new(problem, solver.sums(order)).slopes(&currents, coarse.excitation());
    Linearized { s: coarse.reflection(), slopes }
}

/// A coarse solve that is about to be checked.
pub struct Refinement<'a, C> {
    solver: &'a Split,
    problem: Problem<'a>,
    coarse: &'a C,
    current: Field,
    /// The error that the kernels' own approximations may cause. No basis removes it.
    pub kernel_error: f64,
}

impl<'a, C: Factored> Refinement<'a, C> {
    /// Starts from the coarse solution.
    pub fn new(solver: &'a Split, problem: Problem<'a>, coarse: &'a C) -> Self {
        let current = expand(coarse, problem.cell.patches.len(), &coarse.system().solution());
        let energy = stored_energy(problem, &current) * coarse.excitation().gain();
        Self { solver, problem, coarse, current, kernel_error: problem.kernels.inaccuracy * energy }
    }

    /// Refines until the whole error is within `tolerance`, or the orders run out.
    pub fn run(self, tolerance: f64) -> Response {
        let Self { solver, problem, coarse, mut current, kernel_error } = self;
        let (excitation, resolving) = (coarse.excitation(), problem.resolving_order());
        let allowed = (tolerance - kernel_error).max(tolerance / 2.0);
        // The residual is worth at most |M r|², but M is right only to some tens of percent, and
        // knows nothing of a neighbour across a narrow gap.
        let doubt = 1.2 + 0.9 * (0.06 * problem.cell.tightness(problem.sides_mm)).ln_1p();
        let lowest = resolving.min(24.0).max(coarse.order() as f64 + 4.0);
        let mut rung =
            ORDERS.iter().position(|&order| order as f64 >= lowest).unwrap_or(ORDERS.len() - 1);
        loop {
            let (order, last) = (ORDERS[rung], rung + 1 == ORDERS.len());
            let operator = Operator::new(problem, solver.sums(order));
            let incident = operator.incident(excitation);
            let mut residual = incident.clone();
            residual.add(&operator.apply(&current), MINUS_ONE);
            let inverse = solver.statics(order).inverse(problem, solver.sums(order));
            let mut state = State {
                current: current.raised(order),
                weighed: inverse.weigh(&residual),
                residual,
            };
            // What lies beyond this order is less than what its top third adds, once it resolves
            // every feature. Before that, convergence is slow and more is left.
            let top_third = worth(&inverse.top_third(&state.weighed), excitation);
            let beyond = doubt * top_third * if order as f64 >= resolving { 0.5 } else { 2.0 };
            let error = |state: &State| doubt * worth(&state.weighed, excitation) + beyond;
            let target = if beyond < allowed * 0.75 { allowed } else { beyond + allowed / 4.0 };
            state.iterate(&operator, &inverse, coarse, |state| error(state) <= target);
            if error(&state) <= allowed || last {
                return Response::new(
                    state.reflection(&incident, &inverse, excitation),
                    error(&state) + kernel_error,
                );
            }
            (current, rung) = (state.current, rung + 1);
        }
    }
}

/// The most that a weighed residual can be worth in an entry of S.
fn worth(weighed: &[Lanes], excitation: &Excitation) -> f64 {
    let [x, y] = inner(weighed, weighed).map(|square| square.re);
    excitation.bound([x, (x * y).sqrt(), y])
}

/// Roughly the electric energy under the worse of the two waves, from the slowest charges alone.
/// It measures how sharp a resonance is, and so how much it magnifies an error in the kernels.
fn stored_energy(problem: Problem, current: &Field) -> f64 {
    const SLOW: usize = 4;
    let (cell, mut energy) = (problem.cell, [0.0; 2]);
    for (patch, &[a, b]) in problem.sides_mm.as_chunks().0.iter().enumerate() {
        let permittivity = cell.stack.permittivity_at(cell.patches[patch].on_layer);
        let scale = 0.1 * cell.lattice.cell_area_mm2()
            / (a * b * problem.frequency.wavenumber() * permittivity);
        for (i, j) in (0..SLOW).flat_map(|i| (0..SLOW).map(move |j| (i, j))).skip(1) {
            let mut charge = Lanes::default();
            current.test(patch, [i, j], [1.0, 1.0], &mut charge);
            let weight = scale / ((i as f64 / a).powi(2) + (j as f64 / b).powi(2)).sqrt();
            energy
                .iter_mut()
                .zip(to_waves(&charge))
                .for_each(|(sum, charge)| *sum += weight * charge.norm_sqr());
        }
    }
    energy[0].max(energy[1])
}

/// A current, with its residual b − Z c as it is and as [`Inverse::weigh`] gives it.
/// For a direction of search, the change in each.
struct State {
    current: Field,
    residual: Field,
    weighed: Vec<Lanes>,
}

impl State {
    /// S from the stationary form bᵀc + cᵀr, and the correction that the residual predicts.
    fn reflection(&self, incident: &Field, inverse: &Inverse, excitation: &Excitation) -> Matrix {
        let (direct, stationary) = (
            self.current.reaction(incident, 0..incident.patches()),
            self.current.reaction(&self.residual, 0..incident.patches()),
        );
        let predicted = products(&self.weighed, &inverse.answer(&self.weighed));
        let entry = |a: usize, b: usize| direct[b][a] + stationary[a][b] + predicted[a][b];
        excitation.reflection([entry(0, 0), entry(0, 1), entry(1, 1)])
    }

    fn add(&mut self, other: &Self, factors: [C64; 2]) {
        self.current.add(&other.current, factors);
        self.residual.add(&other.residual, factors);
        add_times(&mut self.weighed, &other.weighed, factors);
    }

    /// Removes as much of the weighed residual as a multiple of `direction` can, wave by wave.
    fn reduce_along(&mut self, direction: &Self) {
        let (overlap, square) = (
            inner(&direction.weighed, &self.weighed),
            inner(&direction.weighed, &direction.weighed),
        );
        self.add(
            direction,
            [0, 1].map(|wave| -overlap[wave] / square[wave].re.max(f64::MIN_POSITIVE)),
        );
    }

    /// Generalized conjugate residuals, with the static inverse and the coarse solve as the guide.
    fn iterate(
        &mut self,
        operator: &Operator,
        inverse: &Inverse,
        coarse: &impl Factored,
        done: impl Fn(&Self) -> bool,
    ) {
        let mut directions: Vec<Self> = Vec::new();
        while directions.len() < MAX_ITERATIONS && !done(self) {
            let mut current = inverse.current(&inverse.answer(&self.weighed));
            let mut residual = Field::new(current.patches(), current.order());
            residual.add(&operator.apply(&current), MINUS_ONE);
            // The coarse currents follow, so that the residual stays clear of them.
            let following = coarse_answer(coarse, &residual);
            residual.add(&operator.apply(&following), MINUS_ONE);
            current.add(&following.raised(current.order()), ONE);
            let mut direction = Self { weighed: inverse.weigh(&residual), current, residual };
            directions.iter().for_each(|earlier| direction.reduce_along(earlier));
            self.reduce_along(&direction);
            directions.push(direction);
        }
    }
}
