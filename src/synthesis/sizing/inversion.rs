//! The two sizes at which one cell gives two phases.
//!
//! The map's best node (eq. 16) starts a damped Newton iteration. With e the phase errors of x and
//! y, and J their derivatives with respect to the sizes, its step is (eq. 17)
//!
//! ```text
//! δ = −(JᵀJ + μI)⁻¹ Jᵀ e.
//! ```
//!
//! J always comes from the map, so a step costs one solve at most.

use crate::math::{C64, wrap};
use crate::synthesis::first_layout::CorrectedCell;
use crate::table::Map;
use nalgebra::{Matrix2, Vector2};

/// The most points of the map that the iteration tries. They cost no solve.
const MAP_EVALUATIONS: usize = 8;
/// A cell is done when its RMS phase error is this small: about half a degree, which is the solver's
/// own error at standard accuracy.
const TOLERANCE_RAD: f64 = 0.01;
/// A step is at first held to the range of sizes over this, so that it does not leap a resonance.
const STEPS_ACROSS_RANGE: f64 = 12.0;
/// After a step that fails, the next is shorter by this factor.
const BACKTRACKING: f64 = 3.0;
/// The step of the finite differences on the map, as a share of the range of sizes.
const DIFFERENCE_SHARE: f64 = 1e-3;
/// μ is this share of the trace of JᵀJ, and this floor. It matters only where J is singular, as it
/// is when one size drives the whole cell.
const RELATIVE_DAMPING: f64 = 1e-5;
const LEAST_DAMPING: f64 = 1e-12;
/// How much of its field a step may lose for a better phase. This keeps a cell from finding its
/// phase inside an absorbing resonance.
const ALLOWED_LOSS: f64 = 0.05;

/// One cell's map, and the phases that the cell should give.
pub struct Inversion<'a> {
    /// S against the two sizes, at the cell's incidence.
    pub map: &'a Map,
    /// The phases for x and for y.
    pub phases: [f64; 2],
}

impl Inversion<'_> {
    /// The best sizes by the map alone. There is one of the `size_penalties` for each of its sizes,
    /// and the `oblong_penalty` is for two sizes at opposite ends of their range.
    pub fn on_map(&self, size_penalties: &[f64], oblong_penalty: f64) -> CorrectedCell {
        let count = size_penalties.len();
        let [undo_x, undo_y] = self.phases.map(|phase| C64::cis(-phase));

        let mut best = [0, 0];
        let mut least_cost = f64::INFINITY;
        for (node, s) in self.map.values.iter().enumerate() {
            let [i, j] = [node / count, node % count];
            let oblong = ((i as f64 - j as f64) / count as f64).powi(2);
            let penalty = size_penalties[i] + size_penalties[j] + oblong_penalty * oblong;

            let cost = penalty - (s.m11 * undo_x).re - (s.m22 * undo_y).re;
            if cost < least_cost {
                best = [i, j];
                least_cost = cost;
            }
        }

        let start = best.map(|index| self.map.sizes_mm[index]);
        self.newton(start, MAP_EVALUATIONS, |sizes| self.map_responses(sizes))
    }

    /// Damped Newton steps from `start`, with at most so many `evaluations` of `respond`, which
    /// gives the cell's response to x and to y at two sizes.
    pub fn newton(
        &self,
        start: [f64; 2],
        evaluations: usize,
        respond: impl Fn([f64; 2]) -> [C64; 2],
    ) -> CorrectedCell {
        let [low, high] = self.range_mm();
        let mut longest_step_mm = (high - low) / STEPS_ACROSS_RANGE;
        let mut responses = respond(start);
        let mut cell =
            CorrectedCell { sizes: start, square_errors: vec![self.square_error(responses)] };

        while cell.square_errors.len() < evaluations
            && cell.final_square_error() > TOLERANCE_RAD.powi(2)
        {
            let step = self.newton_step(cell.sizes, self.errors(responses));
            let step = step.map(|part| part.clamp(-longest_step_mm, longest_step_mm));
            let trial = [0, 1].map(|axis| (cell.sizes[axis] + step[axis]).clamp(low, high));
            if trial == cell.sizes {
                break;
            }

            let tried = respond(trial);
            if self.square_error(tried) < self.square_error(responses)
                && self.field_lost(tried) < self.field_lost(responses) + ALLOWED_LOSS
            {
                cell.sizes = trial;
                responses = tried;
            } else {
                longest_step_mm = step.amax() / BACKTRACKING;
            }
            cell.square_errors.push(self.square_error(responses));
        }
        cell
    }

    /// δ of eq. (17).
    fn newton_step(&self, sizes: [f64; 2], errors: Vector2<f64>) -> Vector2<f64> {
        let [low, high] = self.range_mm();
        let mut jacobian = self.jacobian(sizes);

        // A size that presses against its bound stays there, and the other serves its own phase.
        for axis in 0..2 {
            let descent = -jacobian[(axis, axis)] * errors[axis];
            if (sizes[axis] <= low && descent < 0.0) || (sizes[axis] >= high && descent > 0.0) {
                jacobian.fill_row(axis, 0.0);
                jacobian.fill_column(axis, 0.0);
            }
        }

        let normal = jacobian.transpose() * jacobian;
        let damping = RELATIVE_DAMPING * normal.trace() + LEAST_DAMPING;
        match (normal + Matrix2::identity() * damping).try_inverse() {
            Some(inverse) => -inverse * jacobian.transpose() * errors,
            None => Vector2::zeros(),
        }
    }

    /// J in radians per millimetre, with a row for each phase and a column for each size.
    fn jacobian(&self, sizes: [f64; 2]) -> Matrix2<f64> {
        let [low, high] = self.range_mm();
        let step_mm = DIFFERENCE_SHARE * (high - low);

        let mut jacobian = Matrix2::zeros();
        for axis in 0..2 {
            let [before, after] = [-step_mm, step_mm].map(|change_mm| {
                let mut moved = sizes;
                moved[axis] += change_mm;
                self.map_responses(moved)
            });
            for wave in 0..2 {
                jacobian[(wave, axis)] =
                    (after[wave] * before[wave].conj()).arg() / (2.0 * step_mm);
            }
        }
        jacobian
    }

    fn range_mm(&self) -> [f64; 2] {
        let sizes_mm = &self.map.sizes_mm;
        [sizes_mm[0], sizes_mm[sizes_mm.len() - 1]]
    }

    /// Sxx and Syy by the map.
    fn map_responses(&self, sizes: [f64; 2]) -> [C64; 2] {
        self.map.at(sizes).diagonal().into()
    }

    /// The phase errors of x and y.
    fn errors(&self, responses: [C64; 2]) -> Vector2<f64> {
        Vector2::from_fn(|axis, _| wrap(responses[axis].arg() - self.phases[axis]))
    }

    /// The mean of their squares.
    fn square_error(&self, responses: [C64; 2]) -> f64 {
        self.errors(responses).norm_squared() / 2.0
    }

    /// 0 for a lossless cell with the right phases, and 2 for each polarization in antiphase.
    fn field_lost(&self, responses: [C64; 2]) -> f64 {
        (0..2).map(|axis| 1.0 - (responses[axis] * C64::cis(-self.phases[axis])).re).sum()
    }
}
