//! What the whole panel adds to the local model of one mask's fields, near a layout that was solved.
//!
//! With P the propagator, e(δ) the cells' local fields after the steps δ, and λⱼ the shares of the
//! [reference directions](super::references), the field at the probes is taken as
//!
//! ```text
//! E(δ) = P e(δ) + D + Σⱼ λⱼ P Cⱼ δ + w* (g·δ) / |w|²        eq. (1)
//! ```
//!
//! The *defect* D makes that the whole panel's field at δ = 0. Cⱼ makes its slopes the whole panel's
//! toward direction j. And g makes the slopes of Re w·E exact, where w is the gradient of the mask's soft
//! margin with respect to E. So the margin has its true value and its true gradient, and the local model
//! supplies the curvature. The equation is that of docs/method/refinement.md.

use super::references::Reference;
use crate::math::C64;
use crate::panel::{FieldGradient, PanelField, Tangential};
use crate::radiation::CoAndCross;
use crate::synthesis::masks::ChannelMask;

/// One term of the sum in eq. (1).
struct Toward {
    /// λ at each probe.
    shares: Vec<f64>,
    /// C: for each size, the slope of its cell's plane wave, less the local one.
    slopes: Vec<Tangential>,
}

/// The last term.
struct Exact {
    /// w*/|w|² at each probe.
    spread: Vec<CoAndCross>,
    /// g for each size. It is real, since a change in the phase of w·E would pass for a rise in gain.
    slopes: Vec<f64>,
}

/// The terms of eq. (1) after the first.
pub struct MaskCorrection {
    defect: Vec<CoAndCross>,
    toward: Vec<Toward>,
    exact: Option<Exact>,
}

impl MaskCorrection {
    /// The defect alone, from the fields at the probes on the `whole` panel and on the `local` model.
    pub fn of_defect(mut whole: Vec<CoAndCross>, local: &[CoAndCross]) -> Self {
        for (defect, &local) in whole.iter_mut().zip(local) {
            defect.add(-C64::ONE, local);
        }
        Self { defect: whole, toward: Vec::new(), exact: None }
    }

    /// Takes in the slopes of the two components of the currents' `spectrum` toward a reference direction.
    /// `local` has those of the cells' local fields.
    pub fn add_reference(
        &mut self,
        reference: Reference,
        spectrum: [&[C64]; 2],
        local: &[Tangential],
    ) {
        let sizes_per_cell = local.len() / reference.as_plane_waves.len();
        let slope = |(size, local): (usize, &Tangential)| {
            reference.as_plane_waves[size / sizes_per_cell]
                * Tangential::new(spectrum[0][size], spectrum[1][size])
                - local
        };
        let slopes = local.iter().enumerate().map(slope).collect();
        self.toward.push(Toward { shares: reference.shares, slopes });
    }

    /// Takes in the `exact` slopes of w·E, for these `weights` w. It comes after every reference.
    pub fn add_exact(
        &mut self,
        mask: &ChannelMask,
        weights: &[CoAndCross],
        exact: &[C64],
        local: &[Tangential],
    ) {
        let squared: f64 = weights.iter().map(|own| own.co.norm_sqr() + own.cross.norm_sqr()).sum();
        if !squared.is_normal() {
            return;
        }

        let mut modelled = vec![0.0; exact.len()];
        add_slopes(&mask.propagator.adjoint(weights), local, &mut modelled);
        self.add_gradient(mask, weights, &mut modelled);

        let slopes =
            exact.iter().zip(modelled).map(|(exact, modelled)| exact.re - modelled).collect();
        let spread = |own: &CoAndCross| CoAndCross {
            co: own.co.conj() / squared,
            cross: own.cross.conj() / squared,
        };
        self.exact = Some(Exact { spread: weights.iter().map(spread).collect(), slopes });
    }

    /// The greatest change that coupling makes to the slope of a cell's plane wave in one `size`.
    pub fn largest_slope(&self, size: usize) -> f64 {
        self.toward.iter().map(|toward| toward.slopes[size].norm()).fold(0.0, f64::max)
    }

    /// Eq. (1), from the cells' `local` field after some `steps`.
    pub fn fields(&self, mask: &ChannelMask, local: &PanelField, steps: &[f64]) -> Vec<CoAndCross> {
        let mut fields = mask.propagator.fields(local);
        for (field, &defect) in fields.iter_mut().zip(&self.defect) {
            field.add(C64::ONE, defect);
        }

        let sizes_per_cell = steps.len() / local.reflected.len();
        for Toward { shares, slopes } in &self.toward {
            let of_cell = |(slopes, steps): (&[Tangential], &[f64])| {
                slopes.iter().zip(steps).map(|(slope, &step)| slope.scale(step)).sum()
            };
            let waves =
                slopes.chunks(sizes_per_cell).zip(steps.chunks(sizes_per_cell)).map(of_cell);
            let changes = mask.propagator.fields(&mask.illumination.leaving(waves.collect()));
            for ((field, change), &share) in fields.iter_mut().zip(changes).zip(shares) {
                field.add(share.into(), change);
            }
        }

        if let Some(Exact { spread, slopes }) = &self.exact {
            let change: f64 = slopes.iter().zip(steps).map(|(slope, step)| slope * step).sum();
            for (field, &spread) in fields.iter_mut().zip(spread) {
                field.add(change.into(), spread);
            }
        }
        fields
    }

    /// Adds the slopes of Re Σ `weights` · E that the correction makes to a `gradient`.
    pub fn add_gradient(&self, mask: &ChannelMask, weights: &[CoAndCross], gradient: &mut [f64]) {
        for Toward { shares, slopes } in &self.toward {
            let shared: Vec<CoAndCross> =
                weights.iter().zip(shares).map(|(own, &share)| own.scaled(share.into())).collect();
            add_slopes(&mask.propagator.adjoint(&shared), slopes, gradient);
        }

        if let Some(Exact { spread, slopes }) = &self.exact {
            let weight: f64 =
                weights.iter().zip(spread).map(|(own, &spread)| own.dot(spread).re).sum();
            for (sum, slope) in gradient.iter_mut().zip(slopes) {
                *sum += weight * slope;
            }
        }
    }
}

/// The same for the `slopes` of the cells' plane waves, and a gradient with respect to those `waves`.
fn add_slopes(waves: &FieldGradient, slopes: &[Tangential], gradient: &mut [f64]) {
    let sizes_per_cell = slopes.len() / waves.len();
    let cells = slopes.chunks(sizes_per_cell).zip(gradient.chunks_mut(sizes_per_cell));
    for (wave, (slopes, gradient)) in waves.iter().zip(cells) {
        for (sum, slope) in gradient.iter_mut().zip(slopes) {
            *sum += wave.dot(slope).re;
        }
    }
}
