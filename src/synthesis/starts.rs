//! Starting phases, from the geometry of feed, aperture and zones alone.
//!
//! Each is a beam that is steered to the zones' centre and defocused to span them. The defocus is
//! the linear map that carries the spread of power over the aperture onto that over the zones.

use super::objective::{Target, aims};
use crate::antenna::Antenna;
use crate::coverage::Zone;
use crate::math::{C64, from_decibels};
use crate::panel::Site;
use nalgebra::{Matrix2, Vector2};

/// Defocus as a multiple of the one that matches the spreads. Negative beams cross on their way.
const DEFOCUS: [f64; 5] = [1.0, -1.0, 0.7, -0.7, 0.0];

/// The number of starts that [`path`] can give.
pub const STARTS: usize = DEFOCUS.len() + 1;

/// Mean and covariance of weighted points.
struct Spread {
    mean: Vector2<f64>,
    covariance: Matrix2<f64>,
    weight: f64,
}

impl Spread {
    fn of(points: &[(Vector2<f64>, f64)]) -> Self {
        let weight: f64 = points.iter().map(|point| point.1).sum();
        let mean = points.iter().map(|(at, w)| at * *w).sum::<Vector2<f64>>() / weight;
        let covariance = points
            .iter()
            .map(|(at, w)| (at - mean) * (at - mean).transpose() * *w)
            .sum::<Matrix2<f64>>()
            / weight;
        Self { mean, covariance, weight }
    }
}

/// The root of a symmetric matrix that has no negative eigenvalue.
fn root(matrix: Matrix2<f64>) -> Matrix2<f64> {
    let mut eigen = matrix.symmetric_eigen();
    eigen.eigenvalues.apply(|value| *value = value.max(0.0).sqrt());
    eigen.recompose()
}

/// A zone's directions, weighted by the share of the feed's power that each needs.
fn demand(antenna: &Antenna, target: &Target, zone: &Zone) -> Vec<(Vector2<f64>, f64)> {
    let Some(floor) = aims(antenna, target.channel.beam, zone).min_gain_dbi else {
        return Vec::new();
    };
    let spacing = antenna.aperture.resolution(target.channel.carrier.frequency) / 3.0;
    let points =
        [zone.region.edge_samples(2.0 * spacing), zone.region.inner_samples(spacing)].concat();
    let share: f64 = antenna
        .gain_bounds(target.channel.beam, zone)
        .iter()
        .map(|bound| from_decibels(floor) / bound)
        .sum();
    points
        .iter()
        .map(|&at| (antenna.beam_frame.direction(at).xy(), share / points.len() as f64))
        .collect()
}

/// The path, in millimetres, by which each cell must advance the wave to form start number `start`
/// for `targets`, or `None` if it would be the same as an earlier one.
///
/// All but the last start form one beam over all zones. The last adds up one beam for each zone,
/// which suits zones that lie far apart.
pub fn path(antenna: &Antenna, targets: &[&Target], start: usize) -> Option<Vec<f64>> {
    let sites = &antenna.aperture.sites;
    let beam = |target: &Target, zones: &Spread, defocus: f64| {
        let powers = target.illumination.cell_powers();
        let lit = Spread::of(
            &sites.iter().map(|site| Vector2::from(site.centre_mm)).zip(powers).collect::<Vec<_>>(),
        );
        let width = root(
            lit.covariance + Matrix2::identity() * antenna.aperture.lattice.cell_area_mm2() / 12.0,
        );
        let inverse = width.try_inverse().unwrap_or_else(Matrix2::zeros);
        let map = inverse * root(width * zones.covariance * width) * inverse * defocus;
        let advance = |site: &Site| {
            let offset = Vector2::from(site.centre_mm) - lit.mean;
            antenna.feeds[target.channel.carrier.feed]
                .path_mm(site.position_mm, target.channel.carrier.frequency)
                - zones.mean.dot(&offset)
                - offset.dot(&(map * offset)) / 2.0
        };
        sites.iter().map(advance).collect::<Vec<f64>>()
    };
    let demands = |target: &Target| -> Vec<Vec<_>> {
        let zones = antenna.beams[target.channel.beam].zones.iter();
        zones
            .map(|zone| demand(antenna, target, zone))
            .filter(|demand| !demand.is_empty())
            .collect()
    };
    if let Some(&defocus) = DEFOCUS.get(start) {
        // Beams of different feeds each want their own path, and the mean serves them all best.
        let zones: Vec<Spread> =
            targets.iter().map(|target| Spread::of(&demands(target).concat())).collect();
        if start > 0 && zones.iter().all(|zones| zones.covariance.trace() < 1e-12) {
            return None;
        }
        let paths: Vec<_> = targets
            .iter()
            .zip(&zones)
            .map(|(target, zones)| beam(target, zones, defocus))
            .collect();
        return Some(
            (0..sites.len())
                .map(|cell| paths.iter().map(|path| path[cell]).sum::<f64>() / paths.len() as f64)
                .collect(),
        );
    }
    let each = targets.iter().flat_map(|&target| {
        demands(target).into_iter().map(move |demand| (target, Spread::of(&demand)))
    });
    let beams: Vec<(Vec<f64>, f64)> =
        each.map(|(target, zone)| (beam(target, &zone, 0.8), zone.weight.sqrt())).collect();
    let k = targets[0].channel.carrier.frequency.wavenumber();
    let added = |cell: usize| {
        // Unequal offsets keep symmetric beams from cancelling over whole stripes of the aperture.
        let wave = |(i, (path, amplitude)): (usize, &(Vec<f64>, f64))| {
            C64::from_polar(*amplitude, k * (path[cell] - beams[0].0[cell]) + (i * i) as f64)
        };
        beams[0].0[cell] + beams.iter().enumerate().map(wave).sum::<C64>().arg() / k
    };
    (beams.len() > 1).then(|| (0..sites.len()).map(added).collect())
}
