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
use crate::panel::{Contact, Layout, PlacedMetal, WALL_TOLERANCE, goes_on};
use geo::{BooleanOps, BoundingRect, LineString, Polygon, Rect};
use rayon::prelude::*;

/// A slice through a piece reaches so far past it, so that no edge of the two coincides.
const SLICE_MARGIN_MM: f64 = 1.0;

/// One piece of metal, at its place on the panel.
pub struct Piece {
    /// The layer that it lies on.
    pub layer: usize,
    /// Its outline and holes, in millimetres.
    pub polygon: Polygon,
}

/// A piece that cannot be drawn.
struct Fault {
    /// That of its cell.
    centre_mm: [f64; 2],
    layer: usize,
    /// What it would do, as the end of a sentence.
    effect: &'static str,
}

impl Fault {
    fn message(&self, compensation_mm: f64) -> String {
        let Self { centre_mm, layer, effect } = *self;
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
    let message = |fault: Fault| fault.message(compensation_mm);

    // A side has two edges, and each moves by half.
    let edge_shift_mm = compensation_mm / 2.0;

    // The results are gathered in order first, so the fault reported does not depend on threads.
    let cells: Vec<_> = layout
        .par_iter()
        .enumerate()
        .map(|(site, values)| draw_cell(antenna, site, values, edge_shift_mm))
        .collect();
    let cells: Vec<Vec<PlacedMetal>> =
        cells.into_iter().collect::<Result<_, _>>().map_err(message)?;

    if let Some(Contact { layer, centres_mm: [_, centre_mm] }) = aperture.contact_among(&cells) {
        return Err(message(Fault { centre_mm, layer, effect: "meet other metal" }));
    }
    let piece = |PlacedMetal { layer, polygon, .. }| Piece { layer, polygon };
    Ok(cells.into_iter().flatten().map(piece).collect())
}

/// The pieces of the cell at a `site`, with every edge moved outward.
fn draw_cell(
    antenna: &Antenna,
    site: usize,
    values: &[f64],
    edge_shift_mm: f64,
) -> Result<Vec<PlacedMetal>, Fault> {
    let lattice = antenna.aperture.lattice;
    let centre_mm = antenna.aperture.sites[site].centre_mm;

    let place = |outline: &Outline| {
        let layer = outline.on_layer;
        let finished = outline.polygon();
        let drawn = compensate(&finished, lattice, edge_shift_mm).map_err(|effect| Fault {
            centre_mm,
            layer,
            effect,
        })?;
        Ok(PlacedMetal::new(outline, &drawn, lattice, centre_mm))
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
    let y_matters =
        !lattice.staggered || (edge_shift_mm < 0.0 && goes_on(finished, lattice).contains(&true));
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
