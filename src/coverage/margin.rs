//! What a pattern gives in a zone, and its margin against the zone's limits.

use super::{Limits, Zone};
use crate::radiation::{Gain, Pattern, Sample, least};

/// Samples for each λ/D inside a zone. The search then finds the extremes between them, as the test
/// against a dense scan shows.
const INNER_DENSITY: f64 = 6.0;
/// How many times denser they are on the outline. Gain falls steeply across it, and a search is poor
/// at following an edge, so the samples there must be good enough alone.
const EDGE_REFINEMENT: f64 = 10.0;

/// What a zone gets, on its outline and everywhere inside it.
#[derive(Clone, Copy, Debug)]
pub struct ZoneResult {
    /// The least co-polar gain.
    pub min_gain_dbi: f64,
    /// The greatest co-polar gain.
    pub max_gain_dbi: f64,
    /// The least cross-polar discrimination.
    pub min_xpd_db: f64,
}

impl ZoneResult {
    /// Searches a zone, which must lie within the pattern's window.
    pub fn new(pattern: &Pattern, zone: &Zone) -> Self {
        let region = &zone.region;
        let spacing = pattern.resolution / INNER_DENSITY;
        let points =
            [region.edge_samples(spacing / EDGE_REFINEMENT), region.inner_samples(spacing)]
                .concat();
        let gain_at = |at| pattern.gain(pattern.frame().direction(at));
        let gains: Vec<Gain> = points.iter().map(|&at| gain_at(at)).collect();

        let least_of = |figure: fn(Gain) -> f64| {
            let samples = points.iter().zip(&gains);
            let samples = samples.map(|(&at, &gain)| Sample { at, value: figure(gain) }).collect();
            least(samples, spacing, |at| region.contains(at).then(|| figure(gain_at(at)))).value
        };
        Self {
            min_gain_dbi: least_of(Gain::co_dbi),
            max_gain_dbi: -least_of(|gain| -gain.co_dbi()),
            min_xpd_db: least_of(Gain::xpd_db),
        }
    }

    /// The least distance to any of the limits, negative if one is broken. `None` without limits.
    pub fn margin_db(&self, limits: Limits) -> Option<f64> {
        let margins = [
            limits.min_gain_dbi.map(|floor| self.min_gain_dbi - floor),
            limits.max_gain_dbi.map(|ceiling| ceiling - self.max_gain_dbi),
            limits.min_xpd_db.map(|floor| self.min_xpd_db - floor),
        ];
        margins.into_iter().flatten().reduce(f64::min)
    }
}
