//! Reads a TOML specification, checks it, and builds the cell and the antenna that it describes.
//!
//! Reading has two steps. First serde parses the file into the types of [`raw`], in which each
//! value keeps its place in the text. That catches bad syntax, unknown keys and wrong units. Then,
//! when a job asks for a part, a [`Checker`] tests that part's values while it is built, so that
//! each error points at the value at fault. Throughout this module, a variable called `typed` holds
//! something as the user typed it, not yet checked.
//!
//! | Part of the file | Module |
//! |---|---|
//! | `[cell]` | [`cell`] |
//! | `[aperture]`, `[satellite]`, and the place of each feed | [`antenna`] |
//! | What a feed radiates | [`radiation`] |
//! | `[[beams]]` and their zones | [`coverage`] |
//! | `[fabrication]` | [`fabrication`] |
//! | `[table]` | [`table`] |
//!
//! A range that is written beside its key, and a limit on a count, is wider than any real antenna
//! needs. It is there to catch a slip of the unit, and to keep time and memory finite. A limit that
//! comes from the physics has a name and gives its reason. `docs/specification.md` lists the keys.

mod antenna;
mod cell;
mod checker;
mod coverage;
mod fabrication;
mod notes;
mod radiation;
mod raw;
mod refusals;
mod syntax;
mod table;
#[cfg(test)]
mod tests;
mod values;

pub use radiation::Described;
pub use refusals::{etch_refusal, frequency_refusal, mirror_refusal, theta_refusal};

use crate::antenna::Antenna;
use crate::cell::{CellModel, SizeSweep};
use crate::coverage::Channel;
use crate::error::{ErrorKind, InputError};
use crate::formats::{ArtworkOptions, PatternFile, Text, extension};
use crate::media::Frequency;
use crate::panel::Model;
use crate::synthesis::Fabrication;
use checker::Checker;
use notes::Notes;
use radiation::PatternOptions;
use schemars::generate::SchemaSettings;
use std::path::Path;
use table::TableRequest;
use values::Spanned;

/// The largest specification or feed description that is read, in megabytes.
const MAX_FILE_MB: u64 = 8;

/// A commented specification to start from.
pub const STARTER: &str = include_str!("starter.toml");

/// The JSON Schema of a specification.
pub fn schema() -> String {
    let generator = SchemaSettings::draft07().into_generator();
    format!("{:#}\n", generator.into_root_schema_for::<raw::Specification>().as_value())
}

/// Reads a feed description or a pattern file on its own, and returns it with any warnings.
///
/// A description is computed at the `frequencies`. For a pattern file they are instead the
/// frequencies of its sets of samples, in the file's order.
pub fn read_feed(
    path: &Path,
    frequencies: &[Frequency],
) -> Result<(Described, Vec<String>), InputError> {
    let notes = Notes::default();

    let described = if extension(path) == "toml" {
        let text = read_text(path)?;
        let rising = Frequency::rising(frequencies.iter().copied());
        radiation::from_description(Checker { text: &text, notes: &notes }, &rising)?
    } else {
        let text = PatternFile::text(path)?;
        let options = PatternOptions::with_frequencies(frequencies);
        radiation::from_pattern_file(Checker { text: &text, notes: &notes }, &options, &[])?
    };
    Ok((described, notes.warnings()))
}

/// The text of a specification or of a feed description.
pub fn read_text(path: &Path) -> Result<Text, InputError> {
    Text::read(path, MAX_FILE_MB)
}

/// A parsed specification. Each part is checked when a job asks for it.
pub struct Specification {
    /// The design's name.
    pub name: String,
    /// The files, warnings and facts about feeds that have been found in the parts built so far.
    pub notes: Notes,
    text: Text,
    raw: raw::Specification,
}

impl Specification {
    /// Checks the syntax, the keys and the name.
    pub fn parse(text: Text) -> Result<Self, InputError> {
        let raw: raw::Specification = syntax::parse(&text)?;
        let notes = Notes::default();
        let name = Checker { text: &text, notes: &notes }.name(&raw.name)?;

        Ok(Self { name, notes, text, raw })
    }

    fn checker(&self) -> Checker<'_> {
        Checker { text: &self.text, notes: &self.notes }
    }

    /// Where it was read from.
    pub fn path(&self) -> &Path {
        &self.text.path
    }

    /// The file as it is typed.
    pub fn text(&self) -> &str {
        &self.text.content
    }

    /// The file's keys and values, without its comments and layout.
    pub fn contents(&self) -> serde_json::Value {
        toml::from_str(&self.text.content).unwrap_or_default()
    }

    /// The model of the periodic cell.
    pub fn cell(&self) -> Result<Box<dyn CellModel>, InputError> {
        cell::build(self.checker(), &self.raw)
    }

    /// The sweep of the cell's sizes in their fixed ratios.
    pub fn sweep(&self, cell: &dyn CellModel) -> Result<SizeSweep, InputError> {
        let patches = self.raw.cell.get_ref().patches.as_ref();
        let span = patches.map_or(self.raw.cell.span(), Spanned::span);

        SizeSweep::new(cell.parameters()).ok_or_else(|| {
            let remedy = "give at least one patch, with size_mm ranges that overlap once each is \
                          divided by its ratio";
            self.text.error(span, "there is no range of sizes to sweep", remedy)
        })
    }

    /// The limits of manufacture that a design must respect.
    pub fn fabrication(&self, cell: &dyn CellModel) -> Result<Fabrication, InputError> {
        fabrication::limits(self.checker(), &self.raw, cell)
    }

    /// How the artwork is drawn.
    pub fn artwork_options(&self, cell: &dyn CellModel) -> Result<ArtworkOptions, InputError> {
        fabrication::artwork_options(self.checker(), &self.raw, cell)
    }

    /// The frequencies and angles at which the cell is to be tabulated.
    pub fn table(&self, cell: &dyn CellModel) -> Result<TableRequest, InputError> {
        table::request(self.checker(), &self.raw, cell)
    }

    /// The panel model that it asks for, if any.
    pub fn model(&self) -> Option<Model> {
        Some(self.raw.analysis.as_ref()?.model.as_ref()?.value)
    }

    /// Whether it describes more than a cell.
    pub fn has_antenna(&self) -> bool {
        self.raw.aperture.is_some()
            || self.raw.feed.is_some()
            || self.raw.feeds.is_some()
            || self.raw.beams.is_some()
    }

    /// The whole antenna.
    pub fn antenna(&self) -> Result<Antenna, InputError> {
        antenna::build(self.checker(), &self.raw, self.cell()?)
    }

    /// Refuses the first floor on gain that physics rules out.
    pub fn check_masks(&self, antenna: &Antenna) -> Result<(), InputError> {
        let Some(found) = antenna.impossible_floor() else { return Ok(()) };

        let entry = antenna.beams[found.beam].zones[found.zone].entry;
        let beam = self.raw.beams().nth(found.beam);
        let span = beam.and_then(|beam| beam.floor_span(entry)).unwrap_or_default();
        Err(self.text.error(span, found.cause, found.remedy).of_kind(ErrorKind::ImpossibleMask))
    }

    /// Refuses beams that rotated elements cannot form. Rotation shifts the phases of the two
    /// hands of circular polarization in opposite senses, so it can serve only one of them.
    pub fn check_rotations(&self, antenna: &Antenna) -> Result<(), InputError> {
        let channels = antenna.channels();
        let has_first_hand = |channel: &Channel| {
            channel.polarization.is_circular() && channel.polarization == channels[0].polarization
        };
        if !antenna.cell.rotates() || channels.iter().all(has_first_hand) {
            return Ok(());
        }

        Err(self.text.error(
            self.raw.beams.as_ref().map(Spanned::span).unwrap_or_default(),
            "a range of rotation_deg sets the phase of one circular polarization only",
            "give every beam polarizations = [\"rhcp\"], or every one [\"lhcp\"]",
        ))
    }

    /// A warning for each step between a beam's frequencies that is taken for a gap between two
    /// bands without the file saying so.
    pub fn band_gaps(&self, antenna: &Antenna) -> Vec<String> {
        let mut warnings = Vec::new();
        for (beam, typed) in antenna.beams.iter().zip(self.raw.beams()) {
            if typed.bands_ghz.is_some() {
                continue;
            }

            for step in beam.frequencies.windows(2) {
                if !beam.spans(step[0], step[1]) {
                    warnings.push(format!(
                        "beam \"{}\" is neither designed nor checked between {} and {}, which are \
                         too far apart to be taken for one band. State its bands with bands_ghz",
                        beam.name, step[0], step[1]
                    ));
                }
            }
        }
        warnings
    }
}
