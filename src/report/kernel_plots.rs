//! Plots of periodic Green's functions.

use super::canvas::save;
use super::lines::{Lines, Series, palette};
use crate::error::OutputError;
use crate::math::C64;
use std::path::Path;

/// What stands for zero on the logarithmic axis.
const LEAST_MAGNITUDE: f64 = 1e-30;

/// One Green's function along a line.
pub struct KernelCurve {
    /// Its name in the legend.
    pub name: &'static str,
    /// Its value at each place.
    pub values: Vec<C64>,
}

/// Writes the magnitude and the phase of some Green's functions against x. `unit` is `None` if they
/// have no dimension.
pub fn plot_kernels(
    folder: &Path,
    title: &str,
    unit: Option<&str>,
    x_mm: &[f64],
    curves: &[KernelCurve],
) -> Result<(), OutputError> {
    let magnitude_label = match unit {
        Some(unit) => format!("Magnitude ({unit})"),
        None => "Magnitude".into(),
    };
    let magnitudes = series(x_mm, curves, |value| value.norm().max(LEAST_MAGNITUDE));
    let figure = Lines::new(title, ["x (mm)", &magnitude_label], magnitudes).logarithmic_y();
    save(&figure, folder, "green-magnitude")?;

    let phases = series(x_mm, curves, |value| value.arg().to_degrees());
    save(&Lines::new(title, ["x (mm)", "Phase (°)"], phases), folder, "green-phase")
}

/// One real `part` of each curve.
fn series(x_mm: &[f64], curves: &[KernelCurve], part: fn(C64) -> f64) -> Vec<Series> {
    let mut series = Vec::new();
    for (index, curve) in curves.iter().enumerate() {
        let points = x_mm.iter().zip(&curve.values).map(|(&x, &value)| [x, part(value)]);
        series.push(Series::new(curve.name, palette(index), points));
    }
    series
}
