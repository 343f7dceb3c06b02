//! Curved quadrilaterals: rational Bézier patches, quadratic one way and straight the other.
//!
//! A curve with control points P₀, P₁, P₂ and a middle weight w is
//!
//! ```text
//! c(s) = [(1−s)² P₀ + 2s(1−s) w P₁ + s² P₂] / [1 + 2s(1−s)(w − 1)],   0 ≤ s ≤ 1,
//! ```
//!
//! which holds an arc of a circle or an ellipse exactly. A block is ruled between two such curves:
//! r(s, t) = (1 − t) c₀(s) + t c₁(s). These are eqs. (1) and (2) of docs/method/rooftop.md.

use crate::geometry::plane::Point;

/// A rational quadratic Bézier curve.
#[derive(Clone, Copy)]
pub struct Curve {
    control_points: [Point; 3],
    /// The weight of the middle control point. At 1, the curve is a straight line.
    weight: f64,
}

/// A point of a curve.
struct CurvePoint {
    position: Point,
    /// The derivative of the position with respect to s.
    tangent: Point,
}

impl Curve {
    /// A straight line.
    pub fn line(from: Point, to: Point) -> Self {
        Self { control_points: [from, (from + to) / 2.0, to], weight: 1.0 }
    }

    /// An arc of the ellipse with radii `x` and `y`, between two angles less than π apart.
    pub fn arc([x, y]: [f64; 2], [start, end]: [f64; 2]) -> Self {
        let on_ellipse = |angle: f64| Point::new(x * angle.cos(), y * angle.sin());
        let weight = ((end - start) / 2.0).cos();

        // The middle control point is where the tangents at the two ends meet.
        let middle = on_ellipse((start + end) / 2.0) / weight;
        Self { control_points: [on_ellipse(start), middle, on_ellipse(end)], weight }
    }

    #[inline(always)]
    fn at(&self, s: f64) -> CurvePoint {
        let [first, middle, last] = self.control_points;
        if self.weight == 1.0 {
            return CurvePoint { position: first + (last - first) * s, tangent: last - first };
        }

        let rest = 1.0 - s;
        let scale = (1.0 + 2.0 * rest * s * (self.weight - 1.0)).recip();
        let numerator =
            first * (rest * rest) + middle * (2.0 * rest * s * self.weight) + last * (s * s);
        let position = numerator * scale;

        // By the quotient rule, the derivative of N/D is (N′ − position · D′)/D.
        let half_slope = (first - position) * -rest
            + (middle - position) * ((rest - s) * self.weight)
            + (last - position) * s;
        CurvePoint { position, tangent: half_slope * (2.0 * scale) }
    }
}

/// The straight lines between two curves. The coordinate s, on axis 0, runs along the curves, and
/// t, on axis 1, runs from the first curve to the second.
#[derive(Clone, Copy)]
pub struct Block {
    curves: [Curve; 2],
}

/// A point of a block.
#[derive(Clone, Copy)]
pub struct BlockPoint {
    /// Where it is.
    pub position: Point,
    /// The derivatives of the position with respect to s and to t.
    pub tangents: [Point; 2],
}

impl Block {
    /// The block between two curves that run the same way.
    pub fn between(first: Curve, second: Curve) -> Self {
        Self { curves: [first, second] }
    }

    /// A block with straight sides, from its corners in order around it.
    pub fn straight([a, b, c, d]: [Point; 4]) -> Self {
        Self::between(Curve::line(a, b), Curve::line(d, c))
    }

    /// The same under an affine map, which moves a Bézier curve as it moves the control points.
    pub fn mapped(mut self, map: impl Fn(Point) -> Point) -> Self {
        for curve in &mut self.curves {
            curve.control_points = curve.control_points.map(&map);
        }
        self
    }

    /// The point at (s, t).
    #[inline(always)]
    pub fn at(&self, [s, t]: [f64; 2]) -> BlockPoint {
        let first = self.curves[0].at(s);
        let second = self.curves[1].at(s);

        let along_s = first.tangent + (second.tangent - first.tangent) * t;
        let along_t = second.position - first.position;
        BlockPoint { position: first.position + along_t * t, tangents: [along_s, along_t] }
    }
}

/// A side of a block or of a facet: where the coordinate on one axis is 0 or 1.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Side {
    /// The axis that crosses it.
    pub axis: usize,
    /// The value of that coordinate on it.
    pub end: usize,
}

impl Side {
    /// All four, in the order of [`Side::index`].
    pub const ALL: [Self; 4] = [
        Self { axis: 0, end: 0 },
        Self { axis: 0, end: 1 },
        Self { axis: 1, end: 0 },
        Self { axis: 1, end: 1 },
    ];

    /// Its place in an array that has something for each side.
    pub fn index(self) -> usize {
        2 * self.axis + self.end
    }

    /// The axis that runs along it.
    pub fn parallel_axis(self) -> usize {
        1 - self.axis
    }

    /// The side that faces it.
    pub fn opposite(self) -> Self {
        Self { axis: self.axis, end: 1 - self.end }
    }

    /// The coordinates of the point that lies some share of the way `along` it.
    pub fn coordinates(self, along: f64) -> [f64; 2] {
        let mut coordinates = [along; 2];
        coordinates[self.axis] = self.end as f64;
        coordinates
    }
}
