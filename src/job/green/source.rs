//! The potentials of one source against distance. The integrals are in `media::sommerfeld`.

use super::request::{GreenRequest, Summation};
use super::{GreenOutcome, Places, potential_curves};
use crate::cell::CellModel;
use crate::error::Error;
use crate::job::Job;
use crate::math::linspace;
use crate::media::{Frequency, Kernel, PointSource, Poles, SourceRefusal};
use crate::progress::{Progress, map_counted};

/// The default of `--nearest`, in wavelengths.
const NEAREST_WAVELENGTHS: f64 = 0.01;
/// The default of `--farthest`.
const FARTHEST_WAVELENGTHS: f64 = 10.0;
/// The least distance that may be asked for, in wavelengths.
const LEAST_WAVELENGTHS: f64 = 1e-9;

/// Integrates the potentials that a checked `request` names.
pub fn tabulate(
    request: &GreenRequest,
    cell: &dyn CellModel,
    frequency: Frequency,
    job: &Job,
) -> Result<GreenOutcome, Error> {
    let layer = request.source_layer(cell);
    let field_layer = request.field_layer.unwrap_or(layer);
    let poles = if request.method() == Summation::Detour { Poles::Passed } else { Poles::Removed };
    let source = PointSource::new(cell.stack(), frequency, [layer, field_layer], poles)
        .map_err(explained)?;
    let distances_mm = distances_mm(request, frequency, source.reach_mm())?;

    job.stage("Integrating", distances_mm.len());
    let tolerance = request.tolerance();
    let potentials =
        map_counted(job, &distances_mm, |_, &distance_mm| source.at(distance_mm, tolerance));
    let kernels: Vec<Kernel> = potentials.iter().map(|found| found.kernel).collect();
    let errors: Vec<f64> = potentials.iter().map(|found| found.error).collect();

    let error_estimate = errors.iter().copied().fold(0.0, f64::max);
    if error_estimate.is_infinite() {
        let cause = "the potentials of this stack are beyond the range of numbers";
        return Err(Error::argument("--kernel", cause, "give it fewer films, or weaker ones"));
    }

    let seen =
        if field_layer == layer { String::new() } else { format!(", seen on layer {field_layer}") };
    Ok(GreenOutcome {
        title: format!("One source on layer {layer}{seen}, {frequency}"),
        unit: Some("1/mm"),
        places: Places::FromSource { frequency, distances_mm, errors },
        curves: potential_curves(&kernels, frequency),
        error_estimate,
    })
}

fn explained(refusal: SourceRefusal) -> Error {
    match refusal {
        SourceRefusal::TensorFilm => Error::argument(
            "--kernel",
            "source cannot take a tensor film, with which the field depends on direction",
            "give the film one admittance for all directions",
        ),
        SourceRefusal::TooThick => Error::argument(
            "--frequency",
            "the stack is too many wavelengths thick for one source",
            "lower it, or make the lowest layer a half space",
        ),
        SourceRefusal::Opaque => Error::argument(
            "--field-layer",
            "a layer between it and the source absorbs more than 130 dB",
            "choose one nearer to the source",
        ),
        SourceRefusal::BackwardWave => Error::argument(
            "--method",
            "detour cannot pass the pole of this stack's backward wave, which has no loss",
            "use poles",
        ),
    }
}

/// Distances in equal ratios, which show the power laws both near the source and far from it.
fn distances_mm(
    request: &GreenRequest,
    frequency: Frequency,
    reach_mm: f64,
) -> Result<Vec<f64>, Error> {
    let wavelength_mm = frequency.wavelength_mm();
    let nearest_mm = request.nearest_mm.unwrap_or(NEAREST_WAVELENGTHS * wavelength_mm);
    let farthest_mm = request.farthest_mm.unwrap_or(FARTHEST_WAVELENGTHS * wavelength_mm);

    if nearest_mm < LEAST_WAVELENGTHS * wavelength_mm {
        let cause = format!("it must be at least {LEAST_WAVELENGTHS:e} wavelengths");
        return Err(Error::argument("--nearest", cause, "give a distance above zero, in mm"));
    }
    if farthest_mm <= nearest_mm {
        let flag = if request.farthest_mm.is_some() { "--farthest" } else { "--nearest" };
        let cause =
            format!("the distances would run from {nearest_mm:.3e} to {farthest_mm:.3e} mm");
        return Err(Error::argument(flag, cause, "make --farthest greater than --nearest"));
    }
    if farthest_mm > reach_mm {
        let cause = format!("in this stack the integrals reach only {reach_mm:.3e} mm");
        let remedy = match request.method() {
            Summation::Detour => "give less, or use --method poles, which no slow wave limits",
            _ => "give less",
        };
        return Err(Error::argument("--farthest", cause, remedy));
    }

    // In this form both ends are exact.
    let shares = linspace(0.0, 1.0, request.samples as usize);
    Ok(shares.map(|share| nearest_mm.powf(1.0 - share) * farthest_mm.powf(share)).collect())
}
