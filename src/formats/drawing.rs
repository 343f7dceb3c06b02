//! The closed outlines of a DXF drawing.

use super::{InputError, Text};
use crate::geometry::plane::{Point, Ring};
use dxf::entities::EntityType;
use dxf::enums::Units;
use std::f64::consts::TAU;
use std::path::Path;

const LIMIT_MB: u64 = 16;
const MAX_ENTITIES: usize = 2000;
/// An arc becomes chords of at most this angle.
const CHORD_RADIANS: f64 = TAU / 24.0;

/// What a drawing holds.
pub struct Drawing {
    /// Its outlines, in millimetres. There is at least one.
    pub rings: Vec<Ring>,
    /// What had to be assumed.
    pub assumptions: Vec<String>,
}

/// The points of an arc after its start.
fn chords(centre: Point, radius: f64, from: f64, span: f64) -> impl Iterator<Item = Point> {
    let count = (span.abs() / CHORD_RADIANS - 1e-9).ceil().clamp(1.0, 24.0);
    (1..=count as u32)
        .map(move |i| from + span * f64::from(i) / count)
        .map(move |angle| centre + Point::new(angle.cos(), angle.sin()) * radius)
}

/// A polyline from its corners, each with the bulge of the side after it.
fn path(corners: &[(Point, f64)], closed: bool) -> Ring {
    let mut points: Ring = corners.first().iter().map(|corner| corner.0).collect();
    for (&(from, bulge), &(to, _)) in
        corners.iter().zip(corners.iter().skip(1).chain(corners.first().filter(|_| closed)))
    {
        let centre = (from + to) / 2.0
            + Point::new(from.y - to.y, to.x - from.x) * (1.0 - bulge * bulge) / (4.0 * bulge);
        match bulge.abs() > 1e-6 {
            true => points.extend(chords(
                centre,
                (from - centre).norm(),
                (from - centre).y.atan2((from - centre).x),
                4.0 * bulge.atan(),
            )),
            false => points.push(to),
        }
    }
    points
}

impl Drawing {
    /// A file's text.
    pub fn text(path: &Path) -> Result<Text, InputError> {
        Text::read(path, LIMIT_MB)
    }

    /// Joins the lines, arcs, circles and polylines of all layers into outlines.
    pub fn parse(text: &Text) -> Result<Self, InputError> {
        let fail =
            |cause: String, remedy: &str| InputError::new(text.path.display(), cause, remedy);
        let lines: Vec<&str> = text.content.trim().lines().map(str::trim).collect();
        let drawing =
            dxf::Drawing::load_with_encoding(&mut lines.join("\n").as_bytes(), encoding_rs::UTF_8)
                .map_err(|error| {
                    fail(format!("this is not a DXF drawing: {error}"), "save it as ASCII DXF")
                })?;
        let (mut paths, mut curved, mut assumptions) = (Vec::<Ring>::new(), false, Vec::new());
        for entity in drawing.entities().take(MAX_ENTITIES + 1) {
            let at = |point: &dxf::Point| Point::new(point.x, point.y);
            let arc = |centre: Point, radius: f64, from: f64, span: f64| {
                [centre + Point::new(from.cos(), from.sin()) * radius]
                    .into_iter()
                    .chain(chords(centre, radius, from, span))
                    .collect()
            };
            let (points, corners, upward): (Ring, usize, f64) = match &entity.specific {
                EntityType::Line(line) => (vec![at(&line.p1), at(&line.p2)], 2, 1.0),
                EntityType::Circle(circle) => {
                    (arc(at(&circle.center), circle.radius, 0.0, TAU), 0, circle.normal.z)
                }
                EntityType::Arc(part) => (
                    arc(
                        at(&part.center),
                        part.radius,
                        part.start_angle.to_radians(),
                        (part.end_angle - part.start_angle).to_radians().rem_euclid(TAU),
                    ),
                    0,
                    part.normal.z,
                ),
                EntityType::LwPolyline(line) => {
                    let corners: Vec<_> = line
                        .vertices
                        .iter()
                        .map(|vertex| (Point::new(vertex.x, vertex.y), vertex.bulge))
                        .collect();
                    (
                        path(&corners, line.is_closed()),
                        corners.len() + usize::from(line.is_closed()),
                        line.extrusion_direction.z,
                    )
                }
                EntityType::Polyline(line) => {
                    let corners: Vec<_> = line
                        .vertices()
                        .map(|vertex| (at(&vertex.location), vertex.bulge))
                        .collect();
                    (
                        path(&corners, line.is_closed()),
                        corners.len() + usize::from(line.is_closed()),
                        line.normal.z,
                    )
                }
                EntityType::Insert(_)
                | EntityType::Spline(_)
                | EntityType::Ellipse(_)
                | EntityType::Solid(_)
                | EntityType::Region(_) => {
                    return Err(fail(
                        "it has a block, spline, ellipse, solid or region".into(),
                        "explode it, and convert its curves to polylines",
                    ));
                }
                _ => continue,
            };
            curved |= points.len() > corners;
            // An entity that was mirrored in a drawing program is stored as seen from below.
            paths.extend((points.len() > 1).then(|| {
                points.iter().map(|point| Point::new(point.x * upward.signum(), point.y)).collect()
            }));
        }
        let scale = match drawing.header.default_drawing_units {
            Units::Millimeters => 1.0,
            Units::Centimeters => 10.0,
            Units::Meters => 1e3,
            Units::Microns => 1e-3,
            Units::Inches => 25.4,
            Units::Mils => 0.0254,
            _ => {
                assumptions
                    .push("it names no usual unit, so it is taken to be in millimetres".into());
                1.0
            }
        };
        assumptions
            .extend(curved.then(|| "each of its arcs is taken as chords of up to 15°".into()));
        if paths.is_empty()
            || drawing.entities().nth(MAX_ENTITIES).is_some()
            || paths
                .iter()
                .flatten()
                .any(|point| point.iter().any(|part| !(-1e9..1e9).contains(part)))
        {
            return Err(fail(
                format!(
                    "it has no outline, over {MAX_ENTITIES} entities, or a coordinate out of range"
                ),
                "draw the one element alone, as closed polylines",
            ));
        }
        let tolerance = 1e-5
            * crate::geometry::plane::bounds(&paths)
                .map(|[low, high]| high - low)
                .into_iter()
                .fold(0.0, f64::max);
        let mut rings = Vec::new();
        while let Some(mut ring) = paths.pop() {
            while let Some(end) =
                ring.pop().filter(|end| ring.len() < 2 || (end - ring[0]).norm() > tolerance)
            {
                let meets = |point: Option<&Point>| {
                    point.is_some_and(|point| (point - end).norm() <= tolerance)
                };
                let next = paths.iter().position(|path| meets(path.first()) || meets(path.last()));
                let mut next = paths.swap_remove(next.ok_or_else(|| {
                    fail(format!("an outline is left open at [{}, {}]", end.x, end.y), "close it")
                })?);
                if !meets(next.first()) {
                    next.reverse();
                }
                ring.extend(next);
            }
            rings.push(ring.into_iter().map(|point| point * scale).collect());
        }
        Ok(Self { rings, assumptions })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::testing::damaged;
    use proptest::prelude::*;

    /// In inches: a square whose top bulges into a half circle, and a triangle of loose lines.
    fn sample() -> String {
        let lines = [[1, 1, 2, 1], [1, 2, 2, 1], [1, 2, 1, 1]]
            .map(|[a, b, c, d]| format!("0 LINE 10 {a} 20 {b} 11 {c} 21 {d} "))
            .concat();
        let square = "0 LWPOLYLINE 90 4 70 1 10 0 20 0 10 4 20 0 10 4 20 4 42 1 10 0 20 4";
        format!("0 SECTION 2 HEADER 9 $INSUNITS 70 1 0 ENDSEC 0 SECTION 2 ENTITIES {square} {lines}0 ENDSEC 0 EOF ").replace(' ', "\n")
    }

    fn parse(text: &str) -> Result<Drawing, InputError> {
        Drawing::parse(&Text::decode(Path::new("d.dxf"), text.as_bytes()))
    }

    #[test]
    fn lines_are_joined_bulges_followed_and_an_open_outline_refused() {
        let Drawing { rings, assumptions } = parse(&sample()).unwrap();
        let area = |ring: &Ring| {
            crate::geometry::plane::sides(ring).map(|[a, b]| a.perp(&b)).sum::<f64>().abs()
                / 2.0
                / 25.4_f64.powi(2)
        };
        assert!(
            (area(&rings[0]) - 0.5).abs() < 1e-12
                && (area(&rings[1]) - 16.0 - 24.0 * CHORD_RADIANS.sin()).abs() < 1e-9
        );
        assert_eq!((rings.len(), assumptions.len()), (2, 1));
        assert!(
            parse(&sample().replace("90\n4\n70\n1", "90\n4\n70\n0"))
                .is_err_and(|error| error.to_string().contains("left open"))
        );
    }

    proptest! {
        #![proptest_config(crate::seeded(400))]
        #[test]
        fn no_damage_panics_or_yields_a_corner_that_is_no_number(text in damaged(sample())) {
            prop_assert!(parse(&text).iter().flat_map(|drawing| &drawing.rings).flatten().all(|corner| corner.norm().is_finite()));
        }
    }
}
