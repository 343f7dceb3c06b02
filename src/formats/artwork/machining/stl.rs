//! Binary STL: one closed solid of triangles, in millimetres, whose top is the surface.
//!
//! ```text
//! 80 bytes    a header, which is unused
//!  4 bytes    the count of triangles
//! 50 bytes    for each: its normal and three corners as 32-bit floats, and two spare bytes
//! ```
//!
//! 3D Systems' StereoLithography Interface Specification defines it, and the `stl_io` crate does
//! the writing. The corners of a triangle run anticlockwise as seen from outside the solid.

use super::{BACKING_MM, Carving, SurfaceGrid};
use crate::math::linspace;
use nalgebra::Vector3;
use stl_io::{Normal, Triangle, Vertex, write_stl};

/// Cells of different depths meet in a step. Each cell's outermost samples are moved in by this
/// share of the period, so that the step is a steep facet of one connected grid.
const WALL_INSET: f64 = 1e-3;

/// The bytes of the solid under a surface.
pub fn encode(carving: &Carving) -> std::io::Result<Vec<u8>> {
    let shares = carving.steps.map(|steps| {
        let even = linspace(-0.5, 0.5, steps + 1);
        even.map(|share| share.clamp(WALL_INSET - 0.5, 0.5 - WALL_INSET)).collect()
    });
    let grid = SurfaceGrid::new(carving, shares);
    let [lowest_mm, _] = carving.z_range_mm;

    let mut bytes = Vec::new();
    write_stl(&mut bytes, triangles(&grid, lowest_mm - BACKING_MM).iter())?;
    Ok(bytes)
}

/// The top, the walls and the floor of the solid.
fn triangles(grid: &SurfaceGrid, floor_mm: f64) -> Vec<Triangle> {
    let [columns, rows] = grid.size();

    let mut triangles = Vec::new();
    for column in 0..columns {
        for row in 0..rows {
            let Some(top) = quadrilateral(grid, [column, row]) else { continue };
            triangles.push(triangle([top[0], top[1], top[2]]));
            triangles.push(triangle([top[0], top[2], top[3]]));

            // A side with nothing beyond it is on the rim. Below zero an index wraps to one that is
            // far outside the grid, where there is nothing either.
            let beyond_sides = [
                [column, row.wrapping_sub(1)],
                [column + 1, row],
                [column, row + 1],
                [column.wrapping_sub(1), row],
            ];
            for (side, beyond) in beyond_sides.into_iter().enumerate() {
                if quadrilateral(grid, beyond).is_none() {
                    triangles.extend(wall_and_floor(top[side], top[(side + 1) % 4], floor_mm));
                }
            }
        }
    }
    triangles
}

/// The four points from a column and row to the next, anticlockwise, if all are on the panel.
fn quadrilateral(grid: &SurfaceGrid, [column, row]: [usize; 2]) -> Option<[[f64; 3]; 4]> {
    // Only once the first point is known to be on the grid is it safe to add to its indices.
    let first = grid.point_mm([column, row])?;
    Some([
        first,
        grid.point_mm([column + 1, row])?,
        grid.point_mm([column + 1, row + 1])?,
        grid.point_mm([column, row + 1])?,
    ])
}

/// The wall under one side of the rim, and the sector of the floor that ends at it. The whole rim
/// can be seen from the panel's centre, so those sectors fill the floor without overlap.
fn wall_and_floor(from: [f64; 3], to: [f64; 3], floor_mm: f64) -> [Triangle; 3] {
    let [under_from, under_to] = [from, to].map(|[x, y, _]| [x, y, floor_mm]);
    [
        triangle([from, under_from, under_to]),
        triangle([from, under_to, to]),
        triangle([[0.0, 0.0, floor_mm], under_to, under_from]),
    ]
}

fn triangle(corners: [[f64; 3]; 3]) -> Triangle {
    let [a, b, c] = corners.map(Vector3::from);
    let normal = (b - a).cross(&(c - a)).try_normalize(0.0).unwrap_or_default();

    Triangle {
        normal: Normal::new([0, 1, 2].map(|axis| normal[axis] as f32)),
        vertices: corners.map(|corner| Vertex::new(corner.map(|mm| mm as f32))),
    }
}
