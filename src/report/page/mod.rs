//! report.html: one page for a design review, which needs no other file and no network.
//!
//! All that can be text is written here, and reads without scripts. The script draws the coverage
//! and the layout from data in the page.

mod data;

use super::canvas::svg;
use super::summary::{BudgetLine, Summary, ZoneLine, hundredths};
use super::{Tabulated, band_plots, table_plots};
use crate::antenna::{Analysis, Antenna};
use crate::error::OutputError;
use crate::formats::{WORLD_CREDIT, write_bytes};
use crate::panel::Layout;
use crate::spec::Specification;
use quick_xml::escape::escape;
use std::path::Path;

/// The page's name in the folder of results.
pub const PAGE_FILE: &str = "report.html";

/// All that the page shows.
pub struct Review<'a> {
    /// What was asked for.
    pub specification: &'a Specification,
    /// The antenna.
    pub antenna: &'a Antenna,
    /// Its layout.
    pub layout: &'a Layout,
    /// The analysis of that.
    pub analysis: &'a Analysis,
    /// The verdict.
    pub summary: &'a Summary,
    /// The cell's S-curves.
    pub curves: &'a [Tabulated],
}

/// A table whose first so many columns are words. Every cell is escaped here.
fn table(words: usize, header: &[&str], rows: impl Iterator<Item = (bool, Vec<String>)>) -> String {
    let cells = |tag: &str, texts: &mut dyn Iterator<Item = &str>| -> String {
        let cell = |(i, text)| {
            format!(
                "<{tag}{}>{}</{tag}>",
                if i < words { " class=\"word\"" } else { "" },
                escape(text)
            )
        };
        texts.enumerate().map(cell).collect()
    };
    let row = |(failed, texts): (bool, Vec<String>)| {
        format!(
            "<tr{}>{}</tr>\n",
            if failed { " class=\"failed\"" } else { "" },
            cells("td", &mut texts.iter().map(|t| &t[..]))
        )
    };
    format!(
        "<div class=\"scroll\"><table><thead><tr>{}</tr></thead><tbody>\n{}</tbody></table></div>",
        cells("th", &mut header.iter().copied()),
        rows.map(row).collect::<String>()
    )
}

fn list(lines: impl Iterator<Item = String>) -> String {
    format!(
        "<ul>{}</ul>",
        lines.map(|line| format!("<li>{}</li>", escape(&line))).collect::<String>()
    )
}

impl Review<'_> {
    fn margins(&self) -> String {
        let limits = self
            .analysis
            .channels
            .iter()
            .flat_map(|result| &self.antenna.beams[result.channel.beam].zones);
        let row = |(line, zone): (&ZoneLine, &crate::coverage::Zone)| {
            let against = |value: f64, sign: &str, limit: Option<f64>| {
                format!(
                    "{value:.2}{}",
                    limit.map_or(String::new(), |limit| format!(" ({sign} {limit:.2})"))
                )
            };
            let texts = vec![
                line.zone.clone(),
                line.beam.clone(),
                line.polarization.to_string(),
                format!("{:.3}", line.frequency_ghz),
                against(line.min_gain_dbi, "≥", zone.limits.min_gain_dbi),
                against(line.max_gain_dbi, "≤", zone.limits.max_gain_dbi),
                against(line.min_xpd_db, "≥", zone.limits.min_xpd_db),
                line.margin_db.map_or("no limit".into(), |margin| format!("{margin:+.2}")),
            ];
            (line.margin_db.is_some_and(|margin| margin < 0.0), texts)
        };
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
        table(3, &header, self.summary.zones.iter().zip(limits).map(row))
            + &list(self.summary.remarks().into_iter())
    }

    fn budget(&self) -> String {
        let row = |BudgetLine { beam, frequency_ghz, polarization, budget }: &BudgetLine| {
            let levels = [
                budget.aperture_limit_dbi,
                budget.directivity_dbi,
                budget.spillover_db,
                budget.dielectric_loss_db,
                budget.conductor_loss_db,
                budget.peak_gain_dbi,
            ];
            let names = [beam.clone(), polarization.to_string(), format!("{frequency_ghz:.3}")];
            (
                false,
                names
                    .into_iter()
                    .chain(levels.map(|level| format!("{:.2}", hundredths(level))))
                    .collect(),
            )
        };
        let header = [
            "Beam",
            "Polarization",
            "GHz",
            "Aperture limit (dBi)",
            "Directivity (dBi)",
            "Spillover (dB)",
            "Dielectric loss (dB)",
            "Conductor loss (dB)",
            "Peak gain (dBi)",
        ];
        table(2, &header, self.summary.budgets.iter().map(row))
    }

    fn origin(&self) -> String {
        let (notes, summary) = (&self.specification.notes, self.summary);
        let made = format!(
            "reflectarray {}, solver {} at {} accuracy, on the layout {}",
            summary.program_version,
            summary.solver.method,
            format!("{:?}", summary.solver.accuracy).to_lowercase(),
            summary.layout
        );
        let feeds = (0..self.antenna.feeds.len())
            .map(|feed| format!("Feed {}: {}", feed + 1, notes.feed(feed).join("; ")));
        let files = notes
            .files()
            .into_iter()
            .map(|[name, hash]| format!("{name}: text with the BLAKE3 hash {}…", &hash[..16]));
        list([made].into_iter().chain(feeds).chain(files))
            + &format!("<pre>{}</pre>", escape(self.specification.text()))
    }

    /// Writes the page.
    pub fn write(&self, folder: &Path) -> Result<(), OutputError> {
        let (path, Self { antenna, summary, .. }) = (folder.join(PAGE_FILE), self);
        let figures = |figures: Vec<super::lines::Lines>| {
            let drawn: Result<String, _> = figures
                .iter()
                .map(|figure| Ok(format!("<figure>{}</figure>", svg(figure)?)))
                .collect();
            drawn.map_err(|cause| OutputError { path: path.clone(), cause })
        };
        let bands = band_plots::figures(antenna, &self.analysis.sweep)
            .into_iter()
            .map(|figure| figure.1)
            .collect();
        let curves = match self.curves {
            [] => "<p>This cell has no size to sweep.</p>".into(),
            curves => figures(table_plots::curve_figures(curves).into())?,
        };
        let warnings = match &summary.warnings[..] {
            [] => "<p>None.</p>".into(),
            warnings => list(warnings.iter().cloned()),
        };
        let count = summary.warnings.len();
        let fill = |name: &str| match name {
            "name" => escape(&summary.name).into(),
            "class" => if summary.passed { "passed" } else { "failed" }.into(),
            "verdict" => format!("{} cells: {}", summary.cells, summary.verdict()),
            "count" => format!("{count} warning{}", if count == 1 { "" } else { "s" }),
            "margins" => self.margins(),
            "credit" => antenna.satellite.map_or("", |_| WORLD_CREDIT).into(),
            "budget" => self.budget(),
            "origin" => self.origin(),
            // Nothing in JSON's strings can then end the element that holds it.
            "data" => data::json(self).to_string().replace('<', "\\u003c"),
            "style" => include_str!("page.css").into(),
            "script" => include_str!("page.js").into(),
            _ => String::new(),
        };
        let (bands, mut page) = (figures(bands)?, String::new());
        // One pass over the template, so that no user's text is ever taken for a slot.
        for (i, part) in include_str!("page.html").split("@@").enumerate() {
            page += &match part {
                text if i % 2 == 0 => text.into(),
                "bands" => bands.clone(),
                "curves" => curves.clone(),
                "warnings" => warnings.clone(),
                slot => fill(slot),
            };
        }
        write_bytes(&path, page)
    }
}
