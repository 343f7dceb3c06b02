//! report.html: one page for a design review, which needs no other file and no network.
//!
//! All that can be text is written here, into the `@@slots@@` of page.html, and reads without scripts.
//! The script draws the coverage and the layout from data in the page.

mod data;
mod html;
mod tables;

use super::canvas::svg;
use super::coupling_plots::Comparison;
use super::lines::Lines;
use super::pen::DrawingError;
use super::summary::{OtherModel, Summary};
use super::table_plots::{loss_figure, phase_figure};
use super::{CellTables, Modelled, VerdictText, band_plots};
use crate::antenna::{Antenna, Verdicts};
use crate::error::OutputError;
use crate::formats::{WORLD_CREDIT, write_bytes};
use crate::panel::{Layout, Model};
use crate::spec::Specification;
use crate::synthesis::Design;
use quick_xml::escape::escape;
use std::path::Path;

/// The page's name in the folder of results.
pub const PAGE_FILE: &str = "report.html";

const TEMPLATE: &str = include_str!("page.html");
const STYLE: &str = include_str!("page.css");
/// The files share one scope, and each uses what those before it define.
const SCRIPT: &str = concat!(
    include_str!("page.js"),
    include_str!("coverage.js"),
    include_str!("layout.js"),
    include_str!("coupling.js")
);

/// What each model assumes.
const LOCAL_LIMIT: &str = "each cell is solved as if in an infinite array of cells like itself";
const PANEL_LIMIT: &str = "all cells are solved together, with every mutual coupling, but on a substrate \
                           that has no edge, so that nothing is reflected or diffracted there";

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
    /// The design that made it, if one did.
    pub design: Option<&'a Design>,
    /// The verdict.
    pub summary: &'a Summary,
    /// The cell's S-curves.
    pub curves: &'a [CellTables],
}

impl<'a> Review<'a> {
    /// The analysis of the model that decides.
    pub(super) fn deciding(&self) -> Modelled<'a> {
        Modelled { model: self.verdicts.model(), analysis: &self.verdicts.deciding().analysis }
    }

    /// That of the other model, if both were solved.
    pub(super) fn other(&self) -> Option<Modelled<'a>> {
        let whole = self.verdicts.whole()?;
        Some(match self.verdicts.model() {
            Model::Local => Modelled { model: Model::Panel, analysis: &whole.analysis },
            Model::Panel => {
                Modelled { model: Model::Local, analysis: &self.verdicts.local.analysis }
            }
        })
    }

    /// The channel with this index on both models, if both were solved.
    pub(super) fn comparison(&self, index: usize) -> Option<Comparison<'a>> {
        Some(Comparison {
            antenna: self.antenna,
            local: &self.verdicts.local.analysis.channels[index],
            panel: &self.verdicts.whole()?.analysis.channels[index],
        })
    }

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
        let text = VerdictText { summary };
        Ok(match name {
            "name" => escape(&summary.name).into(),
            "class" if !summary.deciding.passed => "failed".into(),
            "class" if self.verdicts.whole().is_some_and(|whole| !whole.passed()) => {
                "disputed".into()
            }
            "class" => "passed".into(),
            "verdict" => format!("{} cells: {}", summary.cells, text.headline()),
            "models" => self.models(),
            "count" if summary.warnings.len() == 1 => "1 warning".into(),
            "count" => format!("{} warnings", summary.warnings.len()),
            "margins" => tables::margins(self) + &html::list(&text.remarks()),
            "credit" if antenna.satellite.is_some() => WORLD_CREDIT.into(),
            "credit" => String::new(),
            "bands" => {
                let bands = band_plots::figures(antenna, self.deciding(), self.other());
                inline_figures(bands.into_iter().map(|band| band.figure))?
            }
            "budget" => tables::budget(summary),
            "shares" => tables::shares(summary),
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

    /// Which models the gains come from, and what those assume.
    fn models(&self) -> String {
        match self.summary.other {
            OtherModel::Skipped { .. } => {
                format!("All gains assume local periodicity: {LOCAL_LIMIT}.")
            }
            OtherModel::Panel { .. } | OtherModel::Local { .. } => format!(
                "Each gain names its model. Under local periodicity, {LOCAL_LIMIT}. On the whole panel, \
                 {PANEL_LIMIT}."
            ),
        }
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

fn inline_figures(figures: impl IntoIterator<Item = Lines>) -> Result<String, DrawingError> {
    figures.into_iter().map(|figure| Ok(format!("<figure>{}</figure>", svg(&figure)?))).collect()
}
