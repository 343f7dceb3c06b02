//! How long the parts of a refinement take, for `--minutes` and for the time left that it shows.

use super::solving::Solvers;
use super::state::{RESERVE_DB, SWEEP_INTERVAL};
use crate::media::Frequency;
use crate::synthesis::DesignProblem;
use std::time::Duration;

/// The solves that the sweep of one band is expected to take.
const SWEEP_SOLVES: usize = 8;

/// What a step is expected to add before one has shown it. The first steps of the designs in docs/validation.md
/// add about this.
const USUAL_RISE_DB: f64 = 0.3;
/// The most steps that are ever expected.
const MOST_EXPECTED_STEPS: f64 = 30.0;
/// Each step adds less than the one before, so the way that is left takes about this much longer than at
/// the last step's rate.
const SLOWING: f64 = 1.5;

/// How long things take.
#[derive(Clone, Copy)]
pub struct Pace {
    /// One step.
    pub step: Duration,
    /// A sweep of all bands.
    sweep: Duration,
    /// The verdict, and all that follows it.
    pub verdict: Duration,
}

impl Pace {
    /// From the time of one `solve` and of one `step`, which solves the layout under so many `etches`.
    pub fn new(
        problem: DesignProblem,
        solvers: Solvers,
        etches: usize,
        solve: Duration,
        step: Duration,
    ) -> Self {
        let DesignProblem { antenna, fabrication, .. } = problem;
        let swept =
            Frequency::rising(antenna.swept_channels().iter().map(|own| own.carrier.frequency));
        let bands: usize = antenna.beams.iter().map(|beam| beam.bands.len()).sum();
        let layouts = if fabrication.etch_mm > 0.0 { 1 + etches } else { 1 };

        // A narrow band has few frequencies to sweep: four for each of the verdict's steps.
        let sweep_solves = (SWEEP_SOLVES * bands).min(4 * (swept.len() - 1));

        // Each band may add a frequency to the verdict, and the report takes about as long as one more.
        Self {
            step,
            sweep: solve * (sweep_solves * etches) as u32,
            verdict: solvers.verdict_time(solve) * (layouts * (swept.len() + bands) + 1) as u32,
        }
    }

    /// The time of all that follows the last step.
    pub fn closing(self) -> Duration {
        self.sweep + self.verdict
    }

    /// The time until the end, if so many `steps` are left.
    pub fn time_for(self, steps: usize) -> Duration {
        self.step * steps as u32 + self.sweep * (steps / SWEEP_INTERVAL) as u32 + self.closing()
    }
}

/// About the steps that a margin of `counted_db` has yet to take, if the last one raised it by `rise_db`.
pub fn expected_steps(counted_db: f64, rise_db: Option<f64>) -> usize {
    let to_meet = SLOWING * (RESERVE_DB - counted_db) / rise_db.unwrap_or(USUAL_RISE_DB);

    // One more step usually follows that which meets the mask.
    1 + to_meet.round().clamp(0.0, MOST_EXPECTED_STEPS) as usize
}
