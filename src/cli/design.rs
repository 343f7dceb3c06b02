//! `design`.

use super::options::{ModelFlag, quantity};
use super::pattern::report;
use super::{DEFAULT_FILE, Failure, Invocation};
use crate::formats::Dimension;
use crate::job::{Cells, DesignOptions, Options, Specification, Use, design};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The specification
    #[arg(default_value = DEFAULT_FILE)]
    file: PathBuf,
    #[command(flatten)]
    panel: ModelFlag,
    /// Exit with status 3 if the mask is not met
    #[arg(long)]
    strict: bool,
    /// Go on from the checkpoint in the folder of results, if there is one
    #[arg(long)]
    resume: bool,
    /// Refine this layout, in place of making a first one
    #[arg(long, value_name = "CELLS.csv")]
    start: Option<PathBuf>,
    /// The most iterations of direct optimization, or with --model panel steps on the whole panel, counting those before a --resume
    #[arg(long, value_name = "N", default_value_t = DesignOptions::default().iterations)]
    iterations: usize,
    /// End within about this time, with the best design so far
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    minutes: Option<f64>,
    /// Meet the mask with every side this much longer and this much shorter [default: etch_mm in the specification]
    #[arg(long, value_name = "MM", allow_negative_numbers = true, value_parser = quantity(Dimension::Length))]
    etch: Option<f64>,
}

pub fn run(arguments: Arguments, invocation: &Invocation) -> Result<(), Failure> {
    let specification = Specification::open(&arguments.file)?;
    let folder = invocation.folder(&specification, Use::Alone)?;
    let options = Options {
        model: arguments.panel.model,
        design: DesignOptions {
            iterations: arguments.iterations,
            minutes: arguments.minutes,
            start: arguments.start.map(Cells::File),
            etch_mm: arguments.etch,
            checkpoint_folder: Some(folder.clone()),
            resume: arguments.resume,
        },
        ..invocation.options.clone()
    };

    let outcome = design(&specification, &options)?;
    report(&outcome, &folder, invocation)?;
    if arguments.strict && !outcome.passed() { Err(Failure::MaskNotMet) } else { Ok(()) }
}
