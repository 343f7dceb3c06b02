//! `patches`.

use super::checks::Checker;
use super::raw::{self, Along, PatchShape as Kind, Turn};
use super::values::{List, Mm, Number, Spanned};
use crate::cell::{Element, size_limits_mm};
use crate::error::InputError;
use crate::formats::Drawing;
use crate::geometry::plane::{Point, Ring, bounds};
use crate::geometry::{Measure, Shape, narrowest};
use crate::math::extent;
use crate::media::Lattice;

/// The most corners of one polygon, its holes included.
const MAX_CORNERS: usize = 400;

/// The keys that only some shapes have, and whether each is given.
fn given(patch: &raw::Patch) -> [(&'static str, bool, &'static [Kind]); 8] {
    use Kind::*;
    [
        (
            "width_mm",
            patch.width_mm.is_some(),
            &[Rectangle, Cross, JerusalemCross, SquareRing, Ring, RingPatch, SplitRing],
        ),
        (
            "width_ratio",
            patch.width_ratio.is_some(),
            &[Cross, JerusalemCross, SquareRing, Ring, RingPatch, SplitRing],
        ),
        (
            "cap_mm or cap_ratio",
            patch.cap_mm.is_some() || patch.cap_ratio.is_some(),
            &[JerusalemCross],
        ),
        (
            "inner_mm or inner_ratio",
            patch.inner_mm.is_some() || patch.inner_ratio.is_some(),
            &[RingPatch],
        ),
        ("gaps or gap_deg", patch.gaps.is_some() || patch.gap_deg.is_some(), &[SplitRing]),
        (
            "corners_mm, holes_mm or file",
            patch.corners_mm.is_some() || patch.holes_mm.is_some() || patch.file.is_some(),
            &[Polygon],
        ),
        ("along", patch.along.is_some(), &[Rectangle, Strip]),
        (
            "slot",
            patch.slot == Some(true),
            &[
                Rectangle,
                Cross,
                JerusalemCross,
                Disc,
                Ellipse,
                SquareRing,
                Ring,
                RingPatch,
                Polygon,
            ],
        ),
    ]
}

/// The axis that a dipole or a strip lies along.
fn axis(patch: &raw::Patch) -> usize {
    usize::from(patch.along.is_some_and(|along| along.0 == Along::Y))
}

fn corners(check: Checker, list: &List<List<Number<Mm>>>) -> Result<Ring, InputError> {
    check
        .counted(list, "an outline", 3, MAX_CORNERS)?
        .iter()
        .map(|corner| Ok(check.tuple(corner, "a corner", [[-1e5, 1e5]; 2])?.into()))
        .collect()
}

/// A polygon's outlines, with its larger extent as 1, and that extent.
fn polygon(check: Checker, typed: &Spanned<raw::Patch>) -> Result<(Shape, f64), InputError> {
    let patch = typed.get_ref();
    let mut rings = match (&patch.corners_mm, &patch.file) {
        (Some(outline), None) => [outline]
            .into_iter()
            .chain(patch.holes_mm.iter().flat_map(Spanned::get_ref))
            .map(|ring| corners(check, ring))
            .collect::<Result<_, _>>()?,
        (None, Some(file)) if patch.holes_mm.is_none() => {
            let Drawing { mut rings, assumptions } =
                Drawing::parse(&check.read(file, Drawing::text)?)?;
            assumptions
                .into_iter()
                .for_each(|assumption| check.warn(format!("{}: {assumption}", file.get_ref())));
            let centre = Point::from(bounds(&rings).map(|[low, high]| (low + high) / 2.0));
            rings.iter_mut().flatten().for_each(|corner| *corner -= centre);
            rings
        }
        _ => {
            return Err(check.error(
                typed,
                "a polygon needs corners_mm, with any holes_mm, or else a DXF file",
                "give just one of the two",
            ));
        }
    };
    let size_mm = extent(bounds(&rings).map(|[low, high]| high - low))[1];
    for ring in &mut rings {
        ring.dedup_by(|later, earlier| (*later - *earlier).norm() <= 1e-9 * size_mm);
        if (ring[0] - ring[ring.len() - 1]).norm() <= 1e-9 * size_mm {
            ring.pop();
        }
    }
    if rings.iter().any(|ring| ring.len() < 3)
        || rings.iter().map(Vec::len).sum::<usize>() > MAX_CORNERS
    {
        return Err(check.error(
            typed,
            format!("this polygon has an outline of under 3 corners, or over {MAX_CORNERS} in all"),
            "draw it more simply",
        ));
    }
    let (distance, place) = narrowest(&rings);
    if distance <= 1e-9 * size_mm {
        let cause = format!(
            "this polygon crosses or touches itself, on the side whose middle is at [{:.4}, {:.4}] mm",
            place.x + 0.0,
            place.y + 0.0
        );
        return Err(check.error(
            typed,
            cause,
            "list the corners in order around it, and keep each hole clear of the other outlines",
        ));
    }
    Ok((
        Shape::Polygon(
            rings
                .iter()
                .map(|ring| ring.iter().map(|corner| (corner / size_mm).into()).collect())
                .collect(),
        ),
        size_mm,
    ))
}

/// The shape, and the size that it has by itself if it has one.
fn shape(
    check: Checker,
    typed: &Spanned<raw::Patch>,
    kind: Kind,
) -> Result<(Shape, Option<f64>), InputError> {
    let patch = typed.get_ref();
    let measure = |stem: &str, mm: &Option<Number<Mm>>, ratio: &Option<Number>| match (mm, ratio) {
        (Some(mm), None) => {
            Ok(Measure::Fixed(check.within(mm, &format!("{stem}_mm"), 1e-9, 1e4)?))
        }
        (None, Some(ratio)) => {
            Ok(Measure::Share(check.within(ratio, &format!("{stem}_ratio"), 1e-4, 1.0)?))
        }
        _ => Err(check.error(
            typed,
            format!("this shape needs either {stem}_mm or {stem}_ratio"),
            "give a length, or its share of the size",
        )),
    };
    let width = || measure("width", &patch.width_mm, &patch.width_ratio);
    let shape = match kind {
        Kind::Rectangle => Shape::Rectangle,
        Kind::Cross => Shape::Cross(width()?),
        Kind::JerusalemCross => {
            Shape::Jerusalem([width()?, measure("cap", &patch.cap_mm, &patch.cap_ratio)?])
        }
        Kind::Disc => Shape::Disc,
        Kind::Ellipse => Shape::Ellipse,
        Kind::SquareRing => Shape::SquareRing(width()?),
        Kind::Ring => Shape::Ring(width()?, 0, 0.0),
        Kind::RingPatch => {
            Shape::RingPatch([width()?, measure("inner", &patch.inner_mm, &patch.inner_ratio)?])
        }
        Kind::SplitRing => {
            let gaps = check.whole(&patch.gaps, "gaps", 1, 4)?.unwrap_or(2);
            let gap = patch.gap_deg.as_ref().ok_or_else(|| {
                check.error(typed, "missing key `gap_deg`", "give the angle that each gap spans")
            })?;
            Shape::Ring(
                width()?,
                gaps as u8,
                check.within(gap, "gap_deg", 0.01, 360.0 / f64::from(gaps) - 5.0)?,
            )
        }
        Kind::Strip => Shape::Strip(axis(patch)),
        Kind::Polygon => {
            return polygon(check, typed).map(|(shape, size_mm)| (shape, Some(size_mm)));
        }
    };
    Ok((shape, None))
}

/// One element of a stack of so many layers.
pub fn element(
    check: Checker,
    typed: &Spanned<raw::Patch>,
    layers: usize,
    lattice: Lattice,
) -> Result<Element, InputError> {
    let (patch, [short, long]) = (typed.get_ref(), extent(lattice.period_mm));
    let number = patch.on_layer.value();
    let Some(on_layer) = usize::try_from(number).ok().filter(|n| (1..=layers).contains(n)) else {
        let remedy = format!("count layers from the ground up, from 1 to {layers}");
        return Err(check.error(
            &patch.on_layer,
            format!("on_layer is {number}, and there is no such layer"),
            remedy,
        ));
    };
    let kind = patch.shape.map_or(Kind::Rectangle, |word| word.0);
    if let Some((key, ..)) =
        given(patch).into_iter().find(|(_, given, kinds)| *given && !kinds.contains(&kind))
    {
        return Err(check.error(
            typed,
            format!("this shape has no {key}"),
            "remove the key, or give another `shape`",
        ));
    }
    if kind == Kind::Strip && lattice.staggered && axis(patch) == 1 {
        return Err(check.error(
            typed,
            "the rows of a triangular lattice would break a strip along y",
            "lay it along x, or use a rectangular lattice",
        ));
    }
    let rotation_deg = match &patch.rotation_deg {
        None => [0.0; 2],
        Some(turn) => match *turn.get_ref() {
            _ if kind == Kind::Strip => {
                return Err(check.error(turn, "a strip cannot be turned", "give along = \"y\""));
            }
            Turn::Fixed(ref angle) if angle.value().abs() <= 360.0 => [angle.value(); 2],
            Turn::Free([ref low, ref high])
                if 0.0 <= low.value() && low.value() <= high.value() && high.value() <= 360.0 =>
            {
                [low.value(), high.value()]
            }
            _ => {
                return Err(check.error(
                    turn,
                    "rotation_deg is out of range",
                    "give an angle within ±360, or a least and a greatest from 0 to 360",
                ));
            }
        },
    };
    let (shape, own_size) = shape(check, typed, kind)?;
    let mut element = Element {
        on_layer,
        shape,
        ratio: check.optional(&patch.ratio, "ratio", 1e-3, 1e3)?.unwrap_or(1.0),
        size_mm: [[own_size.unwrap_or_default(); 2]; 2],
        offset_mm: patch.offset_mm.as_ref().map_or(Ok([0.0; 2]), |offset| {
            check.tuple(offset, "offset_mm", lattice.period_mm.map(|period| [-period, period]))
        })?,
        rotation_deg,
        slot: patch.slot == Some(true),
        sheet_ohm: check.optional(&patch.sheet_ohm, "sheet_ohm", 0.0, 1e7)?.unwrap_or(0.0),
    };
    // A rectangle with a width is a dipole, whose length alone varies.
    let along = axis(patch);
    let width = patch.width_mm.as_ref().filter(|_| kind == Kind::Rectangle);
    if kind == Kind::Rectangle && patch.along.is_some() && width.is_none() {
        return Err(check.error(
            typed,
            "`along` is for a rectangle with a width_mm",
            "add that, or remove it",
        ));
    }
    let period_mm = if width.is_some() { lattice.period_mm[along] } else { short };
    let limits = if element.is_upright_rectangle() {
        size_limits_mm(period_mm)
    } else {
        [size_limits_mm(long)[0], 2.0 * short.hypot(long)]
    };
    match &patch.size_mm {
        Some(sizes) => {
            if let Some(side) = check
                .exactly::<_, 2>(sizes, "size_mm")?
                .iter()
                .find(|side| side.value() > limits[1])
            {
                let cause = format!(
                    "size_mm reaches {} mm, and a patch must be smaller than its cell of {period_mm} mm",
                    side.value()
                );
                return Err(check.error(
                    side,
                    cause,
                    "leave a gap between patches: lower size_mm or raise period_mm",
                ));
            }
            element.size_mm = [check.range(sizes, "size_mm", limits)?; 2];
        }
        None if own_size.is_some_and(|size_mm| (limits[0]..=limits[1]).contains(&size_mm)) => {}
        None if own_size.is_some() => {
            return Err(check.error(
                typed,
                format!(
                    "this polygon is {} mm across, in a cell of {long} mm",
                    element.size_mm[0][0]
                ),
                "check its unit, or scale it with size_mm",
            ));
        }
        None => {
            return Err(check.error(
                typed,
                "missing key `size_mm`",
                "add it to this table; `reflectarray init` writes an example",
            ));
        }
    }
    if let Some(width) = width {
        let [least, most] = size_limits_mm(lattice.period_mm[1 - along]);
        element.size_mm[1 - along] = [check.within(width, "width_mm", least, most)?; 2];
    }
    Ok(element)
}
