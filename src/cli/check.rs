//! `check`.

use super::options::quantity;
use super::{DEFAULT_FILE, Failure, Invocation};
use crate::formats::Dimension;
use crate::job::{Specification, check};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The specification
    #[arg(default_value = DEFAULT_FILE)]
    file: PathBuf,
    /// Where to list surface waves and grating lobes, with commas between [default: from [table], or the beams]
    #[arg(long, value_name = "GHZ", value_delimiter = ',', value_parser = quantity(Dimension::Frequency))]
    frequencies: Vec<f64>,
}

pub fn run(arguments: Arguments, invocation: &Invocation) -> Result<(), Failure> {
    let specification = Specification::open(&arguments.file)?;
    let lines = check(&specification, &arguments.frequencies, &invocation.options)?;
    Ok(invocation.console.print(&(lines.join("\n") + "\n"))?)
}
