//! One iteration of direct optimization: step, solve, mix, and accept or not.

use super::mixture::{Pick, SolvedLayout, best_mixture};
use super::state::State;
use super::steps::{StepProblem, StepRange};
use super::surrogate::{Expansions, Surrogate};
use crate::cell::{Parameter, largest_entry};
use crate::panel::{CellExpansion, Layout};
use crate::synthesis::DesignProblem;
use rayon::prelude::*;

/// The penalty if every size takes its longest step, in dB for each unit of allowed error. It keeps
/// still the sizes that would gain less than their expansion's error may lose.
const STEP_PENALTY_DB: f64 = 3.0;
/// Radians for each period that are added to every size's sensitivity. Far from resonance a size
/// changes the phase slowly, but its slope still changes, so its step must be limited too.
pub const LEAST_SENSITIVITY: f64 = 15.0;

impl State {
    /// One iteration. `expansions` are about [`Self::layout`], before and after.
    pub(super) fn iterate(
        &mut self,
        problem: DesignProblem,
        surrogate: &Surrogate,
        expansions: &mut Expansions,
    ) {
        let sharpness = self.sharpness;
        let sizes = self.layout.concat();
        let before = surrogate.score(sharpness, &sizes, |cell, case| expansions[cell][case].s);
        self.keep_if_best(before.worst_margin_db);

        let ranges = self.step_ranges(problem, expansions);
        let penalty_db = STEP_PENALTY_DB * self.model_error;
        let predict = |steps: &[f64]| surrogate.predict(expansions, &sizes, steps, sharpness);
        let steps = StepProblem { cell_weights: &surrogate.cell_weights(), predict: &predict }
            .best_steps(&ranges, penalty_db, problem.progress);
        let predicted = predict(&steps);

        let trial = stepped_layout(&self.layout, &steps, &problem.antenna.cell.parameters());
        let trial_expansions = surrogate.expand(problem, &trial);
        let errors = prediction_errors(expansions, &steps, &trial_expansions);

        let old = SolvedLayout { layout: &self.layout, expansions };
        let new = SolvedLayout { layout: &trial, expansions: &trial_expansions };
        let picks = errors.iter().map(|errors| errors.first_pick(self.model_error)).collect();
        let mixture = best_mixture(surrogate, old, new, picks, sharpness);

        let rise_db = mixture.score.value_db - before.value_db;
        let mut margin_db = before.worst_margin_db;
        if rise_db > 0.0 {
            margin_db = mixture.score.worst_margin_db;
            for (cell, (values, solved)) in trial.into_iter().zip(trial_expansions).enumerate() {
                if mixture.picks[cell] == Pick::New {
                    self.layout[cell] = values;
                    expansions[cell] = solved;
                }
            }
        }

        let cell_errors = errors.iter().map(|errors| errors.of_new);
        self.resize_trust_regions(rise_db, predicted.value_db - before.value_db, cell_errors);
        self.conclude_iteration(rise_db, margin_db);
    }

    /// The steps that keep each size within its trust region and its bounds, one cell after another:
    /// eq. (23).
    fn step_ranges(&self, problem: DesignProblem, expansions: &Expansions) -> Vec<StepRange> {
        let parameters = problem.antenna.cell.parameters();
        let least_sensitivity = LEAST_SENSITIVITY / problem.period_mm();

        let mut ranges = Vec::new();
        for (cell, values) in self.layout.iter().enumerate() {
            for (index, (&size, parameter)) in values.iter().zip(&parameters).enumerate() {
                let sensitivities = expansions[cell].iter().map(|case| case.sensitivity(index));
                let sensitivity = sensitivities.fold(0.0, f64::max);
                let longest_mm = self.radii[cell] / (sensitivity + least_sensitivity);
                ranges.push(StepRange::within(size, longest_mm, parameter.bounds));
            }
        }
        ranges
    }
}

/// A layout after its `steps`, which hold one cell after another.
pub fn stepped_layout(layout: &Layout, steps: &[f64], parameters: &[Parameter]) -> Layout {
    let mut stepped = layout.clone();
    for (values, steps) in stepped.iter_mut().zip(steps.chunks(parameters.len())) {
        for ((value, step), parameter) in values.iter_mut().zip(steps).zip(parameters) {
            // The steps keep to the bounds already, but for rounding.
            *value = (*value + step).clamp(parameter.bounds[0], parameter.bounds[1]);
        }
    }
    stepped
}

/// How far one cell is from the S that its expansions predicted, in the worst entry and case.
struct PredictionErrors {
    /// At its new sizes. This is the error of the expansions.
    of_new: f64,
    /// If it stays at its old sizes.
    of_old: f64,
}

impl PredictionErrors {
    fn new(old: &[CellExpansion], steps: &[f64], new: &[CellExpansion]) -> Self {
        let mut errors = Self { of_new: 0.0, of_old: 0.0 };
        for (old, new) in old.iter().zip(new) {
            let predicted = old.stepped(steps).s;
            errors.of_new = errors.of_new.max(largest_entry(&(new.s - predicted)));
            errors.of_old = errors.of_old.max(largest_entry(&(old.s - predicted)));
        }
        errors
    }

    /// The new sizes, unless they are both worse than allowed and further from the prediction than
    /// the old ones.
    fn first_pick(&self, allowed_error: f64) -> Pick {
        if self.of_new <= self.of_old.max(allowed_error) { Pick::New } else { Pick::Old }
    }
}

/// Those errors for every cell.
fn prediction_errors(old: &Expansions, steps: &[f64], new: &Expansions) -> Vec<PredictionErrors> {
    let cells = old.par_iter().zip(steps.par_chunks(steps.len() / old.len())).zip(new);
    cells.map(|((old, steps), new)| PredictionErrors::new(old, steps, new)).collect()
}
