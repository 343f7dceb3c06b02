//! `verify`.

use super::options::{SOLVERS, cells_or_default, one_of};
use super::{Failure, Invocation};
use crate::cell::Method;
use crate::job::{Options, Specification, Use, VerifyOptions, verify};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The specification
    file: PathBuf,
    /// The layout [default: cells.csv in the folder of results]
    #[arg(long, value_name = "CELLS.csv")]
    cells: Option<PathBuf>,
    /// How many cells to solve again
    #[arg(long, value_name = "N", default_value_t = VerifyOptions::default().count)]
    count: usize,
    /// The second solver [default: one that shares least with the first]
    #[arg(long, value_name = "SOLVER", value_parser = one_of(SOLVERS))]
    against: Option<Method>,
    /// Exit with status 3 if the solvers disagree, or the second breaks the mask
    #[arg(long)]
    strict: bool,
}

pub fn run(arguments: Arguments, invocation: &Invocation) -> Result<(), Failure> {
    let specification = Specification::open(&arguments.file)?;
    let folder = invocation.folder(&specification, Use::Shared)?;
    let options = Options {
        verify: VerifyOptions { count: arguments.count, against: arguments.against },
        ..invocation.options.clone()
    };

    let outcome = verify(&specification, cells_or_default(arguments.cells, &folder), &options)?;
    outcome.save(&folder)?;
    invocation.console.finish(&outcome, &folder)?;
    if arguments.strict && !outcome.passed() { Err(Failure::NotVerified) } else { Ok(()) }
}
