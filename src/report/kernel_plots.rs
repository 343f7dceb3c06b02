//! Plots of periodic Green's functions, and of solvers' errors against their times.

use super::canvas::save;
use super::lines::{Lines, Series};
use crate::error::OutputError;
use std::path::Path;

/// Writes the magnitude and the phase of some named kernels in a unit. Each row has x, y, and then
/// the real and imaginary part of each.
pub fn plot_kernels(
    folder: &Path,
    title: &str,
    (names, unit): (&[&str], &str),
    rows: &[Vec<f64>],
) -> Result<(), OutputError> {
    let curves = |measure: fn(f64, f64) -> f64| {
        let curve = |(i, name): (usize, &&str)| {
            Series::solid(
                name,
                i,
                rows.iter().map(|row| (row[0], measure(row[2 * i + 2], row[2 * i + 3]))).collect(),
            )
        };
        names.iter().enumerate().map(curve).collect()
    };
    let magnitude = Lines::new(
        title.into(),
        ["x (mm)", &format!("Magnitude{unit}")],
        curves(|re, im| re.hypot(im).max(1e-30)),
    );
    save(&magnitude.logarithmic([false, true]), folder, "green-magnitude")?;
    save(
        &Lines::new(
            title.into(),
            ["x (mm)", "Phase (°)"],
            curves(|re, im| im.atan2(re).to_degrees()),
        ),
        folder,
        "green-phase",
    )
}

/// Writes the curves of error against milliseconds for one cell.
pub fn plot_race(
    folder: &Path,
    cell: &str,
    curves: &[crate::benchmark::Curve],
) -> Result<(), OutputError> {
    let series = curves.iter().enumerate().map(|(i, curve)| {
        Series::solid(
            &curve.label,
            i,
            curve.points.iter().map(|point| (point.ms, point.error.max(1e-6))).collect(),
        )
    });
    let mut series: Vec<Series> = series.collect();
    let times =
        crate::math::extent(curves.iter().flat_map(|curve| &curve.points).map(|point| point.ms));
    series.push(
        Series::solid("standard accuracy", Series::BLACK, times.map(|ms| (ms, 0.01)).into())
            .dashed(true),
    );
    let figure = Lines::new(
        format!("Error against time: {cell}"),
        ["Mean time of a solve (ms)", "Worst error of S"],
        series,
    );
    save(
        &figure.logarithmic([true; 2]).padded(),
        folder,
        &format!("benchmark-{}", cell.replace(' ', "-")),
    )
}
