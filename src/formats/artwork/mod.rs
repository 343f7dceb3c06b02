//! What the board house gets: the copper of each level, the panel's outline and a stack-up sheet.

mod dxf;
mod gds;
mod gerber;
mod machining;
mod pieces;
mod stackup;
mod svg;

use super::{OutputError, write_bytes};
use crate::antenna::Antenna;
use crate::cell::{CellModel, Relief};
use crate::math::{distinct, extent};
use crate::panel::{Aperture, Layout};
use geo::buffer::{BufferStyle, LineJoin};
use geo::{Buffer, ConvexHull, LineString, MapCoords, MultiPoint, Polygon};
use rayon::prelude::*;
use std::error::Error;
use std::path::Path;

/// The diameter of a fiducial's dot, and the border that has room for one.
const FIDUCIAL_MM: f64 = 1.0;
pub const FIDUCIAL_BORDER_MM: f64 = 5.0;
const STACKUP_FILE: &str = "stackup.txt";

/// A file's name and bytes.
type Made = Result<Vec<(String, Vec<u8>)>, Box<dyn Error + Send + Sync>>;

/// A kind of fabrication file.
#[derive(Clone, Copy, Debug, PartialEq)]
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
    pub fn suits(self, cell: &dyn CellModel) -> bool {
        if matches!(self, Self::Stl | Self::DepthMap) {
            cell.relief().is_some()
        } else {
            !cell.metal_layers().is_empty()
        }
    }

    /// Those that are written for a cell unless others are asked for.
    pub fn usual(cell: &dyn CellModel) -> Vec<Self> {
        [Self::Gerber, Self::Dxf, Self::Stl, Self::DepthMap]
            .into_iter()
            .filter(|format| format.suits(cell))
            .collect()
    }
}

/// An interface's name in files. Users' names stay out of it.
fn interface_name(layer: usize) -> String {
    if layer == 0 { "ground".into() } else { format!("layer{layer}") }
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

/// The copper on one interface.
struct Level {
    /// The layer that it lies on. 0 is the ground.
    layer: usize,
    mirrored: bool,
    metal: Vec<Polygon>,
    fiducials: Vec<[f64; 2]>,
}

impl Level {
    fn name(&self) -> String {
        interface_name(self.layer)
    }
}

/// A panel, in millimetres about its centre, as seen from the feed.
pub struct Artwork<'a> {
    name: &'a str,
    antenna: &'a Antenna,
    artwork_options: &'a ArtworkOptions,
    /// From the top down.
    levels: Vec<Level>,
    outline: LineString,
    /// Each cell's depth, if it has rippled surfaces.
    depths_mm: Vec<f64>,
}

/// Moves every edge outward, and keeps corners sharp.
fn grown(polygon: &Polygon, by_mm: f64) -> Vec<Polygon> {
    if by_mm == 0.0 {
        return vec![polygon.clone()];
    }
    polygon.buffer_with_style(BufferStyle::new(by_mm).line_join(LineJoin::Miter(0.3))).0
}

/// Three dots in the border, which no turn or flip of the panel brings onto each other.
fn fiducials(aperture: &Aperture, border_mm: f64) -> Vec<[f64; 2]> {
    let [dx, dy] = aperture.lattice.period_mm.map(|period| period / 2.0);
    let furthest = |[x, y]: [f64; 2]| {
        let reach = |at: &[f64; 2]| x * at[0] + y * at[1];
        let centres = aperture.sites.iter().map(|site| site.centre_mm);
        centres.max_by(|a, b| reach(a).total_cmp(&reach(b))).unwrap_or_default()
    };
    let ([right, _], [corner, top]) = (furthest([1.0, 0.0]), furthest([1e-7, 1.0]));
    let (side, top) = (right + dx + border_mm / 2.0, top + dy + border_mm / 2.0);
    vec![[-side, 0.0], [side, 0.0], [corner + dx, top]]
}

impl<'a> Artwork<'a> {
    /// Draws a layout, or says which cell cannot be drawn.
    pub fn new(
        name: &'a str,
        antenna: &'a Antenna,
        layout: &Layout,
        artwork_options: &'a ArtworkOptions,
    ) -> Result<Self, String> {
        let (aperture, mut metal) =
            (&antenna.aperture, pieces::draw(antenna, layout, artwork_options.compensation_mm)?);
        let period_mm = aperture.lattice.period_mm;
        let corners = aperture.sites.iter().flat_map(|site| {
            [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]].map(|corner| {
                [0, 1].map(|axis| {
                    ((site.centre_mm[axis] + corner[axis] * period_mm[axis]) * 1e6).round() / 1e6
                })
            })
        });
        // Metal may reach past its cell, and a mirrored level must fit the same outline.
        let corners: Vec<[f64; 2]> = corners
            .chain(
                metal.iter().flat_map(|piece| piece.1.exterior().coords().map(|at| [at.x, at.y])),
            )
            .collect();
        let hull = MultiPoint::from(corners).convex_hull();
        let hull = hull
            .exterior()
            .coords()
            .flat_map(|at| [[at.x, at.y], [-at.x, at.y]])
            .collect::<MultiPoint>()
            .convex_hull();
        let hull = geo::Simplify::simplify(&hull, 1e-5);
        let rippled = antenna.cell.relief().is_some_and(|relief| relief.surfaces[0].interface == 0);
        metal.extend((antenna.cell.stack().is_grounded() && !rippled).then(|| (0, hull.clone())));
        let border_mm = artwork_options.border_mm.unwrap_or(if artwork_options.fiducials {
            FIDUCIAL_BORDER_MM
        } else {
            0.0
        });
        // Only a board has a border.
        let outline = grown(&hull, if metal.is_empty() { 0.0 } else { border_mm })
            .first()
            .unwrap_or(&hull)
            .exterior()
            .clone();
        let mut layers = distinct(metal.iter().map(|piece| piece.0));
        layers.sort_by(|a, b| b.cmp(a));
        let dots =
            if artwork_options.fiducials { fiducials(aperture, border_mm) } else { Vec::new() };
        let level = |layer: usize| {
            let mirrored = artwork_options.mirror_layers.contains(&layer);
            let sign = if mirrored { -1.0 } else { 1.0 };
            let pieces = metal.iter().filter(|piece| piece.0 == layer);
            Level {
                layer,
                mirrored,
                metal: pieces
                    .map(|piece| piece.1.map_coords(|at| (sign * at.x, at.y).into()))
                    .collect(),
                fiducials: dots.iter().map(|&[x, y]| [sign * x, y]).collect(),
            }
        };
        Ok(Self {
            name,
            antenna,
            artwork_options,
            levels: layers.into_iter().map(level).collect(),
            outline,
            depths_mm: antenna
                .cell
                .relief()
                .iter()
                .flat_map(|_| layout)
                .map(|values| Relief::depth_of(values))
                .collect(),
        })
    }

    /// Writes the files of each format and the stack-up sheet, and returns their names.
    /// Files of an earlier export go first, since the sheet would not be true of them.
    pub fn write(&self, folder: &Path, formats: &[Format]) -> Result<Vec<String>, OutputError> {
        let make = |format: &Format| match format {
            Format::Gerber => gerber::files(self),
            Format::Dxf => dxf::files(self),
            Format::Gds => gds::files(self),
            Format::Svg => Ok(svg::files(self)),
            Format::Stl => machining::solids(self),
            Format::DepthMap => machining::depth_maps(self),
        };
        let made: Result<Vec<_>, _> = formats.par_iter().map(make).collect();
        let mut files = made.map_err(|cause| OutputError { path: folder.into(), cause })?.concat();
        let sheet = stackup::text(self);
        if std::fs::read_to_string(folder.join(STACKUP_FILE)).ok().as_ref() != Some(&sheet) {
            remove_artwork(folder);
        }
        files.insert(0, (STACKUP_FILE.into(), sheet.into()));
        files.iter().try_for_each(|(name, bytes)| write_bytes(&folder.join(name), bytes))?;
        Ok(files.into_iter().map(|file| file.0).collect())
    }

    /// Half the panel's width and height.
    fn reach_mm(&self) -> [f64; 2] {
        [0, 1].map(|axis| extent(self.outline.coords().map(|at| [at.x, at.y][axis]))[1])
    }
}

/// Removes the fabrication files in a folder, so that none is left to stand for another layout.
pub fn remove_artwork(folder: &Path) {
    let is_level = |stem: &str| {
        let level = stem.strip_prefix("copper-").or(stem.strip_prefix("surface-"));
        level == Some("ground")
            || level.and_then(|l| l.strip_prefix("layer")).is_some_and(|n| n.parse::<u8>().is_ok())
    };
    for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if [STACKUP_FILE, "outline.gbr", "panel.dxf", "panel.gds"].contains(&&name[..])
            || [".gbr", ".svg", ".stl", ".png"]
                .iter()
                .any(|end| name.strip_suffix(end).is_some_and(is_level))
        {
            std::fs::remove_file(entry.path()).ok();
        }
    }
}

/// A whole number of nanometres.
fn nanometres(mm: f64) -> i64 {
    (mm * 1e6).round() as i64
}
