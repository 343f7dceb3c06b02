//! The ITU's .gxt gain contours. Each level of each diagram is a feature.

use super::{Feature, Footprint, IN_DEGREES, Ring, lonlat};
use crate::error::InputError;
use crate::formats::Text;
use crate::formats::records::{Records, numbers};
use crate::math::{linspace, wrap};

/// An open contour's ends count as on the Earth's edge beyond this angle from the satellite's foot.
const NEAR_EDGE_DEG: f64 = 78.0;
/// The angle at which such a contour is closed, just inside that edge.
const CLOSING_DEG: f64 = 81.0;

/// A [Cn] section.
struct Section<'a> {
    /// Its first line.
    place: Records<'a>,
    /// The number of its diagram, and that diagram's keys.
    diagram: Vec<(String, String)>,
    gain: Option<f64>,
    stated: Option<f64>,
    points: Ring,
}

/// Closes a contour that ends on the Earth's edge, the short way along that edge.
fn along_edge(mut line: Ring, longitude_deg: f64) -> Option<Ring> {
    let bearing = |&[lon, lat]: &[f64; 2]| {
        let (lon, lat) = ((lon - longitude_deg).to_radians(), lat.to_radians());
        (lat.cos() * lon.cos() < NEAR_EDGE_DEG.to_radians().cos())
            .then(|| lat.sin().atan2(lat.cos() * lon.sin()))
    };
    let (from, to) = (bearing(line.last()?)?, bearing(line.first()?)?);
    let (sin, cos) = CLOSING_DEG.to_radians().sin_cos();
    line.extend(linspace(from, from + wrap(to - from), 181).map(|angle| {
        let lon = (sin * angle.cos()).atan2(cos).to_degrees();
        [longitude_deg + lon, (sin * angle.sin()).asin().to_degrees()]
    }));
    Some(line)
}

/// Whether a contour's ends are no further apart than its other points.
fn is_closed(line: &Ring) -> bool {
    let step = |a: &[f64; 2], b: &[f64; 2]| {
        wrap((a[0] - b[0]).to_radians()).hypot((a[1] - b[1]).to_radians())
    };
    let longest = line.windows(2).map(|pair| step(&pair[0], &pair[1])).fold(0.0, f64::max);
    line.len() > 2 && step(&line[0], &line[line.len() - 1]) <= 1.5 * longest
}

/// The contours as they are listed, and the satellite's longitude.
fn sections(text: &Text) -> Result<(Vec<Section<'_>>, Option<f64>), InputError> {
    let (mut records, mut sections) = (Records::new(text, Some("#")), Vec::<Section>::new());
    let (mut name, mut diagram, mut diagrams, mut longitude) = (String::new(), Vec::new(), 0, None);
    let numbered = |name: &str, letter: char| {
        name.strip_prefix(letter).is_some_and(|digits| digits.parse::<u32>().is_ok())
    };
    while let Some(line) = records.line() {
        if let Some(bracketed) = line.strip_prefix('[').and_then(|rest| rest.split(']').next()) {
            name = bracketed.trim().to_lowercase();
            if name == "coheader" {
                diagrams += 1;
                diagram = vec![("diagram".into(), diagrams.to_string())];
            } else if numbered(&name, 'c') {
                let (place, diagram) = (records.clone(), diagram.clone());
                sections.push(Section {
                    place,
                    diagram,
                    gain: None,
                    stated: None,
                    points: Vec::new(),
                });
            }
            continue;
        }
        let section = sections.last_mut().filter(|_| numbered(&name, 'c'));
        let Some((key, value)) = line.split_once('=').filter(|_| !line.starts_with(';')) else {
            if section.is_some() && !line.starts_with(';') {
                return Err(records.unexpected("key=value"));
            }
            continue;
        };
        let key = key.trim().to_lowercase();
        let one = || {
            numbers(value).map(|[value]| Some(value)).ok_or_else(|| records.unexpected("a number"))
        };
        match (&key[..], section) {
            ("long_nom", _) => longitude = one()?,
            ("beam_id" | "emi_rcp" | "polar_disc", None) if diagram.len() < 4 => {
                diagram.push((key, value.trim().chars().take(64).collect()));
            }
            ("gain", Some(section)) => section.gain = one()?,
            ("n_point", Some(section)) => section.stated = one()?,
            (key, Some(section)) if numbered(key, 'p') => {
                let point =
                    numbers(value).ok_or_else(|| records.unexpected("longitude;latitude"))?;
                section
                    .points
                    .push(lonlat(point).map_err(|cause| records.error(cause, IN_DEGREES))?);
            }
            _ => {}
        }
    }
    Ok((sections, longitude))
}

pub fn parse(text: &Text) -> Result<Vec<Feature>, InputError> {
    let ((sections, longitude), mut features) = (sections(text)?, Vec::<Feature>::new());
    // The feature of each level, and whether one of its contours runs along the edge.
    let mut levels = std::collections::HashMap::new();
    for Section { place, mut diagram, gain, stated, points } in sections {
        let (Some(gain), true) = (gain, stated.is_none_or(|count| count == points.len() as f64))
        else {
            let cause = format!(
                "this contour has no gain, or its n_point is not its {} points",
                points.len()
            );
            return Err(place.error(cause, "the file may be cut short: export it again"));
        };
        diagram.insert(0, ("gain".into(), gain.to_string()));
        let (index, edged) = levels.entry(diagram.clone()).or_insert_with(|| {
            features.push(Feature {
                properties: diagram,
                areas: vec![Vec::new()],
                ..Feature::default()
            });
            (features.len() - 1, false)
        });
        let feature = &mut features[*index];
        if is_closed(&points) {
            feature.areas[0].push(points);
        } else if let Some(ring) = longitude.and_then(|longitude| along_edge(points, longitude)) {
            // With two such lines there is no telling which side of them is meant.
            feature.has_open_line |= std::mem::replace(edged, true);
            feature.areas[0].push(ring);
        } else {
            feature.has_open_line = true;
        }
    }
    Ok(features)
}

/// One co-polar diagram, with levels relative to the peak.
pub fn gxt_text(footprint: &Footprint) -> String {
    // The format has no way to quote, so a name keeps only what cannot be taken for syntax.
    let plain = |name: &str, length: usize| -> String {
        let keep = |c: char| if c.is_ascii_alphanumeric() || "-.".contains(c) { c } else { '_' };
        name.chars().take(length).map(keep).collect()
    };
    let east = |lon: f64| wrap(lon.to_radians()).to_degrees();
    let point = |[lon, lat]: [f64; 2]| format!("{:.4};{lat:.4}", east(lon));
    let rings = footprint.contours.iter().flat_map(|contour| {
        let rings = contour
            .area
            .iter()
            .flat_map(|part| [part.exterior()].into_iter().chain(part.interiors()));
        rings.map(|ring| (contour.gain_dbi - footprint.peak_dbi, ring))
    });
    let (rings, peak): (Vec<_>, _) = (rings.collect(), footprint.peak_lonlat_deg);
    let mut text = format!(
        "[FormatInfo]\nformat_ver=1\n\n[GeoMain]\nadm=\nsat_name={}\nlong_nom={:.3}\nn_diag=1\n\n\
         [COHeader]\nbeam_id={}\nemi_rcp=E\npolar_disc=C\nreason=C\nn_bore={}\nn_cont={}\n",
        plain(footprint.names[0], 20),
        east(footprint.longitude_deg),
        plain(footprint.names[1], 8),
        peak.iter().count(),
        rings.len()
    );
    text.extend(peak.map(|peak| format!("\n[B1]\ngain=0.00\np={}\n", point(peak))));
    for (n, (gain, ring)) in (1..).zip(rings) {
        text += &format!("\n[C{n}]\ngain={gain:.2}\nn_point={}\n", ring.0.len());
        text.extend((1..).zip(ring).map(|(i, at)| format!("p{i}={}\n", point([at.x, at.y]))));
    }
    text.replace('\n', "\r\n")
}
