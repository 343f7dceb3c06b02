//! The outcome of a tolerance study: tolerance.json, its plot and its verdict.

use super::canvas::save;
use super::lines::{Lines, Series};
use super::write_json;
use crate::antenna::{Tolerances, Trial};
use crate::error::OutputError;
use crate::math::quantile;
use serde::Serialize;
use std::path::Path;

/// The files of a study.
pub const TOLERANCE_FILES: [&str; 3] = ["tolerance.json", "tolerance.png", "tolerance.svg"];

/// The yield and the spread of margin.
#[derive(Debug, Serialize)]
pub struct Yield {
    format_version: u32,
    name: String,
    tolerances: Tolerances,
    seed: u64,
    trials: usize,
    /// The share of panels that meet the mask.
    #[serde(rename = "yield")]
    pub share: f64,
    /// Wilson's 95% interval for that share.
    yield_interval: [f64; 2],
    nominal_margin_db: f64,
    mean_margin_db: f64,
    margin_deviation_db: f64,
    /// The least, the 5th, 50th and 95th percentile, and the greatest.
    margin_quantiles_db: [f64; 5],
    /// Each panel's least margin.
    pub margins_db: Vec<f64>,
    common_etches_mm: Vec<f64>,
}

impl Yield {
    /// Gathers the figures of at least one trial.
    pub fn new(
        name: &str,
        tolerances: Tolerances,
        seed: u64,
        nominal_margin_db: f64,
        trials: &[Trial],
    ) -> Self {
        let (margins_db, count): (Vec<f64>, _) =
            (trials.iter().map(|trial| trial.margin_db).collect(), trials.len() as f64);
        let share = margins_db.iter().filter(|&&margin| margin >= 0.0).count() as f64 / count;
        let mean = margins_db.iter().sum::<f64>() / count;
        let spread = 1.96_f64.powi(2) / count;
        let half = (spread * share * (1.0 - share) + spread * spread / 4.0).sqrt();
        Self {
            format_version: 1,
            name: name.into(),
            tolerances,
            seed,
            trials: trials.len(),
            share,
            yield_interval: [-half, half]
                .map(|half| ((share + spread / 2.0 + half) / (1.0 + spread)).clamp(0.0, 1.0)),
            nominal_margin_db,
            mean_margin_db: mean,
            margin_deviation_db: (margins_db
                .iter()
                .map(|margin| (margin - mean).powi(2))
                .sum::<f64>()
                / (count - 1.0).max(1.0))
            .sqrt(),
            margin_quantiles_db: [0.0, 0.05, 0.5, 0.95, 1.0]
                .map(|share| quantile(margins_db.iter().copied(), share)),
            common_etches_mm: trials.iter().map(|trial| trial.etch_mm).collect(),
            margins_db,
        }
    }

    /// Writes the JSON and the plot.
    pub fn write(&self, folder: &Path) -> Result<(), OutputError> {
        write_json(&folder.join(TOLERANCE_FILES[0]), self)?;
        let mut margins = self.margins_db.clone();
        margins.sort_by(f64::total_cmp);
        let above = |passed: usize| 100.0 * (1.0 - passed as f64 / self.trials as f64);
        let steps = margins
            .iter()
            .enumerate()
            .flat_map(|(i, &margin)| [(margin, above(i)), (margin, above(i + 1))])
            .collect();
        let upright = |label, colour, margin| {
            Series::solid(label, colour, vec![(margin, 0.0), (margin, 100.0)]).dashed(true)
        };
        let series = vec![
            Series::solid(&format!("{} panels", self.trials), 0, steps),
            upright("as designed", 2, self.nominal_margin_db),
            upright("the mask", 1, 0.0),
        ];
        let title = format!("Tolerances: {}, yield {:.0}%", self.name, 100.0 * self.share);
        save(
            &Lines::new(
                title,
                ["Worst margin (dB)", "Panels with at least this margin (%)"],
                series,
            )
            .padded(),
            folder,
            "tolerance",
        )
    }
}

impl std::fmt::Display for Yield {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let ([low, high], [least, p5, median, p95, most]) =
            (self.yield_interval.map(|share| 100.0 * share), self.margin_quantiles_db);
        let Tolerances { etch_common_mm, etch_patch_mm, thickness_percent, permittivity_percent } =
            self.tolerances;
        writeln!(
            f,
            "{}: yield {:.0}% of {} panels ({low:.0}% to {high:.0}% with 95% confidence)\n",
            self.name,
            100.0 * self.share,
            self.trials
        )?;
        writeln!(
            f,
            "Standard deviations: etching {etch_common_mm} mm in common and {etch_patch_mm} mm a patch, thickness {thickness_percent}%, permittivity {permittivity_percent}%"
        )?;
        writeln!(
            f,
            "Margin as designed {:+.2} dB; mean {:+.2} dB, standard deviation {:.2} dB",
            self.nominal_margin_db, self.mean_margin_db, self.margin_deviation_db
        )?;
        writeln!(
            f,
            "Least {least:+.2}, 5% {p5:+.2}, median {median:+.2}, 95% {p95:+.2}, greatest {most:+.2} dB"
        )
    }
}
