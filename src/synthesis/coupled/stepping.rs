//! The steps of the refinement, on one set of samples.

use super::Halted;
use super::model::CorrectedModel;
use super::solving::{Solvers, solves_of};
use super::state::{Correction, RESERVE_DB, Refinement, Sample, Step};
use super::sweep::Band;
use crate::math::distinct;
use crate::media::Frequency;
use crate::panel::{Illumination, Layout, Starts, Unsolved};
use crate::progress::Uncounted;
use crate::radiation::CoAndCross;
use crate::synthesis::direct::{StepProblem, Surrogate, stepped_layout};
use crate::synthesis::masks::ChannelMask;
use crate::synthesis::rounding::round_to_grid;
use crate::synthesis::{Allowance, DesignProblem, Stop};
use nalgebra::Vector3;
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

/// How long things take, as far as is known.
#[derive(Clone, Copy)]
struct Pace {
    step: Duration,
    /// The verdict, and all that follows it.
    closing: Duration,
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

    /// Steps until there is a reason to stop, which it gives, or until a sweep adds samples. `keep` is
    /// given the state whenever it has changed.
    pub fn run<E>(
        &self,
        state: &mut Refinement,
        keep: &impl Fn(&Refinement) -> Result<(), E>,
    ) -> Result<Option<Stop>, Halted<E>> {
        let has_limits = self.problem.antenna.has_limits();
        let is_spent = |state: &Refinement| state.steps() >= self.allowance.iterations;
        if !state.sweep_is_due && !state.history.is_empty() && state.best_margin_db.is_some() {
            // A design that was resumed at its end needs no model.
            if let Some(stop) = state.stop.or(is_spent(state).then_some(Stop::IterationLimit)) {
                return Ok(Some(stop));
            }
        }
        if !self.allowance.has_time_for(Duration::ZERO) {
            return Ok(Some(Stop::TimeLimit));
        }

        let started = Instant::now();
        self.announce("Solving the whole panel to refine it");
        let mut model = self.model(&state.layout, state.correction)?;
        let mut pace = self.pace(&model, started);
        state.measure(model.standing(state.sharpness), has_limits);
        keep(state).map_err(Halted::Unkept)?;

        loop {
            let has_time = self.allowance.has_time_for(pace.step + pace.closing);
            if state.sweep_is_due && has_time {
                let dips = self.dips(state, &model)?;
                state.sweep_is_due = false;
                let adds_samples = !dips.is_empty();
                if adds_samples {
                    state.reopen(dips);
                }
                keep(state).map_err(Halted::Unkept)?;
                if adds_samples {
                    return Ok(None);
                }
                continue;
            }

            let limit = if is_spent(state) {
                Some(Stop::IterationLimit)
            } else {
                (!has_time).then_some(Stop::TimeLimit)
            };
            if let Some(stop) = state.stop.or(limit) {
                return Ok(Some(stop));
            }

            let started = Instant::now();
            if model.correction != state.correction && self.solvers.search.is_some() {
                self.announce("Finding the whole panel's slopes");
                model = self.model(&state.layout, state.correction)?;
            } else {
                self.announce(&self.headline(state, pace));
                model = self.step(state, model);
                keep(state).map_err(Halted::Unkept)?;
            }
            pace = self.pace(&model, started);
        }
    }

    fn model(
        &self,
        layout: &Layout,
        correction: Correction,
    ) -> Result<CorrectedModel<'_>, Unsolved> {
        CorrectedModel::new(self.problem, self.solvers, &self.surrogate, layout, correction)
    }

    /// Takes one step from a `model` of the state's layout, and gives that of the layout after it.
    fn step<'s>(&'s self, state: &mut Refinement, model: CorrectedModel<'s>) -> CorrectedModel<'s> {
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

        // Local slopes know nothing of how a cell depolarizes its neighbours, so with a limit on XPD
        // the defect alone serves for one step only.
        let limits_xpd = antenna.zones().any(|zone| zone.limits.min_xpd_db.is_some());
        let correction = if limits_xpd { Correction::Gradient } else { state.correction };

        // A layout that cannot be solved, as where unlike neighbours touch, is a step too far.
        let next = self.model(&layout, correction).ok();
        let step = Step {
            layout,
            before: model.standing(sharpness),
            predicted_db: predict(&rounded).value_db,
            after: next.as_ref().map(|next| next.standing(sharpness)),
        };
        //LAB eprintln!("  {:?} r {:.2} s {:.0} score {:.3} -> {:.3} (pred {:.3}) margin {:.2} counted {:.3} {}", state.correction, state.radius, sharpness, step.before.score_db, step.after.unwrap().score_db, step.predicted_db, step.after.unwrap().margin_db, step.after.unwrap().counted_db, super::lab::figures(&next.as_ref().unwrap().corrections.fields));
        let accepted = next.filter(|_| step.rise_db() > 0.0);

        state.conclude(step, antenna.has_limits());
        if limits_xpd {
            state.correction = Correction::Gradient;
        }
        accepted.unwrap_or(model)
    }

    /// The frequencies at which a `model`'s layout is worse than at its samples.
    fn dips(&self, state: &Refinement, model: &CorrectedModel) -> Result<Vec<Sample>, Unsolved> {
        let antenna = self.problem.antenna;
        let masks = &self.surrogate.objective.masks;
        let sampled_db = model.standing(state.sharpness).counted_db;

        // A mask that holds at the samples must not be left to fail between them.
        let ends_met = state.stop.is_some() && sampled_db >= 0.0;
        let unsafe_db = if ends_met { sampled_db.min(RESERVE_DB) / 2.0 } else { f64::NEG_INFINITY };
        let threshold_db = (sampled_db - LEAST_DEPTH_DB).max(unsafe_db);

        let mut dips = Vec::new();
        for (etch_mm, by_frequency) in solves_of(&self.surrogate) {
            let etched = antenna.etched(&state.layout, || etch_mm);
            for (index, beam) in antenna.beams.iter().enumerate() {
                for &[low, high] in &beam.bands {
                    let is_own = |&mask: &usize| {
                        let channel = masks[mask].channel;
                        channel.beam == index && (low..=high).contains(&channel.carrier.frequency)
                    };
                    let own = by_frequency
                        .iter()
                        .map(|all| all.iter().copied().filter(is_own).collect::<Vec<usize>>());
                    let samples: Vec<Vec<usize>> = own.filter(|own| !own.is_empty()).collect();

                    let minima = self.sweep_band(&etched, &samples, &model.corrections.fields)?;
                    let deep = minima.into_iter().filter(|own| own.margin_db < threshold_db);
                    dips.extend(deep.map(|own| (index, Frequency::from_ghz(own.ghz))));
                }
            }
        }
        Ok(distinct(dips))
    }

    /// Sweeps one band of one beam, from the masks at each of its `samples` and the `fields` of all masks.
    fn sweep_band(
        &self,
        layout: &Layout,
        samples: &[Vec<usize>],
        fields: &[Vec<CoAndCross>],
    ) -> Result<Vec<super::sweep::Level>, Unsolved> {
        let DesignProblem { antenna, progress, .. } = self.problem;
        let masks = &self.surrogate.objective.masks;
        let [first, _, ..] = samples else { return Ok(Vec::new()) };
        let mask = &masks[first[0]];
        let carrier = mask.channel.carrier;

        let of_sample = |own: &Vec<usize>| {
            (
                masks[own[0]].channel.carrier.frequency.ghz(),
                own.iter().flat_map(|&mask| fields[mask].clone()).collect(),
            )
        };
        let margins_db = |fields: &[CoAndCross]| {
            let by_polarization = fields.chunks(mask.points.len().max(1));
            by_polarization
                .flat_map(|own| mask.margins(own))
                .map(|margin| margin.counted_db)
                .collect()
        };
        let path_mm = antenna.feeds[carrier.feed].path_mm(Vector3::zeros(), carrier.frequency);
        let band = Band {
            solved: samples.iter().map(of_sample).collect(),
            radians_per_ghz: path_mm * Frequency::from_ghz(1.0).wavenumber(),
            margins_db: &margins_db,
        };

        let beam = mask.channel.beam;
        band.minima(|ghz| {
            progress.stage(&format!("Checking the band at {ghz} GHz"), layout.len());
            let channels = antenna.beams[beam].channels(beam, &[Frequency::from_ghz(ghz)]);
            let illuminations: Vec<Illumination> =
                channels.iter().map(|&own| antenna.illumination(own)).collect();
            let solved =
                self.solvers.solve(self.problem, layout, &illuminations, &mut Starts::default())?;

            let at_probes = |(&channel, field)| {
                ChannelMask::on_whole_panel(antenna, channel).propagator.fields(field)
            };
            Ok(channels.iter().zip(&solved.fields).flat_map(at_probes).collect())
        })
    }

    /// The pace, from a `model` whose making `started` then.
    fn pace(&self, model: &CorrectedModel, started: Instant) -> Pace {
        let DesignProblem { antenna, fabrication, .. } = self.problem;
        let swept =
            Frequency::rising(antenna.swept_channels().iter().map(|own| own.carrier.frequency));
        let layouts = if fabrication.etch_mm > 0.0 { 3 } else { 1 };

        // The report takes about as long as one more frequency.
        let closing = model.corrections.verdict_time * (layouts * swept.len() as u32 + 1);
        Pace { step: started.elapsed(), closing }
    }

    /// What the user is shown during a step.
    fn headline(&self, state: &Refinement, pace: Pace) -> String {
        let steps_left = self.allowance.iterations.saturating_sub(state.steps());
        let by_steps = pace
            .step
            .saturating_mul(u32::try_from(steps_left).unwrap_or(u32::MAX))
            .saturating_add(pace.closing);
        let left = self.allowance.time_left().map_or(by_steps, |left| left.min(by_steps));

        let margin_db = state.best_margin_db.filter(|_| self.problem.antenna.has_limits());
        let best = margin_db.map(|own| format!("best margin {own:+.2} dB, ")).unwrap_or_default();
        format!(
            "Whole-panel step {}: {best}up to {} min left",
            state.steps() + 1,
            left.as_secs().div_ceil(60)
        )
    }

    /// Begins a stage that solves at every sample.
    fn announce(&self, name: &str) {
        let solves: usize = solves_of(&self.surrogate).iter().map(|(_, own)| own.len()).sum();
        self.problem.progress.stage(name, solves * self.problem.antenna.aperture.sites.len());
    }
}
