//! One channel's far field and gain contours, as files for other programs.

use super::file_tag;
use super::view::{View, counts, nodes, sample, visible};
use crate::antenna::{Antenna, ChannelResult};
use crate::coverage::Satellite;
use crate::error::OutputError;
use crate::feed::Polarization;
use crate::formats::{
    Basis, Contour, Cuts, Footprint, cut_text, geojson_text, grd_text, gxt_text, write_bytes,
};
use crate::geometry::Direction;
use crate::math::{ZERO, distinct, extent};
use crate::radiation::{Gain, Pattern};
use geo::{BooleanOps, MapCoords, Polygon};
use std::path::Path;

/// The levels below the peak that the ITU asks contours for, in dB.
const BELOW_PEAK_DB: [f64; 5] = [2.0, 4.0, 6.0, 10.0, 20.0];

/// Writes the cuts, the grid in two forms, and for a satellite the contours in two.
pub fn write(
    folder: &Path,
    name: &str,
    antenna: &Antenna,
    result: &ChannelResult,
    pattern: &Pattern,
) -> Result<(), OutputError> {
    let (channel, view) = (result.channel, View::new(antenna, result.channel));
    let (frequency, tag) = (channel.carrier.frequency, file_tag(antenna, channel));
    let save = |stem: &str, extension: &str, text: String| {
        write_bytes(&folder.join(format!("{stem}-{tag}.{extension}")), text)
    };
    let fields = |direction: Option<Direction>| {
        direction.map_or([ZERO; 2], |direction| {
            let fields = pattern.fields(direction);
            [fields.co, fields.cross]
        })
    };
    let basis = if channel.polarization.is_circular() { Basis::Circular } else { Basis::Linear };
    let ordered = |[co, cross]: [_; 2]| match channel.polarization {
        Polarization::X | Polarization::Rhcp => [co, cross],
        Polarization::Y | Polarization::Lhcp => [cross, co],
    };

    let span = (view.centre[0].hypot(view.centre[1]) + 2.5 * view.reach)
        .min(1.0)
        .asin()
        .to_degrees()
        .ceil();
    let steps = [1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0]
        .into_iter()
        .find(|per_degree| per_degree * pattern.resolution.to_degrees() >= 8.0);
    let count = 2 * (span * steps.unwrap_or(100.0)) as usize + 1;
    let cuts = Cuts {
        frequency: Some(frequency),
        theta_deg: [-span, span],
        count,
        phi_deg: &[0.0, 45.0, 90.0, 135.0],
        basis,
    };
    let along = |theta: f64, phi: f64| {
        let (sin, cos) = phi.to_radians().sin_cos();
        ordered(fields(visible(antenna, [cos, sin].map(|part| part * theta.to_radians().sin()))))
    };
    save("farfield", "cut", cut_text(&cuts, along))?;

    let side = ((10.0 * view.reach / pattern.resolution) as usize).clamp(41, 401) | 1;
    let grid: Vec<_> = nodes(view.ranges, [side; 2])
        .map(|at| {
            (
                at,
                visible(antenna, at).map(|d| {
                    let fields = pattern.fields(d);
                    [fields.co, fields.cross]
                }),
            )
        })
        .collect();
    let values: Vec<_> = grid.iter().map(|node| ordered(node.1.unwrap_or([ZERO; 2]))).collect();
    save("farfield", "grd", grd_text(frequency, view.ranges, basis, &values))?;
    let mut table = String::from("u,v,co_dbi,cross_dbi,co_re,co_im,cross_re,cross_im");
    table += if antenna.satellite.is_some() { ",lon_deg,lat_deg\n" } else { "\n" };
    for ([u, v], [co, cross]) in grid.into_iter().filter_map(|(at, fields)| Some((at, fields?))) {
        let gain = Gain { co: co.norm_sqr(), cross: cross.norm_sqr() };
        table += &format!(
            "{u:.9},{v:.9},{:.4},{:.4},{:.7e},{:.7e},{:.7e},{:.7e}",
            gain.co_dbi(),
            gain.cross_dbi(),
            co.re,
            co.im,
            cross.re,
            cross.im
        );
        table += &match antenna.satellite.map(|satellite| satellite.ground([u, v])) {
            Some(Some([lon, lat])) => format!(",{:.5},{lat:.5}\n", crate::coverage::near(lon, 0.0)),
            Some(None) => ",,\n".into(),
            None => "\n".into(),
        };
    }
    save("farfield", "csv", table)?;

    let Some(satellite) = antenna.satellite else { return Ok(()) };
    let footprint = footprint(name, antenna, satellite, result, pattern);
    save("contours", "geojson", geojson_text(&footprint))?;
    save("contours", "gxt", gxt_text(&footprint))
}

/// The contours at the ITU's levels and at the beam's floors, as far as they are on the Earth.
fn footprint<'a>(
    name: &'a str,
    antenna: &'a Antenna,
    satellite: Satellite,
    result: &ChannelResult,
    pattern: &Pattern,
) -> Footprint<'a> {
    let (beam, peak_dbi) = (&antenna.beams[result.channel.beam], result.budget.peak_gain_dbi);
    // Just inside the edge, where a direction still tells one place from the next.
    let edge: Vec<[f64; 2]> = satellite
        .elevation_line(1.0)
        .into_iter()
        .step_by(4)
        .filter_map(|at| satellite.project(at))
        .collect();
    let ranges = [0, 1].map(|axis| extent(satellite.limb().iter().map(|at| at[axis])));
    let [gains, _] =
        sample(pattern, (ranges, counts(pattern, ranges, 20.0)), &|at| visible(antenna, at));
    let floors = distinct(beam.zones.iter().filter_map(|zone| zone.limits.min_gain_dbi))
        .into_iter()
        .take(10);
    let mut levels: Vec<f64> = BELOW_PEAK_DB
        .iter()
        .map(|below| ((peak_dbi - below) * 1e3).round() / 1e3)
        .chain(floors)
        .collect();
    levels.sort_by(|a, b| b.total_cmp(a));
    let earth = Polygon::new(edge.into(), Vec::new());
    let contour = |gain_dbi: f64| {
        let seen = gains.above(gain_dbi, ranges).intersection(&earth);
        let area = seen.map_coords(|at| satellite.ground([at.x, at.y]).unwrap_or_default().into());
        (!area.0.is_empty()).then_some(Contour { gain_dbi, area })
    };
    Footprint {
        names: [name, &beam.name],
        frequency_ghz: result.channel.carrier.frequency.ghz(),
        polarization: result.channel.polarization.to_string(),
        longitude_deg: satellite.longitude_deg,
        peak_dbi,
        peak_lonlat_deg: satellite.ground(result.budget.peak_uv),
        contours: levels.into_iter().filter_map(contour).collect(),
    }
}
