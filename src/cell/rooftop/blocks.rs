//! Cutting an element's metal into a few quadrilaterals that meet side to side.

use super::quad::{Curve, Quad};
use crate::cell::elements::Placed;
use crate::geometry::Piece;
use crate::geometry::plane::{Point, Ring, encloses, rectangle, sides};
use crate::math::linspace;
use crate::media::Lattice;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};
use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, TAU};

/// The square in the middle of a disc reaches this share of the radius.
const CORE: f64 = 0.62;

/// Rings whose sides are all along the axes: the cells of the grid through their corners.
/// Those `also` lines of x are added.
fn gridded(rings: &[Ring], also: &[f64], tolerance: f64) -> Vec<Quad> {
    let [xs, ys] = [0, 1].map(|axis| {
        let mut lines: Vec<f64> = rings
            .iter()
            .flatten()
            .map(|corner| corner[axis])
            .chain(also.iter().copied().filter(|_| axis == 0))
            .collect();
        lines.sort_by(f64::total_cmp);
        lines.dedup_by(|later, earlier| *later - *earlier < tolerance);
        lines
    });
    let cells = xs.windows(2).flat_map(|x| {
        ys.windows(2)
            .map(move |y| [[x[0], y[0]], [x[1], y[0]], [x[1], y[1]], [x[0], y[1]]].map(Point::from))
    });
    cells
        .filter(|corners| encloses(rings, (corners[0] + corners[2]) / 2.0))
        .map(Quad::straight)
        .collect()
}

/// Any rings: each triangle of their constrained Delaunay triangulation as three quadrilaterals.
fn triangulated(rings: &[Ring]) -> Option<Vec<Quad>> {
    let mut triangulation = ConstrainedDelaunayTriangulation::<Point2<f64>>::new();
    for ends in rings.iter().flat_map(|ring| sides(ring)) {
        let [from, to] = ends.map(|end| {
            triangulation.insert(spade::mitigate_underflow(Point2::new(end.x, end.y))).ok()
        });
        triangulation.try_add_constraint(from?, to?).first()?;
    }
    let triangles =
        triangulation.inner_faces().map(|face| face.positions().map(|at| Point::new(at.x, at.y)));
    let inside = triangles.filter(|[a, b, c]| {
        encloses(rings, (a + b + c) / 3.0)
            && (b - a).perp(&(c - a)).abs() > 1e-9 * (b - a).norm_squared()
    });
    Some(
        inside
            .flat_map(|[a, b, c]| [[a, b, c], [b, c, a], [c, a, b]])
            .map(|[a, b, c]| Quad::straight([a, (a + b) / 2.0, (a + b + c) / 3.0, (a + c) / 2.0]))
            .collect(),
    )
}

fn straight(rings: &[Ring], also: &[f64], tolerance: f64) -> Option<Vec<Quad>> {
    let turns = |ring: &Ring| {
        sides(ring)
            .zip(sides(ring).cycle().skip(1))
            .map(|([a, b], [_, c])| (b - a).perp(&(c - b)).signum())
            .sum::<f64>()
    };
    match rings {
        _ if rings
            .iter()
            .flat_map(|ring| sides(ring))
            .all(|[from, to]| (to - from).abs().min() < tolerance) =>
        {
            Some(gridded(rings, also, tolerance))
        }
        [ring] if ring.len() == 4 && turns(ring).abs() == 4.0 => {
            Some(vec![Quad::straight([ring[0], ring[1], ring[2], ring[3]])])
        }
        _ => triangulated(rings),
    }
}

fn ellipse(radii: [f64; 2]) -> Vec<Quad> {
    let angles = [-1.0, 1.0, 3.0, 5.0, 7.0].map(|eighths| eighths * FRAC_PI_4);
    let core =
        angles.map(|angle| Point::new(radii[0] * angle.cos(), radii[1] * angle.sin()) * CORE);
    let rim = (0..4).map(|i| {
        Quad([Curve::line(core[i], core[i + 1]), Curve::arc(radii, [angles[i], angles[i + 1]])])
    });
    rim.chain([Quad::straight([core[0], core[1], core[2], core[3]])]).collect()
}

/// A screen around a hole that is an ellipse.
fn around(placed: &Placed, radii: [f64; 2], lattice: Lattice) -> Vec<Quad> {
    let corners: Ring = rectangle(lattice.period_mm)
        .into_iter()
        .map(|corner| (placed.placement.inverse() * nalgebra::Point2::from(corner)).coords)
        .collect();
    let angle = |corner: Point| (corner.y / radii[1]).atan2(corner.x / radii[0]);
    let side = |[from, to]: [Point; 2]| {
        Quad([
            Curve::arc(
                radii,
                [angle(from), angle(from) + (angle(to) - angle(from)).rem_euclid(TAU)],
            ),
            Curve::line(from, to),
        ])
    };
    sides(&corners).map(side).collect()
}

/// An element's metal, in the cell. `None` if it cannot be cut up.
pub fn blocks(placed: &Placed, lattice: Lattice) -> Option<Vec<Quad>> {
    let ([a, b], slot) = (lattice.period_mm, placed.element.slot);
    let tolerance = 1e-9 * a.min(b);
    let rings = placed.metal(lattice);
    let reaches = rings.iter().flatten().any(|corner| corner.y.abs() > b / 2.0 - tolerance);
    let (own_frame, mut quads) = (
        !(slot || (reaches && lattice.staggered && placed.placement.rotation.angle() == 0.0)),
        Vec::new(),
    );
    if !own_frame
        && placed.pieces.iter().all(|piece| matches!(piece, Piece::Straight(_) | Piece::Frame(_)))
    {
        // The rows of a triangular lattice meet half a period along.
        let shifted = rings
            .iter()
            .flatten()
            .filter(|_| lattice.staggered)
            .map(|corner| corner.x - a / 2.0 * corner.x.signum());
        return straight(&rings, &shifted.collect::<Vec<_>>(), tolerance);
    }
    for piece in &placed.pieces {
        quads.extend(match *piece {
            Piece::Ellipse(radii) if slot => around(placed, radii, lattice),
            Piece::Arc([outer, inner], [from, to]) if slot => (to - from == TAU)
                .then(|| [around(placed, [outer; 2], lattice), ellipse([inner; 2])].concat())?,
            Piece::Straight(ref rings) => straight(rings, &[], tolerance)?,
            Piece::Frame(lengths) => {
                let [outer, inner] = lengths.map(|side| rectangle([side; 2]));
                sides(&outer)
                    .zip(sides(&inner))
                    .map(|([a, b], [d, c])| Quad::straight([a, b, c, d]))
                    .collect()
            }
            Piece::Ellipse(radii) => ellipse(radii),
            Piece::Arc(radii, [from, to]) => {
                let angles: Vec<f64> =
                    linspace(from, to, ((to - from) / FRAC_PI_2 - 1e-9).ceil() as usize + 1)
                        .collect();
                angles
                    .windows(2)
                    .map(|ends| {
                        Quad(radii.map(|radius| Curve::arc([radius; 2], [ends[0], ends[1]])))
                    })
                    .collect()
            }
        });
    }
    Some(quads.into_iter().map(|quad| quad.mapped(|point| placed.place(point))).collect())
}
