//! What a pattern gives in a zone, and its margin against the zone's limits.
//!
//! See "The search of a zone" in docs/method/far-field.md.

use super::{Limits, Zone};
use crate::math::extent;
use crate::radiation::{Gain, Pattern, Sample, least};
use serde::Serialize;

/// Samples for each λ/D inside a zone. The search then finds the extremes between them, as the test
/// against a dense scan shows.
const INNER_DENSITY: f64 = 6.0;
/// How many times denser they are on the outline. Gain falls steeply across it, and a search is poor
/// at following an edge, so the samples there must be good enough alone.
const EDGE_REFINEMENT: f64 = 10.0;

/// An error of so many decibels or more reads as this. It arises at a null, whose depth no solve can tell.
const UNKNOWN_DB: f64 = 99.0;

/// What a zone gets, on its outline and everywhere inside it.
#[derive(Clone, Copy, Debug)]
pub struct ZoneResult {
    /// The least co-polar gain.
    pub min_gain_dbi: f64,
    /// The greatest co-polar gain.
    pub max_gain_dbi: f64,
    /// The least cross-polar discrimination.
    pub min_xpd_db: f64,
    /// How far a whole panel's solver may have each of those wrong.
    pub errors: Option<ZoneErrors>,
}

/// By how much each of a zone's figures may be worse than it was found.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct ZoneErrors {
    /// The least gain may be so much lower.
    pub min_gain_db: f64,
    /// The greatest gain may be so much higher.
    pub max_gain_db: f64,
    /// The least cross-polar discrimination may be so much lower.
    pub min_xpd_db: f64,
}

impl ZoneErrors {
    /// From the patterns of some fields that stand for the `errors` of a `pattern`. They give the size of
    /// each error and not its phase, so in each direction the worst phase is taken.
    pub fn new(pattern: &Pattern, errors: &[&Pattern], zone: &Zone) -> Self {
        let spacing = pattern.resolution / INNER_DENSITY;
        let points =
            [zone.region.edge_samples(spacing), zone.region.inner_samples(spacing)].concat();

        // For each point: the gain as found, the worst for a floor, and the worst for a ceiling.
        let gains_at = |&at: &[f64; 2]| {
            let direction = pattern.frame().direction(at);
            let found = pattern.fields(direction);
            let mut co_error = 0.0;
            let mut cross_error = 0.0;
            for error in errors.iter().map(|error| error.fields(direction)) {
                co_error += error.co.norm();
                cross_error += error.cross.norm();
            }

            let gain = |co_change: f64, cross_change: f64| Gain {
                co: (found.co.norm() + co_change).max(0.0).powi(2),
                cross: (found.cross.norm() + cross_change).powi(2),
            };
            [gain(0.0, 0.0), gain(-co_error, cross_error), gain(co_error, 0.0)]
        };
        let gains: Vec<[Gain; 3]> = points.iter().map(gains_at).collect();

        let range = |which: usize, figure: fn(Gain) -> f64| {
            extent(gains.iter().map(|own| figure(own[which])))
        };
        Self {
            min_gain_db: (range(0, Gain::co_dbi)[0] - range(1, Gain::co_dbi)[0]).min(UNKNOWN_DB),
            max_gain_db: (range(2, Gain::co_dbi)[1] - range(0, Gain::co_dbi)[1]).min(UNKNOWN_DB),
            min_xpd_db: (range(0, Gain::xpd_db)[0] - range(1, Gain::xpd_db)[0]).min(UNKNOWN_DB),
        }
    }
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
            let sample = |(&at, &gain)| Sample { at, value: figure(gain) };
            let inside = |at| region.contains(at).then(|| figure(gain_at(at)));
            least(points.iter().zip(&gains).map(sample).collect(), spacing, inside).value
        };
        Self {
            min_gain_dbi: least_of(Gain::co_dbi),
            max_gain_dbi: -least_of(|gain| -gain.co_dbi()),
            min_xpd_db: least_of(Gain::xpd_db),
            errors: None,
        }
    }

    /// The same with each figure worse by its error.
    pub fn at_worst(&self) -> Self {
        let Some(errors) = self.errors else { return *self };
        Self {
            min_gain_dbi: self.min_gain_dbi - errors.min_gain_db,
            max_gain_dbi: self.max_gain_dbi + errors.max_gain_db,
            min_xpd_db: self.min_xpd_db - errors.min_xpd_db,
            errors: None,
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cell::Matrix;
    use crate::coverage::Region;
    use crate::feed::{PointFeed, Polarization, Radiation};
    use crate::geometry::Frame;
    use crate::math::{assert_errors_below, linspace};
    use crate::media::{Frequency, Lattice};
    use crate::panel::{Aperture, ApertureShape, Illumination};
    use crate::radiation::{Receiver, Window};

    /// The broad, rippled beam of a metal plate that is close to its feed.
    fn pattern_of_a_plate() -> Pattern {
        let lattice = Lattice { period_mm: [15.0; 2], staggered: false };
        let aperture = Aperture::new(lattice, ApertureShape::Ellipse, [20, 20]);
        let feed = PointFeed::new([-60.0, 0.0, 200.0], [0.0; 3], Radiation::Cosine(4.0));
        let receiver = Receiver { frame: Frame::tilted(15.0), polarization: Polarization::X };

        let lit = Illumination::new(&aperture, &feed, Frequency::from_ghz(10.0), Polarization::X);
        let field = lit.reflected_by(|_| -Matrix::identity());
        Pattern::new(&aperture, &field, receiver, Window::VISIBLE)
    }

    #[test]
    fn a_zone_search_finds_the_extremes_that_a_dense_scan_does() {
        let pattern = pattern_of_a_plate();
        let square = vec![[-0.2, -0.2], [0.2, -0.2], [0.2, 0.2], [-0.2, 0.2], [-0.2, -0.2]];
        let zone = Zone {
            name: "square".into(),
            region: Region::polygon(square),
            limits: Limits::default(),
            entry: Some(0),
        };
        let found = ZoneResult::new(&pattern, &zone);

        let side = || linspace(-0.2, 0.2, 300);
        let scan = side().flat_map(|u| side().map(move |v| [u, v]));
        let [least_dbi, most_dbi] =
            extent(scan.map(|at| pattern.gain(pattern.frame().direction(at)).co_dbi()));

        let errors_db = [found.min_gain_dbi - least_dbi, found.max_gain_dbi - most_dbi];
        assert_errors_below("a zone's extremes against a dense scan, dB", errors_db, 8e-4);
    }
}
