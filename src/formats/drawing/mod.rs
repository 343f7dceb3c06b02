//! The closed outlines of an element, from a drawing in ASCII DXF.
//!
//! A DXF file is pairs of lines: a group code, and then its value. Set side by side, the pairs of a
//! line from (1, 1) to (2, 1) are:
//!
//! ```text
//!  0  LINE
//! 10  1
//! 20  1
//! 11  2
//! 21  1
//! ```
//!
//! Autodesk's DXF Reference is the specification, and the `dxf` crate does the parsing. Here each
//! entity becomes a path of straight sides, and paths whose ends meet are joined into rings. What a
//! drawing program would not show in model space is left out.

mod curves;
mod entities;
#[cfg(test)]
mod tests;

use super::Text;
use crate::error::InputError;
use crate::geometry::Outline;
use crate::geometry::plane::{Point, Ring, bounds, join_into_rings};
use dxf::enums::Units;
use entities::{Reader, Trace};
use geo::buffer::{BufferStyle, LineCap, LineJoin};
use geo::{BooleanOps, Buffer, LineString, MultiPolygon, Polygon, Simplify};
use std::path::Path;

const LIMIT_MB: u64 = 16;

/// A coordinate beyond this, in the drawing's unit, is a damaged value.
const MAX_COORDINATE: f64 = 1e9;

/// Two ends meet if they are within this share of the drawing's size, since they are saved rounded.
const JOIN_TOLERANCE: f64 = 1e-5;

/// A corner of a wide line that is sharper than this is cut off, as drawing programs do.
const MIN_MITRE_RADIANS: f64 = 0.5;

/// What a drawing holds.
pub struct Drawing {
    /// Its outlines, in millimetres. There is at least one.
    pub rings: Vec<Ring>,
    /// What had to be assumed to read it.
    pub assumptions: Vec<String>,
}

impl Drawing {
    /// A file's text.
    pub fn text(path: &Path) -> Result<Text, InputError> {
        Text::read(path, LIMIT_MB)
    }

    /// Joins all that is shown into outlines.
    pub fn parse(text: &Text) -> Result<Self, InputError> {
        let drawing = load(text)?;
        let mut reader = Reader::new(text, &drawing);
        let mut traces = reader.traces(drawing.entities(), 0)?;
        traces.retain(|trace| trace.points.len() > 1);

        let in_range = |coordinate: &f64| (-MAX_COORDINATE..MAX_COORDINATE).contains(coordinate);
        let is_in_range =
            |trace: &Trace| trace.points.iter().flatten().chain([&trace.width]).all(in_range);
        if traces.is_empty() || !traces.iter().all(is_in_range) {
            let cause = "it shows no outline in model space, or has a coordinate out of range";
            return Err(text.file_error(cause, "draw the one element alone, as closed polylines"));
        }

        let unit_mm = unit_mm(drawing.header.default_drawing_units);
        let has_arcs = traces.iter().any(|trace| trace.has_arcs);
        let has_widths = traces.iter().any(|trace| trace.width > 0.0);
        let mut rings = outlines(text, traces)?;
        for point in rings.iter_mut().flatten() {
            *point *= unit_mm.unwrap_or(1.0);
        }

        let mut assumptions = reader.assumptions();
        if unit_mm.is_none() {
            assumptions.push("it names no usual unit, so it is taken to be in millimetres".into());
        }
        if has_widths {
            assumptions.push(
                "a polyline with a width is taken as a strip of metal, and not as an outline"
                    .into(),
            );
        }
        if has_arcs {
            assumptions.push("each of its arcs is taken as chords of up to 15°".into());
        }
        Ok(Self { rings, assumptions })
    }
}

/// The outlines of some `traces`. Thin ones bound the metal, and wide ones are metal themselves.
fn outlines(text: &Text, traces: Vec<Trace>) -> Result<Vec<Ring>, InputError> {
    let all: Vec<Ring> = traces.iter().map(|trace| trace.points.clone()).collect();
    let [width, height] = bounds(&all).map(|[low, high]| high - low);
    let tolerance = JOIN_TOLERANCE * width.max(height);

    let (wide, thin): (Vec<Trace>, Vec<Trace>) =
        traces.into_iter().partition(|trace| trace.width > 0.0);
    let paths = without_repeats(thin.into_iter().map(|trace| trace.points).collect(), tolerance);
    let rings = join_into_rings(paths, tolerance).map_err(|end| {
        text.file_error(format!("an outline is left open at [{}, {}]", end.x, end.y), "close it")
    })?;
    let rings = without_repeats(rings, tolerance);
    if wide.is_empty() {
        return Ok(rings);
    }

    let proper: Vec<Ring> = rings.into_iter().filter(|ring| ring.len() > 2).collect();
    let mut metal: MultiPolygon =
        Outline::from_rings(0, &proper).iter().map(Outline::polygon).collect();
    for trace in &wide {
        metal = metal.union(&stroke(trace, tolerance));
    }

    let corners =
        |ring: &LineString| ring.coords().skip(1).map(|at| Point::new(at.x, at.y)).collect();
    let rings: Vec<Ring> =
        metal.simplify(tolerance).iter().flat_map(super::polygons::rings).map(corners).collect();
    if rings.is_empty() {
        return Err(text.file_error(
            "its wide polylines have no length",
            "draw the element as closed polylines",
        ));
    }
    Ok(rings)
}

/// Some paths without those that go through the same points as an earlier one, as after a paste in place.
fn without_repeats(paths: Vec<Vec<Point>>, tolerance: f64) -> Vec<Vec<Point>> {
    let lies_on = |own: &[Point], other: &[Point]| {
        own.iter().all(|point| other.iter().any(|corner| (point - corner).norm() <= tolerance))
    };
    let mut kept: Vec<Vec<Point>> = Vec::new();
    for path in paths {
        if !kept.iter().any(|other| {
            other.len() == path.len() && lies_on(&path, other) && lies_on(other, &path)
        }) {
            kept.push(path);
        }
    }
    kept
}

/// The area that a wide line covers. Its ends are square and its corners sharp.
fn stroke(Trace { points, width, .. }: &Trace, tolerance: f64) -> MultiPolygon {
    let line: LineString = points.iter().map(|point| (point.x, point.y)).collect();
    let style = |distance: f64| {
        BufferStyle::new(distance)
            .line_join(LineJoin::Miter(MIN_MITRE_RADIANS))
            .line_cap(LineCap::Butt)
    };
    if (points[0] - points[points.len() - 1]).norm() > tolerance {
        return line.buffer_with_style(style(width / 2.0));
    }

    let inside = Polygon::new(line, Vec::new());
    let [outer, inner] = [0.5, -0.5].map(|share| inside.buffer_with_style(style(share * width)));
    outer.difference(&inner)
}

fn load(text: &Text) -> Result<dxf::Drawing, InputError> {
    // Some programs pad their values with blanks, which the parser would take for part of a name.
    let lines: Vec<&str> = text.content.trim().lines().map(str::trim).collect();

    dxf::Drawing::load_with_encoding(&mut lines.join("\n").as_bytes(), encoding_rs::UTF_8).map_err(
        |error| {
            text.file_error(format!("this is not a DXF drawing: {error}"), "save it as ASCII DXF")
        },
    )
}

/// The size of a drawing's unit, if it is one that elements are drawn in.
fn unit_mm(units: Units) -> Option<f64> {
    match units {
        Units::Millimeters => Some(1.0),
        Units::Centimeters => Some(10.0),
        Units::Meters => Some(1e3),
        Units::Microns => Some(1e-3),
        Units::Inches => Some(25.4),
        Units::Mils => Some(0.0254),
        _ => None,
    }
}
