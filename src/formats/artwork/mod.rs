//! What the board house gets: the copper of each level, the panel's outline and a stack-up sheet.
//!
//! [`Artwork::new`] does all the geometry once, in millimetres about the panel's centre and as seen
//! from the feed. `pieces` places the metal of the cells and `board` draws what surrounds them.
//! Each format's module then only translates that geometry, so all formats show the same copper.
//!
//! Layers of dielectric are numbered from 1 at the bottom. A *level* is the copper on top of one
//! layer, and has that layer's number. The ground plane is level 0.

mod board;
mod dxf;
mod files;
mod gds;
mod gerber;
mod machining;
mod pieces;
mod stackup;
mod svg;

pub use board::FIDUCIAL_BORDER_MM;
pub use files::{ArtworkFiles, remove_artwork};

use super::atomic::WriteFailure;
use crate::antenna::Antenna;
use crate::cell::{CellModel, Relief};
use crate::error::OutputError;
use crate::math::{distinct, extent};
use crate::panel::Layout;
use files::OutputFile;
use geo::buffer::{BufferStyle, LineJoin};
use geo::{Buffer, Coord, LineString, MapCoords, Polygon};
use pieces::Piece;
use rayon::prelude::*;

/// The layer that the ground plane lies on, as a level is numbered.
const GROUND: usize = 0;

/// Coordinates are written on a grid of a nanometre.
const NANOMETRES_PER_MM: f64 = 1e6;

/// When an edge is moved, a corner sharper than this is cut off, or it would grow a long spike.
const MIN_MITRE_RADIANS: f64 = 0.3;

/// A kind of fabrication file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Gerber X2.
    Gerber,
    /// AutoCAD's DXF.
    Dxf,
    /// GDSII.
    Gds,
    /// SVG at true size.
    Svg,
    /// A solid under each rippled surface.
    Stl,
    /// The height of each rippled surface, as a PNG of 16 bits.
    DepthMap,
}

impl Format {
    /// Whether a cell has anything to show in it.
    pub(crate) fn suits(self, cell: &dyn CellModel) -> bool {
        match self {
            Self::Gerber | Self::Dxf | Self::Gds | Self::Svg => !cell.metal_layers().is_empty(),
            Self::Stl | Self::DepthMap => cell.relief().is_some(),
        }
    }

    /// Those that are written for a cell unless others are asked for.
    pub(crate) fn usual(cell: &dyn CellModel) -> Vec<Self> {
        [Self::Gerber, Self::Dxf, Self::Stl, Self::DepthMap]
            .into_iter()
            .filter(|format| format.suits(cell))
            .collect()
    }
}

/// How a layout is drawn for etching.
#[derive(Clone, Debug, Default)]
pub struct ArtworkOptions {
    /// What every side is made longer by, for the etch to take away again.
    pub compensation_mm: f64,
    /// The layers whose copper is drawn as seen from behind. 0 is the ground.
    pub mirror_layers: Vec<usize>,
    /// Whether each level gets three dots to align it by.
    pub fiducials: bool,
    /// The bare laminate around the cells, if it is stated.
    pub border_mm: Option<f64>,
    /// The copper's thickness, for the stack-up sheet.
    pub copper_mm: Option<f64>,
    /// The name of each layer's material, for the same.
    pub materials: Vec<Option<&'static str>>,
}

/// A panel, in millimetres about its centre, as seen from the feed.
pub struct Artwork<'a> {
    /// The design's name.
    name: &'a str,
    antenna: &'a Antenna,
    options: &'a ArtworkOptions,
    /// The levels that have copper, from the top down.
    levels: Vec<Level>,
    /// The edge of the board.
    outline: LineString,
    /// Each cell's depth, if it has rippled surfaces.
    depths_mm: Vec<f64>,
}

impl<'a> Artwork<'a> {
    /// Draws a layout, or says which cell cannot be drawn. No file is made until [`Self::render`].
    pub fn new(
        name: &'a str,
        antenna: &'a Antenna,
        layout: &Layout,
        options: &'a ArtworkOptions,
    ) -> Result<Self, String> {
        let mut metal = pieces::draw(antenna, layout, options.compensation_mm)?;
        let hull = board::hull(&antenna.aperture, &metal);
        if has_copper_ground(&*antenna.cell) {
            metal.push(Piece { layer: GROUND, polygon: hull.clone() });
        }

        // A panel that is only machined is no board, and has no border.
        let border_mm = board::border_mm(options);
        let outline = board::outline(&hull, if metal.is_empty() { 0.0 } else { border_mm });
        let fiducials = if options.fiducials {
            board::fiducials(&antenna.aperture, border_mm).into()
        } else {
            Vec::new()
        };

        let mut layers = distinct(metal.iter().map(|piece| piece.layer));
        layers.sort_by(|a, b| b.cmp(a));
        let levels = layers
            .into_iter()
            .map(|layer| Level::new(layer, &metal, &fiducials, options))
            .collect();

        let depths_mm = match antenna.cell.relief() {
            Some(_) => layout.iter().map(|values| Relief::depth_of(values)).collect(),
            None => Vec::new(),
        };
        Ok(Self { name, antenna, options, levels, outline, depths_mm })
    }

    /// The files of the given `formats`, and the stack-up sheet.
    pub fn render(&self, formats: &[Format]) -> Result<ArtworkFiles, OutputError> {
        let made: Result<Vec<_>, _> =
            formats.par_iter().map(|&format| self.files(format)).collect();
        let made = made.map_err(|cause| OutputError { path: "the artwork".into(), cause })?;
        Ok(ArtworkFiles::new(stackup::text(self), made.into_iter().flatten()))
    }

    fn files(&self, format: Format) -> Result<Vec<OutputFile>, WriteFailure> {
        match format {
            Format::Gerber => gerber::files(self),
            Format::Dxf => Ok(vec![dxf::file(self)?]),
            Format::Gds => Ok(vec![gds::file(self)?]),
            Format::Svg => Ok(svg::files(self)),
            Format::Stl => machining::solids(self),
            Format::DepthMap => machining::depth_maps(self),
        }
    }

    /// Half the panel's width and height: the greatest x and y of its outline.
    fn half_size_mm(&self) -> [f64; 2] {
        let [_, right] = extent(self.outline.coords().map(|at| at.x));
        let [_, top] = extent(self.outline.coords().map(|at| at.y));
        [right, top]
    }
}

/// Whether the cell stands on a flat ground plane. A rippled one is machined, not etched.
fn has_copper_ground(cell: &dyn CellModel) -> bool {
    let is_rippled = cell.relief().is_some_and(|relief| relief.surfaces[0].interface == GROUND);
    cell.stack().is_grounded() && !is_rippled
}

/// The copper on top of one layer, as it is drawn.
struct Level {
    /// The layer that it lies on.
    layer: usize,
    /// Whether it is drawn as seen from behind. Its metal and fiducials then have x negated.
    mirrored: bool,
    metal: Vec<Polygon>,
    /// The centre of each dot.
    fiducials: Vec<[f64; 2]>,
}

impl Level {
    /// The level on one `layer`, from the `metal` of all levels.
    fn new(
        layer: usize,
        metal: &[Piece],
        fiducials: &[[f64; 2]],
        options: &ArtworkOptions,
    ) -> Self {
        let mirrored = options.mirror_layers.contains(&layer);
        let sign = if mirrored { -1.0 } else { 1.0 };

        let metal = metal
            .iter()
            .filter(|piece| piece.layer == layer)
            .map(|piece| piece.polygon.map_coords(|at| Coord { x: sign * at.x, y: at.y }))
            .collect();
        let fiducials = fiducials.iter().map(|&[x, y]| [sign * x, y]).collect();
        Self { layer, mirrored, metal, fiducials }
    }

    fn name(&self) -> String {
        interface_name(self.layer)
    }
}

/// What the top of a layer is called in the names of files, which never hold a user's own words.
fn interface_name(layer: usize) -> String {
    if layer == GROUND { "ground".into() } else { format!("layer{layer}") }
}

/// Moves every edge outward, or inward if `distance_mm` is negative, and keeps corners sharp.
fn offset(polygon: &Polygon, distance_mm: f64) -> Vec<Polygon> {
    if distance_mm == 0.0 {
        return vec![polygon.clone()];
    }
    let style = BufferStyle::new(distance_mm).line_join(LineJoin::Miter(MIN_MITRE_RADIANS));
    polygon.buffer_with_style(style).into_iter().collect()
}

/// The corners of a closed ring, without the last, which repeats the first.
fn distinct_corners(ring: &LineString) -> impl Iterator<Item = Coord> {
    ring.lines().map(|side| side.start)
}

/// A length as a whole number of nanometres.
fn nanometres(mm: f64) -> i64 {
    (mm * NANOMETRES_PER_MM).round() as i64
}

/// A length in millimetres, rounded to a nanometre so that it prints with at most six decimals.
fn on_grid_mm(mm: f64) -> f64 {
    nanometres(mm) as f64 / NANOMETRES_PER_MM
}
