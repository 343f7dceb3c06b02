//! A cell's tables as rows and columns, in words, and on disk.

use crate::cell::{CellModel, Matrix, SizeSweep};
use crate::error::Error;
use crate::formats::{S_COLUMNS, s_fields, write_table};
use crate::job::{DataTable, Job, Options, Warning, make_folder};
use crate::math::decibels;
use crate::report::{BandMap, CellTables, plot_band, plot_tables};
use crate::table::Quality;
use std::fmt;
use std::path::Path;

/// The columns that say which wave a row is for.
pub const WAVE_COLUMNS: [&str; 3] = ["frequency_ghz", "theta_deg", "phi_deg"];
/// The columns that follow S, and are worked out from its diagonal.
const DERIVED_COLUMNS: [&str; 4] = ["phase_x_deg", "phase_y_deg", "loss_x_db", "loss_y_db"];

/// A cell's tables. It displays each one's phase range and error, as the command line does.
///
/// All have the columns `frequency_ghz`, `theta_deg` and `phi_deg`, the cell's parameters, `sxx_re`
/// to `syy_im`, and the phase and loss of Sxx and Syy.
pub struct TableOutcome {
    tables: Vec<CellTables>,
    band_maps: Vec<BandMap>,
    curves: DataTable,
    maps: DataTable,
    band: DataTable,
    warnings: Vec<Warning>,
    threads: Option<usize>,
}

impl TableOutcome {
    pub(super) fn new(
        job: &Job,
        cell: &dyn CellModel,
        sweep: &SizeSweep,
        tables: Vec<CellTables>,
        band_maps: Vec<BandMap>,
    ) -> Self {
        let mut names = Vec::from(WAVE_COLUMNS.map(String::from));
        names.extend(cell.parameters().into_iter().map(|parameter| parameter.name));
        names.extend(S_COLUMNS.into_iter().chain(DERIVED_COLUMNS).map(String::from));

        let curves: Vec<_> = tables.iter().flat_map(|table| curve_rows(table, sweep)).collect();
        let maps: Vec<_> = tables.iter().flat_map(|table| map_rows(table, sweep)).collect();
        let band: Vec<_> = band_maps.iter().flat_map(|map| band_rows(map, sweep)).collect();
        Self {
            curves: DataTable::from_rows(names.clone(), &curves),
            maps: DataTable::from_rows(names.clone(), &maps),
            band: DataTable::from_rows(names, &band),
            tables,
            band_maps,
            warnings: job.warnings(),
            threads: job.options.threads,
        }
    }

    /// What `table.csv` holds: the S-curves, with both sizes equal and the phase unwrapped.
    pub fn curves(&self) -> &DataTable {
        &self.curves
    }

    /// What `map.csv` holds: all pairs of sizes along x and y. It is empty if the cell has one size.
    pub fn maps(&self) -> &DataTable {
        &self.maps
    }

    /// What `band.csv` holds: size against frequency. It is empty unless a band was asked for.
    pub fn band(&self) -> &DataTable {
        &self.band
    }

    /// Every warning that the job gave.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Writes the tables as CSV and Parquet, and their plots, into `folder`, which is made if need be.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        self.save_with(folder, &Options::for_saving(self.threads))
    }

    /// The same, with the threads, the observer and the token of some `options`.
    pub fn save_with(&self, folder: impl AsRef<Path>, options: &Options) -> Result<(), Error> {
        let folder = folder.as_ref();
        Job::run(options, |job| {
            make_folder(folder)?;
            for (stem, table) in
                [("table", &self.curves), ("map", &self.maps), ("band", &self.band)]
            {
                if !table.is_empty() {
                    write_table(folder, stem, table.names(), &table.rows())?;
                }
            }

            plot_tables(folder, &self.tables, job)?;
            for map in &self.band_maps {
                plot_band(folder, map)?;
            }
            Ok(())
        })
    }
}

/// One row, given its wave, its parameters, S, and the phases of Sxx and Syy in radians.
fn row(ghz: f64, angles_deg: [f64; 2], values: Vec<f64>, s: &Matrix, phases: [f64; 2]) -> Vec<f64> {
    let mut row = vec![ghz];
    row.extend(angles_deg);
    row.extend(values);
    row.extend(s_fields(s));
    row.extend(phases.map(f64::to_degrees));
    row.extend([s.m11, s.m22].map(|entry| -decibels(entry.norm_sqr())));
    row
}

/// The phases of Sxx and Syy within ±π.
fn principal_phases(s: &Matrix) -> [f64; 2] {
    [s.m11.arg(), s.m22.arg()]
}

fn curve_rows(table: &CellTables, sweep: &SizeSweep) -> Vec<Vec<f64>> {
    let curve = &table.curve;
    let unwrapped = [curve.phases(0), curve.phases(1)];

    let mut rows = Vec::new();
    for (node, (s, &size)) in curve.values.iter().zip(&curve.sizes_mm).enumerate() {
        // Against a rotation the curve's own phases are those of the two hands, not of Sxx and Syy.
        let phases = if curve.is_rotation {
            principal_phases(s)
        } else {
            [unwrapped[0][node], unwrapped[1][node]]
        };
        rows.push(row(table.frequency.ghz(), table.angles_deg, sweep.values([size; 2]), s, phases));
    }
    rows
}

fn map_rows(table: &CellTables, sweep: &SizeSweep) -> Vec<Vec<f64>> {
    let Some(map) = &table.map else { return Vec::new() };
    let at_node = |(sizes, s)| {
        row(table.frequency.ghz(), table.angles_deg, sweep.values(sizes), s, principal_phases(s))
    };
    map.nodes().zip(&map.values).map(at_node).collect()
}

fn band_rows(map: &BandMap, sweep: &SizeSweep) -> Vec<Vec<f64>> {
    let mut rows = Vec::new();
    for (&ghz, line) in map.frequencies_ghz.iter().zip(map.values.chunks(map.sizes_mm.len())) {
        for (&size, s) in map.sizes_mm.iter().zip(line) {
            rows.push(row(ghz, map.angles_deg, sweep.values([size; 2]), s, principal_phases(s)));
        }
    }
    rows
}

fn describe_nodes(
    f: &mut fmt::Formatter,
    name: &str,
    nodes: usize,
    quality: Quality,
) -> fmt::Result {
    writeln!(
        f,
        "  {name}: {nodes} nodes, interpolation error {:.1e} typical and {:.1e} worst on fresh solves",
        quality.typical, quality.worst
    )
}

impl fmt::Display for TableOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for table in &self.tables {
            let curve = &table.curve;
            let polarizations = if curve.is_rotation { ["rhcp", "lhcp"] } else { ["x", "y"] };
            let step = if curve.is_rotation { "0.01°" } else { "10 µm" };
            let unit = if curve.is_rotation { "degrees" } else { "mm" };

            writeln!(f, "{}", table.label())?;
            for (axis, name) in polarizations.into_iter().enumerate() {
                let range = curve.phase_range_deg(axis);
                let steepest = curve.steepest(axis);
                writeln!(
                    f,
                    "  {name}: phase range {range:.1}°, steepest slope {:.2}° per {step} at \
                     {:.3} {unit}",
                    steepest.slope_deg, steepest.size_mm
                )?;
            }

            describe_nodes(f, "S-curve", curve.values.len(), curve.quality)?;
            if let Some(map) = &table.map {
                describe_nodes(f, "(a, b) map", map.values.len(), map.quality)?;
            }
        }
        Ok(())
    }
}

impl fmt::Debug for TableOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TableOutcome")
            .field("tables", &self.tables.len())
            .field("warnings", &self.warnings)
            .finish_non_exhaustive()
    }
}
