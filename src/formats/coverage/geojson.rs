//! GeoJSON, by RFC 7946.

use super::{Feature, Footprint, IN_DEGREES, Ring, lonlat};
use crate::error::InputError;
use crate::formats::Text;
use geo::orient::Direction;
use geo::{BooleanOps, LineString, Orient, Rect, Translate};
use geojson::{GeoJson, Geometry, GeometryValue, Position};
use serde_json::{Value, json};

fn ring(positions: &[Position]) -> Result<Ring, String> {
    let point = |position: &Position| match position.as_slice() {
        &[lon, lat, ..] => lonlat([lon, lat]),
        _ => Err("a position has fewer than two numbers".into()),
    };
    positions.iter().map(point).collect()
}

/// The parser's limit of 128 levels bounds this recursion.
fn add(geometry: &Geometry, feature: &mut Feature) -> Result<(), String> {
    let rings =
        |rings: &Vec<Vec<Position>>| rings.iter().map(|r| ring(r)).collect::<Result<Vec<_>, _>>();
    match &geometry.value {
        GeometryValue::Point { coordinates } => {
            feature.points.extend(ring(std::slice::from_ref(coordinates))?);
        }
        GeometryValue::MultiPoint { coordinates } => feature.points.extend(ring(coordinates)?),
        GeometryValue::LineString { coordinates } => feature.add_line(ring(coordinates)?),
        GeometryValue::MultiLineString { coordinates } => {
            rings(coordinates)?.into_iter().for_each(|line| feature.add_line(line));
        }
        GeometryValue::Polygon { coordinates } => feature.areas.push(rings(coordinates)?),
        GeometryValue::MultiPolygon { coordinates } => {
            feature.areas.extend(coordinates.iter().map(rings).collect::<Result<Vec<_>, _>>()?);
        }
        GeometryValue::GeometryCollection { geometries } => {
            geometries.iter().try_for_each(|part| add(part, feature))?;
        }
    }
    Ok(())
}

/// The text with the standard's words in the standard's letter case.
fn recased(content: &str) -> String {
    const WORDS: &str = "type features geometry geometries properties coordinates FeatureCollection \
        Feature GeometryCollection Point MultiPoint LineString MultiLineString Polygon MultiPolygon";
    let standard = |part| WORDS.split(' ').find(|word| word.eq_ignore_ascii_case(part));
    content.split('"').map(|part| standard(part).unwrap_or(part)).collect::<Vec<_>>().join("\"")
}

pub fn parse(text: &Text) -> Result<Vec<Feature>, InputError> {
    let read = |content: &str| serde_json::from_str::<GeoJson>(content);
    let whole =
        read(&text.content).or_else(|_| read(&recased(&text.content))).map_err(|error| {
            let above = text.content.split_inclusive('\n').take(error.line().saturating_sub(1));
            let at = above.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
            let message = error.to_string();
            let cause = match message.split(" at line ").next().unwrap_or_default() {
                "recursion limit exceeded" => "this is nested more than 128 levels deep".into(),
                cause => format!("this is not GeoJSON: {cause}"),
            };
            text.error(at..at, cause, "correct it, or export it again as GeoJSON")
        })?;
    let typed = match whole {
        GeoJson::FeatureCollection(collection) => collection.features,
        GeoJson::Feature(feature) => vec![feature],
        GeoJson::Geometry(geometry) => vec![geometry.into()],
    };
    let feature = |(index, typed): (usize, geojson::Feature)| {
        let id = typed.id.map(|id| ("id".to_owned(), json!(id)));
        let as_text = |(key, value): (String, Value)| match value {
            Value::String(text) => Some((key, text)),
            Value::Number(_) | Value::Bool(_) => Some((key, value.to_string())),
            _ => None,
        };
        let properties = typed.properties.into_iter().flatten().chain(id).filter_map(as_text);
        let mut feature = Feature { properties: properties.collect(), ..Feature::default() };
        typed.geometry.iter().try_for_each(|geometry| add(geometry, &mut feature)).map_err(
            |cause| {
                InputError::new(
                    format!("{}, feature {}", text.path.display(), index + 1),
                    cause,
                    IN_DEGREES,
                )
            },
        )?;
        Ok(feature)
    };
    typed.into_iter().enumerate().map(feature).collect()
}

/// A feature for each contour, cut at the 180° meridian as the standard asks.
pub fn geojson_text(footprint: &Footprint) -> String {
    let ring = |ring: &LineString| -> Vec<[f64; 2]> {
        ring.coords().map(|at| [at.x, at.y].map(|deg| (deg * 1e6).round() / 1e6)).collect()
    };
    let world = Rect::new((-180.0, -90.0), (180.0, 90.0)).to_polygon();
    let feature = |contour: &super::Contour| {
        let parts = [-360.0, 0.0, 360.0].into_iter().flat_map(|turn| {
            contour.area.translate(turn, 0.0).intersection(&world).orient(Direction::Default)
        });
        let polygons: Vec<Vec<_>> = parts
            .map(|part| [part.exterior()].into_iter().chain(part.interiors()).map(ring).collect())
            .collect();
        let properties = json!({
            "design": footprint.names[0],
            "beam": footprint.names[1],
            "frequency_ghz": footprint.frequency_ghz,
            "polarization": footprint.polarization,
            "gain_dbi": contour.gain_dbi,
            "relative_db": ((contour.gain_dbi - footprint.peak_dbi) * 1e3).round() / 1e3,
        });
        geojson::Feature {
            geometry: Some(Geometry::new_multi_polygon(polygons)),
            properties: properties.as_object().cloned(),
            ..Default::default()
        }
    };
    GeoJson::from(footprint.contours.iter().map(feature).collect::<Vec<_>>()).to_string() + "\n"
}
