//! GeoJSON, by RFC 7946: features with properties and a geometry, in longitude and latitude.
//!
//! ```text
//! { "type": "FeatureCollection", "features": [
//!   { "type": "Feature", "properties": { "name": "Island" },
//!     "geometry": { "type": "Polygon",
//!                   "coordinates": [[[170, 0], [175, 0], [175, 5], [170, 0]]] } } ] }
//! ```
//!
//! A lone feature or a bare geometry is read as a collection of one.

use super::{Contour, Feature, Features, Footprint, GIVE_DEGREES, Ring, checked_lonlat};
use crate::error::InputError;
use crate::formats::{Text, polygons};
use geo::orient::Direction;
use geo::{BooleanOps, LineString, Orient, Rect, Translate};
use geojson::{GeoJson, Geometry, GeometryValue, Position};
use serde_json::{Value, json};

/// The names of members and types that the reader depends on, as the standard spells them.
const KEYWORDS: &str = "type features geometry geometries properties coordinates \
    FeatureCollection Feature GeometryCollection \
    Point MultiPoint LineString MultiLineString Polygon MultiPolygon";

/// An edge that would be longer than this across the 180° meridian does not cross it.
const LONGEST_JUMP_DEG: f64 = 90.0;
/// One that is shorter than this only joins the two sides of the map.
const ON_MERIDIAN_DEG: f64 = 0.01;

/// Reads every feature.
pub fn parse(text: &Text) -> Result<Features, InputError> {
    let document = serde_json::from_str::<GeoJson>(&text.content)
        .or_else(|_| serde_json::from_str(&with_standard_case(&text.content)))
        .map_err(|error| syntax_error(text, &error))?;

    let members = match document {
        GeoJson::FeatureCollection(collection) => collection.features,
        GeoJson::Feature(feature) => vec![feature],
        GeoJson::Geometry(geometry) => vec![geometry.into()],
    };

    let mut list = Vec::new();
    for (index, member) in members.into_iter().enumerate() {
        // The parser keeps no positions, so the feature's number must do for a place.
        list.push(read_feature(member).map_err(|cause| {
            let place = format!("{}, feature {}", text.path.display(), index + 1);
            InputError::new(place, cause, GIVE_DEGREES)
        })?);
    }
    Ok(Features::of_map(list))
}

/// The text with its [`KEYWORDS`] in the standard's letter case. Every byte keeps its offset.
fn with_standard_case(content: &str) -> String {
    let keyword = |part| KEYWORDS.split(' ').find(|word| word.eq_ignore_ascii_case(part));
    let parts: Vec<&str> = content.split('"').map(|part| keyword(part).unwrap_or(part)).collect();
    parts.join("\"")
}

/// The parser's error, at its place in the file.
fn syntax_error(text: &Text, error: &serde_json::Error) -> InputError {
    let lines_above = text.lines_from(0).take(error.line().saturating_sub(1));
    let line_start: usize = lines_above.map(|line| line.text.len()).sum();
    let offset = line_start + error.column().saturating_sub(1);

    let message = error.to_string();
    let cause = match message.split(" at line ").next().unwrap_or_default() {
        "recursion limit exceeded" => "this is nested more than 128 levels deep".into(),
        cause => format!("this is not GeoJSON: {cause}"),
    };
    text.error(offset..offset, cause, "correct it, or export it again as GeoJSON")
}

fn read_feature(member: geojson::Feature) -> Result<Feature, String> {
    let mut feature = Feature::default();

    let id = member.id.map(|id| ("id".to_owned(), json!(id)));
    for (name, value) in member.properties.into_iter().flatten().chain(id) {
        match value {
            Value::String(text) => feature.properties.push((name, text)),
            Value::Number(_) | Value::Bool(_) => feature.properties.push((name, value.to_string())),
            Value::Null | Value::Array(_) | Value::Object(_) => {}
        }
    }

    if let Some(geometry) = &member.geometry {
        add_geometry(&mut feature, geometry)?;
    }
    for line in feature.areas.iter_mut().flatten().chain(&mut feature.open_lines) {
        feature.assumption = feature.assumption.or(split_wide_edges(line));
    }
    Ok(feature)
}

/// Puts a corner in the middle of each edge of over 180°, which RFC 7946 makes straight in its coordinates. But
/// many maps jump across the 180° meridian all the same, so an edge that would be short that way is left to do
/// so. It returns what it has assumed.
fn split_wide_edges(line: &mut Ring) -> Option<&'static str> {
    let mut assumption = None;
    let mut split: Ring = line.iter().take(1).copied().collect();
    for edge in line.windows(2) {
        let [from, to] = [edge[0], edge[1]];
        let width_deg = (to[0] - from[0]).abs();
        if width_deg > 180.0 && width_deg <= 360.0 - LONGEST_JUMP_DEG {
            split.push([0, 1].map(|axis| (from[axis] + to[axis]) / 2.0));
            assumption = Some(
                "an edge of 180° to 270° of longitude is taken the long way, as it is written. If it is meant to \
                 cross the 180° meridian, give it a corner there",
            );
        } else if width_deg > 180.0 && width_deg < 360.0 - ON_MERIDIAN_DEG {
            assumption = Some(
                "an edge of over 270° of longitude is taken the short way, across the 180° meridian. If it is meant \
                 the long way, give it a corner in its middle",
            );
        }
        split.push(to);
    }
    *line = split;
    assumption
}

/// The parser's limit of 128 levels bounds this recursion.
fn add_geometry(feature: &mut Feature, geometry: &Geometry) -> Result<(), String> {
    match &geometry.value {
        GeometryValue::Point { coordinates } => feature.points.push(read_point(coordinates)?),
        GeometryValue::MultiPoint { coordinates } => feature.points.extend(read_ring(coordinates)?),
        GeometryValue::LineString { coordinates } => feature.add_line(read_ring(coordinates)?),
        GeometryValue::MultiLineString { coordinates } => {
            for line in coordinates {
                feature.add_line(read_ring(line)?);
            }
        }
        GeometryValue::Polygon { coordinates } => feature.areas.push(read_area(coordinates)?),
        GeometryValue::MultiPolygon { coordinates } => {
            for polygon in coordinates {
                feature.areas.push(read_area(polygon)?);
            }
        }
        GeometryValue::GeometryCollection { geometries } => {
            for part in geometries {
                add_geometry(feature, part)?;
            }
        }
    }
    Ok(())
}

fn read_area(rings: &[Vec<Position>]) -> Result<Vec<Ring>, String> {
    rings.iter().map(|ring| read_ring(ring)).collect()
}

fn read_ring(positions: &[Position]) -> Result<Ring, String> {
    positions.iter().map(read_point).collect()
}

/// A longitude and latitude. Any height after them is dropped.
fn read_point(position: &Position) -> Result<[f64; 2], String> {
    match position.as_slice() {
        &[lon, lat, ..] => checked_lonlat([lon, lat]),
        _ => Err("a position has fewer than two numbers".into()),
    }
}

/// A collection with a feature for each contour.
pub fn geojson_text(footprint: &Footprint) -> String {
    let features: Vec<_> =
        footprint.contours.iter().map(|contour| contour_feature(footprint, contour)).collect();
    GeoJson::from(features).to_string() + "\n"
}

fn contour_feature(footprint: &Footprint, contour: &Contour) -> geojson::Feature {
    // The standard asks that a shape be cut at the 180° meridian, and that outer rings run
    // anticlockwise. Shifting by 360° each way brings what lies beyond that meridian onto the map.
    let map = Rect::new((-180.0, -90.0), (180.0, 90.0)).to_polygon();
    let mut parts: Vec<Vec<Ring>> = Vec::new();
    for shift_deg in [-360.0, 0.0, 360.0] {
        let on_map = contour.area.translate(shift_deg, 0.0).intersection(&map);
        for polygon in on_map.orient(Direction::Default) {
            parts.push(polygons::rings(&polygon).map(rounded_ring).collect());
        }
    }

    let Footprint { design, beam, .. } = *footprint;
    let properties = json!({
        "design": design,
        "beam": beam,
        "frequency_ghz": footprint.frequency_ghz,
        "polarization": footprint.polarization,
        "gain_dbi": contour.gain_dbi,
        "relative_db": ((contour.gain_dbi - footprint.peak_dbi) * 1e3).round() / 1e3,
    });
    geojson::Feature {
        geometry: Some(Geometry::new_multi_polygon(parts)),
        properties: properties.as_object().cloned(),
        ..Default::default()
    }
}

/// The corners to six decimals of a degree, which is 0.1 m on the ground.
fn rounded_ring(ring: &LineString) -> Ring {
    ring.coords().map(|at| [at.x, at.y].map(|deg| (deg * 1e6).round() / 1e6)).collect()
}
