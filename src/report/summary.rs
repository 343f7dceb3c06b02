//! summary.json, and the verdict that is printed from it.

use super::write_json;
use crate::antenna::{Analysis, Antenna, SolverErrors};
use crate::cell::{Accuracy, Settings};
use crate::coverage::{Channel, ZoneResult};
use crate::error::OutputError;
use crate::feed::{Polarization, axial_ratio_db};
use crate::panel::{Contrast, Layout};
use crate::radiation::Budget;
use crate::synthesis::{Design, Stop};
use serde::Serialize;
use std::path::Path;

/// The achieved performance of a layout.
#[derive(Clone, Serialize)]
pub struct Summary {
    format_version: u32,
    pub(super) program_version: &'static str,
    pub(super) name: String,
    pub(super) cells: usize,
    /// The file that holds the layout.
    pub layout: String,
    /// Whether every limit of every zone is met, across the bands and under any stated etching.
    pub passed: bool,
    /// The least margin of any zone.
    pub margin_db: Option<f64>,
    pub(super) zones: Vec<ZoneLine>,
    pub(super) budgets: Vec<BudgetLine>,
    sweep: Vec<ZoneLine>,
    etched: Vec<Etched>,
    neighbours: Contrast,
    optimization: Option<Optimization>,
    pub(super) solver: SolverLine,
    pub(super) warnings: Vec<String>,
}

#[derive(Clone, Serialize)]
pub(super) struct ZoneLine {
    pub(super) beam: String,
    pub(super) zone: String,
    pub(super) frequency_ghz: f64,
    pub(super) polarization: Polarization,
    pub(super) min_gain_dbi: f64,
    pub(super) max_gain_dbi: f64,
    pub(super) min_xpd_db: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_axial_ratio_db: Option<f64>,
    pub(super) margin_db: Option<f64>,
}

#[derive(Clone, Serialize)]
pub(super) struct BudgetLine {
    pub(super) beam: String,
    pub(super) frequency_ghz: f64,
    pub(super) polarization: Polarization,
    #[serde(flatten)]
    pub(super) budget: Budget,
}

#[derive(Clone, Serialize)]
pub(super) struct SolverLine {
    pub(super) method: &'static str,
    pub(super) accuracy: Accuracy,
    basis_order: Option<usize>,
    largest_estimated_error: f64,
}

#[derive(Clone, Serialize)]
struct Optimization {
    iterations: usize,
    stop_reason: Stop,
    /// Where the band dipped, and samples were added.
    added_frequencies_ghz: Vec<f64>,
}

/// The margin with every side changed by the etching that the design was to withstand.
#[derive(Clone, Serialize)]
pub struct Etched {
    /// The change in every side.
    pub etch_mm: f64,
    /// The least margin that is left.
    pub margin_db: Option<f64>,
}

/// Everything that a summary is made from.
pub struct Findings<'a> {
    /// The design's name.
    pub name: &'a str,
    /// The file that holds the layout.
    pub layout_file: String,
    /// The layout.
    pub layout: &'a Layout,
    /// Its analysis.
    pub analysis: &'a Analysis,
    /// The design that made it, and why its direct optimization stopped.
    pub design: Option<(&'a Design, Option<Stop>)>,
    /// Changes to every side, each with the margin that is left.
    pub etched: Vec<Etched>,
    /// The cell solver's name.
    pub solver_name: &'static str,
    /// Its settings.
    pub settings: Settings,
    /// The warnings.
    pub warnings: Vec<String>,
}

fn zone_lines<'a>(
    antenna: &'a Antenna,
    channel: Channel,
    results: &'a [ZoneResult],
) -> impl Iterator<Item = ZoneLine> + 'a {
    let beam = &antenna.beams[channel.beam];
    beam.zones.iter().zip(results).map(move |(zone, achieved)| ZoneLine {
        beam: beam.name.clone(),
        zone: zone.name.clone(),
        frequency_ghz: channel.carrier.frequency.ghz(),
        polarization: channel.polarization,
        min_gain_dbi: achieved.min_gain_dbi,
        max_gain_dbi: achieved.max_gain_dbi,
        min_xpd_db: achieved.min_xpd_db,
        max_axial_ratio_db: channel
            .polarization
            .is_circular()
            .then(|| axial_ratio_db(achieved.min_xpd_db)),
        margin_db: achieved.margin_db(zone.limits),
    })
}

impl Summary {
    /// Gathers the figures.
    pub fn new(antenna: &Antenna, findings: Findings) -> Self {
        let Findings {
            name,
            layout_file,
            layout,
            analysis,
            design,
            etched,
            solver_name: method,
            settings,
            warnings,
        } = findings;
        let budget = |result: &crate::antenna::ChannelResult| BudgetLine {
            beam: antenna.beams[result.channel.beam].name.clone(),
            frequency_ghz: result.channel.carrier.frequency.ghz(),
            polarization: result.channel.polarization,
            budget: result.budget,
        };
        let sweep: Vec<ZoneLine> = analysis
            .sweep
            .iter()
            .flat_map(|swept| zone_lines(antenna, swept.channel, &swept.zones))
            .collect();
        let margins = sweep
            .iter()
            .map(|line| line.margin_db)
            .chain(etched.iter().map(|etched| etched.margin_db));
        let margin_db = margins.flatten().reduce(f64::min);
        let optimization = design.and_then(|(Design { state, .. }, stop)| {
            let added_frequencies_ghz = state.added.iter().map(|added| added.1.ghz()).collect();
            Some(Optimization {
                iterations: state.history.len(),
                stop_reason: stop?,
                added_frequencies_ghz,
            })
        });
        Self {
            format_version: 1,
            program_version: env!("CARGO_PKG_VERSION"),
            name: name.into(),
            cells: layout.len(),
            layout: layout_file,
            passed: margin_db.is_none_or(|margin| margin >= 0.0),
            margin_db,
            zones: analysis
                .channels
                .iter()
                .flat_map(|result| zone_lines(antenna, result.channel, &result.zones))
                .collect(),
            budgets: analysis.channels.iter().map(budget).collect(),
            sweep,
            etched,
            neighbours: antenna.aperture.contrast(&antenna.lengths(layout)),
            optimization,
            solver: SolverLine {
                method,
                accuracy: settings.accuracy,
                basis_order: settings.basis_order,
                largest_estimated_error: SolverErrors::largest(&analysis.solver_errors),
            },
            warnings,
        }
    }

    /// Writes it as JSON.
    pub fn write(&self, path: &Path) -> Result<(), OutputError> {
        write_json(path, self)
    }

    /// The lines under the two tables.
    pub(super) fn remarks(&self) -> Vec<String> {
        let mut lines = Vec::new();
        let worst = self
            .sweep
            .iter()
            .filter_map(|line| Some((line, line.margin_db?)))
            .min_by(|a, b| a.1.total_cmp(&b.1));
        if let Some((line, margin)) = worst.filter(|_| self.sweep.len() > self.zones.len()) {
            lines.push(format!(
                "Swept across the band, the worst margin is {margin:+.2} dB: {}, {:.3} GHz, {}",
                line.zone, line.frequency_ghz, line.polarization
            ));
        }
        for (etch, margin) in
            self.etched.iter().filter_map(|etched| Some((etched.etch_mm, etched.margin_db?)))
        {
            lines.push(format!(
                "With every side changed by {etch:+} mm, the margin is {margin:+.2} dB"
            ));
        }
        if let Some(Optimization { iterations, stop_reason, .. }) = &self.optimization {
            lines.push(format!(
                "Direct optimization stopped after iteration {iterations}: {stop_reason}"
            ));
        }
        let Contrast { median_mm, percentile_95_mm, largest_mm, abrupt_share } = self.neighbours;
        // Turned elements all have one size.
        if largest_mm == 0.0 {
            return lines;
        }
        let abrupt = 100.0 * abrupt_share;
        lines.push(format!(
"Neighbouring cells differ by {median_mm:.2} mm (median) and {percentile_95_mm:.2} mm (95th percentile); {abrupt:.1}% by over a fifth of the period"
        ));
        lines
    }

    /// Whether the mask is met, in words.
    pub(super) fn verdict(&self) -> String {
        match self.margin_db {
            None => "no mask is set".into(),
            Some(margin) if self.passed => format!("the mask is met, with {margin:.2} dB to spare"),
            Some(margin) => format!("the mask is NOT met, by {:.2} dB", -margin),
        }
    }
}

impl std::fmt::Display for Summary {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        writeln!(f, "{}, {} cells: {}\n", self.name, self.cells, self.verdict())?;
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
            max_axial_ratio_db,
            margin_db,
            ..
        } in &self.zones
        {
            let axial = max_axial_ratio_db
                .map_or(String::new(), |ratio| format!("   axial ratio {ratio:.2} dB"));
            let margin = margin_db.map_or("none".into(), |margin| format!("{margin:+.2}"));
            writeln!(
                f,
                "{zone:width$} {frequency_ghz:8.3}  {polarization:4} {min_gain_dbi:8.2} {max_gain_dbi:9.2} {min_xpd_db:9.1} {margin:>10}{axial}"
            )?;
        }
        writeln!(
            f,
            "\n{:width$}      GHz  pol  directivity dBi  spillover dB  loss dB  gain dBi",
            "Beam"
        )?;
        for BudgetLine { beam, frequency_ghz, polarization, budget } in &self.budgets {
            let Budget {
                directivity_dbi,
                spillover_db,
                dielectric_loss_db,
                conductor_loss_db,
                peak_gain_dbi,
                ..
            } = budget;
            let loss_db = hundredths(dielectric_loss_db + conductor_loss_db);
            let metal = if *conductor_loss_db == 0.0 {
                String::new()
            } else {
                format!("   conductor loss {conductor_loss_db:.2} dB")
            };
            writeln!(
                f,
                "{beam:width$} {frequency_ghz:8.3}  {polarization:4} {directivity_dbi:15.2} {spillover_db:13.2} {loss_db:8.2} {peak_gain_dbi:9.2}{metal}"
            )?;
        }
        writeln!(f, "\n{}", self.remarks().join("\n"))
    }
}

/// A level rounded for print, so that a lossless cell's error does not show as −0.00.
pub(super) fn hundredths(level_db: f64) -> f64 {
    (level_db * 100.0).round() / 100.0 + 0.0
}
