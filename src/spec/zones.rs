//! `[[beams.zones]]`.

use super::antenna::LONLAT_DEG;
use super::checks::Checker;
use super::places::{self, MAX_VERTICES, NO_ORBIT, STEP_UV, is_simple};
use super::raw;
use super::values::{Db, Deg, List, Number, Spanned};
use crate::antenna::Antenna;
use crate::coverage::{Limits, Region, STEP_DEG, Zone, near, traced};
use crate::error::InputError;
use crate::feed::axial_ratio_db;

const MAX_POINTING_ERROR_DEG: f64 = 20.0;

/// A level that may be left out.
pub fn gain(
    check: Checker,
    value: &Option<Number<Db>>,
    key: &str,
) -> Result<Option<f64>, InputError> {
    check.optional(value, key, -100.0, 100.0)
}

/// A pointing error that may be left out.
pub fn pointing_error(
    check: Checker,
    value: &Option<Number<Deg>>,
) -> Result<Option<f64>, InputError> {
    check.optional(value, "pointing_error_deg", 0.0, MAX_POINTING_ERROR_DEG)
}

fn in_front(antenna: &Antenna, at: [f64; 2]) -> bool {
    at[0].hypot(at[1]) <= 1.0 + 1e-9 && antenna.beam_frame.direction(at).z >= -1e-9
}

/// A region widened by a pointing error, if it then lies in front of the panel.
pub fn widened<T>(
    check: Checker,
    typed: &Spanned<T>,
    region: Region,
    (antenna, error_deg): (&Antenna, f64),
) -> Result<Region, InputError> {
    // Far below any real error, the margin would be lost in the rounding of the outline.
    let region =
        if error_deg > 0.0 { region.widened(error_deg.max(1e-4).to_radians()) } else { region };
    if region.paths.is_empty() || !region.corners().all(|at| in_front(antenna, at)) {
        let cause = "with any pointing error, this goes beyond the horizon of the panel or of the beam frame";
        return Err(check.error(typed, cause, "keep it in front of the panel, and check tilt_deg"));
    }
    Ok(region)
}

fn limits(check: Checker, zone: &raw::Zone) -> Result<Limits, InputError> {
    let axial_ratio =
        check.optional(&zone.max_axial_ratio_db, "max_axial_ratio_db", 0.001, 60.0)?;
    let purity = [gain(check, &zone.min_xpd_db, "min_xpd_db")?, axial_ratio.map(axial_ratio_db)];
    Ok(Limits {
        min_gain_dbi: gain(check, &zone.min_gain_dbi, "min_gain_dbi")?,
        max_gain_dbi: gain(check, &zone.max_gain_dbi, "max_gain_dbi")?,
        min_xpd_db: purity.into_iter().flatten().reduce(f64::max),
    })
}

/// The zone that is listed as number `entry`, or one for each gain if its file gives gains.
pub fn build(
    check: Checker,
    (entry, typed): (usize, &Spanned<raw::Zone>),
    unnamed: String,
    (antenna, error_deg): (&Antenna, f64),
) -> Result<Vec<Zone>, InputError> {
    let zone = typed.get_ref();
    let picked = zone.country.as_ref().or(zone.select.as_ref()).and_then(|names| {
        match &names.get_ref().0[..] {
            [(None, names)] => Some(names.join(", "))
                .filter(|name| name.len() < 100 && !name.contains(char::is_control)),
            _ => None,
        }
    });
    let name = zone.name.as_ref().map_or(Ok(picked.unwrap_or(unnamed)), |name| check.name(name))?;
    let own = limits(check, zone)?;
    let named = zone.file.as_ref().map(Spanned::span).xor(zone.country.as_ref().map(Spanned::span));
    let has_map = zone.file.is_some() || zone.country.is_some();
    let for_maps = [
        zone.select.is_some(),
        zone.points.is_some(),
        zone.goals.is_some(),
        zone.within_lonlat_deg.is_some(),
        zone.min_elevation_deg.is_some(),
    ];
    if !has_map && for_maps.contains(&true) {
        let remedy = "remove select, points, goals, within_lonlat_deg and min_elevation_deg";
        return Err(check.error(
            typed,
            "this zone has a key that goes with `file` or `country`",
            remedy,
        ));
    }
    let places = match (&zone.polygon_lonlat_deg, &zone.polygon_uv, named) {
        (Some(corners), None, _) if !has_map => {
            vec![(on_ground(check, corners, &name, antenna)?, [None; 2])]
        }
        (None, Some(typed), _) if !has_map => {
            let corners = corners(check, typed, "polygon_uv", [[-1.0, 1.0]; 2])?;
            let fault = format!(
                "zone \"{name}\" goes beyond the horizon of the panel or of the beam frame"
            );
            let remedy = "keep u² + v² within 1, and the zone in front of the panel";
            let project = |at| in_front(antenna, at).then_some(at);
            vec![(trace(check, typed, &corners, STEP_UV, project, (&fault, remedy))?, [None; 2])]
        }
        (None, None, Some(span)) => places::build(check, (zone, span), antenna.satellite)?,
        _ => {
            let cause = "a zone needs exactly one of `polygon_lonlat_deg`, `polygon_uv`, `file` and `country`";
            return Err(check.error(typed, cause, "give one of them"));
        }
    };
    let error_deg = pointing_error(check, &zone.pointing_error_deg)?.unwrap_or(error_deg);
    let several = places.len() > 1;
    let built = |(n, (region, [floor, ceiling])): (usize, places::Place)| {
        let name = if several { format!("{name} {}", n + 1) } else { name.clone() };
        let limits = Limits {
            min_gain_dbi: own.min_gain_dbi.into_iter().chain(floor).reduce(f64::max),
            max_gain_dbi: own.max_gain_dbi.into_iter().chain(ceiling).reduce(f64::min),
            ..own
        };
        let in_range = floor.iter().chain(&ceiling).all(|level| level.abs() <= 100.0);
        if !in_range || limits.max_gain_dbi.is_some() && limits.max_gain_dbi < limits.min_gain_dbi {
            let span = zone.max_gain_dbi.as_ref().map_or(typed.span(), Spanned::span);
            let cause = format!(
                "zone \"{name}\" has its max_gain_dbi below its min_gain_dbi, or one beyond ±100"
            );
            return Err(check.0.error(span, cause, "exchange or correct them"));
        }
        Ok(Zone {
            name,
            region: widened(check, typed, region, (antenna, error_deg))?,
            limits,
            entry: Some(entry),
        })
    };
    places.into_iter().enumerate().map(built).collect()
}

fn on_ground(
    check: Checker,
    typed: &List<List<Number<Deg>>>,
    name: &str,
    antenna: &Antenna,
) -> Result<Region, InputError> {
    let satellite = antenna.satellite.ok_or_else(|| check.error(typed, NO_ORBIT.0, NO_ORBIT.1))?;
    let mut corners = corners(check, typed, "polygon_lonlat_deg", LONLAT_DEG)?;
    // All that the satellite sees is within 180° of it, so no edge then jumps a meridian.
    corners.iter_mut().for_each(|[lon, _]| *lon = near(*lon, satellite.longitude_deg));
    let fault = format!(
        "zone \"{name}\" goes beyond the horizon of the satellite at longitude {}°",
        satellite.longitude_deg
    );
    let remedy = "give [longitude, latitude], east and north positive, within 81° of the point below the satellite";
    let project = |at| satellite.project(at).filter(|&at| in_front(antenna, at));
    trace(check, typed, &corners, STEP_DEG, project, (&fault, remedy))
}

fn corners<U>(
    check: Checker,
    typed: &List<List<Number<U>>>,
    key: &str,
    ranges: [[f64; 2]; 2],
) -> Result<Vec<[f64; 2]>, InputError> {
    check
        .counted(typed, key, 3, MAX_VERTICES)?
        .iter()
        .map(|corner| check.tuple(corner, key, ranges))
        .collect()
}

/// The inside of a simple polygon, in (u, v). `project` is `None` where it is not visible.
fn trace<T>(
    check: Checker,
    typed: &List<Spanned<T>>,
    corners: &[[f64; 2]],
    step: f64,
    project: impl Fn([f64; 2]) -> Option<[f64; 2]>,
    (fault, remedy): (&str, &str),
) -> Result<Region, InputError> {
    if let Some(corner) = corners.iter().position(|&corner| project(corner).is_none()) {
        return Err(check.error(&typed.get_ref()[corner], fault, remedy));
    }
    if !is_simple(corners) {
        let remedy = "list its corners in order around the outline";
        return Err(check.error(typed, "this polygon crosses itself or has no area", remedy));
    }
    let outline: Option<Vec<_>> = traced(corners, step).into_iter().map(project).collect();
    outline.map(Region::polygon).ok_or_else(|| check.error(typed, fault, remedy))
}
