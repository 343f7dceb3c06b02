//! The outcome of a second solver's check: verify.json and its verdict.

use super::write_json;
use crate::antenna::{Antenna, Verification};
use crate::error::OutputError;
use crate::panel::Layout;
use serde::Serialize;
use std::fmt;
use std::path::Path;

/// The file's name.
pub const VERIFY_FILE: &str = "verify.json";
/// How many cells are printed. The file has them all.
const PRINTED_CELLS: usize = 5;

/// One cell that both solvers have solved.
#[derive(Debug, Serialize)]
struct ComparedCell {
    x_mm: f64,
    y_mm: f64,
    frequency_ghz: f64,
    sizes_mm: Vec<f64>,
    /// How fast its S changes with size.
    slope_per_mm: f64,
    /// How far apart the two solvers put its S.
    disagreement: f64,
    /// Each solver's estimate of its own error.
    error_estimates: [f64; 2],
}

/// What two solvers say of a design.
#[derive(Debug, Serialize)]
pub struct VerificationReport {
    format_version: u32,
    name: String,
    solvers: [&'static str; 2],
    /// Whether no cell differs by more than both accuracies together.
    pub agreed: bool,
    allowed_disagreement: f64,
    largest_disagreement: f64,
    /// The least margin with the first solver's answers.
    margin_db: Option<f64>,
    /// The least margin with the second solver's answers.
    pub verified_margin_db: Option<f64>,
    /// The least margin with every cell off by the largest disagreement.
    stressed_margin_db: Option<f64>,
    /// The greatest disagreement first.
    cells: Vec<ComparedCell>,
}

impl VerificationReport {
    /// Gathers the figures of at least one cell, for solvers that may differ by `allowed`.
    pub fn new(
        name: &str,
        antenna: &Antenna,
        layout: &Layout,
        solvers: [&'static str; 2],
        allowed: f64,
        found: &Verification,
    ) -> Self {
        let mut cells = Vec::new();
        for compared in &found.comparisons {
            let [x_mm, y_mm] = antenna.aperture.sites[compared.cell].centre_mm;
            cells.push(ComparedCell {
                x_mm,
                y_mm,
                frequency_ghz: compared.carrier.frequency.ghz(),
                sizes_mm: layout[compared.cell].clone(),
                slope_per_mm: compared.slope,
                disagreement: compared.disagreement(),
                error_estimates: [compared.first.error, compared.second.error],
            });
        }

        cells.sort_by(|a, b| b.disagreement.total_cmp(&a.disagreement));
        let largest = cells[0].disagreement;

        Self {
            format_version: 1,
            name: name.into(),
            solvers,
            agreed: largest <= allowed,
            allowed_disagreement: allowed,
            largest_disagreement: largest,
            margin_db: found.margin_db,
            verified_margin_db: found.verified_margin_db,
            stressed_margin_db: found.stressed_margin_db,
            cells,
        }
    }

    /// Writes the JSON.
    pub fn write(&self, folder: &Path) -> Result<(), OutputError> {
        write_json(&folder.join(VERIFY_FILE), self)
    }
}

impl fmt::Display for VerificationReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = &self.name;
        let [first, second] = self.solvers;
        let verdict = if self.agreed { "agree" } else { "DISAGREE" };
        let count = self.cells.len();
        writeln!(
            f,
            "{name}: {first} and {second} {verdict} on the {count} most sensitive cells\n"
        )?;

        writeln!(f, "     x mm      y mm       GHz  slope /mm  disagreement")?;
        for cell in self.cells.iter().take(PRINTED_CELLS) {
            write!(f, "{:9.1} {:9.1} {:9.3}", cell.x_mm, cell.y_mm, cell.frequency_ghz)?;
            writeln!(f, " {:10.2} {:13.4}", cell.slope_per_mm, cell.disagreement)?;
        }

        // With |S| near 1, a small difference in S is a difference of phase in radians.
        let largest = self.largest_disagreement;
        let degrees = largest.to_degrees();
        let allowed = self.allowed_disagreement;
        writeln!(
            f,
            "\nLargest disagreement in S: {largest:.4}, or about {degrees:.2}°; {allowed} is allowed"
        )?;

        match [self.margin_db, self.verified_margin_db, self.stressed_margin_db] {
            [Some(own), Some(verified), Some(stressed)] => writeln!(
                f,
                "Margin {own:+.3} dB by {first}, {verified:+.3} dB with these cells by {second}, \
                 and {stressed:+.3} dB with every cell off by that much\n\
                 All three margins are under local periodicity"
            ),
            _ => writeln!(f, "No mask is set, so there is no margin"),
        }
    }
}
