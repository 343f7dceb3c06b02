//! What errors of manufacture do to a layout, by Monte Carlo on any panel model.

use super::analysis::Margins;
use super::{Antenna, SolverErrors};
use crate::coverage::Channel;
use crate::math::distinct;
use crate::media::Stack;
use crate::panel::{Contact, Layout, PanelModel};
use crate::progress::Progress;
use serde::Serialize;
use std::f64::consts::TAU;

/// Errors are normal, and drawn again beyond this many standard deviations.
const CUT_OFF: f64 = 4.0;
/// So many halvings take back all of any change, to the last bit.
const MAX_HALVINGS: usize = 64;

/// The standard deviation of each kind of error of manufacture.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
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

impl Default for Tolerances {
    /// 0.01 mm of common etching, 0.005 mm for each patch, 1% of thickness and 0.5% of permittivity.
    fn default() -> Self {
        Self {
            etch_common_mm: 0.01,
            etch_patch_mm: 0.005,
            thickness_percent: 1.0,
            permittivity_percent: 0.5,
        }
    }
}

/// One panel as it might be made.
pub struct Trial {
    /// The common change in the length of every side.
    pub etch_mm: f64,
    /// Whether its metal meets. It has then failed, and its figures are those of sizes that are cut back.
    pub is_shorted: bool,
    /// The least margin of any zone, if there are limits.
    pub margin_db: Option<f64>,
    /// The least gain in any zone that a beam aims at.
    pub gain_dbi: Option<f64>,
    /// The solver's greatest estimate of its error.
    pub solver_error: f64,
}

/// What all trials of a study share.
pub struct Study<'a, F> {
    /// The panel model, on the stack as designed.
    pub model: &'a dyn PanelModel<Failure = F>,
    /// The layout as designed.
    pub layout: &'a Layout,
    /// The errors.
    pub tolerances: Tolerances,
    /// The channels that each panel is analysed in.
    pub channels: &'a [Channel],
}

/// A standard normal number within the cut-off, by Box and Muller's transform.
fn normal(rng: &mut fastrand::Rng) -> f64 {
    loop {
        let radius = (-2.0 * (1.0 - rng.f64()).ln()).sqrt();
        let drawn = radius * (TAU * rng.f64()).cos();
        if drawn.abs() <= CUT_OFF {
            return drawn;
        }
    }
}

/// A stack with each layer's thickness and permittivity drawn about its own.
fn draw_stack(nominal: &Stack, tolerances: Tolerances, rng: &mut fastrand::Rng) -> Stack {
    let mut stack = nominal.clone();
    for layer in &mut stack.layers {
        layer.thickness_mm *= 1.0 + tolerances.thickness_percent / 100.0 * normal(rng);

        // A layer of air stays air, and no layer gets thinner than air.
        let change = tolerances.permittivity_percent / 100.0 * normal(rng);
        if layer.eps_r > 1.0 {
            layer.eps_r = (layer.eps_r * (1.0 + change)).max(1.0);
        }
    }
    stack
}

fn halve_change(changed: &mut [f64], nominal: &[f64]) {
    for (value, nominal) in changed.iter_mut().zip(nominal) {
        *value = (*value + nominal) / 2.0;
    }
}

impl Antenna {
    /// The layout with all lengths of each patch changed by a fresh `change_mm()`, within what can be
    /// solved.
    pub fn etched(&self, layout: &Layout, change_mm: impl FnMut() -> f64) -> Layout {
        self.within_limits(self.resized(layout, change_mm), layout)
    }

    /// Where a `layout`'s metal meets once every side has changed by so much.
    pub fn contact_once_etched(&self, layout: &Layout, change_mm: f64) -> Option<Contact> {
        self.aperture.contact_as_made(&*self.cell, layout, &self.resized(layout, || change_mm))
    }

    /// The layout as etching leaves it, however large.
    fn resized(&self, layout: &Layout, mut change_mm: impl FnMut() -> f64) -> Layout {
        let parameters = self.cell.parameters();
        let mut resized = layout.clone();
        for values in &mut resized {
            let mut values = values.iter_mut();
            for patch in parameters.chunk_by(|a, b| a.piece == b.piece) {
                let change_mm = change_mm();
                for (parameter, value) in patch.iter().zip(&mut values) {
                    if parameter.is_length() {
                        *value = (*value + change_mm).max(parameter.limits[0]);
                    }
                }
            }
        }
        resized
    }

    /// A layout that was `resized` from a `nominal` one, with each cell cut back to what can be solved.
    fn within_limits(&self, mut resized: Layout, nominal: &Layout) -> Layout {
        let parameters = self.cell.parameters();
        for (changed, nominal) in resized.iter_mut().zip(nominal) {
            for (value, parameter) in changed.iter_mut().zip(&parameters) {
                *value = value.min(parameter.limits[1]);
            }
            self.take_back_until_it_fits(changed, nominal);
        }
        resized
    }

    /// Shapes other than rectangles meet their neighbours at no fixed limit, so their change is
    /// halved until the cell can be made.
    fn take_back_until_it_fits(&self, changed: &mut [f64], nominal: &[f64]) {
        for _ in 0..MAX_HALVINGS {
            if self.cell.geometry_refusal(changed).is_none() {
                return;
            }
            halve_change(changed, nominal);
        }
    }

    /// Draws one panel and analyses it, counting one step for each cell and carrier.
    pub fn trial<F: Send>(
        &self,
        study: &Study<F>,
        rng: &mut fastrand::Rng,
        progress: &dyn Progress,
    ) -> Result<Trial, F> {
        let tolerances = study.tolerances;
        let stack = draw_stack(self.cell.stack(), tolerances, rng);
        let etch_mm = tolerances.etch_common_mm * normal(rng);
        let resized =
            self.resized(study.layout, || etch_mm + tolerances.etch_patch_mm * normal(rng));

        let has_contact = |layout: &Layout| {
            self.aperture.contact_as_made(&*self.cell, study.layout, layout).is_some()
        };
        let is_shorted = has_contact(&resized);
        let mut layout = self.within_limits(resized, study.layout);
        for _ in 0..MAX_HALVINGS {
            if !(is_shorted && has_contact(&layout)) {
                break;
            }
            layout
                .iter_mut()
                .zip(study.layout)
                .for_each(|(own, nominal)| halve_change(own, nominal));
        }

        let in_stack = study.model.in_stack(stack);
        let model = in_stack.as_deref().unwrap_or(study.model);
        let margins = self.margins(model, &layout, study.channels, progress)?;
        Ok(Trial {
            etch_mm,
            is_shorted,
            margin_db: margins.least_db(),
            gain_dbi: margins.least_gain_dbi,
            solver_error: SolverErrors::largest(&margins.solver_errors),
        })
    }

    /// The channels that decide a yield: the beams' own, and those at the frequency at which each
    /// beam is weakest in a `sweep` of its bands.
    pub fn critical_channels(&self, sweep: &Margins) -> Vec<Channel> {
        let mut channels = self.channels();
        for (index, beam) in self.beams.iter().enumerate() {
            let own = sweep.by_channel.iter().filter(|margin| margin.channel.beam == index);
            if let Some(weakest) = own.min_by(|a, b| a.margin_db.total_cmp(&b.margin_db)) {
                channels.extend(beam.channels(index, &[weakest.channel.carrier.frequency]));
            }
        }
        distinct(channels)
    }
}
