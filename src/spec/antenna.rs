//! `[aperture]`, `[feed]` and `[satellite]`.

use super::checks::{Checker, theta_refusal};
use super::{FORMAT_VERSION, LIMIT_MB, beams, raw};
use crate::antenna::{Antenna, Aperture, Feed, Frame, Illumination, Satellite};
use crate::cell::CellModel;
use crate::formats::{InputError, Text};
use crate::media::Lattice;
use std::path::Path;
use toml::Spanned;

const MAX_CELLS: i64 = 500_000;
const MAX_WAVELENGTHS_ACROSS: f64 = 500.0;
const MAX_FEEDS: usize = 64;
const MAX_COS_Q: f64 = 1000.0;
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
    let feeds =
        typed_feeds.iter().map(|typed| feed(check, typed, &aperture)).collect::<Result<_, _>>()?;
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
    let mut antenna = Antenna { cell, aperture, feeds, beam_frame, satellite, beams: Vec::new() };
    antenna.beams = beams::build(
        check,
        spec.beams.as_ref().ok_or_else(|| missing("[[beams]]"))?,
        &antenna,
        &names,
    )?;
    let [width, height] = antenna.aperture.size_mm();
    for channel in antenna.channels() {
        let across = width.max(height) / channel.source.frequency.wavelength_mm();
        if across > MAX_WAVELENGTHS_ACROSS {
            let cause = format!(
                "the aperture is {across:.0} wavelengths across at {}",
                channel.source.frequency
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
            antenna.channels().into_iter().find(|channel| channel.source.feed == index)
        else {
            return Err(check.error(
                typed,
                "no beam uses this feed",
                "name it in a beam's `feed`, or remove it",
            ));
        };
        let lit = Illumination::new(&antenna, channel);
        if lit.powers(&lit.fields).sum::<f64>() < LEAST_INTERCEPTED {
            let at = typed.get_ref().aim_mm.as_ref().unwrap_or(&typed.get_ref().position_mm);
            return Err(check.error(
                at,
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
    let [columns, rows] =
        check.exactly(&aperture.cells, "cells")?.each_ref().map(|count| *count.get_ref());
    if columns < 1 || rows < 1 || columns.saturating_mul(rows) > MAX_CELLS {
        let remedy = format!("give at least 1 each way, and at most {MAX_CELLS} in all");
        return Err(check.error(
            &aperture.cells,
            format!("the grid has {columns} by {rows} cells"),
            remedy,
        ));
    }
    Ok(Aperture::new(lattice, aperture.shape, [columns as usize, rows as usize]))
}

fn feed(
    check: Checker,
    typed: &Spanned<raw::Feed>,
    aperture: &Aperture,
) -> Result<Feed, InputError> {
    let feed = typed.get_ref();
    let position = check.tuple(&feed.position_mm, "position_mm", POSITIONS_MM)?;
    if position[2] <= 0.0 {
        let cause = format!("the feed is at z = {} mm, behind the panel or on it", position[2]);
        return Err(check.error(
            &feed.position_mm,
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
    let cos_q = match (&feed.cos_q, &feed.pattern) {
        (Some(q), None) => check.within(q, "cos_q", 0.0, MAX_COS_Q)?,
        (None, Some(file)) => described_feed(check, file)?,
        _ => {
            return Err(check.error(
                typed,
                "a feed needs exactly one of `cos_q` and `pattern`",
                "give one of them",
            ));
        }
    };
    let built = Feed::new(position, aim, cos_q);
    let steepest = aperture
        .sites
        .iter()
        .map(|site| built.incidence(site.centre_mm).theta_deg())
        .fold(0.0, f64::max);
    if let Some(cause) = theta_refusal(steepest) {
        return Err(check.error(
            &feed.position_mm,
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
            &feed.position_mm,
            cause,
            format!("give positions in mm, with z at least two periods ({nearest} mm)"),
        ));
    }
    // The feed is sampled at the cells' centres, so its beam must be wider than a cell.
    if position[2] < 0.6 * nearest * cos_q.sqrt() {
        let cause = format!(
            "with cos_q = {cos_q}, the feed's beam on the panel is no wider than a cell or two"
        );
        return Err(check.error(
            &feed.position_mm,
            cause,
            "move the feed further away, or lower cos_q",
        ));
    }
    Ok(built)
}

/// The exponent from a feed description, whose path is relative to the specification.
fn described_feed(check: Checker, file: &Spanned<String>) -> Result<f64, InputError> {
    let path = check.0.path.parent().unwrap_or(Path::new("")).join(file.get_ref());
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
        return Err(check.error(
            file,
            "this is not a feed description",
            "name a .toml file that gives `cos_q`",
        ));
    }
    let text = Text::read(&path, LIMIT_MB).map_err(|error| {
        check.error(file, error, "give the path relative to this specification")
    })?;
    let description: raw::FeedDescription = Checker(&text).parse_versioned(FORMAT_VERSION)?;
    Checker(&text).within(&description.cos_q, "cos_q", 0.0, MAX_COS_Q)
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
