//! `pattern`.

use super::options::ModelFlag;
use super::{Failure, Invocation};
use crate::error::Error;
use crate::job::{Options, Outcome, Specification, Use, analyse};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Arguments {
    /// The specification
    file: PathBuf,
    /// The layout: x_mm, y_mm, a1_mm, b1_mm, ... for each cell
    #[arg(long, value_name = "CELLS.csv")]
    cells: PathBuf,
    #[command(flatten)]
    panel: ModelFlag,
    /// Exit with status 3 if the mask is not met
    #[arg(long)]
    strict: bool,
}

pub fn run(arguments: Arguments, invocation: &Invocation) -> Result<(), Failure> {
    let specification = Specification::open(&arguments.file)?;
    let folder = invocation.folder(&specification, Use::Alone)?;
    let options = Options { model: arguments.panel.model, ..invocation.options.clone() };

    let outcome = analyse(&specification, &arguments.cells, &options)?;
    report(&outcome, &folder, invocation)?;
    if arguments.strict && !outcome.passed() { Err(Failure::MaskNotMet) } else { Ok(()) }
}

/// Saves an outcome and prints its verdict.
pub fn report(outcome: &Outcome, folder: &Path, invocation: &Invocation) -> Result<(), Error> {
    outcome.save_with(folder, &invocation.options)?;
    invocation.console.finish(outcome, folder)
}
