//! Where the feed's power goes. See eqs. (27), (28) and (36) of `docs/method/far-field.md`.

use super::Pattern;
use crate::math::decibels;
use crate::panel::{Aperture, Illumination, PowerSinks};
use serde::Serialize;

/// A loss is rounded to so many steps in a decibel, and a share to so many in the whole. A lossless
/// panel then shows neither noise nor a negative zero.
const STEPS_PER_DECIBEL: f64 = 1e10;
const STEPS_PER_SHARE: f64 = 1e12;

/// One pattern's gain budget. Gain is directivity less the four losses.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Budget {
    /// 4πA/λ².
    pub aperture_limit_dbi: f64,
    /// Peak co-polar intensity over the mean of the reflected power.
    pub directivity_dbi: f64,
    /// For the power that misses the panel.
    pub spillover_db: f64,
    /// For [`PowerSinks::dielectric`].
    pub dielectric_loss_db: f64,
    /// For [`PowerSinks::conductor`].
    pub conductor_loss_db: f64,
    /// For the power that meets the panel, and is neither absorbed nor counted as reflected.
    pub other_loss_db: f64,
    /// Peak co-polar gain.
    pub peak_gain_dbi: f64,
    /// Where that peak is: (u, v) in the beam frame.
    pub peak_uv: [f64; 2],
    /// The share of the feed's power that the pattern holds, integrated over the front half space.
    pub radiated_share: f64,
    /// All shares of the feed's power.
    pub power: PowerShares,
    /// For a model of specular waves, the part of [`PowerShares::unaccounted`] that is in no such wave
    /// and no sink. It is in grating lobes, unless the cell's solver cannot tell where it is.
    #[serde(skip)]
    pub stray_share: Option<f64>,
}

/// Shares of the feed's power, which add up to 1.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct PowerShares {
    /// It misses the panel.
    pub spillover: f64,
    /// The feed's body stops it. No feed has a body, so this is 0.
    pub blocked: f64,
    /// The feed absorbs it. No feed has a loss apart from its pattern, so this is 0.
    pub feed_loss: f64,
    /// See [`PowerSinks::dielectric`].
    pub dielectric: f64,
    /// See [`PowerSinks::conductor`].
    pub conductor: f64,
    /// See [`PowerSinks::surface_wave`].
    pub surface_wave: f64,
    /// See [`PowerSinks::transmitted`].
    pub transmitted: f64,
    /// The integral of the pattern over the front half space.
    pub radiated: f64,
    /// 1 less the others, which is an error of the panel model.
    pub unaccounted: f64,
}

fn rounded(value: f64, steps_per_unit: f64) -> f64 {
    (value * steps_per_unit).round() / steps_per_unit + 0.0
}

/// The loss between the power `before` something and the power `after` it.
fn loss_db(before: f64, after: f64) -> f64 {
    rounded(decibels(before) - decibels(after), STEPS_PER_DECIBEL)
}

impl PowerShares {
    fn new(intercepted: f64, sinks: PowerSinks, radiated: f64) -> Self {
        Self {
            spillover: rounded(1.0 - intercepted, STEPS_PER_SHARE),
            blocked: 0.0,
            feed_loss: 0.0,
            dielectric: rounded(sinks.dielectric, STEPS_PER_SHARE),
            conductor: rounded(sinks.conductor, STEPS_PER_SHARE),
            surface_wave: rounded(sinks.surface_wave, STEPS_PER_SHARE),
            transmitted: rounded(sinks.transmitted, STEPS_PER_SHARE),
            radiated,
            unaccounted: intercepted - sinks.total() - radiated,
        }
    }
}

impl Budget {
    /// The budget of a `pattern` that covers the whole front half space.
    ///
    /// The reflected power is the model's [`specular`](crate::panel::PanelResponse::specular_power)
    /// one if it has that, and otherwise the integral of the pattern.
    pub fn new(
        aperture: &Aperture,
        illumination: &Illumination,
        pattern: &Pattern,
        sinks: PowerSinks,
        specular: Option<f64>,
    ) -> Self {
        let half_space = pattern.scan_half_space();
        let peak_gain_dbi = pattern.gain(half_space.peak).co_dbi();
        let peak = pattern.frame().local(half_space.peak);

        // Each loss takes its share from what the one before it has left.
        let intercepted = illumination.power();
        let past_dielectric = intercepted - sinks.dielectric;
        let past_conductor = past_dielectric - sinks.conductor;
        let reflected = specular.unwrap_or(half_space.radiated_share);

        Self {
            aperture_limit_dbi: decibels(aperture.ideal_directivity(illumination.frequency)),
            directivity_dbi: peak_gain_dbi - decibels(reflected),
            spillover_db: -decibels(intercepted),
            dielectric_loss_db: loss_db(intercepted, past_dielectric),
            conductor_loss_db: loss_db(past_dielectric, past_conductor),
            other_loss_db: loss_db(past_conductor, reflected),
            peak_gain_dbi,
            peak_uv: [peak.x, peak.y],
            radiated_share: half_space.radiated_share,
            power: PowerShares::new(intercepted, sinks, half_space.radiated_share),
            stray_share: specular.map(|specular| intercepted - sinks.total() - specular),
        }
    }
}
