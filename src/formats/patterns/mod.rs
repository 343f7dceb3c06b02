//! Far-field patterns: those of feeds coming in, and the antenna's own going out.
//!
//! Every reader gives Ludwig-3 components along x and y, for the time factor exp(+jωt).
//!
//! Each format is specified in its vendor's manual, and none of those was at hand. The layouts
//! follow public samples and the open readers in TicraUtilities.jl, python-graspfile and
//! pycra-tools.

mod cst_ascii;
mod cut;
mod ffd;
mod ffe;
mod ffs;
mod grd;
#[cfg(test)]
mod tests;
mod title;

pub use cut::{Cuts, cut_text};
pub use grd::grd_text;

use super::records::scientific;
use super::{Text, extension};
use crate::error::InputError;
use crate::feed::{FarField, Sample};
use crate::math::C64;
use crate::media::Frequency;
use nalgebra::{Matrix3, Vector3};
use std::path::Path;

const LIMIT_MB: u64 = 512;

/// The most frequencies in a file.
const MAX_FREQUENCIES: usize = 1000;

/// The most samples along one angle.
const MAX_SAMPLES: usize = 100_000;

/// A lower frequency than this, in a field that is meant to be in Hz, is in another unit.
const MIN_FREQUENCY_HZ: f64 = 1e5;

/// Scales a far field rE in peak volts so that its square is gain for an input of 1 W.
/// Gain is 4π |rE|² / (2η₀ P), so this is √(4π/2η₀).
const GAIN_AMPLITUDE_PER_VOLT: f64 = 0.129_144_123_95;

/// How errors describe a line of two complex components.
const FIELD_ROW: &str = "a row of four field values";

const EXPORT_AS_TEXT: &str =
    "export the feed's far field as text: TICRA .cut, HFSS .ffd, Feko .ffe, or CST .ffs or .txt";

/// What a feed's file holds.
pub struct PatternFile {
    /// A far field for each frequency, scaled as the file has it.
    pub fields: Vec<FarField>,
    /// The axes that its angles refer to, as columns, in the coordinates of the model that made it.
    pub axes: Matrix3<f64>,
    /// The point that its phase refers to, in those coordinates.
    pub origin_mm: Vector3<f64>,
    /// The input power that its scale refers to, in words.
    pub reference_power: &'static str,
    /// Whether its format defines that scale as gain.
    pub is_gain: bool,
}

impl PatternFile {
    /// The text of a pattern file. Other kinds of file are refused by their extension.
    pub fn text(path: &Path) -> Result<Text, InputError> {
        let cause = match &extension(path)[..] {
            "cut" | "ffd" | "ffe" | "ffs" | "txt" => {
                match Text::read_unless_binary(path, LIMIT_MB)? {
                    Some(text) => return Ok(text),
                    None => "this pattern file is binary, as solvers keep them among their results",
                }
            }
            "nfd" | "nfs" | "and" | "efe" | "hfe" | "fsm" => "this is a near-field file",
            "grd" => "this is a field on a grid, often a near field",
            "ffm" | "fme" | "h5" | "hdf5" | "mat" => "this is a binary file",
            _ => "this is not a kind of feed file that this program reads",
        };
        Err(InputError::new(path.display(), cause, EXPORT_AS_TEXT))
    }

    /// Reads that text, in the format that its extension names.
    pub fn parse(text: &Text) -> Result<Self, InputError> {
        match &extension(&text.path)[..] {
            "ffd" => ffd::parse(text),
            "ffs" => ffs::parse(text),
            "ffe" => ffe::parse(text),
            "txt" => cst_ascii::parse(text),
            _ => cut::parse(text),
        }
    }
}

/// The two components in a file that is written. Each has the value of TICRA's code ICOMP.
#[derive(Clone, Copy)]
pub enum Basis {
    /// Right-hand, then left-hand.
    Circular = 2,
    /// Ludwig-3 along x, then along y.
    Linear = 3,
}

/// The pattern that the samples of one frequency make, or why they make none.
fn far_field(
    text: &Text,
    frequency: Option<Frequency>,
    samples: Vec<Sample>,
) -> Result<FarField, InputError> {
    let remedy = "export the pattern from θ = 0 out past the panel's edge, in degrees";
    FarField::new(frequency, samples).map_err(|cause| text.file_error(cause, remedy))
}

/// Two complex components from their real and imaginary parts, as every format orders them.
fn complex_pair([first_re, first_im, second_re, second_im]: [f64; 4]) -> [C64; 2] {
    [C64::new(first_re, first_im), C64::new(second_re, second_im)]
}

/// The Ludwig-3 components of a field with the components Eθ and Eφ.
fn ludwig3_from_spherical(phi_deg: f64, [e_theta, e_phi]: [C64; 2]) -> [C64; 2] {
    let (sin, cos) = phi_deg.to_radians().sin_cos();
    [e_theta * cos - e_phi * sin, e_theta * sin + e_phi * cos]
}

/// The line of a .cut or .grd that holds one sample.
fn ticra_row([first, second]: [C64; 2]) -> String {
    [first.re, first.im, second.re, second.im].map(scientific).concat() + "\n"
}
