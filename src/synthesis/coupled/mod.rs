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

mod bands;
mod correction;
mod judge;
mod model;
mod pace;
pub(super) mod references;
mod solving;
mod state;
mod stepping;
mod sweep;
#[cfg(test)]
mod tests;

pub use state::Refinement;

use super::{Allowance, DesignProblem, Stop};
use crate::antenna::Verdict;
use crate::panel::{Layout, Unsolved, WholePanel};
use judge::Judge;
use solving::{Known, Solvers};
use std::mem;
use stepping::{Ending, Stepping};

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
    /// What the user must know of how it went.
    pub warnings: Vec<String>,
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
        let search = problem.search_panel(whole.setup(), &self.start)?;
        let has_gradient = search.is_some();
        let mut judge = Judge::new(problem, whole);
        let mut warnings = Vec::new();

        // Without coarse solves each step costs as much as a verdict, so a start that passes takes none.
        // Its bands must still be swept.
        let mut ending = None;
        if !has_gradient
            && self.history.is_empty()
            && judge.margin_db(&self.start, &[])?.is_some_and(|own| own >= 0.0)
        {
            self.stop = Some(Stop::MaskMet);
            self.sweep_is_due = true;
            ending = self.stop.filter(|_| !problem.antenna.has_bands());
        }

        let mut known = Known::default();
        let stop = loop {
            if let Some(stop) = ending {
                break stop;
            }

            let solvers = Solvers { whole, search: search.as_ref(), fidelity: self.fidelity };
            let (stop, lows) = match Stepping::new(problem, solvers, allowance, self).run(
                self,
                mem::take(&mut known),
                &keep,
            ) {
                Ok(Ending::Reopened(solved)) => {
                    known = solved;
                    continue;
                }
                Ok(Ending::Stopped { stop, lows }) => (stop, lows),
                Err(Halted::Unsolved(Unsolved { cause, .. })) => {
                    warnings.push(format!(
                        "a solve of the whole panel failed, which ends its refinement: {cause}"
                    ));
                    (Stop::SolveFailed, None)
                }
                Err(unkept) => return Err(unkept),
            };
            if lows.is_none() && problem.antenna.has_bands() {
                warnings.push(
                    "the band was not searched for dips between the frequencies of the verdict"
                        .into(),
                );
            }

            let more = lows.unwrap_or_else(|| self.added.clone());
            ending = Some(stop);
            if let Some(margin_db) = judge.margin_db(&self.best, &more)?
                && margin_db < 0.0
                && stop == Stop::MaskMet
            {
                self.learn_from_verdict(margin_db, judge.unsampled_failure(self));
                keep(self).map_err(Halted::Unkept)?;
                ending = if self.steps() >= allowance.iterations {
                    Some(Stop::IterationLimit)
                } else {
                    (!allowance.has_time_for(2 * judge.time)).then_some(Stop::TimeLimit)
                };
            }
        };

        let (layout, verdict) = judge.best(self);
        if layout != self.best {
            warnings.push("full solves found an earlier layout better than the last steps' best, so that is the result".into());
            self.best = layout.clone();
            keep(self).map_err(Halted::Unkept)?;
        }
        Ok(Refined { layout, verdict, stop, has_gradient, warnings })
    }
}
