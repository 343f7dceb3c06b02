//! Beams, their zones, and the limits in each.

use super::{Channel, Polarization, Source};
use crate::math::extent;
use crate::media::Frequency;
use geo::indexed::IntervalTreeMultiPolygon;
use geo::{Contains, Coord, MultiPolygon, Polygon};

/// What one feed must radiate.
pub struct Beam {
    /// The user's name for it.
    pub name: String,
    /// Index of its feed.
    pub feed: usize,
    /// Its polarizations.
    pub polarizations: Vec<Polarization>,
    /// Its frequencies, rising.
    pub frequencies: Vec<Frequency>,
    /// The ranges of frequency over which its limits hold between those frequencies too.
    pub bands: Vec<[Frequency; 2]>,
    /// Its zones.
    pub zones: Vec<Zone>,
}

impl Beam {
    /// Its channels at the given frequencies, if it is beam number `index`.
    pub fn channels(&self, index: usize, frequencies: &[Frequency]) -> Vec<Channel> {
        let at = |&frequency: &Frequency| {
            let source = Source { feed: self.feed, frequency };
            self.polarizations.iter().map(move |&polarization| Channel {
                beam: index,
                source,
                polarization,
            })
        };
        frequencies.iter().flat_map(at).collect()
    }

    /// Whether power is sent to a zone: it has a floor or is the beam's direction, or no zone is
    /// such and this one has no ceiling.
    pub fn aims_at(&self, zone: &Zone) -> bool {
        let wanted =
            |zone: &Zone| zone.limits.min_gain_dbi.is_some() || zone.region.interior.is_none();
        wanted(zone) || (zone.limits.max_gain_dbi.is_none() && !self.zones.iter().any(wanted))
    }
}

/// Directions in which limits hold.
pub struct Zone {
    /// The user's name for it.
    pub name: String,
    /// The directions.
    pub region: Region,
    /// The limits.
    pub limits: Limits,
}

/// A mask.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Limits {
    /// A floor on co-polar gain.
    pub min_gain_dbi: Option<f64>,
    /// A ceiling on co-polar gain.
    pub max_gain_dbi: Option<f64>,
    /// A floor on cross-polar discrimination.
    pub min_xpd_db: Option<f64>,
}

/// A polygon in the beam frame's (u, v), or a single direction.
pub struct Region {
    /// The closed outline, or the one point.
    pub outline: Vec<[f64; 2]>,
    interior: Option<IntervalTreeMultiPolygon<f64>>,
}

impl Region {
    /// One direction.
    pub fn point(at: [f64; 2]) -> Self {
        Self { outline: vec![at], interior: None }
    }

    /// The inside of a simple, closed outline.
    pub fn polygon(outline: Vec<[f64; 2]>) -> Self {
        let polygon = MultiPolygon::from(Polygon::new(outline.clone().into(), Vec::new()));
        Self { interior: Some(IntervalTreeMultiPolygon::new(&polygon)), outline }
    }

    /// Whether a point is strictly inside.
    pub fn contains(&self, at: [f64; 2]) -> bool {
        self.interior.as_ref().is_some_and(|interior| interior.contains(&Coord::from(at)))
    }

    /// Its solid angle in steradians, as ∮ (1 − cos θ) dφ.
    pub fn solid_angle(&self) -> f64 {
        let swept = |pair: &[[f64; 2]]| {
            let [u, v] = [0, 1].map(|axis| (pair[0][axis] + pair[1][axis]) / 2.0);
            (pair[0][0] * pair[1][1] - pair[0][1] * pair[1][0])
                / (1.0 + (1.0 - u * u - v * v).max(0.0).sqrt())
        };
        self.outline.windows(2).map(swept).sum::<f64>().abs()
    }

    /// Points on the outline at most `spacing` apart, with every corner among them.
    pub fn edge_samples(&self, spacing: f64) -> Vec<[f64; 2]> {
        let heading = |pair: &[[f64; 2]]| (pair[1][1] - pair[0][1]).atan2(pair[1][0] - pair[0][0]);
        let (mut samples, mut travelled) = (vec![self.outline[0]], 0.0);
        for (i, pair) in self.outline.windows(2).enumerate() {
            let length = (pair[1][0] - pair[0][0]).hypot(pair[1][1] - pair[0][1]);
            let mut next = spacing - travelled;
            while next < length {
                samples.push(
                    [0, 1].map(|axis| {
                        pair[0][axis] + (pair[1][axis] - pair[0][axis]) * next / length
                    }),
                );
                next += spacing;
            }
            travelled = spacing - (next - length);
            if self
                .outline
                .get(i + 1..i + 3)
                .is_some_and(|after| crate::math::wrap(heading(after) - heading(pair)).abs() > 0.1)
            {
                samples.push(pair[1]);
                travelled = 0.0;
            }
        }
        samples
    }

    /// Points inside, on a triangular grid of that `spacing`.
    pub fn inner_samples(&self, spacing: f64) -> Vec<[f64; 2]> {
        let [[left, right], [bottom, top]] =
            [0, 1].map(|axis| extent(self.outline.iter().map(|at| at[axis])));
        let rise = spacing * 0.75_f64.sqrt();
        let row = |j: usize| {
            let start = left + spacing * if j.is_multiple_of(2) { 0.25 } else { 0.75 };
            (0..=((right - left) / spacing) as usize)
                .map(move |i| [start + i as f64 * spacing, bottom + (j as f64 + 0.5) * rise])
        };
        (0..=((top - bottom) / rise) as usize)
            .flat_map(row)
            .filter(|&at| self.contains(at))
            .collect()
    }
}
