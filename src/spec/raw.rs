//! The specification as it is typed, with each value's place in the file.

use crate::antenna::{Polarization, Shape};
use serde::Deserialize;
use std::ops::Range;
use toml::Spanned;

/// A number and its place.
pub type Number = Spanned<f64>;
/// A list and its place. Points are lists too, so that one of the wrong length can be named.
pub type List<T> = Spanned<Vec<T>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Specification {
    #[serde(rename = "format_version")]
    _format_version: Option<i64>,
    pub name: Spanned<String>,
    pub cell: Spanned<Cell>,
    pub aperture: Option<Aperture>,
    pub feed: Option<Spanned<Feed>>,
    pub feeds: Option<List<Spanned<Feed>>>,
    pub fabrication: Option<Fabrication>,
    pub satellite: Option<Spanned<Satellite>>,
    pub beams: Option<List<Spanned<Beam>>>,
    pub table: Option<Table>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cell {
    pub period_mm: List<Number>,
    pub ground: Option<bool>,
    pub layers: List<Layer>,
    pub patches: Option<List<Patch>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Layer {
    pub thickness_mm: Number,
    pub eps_r: Number,
    pub tan_delta: Option<Number>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Patch {
    pub on_layer: Spanned<i64>,
    pub ratio: Option<Number>,
    pub size_mm: List<Number>,
    #[serde(rename = "shape")]
    _shape: Option<PatchShape>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum PatchShape {
    Rectangle,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Aperture {
    pub shape: Shape,
    pub cells: List<Spanned<i64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Feed {
    pub name: Option<Spanned<String>>,
    pub position_mm: List<Number>,
    pub aim_mm: Option<List<Number>>,
    pub cos_q: Option<Number>,
    pub pattern: Option<Spanned<String>>,
}

/// A file that `pattern` names.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FeedDescription {
    #[serde(rename = "format_version")]
    _format_version: Option<i64>,
    pub cos_q: Number,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Satellite {
    pub longitude_deg: Option<Number>,
    pub aim_lonlat_deg: Option<List<Number>>,
    pub tilt_deg: Option<Number>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Beam {
    pub name: Option<Spanned<String>>,
    pub polarizations: Option<List<Polarization>>,
    pub frequencies_ghz: List<Number>,
    pub bands_ghz: Option<List<List<Number>>>,
    pub feed: Option<Spanned<String>>,
    pub direction_deg: Option<List<Number>>,
    pub min_gain_dbi: Option<Number>,
    #[serde(default)]
    pub zones: Vec<Spanned<Zone>>,
}

impl Beam {
    /// Where a zone's gain floor is typed. A `direction_deg` is the first zone.
    pub fn floor_span(&self, zone: usize) -> Option<Range<usize>> {
        let own = self.direction_deg.iter().map(|_| &self.min_gain_dbi);
        let floor =
            own.chain(self.zones.iter().map(|zone| &zone.get_ref().min_gain_dbi)).nth(zone)?;
        floor.as_ref().map(Spanned::span)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Zone {
    pub name: Option<Spanned<String>>,
    pub polygon_lonlat_deg: Option<List<List<Number>>>,
    pub polygon_uv: Option<List<List<Number>>>,
    pub min_gain_dbi: Option<Number>,
    pub max_gain_dbi: Option<Number>,
    pub min_xpd_db: Option<Number>,
    pub max_axial_ratio_db: Option<Number>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fabrication {
    pub min_gap_mm: Option<Number>,
    pub grid_mm: Option<Number>,
    pub etch_mm: Option<Number>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Table {
    pub frequencies_ghz: Option<List<Number>>,
    #[serde(default)]
    pub theta_deg: Vec<Number>,
    #[serde(default)]
    pub phi_deg: Vec<Number>,
}
