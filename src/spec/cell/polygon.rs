//! An element of the shape `polygon`, from a list of corners or from a DXF drawing.

use super::shapes::DrawnShape;
use crate::error::InputError;
use crate::formats::Drawing;
use crate::geometry::Shape;
use crate::geometry::plane::{Point, Ring, bounds, encloses, narrowest_part};
use crate::math::extent;
use crate::spec::checker::Checker;
use crate::spec::raw;
use crate::spec::values::{List, Mm, Number, Spanned, items};
use std::ops::RangeInclusive;

/// The most corners of one polygon, its holes included.
const MAX_CORNERS: usize = 400;
/// The range of a corner's coordinates.
const COORDINATE_MM: RangeInclusive<f64> = -1e5..=1e5;
/// Two points coincide if they are within this share of the polygon's size. That is far above
/// rounding, and far below any feature that can be meshed.
const COINCIDENT: f64 = 1e-9;

/// The polygon, scaled so that its larger extent is 1, and that extent as its own size.
pub fn build(check: Checker, typed: &Spanned<raw::Patch>) -> Result<DrawnShape, InputError> {
    let mut rings = outlines(check, typed)?;
    let [_, size_mm] = extent(bounds(&rings).map(|[low, high]| high - low));
    let tolerance_mm = COINCIDENT * size_mm;

    for ring in &mut rings {
        drop_repeated_corners(ring, tolerance_mm);
    }
    let corner_count: usize = rings.iter().map(Vec::len).sum();
    if rings.iter().any(|ring| ring.len() < 3) || corner_count > MAX_CORNERS {
        let cause =
            format!("this polygon has an outline of under 3 corners, or over {MAX_CORNERS} in all");
        return Err(check.error(typed, cause, "draw it more simply"));
    }

    let narrowest = narrowest_part(&rings);
    if narrowest.width <= tolerance_mm {
        // Adding zero keeps a negative zero from being printed with its sign.
        let cause = format!(
            "this polygon crosses or touches itself, on the side whose middle is at \
             [{:.4}, {:.4}] mm",
            narrowest.near.x + 0.0,
            narrowest.near.y + 0.0
        );
        let remedy =
            "list the corners in order around it, and keep each hole clear of the other outlines";
        return Err(check.error(typed, cause, remedy));
    }

    // No two outlines cross, so one corner speaks for the whole of a hole.
    for (hole, ring) in items(&typed.get_ref().holes_mm).iter().zip(&rings[1..]) {
        if !encloses(&rings[..1], ring[0]) {
            let cause = "this hole of holes_mm lies outside its outline, corners_mm";
            let remedy = "move it inside, or give a second piece of metal as a patch of its own";
            return Err(check.error(hole, cause, remedy));
        }
    }

    let scaled = |ring: &Ring| ring.iter().map(|corner| (corner / size_mm).into()).collect();
    let shape = Shape::polygon(rings.iter().map(scaled).collect());
    Ok(DrawnShape { shape, own_size_mm: Some(size_mm) })
}

/// The outline and the holes, in millimetres from the element's centre.
fn outlines(check: Checker, typed: &Spanned<raw::Patch>) -> Result<Vec<Ring>, InputError> {
    let patch = typed.get_ref();

    match (&patch.corners_mm, &patch.file) {
        (Some(outline), None) => {
            let mut rings = vec![listed_ring(check, outline)?];
            for hole in items(&patch.holes_mm) {
                rings.push(listed_ring(check, hole)?);
            }
            Ok(rings)
        }
        (None, Some(file)) if patch.holes_mm.is_none() => drawn_rings(check, file),
        _ => {
            let cause = "a polygon needs corners_mm, with any holes_mm, or else a DXF file";
            Err(check.error(typed, cause, "give just one of the two"))
        }
    }
}

fn listed_ring(check: Checker, list: &List<List<Number<Mm>>>) -> Result<Ring, InputError> {
    let mut ring = Ring::new();
    for corner in check.counted(list, "an outline", 3..=MAX_CORNERS)? {
        ring.push(check.numbers(corner, "a corner", [COORDINATE_MM; 2])?.into());
    }
    Ok(ring)
}

/// The outlines of a DXF drawing. Its origin may be anywhere, so it is centred on its bounding box.
fn drawn_rings(check: Checker, file: &Spanned<String>) -> Result<Vec<Ring>, InputError> {
    let Drawing { mut rings, assumptions } = Drawing::parse(&check.read(file, Drawing::text)?)?;
    for assumption in assumptions {
        check.warn(format!("{}: {assumption}", file.get_ref()));
    }

    let centre = Point::from(bounds(&rings).map(|[low, high]| (low + high) / 2.0));
    for corner in rings.iter_mut().flatten() {
        *corner -= centre;
    }
    Ok(rings)
}

/// Drops each corner that repeats the one before it, and a last corner that repeats the first.
fn drop_repeated_corners(ring: &mut Ring, tolerance_mm: f64) {
    ring.dedup_by(|later, earlier| (*later - *earlier).norm() <= tolerance_mm);
    if (ring[0] - ring[ring.len() - 1]).norm() <= tolerance_mm {
        ring.pop();
    }
}
