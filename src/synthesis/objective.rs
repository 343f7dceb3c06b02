//! The margin of an antenna against its masks, as a smooth function of the panel's field.
//!
//! The least of many margins mᵢ has a kink wherever another becomes the least. Its smooth stand-in
//! is the soft minimum of sharpness β, whose derivatives are weights that sum to 1 (eqs. 5 and 6):
//!
//! ```text
//! F = −(1/β) ln Σ exp(−β mᵢ),    ∂F/∂mᵢ = exp(−β mᵢ) / Σ exp(−β mⱼ).
//! ```
//!
//! A gain is G = 20 log₁₀ |E|, so dG = (20 / ln 10) Re(dE / E). That gives the gradient of F with
//! respect to the field at each probe (eq. 7), and the propagator's adjoint takes it to the panel.

use super::masks::{ChannelMask, Margin};
use crate::antenna::Antenna;
use crate::coverage::Channel;
use crate::math::{C64, ZERO};
use crate::panel::{FieldGradient, PanelField};
use crate::radiation::CoAndCross;
use rayon::prelude::*;
use std::f64::consts::LN_10;

/// Decibels for each neper of field.
const DB_PER_NEPER: f64 = 20.0 / LN_10;
/// A cap on the exponent of a weight, which keeps it clear of slow subnormal numbers.
const LARGEST_EXPONENT: f64 = 100.0;
/// A probe with a smaller share of the gradient than this is left out of the adjoint, for speed.
const NEGLIGIBLE_SLOPE: f64 = 1e-12;
/// The gain at which [`decibels`](crate::math::decibels) levels off. Below it there is no slope.
const LEAST_GAIN: f64 = 1e-30;
/// A share of the mean cell's weight that is added to every cell's, so that an unlit cell does not
/// take steps without limit.
const WEIGHT_FLOOR: f64 = 0.1;

/// The masks of some channels.
pub struct Objective {
    /// One for each channel.
    pub masks: Vec<ChannelMask>,
}

/// The objective at one set of fields.
pub struct Evaluation {
    /// F, a smooth lower bound on the worst margin.
    pub soft_margin_db: f64,
    /// The worst margin at any probe.
    pub worst_margin_db: f64,
    /// For each mask, the gradient of F with respect to the panel's field.
    pub field_gradients: Vec<FieldGradient>,
}

impl Objective {
    /// Samples the masks of `channels`.
    pub fn new(antenna: &Antenna, channels: &[Channel]) -> Self {
        let masks = channels.par_iter().map(|&channel| ChannelMask::new(antenna, channel));
        Self { masks: masks.collect() }
    }

    /// Each cell's share of the amplitude of all the illuminations.
    pub fn cell_weights(&self) -> Vec<f64> {
        let amplitude_at = |cell: usize| -> f64 {
            self.masks.iter().map(|mask| mask.illumination.fields[cell].norm()).sum()
        };
        let cell_count = self.masks[0].illumination.fields.len();
        let amplitudes: Vec<f64> = (0..cell_count).map(amplitude_at).collect();

        let total: f64 = amplitudes.iter().sum();
        amplitudes.iter().map(|amplitude| amplitude / total).collect()
    }

    /// F and its gradient, with β = `sharpness` per dB. `fields` has one field for each mask.
    pub fn evaluate(&self, sharpness: f64, fields: &[PanelField]) -> Evaluation {
        let masks = self.masks.par_iter().zip(fields);
        let at_probes: Vec<_> = masks.map(|(mask, field)| mask.propagator.fields(field)).collect();
        let AtProbes { soft_margin_db, worst_margin_db, gradients, .. } =
            AtProbes::new(sharpness, &self.masks, &at_probes);

        let masks = self.masks.par_iter().zip(&gradients);
        let field_gradients =
            masks.map(|(mask, gradients)| mask.propagator.adjoint(gradients)).collect();
        Evaluation { soft_margin_db, worst_margin_db, field_gradients }
    }
}

/// The objective as a function of the fields at the probes.
pub struct AtProbes {
    /// F.
    pub soft_margin_db: f64,
    /// The worst margin at any probe.
    pub worst_margin_db: f64,
    /// The worst of the margins as they count.
    pub least_counted_db: f64,
    /// For each mask, the gradient of F with respect to the field at each probe.
    pub gradients: Vec<Vec<CoAndCross>>,
}

impl AtProbes {
    /// With β = `sharpness` per dB, from the `fields` at the probes of each of some `masks`.
    pub fn new(sharpness: f64, masks: &[ChannelMask], fields: &[Vec<CoAndCross>]) -> Self {
        let probe = |(mask, fields): (&ChannelMask, _)| Probed::new(mask, fields);
        let probed: Vec<Probed> =
            masks.par_iter().zip(fields.par_iter().map(Vec::as_slice)).map(probe).collect();

        let margins = probed.iter().flat_map(|probed| &probed.margins);
        let worst_margin_db =
            margins.clone().map(|margin| margin.true_db).fold(f64::INFINITY, f64::min);
        let soft_minimum = SoftMinimum::new(sharpness, margins);
        Self {
            soft_margin_db: soft_minimum.value_db(),
            worst_margin_db,
            least_counted_db: soft_minimum.least_db,
            gradients: probed.par_iter().map(|probed| probed.gradients(&soft_minimum)).collect(),
        }
    }
}

/// For each cell, how much one unit of an optimizer's variable should change it: eq. (13).
///
/// The curvature of F in a cell's phase goes with that cell's weight. So a weakly lit cell gets a
/// longer unit, and L-BFGS sees about the same curvature in every variable.
pub fn variable_scales(cell_weights: &[f64], scale: f64) -> Vec<f64> {
    let floor = WEIGHT_FLOOR / cell_weights.len() as f64;
    cell_weights.iter().map(|weight| scale / (weight + floor).sqrt()).collect()
}

/// The sum in eq. (5), taken relative to the least margin so that it cannot overflow.
struct SoftMinimum {
    sharpness: f64,
    least_db: f64,
    sum: f64,
}

impl SoftMinimum {
    fn new<'a>(sharpness: f64, margins: impl Iterator<Item = &'a Margin> + Clone) -> Self {
        let counted_db = margins.map(|margin| margin.counted_db);
        let least_db = counted_db.clone().fold(f64::INFINITY, f64::min);
        let sum = counted_db.map(|margin_db| Self::term(sharpness, margin_db - least_db)).sum();
        Self { sharpness, least_db, sum }
    }

    /// The term of a margin that exceeds the least by `excess_db`.
    fn term(sharpness: f64, excess_db: f64) -> f64 {
        (-(sharpness * excess_db).min(LARGEST_EXPONENT)).exp()
    }

    fn value_db(&self) -> f64 {
        self.least_db - self.sum.ln() / self.sharpness
    }

    /// The derivative with respect to one margin: eq. (6).
    fn weight(&self, margin: &Margin) -> f64 {
        Self::term(self.sharpness, margin.counted_db - self.least_db) / self.sum
    }
}

/// What one mask finds at its probes.
struct Probed<'a> {
    fields: &'a [CoAndCross],
    margins: Vec<Margin>,
}

impl<'a> Probed<'a> {
    fn new(mask: &ChannelMask, fields: &'a [CoAndCross]) -> Self {
        Self { margins: mask.margins(fields), fields }
    }

    /// The gradient of F with respect to the field at each probe: eq. (7).
    fn gradients(&self, soft_minimum: &SoftMinimum) -> Vec<CoAndCross> {
        let mut gradients = vec![CoAndCross::default(); self.fields.len()];
        for margins in self.margins.chunk_by(|a, b| a.probe == b.probe) {
            let mut co_slope = 0.0;
            let mut cross_slope = 0.0;
            for margin in margins {
                let weight = soft_minimum.weight(margin);
                co_slope += margin.co_slope * weight;
                cross_slope += margin.cross_slope * weight;
            }

            if co_slope.abs() + cross_slope.abs() > NEGLIGIBLE_SLOPE {
                let probe = margins[0].probe;
                gradients[probe] = CoAndCross {
                    co: gradient_in_field(co_slope, self.fields[probe].co),
                    cross: gradient_in_field(cross_slope, self.fields[probe].cross),
                };
            }
        }
        gradients
    }
}

/// The g for which dF = Re(g dE), if F changes by `slope` for each decibel of the `field` E.
fn gradient_in_field(slope: f64, field: C64) -> C64 {
    if field.norm_sqr() > LEAST_GAIN { DB_PER_NEPER * slope / field } else { ZERO }
}
