//! What surrounds the cells: the ground plane's edge, the board's outline, and the fiducials.

use super::pieces::Piece;
use super::{ArtworkOptions, NANOMETRES_PER_MM, offset};
use crate::panel::Aperture;
use geo::{ConvexHull, LineString, MultiPoint, Polygon, Simplify};

/// The diameter of a fiducial's dot.
pub const FIDUCIAL_MM: f64 = 1.0;

/// The narrowest border that has room for a fiducial.
pub const FIDUCIAL_BORDER_MM: f64 = 5.0;

/// A corner of the hull that is within this of a straight line is due to rounding, and is dropped.
const STRAIGHT_WITHIN_MM: f64 = 1e-5;

/// Tilts a search for the top cell just enough to find the rightmost of the top row.
const RIGHTWARD_TILT: f64 = 1e-7;

/// The corners of a cell, in shares of its periods.
const CELL_CORNERS: [[f64; 2]; 4] = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]];

/// The width of bare laminate around the cells.
pub fn border_mm(options: &ArtworkOptions) -> f64 {
    let usual = if options.fiducials { FIDUCIAL_BORDER_MM } else { 0.0 };
    options.border_mm.unwrap_or(usual)
}

/// The convex hull of the cells, their metal, and the mirror image of both.
pub fn hull(aperture: &Aperture, metal: &[Piece]) -> Polygon {
    let period_mm = aperture.lattice.period_mm;

    // Rounding makes the corners that neighbouring cells share the very same point.
    let mut points: Vec<[f64; 2]> = Vec::new();
    for site in &aperture.sites {
        for corner in CELL_CORNERS {
            let exact = [0, 1].map(|axis| site.centre_mm[axis] + corner[axis] * period_mm[axis]);
            points.push(exact.map(|mm| (mm * NANOMETRES_PER_MM).round() / NANOMETRES_PER_MM));
        }
    }

    // Metal may reach past its cell.
    for piece in metal {
        points.extend(piece.polygon.exterior().coords().map(|at| [at.x, at.y]));
    }
    let one_sided = MultiPoint::from(points).convex_hull();

    // A mirrored level must fit the same outline.
    let both_sides: MultiPoint =
        one_sided.exterior().coords().flat_map(|at| [[at.x, at.y], [-at.x, at.y]]).collect();
    both_sides.convex_hull().simplify(STRAIGHT_WITHIN_MM)
}

/// The edge of a board that has a border around the `hull`.
pub fn outline(hull: &Polygon, border_mm: f64) -> LineString {
    offset(hull, border_mm).first().unwrap_or(hull).exterior().clone()
}

/// The centres of three dots in the middle of the border: at the left, at the right, and over the
/// right end of the top row. No rotation or flip of the panel brings them onto each other.
pub fn fiducials(aperture: &Aperture, border_mm: f64) -> [[f64; 2]; 3] {
    let [half_width, half_height] = aperture.lattice.period_mm.map(|period| period / 2.0);
    let [rightmost_x, _] = furthest_centre(aperture, [1.0, 0.0]);
    let [top_x, top_y] = furthest_centre(aperture, [RIGHTWARD_TILT, 1.0]);

    let side = rightmost_x + half_width + border_mm / 2.0;
    let top = top_y + half_height + border_mm / 2.0;
    [[-side, 0.0], [side, 0.0], [top_x + half_width, top]]
}

/// The centre of the cell that lies furthest in a direction.
fn furthest_centre(aperture: &Aperture, direction: [f64; 2]) -> [f64; 2] {
    let reach = |[x, y]: [f64; 2]| direction[0] * x + direction[1] * y;
    let centres = aperture.sites.iter().map(|site| site.centre_mm);
    centres.max_by(|&a, &b| reach(a).total_cmp(&reach(b))).unwrap_or_default()
}
