//! summary.json, and the verdict that is printed from it.

use crate::antenna::{Analysis, Antenna, Budget, Polarization};
use crate::cell::Settings;
use crate::formats::{OutputError, write_atomically};
use serde::Serialize;
use std::path::Path;

/// The achieved performance of a layout.
#[derive(Serialize)]
pub struct Summary {
    format_version: u32,
    program_version: &'static str,
    name: String,
    cells: usize,
    /// The file that holds the layout.
    layout: String,
    /// Whether every limit of every zone is met.
    pub passed: bool,
    /// The least margin of any zone.
    pub margin_db: Option<f64>,
    zones: Vec<ZoneLine>,
    budgets: Vec<BudgetLine>,
    solver: SolverLine,
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct ZoneLine {
    beam: String,
    zone: String,
    frequency_ghz: f64,
    polarization: Polarization,
    min_gain_dbi: f64,
    max_gain_dbi: f64,
    min_xpd_db: f64,
    margin_db: Option<f64>,
}

#[derive(Serialize)]
struct BudgetLine {
    beam: String,
    frequency_ghz: f64,
    polarization: Polarization,
    #[serde(flatten)]
    budget: Budget,
}

#[derive(Serialize)]
struct SolverLine {
    #[serde(flatten)]
    settings: Settings,
    largest_estimated_error: f64,
}

impl Summary {
    /// Gathers the figures of an analysis of the layout in the file `layout`.
    pub fn new(
        name: &str,
        layout: &Path,
        antenna: &Antenna,
        analysis: &Analysis,
        settings: Settings,
        warnings: Vec<String>,
    ) -> Self {
        let (mut zones, mut budgets) = (Vec::new(), Vec::new());
        for result in &analysis.channels {
            let (beam, polarization) =
                (&antenna.beams[result.channel.beam], result.channel.polarization);
            let frequency_ghz = result.channel.source.frequency.ghz();
            budgets.push(BudgetLine {
                beam: beam.name.clone(),
                frequency_ghz,
                polarization,
                budget: result.budget,
            });
            zones.extend(beam.zones.iter().zip(&result.zones).map(|(zone, achieved)| ZoneLine {
                beam: beam.name.clone(),
                zone: zone.name.clone(),
                frequency_ghz,
                polarization,
                min_gain_dbi: achieved.min_gain_dbi,
                max_gain_dbi: achieved.max_gain_dbi,
                min_xpd_db: achieved.min_xpd_db,
                margin_db: achieved.margin_db(zone.limits),
            }));
        }
        let margin_db = zones.iter().filter_map(|zone| zone.margin_db).reduce(f64::min);
        Self {
            format_version: 1,
            program_version: env!("CARGO_PKG_VERSION"),
            name: name.into(),
            cells: antenna.aperture.sites.len(),
            layout: layout.display().to_string(),
            passed: margin_db.is_none_or(|margin| margin >= 0.0),
            margin_db,
            zones,
            budgets,
            solver: SolverLine {
                settings,
                largest_estimated_error: analysis.solver_errors.iter().copied().fold(0.0, f64::max),
            },
            warnings,
        }
    }

    /// Writes it as JSON.
    pub fn write(&self, path: &Path) -> Result<(), OutputError> {
        write_atomically(path, |temporary| {
            Ok(std::fs::write(temporary, serde_json::to_string_pretty(self)? + "\n")?)
        })
    }
}

impl std::fmt::Display for Summary {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let verdict = match self.margin_db {
            None => "no mask is set".into(),
            Some(margin) if self.passed => format!("the mask is met, with {margin:.2} dB to spare"),
            Some(margin) => format!("the mask is NOT met, by {:.2} dB", -margin),
        };
        writeln!(f, "{}, {} cells: {verdict}\n", self.name, self.cells)?;
        let width = self
            .zones
            .iter()
            .flat_map(|line| [&line.zone, &line.beam])
            .map(|name| name.chars().count())
            .fold(4, usize::max);
        writeln!(f, "{:width$}      GHz  pol   min dBi   max dBi    XPD dB  margin dB", "Zone")?;
        for ZoneLine {
            zone,
            frequency_ghz,
            polarization,
            min_gain_dbi,
            max_gain_dbi,
            min_xpd_db,
            margin_db,
            ..
        } in &self.zones
        {
            let margin = margin_db.map_or("none".into(), |margin| format!("{margin:+.2}"));
            writeln!(
                f,
                "{zone:width$} {frequency_ghz:8.3}  {polarization:4} {min_gain_dbi:8.2} {max_gain_dbi:9.2} {min_xpd_db:9.1} {margin:>10}"
            )?;
        }
        writeln!(
            f,
            "\n{:width$}      GHz  pol  directivity dBi  spillover dB  loss dB  gain dBi",
            "Beam"
        )?;
        for BudgetLine { beam, frequency_ghz, polarization, budget } in &self.budgets {
            let Budget { directivity_dbi, spillover_db, dielectric_loss_db, peak_gain_dbi, .. } =
                budget;
            writeln!(
                f,
                "{beam:width$} {frequency_ghz:8.3}  {polarization:4} {directivity_dbi:15.2} {spillover_db:13.2} {dielectric_loss_db:8.2} {peak_gain_dbi:9.2}"
            )?;
        }
        Ok(())
    }
}
