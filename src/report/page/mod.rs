//! report.html: one page for a design review, which needs no other file and no network.
//!
//! All that can be text is written here, into the `@@slots@@` of page.html, and reads without scripts.
//! The script draws the coverage and the layout from data in the page.

mod data;
mod html;

use super::canvas::svg;
use super::lines::Lines;
use super::pen::DrawingError;
use super::shares::share_columns;
use super::summary::{BudgetLine, Summary, ZoneLine, hundredths};
use super::table_plots::{loss_figure, phase_figure};
use super::{CellTables, band_plots};
use crate::antenna::{Analysis, Antenna, Verdicts};
use crate::coverage::Limits;
use crate::error::OutputError;
use crate::formats::{WORLD_CREDIT, write_bytes};
use crate::panel::Layout;
use crate::spec::Specification;
use html::Row;
use quick_xml::escape::escape;
use std::path::Path;

/// The page's name in the folder of results.
pub const PAGE_FILE: &str = "report.html";

const TEMPLATE: &str = include_str!("page.html");
const STYLE: &str = include_str!("page.css");
/// The files share one scope, and the other two use what the first defines.
const SCRIPT: &str =
    concat!(include_str!("page.js"), include_str!("coverage.js"), include_str!("layout.js"));

/// The leading digits of a file's hash that are shown.
const HASH_DIGITS: usize = 16;

/// All that the page shows.
pub struct Review<'a> {
    /// What was asked for.
    pub specification: &'a Specification,
    /// The antenna.
    pub antenna: &'a Antenna,
    /// Its layout.
    pub layout: &'a Layout,
    /// Its verdicts on both models.
    pub verdicts: &'a Verdicts,
    /// The analysis of the one that decides.
    pub analysis: &'a Analysis,
    /// The verdict.
    pub summary: &'a Summary,
    /// The cell's S-curves.
    pub curves: &'a [CellTables],
}

impl Review<'_> {
    /// Writes the page.
    pub fn write(&self, folder: &Path) -> Result<(), OutputError> {
        let path = folder.join(PAGE_FILE);
        let page = self.page().map_err(|cause| OutputError { path: path.clone(), cause })?;
        write_bytes(&path, page)
    }

    /// The template, filled in one pass so that no user's text is ever taken for a slot.
    fn page(&self) -> Result<String, DrawingError> {
        let mut page = String::new();
        for (index, part) in TEMPLATE.split("@@").enumerate() {
            let is_slot = index % 2 == 1;
            if is_slot {
                page += &self.slot(part)?;
            } else {
                page += part;
            }
        }
        Ok(page)
    }

    /// The HTML for one slot of the template.
    fn slot(&self, name: &str) -> Result<String, DrawingError> {
        let Self { antenna, summary, .. } = *self;
        Ok(match name {
            "name" => escape(&summary.name).into(),
            "class" if summary.passed => "passed".into(),
            "class" => "failed".into(),
            "verdict" => format!("{} cells: {}", summary.cells, summary.verdict()),
            "count" if summary.warnings.len() == 1 => "1 warning".into(),
            "count" => format!("{} warnings", summary.warnings.len()),
            "margins" => self.margins(),
            "credit" if antenna.satellite.is_some() => WORLD_CREDIT.into(),
            "credit" => String::new(),
            "bands" => {
                let bands = band_plots::figures(antenna, &self.analysis.sweep);
                inline_figures(bands.into_iter().map(|band| band.figure))?
            }
            "budget" => self.budget(),
            "shares" => self.shares(),
            "curves" if self.curves.is_empty() => "<p>This cell has no size to sweep.</p>".into(),
            "curves" => inline_figures([phase_figure(self.curves), loss_figure(self.curves)])?,
            "warnings" if summary.warnings.is_empty() => "<p>None.</p>".into(),
            "warnings" => html::list(&summary.warnings),
            "origin" => self.origin(),
            // With no `<` left, nothing in the JSON's strings can end the element that holds it.
            "data" => data::json(self).to_string().replace('<', "\\u003c"),
            "style" => STYLE.into(),
            "script" => SCRIPT.into(),
            _ => return Err(format!("the page's template has an unknown slot `{name}`").into()),
        })
    }

    /// Each zone's levels beside its limits, and the summary's remarks.
    fn margins(&self) -> String {
        let header = [
            "Zone",
            "Beam",
            "Polarization",
            "GHz",
            "Least gain (dBi)",
            "Greatest gain (dBi)",
            "Least XPD (dB)",
            "Margin (dB)",
        ];

        // The summary lists its zones in this same order.
        let channels = self.analysis.channels.iter();
        let zones = channels.flat_map(|result| &self.antenna.beams[result.channel.beam].zones);
        let lines = self.summary.zones.iter();
        let rows = lines.zip(zones).map(|(line, zone)| margin_row(line, zone.limits));

        html::table(&header, 3, rows) + &html::list(&self.summary.remarks())
    }

    fn budget(&self) -> String {
        let header = [
            "Beam",
            "Polarization",
            "GHz",
            "Aperture limit (dBi)",
            "Directivity (dBi)",
            "Spillover (dB)",
            "Dielectric loss (dB)",
            "Conductor loss (dB)",
            "Other loss (dB)",
            "Peak gain (dBi)",
        ];
        html::table(&header, 2, self.summary.budgets.iter().map(budget_row))
    }

    /// Each budget's shares of the feed's power.
    fn shares(&self) -> String {
        let budgets = &self.summary.budgets;
        let columns = share_columns(budgets);
        let headings: Vec<String> = (columns.iter())
            .map(|column| format!("{}{} (%)", column.name[..1].to_uppercase(), &column.name[1..]))
            .collect();
        let mut header = vec!["Beam", "Polarization", "GHz"];
        header.extend(headings.iter().map(String::as_str));

        let rows = budgets.iter().enumerate().map(|(row, line)| {
            let mut texts = channel_texts(line);
            texts.extend(columns.iter().map(|column| format!("{:.1}", column.percents[row])));
            Row { texts, failed: false }
        });
        html::table(&header, 2, rows)
    }

    /// What it would take to make the page again: the program, the files read and the specification.
    fn origin(&self) -> String {
        let Summary { program_version, solver, layout, .. } = self.summary;
        let accuracy = format!("{:?}", solver.accuracy).to_lowercase();
        let mut lines = vec![format!(
            "reflectarray {program_version}, solver {} at {accuracy} accuracy, on the layout \
             {layout}",
            solver.method
        )];

        let notes = &self.specification.notes;
        for feed in 0..self.antenna.feeds.len() {
            lines.push(format!("Feed {}: {}", feed + 1, notes.feed(feed).join("; ")));
        }
        for [name, hash] in notes.files() {
            lines.push(format!("{name}: text with the BLAKE3 hash {}…", &hash[..HASH_DIGITS]));
        }

        html::list(&lines) + &html::preformatted(self.specification.text())
    }
}

fn margin_row(line: &ZoneLine, limits: Limits) -> Row {
    let beside_limit = |level: f64, relation: &str, limit: Option<f64>| match limit {
        Some(limit) => format!("{level:.2} ({relation} {limit:.2})"),
        None => format!("{level:.2}"),
    };
    let margin = match line.margin_db {
        Some(margin) => format!("{margin:+.2}"),
        None => "no limit".into(),
    };

    let texts = vec![
        line.zone.clone(),
        line.beam.clone(),
        line.polarization.to_string(),
        format!("{:.3}", line.frequency_ghz),
        beside_limit(line.min_gain_dbi, "≥", limits.min_gain_dbi),
        beside_limit(line.max_gain_dbi, "≤", limits.max_gain_dbi),
        beside_limit(line.min_xpd_db, "≥", limits.min_xpd_db),
        margin,
    ];
    Row { texts, failed: line.margin_db.is_some_and(|margin| margin < 0.0) }
}

/// The first three entries of a budget's row, which say whose it is.
fn channel_texts(line: &BudgetLine) -> Vec<String> {
    vec![line.beam.clone(), line.polarization.to_string(), format!("{:.3}", line.frequency_ghz)]
}

fn budget_row(line: &BudgetLine) -> Row {
    let budget = &line.budget;
    let levels = [
        budget.aperture_limit_dbi,
        budget.directivity_dbi,
        budget.spillover_db,
        budget.dielectric_loss_db,
        budget.conductor_loss_db,
        budget.other_loss_db,
        budget.peak_gain_dbi,
    ];

    let mut texts = channel_texts(line);
    texts.extend(levels.map(|level| format!("{:.2}", hundredths(level))));
    Row { texts, failed: false }
}

fn inline_figures(figures: impl IntoIterator<Item = Lines>) -> Result<String, DrawingError> {
    figures.into_iter().map(|figure| Ok(format!("<figure>{}</figure>", svg(&figure)?))).collect()
}
