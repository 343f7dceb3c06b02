//! The keys of `[cell]`.

use crate::cell::Anchor;
use crate::spec::values::{Count, Deg, Ghz, List, Mm, Number, Plain, Quantity, Spanned, Word};
use schemars::JsonSchema;
use serde::Deserialize;

/// The periodic cell: its lattice, its layers and what lies on them.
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
    /// The metal elements, of any shape.
    pub patches: Option<List<Spanned<Patch>>>,
    /// The metal of the ground and the patches. It is perfect by default.
    pub metal: Option<Spanned<Metal>>,
    /// Uniform sheets over whole interfaces.
    pub films: Option<List<Spanned<Film>>>,
    /// A file of reflection against size, to use in place of a solver. A * names a set of Touchstone files.
    pub table: Option<Spanned<String>>,
    /// The headings of that table's columns of sizes, where they do not show it themselves.
    pub table_sizes: Option<Vec<String>>,
    /// That table's frequency, if it gives none itself.
    pub table_frequency_ghz: Option<Number<Ghz>>,
    /// True if that table has the time factor exp(−iωt).
    pub table_conjugate: Option<bool>,
}

/// How the rows of cells line up.
#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum LatticeKind {
    Rectangular,
    Triangular,
}

/// A dielectric layer.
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

/// A medium that fills all space under the stack.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct HalfSpace {
    /// The real part of its relative permittivity. That of a metal in light is negative.
    pub eps_r: Number,
    /// The magnitude of the permittivity's imaginary part over that of its real part.
    pub tan_delta: Option<Number>,
}

/// A smooth, periodic shape for an interface.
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

/// The shape of a smooth surface.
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
    /// The sine's relative amplitude.
    pub sin: Option<Number>,
}

/// A metal element, or a slot in a screen.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Patch {
    /// The layer that it lies on top of, counted from 1.
    pub on_layer: Count,
    /// Its size relative to the others, where one size drives the stack.
    pub ratio: Option<Number>,
    /// Its least and greatest size, from edge to edge. A polygon has its own by default.
    pub size_mm: Option<List<Number<Mm>>>,
    /// Its shape. A rectangle by default.
    pub shape: Option<Word<PatchShape>>,
    /// The width of its bars or its ring. It makes a rectangle a dipole.
    pub width_mm: Option<Number<Mm>>,
    /// That width as a share of its lesser size, in place of width_mm.
    pub width_ratio: Option<Number>,
    /// The length of the bars across the tips of a Jerusalem cross.
    pub cap_mm: Option<Number<Mm>>,
    /// That length as a share of its lesser size, in place of cap_mm.
    pub cap_ratio: Option<Number>,
    /// The side of the patch inside a ring.
    pub inner_mm: Option<Number<Mm>>,
    /// That side as a share of the ring's size, in place of inner_mm.
    pub inner_ratio: Option<Number>,
    /// The number of gaps in a split ring. 2 by default.
    pub gaps: Option<Count>,
    /// The angle that each gap of a split ring spans.
    pub gap_deg: Option<Number<Deg>>,
    /// A polygon's corners in order, from the element's centre.
    pub corners_mm: Option<List<List<Number<Mm>>>>,
    /// The corners of each of a polygon's holes.
    pub holes_mm: Option<List<List<List<Number<Mm>>>>>,
    /// A DXF drawing of a polygon.
    pub file: Option<Spanned<String>>,
    /// The direction of a dipole or a strip. x by default.
    pub along: Option<Word<Along>>,
    /// Its centre, from that of the cell.
    pub offset_mm: Option<List<Number<Mm>>>,
    /// Its rotation from x toward y, or the least and the greatest that a design may use.
    pub rotation_deg: Option<Spanned<Rotation>>,
    /// True cuts the shape out of a screen.
    pub slot: Option<bool>,
    /// Its sheet resistance, in ohms per square.
    pub sheet_ohm: Option<Number>,
}

impl Patch {
    /// Its shape, whether stated or not.
    pub fn shape(&self) -> PatchShape {
        self.shape.map_or(PatchShape::Rectangle, |word| word.value)
    }

    /// The axis that it lies along if it is a dipole or a strip, whether stated or not.
    pub fn along(&self) -> Along {
        self.along.map_or(Along::X, |word| word.value)
    }
}

/// The shape of an element.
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

/// An axis of the panel.
#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Along {
    X,
    Y,
}

impl Along {
    /// Its index in a pair of values for x and y.
    pub fn index(self) -> usize {
        match self {
            Self::X => 0,
            Self::Y => 1,
        }
    }
}

/// A fixed rotation, or the least and the greatest that a design may use.
#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "give an angle, or a least and a greatest")]
#[schemars(rename = "Turn")] // Editors know the definition by this name.
pub enum Rotation {
    Fixed(Quantity<Deg>),
    Range([Quantity<Deg>; 2]),
}

/// A real conductor.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Metal {
    /// Its conductivity, in siemens per metre. Copper has 5.8e7.
    pub conductivity_s_m: Number,
    /// The RMS height of its roughness.
    pub roughness_mm: Option<Number<Mm>>,
    /// Its thickness. copper_mm, or 0.018, by default.
    pub thickness_mm: Option<Number<Mm>>,
}

/// A uniform sheet over a whole interface.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Film {
    /// The layer that it lies on top of. 0 is the bottom face of a stack with no ground.
    pub on_layer: Option<Count>,
    /// Its sheet resistance, in ohms per square.
    pub sheet_ohm: Option<Number>,
    /// Its conductance in siemens: a number, or [[xx, xy], [yx, yy]].
    pub conductance_s: Option<Spanned<Tensor>>,
    /// Its susceptance, in the same way. That of a capacitive sheet is positive.
    pub susceptance_s: Option<Spanned<Tensor>>,
}

/// A number that holds for every direction, or the rows of a 2 by 2 tensor.
#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "give a number, or [[xx, xy], [yx, yy]]")]
pub enum Tensor {
    Scalar(Quantity<Plain>),
    Rows([[Quantity<Plain>; 2]; 2]),
}
