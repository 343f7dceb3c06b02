//! The full solves that give a refinement's verdict.

use super::state::{Refinement, Sample};
use crate::antenna::Verdict;
use crate::coverage::{Zone, carriers};
use crate::panel::{Layout, Unsolved, WholePanel};
use crate::synthesis::DesignProblem;
use std::time::{Duration, Instant};

/// A coarse solve is taken to be within this of a verdict, in the margin of a floor and in any other.
const FLOOR_ERROR_DB: f64 = 0.2;
const NULL_ERROR_DB: f64 = 1.5;

/// What gives the verdicts of one refinement.
pub struct Judge<'a> {
    problem: DesignProblem<'a>,
    whole: &'a WholePanel<'a>,
    /// Those that it has made, the latest last.
    made: Vec<Judged>,
    /// How long the latest took.
    pub time: Duration,
}

/// A layout with its verdict.
struct Judged {
    layout: Layout,
    /// The frequencies that it has beside those of any verdict.
    more: Vec<Sample>,
    verdict: Verdict,
}

impl<'a> Judge<'a> {
    /// One that has made none yet.
    pub fn new(problem: DesignProblem<'a>, whole: &'a WholePanel<'a>) -> Self {
        Self { problem, whole, made: Vec::new(), time: Duration::ZERO }
    }

    /// Makes the verdict on a `layout` its latest, across the bands and at some `more` frequencies.
    pub fn margin_db(&mut self, layout: &Layout, more: &[Sample]) -> Result<Option<f64>, Unsolved> {
        let earlier = self
            .made
            .iter()
            .position(|own| own.layout == *layout)
            .map(|index| self.made.remove(index));
        let judged = match earlier.filter(|own| own.more == more) {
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
    pub fn unsampled_failure(&self, state: &Refinement) -> Vec<Sample> {
        let antenna = self.problem.antenna;
        let worst = self.made.last().and_then(|own| antenna.weakest(&own.verdict));
        let unsampled = worst
            .filter(|own| own.margin_db < 0.0 && !state.channels(antenna).contains(&own.channel));
        unsampled.map(|own| (own.channel.beam, own.channel.carrier.frequency)).into_iter().collect()
    }

    /// The layout with the best verdict, of which there must be one. The start, and any layout that was
    /// verified before a resume, are judged too if they could be better than the latest.
    pub fn best(mut self, state: &Refinement) -> (Layout, Verdict) {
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
                && best
                    .verdict
                    .margin_db
                    .is_some_and(|own| own < at_most_db && self.may_exceed(layout, own));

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

    /// Whether a `layout`'s verdict may have more than some margin. One frequency usually tells that it has
    /// not, so the beams' own are solved one by one.
    fn may_exceed(&self, layout: &Layout, margin_db: f64) -> bool {
        let DesignProblem { antenna, progress, .. } = self.problem;
        let frequencies = self.problem.frequencies();
        if frequencies.len() == 1 || self.made.iter().any(|own| own.layout == *layout) {
            return true;
        }

        frequencies.into_iter().rev().all(|frequency| {
            let mut channels = antenna.channels();
            channels.retain(|own| own.carrier.frequency == frequency);
            progress.stage("Solving an earlier layout", carriers(&channels).len() * layout.len());
            let margins = antenna.margins(self.whole, layout, &channels, progress);
            margins.is_ok_and(|own| own.least_db().is_none_or(|least_db| least_db > margin_db))
        })
    }
}
