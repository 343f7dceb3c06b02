//! The specification as it is typed, with each value's place in the file.
//!
//! The JSON Schema is derived from these types, so their names and their doc comments are what an
//! editor shows to the user. The variants of the enums have no doc comments, since those would
//! change a plain list of words in the schema into a choice among subschemas.

mod cell;
mod coverage;
mod feed;

pub use cell::{
    Along, Cell, Film, LatticeKind, Layer, Metal, Patch, PatchShape, ProfileKind, Rotation,
    Surface, Tensor,
};
pub use coverage::{Beam, Goals, Satellite, Zone};
pub use feed::{Feed, Horn, HornKind};

use super::values::{Count, Deg, Ghz, List, Mm, Number, Spanned, Word, items};
use crate::panel::{ApertureShape, Model};
use schemars::JsonSchema;
use serde::Deserialize;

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
    /// The frame in which zones are given, and the antenna's place in orbit.
    pub satellite: Option<Spanned<Satellite>>,
    /// What the antenna must radiate.
    pub beams: Option<List<Spanned<Beam>>>,
    /// How layouts are analysed.
    pub analysis: Option<Analysis>,
    /// What `reflectarray table` tabulates.
    pub table: Option<Table>,
}

impl Specification {
    /// The beams, of which a specification of a cell alone has none.
    pub fn beams(&self) -> impl Iterator<Item = &Beam> {
        items(&self.beams).iter().map(Spanned::get_ref)
    }
}

/// The grid of cells, which is centred on the origin.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Aperture {
    /// Which cells of the grid are kept.
    pub shape: Word<ApertureShape>,
    /// The grid's columns and rows.
    pub cells: List<Count>,
}

/// What the board house can make, and how the artwork is drawn.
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

/// How layouts are analysed.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Analysis {
    /// The panel model that gives the verdict. Without it, local periodicity does, and the whole panel is
    /// checked too.
    pub model: Option<Word<Model>>,
}

/// The frequencies and angles at which the cell is tabulated.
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
