//! GDSII: one cell of filled polygons, with a micrometre as the user's unit.
//!
//! The file is binary: a sequence of records, each a big-endian length, a kind and its data. In
//! hexadecimal, one polygon is:
//!
//! ```text
//! 0004 0800         BOUNDARY
//! 0006 0d02 0001    LAYER 1
//! 0006 0e02 0000    DATATYPE 0
//! 002c 1003 ...     XY: five points as 32-bit integers, the last repeating the first
//! 0004 1100         ENDEL
//! ```
//!
//! Calma's GDSII Stream Format, release 6, is the specification, and gdstk reads the files in
//! tests/readers.

use super::board::FIDUCIAL_MM;
use super::pieces::rings_without_holes;
use super::{Artwork, GROUND, OutputFile};
use crate::formats::atomic::WriteFailure;
use crate::math::linspace;
use geo::LineString;
use std::f64::consts::TAU;

/// The name of the one file.
pub const FILE_NAME: &str = "panel.gds";

/// The GDSII layers of the ground and the outline, which are above any layer of a stack.
const GROUND_LAYER: i16 = 100;
pub const OUTLINE_LAYER: i16 = 101;

/// The format's release, times 100.
const VERSION: i16 = 600;

/// A fixed date makes the same layout give the same bytes: year, month, day, hour, minute, second.
const DATE: [i16; 6] = [2000, 1, 1, 0, 0, 0];

/// The bytes of a record's length and kind. The length counts them too.
const RECORD_HEADER_BYTES: u16 = 4;

/// The most points in a polygon. At 8 bytes each, they fit within a record's 16-bit length.
const MAX_POINTS: usize = 8190;

/// The grids that coordinates may lie on, from a nanometre to a micrometre.
const STEPS_PER_MM: [f64; 4] = [1e6, 1e5, 1e4, 1e3];

/// The largest coordinate in steps, a little under that of a 32-bit integer.
const MAX_STEPS: f64 = 2e9;

/// The format has no circles, so a fiducial is a polygon with so many sides.
const FIDUCIAL_SIDES: usize = 64;

/// A kind of record. The high byte names it, and the low byte gives the type of its data.
#[derive(Clone, Copy)]
enum Record {
    Header = 0x0002,
    BeginLibrary = 0x0102,
    LibraryName = 0x0206,
    Units = 0x0305,
    EndLibrary = 0x0400,
    BeginCell = 0x0502,
    CellName = 0x0606,
    EndCell = 0x0700,
    Boundary = 0x0800,
    Layer = 0x0d02,
    DataType = 0x0e02,
    Points = 0x1003,
    EndElement = 0x1100,
}

/// The GDSII layer of the copper on a layer of the stack.
pub fn layer_number(layer: usize) -> i16 {
    if layer == GROUND { GROUND_LAYER } else { layer as i16 }
}

/// One library of every level and the outline.
pub fn file(artwork: &Artwork) -> Result<OutputFile, WriteFailure> {
    // Coordinates are 32-bit, so a panel over 4 m across needs a coarser step than a nanometre.
    let [half_width, half_height] = artwork.half_size_mm();
    let steps_per_mm = STEPS_PER_MM
        .into_iter()
        .find(|steps| half_width.max(half_height) * steps < MAX_STEPS)
        .ok_or("the panel is too large for GDSII")?;

    let mut stream = Stream::begin(steps_per_mm);
    for level in &artwork.levels {
        let layer = layer_number(level.layer);
        for ring in level.metal.iter().flat_map(rings_without_holes) {
            stream.polygon(layer, &ring)?;
        }
        for &centre in &level.fiducials {
            stream.polygon(layer, &dot(centre))?;
        }
    }
    stream.polygon(OUTLINE_LAYER, &artwork.outline)?;

    Ok(OutputFile::new(FILE_NAME, stream.finish()))
}

/// The rim of a fiducial.
fn dot([x, y]: [f64; 2]) -> LineString {
    let radius = FIDUCIAL_MM / 2.0;

    // Taking the last angle back to zero closes the ring exactly.
    let angles = linspace(0.0, TAU, FIDUCIAL_SIDES + 1).map(|angle| angle % TAU);
    angles.map(|angle| [x + radius * angle.cos(), y + radius * angle.sin()]).collect()
}

/// A file as it is written.
struct Stream {
    bytes: Vec<u8>,
    steps_per_mm: f64,
}

impl Stream {
    /// Opens the library and its one cell.
    fn begin(steps_per_mm: f64) -> Self {
        // Both have a date of last change and one of last use.
        let dates: Vec<u8> = [DATE; 2].into_iter().flatten().flat_map(i16::to_be_bytes).collect();
        let step_in_micrometres = 1e3 / steps_per_mm;
        let step_in_metres = 1e-3 / steps_per_mm;

        let mut stream = Self { bytes: Vec::new(), steps_per_mm };
        stream.record(Record::Header, &VERSION.to_be_bytes());
        stream.record(Record::BeginLibrary, &dates);
        stream.record(Record::LibraryName, b"REFLECTARRAY");
        stream
            .record(Record::Units, [step_in_micrometres, step_in_metres].map(real).as_flattened());
        stream.record(Record::BeginCell, &dates);

        // Every record has an even length, so a name of odd length is padded.
        stream.record(Record::CellName, b"PANEL\0");
        stream
    }

    fn polygon(&mut self, layer: i16, ring: &LineString) -> Result<(), String> {
        if ring.coords().count() > MAX_POINTS {
            return Err(format!("GDSII holds at most {MAX_POINTS} corners in an outline"));
        }
        let points: Vec<u8> = ring
            .coords()
            .flat_map(|at| [at.x, at.y])
            .flat_map(|mm| ((mm * self.steps_per_mm).round() as i32).to_be_bytes())
            .collect();

        self.record(Record::Boundary, &[]);
        self.record(Record::Layer, &layer.to_be_bytes());
        self.record(Record::DataType, &0_i16.to_be_bytes());
        self.record(Record::Points, &points);
        self.record(Record::EndElement, &[]);
        Ok(())
    }

    fn finish(mut self) -> Vec<u8> {
        self.record(Record::EndCell, &[]);
        self.record(Record::EndLibrary, &[]);
        self.bytes
    }

    fn record(&mut self, kind: Record, data: &[u8]) {
        let length = RECORD_HEADER_BYTES + data.len() as u16;
        self.bytes.extend(length.to_be_bytes());
        self.bytes.extend((kind as u16).to_be_bytes());
        self.bytes.extend(data);
    }
}

/// A positive number in the format's own floating point, as f · 16^e with 1/16 ≤ f < 1. The first
/// byte is e + 64, and the other seven are the 56 bits of f.
fn real(value: f64) -> [u8; 8] {
    let exponent = (value.log2() / 4.0).floor() as i32 + 1;
    let fraction = (value * 2_f64.powi(56 - 4 * exponent)) as u64;
    (((exponent + 64) as u64) << 56 | fraction).to_be_bytes()
}
