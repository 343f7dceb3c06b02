//! Curved quadrilaterals: rational Bézier patches, quadratic one way and straight the other. They
//! hold circles and ellipses exactly.

use crate::geometry::plane::Point;

/// A rational quadratic Bézier curve.
#[derive(Clone, Copy)]
pub struct Curve {
    points: [Point; 3],
    /// That of the middle point. At 1, this is a straight line.
    weight: f64,
}

impl Curve {
    /// A straight line.
    pub fn line(from: Point, to: Point) -> Self {
        Self { points: [from, (from + to) / 2.0, to], weight: 1.0 }
    }

    /// An arc of the ellipse with these radii, between two angles of under half a turn.
    pub fn arc([x, y]: [f64; 2], [from, to]: [f64; 2]) -> Self {
        let (weight, at) =
            (((to - from) / 2.0).cos(), |angle: f64| Point::new(x * angle.cos(), y * angle.sin()));
        Self { points: [at(from), at((from + to) / 2.0) / weight, at(to)], weight }
    }

    /// The point at s, from 0 to 1, and its derivative.
    #[inline(always)]
    fn at(&self, s: f64) -> (Point, Point) {
        let ([first, middle, last], r) = (self.points, 1.0 - s);
        if self.weight == 1.0 {
            return (first + (last - first) * s, last - first);
        }
        let inverse = (1.0 + 2.0 * r * s * (self.weight - 1.0)).recip();
        let point =
            (first * (r * r) + middle * (2.0 * r * s * self.weight) + last * (s * s)) * inverse;
        (
            point,
            ((first - point) * -r
                + (middle - point) * ((r - s) * self.weight)
                + (last - point) * s)
                * (2.0 * inverse),
        )
    }
}

/// The straight lines between two curves. s runs along the curves, and t from the first to the second.
#[derive(Clone, Copy)]
pub struct Quad(pub [Curve; 2]);

impl Quad {
    /// From its corners, in order around it.
    pub fn straight([a, b, c, d]: [Point; 4]) -> Self {
        Self([Curve::line(a, b), Curve::line(d, c)])
    }

    /// The same under an affine map.
    pub fn mapped(self, map: impl Fn(Point) -> Point) -> Self {
        Self(self.0.map(|curve| Curve { points: curve.points.map(&map), ..curve }))
    }

    /// The point at (s, t), and its derivative with respect to each.
    #[inline(always)]
    pub fn at(&self, [s, t]: [f64; 2]) -> (Point, [Point; 2]) {
        let ((first, along_first), (second, along_second)) = (self.0[0].at(s), self.0[1].at(s));
        (
            first + (second - first) * t,
            [along_first + (along_second - along_first) * t, second - first],
        )
    }

    /// The place of a point on a side, so far along it. Sides 0 and 1 are s = 0 and 1, and sides 2 and 3 the same of t.
    pub fn on_side(side: usize, along: f64) -> [f64; 2] {
        if side < 2 { [side as f64, along] } else { [along, (side - 2) as f64] }
    }
}
