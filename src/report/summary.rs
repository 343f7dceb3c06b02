//! summary.json, from which the verdict is printed too.
//!
//! The serialized fields are the file's keys, in its order. docs/commands.md describes them.

use super::RefinementLine;
use super::panel_solver::PanelSolverLine;
use super::retuning::RetuningLine;
use super::write_json;
use crate::antenna::{
    Antenna, ChannelResult, Etched, SolverErrors, Verdict, Verdicts, WholeVerdict,
};
use crate::cell::{Accuracy, Settings};
use crate::coverage::{Channel, ZoneErrors, ZoneResult};
use crate::error::OutputError;
use crate::feed::{Polarization, axial_ratio_db};
use crate::panel::{Contrast, Layout, Model};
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
    model: Model,
    /// What that model finds.
    #[serde(flatten)]
    pub deciding: ModelLines,
    #[serde(flatten)]
    pub(super) other: OtherModel,
    pub(super) neighbours: Contrast,
    pub(super) optimization: Option<Optimization>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) refinement: Option<RefinementLine>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) retuning: Option<RetuningLine>,
    pub(super) solver: SolverLine,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) panel_solver: Option<PanelSolverLine>,
    pub(super) warnings: Vec<String>,
}

/// All that one panel model finds.
#[derive(Clone, Serialize)]
pub struct ModelLines {
    #[serde(skip)]
    pub(super) model: Model,
    /// Whether every limit of every zone is met, in the sweep and under the etching that are listed.
    pub passed: bool,
    /// The least margin of any zone.
    pub margin_db: Option<f64>,
    /// Each zone at the frequencies that the specification names.
    pub(super) zones: Vec<ZoneLine>,
    pub(super) budgets: Vec<BudgetLine>,
    /// Each zone at every frequency that was analysed.
    pub(super) sweep: Vec<ZoneLine>,
    pub(super) etched: Vec<Etched>,
}

/// The model that does not decide, under its own name.
#[derive(Clone, Serialize)]
#[serde(untagged)]
pub(super) enum OtherModel {
    Local { local: ModelLines },
    Panel { panel: ModelLines },
    Skipped { panel: (), panel_skipped: String },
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
    pub(super) max_axial_ratio_db: Option<f64>,
    pub(super) margin_db: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    errors: Option<ZoneErrors>,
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
    pub(super) iterations: usize,
    pub(super) stop_reason: Stop,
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
    /// Its refinement on the whole panel, if it had one.
    pub refinement: Option<RefinementLine>,
    /// The retuning that made it, if one did.
    pub retuning: Option<RetuningLine>,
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
                errors: achieved.errors,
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

impl ModelLines {
    fn new(antenna: &Antenna, model: Model, verdict: &Verdict) -> Self {
        let Verdict { analysis, etched, margin_db } = verdict;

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

        let passed = verdict.passed();
        Self { model, passed, margin_db: *margin_db, zones, budgets, sweep, etched: etched.clone() }
    }
}

impl OtherModel {
    fn new(antenna: &Antenna, verdicts: &Verdicts) -> Self {
        match &verdicts.whole {
            WholeVerdict::Deciding(_) => {
                Self::Local { local: ModelLines::new(antenna, Model::Local, &verdicts.local) }
            }
            WholeVerdict::Checking(whole) => {
                Self::Panel { panel: ModelLines::new(antenna, Model::Panel, whole) }
            }
            WholeVerdict::Skipped(cause) => {
                Self::Skipped { panel: (), panel_skipped: cause.clone() }
            }
        }
    }

    /// What it finds, if it was asked.
    pub(super) fn lines(&self) -> Option<&ModelLines> {
        match self {
            Self::Local { local: lines } | Self::Panel { panel: lines } => Some(lines),
            Self::Skipped { .. } => None,
        }
    }
}

impl Summary {
    /// Gathers the figures.
    pub fn new(antenna: &Antenna, findings: Findings) -> Self {
        let Findings { layout, verdicts, settings, .. } = findings;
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
            model: verdicts.model(),
            deciding: ModelLines::new(antenna, verdicts.model(), verdicts.deciding()),
            other: OtherModel::new(antenna, verdicts),
            neighbours: antenna.aperture.contrast(&antenna.lengths(layout)),
            optimization: findings.optimization,
            refinement: findings.refinement,
            retuning: findings.retuning,
            solver,
            panel_solver: verdicts
                .whole()
                .and_then(|own| PanelSolverLine::new(antenna, &own.analysis)),
            warnings: findings.warnings,
        }
    }

    /// Writes it as JSON.
    pub fn write(&self, path: &Path) -> Result<(), OutputError> {
        write_json(path, self)
    }

    /// What each model finds, local periodicity first.
    pub(super) fn models(&self) -> impl Iterator<Item = &ModelLines> {
        let mut models = [Some(&self.deciding), self.other.lines()];
        if self.model == Model::Panel {
            models.reverse();
        }
        models.into_iter().flatten()
    }
}
