//! What errors of manufacture do to a layout, by Monte Carlo on the full-wave solver.

use super::{Antenna, Layout, sources};
use crate::cell::{Matrix, Solver};
use crate::media::Layer;
use crate::progress::Progress;
use rayon::prelude::*;
use serde::Serialize;

/// Errors are normal, and drawn again beyond this many standard deviations.
const CUT_OFF: f64 = 4.0;

/// The standard deviation of each kind of error.
#[derive(Clone, Copy, Debug, Default, Serialize)]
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
    /// The least margin of any zone at the beams' frequencies.
    pub margin_db: f64,
    /// The solver's greatest estimate of its error.
    pub solver_error: f64,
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
        for (sides, parameters) in
            etched.iter_mut().flat_map(|values| values.chunks_mut(2).zip(parameters.chunks(2)))
        {
            let change = change();
            for (side, parameter) in sides.iter_mut().zip(parameters) {
                *side = (*side + change).clamp(parameter.limits[0], parameter.limits[1]);
            }
        }
        etched
    }

    /// Draws one panel and analyses it, counting one step for each cell and source.
    /// The antenna must have a limit.
    pub fn trial(
        &self,
        solver: &dyn Solver,
        layout: &Layout,
        tolerances: Tolerances,
        rng: &mut fastrand::Rng,
        progress: &dyn Progress,
    ) -> Trial {
        let mut stack = self.cell.stack().clone();
        for Layer { thickness_mm, eps_r, .. } in &mut stack.layers {
            *thickness_mm *= 1.0 + tolerances.thickness_percent / 100.0 * normal(rng);
            // A layer of air stays air, and no layer gets thinner than air.
            let change = tolerances.permittivity_percent / 100.0 * normal(rng);
            *eps_r = if *eps_r > 1.0 { (*eps_r * (1.0 + change)).max(1.0) } else { 1.0 };
        }
        let etch_mm = tolerances.etch_common_mm * normal(rng);
        let layout = self.etched(layout, || etch_mm + tolerances.etch_patch_mm * normal(rng));
        let (margin_db, solver_error) =
            self.worst_margin(&*solver.perturbed(stack), &layout, progress);
        Trial { etch_mm, margin_db: margin_db.unwrap_or(f64::INFINITY), solver_error }
    }

    /// The least margin at the beams' frequencies, and the solver's greatest estimate of its error.
    pub fn worst_margin(
        &self,
        solver: &dyn Solver,
        layout: &Layout,
        progress: &dyn Progress,
    ) -> (Option<f64>, f64) {
        let (channels, mut margins, mut error) = (self.channels(), Vec::new(), 0.0_f64);
        for source in sources(&channels) {
            let responses = self.solve(solver, source, layout, progress);
            let matrices: Vec<Matrix> = responses.iter().map(|response| response.s).collect();
            let lit = channels.par_iter().filter(|channel| channel.source == source);
            margins.par_extend(
                lit.filter_map(|&channel| self.margin_db(&self.coverage(channel, &matrices))),
            );
            error = responses.iter().map(|response| response.error).fold(error, f64::max);
        }
        (margins.into_iter().reduce(f64::min), error)
    }
}
