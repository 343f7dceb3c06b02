//! `[cell]`: builds the model of the periodic cell.
//!
//! The model is a table if the cell names one, a [`SurfaceCell`] if it has smooth surfaces and no
//! elements, and otherwise an [`ElementCell`].

mod elements;
mod laminates;
mod polygon;
mod shapes;
mod sheets;
mod stack;
mod surfaces;
mod tabulated;

pub use laminates::laminate;
pub use sheets::METAL_THICKNESS_MM;

use super::checker::Checker;
use super::raw::{self, LatticeKind};
use crate::cell::{Background, CellModel, Element, ElementCell, SizeSweep, SurfaceCell};
use crate::error::InputError;
use crate::math::{extent, linspace};
use crate::media::Lattice;

/// The greatest ratio of the two periods.
const MAX_ASPECT: f64 = 20.0;
/// The geometry is checked at so many sizes along the sweep. Lengths change in step along it, so
/// a few samples suffice.
const SIZES_CHECKED: usize = 9;
/// The same for a sweep of rotation, in which a corner may pass its neighbour within a few degrees.
const ROTATIONS_CHECKED: usize = 181;

/// The model of the specification's cell.
pub fn build(check: Checker, spec: &raw::Specification) -> Result<Box<dyn CellModel>, InputError> {
    let typed = spec.cell.get_ref();

    let lattice = lattice(check, typed)?;
    let layers = stack::layers(check, &spec.cell)?;
    let elements = elements::build(check, typed, layers.len(), lattice)?;
    let min_gap_mm = min_gap_mm(check, spec, lattice, &elements)?;
    let stack = stack::build(check, spec, layers, &elements)?;
    let relief = surfaces::relief(check, typed, lattice, &stack, &elements)?;
    let background = Background { lattice, stack, relief };
    let cell = ElementCell { background, elements, min_gap_mm };

    if let Some(file) = &typed.table {
        return Ok(Box::new(tabulated::build(check, spec, file, &cell)?));
    }
    if typed.table_frequency_ghz.is_some()
        || typed.table_conjugate.is_some()
        || typed.table_sizes.is_some()
    {
        let cause = "table_sizes, table_frequency_ghz and table_conjugate go with `table`";
        return Err(check.error(&spec.cell, cause, "name the table, or remove them"));
    }

    let refusal = swept_geometry_refusal(&cell);
    if let Some(patches) = &typed.patches
        && let Some(cause) = refusal
    {
        let remedy = "change its size_mm, its other lengths or its offset_mm";
        return Err(check.error(patches, cause, remedy));
    }

    Ok(match cell.background.clone() {
        Background { lattice, stack, relief: Some(relief) } if cell.elements.is_empty() => {
            Box::new(SurfaceCell { lattice, stack, relief })
        }
        _ => Box::new(cell),
    })
}

fn lattice(check: Checker, typed: &raw::Cell) -> Result<Lattice, InputError> {
    let period_mm = check.numbers(&typed.period_mm, "period_mm", [1e-4..=1e4, 1e-4..=1e4])?;
    let [short_mm, long_mm] = extent(period_mm);
    if long_mm > MAX_ASPECT * short_mm {
        let remedy = format!("keep them within a factor of {MAX_ASPECT}");
        return Err(check.error(&typed.period_mm, "the two periods are too unequal", remedy));
    }

    let staggered =
        typed.lattice.as_ref().is_some_and(|kind| kind.value() == LatticeKind::Triangular);
    Ok(Lattice { period_mm, staggered })
}

/// The least gap of `[fabrication]`, which must leave room for every rectangle at its smallest.
fn min_gap_mm(
    check: Checker,
    spec: &raw::Specification,
    lattice: Lattice,
    elements: &[Element],
) -> Result<f64, InputError> {
    let Some(fabrication) = &spec.fabrication else { return Ok(0.0) };

    let [mut room_mm, _] = extent(lattice.period_mm);
    for rectangle in elements.iter().filter(|element| element.is_upright_rectangle()) {
        for (period_mm, [least_mm, _]) in lattice.period_mm.into_iter().zip(rectangle.size_mm) {
            room_mm = room_mm.min(period_mm - least_mm);
        }
    }
    Ok(check.optional(&fabrication.min_gap_mm, "min_gap_mm", 0.0..=room_mm)?.unwrap_or(0.0))
}

/// What is wrong with the metal anywhere along the sweep that a design would use, if anything.
fn swept_geometry_refusal(cell: &ElementCell) -> Option<String> {
    let refusal_at = |values: Vec<f64>| {
        let cause = cell.narrow_gap(&values).or_else(|| cell.geometry_refusal(&values))?;
        Some(format!("at the values {values:.4?}, {cause}"))
    };

    let Some(sweep) = SizeSweep::new(cell.parameters()) else {
        return refusal_at(cell.parameters().iter().map(|parameter| parameter.bounds[1]).collect());
    };

    // Start from the largest size, where an overlap is worst.
    let [smallest, largest] = sweep.range_mm;
    let count = if sweep.is_rotation() { ROTATIONS_CHECKED } else { SIZES_CHECKED };
    linspace(largest, smallest, count).find_map(|size| refusal_at(sweep.values([size; 2])))
}
