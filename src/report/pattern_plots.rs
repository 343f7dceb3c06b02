//! Plots of one channel's far field.

use super::canvas::{Key, save};
use super::lines::{Lines, Series};
use super::map::{Fill, Grid, Map, Overlay, Scale};
use super::view::{View, coasts, coasts_seen, counts, nodes, sample, visible};
use super::{caption, file_tag};
use crate::antenna::{Antenna, ChannelResult};
use crate::coverage::{Satellite, near};
use crate::error::OutputError;
use crate::formats::WORLD_CREDIT;
use crate::geometry::{Direction, Frame};
use crate::math::{extent, linspace};
use crate::radiation::{Gain, Pattern, Window};
use plotters::style::RGBColor;
use std::path::Path;

const FLOOR_COLOUR: RGBColor = RGBColor(228, 26, 28);
const CEILING_COLOUR: RGBColor = RGBColor(255, 127, 255);
const LAND_COLOUR: RGBColor = RGBColor(200, 200, 215);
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

/// One channel's pattern, and where its plots go.
pub struct Plots<'a> {
    /// The folder.
    pub folder: &'a Path,
    /// The antenna.
    pub antenna: &'a Antenna,
    /// The channel's result.
    pub result: &'a ChannelResult,
    /// Its pattern over the front half space.
    pub pattern: &'a Pattern,
}

impl Plots<'_> {
    /// The maps around the zones, on the ground and of the whole half space, and the cuts.
    pub fn draw(&self) -> Result<(), OutputError> {
        let Self { antenna, pattern, .. } = *self;
        let view = View::new(antenna, self.result.channel);
        self.around_zones(&view)?;
        antenna.satellite.iter().try_for_each(|satellite| self.on_ground(satellite, &view))?;

        let ranges = Window::VISIBLE.0;
        let in_front =
            |at: [f64; 2]| (at[0].hypot(at[1]) <= 1.0).then(|| Frame::PANEL.direction(at));
        let [co, _] = sample(pattern, (ranges, counts(pattern, ranges, 4.0)), &in_front);
        let labels = ["u in the panel's frame", "v in the panel's frame"];
        let overlays = self.masks(&|at| Some(pattern.frame().direction(at).xy().into()));
        self.map(
            ["visible", "Front half space"],
            labels,
            ranges,
            (self.gain_scale(50.0), &co),
            overlays,
        )?;

        let labels = ["Angle from the centre of the coverage (°)", "Gain (dBi)"];
        let figure = Lines::new(
            self.title("Principal cuts"),
            labels,
            cuts(pattern, view.centre, view.reach),
        );
        save(&figure.above(self.peak() - 60.0), self.folder, &self.stem("cuts"))
    }

    fn peak(&self) -> f64 {
        self.result.budget.peak_gain_dbi.ceil()
    }

    fn title(&self, what: &str) -> String {
        format!("{what}: {}", caption(self.antenna, self.result.channel))
    }

    fn stem(&self, kind: &str) -> String {
        format!("{kind}-{}", file_tag(self.antenna, self.result.channel))
    }

    fn gain_scale(&self, range_db: f64) -> Scale {
        Scale::new("Co-polar gain (dBi)", [self.peak() - range_db, self.peak()], colorous::VIRIDIS)
    }

    fn map(
        &self,
        [kind, what]: [&str; 2],
        labels: [&str; 2],
        ranges: [[f64; 2]; 2],
        (scale, grid): (Scale, &Grid),
        overlays: Vec<Overlay>,
    ) -> Result<(), OutputError> {
        let (labels, fill) = (labels.map(String::from), Fill::Field(Box::new(|at| grid.at(at))));
        save(
            &Map { to_scale: true, title: self.title(what), labels, ranges, scale, fill, overlays },
            self.folder,
            &self.stem(kind),
        )
    }

    fn around_zones(&self, view: &View) -> Result<(), OutputError> {
        let (antenna, pattern, mut ranges) = (self.antenna, self.pattern, view.ranges);
        let mut labels = ["u in the beam frame", "v in the beam frame"];
        if antenna.satellite.is_some() {
            // As the satellite sees the Earth, with east on the right.
            ranges[0].reverse();
            labels =
                ["u in the beam frame (west positive)", "v in the beam frame (north positive)"];
        }
        let [co, cross] =
            sample(pattern, (ranges, counts(pattern, ranges, 14.0)), &|at| visible(antenna, at));
        let land = coasts_seen(antenna.satellite, ranges);
        let over = |lines: Vec<Overlay>| {
            let land = antenna
                .satellite
                .map(|_| overlay(WORLD_CREDIT.into(), LAND_COLOUR, 1, false, land.clone()));
            land.into_iter().chain(lines).chain(self.masks(&Some)).collect()
        };
        self.map(
            ["gain", "Gain"],
            labels,
            ranges,
            (self.gain_scale(30.0), &co),
            over(self.contours(&co, ranges)),
        )?;
        let top = extent(cross.values.iter().copied())[1].max(self.peak() - 100.0).ceil();
        let scale = Scale::new("Cross-polar gain (dBi)", [top - 30.0, top], colorous::CIVIDIS);
        self.map(
            ["crosspolar", "Cross-polar gain"],
            labels,
            ranges,
            (scale, &cross),
            over(Vec::new()),
        )
    }

    /// The same view in longitude and latitude, unless it misses the Earth.
    fn on_ground(&self, satellite: &Satellite, view: &View) -> Result<(), OutputError> {
        let Self { antenna, pattern, .. } = *self;
        let inner = view.centre.map(|middle| {
            [-1.0, 1.0].map(|side| middle + side * (view.reach - 1.2 * pattern.resolution))
        });
        let seen: Vec<[f64; 2]> =
            nodes(inner, [200; 2]).filter_map(|at| satellite.ground(at)).collect();
        if seen.len() < 100 {
            return Ok(());
        }
        let ranges = [0, 1].map(|axis| extent(seen.iter().map(|at| at[axis])));
        let [co, _] =
            sample(pattern, (ranges, [600; 2]), &|at| visible(antenna, satellite.project(at)?));
        let land = coasts(ranges, &|[lon, lat]| Some([near(lon, satellite.longitude_deg), lat]));
        let land = overlay(WORLD_CREDIT.into(), LAND_COLOUR, 1, false, land);
        let zones = self.masks(&|at| satellite.ground(at)).into_iter().skip(1);
        let overlays = [land].into_iter().chain(self.contours(&co, ranges)).chain(zones).collect();
        let labels = ["Longitude (° east)", "Latitude (° north)"];
        self.map(
            ["ground", "Gain on the ground"],
            labels,
            ranges,
            (self.gain_scale(30.0), &co),
            overlays,
        )
    }

    /// Lines every 3 dB, and at the two lowest floors.
    fn contours(&self, co: &Grid, ranges: [[f64; 2]; 2]) -> Vec<Overlay> {
        let levels = (1..=5).map(|step| (self.peak() / 3.0).ceil() * 3.0 - 3.0 * f64::from(step));
        let steps = levels.flat_map(|level| co.contours(level, ranges)).collect();
        let zones = &self.antenna.beams[self.result.channel.beam].zones;
        let mut floors: Vec<f64> =
            zones.iter().filter_map(|zone| zone.limits.min_gain_dbi).collect();
        floors.sort_by(f64::total_cmp);
        floors.dedup();
        let floor = |(i, &floor): (usize, &f64)| {
            overlay(format!("{floor} dBi"), RGBColor(0, 0, 0), 2, i > 0, co.contours(floor, ranges))
        };
        let steps = overlay("every 3 dB".into(), RGBColor(60, 60, 60), 1, false, steps);
        [steps].into_iter().chain(floors.iter().take(2).enumerate().map(floor)).collect()
    }

    /// The Earth's edge and then the zones' outlines, moved from the beam frame by `place`.
    fn masks(&self, place: &dyn Fn([f64; 2]) -> Option<[f64; 2]>) -> Vec<Overlay> {
        let placed = |paths: &[Vec<[f64; 2]>]| {
            let points: Vec<Vec<_>> =
                paths.iter().map(|path| path.iter().map(|&at| place(at)).collect()).collect();
            let runs = points.iter().flat_map(|path| path.split(Option::is_none));
            runs.map(|run| run.iter().flatten().copied().collect()).collect()
        };
        let limb = self.antenna.satellite.map(|satellite| {
            overlay("Earth's edge".into(), GREY, 2, true, placed(&[satellite.limb()]))
        });
        let zones = self.antenna.beams[self.result.channel.beam].zones.iter().map(|zone| {
            let floor = zone.limits.min_gain_dbi.map(|floor| format!(" ≥ {floor} dBi"));
            let ceiling = zone.limits.max_gain_dbi.map(|ceiling| format!(" ≤ {ceiling} dBi"));
            let only_ceiling = floor.is_none() && ceiling.is_some();
            let label = format!(
                "{}{}{}",
                zone.name,
                floor.unwrap_or_default(),
                ceiling.unwrap_or_default()
            );
            overlay(
                label,
                if only_ceiling { CEILING_COLOUR } else { FLOOR_COLOUR },
                3,
                only_ceiling,
                placed(&zone.region.paths),
            )
        });
        limb.into_iter().chain(zones).collect()
    }
}

/// Great circles through `centre`, toward +u and toward +v.
fn cuts(pattern: &Pattern, centre: [f64; 2], reach: f64) -> Vec<Series> {
    let (middle, span) =
        (pattern.frame().direction(centre), (2.5 * reach).min(std::f64::consts::FRAC_PI_2));
    let count = ((24.0 * span / pattern.resolution) as usize).clamp(400, 4000);
    let mut series = Vec::new();
    for (axis, toward) in pattern.frame().ludwig3(middle).into_iter().enumerate() {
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
