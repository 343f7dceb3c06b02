//! Direct optimization of every size, on the worst margin over all zones and channels.
//!
//! This is a trust-region method. Solving the cells is dear, so an [`iteration`] does it once:
//!
//! 1. Each cell's last solve gives an expansion of its S in its sizes. On those, the [`surrogate`]
//!    gives the margin and its gradient cheaply.
//! 2. [`steps`] maximizes the surrogate, within a trust region of each cell's own.
//! 3. The cells are solved at their new sizes.
//! 4. In the [`mixture`], each cell takes its old sizes or its new ones, whichever serves better.
//!    That is accepted only if its score has risen, so a poor expansion can cost time but no score.
//!
//! Every few iterations, [`band_sampling`] adds the frequencies at which a band is worst.

mod band_sampling;
mod iteration;
mod mixture;
mod smoothness;
mod state;
mod steps;
mod surrogate;
#[cfg(test)]
mod tests;

pub use iteration::{LEAST_SENSITIVITY, stepped_layout};
pub use state::{State, Stop};
pub use steps::{StepProblem, StepRange};
pub use surrogate::{Expansions, Surrogate};

use super::{Allowance, DesignProblem};
use std::time::{Duration, Instant};

/// The bands are swept after this many iterations, and again after each few more. A sweep solves
/// every cell at every 1% of frequency, and the minima of an early layout would not last.
const FIRST_SWEEP: usize = 5;
const SWEEP_INTERVAL: usize = 4;

/// Iterates until the margin stops rising or the `allowance` is spent, and says which. It leaves time for
/// what must follow, which is taken to cost so many `closing_solves` of every cell. `keep` is given the
/// state after each iteration.
pub fn optimize<E>(
    problem: DesignProblem,
    state: &mut State,
    allowance: Allowance,
    closing_solves: f64,
    keep: impl Fn(&State) -> Result<(), E>,
) -> Result<Stop, E> {
    let iterations = allowance.iterations;
    let cell_count = state.layout.len();
    let mut expansions = vec![Vec::new(); cell_count];
    let mut iteration_time = Duration::ZERO;

    // Each pass runs from one sweep to the next, on one set of frequencies.
    while state.iterations() < iterations {
        if state.sweep_is_due {
            state.sweep_bands(problem);
        }
        if state.stop.is_some() {
            break;
        }

        let sweep_at = next_sweep(state.iterations());
        let last = sweep_at.min(iterations);
        let panel_solves = last - state.iterations() + 1;
        problem.progress.stage("Optimizing every size", panel_solves * cell_count);

        let surrogate = Surrogate::new(problem, &state.channels(problem.antenna));
        let started = Instant::now();
        surrogate.expand_missing_cases(problem, &state.layout, &mut expansions);
        iteration_time += started.elapsed();
        while state.stop.is_none() && state.iterations() < last {
            let iterations_to_end = 1.0 + closing_solves / surrogate.cases.len() as f64;
            if !allowance.has_time_for(iteration_time.mul_f64(iterations_to_end)) {
                return Ok(Stop::TimeLimit);
            }

            let started = Instant::now();
            state.iterate(problem, &surrogate, &mut expansions);
            iteration_time = started.elapsed();
            state.sweep_is_due = state.stop.is_some()
                || (state.sweeps_add_samples && state.iterations() == sweep_at);
            keep(state)?;
        }
    }
    Ok(state.stop.unwrap_or(Stop::IterationLimit))
}

/// The first count of iterations above `done` at which the bands may be swept.
fn next_sweep(done: usize) -> usize {
    FIRST_SWEEP + (done + 1).saturating_sub(FIRST_SWEEP).next_multiple_of(SWEEP_INTERVAL)
}
