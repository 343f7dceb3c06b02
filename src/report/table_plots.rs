//! Plots of tables.

use super::canvas::save;
use super::lines::{Lines, Series};
use super::map::{Fill, Map, Scale};
use super::{Job, run};
use crate::error::OutputError;
use crate::math::{C64, decibels, linspace};
use crate::media::Frequency;
use crate::progress::Progress;
use crate::table::{self, Curve};
use std::path::Path;

const SIZE_LABEL: &str = "Largest size or depth (mm)";
/// Nodes along each side of a phase map as it is drawn.
const DRAWN_NODES: usize = 300;

/// The tables at one frequency and incidence.
pub struct Tabulated {
    /// The frequency.
    pub frequency: Frequency,
    /// θ and φ.
    pub angles_deg: [f64; 2],
    /// Square patches.
    pub curve: Curve,
    /// All pairs of sides, if they are wanted and the cell has two.
    pub map: Option<table::Map>,
}

impl Tabulated {
    /// Its frequency and angles, in words.
    pub fn label(&self) -> String {
        format!("{}, θ {}°, φ {}°", self.frequency, self.angles_deg[0], self.angles_deg[1])
    }
}

/// The S-curves and the losses.
pub fn curve_figures(tables: &[Tabulated]) -> [Lines; 2] {
    let curves = |title: &str, label: &str, values: fn(&Curve, usize) -> Vec<f64>| {
        let mut series = Vec::new();
        for (i, table) in tables.iter().enumerate() {
            for (axis, label) in [table.label(), String::new()].iter().enumerate() {
                let points =
                    table.curve.sizes_mm.iter().copied().zip(values(&table.curve, axis)).collect();
                series.push(Series::solid(label, i, points).dashed(axis == 1));
            }
        }
        let angular = tables.iter().any(|table| table.curve.angular);
        let (which, along) = if angular {
            ("right hand solid, left hand dashed", "Turn (°)")
        } else {
            ("Sxx solid, Syy dashed", SIZE_LABEL)
        };
        Lines::new(format!("{title}: {which}"), [along, label], series)
    };
    let phase = curves("S-curves", "Reflection phase (°)", |curve, axis| {
        curve.phases(axis).into_iter().map(f64::to_degrees).collect()
    });
    let loss = curves("Loss", "Loss (dB)", |curve, axis| {
        curve.entries(axis).map(|entry| -decibels(entry.norm_sqr())).collect()
    });
    [phase, loss]
}

/// Draws those, and a phase map for each table and polarization.
pub fn plot_tables(
    folder: &Path,
    tables: &[Tabulated],
    progress: &dyn Progress,
) -> Result<(), OutputError> {
    let [phase, loss] = curve_figures(tables);
    let mut jobs: Vec<Job> = vec![
        Box::new(|folder| save(&phase, folder, "s-curves")),
        Box::new(|folder| save(&loss, folder, "loss")),
    ];
    for table in tables {
        jobs.extend(
            [0, 1].map(|axis| Box::new(move |folder: &Path| phase_map(folder, table, axis)) as Job),
        );
    }
    run(&jobs, folder, progress)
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
    pub values: Vec<crate::cell::Matrix>,
}

/// Draws the reflected power and its phase over a band and a range of sizes, for x and y.
pub fn plot_band(folder: &Path, band: &BandMap) -> Result<(), OutputError> {
    let [theta, phi] = band.angles_deg;
    let ranges =
        [&band.sizes_mm, &band.frequencies_ghz].map(|nodes| [nodes[0], nodes[nodes.len() - 1]]);
    let sizes = band.sizes_mm.len();
    let values = &band.values;
    for (axis, entry) in ["Sxx", "Syy"].into_iter().enumerate() {
        let [re, im, power] =
            [|z: C64| z.re, |z: C64| z.im, |z: C64| z.norm_sqr()].map(|part| super::map::Grid {
                counts: [sizes, values.len() / sizes],
                values: values.iter().map(|s| part(s[(axis, axis)])).collect(),
            });
        let [least, most] = crate::math::extent(power.values.iter().copied());
        let figures = [
            (
                "Reflectivity",
                Scale::new("Specular power", [least.min(most - 0.01), most], colorous::VIRIDIS),
                Fill::Field(Box::new(|at| power.at(at))),
            ),
            (
                "Phase",
                Scale::phase("Reflection phase (°)"),
                Fill::Field(Box::new(|at| im.at(at).atan2(re.at(at)).to_degrees())),
            ),
        ];
        for (what, scale, fill) in figures {
            let (title, labels) = (
                format!("{what} of {entry}: θ {theta}°, φ {phi}°"),
                [SIZE_LABEL, "Frequency (GHz)"].map(String::from),
            );
            let map =
                Map { title, labels, ranges, to_scale: false, scale, fill, overlays: Vec::new() };
            save(
                &map,
                folder,
                &format!("band-{}-theta{theta}-phi{phi}-{}", what.to_lowercase(), ["x", "y"][axis]),
            )?;
        }
    }
    Ok(())
}

fn phase_map(folder: &Path, table: &Tabulated, axis: usize) -> Result<(), OutputError> {
    let Some(pairs) = &table.map else { return Ok(()) };
    let range = [pairs.sizes_mm[0], pairs.sizes_mm[pairs.sizes_mm.len() - 1]];
    let sizes = || linspace(range[0], range[1], DRAWN_NODES);
    let values: Vec<C64> =
        sizes().flat_map(|b| sizes().map(move |a| pairs.at([a, b])[(axis, axis)])).collect();
    let [re, im] = [|z: &C64| z.re, |z: &C64| z.im].map(|part| super::map::Grid {
        counts: [DRAWN_NODES; 2],
        values: values.iter().map(part).collect(),
    });
    let (entry, [theta, phi]) = (["Sxx", "Syy"][axis], table.angles_deg);
    let map = Map {
        to_scale: true,
        title: format!("Phase of {entry}: {}", table.label()),
        labels: ["a of the largest patch (mm)", "b of the largest patch (mm)"].map(String::from),
        ranges: [range; 2],
        scale: Scale::phase("Reflection phase (°)"),
        fill: Fill::Field(Box::new(|at| im.at(at).atan2(re.at(at)).to_degrees())),
        overlays: Vec::new(),
    };
    let frequency = table.frequency.to_string().replace(' ', "");
    save(&map, folder, &format!("phase-map-{frequency}-theta{theta}-phi{phi}-{}", ["x", "y"][axis]))
}
