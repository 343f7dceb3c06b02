//! CST's far-field source, .ffs, version 3: a far field with its place in the model and its powers.
//!
//! ```text
//! 3.0        // version
//! Farfield   // data type
//! 1          // number of frequencies
//! 0 0 0.05   // position in metres
//! 0 0 1      // z axis
//! 1 0 0      // x axis
//! 0.48       // radiated power in W, for each frequency
//! 0.49       // accepted power
//! 0.50       // stimulated power
//! 1e10       // frequency in Hz
//! 73 37      // counts of φ and θ, for each frequency
//! 0 0 12.0 -0.3 0.0 0.0   // φ, θ, and the real and imaginary parts of Eθ and Eφ in peak volts
//! ```
//!
//! The powers of all frequencies come before any field. Writers word their comments differently, so
//! only the order of the lines is relied on.
//!
//! The help of CST Studio Suite is the specification; the parent module says what stood in for it.

use super::{
    GAIN_AMPLITUDE_PER_VOLT, MAX_FREQUENCIES, MAX_SAMPLES, MIN_FREQUENCY_HZ, PatternFile,
    complex_pair, far_field, ludwig3_from_spherical,
};
use crate::error::InputError;
use crate::feed::Sample;
use crate::formats::Text;
use crate::formats::records::{Records, count_within};
use crate::media::Frequency;
use nalgebra::{Matrix3, Vector3};

/// The cosine between the z and x axes may be so far from zero, since they are saved rounded.
const MAX_AXIS_COSINE: f64 = 1e-3;

/// A position further than these 10 km from the model's origin is a damaged value.
const MAX_DISTANCE_MM: f64 = 1e7;

/// Where the pattern lies in the coordinates of the model that made it.
struct Placement {
    origin_mm: Vector3<f64>,
    /// Its x, y and z axes, as columns.
    axes: Matrix3<f64>,
}

/// How the antenna was fed at one frequency.
struct Excitation {
    frequency: Frequency,
    accepted_watts: f64,
}

/// Reads the pattern of every frequency.
pub fn parse(text: &Text) -> Result<PatternFile, InputError> {
    let mut records = Records::new(text, Some("//"));
    records.skip_title();
    check_version_and_type(&mut records)?;

    let what = format!("the number of frequencies, up to {MAX_FREQUENCIES}");
    let frequency_count = count_within(records.expect_number(&what)?, 1..=MAX_FREQUENCIES)
        .ok_or_else(|| records.unexpected(&what))?;
    let Placement { origin_mm, axes } = read_placement(&mut records)?;

    let mut excitations = Vec::new();
    for _ in 0..frequency_count {
        excitations.push(read_excitation(&mut records)?);
    }

    // Some writers put zero or −1 for a power that they do not know.
    let is_gain = excitations.iter().all(|excitation| excitation.accepted_watts > 0.0);
    let reference_power = if is_gain { "its accepted power" } else { "1 W" };

    let mut fields = Vec::new();
    for Excitation { frequency, accepted_watts } in excitations {
        let watts = if is_gain { accepted_watts } else { 1.0 };
        let samples = read_samples(&mut records, GAIN_AMPLITUDE_PER_VOLT / watts.sqrt())?;
        fields.push(far_field(text, Some(frequency), samples)?);
    }
    records.expect_end()?;

    Ok(PatternFile { fields, axes, origin_mm, reference_power, is_gain })
}

fn check_version_and_type(records: &mut Records) -> Result<(), InputError> {
    let version = records.expect_number("the format's version")?;
    if version != 3.0 {
        let cause = format!("this is version {version} of the format, and only 3.0 is read");
        return Err(records.error(cause, "export it again as a far-field source"));
    }

    let data_type = records.expect_line("the data type")?.trim_end_matches([',', ';']);
    if !data_type.eq_ignore_ascii_case("farfield") {
        let cause = format!("the data type is \"{data_type}\", which is not a far field");
        return Err(records.error(cause, "export the feed's far field as a source"));
    }
    Ok(())
}

fn read_placement(records: &mut Records) -> Result<Placement, InputError> {
    let origin_mm = Vector3::from(records.expect_numbers::<3>("the position in metres")?) * 1e3;
    let z = Vector3::from(records.expect_numbers::<3>("the z axis")?).normalize();
    let x = Vector3::from(records.expect_numbers::<3>("the x axis")?).normalize();

    // An axis too long to normalize becomes zero, which passes the first test but not the second.
    let are_perpendicular = z.dot(&x).abs() < MAX_AXIS_COSINE && z.cross(&x).norm() > 0.99;
    if !(are_perpendicular && origin_mm.norm() < MAX_DISTANCE_MM) {
        return Err(records.unexpected("an x axis at right angles to the z axis, within 10 km"));
    }

    // The x axis is made again from the others, so that the three are exactly orthonormal.
    let y = z.cross(&x).normalize();
    Ok(Placement { origin_mm, axes: Matrix3::from_columns(&[y.cross(&z), y, z]) })
}

fn read_excitation(records: &mut Records) -> Result<Excitation, InputError> {
    records.expect_number("the radiated power")?;
    let accepted_watts = records.expect_number("the accepted power")?;
    records.expect_number("the stimulated power")?;

    let what = "the frequency in Hz";
    let hertz = records.expect_number(what)?;
    if hertz < MIN_FREQUENCY_HZ {
        return Err(records.unexpected(what));
    }
    Ok(Excitation { frequency: Frequency::from_ghz(hertz / 1e9), accepted_watts })
}

/// The samples of one frequency, with their volts multiplied by `scale`.
fn read_samples(records: &mut Records, scale: f64) -> Result<Vec<Sample>, InputError> {
    let what = format!("the counts of φ and of θ, each up to {MAX_SAMPLES}");
    let counts = records.expect_numbers(&what)?.map(|stated| count_within(stated, 1..=MAX_SAMPLES));
    let [Some(phi_count), Some(theta_count)] = counts else {
        return Err(records.unexpected(&what));
    };

    // The product of two counts within the limit may not fit in 32 bits.
    let row_count = phi_count as u64 * theta_count as u64;

    let mut samples = Vec::new();
    for _ in 0..row_count {
        let [phi_deg, theta_deg, volts @ ..] =
            records.expect_numbers::<6>("φ, θ and four field values")?;
        let field = ludwig3_from_spherical(phi_deg, complex_pair(volts.map(|part| part * scale)));
        samples.push(Sample { theta_deg, phi_deg, field });
    }
    Ok(samples)
}
