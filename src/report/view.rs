//! The part of the sky that a beam's plots and files show.

use super::map::Grid;
use crate::antenna::Antenna;
use crate::coverage::{Channel, Satellite};
use crate::formats::world_lines;
use crate::geometry::Direction;
use crate::math::{extent, linspace};
use crate::radiation::{Gain, Pattern};

/// A square of the beam frame around the zones that a beam aims at.
pub struct View {
    /// Its middle.
    pub centre: [f64; 2],
    /// Half of its side.
    pub reach: f64,
    /// Its u and its v, rising, within ±1.
    pub ranges: [[f64; 2]; 2],
}

impl View {
    /// The view for one channel.
    pub fn new(antenna: &Antenna, channel: Channel) -> Self {
        let beam = &antenna.beams[channel.beam];
        let aimed = || {
            beam.zones
                .iter()
                .filter(|zone| beam.aims_at(zone))
                .flat_map(|zone| zone.region.corners())
        };
        let bounds = [0, 1].map(|axis| extent(aimed().map(|at| at[axis])));
        let centre = bounds.map(|[low, high]| (low + high) / 2.0);
        let reach = bounds.iter().map(|[low, high]| 0.6 * (high - low)).fold(0.0, f64::max)
            + 2.5 * antenna.aperture.resolution(channel.carrier.frequency);
        Self {
            centre,
            reach,
            ranges: centre.map(|middle| [(middle - reach).max(-1.0), (middle + reach).min(1.0)]),
        }
    }
}

/// The direction of a point of the beam frame, if it has one in front of the panel.
pub fn visible(antenna: &Antenna, at: [f64; 2]) -> Option<Direction> {
    Some(antenna.beam_frame.direction(at))
        .filter(|direction| at[0].hypot(at[1]) <= 1.0 && direction.z >= 0.0)
}

/// The nodes of a grid, with the first coordinate changing fastest.
pub fn nodes(ranges: [[f64; 2]; 2], counts: [usize; 2]) -> impl Iterator<Item = [f64; 2]> + Clone {
    let along = move |axis: usize| linspace(ranges[axis][0], ranges[axis][1], counts[axis]);
    along(1).flat_map(move |v| along(0).map(move |u| [u, v]))
}

/// Nodes enough to draw a pattern smoothly over these ranges of direction cosines.
pub fn counts(pattern: &Pattern, ranges: [[f64; 2]; 2], per_resolution: f64) -> [usize; 2] {
    ranges.map(|[from, to]| {
        (((to - from).abs() / pattern.resolution * per_resolution) as usize).clamp(240, 900)
    })
}

/// Co- and cross-polar gain in dBi on a grid, with NaN where a node has no direction.
pub fn sample(
    pattern: &Pattern,
    (ranges, counts): ([[f64; 2]; 2], [usize; 2]),
    direction: &dyn Fn([f64; 2]) -> Option<Direction>,
) -> [Grid; 2] {
    let gains: Vec<Option<Gain>> =
        nodes(ranges, counts).map(|at| Some(pattern.gain(direction(at)?))).collect();
    [Gain::co_dbi, Gain::cross_dbi].map(|level| Grid {
        counts,
        values: gains.iter().map(|gain| gain.map_or(f64::NAN, level)).collect(),
    })
}

/// The coasts and borders within `ranges`, in whatever coordinates `place` gives a point of the
/// ground. Detail finer than a thousandth of the view is left out.
pub fn coasts(
    ranges: [[f64; 2]; 2],
    place: &dyn Fn([f64; 2]) -> Option<[f64; 2]>,
) -> Vec<Vec<[f64; 2]>> {
    let inside = |at: &[f64; 2]| {
        (0..2).all(|axis| (at[axis] - ranges[axis][0]) * (at[axis] - ranges[axis][1]) <= 0.0)
    };
    let (finest, mut paths) = ((ranges[0][1] - ranges[0][0]).abs() / 1000.0, Vec::new());
    for line in world_lines() {
        let placed: Vec<_> = line.iter().map(|&at| place(at).filter(inside)).collect();
        for run in placed.split(Option::is_none).filter(|run| run.len() > 1) {
            let mut path: Vec<[f64; 2]> = run.iter().flatten().copied().collect();
            path.dedup_by(|next, last| (next[0] - last[0]).hypot(next[1] - last[1]) < finest);
            path.extend(run[run.len() - 1]);
            paths.extend(Some(path).filter(|path| path.len() > 2));
        }
    }
    paths
}

/// The same as a satellite sees them.
pub fn coasts_seen(satellite: Option<Satellite>, ranges: [[f64; 2]; 2]) -> Vec<Vec<[f64; 2]>> {
    satellite.map_or(Vec::new(), |satellite| coasts(ranges, &|at| satellite.project(at)))
}
