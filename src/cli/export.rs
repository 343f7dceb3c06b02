//! `export`.

use super::options::{one_of, quantity};
use super::{Console, Failure, Options};
use crate::antenna::Antenna;
use crate::error::InputError;
use crate::formats::{Artwork, ArtworkOptions, Dimension, FIDUCIAL_BORDER_MM, Format, read_layout};
use crate::math::distinct;
use crate::panel::Layout;
use crate::spec::{Specification, mirror_refusal};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The specification
    file: PathBuf,
    /// The layout [default: cells.csv in the folder of results]
    #[arg(long, value_name = "CELLS.csv")]
    cells: Option<PathBuf>,
    /// The formats, with commas between [default: gerber,dxf for patches, and stl,depth for surfaces]
    #[arg(long, value_name = "F", value_delimiter = ',', ignore_case = true,
        value_parser = one_of(&[("gerber", Format::Gerber), ("dxf", Format::Dxf), ("gds", Format::Gds), ("svg", Format::Svg), ("stl", Format::Stl), ("depth", Format::DepthMap)]))]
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

/// The artwork of a layout.
pub fn draw<'a>(
    specification: &'a Specification,
    antenna: &'a Antenna,
    layout: &Layout,
    artwork_options: &'a ArtworkOptions,
) -> Result<Artwork<'a>, InputError> {
    Artwork::new(&specification.name, antenna, layout, artwork_options).map_err(|cause| {
        InputError::new(
            "the artwork",
            cause,
            "leave more room with size_mm. A compensation is the change in a side's length, in mm",
        )
    })
}

fn artwork_options(
    arguments: &Arguments,
    specification: &Specification,
    antenna: &Antenna,
) -> Result<ArtworkOptions, InputError> {
    let mut artwork_options = specification.artwork_options(&*antenna.cell)?;
    artwork_options.compensation_mm =
        arguments.compensation.unwrap_or(artwork_options.compensation_mm).clamp(-1e4, 1e4);
    artwork_options.fiducials |= arguments.fiducials;
    if artwork_options.fiducials
        && artwork_options.border_mm.is_some_and(|border| border < FIDUCIAL_BORDER_MM)
    {
        let remedy = format!("give border_mm at least {FIDUCIAL_BORDER_MM}, or leave it out");
        return Err(InputError::new("--fiducials", "the border is too narrow for them", remedy));
    }
    match &arguments.mirror {
        Some(layers) if layers.is_empty() => {
            artwork_options.mirror_layers = (0..=antenna.cell.stack().layers.len()).collect()
        }
        Some(layers) => {
            if let Some(cause) =
                layers.iter().find_map(|&layer| mirror_refusal(layer, &*antenna.cell))
            {
                return Err(InputError::new(
                    "--mirror",
                    cause,
                    "give the on_layer of each level to mirror",
                ));
            }
            artwork_options.mirror_layers = layers.clone();
        }
        None => {}
    }
    Ok(artwork_options)
}

pub fn run(arguments: &Arguments, options: &Options, console: &Console) -> Result<(), Failure> {
    let specification = Specification::read(&arguments.file)?;
    let antenna = specification.antenna()?;
    let formats = if arguments.format.is_empty() {
        Format::usual(&*antenna.cell)
    } else {
        distinct(arguments.format.iter().copied())
    };
    if formats.is_empty() || !formats.iter().all(|format| format.suits(&*antenna.cell)) {
        let (cause, remedy) = match (antenna.cell.relief(), antenna.cell.metal_layers().len()) {
            (None, 0) => (
                "this cell has no metal to draw",
                "give [cell] its `layers` and `patches`, or draw the elements from cells.csv in another program",
            ),
            (None, _) => ("this cell has no surface to machine", "choose gerber, dxf, gds or svg"),
            (Some(_), _) => ("this cell has no metal to etch", "choose stl or depth"),
        };
        return Err(InputError::new(arguments.file.display(), cause, remedy).into());
    }
    let artwork_options = artwork_options(arguments, &specification, &antenna)?;
    let layout = read_layout(&options.cells_path(&arguments.cells, &specification), &antenna)?;
    console.warn(
        &specification.fabrication(&*antenna.cell)?.breaches(&antenna.cell.parameters(), &layout),
    );
    console.warn(antenna.narrow_gaps(&layout).as_slice());
    let artwork = draw(&specification, &antenna, &layout, &artwork_options)?;
    let folder = options.output_folder(&specification)?;
    let files = artwork.write(&folder, &formats)?;
    console.print(&format!("Wrote {} in {}\n", files.join(", "), folder.display()))
}
