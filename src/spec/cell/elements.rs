//! `patches`: where each element lies in the cell, and the sizes and rotations that it may take.

use super::shapes::{self, DrawnShape};
use crate::cell::{Element, MAX_DIAGONALS, size_limits_mm};
use crate::error::InputError;
use crate::math::extent;
use crate::media::Lattice;
use crate::spec::checker::{ANY_ANGLE_DEG, Checker};
use crate::spec::raw::{self, Along, PatchShape, Rotation};
use crate::spec::syntax::ADD_MISSING_KEY;
use crate::spec::values::Spanned;
use std::ops::RangeInclusive;

/// The most elements in a cell.
const MAX_ELEMENTS: usize = 16;

/// The elements of a cell that has `layer_count` layers.
pub fn build(
    check: Checker,
    cell: &raw::Cell,
    layer_count: usize,
    lattice: Lattice,
) -> Result<Vec<Element>, InputError> {
    let Some(list) = &cell.patches else { return Ok(Vec::new()) };

    let mut elements = Vec::new();
    for typed in check.counted(list, "patches", 0..=MAX_ELEMENTS)? {
        let element = element(check, typed, layer_count, lattice)?;
        if elements.iter().any(|other| always_overlap(&element, other)) {
            let cause =
                format!("two patches are on layer {}, where they would overlap", element.on_layer);
            let remedy = "put each on a layer of its own, or part them with offset_mm";
            return Err(check.error(&typed.get_ref().on_layer, cause, remedy));
        }
        elements.push(element);
    }
    Ok(elements)
}

/// Whether two elements overlap whatever their sizes. Overlaps that depend on the sizes are found
/// once the whole cell is built.
fn always_overlap(first: &Element, second: &Element) -> bool {
    let concentric_rectangles = first.is_upright_rectangle()
        && second.is_upright_rectangle()
        && first.offset_mm == second.offset_mm;

    // The screen around a slot covers the whole level.
    first.on_layer == second.on_layer && (first.slot || second.slot || concentric_rectangles)
}

fn element(
    check: Checker,
    typed: &Spanned<raw::Patch>,
    layer_count: usize,
    lattice: Lattice,
) -> Result<Element, InputError> {
    let patch = typed.get_ref();
    let on_layer = on_layer(check, patch, layer_count)?;

    shapes::refuse_foreign_keys(check, typed)?;
    if patch.shape() == PatchShape::Strip && lattice.staggered && patch.along() == Along::Y {
        let cause = "the rows of a triangular lattice would break a strip along y";
        return Err(check.error(typed, cause, "lay it along x, or use a rectangular lattice"));
    }

    let rotation_deg = rotation_deg(check, patch)?;
    let DrawnShape { shape, own_size_mm } = shapes::build(check, typed)?;
    let ratio = check.optional(&patch.ratio, "ratio", 1e-3..=1e3)?.unwrap_or(1.0);
    let within_a_period = lattice.period_mm.map(|period_mm| -period_mm..=period_mm);
    let mut offset_mm = match &patch.offset_mm {
        Some(offset) => check.numbers(offset, "offset_mm", within_a_period)?,
        None => [0.0; 2],
    };
    // Moving an endless strip along itself changes nothing.
    if patch.shape() == PatchShape::Strip {
        offset_mm[patch.along().index()] = 0.0;
    }
    let sheet_ohm = check.optional(&patch.sheet_ohm, "sheet_ohm", 0.0..=1e7)?.unwrap_or(0.0);
    let slot = patch.slot == Some(true);

    // The limits on the sizes depend on all the rest, so they come last.
    let size_mm = [[0.0; 2]; 2];
    let mut element =
        Element { on_layer, shape, ratio, size_mm, offset_mm, rotation_deg, slot, sheet_ohm };
    element.size_mm = sizes_mm(check, typed, &element, own_size_mm, lattice)?;
    Ok(element)
}

fn on_layer(check: Checker, patch: &raw::Patch, layer_count: usize) -> Result<usize, InputError> {
    let number = patch.on_layer.value();

    match usize::try_from(number) {
        Ok(layer) if (1..=layer_count).contains(&layer) => Ok(layer),
        _ => Err(check.error(
            &patch.on_layer,
            format!("on_layer is {number}, and there is no such layer"),
            format!("count layers from the ground up, from 1 to {layer_count}"),
        )),
    }
}

/// The least and the greatest rotation, which are equal if it is fixed.
fn rotation_deg(check: Checker, patch: &raw::Patch) -> Result<[f64; 2], InputError> {
    let Some(typed) = &patch.rotation_deg else { return Ok([0.0; 2]) };
    if patch.shape() == PatchShape::Strip {
        return Err(check.error(typed, "a strip cannot be rotated", "give along = \"y\""));
    }

    match typed.get_ref() {
        Rotation::Fixed(angle) if ANY_ANGLE_DEG.contains(&angle.value) => Ok([angle.value; 2]),
        Rotation::Range([least, greatest])
            if [0.0, least.value, greatest.value, 360.0].is_sorted() =>
        {
            Ok([least.value, greatest.value])
        }
        _ => Err(check.error(
            typed,
            "rotation_deg is out of range",
            "give an angle within ±360, or a least and a greatest from 0 to 360",
        )),
    }
}

/// The bounds on an element's size along x, and those along y.
fn sizes_mm(
    check: Checker,
    typed: &Spanned<raw::Patch>,
    element: &Element,
    own_size_mm: Option<f64>,
    lattice: Lattice,
) -> Result<[[f64; 2]; 2], InputError> {
    let patch = typed.get_ref();
    let [short_mm, long_mm] = extent(lattice.period_mm);

    // A rectangle with a width is a dipole, whose length alone varies.
    let is_rectangle = patch.shape() == PatchShape::Rectangle;
    let dipole_width = if is_rectangle { patch.width_mm.as_ref() } else { None };
    if is_rectangle && patch.along.is_some() && dipole_width.is_none() {
        let cause = "`along` is for a rectangle with a width_mm";
        return Err(check.error(typed, cause, "add that, or remove it"));
    }

    let along = patch.along().index();
    let period_mm = if dipole_width.is_some() { lattice.period_mm[along] } else { short_mm };
    let limits_mm = if element.is_upright_rectangle() {
        side_limits_mm(period_mm)
    } else {
        // Any other element may reach past the cell's wall, between its neighbours.
        let [least_mm, _] = size_limits_mm(long_mm);
        least_mm..=MAX_DIAGONALS * short_mm.hypot(long_mm)
    };

    let bounds_mm = match (&patch.size_mm, own_size_mm) {
        (Some(sizes), _) => {
            let ends: &[_; 2] = check.exactly(sizes, "size_mm")?;
            if let Some(size) = ends.iter().find(|size| size.value() > *limits_mm.end()) {
                let cause = format!(
                    "size_mm reaches {} mm, and a patch must be smaller than its cell of \
                     {period_mm} mm",
                    size.value()
                );
                let remedy = "leave a gap between patches: lower size_mm or raise period_mm";
                return Err(check.error(size, cause, remedy));
            }
            check.bounds(sizes, "size_mm", limits_mm)?
        }
        (None, Some(size_mm)) if limits_mm.contains(&size_mm) => [size_mm; 2],
        (None, Some(size_mm)) => {
            let cause = format!("this polygon is {size_mm} mm across, in a cell of {long_mm} mm");
            return Err(check.error(typed, cause, "check its unit, or scale it with size_mm"));
        }
        (None, None) => return Err(check.error(typed, "missing key `size_mm`", ADD_MISSING_KEY)),
    };

    let mut sizes_mm = [bounds_mm; 2];
    if let Some(width) = dipole_width {
        let across = 1 - along;
        let limits_mm = side_limits_mm(lattice.period_mm[across]);
        sizes_mm[across] = [check.within(width, "width_mm", limits_mm)?; 2];
    }
    Ok(sizes_mm)
}

/// The sides of an upright rectangle that can be solved within a period.
fn side_limits_mm(period_mm: f64) -> RangeInclusive<f64> {
    let [least_mm, greatest_mm] = size_limits_mm(period_mm);
    least_mm..=greatest_mm
}
