//! Plots of one channel's far field.

use super::canvas::{Key, save};
use super::lines::{Lines, Series};
use super::map::{Fill, Grid, Map, Overlay, Scale};
use super::{caption, file_tag};
use crate::antenna::{Antenna, ChannelResult, Direction, Frame, Gain, Pattern, Window};
use crate::formats::OutputError;
use crate::math::{extent, linspace};
use plotters::style::RGBColor;
use std::path::Path;

const FLOOR_COLOUR: RGBColor = RGBColor(228, 26, 28);
const CEILING_COLOUR: RGBColor = RGBColor(255, 127, 255);
const GREY: RGBColor = RGBColor(170, 170, 170);

fn overlay(
    label: String,
    colour: RGBColor,
    width: u32,
    dashed: bool,
    paths: Vec<Vec<[f64; 2]>>,
) -> Overlay {
    Overlay { key: Key { label, colour, dashed }, width, paths }
}

/// Co- and cross-polar gain in dBi over a rectangle of (u, v) in `frame`.
fn sample(
    pattern: &Pattern,
    frame: &Frame,
    ranges: [[f64; 2]; 2],
    per_resolution: f64,
) -> [Grid; 2] {
    let counts = ranges.map(|[from, to]| {
        (((to - from).abs() / pattern.resolution * per_resolution) as usize).clamp(240, 900)
    });
    let along = |axis: usize| linspace(ranges[axis][0], ranges[axis][1], counts[axis]);
    let gain = |at: [f64; 2]| {
        let direction = Some(frame.direction(at))
            .filter(|direction| at[0].hypot(at[1]) <= 1.0 && direction.z >= 0.0);
        direction.map(|direction| pattern.gain(direction))
    };
    let gains: Vec<Option<Gain>> =
        along(1).flat_map(|v| along(0).map(move |u| [u, v])).map(gain).collect();
    [Gain::co_dbi, Gain::cross_dbi].map(|level| Grid {
        counts,
        values: gains.iter().map(|gain| gain.map_or(f64::NAN, level)).collect(),
    })
}

/// The gain and cross-polar maps around the zones, the map of the whole half space, and the cuts.
pub fn draw(folder: &Path, antenna: &Antenna, result: &ChannelResult) -> Result<(), OutputError> {
    let pattern = Pattern::new(antenna, result.channel, &result.reflected, Window::VISIBLE);
    let (beam, tag) = (&antenna.beams[result.channel.beam], file_tag(antenna, result.channel));
    let title = |what: &str| format!("{what}: {}", caption(antenna, result.channel));
    let aimed = || {
        beam.zones.iter().filter(|zone| beam.aims_at(zone)).flat_map(|zone| &zone.region.outline)
    };
    let bounds = [0, 1].map(|axis| extent(aimed().map(|at| at[axis])));
    let centre = bounds.map(|[low, high]| (low + high) / 2.0);
    let reach = bounds.iter().map(|[low, high]| 0.6 * (high - low)).fold(0.0, f64::max)
        + 2.5 * pattern.resolution;
    let mut ranges = centre.map(|middle| [(middle - reach).max(-1.0), (middle + reach).min(1.0)]);
    let mut labels = ["u in the beam frame", "v in the beam frame"].map(String::from);
    if antenna.satellite.is_some() {
        // As the satellite sees the Earth, with east on the right.
        ranges[0].reverse();
        labels = ["u in the beam frame (west positive)", "v in the beam frame (north positive)"]
            .map(String::from);
    }
    let [co, cross] = sample(&pattern, &pattern.frame, ranges, 14.0);
    let peak = result.budget.peak_gain_dbi.ceil();
    let masks = || masks(antenna, result, |at| at);
    let contour_levels = (1..=5).map(|step| (peak / 3.0).ceil() * 3.0 - 3.0 * f64::from(step));
    let mut overlays = vec![overlay(
        "every 3 dB".into(),
        RGBColor(60, 60, 60),
        1,
        false,
        contour_levels.flat_map(|level| co.contours(level, ranges)).collect(),
    )];
    let mut floors: Vec<f64> =
        beam.zones.iter().filter_map(|zone| zone.limits.min_gain_dbi).collect();
    floors.sort_by(f64::total_cmp);
    floors.dedup();
    for (i, &floor) in floors.iter().take(2).enumerate() {
        overlays.push(overlay(
            format!("{floor} dBi"),
            RGBColor(0, 0, 0),
            2,
            i > 0,
            co.contours(floor, ranges),
        ));
    }
    overlays.extend(masks());
    let gain_scale = |range_db: f64| {
        Scale::new("Co-polar gain (dBi)", [peak - range_db, peak], colorous::VIRIDIS)
    };
    let fill = Fill::Field(Box::new(|at| co.at(at)));
    let map = Map {
        title: title("Gain"),
        labels: labels.clone(),
        ranges,
        scale: gain_scale(30.0),
        fill,
        overlays,
    };
    save(&map, folder, &format!("gain-{tag}"))?;

    let top = extent(cross.values.iter().copied())[1].max(peak - 100.0).ceil();
    let scale = Scale::new("Cross-polar gain (dBi)", [top - 30.0, top], colorous::CIVIDIS);
    let map = Map {
        title: title("Cross-polar gain"),
        labels,
        ranges,
        scale,
        fill: Fill::Field(Box::new(|at| cross.at(at))),
        overlays: masks(),
    };
    save(&map, folder, &format!("crosspolar-{tag}"))?;

    let ranges = Window::VISIBLE.0;
    let [co, _] = sample(&pattern, &Frame::tilted(0.0), ranges, 4.0);
    let overlays = self::masks(antenna, result, |at| pattern.frame.direction(at).xy().into());
    let labels = ["u in the panel's frame", "v in the panel's frame"].map(String::from);
    let map = Map {
        title: title("Front half space"),
        labels,
        ranges,
        scale: gain_scale(50.0),
        fill: Fill::Field(Box::new(|at| co.at(at))),
        overlays,
    };
    save(&map, folder, &format!("visible-{tag}"))?;

    let figure = Lines::new(
        title("Principal cuts"),
        ["Angle from the centre of the coverage (°)", "Gain (dBi)"],
        cuts(&pattern, centre, reach),
    );
    save(&figure.above(peak - 60.0), folder, &format!("cuts-{tag}"))
}

/// The zones' outlines and the Earth's edge, moved from the beam frame by `place`.
fn masks(
    antenna: &Antenna,
    result: &ChannelResult,
    place: impl Fn([f64; 2]) -> [f64; 2],
) -> Vec<Overlay> {
    let path = |points: &[[f64; 2]]| vec![points.iter().map(|&at| place(at)).collect()];
    let limb = antenna
        .satellite
        .map(|satellite| overlay("Earth's edge".into(), GREY, 2, true, path(&satellite.limb())));
    let zones = antenna.beams[result.channel.beam].zones.iter().map(|zone| {
        let floor = zone.limits.min_gain_dbi.map(|floor| format!(" ≥ {floor} dBi"));
        let ceiling = zone.limits.max_gain_dbi.map(|ceiling| format!(" ≤ {ceiling} dBi"));
        let only_ceiling = floor.is_none() && ceiling.is_some();
        let label =
            format!("{}{}{}", zone.name, floor.unwrap_or_default(), ceiling.unwrap_or_default());
        overlay(
            label,
            if only_ceiling { CEILING_COLOUR } else { FLOOR_COLOUR },
            3,
            only_ceiling,
            path(&zone.region.outline),
        )
    });
    limb.into_iter().chain(zones).collect()
}

/// Great circles through `centre`, toward +u and toward +v.
fn cuts(pattern: &Pattern, centre: [f64; 2], reach: f64) -> Vec<Series> {
    let (middle, span) =
        (pattern.frame.direction(centre), (2.5 * reach).min(std::f64::consts::FRAC_PI_2));
    let count = ((24.0 * span / pattern.resolution) as usize).clamp(400, 4000);
    let mut series = Vec::new();
    for (axis, toward) in pattern.frame.ludwig3(middle).into_iter().enumerate() {
        let directions = linspace(-span, span, count)
            .map(|angle| (angle, middle * angle.cos() + toward * angle.sin()));
        let visible = directions.filter(|(_, direction): &(f64, Direction)| direction.z >= 0.0);
        let gains: Vec<(f64, Gain)> = visible
            .map(|(angle, direction)| (angle.to_degrees(), pattern.gain(direction)))
            .collect();
        for (kind, level) in
            [("co-polar", Gain::co_dbi as fn(Gain) -> f64), ("cross-polar", Gain::cross_dbi)]
        {
            let points = gains.iter().map(|&(angle, gain)| (angle, level(gain))).collect();
            series.push(
                Series::solid(&format!("along {}, {kind}", ["u", "v"][axis]), axis, points)
                    .dashed(kind != "co-polar"),
            );
        }
    }
    series
}
