//! The whole panel's score near one layout, as a cheap function of small steps in every size.

use super::solving::{Coupled, Known, Solvers, Uncorrected};
use super::state::{Correction, Sample, Standing};
use crate::panel::{Layout, PanelAdjoint, SteppedPanel, Unsolved};
use crate::progress::Uncounted;
use crate::radiation::CoAndCross;
use crate::synthesis::DesignProblem;
use crate::synthesis::direct::{Expansions, LEAST_SENSITIVITY, StepRange, Surrogate};
use crate::synthesis::lbfgs::ValueAndGradient;
use crate::synthesis::objective::AtProbes;
use rayon::prelude::*;

/// The local model of one layout, corrected by solves of its whole panel.
pub struct CorrectedModel<'a> {
    surrogate: &'a Surrogate,
    /// The layout's sizes, one cell after another.
    pub sizes: Vec<f64>,
    expansions: Expansions,
    /// What corrects it.
    pub correction: Correction,
    /// What the solves found.
    pub coupled: Coupled,
}

impl<'a> CorrectedModel<'a> {
    /// Solves a layout for every case of a `surrogate` that is not `known`, counting one step for each cell in each solve of
    /// the whole panel.
    pub fn new(
        problem: DesignProblem,
        solvers: Solvers,
        surrogate: &'a Surrogate,
        layout: &Layout,
        correction: Correction,
        known: Known,
    ) -> Result<Self, Unsolved> {
        let expansions = surrogate
            .expand(DesignProblem { progress: &Uncounted(problem.progress), ..problem }, layout);
        let coupled = Uncorrected { problem, surrogate, layout, expansions: &expansions }
            .correct(solvers, correction, known)?;
        Ok(Self { surrogate, sizes: layout.concat(), expansions, correction, coupled })
    }

    /// How the layout itself stands.
    pub fn standing(&self, sharpness: f64) -> Standing {
        let solved =
            AtProbes::new(sharpness, &self.surrogate.objective.masks, &self.coupled.fields);
        Standing {
            score_db: solved.soft_margin_db
                - self.surrogate.smoothness.roughness(&self.sizes).penalty_db,
            margin_db: solved.worst_margin_db,
            counted_db: solved.least_counted_db,
        }
    }

    /// The least margin at one sample, as it counts.
    pub fn margin_db_at(&self, (beam, frequency): Sample) -> f64 {
        let masks = self.surrogate.objective.masks.iter().zip(&self.coupled.fields);
        masks
            .filter(|(mask, _)| {
                mask.channel.beam == beam && mask.channel.carrier.frequency == frequency
            })
            .flat_map(|(mask, fields)| mask.margins(fields))
            .map(|margin| margin.counted_db)
            .fold(f64::INFINITY, f64::min)
    }

    /// The steps that keep each size within its bounds, and within a trust `radius`. That is eq. (23) of
    /// docs/method/synthesis.md, with the slope that coupling adds where it is the steeper.
    pub fn step_ranges(&self, problem: DesignProblem, radius: f64) -> Vec<StepRange> {
        let parameters = problem.antenna.cell.parameters();
        let masks = &self.surrogate.objective.masks;
        let range = |(size, &value): (usize, &f64)| {
            let cell = size / parameters.len();
            let index = size % parameters.len();
            let incident = masks.iter().map(|mask| mask.illumination.fields[cell].norm());
            let incident = incident.fold(f64::MIN_POSITIVE, f64::max);

            let local = self.expansions[cell].iter().map(|case| case.sensitivity(index));
            let coupled = self.coupled.by_mask.iter().map(|own| own.largest_slope(size) / incident);
            // An angle changes the phase by twice itself, so its floor is there only to keep clear of zero.
            let least = if parameters[index].is_length() {
                LEAST_SENSITIVITY / problem.period_mm()
            } else {
                1f64.to_radians()
            };
            let sensitivity = local.chain(coupled).fold(0.0, f64::max) + least;
            StepRange::within(value, radius / sensitivity, parameters[index].bounds)
        };
        self.sizes.par_iter().enumerate().map(range).collect()
    }

    /// The score after some `steps`, with its gradient.
    pub fn predict(&self, steps: &[f64], sharpness: f64) -> ValueAndGradient {
        let masks = &self.surrogate.objective.masks;
        let corrections = &self.coupled.by_mask;
        let illuminations = self.surrogate.illuminations();
        let panel = SteppedPanel::new(&illuminations, &self.expansions, steps);

        let each = (0..masks.len()).into_par_iter();
        let fields_of =
            |mask: usize| corrections[mask].fields(&masks[mask], &panel.field(mask), steps);
        let fields: Vec<Vec<CoAndCross>> = each.clone().map(fields_of).collect();
        let at_probes = AtProbes::new(sharpness, masks, &fields);

        let sizes: Vec<f64> =
            self.sizes.iter().zip(steps).map(|(size, step)| size + step).collect();
        let roughness = self.surrogate.smoothness.roughness(&sizes);
        let mut gradient: Vec<f64> = roughness.gradient.iter().map(|slope| -slope).collect();

        let gradients_of = |mask: usize| {
            let weights = &at_probes.gradients[mask];
            let mut of_correction = vec![0.0; steps.len()];
            corrections[mask].add_gradient(&masks[mask], weights, &mut of_correction);
            (masks[mask].propagator.adjoint(weights), of_correction)
        };
        let (field_gradients, of_corrections): (Vec<_>, Vec<_>) = each.map(gradients_of).unzip();
        panel.add_gradient(&field_gradients, &mut gradient);
        for own in of_corrections {
            gradient.iter_mut().zip(own).for_each(|(sum, slope)| *sum += slope);
        }

        ValueAndGradient {
            value_db: at_probes.soft_margin_db - roughness.penalty_db,
            gradient,
            worst_margin_db: at_probes.worst_margin_db,
        }
    }
}
