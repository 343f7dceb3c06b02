//! Where the feed's power goes.

use super::Pattern;
use crate::math::decibels;
use crate::panel::{Aperture, Illumination, PanelField};

/// One pattern's gain budget. Gain is directivity less the three losses.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Budget {
    /// 4πA/λ².
    pub aperture_limit_dbi: f64,
    /// Peak co-polar intensity over the mean of the reflected power.
    pub directivity_dbi: f64,
    /// For the power that misses the panel.
    pub spillover_db: f64,
    /// For the power that meets the panel and is not reflected in the specular order, other than the
    /// conductor loss.
    pub dielectric_loss_db: f64,
    /// For the power that the cell's `metal` absorbs.
    pub conductor_loss_db: f64,
    /// Peak co-polar gain.
    pub peak_gain_dbi: f64,
    /// Where that peak is: (u, v) in the beam frame.
    pub peak_uv: [f64; 2],
    /// The share of the feed's power that the pattern holds, integrated over the front half space.
    pub radiated_share: f64,
}

impl Budget {
    /// The budget of a `field` whose `pattern` covers the whole front half space. All loss in the
    /// cells counts as the dielectric's until [`Self::separate_conductor_loss`].
    pub fn new(
        aperture: &Aperture,
        illumination: &Illumination,
        field: &PanelField,
        pattern: &Pattern,
    ) -> Self {
        let intercepted_db = decibels(illumination.power());
        let reflected_db = decibels(field.power());
        // Rounded, so that a lossless panel shows neither noise nor a negative zero.
        let loss_db = ((intercepted_db - reflected_db) * 1e10).round() / 1e10 + 0.0;

        let half_space = pattern.scan_half_space();
        let peak_gain_dbi = pattern.gain(half_space.peak).co_dbi();
        let peak = pattern.frame().local(half_space.peak);

        Self {
            aperture_limit_dbi: decibels(aperture.ideal_directivity(field.frequency)),
            directivity_dbi: peak_gain_dbi - reflected_db,
            spillover_db: -intercepted_db,
            dielectric_loss_db: loss_db,
            conductor_loss_db: 0.0,
            peak_gain_dbi,
            peak_uv: [peak.x, peak.y],
            radiated_share: half_space.radiated_share,
        }
    }

    /// Moves part of the cells' loss from the dielectric to the conductor.
    pub fn separate_conductor_loss(&mut self, loss_db: f64) {
        self.conductor_loss_db = loss_db;
        self.dielectric_loss_db -= loss_db;
    }
}
