//! The page's tables, which set the panel models' figures side by side.

use super::Review;
use super::html::{self, Row};
use crate::coverage::Limits;
use crate::panel::Model;
use crate::report::columns::{Column, Part};
use crate::report::shares::share_columns;
use crate::report::summary::{BudgetLine, Summary, ZoneLine};
use crate::report::verdict_text::level_column;

/// Each zone's levels beside its limits. A row is marked if the model that decides misses one, or the whole
/// panel's check does. Local periodicity is no guide to a layout that the whole panel decides on.
pub fn margins(review: &Review) -> String {
    let Review { antenna, summary, .. } = *review;

    // The summary lists its zones in this same order.
    let channels = antenna.channels();
    let zones = channels.iter().flat_map(|channel| &antenna.beams[channel.beam].zones);
    let limits: Vec<Limits> = zones.map(|zone| zone.limits).collect();

    let column =
        |heading, level: fn(&ZoneLine) -> f64, relation, limit: fn(&Limits) -> Option<f64>| {
            let mut column =
                Column::of_zones(summary, heading, |line| format!("{:.2}", level(line)));
            if limits.iter().any(|own| limit(own).is_some()) {
                let text = |own| limit(own).map(|limit| format!("{relation} {limit:.2}"));
                let texts = limits.iter().map(|own| text(own).unwrap_or_default()).collect();
                column.parts.push(Part { name: "limit", texts });
            }
            column
        };
    let columns = [
        column("Least gain (dBi)", |line| line.min_gain_dbi, "≥", |own| own.min_gain_dbi),
        column("Greatest gain (dBi)", |line| line.max_gain_dbi, "≤", |own| own.max_gain_dbi),
        column("Least XPD (dB)", |line| line.min_xpd_db, "≥", |own| own.min_xpd_db),
        Column::of_zones(summary, "Margin (dB)", |line| {
            line.margin_db.map_or("no limit".into(), |margin| format!("{margin:+.2}"))
        }),
    ];

    let misses = |line: &ZoneLine| line.margin_db.is_some_and(|margin| margin < 0.0);
    let is_local = review.verdicts.model() == Model::Local;
    let rows = summary.deciding.zones.iter().enumerate().map(|(row, line)| Row {
        labels: vec![
            line.zone.clone(),
            line.beam.clone(),
            line.polarization.to_string(),
            format!("{:.3}", line.frequency_ghz),
        ],
        failed: misses(line) || (is_local && summary.models().any(|own| misses(&own.zones[row]))),
    });
    html::table(&["Zone", "Beam", "Polarization", "GHz"], rows, &columns)
}

/// Each channel's gain budget.
pub fn budget(summary: &Summary) -> String {
    let column = |heading, level| level_column(summary, heading, level);
    let columns = [
        column("Aperture limit (dBi)", |own| own.aperture_limit_dbi),
        column("Directivity (dBi)", |own| own.directivity_dbi),
        column("Spillover (dB)", |own| own.spillover_db),
        column("Dielectric loss (dB)", |own| own.dielectric_loss_db),
        column("Conductor loss (dB)", |own| own.conductor_loss_db),
        column("Other loss (dB)", |own| own.other_loss_db),
        column("Peak gain (dBi)", |own| own.peak_gain_dbi),
    ];
    table_of_channels(summary, &columns)
}

/// Each channel's shares of the feed's power.
pub fn shares(summary: &Summary) -> String {
    let heading = |name: &str| format!("{}{} (%)", name[..1].to_uppercase(), &name[1..]);
    table_of_channels(summary, &share_columns(summary, heading))
}

fn table_of_channels(summary: &Summary, columns: &[Column]) -> String {
    let row = |BudgetLine { beam, frequency_ghz, polarization, .. }: &BudgetLine| Row {
        labels: vec![beam.clone(), polarization.to_string(), format!("{frequency_ghz:.3}")],
        failed: false,
    };
    html::table(&["Beam", "Polarization", "GHz"], summary.deciding.budgets.iter().map(row), columns)
}
