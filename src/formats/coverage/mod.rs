//! Places to cover coming in, as outlines and points, and gain contours going out.
//!
//! Every reader gives a list of [`Feature`]s with their properties, as a map does. Choosing among
//! them and projecting them into the satellite's view is left to the caller.

mod binary;
mod geojson;
mod gxt;
mod kml;
mod points;
mod stations;
#[cfg(test)]
mod tests;
mod world;

pub use geojson::geojson_text;
pub use gxt::gxt_text;
pub use world::{WORLD_CREDIT, countries, world_lines};

use super::{Text, extension};
use crate::error::InputError;
use geo::MultiPolygon;
use std::path::Path;

const LIMIT_MB: u64 = 128;

/// Longitudes may run from −180° or from 0, and maps overshoot either end or a pole by rounding.
const MAX_LONGITUDE_DEG: f64 = 360.001;
const MAX_LATITUDE_DEG: f64 = 90.001;

/// The remedy for a point beyond those.
const GIVE_DEGREES: &str = "give longitude, then latitude, in degrees (WGS 84)";

/// Corners in order, as [longitude, latitude] or [u, v]. The last may repeat the first.
pub type Ring = Vec<[f64; 2]>;

/// One named thing on a map.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Feature {
    /// The name and the value of each of its properties, as text.
    pub properties: Vec<(String, String)>,
    /// Its areas. A point is in one if it is inside an odd number of its rings.
    pub areas: Vec<Vec<Ring>>,
    /// Its single points.
    pub points: Vec<[f64; 2]>,
    /// Its lines that are not closed by themselves.
    pub open_lines: Vec<Ring>,
    /// What had to be assumed to read it, if anything.
    pub assumption: Option<&'static str>,
    /// The gains that the file asks for here.
    pub goals: GainLimits,
}

/// The limits of the gain at a feature. By default there are none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct GainLimits {
    /// The least gain.
    pub min_gain_dbi: Option<f64>,
    /// The greatest gain.
    pub max_gain_dbi: Option<f64>,
}

impl GainLimits {
    /// A least gain alone.
    pub fn floor(gain_dbi: f64) -> Self {
        Self { min_gain_dbi: Some(gain_dbi), max_gain_dbi: None }
    }
}

impl Feature {
    /// The value of a property, whatever the case of its name.
    pub fn property(&self, name: &str) -> Option<&str> {
        let (_, value) = self.properties.iter().find(|(own, _)| own.eq_ignore_ascii_case(name))?;
        Some(value)
    }

    /// Adds a line as an area if it is closed, and otherwise as an open line.
    fn add_line(&mut self, line: Ring) {
        if line.len() > 3 && line.first() == line.last() {
            self.areas.push(vec![line]);
        } else if line.len() > 1 {
            self.open_lines.push(line);
        }
    }
}

/// What kind of file features are from, where that changes their meaning.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FeatureSource {
    /// Each feature is a place.
    Map,
    /// Each is one level of one pattern.
    Contours,
    /// Each is one point of a list, which may be the corners of an outline.
    List,
    /// Each is one station, whose goal may be a floor or a ceiling.
    Stations,
}

/// What a coverage file holds.
#[derive(Debug, PartialEq)]
pub struct Features {
    /// The features, in the file's order.
    pub list: Vec<Feature>,
    /// Whether they are in longitude and latitude, and not in the beam frame's (u, v).
    pub on_ground: bool,
    /// The kind of file.
    pub source: FeatureSource,
}

impl Features {
    /// The text of a coverage file. Other kinds of file are refused by their extension.
    pub fn text(path: &Path) -> Result<Text, InputError> {
        let refuse = |cause, remedy| Err(InputError::new(path.display(), cause, remedy));

        match &extension(path)[..] {
            "geojson" | "json" | "kml" | "gxt" | "sta" | "csv" | "tsv" | "txt" => {
                Text::read(path, LIMIT_MB)
            }
            "kmz" => binary::kml_in_zip(path),
            "shp" => binary::shapefile_as_geojson(path),
            "gpkg" => {
                refuse("this is a GeoPackage", "save it as GeoJSON in longitude and latitude")
            }
            _ => refuse(
                "this is not a kind of coverage file that this program reads",
                "name a .geojson, .shp, .kml, .kmz, .gxt, .sta or .csv file",
            ),
        }
    }

    /// Reads that text, in the format that its extension names.
    pub fn parse(text: Text) -> Result<Self, InputError> {
        match &extension(&text.path)[..] {
            "geojson" | "json" | "shp" => geojson::parse(&text),
            "kml" | "kmz" => kml::parse(&text),
            "gxt" => gxt::parse(&text),
            "sta" => stations::parse(&text),
            _ => points::parse(text),
        }
    }

    /// The features of a map, in longitude and latitude.
    fn of_map(list: Vec<Feature>) -> Self {
        Self { list, on_ground: true, source: FeatureSource::Map }
    }
}

/// The point, if it can be a longitude and a latitude in degrees.
fn checked_lonlat([lon, lat]: [f64; 2]) -> Result<[f64; 2], String> {
    if lon.abs() <= MAX_LONGITUDE_DEG && lat.abs() <= MAX_LATITUDE_DEG {
        Ok([lon, lat.clamp(-90.0, 90.0)])
    } else {
        Err(format!("({lon}, {lat}) is not a longitude and a latitude"))
    }
}

/// A gain contour on the ground.
pub struct Contour {
    /// Its level.
    pub gain_dbi: f64,
    /// Where the gain is at least that. Longitudes run on past ±180°.
    pub area: MultiPolygon,
}

/// The gain contours of one pattern.
pub struct Footprint<'a> {
    /// The design's name.
    pub design: &'a str,
    /// The beam's name.
    pub beam: &'a str,
    /// The frequency.
    pub frequency_ghz: f64,
    /// The polarization.
    pub polarization: String,
    /// The satellite's longitude.
    pub longitude_deg: f64,
    /// The peak gain.
    pub peak_dbi: f64,
    /// Where the peak is, if it is on the Earth.
    pub peak_lonlat_deg: Option<[f64; 2]>,
    /// The contours, from the highest down.
    pub contours: Vec<Contour>,
}
