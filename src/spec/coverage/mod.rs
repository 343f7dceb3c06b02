//! `[[beams]]`: what the antenna must radiate, from which feed, and at which frequencies.

mod outlines;
mod places;
mod selection;
mod zones;

pub use zones::pointing_error_deg;

use super::checker::{ANY_ANGLE_DEG, Checker};
use super::raw;
use super::values::{Deg, List, Number, Spanned};
use crate::antenna::Antenna;
use crate::cell::CellModel;
use crate::coverage::{Beam, Limits, Region, Zone};
use crate::error::InputError;
use crate::feed::Polarization;
use crate::geometry::Direction;
use crate::math::distinct;
use crate::media::{Frequency, Incidence};
use std::ops::RangeInclusive;
use zones::LEVEL_DB;

/// The range of the angle from the panel's normal to a pencil beam, or to the beam frame's axis.
pub const OFF_NORMAL_DEG: RangeInclusive<f64> = -89.0..=89.0;
/// The most beams of one antenna.
const MAX_BEAMS: usize = 64;
/// The most bands that one beam may state.
const MAX_BANDS: usize = 16;
/// The most zones that one beam may list.
const MAX_ZONES: usize = 500;

/// What the beams need from the rest of the specification.
#[derive(Clone, Copy)]
pub struct BeamContext<'a> {
    /// The antenna so far, with its cell, its beam frame and its satellite.
    pub antenna: &'a Antenna,
    /// The name of each feed.
    pub feed_names: &'a [Option<String>],
    /// The angle by which a zone is widened, unless it has its own.
    pub pointing_error_deg: f64,
}

/// All the beams.
pub fn beams(
    check: Checker,
    list: &List<Spanned<raw::Beam>>,
    context: BeamContext,
) -> Result<Vec<Beam>, InputError> {
    let mut beams = Vec::new();
    for typed in check.counted(list, "beams", 1..=MAX_BEAMS)? {
        let name = match &typed.get_ref().name {
            Some(name) => check.name(name)?,
            None => format!("beam {}", beams.len() + 1),
        };
        beams.push(beam(check, typed, name, context)?);
    }
    Ok(beams)
}

fn beam(
    check: Checker,
    typed: &Spanned<raw::Beam>,
    name: String,
    context: BeamContext,
) -> Result<Beam, InputError> {
    let keys = typed.get_ref();
    let polarizations = match &keys.polarizations {
        Some(list) => {
            distinct(check.counted(list, "polarizations", 1..=4)?.iter().map(|word| word.value))
        }
        None => vec![Polarization::X, Polarization::Y],
    };

    let zones = all_zones(check, keys, &name, &polarizations, context)?;
    let Spectrum { frequencies, bands } = spectrum(check, keys, &*context.antenna.cell)?;
    let feed = feed_index(check, typed, context.feed_names)?;

    let beam = Beam { name, feed, polarizations, frequencies, bands, zones };
    if !beam.zones.iter().any(|zone| beam.aims_at(zone)) {
        let remedy = "give it `direction_deg`, or a zone with `min_gain_dbi`";
        return Err(check.error(typed, "this beam has nowhere to point", remedy));
    }
    Ok(beam)
}

/// The zones of a beam: that of its own direction if it has one, and then those that it lists.
fn all_zones(
    check: Checker,
    beam: &raw::Beam,
    name: &str,
    polarizations: &[Polarization],
    context: BeamContext,
) -> Result<Vec<Zone>, InputError> {
    let mut zones = Vec::new();
    if let Some(direction) = &beam.direction_deg {
        let min_gain_dbi = check.optional(&beam.min_gain_dbi, "min_gain_dbi", LEVEL_DB)?;
        let limits = Limits { min_gain_dbi, ..Limits::default() };
        let region = pencil_region(check, direction, context)?;
        zones.push(Zone { name: name.to_owned(), region, limits, entry: None });
    } else if let Some(floor) = &beam.min_gain_dbi {
        let cause = "a beam's own min_gain_dbi goes with `direction_deg`";
        return Err(check.error(floor, cause, "move it into a zone"));
    }

    if let Some(extra) = beam.zones.get(MAX_ZONES) {
        let remedy = format!("give at most {MAX_ZONES}");
        return Err(check.error(extra, "this beam has too many zones", remedy));
    }

    let is_circular = polarizations.iter().all(|polarization| polarization.is_circular());
    for (entry, typed) in beam.zones.iter().enumerate() {
        if !is_circular && let Some(ratio) = &typed.get_ref().max_axial_ratio_db {
            let cause = "an axial ratio is a limit for a circular beam";
            let remedy = "use min_xpd_db, or make the polarizations \"rhcp\" or \"lhcp\"";
            return Err(check.error(ratio, cause, remedy));
        }

        let default_name = format!("{name}, zone {}", zones.len() + 1);
        zones.extend(zones::build(check, typed, entry, default_name, polarizations, context)?);
    }
    Ok(zones)
}

/// The direction of a pencil beam as a region of the beam frame, widened by any pointing error.
fn pencil_region(
    check: Checker,
    typed: &List<Number<Deg>>,
    context: BeamContext,
) -> Result<Region, InputError> {
    let [theta_deg, phi_deg] =
        check.numbers(typed, "direction_deg", [OFF_NORMAL_DEG, ANY_ANGLE_DEG])?;
    let toward = Incidence::from_degrees(theta_deg, phi_deg);
    let in_panel_frame = Direction::new(toward.u, toward.v, toward.cos_theta());

    let in_beam_frame = context.antenna.beam_frame.local(in_panel_frame);
    if in_beam_frame.z <= 0.0 {
        let cause = "this direction is behind the beam frame";
        return Err(check.error(typed, cause, "bring tilt_deg nearer to it"));
    }

    let point = Region::point([in_beam_frame.x, in_beam_frame.y]);
    zones::widened(check, typed, point, context.pointing_error_deg, context.antenna)
}

/// Where in frequency a beam's limits hold.
struct Spectrum {
    /// Its frequencies, rising, with the ends of its bands among them.
    frequencies: Vec<Frequency>,
    /// The ends of each band, whether stated or implied by the frequencies.
    bands: Vec<[Frequency; 2]>,
}

fn spectrum(
    check: Checker,
    beam: &raw::Beam,
    cell: &dyn CellModel,
) -> Result<Spectrum, InputError> {
    let mut frequencies = check.frequencies(&beam.frequencies_ghz, cell)?;
    let Some(stated) = &beam.bands_ghz else {
        return Ok(Spectrum { bands: Beam::implied_bands(&frequencies), frequencies });
    };

    let mut bands = Vec::new();
    for band in check.counted(stated, "bands_ghz", 0..=MAX_BANDS)? {
        check.exactly::<_, 2>(band, "a band")?;

        // Two equal ends come back as one frequency.
        let ends = check.frequencies(band, cell)?;
        bands.push([ends[0], ends[ends.len() - 1]]);
    }

    frequencies.extend(bands.as_flattened());
    Ok(Spectrum { frequencies: Frequency::rising(frequencies), bands })
}

/// The index of a beam's feed among those with these `names`.
fn feed_index(
    check: Checker,
    beam: &Spanned<raw::Beam>,
    names: &[Option<String>],
) -> Result<usize, InputError> {
    let known: Vec<&str> = names.iter().flatten().map(String::as_str).collect();
    let remedy = format!("give `feed` the name of a feed: {}", known.join(", "));

    match &beam.get_ref().feed {
        None if names.len() == 1 => Ok(0),
        None => Err(check.error(beam, "this beam does not say which feed it has", remedy)),
        Some(typed) => names
            .iter()
            .position(|name| name.as_ref() == Some(typed.get_ref()))
            .ok_or_else(|| check.error(typed, "there is no feed of this name", remedy)),
    }
}
