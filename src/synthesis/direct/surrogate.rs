//! The whole antenna's score as a cheap function of small steps in every size.
//!
//! The score is the objective's soft margin less the penalty on roughness. Each cell is solved once
//! for each *case*, a carrier and an etching error, and is then stood in for by its
//! [`CellExpansion`] (eq. 22). The objective sees only their fields and a [`PanelAdjoint`].

use super::smoothness::Smoothness;
use crate::antenna::Antenna;
use crate::cell::Matrix;
use crate::coverage::{Carrier, Channel, carriers};
use crate::panel::{
    CellExpansion, ExpandedIllumination, FieldGradient, Layout, PanelAdjoint, PanelField,
    SteppedPanel,
};
use crate::progress::map_counted;
use crate::synthesis::DesignProblem;
use crate::synthesis::lbfgs::ValueAndGradient;
use crate::synthesis::masks::ChannelMask;
use crate::synthesis::objective::Objective;
use rayon::prelude::*;

/// For each cell, an expansion for each case.
pub type Expansions = Vec<Vec<CellExpansion>>;

/// What a cell is solved for.
#[derive(Clone, Copy, PartialEq)]
pub struct Case {
    /// The feed and the frequency.
    pub carrier: Carrier,
    /// The change in the length of every side.
    pub etch_mm: f64,
}

/// The cases that each cell is solved for, and the masks that they serve.
pub struct Surrogate {
    /// The cases.
    pub cases: Vec<Case>,
    /// The masks.
    pub objective: Objective,
    /// For each of the objective's masks, the index of its case.
    pub case_of_mask: Vec<usize>,
    /// The penalty on roughness.
    pub smoothness: Smoothness,
}

/// How good a layout is.
pub struct Score {
    /// What the optimization raises.
    pub value_db: f64,
    /// The worst margin at any probe.
    pub worst_margin_db: f64,
    /// For each mask, the gradient of the value with respect to the panel's field.
    pub field_gradients: Vec<FieldGradient>,
    /// The gradient of the roughness penalty with respect to the sizes.
    pub roughness_gradient: Vec<f64>,
}

impl Surrogate {
    /// The masks of `channels`, each over- and under-etched if the problem asks for that.
    pub fn new(problem: DesignProblem, channels: &[Channel]) -> Self {
        Self::with_masks(problem, channels, ChannelMask::new)
    }

    /// The same with [the whole panel's masks](ChannelMask::on_whole_panel).
    pub fn on_whole_panel(problem: DesignProblem, channels: &[Channel]) -> Self {
        Self::with_masks(problem, channels, ChannelMask::on_whole_panel)
    }

    fn with_masks(
        problem: DesignProblem,
        channels: &[Channel],
        mask: fn(&Antenna, Channel) -> ChannelMask,
    ) -> Self {
        let allowance_mm = problem.fabrication.etch_mm;
        let etches_mm =
            if allowance_mm > 0.0 { vec![-allowance_mm, allowance_mm] } else { vec![0.0] };

        // Carrier by carrier, so that channels which are appended later only append cases.
        let mut cases = Vec::new();
        for carrier in carriers(channels) {
            cases.extend(etches_mm.iter().map(|&etch_mm| Case { carrier, etch_mm }));
        }

        let mut case_of_mask = Vec::new();
        for &etch_mm in &etches_mm {
            for channel in channels {
                let own = Case { carrier: channel.carrier, etch_mm };
                case_of_mask.push(cases.iter().position(|&case| case == own).unwrap_or_default());
            }
        }

        let antenna = problem.antenna;
        let masks = channels
            .repeat(etches_mm.len())
            .into_par_iter()
            .map(|own| mask(antenna, own))
            .collect();
        Self {
            cases,
            objective: Objective { masks },
            case_of_mask,
            smoothness: Smoothness::new(problem),
        }
    }

    /// Solves every cell for every case, counting one step for each cell.
    pub fn expand(&self, problem: DesignProblem, layout: &Layout) -> Expansions {
        let mut expansions = vec![Vec::new(); layout.len()];
        self.expand_missing_cases(problem, layout, &mut expansions);
        expansions
    }

    /// The same for the cases that `expansions` lack: those of channels that were appended since.
    pub fn expand_missing_cases(
        &self,
        problem: DesignProblem,
        layout: &Layout,
        expansions: &mut Expansions,
    ) {
        let DesignProblem { antenna, solver, progress, .. } = problem;
        let cases = &self.cases[expansions[0].len()..];
        let solvers: Vec<_> =
            cases.iter().map(|case| solver.at_frequency(case.carrier.frequency)).collect();
        let incidences: Vec<_> =
            cases.iter().map(|case| antenna.incidences(case.carrier.feed)).collect();
        let etched: Vec<Layout> =
            cases.iter().map(|case| antenna.etched(layout, || case.etch_mm)).collect();

        let expand = |cell: usize, case: usize| {
            CellExpansion::new(solvers[case].linearize(incidences[case][cell], &etched[case][cell]))
        };
        let missing: Expansions = map_counted(progress, layout, |cell, _| {
            (0..cases.len()).map(|case| expand(cell, case)).collect()
        });

        for (known, missing) in expansions.iter_mut().zip(missing) {
            known.extend(missing);
        }
    }

    /// Each cell's share of the incident amplitude.
    pub fn cell_weights(&self) -> Vec<f64> {
        self.objective.cell_weights()
    }

    /// Each mask's illumination, with its case.
    pub fn illuminations(&self) -> Vec<ExpandedIllumination<'_>> {
        let masks = self.objective.masks.iter().zip(&self.case_of_mask);
        masks
            .map(|(mask, &case)| ExpandedIllumination {
                illumination: &mask.illumination,
                expansion: case,
            })
            .collect()
    }

    /// The score of cells whose reflection matrices are `s(cell, case)`, and which have these
    /// `sizes`, one cell after another.
    pub fn score(
        &self,
        sharpness: f64,
        sizes: &[f64],
        s: impl Fn(usize, usize) -> Matrix + Sync,
    ) -> Score {
        let fields: Vec<PanelField> = self
            .illuminations()
            .par_iter()
            .map(|lit| lit.illumination.reflected_by(|cell| s(cell, lit.expansion)))
            .collect();
        self.score_fields(sharpness, sizes, &fields)
    }

    /// The score that the `expansions` about some `sizes` predict after `steps`, with its gradient.
    pub fn predict(
        &self,
        expansions: &Expansions,
        sizes: &[f64],
        steps: &[f64],
        sharpness: f64,
    ) -> ValueAndGradient {
        let illuminations = self.illuminations();
        let panel = SteppedPanel::new(&illuminations, expansions, steps);
        let stepped: Vec<f64> = sizes.iter().zip(steps).map(|(size, step)| size + step).collect();

        let masks = 0..self.objective.masks.len();
        let fields: Vec<PanelField> = masks.into_par_iter().map(|mask| panel.field(mask)).collect();
        self.score_panel(sharpness, &stepped, &fields, &panel)
    }

    /// The score of any panel model's `fields` under the masks' illuminations, with its gradient by
    /// that model's adjoint.
    fn score_panel(
        &self,
        sharpness: f64,
        sizes: &[f64],
        fields: &[PanelField],
        adjoint: &dyn PanelAdjoint,
    ) -> ValueAndGradient {
        let score = self.score_fields(sharpness, sizes, fields);

        let mut gradient: Vec<f64> = score.roughness_gradient.iter().map(|slope| -slope).collect();
        adjoint.add_gradient(&score.field_gradients, &mut gradient);
        ValueAndGradient {
            value_db: score.value_db,
            gradient,
            worst_margin_db: score.worst_margin_db,
        }
    }

    /// The score from the field that leaves the panel for each mask.
    fn score_fields(&self, sharpness: f64, sizes: &[f64], fields: &[PanelField]) -> Score {
        let (evaluation, roughness) = rayon::join(
            || self.objective.evaluate(sharpness, fields),
            || self.smoothness.roughness(sizes),
        );
        Score {
            value_db: evaluation.soft_margin_db - roughness.penalty_db,
            worst_margin_db: evaluation.worst_margin_db,
            field_gradients: evaluation.field_gradients,
            roughness_gradient: roughness.gradient,
        }
    }
}
