//! Maps that are not text, made into the text of a format that is.
//!
//! A KMZ is a zip archive, whose first KML file is its document. A shapefile is ESRI's: the shapes in a .shp, their
//! properties in the .dbf beside it, and their coordinate system in the .prj.

use super::{GIVE_DEGREES, LIMIT_MB};
use crate::error::InputError;
use crate::formats::text::read_bytes;
use crate::formats::{Text, extension};
use serde_json::{Value, json};
use shapefile::dbase::{self, FieldValue};
use shapefile::record::traits::HasXY;
use shapefile::{PolygonRing, Shape, ShapeReader};
use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

/// The document in a KMZ file.
pub fn kml_in_zip(path: &Path) -> Result<Text, InputError> {
    let damaged =
        |cause: String| InputError::new(path.display(), cause, "save it again as KMZ or KML");
    let unzip =
        |error: &dyn std::error::Error| damaged(format!("this cannot be unzipped: {error}"));
    let mut archive = zip::ZipArchive::new(Cursor::new(read_bytes(path, LIMIT_MB)?))
        .map_err(|own| unzip(&own))?;

    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(|own| unzip(&own))?;
        if entry.enclosed_name().is_some_and(|name| extension(&name) == "kml") {
            // The size that an archive states may be false.
            let mut bytes = Vec::new();
            let length =
                entry.take(LIMIT_MB << 20).read_to_end(&mut bytes).map_err(|own| unzip(&own))?;
            if length as u64 == LIMIT_MB << 20 {
                return Err(damaged(format!("its document is over the limit of {LIMIT_MB} MB")));
            }
            return Ok(Text::decode(path, &bytes));
        }
    }
    Err(damaged("there is no KML file in it".into()))
}

/// The file beside a shapefile that has another `extension`, in either case, if there is one.
fn beside(path: &Path, extension: &str) -> Option<PathBuf> {
    let names = [extension.to_owned(), extension.to_uppercase()];
    names.into_iter().map(|own| path.with_extension(own)).find(|own| own.exists())
}

/// A shapefile's features. Its edges are straight in its coordinates, as GeoJSON's are.
pub fn shapefile_as_geojson(path: &Path) -> Result<Text, InputError> {
    if let Some(path) = beside(path, "prj") {
        let system = Text::read(&path, 1)?.content.to_uppercase();
        if !system.trim_start().starts_with("GEO") || !system.contains("DEGREE") {
            return Err(InputError::new(
                path.display(),
                "this map is not in longitude and latitude",
                GIVE_DEGREES,
            ));
        }
    }

    let damaged = |cause: String| {
        InputError::new(path.display(), cause, "save it again, as a shapefile or as GeoJSON")
    };
    let shapes =
        ShapeReader::new(Cursor::new(read_bytes(path, LIMIT_MB)?)).and_then(ShapeReader::read);
    let shapes = shapes.map_err(|error| damaged(format!("this is not a shapefile: {error}")))?;
    let properties = match beside(path, "dbf") {
        Some(path) => properties(&path)?,
        None => vec![json!({}); shapes.len()],
    };
    if properties.len() != shapes.len() {
        return Err(damaged(format!(
            "it has {} shapes, and its .dbf has {} rows",
            shapes.len(),
            properties.len()
        )));
    }

    let mut features = Vec::new();
    for (shape, properties) in shapes.iter().zip(properties) {
        let geometry = geometry(shape)
            .ok_or_else(|| damaged("it has a multipatch, which is a solid".into()))?;
        features.push(json!({ "type": "Feature", "properties": properties, "geometry": geometry }));
    }
    let content = json!({ "type": "FeatureCollection", "features": features }).to_string();
    Ok(Text { path: path.into(), content, is_legacy_encoding: false })
}

/// The rows of a .dbf file.
fn properties(path: &Path) -> Result<Vec<Value>, InputError> {
    let rows =
        dbase::Reader::new(Cursor::new(read_bytes(path, LIMIT_MB)?)).and_then(|mut own| own.read());
    let rows = rows.map_err(|error| {
        InputError::new(
            path.display(),
            format!("this is not a dBase table: {error}"),
            "save the shapefile again",
        )
    })?;

    let property = |(name, value): (String, FieldValue)| {
        let value = match value {
            FieldValue::Character(text) => json!(text),
            FieldValue::Logical(truth) => json!(truth),
            FieldValue::Integer(number) => json!(number),

            // As text, a whole number has no decimal point for a selection to miss.
            FieldValue::Numeric(number) => json!(number.map(|own| own.to_string())),
            FieldValue::Float(number) => json!(number.map(|own| own.to_string())),
            FieldValue::Double(number) => json!(number.to_string()),
            _ => Value::Null,
        };
        (name, value)
    };
    Ok(rows.into_iter().map(|row| row.into_iter().map(property).collect()).collect())
}

fn positions(points: &[impl HasXY]) -> Vec<[f64; 2]> {
    points.iter().map(|point| [point.x(), point.y()]).collect()
}

/// A polygon is what lies inside an odd number of its rings, so they need no sorting.
fn polygon(rings: &[PolygonRing<impl HasXY>]) -> Value {
    let rings: Vec<_> = rings.iter().map(|ring| positions(ring.points())).collect();
    json!({ "type": "Polygon", "coordinates": rings })
}

fn lines(parts: &[Vec<impl HasXY>]) -> Value {
    let parts: Vec<_> = parts.iter().map(|part| positions(part)).collect();
    json!({ "type": "MultiLineString", "coordinates": parts })
}

fn points(points: &[impl HasXY]) -> Value {
    json!({ "type": "MultiPoint", "coordinates": positions(points) })
}

/// A shape without its heights and measures, unless it is a solid.
fn geometry(shape: &Shape) -> Option<Value> {
    Some(match shape {
        Shape::NullShape => Value::Null,
        Shape::Point(own) => points(&[*own]),
        Shape::PointM(own) => points(&[*own]),
        Shape::PointZ(own) => points(&[*own]),
        Shape::Multipoint(own) => points(own.points()),
        Shape::MultipointM(own) => points(own.points()),
        Shape::MultipointZ(own) => points(own.points()),
        Shape::Polyline(own) => lines(own.parts()),
        Shape::PolylineM(own) => lines(own.parts()),
        Shape::PolylineZ(own) => lines(own.parts()),
        Shape::Polygon(own) => polygon(own.rings()),
        Shape::PolygonM(own) => polygon(own.rings()),
        Shape::PolygonZ(own) => polygon(own.rings()),
        Shape::Multipatch(_) => return None,
    })
}
