//! Plots of one channel's far field. Each shows the model that decides, with the other drawn over it where
//! that can be read.

use super::canvas::save;
use super::grid::{Grid, Polyline, Ranges, bounds, nodes};
use super::lines::{Lines, Series, palette};
use super::map::{Fill, Map, Overlay, Scale};
use super::pen::{Key, LineStyle};
use super::view::{
    CUT_HALF_WIDTHS, GainGrids, View, coasts, coasts_seen, node_counts, placed_runs, visible,
};
use super::{Modelled, caption, file_tag};
use crate::antenna::{Antenna, ChannelResult};
use crate::coverage::{Channel, Satellite, Zone, longitude_near};
use crate::error::OutputError;
use crate::formats::WORLD_CREDIT;
use crate::geometry::Direction;
use crate::math::{extent, linspace};
use crate::panel::Model;
use crate::radiation::{Gain, Pattern, Window};
use plotters::style::{BLACK, RGBColor};
use std::f64::consts::FRAC_PI_2;
use std::path::Path;

const FLOOR_COLOUR: RGBColor = RGBColor(228, 26, 28);
const CEILING_COLOUR: RGBColor = RGBColor(255, 127, 255);
const LAND_COLOUR: RGBColor = RGBColor(200, 200, 215);
const LIMB_COLOUR: RGBColor = RGBColor(170, 170, 170);
const CONTOUR_COLOUR: RGBColor = RGBColor(60, 60, 60);
const OTHER_MODEL_COLOUR: RGBColor = RGBColor(0, 70, 255);
/// The places in the palette of the cuts along u and v, and of the paler ones of the other model.
const CUT_COLOURS: [usize; 2] = [0, 1];
const OTHER_CUT_COLOURS: [usize; 2] = [5, 4];

/// The labels of a map of the front half space.
pub const PANEL_AXES: [&str; 2] = ["u in the panel's frame", "v in the panel's frame"];

/// How far below the peak each kind of plot reaches.
const COVERAGE_RANGE_DB: f64 = 30.0;
const HALF_SPACE_RANGE_DB: f64 = 50.0;
const CUT_RANGE_DB: f64 = 60.0;
/// The top of the cross-polar scale is no farther below the peak, even if there is no such field.
const MAX_XPD_DB: f64 = 100.0;
const CONTOUR_STEP_DB: f64 = 3.0;
const CONTOUR_STEPS: u32 = 5;

/// Samples in each λ/D, which trade smooth lines against time.
const COVERAGE_DENSITY: f64 = 14.0;
const OTHER_CONTOUR_DENSITY: f64 = 8.0;
const HALF_SPACE_DENSITY: f64 = 4.0;
const CUT_DENSITY: f64 = 12.0;
/// The bounds on the samples of a cut.
const MIN_CUT_SAMPLES: usize = 400;
const MAX_CUT_SAMPLES: usize = 4000;

/// The map on the ground leaves out this many λ/D at each edge of the view.
const GROUND_INSET_RESOLUTIONS: f64 = 1.2;
/// Its extent is found from a grid with this side, of which so many nodes must meet the Earth.
const GROUND_SEARCH_SIDE: usize = 200;
const MIN_NODES_ON_GROUND: usize = 100;
/// The nodes along a side of that map.
const GROUND_MAP_SIDE: usize = 600;

/// One channel's far field on one model.
pub struct ModelPattern<'a> {
    /// The model.
    pub model: Model,
    /// The channel's result on it.
    result: &'a ChannelResult,
    /// Its pattern over the front half space.
    pub pattern: Pattern,
    /// Samples of that, in the panel's frame.
    pub half_space: GainGrids,
}

impl<'a> ModelPattern<'a> {
    /// For the channel of an analysis that has this index.
    pub(super) fn new(antenna: &Antenna, modelled: Modelled<'a>, index: usize) -> Self {
        let result = &modelled.analysis.channels[index];
        let pattern = antenna.pattern(result.channel, &result.field, Window::VISIBLE);

        let counts = node_counts(&pattern, Window::VISIBLE.0, HALF_SPACE_DENSITY);
        let half_space = GainGrids::over_half_space(&pattern, counts);
        Self { model: modelled.model, result, pattern, half_space }
    }
}

/// One channel's patterns, and where their plots go.
pub struct PatternPlots<'a> {
    /// The folder.
    pub folder: &'a Path,
    /// The antenna.
    pub antenna: &'a Antenna,
    /// The pattern of the model that decides.
    pub shown: &'a ModelPattern<'a>,
    /// That of the other, if it was solved.
    pub other: Option<&'a ModelPattern<'a>>,
}

/// What sets one map of gain apart from the others.
struct GainMap<'a> {
    /// The start of its files' names.
    kind: &'a str,
    /// The start of its title.
    subject: &'a str,
    labels: [&'a str; 2],
    ranges: Ranges,
    gains: &'a Grid,
    scale: Scale,
    overlays: Vec<Overlay>,
}

impl PatternPlots<'_> {
    /// The maps around the zones, on the ground and of the whole half space, and the cuts.
    pub fn draw(&self) -> Result<(), OutputError> {
        let view = View::new(self.antenna, self.shown.result.channel);

        self.draw_around_zones(&view)?;
        if let Some(satellite) = self.antenna.satellite {
            self.draw_on_ground(satellite, &view)?;
        }
        self.draw_half_space()?;
        self.draw_cuts(&view)
    }

    /// The co- and cross-polar gain in the beam frame.
    fn draw_around_zones(&self, view: &View) -> Result<(), OutputError> {
        let Self { antenna, shown: ModelPattern { pattern, .. }, .. } = *self;
        let mut ranges = view.ranges;
        let mut labels = ["u in the beam frame", "v in the beam frame"];
        if antenna.satellite.is_some() {
            // As the satellite sees the Earth, with east on the right.
            ranges[0].reverse();
            labels =
                ["u in the beam frame (west positive)", "v in the beam frame (north positive)"];
        }

        let counts = node_counts(pattern, ranges, COVERAGE_DENSITY);
        let direction = |at| visible(antenna, at);
        let gains = GainGrids::sample(pattern, ranges, counts, direction);
        let mut contours = self.contours(&gains.co, ranges);
        contours.extend(self.other_contours(view, ranges, direction));

        let coasts = antenna.satellite.map(|satellite| coasts_seen(satellite, ranges));
        let with_land_and_zones = |contours: Vec<Overlay>| {
            let land = coasts.clone().map(land_overlay);
            let outlines = limb_and_zones(antenna, self.shown.result.channel, Some);
            land.into_iter().chain(contours).chain(outlines).collect()
        };

        self.save_map(GainMap {
            kind: "gain",
            subject: "Gain",
            labels,
            ranges,
            gains: &gains.co,
            scale: self.co_polar_scale(COVERAGE_RANGE_DB),
            overlays: with_land_and_zones(contours),
        })?;
        self.save_map(GainMap {
            kind: "crosspolar",
            subject: "Cross-polar gain",
            labels,
            ranges,
            gains: &gains.cross,
            scale: self.cross_polar_scale(&gains.cross),
            overlays: with_land_and_zones(Vec::new()),
        })
    }

    /// The same view in longitude and latitude, unless it misses the Earth.
    fn draw_on_ground(&self, satellite: Satellite, view: &View) -> Result<(), OutputError> {
        let Self { antenna, shown: ModelPattern { pattern, .. }, .. } = *self;
        let half_width = view.half_width - GROUND_INSET_RESOLUTIONS * pattern.resolution;
        let inner = view.centre.map(|middle| [middle - half_width, middle + half_width]);
        let seen: Vec<[f64; 2]> =
            nodes(inner, [GROUND_SEARCH_SIDE; 2]).filter_map(|at| satellite.ground(at)).collect();
        if seen.len() < MIN_NODES_ON_GROUND {
            return Ok(());
        }

        let ranges = bounds(seen.iter().copied());
        let direction = |lonlat| visible(antenna, satellite.project(lonlat)?);
        let gains = GainGrids::sample(pattern, ranges, [GROUND_MAP_SIDE; 2], direction);

        // Longitudes are taken near the satellite's, so that a map may cross the 180th meridian.
        let land =
            coasts(ranges, |[lon, lat]| Some([longitude_near(lon, satellite.longitude_deg), lat]));
        let mut overlays = vec![land_overlay(land)];
        overlays.extend(self.contours(&gains.co, ranges));
        overlays.extend(self.other_contours(view, ranges, direction));
        for zone in self.zones() {
            overlays.push(zone_overlay(zone, |at| satellite.ground(at)));
        }

        self.save_map(GainMap {
            kind: "ground",
            subject: "Gain on the ground",
            labels: ["Longitude (° east)", "Latitude (° north)"],
            ranges,
            gains: &gains.co,
            scale: self.co_polar_scale(COVERAGE_RANGE_DB),
            overlays,
        })
    }

    /// Every direction in front of the panel, in the panel's own frame.
    fn draw_half_space(&self) -> Result<(), OutputError> {
        self.save_map(GainMap {
            kind: "visible",
            subject: "Front half space",
            labels: PANEL_AXES,
            ranges: Window::VISIBLE.0,
            gains: &self.shown.half_space.co,
            scale: self.co_polar_scale(HALF_SPACE_RANGE_DB),
            overlays: limb_and_zones_from_panel(self.antenna, self.shown.result.channel),
        })
    }

    /// Great circles through the centre of the view, toward +u and toward +v.
    fn draw_cuts(&self, view: &View) -> Result<(), OutputError> {
        // The model that decides is drawn last, and so on top.
        let mut series = Vec::new();
        if let Some(other) = self.other {
            series.extend(cuts(other, view, OTHER_CUT_COLOURS));
        }
        series.extend(cuts(self.shown, view, CUT_COLOURS));

        let labels = ["Angle from the centre of the coverage (°)", "Gain (dBi)"];
        let title = format!("Principal cuts: {}", caption(self.antenna, self.shown.result.channel));
        let figure = Lines::new(&title, labels, series);
        save(&figure.above(self.top_dbi() - CUT_RANGE_DB), self.folder, &self.stem("cuts"))
    }

    fn save_map(&self, content: GainMap) -> Result<(), OutputError> {
        let GainMap { kind, subject, labels, ranges, gains, scale, overlays } = content;
        let map = Map {
            title: self.title(subject),
            labels: labels.map(String::from),
            ranges,
            to_scale: true,
            scale,
            fill: Fill::Field(Box::new(|at| gains.at(at))),
            overlays,
        };
        save(&map, self.folder, &self.stem(kind))
    }

    /// The peak gain, rounded up to a whole decibel.
    fn top_dbi(&self) -> f64 {
        self.shown.result.budget.peak_gain_dbi.ceil()
    }

    fn zones(&self) -> &[Zone] {
        &self.antenna.beams[self.shown.result.channel.beam].zones
    }

    fn title(&self, subject: &str) -> String {
        format!(
            "{subject} ({}): {}",
            self.shown.model.noun(),
            caption(self.antenna, self.shown.result.channel)
        )
    }

    fn stem(&self, kind: &str) -> String {
        format!("{kind}-{}", file_tag(self.antenna, self.shown.result.channel))
    }

    fn co_polar_scale(&self, range_db: f64) -> Scale {
        let top = self.top_dbi();
        Scale::new("Co-polar gain (dBi)", [top - range_db, top], colorous::VIRIDIS)
    }

    fn cross_polar_scale(&self, cross: &Grid) -> Scale {
        let [_, greatest] = extent(cross.values.iter().copied());
        let top = greatest.max(self.top_dbi() - MAX_XPD_DB).ceil();
        Scale::new("Cross-polar gain (dBi)", [top - COVERAGE_RANGE_DB, top], colorous::CIVIDIS)
    }

    /// The highest level of the contours that are evenly spaced.
    fn top_contour_dbi(&self) -> f64 {
        ((self.top_dbi() / CONTOUR_STEP_DB).ceil() - 1.0) * CONTOUR_STEP_DB
    }

    /// The levels at which the models are compared, each with its style. They are the two lowest floors, or
    /// without a floor the second of the even contours, which is clear of the peak.
    fn marked_levels(&self) -> impl Iterator<Item = (f64, LineStyle)> {
        let mut levels: Vec<f64> =
            self.zones().iter().filter_map(|zone| zone.limits.min_gain_dbi).collect();
        levels.sort_by(f64::total_cmp);
        levels.dedup();

        if levels.is_empty() && self.other.is_some() {
            levels.push(self.top_contour_dbi() - CONTOUR_STEP_DB);
        }
        levels.into_iter().zip([LineStyle::Solid, LineStyle::Dashed])
    }

    /// Lines at the multiples of 3 dB under the peak, and at the marked levels.
    fn contours(&self, co: &Grid, ranges: Ranges) -> Vec<Overlay> {
        let top = self.top_contour_dbi();
        let levels = (0..CONTOUR_STEPS).map(|step| top - CONTOUR_STEP_DB * f64::from(step));
        let paths = levels.flat_map(|level| co.contours(level, ranges)).collect();
        let label = format!("every {CONTOUR_STEP_DB} dB");
        let key = Key { label, colour: CONTOUR_COLOUR, style: LineStyle::Solid };

        let mut overlays = vec![Overlay { key, width: 1, paths }];
        overlays.extend(self.marked_contours(self.shown.model, co, ranges, BLACK));
        overlays
    }

    /// The other model's lines at the marked levels, on a map of the `view` whose points have a `direction`.
    fn other_contours(
        &self,
        view: &View,
        ranges: Ranges,
        direction: impl Fn([f64; 2]) -> Option<Direction>,
    ) -> Vec<Overlay> {
        let Some(ModelPattern { model, pattern, .. }) = self.other else { return Vec::new() };
        let counts = node_counts(pattern, view.ranges, OTHER_CONTOUR_DENSITY);
        let gains = GainGrids::sample(pattern, ranges, counts, direction);
        self.marked_contours(*model, &gains.co, ranges, OTHER_MODEL_COLOUR)
    }

    fn marked_contours(
        &self,
        model: Model,
        co: &Grid,
        ranges: Ranges,
        colour: RGBColor,
    ) -> Vec<Overlay> {
        let contour = |(level, style)| {
            let key = Key { label: format!("{level} dBi, {}", model.noun()), colour, style };
            Overlay { key, width: 2, paths: co.contours(level, ranges) }
        };
        self.marked_levels().map(contour).collect()
    }
}

/// The Earth's edge and the outlines of a channel's zones, moved from the beam frame by `place`.
fn limb_and_zones(
    antenna: &Antenna,
    channel: Channel,
    place: impl Fn([f64; 2]) -> Option<[f64; 2]>,
) -> Vec<Overlay> {
    let mut overlays = Vec::new();
    if let Some(satellite) = antenna.satellite {
        let label = "Earth's edge".into();
        let key = Key { label, colour: LIMB_COLOUR, style: LineStyle::Dashed };
        overlays.push(Overlay { key, width: 2, paths: placed_runs(&satellite.limb(), &place) });
    }

    let zones = &antenna.beams[channel.beam].zones;
    overlays.extend(zones.iter().map(|zone| zone_overlay(zone, &place)));
    overlays
}

/// The same in the panel's frame.
pub fn limb_and_zones_from_panel(antenna: &Antenna, channel: Channel) -> Vec<Overlay> {
    limb_and_zones(antenna, channel, |at| Some(antenna.beam_frame.direction(at).xy().into()))
}

fn land_overlay(paths: Vec<Polyline>) -> Overlay {
    let key = Key { label: WORLD_CREDIT.into(), colour: LAND_COLOUR, style: LineStyle::Solid };
    Overlay { key, width: 1, paths }
}

/// A zone's outline, moved from the beam frame by `place`. One that has only a ceiling looks
/// different from one that is to be served.
fn zone_overlay(zone: &Zone, place: impl Fn([f64; 2]) -> Option<[f64; 2]>) -> Overlay {
    let floor = zone.limits.min_gain_dbi;
    let ceiling = zone.limits.max_gain_dbi;

    let mut label = zone.name.clone();
    label.extend(floor.map(|floor| format!(" ≥ {floor} dBi")));
    label.extend(ceiling.map(|ceiling| format!(" ≤ {ceiling} dBi")));
    let key = if floor.is_none() && ceiling.is_some() {
        Key { label, colour: CEILING_COLOUR, style: LineStyle::Dashed }
    } else {
        Key { label, colour: FLOOR_COLOUR, style: LineStyle::Solid }
    };

    let paths = zone.region.paths.iter().flat_map(|path| placed_runs(path, &place)).collect();
    Overlay { key, width: 3, paths }
}

/// One model's co- and cross-polar cuts along u and v, in the `colours` of the palette.
fn cuts(modelled: &ModelPattern, view: &View, colours: [usize; 2]) -> Vec<Series> {
    let ModelPattern { model, pattern, .. } = modelled;
    let centre = pattern.frame().direction(view.centre);
    let half_angle = (CUT_HALF_WIDTHS * view.half_width).min(FRAC_PI_2);

    let mut series = Vec::new();
    for (axis, toward) in pattern.frame().ludwig3(centre).into_iter().enumerate() {
        let samples = great_circle(pattern, centre, toward, half_angle);
        let co = samples.iter().map(|sample| [sample.angle_deg, sample.gain.co_dbi()]);
        let cross = samples.iter().map(|sample| [sample.angle_deg, sample.gain.cross_dbi()]);

        let label = |part: &str| format!("along {}, {part}, {}", ["u", "v"][axis], model.noun());
        let colour = palette(colours[axis]);
        series.push(Series::new(&label("co-polar"), colour, co));
        series.push(Series::new(&label("cross-polar"), colour, cross).dashed());
    }
    series
}

/// The gain at an angle along a cut.
struct CutSample {
    angle_deg: f64,
    gain: Gain,
}

/// The gain within `half_angle` radians of `centre`, as far as that is in front of the panel. Angles
/// rise `toward` a direction at right angles to the centre.
fn great_circle(
    pattern: &Pattern,
    centre: Direction,
    toward: Direction,
    half_angle: f64,
) -> Vec<CutSample> {
    let wanted = 2.0 * CUT_DENSITY * half_angle / pattern.resolution;
    let count = (wanted as usize).clamp(MIN_CUT_SAMPLES, MAX_CUT_SAMPLES);

    let mut samples = Vec::new();
    for angle in linspace(-half_angle, half_angle, count) {
        let direction = centre * angle.cos() + toward * angle.sin();
        if direction.z >= 0.0 {
            samples
                .push(CutSample { angle_deg: angle.to_degrees(), gain: pattern.gain(direction) });
        }
    }
    samples
}
