//! The keys of `[feed]`, and of a feed description.

use crate::feed::Power;
use crate::spec::values::{Count, Db, Deg, Ghz, List, Mm, Number, Spanned, Word};
use schemars::JsonSchema;
use serde::Deserialize;

/// A feed. A feed description is a file with the same keys, but for its name and place.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Feed {
    /// Only a feed description has a version, so the specification's schema leaves it out.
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
    /// Rotates the pattern about that axis, from x toward y.
    pub roll_deg: Option<Number<Deg>>,
}

/// A horn, by its inside dimensions.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Horn {
    /// A conical corrugated horn, or a pyramidal one.
    pub kind: Word<HornKind>,
    /// Inside the aperture: [diameter], or [H-plane width, E-plane height].
    pub aperture_mm: List<Number<Mm>>,
    /// Inside the waveguide: [diameter], or [H-plane width, E-plane height].
    pub waveguide_mm: List<Number<Mm>>,
    /// The flare's length along the axis.
    pub length_mm: Number<Mm>,
}

/// The kind of a horn.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum HornKind {
    Corrugated,
    Pyramidal,
}
