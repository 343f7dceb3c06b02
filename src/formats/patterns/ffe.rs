//! Feko's .ffe: a block of far field for each frequency.
//!
//! ```text
//! #Frequency:   1.17E+010
//! #Coordinate System: Spherical
//! #No. of Theta Samples: 37
//! #No. of Phi Samples: 9
//! #Result Type: Gain
//! #  "Theta"  "Phi"  "Re(Etheta)"  "Im(Etheta)"  "Re(Ephi)"  "Im(Ephi)"  "Gain(Theta)"  "Gain(Phi)"  "Gain(Total)"
//!    5.0  0.0  3.69  1.51  0.0  0.0  13.86  -999.99  13.86
//! ```
//!
//! The fields are in volts for whatever power drove the model, so the last column, in dBi, gives their scale. A
//! line that starts with `**` is a comment. The parent module says what stood in for the manual.

use super::{
    MAX_FREQUENCIES, MIN_FREQUENCY_HZ, PatternFile, complex_pair, far_field, ludwig3_from_spherical,
};
use crate::error::InputError;
use crate::feed::Sample;
use crate::formats::records::{Records, numbers};
use crate::formats::{Text, number};
use crate::math::from_decibels;
use crate::media::Frequency;
use nalgebra::{Matrix3, Vector3};
use std::collections::BTreeMap;

/// The first headings of a block.
const COLUMNS: [&str; 6] = ["theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)"];

/// The keys that would move or turn a block's coordinates, with the values at which they do not.
const FRAME: [(&str, [f64; 3]); 3] =
    [("origin", [0.0; 3]), ("u-vector", [1.0, 0.0, 0.0]), ("v-vector", [0.0, 1.0, 0.0])];

const REMEDY: &str =
    "export one far-field request, in spherical coordinates about the model's own axes";

/// What the lines above a block's rows say.
struct Header {
    frequency: Frequency,
    rows: f64,
    /// What the last column's gain refers to, if it is one.
    reference_power: Option<&'static str>,
}

impl Header {
    fn read(records: &mut Records) -> Result<Self, InputError> {
        let mut keys = BTreeMap::new();
        let mut columns = Vec::new();
        while let Some(line) = records.peek().filter(|line| line.starts_with('#')) {
            records.next_line();
            let line = line.trim_start_matches('#').to_lowercase();
            match line.split_once(':') {
                Some((key, value)) => {
                    drop(keys.insert(key.trim().to_owned(), value.trim().to_owned()))
                }
                None if columns.is_empty() => {
                    columns = line.split('"').skip(1).step_by(2).map(String::from).collect()
                }
                None => {}
            }
        }

        let value = |key: &str| keys.get(key).and_then(|own| number(own));
        let is_moved = |(key, usual): &(&str, [f64; 3])| {
            keys.get(*key).is_some_and(|own| numbers(own.trim_matches(['(', ')'])) != Some(*usual))
        };
        if columns.len() != 9 || columns[..6] != COLUMNS || FRAME.iter().any(is_moved) {
            return Err(
                records.error("this block is not of Eθ and Eφ about the model's own axes", REMEDY)
            );
        }

        let hertz = value("frequency").filter(|&own| own >= MIN_FREQUENCY_HZ);
        let counts = value("no. of theta samples").zip(value("no. of phi samples"));
        let Some((hertz, (thetas, phis))) = hertz.zip(counts) else {
            return Err(records
                .error("this block lacks its frequency in Hz, or its counts of samples", REMEDY));
        };
        let reference_power = match columns[8].as_str() {
            "directivity(total)" => Some("the power that it radiates"),
            "gain(total)" => Some("the power that it accepts"),
            name => name.starts_with("reali").then_some("its input"),
        };
        Ok(Self {
            frequency: Frequency::from_ghz(hertz / 1e9),
            rows: thetas * phis,
            reference_power,
        })
    }

    /// Reads the rows under it, scaled to gain if they give that.
    fn read_samples(&self, records: &mut Records) -> Result<Vec<Sample>, InputError> {
        let mut samples = Vec::new();
        let mut peak_power = 0.0;
        let mut peak_dbi = 0.0;
        while (samples.len() as f64) < self.rows {
            let [theta_deg, phi_deg, volts @ .., _, _, total_dbi] =
                records.expect_numbers::<9>("a row of nine numbers")?;
            let power: f64 = volts.iter().map(|part| part * part).sum();
            if power > peak_power {
                peak_power = power;
                peak_dbi = total_dbi;
            }
            samples.push(Sample {
                theta_deg,
                phi_deg,
                field: ludwig3_from_spherical(phi_deg, complex_pair(volts)),
            });
        }

        let scale = (from_decibels(peak_dbi) / peak_power).sqrt();
        if self.reference_power.is_some() && scale.is_normal() {
            samples
                .iter_mut()
                .flat_map(|own| &mut own.field)
                .for_each(|component| *component *= scale);
        }
        Ok(samples)
    }
}

/// Reads the pattern of every frequency.
pub fn parse(text: &Text) -> Result<PatternFile, InputError> {
    let mut records = Records::new(text, Some("**"));
    let mut fields = Vec::new();
    let reference_power = loop {
        let header = Header::read(&mut records)?;
        fields.push(far_field(text, Some(header.frequency), header.read_samples(&mut records)?)?);
        if records.peek().is_none() {
            break header.reference_power;
        }
        if fields.len() >= MAX_FREQUENCIES {
            return Err(
                records.error(format!("it has over {MAX_FREQUENCIES} frequencies"), "export fewer")
            );
        }
    };

    Ok(PatternFile {
        fields,
        axes: Matrix3::identity(),
        origin_mm: Vector3::zeros(),
        reference_power: reference_power.unwrap_or("the file's own unit"),
        is_gain: reference_power.is_some(),
    })
}
