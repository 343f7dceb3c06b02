//! `feed`.

use super::options::quantity;
use super::{Failure, Invocation};
use crate::formats::Dimension;
use crate::job::feed;
use clap::value_parser;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// A .cut, .ffd or .ffs pattern, or a .toml feed description
    file: PathBuf,
    /// The frequencies to compute a description at, or those of a pattern's sets, with commas
    /// between
    #[arg(long, value_name = "GHZ", value_delimiter = ',')]
    #[arg(value_parser = quantity(Dimension::Frequency))]
    frequencies: Vec<f64>,
    /// Also write the pattern as TICRA cuts, about its phase centre
    #[arg(long, value_name = "FILE.cut")]
    write: Option<PathBuf>,
    /// The half planes to write, evenly from φ = 0 to under 360°. 3 gives φ = 0, 45 and 90°
    #[arg(long, value_name = "N", default_value_t = 24)]
    #[arg(value_parser = value_parser!(u16).range(3..=720))]
    planes: u16,
}

pub fn run(arguments: Arguments, invocation: &Invocation) -> Result<(), Failure> {
    let outcome = feed(&arguments.file, &arguments.frequencies, &invocation.options)?;
    if let Some(path) = &arguments.write {
        outcome.save_cuts(path, arguments.planes.into())?;
    }
    Ok(invocation.console.print(&outcome.to_string())?)
}
