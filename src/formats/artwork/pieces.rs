//! The pieces of metal of a whole panel, compensated for the etch and clear of each other.
//!
//! Compensation may change the size of a piece but not how it is connected. A piece that would
//! vanish, lose a hole, touch another or part from one is an error, since the etched panel would
//! not be the one that was analysed.

use super::offset;
use crate::antenna::Antenna;
use crate::geometry::Outline;
use crate::math::extent;
use crate::media::Lattice;
use crate::panel::{Aperture, Layout};
use geo::{BooleanOps, BoundingRect, Coord, Intersects, LineString, Polygon, Rect, Translate};
use rayon::prelude::*;

/// Metal within this share of the period of a cell's wall is on it. It allows only for rounding.
const WALL_TOLERANCE: f64 = 1e-9;

/// A cell's metal is checked against that of cells within so many of its diagonals, which takes in
/// every cell that it touches.
const NEIGHBOUR_DIAGONALS: f64 = 1.5;

/// A slice through a piece reaches so far past it, so that no edge of the two coincides.
const SLICE_MARGIN_MM: f64 = 1.0;

/// One piece of metal, at its place on the panel.
pub struct Piece {
    /// The layer that it lies on.
    pub layer: usize,
    /// Its outline and holes, in millimetres.
    pub polygon: Polygon,
}

/// A piece, with what the check against its neighbours needs.
struct CellPiece {
    piece: Piece,
    /// Whether it is meant to go on into the next cell, as the strips of a grid are.
    is_continuous: bool,
}

/// A piece that cannot be drawn.
struct Fault {
    site: usize,
    layer: usize,
    /// What it would do, as the end of a sentence.
    effect: &'static str,
}

impl Fault {
    fn message(&self, aperture: &Aperture, compensation_mm: f64) -> String {
        let Self { site, layer, effect } = *self;
        let centre_mm = aperture.sites[site].centre_mm;
        let metal = format!("the metal on layer {layer} of the cell at {centre_mm:?} mm");

        if compensation_mm == 0.0 {
            format!("{metal} would {effect}")
        } else {
            format!("a compensation of {compensation_mm} mm would make {metal} {effect}")
        }
    }
}

/// Every piece of a layout, or a message about the first cell that cannot be drawn.
pub fn draw(
    antenna: &Antenna,
    layout: &Layout,
    compensation_mm: f64,
) -> Result<Vec<Piece>, String> {
    let aperture = &antenna.aperture;
    let message = |fault: Fault| fault.message(aperture, compensation_mm);

    // A side has two edges, and each moves by half.
    let edge_shift_mm = compensation_mm / 2.0;

    // The results are gathered in order first, so the fault reported does not depend on threads.
    let cells: Vec<_> = layout
        .par_iter()
        .enumerate()
        .map(|(site, values)| draw_cell(antenna, site, values, edge_shift_mm))
        .collect();
    let cells: Vec<Vec<CellPiece>> =
        cells.into_iter().collect::<Result<_, _>>().map_err(message)?;

    let [period_x, period_y] = aperture.lattice.period_mm;
    let radius_mm = NEIGHBOUR_DIAGONALS * period_x.hypot(period_y);
    let shifts_mm: Vec<[f64; 2]> = aperture.lattice.bravais().within([0.0; 2], radius_mm).collect();
    let contact = (0..cells.len())
        .into_par_iter()
        .find_map_first(|site| find_contact(aperture, &cells, site, &shifts_mm));

    match contact {
        Some(fault) => Err(message(fault)),
        None => Ok(cells.into_iter().flatten().map(|placed| placed.piece).collect()),
    }
}

/// The pieces of the cell at a `site`, with every edge moved outward.
fn draw_cell(
    antenna: &Antenna,
    site: usize,
    values: &[f64],
    edge_shift_mm: f64,
) -> Result<Vec<CellPiece>, Fault> {
    let lattice = antenna.aperture.lattice;
    let [x, y] = antenna.aperture.sites[site].centre_mm;

    let place = |outline: &Outline| {
        let layer = outline.on_layer;
        let finished = outline.polygon();
        let drawn = compensate(&finished, lattice, edge_shift_mm).map_err(|effect| Fault {
            site,
            layer,
            effect,
        })?;

        let piece = Piece { layer, polygon: drawn.translate(x, y) };
        Ok(CellPiece { piece, is_continuous: is_continuous(&finished, lattice) })
    };
    antenna.cell.outlines(values).iter().map(place).collect()
}

/// A `finished` piece with every edge moved outward, or what that would do to it.
fn compensate(
    finished: &Polygon,
    lattice: Lattice,
    edge_shift_mm: f64,
) -> Result<Polygon, &'static str> {
    let [drawn] = offset(finished, edge_shift_mm).try_into().map_err(|_| "vanish or fall apart")?;
    if drawn.interiors().len() != finished.interiors().len() {
        return Err("close or open a hole");
    }
    if edge_shift_mm == 0.0 {
        return Ok(drawn);
    }

    // The rows of a triangular lattice may reach into each other, so there a piece may grow past
    // its period in y. But one that joins the next cell must not shrink away from it.
    let y_matters = !lattice.staggered || (edge_shift_mm < 0.0 && is_continuous(finished, lattice));
    let changes =
        |axis| spans_period(&drawn, lattice, axis) != spans_period(finished, lattice, axis);

    if !(changes(0) || (y_matters && changes(1))) {
        Ok(drawn)
    } else if edge_shift_mm > 0.0 {
        Err("reach the cell's wall")
    } else {
        Err("part from that of the next cell")
    }
}

/// Whether a piece is as long as the period along x (0) or y (1).
fn spans_period(polygon: &Polygon, lattice: Lattice, axis: usize) -> bool {
    let [low, high] = extent(polygon.exterior().coords().map(|at| [at.x, at.y][axis]));
    (high - low) / lattice.period_mm[axis] > 1.0 - WALL_TOLERANCE
}

/// Whether a piece has a side on each of two opposite walls of its cell, and so goes on into the
/// next.
fn is_continuous(polygon: &Polygon, lattice: Lattice) -> bool {
    let has_side_on = |axis: usize, wall: f64| {
        let is_on_wall = |at: Coord| {
            ([at.x, at.y][axis] / lattice.period_mm[axis] - wall).abs() < WALL_TOLERANCE
        };
        polygon.exterior().lines().any(|side| is_on_wall(side.start) && is_on_wall(side.end))
    };
    (0..2).any(|axis| has_side_on(axis, -0.5) && has_side_on(axis, 0.5))
}

/// The first piece at a `site` that meets an earlier piece, of its own cell or of a neighbour.
/// Looking only backward checks each pair once.
fn find_contact(
    aperture: &Aperture,
    cells: &[Vec<CellPiece>],
    site: usize,
    shifts_mm: &[[f64; 2]],
) -> Option<Fault> {
    let [x, y] = aperture.sites[site].centre_mm;
    let pieces_of_neighbours = shifts_mm
        .iter()
        .filter_map(|[dx, dy]| aperture.site_containing([x + dx, y + dy]))
        .filter(|&neighbour| neighbour < site)
        .flat_map(|neighbour| &cells[neighbour]);

    for (index, own) in cells[site].iter().enumerate() {
        let meets = |other: &CellPiece| {
            other.piece.layer == own.piece.layer
                && other.piece.polygon.intersects(&own.piece.polygon)
        };
        let is_meant_to_join = |other: &CellPiece| own.is_continuous && other.is_continuous;

        if cells[site][..index].iter().any(meets)
            || pieces_of_neighbours.clone().any(|other| !is_meant_to_join(other) && meets(other))
        {
            return Some(Fault { site, layer: own.piece.layer, effect: "meet other metal" });
        }
    }
    None
}

/// A piece as rings without holes, for the formats that have none. It is cut along a line of
/// constant x through the middle of each hole.
pub fn rings_without_holes(piece: &Polygon) -> Vec<LineString> {
    let bounds = match piece.bounding_rect() {
        Some(bounds) if !piece.interiors().is_empty() => bounds,
        _ => return vec![piece.exterior().clone()],
    };
    let bottom = bounds.min().y - SLICE_MARGIN_MM;
    let top = bounds.max().y + SLICE_MARGIN_MM;

    let holes = piece.interiors().iter().filter_map(BoundingRect::bounding_rect);
    let mut cuts: Vec<f64> = holes.map(|hole| hole.center().x).collect();
    cuts.extend([bounds.min().x - SLICE_MARGIN_MM, bounds.max().x + SLICE_MARGIN_MM]);
    cuts.sort_by(f64::total_cmp);

    let mut rings = Vec::new();
    for ends in cuts.windows(2) {
        let slice = Rect::new((ends[0], bottom), (ends[1], top)).to_polygon();
        for part in piece.intersection(&slice) {
            let (exterior, _no_holes) = part.into_inner();
            rings.push(exterior);
        }
    }
    rings
}
