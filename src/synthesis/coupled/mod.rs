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
mod model;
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
use crate::coverage::Zone;
use crate::media::Frequency;
use crate::panel::{Fineness, Layout, SearchPanel, Unsolved, WholePanel};
use solving::Solvers;
use state::Sample;
use std::time::{Duration, Instant};
use stepping::{Ending, Stepping};

/// A coarse solve is taken to be within this of a verdict, in the margin of a floor and in any other.
const FLOOR_ERROR_DB: f64 = 0.2;
const NULL_ERROR_DB: f64 = 1.5;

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
        let channels = problem.antenna.channels();
        let frequencies = Frequency::rising(channels.iter().map(|own| own.carrier.frequency));
        let highest = frequencies[frequencies.len() - 1];
        problem.progress.stage("Training the panel's basis", 1);
        let search = SearchPanel::new(
            whole.setup(),
            Fineness::for_cells(self.start.len()),
            &self.start,
            highest,
            problem.progress,
        )?;
        let has_gradient = search.is_some();
        let mut judge = Judge { problem, whole, made: Vec::new(), time: Duration::ZERO };
        let mut warnings = Vec::new();

        // Without coarse solves each step costs as much as a verdict, so one that passes is the end.
        let mut ending = None;
        if !has_gradient && self.history.is_empty() {
            let margin_db = judge.margin_db(&self.start, &[])?;
            ending = margin_db.is_some_and(|own| own >= 0.0).then_some(Stop::MaskMet);
        }

        let stop = loop {
            if let Some(stop) = ending {
                break stop;
            }

            let solvers = Solvers { whole, search: search.as_ref(), fidelity: self.fidelity };
            let (stop, lows) =
                match Stepping::new(problem, solvers, allowance, self).run(self, &keep) {
                    Ok(Ending::Reopened) => continue,
                    Ok(Ending::Stopped { stop, lows }) => (stop, lows),
                    Err(Halted::Unsolved(Unsolved { cause, .. })) => {
                        warnings.push(format!(
                            "a solve of the whole panel failed, which ends its refinement: {cause}"
                        ));
                        (Stop::SolveFailed, None)
                    }
                    Err(unkept) => return Err(unkept),
                };
            if lows.is_none() && problem.antenna.beams.iter().any(|beam| !beam.bands.is_empty()) {
                warnings.push(
                    "the band was not searched for dips between the frequencies of the verdict"
                        .into(),
                );
            }

            let more = [&self.added[..], &lows.unwrap_or_default()].concat();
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

/// What gives the verdicts of one refinement.
struct Judge<'a> {
    problem: DesignProblem<'a>,
    whole: &'a WholePanel<'a>,
    /// Those that it has made, the latest last.
    made: Vec<Judged>,
    /// How long the latest took.
    time: Duration,
}

/// A layout with its verdict.
struct Judged {
    layout: Layout,
    /// The frequencies that it has beside those of any verdict.
    more: Vec<Sample>,
    verdict: Verdict,
}

impl Judge<'_> {
    /// Makes the verdict on a `layout` its latest, across the bands and at some `more` frequencies.
    fn margin_db(&mut self, layout: &Layout, more: &[Sample]) -> Result<Option<f64>, Unsolved> {
        let earlier = self
            .made
            .iter()
            .position(|own| own.layout == *layout)
            .map(|index| self.made.remove(index));
        let judged = match earlier.filter(|own| more.iter().all(|sample| own.more.contains(sample)))
        {
            Some(judged) => judged,
            None => {
                let DesignProblem { antenna, fabrication, progress, .. } = self.problem;
                let started = Instant::now();
                let verdict = antenna.verdict(
                    self.whole,
                    layout,
                    &antenna.swept_channels_with(more),
                    fabrication.etch_mm,
                    progress,
                )?;
                self.time = started.elapsed();
                Judged { layout: layout.clone(), more: more.into(), verdict }
            }
        };

        let margin_db = judged.verdict.margin_db;
        self.made.push(judged);
        Ok(margin_db)
    }

    /// The frequency at which the latest verdict fails worst, if it does as drawn and that is no sample.
    fn unsampled_failure(&self, state: &Refinement) -> Vec<Sample> {
        let antenna = self.problem.antenna;
        let worst = self.made.last().and_then(|own| antenna.weakest(&own.verdict));
        let unsampled = worst
            .filter(|own| own.margin_db < 0.0 && !state.channels(antenna).contains(&own.channel));
        unsampled.map(|own| (own.channel.beam, own.channel.carrier.frequency)).into_iter().collect()
    }

    /// The layout with the best verdict, of which there must be one. The start, and any layout that was
    /// verified before a resume, are judged too if they could be better than the latest.
    fn best(mut self, state: &Refinement) -> (Layout, Verdict) {
        let has_nulls = |zone: &Zone| zone.limits.min_xpd_db.or(zone.limits.max_gain_dbi).is_some();
        let error_db = if self.problem.antenna.zones().any(has_nulls) {
            NULL_ERROR_DB
        } else {
            FLOOR_ERROR_DB
        };
        let of_start = state.history.first().map(|margin_db| (&state.start, margin_db + error_db));
        let of_verified = state.verified.as_ref().map(|(layout, margin_db)| (layout, *margin_db));

        let mut best = self.made.pop().expect("every refinement ends with a verdict");
        for (layout, at_most_db) in of_start.into_iter().chain(of_verified) {
            let could_be_better = *layout != best.layout
                && best.verdict.margin_db.is_some_and(|own| own < at_most_db);

            // A layout that cannot be solved is no better.
            if could_be_better
                && let Ok(margin_db) = self.margin_db(layout, &best.more)
                && margin_db > best.verdict.margin_db
            {
                best = self.made.pop().unwrap_or(best);
            }
        }
        (best.layout, best.verdict)
    }
}
