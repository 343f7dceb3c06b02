//! The steps of the refinement, on one set of samples.

use super::Halted;
use super::bands::{Bands, Low, Unswept};
use super::model::CorrectedModel;
use super::pace::{Pace, expected_steps};
use super::solving::{Known, Solvers, solves_of};
use super::state::{Correction, RESERVE_DB, Refinement, Sample, Step, needs_gradient};
use super::sweep::Rigour;
use crate::antenna::Antenna;
use crate::math::distinct;
use crate::panel::{Layout, Obstacle, Unsolved};
use crate::progress::Uncounted;
use crate::synthesis::direct::{StepProblem, Surrogate, stepped_layout};
use crate::synthesis::rounding::round_to_grid;
use crate::synthesis::{Allowance, DesignProblem, Stop};
use std::time::{Duration, Instant};

/// The penalty if every size takes its longest step, in dB for each unit of the trust radius. It keeps
/// still the sizes that would gain less than the model's error may lose.
const STEP_PENALTY_DB: f64 = 1.0;

/// A frequency this far below the worst sample becomes a sample too. A shallower dip is not worth a solve
/// in every step, unless it breaks the mask.
const LEAST_DEPTH_DB: f64 = 0.1;

/// A refinement at work.
pub struct Stepping<'a> {
    problem: DesignProblem<'a>,
    solvers: Solvers<'a>,
    allowance: Allowance,
    surrogate: Surrogate,
}

/// How the steps on one set of samples end.
pub enum Ending {
    /// A sweep has added samples, on which they go on. It holds what need not be solved again.
    Reopened(Known),
    /// They are over.
    Stopped {
        /// Why.
        stop: Stop,
        /// The frequencies that the best layout's verdict must add to its own, unless there was no time to look.
        lows: Option<Vec<Sample>>,
    },
}

impl<'a> Stepping<'a> {
    /// On the samples that a refinement has now.
    pub fn new(
        problem: DesignProblem<'a>,
        solvers: Solvers<'a>,
        allowance: Allowance,
        state: &Refinement,
    ) -> Self {
        let surrogate = Surrogate::on_whole_panel(problem, &state.channels(problem.antenna));
        Self { problem, solvers, allowance, surrogate }
    }

    /// Steps until there is a reason to stop, or until a sweep adds samples. `keep` is given the state
    /// whenever it has changed. Some of the present layout's solves may be `known`.
    pub fn run<E>(
        &self,
        state: &mut Refinement,
        known: Known,
        keep: &impl Fn(&Refinement) -> Result<(), E>,
    ) -> Result<Ending, Halted<E>> {
        let keep = |state: &Refinement| keep(state).map_err(Halted::Unkept);
        if !self.allowance.has_time_for(Duration::ZERO) {
            return Ok(Ending::Stopped { stop: state.stop.unwrap_or(Stop::TimeLimit), lows: None });
        }

        // A design that is resumed at its end needs no slopes.
        let started = Instant::now();
        let is_over = self.reason_to_stop(state, true).is_some();
        self.announce("Solving the panel's samples");
        let correction = if is_over { Correction::Defect } else { state.correction };
        let Self { problem, solvers, .. } = *self;
        let mut model = CorrectedModel::new(
            problem,
            solvers,
            &self.surrogate,
            &state.layout,
            correction,
            known,
        )?;
        let mut pace = self.pace(&model, started);
        state.measure(model.standing(state.sharpness), self.problem.antenna);
        keep(state)?;

        // The lows of the present layout, once it has been swept.
        let mut swept: Option<Vec<Low>> = None;
        // What the last step added to the margin.
        let mut rise_db = None;
        let stop = loop {
            let has_time = self.allowance.has_time_for(pace.step + pace.closing());
            if state.sweep_is_due && has_time {
                // A sweep on the way only steers, and need not be borne out.
                let rigour = if state.stop.is_some() { Rigour::Checked } else { Rigour::Steering };
                let lows = self.sweep(&state.layout, &model, pace, rigour)?;
                let dips =
                    dips(state, problem.antenna, &model, lows.as_deref().unwrap_or_default());
                state.sweep_is_due = lows.is_none();
                swept = lows.filter(|_| rigour == Rigour::Checked);
                if !dips.is_empty() {
                    state.reopen(dips);
                    let serves = model.correction == state.correction || solvers.search.is_none();
                    let known = serves.then(|| Known::new(&self.surrogate, model.coupled));
                    return keep(state).map(|()| Ending::Reopened(known.unwrap_or_default()));
                }
                keep(state)?;
            }
            if let Some(stop) = self.reason_to_stop(state, has_time && !state.sweep_is_due) {
                break stop;
            }

            let started = Instant::now();
            if model.correction != state.correction && self.solvers.search.is_some() {
                self.announce("Finding the panel's slopes");
                model = self.model(&state.layout, state.correction)?;
            } else {
                let before_db = model.standing(state.sharpness).counted_db;
                self.announce(&self.headline(state, pace, expected_steps(before_db, rise_db)));
                model = self.step(state, model)?;
                let added_db = model.standing(state.sharpness).counted_db - before_db;
                rise_db = Some(added_db).filter(|&own| own > 0.0).or(rise_db);
                swept = None;
                keep(state)?;
            }
            pace = self.pace(&model, started);
        };
        Ok(Ending::Stopped { stop, lows: self.lows_of_best(state, model, swept, pace)? })
    }

    fn reason_to_stop(&self, state: &Refinement, has_time: bool) -> Option<Stop> {
        let is_spent = state.steps() >= self.allowance.iterations;
        state
            .stop
            .or(is_spent.then_some(Stop::IterationLimit))
            .or((!has_time).then_some(Stop::TimeLimit))
    }

    fn model(
        &self,
        layout: &Layout,
        correction: Correction,
    ) -> Result<CorrectedModel<'_>, Unsolved> {
        CorrectedModel::new(
            self.problem,
            self.solvers,
            &self.surrogate,
            layout,
            correction,
            Known::default(),
        )
    }

    /// Takes one step from a `model` of the state's layout, and gives that of the layout after it.
    fn step<'s>(
        &'s self,
        state: &mut Refinement,
        model: CorrectedModel<'s>,
    ) -> Result<CorrectedModel<'s>, Unsolved> {
        let antenna = self.problem.antenna;
        let quietly = DesignProblem { progress: &Uncounted(self.problem.progress), ..self.problem };
        let sharpness = state.sharpness;

        let predict = |steps: &[f64]| model.predict(steps, sharpness);
        let ranges = model.step_ranges(self.problem, state.radius);
        let steps = StepProblem { cell_weights: &self.surrogate.cell_weights(), predict: &predict }
            .best_steps(&ranges, STEP_PENALTY_DB * state.radius, self.problem.progress);

        // Only a layout that can be made is solved, so no rounding is left to spoil the last.
        let layout = round_to_grid(
            quietly,
            &stepped_layout(&state.layout, &steps, &antenna.cell.parameters()),
        );
        let rounded: Vec<f64> =
            layout.iter().flatten().zip(&model.sizes).map(|(new, old)| new - old).collect();

        let next = match self.model(&layout, self.next_correction(state)) {
            Ok(next) => Some(next),
            // Where unlike neighbours touch, the step has only gone too far.
            Err(unsolved) if unsolved.obstacle == Obstacle::Layout => None,
            Err(unsolved) => return Err(unsolved),
        };
        let step = Step {
            layout,
            before: model.standing(sharpness),
            predicted_db: predict(&rounded).value_db,
            after: next.as_ref().map(|next| next.standing(sharpness)),
        };
        let accepted = next.filter(|_| step.rise_db() > 0.0);

        state.conclude(step, antenna);
        Ok(accepted.unwrap_or(model))
    }

    /// What the solves of the next step's layout are to give. Slopes cost as much as the solves do, so the
    /// last step has none.
    fn next_correction(&self, state: &Refinement) -> Correction {
        if state.steps() + 1 >= self.allowance.iterations {
            Correction::Defect
        } else if needs_gradient(self.problem.antenna) {
            Correction::Gradient
        } else {
            state.correction
        }
    }

    /// The least margin in each gap between the samples of a `layout`, unless the time runs out.
    fn sweep(
        &self,
        layout: &Layout,
        model: &CorrectedModel,
        pace: Pace,
        rigour: Rigour,
    ) -> Result<Option<Vec<Low>>, Unsolved> {
        let Self { problem, solvers, surrogate, allowance } = self;
        let has_time = || allowance.has_time_for(pace.verdict);
        match (Bands {
            problem: *problem,
            solvers: *solvers,
            surrogate,
            rigour,
            has_time: &has_time,
        })
        .lows(layout, &model.coupled.fields)
        {
            Ok(lows) => Ok(Some(lows)),
            Err(Unswept::OutOfTime) => Ok(None),
            Err(Unswept::Unsolved(unsolved)) => Err(unsolved),
        }
    }

    /// The frequencies that the best layout's verdict must add to its own. The `model`, and any lows that
    /// were `swept`, are of the present layout. The state is left as it is, so that a resume may go on from it.
    fn lows_of_best<'s>(
        &'s self,
        state: &Refinement,
        mut model: CorrectedModel<'s>,
        mut swept: Option<Vec<Low>>,
        pace: Pace,
    ) -> Result<Option<Vec<Sample>>, Unsolved> {
        if !self.problem.antenna.has_bands() {
            return Ok(Some(Vec::new()));
        }
        if state.best != state.layout {
            if !self.allowance.has_time_for(pace.verdict) {
                return Ok(None);
            }
            self.announce("Solving the best layout");
            model = self.model(&state.best, Correction::Defect)?;
            swept = None;
        }
        if swept.is_none() {
            swept = self.sweep(&state.best, &model, pace, Rigour::Checked)?;
        }

        // A verdict need see only the deepest, and any that may break the mask.
        let Some(mut lows) = swept else { return Ok(None) };
        let of_added = |&sample: &Sample| Low { sample, margin_db: model.margin_db_at(sample) };
        lows.extend(state.added.iter().map(of_added));

        let sampled_db = model.standing(state.sharpness).counted_db;
        let deepest_db = lows.iter().map(|low| low.margin_db).fold(sampled_db, f64::min);

        // Once a verdict has failed, the coarse solves are not trusted to tell which samples those are.
        let is_in_doubt = |low: &Low| state.verified.is_some() && state.added.contains(&low.sample);
        let matters = |low: &&Low| {
            low.margin_db <= deepest_db
                || (deepest_db >= 0.0 && low.margin_db < RESERVE_DB)
                || is_in_doubt(low)
        };
        Ok(Some(lows.iter().filter(matters).map(|low| low.sample).collect()))
    }

    /// The pace, from the time since the work that gave a `model` was `started`.
    fn pace(&self, model: &CorrectedModel, started: Instant) -> Pace {
        let etches = solves_of(&self.surrogate).len();
        let step = started.elapsed().div_f64(model.coupled.solved_share);
        Pace::new(self.problem, self.solvers, etches, model.coupled.solve_time, step)
    }

    /// What the user is shown during a step, if so many more are `expected`.
    fn headline(&self, state: &Refinement, pace: Pace, expected: usize) -> String {
        let by_steps = pace.time_for(expected.min(self.allowance.iterations - state.steps()));
        let left = self.allowance.time_left().map_or(by_steps, |left| left.min(by_steps));

        let margin_db = state.best_margin_db.filter(|_| self.problem.antenna.has_limits());
        let best = margin_db.map(|own| format!("best margin {own:+.2} dB, ")).unwrap_or_default();
        format!(
            "Whole-panel step {}: {best}about {} min left",
            state.steps() + 1,
            left.as_secs().div_ceil(60).max(1)
        )
    }

    /// Begins a stage that solves at every sample.
    fn announce(&self, name: &str) {
        let solves: usize =
            solves_of(&self.surrogate).iter().map(|own| own.by_frequency.len()).sum();
        self.problem.progress.stage(name, solves * self.problem.antenna.aperture.sites.len());
    }
}

/// Those of some `lows` that are worth a sample of their own.
fn dips(
    state: &Refinement,
    antenna: &Antenna,
    model: &CorrectedModel,
    lows: &[Low],
) -> Vec<Sample> {
    let sampled_db = model.standing(state.sharpness).counted_db;

    // A mask that holds at the samples must not be left to fail between them.
    let unsafe_db =
        if sampled_db >= 0.0 { sampled_db.min(RESERVE_DB) / 2.0 } else { f64::NEG_INFINITY };
    let mut threshold_db = (sampled_db - LEAST_DEPTH_DB).max(unsafe_db);

    // A refinement that is over is not taken up again for a dip that leaves margin enough.
    if state.stop == Some(Stop::MaskMet) {
        threshold_db = threshold_db.min(state.ample_db(antenna) / 2.0 + state.shortfall_db);
    }
    distinct(lows.iter().filter(|low| low.margin_db < threshold_db).map(|low| low.sample))
}
