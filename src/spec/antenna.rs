//! `[aperture]`, `[feed]` and `[satellite]`.

use super::checks::{Checker, theta_refusal};
use super::feed::{Described, FADED};
use super::values::{Count, Spanned};
use super::{beams, raw, zones};
use crate::antenna::Antenna;
use crate::cell::CellModel;
use crate::coverage::Satellite;
use crate::error::InputError;
use crate::feed::{PointFeed, Radiation, Source};
use crate::geometry::Frame;
use crate::math::extent;
use crate::media::{Frequency, Lattice};
use crate::panel::Aperture;

const MAX_CELLS: i64 = 500_000;
const MAX_WAVELENGTHS_ACROSS: f64 = 500.0;
const MAX_FEEDS: usize = 64;
const POSITIONS_MM: [[f64; 2]; 3] = [[-1e7, 1e7]; 3];
/// A feed that puts less of its power than this on the panel is aimed by mistake.
const LEAST_INTERCEPTED: f64 = 1e-6;
/// The ranges of longitude and latitude.
pub const LONLAT_DEG: [[f64; 2]; 2] = [[-360.0, 360.0], [-90.0, 90.0]];

pub fn build(
    check: Checker,
    spec: &raw::Specification,
    cell: Box<dyn CellModel>,
) -> Result<Antenna, InputError> {
    let missing = |table: &str| {
        let remedy = "an antenna needs [aperture], [feed] and [[beams]]; `reflectarray init` writes an example";
        InputError::new(check.0.path.display(), format!("there is no {table}"), remedy)
    };
    let typed_aperture = spec.aperture.as_ref().ok_or_else(|| missing("[aperture]"))?;
    let aperture = aperture(check, typed_aperture, cell.lattice())?;
    let typed_feeds = match (&spec.feed, &spec.feeds) {
        (Some(one), None) => std::slice::from_ref(one),
        (None, Some(several)) => check.counted(several, "feeds", 1, MAX_FEEDS)?,
        (Some(one), Some(_)) => {
            return Err(check.error(
                one,
                "there are both [feed] and [[feeds]]",
                "move this one into [[feeds]]",
            ));
        }
        (None, None) => return Err(missing("[feed]")),
    };
    let mut names = Vec::new();
    for typed in typed_feeds {
        let name = typed.get_ref().name.as_ref().map(|name| check.name(name)).transpose()?;
        if typed_feeds.len() > 1 && (name.is_none() || names.contains(&name)) {
            return Err(check.error(
                typed,
                "each of several feeds needs a name of its own",
                "give it `name`, and each beam `feed`",
            ));
        }
        names.push(name);
    }
    let tilt_deg = spec
        .satellite
        .as_ref()
        .map_or(Ok(None), |s| check.optional(&s.get_ref().tilt_deg, "tilt_deg", -89.0, 89.0))?;
    let satellite = spec.satellite.as_ref().map_or(Ok(None), |typed| satellite(check, typed))?;
    let beam_frame = Frame::tilted(tilt_deg.unwrap_or(0.0));
    let mut antenna =
        Antenna { cell, aperture, feeds: Vec::new(), beam_frame, satellite, beams: Vec::new() };
    let error_deg = spec
        .satellite
        .as_ref()
        .map_or(Ok(None), |s| zones::pointing_error(check, &s.get_ref().pointing_error_deg))?;
    antenna.beams = beams::build(
        check,
        spec.beams.as_ref().ok_or_else(|| missing("[[beams]]"))?,
        (&antenna, error_deg.unwrap_or(0.0)),
        &names,
    )?;
    let [width, height] = antenna.aperture.size_mm();
    for channel in antenna.channels() {
        let across = width.max(height) / channel.carrier.frequency.wavelength_mm();
        if across > MAX_WAVELENGTHS_ACROSS {
            let cause = format!(
                "the aperture is {across:.0} wavelengths across at {}",
                channel.carrier.frequency
            );
            return Err(check.error(
                &typed_aperture.cells,
                cause,
                format!("keep it within {MAX_WAVELENGTHS_ACROSS}"),
            ));
        }
    }
    for (index, typed) in typed_feeds.iter().enumerate() {
        let Some(channel) =
            antenna.channels().into_iter().find(|channel| channel.carrier.feed == index)
        else {
            return Err(check.error(
                typed,
                "no beam uses this feed",
                "name it in a beam's `feed`, or remove it",
            ));
        };
        antenna.feeds.push(Box::new(feed(check, typed, &antenna, index)?));
        let lit = antenna.illumination(channel);
        if lit.power() < LEAST_INTERCEPTED {
            let at = typed.get_ref().aim_mm.as_ref().or(typed.get_ref().position_mm.as_ref());
            return Err(check.0.error(
                at.map_or(typed.span(), Spanned::span),
                "almost none of the feed's power meets the panel",
                "aim the feed at the panel, and give positions in mm",
            ));
        }
    }
    Ok(antenna)
}

fn aperture(
    check: Checker,
    aperture: &raw::Aperture,
    lattice: Lattice,
) -> Result<Aperture, InputError> {
    let [columns, rows] = check.exactly(&aperture.cells, "cells")?.each_ref().map(Count::value);
    if columns < 1 || rows < 1 || columns.saturating_mul(rows) > MAX_CELLS {
        let remedy = format!("give at least 1 each way, and at most {MAX_CELLS} in all");
        return Err(check.error(
            &aperture.cells,
            format!("the grid has {columns} by {rows} cells"),
            remedy,
        ));
    }
    Ok(Aperture::new(lattice, aperture.shape.0, [columns as usize, rows as usize]))
}

fn feed(
    check: Checker,
    typed: &Spanned<raw::Feed>,
    antenna: &Antenna,
    index: usize,
) -> Result<PointFeed, InputError> {
    let (feed, aperture) = (typed.get_ref(), &antenna.aperture);
    let unplaced = || {
        check.error(
            typed,
            "missing key `position_mm`",
            "give the [x, y, z] of the feed's phase centre",
        )
    };
    let place = feed.position_mm.as_ref().ok_or_else(unplaced)?;
    let position = check.tuple(place, "position_mm", POSITIONS_MM)?;
    if position[2] <= 0.0 {
        let cause = format!("the feed is at z = {} mm, behind the panel or on it", position[2]);
        return Err(check.error(
            place,
            cause,
            "the panel's face is z = 0 and looks toward +z: give a positive z",
        ));
    }
    let aim = feed
        .aim_mm
        .as_ref()
        .map_or(Ok([0.0; 3]), |aim| check.tuple(aim, "aim_mm", POSITIONS_MM))?;
    if let Some(typed) = feed.aim_mm.as_ref().filter(|_| position[2] - aim[2] < 1e-6 * position[2])
    {
        return Err(check.error(
            typed,
            "the feed does not point toward the panel",
            "aim it at a point of the panel, with z = 0",
        ));
    }
    let own = antenna.beams.iter().filter(|beam| beam.feed == index);
    let frequencies = Frequency::rising(own.flat_map(|beam| beam.swept_frequencies()));
    let Described { radiation, lines } =
        super::feed::build(check, (feed, typed.span()), &frequencies)?;
    let cosine = match radiation {
        Radiation::Cosine(q) => Some(q),
        Radiation::Sampled(_) => None,
    };
    check.1.describe_feed(index, lines, cosine);
    let (cos_q, built) = (radiation.sharpness(), PointFeed::new(position, aim, radiation));
    let steepest =
        aperture.sites.iter().map(|site| site.incidence(&built).theta_deg()).fold(0.0, f64::max);
    if let Some(cause) = theta_refusal(steepest) {
        return Err(check.error(
            place,
            format!("the feed's wave grazes the panel: {cause}"),
            "raise the feed",
        ));
    }
    // A cell that sees a curved wavefront is outside the model, and would gather power without limit.
    let nearest = 2.0 * aperture.lattice.period_mm[0].max(aperture.lattice.period_mm[1]);
    if position[2] < nearest {
        let cause = format!(
            "the feed is {} mm above the panel, too near for a cell to see a plane wave",
            position[2]
        );
        return Err(check.error(
            place,
            cause,
            format!("give positions in mm, with z at least two periods ({nearest} mm)"),
        ));
    }
    // The feed is sampled at the cells' centres, so its beam must be wider than a cell.
    if position[2] < 0.6 * nearest * cos_q.sqrt() {
        let cause = format!(
            "as narrow as cos_q = {cos_q:.1}, the feed's beam on the panel is no wider than a cell or two"
        );
        return Err(check.error(
            place,
            cause,
            "move the feed further away, or use a less directive one",
        ));
    }
    check_pattern(check, typed, &built, antenna, index)?;
    Ok(built)
}

/// Checks that a sampled pattern suits the panel and the beams that it serves.
fn check_pattern(
    check: Checker,
    typed: &Spanned<raw::Feed>,
    feed: &PointFeed,
    antenna: &Antenna,
    index: usize,
) -> Result<(), InputError> {
    let Radiation::Sampled(sampled) = &feed.radiation else { return Ok(()) };
    let centres = || antenna.aperture.sites.iter().map(|site| site.position_mm);
    if let Some(facts) = sampled.facts.iter().find(|facts| facts.edge > FADED)
        && !centres().all(|at| sampled.covers(feed.bearing(at)))
    {
        let widest = centres().map(|at| feed.bearing(at).z).fold(1.0, f64::min).acos().to_degrees();
        let cause = format!(
            "the feed's pattern ends at θ = {:.1}°, and the panel reaches {widest:.1}°",
            facts.reach_deg
        );
        return Err(check.error(typed, cause, "export the pattern over a wider angle"));
    }
    let channels: Vec<_> =
        antenna.channels().into_iter().filter(|channel| channel.carrier.feed == index).collect();
    let (own, frequency) = (sampled.polarization.0, channels[channels.len() / 2].carrier.frequency);
    let [least, most] =
        extent(centres().map(|at| feed.distance_mm(at) - feed.path_mm(at, frequency)));
    let degrees = ((most - least) * frequency.wavenumber()).to_degrees();
    if degrees > 45.0 {
        check.warn(format!(
            "the phase of feed {} turns by {degrees:.0}° across the panel, so position_mm places the origin of its file, and not its phase centre. If that is not meant, give phase_centre_mm or fit_phase_centre = true",
            index + 1
        ));
    }
    if own.is_circular()
        && channels.iter().any(|channel| {
            antenna.as_off_a_plate(channel.polarization).of_feed() != own.co_and_cross()[0]
        })
    {
        check.warn(format!(
            "the pattern of feed {} is {own}, which {}. Its mirror image serves wherever a beam needs that one",
            index + 1, if antenna.cell.rotates() { "turned elements keep, so they cannot give the other hand" } else { "reflects into the other hand" }
        ));
    }
    Ok(())
}

fn satellite(
    check: Checker,
    typed: &Spanned<raw::Satellite>,
) -> Result<Option<Satellite>, InputError> {
    match (
        check.optional(&typed.get_ref().longitude_deg, "longitude_deg", -360.0, 360.0)?,
        &typed.get_ref().aim_lonlat_deg,
    ) {
        (None, None) => Ok(None),
        (Some(longitude), Some(aim)) => {
            let beyond = || {
                check.error(
                    aim,
                    "the aim point is beyond the satellite's horizon",
                    "give [longitude, latitude], east and north positive",
                )
            };
            Satellite::new(longitude, check.tuple(aim, "aim_lonlat_deg", LONLAT_DEG)?)
                .map(Some)
                .ok_or_else(beyond)
        }
        _ => Err(check.error(
            typed,
            "an orbit needs both `longitude_deg` and `aim_lonlat_deg`",
            "give both, or only `tilt_deg`",
        )),
    }
}
