//! Limits on values that may come from a specification, an option or a library call alike.
//!
//! Each function gives the reason why a value is refused, or `None` if it is accepted. The caller
//! knows where the value came from, and makes the error.

use crate::cell::{CellModel, Parameter, SizeSweep};
use crate::math::extent;
use crate::media::Frequency;

/// The greatest polar angle of incidence. At 90° the wave carries no power toward the panel.
const MAX_THETA_DEG: f64 = 89.9;
/// A wavelength may span up to so many periods. A frequency below that has the wrong unit.
const MAX_PERIODS_IN_WAVELENGTH: f64 = 1000.0;
/// A period may span up to so many wavelengths in free space. The number of Floquet harmonics that
/// propagate, and so the cost of a solve, grows with its square.
const MAX_WAVELENGTHS_IN_PERIOD: f64 = 10.0;
/// The same in the layer of greatest permittivity.
const MAX_DIELECTRIC_WAVELENGTHS_IN_PERIOD: f64 = 20.0;
/// A frequency may lie outside a cell table's band by this share, as the table may have rounded it.
const BAND_SLACK: f64 = 1e-4;

/// Why a cell cannot be solved at this frequency, if it cannot.
pub fn frequency_refusal(ghz: f64, cell: &dyn CellModel) -> Option<String> {
    if let Some([low, high]) = cell.band() {
        let band_ghz = (1.0 - BAND_SLACK) * low.ghz()..=(1.0 + BAND_SLACK) * high.ghz();
        if !band_ghz.contains(&ghz) {
            return Some(format!(
                "the frequency is {ghz} GHz, and this cell's table runs from {low} to {high}"
            ));
        }
    }

    let [short_mm, long_mm] = extent(cell.lattice().period_mm);
    let refractive_index = cell.stack().largest_permittivity().sqrt();
    let least_periods_in_wavelength = (refractive_index / MAX_DIELECTRIC_WAVELENGTHS_IN_PERIOD)
        .max(1.0 / MAX_WAVELENGTHS_IN_PERIOD);
    let lowest = Frequency::from_wavelength_mm(MAX_PERIODS_IN_WAVELENGTH * short_mm).ghz();
    let highest = Frequency::from_wavelength_mm(long_mm * least_periods_in_wavelength).ghz();
    if (lowest..=highest).contains(&ghz) {
        return None;
    }

    Some(format!(
        "the frequency is {ghz} GHz, and this cell can be solved from {lowest:.4} to {highest:.1} \
         GHz (a period of 0.001 to 10 wavelengths, and at most 20 in the densest layer)"
    ))
}

/// Why a wave cannot arrive from this polar angle, if it cannot.
pub fn theta_refusal(theta_deg: f64) -> Option<String> {
    if theta_deg.abs() <= MAX_THETA_DEG {
        return None;
    }
    Some(format!("θ is {theta_deg}°, and must be within ±{MAX_THETA_DEG}°"))
}

/// Why a design cannot be made to withstand this change in every side, if it cannot.
pub fn etch_refusal(etch_mm: f64, cell: &dyn CellModel) -> Option<String> {
    let most_mm = cell.parameters().iter().map(room_to_etch_mm).fold(f64::INFINITY, f64::min);
    if !(0.0..=most_mm).contains(&etch_mm) {
        return Some(format!(
            "the etching is {etch_mm} mm; beyond 0 to {most_mm:.4} mm, a patch at its bounds would \
             vanish, touch its neighbour or leave its table"
        ));
    }
    if etch_mm == 0.0 {
        return None;
    }

    // Sizes within their own limits may still close a ring, or bring two elements together. The
    // worst cases are the smallest cell made smaller and the largest made larger.
    let sweep = SizeSweep::new(cell.parameters())?;
    let [smallest, largest] = sweep.range_mm;
    let cause = etched_geometry_refusal(cell, sweep.values([smallest; 2]), -etch_mm)
        .or_else(|| etched_geometry_refusal(cell, sweep.values([largest; 2]), etch_mm))?;
    Some(format!("with an etching of {etch_mm} mm at its bounds, {cause}"))
}

/// How far a parameter may go beyond either of its bounds and still be solved.
fn room_to_etch_mm(parameter: &Parameter) -> f64 {
    let [least, greatest] = parameter.bounds;
    let [lower_limit, upper_limit] = parameter.limits;

    // Only a depth has a lower limit of zero, and a depth that would be negative is taken as zero.
    let room_below = if lower_limit == 0.0 { greatest } else { least - lower_limit };
    room_below.min(upper_limit - greatest)
}

/// What is wrong with the cell once every length among its `values` changes by `change_mm`.
fn etched_geometry_refusal(
    cell: &dyn CellModel,
    mut values: Vec<f64>,
    change_mm: f64,
) -> Option<String> {
    for (value, parameter) in values.iter_mut().zip(cell.parameters()) {
        if !parameter.is_rotation() {
            *value += change_mm;
        }
    }
    cell.geometry_refusal(&values)
}

/// Why the copper on a layer cannot be mirrored, if it cannot. Layer 0 is the ground.
pub fn mirror_refusal(layer: usize, cell: &dyn CellModel) -> Option<String> {
    let layers = cell.metal_layers();
    let is_ground = layer == 0 && cell.stack().is_grounded();
    if is_ground || layers.contains(&layer) {
        return None;
    }
    Some(format!("there is no copper on that layer; the patches are on layers {layers:?}"))
}
