//! The TOML specification, checked once and turned into the types of the modules before it.

mod antenna;
mod beams;
mod cell;
mod checks;
mod elements;
mod feed;
mod laminates;
mod notes;
mod places;
mod raw;
mod sheets;
mod surfaces;
#[cfg(test)]
mod tests;
mod values;
mod zones;

pub use checks::{etch_refusal, frequency_refusal, mirror_refusal, theta_refusal};
pub use feed::Described;

use crate::antenna::Antenna;
use crate::cell::{CellModel, SizeSweep};
use crate::coverage::Beam;
use crate::error::{ErrorKind, InputError};
use crate::formats::{ArtworkOptions, FIDUCIAL_BORDER_MM, PatternFile, Text, extension};
use crate::media::Frequency;
use crate::synthesis::Fabrication;
use checks::Checker;
use notes::Notes;
use std::path::Path;

/// The version of the specification's format that this program reads.
const FORMAT_VERSION: i64 = 1;
const LIMIT_MB: u64 = 8;

/// A commented specification to start from.
pub const STARTER: &str = include_str!("starter.toml");

/// The JSON Schema of a specification.
pub fn schema() -> String {
    let generator = schemars::generate::SchemaSettings::draft07().into_generator();
    format!("{:#}\n", generator.into_root_schema_for::<raw::Specification>().as_value())
}

/// A feed description or a pattern file on its own, with any warnings. The `frequencies` are those
/// to compute the one at, or those of the other's sets.
pub fn read_feed(
    path: &Path,
    frequencies: &[Frequency],
) -> Result<(Described, Vec<String>), InputError> {
    let notes = Notes::default();
    let described = if extension(path) == "toml" {
        let rising = Frequency::rising(frequencies.iter().copied());
        feed::description(Checker(&Text::read(path, LIMIT_MB)?, &notes), &rising)?
    } else {
        let mut reading = feed::Reading::default();
        reading.frequencies = frequencies.to_vec();
        feed::from_file(Checker(&PatternFile::text(path)?, &notes), reading, &[])?
    };
    Ok((described, notes.warnings()))
}

/// The text of a specification file.
pub fn read_text(path: &Path) -> Result<Text, InputError> {
    Text::read(path, LIMIT_MB)
}

/// A specification file. Each part is checked when a command asks for it.
pub struct Specification {
    /// The design's name.
    pub name: String,
    text: Text,
    raw: raw::Specification,
    /// What reading it has brought to light so far.
    pub notes: Notes,
}

/// The frequencies and angles that `[table]` asks for. A list that is not given is empty.
#[derive(Default)]
pub struct TableRequest {
    /// Frequencies.
    pub frequencies: Vec<Frequency>,
    /// Polar angles.
    pub theta_deg: Vec<f64>,
    /// Azimuths.
    pub phi_deg: Vec<f64>,
}

impl Specification {
    /// Checks the syntax, the keys and the name.
    pub fn parse(text: Text) -> Result<Self, InputError> {
        let notes = Notes::default();
        let raw: raw::Specification = Checker(&text, &notes).parse_versioned(FORMAT_VERSION)?;
        Ok(Self { name: Checker(&text, &notes).name(&raw.name)?, text, raw, notes })
    }

    fn checker(&self) -> Checker<'_> {
        Checker(&self.text, &self.notes)
    }

    /// Where it was read from.
    pub fn path(&self) -> &Path {
        &self.text.path
    }

    /// The file as it is typed.
    pub fn text(&self) -> &str {
        &self.text.content
    }

    /// The cell.
    pub fn cell(&self) -> Result<Box<dyn CellModel>, InputError> {
        cell::build(self.checker(), &self.raw)
    }

    /// The limits of manufacture.
    pub fn fabrication(&self, cell: &dyn CellModel) -> Result<Fabrication, InputError> {
        let (check, Some(typed)) = (self.checker(), &self.raw.fabrication) else {
            return Ok(Fabrication::default());
        };
        let etch = typed.etch_mm.as_ref().map(|etch| {
            check.unless(
                etch,
                etch_refusal(etch.value(), cell),
                "give the change in a side's length, in mm",
            )
        });
        let fabrication = Fabrication {
            grid_mm: check.optional(&typed.grid_mm, "grid_mm", 1e-6, 1e3)?,
            etch_mm: etch.transpose()?.unwrap_or(0.0),
        };
        let off_grid = cell
            .parameters()
            .into_iter()
            .find(|parameter| fabrication.on_grid(parameter, 0.0).is_none());
        if let Some((grid, parameter)) = typed.grid_mm.as_ref().zip(off_grid) {
            let cause =
                format!("no multiple of grid_mm lies within the bounds of {}", parameter.name);
            return Err(check.error(grid, cause, "give a finer grid, in mm"));
        }
        Ok(fabrication)
    }

    /// How the artwork is drawn.
    pub fn artwork_options(&self, cell: &dyn CellModel) -> Result<ArtworkOptions, InputError> {
        let (check, layers) =
            (self.checker(), self.raw.cell.get_ref().layers.iter().flat_map(|list| list.get_ref()));
        let named =
            layers.map(|layer| Ok(cell::laminate(check, layer.get_ref())?.map(|known| known.name)));
        let mut artwork_options = ArtworkOptions {
            materials: named.collect::<Result<_, InputError>>()?,
            ..ArtworkOptions::default()
        };
        let Some(typed) = &self.raw.fabrication else { return Ok(artwork_options) };
        artwork_options.compensation_mm =
            check.optional(&typed.compensation_mm, "compensation_mm", -10.0, 10.0)?.unwrap_or(0.0);
        artwork_options.fiducials = typed.fiducials.unwrap_or(false);
        let least = if artwork_options.fiducials { FIDUCIAL_BORDER_MM } else { 0.0 };
        artwork_options.border_mm = check.optional(&typed.border_mm, "border_mm", least, 1000.0)?;
        artwork_options.copper_mm = check.optional(&typed.copper_mm, "copper_mm", 1e-6, 1.0)?;
        for layer in typed.mirror_layers.iter().flat_map(|list| list.get_ref()) {
            let number = usize::try_from(layer.value()).unwrap_or(usize::MAX);
            if let Some(cause) = mirror_refusal(number, cell) {
                return Err(check.error(layer, cause, "give the on_layer of each level to mirror"));
            }
            artwork_options.mirror_layers.push(number);
        }
        Ok(artwork_options)
    }

    /// What the file says, without its comments and layout.
    pub fn contents(&self) -> serde_json::Value {
        toml::from_str(&self.text.content).unwrap_or_default()
    }

    /// The cell's sizes in their fixed ratios.
    pub fn sweep(&self, cell: &dyn CellModel) -> Result<SizeSweep, InputError> {
        let span = self
            .raw
            .cell
            .get_ref()
            .patches
            .as_ref()
            .map_or(self.raw.cell.span(), |patches| patches.span());
        SizeSweep::new(cell.parameters()).ok_or_else(|| {
            let remedy = "give at least one patch, with size_mm ranges that overlap once each is divided by its ratio";
            self.text.error(span, "there is no range of sizes to sweep", remedy)
        })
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

    /// Names the first gain floor that physics rules out.
    pub fn check_masks(&self, antenna: &Antenna) -> Result<(), InputError> {
        let Some(found) = antenna.impossible() else { return Ok(()) };
        let beam = self.raw.beams.iter().flat_map(|beams| beams.get_ref()).nth(found.beam);
        let span = beam
            .and_then(|beam| {
                beam.get_ref().floor_span(antenna.beams[found.beam].zones[found.zone].entry)
            })
            .unwrap_or_default();
        Err(self.text.error(span, found.cause, found.remedy).of_kind(ErrorKind::ImpossibleMask))
    }

    /// Refuses beams that turned elements cannot form.
    pub fn check_rotations(&self, antenna: &Antenna) -> Result<(), InputError> {
        let channels = antenna.channels();
        let one_hand = |channel: &crate::coverage::Channel| {
            channel.polarization.is_circular() && channel.polarization == channels[0].polarization
        };
        if antenna.cell.rotates() && !channels.iter().all(one_hand) {
            let span = self.raw.beams.as_ref().map(|beams| beams.span()).unwrap_or_default();
            return Err(self.text.error(
                span,
                "a range of rotation_deg sets the phase of one circular polarization only",
                "give every beam polarizations = [\"rhcp\"], or every one [\"lhcp\"]",
            ));
        }
        Ok(())
    }

    /// A warning for each step between a beam's frequencies that is taken for a gap between two
    /// bands without the file saying so.
    pub fn band_gaps(&self, antenna: &Antenna) -> Vec<String> {
        let typed = self.raw.beams.iter().flat_map(|beams| beams.get_ref());
        let unstated = antenna
            .beams
            .iter()
            .zip(typed)
            .filter(|(_, typed)| typed.get_ref().bands_ghz.is_none());
        let steps = unstated.flat_map(|(beam, _)| {
            beam.frequencies.windows(2).map(move |pair| (beam, pair[0], pair[1]))
        });
        let warning = |(beam, low, high): (&Beam, Frequency, Frequency)| {
            format!(
                "beam \"{}\" is neither designed nor checked between {low} and {high}, which are too far apart to be \
                 taken for one band. State its bands with bands_ghz",
                beam.name
            )
        };
        steps.filter(|(beam, low, high)| !beam.spans(*low, *high)).map(warning).collect()
    }

    /// What to tabulate. Without frequencies in `[table]`, those of the beams.
    pub fn table(&self, cell: &dyn CellModel) -> Result<TableRequest, InputError> {
        let (check, table) = (self.checker(), self.raw.table.as_ref());
        let mut request = TableRequest::default();
        let own = table.and_then(|table| table.frequencies_ghz.as_ref());
        let of_beams = self
            .raw
            .beams
            .iter()
            .flat_map(|beams| beams.get_ref())
            .map(|beam| &beam.get_ref().frequencies_ghz);
        for list in own.into_iter().chain(of_beams.filter(|_| own.is_none())) {
            request.frequencies.extend(check.frequencies(list, cell)?);
        }
        request.frequencies = Frequency::rising(request.frequencies);
        for theta in table.iter().flat_map(|table| &table.theta_deg) {
            request.theta_deg.push(check.unless(
                theta,
                theta_refusal(theta.value()),
                "measure θ from the panel's normal",
            )?);
        }
        for phi in table.iter().flat_map(|table| &table.phi_deg) {
            request.phi_deg.push(check.within(phi, "phi_deg", -360.0, 360.0)?);
        }
        Ok(request)
    }
}
