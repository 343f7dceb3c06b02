//! CST's plain ASCII export of a far field: levels and phases at one frequency, which it does not name.
//!
//! ```text
//! Theta [deg.]  Phi [deg.]  Abs(Dir.)[dBi]  Abs(Theta)[dBi]  Phase(Theta)[deg.]  Abs(Phi)[dBi]  Phase(Phi)[deg.]  Ax.Ratio[dB]
//! -----------------------------------------------------------------------------------------------------------------------
//!    5.000  0.000  1.386e+01  1.386e+01  22.277  -2.000e+02  180.000  4.000e+01
//! ```
//!
//! The third heading tells whether the levels are of gain or of a field. The parent module says what stood in for
//! the manual.

use super::{PatternFile, far_field, ludwig3_from_spherical};
use crate::error::InputError;
use crate::feed::Sample;
use crate::formats::Text;
use crate::formats::records::Records;
use crate::math::{C64, from_decibels};
use nalgebra::{Matrix3, Vector3};

/// The headings of the columns around the third, without blanks or units.
const ANGLES: [&str; 2] = ["theta", "phi"];
const COMPONENTS: [&str; 4] = ["abs(theta)", "phase(theta)", "abs(phi)", "phase(phi)"];

const REMEDY: &str =
    "export the far field from CST in spherical components, with θ from 0 to 180°, or as .ffs";

/// How a level becomes an amplitude.
#[derive(Clone, Copy)]
enum Scale {
    Decibels,
    Power,
    Field,
}

/// Reads the pattern.
pub fn parse(text: &Text) -> Result<PatternFile, InputError> {
    let mut records = Records::new(text, None);
    let header: String =
        records.expect_line("a header")?.to_lowercase().split_whitespace().collect();
    let (names, units): (Vec<&str>, Vec<&str>) =
        header.split(']').filter_map(|own| own.split_once('[')).unzip();
    if !names.starts_with(&ANGLES) {
        let cause = "this is not a kind of feed file that this program reads";
        return Err(records.error(cause, super::EXPORT_AS_TEXT));
    }
    if names.len() != 8
        || names[3..7] != COMPONENTS
        || ![0, 1, 4, 6].iter().all(|&own| units[own].starts_with("deg"))
    {
        return Err(
            records.error("its columns are not Eθ and Eφ as levels and phases in degrees", REMEDY)
        );
    }

    let reference_power = match names[2] {
        "abs(dir.)" => Some("the power that it radiates"),
        "abs(gain)" => Some("the power that it accepts"),
        "abs(grlz)" => Some("its input"),
        _ => None,
    };
    let scale = match units[3] {
        unit if unit.starts_with("db") => Scale::Decibels,
        unit if unit.starts_with(['v', 'a']) => Scale::Field,
        _ => Scale::Power,
    };

    if records.peek().is_some_and(|line| line.chars().all(|own| own == '-')) {
        records.next_line();
    }
    let mut samples = Vec::new();
    while records.peek().is_some() {
        samples.push(read_sample(&mut records, scale)?);
    }

    Ok(PatternFile {
        fields: vec![far_field(text, None, samples)?],
        axes: Matrix3::identity(),
        origin_mm: Vector3::zeros(),
        reference_power: reference_power.unwrap_or("the file's own unit"),
        is_gain: reference_power.is_some(),
    })
}

fn read_sample(records: &mut Records, scale: Scale) -> Result<Sample, InputError> {
    let [theta_deg, phi_deg, _, theta_level, theta_phase_deg, phi_level, phi_phase_deg, _] =
        records.expect_numbers("a row of eight numbers")?;

    // Which way the unit vectors point at a negative θ is a convention that the file does not state.
    if theta_deg < 0.0 {
        return Err(records.error("this θ is negative", REMEDY));
    }

    let amplitudes = [theta_level, phi_level].map(|level| match scale {
        Scale::Decibels => from_decibels(level).sqrt(),
        Scale::Power => level.sqrt(),
        Scale::Field => level,
    });
    if !amplitudes.iter().all(|own| (0.0..f64::INFINITY).contains(own)) {
        return Err(records.error("this level cannot be in the unit of its column", REMEDY));
    }

    let phases_deg = [theta_phase_deg, phi_phase_deg];
    let spherical =
        [0, 1].map(|own| C64::from_polar(amplitudes[own], phases_deg[own].to_radians()));
    Ok(Sample { theta_deg, phi_deg, field: ludwig3_from_spherical(phi_deg, spherical) })
}
