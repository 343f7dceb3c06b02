//! The ITU's .gxt: the gain contours of a satellite's beam, on the ground.
//!
//! ```text
//! [GeoMain]
//! long_nom=-40
//! [COHeader]
//! beam_id=SA
//! [C1]
//! gain=-2.00
//! n_point=4
//! p1=-60.0;-10.0
//! p2=-50.0;-10.0
//! ```
//!
//! `long_nom` is the satellite's longitude. Each `[COHeader]` starts a *diagram*, which is one
//! pattern, and each `[Cn]` after it is one contour of longitudes and latitudes. A level may have
//! several contours, and becomes one feature. Sections repeat, so a reader of INI files will not
//! do.
//!
//! The format is that of the ITU's Graphical Interference Management System (GIMS), whose manual
//! is the specification and was not at hand. The layout follows a public sample.

use super::{Feature, FeatureSource, Features, Footprint, GIVE_DEGREES, Ring, checked_lonlat};
use crate::coverage::longitude_near;
use crate::error::InputError;
use crate::formats::records::{Records, numbers};
use crate::formats::{Text, polygons};
use crate::geometry::plane::{Point, encloses};
use crate::math::{linspace, wrap};
use std::collections::HashMap;
use std::f64::consts::TAU;

/// The Earth's edge is 81.3° from the point under a geostationary satellite. An open contour's ends
/// count as on that edge if they are beyond this angle.
const NEAR_EDGE_DEG: f64 = 78.0;

/// The angle at which such a contour is closed, just inside that edge.
const CLOSING_DEG: f64 = 81.0;

/// The points of the arc that closes it, which are then at most 1° of bearing apart.
const CLOSING_POINTS: usize = 181;

/// A contour is closed if the gap between its ends is at most so many times its longest side.
const MAX_CLOSING_GAP: f64 = 1.5;

/// A diagram's properties are copied to each of its contours, so they are limited: to its number
/// and three keys, each of so many characters.
const MAX_DIAGRAM_PROPERTIES: usize = 4;
const MAX_PROPERTY_LENGTH: usize = 64;

/// The characters that are written of the satellite's name and of the beam's.
const SATELLITE_NAME_LENGTH: usize = 20;
const BEAM_NAME_LENGTH: usize = 8;

/// A `[Cn]` section.
struct ContourSection<'a> {
    /// A cursor at its first line, for errors.
    heading: Records<'a>,
    /// The number of its diagram, and that diagram's keys.
    diagram: Vec<(String, String)>,
    /// That diagram's boresight, if it came before.
    boresight: Option<[f64; 2]>,
    gain: Option<f64>,
    /// Its `n_point`.
    stated_count: Option<f64>,
    points: Ring,
}

impl ContourSection<'_> {
    /// Takes in the line `key=value` that `records` read last.
    fn read_key(&mut self, records: &Records, key: &str, value: &str) -> Result<(), InputError> {
        if key == "gain" {
            self.gain = Some(one_number(records, value)?);
        } else if key == "n_point" {
            self.stated_count = Some(one_number(records, value)?);
        } else if is_numbered(key, 'p') {
            let point = numbers(value).ok_or_else(|| records.unexpected("longitude;latitude"))?;
            let point =
                checked_lonlat(point).map_err(|cause| records.error(cause, GIVE_DEGREES))?;
            self.points.push(point);
        }
        Ok(())
    }

    /// Its gain, if the section is whole.
    fn checked_gain(&self) -> Result<f64, InputError> {
        let count = self.points.len();
        match self.gain {
            Some(gain) if self.stated_count.is_none_or(|stated| stated == count as f64) => Ok(gain),
            _ => Err(self.heading.error(
                format!("this contour has no gain, or its n_point is not its {count} points"),
                "the file may be cut short: export it again",
            )),
        }
    }
}

/// What has been read of a file, before its contours are gathered into levels.
#[derive(Default)]
struct Listing<'a> {
    satellite_longitude_deg: Option<f64>,
    contours: Vec<ContourSection<'a>>,
    /// Whether the section that is being read is the last of `contours`.
    in_contour: bool,
    /// Whether it is a boresight's.
    in_boresight: bool,
    diagram_count: usize,
    /// The first boresight of that diagram, once it is read.
    boresight: Option<[f64; 2]>,
    /// The properties of the diagram that is being read.
    diagram: Vec<(String, String)>,
}

impl<'a> Listing<'a> {
    fn read(text: &'a Text) -> Result<Self, InputError> {
        let mut listing = Self::default();
        let mut records = Records::new(text, Some("#"));

        while let Some(line) = records.next_line() {
            // A semicolon starts a comment only at the start of a line, since points have one too.
            if line.starts_with(';') {
                continue;
            }

            if let Some(name) = line.strip_prefix('[').and_then(|rest| rest.split(']').next()) {
                listing.start_section(&records, &name.trim().to_lowercase());
            } else if let Some((key, value)) = line.split_once('=') {
                listing.read_key(&records, &key.trim().to_lowercase(), value)?;
            } else if listing.in_contour {
                return Err(records.unexpected("key=value"));
            }
        }
        Ok(listing)
    }

    fn start_section(&mut self, records: &Records<'a>, name: &str) {
        self.in_contour = is_numbered(name, 'c');
        self.in_boresight = is_numbered(name, 'b');

        if self.in_contour {
            self.contours.push(ContourSection {
                heading: records.clone(),
                diagram: self.diagram.clone(),
                boresight: self.boresight,
                gain: None,
                stated_count: None,
                points: Vec::new(),
            });
        } else if name == "coheader" {
            self.diagram_count += 1;
            self.boresight = None;
            self.diagram = vec![("diagram".into(), self.diagram_count.to_string())];
        }
    }

    /// Takes in the line `key=value` that `records` read last. Keys of no use here are passed over.
    fn read_key(&mut self, records: &Records, key: &str, value: &str) -> Result<(), InputError> {
        if key == "long_nom" {
            self.satellite_longitude_deg = Some(one_number(records, value)?);
        } else if self.in_boresight && key == "p" {
            self.boresight = self.boresight.or(numbers(value));
        } else if self.in_contour
            && let Some(contour) = self.contours.last_mut()
        {
            contour.read_key(records, key, value)?;
        } else if ["beam_id", "emi_rcp", "polar_disc"].contains(&key)
            && self.diagram.len() < MAX_DIAGRAM_PROPERTIES
        {
            let value = value.trim().chars().take(MAX_PROPERTY_LENGTH).collect();
            self.diagram.push((key.into(), value));
        }
        Ok(())
    }
}

/// Whether a name is a `letter` and a number, as `c1` and `p12` are.
fn is_numbered(name: &str, letter: char) -> bool {
    name.strip_prefix(letter).is_some_and(|digits| digits.parse::<u32>().is_ok())
}

fn one_number(records: &Records, value: &str) -> Result<f64, InputError> {
    let [number] = numbers(value).ok_or_else(|| records.unexpected("a number"))?;
    Ok(number)
}

/// Reads a feature for each level of each diagram.
pub fn parse(text: &Text) -> Result<Features, InputError> {
    let Listing { satellite_longitude_deg, contours, .. } = Listing::read(text)?;

    let mut list: Vec<Feature> = Vec::new();
    let mut index_of_level = HashMap::new();
    let mut boresights = Vec::new();

    for contour in contours {
        let mut properties = vec![("gain".to_owned(), contour.checked_gain()?.to_string())];
        properties.extend(contour.diagram);

        // The contours of a level are the rings of one area, so one inside another is a hole.
        let index = *index_of_level.entry(properties.clone()).or_insert(list.len());
        if index == list.len() {
            list.push(Feature { properties, areas: vec![Vec::new()], ..Feature::default() });
            boresights.push(contour.boresight);
        }

        let level = &mut list[index];
        let lines =
            if is_closed(&contour.points) { &mut level.areas[0] } else { &mut level.open_lines };
        lines.push(contour.points);
    }

    if let Some(longitude_deg) = satellite_longitude_deg {
        for (level, boresight) in list.iter_mut().zip(boresights) {
            close_level(level, boresight, longitude_deg);
        }
    }
    Ok(Features { list, on_ground: true, source: FeatureSource::Contours })
}

/// Whether a contour's ends are not much further apart than its other points.
fn is_closed(line: &[[f64; 2]]) -> bool {
    let [first, _, .., last] = line else { return false };
    let distance = |[from_lon, from_lat]: [f64; 2], [to_lon, to_lat]: [f64; 2]| {
        wrap((from_lon - to_lon).to_radians()).hypot((from_lat - to_lat).to_radians())
    };

    let longest_side = line.windows(2).map(|side| distance(side[0], side[1])).fold(0.0, f64::max);
    distance(*first, *last) <= MAX_CLOSING_GAP * longest_side
}

/// Closes a level's open line along the Earth's edge, on the side that puts the `boresight` in its area. With two
/// such lines it is left open.
fn close_level(level: &mut Feature, boresight: Option<[f64; 2]>, satellite_longitude_deg: f64) {
    let [line] = &level.open_lines[..] else { return };
    let closed = |way| close_along_edge(line.clone(), satellite_longitude_deg, way);
    let Some((short, long)) = closed(Way::Short).zip(closed(Way::Long)) else { return };

    let on_map =
        |[lon, lat]: [f64; 2]| Point::new(longitude_near(lon, satellite_longitude_deg), lat);
    let rings: Vec<Vec<Point>> = level.areas[0]
        .iter()
        .chain([&short])
        .map(|ring| ring.iter().copied().map(on_map).collect())
        .collect();
    let is_outside = boresight.is_some_and(|own| !encloses(&rings, on_map(own)));

    level.areas[0].push(if is_outside { long } else { short });
    level.open_lines.clear();
    if boresight.is_none() {
        level.assumption = Some(
            "it gives no boresight, so a contour that ends on the Earth's edge is closed the short way round",
        );
    }
}

/// Which way round the Earth's edge.
#[derive(Clone, Copy)]
enum Way {
    Short,
    Long,
}

/// Closes a contour along the Earth's edge, if both of its ends are on that edge.
fn close_along_edge(mut line: Ring, satellite_longitude_deg: f64, way: Way) -> Option<Ring> {
    let from = bearing_on_edge(*line.last()?, satellite_longitude_deg)?;
    let to = bearing_on_edge(*line.first()?, satellite_longitude_deg)?;
    let short = wrap(to - from);
    let (span, count) = match way {
        Way::Short => (short, CLOSING_POINTS),
        Way::Long => (short - TAU.copysign(short), 2 * CLOSING_POINTS),
    };

    // At the angle c from the point under the satellite and the bearing b, a point of the unit
    // sphere is cos c toward the satellite, sin c cos b to the east, and sin c sin b to the north.
    let (sin, cos) = CLOSING_DEG.to_radians().sin_cos();
    for bearing in linspace(from, from + span, count) {
        let east_deg = (sin * bearing.cos()).atan2(cos).to_degrees();
        let latitude_deg = (sin * bearing.sin()).asin().to_degrees();
        line.push([satellite_longitude_deg + east_deg, latitude_deg]);
    }
    Some(line)
}

/// The bearing of a point from under the satellite, in radians from east toward north, if the point
/// is near the Earth's edge.
fn bearing_on_edge([lon_deg, lat_deg]: [f64; 2], satellite_longitude_deg: f64) -> Option<f64> {
    let east = (lon_deg - satellite_longitude_deg).to_radians();
    let north = lat_deg.to_radians();

    let is_near_edge = north.cos() * east.cos() < NEAR_EDGE_DEG.to_radians().cos();
    is_near_edge.then(|| north.sin().atan2(north.cos() * east.sin()))
}

/// One co-polar diagram of a transmitting beam, with levels relative to the peak.
pub fn gxt_text(footprint: &Footprint) -> String {
    let mut contours = Vec::new();
    for contour in &footprint.contours {
        let relative_db = contour.gain_dbi - footprint.peak_dbi;
        let rings = contour.area.iter().flat_map(polygons::rings);
        contours.extend(rings.map(|ring| (relative_db, ring)));
    }

    let Footprint { design, beam, .. } = *footprint;
    let mut text = format!(
        "[FormatInfo]\nformat_ver=1\n\n\
         [GeoMain]\nadm=\nsat_name={satellite}\nlong_nom={longitude:.3}\nn_diag=1\n\n\
         [COHeader]\nbeam_id={beam}\nemi_rcp=E\npolar_disc=C\nreason=C\n\
         n_bore={peak_count}\nn_cont={contour_count}\n",
        satellite = plain_name(design, SATELLITE_NAME_LENGTH),
        longitude = within_180(footprint.longitude_deg),
        beam = plain_name(beam, BEAM_NAME_LENGTH),
        peak_count = usize::from(footprint.peak_lonlat_deg.is_some()),
        contour_count = contours.len(),
    );

    if let Some(peak) = footprint.peak_lonlat_deg {
        text += &format!("\n[B1]\ngain=0.00\np={}\n", point_text(peak));
    }
    for (number, (relative_db, ring)) in (1..).zip(contours) {
        let count = ring.coords().count();
        text += &format!("\n[C{number}]\ngain={relative_db:.2}\nn_point={count}\n");
        for (index, at) in (1..).zip(ring) {
            text += &format!("p{index}={}\n", point_text([at.x, at.y]));
        }
    }
    text.replace('\n', "\r\n")
}

/// The format has no way to quote, so a name keeps only what cannot be taken for syntax.
fn plain_name(name: &str, max_length: usize) -> String {
    let plain = |c: char| if c.is_ascii_alphanumeric() || "-.".contains(c) { c } else { '_' };
    name.chars().take(max_length).map(plain).collect()
}

fn point_text([lon_deg, lat_deg]: [f64; 2]) -> String {
    format!("{:.4};{lat_deg:.4}", within_180(lon_deg))
}

/// The same longitude, from −180° to 180°.
fn within_180(longitude_deg: f64) -> f64 {
    wrap(longitude_deg.to_radians()).to_degrees()
}
