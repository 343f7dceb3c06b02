//! Metal that meets other metal on a panel.
//!
//! A cell is known to clear copies of itself. But the offset or interleaved elements of two unlike cells can
//! still meet, and so can any that etching has left too large. Every command asks this one check.

use super::{Aperture, Layout};
use crate::cell::CellModel;
use crate::geometry::Outline;
use crate::media::Lattice;
use geo::{BoundingRect, Coord, Intersects, Polygon, Rect, Translate};
use rayon::prelude::*;
use std::fmt;

/// Metal within this share of the period of a cell's wall is on it. It allows only for rounding.
pub const WALL_TOLERANCE: f64 = 1e-9;

/// One piece of metal, at its place on the panel.
pub struct PlacedMetal {
    /// The layer that it lies on.
    pub layer: usize,
    /// Its outline and holes, in millimetres.
    pub polygon: Polygon,
    /// Whether it is meant to go on into the next cell along x, and along y, as the strips of a grid are.
    goes_on: [bool; 2],
    bounds: Option<Rect>,
}

impl PlacedMetal {
    /// The piece with an `outline`, in the cell with some centre. `drawn` is the shape that it is given there.
    pub fn new(outline: &Outline, drawn: &Polygon, lattice: Lattice, [x, y]: [f64; 2]) -> Self {
        let polygon = drawn.translate(x, y);
        let goes_on = goes_on(&outline.polygon(), lattice);
        Self { layer: outline.on_layer, bounds: polygon.bounding_rect(), polygon, goes_on }
    }

    fn meets(&self, other: &Self) -> bool {
        self.layer == other.layer
            && self.bounds.zip(other.bounds).is_some_and(|(own, other)| own.intersects(&other))
            && self.polygon.intersects(&other.polygon)
    }

    /// How far it reaches from a point, along x or y.
    fn reach_mm(&self, [x, y]: [f64; 2]) -> f64 {
        let corners = self.bounds.into_iter().flat_map(|own| [own.min(), own.max()]);
        corners.map(|at| (at.x - x).abs().max((at.y - y).abs())).fold(0.0, f64::max)
    }
}

/// For x and y, whether a piece has a side on each of the two walls of its cell.
pub fn goes_on(polygon: &Polygon, lattice: Lattice) -> [bool; 2] {
    let has_side_on = |axis: usize, wall: f64| {
        let is_on_wall = |at: Coord| {
            ([at.x, at.y][axis] / lattice.period_mm[axis] - wall).abs() < WALL_TOLERANCE
        };
        polygon.exterior().lines().any(|side| is_on_wall(side.start) && is_on_wall(side.end))
    };
    [0, 1].map(|axis| has_side_on(axis, -0.5) && has_side_on(axis, 0.5))
}

/// Two pieces of metal that meet. It displays as a clause.
#[derive(Clone, Copy, Debug)]
pub struct Contact {
    /// The layer that they lie on.
    pub layer: usize,
    /// The centres of their cells, the earlier first. They may be the same.
    pub centres_mm: [[f64; 2]; 2],
}

impl fmt::Display for Contact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { layer, centres_mm: [first, second] } = self;
        write!(f, "the metal on layer {layer} of the cell at {first:?} mm meets ")?;
        if first == second {
            write!(f, "other metal of that cell")
        } else {
            write!(f, "that of the cell at {second:?} mm")
        }
    }
}

impl Aperture {
    /// The first place at which the metal of a `layout` meets, where it is not meant to.
    pub fn contact_in(&self, cell: &dyn CellModel, layout: &Layout) -> Option<Contact> {
        self.contact_as_made(cell, layout, layout)
    }

    /// The same for a layout that was `drawn` and came out as it is `made`. What is drawn tells what is meant to join.
    pub fn contact_as_made(
        &self,
        cell: &dyn CellModel,
        drawn: &Layout,
        made: &Layout,
    ) -> Option<Contact> {
        let of_site = |site: usize| {
            let outlines = cell.outlines(&made[site]);
            let as_drawn =
                if drawn[site] == made[site] { Vec::new() } else { cell.outlines(&drawn[site]) };
            let place = |(index, own): (usize, &Outline)| {
                let meant = as_drawn
                    .get(index)
                    .filter(|other| other.on_layer == own.on_layer)
                    .unwrap_or(own);
                PlacedMetal::new(meant, &own.polygon(), self.lattice, self.sites[site].centre_mm)
            };
            outlines.iter().enumerate().map(place).collect()
        };
        let cells: Vec<_> = (0..made.len()).into_par_iter().map(of_site).collect();
        self.contact_among(&cells)
    }

    /// The same for the pieces of its first so many `cells`.
    pub fn contact_among(&self, cells: &[Vec<PlacedMetal>]) -> Option<Contact> {
        let reaches_mm = cells
            .iter()
            .zip(&self.sites)
            .flat_map(|(pieces, site)| pieces.iter().map(|piece| piece.reach_mm(site.centre_mm)));

        // Two pieces meet only within twice that reach along each axis, whose diagonal is under three times it.
        let radius_mm = 3.0 * reaches_mm.fold(0.0, f64::max);
        let shifts_mm: Vec<[f64; 2]> = self.lattice.bravais().within([0.0; 2], radius_mm).collect();
        let sites = (0..cells.len()).into_par_iter();
        sites.find_map_first(|site| self.contact_at(cells, site, &shifts_mm))
    }

    /// The first piece at a `site` that meets an earlier piece, of its own cell or of a neighbour. Looking
    /// only backward checks each pair once.
    fn contact_at(
        &self,
        cells: &[Vec<PlacedMetal>],
        site: usize,
        shifts_mm: &[[f64; 2]],
    ) -> Option<Contact> {
        let [x, y] = self.sites[site].centre_mm;
        let around = shifts_mm.iter().filter_map(|[dx, dy]| self.site_containing([x + dx, y + dy]));

        for other_site in around.filter(|&other| other <= site) {
            let is_own_cell = other_site == site;
            let [row, other_row] = [site, other_site].map(|own| self.sites[own].index[1]);
            let across = usize::from(row != other_row);

            for (index, own) in cells[site].iter().enumerate() {
                let others = if is_own_cell { &cells[site][..index] } else { &cells[other_site] };
                let is_meant_to_join = |other: &PlacedMetal| {
                    !is_own_cell && own.goes_on[across] && other.goes_on[across]
                };
                if others.iter().any(|other| !is_meant_to_join(other) && own.meets(other)) {
                    let centres_mm = [self.sites[other_site].centre_mm, [x, y]];
                    return Some(Contact { layer: own.layer, centres_mm });
                }
            }
        }
        None
    }
}
