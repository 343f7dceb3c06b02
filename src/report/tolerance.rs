//! The outcome of a tolerance study: tolerance.json, its plot and its verdict.

use super::canvas::save;
use super::lines::{Lines, Series, palette};
use super::{phrase, write_json};
use crate::antenna::{Margins, Tolerances, Trial};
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

/// The yield and the spread of margin, which are null without limits, and the spread of gain.
#[derive(Debug, Serialize)]
pub struct Yield {
    format_version: u32,
    name: String,
    /// The panel model that all its figures come from.
    model: Model,
    tolerances: Tolerances,
    seed: u64,
    trials: usize,
    /// The share of panels that meet the mask, and have no short.
    #[serde(rename = "yield")]
    share: Option<f64>,
    /// Wilson's 95% interval for that share.
    yield_interval: Option<[f64; 2]>,
    nominal_margin_db: Option<f64>,
    mean_margin_db: Option<f64>,
    margin_deviation_db: Option<f64>,
    margin_quantiles_db: Option<[f64; 5]>,
    /// Each panel's least margin.
    pub margins_db: Vec<f64>,
    /// The etching error that all patches of each panel share.
    common_etches_mm: Vec<f64>,
    /// Whether each panel's metal meets.
    shorted: Vec<bool>,
    /// The least gain in the zones that the beams aim at.
    gain_dbi: Option<Spread>,
    #[serde(skip)]
    margin_db: Option<Spread>,
}

/// How one figure varies among the panels.
#[derive(Clone, Debug, Serialize)]
struct Spread {
    nominal: f64,
    mean: f64,
    deviation: f64,
    /// The least, the 5th, 50th and 95th percentile, and the greatest.
    quantiles: [f64; 5],
    by_panel: Vec<f64>,
}

impl Spread {
    /// `None` if there is no such figure.
    fn new(nominal: Option<f64>, by_panel: impl Iterator<Item = Option<f64>>) -> Option<Self> {
        let by_panel: Vec<f64> = by_panel.collect::<Option<_>>()?;
        let count = by_panel.len() as f64;
        let mean = by_panel.iter().sum::<f64>() / count;
        let squares: f64 = by_panel.iter().map(|own| (own - mean).powi(2)).sum();

        Some(Self {
            nominal: nominal?,
            mean,
            // A single trial has no spread, and must not divide by zero.
            deviation: (squares / (count - 1.0).max(1.0)).sqrt(),
            quantiles: QUANTILES.map(|share| quantile(by_panel.iter().copied(), share)),
            by_panel,
        })
    }

    /// Two lines on a figure with some `name`, whose values are worded by `number` and are in a `unit`.
    fn write(
        &self,
        f: &mut fmt::Formatter<'_>,
        [name, unit]: [&str; 2],
        number: fn(f64) -> String,
    ) -> fmt::Result {
        let [nominal, mean] = [self.nominal, self.mean].map(number);
        writeln!(
            f,
            "{name} as designed {nominal} {unit}; mean {mean} {unit}, standard deviation {:.2} dB",
            self.deviation
        )?;

        let [least, p5, median, p95, most] = self.quantiles.map(number);
        writeln!(f, "Least {least}, 5% {p5}, median {median}, 95% {p95}, greatest {most} {unit}")
    }
}

impl Yield {
    /// Gathers the figures of at least one trial.
    pub fn new(
        name: &str,
        model: Model,
        tolerances: Tolerances,
        seed: u64,
        nominal: &Margins,
        trials: &[Trial],
    ) -> Self {
        let margin_db = Spread::new(nominal.least_db(), trials.iter().map(|own| own.margin_db));
        let passes = |trial: &&Trial| !trial.is_shorted && trial.margin_db >= Some(0.0);
        let count = trials.len() as f64;
        let share = margin_db.as_ref().map(|_| trials.iter().filter(passes).count() as f64 / count);

        Self {
            format_version: 1,
            name: name.into(),
            model,
            tolerances,
            seed,
            trials: trials.len(),
            share,
            yield_interval: share.map(|share| wilson_interval(share, count)),
            nominal_margin_db: nominal.least_db(),
            mean_margin_db: margin_db.as_ref().map(|own| own.mean),
            margin_deviation_db: margin_db.as_ref().map(|own| own.deviation),
            margin_quantiles_db: margin_db.as_ref().map(|own| own.quantiles),
            margins_db: trials.iter().filter_map(|trial| trial.margin_db).collect(),
            common_etches_mm: trials.iter().map(|trial| trial.etch_mm).collect(),
            shorted: trials.iter().map(|trial| trial.is_shorted).collect(),
            gain_dbi: Spread::new(nominal.least_gain_dbi, trials.iter().map(|own| own.gain_dbi)),
            margin_db,
        }
    }

    fn shorts(&self) -> usize {
        self.shorted.iter().filter(|&&own| own).count()
    }

    /// The yield, or without limits the share of panels that have no short.
    pub fn passed_share(&self) -> f64 {
        self.share.unwrap_or(1.0 - self.shorts() as f64 / self.trials as f64)
    }

    /// Writes the JSON and the plot.
    pub fn write(&self, folder: &Path) -> Result<(), OutputError> {
        write_json(&folder.join(JSON_FILE), self)?;
        match self.margin_db.as_ref().or(self.gain_dbi.as_ref()) {
            Some(spread) => save(&self.figure(spread), folder, "tolerance"),
            None => Ok(()),
        }
    }

    /// The share of panels that have no short and at least each value of a `spread`: a staircase, which steps
    /// down at each panel's own.
    fn figure(&self, spread: &Spread) -> Lines {
        let whole =
            spread.by_panel.iter().zip(&self.shorted).filter(|(_, is_shorted)| !**is_shorted);
        let mut values: Vec<f64> = whole.map(|(&value, _)| value).collect();
        values.sort_by(f64::total_cmp);

        let percent_left = |dropped: usize| 100.0 * (1.0 - dropped as f64 / self.trials as f64);
        let mut staircase = Vec::new();
        for (dropped, &value) in (self.shorts()..).zip(&values) {
            staircase.push([value, percent_left(dropped)]);
            staircase.push([value, percent_left(dropped + 1)]);
        }

        let upright = |value: f64| [[value, 0.0], [value, 100.0]];
        let mut series = vec![
            Series::new(&format!("{} panels", self.trials), palette(0), staircase),
            Series::new("as designed", palette(2), upright(spread.nominal)).dashed(),
        ];
        let mut title = format!("Tolerances ({}): {}", self.model.noun(), self.name);
        let mut labels = ["Least gain (dBi)", "Panels with at least this gain (%)"];
        if let Some(share) = self.share {
            series.push(Series::new("the mask", palette(1), upright(0.0)).dashed());
            title += &format!(", yield {:.0}%", 100.0 * share);
            labels = ["Worst margin (dB)", "Panels with at least this margin (%)"];
        }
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
        if let Some((share, interval)) = self.share.zip(self.yield_interval) {
            let percent = 100.0 * share;
            let [low, high] = interval.map(|share| 100.0 * share);
            writeln!(
                f,
                "{name}: yield {percent:.0}% of {trials} panels ({low:.0}% to {high:.0}% with 95% \
                 confidence), {model}\n"
            )?;
        } else {
            writeln!(f, "{name}: {trials} panels, {model}. With no limit there is no yield\n")?;
        }

        let Tolerances { etch_common_mm, etch_patch_mm, thickness_percent, permittivity_percent } =
            self.tolerances;
        writeln!(
            f,
            "Standard deviations: etching {etch_common_mm} mm in common and {etch_patch_mm} mm a \
             patch, thickness {thickness_percent}%, permittivity {permittivity_percent}%"
        )?;

        if self.shorts() > 0 {
            writeln!(
                f,
                "Etching shorts the metal of {} panels, which count as failed",
                self.shorts()
            )?;
        }
        if let Some(spread) = &self.margin_db {
            spread.write(f, ["Margin", "dB"], |value| format!("{value:+.2}"))?;
        }
        if let Some(spread) = &self.gain_dbi {
            spread.write(f, ["Least gain", "dBi"], |value| format!("{value:.2}"))?;
        }
        Ok(())
    }
}
