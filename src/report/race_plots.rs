//! The plot of the solvers' errors against their times.

use super::canvas::save;
use super::lines::{Lines, Series, palette};
use crate::benchmark::Race;
use crate::cell::Accuracy;
use crate::error::OutputError;
use crate::math::extent;
use plotters::style::BLACK;
use std::path::Path;

/// What stands for smaller errors on the logarithmic axis. A solver that is also the reference may
/// have none at all.
const LEAST_ERROR: f64 = 1e-6;

/// Writes each solver's curve of error against milliseconds, for one cell.
pub fn plot_race(folder: &Path, race: &Race) -> Result<(), OutputError> {
    let mut series = Vec::new();
    for (index, curve) in race.curves.iter().enumerate() {
        let points = curve.points.iter().map(|point| [point.ms, point.error.max(LEAST_ERROR)]);
        series.push(Series::new(curve.label, palette(index), points));
    }

    let points = race.curves.iter().flat_map(|curve| &curve.points);
    let ends = extent(points.map(|point| point.ms)).map(|ms| [ms, Accuracy::Standard.tolerance()]);
    series.push(Series::new("standard accuracy", BLACK, ends).dashed());

    let title = format!("Error against time: {}", race.cell_name);
    let labels = ["Mean time of a solve (ms)", "Worst error of S"];
    let figure = Lines::new(&title, labels, series).logarithmic_x().logarithmic_y().padded();
    save(&figure, folder, &format!("benchmark-{}", race.cell_name.replace(' ', "-")))
}
