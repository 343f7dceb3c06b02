//! `tolerance`.

use super::options::{ModelFlag, cells_or_default, quantity};
use super::{Failure, Invocation};
use crate::antenna::Tolerances;
use crate::formats::Dimension;
use crate::job::{Options, Specification, ToleranceOptions, Use, tolerance};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The specification
    file: PathBuf,
    /// The layout [default: cells.csv in the folder of results]
    #[arg(long, value_name = "CELLS.csv")]
    cells: Option<PathBuf>,
    #[command(flatten)]
    panel: ModelFlag,
    /// Panels to draw. Each is analysed in full
    #[arg(long, value_name = "N", default_value_t = ToleranceOptions::default().trials)]
    trials: usize,
    /// The same seed draws the same panels
    #[arg(long, value_name = "N", default_value_t = ToleranceOptions::default().seed)]
    seed: u64,
    /// Standard deviation of the change in length that all sides share
    #[arg(long, value_name = "MM", default_value_t = Tolerances::default().etch_common_mm)]
    #[arg(value_parser = quantity(Dimension::Length))]
    etch_common: f64,
    /// Standard deviation of each patch's own change in length
    #[arg(long, value_name = "MM", default_value_t = Tolerances::default().etch_patch_mm)]
    #[arg(value_parser = quantity(Dimension::Length))]
    etch_patch: f64,
    /// Standard deviation of each layer's thickness
    #[arg(long, value_name = "PERCENT", default_value_t = Tolerances::default().thickness_percent)]
    #[arg(value_parser = quantity(Dimension::Plain))]
    thickness: f64,
    /// Standard deviation of each layer's permittivity
    #[arg(long, value_name = "PERCENT", default_value_t = Tolerances::default().permittivity_percent)]
    #[arg(value_parser = quantity(Dimension::Plain))]
    permittivity: f64,
}

pub fn run(arguments: Arguments, invocation: &Invocation) -> Result<(), Failure> {
    let specification = Specification::open(&arguments.file)?;
    let folder = invocation.folder(&specification, Use::Shared)?;
    let deviations = Tolerances {
        etch_common_mm: arguments.etch_common,
        etch_patch_mm: arguments.etch_patch,
        thickness_percent: arguments.thickness,
        permittivity_percent: arguments.permittivity,
    };
    let options = Options {
        model: arguments.panel.model,
        tolerance: ToleranceOptions { trials: arguments.trials, seed: arguments.seed, deviations },
        ..invocation.options.clone()
    };

    let outcome = tolerance(&specification, cells_or_default(arguments.cells, &folder), &options)?;
    outcome.save(&folder)?;
    Ok(invocation.console.finish(outcome, &folder)?)
}
