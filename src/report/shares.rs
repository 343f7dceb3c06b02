//! The table of shares of the feed's power, which is printed and is on the review page.

use super::columns::Column;
use super::summary::Summary;
use crate::radiation::PowerShares;

/// A column for each share in per cent, under the `heading` that is made of its name in lower case. Those
/// that most antennas lack are left out if they would be all zeros.
pub(super) fn share_columns(summary: &Summary, heading: fn(&str) -> String) -> Vec<Column> {
    let column = |name, share: fn(&PowerShares) -> f64| {
        Column::of_budgets(summary, &heading(name), |line| {
            format!("{:.1}", (1000.0 * share(&line.budget.power)).round() / 10.0 + 0.0)
        })
    };

    let columns = [
        Some(column("spillover", |power| power.spillover)),
        column("blocked", |power| power.blocked).if_any(),
        column("feed loss", |power| power.feed_loss).if_any(),
        Some(column("dielectric", |power| power.dielectric)),
        column("conductor", |power| power.conductor).if_any(),
        column("surface wave", |power| power.surface_wave).if_any(),
        column("transmitted", |power| power.transmitted).if_any(),
        Some(column("radiated", |power| power.radiated)),
        Some(column("unaccounted", |power| power.unaccounted)),
    ];
    columns.into_iter().flatten().collect()
}
