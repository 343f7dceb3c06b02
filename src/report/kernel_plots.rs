//! Plots of Green's functions.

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

/// What the places of a curve are.
#[derive(Clone, Copy)]
pub enum KernelAxis {
    /// x across a cell.
    X,
    /// The distance from one source, which is drawn on a logarithmic axis. The phase is
    /// taken against that of a wave of the wavenumber `k0`.
    Distance { k0: f64 },
}

/// Writes the magnitude and the phase of some Green's functions at `x_mm` along an `axis`. `unit`
/// is `None` if they have no dimension.
pub fn plot_kernels(
    folder: &Path,
    title: &str,
    unit: Option<&str>,
    axis: KernelAxis,
    x_mm: &[f64],
    curves: &[KernelCurve],
) -> Result<(), OutputError> {
    let figure = |label: &str, series| match axis {
        KernelAxis::X => Lines::new(title, ["x (mm)", label], series),
        KernelAxis::Distance { .. } => {
            Lines::new(title, ["Distance (mm)", label], series).logarithmic_x()
        }
    };

    let magnitude_label = match unit {
        Some(unit) => format!("Magnitude ({unit})"),
        None => "Magnitude".into(),
    };
    let magnitudes = series(x_mm, curves, |_, value| value.norm().max(LEAST_MAGNITUDE));
    save(&figure(&magnitude_label, magnitudes).logarithmic_y(), folder, "green-magnitude")?;

    let phases = match axis {
        KernelAxis::X => {
            figure("Phase (°)", series(x_mm, curves, |_, value| value.arg().to_degrees()))
        }
        KernelAxis::Distance { k0 } => {
            // Far out, the whole phase would go through many turns between samples.
            let lead =
                |distance: f64, value: C64| (value * C64::cis(k0 * distance)).arg().to_degrees();
            figure("Phase ahead of a wave in air (°)", series(x_mm, curves, lead))
        }
    };
    save(&phases, folder, "green-phase")
}

/// One real `part` of each curve, from its place and its value.
fn series(x_mm: &[f64], curves: &[KernelCurve], part: impl Fn(f64, C64) -> f64) -> Vec<Series> {
    let mut series = Vec::new();
    for (index, curve) in curves.iter().enumerate() {
        let points = x_mm.iter().zip(&curve.values).map(|(&x, &value)| [x, part(x, value)]);
        series.push(Series::new(curve.name, palette(index), points));
    }
    series
}
