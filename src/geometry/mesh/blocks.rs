//! Cutting an element's metal into a few blocks that meet side to side.
//!
//! | Region | Blocks |
//! |---|---|
//! | Sides along the axes | The cells of the grid through its corners |
//! | A convex quadrilateral | Itself |
//! | Any other polygon | Three to each triangle of its triangulation |
//! | A square ring | Four trapezia |
//! | An ellipse | A rectangular core, and four blocks between that and the rim |
//! | An arc | One to each quarter of a circle, or less |
//! | A screen around an ellipse | Four, from the rim to the cell's walls |

use super::bezier::{Block, Curve};
use crate::geometry::PlacedShape;
use crate::geometry::plane::{Point, Ring, all_sides, encloses, rectangle, sides};
use crate::geometry::shape::Piece;
use crate::math::linspace;
use crate::media::Lattice;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation, mitigate_underflow};
use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, TAU};

/// The corners of an ellipse's core lie at this share of the way to the rim. It trades the depth
/// of the core's facets against that of the rim's, and any value inside (0, 1) gives a valid mesh.
const CORE_SHARE: f64 = 0.62;

/// A relative difference that can only be rounding.
const ROUNDING: f64 = 1e-9;

/// An element's metal as blocks, in the cell's frame. `None` if it cannot be cut up.
pub fn cut_into_blocks(placed: &PlacedShape, lattice: Lattice) -> Option<Vec<Block>> {
    let [period_x, period_y] = lattice.period_mm;
    let tolerance_mm = ROUNDING * period_x.min(period_y);
    let metal = placed.metal(lattice.period_mm);
    let corners = || metal.iter().flatten();

    // A screen, and metal that meets the shifted rows of a triangular lattice, must fit the cell's
    // walls. So they are cut up in the cell's frame, and all else in the shape's own.
    let reaches_next_row = corners().any(|corner| corner.y.abs() > period_y / 2.0 - tolerance_mm);
    let fits_walls = placed.slot || (reaches_next_row && lattice.staggered && !placed.is_rotated());
    if fits_walls && placed.pieces.iter().all(Piece::is_straight) {
        // The corners of the next row lie half a period along, and blocks must end there too.
        let mut extra_x = Vec::new();
        if lattice.staggered {
            extra_x.extend(corners().map(|corner| corner.x - period_x / 2.0 * corner.x.signum()));
        }
        return polygon(&metal, &extra_x, tolerance_mm);
    }

    let mut blocks = Vec::new();
    for piece in &placed.pieces {
        blocks.extend(match *piece {
            Piece::Ellipse { radii_mm } if placed.slot => screen_around(placed, radii_mm, lattice),
            Piece::Arc { outer_mm, inner_mm, angles_rad: [start, end] } if placed.slot => {
                // The metal that bridges the gaps of a split slot has no pattern of blocks.
                if end - start != TAU {
                    return None;
                }
                [screen_around(placed, [outer_mm; 2], lattice), ellipse([inner_mm; 2])].concat()
            }
            Piece::Polygon { ref rings } => polygon(rings, &[], tolerance_mm)?,
            Piece::SquareRing { outer_mm, inner_mm } => square_ring(outer_mm, inner_mm),
            Piece::Ellipse { radii_mm } => ellipse(radii_mm),
            Piece::Arc { outer_mm, inner_mm, angles_rad } => arc(outer_mm, inner_mm, angles_rad),
        });
    }
    Some(blocks.into_iter().map(|block| block.mapped(|point| placed.to_cell(point))).collect())
}

/// A region with straight sides. If they lie along the axes, it is also cut at each of `extra_x`.
fn polygon(rings: &[Ring], extra_x: &[f64], tolerance_mm: f64) -> Option<Vec<Block>> {
    if all_sides(rings).all(|[from, to]| (to - from).abs().min() < tolerance_mm) {
        return Some(gridded(rings, extra_x, tolerance_mm));
    }
    if let [ring] = rings
        && let [a, b, c, d] = ring[..]
        && is_convex(ring)
    {
        return Some(vec![Block::straight([a, b, c, d])]);
    }
    triangulated(rings)
}

/// Whether a ring bends the same way at every corner.
fn is_convex(ring: &[Point]) -> bool {
    let consecutive = sides(ring).zip(sides(ring).cycle().skip(1));
    let signs = consecutive.map(|([a, b], [_, c])| (b - a).perp(&(c - b)).signum());
    signs.sum::<f64>().abs() == ring.len() as f64
}

/// A region whose sides lie along the axes, as the cells of the grid through its corners.
fn gridded(rings: &[Ring], extra_x: &[f64], tolerance_mm: f64) -> Vec<Block> {
    let corners = || rings.iter().flatten();
    let xs = grid_lines(corners().map(|at| at.x).chain(extra_x.iter().copied()), tolerance_mm);
    let ys = grid_lines(corners().map(|at| at.y), tolerance_mm);

    let mut blocks = Vec::new();
    for x in xs.windows(2) {
        for y in ys.windows(2) {
            let cell = [[x[0], y[0]], [x[1], y[0]], [x[1], y[1]], [x[0], y[1]]].map(Point::from);
            if encloses(rings, (cell[0] + cell[2]) / 2.0) {
                blocks.push(Block::straight(cell));
            }
        }
    }
    blocks
}

/// The distinct values among some coordinates, in rising order.
fn grid_lines(coordinates: impl Iterator<Item = f64>, tolerance_mm: f64) -> Vec<f64> {
    let mut lines: Vec<f64> = coordinates.collect();
    lines.sort_by(f64::total_cmp);
    lines.dedup_by(|later, earlier| *later - *earlier < tolerance_mm);
    lines
}

/// Any region with straight sides, from its constrained Delaunay triangulation. `None` if its
/// sides cross.
fn triangulated(rings: &[Ring]) -> Option<Vec<Block>> {
    let mut triangulation = ConstrainedDelaunayTriangulation::<Point2<f64>>::new();
    for ends in all_sides(rings) {
        let [from, to] =
            ends.map(|end| triangulation.insert(mitigate_underflow(Point2::new(end.x, end.y))));
        if triangulation.try_add_constraint(from.ok()?, to.ok()?).is_empty() {
            return None;
        }
    }

    let mut blocks = Vec::new();
    for face in triangulation.inner_faces() {
        // The triangulation fills the convex hull, and may put a sliver on three corners in line.
        let [a, b, c] = face.positions().map(|corner| Point::new(corner.x, corner.y));
        let has_area = (b - a).perp(&(c - a)).abs() > ROUNDING * (b - a).norm_squared();
        if has_area && encloses(rings, (a + b + c) / 3.0) {
            blocks.extend([[a, b, c], [b, c, a], [c, a, b]].map(third_of_triangle));
        }
    }
    Some(blocks)
}

/// The block between a triangle's first corner, the middles of the sides there, and its centroid.
fn third_of_triangle([a, b, c]: [Point; 3]) -> Block {
    Block::straight([a, (a + b) / 2.0, (a + b + c) / 3.0, (a + c) / 2.0])
}

fn square_ring(outer_mm: f64, inner_mm: f64) -> Vec<Block> {
    let outer = rectangle([outer_mm; 2]);
    let inner = rectangle([inner_mm; 2]);
    sides(&outer).zip(sides(&inner)).map(|([a, b], [d, c])| Block::straight([a, b, c, d])).collect()
}

fn ellipse(radii_mm: [f64; 2]) -> Vec<Block> {
    // The four diagonals, and the first again to close the rim.
    let angles = [-1.0, 1.0, 3.0, 5.0, 7.0].map(|eighths| eighths * FRAC_PI_4);
    let [x, y] = radii_mm;
    let core = angles.map(|angle| Point::new(x * angle.cos(), y * angle.sin()) * CORE_SHARE);

    let mut blocks = Vec::new();
    for i in 0..4 {
        let rim = Curve::arc(radii_mm, [angles[i], angles[i + 1]]);
        blocks.push(Block::between(Curve::line(core[i], core[i + 1]), rim));
    }
    blocks.push(Block::straight([core[0], core[1], core[2], core[3]]));
    blocks
}

fn arc(outer_mm: f64, inner_mm: f64, [start, end]: [f64; 2]) -> Vec<Block> {
    let count = ((end - start) / FRAC_PI_2 - ROUNDING).ceil() as usize;
    let angles: Vec<f64> = linspace(start, end, count + 1).collect();

    let mut blocks = Vec::new();
    for ends in angles.windows(2) {
        let curve = |radius_mm: f64| Curve::arc([radius_mm; 2], [ends[0], ends[1]]);
        blocks.push(Block::between(curve(outer_mm), curve(inner_mm)));
    }
    blocks
}

/// A screen around an elliptical hole, in the hole's own frame.
fn screen_around(placed: &PlacedShape, radii_mm: [f64; 2], lattice: Lattice) -> Vec<Block> {
    let walls = rectangle(lattice.period_mm);
    let walls: Ring = walls.into_iter().map(|corner| placed.to_own_frame(corner)).collect();
    // The ellipse's own parameter where the ray to a corner crosses it.
    let angle_toward = |corner: Point| (corner.y / radii_mm[1]).atan2(corner.x / radii_mm[0]);

    let mut blocks = Vec::new();
    for [from, to] in sides(&walls) {
        let start = angle_toward(from);
        let end = start + (angle_toward(to) - start).rem_euclid(TAU);
        blocks.push(Block::between(Curve::arc(radii_mm, [start, end]), Curve::line(from, to)));
    }
    blocks
}
