//! The whole panel against the cell solver, a matrix that is filled directly, and physical laws.
//!
//! Tests that need a pattern are in `antenna`, and the reference layouts in `job`.

mod matrix;
mod periodic;
mod refusals;
mod slopes;
mod symmetry;
mod window;

use crate::cell::ElementCell;
use crate::media::Incidence;
use crate::panel::testing::{Panel, rectangles};
use crate::panel::{Illumination, Layout, PanelField, PanelModel};
use crate::progress::Silent;

/// An incidence in neither principal plane.
fn oblique() -> Incidence {
    Incidence::from_degrees(20.0, 35.0)
}

/// One patch on a laminate, which resonates at a side of about 8 mm.
fn one_patch() -> ElementCell {
    rectangles([12.0; 2], &[(2.0, 2.6, 0.002)], &[1])
}

/// Two levels of rectangles, offset in opposite ways, on a triangular lattice that is oblong.
fn offset_rectangles() -> ElementCell {
    let mut cell = rectangles([13.0, 11.0], &[(2.0, 2.6, 0.002), (2.5, 1.5, 0.001)], &[1, 2]);
    cell.background.lattice.staggered = true;
    cell.elements[0].offset_mm = [1.2, -0.6];
    cell.elements[1].offset_mm = [-1.5, 0.9];
    cell
}

/// The field that leaves a panel under each of some illuminations.
fn solve(panel: &Panel, layout: &Layout, illuminations: &[Illumination]) -> Vec<PanelField> {
    let model = panel.model();
    let solution = model.solve(layout, illuminations, &Silent).unwrap();
    (0..illuminations.len()).map(|index| solution.response.field(index)).collect()
}
