//! How a design's refinement on the whole panel went.

use crate::synthesis::{Refined, Refinement, Stop};
use serde::Serialize;

/// The summary's `refinement`.
#[derive(Clone, Serialize)]
pub struct RefinementLine {
    /// Whether the cell has the whole panel's gradient. Without it every step is a defect correction.
    has_gradient: bool,
    steps: usize,
    defect_steps: usize,
    stop_reason: Stop,
    /// The worst margin at the samples, as the steps' own solves found it: of the start, and after each.
    margins_db: Vec<f64>,
    /// Where a band dipped, and samples were added.
    added_frequencies_ghz: Vec<f64>,
}

impl RefinementLine {
    /// From its last state and its result.
    pub fn new(state: &Refinement, refined: &Refined) -> Self {
        Self {
            has_gradient: refined.has_gradient,
            steps: state.steps(),
            defect_steps: if refined.has_gradient { state.defect_steps } else { state.steps() },
            stop_reason: refined.stop,
            margins_db: state.history.clone(),
            added_frequencies_ghz: state
                .added
                .iter()
                .map(|(_beam, frequency)| frequency.ghz())
                .collect(),
        }
    }

    /// The lines that tell it under the tables.
    pub(super) fn remarks(&self) -> Vec<String> {
        let Self { steps, stop_reason, .. } = self;
        let mut lines = vec![match steps {
            0 => format!("Refinement on the whole panel took no step: {stop_reason}"),
            _ => format!("Refinement on the whole panel stopped after step {steps}: {stop_reason}"),
        }];
        if !self.has_gradient {
            lines.push(
                "The whole panel's gradient covers upright rectangles only, so this cell is refined by defect \
                 correction alone"
                    .into(),
            );
        }
        lines
    }
}
