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
//! entity becomes a path of straight sides, and paths whose ends meet are joined into rings.

use super::Text;
use crate::error::InputError;
use crate::geometry::plane::{Point, Ring, bounds};
use dxf::entities::EntityType;
use dxf::enums::Units;
use std::f64::consts::TAU;
use std::path::Path;

const LIMIT_MB: u64 = 16;

/// One element needs far fewer entities, and the time to join them grows as their square.
const MAX_ENTITIES: usize = 2000;

/// A coordinate beyond this, in the drawing's unit, is a damaged value.
const MAX_COORDINATE: f64 = 1e9;

/// A circle becomes so many chords. More would follow it better, and give the solver more sides.
const CHORDS_PER_CIRCLE: f64 = 24.0;
const CHORD_RADIANS: f64 = TAU / CHORDS_PER_CIRCLE;

/// A side with a smaller bulge is straight.
const MIN_BULGE: f64 = 1e-6;

/// Two ends meet if they are within this share of the drawing's size, since they are saved rounded.
const JOIN_TOLERANCE: f64 = 1e-5;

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

    /// Joins the lines, arcs, circles and polylines of all layers into outlines.
    pub fn parse(text: &Text) -> Result<Self, InputError> {
        let drawing = load(text)?;

        let mut paths = Vec::new();
        let mut has_arcs = false;
        for entity in drawing.entities().take(MAX_ENTITIES + 1) {
            let Some(trace) = Trace::of_entity(text, &entity.specific)? else { continue };
            has_arcs |= trace.has_arcs;
            if trace.points.len() > 1 {
                paths.push(trace.points);
            }
        }

        let in_range = |coordinate: &f64| (-MAX_COORDINATE..MAX_COORDINATE).contains(coordinate);
        let all_in_range = paths.iter().flatten().all(|point| point.iter().all(in_range));
        if paths.is_empty() || drawing.entities().nth(MAX_ENTITIES).is_some() || !all_in_range {
            let cause = format!(
                "it has no outline, over {MAX_ENTITIES} entities, or a coordinate out of range"
            );
            return Err(text.file_error(cause, "draw the one element alone, as closed polylines"));
        }

        let unit_mm = unit_mm(drawing.header.default_drawing_units);
        let mut rings = join_into_rings(text, paths)?;
        for point in rings.iter_mut().flatten() {
            *point *= unit_mm.unwrap_or(1.0);
        }

        let mut assumptions = Vec::new();
        if unit_mm.is_none() {
            assumptions.push("it names no usual unit, so it is taken to be in millimetres".into());
        }
        if has_arcs {
            assumptions.push("each of its arcs is taken as chords of up to 15°".into());
        }
        Ok(Self { rings, assumptions })
    }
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

/// A corner of a polyline.
struct Vertex {
    point: Point,
    /// The tangent of a quarter of the arc to the next corner, positive if that is anticlockwise.
    bulge: f64,
}

/// One entity as points with straight sides between them. A closed one ends where it starts.
struct Trace {
    points: Vec<Point>,
    /// Whether chords stand in for an arc of it.
    has_arcs: bool,
}

impl Trace {
    /// The trace of an entity, or `None` for one that outlines nothing, such as text.
    fn of_entity(text: &Text, entity: &EntityType) -> Result<Option<Self>, InputError> {
        let planar = |point: &dxf::Point| Point::new(point.x, point.y);

        let trace = match entity {
            EntityType::Line(line) => {
                Self { points: vec![planar(&line.p1), planar(&line.p2)], has_arcs: false }
            }
            EntityType::Circle(circle) => {
                Self::arc(planar(&circle.center), circle.radius, 0.0, TAU)
                    .seen_from_above(circle.normal.z)
            }
            EntityType::Arc(arc) => {
                let start = arc.start_angle.to_radians();
                let span = (arc.end_angle - arc.start_angle).to_radians().rem_euclid(TAU);
                Self::arc(planar(&arc.center), arc.radius, start, span)
                    .seen_from_above(arc.normal.z)
            }
            EntityType::LwPolyline(line) => {
                let closing = if line.is_closed() { line.vertices.first() } else { None };
                let vertices = line.vertices.iter().chain(closing).map(|vertex| Vertex {
                    point: Point::new(vertex.x, vertex.y),
                    bulge: vertex.bulge,
                });
                Self::polyline(vertices).seen_from_above(line.extrusion_direction.z)
            }
            EntityType::Polyline(line) => {
                let closing = if line.is_closed() { line.vertices().next() } else { None };
                let vertices = line
                    .vertices()
                    .chain(closing)
                    .map(|vertex| Vertex { point: planar(&vertex.location), bulge: vertex.bulge });
                Self::polyline(vertices).seen_from_above(line.normal.z)
            }
            // These may be metal, so to pass over them would give the wrong element in silence.
            EntityType::Insert(_)
            | EntityType::Spline(_)
            | EntityType::Ellipse(_)
            | EntityType::Solid(_)
            | EntityType::Region(_) => {
                return Err(text.file_error(
                    "it has a block, spline, ellipse, solid or region",
                    "explode it, and convert its curves to polylines",
                ));
            }
            _ => return Ok(None),
        };
        Ok(Some(trace))
    }

    /// An arc from the angle `start` through `span`, in radians.
    fn arc(centre: Point, radius: f64, start: f64, span: f64) -> Self {
        let mut points = vec![on_circle(centre, radius, start)];
        points.extend(chord_ends(centre, radius, start, span));
        Self { points, has_arcs: true }
    }

    /// A polyline through `vertices`, of which the last repeats the first if it is closed.
    fn polyline(vertices: impl Iterator<Item = Vertex>) -> Self {
        let vertices: Vec<Vertex> = vertices.collect();
        let mut points: Vec<Point> = vertices.iter().take(1).map(|first| first.point).collect();

        for side in vertices.windows(2) {
            let Vertex { point: from, bulge } = side[0];
            let to = side[1].point;
            if bulge.abs() > MIN_BULGE {
                points.extend(bulged_side(from, to, bulge));
            } else {
                points.push(to);
            }
        }

        let has_arcs = points.len() > vertices.len();
        Self { points, has_arcs }
    }

    /// An entity that was mirrored in a drawing program is stored as seen from below, with its
    /// normal along −z.
    fn seen_from_above(mut self, normal_z: f64) -> Self {
        for point in &mut self.points {
            point.x *= normal_z.signum();
        }
        self
    }
}

fn on_circle(centre: Point, radius: f64, angle: f64) -> Point {
    centre + Point::new(angle.cos(), angle.sin()) * radius
}

/// The points of an arc after its start, in equal steps of at most [`CHORD_RADIANS`].
fn chord_ends(centre: Point, radius: f64, start: f64, span: f64) -> impl Iterator<Item = Point> {
    // Rounding must not add a chord to an arc that is a whole number of them.
    let count = (span.abs() / CHORD_RADIANS - 1e-9).ceil().clamp(1.0, CHORDS_PER_CIRCLE);

    (1..=count as u32).map(move |i| on_circle(centre, radius, start + span * f64::from(i) / count))
}

/// The points after `from` on the arc to `to` that has a given bulge.
fn bulged_side(from: Point, to: Point, bulge: f64) -> impl Iterator<Item = Point> {
    // The arc spans α = 4 atan(b). Its centre is cot(α/2)/2 = (1 − b²)/4b chord lengths to the left
    // of the chord's middle.
    let leftward = Point::new(from.y - to.y, to.x - from.x);
    let centre = (from + to) / 2.0 + leftward * (1.0 - bulge * bulge) / (4.0 * bulge);

    let radial = from - centre;
    chord_ends(centre, radial.norm(), radial.y.atan2(radial.x), 4.0 * bulge.atan())
}

/// Joins paths of two or more points end to end, until each chain comes back to its start.
fn join_into_rings(text: &Text, mut paths: Vec<Vec<Point>>) -> Result<Vec<Ring>, InputError> {
    let [width, height] = bounds(&paths).map(|[low, high]| high - low);
    let tolerance = JOIN_TOLERANCE * width.max(height);

    let mut rings = Vec::new();
    while let Some(mut ring) = paths.pop() {
        // The loose end is taken off, since it repeats either the ring's start or the next path's.
        while let Some(end) = ring.pop() {
            let meets = |point: &Point| (point - end).norm() <= tolerance;
            if ring.len() >= 2 && meets(&ring[0]) {
                break;
            }

            let continues = |path: &Vec<Point>| meets(&path[0]) || meets(&path[path.len() - 1]);
            let Some(index) = paths.iter().position(continues) else {
                let cause = format!("an outline is left open at [{}, {}]", end.x, end.y);
                return Err(text.file_error(cause, "close it"));
            };

            let mut next = paths.swap_remove(index);
            if !meets(&next[0]) {
                next.reverse();
            }
            ring.extend(next);
        }
        rings.push(ring);
    }
    Ok(rings)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::testing::{assert_refused, damaged, file};
    use crate::geometry::plane::sides;
    use crate::seeded;
    use proptest::prelude::*;

    /// In inches: a square whose top bulges into a half circle, and a triangle of loose lines.
    fn sample() -> String {
        let triangle = [[1, 1, 2, 1], [1, 2, 2, 1], [1, 2, 1, 1]]
            .map(|[x1, y1, x2, y2]| format!("0 LINE 10 {x1} 20 {y1} 11 {x2} 21 {y2} "))
            .concat();
        let square = "0 LWPOLYLINE 90 4 70 1 10 0 20 0 10 4 20 0 10 4 20 4 42 1 10 0 20 4";

        let pairs = format!(
            "0 SECTION 2 HEADER 9 $INSUNITS 70 1 0 ENDSEC \
             0 SECTION 2 ENTITIES {square} {triangle}0 ENDSEC 0 EOF "
        );
        pairs.replace(' ', "\n")
    }

    fn parse(text: &str) -> Result<Drawing, InputError> {
        Drawing::parse(&file("d.dxf", text))
    }

    fn square_inches(ring: &Ring) -> f64 {
        let twice_area: f64 = sides(ring).map(|[from, to]| from.perp(&to)).sum();
        twice_area.abs() / 2.0 / 25.4_f64.powi(2)
    }

    #[test]
    fn lines_are_joined_and_bulges_followed() {
        let Drawing { rings, assumptions } = parse(&sample()).unwrap();
        assert_eq!(rings.len(), 2);
        assert_eq!(assumptions.len(), 1);

        // The half circle is twelve triangles with two sides of 2.
        let half_circle = 24.0 * CHORD_RADIANS.sin();
        assert!((square_inches(&rings[0]) - 0.5).abs() < 1e-12);
        assert!((square_inches(&rings[1]) - 16.0 - half_circle).abs() < 1e-12);
    }

    #[test]
    fn an_open_outline_is_refused() {
        let open = sample().replace("90\n4\n70\n1", "90\n4\n70\n0");
        assert_refused(parse(&open), "left open");
    }

    proptest! {
        #![proptest_config(seeded(400))]

        #[test]
        fn no_damage_panics_or_yields_a_corner_that_is_no_number(text in damaged(sample())) {
            if let Ok(Drawing { rings, .. }) = parse(&text) {
                prop_assert!(rings.iter().flatten().all(|corner| corner.norm().is_finite()));
            }
        }
    }
}
