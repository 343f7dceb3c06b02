//! Starting phases, from the geometry of feed, aperture and zones alone.
//!
//! A ray leaves the point r of the panel with the direction cosines u = −∇(p − ℓ), where p is the
//! cell's path and ℓ the feed's. Let the feed's power have the mean r̄ and covariance A over the
//! panel, and the power that the zones need have the mean ū and covariance B over directions. Then
//! (eqs. 8 and 9)
//!
//! ```text
//! p = ℓ − ū·(r − r̄) − ½ (r − r̄)ᵀ M (r − r̄),    M = d W⁻¹ (W B W)^½ W⁻¹,    W = A^½
//! ```
//!
//! sends it toward u = ū + M (r − r̄). With the defocus d = ±1, M A M = B and the spreads match.

use super::masks::{ChannelMask, design_limits};
use crate::antenna::Antenna;
use crate::coverage::{Channel, Zone};
use crate::math::{C64, from_decibels};
use crate::panel::Site;
use nalgebra::{Matrix2, Vector2};

/// Samples for each λ/D inside a zone. They only give a mean and a covariance, so few will do.
const DENSITY: f64 = 3.0;
/// Zones whose directions have a smaller variance than this are one point, and need no defocus.
const POINT_VARIANCE: f64 = 1e-12;
/// The defocus of each beam of [`Start::Superposed`]. Diffraction widens a beam beyond its rays, and
/// a small zone's the most.
const SUPERPOSED_DEFOCUS: f64 = 0.8;

/// A way to choose the paths from which the phase synthesis sets out.
#[derive(Clone, Copy)]
pub enum Start {
    /// One diverging beam whose spread matches that of all the zones.
    Matched,
    /// The same with this multiple of its defocus. If that is negative, the rays cross on their way.
    Defocused(f64),
    /// The sum of one beam for each zone, which suits zones that lie far apart.
    Superposed,
}

impl Start {
    /// The starts that are tried. Each costs a short search, and may lead to another local maximum.
    pub const ALL: [Self; 6] = [
        Self::Matched,
        Self::Defocused(-1.0),
        Self::Defocused(0.7),
        Self::Defocused(-0.7),
        Self::Defocused(0.0),
        Self::Superposed,
    ];

    /// The path by which each cell must advance the wave, given one mask for each beam. `None` if
    /// it would add nothing to [`Self::Matched`].
    pub fn paths_mm(self, antenna: &Antenna, masks: &[&ChannelMask]) -> Option<Vec<f64>> {
        let spread_of_zones = |mask: &&ChannelMask| Spread::of(&demands(antenna, mask).concat());
        let spreads: Vec<Spread> = masks.iter().map(spread_of_zones).collect();
        let are_points = spreads.iter().all(|spread| spread.covariance.trace() < POINT_VARIANCE);

        match self {
            Self::Matched => Some(mean_paths_mm(antenna, masks, &spreads, 1.0)),
            Self::Defocused(_) if are_points => None,
            Self::Defocused(defocus) => Some(mean_paths_mm(antenna, masks, &spreads, defocus)),
            Self::Superposed => superposed_paths_mm(antenna, masks),
        }
    }
}

/// A point of the panel or a direction, with its share of the feed's power.
#[derive(Clone, Copy)]
struct WeightedPoint {
    at: Vector2<f64>,
    power: f64,
}

/// The moments of some weighted points.
struct Spread {
    power: f64,
    mean: Vector2<f64>,
    covariance: Matrix2<f64>,
}

impl Spread {
    fn of(points: &[WeightedPoint]) -> Self {
        let power: f64 = points.iter().map(|point| point.power).sum();
        let first_moment: Vector2<f64> = points.iter().map(|point| point.at * point.power).sum();
        let mean = first_moment / power;

        let second_moment: Matrix2<f64> = points
            .iter()
            .map(|point| (point.at - mean) * (point.at - mean).transpose() * point.power)
            .sum();
        Self { power, mean, covariance: second_moment / power }
    }

    /// That of the feed's power over the cells' centres.
    fn of_illumination(sites: &[Site], mask: &ChannelMask) -> Self {
        let lit = sites.iter().zip(mask.illumination.cell_powers());
        let points: Vec<WeightedPoint> =
            lit.map(|(site, power)| WeightedPoint { at: site.centre_mm.into(), power }).collect();
        Self::of(&points)
    }
}

/// The square root of a symmetric matrix that has no negative eigenvalue, but for rounding.
fn square_root(matrix: Matrix2<f64>) -> Matrix2<f64> {
    let mut eigen = matrix.symmetric_eigen();
    eigen.eigenvalues.apply(|value| *value = value.max(0.0).sqrt());
    eigen.recompose()
}

/// The [`demand`] of each zone that a mask's beam aims at.
fn demands(antenna: &Antenna, mask: &ChannelMask) -> Vec<Vec<WeightedPoint>> {
    let zones = antenna.beams[mask.channel.beam].zones.iter();
    let demands = zones.map(|zone| demand(antenna, mask.channel, zone));
    demands.filter(|points| !points.is_empty()).collect()
}

/// A zone's directions, weighted by the share of the feed's power that each needs. A zone without a
/// floor has none.
fn demand(antenna: &Antenna, channel: Channel, zone: &Zone) -> Vec<WeightedPoint> {
    let Some(floor_dbi) = design_limits(antenna, channel.beam, zone).min_gain_dbi else {
        return Vec::new();
    };
    let bounds = antenna.bounds_on_gain(channel.beam, zone);
    let floor = from_decibels(floor_dbi);
    let zone_power = floor / bounds.solid_angle + floor / bounds.aperture;

    // The outline is sampled sparsely. It serves a zone too thin to have samples inside it.
    let spacing = antenna.aperture.resolution(channel.carrier.frequency) / DENSITY;
    let samples =
        [zone.region.edge_samples(2.0 * spacing), zone.region.inner_samples(spacing)].concat();

    let power = zone_power / samples.len() as f64;
    let directions = samples.iter().map(|&sample| antenna.beam_frame.direction(sample));
    directions.map(|direction| WeightedPoint { at: direction.xy(), power }).collect()
}

/// The paths that spread one mask's illumination over the directions of `zones`: eqs. (8) and (9).
fn beam_paths_mm(antenna: &Antenna, mask: &ChannelMask, zones: &Spread, defocus: f64) -> Vec<f64> {
    let aperture = &antenna.aperture;
    let lit = Spread::of_illumination(&aperture.sites, mask);

    // A cell's own width adds the variance of a uniform square, so that one row has a width too.
    let within_cell = Matrix2::identity() * aperture.lattice.cell_area_mm2() / 12.0;
    let width = square_root(lit.covariance + within_cell);
    let inverse = width.try_inverse().unwrap_or_else(Matrix2::zeros);
    let curvature = inverse * square_root(width * zones.covariance * width) * inverse * defocus;

    let carrier = mask.channel.carrier;
    let path_mm = |site: &Site| {
        let from_feed_mm = antenna.feeds[carrier.feed].path_mm(site.position_mm, carrier.frequency);
        let offset = Vector2::from(site.centre_mm) - lit.mean;
        from_feed_mm - zones.mean.dot(&offset) - offset.dot(&(curvature * offset)) / 2.0
    };
    aperture.sites.iter().map(path_mm).collect()
}

/// Each beam needs its own paths, and their mean is the nearest to all of them.
fn mean_paths_mm(
    antenna: &Antenna,
    masks: &[&ChannelMask],
    spreads: &[Spread],
    defocus: f64,
) -> Vec<f64> {
    let beams: Vec<Vec<f64>> = masks
        .iter()
        .zip(spreads)
        .map(|(mask, zones)| beam_paths_mm(antenna, mask, zones, defocus))
        .collect();

    let mean_at = |cell| beams.iter().map(|paths| paths[cell]).sum::<f64>() / beams.len() as f64;
    (0..antenna.aperture.sites.len()).map(mean_at).collect()
}

/// The beam for one zone alone.
struct ZoneBeam {
    paths_mm: Vec<f64>,
    amplitude: f64,
}

/// The paths that give the phase of the sum of one beam for each zone: eq. (10). `None` if there is
/// only one zone.
fn superposed_paths_mm(antenna: &Antenna, masks: &[&ChannelMask]) -> Option<Vec<f64>> {
    let mut beams = Vec::new();
    for mask in masks {
        for points in demands(antenna, mask) {
            let zone = Spread::of(&points);
            let paths_mm = beam_paths_mm(antenna, mask, &zone, SUPERPOSED_DEFOCUS);
            beams.push(ZoneBeam { paths_mm, amplitude: zone.power.sqrt() });
        }
    }
    if beams.len() < 2 {
        return None;
    }

    // Phases are taken relative to the first beam's, so that the result keeps its true delay.
    // Unequal offsets keep symmetric beams from cancelling over whole stripes of the aperture.
    let wavenumber = masks[0].channel.carrier.frequency.wavenumber();
    let path_mm = |cell: usize| {
        let first_mm = beams[0].paths_mm[cell];
        let waves = beams.iter().enumerate().map(|(index, beam)| {
            let offset = (index * index) as f64;
            C64::from_polar(beam.amplitude, wavenumber * (beam.paths_mm[cell] - first_mm) + offset)
        });
        first_mm + waves.sum::<C64>().arg() / wavenumber
    };
    Some((0..antenna.aperture.sites.len()).map(path_mm).collect())
}
