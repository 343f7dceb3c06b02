//! Measuring the error of a coarse solve, and removing it where it is too large.
//!
//! The coarse current is tested against a basis of higher order. Its residual r corrects S by
//! rᵀ Z⁻¹ r, with the static inverse for Z⁻¹, and the size of that correction is the error. If
//! that is too large the residual is iterated away, and the result tested against the next order.

use super::field::Field;
use super::lanes::{Buffer, Products, add_times};
use super::operator::{ORDERS, Operator, Reaction};
use super::scene::{Harmonics, Side, Sides};
use super::statics::{Inverse, answer, weigh};
use super::{Problem, Split};
use crate::cell::mom::{Excitation, Factored, TensorSystem};
use crate::cell::{Linearized, Matrix, Response};
use crate::math::C64;
use crate::math::symmetric::Amplitudes;

/// The most iterations at one order.
const MAX_ITERATIONS: usize = 24;

/// A solve on a small basis.
pub trait Coarse: Factored {
    /// The current with the given amplitudes of that basis.
    fn expand(&self, amplitudes: &Amplitudes, currents: &mut Field);
    /// A field as each function of that basis tests it.
    fn test(&self, field: &Field, amplitudes: &mut Amplitudes);
}

impl Coarse for TensorSystem {
    fn expand(&self, amplitudes: &Amplitudes, currents: &mut Field) {
        currents.clear(self.shape().0, self.shape().1 / 2);
        self.unknowns()
            .for_each(|(slot, patch, mode)| currents.deposit(patch, mode, amplitudes.get(slot)));
    }

    fn test(&self, field: &Field, amplitudes: &mut Amplitudes) {
        self.unknowns()
            .for_each(|(slot, patch, mode)| amplitudes.set(slot, field.test(patch, mode)));
    }
}

/// The room that a check works in.
#[derive(Default)]
pub struct Room {
    amplitudes: Amplitudes,
    /// A current of the coarse basis, or of the order before.
    lower: Field,
    state: State,
    directions: Vec<State>,
    slopes: Vec<Side>,
    scratch: Buffer,
}

/// A coarse solve, with all that it takes to go on from it.
pub struct Refinement<'a> {
    pub solver: &'a Split,
    pub problem: Problem<'a>,
    pub coarse: &'a dyn Coarse,
    pub harmonics: &'a Harmonics,
    /// The sides, at the order to go on with.
    pub sides: &'a mut Sides,
    pub room: &'a mut Room,
}

/// The order at which a solve on a basis of the `coarse` order is first checked.
pub fn first_order(problem: Problem, coarse: usize) -> usize {
    let lowest = problem.resolving_order().min(24.0).max(coarse as f64 + 4.0);
    ORDERS.into_iter().find(|&order| order as f64 >= lowest).unwrap_or(ORDERS[ORDERS.len() - 1])
}

impl Refinement<'_> {
    fn expand_solution(&mut self) {
        self.coarse.system().solution(&mut self.room.amplitudes);
        self.coarse.expand(&self.room.amplitudes, &mut self.room.lower);
    }

    /// S of the coarse solve, and its derivative with respect to each side.
    ///
    /// bᵀZ⁻¹b is stationary in the currents, so its derivative is 2 cᵀdb − cᵀdZ c with c held still.
    pub fn differentiate(mut self) -> Linearized {
        self.expand_solution();
        let Self { solver, problem, coarse, harmonics, sides, room } = self;
        let (patches, mut slopes) =
            (problem.cell.patches.len(), vec![Matrix::zeros(); problem.sides_mm.len()]);
        for axis in 0..2 {
            sides.slopes(solver.tables(2 * sides.half), problem, harmonics, axis, &mut room.slopes);
            // A harmonic's term changes through its testing function, and equally through its
            // source, so it counts twice like b. The tail's derivative holds both, and counts once.
            let mut operator = Operator {
                tail_factor: 0.5,
                ..Operator::new(harmonics, sides, coarse.excitation())
            };
            operator.testing[axis] = &room.slopes;
            let field = &mut room.state.residual;
            field.clear(patches, sides.half);
            operator.add_field(&room.lower, true, field, &mut room.scratch);
            for patch in 0..patches {
                let [[xx, xy], [yx, yy]] =
                    Products::of(room.lower.patch(patch), field.patch(patch)).bilinear();
                slopes[2 * patch + axis] =
                    coarse.excitation().change([2.0 * xx, xy + yx, 2.0 * yy]);
            }
        }
        Linearized { s: coarse.reflection(), slopes }
    }

    /// Refines until the whole error is within `tolerance`, or the orders run out. Gives up at once
    /// if the kernels' own approximations may cause more than `kernel_limit`, which no basis removes.
    pub fn refine(mut self, tolerance: f64, kernel_limit: f64) -> Option<Response> {
        self.expand_solution();
        let Self { solver, problem, coarse, harmonics, sides, room } = self;
        let (excitation, resolving) = (coarse.excitation(), problem.resolving_order());
        let kernel_error =
            problem.kernels.inaccuracy * stored_energy(problem, &room.lower) * excitation.gain();
        if kernel_error > kernel_limit {
            return None;
        }
        let allowed = (tolerance - kernel_error).max(tolerance / 2.0);
        // The residual is worth at most |M r|², but M is right only to some tens of percent, and
        // knows nothing of a neighbour across a narrow gap.
        let error_estimate = 1.2 + 0.9 * (0.06 * problem.cell.tightness(problem.sides_mm)).ln_1p();
        loop {
            let (order, operator) = (2 * sides.half, Operator::new(harmonics, sides, excitation));
            let inverse = solver.statics(order).inverse(problem, &solver.tables(order).sums);
            let Room { state, lower, scratch, .. } = room;
            state.current.clear(lower.patches(), sides.half);
            state.current.add_lower(lower);
            state.residual.clear(lower.patches(), sides.half);
            state.reaction = operator.add_field(lower, true, &mut state.residual, scratch);
            weigh(&inverse, &state.residual, &mut state.weighed, scratch);
            // What lies beyond this order is less than what its top third adds, once it resolves
            // every feature. Before that, convergence is slow and more is left.
            let top_third = worth(inverse.top_third(&state.weighed), excitation);
            let beyond =
                error_estimate * top_third * if order as f64 >= resolving { 0.5 } else { 2.0 };
            let target = if beyond < allowed * 0.75 { allowed } else { beyond + allowed / 4.0 };
            let mut iterations = 0;
            let error = loop {
                let error = error_estimate
                    * worth(Products::of(&room.state.weighed, &room.state.weighed), excitation)
                    + beyond;
                if error <= target || iterations == MAX_ITERATIONS || !error.is_finite() {
                    break error;
                }
                room.iterate(iterations, &operator, &inverse, coarse);
                iterations += 1;
            };
            match ORDERS.into_iter().find(|&higher| higher > order && error > allowed) {
                Some(higher) => sides.load(solver.tables(higher), problem, harmonics),
                None => {
                    return Some(Response::new(
                        room.state.reflection(&inverse, excitation),
                        error + kernel_error,
                    ));
                }
            }
            std::mem::swap(&mut room.lower, &mut room.state.current);
        }
    }
}

/// The most that a weighed residual with these squares can be worth in an entry of S.
fn worth(squares: Products, excitation: &Excitation) -> f64 {
    let [x, y] = squares.inner().map(|square| square.re);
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
            let weight = scale / ((i as f64 / a).powi(2) + (j as f64 / b).powi(2)).sqrt();
            energy
                .iter_mut()
                .zip(current.at(patch, 0, [i, j]))
                .for_each(|(sum, charge)| *sum += weight * charge.norm_sqr());
        }
    }
    energy[0].max(energy[1])
}

/// A current, with bᵀc, and its residual b − Z c as it is and as [`weigh`] gives it.
/// For a direction of search, the change in each.
#[derive(Default)]
struct State {
    current: Field,
    reaction: Reaction,
    residual: Field,
    weighed: Buffer,
}

impl State {
    /// S from the stationary form bᵀc + cᵀr, and the correction that the residual predicts.
    fn reflection(&self, inverse: &Inverse, excitation: &Excitation) -> Matrix {
        let stationary = Products::of(&self.current.values, &self.residual.values).bilinear();
        let predicted = inverse.predicted(&self.weighed);
        let entry = |a: usize, b: usize| self.reaction[b][a] + stationary[a][b] + predicted[a][b];
        excitation.reflection([entry(0, 0), entry(0, 1), entry(1, 1)])
    }

    /// Removes as much of the weighed residual as a multiple of `direction` can, wave by wave.
    fn reduce_along(&mut self, direction: &Self) {
        let [overlap, square] = [&self.weighed, &direction.weighed]
            .map(|other| Products::of(&direction.weighed, other).inner());
        let factors: [C64; 2] = [0, 1].map(|wave| -overlap[wave] / square[wave].re.max(1e-30));
        self.current.add(&direction.current, factors);
        self.residual.add(&direction.residual, factors);
        add_times(&mut self.weighed, &direction.weighed, factors);
        for (wave, factor) in factors.into_iter().enumerate() {
            (0..2).for_each(|other| {
                self.reaction[wave][other] += direction.reaction[wave][other] * factor
            });
        }
    }
}

impl Room {
    /// One step of generalized conjugate residuals after so many others, with the static inverse
    /// and the coarse solve as the guide.
    fn iterate(
        &mut self,
        done: usize,
        operator: &Operator,
        inverse: &Inverse,
        coarse: &dyn Coarse,
    ) {
        let Self { amplitudes, lower, state, directions, scratch, .. } = self;
        directions.resize_with(directions.len().max(done + 1), State::default);
        let (earlier, [direction, ..]) = directions.split_at_mut(done) else { return };
        let State { current, reaction, residual, weighed } = direction;
        answer(inverse, &state.weighed, current, scratch);
        residual.clear(current.patches(), current.half);
        let own = operator.add_field(current, false, residual, scratch);
        // The coarse currents follow, so that the residual stays clear of them.
        coarse.test(residual, amplitudes);
        coarse.system().solve(amplitudes);
        coarse.expand(amplitudes, lower);
        let following = operator.add_field(lower, false, residual, scratch);
        *reaction = [0, 1].map(|a| [0, 1].map(|b| own[a][b] + following[a][b]));
        current.add_lower(lower);
        weigh(inverse, residual, weighed, scratch);
        earlier.iter().for_each(|earlier| direction.reduce_along(earlier));
        state.reduce_along(direction);
    }
}
