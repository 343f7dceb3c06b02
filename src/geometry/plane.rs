//! Points in a plane, and closed rings of them.

/// x and y.
pub type Point = nalgebra::Vector2<f64>;

/// The corners of a closed outline. The last is joined to the first.
pub type Ring = Vec<Point>;

/// Each side of a ring, as its two ends.
pub fn sides(ring: &[Point]) -> impl Iterator<Item = [Point; 2]> + Clone {
    (0..ring.len()).map(|i| [ring[i], ring[(i + 1) % ring.len()]])
}

/// The distance from a point to a segment.
#[inline]
pub fn distance_to(point: Point, [from, to]: [Point; 2]) -> f64 {
    let along = to - from;
    (point
        - from
        - along * ((point - from).dot(&along) / (along.norm_squared() + 1e-300)).clamp(0.0, 1.0))
    .norm()
}

/// The distance between two segments, which is zero where they cross.
pub fn distance_between(first: [Point; 2], second: [Point; 2]) -> f64 {
    let parts = |[from, to]: [Point; 2], ends: [Point; 2]| {
        (to - from).perp(&(ends[0] - from)) * (to - from).perp(&(ends[1] - from)) < 0.0
    };
    let ends = [
        distance_to(first[0], second),
        distance_to(first[1], second),
        distance_to(second[0], first),
        distance_to(second[1], first),
    ];
    if parts(first, second) && parts(second, first) {
        0.0
    } else {
        ends.into_iter().fold(f64::INFINITY, f64::min)
    }
}

/// Whether a point lies inside an odd number of some rings.
pub fn encloses(rings: &[Ring], point: Point) -> bool {
    let crosses = |[a, b]: &[Point; 2]| {
        (a.y > point.y) != (b.y > point.y)
            && point.x < a.x + (point.y - a.y) / (b.y - a.y) * (b.x - a.x)
    };
    rings.iter().flat_map(|ring| sides(ring)).filter(crosses).count() % 2 == 1
}

/// The least and the greatest x, and the same of y.
pub fn bounds(rings: &[Ring]) -> [[f64; 2]; 2] {
    [0, 1].map(|axis| crate::math::extent(rings.iter().flatten().map(|point| point[axis])))
}

/// A rectangle about the origin, anticlockwise.
pub fn rectangle([a, b]: [f64; 2]) -> Ring {
    [[-a, -b], [a, -b], [a, b], [-a, b]].map(|corner| Point::from(corner) / 2.0).into()
}

/// The least distance between two parts of some rings that do not meet at a corner, and a place there.
/// It is zero where they cross.
pub fn narrowest(rings: &[Ring]) -> (f64, Point) {
    let all: Vec<_> = rings
        .iter()
        .enumerate()
        .flat_map(|(r, ring)| sides(ring).enumerate().map(move |(i, side)| (r, i, side)))
        .collect();
    let mut least = (f64::INFINITY, Point::zeros());
    for (k, &(r, i, first)) in all.iter().enumerate() {
        for &(s, j, second) in &all[..k] {
            let distance = match (r == s, i.wrapping_sub(j)) {
                (true, 1) => distance_to(first[1], second).min(distance_to(second[0], first)),
                (true, apart) if apart + 1 == rings[r].len() => {
                    distance_to(first[0], second).min(distance_to(second[1], first))
                }
                _ => distance_between(first, second),
            };
            least =
                if distance < least.0 { (distance, (first[0] + first[1]) / 2.0) } else { least };
        }
    }
    least
}
