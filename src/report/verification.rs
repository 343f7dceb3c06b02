//! The outcome of a second solver's check: verify.json and its verdict.

use super::write_json;
use crate::antenna::{Antenna, Verification};
use crate::error::OutputError;
use crate::panel::Layout;
use serde::Serialize;
use std::path::Path;

/// The file's name.
pub const VERIFY_FILE: &str = "verify.json";
/// The cells that are printed.
const SHOWN: usize = 5;

#[derive(Debug, Serialize)]
struct Cell {
    x_mm: f64,
    y_mm: f64,
    frequency_ghz: f64,
    sizes_mm: Vec<f64>,
    slope_per_mm: f64,
    disagreement: f64,
    error_estimates: [f64; 2],
}

/// What two solvers say of a design.
#[derive(Debug, Serialize)]
pub struct Verdict {
    format_version: u32,
    name: String,
    solvers: [&'static str; 2],
    /// Whether no cell differs by more than both accuracies together.
    pub agreed: bool,
    allowed_disagreement: f64,
    largest_disagreement: f64,
    margin_db: Option<f64>,
    /// The least margin with the second solver's answers.
    pub verified_margin_db: Option<f64>,
    stressed_margin_db: Option<f64>,
    /// The greatest disagreement first.
    cells: Vec<Cell>,
}

impl Verdict {
    /// Gathers the figures, for solvers that may differ by `allowed`.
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
            cells.push(Cell {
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
        let (largest, &Verification { margin_db, verified_margin_db, stressed_margin_db, .. }) =
            (cells[0].disagreement, found);
        Self {
            format_version: 1,
            name: name.into(),
            solvers,
            agreed: largest <= allowed,
            allowed_disagreement: allowed,
            largest_disagreement: largest,
            margin_db,
            verified_margin_db,
            stressed_margin_db,
            cells,
        }
    }

    /// Writes the JSON.
    pub fn write(&self, folder: &Path) -> Result<(), OutputError> {
        write_json(&folder.join(VERIFY_FILE), self)
    }
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let ([first, second], verdict) =
            (self.solvers, if self.agreed { "agree" } else { "DISAGREE" });
        writeln!(
            f,
            "{}: {first} and {second} {verdict} on the {} most sensitive cells\n",
            self.name,
            self.cells.len()
        )?;
        writeln!(f, "     x mm      y mm       GHz  slope /mm  disagreement")?;
        for Cell { x_mm, y_mm, frequency_ghz, slope_per_mm, disagreement, .. } in
            self.cells.iter().take(SHOWN)
        {
            writeln!(
                f,
                "{x_mm:9.1} {y_mm:9.1} {frequency_ghz:9.3} {slope_per_mm:10.2} {disagreement:13.4}"
            )?;
        }
        let (largest, degrees) =
            (self.largest_disagreement, self.largest_disagreement.to_degrees());
        writeln!(
            f,
            "\nLargest disagreement in S: {largest:.4}, or about {degrees:.2}°; {} is allowed",
            self.allowed_disagreement
        )?;
        match (self.margin_db, self.verified_margin_db, self.stressed_margin_db) {
            (Some(own), Some(verified), Some(stressed)) => writeln!(
                f,
                "Margin {own:+.3} dB by {first}, {verified:+.3} dB with these cells by {second}, and {stressed:+.3} dB with every cell off by that much"
            ),
            _ => writeln!(f, "No mask is set, so there is no margin"),
        }
    }
}
