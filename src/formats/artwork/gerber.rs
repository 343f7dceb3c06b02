//! Gerber X2: a file for each level of copper, and one for the outline.

use super::{Artwork, FIDUCIAL_MM, Made, nanometres};
use geo::LineString;
use gerber_types::{
    Aperture, ApertureAttribute, ApertureDefinition, ApertureFunction, AttributeDeletionCriterion,
    Circle, Command, CommentContent, CoordinateFormat, CoordinateMode, CoordinateNumber,
    Coordinates, DCode, ExtendedCode, ExtendedPosition, FiducialScope, FileAttribute, FileFunction,
    FilePolarity, GCode, GenerationSoftware, GerberCode, GerberResult, InterpolationMode, MCode,
    Operation, Part, Polarity, Profile, Unit, ZeroOmission,
};

/// The number of the one aperture that a file has.
const PEN: i32 = 10;

/// A file as it is written.
struct Plot {
    bytes: Vec<u8>,
    format: CoordinateFormat,
}

/// Text with all but plain letters as the standard's escapes, so that none can end a command.
fn escaped(text: &str) -> String {
    let escape = |c: char| match u32::from(c) {
        _ if c.is_ascii_alphanumeric() || " -_.()".contains(c) => c.to_string(),
        code @ ..0x1_0000 => format!("\\u{code:04X}"),
        code => format!("\\U{code:08X}"),
    };
    text.chars().map(escape).collect()
}

impl Plot {
    fn new(artwork: &Artwork, function: FileFunction, remark: &str) -> GerberResult<Self> {
        let [x, y] = artwork.reach_mm();
        let digits = (x.max(y).log10().floor() as u8 + 1).clamp(4, 6);
        let format =
            CoordinateFormat::new(ZeroOmission::Leading, CoordinateMode::Absolute, digits, 6);
        let mut plot = Self { bytes: Vec::new(), format };
        let comment = format!("Design {}{remark}", escaped(artwork.name));
        plot.add(GCode::Comment(CommentContent::String(comment)))?;
        let software = GenerationSoftware::new(
            "reflectarray",
            "reflectarray",
            Some(env!("CARGO_PKG_VERSION")),
        );
        for attribute in [
            FileAttribute::GenerationSoftware(software),
            FileAttribute::Part(Part::Single),
            FileAttribute::FileFunction(function),
            FileAttribute::FilePolarity(FilePolarity::Positive),
        ] {
            plot.add(ExtendedCode::FileAttribute(attribute))?;
        }
        plot.add(ExtendedCode::CoordinateFormat(format))?;
        plot.add(ExtendedCode::Unit(Unit::Millimeters))?;
        plot.add(ExtendedCode::LoadPolarity(Polarity::Dark))?;
        plot.add(GCode::InterpolationMode(InterpolationMode::Linear))?;
        Ok(plot)
    }

    fn add(&mut self, command: impl Into<Command>) -> GerberResult<()> {
        command.into().serialize(&mut self.bytes)
    }

    fn at(&self, [x, y]: [f64; 2]) -> Option<Coordinates> {
        let [x, y] = [x, y].map(|mm| CoordinateNumber::new(nanometres(mm)));
        Some(Coordinates::new(x, y, self.format))
    }

    /// Says what the things after this are for.
    fn purpose(&mut self, function: ApertureFunction) -> GerberResult<()> {
        self.add(ExtendedCode::ApertureAttribute(ApertureAttribute::ApertureFunction(function)))
    }

    fn pen(&mut self, diameter: f64) -> GerberResult<()> {
        let aperture = Aperture::Circle(Circle { diameter, hole_diameter: None });
        self.add(ExtendedCode::ApertureDefinition(ApertureDefinition { code: PEN, aperture }))?;
        self.add(DCode::SelectAperture(PEN))
    }

    fn trace(&mut self, ring: &LineString) -> GerberResult<()> {
        ring.coords().enumerate().try_for_each(|(i, at)| {
            let to = self.at([at.x, at.y]);
            self.add(DCode::Operation(if i == 0 {
                Operation::Move(to)
            } else {
                Operation::Interpolate(to, None)
            }))
        })
    }

    fn finish(mut self) -> GerberResult<Vec<u8>> {
        self.add(ExtendedCode::DeleteAttribute(
            AttributeDeletionCriterion::AllApertureAndObjectAttributes,
        ))?;
        self.add(MCode::EndOfFile)?;
        Ok(self.bytes)
    }
}

pub fn files(artwork: &Artwork) -> Made {
    let mut files = Vec::new();
    for (layer, level) in (1..).zip(&artwork.levels) {
        let pos = match layer as usize {
            1 => ExtendedPosition::Top,
            last if last == artwork.levels.len() => ExtendedPosition::Bottom,
            _ => ExtendedPosition::Inner,
        };
        let remark = if level.mirrored { ". MIRRORED - as seen from behind" } else { "" };
        let mut plot =
            Plot::new(artwork, FileFunction::Copper { layer, pos, copper_type: None }, remark)?;
        // Copper that is a component in itself must not be altered in the way that a track may be.
        plot.purpose(if level.layer == 0 {
            ApertureFunction::Conductor
        } else {
            ApertureFunction::EtchedComponent
        })?;
        for ring in level.metal.iter().flat_map(super::pieces::solid_rings) {
            plot.add(GCode::RegionMode(true))?;
            plot.trace(&ring)?;
            plot.add(GCode::RegionMode(false))?;
        }
        if !level.fiducials.is_empty() {
            plot.purpose(ApertureFunction::FiducialPad(FiducialScope::Global))?;
            plot.pen(FIDUCIAL_MM)?;
        }
        for &dot in &level.fiducials {
            plot.add(DCode::Operation(Operation::Flash(plot.at(dot))))?;
        }
        files.push((format!("copper-{}.gbr", level.name()), plot.finish()?));
    }
    let mut plot = Plot::new(artwork, FileFunction::Profile(Some(Profile::NonPlated)), "")?;
    plot.purpose(ApertureFunction::Profile)?;
    plot.pen(0.1)?;
    plot.trace(&artwork.outline)?;
    files.push(("outline.gbr".into(), plot.finish()?));
    Ok(files)
}
