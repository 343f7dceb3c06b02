//! What errors of manufacture do to a layout, by Monte Carlo on the full-wave solver.

use crate::antenna::Antenna;
use crate::cell::{Matrix, Solver};
use crate::coverage::{Channel, carriers};
use crate::math::distinct;
use crate::media::Layer;
use crate::panel::Layout;
use crate::progress::Progress;
use rayon::prelude::*;
use serde::Serialize;

/// Errors are normal, and drawn again beyond this many standard deviations.
const CUT_OFF: f64 = 4.0;

/// The standard deviation of each kind of error.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Tolerances {
    /// Of the change in length that all sides on the panel share.
    pub etch_common_mm: f64,
    /// Of the change that both sides of one patch share, drawn for each patch.
    pub etch_patch_mm: f64,
    /// Of each layer's thickness, relative to it.
    pub thickness_percent: f64,
    /// Of each layer's permittivity, relative to it.
    pub permittivity_percent: f64,
}

/// One panel as it might be made.
pub struct Trial {
    /// The common change in the length of every side.
    pub etch_mm: f64,
    /// The least margin of any zone.
    pub margin_db: f64,
    /// The solver's greatest estimate of its error.
    pub solver_error: f64,
}

/// What all trials of a study share.
#[derive(Clone, Copy)]
pub struct Study<'a> {
    /// The solver for the stack as designed.
    pub solver: &'a dyn Solver,
    /// The layout as designed.
    pub layout: &'a Layout,
    /// The errors.
    pub tolerances: Tolerances,
    /// The channels that each panel is analysed in.
    pub channels: &'a [Channel],
}

/// A layout's margins.
pub struct Margins {
    /// The least in each channel, in dB.
    pub by_channel: Vec<(Channel, f64)>,
    /// The solver's greatest estimate of its error.
    pub solver_error: f64,
}

impl Margins {
    /// The least of all, or `None` if there are no limits.
    pub fn least(&self) -> Option<f64> {
        self.by_channel.iter().map(|margin| margin.1).reduce(f64::min)
    }
}

fn normal(rng: &mut fastrand::Rng) -> f64 {
    let mut draw =
        || (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos();
    std::iter::repeat_with(&mut draw).find(|x| x.abs() <= CUT_OFF).unwrap_or_default()
}

impl Antenna {
    /// The layout with both sides of each patch in turn changed by `change()`, within what
    /// can be solved.
    pub fn etched(&self, layout: &Layout, mut change: impl FnMut() -> f64) -> Layout {
        let (parameters, mut etched) = (self.cell.parameters(), layout.clone());
        for (changed, given) in etched.iter_mut().zip(layout) {
            let mut values = changed.iter_mut();
            for piece in parameters.chunk_by(|a, b| a.piece == b.piece) {
                let change = change();
                for (parameter, side) in
                    piece.iter().zip(&mut values).filter(|(parameter, _)| !parameter.is_rotation())
                {
                    *side = (*side + change).clamp(parameter.limits[0], parameter.limits[1]);
                }
            }
            // Other shapes meet their neighbours at no fixed limit, so the change is taken back until they fit.
            for _ in 0..64 {
                if self.cell.geometry_refusal(changed).is_none() {
                    break;
                }
                changed
                    .iter_mut()
                    .zip(given)
                    .for_each(|(value, given)| *value = (*value + given) / 2.0);
            }
        }
        etched
    }

    /// Draws one panel and analyses it, counting one step for each cell and carrier.
    /// The antenna must have a limit.
    pub fn trial(&self, study: Study, rng: &mut fastrand::Rng, progress: &dyn Progress) -> Trial {
        let Study { solver, layout, tolerances, .. } = study;
        let mut stack = self.cell.stack().clone();
        for Layer { thickness_mm, eps_r, .. } in &mut stack.layers {
            *thickness_mm *= 1.0 + tolerances.thickness_percent / 100.0 * normal(rng);
            // A layer of air stays air, and no layer gets thinner than air.
            let change = tolerances.permittivity_percent / 100.0 * normal(rng);
            *eps_r = if *eps_r > 1.0 { (*eps_r * (1.0 + change)).max(1.0) } else { 1.0 };
        }
        let etch_mm = tolerances.etch_common_mm * normal(rng);
        let layout = self.etched(layout, || etch_mm + tolerances.etch_patch_mm * normal(rng));
        let perturbed = solver.perturbed(stack);
        let margins =
            self.margins(perturbed.as_deref().unwrap_or(solver), &layout, study.channels, progress);
        Trial {
            etch_mm,
            margin_db: margins.least().unwrap_or(f64::INFINITY),
            solver_error: margins.solver_error,
        }
    }

    /// The least margin in each of `channels` that has a limit, counting one step for each solve.
    pub fn margins(
        &self,
        solver: &dyn Solver,
        layout: &Layout,
        channels: &[Channel],
        progress: &dyn Progress,
    ) -> Margins {
        let mut margins = Margins { by_channel: Vec::new(), solver_error: 0.0 };
        for carrier in carriers(channels) {
            let responses = self.solve(solver, carrier, layout, progress);
            let matrices: Vec<Matrix> = responses.iter().map(|response| response.s).collect();
            let lit = channels.par_iter().filter(|channel| channel.carrier == carrier);
            margins.by_channel.par_extend(lit.filter_map(|&channel| {
                Some((channel, self.margin_db(&self.coverage(channel, &matrices))?))
            }));
            margins.solver_error = responses
                .iter()
                .map(|response| response.error)
                .fold(margins.solver_error, f64::max);
        }
        margins
    }

    /// The beams' own channels, and each beam's weakest in a sweep if that lies between them.
    pub fn telling_channels(&self, sweep: &Margins) -> Vec<Channel> {
        let weakest = |beam: usize| {
            sweep
                .by_channel
                .iter()
                .filter(|margin| margin.0.beam == beam)
                .min_by(|a, b| a.1.total_cmp(&b.1))
        };
        let dips = (0..self.beams.len())
            .filter_map(weakest)
            .flat_map(|(dip, _)| self.beams[dip.beam].channels(dip.beam, &[dip.carrier.frequency]));
        distinct(self.channels().into_iter().chain(dips))
    }
}
