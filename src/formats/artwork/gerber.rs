//! Gerber X2: a file for each level of copper, and one for the outline.
//!
//! ```text
//! %TF.FileFunction,Copper,L1,Top*%    what the file is for
//! %FSLAX46Y46*%                       coordinates have four digits and six decimals
//! %MOMM*%                             in millimetres
//! G36*                                start a filled region
//! X-3500000Y-3500000D02*              move to its first corner
//! X3500000Y-3500000D01*               draw to each of the others, and back to the first
//! G37*                                end the region
//! M02*                                end the file
//! ```
//!
//! Ucamco's Gerber Layer Format Specification defines it, and gerbonara reads the files in
//! tests/readers. An *aperture* here is the format's word for the shape of a pen.

use super::board::FIDUCIAL_MM;
use super::pieces::rings_without_holes;
use super::{Artwork, GROUND, Level, OutputFile, nanometres};
use crate::formats::atomic::WriteFailure;
use geo::LineString;
use gerber_types::{
    Aperture, ApertureAttribute, ApertureDefinition, ApertureFunction, AttributeDeletionCriterion,
    Circle, Command, CommentContent, CoordinateFormat, CoordinateMode, CoordinateNumber,
    Coordinates, DCode, ExtendedCode, ExtendedPosition, FiducialScope, FileAttribute, FileFunction,
    FilePolarity, GCode, GenerationSoftware, GerberCode, GerberResult, InterpolationMode, MCode,
    Operation, Part, Polarity, Profile, Unit, ZeroOmission,
};

/// The name of the file of the board's outline.
pub const OUTLINE_FILE_NAME: &str = "outline.gbr";

/// The number of the one aperture that a file has. Lower numbers are reserved for commands.
const APERTURE_NUMBER: i32 = 10;

/// The width of the line that draws the outline. The board's edge is the middle of that line.
const OUTLINE_WIDTH_MM: f64 = 0.1;

/// The decimals of a coordinate in millimetres, which make it a count of nanometres.
const DECIMALS: u8 = 6;

/// The files of every level and of the outline.
pub fn files(artwork: &Artwork) -> Result<Vec<OutputFile>, WriteFailure> {
    let mut files = Vec::new();
    for (index, level) in artwork.levels.iter().enumerate() {
        let name = format!("copper-{}.gbr", level.name());
        files.push(OutputFile::new(name, copper(artwork, index, level)?));
    }
    files.push(OutputFile::new(OUTLINE_FILE_NAME, outline(artwork)?));
    Ok(files)
}

/// The file of the level that has a given `index` from the top.
fn copper(artwork: &Artwork, index: usize, level: &Level) -> GerberResult<Vec<u8>> {
    let pos = if index == 0 {
        ExtendedPosition::Top
    } else if index + 1 == artwork.levels.len() {
        ExtendedPosition::Bottom
    } else {
        ExtendedPosition::Inner
    };
    let function = FileFunction::Copper { layer: index as i32 + 1, pos, copper_type: None };
    let remark = if level.mirrored { ". MIRRORED - as seen from behind" } else { "" };
    let mut plot = Plot::begin(artwork, function, remark)?;

    // Copper that is a component in itself must not be altered in the way that a track may be.
    plot.set_function(if level.layer == GROUND {
        ApertureFunction::Conductor
    } else {
        ApertureFunction::EtchedComponent
    })?;
    for ring in level.metal.iter().flat_map(rings_without_holes) {
        plot.add(GCode::RegionMode(true))?;
        plot.trace(&ring)?;
        plot.add(GCode::RegionMode(false))?;
    }

    if !level.fiducials.is_empty() {
        plot.set_function(ApertureFunction::FiducialPad(FiducialScope::Global))?;
        plot.select_round_aperture(FIDUCIAL_MM)?;
        for &centre in &level.fiducials {
            plot.add(DCode::Operation(Operation::Flash(Some(plot.coordinates(centre)))))?;
        }
    }
    plot.finish()
}

fn outline(artwork: &Artwork) -> GerberResult<Vec<u8>> {
    let mut plot = Plot::begin(artwork, FileFunction::Profile(Some(Profile::NonPlated)), "")?;
    plot.set_function(ApertureFunction::Profile)?;
    plot.select_round_aperture(OUTLINE_WIDTH_MM)?;
    plot.trace(&artwork.outline)?;
    plot.finish()
}

/// A file as it is written.
struct Plot {
    bytes: Vec<u8>,
    format: CoordinateFormat,
}

impl Plot {
    /// Writes the header of a file that has a given `function`, with a `remark` in its comment.
    fn begin(artwork: &Artwork, function: FileFunction, remark: &str) -> GerberResult<Self> {
        let mut plot = Self { bytes: Vec::new(), format: coordinate_format(artwork) };

        let comment = format!("Design {}{remark}", escaped(artwork.name));
        plot.add(GCode::Comment(CommentContent::String(comment)))?;

        let version = env!("CARGO_PKG_VERSION");
        let software = GenerationSoftware::new("reflectarray", "reflectarray", Some(version));
        for attribute in [
            FileAttribute::GenerationSoftware(software),
            FileAttribute::Part(Part::Single),
            FileAttribute::FileFunction(function),
            FileAttribute::FilePolarity(FilePolarity::Positive),
        ] {
            plot.add(ExtendedCode::FileAttribute(attribute))?;
        }

        plot.add(ExtendedCode::CoordinateFormat(plot.format))?;
        plot.add(ExtendedCode::Unit(Unit::Millimeters))?;
        plot.add(ExtendedCode::LoadPolarity(Polarity::Dark))?;
        plot.add(GCode::InterpolationMode(InterpolationMode::Linear))?;
        Ok(plot)
    }

    fn add(&mut self, command: impl Into<Command>) -> GerberResult<()> {
        command.into().serialize(&mut self.bytes)
    }

    fn coordinates(&self, point_mm: [f64; 2]) -> Coordinates {
        let [x, y] = point_mm.map(|mm| CoordinateNumber::new(nanometres(mm)));
        Coordinates::new(x, y, self.format)
    }

    /// Says what the regions and apertures after this are for.
    fn set_function(&mut self, function: ApertureFunction) -> GerberResult<()> {
        self.add(ExtendedCode::ApertureAttribute(ApertureAttribute::ApertureFunction(function)))
    }

    fn select_round_aperture(&mut self, diameter_mm: f64) -> GerberResult<()> {
        let aperture = Aperture::Circle(Circle { diameter: diameter_mm, hole_diameter: None });
        let definition = ApertureDefinition { code: APERTURE_NUMBER, aperture };

        self.add(ExtendedCode::ApertureDefinition(definition))?;
        self.add(DCode::SelectAperture(APERTURE_NUMBER))
    }

    /// Moves to the first corner of a ring, and draws through the rest.
    fn trace(&mut self, ring: &LineString) -> GerberResult<()> {
        for (index, at) in ring.coords().enumerate() {
            let to = Some(self.coordinates([at.x, at.y]));
            let operation =
                if index == 0 { Operation::Move(to) } else { Operation::Interpolate(to, None) };
            self.add(DCode::Operation(operation))?;
        }
        Ok(())
    }

    fn finish(mut self) -> GerberResult<Vec<u8>> {
        let attributes = AttributeDeletionCriterion::AllApertureAndObjectAttributes;
        self.add(ExtendedCode::DeleteAttribute(attributes))?;
        self.add(MCode::EndOfFile)?;
        Ok(self.bytes)
    }
}

/// Four digits before the point, or up to the format's six for a panel that needs them.
fn coordinate_format(artwork: &Artwork) -> CoordinateFormat {
    let [half_width, half_height] = artwork.half_size_mm();
    let digits = (half_width.max(half_height).log10().floor() + 1.0).clamp(4.0, 6.0) as u8;
    CoordinateFormat::new(ZeroOmission::Leading, CoordinateMode::Absolute, digits, DECIMALS)
}

/// Text with all but plain letters as the standard's escapes, so that none can end a command.
fn escaped(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        let code = u32::from(character);
        if character.is_ascii_alphanumeric() || " -_.()".contains(character) {
            escaped.push(character);
        } else if code <= 0xFFFF {
            escaped += &format!("\\u{code:04X}");
        } else {
            escaped += &format!("\\U{code:08X}");
        }
    }
    escaped
}
