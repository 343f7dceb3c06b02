//! Generalized conjugate residuals on Z c = b, for both waves at once.
//!
//! Each direction of search is the current that the static inverse gives for the residual, followed
//! by the coarse system's response to it. The first deals with quickly varying currents and the second
//! with those that resonate. The iteration minimizes |M r|, which is what measures the error in S.

use super::coarse::CoarseSystem;
use super::field::Field;
use super::lanes::{Buffer, Products, add_multiple};
use super::operator::{Drive, Operator, Reaction};
use super::statics::StaticInverse;
use crate::cell::Matrix;
use crate::cell::mom::Excitation;
use crate::math::C64;
use crate::math::symmetric::Amplitudes;

/// Keeps a direction that is zero under one of the waves from dividing by zero.
const LEAST_SQUARE: f64 = 1e-30;

/// A current with all that is linear in it. For a direction of search, the change in each.
#[derive(Default)]
pub struct Iterate {
    /// The current c.
    current: Field,
    /// bᵀc.
    reaction: Reaction,
    /// The residual r = b − Z c.
    pub residual: Field,
    /// The weighted residual M r.
    pub weighted: Buffer,
}

impl Iterate {
    /// S by eq. (15): the stationary form bᵀc + cᵀr, and the correction that the residual predicts.
    pub fn reflection(&self, inverse: &StaticInverse, excitation: &Excitation) -> Matrix {
        let stationary = Products::of(&self.current.values, &self.residual.values).bilinear();
        let predicted = inverse.residual_form(&self.weighted);

        let entry = |a: usize, b: usize| self.reaction[b][a] + stationary[a][b] + predicted[a][b];
        excitation.reflection([entry(0, 0), entry(0, 1), entry(1, 1)])
    }

    /// Removes as much of the weighted residual as a multiple of `direction` can, wave by wave.
    fn reduce_along(&mut self, direction: &Self) {
        let overlap = Products::of(&direction.weighted, &self.weighted).inner();
        let square = Products::of(&direction.weighted, &direction.weighted).inner();
        let factors: [C64; 2] =
            [0, 1].map(|wave| -overlap[wave] / square[wave].re.max(LEAST_SQUARE));

        self.current.add(&direction.current, factors);
        self.residual.add(&direction.residual, factors);
        add_multiple(&mut self.weighted, &direction.weighted, factors);
        for (wave, factor) in factors.into_iter().enumerate() {
            for (sum, change) in self.reaction[wave].iter_mut().zip(direction.reaction[wave]) {
                *sum += change * factor;
            }
        }
    }
}

/// The state of the iteration, in memory that one solve leaves to the next.
#[derive(Default)]
pub struct Iteration {
    /// A current of a lower order: the one to start from, and later the coarse part of a direction.
    pub lower: Field,
    /// The best current so far.
    pub solution: Iterate,
    /// Memory for [`Operator`] and [`StaticInverse`].
    pub scratch: Buffer,
    directions: Vec<Iterate>,
    amplitudes: Amplitudes,
}

impl Iteration {
    /// Takes the solution of a coarse system as the current to start from.
    pub fn start_from(&mut self, coarse: &dyn CoarseSystem) {
        coarse.system().solution(&mut self.amplitudes);
        coarse.expand(&self.amplitudes, &mut self.lower);
    }

    /// Takes the solution at this order as the current to start from at the next.
    pub fn start_from_solution(&mut self) {
        std::mem::swap(&mut self.lower, &mut self.solution.current);
    }

    /// Makes the starting current the solution, with its residual at the operator's order.
    pub fn find_residual(&mut self, operator: &Operator, inverse: &StaticInverse) {
        let Self { lower, solution, scratch, .. } = self;
        let half = operator.sides.half;

        solution.current.clear(lower.patches(), half);
        solution.current.add_lower(lower);

        solution.residual.clear(lower.patches(), half);
        solution.reaction =
            operator.add_field(lower, Drive::Incident, &mut solution.residual, scratch);
        inverse.weight(&solution.residual, &mut solution.weighted, scratch);
    }

    /// Improves the solution by one step, after `steps_done` others at this order.
    pub fn step(
        &mut self,
        steps_done: usize,
        operator: &Operator,
        inverse: &StaticInverse,
        coarse: &dyn CoarseSystem,
    ) {
        let Self { lower, solution, scratch, directions, amplitudes } = self;
        if directions.len() <= steps_done {
            directions.resize_with(steps_done + 1, Iterate::default);
        }
        let (earlier_directions, unused) = directions.split_at_mut(steps_done);
        let direction = &mut unused[0];
        let Iterate { current, reaction, residual, weighted } = direction;

        inverse.current_for(&solution.weighted, current, scratch);
        residual.clear(current.patches(), current.half);
        let fine_reaction = operator.add_field(current, Drive::None, residual, scratch);

        // The coarse currents follow, so that the residual stays orthogonal to their basis.
        coarse.test(residual, amplitudes);
        coarse.system().solve(amplitudes);
        coarse.expand(amplitudes, lower);
        let coarse_reaction = operator.add_field(lower, Drive::None, residual, scratch);

        *reaction = [0, 1].map(|a| [0, 1].map(|b| fine_reaction[a][b] + coarse_reaction[a][b]));
        current.add_lower(lower);
        inverse.weight(residual, weighted, scratch);

        // Made orthogonal to the earlier directions, this one cannot undo what they gained.
        for earlier in earlier_directions {
            direction.reduce_along(earlier);
        }
        solution.reduce_along(direction);
    }
}
