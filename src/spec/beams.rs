//! `[[beams]]` and their zones.

use super::antenna::LONLAT_DEG;
use super::checks::Checker;
use super::raw::{self, List, Number};
use crate::antenna::{
    Antenna, Beam, Direction, Limits, Polarization, Region, Zone, axial_ratio_db,
};
use crate::formats::InputError;
use crate::math::{distinct, linspace};
use crate::media::{Frequency, Incidence};
use geo::{Area, Polygon, Validation};
use toml::Spanned;

const MAX_BEAMS: usize = 64;
const MAX_BANDS: usize = 16;
const MAX_ZONES: usize = 500;
const MAX_VERTICES: usize = 5000;
/// Edges are straight in the polygon's own coordinates, and followed in steps of at most this.
const STEP_DEG: f64 = 0.25;
const STEP_UV: f64 = 0.005;

pub fn build(
    check: Checker,
    list: &List<Spanned<raw::Beam>>,
    antenna: &Antenna,
    feeds: &[Option<String>],
) -> Result<Vec<Beam>, InputError> {
    let beams = check.counted(list, "beams", 1, MAX_BEAMS)?.iter().enumerate();
    beams.map(|(index, typed)| beam(check, typed, index, antenna, feeds)).collect()
}

fn beam(
    check: Checker,
    typed: &Spanned<raw::Beam>,
    index: usize,
    antenna: &Antenna,
    feeds: &[Option<String>],
) -> Result<Beam, InputError> {
    let beam = typed.get_ref();
    let name =
        beam.name.as_ref().map_or(Ok(format!("beam {}", index + 1)), |name| check.name(name))?;
    let both = [Polarization::X, Polarization::Y];
    let listed = beam
        .polarizations
        .as_ref()
        .map_or(Ok(&both[..]), |list| check.counted(list, "polarizations", 1, 4))?;
    let polarizations = distinct(listed.iter().copied());
    let mut zones = Vec::new();
    if let Some(direction) = &beam.direction_deg {
        let limits = Limits {
            min_gain_dbi: gain(check, &beam.min_gain_dbi, "min_gain_dbi")?,
            ..Limits::default()
        };
        zones.push(Zone { name: name.clone(), region: pencil(check, direction, antenna)?, limits });
    } else if let Some(floor) = &beam.min_gain_dbi {
        return Err(check.error(
            floor,
            "a beam's own min_gain_dbi goes with `direction_deg`",
            "move it into a zone",
        ));
    }
    if let Some(extra) = beam.zones.get(MAX_ZONES) {
        return Err(check.error(
            extra,
            "this beam has too many zones",
            format!("give at most {MAX_ZONES}"),
        ));
    }
    for typed in &beam.zones {
        if let Some(ratio) = typed
            .get_ref()
            .max_axial_ratio_db
            .as_ref()
            .filter(|_| !polarizations.iter().all(|p| p.is_circular()))
        {
            return Err(check.error(
                ratio,
                "an axial ratio is a limit for a circular beam",
                "use min_xpd_db, or make the polarizations \"rhcp\" or \"lhcp\"",
            ));
        }
        zones.push(zone(check, typed, format!("{name}, zone {}", zones.len() + 1), antenna)?);
    }
    let (frequencies, bands) = spectrum(check, beam, antenna)?;
    let built =
        Beam { name, feed: feed(check, typed, feeds)?, polarizations, frequencies, bands, zones };
    if !built.zones.iter().any(|zone| built.aims_at(zone)) {
        return Err(check.error(
            typed,
            "this beam has nowhere to point",
            "give it `direction_deg`, or a zone with `min_gain_dbi`",
        ));
    }
    Ok(built)
}

fn feed(
    check: Checker,
    beam: &Spanned<raw::Beam>,
    feeds: &[Option<String>],
) -> Result<usize, InputError> {
    let remedy = || {
        format!(
            "give `feed` the name of a feed: {}",
            feeds.iter().flatten().cloned().collect::<Vec<_>>().join(", ")
        )
    };
    match &beam.get_ref().feed {
        None if feeds.len() == 1 => Ok(0),
        None => Err(check.error(beam, "this beam does not say which feed it has", remedy())),
        Some(name) => feeds
            .iter()
            .position(|feed| feed.as_ref() == Some(name.get_ref()))
            .ok_or_else(|| check.error(name, "there is no feed of this name", remedy())),
    }
}

/// The beam's frequencies, with the ends of any stated bands among them, and its bands.
fn spectrum(
    check: Checker,
    beam: &raw::Beam,
    antenna: &Antenna,
) -> Result<(Vec<Frequency>, Vec<[Frequency; 2]>), InputError> {
    let mut frequencies = check.frequencies(&beam.frequencies_ghz, &*antenna.cell)?;
    let Some(typed) = &beam.bands_ghz else {
        return Ok((frequencies.clone(), Beam::implied_bands(&frequencies)));
    };
    let mut bands = Vec::new();
    for band in check.counted(typed, "bands_ghz", 0, MAX_BANDS)? {
        check.exactly::<_, 2>(band, "a band")?;
        let ends = check.frequencies(band, &*antenna.cell)?;
        bands.push([ends[0], ends[ends.len() - 1]]);
    }
    frequencies.extend(bands.as_flattened());
    Ok((Frequency::rising(frequencies), bands))
}

fn gain(check: Checker, value: &Option<Number>, key: &str) -> Result<Option<f64>, InputError> {
    check.optional(value, key, -100.0, 100.0)
}

fn pencil(check: Checker, typed: &List<Number>, antenna: &Antenna) -> Result<Region, InputError> {
    let [theta, phi] = check.tuple(typed, "direction_deg", [[-89.0, 89.0], [-360.0, 360.0]])?;
    let toward = Incidence::from_degrees(theta, phi);
    let local = antenna.beam_frame.local(Direction::new(toward.u, toward.v, toward.cos_theta()));
    if local.z <= 0.0 {
        return Err(check.error(
            typed,
            "this direction is behind the beam frame",
            "bring tilt_deg nearer to it",
        ));
    }
    Ok(Region::point([local.x, local.y]))
}

fn zone(
    check: Checker,
    typed: &Spanned<raw::Zone>,
    unnamed: String,
    antenna: &Antenna,
) -> Result<Zone, InputError> {
    let zone = typed.get_ref();
    let name = zone.name.as_ref().map_or(Ok(unnamed), |name| check.name(name))?;
    let axial_ratio =
        check.optional(&zone.max_axial_ratio_db, "max_axial_ratio_db", 0.001, 60.0)?;
    let purity = [gain(check, &zone.min_xpd_db, "min_xpd_db")?, axial_ratio.map(axial_ratio_db)];
    let limits = Limits {
        min_gain_dbi: gain(check, &zone.min_gain_dbi, "min_gain_dbi")?,
        max_gain_dbi: gain(check, &zone.max_gain_dbi, "max_gain_dbi")?,
        min_xpd_db: purity.into_iter().flatten().reduce(f64::max),
    };
    if let Some(ceiling) =
        zone.max_gain_dbi.as_ref().filter(|_| limits.max_gain_dbi < limits.min_gain_dbi)
    {
        return Err(check.error(
            ceiling,
            format!("zone \"{name}\" has its max_gain_dbi below its min_gain_dbi"),
            "exchange or correct them",
        ));
    }
    let in_front = |at: [f64; 2]| {
        Some(at).filter(|&[u, v]| {
            u.hypot(v) <= 1.0 + 1e-9 && antenna.beam_frame.direction(at).z >= -1e-9
        })
    };
    let outline = match (&zone.polygon_lonlat_deg, &zone.polygon_uv) {
        (Some(typed), None) => {
            let Some(satellite) = antenna.satellite else {
                let remedy =
                    "add [satellite] with longitude_deg and aim_lonlat_deg, or use polygon_uv";
                return Err(check.error(
                    typed,
                    "a zone in longitude and latitude needs an orbit",
                    remedy,
                ));
            };
            let mut corners = corners(check, typed, "polygon_lonlat_deg", LONLAT_DEG)?;
            // All that the satellite sees is within 180° of it, so no edge then jumps a meridian.
            corners.iter_mut().for_each(|[lon, _]| {
                *lon -= 360.0 * ((*lon - satellite.longitude_deg) / 360.0).round()
            });
            let fault = format!(
                "zone \"{name}\" goes beyond the horizon of the satellite at longitude {}°",
                satellite.longitude_deg
            );
            let remedy = "give [longitude, latitude], east and north positive, within 81° of the point below the satellite";
            trace(
                check,
                typed,
                &corners,
                STEP_DEG,
                |at| in_front(satellite.project(at)?),
                (&fault, remedy),
            )?
        }
        (None, Some(typed)) => {
            let corners = corners(check, typed, "polygon_uv", [[-1.0, 1.0]; 2])?;
            let fault = format!(
                "zone \"{name}\" goes beyond the horizon of the panel or of the beam frame"
            );
            trace(
                check,
                typed,
                &corners,
                STEP_UV,
                in_front,
                (&fault, "keep u² + v² within 1, and the zone in front of the panel"),
            )?
        }
        _ => {
            return Err(check.error(
                typed,
                "a zone needs exactly one of `polygon_lonlat_deg` and `polygon_uv`",
                "give one of them",
            ));
        }
    };
    Ok(Zone { name, region: Region::polygon(outline), limits })
}

fn corners(
    check: Checker,
    typed: &List<List<Number>>,
    key: &str,
    ranges: [[f64; 2]; 2],
) -> Result<Vec<[f64; 2]>, InputError> {
    check
        .counted(typed, key, 3, MAX_VERTICES)?
        .iter()
        .map(|corner| check.tuple(corner, key, ranges))
        .collect()
}

/// The closed outline in (u, v) of a simple polygon. `project` is `None` where it is not visible.
fn trace(
    check: Checker,
    typed: &List<List<Number>>,
    corners: &[[f64; 2]],
    step: f64,
    project: impl Fn([f64; 2]) -> Option<[f64; 2]>,
    (fault, remedy): (&str, &str),
) -> Result<Vec<[f64; 2]>, InputError> {
    let unseen = |corner: usize| check.error(&typed.get_ref()[corner], fault, remedy);
    if let Some(corner) = corners.iter().position(|&corner| project(corner).is_none()) {
        return Err(unseen(corner));
    }
    let polygon = Polygon::new(corners.to_vec().into(), Vec::new());
    if polygon.unsigned_area() <= 0.0 || !polygon.is_valid() {
        return Err(check.error(
            typed,
            "this polygon crosses itself or has no area",
            "list its corners in order around the outline",
        ));
    }
    let mut outline = Vec::new();
    for (i, (from, to)) in corners.iter().zip(corners.iter().cycle().skip(1)).enumerate() {
        let steps = ((to[0] - from[0]).hypot(to[1] - from[1]) / step).ceil() as usize;
        for share in linspace(0.0, 1.0, steps + 1).take(steps) {
            outline.push(
                project([0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis])))
                    .ok_or_else(|| unseen(i))?,
            );
        }
    }
    outline.push(outline[0]);
    Ok(outline)
}
