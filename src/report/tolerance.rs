//! The outcome of a tolerance study: tolerance.json, its plot and its verdict.

use super::canvas::save;
use super::lines::{Lines, Series, palette};
use super::{phrase, write_json};
use crate::antenna::{Tolerances, Trial};
use crate::error::OutputError;
use crate::math::quantile;
use crate::panel::Model;
use serde::Serialize;
use std::fmt;
use std::path::Path;

const JSON_FILE: &str = "tolerance.json";
/// The files of a study.
pub const TOLERANCE_FILES: [&str; 3] = [JSON_FILE, "tolerance.png", "tolerance.svg"];

/// The standard deviations on each side of its mean that hold 95% of a normal distribution.
const Z_95: f64 = 1.96;
const QUANTILES: [f64; 5] = [0.0, 0.05, 0.5, 0.95, 1.0];

/// The yield and the spread of margin.
#[derive(Debug, Serialize)]
pub struct Yield {
    format_version: u32,
    name: String,
    /// The panel model that all its margins come from.
    model: Model,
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
    /// The etching error that all patches of each panel share.
    common_etches_mm: Vec<f64>,
}

impl Yield {
    /// Gathers the figures of at least one trial.
    pub fn new(
        name: &str,
        model: Model,
        tolerances: Tolerances,
        seed: u64,
        nominal_margin_db: f64,
        trials: &[Trial],
    ) -> Self {
        let margins_db: Vec<f64> = trials.iter().map(|trial| trial.margin_db).collect();
        let count = trials.len() as f64;
        let share = margins_db.iter().filter(|&&margin| margin >= 0.0).count() as f64 / count;

        let mean = margins_db.iter().sum::<f64>() / count;
        let squares: f64 = margins_db.iter().map(|margin| (margin - mean).powi(2)).sum();
        // A single trial has no spread, and must not divide by zero.
        let variance = squares / (count - 1.0).max(1.0);

        Self {
            format_version: 1,
            name: name.into(),
            model,
            tolerances,
            seed,
            trials: trials.len(),
            share,
            yield_interval: wilson_interval(share, count),
            nominal_margin_db,
            mean_margin_db: mean,
            margin_deviation_db: variance.sqrt(),
            margin_quantiles_db: QUANTILES.map(|share| quantile(margins_db.iter().copied(), share)),
            common_etches_mm: trials.iter().map(|trial| trial.etch_mm).collect(),
            margins_db,
        }
    }

    /// Writes the JSON and the plot.
    pub fn write(&self, folder: &Path) -> Result<(), OutputError> {
        write_json(&folder.join(JSON_FILE), self)?;
        save(&self.figure(), folder, "tolerance")
    }

    /// The share of panels that have at least each margin: a staircase, which steps down at each
    /// panel's own.
    fn figure(&self) -> Lines {
        let mut margins = self.margins_db.clone();
        margins.sort_by(f64::total_cmp);

        let percent_left = |dropped: usize| 100.0 * (1.0 - dropped as f64 / self.trials as f64);
        let mut staircase = Vec::new();
        for (index, &margin) in margins.iter().enumerate() {
            staircase.push([margin, percent_left(index)]);
            staircase.push([margin, percent_left(index + 1)]);
        }

        let upright = |margin: f64| [[margin, 0.0], [margin, 100.0]];
        let series = vec![
            Series::new(&format!("{} panels", self.trials), palette(0), staircase),
            Series::new("as designed", palette(2), upright(self.nominal_margin_db)).dashed(),
            Series::new("the mask", palette(1), upright(0.0)).dashed(),
        ];

        let title = format!(
            "Tolerances ({}): {}, yield {:.0}%",
            self.model.noun(),
            self.name,
            100.0 * self.share
        );
        let labels = ["Worst margin (dB)", "Panels with at least this margin (%)"];
        Lines::new(&title, labels, series).padded()
    }
}

/// Wilson's 95% interval for a probability p, when a `share` of `count` trials succeeded.
///
/// Its ends are the roots of (share − p)² = w·p·(1 − p), with w = z²/count. Unlike the share ± z
/// standard errors, it keeps a width when every panel passes or every one fails.
fn wilson_interval(share: f64, count: f64) -> [f64; 2] {
    let w = Z_95.powi(2) / count;
    let centre = share + w / 2.0;
    let half_width = (w * share * (1.0 - share) + w * w / 4.0).sqrt();

    [centre - half_width, centre + half_width].map(|end| (end / (1.0 + w)).clamp(0.0, 1.0))
}

impl fmt::Display for Yield {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, trials, .. } = self;
        let model = phrase(self.model);
        let percent = 100.0 * self.share;
        let [low, high] = self.yield_interval.map(|share| 100.0 * share);
        writeln!(
            f,
            "{name}: yield {percent:.0}% of {trials} panels ({low:.0}% to {high:.0}% with 95% \
             confidence), {model}\n"
        )?;

        let Tolerances { etch_common_mm, etch_patch_mm, thickness_percent, permittivity_percent } =
            self.tolerances;
        writeln!(
            f,
            "Standard deviations: etching {etch_common_mm} mm in common and {etch_patch_mm} mm a \
             patch, thickness {thickness_percent}%, permittivity {permittivity_percent}%"
        )?;

        writeln!(
            f,
            "Margin as designed {:+.2} dB; mean {:+.2} dB, standard deviation {:.2} dB",
            self.nominal_margin_db, self.mean_margin_db, self.margin_deviation_db
        )?;

        let [least, p5, median, p95, most] = self.margin_quantiles_db;
        writeln!(
            f,
            "Least {least:+.2}, 5% {p5:+.2}, median {median:+.2}, 95% {p95:+.2}, greatest \
             {most:+.2} dB"
        )
    }
}
