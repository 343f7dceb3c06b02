//! What the refinement on the whole panel carries from step to step, and the rules that adapt it.

use crate::antenna::Antenna;
use crate::coverage::{Channel, carriers};
use crate::math::distinct;
use crate::media::Frequency;
use crate::panel::Layout;
use crate::synthesis::Stop;
use serde::{Deserialize, Serialize};

// These are empirical. They were chosen on the layouts of tests/data/panels, and are held by the designs
// that docs/validation.md lists as refined.
/// The first trust radius and the largest, as the most that one size may change its cell's field. The
/// model's error grows as its square, and each step costs a solve at every sample.
const FIRST_RADIUS: f64 = 0.4;
const LARGEST_RADIUS: f64 = 0.7;
/// If no step helps even at this radius, the solver's own error is what is left.
const LEAST_RADIUS: f64 = 0.03;

/// The soft minimum's first and final sharpness, per dB, and its factor after each step.
const FIRST_SHARPNESS: f64 = 6.0;
const FINAL_SHARPNESS: f64 = 25.0;
const SHARPENING: f64 = 1.25;

/// The defect alone corrects the local model while this share of the predicted rise comes true.
const GOOD_DEFECT: f64 = 0.6;

/// The mask counts as met with this much to spare at the probes, which covers the error of a search's
/// solves and the pattern between the probes.
pub const RESERVE_DB: f64 = 0.05;
/// From there the steps go on, since margin is yield, until they reach this.
const AMPLE_DB: f64 = 0.25;
/// They end sooner if one adds less than this.
const SLOW_RISE_DB: f64 = 0.05;
/// A step that solves more cells than these, counting each sample, takes minutes. It must add more in
/// proportion, and less margin is ample.
const CELLS_IN_A_CHEAP_STEP: f64 = 15_000.0;

/// The most that one verdict which fails adds to those two margins. What it misses by may be that of a null,
/// which counts for less.
const MOST_SHORTFALL_DB: f64 = 0.2;

/// A rise smaller than this is no progress, and so many of those in a row are convergence.
const STALL_DB: f64 = 0.01;
const STALLS_TO_CONVERGE: usize = 3;

/// The bands are swept after every so many steps, and at the end.
pub const SWEEP_INTERVAL: usize = 4;

/// A beam's index, and a frequency in one of its bands.
pub type Sample = (usize, Frequency);

/// What corrects the local model.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Correction {
    /// The difference of the whole panel's far field from the local one, as a constant.
    Defect,
    /// That, and the whole panel's slopes.
    Gradient,
}

/// Which solves of the whole panel give that field.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Fidelity {
    /// The cheap ones of a search.
    Coarse,
    /// Those of a verdict, where the cheap ones do not apply or have misled.
    Full,
}

/// How good a solved layout is.
#[derive(Clone, Copy)]
pub struct Standing {
    /// What the steps raise.
    pub score_db: f64,
    /// The worst margin at any probe.
    pub margin_db: f64,
    /// The worst of the margins as they count.
    pub counted_db: f64,
}

/// One step, as it was predicted and as it turned out.
pub struct Step {
    /// The layout that it leads to.
    pub layout: Layout,
    /// The one that it left.
    pub before: Standing,
    /// The score that the model expected.
    pub predicted_db: f64,
    /// What the solves found, unless they failed.
    pub after: Option<Standing>,
}

impl Step {
    /// What it adds to the score.
    pub fn rise_db(&self) -> f64 {
        self.after.map_or(f64::NEG_INFINITY, |after| after.score_db - self.before.score_db)
    }
}

/// All that the refinement needs to go on exactly as if it had never stopped. checkpoint.json stores it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Refinement {
    /// The layout that it began from, on which the basis of its search is trained. Every layout here is on
    /// the grid of manufacture.
    pub start: Layout,
    /// The layout that the next step starts from.
    pub layout: Layout,
    /// The layout with the best margin so far.
    pub best: Layout,
    /// That margin, once it is known at all the samples.
    pub best_margin_db: Option<f64>,
    /// A layout whose verdict failed, with that verdict's margin. No worse one may be the result.
    pub verified: Option<(Layout, f64)>,
    /// How much more margin the steps must leave, since verdicts have found less than they did.
    pub shortfall_db: f64,
    /// The worst margin at the samples: of the start, and then after each step.
    pub history: Vec<f64>,
    /// The trust radius.
    pub radius: f64,
    /// The soft minimum's sharpness, per dB.
    pub sharpness: f64,
    /// What corrects the model for the next step.
    pub correction: Correction,
    /// The steps that had the defect alone.
    pub defect_steps: usize,
    /// Which solves give the fields.
    pub fidelity: Fidelity,
    /// The samples at which a band was found to dip.
    pub added: Vec<Sample>,
    /// Whether the bands are to be swept before anything else.
    pub sweep_is_due: bool,
    /// Steps in a row without progress.
    stalls: usize,
    /// Why it is over, if it is for any reason but its allowance.
    pub stop: Option<Stop>,
}

impl Refinement {
    /// Before the first step.
    pub fn new(start: Layout) -> Self {
        Self {
            layout: start.clone(),
            best: start.clone(),
            start,
            best_margin_db: None,
            verified: None,
            shortfall_db: 0.0,
            history: Vec::new(),
            radius: FIRST_RADIUS,
            sharpness: FIRST_SHARPNESS,
            correction: Correction::Defect,
            defect_steps: 0,
            fidelity: Fidelity::Coarse,
            added: Vec::new(),
            sweep_is_due: false,
            stalls: 0,
            stop: None,
        }
    }

    /// The steps taken so far, whether or not they were accepted.
    pub fn steps(&self) -> usize {
        self.history.len().saturating_sub(1)
    }

    /// How many times dearer a step is than a cheap one, or 1.
    fn dearness(&self, antenna: &Antenna) -> f64 {
        let cells = self.layout.len() * carriers(&self.channels(antenna)).len();
        (cells as f64 / CELLS_IN_A_CHEAP_STEP).max(1.0)
    }

    /// The margin at which the steps end.
    pub(super) fn ample_db(&self, antenna: &Antenna) -> f64 {
        (AMPLE_DB / self.dearness(antenna)).max(2.0 * RESERVE_DB)
    }

    /// The channels that are sampled, by beam and rising frequency.
    pub(super) fn channels(&self, antenna: &Antenna) -> Vec<Channel> {
        antenna.sampled_channels_with(&self.added)
    }

    /// Takes note of how the present layout stands, which may be good enough as it is.
    pub(super) fn measure(&mut self, standing: Standing, antenna: &Antenna) {
        if self.history.is_empty() {
            self.history.push(standing.margin_db);
            if antenna.has_limits() && standing.counted_db >= self.ample_db(antenna) {
                self.stop = Some(Stop::MaskMet);
                self.sweep_is_due = true;
            }
        }
        if self.best_margin_db.is_none_or(|best_db| standing.margin_db > best_db) {
            self.best = self.layout.clone();
            self.best_margin_db = Some(standing.margin_db);
        }
    }

    /// Accepts a `step` if it raised the score, adapts to how it went, and decides whether to stop.
    pub(super) fn conclude(&mut self, step: Step, antenna: &Antenna) {
        let rise_db = step.rise_db();
        let agreement = rise_db / (step.predicted_db - step.before.score_db).max(f64::MIN_POSITIVE);
        let standing = step.after.filter(|_| rise_db > 0.0).unwrap_or(step.before);
        if rise_db > 0.0 {
            self.layout = step.layout;
            self.measure(standing, antenna);
        }
        self.history.push(standing.margin_db);

        self.radius = (self.radius * radius_factor(agreement)).min(LARGEST_RADIUS);
        if rise_db > 0.0 {
            self.stalls = if rise_db < STALL_DB { self.stalls + 1 } else { 0 };
        }
        self.sharpness = (self.sharpness * SHARPENING).min(FINAL_SHARPNESS);
        if self.correction == Correction::Defect {
            self.defect_steps += 1;
            if agreement < GOOD_DEFECT || needs_gradient(antenna) {
                self.correction = Correction::Gradient;
            }
        }

        let spare_db = standing.counted_db - self.shortfall_db;
        let is_met = antenna.has_limits() && spare_db >= RESERVE_DB;
        let slow_db = SLOW_RISE_DB * self.dearness(antenna);
        let is_slow = standing.counted_db - step.before.counted_db < slow_db;
        self.stop = if is_met && (is_slow || spare_db >= self.ample_db(antenna)) {
            Some(Stop::MaskMet)
        } else if self.radius < LEAST_RADIUS {
            Some(Stop::NoStepAccepted)
        } else if self.stalls >= STALLS_TO_CONVERGE {
            Some(Stop::Converged)
        } else {
            None
        };
        self.sweep_is_due = self.stop.is_some() || self.steps().is_multiple_of(SWEEP_INTERVAL);
    }

    /// Goes on with some more `samples`. The next model measures the present layout there, and no other
    /// layout's margin is known at them all.
    pub(super) fn reopen(&mut self, samples: Vec<Sample>) {
        self.added = distinct(self.added.iter().copied().chain(samples));
        self.best_margin_db = None;
        self.stop = None;
        self.stalls = 0;
        self.radius = self.radius.max(FIRST_RADIUS / 2.0);
    }

    /// Goes on from the best layout, whose verdict found this negative margin where the steps saw none.
    /// They now leave that much more, and sample its `worst` frequency. If they have been misled before,
    /// they take their fields from full solves too.
    pub(super) fn learn_from_verdict(&mut self, margin_db: f64, worst: Vec<Sample>) {
        if self.shortfall_db > 0.0 {
            self.fidelity = Fidelity::Full;
        }
        self.shortfall_db += (-margin_db).min(MOST_SHORTFALL_DB);
        if self.verified.as_ref().is_none_or(|&(_, verified_db)| margin_db > verified_db) {
            self.verified = Some((self.best.clone(), margin_db));
        }

        self.layout = self.best.clone();
        self.reopen(worst);
    }
}

/// Local slopes know nothing of how a cell depolarizes its neighbours, so with a limit on XPD the defect
/// alone serves for one step only.
pub fn needs_gradient(antenna: &Antenna) -> bool {
    antenna.zones().any(|zone| zone.limits.min_xpd_db.is_some())
}

/// The factor on the trust radius, given the share of the predicted rise that came true.
fn radius_factor(agreement: f64) -> f64 {
    match agreement {
        0.75.. => 1.25,
        0.5.. => 1.0,
        0.1.. => 0.7,
        _ => 0.5,
    }
}
