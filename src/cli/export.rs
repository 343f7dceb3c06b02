//! `export`.

use super::options::{cells_or_default, one_of, quantity};
use super::{Failure, Invocation};
use crate::formats::{Dimension, Format};
use crate::job::{ExportOptions, Mirror, Options, Specification, Use, export};
use std::path::PathBuf;

const FORMATS: &[(&str, Format)] = &[
    ("gerber", Format::Gerber),
    ("dxf", Format::Dxf),
    ("gds", Format::Gds),
    ("svg", Format::Svg),
    ("stl", Format::Stl),
    ("depth", Format::DepthMap),
];

#[derive(clap::Args)]
pub struct Arguments {
    /// The specification
    file: PathBuf,
    /// The layout [default: cells.csv in the folder of results]
    #[arg(long, value_name = "CELLS.csv")]
    cells: Option<PathBuf>,
    /// The formats, with commas between [default: gerber,dxf for patches, and stl,depth for surfaces]
    #[arg(long, value_name = "F", value_delimiter = ',', ignore_case = true,
        value_parser = one_of(FORMATS))]
    format: Vec<Format>,
    /// Draw every side this much longer, for the etch to take away [default: compensation_mm, or 0]
    #[arg(long, value_name = "MM", allow_hyphen_values = true, value_parser = quantity(Dimension::Length))]
    compensation: Option<f64>,
    /// Draw the copper on these layers as seen from behind, or without a list all of it
    #[arg(long, value_name = "LAYERS", value_delimiter = ',', num_args = 0..=1, require_equals = true)]
    mirror: Option<Vec<usize>>,
    /// Add three dots for alignment to every level, in a border of at least 5 mm
    #[arg(long)]
    fiducials: bool,
}

pub fn run(arguments: Arguments, invocation: &Invocation) -> Result<(), Failure> {
    let specification = Specification::open(&arguments.file)?;
    let folder = invocation.folder(&specification, Use::Shared)?;
    let mirror = arguments
        .mirror
        .map(|layers| if layers.is_empty() { Mirror::All } else { Mirror::Layers(layers) });
    let options = Options {
        export: ExportOptions {
            formats: arguments.format,
            compensation_mm: arguments.compensation,
            mirror,
            fiducials: arguments.fiducials,
        },
        ..invocation.options.clone()
    };

    let outcome = export(&specification, cells_or_default(arguments.cells, &folder), &options)?;
    outcome.save(&folder)?;
    let names: Vec<&str> = outcome.files().map(|(name, _)| name).collect();
    Ok(invocation.console.print(&format!(
        "Wrote {} in {}\n",
        names.join(", "),
        folder.display()
    ))?)
}
