//! The specification as it is typed, with each value's place in the file.
//!
//! The comments on the fields are what an editor shows, through the JSON Schema.

use super::values::{
    Count, Db, Deg, Ghz, List, Mm, Number, Plain, Quantity, Selection, Spanned, Word,
};
use crate::cell::Anchor;
use crate::feed::{Polarization, Power};
use crate::panel::ApertureShape;
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::Range;

/// A reflectarray. A number is in the unit that its key names, unless it is text such as "20 mil".
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Specification {
    /// The version of this format: 1.
    #[serde(rename = "format_version")]
    _format_version: Option<Count>,
    /// Names the design and its folder under output/.
    pub name: Spanned<String>,
    /// The periodic cell.
    pub cell: Spanned<Cell>,
    /// The grid of cells.
    pub aperture: Option<Aperture>,
    /// The only feed.
    pub feed: Option<Spanned<Feed>>,
    /// Several feeds, each with a name.
    pub feeds: Option<List<Spanned<Feed>>>,
    /// What the board house can make, and how the artwork is drawn.
    pub fabrication: Option<Fabrication>,
    /// The beam frame, and its place in orbit.
    pub satellite: Option<Spanned<Satellite>>,
    /// What the antenna must radiate.
    pub beams: Option<List<Spanned<Beam>>>,
    /// What `reflectarray table` tabulates.
    pub table: Option<Table>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Cell {
    /// The periods along x and y.
    pub period_mm: List<Number<Mm>>,
    /// Triangular moves every other row along x by half a period.
    pub lattice: Option<Spanned<Word<LatticeKind>>>,
    /// False puts free space under the stack.
    pub ground: Option<Spanned<bool>>,
    /// A medium under the stack, in place of a ground plane.
    pub half_space: Option<Spanned<HalfSpace>>,
    /// A smooth shape for the ground, or for the top of the half space.
    pub surface: Option<Spanned<Surface>>,
    /// The dielectric layers, from the ground up.
    pub layers: Option<List<Spanned<Layer>>>,
    /// The patches.
    pub patches: Option<List<Spanned<Patch>>>,
    /// The metal of the ground and the patches. It is perfect by default.
    pub metal: Option<Spanned<Metal>>,
    /// Uniform sheets over whole interfaces.
    pub films: Option<List<Spanned<Film>>>,
    /// A CSV file of reflection against size, to use in place of a solver.
    pub table: Option<Spanned<String>>,
    /// That table's frequency, if it gives none itself.
    pub table_frequency_ghz: Option<Number<Ghz>>,
    /// True if that table has the time factor exp(−iωt).
    pub table_conjugate: Option<bool>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Layer {
    /// Its thickness.
    pub thickness_mm: Number<Mm>,
    /// A named laminate, such as "RO4003C", for any figure that is not given.
    pub material: Option<Spanned<String>>,
    /// Its relative permittivity.
    pub eps_r: Option<Number>,
    /// Its loss tangent.
    pub tan_delta: Option<Number>,
    /// A smooth shape for its top.
    pub surface: Option<Spanned<Surface>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct HalfSpace {
    /// The real part of its relative permittivity. That of a metal in light is negative.
    pub eps_r: Number,
    /// The size of the imaginary part over that of the real part.
    pub tan_delta: Option<Number>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Surface {
    /// Its shape.
    pub profile: Word<ProfileKind>,
    /// The least and the greatest depth, from trough to crest.
    pub depth_mm: Option<List<Number<Mm>>>,
    /// Its depth relative to that of the surface that has depth_mm.
    pub ratio: Option<Number>,
    /// What stays in the plane of the flat interface. The crests by default.
    pub anchor: Option<Word<Anchor>>,
    /// The terms of a `fourier` profile.
    pub terms: Option<List<Term>>,
    /// The heights of a `map` profile: CSV with x_mm, y_mm and z_mm.
    pub file: Option<Spanned<String>>,
    /// The highest order of that map's harmonics that is kept. 4 by default.
    pub harmonics: Option<Count>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ProfileKind {
    Grooves,
    Bisinusoid,
    Fourier,
    Map,
}

/// A cosine and a sine of 2π(mx/a + ny/b).
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Term {
    /// The order along x.
    pub m: Option<Count>,
    /// The order along y.
    pub n: Option<Count>,
    /// The cosine's relative amplitude.
    pub cos: Option<Number>,
    /// The sine's.
    pub sin: Option<Number>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Patch {
    /// The layer that it lies on top of, counted from 1.
    pub on_layer: Count,
    /// Its size relative to the others, where one size drives the stack.
    pub ratio: Option<Number>,
    /// The least and the greatest of its sizes, from edge to edge. A polygon has its own by default.
    pub size_mm: Option<List<Number<Mm>>>,
    /// Its shape. A rectangle by default.
    pub shape: Option<Word<PatchShape>>,
    /// The width of its bars or its ring. It makes a rectangle a dipole.
    pub width_mm: Option<Number<Mm>>,
    /// The same, as a share of its size.
    pub width_ratio: Option<Number>,
    /// The length of the bars across the tips of a Jerusalem cross.
    pub cap_mm: Option<Number<Mm>>,
    /// The same, as a share of its size.
    pub cap_ratio: Option<Number>,
    /// The side of the patch inside a ring.
    pub inner_mm: Option<Number<Mm>>,
    /// The same, as a share of its size.
    pub inner_ratio: Option<Number>,
    /// The gaps of a split ring. 2 by default.
    pub gaps: Option<Count>,
    /// The angle that each spans.
    pub gap_deg: Option<Number<Deg>>,
    /// A polygon's corners in order, from the cell's centre.
    pub corners_mm: Option<List<List<Number<Mm>>>>,
    /// The corners of each of its holes.
    pub holes_mm: Option<List<List<List<Number<Mm>>>>>,
    /// A DXF drawing of a polygon.
    pub file: Option<Spanned<String>>,
    /// The direction of a dipole or a strip. x by default.
    pub along: Option<Word<Along>>,
    /// Its centre, from that of the cell.
    pub offset_mm: Option<List<Number<Mm>>>,
    /// Its turn from x toward y, or the least and the greatest that a design may use.
    pub rotation_deg: Option<Spanned<Turn>>,
    /// True cuts the shape out of a screen.
    pub slot: Option<bool>,
    /// Its resistance for each square.
    pub sheet_ohm: Option<Number>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum PatchShape {
    Rectangle,
    Cross,
    JerusalemCross,
    Disc,
    Ellipse,
    SquareRing,
    Ring,
    RingPatch,
    SplitRing,
    Strip,
    Polygon,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Along {
    X,
    Y,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum LatticeKind {
    Rectangular,
    Triangular,
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "give an angle, or a least and a greatest")]
pub enum Turn {
    Fixed(Quantity<Deg>),
    Free([Quantity<Deg>; 2]),
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "give a number, or [[xx, xy], [yx, yy]]")]
pub enum Tensor {
    Scalar(Quantity<Plain>),
    Rows([[Quantity<Plain>; 2]; 2]),
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Metal {
    /// Its conductivity, in siemens a metre. Copper has 5.8e7.
    pub conductivity_s_m: Number,
    /// The RMS height of its roughness.
    pub roughness_mm: Option<Number<Mm>>,
    /// Its thickness. copper_mm, or 0.018, by default.
    pub thickness_mm: Option<Number<Mm>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Film {
    /// The layer that it lies on top of. 0 is the bottom face of a stack with no ground.
    pub on_layer: Option<Count>,
    /// Its resistance for each square.
    pub sheet_ohm: Option<Number>,
    /// Its conductance in siemens: a number, or [[xx, xy], [yx, yy]].
    pub conductance_s: Option<Spanned<Tensor>>,
    /// Its susceptance, in the same way. That of a capacitive sheet is positive.
    pub susceptance_s: Option<Spanned<Tensor>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Aperture {
    /// Which cells of the grid are kept.
    pub shape: Word<ApertureShape>,
    /// The grid's columns and rows.
    pub cells: List<Count>,
}

/// A feed. A feed description is a file with the same keys, but for its name and place.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Feed {
    #[serde(rename = "format_version")]
    #[schemars(skip)]
    _format_version: Option<Count>,
    /// The name by which beams choose it.
    pub name: Option<Spanned<String>>,
    /// Its phase centre. The panel's face is z = 0.
    pub position_mm: Option<List<Number<Mm>>>,
    /// A point on its axis. The origin by default.
    pub aim_mm: Option<List<Number<Mm>>>,
    /// The exponent of a field pattern cos^q.
    pub cos_q: Option<Number>,
    /// How far the power has fallen at taper_deg.
    pub taper_db: Option<Number<Db>>,
    /// The angle from the axis at which it has fallen by taper_db.
    pub taper_deg: Option<Number<Deg>>,
    /// A horn by its dimensions.
    pub horn: Option<Spanned<Horn>>,
    /// A .cut, .ffd or .ffs file, or a .toml feed description.
    pub pattern: Option<Spanned<String>>,
    /// The frequency of each set of a pattern file that does not give them.
    pub pattern_frequencies_ghz: Option<List<Number<Ghz>>>,
    /// Where the phase centre is, in the pattern file's coordinates.
    pub phase_centre_mm: Option<List<Number<Mm>>>,
    /// True finds the phase centre from the pattern.
    pub fit_phase_centre: Option<Spanned<bool>>,
    /// The power that gain refers to.
    pub power: Option<Spanned<Word<Power>>>,
    /// The feed's axis in the pattern file's coordinates. [0, 0, 1] by default.
    pub boresight: Option<List<Number>>,
    /// Turns the pattern about that axis, from x toward y.
    pub roll_deg: Option<Number<Deg>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Horn {
    /// Its kind.
    pub kind: Word<HornKind>,
    /// Inside the aperture: [diameter], or [H-plane width, E-plane height].
    pub aperture_mm: List<Number<Mm>>,
    /// The same inside the waveguide.
    pub waveguide_mm: List<Number<Mm>>,
    /// The flare's length along the axis.
    pub length_mm: Number<Mm>,
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum HornKind {
    Corrugated,
    Pyramidal,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Satellite {
    /// Its place in the geostationary orbit, east positive.
    pub longitude_deg: Option<Number<Deg>>,
    /// The longitude and latitude that the beam frame points at.
    pub aim_lonlat_deg: Option<List<Number<Deg>>>,
    /// The beam frame's lean from the panel's normal, toward +x.
    pub tilt_deg: Option<Number<Deg>>,
    /// Widens every zone by this angle, unless it has its own.
    pub pointing_error_deg: Option<Number<Deg>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Beam {
    /// Its name.
    pub name: Option<Spanned<String>>,
    /// Its polarizations. x and y by default.
    pub polarizations: Option<List<Word<Polarization>>>,
    /// Its frequencies.
    pub frequencies_ghz: List<Number<Ghz>>,
    /// Ranges [low, high] over which its limits hold between those frequencies too.
    pub bands_ghz: Option<List<List<Number<Ghz>>>>,
    /// The name of its feed.
    pub feed: Option<Spanned<String>>,
    /// θ and φ of a pencil beam, in the panel's frame.
    pub direction_deg: Option<List<Number<Deg>>>,
    /// A floor on gain in that direction.
    pub min_gain_dbi: Option<Number<Db>>,
    /// Its zones.
    #[serde(default)]
    pub zones: Vec<Spanned<Zone>>,
}

impl Beam {
    /// Where the gain floor of a listed zone is typed, or that of the beam's own direction.
    pub fn floor_span(&self, entry: Option<usize>) -> Option<Range<usize>> {
        let zone = entry.map(|entry| &self.zones[entry]);
        let floor = zone.map_or(&self.min_gain_dbi, |zone| &zone.get_ref().min_gain_dbi);
        floor.as_ref().map(Spanned::span).or(zone.map(Spanned::span))
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Zone {
    /// Its name.
    pub name: Option<Spanned<String>>,
    /// Its corners in order, each as [longitude, latitude].
    pub polygon_lonlat_deg: Option<List<List<Number<Deg>>>>,
    /// Its corners in order, each as [u, v] in the beam frame.
    pub polygon_uv: Option<List<List<Number>>>,
    /// A .geojson, .kml, .gxt, .sta or .csv file.
    pub file: Option<Spanned<String>>,
    /// Which of that file's features: a name, a list of names, or { property = value }.
    pub select: Option<Spanned<Selection>>,
    /// A country of the built-in map, or a list of them.
    pub country: Option<Spanned<Selection>>,
    /// True if a CSV file lists separate points, and false if it lists an outline's corners.
    pub points: Option<Spanned<bool>>,
    /// What the goals of a .sta file are.
    pub goals: Option<Spanned<Word<Goals>>>,
    /// Keeps only [[west, east], [south, north]] of a map.
    pub within_lonlat_deg: Option<List<List<Number<Deg>>>>,
    /// Keeps only the part of a map that sees the satellite this high.
    pub min_elevation_deg: Option<Number<Deg>>,
    /// Widens it by this angle.
    pub pointing_error_deg: Option<Number<Deg>>,
    /// A floor on co-polar gain.
    pub min_gain_dbi: Option<Number<Db>>,
    /// A ceiling on co-polar gain.
    pub max_gain_dbi: Option<Number<Db>>,
    /// A floor on cross-polar discrimination.
    pub min_xpd_db: Option<Number<Db>>,
    /// A ceiling on the axial ratio of a circular beam.
    pub max_axial_ratio_db: Option<Number<Db>>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Goals {
    Floors,
    Ceilings,
    Ignored,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Fabrication {
    /// The least gap between the patches of neighbouring cells.
    pub min_gap_mm: Option<Number<Mm>>,
    /// Every size is a whole multiple of this.
    pub grid_mm: Option<Number<Mm>>,
    /// The mask must also hold with every side this much longer and this much shorter.
    pub etch_mm: Option<Number<Mm>>,
    /// The artwork has every side this much longer, for the etch to take away.
    pub compensation_mm: Option<Number<Mm>>,
    /// The layers whose copper is drawn as seen from behind. 0 is the ground.
    pub mirror_layers: Option<List<Count>>,
    /// True adds three dots for alignment to every level.
    pub fiducials: Option<bool>,
    /// The bare laminate around the cells.
    pub border_mm: Option<Number<Mm>>,
    /// The copper's thickness.
    pub copper_mm: Option<Number<Mm>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Table {
    /// The frequencies. Those of the beams by default.
    pub frequencies_ghz: Option<List<Number<Ghz>>>,
    /// The polar angles of incidence.
    #[serde(default)]
    pub theta_deg: Vec<Number<Deg>>,
    /// The azimuths of incidence.
    #[serde(default)]
    pub phi_deg: Vec<Number<Deg>>,
}
