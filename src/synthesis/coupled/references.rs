//! The few directions toward which every size's slope is solved for.
//!
//! A change in one cell radiates through its neighbours too. Those that matter are near, so that pattern
//! is broad, and its slopes toward a few *reference directions* give those toward every probe by
//! interpolation: eq. (2) of docs/method/refinement.md.

use crate::antenna::Antenna;
use crate::cell::Matrix;
use crate::math::C64;
use crate::panel::{SpectralWeight, Tangential};
use crate::radiation::{CoAndCross, FarFieldProbes, Propagator};
use crate::synthesis::masks::ChannelMask;
use nalgebra::{DMatrix, DVector};

/// The angle over which the slopes' correlation falls to 1/e, in units of λ over the period. Coupling
/// reaches about two cells. One direction then serves a beam 15° wide as well as three do.
const CORRELATION_WIDTH: f64 = 0.2;

/// A beam gets another direction while a probe is farther than that from all, up to so many. Each costs
/// two solves.
const MOST_DIRECTIONS: usize = 3;

/// The rounds in which the directions move to the middles of their probes.
const SETTLING_ROUNDS: usize = 10;

/// What is added to the diagonal of the directions' correlations. It keeps the weights small where two
/// are close.
const NOISE: f64 = 0.01;

fn squared_distance(first: [f64; 2], second: [f64; 2]) -> f64 {
    (first[0] - second[0]).powi(2) + (first[1] - second[1]).powi(2)
}

/// The index of the centre that is nearest to a point, and the square of its distance.
fn nearest(centres: &[[f64; 2]], point: [f64; 2]) -> (usize, f64) {
    let distances = centres.iter().map(|&centre| squared_distance(centre, point)).enumerate();
    distances.min_by(|(_, a), (_, b)| a.total_cmp(b)).unwrap_or_default()
}

/// So many centres that share some `points` among them, by Lloyd's iteration.
fn centres(points: &[[f64; 2]], count: usize) -> Vec<[f64; 2]> {
    let mut centres = vec![points[0]];
    while centres.len() < count {
        let distance = |&&point: &&[f64; 2]| nearest(&centres, point).1;
        let farthest = points.iter().max_by(|a, b| distance(a).total_cmp(&distance(b)));
        centres.extend(farthest.copied());
    }

    for _ in 0..SETTLING_ROUNDS {
        let owners: Vec<usize> = points.iter().map(|&point| nearest(&centres, point).0).collect();
        for (index, centre) in centres.iter_mut().enumerate() {
            let own: Vec<_> =
                points.iter().zip(&owners).filter(|&(_, &owner)| owner == index).collect();
            if !own.is_empty() {
                *centre = [0, 1].map(|axis| {
                    own.iter().map(|(point, _)| point[axis]).sum::<f64>() / own.len() as f64
                });
            }
        }
    }
    centres
}

/// One reference direction of one mask.
pub struct Reference {
    /// The direction cosines (u, v) in the panel's frame.
    pub direction: [f64; 2],
    /// Its share in the slopes at each of the mask's probes.
    pub shares: Vec<f64>,
    /// For each cell, the matrix from a change in the currents' spectrum toward it to the plane wave that
    /// would radiate as much there.
    pub as_plane_waves: Vec<Matrix>,
}

/// The two sums that are the components of the currents' spectrum in a `direction`.
pub fn components(direction: [f64; 2]) -> [Vec<SpectralWeight>; 2] {
    [0, 1].map(|axis| vec![SpectralWeight { direction, weight: Tangential::ith(axis, C64::ONE) }])
}

/// The reference directions of a mask. Both polarizations of a beam have the same.
pub fn references(antenna: &Antenna, mask: &ChannelMask) -> Vec<Reference> {
    let points = mask.beam_points();
    if points.is_empty() {
        return Vec::new();
    }
    let period_mm = antenna.aperture.lattice.cell_area_mm2().sqrt();
    let width = CORRELATION_WIDTH * mask.illumination.frequency.wavelength_mm() / period_mm;

    let covers = |centres: &Vec<[f64; 2]>| {
        points.iter().all(|&point| nearest(centres, point).1 < width * width)
    };
    let fewest = (1..MOST_DIRECTIONS).map(|count| centres(&points, count)).find(covers);
    let centres = fewest.unwrap_or_else(|| centres(&points, MOST_DIRECTIONS));
    let count = centres.len();

    let correlation = |first, second| (-squared_distance(first, second) / (width * width)).exp();
    let among = DMatrix::from_fn(count, count, |row, column| {
        correlation(centres[row], centres[column]) + if row == column { NOISE } else { 0.0 }
    });
    let among = among.lu();
    let shares_at = |&point: &[f64; 2]| {
        let toward = DVector::from_fn(count, |row, _| correlation(centres[row], point));
        among.solve(&toward).unwrap_or_else(|| DVector::zeros(count))
    };
    let shares: Vec<DVector<f64>> = mask.points.iter().map(shares_at).collect();

    let reference = |(index, &centre): (usize, &[f64; 2])| {
        let direction = antenna.beam_frame.direction(centre);
        let probe = FarFieldProbes::new(
            &antenna.aperture,
            &mask.illumination,
            antenna.receiver(mask.channel),
            &[direction],
        );
        Reference {
            direction: [direction.x, direction.y],
            shares: shares.iter().map(|own| own[index]).collect(),
            as_plane_waves: as_plane_waves(&probe),
        }
    };
    centres.iter().enumerate().map(reference).collect()
}

/// For each cell, R⁻¹W, where R takes its plane wave to the field at one `probe`, and W the spectrum.
fn as_plane_waves(probe: &FarFieldProbes) -> Vec<Matrix> {
    let units = [[C64::ONE, C64::ZERO], [C64::ZERO, C64::ONE]]
        .map(|[co, cross]| [CoAndCross { co, cross }]);
    let of_spectrum = Matrix::from_rows(
        &units.map(|unit| probe.adjoint_of_currents(&unit)[0].weight.transpose()),
    );

    let [co, cross] = units.map(|unit| probe.adjoint(&unit));
    let of_cell = |(co, cross): (&Tangential, &Tangential)| {
        let of_wave = Matrix::from_rows(&[co.transpose(), cross.transpose()]);
        of_wave.try_inverse().unwrap_or_default() * of_spectrum
    };
    co.iter().zip(&cross).map(of_cell).collect()
}
