//! Sets of directions: areas with holes, and single points.

use crate::math::{extent, wrap};
use geo::buffer::{BufferStyle, LineCap, LineJoin};
use geo::indexed::IntervalTreeMultiPolygon;
use geo::orient::Direction;
use geo::{
    Buffer, Contains, Coord, LineString, MultiPoint, MultiPolygon, Orient, Polygon, Simplify,
    Winding, unary_union,
};

/// The angle of each side of a rounded corner. Its chord falls short by 0.125% of the radius.
const ROUNDING: f64 = 0.1;

/// Areas and points in the beam frame's (u, v).
pub struct Region {
    /// Each closed outline, and each point as a path of its own.
    pub paths: Vec<Vec<[f64; 2]>>,
    area: MultiPolygon,
    interior: Option<IntervalTreeMultiPolygon<f64>>,
}

/// The corners that keep a path within `tolerance` of itself, with both of its ends.
fn salient(path: &[[f64; 2]], tolerance: f64) -> Vec<usize> {
    // The simplification recurses, and may take time as the square of a path's length.
    const PIECE: usize = 1000;
    let piece = |start: usize| {
        let line = LineString::from(path[start..path.len().min(start + PIECE + 1)].to_vec());
        line.simplify_idx(tolerance).into_iter().skip(1).map(move |i| start + i)
    };
    [0].into_iter().chain((0..path.len() - 1).step_by(PIECE).flat_map(piece)).collect()
}

fn corners(ring: &LineString) -> Vec<[f64; 2]> {
    ring.coords().map(|at| [at.x, at.y]).collect()
}

/// ∮ (1 − cos θ) dφ, which is the solid angle inside a ring.
fn enclosed(ring: &LineString) -> f64 {
    let swept = |line: geo::Line| {
        let Coord { x: u, y: v } = (line.start + line.end) / 2.0;
        line.determinant() / (1.0 + (1.0 - u * u - v * v).max(0.0).sqrt())
    };
    ring.lines().map(swept).sum::<f64>().abs()
}

impl Region {
    /// Areas that do not overlap, and points. There must be at least one of either.
    pub fn new(area: MultiPolygon, points: &[[f64; 2]]) -> Self {
        let rings =
            area.iter().flat_map(|part| [part.exterior()].into_iter().chain(part.interiors()));
        Self {
            paths: rings.map(corners).chain(points.iter().map(|&at| vec![at])).collect(),
            // The index tells a hole by the way that it winds.
            interior: (!area.0.is_empty())
                .then(|| IntervalTreeMultiPolygon::new(&area.orient(Direction::Default))),
            area,
        }
    }

    /// One direction.
    pub fn point(at: [f64; 2]) -> Self {
        Self::new(MultiPolygon::empty(), &[at])
    }

    /// The inside of a simple, closed outline.
    pub fn polygon(outline: Vec<[f64; 2]>) -> Self {
        Self::new(Polygon::new(outline.into(), Vec::new()).into(), &[])
    }

    /// Every corner and point.
    pub fn corners(&self) -> impl Iterator<Item = [f64; 2]> + Clone {
        self.paths.iter().flatten().copied()
    }

    /// With every direction that is within `radians` of it. Away from the frame's axis that is a
    /// little too many, since a step in (u, v) is never more than the angle that it spans.
    pub fn widened(&self, radians: f64) -> Self {
        let tolerance = radians / 500.0;
        let thinned = |ring: &LineString| {
            let all = corners(ring);
            let kept: LineString = salient(&all, tolerance).into_iter().map(|i| all[i]).collect();
            if kept.winding_order() == ring.winding_order() { kept } else { ring.clone() }
        };
        let part = |part: &Polygon| {
            Polygon::new(thinned(part.exterior()), part.interiors().iter().map(thinned).collect())
        };
        let style = BufferStyle::new(radians / (ROUNDING / 2.0).cos() + tolerance)
            .line_join(LineJoin::Round(ROUNDING))
            .line_cap(LineCap::Round(ROUNDING));
        let points: MultiPoint =
            self.paths.iter().filter(|path| path.len() == 1).map(|path| path[0]).collect();
        let area: MultiPolygon = self.area.iter().map(part).collect();
        let parts = [area.buffer_with_style(style.clone()), points.buffer_with_style(style)];
        Self::new(unary_union(&parts), &[])
    }

    /// Whether a point is strictly inside.
    pub fn contains(&self, at: [f64; 2]) -> bool {
        self.interior.as_ref().is_some_and(|interior| interior.contains(&Coord::from(at)))
    }

    /// Its solid angle in steradians.
    pub fn solid_angle(&self) -> f64 {
        let part = |part: &Polygon| {
            enclosed(part.exterior()) - part.interiors().iter().map(enclosed).sum::<f64>()
        };
        self.area.iter().map(part).fold(0.0, |sum, part| sum + part)
    }

    /// Points on the outlines at most `spacing` apart, with every corner that stands out among them.
    pub fn edge_samples(&self, spacing: f64) -> Vec<[f64; 2]> {
        let heading = |pair: &[[f64; 2]]| (pair[1][1] - pair[0][1]).atan2(pair[1][0] - pair[0][0]);
        let mut samples = Vec::new();
        for path in &self.paths {
            let (salient, mut travelled) = (salient(path, spacing / 50.0), 0.0);
            samples.push(path[0]);
            for (i, pair) in path.windows(2).enumerate() {
                let length = (pair[1][0] - pair[0][0]).hypot(pair[1][1] - pair[0][1]);
                let mut next = spacing - travelled;
                while next < length {
                    samples.push([0, 1].map(|axis| {
                        pair[0][axis] + (pair[1][axis] - pair[0][axis]) * next / length
                    }));
                    next += spacing;
                }
                travelled = spacing - (next - length);
                let turns = |after: &[[f64; 2]]| wrap(heading(after) - heading(pair)).abs() > 0.1;
                if path.get(i + 1..i + 3).is_some_and(turns)
                    && salient.binary_search(&(i + 1)).is_ok()
                {
                    samples.push(pair[1]);
                    travelled = 0.0;
                }
            }
        }
        samples
    }

    /// Points inside, on a triangular grid of that `spacing`.
    pub fn inner_samples(&self, spacing: f64) -> Vec<[f64; 2]> {
        if self.interior.is_none() {
            return Vec::new();
        }
        let [[left, right], [bottom, top]] =
            [0, 1].map(|axis| extent(self.corners().map(|at| at[axis])));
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

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::PI;

    #[test]
    fn widening_grows_an_area_shrinks_its_hole_and_turns_a_point_into_a_disc() {
        let square = |half: f64| {
            geo::Rect::new((-half, -half), (half, half)).to_polygon().exterior().clone()
        };
        let region =
            Region::new(Polygon::new(square(0.02), vec![square(0.01)]).into(), &[[0.04, 0.0]]);
        assert!((region.solid_angle() / 12e-4 - 1.0).abs() < 1e-3 && !region.contains([0.0; 2]));
        let (error, wide) = (0.002, region.widened(0.002));
        let expected = 0.04 * (0.04 + 4.0 * error) - 0.016 * 0.016 + 2.0 * PI * error * error;
        assert!((wide.solid_angle() / expected - 1.0).abs() < 3e-3, "{}", wide.solid_angle());
        for angle in crate::math::linspace(0.0, PI / 2.0, 200) {
            let at = |[u, v]: [f64; 2], reach: f64| {
                [u + reach * error * angle.cos(), v + reach * error * angle.sin()]
            };
            for centre in [[0.02, 0.02], [0.04, 0.0]] {
                assert!(wide.contains(at(centre, 1.0)) && !wide.contains(at(centre, 1.01)));
            }
        }
    }
}
