//! DXF of AutoCAD 2000: closed polylines in millimetres, on a layer for each level of copper.
//!
//! A DXF file is pairs of lines: a group code, and then its value. Set side by side, the main pairs
//! of a patch are:
//!
//! ```text
//!  0  LWPOLYLINE
//!  8  COPPER_LAYER1    its layer
//! 90  4                its count of corners
//! 70  1                it is closed
//! 10  -3.5             the x and y of each corner
//! 20  -3.5
//! ```
//!
//! Autodesk's DXF Reference is the specification, and the `dxf` crate does the writing. A hole is a
//! polyline of its own.

use super::board::FIDUCIAL_MM;
use super::{Artwork, OutputFile, distinct_corners, on_grid_mm};
use crate::formats::atomic::WriteFailure;
use crate::formats::polygons::rings;
use dxf::entities::{Circle, Entity, EntityType, LwPolyline};
use dxf::enums::{AcadVersion, DrawingUnits, Units};
use dxf::tables::Layer;
use dxf::{Color, Drawing, LwPolylineVertex, Point};
use geo::LineString;
use std::ops::RangeInclusive;

/// The name of the one file.
pub const FILE_NAME: &str = "panel.dxf";

/// In AutoCAD's index of colours, 1 to 6 are the bright ones and 7 is black or white.
const COPPER_COLOURS: RangeInclusive<u8> = 1..=6;
const OUTLINE_COLOUR: u8 = 7;

/// One drawing of every level and the outline.
pub fn file(artwork: &Artwork) -> Result<OutputFile, WriteFailure> {
    let mut drawing = Drawing::new();
    drawing.header.version = AcadVersion::R2000;
    drawing.header.default_drawing_units = Units::Millimeters;
    drawing.header.drawing_units = DrawingUnits::Metric;

    let [x, y] = artwork.half_size_mm();
    drawing.header.minimum_drawing_extents = Point::new(-x, -y, 0.0);
    drawing.header.maximum_drawing_extents = Point::new(x, y, 0.0);

    for (level, colour) in artwork.levels.iter().zip(COPPER_COLOURS.cycle()) {
        let name = format!("COPPER_{}", level.name().to_uppercase());
        let metal = level.metal.iter().flat_map(rings).map(polyline);
        let dots = level.fiducials.iter().copied().map(dot);
        add_layer(&mut drawing, &name, colour, metal.chain(dots));
    }
    add_layer(&mut drawing, "OUTLINE", OUTLINE_COLOUR, [polyline(&artwork.outline)]);

    let mut bytes = Vec::new();
    drawing.save(&mut bytes)?;
    Ok(OutputFile::new(FILE_NAME, bytes))
}

fn add_layer(
    drawing: &mut Drawing,
    name: &str,
    colour: u8,
    shapes: impl IntoIterator<Item = EntityType>,
) {
    let color = Color::from_index(colour);
    drawing.add_layer(Layer { name: name.into(), color, ..Default::default() });

    for shape in shapes {
        let mut entity = Entity::new(shape);
        entity.common.layer = name.into();
        drawing.add_entity(entity);
    }
}

fn polyline(ring: &LineString) -> EntityType {
    let vertices = distinct_corners(ring)
        .map(|at| LwPolylineVertex {
            x: on_grid_mm(at.x),
            y: on_grid_mm(at.y),
            ..Default::default()
        })
        .collect();

    let mut polyline = LwPolyline { vertices, ..Default::default() };
    polyline.set_is_closed(true);
    EntityType::LwPolyline(polyline)
}

fn dot([x, y]: [f64; 2]) -> EntityType {
    EntityType::Circle(Circle::new(Point::new(x, y, 0.0), FIDUCIAL_MM / 2.0))
}
