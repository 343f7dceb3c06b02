//! One channel's far field and gain contours, as files for other programs.

use super::file_tag;
use super::grid::{bounds, nodes};
use super::view::{CUT_HALF_WIDTHS, GainGrids, View, node_counts, visible};
use crate::antenna::{Antenna, ChannelResult};
use crate::coverage::{Beam, Channel, Satellite, longitude_near};
use crate::error::OutputError;
use crate::feed::Polarization;
use crate::formats::{
    Basis, Contour, Cuts, Footprint, cut_text, geojson_text, grd_text, gxt_text, write_bytes,
};
use crate::math::{C64, ZERO, distinct};
use crate::radiation::{Gain, Pattern};
use geo::{BooleanOps, MapCoords, Polygon};
use std::path::Path;

const CUT_PLANES_DEG: [f64; 4] = [0.0, 45.0, 90.0, 135.0];
/// The densities that a cut may have, which put its samples on round angles.
const SAMPLES_PER_DEGREE: [f64; 6] = [1.0, 2.0, 5.0, 10.0, 20.0, 50.0];
const MAX_SAMPLES_PER_DEGREE: f64 = 100.0;

/// Samples in each λ/D. They trade the error of interpolating between them against time and the
/// size of the files.
const CUT_DENSITY: f64 = 8.0;
const GRID_DENSITY: f64 = 5.0;
const CONTOUR_DENSITY: f64 = 20.0;
/// The bounds on the nodes along a side of the grid.
const MIN_GRID_SIDE: usize = 41;
const MAX_GRID_SIDE: usize = 401;

/// The levels below the peak that the ITU asks contours for, in dB.
const BELOW_PEAK_DB: [f64; 5] = [2.0, 4.0, 6.0, 10.0, 20.0];
/// The most floors that have a contour. A list of stations may have a different one for each.
const MAX_FLOORS: usize = 10;
/// Contours stop where the satellite is this high. At the very edge of the Earth a direction no
/// longer tells one place from the next.
const LEAST_ELEVATION_DEG: f64 = 1.0;

/// Writes the cuts, the grid as .grd and .csv, and for a satellite the contours as .geojson and .gxt.
pub fn write(
    folder: &Path,
    design_name: &str,
    antenna: &Antenna,
    result: &ChannelResult,
    pattern: &Pattern,
) -> Result<(), OutputError> {
    let channel = result.channel;
    let tag = file_tag(antenna, channel);
    let save = |stem: &str, extension: &str, text: String| {
        write_bytes(&folder.join(format!("{stem}-{tag}.{extension}")), text)
    };

    let far_field = FarField { antenna, channel, pattern, view: View::new(antenna, channel) };
    save("farfield", "cut", far_field.cuts())?;

    let grid = far_field.sample_grid();
    save("farfield", "grd", far_field.grd(&grid))?;
    save("farfield", "csv", far_field.csv(&grid))?;

    if let Some(satellite) = antenna.satellite {
        let footprint = footprint(design_name, antenna, satellite, result, pattern);
        save("contours", "geojson", geojson_text(&footprint))?;
        save("contours", "gxt", gxt_text(&footprint))?;
    }
    Ok(())
}

/// One channel's pattern, and the part of it that is written.
struct FarField<'a> {
    antenna: &'a Antenna,
    channel: Channel,
    pattern: &'a Pattern,
    view: View,
}

/// The far field at one point of the beam frame.
struct Sample {
    uv: [f64; 2],
    /// `None` if the point is no direction in front of the panel.
    co_and_cross: Option<[C64; 2]>,
}

impl FarField<'_> {
    fn sample(&self, uv: [f64; 2]) -> Sample {
        let fields = visible(self.antenna, uv).map(|direction| self.pattern.fields(direction));
        Sample { uv, co_and_cross: fields.map(|fields| [fields.co, fields.cross]) }
    }

    fn basis(&self) -> Basis {
        if self.channel.polarization.is_circular() { Basis::Circular } else { Basis::Linear }
    }

    /// The field as TICRA's files order it: x or the right hand first, whichever is co-polar.
    fn components(&self, sample: &Sample) -> [C64; 2] {
        let [co, cross] = sample.co_and_cross.unwrap_or([ZERO; 2]);
        match self.channel.polarization {
            Polarization::X | Polarization::Rhcp => [co, cross],
            Polarization::Y | Polarization::Lhcp => [cross, co],
        }
    }

    /// Polar cuts through the axis of the beam frame, out to a whole degree beyond the view.
    fn cuts(&self) -> String {
        let [u, v] = self.view.centre;
        let last_sine = (u.hypot(v) + CUT_HALF_WIDTHS * self.view.half_width).min(1.0);
        let last_deg = last_sine.asin().to_degrees().ceil();

        let resolution_deg = self.pattern.resolution.to_degrees();
        let per_degree = SAMPLES_PER_DEGREE
            .into_iter()
            .find(|per_degree| per_degree * resolution_deg >= CUT_DENSITY)
            .unwrap_or(MAX_SAMPLES_PER_DEGREE);

        let cuts = Cuts {
            frequency: Some(self.channel.carrier.frequency),
            theta_deg: [-last_deg, last_deg],
            count: 2 * (last_deg * per_degree) as usize + 1,
            phi_deg: &CUT_PLANES_DEG,
            basis: self.basis(),
        };
        cut_text(&cuts, |theta_deg, phi_deg| {
            let sin_theta = theta_deg.to_radians().sin();
            let (sin_phi, cos_phi) = phi_deg.to_radians().sin_cos();
            self.components(&self.sample([cos_phi * sin_theta, sin_phi * sin_theta]))
        })
    }

    /// A square grid over the view. Its side is odd, so that it has a node in the middle.
    fn sample_grid(&self) -> Vec<Sample> {
        let wanted = 2.0 * GRID_DENSITY * self.view.half_width / self.pattern.resolution;
        let side = (wanted as usize).clamp(MIN_GRID_SIDE, MAX_GRID_SIDE) | 1;
        nodes(self.view.ranges, [side; 2]).map(|uv| self.sample(uv)).collect()
    }

    fn grd(&self, grid: &[Sample]) -> String {
        let values: Vec<[C64; 2]> = grid.iter().map(|sample| self.components(sample)).collect();
        grd_text(self.channel.carrier.frequency, self.view.ranges, self.basis(), &values)
    }

    /// A row for each node that has a direction, with its place on the ground if there is a satellite.
    fn csv(&self, grid: &[Sample]) -> String {
        let mut text = String::from("u,v,co_dbi,cross_dbi,co_re,co_im,cross_re,cross_im");
        if self.antenna.satellite.is_some() {
            text += ",lon_deg,lat_deg";
        }
        text += "\n";

        for &Sample { uv: [u, v], co_and_cross } in grid {
            let Some([co, cross]) = co_and_cross else { continue };
            let gain = Gain { co: co.norm_sqr(), cross: cross.norm_sqr() };
            text += &format!("{u:.9},{v:.9},{:.4},{:.4}", gain.co_dbi(), gain.cross_dbi());
            text += &format!(",{:.7e},{:.7e},{:.7e},{:.7e}", co.re, co.im, cross.re, cross.im);

            if let Some(satellite) = self.antenna.satellite {
                match satellite.ground([u, v]) {
                    Some([lon, lat]) => {
                        text += &format!(",{:.5},{lat:.5}", longitude_near(lon, 0.0))
                    }
                    None => text += ",,",
                }
            }
            text += "\n";
        }
        text
    }
}

/// The contours of co-polar gain, as far as they are on the Earth.
fn footprint<'a>(
    design_name: &'a str,
    antenna: &'a Antenna,
    satellite: Satellite,
    result: &ChannelResult,
    pattern: &Pattern,
) -> Footprint<'a> {
    let beam = &antenna.beams[result.channel.beam];
    let peak_dbi = result.budget.peak_gain_dbi;

    // Contours are traced and clipped in the beam frame, where the gain is smooth, and only then
    // projected onto the ground.
    let ranges = bounds(satellite.limb().iter().copied());
    let counts = node_counts(pattern, ranges, CONTOUR_DENSITY);
    let gains = GainGrids::sample(pattern, ranges, counts, |at| visible(antenna, at));
    let earth = earth_seen(satellite);

    let mut contours = Vec::new();
    for gain_dbi in contour_levels_dbi(beam, peak_dbi) {
        let seen = gains.co.above(gain_dbi, ranges).intersection(&earth);
        let area = seen.map_coords(|at| satellite.ground([at.x, at.y]).unwrap_or_default().into());
        if !area.0.is_empty() {
            contours.push(Contour { gain_dbi, area });
        }
    }

    Footprint {
        design: design_name,
        beam: &beam.name,
        frequency_ghz: result.channel.carrier.frequency.ghz(),
        polarization: result.channel.polarization.to_string(),
        longitude_deg: satellite.longitude_deg,
        peak_dbi,
        peak_lonlat_deg: satellite.ground(result.budget.peak_uv),
        contours,
    }
}

/// The Earth in the beam frame, out to [`LEAST_ELEVATION_DEG`]. That line is nearly a circle, and
/// every fourth point of it is enough.
fn earth_seen(satellite: Satellite) -> Polygon {
    let on_ground = satellite.elevation_line(LEAST_ELEVATION_DEG).into_iter().step_by(4);
    let edge: Vec<[f64; 2]> = on_ground.filter_map(|at| satellite.project(at)).collect();
    Polygon::new(edge.into(), Vec::new())
}

/// The ITU's levels, to a thousandth of a decibel, and the beam's floors. The highest comes first.
fn contour_levels_dbi(beam: &Beam, peak_dbi: f64) -> Vec<f64> {
    let mut levels = BELOW_PEAK_DB.map(|below| ((peak_dbi - below) * 1e3).round() / 1e3).to_vec();

    let floors = distinct(beam.zones.iter().filter_map(|zone| zone.limits.min_gain_dbi));
    levels.extend(floors.into_iter().take(MAX_FLOORS));

    levels.sort_by(|a, b| b.total_cmp(a));
    levels
}
