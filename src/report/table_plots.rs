//! Plots of a cell's reflection against its size.

use super::canvas::save;
use super::grid::{Grid, nodes};
use super::lines::{Lines, Series, palette};
use super::map::{Fill, Map, Scale};
use super::{Drawing, draw_all, frequency_tag};
use crate::cell::Matrix;
use crate::error::OutputError;
use crate::math::{C64, decibels, extent};
use crate::media::Frequency;
use crate::progress::Progress;
use crate::table::{self, Curve};
use std::path::Path;

const SIZE_LABEL: &str = "Largest size or depth (mm)";
/// The co-polar entries of S for each axis, in titles and in the names of files.
const ENTRY_NAMES: [&str; 2] = ["Sxx", "Syy"];
const AXIS_NAMES: [&str; 2] = ["x", "y"];
/// Nodes along each side of a phase map as it is drawn.
const DRAWN_NODES: usize = 300;
/// The least span of the scale of power, so that a lossless cell's rounding does not fill it.
const LEAST_POWER_SPAN: f64 = 0.01;

/// The tables at one frequency and incidence.
pub struct CellTables {
    /// The frequency.
    pub frequency: Frequency,
    /// θ and φ.
    pub angles_deg: [f64; 2],
    /// The reflection against one size, or against rotation.
    pub curve: Curve,
    /// The reflection against all pairs of sides, if that is wanted and the cell has two.
    pub map: Option<table::Map>,
}

impl CellTables {
    /// Its frequency and angles, in words.
    pub fn label(&self) -> String {
        let [theta, phi] = self.angles_deg;
        format!("{}, θ {theta}°, φ {phi}°", self.frequency)
    }
}

/// S on an even grid of size and frequency, at one incidence.
pub struct BandMap {
    /// θ and φ.
    pub angles_deg: [f64; 2],
    /// The driving sizes, rising.
    pub sizes_mm: Vec<f64>,
    /// The frequencies, rising.
    pub frequencies_ghz: Vec<f64>,
    /// A row over the sizes for each frequency.
    pub values: Vec<Matrix>,
}

/// Draws the S-curves, the losses, and a phase map for each table and polarization.
pub fn plot_tables(
    folder: &Path,
    tables: &[CellTables],
    progress: &dyn Progress,
) -> Result<(), OutputError> {
    let mut drawings: Vec<Drawing> = vec![
        Box::new(|folder| save(&phase_figure(tables), folder, "s-curves")),
        Box::new(|folder| save(&loss_figure(tables), folder, "loss")),
    ];
    for table in tables {
        for axis in 0..2 {
            drawings.push(Box::new(move |folder| plot_phase_map(folder, table, axis)));
        }
    }
    draw_all(&drawings, folder, progress)
}

/// The S-curves: each table's unwrapped phase against size.
pub fn phase_figure(tables: &[CellTables]) -> Lines {
    curve_figure(tables, "S-curves", "Reflection phase (°)", |curve, axis| {
        curve.phases(axis).into_iter().map(f64::to_degrees).collect()
    })
}

/// Each table's co-polar loss against size.
pub fn loss_figure(tables: &[CellTables]) -> Lines {
    curve_figure(tables, "Loss", "Loss (dB)", |curve, axis| {
        curve.entries(axis).map(|entry| -decibels(entry.norm_sqr())).collect()
    })
}

/// Some `values` of each table, in a colour of its own: solid for the first polarization, and dashed
/// for the second.
fn curve_figure(
    tables: &[CellTables],
    subject: &str,
    y_label: &str,
    values: fn(&Curve, usize) -> Vec<f64>,
) -> Lines {
    let mut series = Vec::new();
    for (index, table) in tables.iter().enumerate() {
        let curve = &table.curve;
        let points = |axis| curve.sizes_mm.iter().zip(values(curve, axis)).map(|(&x, y)| [x, y]);
        series.push(Series::new(&table.label(), palette(index), points(0)));
        series.push(Series::new("", palette(index), points(1)).dashed());
    }

    if tables.iter().any(|table| table.curve.is_rotation) {
        let title = format!("{subject}: right hand solid, left hand dashed");
        Lines::new(&title, ["Rotation (°)", y_label], series)
    } else {
        let title = format!("{subject}: Sxx solid, Syy dashed");
        Lines::new(&title, [SIZE_LABEL, y_label], series)
    }
}

/// Draws one polarization's phase over both sides, if the table has them.
fn plot_phase_map(folder: &Path, table: &CellTables, axis: usize) -> Result<(), OutputError> {
    let Some(pairs) = &table.map else { return Ok(()) };
    let ranges = [ends(&pairs.sizes_mm); 2];
    let counts = [DRAWN_NODES; 2];
    let entries: Vec<C64> =
        nodes(ranges, counts).map(|sides| pairs.at(sides)[(axis, axis)]).collect();

    let map = Map {
        title: format!("Phase of {}: {}", ENTRY_NAMES[axis], table.label()),
        labels: ["a of the largest patch (mm)", "b of the largest patch (mm)"].map(String::from),
        ranges,
        to_scale: true,
        scale: Scale::reflection_phase(),
        fill: phase_fill(counts, &entries),
        overlays: Vec::new(),
    };
    let frequency = frequency_tag(table.frequency);
    save(&map, folder, &format!("phase-map-{frequency}-{}", wave_tag(table.angles_deg, axis)))
}

/// Draws the reflected power and its phase over a band and a range of sizes, for x and y.
pub fn plot_band(folder: &Path, band: &BandMap) -> Result<(), OutputError> {
    let counts = [band.sizes_mm.len(), band.values.len() / band.sizes_mm.len()];

    for axis in 0..2 {
        let entries: Vec<C64> = band.values.iter().map(|s| s[(axis, axis)]).collect();

        let power = Grid { counts, values: entries.iter().map(C64::norm_sqr).collect() };
        let [least, most] = extent(power.values.iter().copied());
        let range = [least.min(most - LEAST_POWER_SPAN), most];
        let scale = Scale::new("Specular power", range, colorous::VIRIDIS);
        let fill = Fill::Field(Box::new(|at| power.at(at)));
        band.save_map(folder, "Reflectivity", axis, scale, fill)?;

        let fill = phase_fill(counts, &entries);
        band.save_map(folder, "Phase", axis, Scale::reflection_phase(), fill)?;
    }
    Ok(())
}

impl BandMap {
    fn save_map(
        &self,
        folder: &Path,
        subject: &str,
        axis: usize,
        scale: Scale,
        fill: Fill,
    ) -> Result<(), OutputError> {
        let [theta, phi] = self.angles_deg;
        let map = Map {
            title: format!("{subject} of {}: θ {theta}°, φ {phi}°", ENTRY_NAMES[axis]),
            labels: [SIZE_LABEL, "Frequency (GHz)"].map(String::from),
            ranges: [ends(&self.sizes_mm), ends(&self.frequencies_ghz)],
            to_scale: false,
            scale,
            fill,
            overlays: Vec::new(),
        };

        let stem = format!("band-{}-{}", subject.to_lowercase(), wave_tag(self.angles_deg, axis));
        save(&map, folder, &stem)
    }
}

/// The phase in degrees between the nodes of a grid. The real and imaginary parts are interpolated,
/// since the phase itself jumps at ±180°.
fn phase_fill(counts: [usize; 2], entries: &[C64]) -> Fill<'static> {
    let real = Grid { counts, values: entries.iter().map(|entry| entry.re).collect() };
    let imaginary = Grid { counts, values: entries.iter().map(|entry| entry.im).collect() };
    Fill::Field(Box::new(move |at| imaginary.at(at).atan2(real.at(at)).to_degrees()))
}

/// An incident wave's part of a file name.
fn wave_tag(angles_deg: [f64; 2], axis: usize) -> String {
    let [theta, phi] = angles_deg;
    format!("theta{theta}-phi{phi}-{}", AXIS_NAMES[axis])
}

/// The first and the last of some values.
fn ends(values: &[f64]) -> [f64; 2] {
    [values[0], values[values.len() - 1]]
}
