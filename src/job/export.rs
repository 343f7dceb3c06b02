//! The files from which a layout is made.

use super::inputs::{OpenAntenna, Purpose};
use super::options::require_within;
use super::{Cells, Job, Options, Specification, Warning, make_folder};
use crate::error::{Error, InputError};
use crate::formats::{Artwork, ArtworkFiles, ArtworkOptions, FIDUCIAL_BORDER_MM, Format};
use crate::math::distinct;
use crate::panel::Layout;
use crate::spec::mirror_refusal;
use std::fmt;
use std::path::Path;

/// The options that only [`export`] reads. Those that are left alone follow `[fabrication]`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// `--format`. With none, Gerber and DXF for metal, and STL and a depth map for surfaces.
    pub formats: Vec<Format>,
    /// `--compensation`: draw every side this much longer, for the etch to take away.
    pub compensation_mm: Option<f64>,
    /// `--mirror`: the copper to draw as seen from behind.
    pub mirror: Option<Mirror>,
    /// `--fiducials`: add three dots for alignment to every level, in a border of at least 5 mm.
    pub fiducials: bool,
}

/// Which copper is drawn as seen from behind.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mirror {
    /// Every level, and the ground.
    All,
    /// The levels with these values of `on_layer`. 0 is the ground, and an empty list mirrors nothing.
    Layers(Vec<usize>),
}

/// A layout's fabrication files, in memory.
pub struct ExportOutcome {
    files: ArtworkFiles,
    warnings: Vec<Warning>,
}

/// Draws a layout's artwork for etching, or its surfaces for machining.
pub fn export(
    specification: &Specification,
    cells: impl Into<Cells>,
    options: &Options,
) -> Result<ExportOutcome, Error> {
    let cells = cells.into();
    Job::run(options, |job| {
        let open = job.open_antenna(specification, Purpose::GivenLayout)?;
        let formats = choose_formats(&open, &options.export.formats)?;
        let artwork_options = artwork_options(&open, &options.export)?;
        let layout = job.open_layout(&open, &cells)?;

        let files = draw(&open, &layout, &artwork_options)?.render(&formats)?;
        Ok(ExportOutcome { files, warnings: job.warnings() })
    })
}

impl ExportOutcome {
    /// The name and the bytes of each file, with the stack-up sheet first.
    pub fn files(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.files.iter()
    }

    /// Every warning that the job gave.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Writes the files into `folder`, which is made if need be. If the folder has artwork of another
    /// layout or stack, that is removed first.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        make_folder(folder.as_ref())?;
        Ok(self.files.write(folder.as_ref())?)
    }
}

impl fmt::Debug for ExportOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ExportOutcome").field("warnings", &self.warnings).finish_non_exhaustive()
    }
}

/// The artwork of a layout, unless its copper would touch.
pub(super) fn draw<'a>(
    open: &'a OpenAntenna,
    layout: &Layout,
    options: &'a ArtworkOptions,
) -> Result<Artwork<'a>, InputError> {
    Artwork::new(&open.specification.name, &open.antenna, layout, options).map_err(|cause| {
        InputError::new(
            "the artwork",
            cause,
            "leave more room with size_mm. A compensation is the change in a side's length, in mm",
        )
    })
}

/// The formats that were asked for, or else the usual ones, if the cell has something to show in each.
fn choose_formats(open: &OpenAntenna, asked: &[Format]) -> Result<Vec<Format>, InputError> {
    let cell = &*open.antenna.cell;
    let formats =
        if asked.is_empty() { Format::usual(cell) } else { distinct(asked.iter().copied()) };
    if !formats.is_empty() && formats.iter().all(|format| format.suits(cell)) {
        return Ok(formats);
    }

    let file = open.specification.path().display();
    Err(if cell.relief().is_some() {
        InputError::new(file, "this cell has no metal to etch", "choose stl or depth")
    } else if cell.metal_layers().is_empty() {
        InputError::new(
            file,
            "this cell has no metal to draw",
            "give [cell] its `layers` and `patches`, or draw the elements from cells.csv in another \
             program",
        )
    } else {
        InputError::new(
            file,
            "this cell has no surface to machine",
            "choose gerber, dxf, gds or svg",
        )
    })
}

/// The specification's way of drawing, with the options in its place where they are given.
fn artwork_options(open: &OpenAntenna, asked: &ExportOptions) -> Result<ArtworkOptions, Error> {
    let cell = &*open.antenna.cell;
    let mut options = open.specification.artwork_options(cell)?;

    if let Some(compensation_mm) = asked.compensation_mm {
        // Whether it suits the layout shows when that is drawn. This only keeps the drawing finite.
        require_within("--compensation", compensation_mm, -1e4..=1e4)?;
        options.compensation_mm = compensation_mm;
    }

    options.fiducials |= asked.fiducials;
    if options.fiducials && options.border_mm.is_some_and(|border| border < FIDUCIAL_BORDER_MM) {
        let remedy = format!("give border_mm at least {FIDUCIAL_BORDER_MM}, or leave it out");
        return Err(Error::argument("--fiducials", "the border is too narrow for them", remedy));
    }

    match &asked.mirror {
        Some(Mirror::All) => options.mirror_layers = (0..=cell.stack().layers.len()).collect(),
        Some(Mirror::Layers(layers)) => {
            if let Some(cause) = layers.iter().find_map(|&layer| mirror_refusal(layer, cell)) {
                let remedy = "give the on_layer of each level to mirror";
                return Err(Error::argument("--mirror", cause, remedy));
            }
            options.mirror_layers = layers.clone();
        }
        None => {}
    }
    Ok(options)
}
