//! The part of the sky that a beam's plots and files show, and the gain and the coasts within it.
//!
//! Places in the sky are the direction cosines u and v of the beam frame. A resolution is λ/D, in
//! the same measure.

use super::grid::{Grid, Polyline, Ranges, bounds, nodes};
use crate::antenna::Antenna;
use crate::coverage::{Channel, Satellite};
use crate::formats::world_lines;
use crate::geometry::{Direction, Frame};
use crate::math::decibels;
use crate::radiation::{Gain, Pattern, Window};

/// A view's half-width is this share of its zones' longer side, which leaves a tenth at each end,
/// and so many resolutions more, which shows the first sidelobes of a pencil beam.
const SHARE_OF_ZONES: f64 = 0.6;
const MARGIN_RESOLUTIONS: f64 = 2.5;
/// Cuts reach this many times as far from the centre as the view does.
pub const CUT_HALF_WIDTHS: f64 = 2.5;

/// The bounds on the nodes along a side of a map, which trade smooth contours against time.
const MIN_NODES: usize = 240;
const MAX_NODES: usize = 900;
/// Coasts keep the detail that this many steps across the view would resolve.
const COAST_STEPS: f64 = 1000.0;

/// A square of the beam frame around the zones that a beam aims at.
pub struct View {
    /// Its middle.
    pub centre: [f64; 2],
    /// Half of its side.
    pub half_width: f64,
    /// Its u and its v, rising, and cut off at ±1.
    pub ranges: Ranges,
}

impl View {
    /// The view for one channel.
    pub fn new(antenna: &Antenna, channel: Channel) -> Self {
        let beam = &antenna.beams[channel.beam];
        let targets = beam.zones.iter().filter(|zone| beam.aims_at(zone));
        let corners: Vec<[f64; 2]> = targets.flat_map(|zone| zone.region.corners()).collect();
        let zones = bounds(corners.iter().copied());

        let centre = zones.map(|[low, high]| (low + high) / 2.0);
        let longer_side = zones.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
        let resolution = antenna.aperture.resolution(channel.carrier.frequency);
        let half_width = SHARE_OF_ZONES * longer_side + MARGIN_RESOLUTIONS * resolution;

        let ranges =
            centre.map(|middle| [(middle - half_width).max(-1.0), (middle + half_width).min(1.0)]);
        Self { centre, half_width, ranges }
    }
}

/// The direction of a point of the beam frame, if it has one in front of the panel.
pub fn visible(antenna: &Antenna, at: [f64; 2]) -> Option<Direction> {
    let [u, v] = at;
    let direction = antenna.beam_frame.direction(at);
    (u.hypot(v) <= 1.0 && direction.z >= 0.0).then_some(direction)
}

/// Nodes enough to draw a pattern smoothly over these ranges of direction cosines.
pub fn node_counts(pattern: &Pattern, ranges: Ranges, per_resolution: f64) -> [usize; 2] {
    ranges.map(|[from, to]| {
        let resolutions = (to - from).abs() / pattern.resolution;
        ((resolutions * per_resolution) as usize).clamp(MIN_NODES, MAX_NODES)
    })
}

/// Gains in dBi on a grid, with NaN where a node has no direction.
pub struct GainGrids {
    /// The co-polar gain.
    pub co: Grid,
    /// The cross-polar gain.
    pub cross: Grid,
}

impl GainGrids {
    /// Samples a pattern in the `direction` of each node.
    pub fn sample(
        pattern: &Pattern,
        ranges: Ranges,
        counts: [usize; 2],
        direction: impl Fn([f64; 2]) -> Option<Direction>,
    ) -> Self {
        let gains: Vec<Option<Gain>> =
            nodes(ranges, counts).map(|at| Some(pattern.gain(direction(at)?))).collect();

        let grid = |level: fn(Gain) -> f64| {
            let values = gains.iter().map(|gain| gain.map_or(f64::NAN, level)).collect();
            Grid { counts, values }
        };
        Self { co: grid(Gain::co_dbi), cross: grid(Gain::cross_dbi) }
    }

    /// Samples a pattern over the front half space, in the panel's own frame.
    pub fn over_half_space(pattern: &Pattern, counts: [usize; 2]) -> Self {
        let in_front =
            |[u, v]: [f64; 2]| (u.hypot(v) <= 1.0).then(|| Frame::PANEL.direction([u, v]));
        Self::sample(pattern, Window::VISIBLE.0, counts, in_front)
    }

    /// The gain in both polarizations together.
    pub fn total(&self) -> Grid {
        let power = |level_db: &f64| 10_f64.powf(level_db / 10.0);
        let sum = |(co, cross)| {
            let sum: f64 = power(co) + power(cross);
            if sum.is_nan() { sum } else { decibels(sum) }
        };
        let values = self.co.values.iter().zip(&self.cross.values).map(sum).collect();
        Grid { counts: self.co.counts, values }
    }
}

/// The coasts and borders within `ranges`, in whatever coordinates `place` gives a longitude and
/// latitude.
pub fn coasts(ranges: Ranges, place: impl Fn([f64; 2]) -> Option<[f64; 2]>) -> Vec<Polyline> {
    let [[left, right], [bottom, top]] = ranges;
    let is_inside =
        |&[x, y]: &[f64; 2]| (x - left) * (x - right) <= 0.0 && (y - bottom) * (y - top) <= 0.0;
    let finest = (right - left).abs() / COAST_STEPS;

    let mut paths = Vec::new();
    for line in world_lines() {
        for mut path in placed_runs(line, |at| place(at).filter(is_inside)) {
            // Thinning must not move the end, or a ring would be left open.
            let end = path.last().copied();
            path.dedup_by(|next, last| (next[0] - last[0]).hypot(next[1] - last[1]) < finest);
            path.extend(end);

            if path.len() > 2 {
                paths.push(path);
            }
        }
    }
    paths
}

/// The coasts and borders as a satellite sees them, within `ranges` of the beam frame.
pub fn coasts_seen(satellite: Satellite, ranges: Ranges) -> Vec<Polyline> {
    coasts(ranges, |at| satellite.project(at))
}

/// A path in other coordinates, broken wherever `place` gives a point none.
pub fn placed_runs(
    path: &[[f64; 2]],
    place: impl Fn([f64; 2]) -> Option<[f64; 2]>,
) -> Vec<Polyline> {
    let points: Vec<Option<[f64; 2]>> = path.iter().map(|&at| place(at)).collect();
    let runs = points.split(Option::is_none).filter(|run| !run.is_empty());
    runs.map(|run| run.iter().flatten().copied().collect()).collect()
}
