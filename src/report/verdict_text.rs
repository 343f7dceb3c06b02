//! A summary in words and tables, as it is printed. The review page has the same words.

use super::columns::{Column, PrintedTable, RowLabel};
use super::retuning::RetuningLine;
use super::shares::share_columns;
use super::summary::{ModelLines, OtherModel, Summary};
use super::{Optimization, RefinementLine, phrase};
use crate::antenna::Etched;
use crate::panel::{Contrast, Model};
use crate::radiation::Budget;
use std::fmt;

/// A summary, to be told to a reader.
#[derive(Clone, Copy)]
pub struct VerdictText<'a> {
    /// The figures.
    pub summary: &'a Summary,
}

impl VerdictText<'_> {
    /// Whether the mask is met. It begins "the mask is" only if no model says otherwise.
    pub(super) fn headline(self) -> String {
        let deciding = &self.summary.deciding;
        let Some(own_db) = deciding.margin_db.map(f64::abs) else {
            return "no mask is set".into();
        };
        let own_model = phrase(deciding.model);
        let verdict = if deciding.passed {
            format!("the mask is met, with {own_db:.2} dB to spare")
        } else {
            format!("the mask is NOT met, by {own_db:.2} dB")
        };

        let Some(other @ &ModelLines { margin_db: Some(other_db), .. }) =
            self.summary.other.lines()
        else {
            return format!("{verdict} {own_model}");
        };
        let other_db = other_db.abs();
        if other.passed == deciding.passed {
            // A check that passes has not seen all that local periodicity has.
            let saw_more = deciding.sweep.len() > other.sweep.len()
                || deciding.etched.len() > other.etched.len();
            let limit = if other.passed && saw_more {
                ", as drawn and at the listed frequencies"
            } else {
                ""
            };
            return format!(
                "{verdict} {own_model} and {other_db:.2} dB {}{limit}",
                phrase(other.model)
            );
        }

        let dissent = match (other.model, other.passed) {
            (Model::Panel, false) => {
                return format!(
                    "ONLY local periodicity meets the mask, by {own_db:.2} dB; the whole panel misses it \
                     by {other_db:.2} dB"
                );
            }
            // The check has seen neither the band nor the etching, so it cannot say that the mask is met.
            (Model::Panel, true) => "the whole panel's check passes",
            (Model::Local, true) => "only local periodicity meets it,",
            (Model::Local, false) => "local periodicity misses it",
        };
        format!("{own_model} {verdict}; {dissent} by {other_db:.2} dB")
    }

    /// The lines under the tables.
    pub(super) fn remarks(self) -> Vec<String> {
        let summary = self.summary;
        let mut lines = self.model_remarks();
        lines.extend(summary.panel_solver.as_ref().map(ToString::to_string));

        lines.extend(summary.models().filter_map(sweep_remark));
        lines.extend(summary.models().flat_map(etching_remarks));

        if let Some(Optimization { iterations, stop_reason, .. }) = &summary.optimization {
            lines.push(match summary.refinement {
                Some(_) => format!(
                    "Direct optimization under local periodicity ended with iteration {iterations}"
                ),
                None => format!(
                    "Direct optimization stopped after iteration {iterations}: {stop_reason}"
                ),
            });
        }
        lines.extend(summary.refinement.iter().flat_map(RefinementLine::remarks));

        lines.extend(neighbours_remark(summary.neighbours));
        lines.extend(summary.retuning.iter().flat_map(RetuningLine::remarks));
        lines
    }

    /// What the columns' names stand for, and the part that each model had.
    fn model_remarks(self) -> Vec<String> {
        let local =
            "local: local periodicity, with each cell solved as if its neighbours were like it";
        let panel = "panel: the whole panel, with all its mutual coupling";
        let decides = |model: &str| format!("{model}. It gives the verdict");

        match &self.summary.other {
            OtherModel::Skipped { panel_skipped, .. } => {
                vec![decides(local), format!("No whole-panel check: {panel_skipped}")]
            }
            OtherModel::Panel { .. } => vec![
                decides(local),
                format!("{panel}. It is a check at the beams' own frequencies, without etching"),
            ],
            OtherModel::Local { .. } => vec![local.into(), decides(panel)],
        }
    }

    fn zone_columns(self) -> Vec<Column> {
        let summary = self.summary;
        let mut columns = vec![
            Column::of_zones(summary, "min dBi", |line| format!("{:.2}", line.min_gain_dbi)),
            Column::of_zones(summary, "max dBi", |line| format!("{:.2}", line.max_gain_dbi)),
            Column::of_zones(summary, "XPD dB", |line| format!("{:.1}", line.min_xpd_db)),
            Column::of_zones(summary, "margin dB", |line| {
                line.margin_db.map_or("none".into(), |margin| format!("{margin:+.2}"))
            }),
        ];

        if summary.deciding.zones.iter().any(|line| line.max_axial_ratio_db.is_some()) {
            columns.push(Column::of_zones(summary, "axial ratio dB", |line| {
                line.max_axial_ratio_db.map(|ratio| format!("{ratio:.2}")).unwrap_or_default()
            }));
        }
        columns
    }

    fn budget_columns(self) -> Vec<Column> {
        let column = |heading, level| level_column(self.summary, heading, level);
        let columns = [
            Some(column("directivity dBi", |own| own.directivity_dbi)),
            Some(column("spillover dB", |own| own.spillover_db)),
            Some(column("loss dB", |own| {
                own.dielectric_loss_db + own.conductor_loss_db + own.other_loss_db
            })),
            Some(column("gain dBi", |own| own.peak_gain_dbi)),
            column("conductor loss dB", |own| own.conductor_loss_db).if_any(),
            column("other loss dB", |own| own.other_loss_db).if_any(),
        ];
        columns.into_iter().flatten().collect()
    }
}

/// A column of one level of every budget.
pub(super) fn level_column(summary: &Summary, heading: &str, level: fn(&Budget) -> f64) -> Column {
    // Rounded first, so that a lossless cell's error does not show as −0.00.
    let hundredths = |level_db: f64| (level_db * 100.0).round() / 100.0 + 0.0;
    Column::of_budgets(summary, heading, |line| format!("{:.2}", hundredths(level(&line.budget))))
}

/// The worst point of a model's sweep, if that has more frequencies than the table of zones shows.
fn sweep_remark(lines: &ModelLines) -> Option<String> {
    if lines.sweep.len() <= lines.zones.len() {
        return None;
    }

    let with_margins = lines.sweep.iter().filter_map(|line| Some((line, line.margin_db?)));
    let (worst, margin) = with_margins.min_by(|(_, a), (_, b)| a.total_cmp(b))?;
    Some(format!(
        "Swept across the band, the worst margin is {margin:+.2} dB {}: {}, {:.3} GHz, {}",
        phrase(lines.model),
        worst.zone,
        worst.frequency_ghz,
        worst.polarization
    ))
}

fn etching_remarks(lines: &ModelLines) -> impl Iterator<Item = String> {
    let model = phrase(lines.model);
    lines.etched.iter().filter_map(move |&Etched { etch_mm, margin_db, .. }| {
        let margin = margin_db?;
        Some(format!(
            "With every side changed by {etch_mm:+} mm, the margin is {margin:+.2} dB {model}"
        ))
    })
}

/// How far the layout is from periodic, unless its elements are all of one size and only rotated.
fn neighbours_remark(contrast: Contrast) -> Option<String> {
    let Contrast { median_mm, percentile_95_mm, largest_mm, abrupt_share } = contrast;
    if largest_mm == 0.0 {
        return None;
    }

    let abrupt_percent = 100.0 * abrupt_share;
    Some(format!(
        "Neighbouring cells differ by {median_mm:.2} mm (median) and {percentile_95_mm:.2} mm \
         (95th percentile); {abrupt_percent:.1}% by over a fifth of the period"
    ))
}

impl fmt::Display for VerdictText<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let summary = self.summary;
        writeln!(f, "{}, {} cells: {}\n", summary.name, summary.cells, self.headline())?;

        let ModelLines { zones, budgets, .. } = &summary.deciding;
        let zone_rows: Vec<RowLabel> = (zones.iter())
            .map(|line| RowLabel {
                name: &line.zone,
                frequency_ghz: line.frequency_ghz,
                polarization: line.polarization.to_string(),
            })
            .collect();
        let beam_rows: Vec<RowLabel> = (budgets.iter())
            .map(|line| RowLabel {
                name: &line.beam,
                frequency_ghz: line.frequency_ghz,
                polarization: line.polarization.to_string(),
            })
            .collect();

        // The tables share one width, so that their rows' labels line up.
        let names = zone_rows.iter().chain(&beam_rows).map(|row| row.name.chars().count());
        let name_width = names.max().unwrap_or(0);
        for (subject, rows, columns) in [
            ("Zone", &zone_rows, self.zone_columns()),
            ("Beam", &beam_rows, self.budget_columns()),
            ("Beam", &beam_rows, share_columns(summary, |name| format!("{name} %"))),
        ] {
            PrintedTable { subject, name_width, rows, columns }.fmt(f)?;
        }

        writeln!(f, "{}", self.remarks().join("\n"))
    }
}
