//! What mutual coupling changes in one channel: the lobes over the front half space, and each cell's wave.
//!
//! These plots need both panel models.

use super::aperture_plots::cell_map;
use super::canvas::save;
use super::grid::{Grid, nodes};
use super::map::{Fill, Map, MapPair, Overlay, Scale};
use super::pattern_plots::{PANEL_AXES, limb_and_zones_from_panel};
use super::pen::{Key, LineStyle};
use super::view::GainGrids;
use super::{caption, file_tag};
use crate::antenna::{Antenna, ChannelResult};
use crate::error::OutputError;
use crate::math::{extent, linspace};
use crate::panel::Model;
use crate::radiation::Window;
use plotters::style::RGBColor;
use std::f64::consts::TAU;
use std::fs;
use std::path::Path;

/// The starts of the files' names.
const LOBES: &str = "lobes";
const DEPARTURE: &str = "departure";

/// How far below the higher of the two peaks the maps of lobes reach.
pub const LOBES_RANGE_DB: f64 = 40.0;
/// Local periodicity lacks a lobe if its own gain is this much lower everywhere within λ/D of it. Half of
/// that would count ordinary sidelobes that have only moved or grown.
const LACKING_DB: f64 = 6.0;
const MARK_COLOUR: RGBColor = RGBColor(255, 127, 0);
/// The ring around a lobe is no smaller than this, in direction cosines.
const LEAST_MARK_RADIUS: f64 = 0.04;
const MARK_CORNERS: usize = 49;

/// A cell that sends back the very opposite of its periodic wave departs by this much. One that is barely
/// lit may go beyond it, and must not take up the whole scale.
const OPPOSITE_WAVE: f64 = 2.0;

/// One channel, on both models.
#[derive(Clone, Copy)]
pub struct Comparison<'a> {
    /// The antenna.
    pub antenna: &'a Antenna,
    /// The channel under local periodicity.
    pub local: &'a ChannelResult,
    /// The same on the whole panel.
    pub panel: &'a ChannelResult,
}

/// A peak of a pattern.
#[derive(Clone, Copy)]
struct Lobe {
    at: [f64; 2],
    gain_dbi: f64,
}

impl Comparison<'_> {
    /// For each cell, the size of the difference between its specular waves on the two models, over that of
    /// the wave that meets it. It is NaN for a cell that is not lit.
    pub fn departures(self) -> Vec<f64> {
        let incident = self.antenna.illumination(self.local.channel).fields;
        let waves = self.panel.field.reflected.iter().zip(&self.local.field.reflected);

        let sizes =
            waves.zip(incident).map(|((panel, local), lit)| (panel - local).norm() / lit.norm());
        sizes.map(|size| if size.is_finite() { size } else { f64::NAN }).collect()
    }

    /// The top of the scale of gain, for both models.
    pub fn top_dbi(self) -> f64 {
        self.local.budget.peak_gain_dbi.max(self.panel.budget.peak_gain_dbi).ceil()
    }

    /// Maps where on the panel the cells depart from their periodic behaviour.
    pub fn draw_departures(self, folder: &Path) -> Result<(), OutputError> {
        let Self { antenna, local: &ChannelResult { channel, .. }, .. } = self;
        let departures = self.departures();

        let label = "Change in the reflected field, over the incident";
        let scale = Scale::new(label, departure_range(&departures), colorous::MAGMA);
        let title = format!("Departure from local periodicity: {}", caption(antenna, channel));
        let map = cell_map(antenna, &title, scale, &departures);
        save(&map, folder, &format!("{DEPARTURE}-{}", file_tag(antenna, channel)))
    }

    /// Maps the two models' gains over the front half space side by side, local periodicity first. A
    /// parasitic lobe may have either polarization, so these are of both together.
    pub fn draw_lobes(self, folder: &Path, gains: [&GainGrids; 2]) -> Result<(), OutputError> {
        let Self { antenna, local: &ChannelResult { channel, .. }, .. } = self;
        let [local, panel] = &gains.map(GainGrids::total);
        let range = [self.top_dbi() - LOBES_RANGE_DB, self.top_dbi()];

        let map = |model: Model, gains| Map {
            title: format!("Lobes ({}): {}", model.noun(), caption(antenna, channel)),
            labels: PANEL_AXES.map(String::from),
            ranges: Window::VISIBLE.0,
            to_scale: true,
            scale: Scale::new("Gain in both polarizations (dBi)", range, colorous::VIRIDIS),
            fill: Fill::Field(Box::new(move |at| Grid::at(gains, at))),
            overlays: limb_and_zones_from_panel(antenna, channel),
        };
        let mut maps = [map(Model::Local, local), map(Model::Panel, panel)];

        let resolution = antenna.aperture.resolution(channel.carrier.frequency);
        let lobe = strongest_new_lobe(local, panel, resolution);
        let shown = lobe.filter(|lobe| lobe.gain_dbi > range[0]);
        maps[1].overlays.extend(shown.map(|lobe| lobe.ring(resolution)));
        save(&MapPair(maps), folder, &format!("{LOBES}-{}", file_tag(antenna, channel)))
    }
}

/// The ends of a scale for some departures.
pub fn departure_range(departures: &[f64]) -> [f64; 2] {
    let [_, largest] = extent(departures.iter().copied());
    [0.0, largest.clamp(0.0, OPPOSITE_WAVE)]
}

impl Lobe {
    fn ring(self, resolution: f64) -> Overlay {
        let Self { at: [u, v], gain_dbi } = self;
        let radius = resolution.max(LEAST_MARK_RADIUS);
        let corner = |angle: f64| [u + radius * angle.cos(), v + radius * angle.sin()];

        let label = format!("strongest lobe that local periodicity lacks: {gain_dbi:.1} dBi");
        let key = Key { label, colour: MARK_COLOUR, style: LineStyle::Solid };
        Overlay {
            key,
            width: 3,
            paths: vec![linspace(0.0, TAU, MARK_CORNERS).map(corner).collect()],
        }
    }
}

/// The highest peak of the whole `panel`'s gain that the `local` gain lacks. Both are on one square grid
/// over the front half space.
fn strongest_new_lobe(local: &Grid, panel: &Grid, resolution: f64) -> Option<Lobe> {
    let step = 2.0 / (panel.counts[0] - 1) as f64;
    let reach = (resolution / step).ceil() as usize;

    let is_new_peak = |&(node, lobe): &(usize, Lobe)| {
        lobe.gain_dbi >= panel.greatest_near(node, 1)
            && lobe.gain_dbi >= local.greatest_near(node, reach) + LACKING_DB
    };
    let samples = nodes(Window::VISIBLE.0, panel.counts).zip(&panel.values);
    let lobes =
        samples.map(|(at, &gain_dbi)| Lobe { at, gain_dbi }).enumerate().filter(is_new_peak);
    lobes.map(|(_, lobe)| lobe).max_by(|a, b| a.gain_dbi.total_cmp(&b.gain_dbi))
}

/// Removes these plots from a folder, so that none stands for a whole panel that a later run has not solved.
pub fn remove(folder: &Path) {
    let Ok(entries) = fs::read_dir(folder) else { return };
    for entry in entries.flatten() {
        if is_plot(&entry.file_name().to_string_lossy()) {
            fs::remove_file(entry.path()).ok();
        }
    }
}

/// Whether a file's name is one that these plots have. A user's own files are left alone.
fn is_plot(name: &str) -> bool {
    let Some((stem, "png" | "svg")) = name.rsplit_once('.') else { return false };
    let Some((LOBES | DEPARTURE, tag)) = stem.split_once('-') else { return false };
    let Some((start, "x" | "y" | "rhcp" | "lhcp")) = tag.rsplit_once("GHz-") else { return false };

    let frequency = match start.strip_prefix("beam").and_then(|rest| rest.split_once('-')) {
        Some((_number, frequency)) => frequency,
        None => start,
    };
    frequency.parse::<f64>().is_ok()
}
