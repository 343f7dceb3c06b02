//! Points in a plane, segments between them, and closed rings of them.
//!
//! A list of rings stands for the region that lies inside an odd number of them, so a ring inside
//! another is a hole.

use crate::math::extent;

/// Added to a divisor so that 0/0 gives 0. It is too small to change any other quotient.
pub const TINY: f64 = 1e-300;

/// A point or a vector: x and y.
pub type Point = nalgebra::Vector2<f64>;

/// A straight line between two ends.
pub type Segment = [Point; 2];

/// The corners of a closed outline. The last is joined to the first.
pub type Ring = Vec<Point>;

/// Each side of a ring, in order.
pub fn sides(ring: &[Point]) -> impl Iterator<Item = Segment> + Clone {
    (0..ring.len()).map(|i| [ring[i], ring[(i + 1) % ring.len()]])
}

/// Each side of each of some rings.
pub fn all_sides(rings: &[Ring]) -> impl Iterator<Item = Segment> {
    rings.iter().flat_map(|ring| sides(ring))
}

/// The distance from a point to a segment.
#[inline]
pub fn distance_to(point: Point, [from, to]: Segment) -> f64 {
    let along = to - from;
    let offset = point - from;
    let share = (offset.dot(&along) / (along.norm_squared() + TINY)).clamp(0.0, 1.0);
    (offset - along * share).norm()
}

/// Whether the line through a segment has the two `ends` on opposite sides.
fn separates([from, to]: Segment, ends: Segment) -> bool {
    let [first, second] = ends.map(|end| (to - from).perp(&(end - from)));
    first * second < 0.0
}

/// The distance between two segments, which is zero where they cross.
pub fn distance_between(first: Segment, second: Segment) -> f64 {
    if separates(first, second) && separates(second, first) {
        return 0.0;
    }

    // Segments that do not cross are nearest at an end of one of them.
    let from_ends = [
        distance_to(first[0], second),
        distance_to(first[1], second),
        distance_to(second[0], first),
        distance_to(second[1], first),
    ];
    from_ends.into_iter().fold(f64::INFINITY, f64::min)
}

/// Whether a point lies inside an odd number of some rings.
pub fn encloses(rings: &[Ring], point: Point) -> bool {
    // It does if a ray from it along +x crosses an odd number of sides.
    let crosses_ray = |[a, b]: &Segment| {
        (a.y > point.y) != (b.y > point.y)
            && point.x < a.x + (point.y - a.y) / (b.y - a.y) * (b.x - a.x)
    };
    all_sides(rings).filter(crosses_ray).count() % 2 == 1
}

/// The least and the greatest x, and the same of y.
pub fn bounds(rings: &[Ring]) -> [[f64; 2]; 2] {
    [0, 1].map(|axis| extent(rings.iter().flatten().map(|point| point[axis])))
}

/// A rectangle with these sides about the origin, anticlockwise.
pub fn rectangle([a, b]: [f64; 2]) -> Ring {
    [[-a, -b], [a, -b], [a, b], [-a, b]].map(|corner| Point::from(corner) / 2.0).into()
}

/// Where two sides of some rings come closest.
#[derive(Clone, Copy, Debug)]
pub struct NarrowestPart {
    /// The distance between them, which is zero where they cross.
    pub width: f64,
    /// The middle of one of the two.
    pub near: Point,
}

/// A side, and which it is.
#[derive(Clone, Copy)]
struct NumberedSide {
    ring: usize,
    index: usize,
    ends: Segment,
}

/// The narrowest part of a region or of the gaps in it. A corner that two sides share does not
/// count as a place where they are close.
pub fn narrowest_part(rings: &[Ring]) -> NarrowestPart {
    let mut numbered = Vec::new();
    for (ring, corners) in rings.iter().enumerate() {
        let number = |(index, ends)| NumberedSide { ring, index, ends };
        numbered.extend(sides(corners).enumerate().map(number));
    }

    let mut narrowest = NarrowestPart { width: f64::INFINITY, near: Point::zeros() };
    for (place, later) in numbered.iter().enumerate() {
        for earlier in &numbered[..place] {
            let same_ring = later.ring == earlier.ring;
            let width = if same_ring && later.index == earlier.index + 1 {
                opening_between(earlier.ends, later.ends)
            } else if same_ring && later.index + 1 == earlier.index + rings[later.ring].len() {
                opening_between(later.ends, earlier.ends)
            } else {
                distance_between(later.ends, earlier.ends)
            };

            if width < narrowest.width {
                narrowest = NarrowestPart { width, near: (later.ends[0] + later.ends[1]) / 2.0 };
            }
        }
    }
    narrowest
}

/// For a side and the one that follows it: how near the free end of either is to the other.
fn opening_between(before: Segment, after: Segment) -> f64 {
    distance_to(after[1], before).min(distance_to(before[0], after))
}

/// Joins paths of two or more points end to end, until each chain comes back to its start. Ends meet within a
/// `tolerance`. The error is an end that meets none.
pub fn join_into_rings(mut paths: Vec<Vec<Point>>, tolerance: f64) -> Result<Vec<Ring>, Point> {
    let mut rings = Vec::new();
    while let Some(mut ring) = paths.pop() {
        // The loose end is taken off, since it repeats either the ring's start or the next path's.
        while let Some(end) = ring.pop() {
            let meets = |point: &Point| (point - end).norm() <= tolerance;
            if ring.len() >= 2 && meets(&ring[0]) {
                break;
            }

            let continues = |path: &Vec<Point>| meets(&path[0]) || meets(&path[path.len() - 1]);
            let mut next = paths.swap_remove(paths.iter().position(continues).ok_or(end)?);
            if !meets(&next[0]) {
                next.reverse();
            }
            ring.extend(next);
        }
        rings.push(ring);
    }
    Ok(rings)
}
