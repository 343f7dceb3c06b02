//! Far-field patterns: feeds coming in, and the antenna's own going out.

mod cut;
mod ffd;
mod ffs;
mod grd;
#[cfg(test)]
mod tests;

pub use cut::{Basis, Cuts, cut_text};
pub use grd::grd_text;

use super::{InputError, Text, extension};
use crate::feed::FarField;
use crate::math::C64;
use nalgebra::{Matrix3, Vector3};
use std::path::Path;

const LIMIT_MB: u64 = 512;
/// The most frequencies in a file, and the most samples along one angle.
const MAX_SETS: usize = 1000;
const MAX_SAMPLES: usize = 100_000;
/// Turns a far field in peak volts into one whose square is gain for a drive of 1 W: √(4π/2η).
const PER_VOLT: f64 = 0.129_144_123_95;

/// What a feed's file holds.
pub struct PatternFile {
    /// A far field for each frequency, scaled as the file has it.
    pub fields: Vec<FarField>,
    /// The axes that its angles refer to, as columns, in the coordinates of the model that made it.
    pub axes: Matrix3<f64>,
    /// The point that its phase refers to, in those coordinates.
    pub origin_mm: Vector3<f64>,
    /// The power that its scale refers to.
    pub drive: &'static str,
    /// Whether its format defines that scale as gain.
    pub is_gain: bool,
}

impl PatternFile {
    /// The text of a pattern file. Other kinds are refused by their name.
    pub fn text(path: &Path) -> Result<Text, InputError> {
        let export = "export the feed's far field as text: TICRA .cut, HFSS .ffd or CST .ffs";
        let kind = match &extension(path)[..] {
            "cut" | "ffd" | "ffs" => {
                let binary =
                    "this pattern file is binary, as solvers keep them among their results";
                return Text::read_unless_binary(path, LIMIT_MB, (binary, export));
            }
            "nfd" | "nfs" | "and" | "efe" | "hfe" | "fsm" => "a near-field file",
            "grd" => "a field on a grid, often a near field",
            "ffm" | "fme" | "h5" | "hdf5" | "mat" => "a binary file",
            _ => "not a kind of feed file that this program reads",
        };
        Err(InputError::new(path.display(), format!("this is {kind}"), export))
    }

    /// Reads that text.
    pub fn parse(text: &Text) -> Result<Self, InputError> {
        match &extension(&text.path)[..] {
            "ffd" => ffd::parse(text),
            "ffs" => ffs::parse(text),
            _ => cut::parse(text),
        }
    }

    fn upright(fields: Vec<FarField>, drive: &'static str, is_gain: bool) -> Self {
        Self { fields, axes: Matrix3::identity(), origin_mm: Vector3::zeros(), drive, is_gain }
    }
}

/// Ludwig-3 components from the real and imaginary parts of Eθ and Eφ.
fn from_spherical(phi_deg: f64, [a, b, c, d]: [f64; 4]) -> [C64; 2] {
    let ((sin, cos), theta, phi) = (phi_deg.to_radians().sin_cos(), C64::new(a, b), C64::new(c, d));
    [theta * cos - phi * sin, theta * sin + phi * cos]
}

/// The remedy for samples that make no pattern.
const WHOLE_PATTERN: &str = "export the pattern from θ = 0 out past the panel's edge, in degrees";
