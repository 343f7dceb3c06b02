//! Refinement of a layout on the whole panel, until the mask is met with all coupling included.
//!
//! This is a trust-region method, as [direct optimization](super::direct) is, and it has the same cheap
//! model at its heart. Solves of the whole panel are dear, so each step makes one at every sample:
//!
//! 1. The solves at the present layout *correct* the local model: at first by a constant, the defect, and
//!    then by the adjoint slopes of every size too.
//! 2. L-BFGS maximizes the corrected [`model`], within a trust region.
//! 3. The sizes are rounded to the grid, and the whole panel is solved again. The step is kept only if
//!    that finds a better score.
//!
//! Now and then a [`sweep`] adds the frequencies at which a band dips. The steps use coarse solves, and
//! only a full solve of the final sizes gives the verdict. docs/method/refinement.md has the equations.

mod correction;
//LAB pub mod lab;
mod model;
mod references;
mod solving;
mod state;
mod stepping;
mod sweep;
#[cfg(test)]
mod tests;

pub use state::Refinement;

use super::{Allowance, DesignProblem, Stop};
use crate::antenna::Verdict;
use crate::media::Frequency;
use crate::panel::{Fineness, Layout, SearchPanel, Unsolved, WholePanel};
use solving::Solvers;
use state::{Sample, Solves};
use stepping::Stepping;

/// A coarse solve is taken to be within this of a verdict, in any margin that is near the least.
const COARSE_ERROR_DB: f64 = 0.3;

/// Why a refinement has no result.
pub enum Halted<E> {
    /// The whole panel could not be solved.
    Unsolved(Unsolved),
    /// Its state could not be kept.
    Unkept(E),
}

impl<E> From<Unsolved> for Halted<E> {
    fn from(unsolved: Unsolved) -> Self {
        Self::Unsolved(unsolved)
    }
}

/// The end of a refinement.
pub struct Refined {
    /// The layout to make.
    pub layout: Layout,
    /// The whole panel's verdict on it.
    pub verdict: Verdict,
    /// Why the steps ended.
    pub stop: Stop,
    /// Whether the cell has the whole panel's gradient, or only its defect.
    pub has_gradient: bool,
}

impl Refinement {
    /// Goes on within an `allowance`, giving `keep` the state whenever it has changed.
    pub fn finish<E>(
        &mut self,
        problem: DesignProblem,
        whole: &WholePanel,
        allowance: Allowance,
        keep: impl Fn(&Self) -> Result<(), E>,
    ) -> Result<Refined, Halted<E>> {
        let channels = problem.antenna.channels();
        let frequencies = Frequency::rising(channels.iter().map(|own| own.carrier.frequency));
        let highest = frequencies[frequencies.len() - 1];
        problem.progress.stage("Training the panel's basis", 1);
        let search = SearchPanel::new(
            whole.setup(),
            Fineness::default(),
            &self.start,
            highest,
            problem.progress,
        )?;
        let has_gradient = search.is_some();
        let mut judge = Judge { problem, whole, of_start: None };

        // Without coarse solves each step costs as much as a verdict, so one that passes is the end.
        if !has_gradient && self.history.is_empty() {
            let verdict = judge.verdict(self, &self.start)?;
            if verdict.margin_db.is_some_and(|margin_db| margin_db >= 0.0) {
                return Ok(Refined {
                    layout: self.start.clone(),
                    verdict,
                    stop: Stop::MaskMet,
                    has_gradient,
                });
            }
            judge.of_start = Some(verdict);
        }

        loop {
            let solvers = Solvers { whole, search: search.as_ref(), solves: self.solves };
            let Some(stop) = Stepping::new(problem, solvers, allowance, self).run(self, &keep)?
            else {
                continue;
            };

            let verdict = judge.verdict(self, &self.best)?;
            let was_misled = stop == Stop::MaskMet && !verdict.passed();
            if was_misled
                && self.steps() < allowance.iterations
                && self.learn_from(problem, &verdict, has_gradient)
            {
                keep(self).map_err(Halted::Unkept)?;
                continue;
            }

            let (layout, verdict) = judge.better_of_start_and(self, verdict)?;
            let stop =
                if stop == Stop::MaskMet && !verdict.passed() { Stop::Converged } else { stop };
            return Ok(Refined { layout, verdict, stop, has_gradient });
        }
    }

    /// After a `verdict` that failed where the steps saw none, samples its worst frequency and goes on with
    /// full solves. It tells whether either is new.
    fn learn_from(&mut self, problem: DesignProblem, verdict: &Verdict, has_search: bool) -> bool {
        let antenna = problem.antenna;
        let sampled = self.channels(antenna);
        let failures = verdict
            .analysis
            .sweep
            .iter()
            .filter_map(|own| Some((own.channel, antenna.margin_db(own)?)));
        let worst = failures.min_by(|(_, a), (_, b)| a.total_cmp(b));
        let unsampled =
            worst.filter(|(channel, margin_db)| *margin_db < 0.0 && !sampled.contains(channel));
        let samples: Vec<Sample> =
            unsampled.map(|(own, _)| (own.beam, own.carrier.frequency)).into_iter().collect();

        let is_new = !samples.is_empty() || (has_search && self.solves == Solves::Coarse);
        if is_new {
            self.solves = Solves::Full;
            self.reopen(samples);
        }
        is_new
    }
}

/// What gives the verdicts of one refinement.
struct Judge<'a> {
    problem: DesignProblem<'a>,
    whole: &'a WholePanel<'a>,
    /// That of the start, if it is made and not yet handed on.
    of_start: Option<Verdict>,
}

impl Judge<'_> {
    /// The verdict on a `layout`, across the bands and at every frequency that was found to dip.
    fn verdict(&mut self, state: &Refinement, layout: &Layout) -> Result<Verdict, Unsolved> {
        if *layout == state.start
            && state.added.is_empty()
            && let Some(known) = self.of_start.take()
        {
            return Ok(known);
        }
        let DesignProblem { antenna, fabrication, progress, .. } = self.problem;
        let sweep = antenna.swept_channels_with(&state.added);
        antenna.verdict(self.whole, layout, &sweep, fabrication.etch_mm, progress)
    }

    /// The best layout with its `verdict`, or the start with its own if that is better after all. The start
    /// is solved only if its coarse solves leave that in doubt.
    fn better_of_start_and(
        &mut self,
        state: &Refinement,
        verdict: Verdict,
    ) -> Result<(Layout, Verdict), Unsolved> {
        let in_doubt = match (state.history.first(), verdict.margin_db) {
            (Some(start_db), Some(margin_db)) => margin_db < start_db + COARSE_ERROR_DB,
            _ => false,
        };
        if in_doubt && state.best != state.start {
            let of_start = self.verdict(state, &state.start)?;
            if of_start.margin_db > verdict.margin_db {
                return Ok((state.start.clone(), of_start));
            }
        }
        Ok((state.best.clone(), verdict))
    }
}
