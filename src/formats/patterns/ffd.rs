//! HFSS's .ffd: a far field on an even grid of θ and φ.
//!
//! ```text
//! 0 180 37
//! -180 180 73
//! Frequencies 1
//! Frequency 1.0e10
//! 1.2e+01 -3.0e-01 0.0e+00 0.0e+00
//! ```
//!
//! The first two lines give the first value, the last and the count of θ and of φ. Each row is the
//! real and imaginary parts of Eθ and Eφ, with φ changing fastest. A file of one pattern may leave
//! out the lines about frequency. The values are taken for volts, but the file does not record the
//! input power, so they are not known to be gain.
//!
//! The help of Ansys HFSS is the specification; the parent module says what stood in for it.

use super::{
    FIELD_ROW, GAIN_AMPLITUDE_PER_VOLT, MAX_FREQUENCIES, MAX_SAMPLES, MIN_FREQUENCY_HZ,
    PatternFile, complex_pair, far_field, ludwig3_from_spherical,
};
use crate::error::InputError;
use crate::feed::Sample;
use crate::formats::Text;
use crate::formats::records::{Records, count_within, numbers};
use crate::media::Frequency;
use nalgebra::{Matrix3, Vector3};

/// Reads the pattern of every frequency.
pub fn parse(text: &Text) -> Result<PatternFile, InputError> {
    let mut records = Records::new(text, None);
    records.skip_title();
    let thetas_deg = read_angles(&mut records, "θ")?;
    let phis_deg = read_angles(&mut records, "φ")?;

    // A file of one pattern may give its frequency with no count before it.
    let names_frequency =
        |line| number_after(&["frequency", "freq"], line) >= Some(MIN_FREQUENCY_HZ);
    let frequency_count = if records.peek().is_some_and(names_frequency) {
        Some(1)
    } else {
        read_frequency_count(&mut records)?
    };

    let mut fields = Vec::new();
    for _ in 0..frequency_count.unwrap_or(1) {
        let frequency = match frequency_count {
            Some(_) => Some(read_frequency(&mut records)?),
            None => None,
        };
        let samples = read_samples(&mut records, &thetas_deg, &phis_deg)?;
        fields.push(far_field(text, frequency, samples)?);
    }
    records.expect_end()?;

    Ok(PatternFile {
        fields,
        axes: Matrix3::identity(),
        origin_mm: Vector3::zeros(),
        reference_power: "1 W",
        is_gain: false,
    })
}

/// The values of the angle with that `name`, from a line of the first, the last and their count.
fn read_angles(records: &mut Records, name: &str) -> Result<Vec<f64>, InputError> {
    let what = format!("the first {name}, the last, and their count, up to {MAX_SAMPLES}");
    let [first, last, stated] = records.expect_numbers(&what)?;
    let count = count_within(stated, 1..=MAX_SAMPLES).ok_or_else(|| records.unexpected(&what))?;

    let step = (last - first) / (count - 1).max(1) as f64;
    Ok((0..count).map(|index| first + index as f64 * step).collect())
}

/// The count on the line `Frequencies N`, if that line comes next.
fn read_frequency_count(records: &mut Records) -> Result<Option<usize>, InputError> {
    let Some(stated) = records.peek().and_then(count_on) else {
        return Ok(None);
    };
    records.next_line();

    match count_within(stated, 1..=MAX_FREQUENCIES) {
        Some(count) => Ok(Some(count)),
        None => Err(records.unexpected(&format!("from 1 to {MAX_FREQUENCIES} frequencies"))),
    }
}

fn read_frequency(records: &mut Records) -> Result<Frequency, InputError> {
    let what = "the word Frequency, and its value in Hz";
    match number_after(&["frequency", "freq"], records.expect_line(what)?) {
        Some(hertz) if hertz >= MIN_FREQUENCY_HZ => Ok(Frequency::from_ghz(hertz / 1e9)),
        _ => Err(records.unexpected(what)),
    }
}

fn read_samples(
    records: &mut Records,
    thetas_deg: &[f64],
    phis_deg: &[f64],
) -> Result<Vec<Sample>, InputError> {
    let mut samples = Vec::new();
    for &theta_deg in thetas_deg {
        for &phi_deg in phis_deg {
            let volts = records.expect_numbers(FIELD_ROW)?;
            let spherical = complex_pair(volts.map(|part| part * GAIN_AMPLITUDE_PER_VOLT));
            let field = ludwig3_from_spherical(phi_deg, spherical);
            samples.push(Sample { theta_deg, phi_deg, field });
        }
    }
    Ok(samples)
}

/// The count of frequencies on a line, if it gives one. Some writers shorten its keyword.
fn count_on(line: &str) -> Option<f64> {
    number_after(&["frequencies", "freqs", "freq"], line)
}

/// The number on a line that starts with one of some `keywords`, in any letter case.
fn number_after(keywords: &[&str], line: &str) -> Option<f64> {
    let line = line.to_lowercase();
    let [value] = numbers(keywords.iter().find_map(|keyword| line.strip_prefix(keyword))?)?;
    Some(value)
}
