//! A shape in its cell: sized, rotated and moved off the centre.

use super::plane::{Point, Ring, rectangle};
use super::shape::{Feature, Figure, Piece, Shape};
use nalgebra::{Isometry2, Point2};

/// The angle of a shape, from x toward y.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rotation {
    /// The same in every cell.
    Fixed {
        /// The angle.
        angle_deg: f64,
    },
    /// A parameter, in degrees, which follows the shape's sizes.
    Free,
}

/// A shape whose sizes, and perhaps rotation, are still to be given.
#[derive(Clone, Debug)]
pub struct ParametricShape {
    /// The kind of figure.
    pub shape: Shape,
    /// Its centre, from that of the cell.
    pub offset_mm: [f64; 2],
    /// Its angle about its own centre.
    pub rotation: Rotation,
    /// Whether it is cut out of a screen that covers the cell.
    pub slot: bool,
}

impl ParametricShape {
    /// The shape in a cell of some period. It takes its one or two sizes, and then any free
    /// rotation, from the front of `values`, and leaves the rest for the shapes after it.
    ///
    /// # Panics
    /// If there are too few values.
    pub fn place(
        &self,
        values: &mut impl Iterator<Item = f64>,
        period_mm: [f64; 2],
    ) -> PlacedShape {
        let mut next = || values.next().expect("there is a value for each parameter");
        let a = next();
        let b = if self.shape.has_two_sizes() { next() } else { a };
        let angle_deg = match self.rotation {
            Rotation::Fixed { angle_deg } => angle_deg,
            Rotation::Free => next(),
        };

        let Figure { pieces, features } = self.shape.at([a, b], period_mm);
        let placement = Isometry2::new(self.offset_mm.into(), angle_deg.to_radians());
        PlacedShape { sizes_mm: [a, b], pieces, features, placement, slot: self.slot }
    }
}

/// A shape at given values.
///
/// Its own frame has the origin at its centre and the axes along its sizes. The cell's frame has
/// the origin at the cell's centre.
pub struct PlacedShape {
    /// Its sizes along its own axes, which are equal if it has only one.
    pub sizes_mm: [f64; 2],
    /// Its connected parts, in its own frame.
    pub(super) pieces: Vec<Piece>,
    /// Its narrow features.
    pub features: Vec<Feature>,
    /// From its own frame to the cell's.
    placement: Isometry2<f64>,
    /// Whether it is cut out of a screen that covers the cell.
    pub slot: bool,
}

impl PlacedShape {
    /// A point of its own frame, in the cell's.
    pub(super) fn to_cell(&self, point: Point) -> Point {
        (self.placement * Point2::from(point)).coords
    }

    /// A point of the cell's frame, in its own.
    pub(super) fn to_own_frame(&self, point: Point) -> Point {
        (self.placement.inverse() * Point2::from(point)).coords
    }

    /// Whether its own axes differ from the cell's.
    pub(super) fn is_rotated(&self) -> bool {
        self.placement.rotation.angle() != 0.0
    }

    /// Whether it is a single region with straight sides.
    pub fn is_one_polygon(&self) -> bool {
        matches!(self.pieces[..], [Piece::Polygon { .. }])
    }

    /// The outlines of the shape, in the cell.
    pub fn rings(&self) -> Vec<Ring> {
        self.rings_of(&self.pieces)
    }

    /// The outlines of the metal, in the cell. For a slot, the first is the cell's wall.
    pub fn metal(&self, period_mm: [f64; 2]) -> Vec<Ring> {
        let mut rings = self.rings();
        if self.slot {
            rings.insert(0, rectangle(period_mm));
        }
        rings
    }

    /// The outline of the disc that it covers as it rotates about its centre, in the cell.
    pub fn swept_disc(&self) -> Vec<Ring> {
        let corners = self.pieces.iter().flat_map(Piece::rings).flatten();
        let radius_mm = corners.map(|corner| corner.norm()).fold(0.0, f64::max);
        self.rings_of(&[Piece::Ellipse { radii_mm: [radius_mm; 2] }])
    }

    fn rings_of(&self, pieces: &[Piece]) -> Vec<Ring> {
        let in_cell = |ring: Ring| ring.into_iter().map(|corner| self.to_cell(corner)).collect();
        pieces.iter().flat_map(Piece::rings).map(in_cell).collect()
    }
}
