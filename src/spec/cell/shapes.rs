//! An element's `shape`, and the keys that only some shapes have.

use super::polygon;
use crate::error::InputError;
use crate::geometry::{Measure, Shape};
use crate::spec::checker::Checker;
use crate::spec::raw::{self, PatchShape};
use crate::spec::values::{Mm, Number, Spanned};

/// The number of gaps in a split ring, unless it is stated.
const DEFAULT_GAPS: i32 = 2;
/// The least angle of metal that is left between two gaps of a split ring.
const LEAST_ARC_DEG: f64 = 5.0;

/// A shape as the specification gives it.
pub struct DrawnShape {
    /// The shape, which has no size.
    pub shape: Shape,
    /// The size that it was drawn at. Only a polygon has one.
    pub own_size_mm: Option<f64>,
}

/// Refuses a key that the element's shape does not have, as it would be ignored in silence.
pub fn refuse_foreign_keys(check: Checker, typed: &Spanned<raw::Patch>) -> Result<(), InputError> {
    let Some(keys) = foreign_keys(typed.get_ref()) else { return Ok(()) };

    let remedy = "remove the key, or give another `shape`";
    Err(check.error(typed, format!("this shape has no {keys}"), remedy))
}

/// The first group of keys that is given although the shape does not have it.
fn foreign_keys(patch: &raw::Patch) -> Option<&'static str> {
    use PatchShape::*;

    let shape = patch.shape();
    let has_width =
        matches!(shape, Cross | JerusalemCross | SquareRing | Ring | RingPatch | SplitRing);
    let gives_polygon =
        patch.corners_mm.is_some() || patch.holes_mm.is_some() || patch.file.is_some();

    if patch.width_mm.is_some() && !has_width && shape != Rectangle {
        Some("width_mm")
    } else if patch.width_ratio.is_some() && !has_width {
        Some("width_ratio")
    } else if (patch.cap_mm.is_some() || patch.cap_ratio.is_some()) && shape != JerusalemCross {
        Some("cap_mm or cap_ratio")
    } else if (patch.inner_mm.is_some() || patch.inner_ratio.is_some()) && shape != RingPatch {
        Some("inner_mm or inner_ratio")
    } else if (patch.gaps.is_some() || patch.gap_deg.is_some()) && shape != SplitRing {
        Some("gaps or gap_deg")
    } else if gives_polygon && shape != Polygon {
        Some("corners_mm, holes_mm or file")
    } else if patch.along.is_some() && !matches!(shape, Rectangle | Strip) {
        Some("along")
    } else if patch.slot == Some(true) && matches!(shape, SplitRing | Strip) {
        Some("slot")
    } else {
        None
    }
}

/// The shape of an element.
pub fn build(check: Checker, typed: &Spanned<raw::Patch>) -> Result<DrawnShape, InputError> {
    let patch = typed.get_ref();
    let width = || measure(check, typed, "width", &patch.width_mm, &patch.width_ratio);

    let shape = match patch.shape() {
        PatchShape::Rectangle => Shape::Rectangle,
        PatchShape::Cross => Shape::cross(width()?),
        PatchShape::JerusalemCross => Shape::JerusalemCross {
            width: width()?,
            cap: measure(check, typed, "cap", &patch.cap_mm, &patch.cap_ratio)?,
        },
        PatchShape::Disc => Shape::Disc,
        PatchShape::Ellipse => Shape::Ellipse,
        PatchShape::SquareRing => Shape::square_ring(width()?),
        PatchShape::Ring => Shape::ring(width()?),
        PatchShape::RingPatch => Shape::RingAndPatch {
            width: width()?,
            inner: measure(check, typed, "inner", &patch.inner_mm, &patch.inner_ratio)?,
        },
        PatchShape::SplitRing => split_ring(check, typed)?,
        PatchShape::Strip => Shape::strip(patch.along().index()),
        PatchShape::Polygon => return polygon::build(check, typed),
    };
    Ok(DrawnShape { shape, own_size_mm: None })
}

fn split_ring(check: Checker, typed: &Spanned<raw::Patch>) -> Result<Shape, InputError> {
    let patch = typed.get_ref();
    let gaps = check.whole(&patch.gaps, "gaps", 1..=4)?.unwrap_or(DEFAULT_GAPS);
    let Some(gap) = &patch.gap_deg else {
        let remedy = "give the angle that each gap spans";
        return Err(check.error(typed, "missing key `gap_deg`", remedy));
    };

    let widest_gap_deg = 360.0 / f64::from(gaps) - LEAST_ARC_DEG;
    Ok(Shape::RoundRing {
        width: measure(check, typed, "width", &patch.width_mm, &patch.width_ratio)?,
        gaps: gaps as u8,
        gap_deg: check.within(gap, "gap_deg", 0.01..=widest_gap_deg)?,
    })
}

/// A length that is given by just one of the keys `{stem}_mm` and `{stem}_ratio`.
fn measure(
    check: Checker,
    typed: &Spanned<raw::Patch>,
    stem: &str,
    length: &Option<Number<Mm>>,
    ratio: &Option<Number>,
) -> Result<Measure, InputError> {
    match (length, ratio) {
        (Some(length), None) => {
            check.within(length, &format!("{stem}_mm"), 1e-9..=1e4).map(Measure::Fixed)
        }
        (None, Some(ratio)) => {
            check.within(ratio, &format!("{stem}_ratio"), 1e-4..=1.0).map(Measure::Share)
        }
        _ => {
            let cause = format!("this shape needs either {stem}_mm or {stem}_ratio");
            Err(check.error(typed, cause, "give a length, or its share of the size"))
        }
    }
}
