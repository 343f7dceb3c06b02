//! The entities that a drawing shows, each as a path of straight sides.

use super::curves::{MIN_BULGE, Spline, arc, bulged_side, span_between};
use crate::error::InputError;
use crate::formats::Text;
use crate::geometry::plane::Point;
use crate::math::distinct;
use dxf::entities::{self, Entity, EntityType};
use nalgebra::{Matrix2, Rotation2, Vector3};
use std::f64::consts::TAU;

/// One element needs far fewer entities and points, and the time to join them grows as their square.
const MAX_ENTITIES: usize = 2000;
const MAX_POINTS: usize = 20_000;

/// Blocks may lie so deep within each other, which also stops one that holds itself.
const MAX_DEPTH: usize = 16;

/// The bit of a layer's flags that says that it is frozen.
const FROZEN: u32 = 1;
/// The bit of a vertex's flags that says that it only steers a spline, and is not on the line.
const SPLINE_FRAME: i32 = 16;

/// One entity as points with straight sides between them. A closed one ends where it starts.
#[derive(Clone)]
pub struct Trace {
    /// The points.
    pub points: Vec<Point>,
    /// Whether chords stand in for a curve of it.
    pub has_arcs: bool,
    /// The width of its line, or zero for an outline.
    pub width: f64,
}

/// A corner of a polyline.
#[derive(Clone, Copy)]
struct Vertex {
    point: Point,
    /// The tangent of a quarter of the arc to the next corner, positive if that is anticlockwise.
    bulge: f64,
    /// The width of the side to the next corner, at its two ends.
    widths: [f64; 2],
}

fn planar(point: &dxf::Point) -> Point {
    Point::new(point.x, point.y)
}

impl Trace {
    fn curve(points: Vec<Point>) -> Self {
        Self { points, has_arcs: true, width: 0.0 }
    }

    /// A polyline through `vertices`, with the `usual` widths where they have none. It gives `None` if its width varies.
    fn polyline(mut vertices: Vec<Vertex>, is_closed: bool, usual: [f64; 2]) -> Option<Self> {
        vertices.extend(vertices.first().copied().filter(|_| is_closed));
        let mut points: Vec<Point> = vertices.iter().take(1).map(|first| first.point).collect();
        let mut widths = Vec::new();

        for side in vertices.windows(2) {
            let Vertex { point: from, bulge, widths: own } = side[0];
            let to = side[1].point;
            widths.extend(if own == [0.0; 2] { usual } else { own });
            if bulge.abs() > MIN_BULGE {
                points.extend(bulged_side(from, to, bulge));
            } else {
                points.push(to);
            }
        }

        let width = widths.first().copied().unwrap_or_default();
        let has_arcs = points.len() > vertices.len();
        widths.iter().all(|&own| own == width).then_some(Self { points, has_arcs, width })
    }

    fn mapped(mut self, map: impl Fn(Point) -> Point) -> Self {
        self.points.iter_mut().for_each(|point| *point = map(*point));
        self
    }

    /// An entity that was mirrored in a drawing program is stored as seen from below, with its `normal` along −z.
    fn seen_from_above(self, normal: &dxf::Vector) -> Self {
        self.mapped(|point| Point::new(point.x * normal.z.signum(), point.y))
    }
}

/// What reads one drawing.
pub struct Reader<'a> {
    text: &'a Text,
    drawing: &'a dxf::Drawing,
    /// The layers that are frozen or off, in upper case.
    hidden_layers: Vec<String>,
    /// Those of them that had anything on them.
    skipped_layers: Vec<String>,
    entities: usize,
    points: usize,
}

/// The pairs of a group code and its value in a text, parted at the start of each record.
fn records(text: &Text) -> Vec<Vec<[&str; 2]>> {
    let lines: Vec<&str> = text.content.trim().lines().map(str::trim).collect();
    lines.as_chunks().0.chunk_by(|_, [code, _]| *code != "0").map(<[_]>::to_vec).collect()
}

/// The names of the frozen layers. The parser does not keep a layer's flags.
fn frozen_layers(text: &Text) -> Vec<String> {
    let of_record = |record: Vec<[&str; 2]>| {
        let value =
            |code: &str| record.iter().find(|[own, _]| *own == code).map(|[_, value]| *value);
        let is_frozen = value("0")? == "LAYER" && value("70")?.parse::<u32>().ok()? & FROZEN != 0;
        Some(value("2")?.to_uppercase()).filter(|_| is_frozen)
    };
    records(text).into_iter().filter_map(of_record).collect()
}

impl<'a> Reader<'a> {
    /// For the `drawing` in a `text`.
    pub fn new(text: &'a Text, drawing: &'a dxf::Drawing) -> Self {
        let off =
            drawing.layers().filter(|layer| !layer.is_layer_on || layer.color.is_turned_off());
        let hidden_layers =
            off.map(|layer| layer.name.to_uppercase()).chain(frozen_layers(text)).collect();
        Self { text, drawing, hidden_layers, skipped_layers: Vec::new(), entities: 0, points: 0 }
    }

    /// What was left out that may have been meant as metal.
    pub fn assumptions(&self) -> Vec<String> {
        let of_layer =
            |name: String| format!("layer {name} is frozen or off, so what is on it is left out");
        let mut assumptions: Vec<String> =
            distinct(self.skipped_layers.clone()).into_iter().map(of_layer).collect();
        if records(self.text).iter().any(|record| record[0] == ["0", "HATCH"]) {
            assumptions
                .push("its hatches are left out, so each needs an outline of its own".into());
        }
        assumptions
    }

    fn refusal(&self, cause: &str) -> InputError {
        self.text.file_error(cause, "draw the one element alone, as closed polylines")
    }

    /// Counts so many more entities and points against the limits.
    fn count(&mut self, entities: usize, points: usize) -> Result<(), InputError> {
        self.entities += entities;
        self.points += points;
        if self.entities > MAX_ENTITIES || self.points > MAX_POINTS {
            return Err(self.refusal(&format!(
                "it has over {MAX_ENTITIES} entities, or over {MAX_POINTS} points"
            )));
        }
        Ok(())
    }

    /// The traces of those of some `entities` that are shown. They lie within so many blocks.
    pub fn traces(
        &mut self,
        entities: impl Iterator<Item = &'a Entity>,
        depth: usize,
    ) -> Result<Vec<Trace>, InputError> {
        let mut traces = Vec::new();
        for Entity { common, specific } in entities {
            // In a block, what is on layer 0 takes the layer that the block is placed on.
            let is_inherited = depth > 0 && common.layer == "0";
            if common.is_in_paper_space || !common.is_visible {
                continue;
            } else if !is_inherited && self.hidden_layers.contains(&common.layer.to_uppercase()) {
                self.skipped_layers.push(common.layer.clone());
                continue;
            }

            self.count(1, 0)?;
            if let EntityType::Insert(insert) = specific {
                traces.extend(self.inserted(insert, depth)?);
            } else if let Some(trace) = self.trace(specific)? {
                self.count(0, trace.points.len())?;
                traces.push(trace);
            }
        }
        Ok(traces)
    }

    /// The traces of a block where it is placed, once or in rows and columns.
    fn inserted(
        &mut self,
        insert: &entities::Insert,
        depth: usize,
    ) -> Result<Vec<Trace>, InputError> {
        let named =
            self.drawing.blocks().find(|block| block.name.eq_ignore_ascii_case(&insert.name));
        let Some(block) =
            named.filter(|block| depth < MAX_DEPTH && block.xref_path_name.is_empty())
        else {
            return Err(self
                .refusal("it places a block that is missing, in another file, or within itself"));
        };
        let traces = self.traces(block.entities.iter(), depth + 1)?;

        let scales = Point::new(insert.x_scale_factor, insert.y_scale_factor);
        if scales.x.abs() != scales.y.abs() && traces.iter().any(|trace| trace.width > 0.0) {
            return Err(self.refusal("it stretches a block that has a polyline with a width"));
        }

        let rotation = Rotation2::new(insert.rotation.to_radians());
        let mut placed = Vec::new();
        for row in 0..insert.row_count.max(1) {
            for column in 0..insert.column_count.max(1) {
                self.count(1, traces.iter().map(|trace| trace.points.len()).sum())?;
                let shift = Point::new(
                    f64::from(column) * insert.column_spacing,
                    f64::from(row) * insert.row_spacing,
                );
                let place = |point: Point| {
                    planar(&insert.location)
                        + rotation
                            * ((point - planar(&block.base_point)).component_mul(&scales) + shift)
                };
                placed.extend(traces.iter().map(|own| {
                    let scaled = Trace { width: own.width * scales.x.abs(), ..own.clone() };
                    scaled.mapped(place).seen_from_above(&insert.extrusion_direction)
                }));
            }
        }
        Ok(placed)
    }

    /// The trace of an entity, or `None` for one that outlines nothing, such as text.
    fn trace(&self, entity: &EntityType) -> Result<Option<Trace>, InputError> {
        let tapered = || self.refusal("the width of a polyline changes along it");
        let trace = match entity {
            EntityType::Line(line) => Trace {
                points: vec![planar(&line.p1), planar(&line.p2)],
                has_arcs: false,
                width: 0.0,
            },
            EntityType::Circle(circle) => {
                Trace::curve(arc(planar(&circle.center), circle.radius, 0.0, TAU))
                    .seen_from_above(&circle.normal)
            }
            EntityType::Arc(own) => {
                let [start, end] = [own.start_angle, own.end_angle].map(f64::to_radians);
                let points = arc(planar(&own.center), own.radius, start, span_between(start, end));
                Trace::curve(points).seen_from_above(&own.normal)
            }
            EntityType::Ellipse(own) => {
                // Its centre and its axis are in the drawing's own frame, and only its sense follows its normal.
                let major = Point::new(own.major_axis.x, own.major_axis.y);
                let minor =
                    Point::new(-major.y, major.x) * own.minor_axis_ratio * own.normal.z.signum();
                let span = span_between(own.start_parameter, own.end_parameter);
                let circle = Trace::curve(arc(Point::zeros(), 1.0, own.start_parameter, span));
                circle.mapped(|point| {
                    planar(&own.center) + Matrix2::from_columns(&[major, minor]) * point
                })
            }
            EntityType::LwPolyline(line) => {
                let vertices = line.vertices.iter().map(|own| Vertex {
                    point: Point::new(own.x, own.y),
                    bulge: own.bulge,
                    widths: [own.starting_width, own.ending_width],
                });
                let trace =
                    Trace::polyline(vertices.collect(), line.is_closed(), [line.constant_width; 2]);
                trace.ok_or_else(tapered)?.seen_from_above(&line.extrusion_direction)
            }
            EntityType::Polyline(line) => {
                let vertices =
                    line.vertices().filter(|own| own.flags & SPLINE_FRAME == 0).map(|own| Vertex {
                        point: planar(&own.location),
                        bulge: own.bulge,
                        widths: [own.starting_width, own.ending_width],
                    });
                let usual = [line.default_starting_width, line.default_ending_width];
                let trace = Trace::polyline(vertices.collect(), line.is_closed(), usual);
                trace.ok_or_else(tapered)?.seen_from_above(&line.normal)
            }
            EntityType::Spline(own) => Trace::curve(self.spline(own)?),
            // These may be metal, so to pass over them would give the wrong element in silence.
            EntityType::Solid(_) | EntityType::Trace(_) | EntityType::Region(_) => {
                return Err(self.refusal("it has a solid, a trace or a region"));
            }
            _ => return Ok(None),
        };
        Ok(Some(trace))
    }

    fn spline(&self, spline: &entities::Spline) -> Result<Vec<Point>, InputError> {
        let weighted = |(index, point): (usize, &dxf::Point)| {
            Vector3::new(point.x, point.y, 1.0)
                * spline.weight_values.get(index).copied().unwrap_or(1.0)
        };
        let controls =
            spline.control_points.iter().enumerate().take(MAX_POINTS).map(weighted).collect();
        let degree = usize::try_from(spline.degree_of_curve).unwrap_or_default();

        // Each drawing program lays its own curve through fit points, so those alone do not tell the shape.
        let chords = Spline { degree, knots: &spline.knot_values, controls }.chords();
        chords.ok_or_else(|| {
            self.refusal(
                "it has a spline without control points, or with knots that do not fit them",
            )
        })
    }
}
