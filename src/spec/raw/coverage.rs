//! The keys of `[satellite]`, `[[beams]]` and `[[beams.zones]]`.

use crate::feed::Polarization;
use crate::spec::values::{Db, Deg, Ghz, List, Number, Selection, Spanned, Word, span_of};
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::Range;

/// The beam frame, in which zones are given, and its place in orbit.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Satellite {
    /// Its place in the geostationary orbit, east positive.
    pub longitude_deg: Option<Number<Deg>>,
    /// The longitude and latitude that the beam frame points at.
    pub aim_lonlat_deg: Option<List<Number<Deg>>>,
    /// The beam frame's lean from the panel's normal, toward +x.
    pub tilt_deg: Option<Number<Deg>>,
    /// Widens every zone by this angle, unless it has its own.
    pub pointing_error_deg: Option<Number<Deg>>,
}

/// What one feed must radiate, in some polarizations and at some frequencies.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Beam {
    /// Its name.
    pub name: Option<Spanned<String>>,
    /// Its polarizations. x and y by default.
    pub polarizations: Option<List<Word<Polarization>>>,
    /// Its frequencies.
    pub frequencies_ghz: List<Number<Ghz>>,
    /// Ranges [low, high] over which its limits hold between those frequencies too.
    pub bands_ghz: Option<List<List<Number<Ghz>>>>,
    /// The name of its feed.
    pub feed: Option<Spanned<String>>,
    /// θ and φ of a pencil beam, in the panel's frame.
    pub direction_deg: Option<List<Number<Deg>>>,
    /// A floor on gain in that direction.
    pub min_gain_dbi: Option<Number<Db>>,
    /// The regions in which its gain has limits.
    #[serde(default)]
    pub zones: Vec<Spanned<Zone>>,
}

impl Beam {
    /// Where the floor on gain is typed for the zone with the index `entry`, or without one, for
    /// the beam's own direction.
    pub fn floor_span(&self, entry: Option<usize>) -> Option<Range<usize>> {
        let Some(entry) = entry else { return span_of(&self.min_gain_dbi) };

        // A zone's floor may come from its file, and then the zone as a whole is at fault.
        let zone = &self.zones[entry];
        span_of(&zone.get_ref().min_gain_dbi).or(Some(zone.span()))
    }
}

/// A region of directions, and the limits on gain within it.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Zone {
    /// Its name.
    pub name: Option<Spanned<String>>,
    /// Its corners in order, each as [longitude, latitude].
    pub polygon_lonlat_deg: Option<List<List<Number<Deg>>>>,
    /// Its corners in order, each as [u, v] in the beam frame.
    pub polygon_uv: Option<List<List<Number>>>,
    /// A .geojson, .kml, .gxt, .sta or .csv file.
    pub file: Option<Spanned<String>>,
    /// Which of that file's features: a name, a list of names, or { property = value }.
    pub select: Option<Spanned<Selection>>,
    /// A country of the built-in map, or a list of them.
    pub country: Option<Spanned<Selection>>,
    /// True if a CSV file lists separate points, and false if it lists an outline's corners.
    pub points: Option<Spanned<bool>>,
    /// What the goals of a .sta file are.
    pub goals: Option<Spanned<Word<Goals>>>,
    /// Keeps only [[west, east], [south, north]] of a map.
    pub within_lonlat_deg: Option<List<List<Number<Deg>>>>,
    /// Keeps only the part of a map that sees the satellite this high.
    pub min_elevation_deg: Option<Number<Deg>>,
    /// Widens it by this angle.
    pub pointing_error_deg: Option<Number<Deg>>,
    /// A floor on co-polar gain.
    pub min_gain_dbi: Option<Number<Db>>,
    /// A ceiling on co-polar gain.
    pub max_gain_dbi: Option<Number<Db>>,
    /// A floor on cross-polar discrimination.
    pub min_xpd_db: Option<Number<Db>>,
    /// A ceiling on the axial ratio of a circular beam.
    pub max_axial_ratio_db: Option<Number<Db>>,
}

/// How the goals of a file of stations are used.
#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Goals {
    Floors,
    Ceilings,
    Ignored,
}
