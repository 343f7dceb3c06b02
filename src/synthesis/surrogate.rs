//! The whole antenna's margin as a function of small steps in every size.

use super::DesignProblem;
use super::descent::{Slope, climb};
use super::objective::Objective;
use super::smoothness::Smoothness;
use crate::cell::Matrix;
use crate::coverage::{Carrier, Channel, carriers};
use crate::panel::{
    CellExpansion, ExpandedIllumination, FieldGradient, Layout, PanelField, PanelResponse,
    SteppedPanel, matrix_gradients,
};
use crate::progress::{Progress, map_counted};
use rayon::prelude::*;

/// Evaluations of the local models in one iteration.
const EVALUATIONS: usize = 120;

/// For each cell, a model for each case.
pub type Models = Vec<Vec<CellExpansion>>;

/// The cases that each cell is solved for, and the masks that they serve.
pub struct Surrogate {
    /// A carrier, and a change in the length of every side.
    cases: Vec<(Carrier, f64)>,
    objective: Objective,
    smoothness: Smoothness,
    /// The case of each of the objective's targets.
    case_of: Vec<usize>,
}

/// How good a layout is.
pub struct Score {
    /// What the optimization raises.
    pub soft_db: f64,
    /// The worst margin at any sample.
    pub worst_db: f64,
    on_fields: Vec<FieldGradient>,
    price_slopes: Vec<f64>,
}

/// How far each size may move, as the middle and half width of its range of steps.
pub struct Reach(pub Vec<[f64; 2]>);

impl Surrogate {
    /// The masks of `channels`, each over- and under-etched if the problem asks for that.
    pub fn new(problem: DesignProblem, channels: &[Channel]) -> Self {
        let etch = problem.fabrication.etch_mm;
        let etches = if etch > 0.0 { vec![-etch, etch] } else { vec![0.0] };
        let cases: Vec<_> = carriers(channels)
            .into_iter()
            .flat_map(|carrier| etches.iter().map(move |&etch| (carrier, etch)))
            .collect();
        let case = |etch: f64, channel: &Channel| {
            cases.iter().position(|&case| case == (channel.carrier, etch)).unwrap_or_default()
        };
        let case_of = etches
            .iter()
            .flat_map(|&etch| channels.iter().map(move |channel| case(etch, channel)))
            .collect();
        Self {
            objective: Objective::new(problem.antenna, &channels.repeat(etches.len())),
            smoothness: Smoothness::new(&problem.antenna.aperture),
            case_of,
            cases,
        }
    }

    /// Solves every cell for every case, counting one step for each cell.
    pub fn refresh(&self, problem: DesignProblem, layout: &Layout) -> Models {
        let mut models = vec![Vec::new(); layout.len()];
        self.complete(problem, layout, &mut models);
        models
    }

    /// The same for the cases that `models` lack: those of channels that were appended since.
    pub fn complete(
        &self,
        DesignProblem { antenna, solver, progress, .. }: DesignProblem,
        layout: &Layout,
        models: &mut Models,
    ) {
        let prepare = |&(carrier, etch): &(Carrier, f64)| {
            (
                solver.at_frequency(carrier.frequency),
                antenna.incidences(carrier.feed),
                antenna.etched(layout, || etch),
            )
        };
        let cases: Vec<_> = self.cases[models[0].len()..].iter().map(prepare).collect();
        let solved: Models = map_counted(progress, layout, |cell, _| {
            cases
                .iter()
                .map(|(solver, incidences, layout)| {
                    CellExpansion::new(solver.linearize(incidences[cell], &layout[cell]))
                })
                .collect()
        });
        models.iter_mut().zip(solved).for_each(|(models, solved)| models.extend(solved));
    }

    /// The objective, less the price of roughness, when `s(cell, case)` are the reflection matrices
    /// of cells with these `sizes`, one cell after another.
    pub fn score(
        &self,
        sharpness: f64,
        sizes: &[f64],
        s: impl Fn(usize, usize) -> Matrix + Sync,
    ) -> Score {
        let illuminations = self.illuminations();
        let reflect = |lit: &ExpandedIllumination| {
            lit.illumination.reflected_by(|cell| s(cell, lit.expansion))
        };
        self.score_of(sharpness, sizes, &illuminations.par_iter().map(reflect).collect::<Vec<_>>())
    }

    /// Each target's illumination, with its case.
    fn illuminations(&self) -> Vec<ExpandedIllumination<'_>> {
        let targets = self.objective.targets.iter().zip(&self.case_of);
        targets
            .map(|(target, &expansion)| ExpandedIllumination {
                illumination: &target.illumination,
                expansion,
            })
            .collect()
    }

    /// The same from the field that leaves the panel for each target.
    fn score_of(&self, sharpness: f64, sizes: &[f64], reflected: &[PanelField]) -> Score {
        let (evaluation, (price, on_sizes)) = rayon::join(
            || self.objective.evaluate(sharpness, reflected),
            || self.smoothness.price(sizes),
        );
        Score {
            soft_db: evaluation.soft_db - price,
            worst_db: evaluation.worst_db,
            on_fields: evaluation.gradients,
            price_slopes: on_sizes,
        }
    }

    /// The score after `steps` from `sizes` by the models, with its gradient.
    pub fn slope(&self, models: &Models, sizes: &[f64], steps: &[f64], sharpness: f64) -> Slope {
        let illuminations = self.illuminations();
        let panel = SteppedPanel::new(&illuminations, models, steps);
        let sizes: Vec<f64> = sizes.iter().zip(steps).map(|(size, step)| size + step).collect();
        self.slope_of(&panel, &sizes, sharpness)
    }

    /// The score of any panel model's response to the targets' illuminations, with its gradient by
    /// that model's adjoint.
    fn slope_of(&self, panel: &dyn PanelResponse, sizes: &[f64], sharpness: f64) -> Slope {
        let targets = 0..self.objective.targets.len();
        let fields: Vec<_> = targets.into_par_iter().map(|target| panel.field(target)).collect();
        let score = self.score_of(sharpness, sizes, &fields);

        let mut gradient: Vec<f64> = score.price_slopes.iter().map(|slope| -slope).collect();
        panel.add_gradient(&score.on_fields, &mut gradient);
        Slope { soft_db: score.soft_db, worst_db: score.worst_db, gradient }
    }

    /// The best mixture of two solved layouts that a search from `picks` finds: for each cell, which
    /// of the two it takes. No model is involved, so its score is a full-wave one.
    pub fn best_mixture(
        &self,
        solved: [(&Layout, &Models); 2],
        mut picks: Vec<usize>,
        sharpness: f64,
    ) -> (Score, Vec<usize>) {
        const ROUNDS: usize = 40;
        let illuminations = self.illuminations();
        let score = |picks: &[usize]| {
            let sizes: Vec<f64> = picks
                .iter()
                .enumerate()
                .flat_map(|(cell, &pick)| &solved[pick].0[cell])
                .copied()
                .collect();
            self.score(sharpness, &sizes, |cell, case| solved[picks[cell]].1[cell][case].s)
        };
        let (mut best, mut batch) = (score(&picks), picks.len().div_ceil(32));
        for _ in 0..ROUNDS {
            // To first order, what each cell would gain by changing over.
            let gain = |pulls: &mut Vec<Matrix>, cell: usize| {
                let [(sizes, models), (other_sizes, others)] = [picks[cell], 1 - picks[cell]]
                    .map(|pick| (&solved[pick].0[cell], &solved[pick].1[cell]));
                matrix_gradients(&illuminations, &best.on_fields, cell, pulls);
                let by_fields: f64 = models
                    .iter()
                    .zip(others)
                    .zip(pulls.iter())
                    .map(|((now, other), pull)| pull.dot(&(other.s - now.s)).re)
                    .sum();
                let slopes = &best.price_slopes[cell * sizes.len()..];
                (
                    cell,
                    by_fields
                        - other_sizes
                            .iter()
                            .zip(sizes)
                            .zip(slopes)
                            .map(|((other, now), slope)| (other - now) * slope)
                            .sum::<f64>(),
                )
            };
            let mut gains: Vec<(usize, f64)> = (0..picks.len())
                .into_par_iter()
                .map_init(Vec::new, gain)
                .filter(|gain| gain.1 > 0.0)
                .collect();
            gains.sort_by(|a, b| b.1.total_cmp(&a.1));
            let mut tried = picks.clone();
            gains.iter().take(batch).for_each(|&(cell, _)| tried[cell] = 1 - tried[cell]);
            match score(&tried) {
                better if better.soft_db > best.soft_db => {
                    (best, picks, batch) = (better, tried, batch + batch / 4)
                }
                _ if batch == 1 => break,
                _ => batch = batch.div_ceil(3),
            }
        }
        (best, picks)
    }

    /// The best steps within `reach` that so many evaluations of the models find.
    ///
    /// Each step is middle + half width · sin z, so no value of the variables leaves the bounds.
    /// Steps have a price, of `price_db` if all go as far as they may, since the models' error grows
    /// with them.
    pub fn best_steps(
        &self,
        models: &Models,
        sizes: &[f64],
        Reach(ranges): &Reach,
        sharpness: f64,
        price_db: f64,
        progress: &dyn Progress,
    ) -> Vec<f64> {
        let (weights, count) = (self.objective.cell_weights(), ranges.len() / models.len());
        // A weakly lit cell takes longer strides, as in the phase synthesis.
        let strides: Vec<f64> = (0..ranges.len())
            .map(|i| 0.3 / (weights[i / count] + 0.1 / weights.len() as f64).sqrt())
            .collect();
        let steps = |point: &[f64]| -> Vec<(f64, f64)> {
            let step = |((z, stride), [middle, half]): ((&f64, &f64), &[f64; 2])| {
                let (sin, cos) = (z * stride).sin_cos();
                (middle + half * sin, half * cos * stride)
            };
            point.par_iter().zip(&strides).zip(ranges).map(step).collect()
        };
        // Just inside a bound, since on it the sine has no slope to leave by.
        let start = ranges.iter().zip(&strides).map(|([middle, half], stride)| {
            (-middle / half.max(1e-300)).clamp(-0.99, 0.99).asin() / stride
        });
        let summit = climb(start.collect(), EVALUATIONS, progress, |point| {
            let (steps, rates): (Vec<f64>, Vec<f64>) = steps(point).into_iter().unzip();
            let mut slope = self.slope(models, sizes, &steps, sharpness);
            for (i, gradient) in slope.gradient.iter_mut().enumerate() {
                let price = price_db * weights[i / count]
                    / count as f64
                    / (ranges[i][0].abs() + ranges[i][1] + 1e-100).powi(2);
                slope.soft_db -= price * steps[i] * steps[i];
                *gradient = (*gradient - 2.0 * price * steps[i]) * rates[i];
            }
            slope
        });
        steps(&summit.point).into_iter().map(|step| step.0).collect()
    }
}
