//! `[fabrication]`: what the board house can make, and how the artwork is drawn.
//!
//! `min_gap_mm` bounds the sizes of the elements, so it is read with the [`cell`].

use super::cell::{self, METAL_THICKNESS_MM};
use super::checker::Checker;
use super::raw;
use super::refusals::{etch_refusal, mirror_refusal};
use super::values::items;
use crate::cell::CellModel;
use crate::error::InputError;
use crate::formats::{ArtworkOptions, FIDUCIAL_BORDER_MM};
use crate::synthesis::Fabrication;

/// The grid of sizes and the error of etching that a design must allow for.
pub fn limits(
    check: Checker,
    spec: &raw::Specification,
    cell: &dyn CellModel,
) -> Result<Fabrication, InputError> {
    let Some(typed) = &spec.fabrication else { return Ok(Fabrication::default()) };

    let grid_mm = check.optional(&typed.grid_mm, "grid_mm", 1e-6..=1e3)?;
    let mut fabrication = Fabrication { grid_mm, etch_mm: 0.0 };
    if let Some(etch) = &typed.etch_mm {
        if let Some(cause) = etch_refusal(etch.value(), cell) {
            return Err(check.error(etch, cause, "give the change in a side's length, in mm"));
        }
        fabrication.etch_mm = etch.value();
    }

    let Some(grid) = &typed.grid_mm else { return Ok(fabrication) };
    for parameter in cell.parameters() {
        if fabrication.on_grid(&parameter, 0.0).is_none() {
            let cause =
                format!("no multiple of grid_mm lies within the bounds of {}", parameter.name);
            return Err(check.error(grid, cause, "give a finer grid, in mm"));
        }
    }
    Ok(fabrication)
}

/// How the artwork is drawn, with the names of the laminates for its stack-up sheet.
pub fn artwork_options(
    check: Checker,
    spec: &raw::Specification,
    cell: &dyn CellModel,
) -> Result<ArtworkOptions, InputError> {
    let mut options = ArtworkOptions::default();
    for layer in items(&spec.cell.get_ref().layers) {
        let laminate = cell::laminate(check, layer.get_ref())?;
        options.materials.push(laminate.map(|laminate| laminate.name));
    }

    let Some(typed) = &spec.fabrication else { return Ok(options) };
    options.compensation_mm =
        check.optional(&typed.compensation_mm, "compensation_mm", -10.0..=10.0)?.unwrap_or(0.0);

    // The fiducials are drawn in the border, which must have room for them.
    options.fiducials = typed.fiducials.unwrap_or(false);
    let least_border_mm = if options.fiducials { FIDUCIAL_BORDER_MM } else { 0.0 };
    options.border_mm = check.optional(&typed.border_mm, "border_mm", least_border_mm..=1000.0)?;
    options.copper_mm = check.optional(&typed.copper_mm, "copper_mm", METAL_THICKNESS_MM)?;

    for layer in items(&typed.mirror_layers) {
        let number = usize::try_from(layer.value()).unwrap_or(usize::MAX);
        if let Some(cause) = mirror_refusal(number, cell) {
            return Err(check.error(layer, cause, "give the on_layer of each level to mirror"));
        }
        options.mirror_layers.push(number);
    }
    Ok(options)
}
