//! checkpoint.json, from which an interrupted design goes on.

use super::{Text, write_atomically};
use crate::antenna::Antenna;
use crate::error::{InputError, OutputError};
use crate::panel::Layout;
use crate::synthesis::{Design, Refinement};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::path::Path;

/// Version 2 adds the refinement on the whole panel. A design without one is still written as version 1,
/// which any release reads.
const LOCAL_VERSION: u64 = 1;
const FORMAT_VERSION: u64 = 2;
const LIMIT_MB: u64 = 1024;

#[derive(Serialize, Deserialize)]
struct Checkpoint<Inputs, Stored> {
    format_version: u64,
    /// What the design is for.
    inputs: Inputs,
    design: Stored,
}

/// Keeps a design, with the `inputs` that it is for.
pub fn write_checkpoint(path: &Path, inputs: &Value, design: &Design) -> Result<(), OutputError> {
    let format_version = if design.refinement.is_some() { FORMAT_VERSION } else { LOCAL_VERSION };
    let checkpoint = Checkpoint { format_version, inputs, design };
    write_atomically(path, |temporary| {
        Ok(std::fs::write(temporary, serde_json::to_vec(&checkpoint)?)?)
    })
}

/// The design in a checkpoint, which must be for the same `inputs`.
pub fn read_checkpoint(
    path: &Path,
    inputs: &Value,
    antenna: &Antenna,
) -> Result<Design, InputError> {
    let fail = |cause: String| {
        InputError::new(
            path.display(),
            cause,
            "refine the last layout with --start cells.csv, or leave --resume out to begin again",
        )
    };

    // The version is read first, since another version may have other keys.
    let damaged = |error: serde_json::Error| fail(format!("this checkpoint is damaged: {error}"));
    let whole: Value =
        serde_json::from_str(&Text::read(path, LIMIT_MB)?.content).map_err(damaged)?;
    if !whole["format_version"]
        .as_u64()
        .is_some_and(|own| (LOCAL_VERSION..=FORMAT_VERSION).contains(&own))
    {
        return Err(fail(format!(
            "this checkpoint has format version {}, and this program reads versions {LOCAL_VERSION} and {FORMAT_VERSION}",
            whole["format_version"]
        )));
    }

    let Checkpoint::<Value, Design> { inputs: stored, design, .. } =
        serde_json::from_value(whole).map_err(damaged)?;
    if without_model(stored) != without_model(inputs.clone()) {
        return Err(fail(
            "this checkpoint is for another specification, --etch, or file that it names".into(),
        ));
    }
    if !fits(&design, antenna) {
        return Err(fail("this checkpoint is damaged: its layout does not fit the antenna".into()));
    }
    Ok(design)
}

/// The `[analysis]` table only stands for `--model`, which a resume may change.
fn without_model(mut inputs: Value) -> Value {
    if let Some(Value::Object(specification)) = inputs.get_mut("specification") {
        specification.remove("analysis");
    }
    inputs
}

/// Whether a design could have come from this antenna. The ranges are far wider than the optimizer
/// ever uses, and only keep a damaged file from leading to a panic or a NaN.
fn fits(design: &Design, antenna: &Antenna) -> bool {
    let state = &design.state;
    let parameters = antenna.cell.parameters();
    let cells = antenna.aperture.sites.len();

    let is_cell = |values: &Vec<f64>| {
        values.len() == parameters.len()
            && values.iter().zip(&parameters).all(|(&value, p)| p.refusal(value).is_none())
    };
    let is_layout = |layout: &Layout| layout.len() == cells && layout.iter().all(is_cell);
    let in_band = |&(beam, frequency): &(usize, _)| {
        antenna.beams.get(beam).is_some_and(|beam| beam.spans(frequency, frequency))
    };

    let is_refinement = |own: &Refinement| {
        [&own.start, &own.layout, &own.best].into_iter().all(is_layout)
            && own.verified.iter().all(|(layout, _)| is_layout(layout))
            && (0.0..=1e3).contains(&own.shortfall_db)
            && (1e-3..=10.0).contains(&own.radius)
            && (0.1..=1e3).contains(&own.sharpness)
            && own.added.iter().all(in_band)
    };

    design.refinement.iter().all(is_refinement)
        && is_layout(&state.layout)
        && is_layout(&state.best)
        && state.radii.len() == cells
        && state.radii.iter().chain([&state.model_error]).all(|size| (0.0..=10.0).contains(size))
        && (0.1..=1e3).contains(&state.sharpness)
        && state.added.iter().all(in_band)
}
