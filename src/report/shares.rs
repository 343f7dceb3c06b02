//! The table of shares of the feed's power, which is printed and is on the review page.

use super::summary::BudgetLine;
use crate::radiation::PowerShares;
use std::fmt;

/// One share, in every budget.
pub(super) struct ShareColumn {
    /// Its name, in lower case.
    pub name: &'static str,
    /// Its value in each budget, in per cent and rounded for print.
    pub percents: Vec<f64>,
}

/// A column for each share. Those that most antennas lack are left out if they would be all zeros.
pub(super) fn share_columns(budgets: &[BudgetLine]) -> Vec<ShareColumn> {
    let column = |name, share: fn(&PowerShares) -> f64| {
        let percent = |line: &BudgetLine| (1000.0 * share(&line.budget.power)).round() / 10.0 + 0.0;
        ShareColumn { name, percents: budgets.iter().map(percent).collect() }
    };
    let if_any = |name, share| {
        Some(column(name, share)).filter(|own| own.percents.iter().any(|&percent| percent != 0.0))
    };

    let columns = [
        Some(column("spillover", |power| power.spillover)),
        if_any("blocked", |power| power.blocked),
        if_any("feed loss", |power| power.feed_loss),
        Some(column("dielectric", |power| power.dielectric)),
        if_any("conductor", |power| power.conductor),
        if_any("surface wave", |power| power.surface_wave),
        if_any("transmitted", |power| power.transmitted),
        Some(column("radiated", |power| power.radiated)),
        Some(column("unaccounted", |power| power.unaccounted)),
    ];
    columns.into_iter().flatten().collect()
}

/// Prints the table, with the beams' names in a column of that `width`.
pub(super) fn write_shares(
    f: &mut fmt::Formatter<'_>,
    budgets: &[BudgetLine],
    width: usize,
) -> fmt::Result {
    let columns = share_columns(budgets);
    write!(f, "{:width$}      GHz  pol", "Beam")?;
    for column in &columns {
        write!(f, "  {} %", column.name)?;
    }
    writeln!(f)?;

    for (row, BudgetLine { beam, frequency_ghz, polarization, .. }) in budgets.iter().enumerate() {
        // A polarization's name may be a letter longer than its heading, and takes that from the gap.
        write!(f, "{beam:width$} {frequency_ghz:8.3}  {polarization:4}")?;
        for (index, ShareColumn { name, percents }) in columns.iter().enumerate() {
            let gap = if index == 0 { " " } else { "  " };
            write!(f, "{gap}{:width$.1}", percents[row], width = name.len() + " %".len())?;
        }
        writeln!(f)?;
    }
    Ok(())
}
