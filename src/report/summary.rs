//! summary.json, and the verdict that is printed from it.
//!
//! The serialized fields are the file's keys, in its order. docs/outputs.md describes them.

use super::shares::write_shares;
use super::write_json;
use crate::antenna::{Antenna, ChannelResult, Etched, SolverErrors, Verdict, Verdicts};
use crate::cell::{Accuracy, Settings};
use crate::coverage::{Channel, ZoneResult};
use crate::error::OutputError;
use crate::feed::{Polarization, axial_ratio_db};
use crate::panel::{Contrast, Layout};
use crate::radiation::Budget;
use crate::synthesis::{Design, Stop};
use serde::Serialize;
use std::fmt;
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
    /// Each zone at the frequencies that the specification names.
    pub(super) zones: Vec<ZoneLine>,
    pub(super) budgets: Vec<BudgetLine>,
    /// Each zone at every frequency that was analysed, across the bands.
    sweep: Vec<ZoneLine>,
    etched: Vec<Etched>,
    neighbours: Contrast,
    optimization: Option<Optimization>,
    pub(super) solver: SolverLine,
    pub(super) warnings: Vec<String>,
}

/// What one zone receives in one channel.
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

/// Where one channel's power goes.
#[derive(Clone, Serialize)]
pub(super) struct BudgetLine {
    pub(super) beam: String,
    pub(super) frequency_ghz: f64,
    pub(super) polarization: Polarization,
    #[serde(flatten)]
    pub(super) budget: Budget,
}

/// How the cells were solved.
#[derive(Clone, Serialize)]
pub(super) struct SolverLine {
    pub(super) method: &'static str,
    pub(super) accuracy: Accuracy,
    basis_order: Option<usize>,
    largest_estimated_error: f64,
}

/// How the direct optimization went.
#[derive(Clone, Serialize)]
pub struct Optimization {
    iterations: usize,
    stop_reason: Stop,
    /// Where the band dipped, and samples were added.
    added_frequencies_ghz: Vec<f64>,
}

/// Everything that a summary is made from.
pub struct Findings<'a> {
    /// The design's name.
    pub name: &'a str,
    /// The file that holds the layout.
    pub layout_file: String,
    /// The layout.
    pub layout: &'a Layout,
    /// Its verdicts.
    pub verdicts: &'a Verdicts,
    /// The direct optimization that made it, if one did.
    pub optimization: Option<Optimization>,
    /// The cell solver's name.
    pub solver_name: &'static str,
    /// Its settings.
    pub settings: Settings,
    /// The warnings.
    pub warnings: Vec<String>,
}

impl ZoneLine {
    /// A line for each zone of a channel's beam, from the `results` in the same order.
    fn of_channel(antenna: &Antenna, channel: Channel, results: &[ZoneResult]) -> Vec<Self> {
        let beam = &antenna.beams[channel.beam];
        let is_circular = channel.polarization.is_circular();

        let mut lines = Vec::new();
        for (zone, achieved) in beam.zones.iter().zip(results) {
            lines.push(Self {
                beam: beam.name.clone(),
                zone: zone.name.clone(),
                frequency_ghz: channel.carrier.frequency.ghz(),
                polarization: channel.polarization,
                min_gain_dbi: achieved.min_gain_dbi,
                max_gain_dbi: achieved.max_gain_dbi,
                min_xpd_db: achieved.min_xpd_db,
                max_axial_ratio_db: is_circular.then(|| axial_ratio_db(achieved.min_xpd_db)),
                margin_db: achieved.margin_db(zone.limits),
            });
        }
        lines
    }
}

impl BudgetLine {
    fn new(antenna: &Antenna, result: &ChannelResult) -> Self {
        Self {
            beam: antenna.beams[result.channel.beam].name.clone(),
            frequency_ghz: result.channel.carrier.frequency.ghz(),
            polarization: result.channel.polarization,
            budget: result.budget,
        }
    }
}

impl Optimization {
    /// From a design that stopped for this reason.
    pub fn new(design: &Design, stop_reason: Stop) -> Self {
        let added = design.state.added.iter();
        Self {
            iterations: design.state.history.len(),
            stop_reason,
            added_frequencies_ghz: added.map(|(_beam, frequency)| frequency.ghz()).collect(),
        }
    }
}

impl Summary {
    /// Gathers the figures.
    pub fn new(antenna: &Antenna, findings: Findings) -> Self {
        let Findings { layout, verdicts, settings, .. } = findings;
        let verdict @ Verdict { analysis, etched, margin_db } = verdicts.deciding();

        let mut zones = Vec::new();
        let mut budgets = Vec::new();
        for result in &analysis.channels {
            zones.extend(ZoneLine::of_channel(antenna, result.channel, &result.zones));
            budgets.push(BudgetLine::new(antenna, result));
        }
        let mut sweep = Vec::new();
        for coverage in &analysis.sweep {
            sweep.extend(ZoneLine::of_channel(antenna, coverage.channel, &coverage.zones));
        }

        let solver = SolverLine {
            method: findings.solver_name,
            accuracy: settings.accuracy,
            basis_order: settings.basis_order,
            largest_estimated_error: SolverErrors::largest(&verdicts.local.analysis.solver_errors),
        };

        Self {
            format_version: 1,
            program_version: env!("CARGO_PKG_VERSION"),
            name: findings.name.into(),
            cells: layout.len(),
            layout: findings.layout_file,
            passed: verdict.passed(),
            margin_db: *margin_db,
            zones,
            budgets,
            sweep,
            etched: etched.clone(),
            neighbours: antenna.aperture.contrast(&antenna.lengths(layout)),
            optimization: findings.optimization,
            solver,
            warnings: findings.warnings,
        }
    }

    /// Writes it as JSON.
    pub fn write(&self, path: &Path) -> Result<(), OutputError> {
        write_json(path, self)
    }

    /// Whether the mask is met, in words.
    pub(super) fn verdict(&self) -> String {
        match self.margin_db {
            None => "no mask is set".into(),
            Some(margin) if self.passed => format!("the mask is met, with {margin:.2} dB to spare"),
            Some(margin) => format!("the mask is NOT met, by {:.2} dB", -margin),
        }
    }

    /// The lines under the tables.
    pub(super) fn remarks(&self) -> Vec<String> {
        let mut lines = Vec::new();
        lines.extend(self.sweep_remark());

        for &Etched { etch_mm, margin_db } in &self.etched {
            if let Some(margin) = margin_db {
                lines.push(format!(
                    "With every side changed by {etch_mm:+} mm, the margin is {margin:+.2} dB"
                ));
            }
        }

        if let Some(Optimization { iterations, stop_reason, .. }) = &self.optimization {
            lines.push(format!(
                "Direct optimization stopped after iteration {iterations}: {stop_reason}"
            ));
        }

        lines.extend(self.neighbours_remark());
        lines
    }

    /// The worst point of the sweep, if that has more frequencies than the table of zones shows.
    fn sweep_remark(&self) -> Option<String> {
        if self.sweep.len() <= self.zones.len() {
            return None;
        }

        let with_margins = self.sweep.iter().filter_map(|line| Some((line, line.margin_db?)));
        let (worst, margin) = with_margins.min_by(|(_, a), (_, b)| a.total_cmp(b))?;
        Some(format!(
            "Swept across the band, the worst margin is {margin:+.2} dB: {}, {:.3} GHz, {}",
            worst.zone, worst.frequency_ghz, worst.polarization
        ))
    }

    /// How far the layout is from periodic, unless its elements are all of one size and only rotated.
    fn neighbours_remark(&self) -> Option<String> {
        let Contrast { median_mm, percentile_95_mm, largest_mm, abrupt_share } = self.neighbours;
        if largest_mm == 0.0 {
            return None;
        }

        let abrupt_percent = 100.0 * abrupt_share;
        Some(format!(
            "Neighbouring cells differ by {median_mm:.2} mm (median) and {percentile_95_mm:.2} mm \
             (95th percentile); {abrupt_percent:.1}% by over a fifth of the period"
        ))
    }

    /// The table of zones, with names in a column of that `width`.
    fn write_zones(&self, f: &mut fmt::Formatter<'_>, width: usize) -> fmt::Result {
        writeln!(f, "{:width$}      GHz  pol   min dBi   max dBi    XPD dB  margin dB", "Zone")?;

        for line in &self.zones {
            let margin = match line.margin_db {
                Some(margin) => format!("{margin:+.2}"),
                None => "none".into(),
            };

            write!(f, "{:width$} {:8.3}  {:4}", line.zone, line.frequency_ghz, line.polarization)?;
            write!(f, " {:8.2} {:9.2}", line.min_gain_dbi, line.max_gain_dbi)?;
            write!(f, " {:9.1} {margin:>10}", line.min_xpd_db)?;
            if let Some(ratio) = line.max_axial_ratio_db {
                write!(f, "   axial ratio {ratio:.2} dB")?;
            }
            writeln!(f)?;
        }
        Ok(())
    }

    /// The table of gain budgets, with names in a column of that `width`.
    fn write_budgets(&self, f: &mut fmt::Formatter<'_>, width: usize) -> fmt::Result {
        write!(f, "{:width$}      GHz  pol", "Beam")?;
        writeln!(f, "  directivity dBi  spillover dB  loss dB  gain dBi")?;

        for BudgetLine { beam, frequency_ghz, polarization, budget } in &self.budgets {
            let loss_db = hundredths(
                budget.dielectric_loss_db + budget.conductor_loss_db + budget.other_loss_db,
            );

            write!(f, "{beam:width$} {frequency_ghz:8.3}  {polarization:4}")?;
            write!(f, " {:15.2} {:13.2}", budget.directivity_dbi, budget.spillover_db)?;
            write!(f, " {loss_db:8.2} {:9.2}", budget.peak_gain_dbi)?;
            if budget.conductor_loss_db != 0.0 {
                write!(f, "   conductor loss {:.2} dB", budget.conductor_loss_db)?;
            }
            if hundredths(budget.other_loss_db) != 0.0 {
                write!(f, "   other loss {:.2} dB", budget.other_loss_db)?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}, {} cells: {}\n", self.name, self.cells, self.verdict())?;

        // The tables share one width, so that their columns line up.
        let names = self.zones.iter().flat_map(|line| [&line.zone, &line.beam]);
        let width = names.map(|name| name.chars().count()).fold("Zone".len(), usize::max);
        self.write_zones(f, width)?;
        writeln!(f)?;
        self.write_budgets(f, width)?;
        writeln!(f)?;
        write_shares(f, &self.budgets, width)?;

        writeln!(f, "\n{}", self.remarks().join("\n"))
    }
}

/// A level rounded for print, so that a lossless cell's error does not show as −0.00.
pub(super) fn hundredths(level_db: f64) -> f64 {
    (level_db * 100.0).round() / 100.0 + 0.0
}
