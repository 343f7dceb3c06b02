//! The pieces of metal of a whole panel, compensated for the etch and clear of each other.

use super::grown;
use crate::antenna::Antenna;
use crate::geometry::Outline;
use crate::math::extent;
use crate::media::Lattice;
use crate::panel::Layout;
use geo::{BooleanOps, BoundingRect, Intersects, LineString, Polygon, Translate};
use rayon::prelude::*;

/// Whether a piece ends on two opposite walls of its cell, and so goes on into the next.
fn joins(polygon: &Polygon, lattice: Lattice) -> bool {
    let on_wall = |axis: usize, side: f64| {
        let distance = |at: geo::Coord| ([at.x, at.y][axis] / lattice.period_mm[axis] - side).abs();
        polygon.exterior().lines().any(|line| distance(line.start).max(distance(line.end)) < 1e-9)
    };
    (0..2).any(|axis| on_wall(axis, -0.5) && on_wall(axis, 0.5))
}

/// The metal of one cell as it is drawn, or why it cannot be.
fn drawn(outline: &Outline, lattice: Lattice, by_mm: f64) -> Result<Polygon, &'static str> {
    let given = outline.polygon();
    let [polygon] = grown(&given, by_mm).try_into().map_err(|_| "vanish or fall apart")?;
    let reaches = |polygon: &Polygon, axis: usize| {
        let [low, high] = extent(polygon.exterior().coords().map(|at| [at.x, at.y][axis]));
        (high - low) / lattice.period_mm[axis] > 1.0 - 1e-9
    };
    // The rows of a triangular lattice may reach into each other.
    let walled =
        |&axis: &usize| axis == 0 || !lattice.staggered || by_mm < 0.0 && joins(&given, lattice);
    match (0..2)
        .filter(walled)
        .find(|&axis| by_mm != 0.0 && reaches(&polygon, axis) != reaches(&given, axis))
    {
        _ if polygon.interiors().len() != given.interiors().len() => Err("close or open a hole"),
        Some(_) if by_mm > 0.0 => Err("reach the cell's wall"),
        Some(_) => Err("part from that of the next cell"),
        None => Ok(polygon),
    }
}

/// The rings of a piece, cut through each hole for the formats that have none.
pub fn solid_rings(piece: &Polygon) -> Vec<LineString> {
    let Some(outer) = piece.bounding_rect().filter(|_| !piece.interiors().is_empty()) else {
        return vec![piece.exterior().clone()];
    };
    let middles =
        piece.interiors().iter().filter_map(|hole| Some(hole.bounding_rect()?.center().x));
    let mut cuts: Vec<f64> = middles.chain([outer.min().x - 1.0, outer.max().x + 1.0]).collect();
    cuts.sort_by(f64::total_cmp);
    let slices = cuts.windows(2).map(|ends| {
        geo::Rect::new((ends[0], outer.min().y - 1.0), (ends[1], outer.max().y + 1.0)).to_polygon()
    });
    slices.flat_map(|slice| piece.intersection(&slice)).map(|part| part.into_inner().0).collect()
}

/// Each piece with its layer, or which cell cannot be drawn.
pub fn draw(
    antenna: &Antenna,
    layout: &Layout,
    compensation_mm: f64,
) -> Result<Vec<(usize, Polygon)>, String> {
    let (aperture, lattice) = (&antenna.aperture, antenna.aperture.lattice);
    let spoiled = |site: usize, layer: usize, fault: &str| {
        let metal = format!(
            "the metal on layer {layer} of the cell at {:?} mm",
            aperture.sites[site].centre_mm
        );
        if compensation_mm == 0.0 {
            format!("{metal} would {fault}")
        } else {
            format!("a compensation of {compensation_mm} mm would make {metal} {fault}")
        }
    };
    let cell = |(site, values): (usize, &Vec<f64>)| {
        let [x, y] = aperture.sites[site].centre_mm;
        let placed = |outline: &Outline| {
            let polygon = drawn(outline, lattice, compensation_mm / 2.0)
                .map_err(|fault| spoiled(site, outline.on_layer, fault))?;
            Ok((outline.on_layer, polygon.translate(x, y), joins(&outline.polygon(), lattice)))
        };
        antenna.cell.outlines(values).iter().map(placed).collect::<Result<Vec<_>, String>>()
    };
    let cells: Vec<_> = layout.par_iter().enumerate().map(cell).collect();
    let cells = cells.into_iter().collect::<Result<Vec<_>, _>>()?;
    let shifts: Vec<[f64; 2]> = lattice
        .bravais()
        .within([0.0; 2], 1.5 * lattice.period_mm[0].hypot(lattice.period_mm[1]))
        .collect();
    let meeting = |site: usize| {
        let [x, y] = aperture.sites[site].centre_mm;
        let earlier = shifts
            .iter()
            .filter_map(|[dx, dy]| aperture.site_containing([x + dx, y + dy]))
            .filter(|&other| other <= site);
        let meets = |(i, own): &(usize, &(usize, Polygon, bool))| {
            earlier.clone().any(|other| {
                let others = &cells[other][..if other == site { *i } else { cells[other].len() }];
                others.iter().any(|piece| {
                    piece.0 == own.0
                        && !(other != site && piece.2 && own.2)
                        && piece.1.intersects(&own.1)
                })
            })
        };
        cells[site]
            .iter()
            .enumerate()
            .find(meets)
            .map(|(_, own)| spoiled(site, own.0, "meet other metal"))
    };
    let fault = (0..cells.len()).into_par_iter().find_map_first(meeting);
    fault.map_or_else(
        || Ok(cells.into_iter().flatten().map(|(layer, polygon, _)| (layer, polygon)).collect()),
        Err,
    )
}
