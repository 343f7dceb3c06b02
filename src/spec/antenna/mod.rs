//! Assembles the antenna from its cell, `[aperture]`, `[satellite]`, beams and feeds.
//!
//! The order matters. The beams need the beam frame, and a feed's pattern is computed at the
//! frequencies of the beams that it serves, so the feeds come last.

mod feeds;

use super::checker::{ANY_ANGLE_DEG, Checker, LONLAT_DEG};
use super::coverage::{self, BeamContext, OFF_NORMAL_DEG};
use super::raw;
use super::values::{Count, Spanned};
use crate::antenna::Antenna;
use crate::cell::CellModel;
use crate::coverage::Satellite;
use crate::error::InputError;
use crate::geometry::Frame;
use crate::media::Lattice;
use crate::panel::Aperture;

/// The most cells in the grid.
const MAX_CELLS: i64 = 500_000;
/// The widest aperture. The number of directions that resolve its pattern grows with its square.
const MAX_WAVELENGTHS_ACROSS: f64 = 500.0;

/// The antenna that is made of `cell`.
pub fn build(
    check: Checker,
    spec: &raw::Specification,
    cell: Box<dyn CellModel>,
) -> Result<Antenna, InputError> {
    let typed_aperture = spec.aperture.as_ref().ok_or_else(|| missing(check, "[aperture]"))?;
    let aperture = aperture(check, typed_aperture, cell.lattice())?;
    let typed_feeds = feeds::listed(check, spec)?;
    let feed_names = feeds::names(check, typed_feeds)?;
    let pointing = match &spec.satellite {
        Some(typed) => pointing(check, typed)?,
        None => Pointing::default(),
    };

    let mut antenna = Antenna {
        cell,
        aperture,
        feeds: Vec::new(),
        beam_frame: Frame::tilted(pointing.tilt_deg),
        satellite: pointing.satellite,
        beams: Vec::new(),
    };

    let typed_beams = spec.beams.as_ref().ok_or_else(|| missing(check, "[[beams]]"))?;
    let context = BeamContext {
        antenna: &antenna,
        feed_names: &feed_names,
        pointing_error_deg: pointing.error_deg,
    };
    antenna.beams = coverage::beams(check, typed_beams, context)?;
    check_electrical_size(check, typed_aperture, &antenna)?;

    for typed in typed_feeds {
        feeds::add(check, typed, &mut antenna)?;
    }
    Ok(antenna)
}

/// The error that a `table` which every antenna needs is not there.
fn missing(check: Checker, table: &str) -> InputError {
    check.file_error(
        format!("there is no {table}"),
        "an antenna needs [aperture], [feed] and [[beams]]; `reflectarray init` writes an example",
    )
}

fn aperture(
    check: Checker,
    typed: &raw::Aperture,
    lattice: Lattice,
) -> Result<Aperture, InputError> {
    let [columns, rows] = check.exactly(&typed.cells, "cells")?.each_ref().map(Count::value);
    if columns < 1 || rows < 1 || columns.saturating_mul(rows) > MAX_CELLS {
        let cause = format!("the grid has {columns} by {rows} cells");
        let remedy = format!("give at least 1 each way, and at most {MAX_CELLS} in all");
        return Err(check.error(&typed.cells, cause, remedy));
    }

    Ok(Aperture::new(lattice, typed.shape.value, [columns as usize, rows as usize]))
}

/// Refuses an aperture that is too many wavelengths across at any frequency of its beams.
fn check_electrical_size(
    check: Checker,
    typed: &raw::Aperture,
    antenna: &Antenna,
) -> Result<(), InputError> {
    let [width_mm, height_mm] = antenna.aperture.size_mm();

    for channel in antenna.channels() {
        let frequency = channel.carrier.frequency;
        let wavelengths = width_mm.max(height_mm) / frequency.wavelength_mm();
        if wavelengths > MAX_WAVELENGTHS_ACROSS {
            let cause =
                format!("the aperture is {wavelengths:.0} wavelengths across at {frequency}");
            let remedy = format!("keep it within {MAX_WAVELENGTHS_ACROSS}");
            return Err(check.error(&typed.cells, cause, remedy));
        }
    }
    Ok(())
}

/// What `[satellite]` says of where the antenna points, and how surely.
#[derive(Default)]
struct Pointing {
    /// The beam frame's lean from the panel's normal, toward +x.
    tilt_deg: f64,
    /// The place in orbit, which only zones on the ground need.
    satellite: Option<Satellite>,
    /// The angle by which a zone is widened, unless it has its own.
    error_deg: f64,
}

fn pointing(check: Checker, typed: &Spanned<raw::Satellite>) -> Result<Pointing, InputError> {
    let keys = typed.get_ref();

    Ok(Pointing {
        tilt_deg: check.optional(&keys.tilt_deg, "tilt_deg", OFF_NORMAL_DEG)?.unwrap_or(0.0),
        satellite: orbit(check, typed)?,
        error_deg: coverage::pointing_error_deg(check, &keys.pointing_error_deg)?.unwrap_or(0.0),
    })
}

fn orbit(check: Checker, typed: &Spanned<raw::Satellite>) -> Result<Option<Satellite>, InputError> {
    let keys = typed.get_ref();
    let longitude_deg = check.optional(&keys.longitude_deg, "longitude_deg", ANY_ANGLE_DEG)?;

    match (longitude_deg, &keys.aim_lonlat_deg) {
        (None, None) => Ok(None),
        (Some(longitude_deg), Some(aim)) => {
            let aim_deg = check.numbers(aim, "aim_lonlat_deg", LONLAT_DEG)?;
            let Some(satellite) = Satellite::new(longitude_deg, aim_deg) else {
                let cause = "the aim point is beyond the satellite's horizon";
                let remedy = "give [longitude, latitude], east and north positive";
                return Err(check.error(aim, cause, remedy));
            };
            Ok(Some(satellite))
        }
        _ => {
            let cause = "an orbit needs both `longitude_deg` and `aim_lonlat_deg`";
            Err(check.error(typed, cause, "give both, or only `tilt_deg`"))
        }
    }
}
