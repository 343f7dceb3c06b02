//! The best step in every size, on the surrogate and within the trust regions.
//!
//! L-BFGS knows no bounds. So a step δ whose range has the middle c and the half width h is written
//! in a free variable z, with the scale s (eq. 24):
//!
//! ```text
//! δ = c + h sin(s z).
//! ```
//!
//! The expansions' error grows as δ², and so does a penalty that is taken from the score.

use crate::progress::Progress;
use crate::synthesis::lbfgs::{ValueAndGradient, maximize};
use crate::synthesis::objective::variable_scales;
use rayon::prelude::*;

/// Evaluations of the surrogate in one iteration. More get more out of each solve of the panel, as
/// far as the expansions can be trusted.
const EVALUATIONS: usize = 120;
/// The weighted RMS change in the sine's argument that a step of unit length in z makes. It sets the
/// size of the first step, before L-BFGS knows the curvature.
const UNIT_STEP: f64 = 0.3;
/// A size on its bound starts at this sine, since at ±1 there is no slope to leave by.
const LARGEST_STARTING_SINE: f64 = 0.99;
/// These keep a fixed size, whose range is empty, from giving 0 / 0. The second is squared.
const LEAST_HALF_WIDTH_MM: f64 = 1e-300;
const LEAST_LONGEST_STEP_MM: f64 = 1e-100;

/// The steps that one size may take.
#[derive(Clone, Copy)]
pub struct StepRange {
    middle_mm: f64,
    half_width_mm: f64,
}

impl StepRange {
    /// The range between two steps, the first at most zero and the second at least.
    fn between(low_mm: f64, high_mm: f64) -> Self {
        Self { middle_mm: (low_mm + high_mm) / 2.0, half_width_mm: (high_mm - low_mm) / 2.0 }
    }

    /// The steps of up to some length that keep a size within its `bounds`.
    pub fn within(size_mm: f64, longest_mm: f64, [least, most]: [f64; 2]) -> Self {
        let [low, high] =
            [-longest_mm, longest_mm].map(|step| (size_mm + step).clamp(least, most) - size_mm);
        Self::between(low, high)
    }

    fn longest_mm(&self) -> f64 {
        self.middle_mm.abs() + self.half_width_mm + LEAST_LONGEST_STEP_MM
    }
}

/// One size's free variable z.
struct Variable {
    range: StepRange,
    /// s.
    scale: f64,
    /// The penalty for each square millimetre of its step.
    penalty_db_per_mm2: f64,
}

impl Variable {
    /// The z at which the step is zero, or nearly so on a bound.
    fn start(&self) -> f64 {
        let sine = -self.range.middle_mm / self.range.half_width_mm.max(LEAST_HALF_WIDTH_MM);
        sine.clamp(-LARGEST_STARTING_SINE, LARGEST_STARTING_SINE).asin() / self.scale
    }
}

/// Every size's step at one point.
struct Steps {
    /// δ.
    lengths_mm: Vec<f64>,
    /// dδ/dz.
    derivatives: Vec<f64>,
}

impl Steps {
    fn at(variables: &[Variable], point: &[f64]) -> Self {
        let steps = variables.par_iter().zip(point).map(|(variable, z)| {
            let StepRange { middle_mm, half_width_mm } = variable.range;
            let (sin, cos) = (z * variable.scale).sin_cos();
            (middle_mm + half_width_mm * sin, half_width_mm * cos * variable.scale)
        });
        let (lengths_mm, derivatives) = steps.unzip();
        Self { lengths_mm, derivatives }
    }
}

/// A surrogate about one layout.
pub struct StepProblem<'a> {
    /// Each cell's share of the incident amplitude.
    pub cell_weights: &'a [f64],
    /// The score after a step in every size, one cell after another, with its gradient.
    pub predict: &'a dyn Fn(&[f64]) -> ValueAndGradient,
}

impl StepProblem<'_> {
    /// The best steps within their `ranges`, under a penalty that comes to `penalty_db` if every
    /// size goes as far as it may.
    pub fn best_steps(
        &self,
        ranges: &[StepRange],
        penalty_db: f64,
        progress: &dyn Progress,
    ) -> Vec<f64> {
        let variables = self.variables(ranges, penalty_db);
        let start = variables.iter().map(Variable::start).collect();
        let best = maximize(start, EVALUATIONS, progress, |point| self.evaluate(&variables, point));
        Steps::at(&variables, &best.point).lengths_mm
    }

    /// A weakly lit cell has a longer scale, and a smaller share of the penalty.
    fn variables(&self, ranges: &[StepRange], penalty_db: f64) -> Vec<Variable> {
        let weights = self.cell_weights;
        let scales = variable_scales(weights, UNIT_STEP);
        let sizes_per_cell = ranges.len() / weights.len();

        let mut variables = Vec::with_capacity(ranges.len());
        for (cell, ranges) in ranges.chunks(sizes_per_cell).enumerate() {
            let share_db = penalty_db * weights[cell] / sizes_per_cell as f64;
            variables.extend(ranges.iter().map(|&range| Variable {
                range,
                scale: scales[cell],
                penalty_db_per_mm2: share_db / range.longest_mm().powi(2),
            }));
        }
        variables
    }

    /// The predicted score less the penalty, with its gradient with respect to z.
    fn evaluate(&self, variables: &[Variable], point: &[f64]) -> ValueAndGradient {
        let steps = Steps::at(variables, point);
        let mut result = (self.predict)(&steps.lengths_mm);

        for (index, slope) in result.gradient.iter_mut().enumerate() {
            let penalty = variables[index].penalty_db_per_mm2;
            let step_mm = steps.lengths_mm[index];
            result.value_db -= penalty * step_mm * step_mm;
            *slope = (*slope - 2.0 * penalty * step_mm) * steps.derivatives[index];
        }
        result
    }
}
