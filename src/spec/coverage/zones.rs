//! `[[beams.zones]]`: gives each region its name, its limits and its margin for pointing error.

use super::BeamContext;
use super::outlines::{self, is_in_front};
use super::places::{self, Place};
use crate::antenna::Antenna;
use crate::coverage::{Limits, Region, Zone};
use crate::error::InputError;
use crate::feed::Polarization;
use crate::feed::axial_ratio_db;
use crate::spec::checker::Checker;
use crate::spec::raw;
use crate::spec::values::{Criterion, Deg, Number, Spanned, span_of};
use std::ops::RangeInclusive;

/// The range of a limit on gain or on cross-polar discrimination.
pub const LEVEL_DB: RangeInclusive<f64> = -100.0..=100.0;
/// The greatest pointing error.
const MAX_POINTING_ERROR_DEG: f64 = 20.0;
/// A smaller pointing error is raised to this, or its margin would be lost in the rounding of the
/// outline. It is far below any real error.
const LEAST_POINTING_ERROR_DEG: f64 = 1e-4;
/// A zone is named after the features that it selects only if that takes fewer bytes than this.
const SELECTED_NAME_BYTES: usize = 100;

/// A pointing error, if it is given.
pub fn pointing_error_deg(
    check: Checker,
    typed: &Option<Number<Deg>>,
) -> Result<Option<f64>, InputError> {
    check.optional(typed, "pointing_error_deg", 0.0..=MAX_POINTING_ERROR_DEG)
}

/// The zone that its beam lists at the index `entry`. If its file asks for different gains in
/// different places, there is a numbered zone for each gain.
pub fn build(
    check: Checker,
    typed: &Spanned<raw::Zone>,
    entry: usize,
    default_name: String,
    polarizations: &[Polarization],
    context: BeamContext,
) -> Result<Vec<Zone>, InputError> {
    let keys = typed.get_ref();
    let name = match &keys.name {
        Some(name) => check.name(name)?,
        None => selected_names(keys).unwrap_or(default_name),
    };
    let own_limits = limits(check, keys)?;
    let places = places(check, typed, &name, context.antenna, polarizations)?;
    let own_error_deg = pointing_error_deg(check, &keys.pointing_error_deg)?;
    let error_deg = own_error_deg.unwrap_or(context.pointing_error_deg);

    let is_numbered = places.len() > 1;
    let mut zones = Vec::new();
    for place in places {
        let name = if is_numbered { format!("{name} {}", zones.len() + 1) } else { name.clone() };
        let Some(limits) = combined_limits(own_limits, &place) else {
            let span = span_of(&keys.max_gain_dbi).unwrap_or(typed.span());
            let cause = format!(
                "zone \"{name}\" has its max_gain_dbi below its min_gain_dbi, or one beyond ±100"
            );
            return Err(check.error_at(span, cause, "exchange or correct them"));
        };

        let region = widened(check, typed, place.region, error_deg, context.antenna)?;
        zones.push(Zone { name, region, limits, entry: Some(entry) });
    }
    Ok(zones)
}

/// The bare names in a zone's `country` or `select`, if they are fit to name the zone.
fn selected_names(zone: &raw::Zone) -> Option<String> {
    let selection = zone.country.as_ref().or(zone.select.as_ref())?.get_ref();
    let [Criterion { property: None, values }] = &selection.criteria[..] else { return None };

    let name = values.join(", ");
    (name.len() < SELECTED_NAME_BYTES && !name.contains(char::is_control)).then_some(name)
}

/// The limits that a zone's own keys give.
fn limits(check: Checker, zone: &raw::Zone) -> Result<Limits, InputError> {
    let axial_ratio =
        check.optional(&zone.max_axial_ratio_db, "max_axial_ratio_db", 0.001..=60.0)?;
    let stated_xpd_db = check.optional(&zone.min_xpd_db, "min_xpd_db", LEVEL_DB)?;

    // The map from XPD to axial ratio is its own inverse.
    let implied_xpd_db = axial_ratio.map(axial_ratio_db);
    Ok(Limits {
        min_gain_dbi: check.optional(&zone.min_gain_dbi, "min_gain_dbi", LEVEL_DB)?,
        max_gain_dbi: check.optional(&zone.max_gain_dbi, "max_gain_dbi", LEVEL_DB)?,
        min_xpd_db: stated_xpd_db.into_iter().chain(implied_xpd_db).reduce(f64::max),
    })
}

/// The stricter of a zone's `own` limits and those that its file gives a place. It is `None` if the
/// file's are out of range, or if the ceiling comes out below the floor.
fn combined_limits(own: Limits, place: &Place) -> Option<Limits> {
    let mut from_file = place.min_gain_dbi.iter().chain(&place.max_gain_dbi);
    if !from_file.all(|level| LEVEL_DB.contains(level)) {
        return None;
    }

    let min_gain_dbi = own.min_gain_dbi.into_iter().chain(place.min_gain_dbi).reduce(f64::max);
    let max_gain_dbi = own.max_gain_dbi.into_iter().chain(place.max_gain_dbi).reduce(f64::min);
    match (min_gain_dbi, max_gain_dbi) {
        (Some(floor), Some(ceiling)) if ceiling < floor => None,
        _ => Some(Limits { min_gain_dbi, max_gain_dbi, ..own }),
    }
}

/// Where a zone is, from whichever of the four keys for that it has.
fn places(
    check: Checker,
    typed: &Spanned<raw::Zone>,
    name: &str,
    antenna: &Antenna,
    polarizations: &[Polarization],
) -> Result<Vec<Place>, InputError> {
    let zone = typed.get_ref();
    let has_key_for_maps = zone.select.is_some()
        || zone.points.is_some()
        || zone.goals.is_some()
        || zone.within_lonlat_deg.is_some()
        || zone.min_elevation_deg.is_some();
    if has_key_for_maps && zone.file.is_none() && zone.country.is_none() {
        let cause = "this zone has a key that goes with `file` or `country`";
        let remedy = "remove select, points, goals, within_lonlat_deg and min_elevation_deg";
        return Err(check.error(typed, cause, remedy));
    }

    let file = span_of(&zone.file);
    let country = span_of(&zone.country);
    let region = match (&zone.polygon_lonlat_deg, &zone.polygon_uv, file, country) {
        (Some(corners), None, None, None) => outlines::on_ground(check, corners, name, antenna)?,
        (None, Some(corners), None, None) => outlines::in_uv(check, corners, name, antenna)?,
        (None, None, Some(span), None) | (None, None, None, Some(span)) => {
            return places::build(check, zone, span, antenna.satellite, polarizations);
        }
        _ => {
            let cause = "a zone needs exactly one of `polygon_lonlat_deg`, `polygon_uv`, `file` \
                         and `country`";
            return Err(check.error(typed, cause, "give one of them"));
        }
    };
    Ok(vec![Place { region, min_gain_dbi: None, max_gain_dbi: None }])
}

/// A region widened by a pointing error. It is refused unless it then lies in front of the panel.
pub fn widened<T>(
    check: Checker,
    typed: &Spanned<T>,
    mut region: Region,
    error_deg: f64,
    antenna: &Antenna,
) -> Result<Region, InputError> {
    if error_deg > 0.0 {
        region = region.widened(error_deg.max(LEAST_POINTING_ERROR_DEG).to_radians());
    }

    if region.paths.is_empty() || !region.corners().all(|uv| is_in_front(antenna, uv)) {
        let cause = "with any pointing error, this goes beyond the horizon of the panel or of the \
                     beam frame";
        return Err(check.error(typed, cause, "keep it in front of the panel, and check tilt_deg"));
    }
    Ok(region)
}
