//! Direct optimization of every size, on the worst margin over all zones and channels.
//!
//! Each iteration climbs on local models within a trust region of each cell's own, then solves the
//! new layout in full wave. Each cell then takes its old sizes or its new ones, whichever serves
//! better. That mixture is known exactly too, and is accepted only if its true score has risen.

use super::surrogate::{Models, Reach, Surrogate};
use super::{DesignProblem, dips};
use crate::cell::largest_entry;
use crate::coverage::Channel;
use crate::media::Frequency;
use crate::panel::Layout;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// The first trust region and the largest, in radians of phase for each size.
const FIRST_RADIUS: f64 = 0.5;
const LARGEST_RADIUS: f64 = 1.4;
/// The price of a full step, in dB for each unit of model error aimed at.
const STEP_PRICE: f64 = 3.0;
/// The soft minimum's first and final sharpness, per dB.
const BLUNTEST: f64 = 2.0;
const SHARPEST: f64 = 20.0;
/// The error of the local models that the trust regions first aim at, and the least.
const FIRST_MODEL_ERROR: f64 = 0.1;
const LEAST_MODEL_ERROR: f64 = 0.001;
/// A rise smaller than this, in dB, is no progress.
const STALL_DB: f64 = 0.015;
/// The band is swept for dips after this many iterations, and again after each few more.
const FIRST_SWEEP: usize = 5;
const SWEEP_EVERY: usize = 4;
/// A later layout, which is smoother and better guarded, may fall this far short of the best margin
/// and still replace it.
const AS_GOOD_DB: f64 = 0.01;

/// Why the optimization stopped.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stop {
    /// The margin no longer rises.
    Converged,
    /// No step, however short, raises the true margin.
    NoStepAccepted,
    /// The iterations are used up.
    IterationLimit,
}

impl std::fmt::Display for Stop {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Converged => "the margin no longer rises",
            Self::NoStepAccepted => "no step raises the full-wave margin",
            Self::IterationLimit => {
                "the limit on iterations is reached; --resume with more --iterations goes on"
            }
        })
    }
}

/// All that the optimization needs to go on exactly as if it had never stopped.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct State {
    /// The layout that the next iteration starts from.
    pub layout: Layout,
    /// The layout with the best margin so far. The score that is raised is a smoothed one, so this
    /// may be an earlier layout.
    pub best: Layout,
    /// That margin, once it is known.
    pub best_db: Option<f64>,
    /// Each cell's trust region, in radians.
    pub radii: Vec<f64>,
    /// The soft minimum's sharpness, per dB. A blunt one lets all samples pull while there is far to go.
    pub sharpness: f64,
    /// The error that the trust regions aim at.
    pub model_error: f64,
    /// Beams and frequencies at which the band dipped, and which are now samples.
    pub added: Vec<(usize, Frequency)>,
    /// The worst full-wave margin at the samples, after each iteration.
    pub history: Vec<f64>,
    /// Whether the last sweep found dips. If not, the next waits for the end.
    pub dipping: bool,
    /// Whether the band is due to be swept for dips.
    pub unswept: bool,
    /// Iterations in a row without progress.
    pub stalls: usize,
    /// Why it is over, if it is for any reason but the limit on iterations.
    pub stop: Option<Stop>,
}

impl State {
    /// Before the first iteration.
    pub fn new(layout: Layout) -> Self {
        let radii = vec![FIRST_RADIUS; layout.len()];
        Self {
            best: layout.clone(),
            best_db: None,
            sharpness: BLUNTEST,
            dipping: true,
            layout,
            radii,
            model_error: FIRST_MODEL_ERROR,
            added: Vec::new(),
            history: Vec::new(),
            unswept: false,
            stalls: 0,
            stop: None,
        }
    }

    /// The specification's channels and the added ones.
    pub fn channels(&self, problem: DesignProblem) -> Vec<Channel> {
        let added = self.added.iter().flat_map(|&(beam, frequency)| {
            problem.antenna.beams[beam].channels(beam, &[frequency])
        });
        problem.antenna.channels().into_iter().chain(added).collect()
    }

    fn reach(&self, problem: DesignProblem, models: &Models) -> Reach {
        let parameters = problem.antenna.cell.parameters();
        // Far from resonance a size turns the phase slowly, but its slope still changes.
        let least_sensitivity = 15.0 / problem.antenna.aperture.lattice.cell_area_mm2().sqrt();
        let range = |cell: usize, i: usize| {
            let sensitivity =
                models[cell].iter().map(|model| model.sensitivity(i)).fold(0.0, f64::max);
            let (radius, [least, most]) =
                (self.radii[cell] / (sensitivity + least_sensitivity), parameters[i].bounds);
            let [low, high] = [-radius, radius].map(|step| {
                (self.layout[cell][i] + step).clamp(least, most) - self.layout[cell][i]
            });
            [(low + high) / 2.0, (high - low) / 2.0]
        };
        Reach(
            (0..models.len())
                .flat_map(|cell| (0..parameters.len()).map(move |i| (cell, i)))
                .map(|(cell, i)| range(cell, i))
                .collect(),
        )
    }

    fn iterate(&mut self, problem: DesignProblem, surrogate: &Surrogate, models: &mut Models) {
        let (sharpness, parameters) = (self.sharpness, problem.antenna.cell.parameters());
        let sizes = self.layout.concat();
        let before = surrogate.score(sharpness, &sizes, |cell, case| models[cell][case].s);
        self.record(before.worst_db);
        let steps = surrogate.best_steps(
            models,
            &sizes,
            &self.reach(problem, models),
            sharpness,
            STEP_PRICE * self.model_error,
            problem.progress,
        );
        let promised = surrogate.slope(models, &sizes, &steps, sharpness).soft_db - before.soft_db;
        let steps: Vec<&[f64]> = steps.chunks(parameters.len()).collect();
        let mut layout = self.layout.clone();
        for (values, steps) in layout.iter_mut().zip(&steps) {
            for ((value, step), parameter) in values.iter_mut().zip(*steps).zip(&parameters) {
                *value = (*value + step).clamp(parameter.bounds[0], parameter.bounds[1]);
            }
        }
        let fresh = surrogate.refresh(problem, &layout);
        // For each cell: how far the truth is from its model, and how far staying put would be.
        let misses = |cell: usize| {
            let cases = models[cell]
                .iter()
                .zip(&fresh[cell])
                .map(|(old, new)| (old.s, old.stepped(steps[cell]).s, new.s));
            cases.fold([0.0_f64; 2], |[went, stayed], (old, predicted, new)| {
                [
                    went.max(largest_entry(&(new - predicted))),
                    stayed.max(largest_entry(&(old - predicted))),
                ]
            })
        };
        let misses: Vec<[f64; 2]> = (0..layout.len()).into_par_iter().map(misses).collect();
        let picks = misses
            .iter()
            .map(|&[went, stayed]| usize::from(went <= stayed.max(self.model_error)))
            .collect();
        let (after, picks) =
            surrogate.best_mixture([(&self.layout, models), (&layout, &fresh)], picks, sharpness);
        let rise = after.soft_db - before.soft_db;
        for (cell, (values, fresh)) in layout.into_iter().zip(fresh).enumerate() {
            if rise > 0.0 && picks[cell] == 1 {
                (self.layout[cell], models[cell]) = (values, fresh);
            }
        }
        let growth = match rise / promised.max(1e-12) {
            0.75.. => 1.2,
            0.45.. => 1.0,
            0.1.. => 0.6,
            _ => 0.35,
        };
        self.model_error = (self.model_error * growth).min(FIRST_MODEL_ERROR);
        // A model's error grows as the square of the step.
        for (radius, [went, _]) in self.radii.iter_mut().zip(misses) {
            *radius = (*radius
                * (self.model_error / went.max(1e-9))
                    .sqrt()
                    .clamp(0.3, 1.3 * growth.min(1.0).sqrt()))
            .min(LARGEST_RADIUS);
        }
        let worst_db = if rise > 0.0 { after.worst_db } else { before.worst_db };
        self.record(worst_db);
        self.history.push(worst_db);
        self.sharpness = (sharpness * if rise < 4.0 * STALL_DB { 2.0 } else { 1.35 }).min(SHARPEST);
        self.stalls = if rise < STALL_DB && sharpness >= SHARPEST { self.stalls + 1 } else { 0 };
        self.stop = if self.model_error < LEAST_MODEL_ERROR {
            Some(Stop::NoStepAccepted)
        } else {
            (self.stalls >= 2).then_some(Stop::Converged)
        };
    }

    /// Records the present layout's margin, and keeps the layout if it is as good as the best.
    fn record(&mut self, worst_db: f64) {
        let best_db = self.best_db.unwrap_or(worst_db);
        if worst_db >= best_db - AS_GOOD_DB {
            self.best = self.layout.clone();
        }
        self.best_db = Some(best_db.max(worst_db));
    }

    /// Sweeps the bands and adds samples where they dip. Returns whether they do.
    fn add_dips(&mut self, problem: DesignProblem) -> bool {
        let (sampled, Some(&worst_db)) = (self.channels(problem), self.history.last()) else {
            return false;
        };
        let dips = dips::find(problem, &self.layout, &sampled, worst_db, self.stop.is_some());
        self.dipping = !dips.is_empty();
        if !self.dipping {
            return false;
        }
        self.added.extend(dips);
        // The best layout so far has to stand the new samples too.
        self.best_db = self.best_db.filter(|_| self.best != self.layout).map(|best_db| {
            let margins =
                dips::margins(problem, &self.best, &self.channels(problem)[sampled.len()..]);
            margins.iter().map(|margin| margin.1).fold(best_db, f64::min)
        });
        true
    }
}

/// Iterates until the margin stops rising or `iterations` are done in all, and says which.
/// `keep` is given the state after each iteration.
pub fn optimize<E>(
    problem: DesignProblem,
    state: &mut State,
    iterations: usize,
    keep: impl Fn(&State) -> Result<(), E>,
) -> Result<Stop, E> {
    let (cells, mut models) = (state.layout.len(), vec![Vec::new(); state.layout.len()]);
    while state.history.len() < iterations {
        if std::mem::take(&mut state.unswept) && state.add_dips(problem) {
            (state.stop, state.stalls) = (None, 0);
            state.model_error = state.model_error.max(10.0 * LEAST_MODEL_ERROR);
        }
        if state.stop.is_some() {
            break;
        }
        let sweep_at = FIRST_SWEEP
            + (state.history.len() + 1).saturating_sub(FIRST_SWEEP).next_multiple_of(SWEEP_EVERY);
        let last = sweep_at.min(iterations);
        problem.progress.stage("Optimizing every size", (last - state.history.len() + 1) * cells);
        let surrogate = Surrogate::new(problem, &state.channels(problem));
        surrogate.complete(problem, &state.layout, &mut models);
        while state.stop.is_none() && state.history.len() < last {
            state.iterate(problem, &surrogate, &mut models);
            state.unswept =
                state.stop.is_some() || (state.dipping && state.history.len() == sweep_at);
            keep(state)?;
        }
    }
    Ok(state.stop.unwrap_or(Stop::IterationLimit))
}
