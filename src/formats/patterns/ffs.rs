//! CST's .ffs, version 3.

use super::{MAX_SAMPLES, MAX_SETS, PER_VOLT, PatternFile, WHOLE_PATTERN, from_spherical};
use crate::error::InputError;
use crate::feed::{FarField, Sample};
use crate::formats::Text;
use crate::formats::records::{Records, count};
use crate::media::Frequency;
use nalgebra::{Matrix3, Vector3};

pub fn parse(text: &Text) -> Result<PatternFile, InputError> {
    let mut records = Records::new(text, Some("//"));
    records.skip_title();
    let [version] = records.numbers("the format's version")?;
    if version != 3.0 {
        let cause = format!("this is version {version} of the format, and only 3.0 is read");
        return Err(records.error(cause, "export it again as a far-field source"));
    }
    let kind = records.expect("the data type")?.trim_end_matches([',', ';']);
    if !kind.eq_ignore_ascii_case("farfield") {
        let cause = format!("the data type is \"{kind}\", which is not a far field");
        return Err(records.error(cause, "export the feed's far field as a source"));
    }
    let what = format!("the number of frequencies, up to {MAX_SETS}");
    let [stated] = records.numbers(&what)?;
    let sets = count(stated, 1..=MAX_SETS).ok_or_else(|| records.unexpected(&what))?;
    let origin_mm = Vector3::from(records.numbers::<3>("the position in metres")?) * 1e3;
    let z = Vector3::from(records.numbers::<3>("the z axis")?).normalize();
    let x = Vector3::from(records.numbers::<3>("the x axis")?).normalize();
    if !(z.dot(&x).abs() < 1e-3 && z.cross(&x).norm() > 0.99 && origin_mm.norm() < 1e7) {
        return Err(records.unexpected("an x axis at right angles to the z axis, within 10 km"));
    }
    let y = z.cross(&x).normalize();
    let mut drives = Vec::new();
    for _ in 0..sets {
        let mut value = |what| records.numbers::<1>(what).map(|[value]| value);
        let [_, accepted, _, hertz] = [
            value("the radiated power")?,
            value("the accepted power")?,
            value("the stimulated power")?,
            value("the frequency in Hz")?,
        ];
        if hertz < 1e5 {
            return Err(records.unexpected("the frequency in Hz"));
        }
        drives.push((Frequency::from_ghz(hertz / 1e9), accepted));
    }
    // Some writers put zero or −1 for a power that they do not know.
    let stated = drives.iter().all(|drive| drive.1 > 0.0);
    let mut fields = Vec::new();
    for (frequency, accepted) in drives {
        let what = format!("the counts of φ and of θ, each up to {MAX_SAMPLES}");
        let counts = records.numbers::<2>(&what)?.map(|value| count(value, 1..=MAX_SAMPLES));
        let [Some(phis), Some(thetas)] = counts else { return Err(records.unexpected(&what)) };
        let (scale, mut samples) =
            (PER_VOLT / if stated { accepted.sqrt() } else { 1.0 }, Vec::new());
        for _ in 0..phis * thetas {
            let [phi_deg, theta_deg, row @ ..] =
                records.numbers::<6>("φ, θ and four field values")?;
            let field = from_spherical(phi_deg, row.map(|volts| volts * scale));
            samples.push(Sample { theta_deg, phi_deg, field });
        }
        let field = FarField::new(Some(frequency), samples);
        fields.push(
            field.map_err(|cause| InputError::new(text.path.display(), cause, WHOLE_PATTERN))?,
        );
    }
    records.end()?;
    Ok(PatternFile {
        fields,
        axes: Matrix3::from_columns(&[y.cross(&z), y, z]),
        origin_mm,
        drive: if stated { "its accepted power" } else { "1 W" },
        is_gain: stated,
    })
}
