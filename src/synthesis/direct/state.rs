//! What direct optimization carries from one iteration to the next, and the rules that adapt it.

use super::band_sampling;
use crate::antenna::Antenna;
use crate::coverage::Channel;
use crate::math::distinct;
use crate::media::Frequency;
use crate::panel::Layout;
use crate::synthesis::DesignProblem;
use serde::{Deserialize, Serialize};
use std::fmt;

/// The first trust radius and the largest, in radians of phase for each size. Longer steps need
/// fewer iterations, as long as the expansions hold.
const FIRST_RADIUS: f64 = 0.5;
const LARGEST_RADIUS: f64 = 1.4;
/// The least and the greatest factor on a radius in one iteration, so that one lucky or unlucky step
/// does not decide it.
const LEAST_RADIUS_FACTOR: f64 = 0.3;
const GREATEST_RADIUS_FACTOR: f64 = 1.3;
/// Keeps that factor finite for a cell that did not move.
const LEAST_MEASURED_ERROR: f64 = 1e-9;

/// The error in S that the expansions are first allowed, which is also the most.
const FIRST_MODEL_ERROR: f64 = 0.1;
/// If no step helps even at this error, a tenth of the solver's at standard accuracy, none will.
const LEAST_MODEL_ERROR: f64 = 0.001;
/// What is allowed again once new frequencies are sampled, since there is then more to gain.
const REOPENED_MODEL_ERROR: f64 = 10.0 * LEAST_MODEL_ERROR;
/// Keeps the ratio of the true rise to the predicted one finite.
const LEAST_PREDICTED_RISE_DB: f64 = 1e-12;

/// The soft minimum's first and final sharpness, per dB. A blunt one lets all probes count while
/// there is far to go, and a sharp one is close to the worst margin itself.
const FIRST_SHARPNESS: f64 = 2.0;
const FINAL_SHARPNESS: f64 = 20.0;
/// The factor on the sharpness after each iteration, and after one that rose by under
/// [`SLOW_RISE_DB`], when little is left to gain at this sharpness.
const SHARPENING: f64 = 1.35;
const FAST_SHARPENING: f64 = 2.0;
const SLOW_RISE_DB: f64 = 4.0 * STALL_DB;

/// A rise smaller than this is no progress. It is near the last digit that a margin is printed to.
const STALL_DB: f64 = 0.015;
/// So many such iterations in a row, at the final sharpness, are convergence.
const STALLS_TO_CONVERGE: usize = 2;
/// A later layout, which is smoother and better guarded, may fall this far short of the best margin
/// and still replace it.
const AS_GOOD_DB: f64 = 0.01;

/// Why the optimization stopped.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stop {
    /// The margin no longer rises.
    Converged,
    /// No step, however short, raises the margin of the solved cells.
    NoStepAccepted,
    /// The iterations are used up.
    IterationLimit,
    /// Another would not end in time.
    TimeLimit,
    /// The whole panel meets the mask, and has little more to gain.
    MaskMet,
    /// A solve of the whole panel has failed.
    SolveFailed,
}

impl fmt::Display for Stop {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Converged => "the margin no longer rises",
            Self::NoStepAccepted => "no step raises the margin of the solved cells",
            Self::IterationLimit => {
                "the limit on iterations is reached; --resume with more --iterations goes on"
            }
            Self::TimeLimit => "the limit on time is reached; --resume goes on",
            Self::SolveFailed => "a solve failed",
            Self::MaskMet => "the mask is met",
        })
    }
}

/// All that the optimization needs to go on exactly as if it had never stopped. checkpoint.json
/// stores it, so its serialized form cannot change.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct State {
    /// The layout that the next iteration starts from.
    pub layout: Layout,
    /// The layout with the best margin so far. The score that is raised is a smoothed one, so this
    /// may be an earlier layout.
    pub best: Layout,
    /// That margin, once it is known.
    #[serde(rename = "best_db")]
    best_margin_db: Option<f64>,
    /// The radius of each cell's trust region, in radians.
    pub radii: Vec<f64>,
    /// The soft minimum's sharpness, per dB.
    pub sharpness: f64,
    /// The error in any entry of S that the trust regions are sized to allow the expansions.
    pub model_error: f64,
    /// The samples that sweeps have added: the index of a beam, and a frequency in one of its bands.
    pub added: Vec<(usize, Frequency)>,
    /// The worst margin of the solved cells at the samples, after each iteration.
    pub history: Vec<f64>,
    /// False once a sweep has added no sample. The next sweep then waits for the end.
    #[serde(rename = "dipping")]
    pub(super) sweeps_add_samples: bool,
    /// Whether the bands are to be swept before the next iteration.
    #[serde(rename = "unswept")]
    pub(super) sweep_is_due: bool,
    /// Iterations in a row without progress.
    stalls: usize,
    /// Why it is over, if it is for any reason but the limit on iterations.
    pub stop: Option<Stop>,
}

impl State {
    /// Before the first iteration.
    pub fn new(layout: Layout) -> Self {
        Self {
            best: layout.clone(),
            best_margin_db: None,
            radii: vec![FIRST_RADIUS; layout.len()],
            sharpness: FIRST_SHARPNESS,
            model_error: FIRST_MODEL_ERROR,
            added: Vec::new(),
            history: Vec::new(),
            sweeps_add_samples: true,
            sweep_is_due: false,
            stalls: 0,
            stop: None,
            layout,
        }
    }

    /// The iterations done so far.
    pub(super) fn iterations(&self) -> usize {
        self.history.len()
    }

    /// The channels that are sampled: the specification's, and then the added ones.
    pub(super) fn channels(&self, antenna: &Antenna) -> Vec<Channel> {
        let mut channels = antenna.channels();
        for &(beam, frequency) in &self.added {
            channels.extend(antenna.beams[beam].channels(beam, &[frequency]));
        }
        channels
    }

    /// Keeps the present layout, whose worst margin this is, if it is as good as the best.
    pub(super) fn keep_if_best(&mut self, margin_db: f64) {
        let best_db = self.best_margin_db.unwrap_or(margin_db);
        if margin_db >= best_db - AS_GOOD_DB {
            self.best = self.layout.clone();
        }
        self.best_margin_db = Some(best_db.max(margin_db));
    }

    /// Adapts the allowed error to how much of the predicted rise came true, and each cell's radius
    /// to the error that its own expansions made: eq. (26).
    pub(super) fn resize_trust_regions(
        &mut self,
        rise_db: f64,
        predicted_rise_db: f64,
        cell_errors: impl Iterator<Item = f64>,
    ) {
        let factor = model_error_factor(rise_db / predicted_rise_db.max(LEAST_PREDICTED_RISE_DB));
        self.model_error = (self.model_error * factor).min(FIRST_MODEL_ERROR);

        // An expansion's error grows as the square of the step, hence the square roots.
        let greatest_factor = GREATEST_RADIUS_FACTOR * factor.min(1.0).sqrt();
        for (radius, error) in self.radii.iter_mut().zip(cell_errors) {
            let ideal_factor = (self.model_error / error.max(LEAST_MEASURED_ERROR)).sqrt();
            *radius *= ideal_factor.clamp(LEAST_RADIUS_FACTOR, greatest_factor);
            *radius = radius.min(LARGEST_RADIUS);
        }
    }

    /// Ends an iteration that raised the score by `rise_db` and left this worst margin: sharpens the
    /// soft minimum, and decides whether to stop.
    pub(super) fn conclude_iteration(&mut self, rise_db: f64, margin_db: f64) {
        self.keep_if_best(margin_db);
        self.history.push(margin_db);

        let stalled = rise_db < STALL_DB && self.sharpness >= FINAL_SHARPNESS;
        self.stalls = if stalled { self.stalls + 1 } else { 0 };

        let sharpening = if rise_db < SLOW_RISE_DB { FAST_SHARPENING } else { SHARPENING };
        self.sharpness = (self.sharpness * sharpening).min(FINAL_SHARPNESS);

        self.stop = if self.model_error < LEAST_MODEL_ERROR {
            Some(Stop::NoStepAccepted)
        } else if self.stalls >= STALLS_TO_CONVERGE {
            Some(Stop::Converged)
        } else {
            None
        };
    }

    /// Sweeps the bands, and samples them where they are worst. If that adds any sample, an
    /// optimization that had stopped goes on.
    pub(super) fn sweep_bands(&mut self, problem: DesignProblem) {
        self.sweep_is_due = false;
        let Some(&margin_db) = self.history.last() else { return };
        let sampled = self.channels(problem.antenna);

        let sweep = band_sampling::Sweep::between(problem, &self.layout, &sampled);
        let mut minima = sweep.deepest_minima(margin_db);
        if self.stop.is_some() && margin_db >= 0.0 {
            // This is the last chance to keep a mask that holds at the samples from failing.
            minima.extend(sweep.violations());
        }
        self.sweeps_add_samples = !minima.is_empty();
        if minima.is_empty() {
            return;
        }

        let samples = minima.iter().map(|channel| (channel.beam, channel.carrier.frequency));
        self.added.extend(distinct(samples));
        self.reassess_best(problem, &self.channels(problem.antenna)[sampled.len()..]);

        self.stop = None;
        self.stalls = 0;
        self.model_error = self.model_error.max(REOPENED_MODEL_ERROR);
    }

    /// The best layout so far has to stand the `added` channels too.
    fn reassess_best(&mut self, problem: DesignProblem, added: &[Channel]) {
        if self.best == self.layout {
            // The next iteration begins by measuring this very layout.
            self.best_margin_db = None;
        } else if let Some(best_db) = self.best_margin_db {
            let margins = band_sampling::channel_margins(problem, &self.best, added);
            let margins_db = margins.iter().map(|margin| margin.margin_db);
            self.best_margin_db = Some(margins_db.fold(best_db, f64::min));
        }
    }
}

/// The factor on the allowed error, given the share of the predicted rise that came true. These are
/// the usual rules of a trust region: grow after a good prediction, and shrink after a poor one.
fn model_error_factor(agreement: f64) -> f64 {
    match agreement {
        0.75.. => 1.2,
        0.45.. => 1.0,
        0.1.. => 0.6,
        _ => 0.35,
    }
}
