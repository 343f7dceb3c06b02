//! `[[beams]]`.

use super::checks::Checker;
use super::raw;
use super::values::{Deg, List, Number, Spanned};
use super::zones::{self, gain};
use crate::antenna::Antenna;
use crate::coverage::{Beam, Limits, Region, Zone};
use crate::error::InputError;
use crate::feed::Polarization;
use crate::geometry::Direction;
use crate::math::distinct;
use crate::media::{Frequency, Incidence};

const MAX_BEAMS: usize = 64;
const MAX_BANDS: usize = 16;
const MAX_ZONES: usize = 500;

pub fn build(
    check: Checker,
    list: &List<Spanned<raw::Beam>>,
    (antenna, error_deg): (&Antenna, f64),
    feeds: &[Option<String>],
) -> Result<Vec<Beam>, InputError> {
    let beams = check.counted(list, "beams", 1, MAX_BEAMS)?.iter().enumerate();
    beams.map(|(index, typed)| beam(check, typed, index, (antenna, error_deg), feeds)).collect()
}

fn beam(
    check: Checker,
    typed: &Spanned<raw::Beam>,
    index: usize,
    (antenna, error_deg): (&Antenna, f64),
    feeds: &[Option<String>],
) -> Result<Beam, InputError> {
    let beam = typed.get_ref();
    let name =
        beam.name.as_ref().map_or(Ok(format!("beam {}", index + 1)), |name| check.name(name))?;
    let mut polarizations = vec![Polarization::X, Polarization::Y];
    if let Some(list) = &beam.polarizations {
        polarizations =
            distinct(check.counted(list, "polarizations", 1, 4)?.iter().map(|word| word.0));
    }
    let mut zones = Vec::new();
    if let Some(direction) = &beam.direction_deg {
        let limits = Limits {
            min_gain_dbi: gain(check, &beam.min_gain_dbi, "min_gain_dbi")?,
            ..Limits::default()
        };
        let region = zones::widened(
            check,
            direction,
            pencil(check, direction, antenna)?,
            (antenna, error_deg),
        )?;
        zones.push(Zone { name: name.clone(), region, limits, entry: None });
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
    for (entry, typed) in beam.zones.iter().enumerate() {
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
        let unnamed = format!("{name}, zone {}", zones.len() + 1);
        zones.extend(zones::build(check, (entry, typed), unnamed, (antenna, error_deg))?);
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

fn pencil(
    check: Checker,
    typed: &List<Number<Deg>>,
    antenna: &Antenna,
) -> Result<Region, InputError> {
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
