//! Sets of directions: areas with holes, and single points.

use crate::math::{extent, wrap};
use geo::buffer::{BufferStyle, LineCap, LineJoin};
use geo::indexed::IntervalTreeMultiPolygon;
use geo::orient::Direction;
use geo::{
    Buffer, Contains, Coord, Line, LineString, MultiPoint, MultiPolygon, Orient, Polygon, Simplify,
    Winding, unary_union,
};

/// The angle of each side of a rounded corner. Its chord falls short by 0.125% of the radius.
const ROUNDING_RADIANS: f64 = 0.1;

/// Before a region is widened, detail this many times smaller than the widening is dropped. That
/// saves time on a long coast, and adds 0.2% to the widening.
const WIDENING_OVER_DETAIL: f64 = 500.0;

/// Gain can be least at a corner, so a corner gets a sample of its own if the outline bends there by
/// more than this angle, and if it stands out by more than the samples' spacing over this ratio.
/// Without the two limits, every corner of a finely drawn coast would be a sample.
const LEAST_BEND_RADIANS: f64 = 0.1;
const SPACING_OVER_DETAIL: f64 = 50.0;

/// Simplifying a path recurses, and may take time as the square of its length. So it is done in
/// pieces of this many edges.
const EDGES_PER_PIECE: usize = 1000;

/// Areas and points in the beam frame's (u, v).
pub struct Region {
    /// Each closed outline, and each point as a path of its own.
    pub paths: Vec<Vec<[f64; 2]>>,
    area: MultiPolygon,
    /// The same area, indexed to find quickly whether it holds a point. `None` if there is no area.
    interior: Option<IntervalTreeMultiPolygon<f64>>,
}

fn corners(ring: &LineString) -> Vec<[f64; 2]> {
    ring.coords().map(|at| [at.x, at.y]).collect()
}

/// The indices of the corners that keep a path within `tolerance` of itself, with both of its ends.
fn salient_corners(path: &[[f64; 2]], tolerance: f64) -> Vec<usize> {
    let mut kept = vec![0];
    for start in (0..path.len() - 1).step_by(EDGES_PER_PIECE) {
        let end = path.len().min(start + EDGES_PER_PIECE + 1);
        let indices = LineString::from(path[start..end].to_vec()).simplify_idx(tolerance);

        // A piece starts where the last one ended.
        kept.extend(indices.into_iter().skip(1).map(|index| start + index));
    }
    kept
}

/// A ring with fewer corners, unless it is so small that it would collapse or be reversed.
fn simplified_ring(ring: &LineString, tolerance: f64) -> LineString {
    let all = corners(ring);
    let kept: LineString =
        salient_corners(&all, tolerance).into_iter().map(|index| all[index]).collect();
    if kept.winding_order() == ring.winding_order() { kept } else { ring.clone() }
}

fn simplified(polygon: &Polygon, tolerance: f64) -> Polygon {
    let holes = polygon.interiors().iter().map(|hole| simplified_ring(hole, tolerance));
    Polygon::new(simplified_ring(polygon.exterior(), tolerance), holes.collect())
}

/// The solid angle inside a ring, by the midpoint rule: docs/method/far-field.md, eq. (30).
///
/// ```text
/// Ω = ∮ (1 − cos θ) dφ = ∮ (u dv − v du) / (1 + cos θ)
/// ```
fn solid_angle_inside(ring: &LineString) -> f64 {
    let along_edge = |edge: Line| {
        let Coord { x: u, y: v } = (edge.start + edge.end) / 2.0;
        let cos_theta = (1.0 - u * u - v * v).max(0.0).sqrt();
        edge.determinant() / (1.0 + cos_theta)
    };
    ring.lines().map(along_edge).sum::<f64>().abs()
}

/// The angle from the u axis of the line from one point to another.
fn heading(from: [f64; 2], to: [f64; 2]) -> f64 {
    (to[1] - from[1]).atan2(to[0] - from[0])
}

/// Whether a path bends at a corner, which must not be its first.
fn bends_at(path: &[[f64; 2]], corner: usize) -> bool {
    let Some(&next) = path.get(corner + 1) else { return false };
    let bend = heading(path[corner], next) - heading(path[corner - 1], path[corner]);
    wrap(bend).abs() > LEAST_BEND_RADIANS
}

/// Adds a point at every `spacing` along a path, and counts afresh from each corner that stands out.
fn sample_path(path: &[[f64; 2]], spacing: f64, samples: &mut Vec<[f64; 2]>) {
    let salient = salient_corners(path, spacing / SPACING_OVER_DETAIL);

    samples.push(path[0]);
    let mut since_last_sample = 0.0;
    for corner in 1..path.len() {
        let from = path[corner - 1];
        let to = path[corner];
        let length = (to[0] - from[0]).hypot(to[1] - from[1]);

        let mut along = spacing - since_last_sample;
        while along < length {
            samples.push([0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * along / length));
            along += spacing;
        }
        since_last_sample = spacing - (along - length);

        if bends_at(path, corner) && salient.binary_search(&corner).is_ok() {
            samples.push(to);
            since_last_sample = 0.0;
        }
    }
}

impl Region {
    /// Areas that do not overlap, and points. There must be at least one of either.
    pub fn new(area: MultiPolygon, points: &[[f64; 2]]) -> Self {
        let mut paths = Vec::new();
        for polygon in &area {
            paths.push(corners(polygon.exterior()));
            paths.extend(polygon.interiors().iter().map(corners));
        }

        // The index tells a hole by the way that it winds.
        let has_area = !paths.is_empty();
        let interior =
            has_area.then(|| IntervalTreeMultiPolygon::new(&area.orient(Direction::Default)));

        paths.extend(points.iter().map(|&at| vec![at]));
        Self { paths, area, interior }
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
        let tolerance = radians / WIDENING_OVER_DETAIL;
        let area: MultiPolygon = self.area.iter().map(|part| simplified(part, tolerance)).collect();
        let points: MultiPoint =
            self.paths.iter().filter(|path| path.len() == 1).map(|path| path[0]).collect();

        // Neither the chords of a rounded corner nor the dropped detail may leave a direction out.
        let distance = radians / (ROUNDING_RADIANS / 2.0).cos() + tolerance;
        let style = BufferStyle::new(distance)
            .line_join(LineJoin::Round(ROUNDING_RADIANS))
            .line_cap(LineCap::Round(ROUNDING_RADIANS));

        let parts = [area.buffer_with_style(style.clone()), points.buffer_with_style(style)];
        Self::new(unary_union(&parts), &[])
    }

    /// Whether a point is strictly inside.
    pub fn contains(&self, at: [f64; 2]) -> bool {
        self.interior.as_ref().is_some_and(|interior| interior.contains(&Coord::from(at)))
    }

    /// Whether either has a corner or a point strictly inside the other. A zone's outline is traced
    /// finely, so this misses only slivers, and outlines that coincide.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.corners().any(|at| other.contains(at)) || other.corners().any(|at| self.contains(at))
    }

    /// Its solid angle in steradians.
    pub fn solid_angle(&self) -> f64 {
        let mut total = 0.0;
        for polygon in &self.area {
            let holes: f64 = polygon.interiors().iter().map(solid_angle_inside).sum();
            total += solid_angle_inside(polygon.exterior()) - holes;
        }
        total
    }

    /// Its points, and points on its outlines at most `spacing` apart, with every corner that stands
    /// out among them.
    pub fn edge_samples(&self, spacing: f64) -> Vec<[f64; 2]> {
        let mut samples = Vec::new();
        for path in &self.paths {
            sample_path(path, spacing, &mut samples);
        }
        samples
    }

    /// Points inside, on a triangular grid of that `spacing`.
    pub fn inner_samples(&self, spacing: f64) -> Vec<[f64; 2]> {
        if self.interior.is_none() {
            return Vec::new();
        }
        let [left, right] = extent(self.corners().map(|[u, _]| u));
        let [bottom, top] = extent(self.corners().map(|[_, v]| v));
        let row_spacing = spacing * 0.75_f64.sqrt();

        let mut samples = Vec::new();
        for row in 0..=((top - bottom) / row_spacing) as usize {
            let v = bottom + (row as f64 + 0.5) * row_spacing;
            let indent = if row.is_multiple_of(2) { 0.25 } else { 0.75 };
            for column in 0..=((right - left) / spacing) as usize {
                let at = [left + spacing * indent + column as f64 * spacing, v];
                if self.contains(at) {
                    samples.push(at);
                }
            }
        }
        samples
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{assert_errors_below, linspace};
    use geo::Rect;
    use std::f64::consts::{PI, TAU};

    fn square(half_width: f64) -> LineString {
        Rect::new([-half_width; 2], [half_width; 2]).to_polygon().exterior().clone()
    }

    fn on_circle([u, v]: [f64; 2], radius: f64, angle: f64) -> [f64; 2] {
        [u + radius * angle.cos(), v + radius * angle.sin()]
    }

    #[test]
    fn a_cone_has_its_closed_form_solid_angle() {
        // 2π (1 − cos θ), with sin θ = 0.6.
        let circle = linspace(0.0, TAU, 2000).map(|angle| on_circle([0.0; 2], 0.6, angle));
        let error = Region::polygon(circle.collect()).solid_angle() / (TAU * 0.2) - 1.0;
        assert_errors_below("a cone's solid angle", [error], 4e-6);
    }

    #[test]
    fn widening_grows_an_area_shrinks_its_hole_and_makes_a_point_a_disc() {
        let point = [0.04, 0.0];
        let region = Region::new(Polygon::new(square(0.02), vec![square(0.01)]).into(), &[point]);
        assert!(!region.contains([0.0; 2]));

        // This near the axis, a solid angle is almost the area in (u, v).
        let area = 0.04 * 0.04 - 0.02 * 0.02;
        assert_errors_below("a square with a hole", [region.solid_angle() / area - 1.0], 2.5e-4);

        // The four rounded corners make one disc, and the point another.
        let radians = 0.002;
        let wide = region.widened(radians);
        let area = 0.04 * (0.04 + 4.0 * radians) - 0.016 * 0.016 + 2.0 * PI * radians * radians;
        assert_errors_below("the same, widened", [wide.solid_angle() / area - 1.0], 2.2e-3);

        for centre in [[0.02, 0.02], point] {
            for angle in linspace(0.0, PI / 2.0, 200) {
                assert!(wide.contains(on_circle(centre, radians, angle)));
                assert!(!wide.contains(on_circle(centre, 1.01 * radians, angle)));
            }
        }
    }
}
