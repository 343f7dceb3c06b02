//! The whole panel against the cell solver, a matrix that is filled directly, and physical laws.
//!
//! Tests that need a pattern are in `antenna`, and the reference layouts in `job`.

mod iteration;
mod matrix;
mod periodic;
mod refusals;
mod slopes;
mod symmetry;
mod window;

use super::basis::{Candidate, counts};
use super::solution::{Request, Solved};
use crate::cell::{ElementCell, Settings};
use crate::media::Incidence;
use crate::panel::testing::{Panel, PlaneWave, random_layout, rectangles};
use crate::panel::{Illumination, Layout, PanelField, PanelModel, PanelResponse, Unsolved};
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

/// One solve of 64 unlike patches, with some `change` to its request: what lights them, and what leaves.
fn solve_rough_panel(
    change: impl Fn(&mut Request),
) -> Result<(Illumination, PanelField), Unsolved> {
    let panel = Panel::new(one_patch(), [8, 8], Settings::default());
    let layout = random_layout(&panel.aperture, &[[4.0, 11.0]; 2], 7);
    let mut lit = panel.lit_by(&PlaneWave::even(oblique()));
    let model = panel.model();

    let candidate = Candidate::choose(&model, &layout, &lit, &Silent)?;
    let count = counts(panel.settings.accuracy)[0];
    let (system, mut request) = model.fill(&candidate, count, &lit[..1], &Silent)?;
    change(&mut request);
    let field = Solved::new(system, request, &Silent)?.field(0);
    Ok((lit.swap_remove(0), field))
}
