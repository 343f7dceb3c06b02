//! HFSS's .ffd.

use super::{MAX_SAMPLES, MAX_SETS, PER_VOLT, PatternFile, WHOLE_PATTERN, from_spherical};
use crate::error::InputError;
use crate::feed::{FarField, Sample};
use crate::formats::Text;
use crate::formats::records::{Records, count, numbers};
use crate::media::Frequency;

/// The number after a keyword in any case.
fn after(keyword: &str, line: &str) -> Option<f64> {
    numbers(line.to_lowercase().strip_prefix(keyword)?).map(|[value]| value)
}

pub fn parse(text: &Text) -> Result<PatternFile, InputError> {
    let mut records = Records::new(text, None);
    records.skip_title();
    let mut angles = |name: &str| {
        let what = format!("the first {name}, the last, and their count, up to {MAX_SAMPLES}");
        let [first, last, length] = records.numbers(&what)?;
        let length = count(length, 1..=MAX_SAMPLES).ok_or_else(|| records.unexpected(&what))?;
        let step = (last - first) / (length - 1).max(1) as f64;
        Ok::<Vec<f64>, InputError>((0..length).map(|i| first + i as f64 * step).collect())
    };
    let (thetas, phis) = (angles("θ")?, angles("φ")?);
    let mut blocks = None;
    if let Some(stated) = records.peek().and_then(|line| after("frequencies", line)) {
        records.line();
        let what = format!("from 1 to {MAX_SETS} frequencies");
        blocks = Some(count(stated, 1..=MAX_SETS).ok_or_else(|| records.unexpected(&what))?);
    }
    let mut fields = Vec::new();
    for _ in 0..blocks.unwrap_or(1) {
        let mut frequency = None;
        if blocks.is_some() {
            let what = "the word Frequency, and its value in Hz";
            let hertz = after("frequency", records.expect(what)?).filter(|&hertz| hertz >= 1e5);
            frequency =
                Some(Frequency::from_ghz(hertz.ok_or_else(|| records.unexpected(what))? / 1e9));
        }
        let mut samples = Vec::new();
        for (&theta_deg, &phi_deg) in thetas.iter().flat_map(|t| phis.iter().map(move |p| (t, p))) {
            let row = records.numbers::<4>("a row of four field values")?;
            let field = from_spherical(phi_deg, row.map(|volts| volts * PER_VOLT));
            samples.push(Sample { theta_deg, phi_deg, field });
        }
        let field = FarField::new(frequency, samples);
        fields.push(
            field.map_err(|cause| InputError::new(text.path.display(), cause, WHOLE_PATTERN))?,
        );
    }
    records.end()?;
    Ok(PatternFile::upright(fields, "1 W", false))
}
