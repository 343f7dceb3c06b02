//! Values on a regular grid: interpolation between them, and their contours.

use crate::math::{extent, linspace};
use contour::ContourBuilder;
use geo::{Coord, MapCoords, MultiPolygon};
use std::iter::once;

/// Before a contour is traced, values are raised to no more than this below its level. That gives
/// NaN and −∞ a finite value to interpolate from.
const DEPTH_BELOW_CONTOUR: f64 = 100.0;

/// A rectangle, as the first and last value of x and then of y.
pub type Ranges = [[f64; 2]; 2];
/// Points that are joined by straight lines.
pub type Polyline = Vec<[f64; 2]>;

/// The smallest rectangle that holds some points.
pub fn bounds(points: impl Iterator<Item = [f64; 2]> + Clone) -> Ranges {
    [0, 1].map(|axis| extent(points.clone().map(|point| point[axis])))
}

/// The nodes of a grid, with the first coordinate changing fastest.
pub fn nodes(ranges: Ranges, counts: [usize; 2]) -> impl Iterator<Item = [f64; 2]> + Clone {
    let along = move |axis: usize| linspace(ranges[axis][0], ranges[axis][1], counts[axis]);
    along(1).flat_map(move |y| along(0).map(move |x| [x, y]))
}

/// Values on a regular grid whose first and last nodes are on the edges of a rectangle.
pub struct Grid {
    /// Nodes along x and y.
    pub counts: [usize; 2],
    /// The values, in the order of [`nodes`]. NaN marks a node that has none.
    pub values: Vec<f64>,
}

impl Grid {
    /// The bilinear value at shares of the width and height.
    pub fn at(&self, shares: [f64; 2]) -> f64 {
        let [columns, rows] = self.counts;
        let x = shares[0] * (columns - 1) as f64;
        let y = shares[1] * (rows - 1) as f64;
        let column = (x as usize).min(columns - 2);
        let row = (y as usize).min(rows - 2);

        let [below, above] = [row, row + 1].map(|row| {
            let left = self.values[row * columns + column];
            let right = self.values[row * columns + column + 1];
            left + (right - left) * (x - column as f64)
        });
        below + (above - below) * (y - row as f64)
    }

    /// The greatest value within so many nodes of one, along each axis.
    pub fn greatest_near(&self, node: usize, reach: usize) -> f64 {
        let [columns, rows] = self.counts;
        let around =
            |at: usize, count: usize| at.saturating_sub(reach)..(at + reach + 1).min(count);

        let in_row = |row: usize| &self.values[row * columns..][around(node % columns, columns)];
        let [_, greatest] = extent(around(node / columns, rows).flat_map(in_row).copied());
        greatest
    }

    /// Where the value is at least `level`, in the coordinates of `ranges`.
    pub fn above(&self, level: f64, ranges: Ranges) -> MultiPolygon {
        let lowest = level - DEPTH_BELOW_CONTOUR;
        let values: Vec<f64> = self.values.iter().map(|value| value.max(lowest)).collect();

        let [columns, rows] = self.counts;
        let interpolated = true;
        let traced = ContourBuilder::new(columns, rows, interpolated).contours(&values, &[level]);
        let mut area = MultiPolygon::new(Vec::new());
        for contour in traced.into_iter().flatten() {
            let (polygons, _level) = contour.into_inner();
            area.0.extend(polygons);
        }

        // The tracer has node i at i + 1/2, and closes its rings around the outside of the grid.
        let coordinate = |axis: usize, place: f64| {
            let [first, last] = ranges[axis];
            let share = (place - 0.5) / (self.counts[axis] - 1) as f64;
            first + share * (last - first)
        };
        area.map_coords(|at| Coord { x: coordinate(0, at.x), y: coordinate(1, at.y) })
    }

    /// The lines on which the value is `level`, in the coordinates of `ranges`.
    pub fn contours(&self, level: f64, ranges: Ranges) -> Vec<Polyline> {
        let area = self.above(level, ranges);
        let rings = area.iter().flat_map(|part| once(part.exterior()).chain(part.interiors()));
        rings.map(|ring| ring.coords().map(|at| [at.x, at.y]).collect()).collect()
    }
}
