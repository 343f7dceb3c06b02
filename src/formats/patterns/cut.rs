//! TICRA's .cut.

use super::{MAX_SAMPLES, MAX_SETS, PatternFile, WHOLE_PATTERN, from_spherical};
use crate::error::InputError;
use crate::feed::{FarField, Sample};
use crate::formats::records::{Records, count, numbers, scientific};
use crate::formats::{Dimension, Text};
use crate::math::{C64, J, linspace};
use crate::media::Frequency;
use std::f64::consts::FRAC_1_SQRT_2;

const HEADER: &str = "a cut's seven numbers: V_INI V_INC V_NUM C ICOMP ICUT NCOMP";

/// The cuts at one frequency.
#[derive(Default)]
struct Set {
    frequency: Option<Frequency>,
    constants: Vec<f64>,
    samples: Vec<Sample>,
}

/// A frequency that a title gives with its unit.
fn frequency_in(title: &str) -> Option<Frequency> {
    let words: Vec<&str> = title.split([' ', '\t', '=', ':', '(', ')', ';']).collect();
    let words: Vec<&str> =
        words.iter().map(|w| w.trim_end_matches(',')).filter(|w| !w.is_empty()).collect();
    let value = |i: usize| {
        let [alone, pair] =
            [i..i + 1, i.saturating_sub(1)..i + 1].map(|span| words[span].join(" "));
        Dimension::Frequency.with_unit(&alone).or_else(|| Dimension::Frequency.with_unit(&pair))
    };
    (0..words.len()).find_map(value).filter(|&ghz| ghz > 0.0).map(Frequency::from_ghz)
}

/// The frequency in the next cut's title, and its seven numbers. A title may be missing or blank.
fn header(records: &mut Records) -> Result<(Option<Frequency>, [f64; 7]), InputError> {
    let mut frequency = None;
    for _ in 0..20 {
        let line = records.expect(HEADER)?;
        match numbers::<7>(line) {
            Some(found) if records.peek().and_then(numbers::<7>).is_none() => {
                return Ok((frequency, found));
            }
            // A row of field values here means that the count above is too small.
            None if numbers::<4>(line).is_some() => break,
            _ => frequency = frequency_in(line).or(frequency),
        }
    }
    Err(records.unexpected(HEADER))
}

pub fn parse(text: &Text) -> Result<PatternFile, InputError> {
    let (mut records, mut sets) = (Records::new(text, None), vec![Set::default()]);
    loop {
        let (frequency, [first, step, length, constant, basis, kind, parts]) =
            header(&mut records)?;
        if parts == 3.0 {
            let cause = "this cut has three components, so it is a near field";
            return Err(records.error(cause, "export the feed's far field"));
        }
        if ![1.0, 2.0, 3.0].contains(&basis) {
            return Err(records.error(
                format!("ICOMP is {basis}, which is not a plain pair of complex field components"),
                "export the cuts with theta-phi, circular or linear (Ludwig-3) polarization",
            ));
        }
        let valid = parts == 2.0 && [1.0, 2.0].contains(&kind);
        let Some(length) = count(length, 1..=MAX_SAMPLES).filter(|_| valid) else {
            let what =
                format!("{HEADER}, with V_NUM up to {MAX_SAMPLES}, ICUT 1 or 2, and NCOMP 2");
            return Err(records.unexpected(&what));
        };
        if sets[sets.len() - 1].constants.contains(&constant) {
            sets.push(Set::default());
        }
        let last = sets.len() - 1;
        if last >= MAX_SETS || sets[last].constants.len() > 3600 {
            let cause = format!("this is over the limit of {MAX_SETS} frequencies or 3601 cuts");
            return Err(records.error(cause, "export fewer"));
        }
        let set = &mut sets[last];
        set.constants.push(constant);
        set.frequency = set.frequency.or(frequency);
        for varying in (0..length).map(|i| first + i as f64 * step) {
            let [theta_deg, phi_deg] =
                if kind == 1.0 { [varying, constant] } else { [constant, varying] };
            let row = records.numbers::<4>("a row of four field values")?;
            let (one, two) = (C64::new(row[0], row[1]), C64::new(row[2], row[3]));
            let field = match basis {
                1.0 => from_spherical(phi_deg, row),
                2.0 => [one + two, J * (two - one)].map(|part| part * FRAC_1_SQRT_2),
                _ => [one, two],
            };
            set.samples.push(Sample { theta_deg, phi_deg, field });
        }
        if records.peek().is_none() {
            break;
        }
    }
    let whole = |cause: String, remedy| InputError::new(text.path.display(), cause, remedy);
    if let Some(odd) = sets.iter().position(|set| set.constants != sets[0].constants) {
        let cause = format!("set {} of its cuts is not in the same planes as the first", odd + 1);
        return Err(whole(cause, "give every cut once for each frequency, a frequency at a time"));
    }
    let field = |set: Set| {
        FarField::new(set.frequency, set.samples).map_err(|cause| whole(cause, WHOLE_PATTERN))
    };
    Ok(PatternFile::upright(
        sets.into_iter().map(field).collect::<Result<_, _>>()?,
        "its input",
        true,
    ))
}

/// The two components that a file holds.
#[derive(Clone, Copy)]
pub enum Basis {
    /// Right-hand, then left-hand.
    Circular = 2,
    /// Ludwig-3 along x, then along y.
    Linear = 3,
}

/// Polar cuts to write.
pub struct Cuts<'a> {
    /// Their frequency, if they have one.
    pub frequency: Option<Frequency>,
    /// The first and last θ.
    pub theta_deg: [f64; 2],
    /// The samples in each.
    pub count: usize,
    /// Their planes.
    pub phi_deg: &'a [f64],
    /// Their components.
    pub basis: Basis,
}

/// One line of a .cut or .grd.
pub(super) fn row([one, two]: [C64; 2]) -> String {
    [one.re, one.im, two.re, two.im].map(scientific).concat() + "\n"
}

/// The text of cuts through `field`, which takes θ and φ in degrees.
pub fn cut_text(cuts: &Cuts, field: impl Fn(f64, f64) -> [C64; 2]) -> String {
    let Cuts { frequency, theta_deg: [first, last], count, phi_deg, basis } = *cuts;
    // Some readers take any line of seven words for a header, so the title has four or six.
    let title =
        frequency.map_or("Field data in cuts".into(), |f| format!("Field data in cuts, {f}"));
    let mut text = String::new();
    for &phi in phi_deg {
        let [start, step, constant] =
            [first, (last - first) / (count - 1) as f64, phi].map(scientific);
        text +=
            &format!("{title}\n{start}{step} {count:5}{constant} {:4}    1    2\n", basis as u8);
        text.extend(linspace(first, last, count).map(|theta| row(field(theta, phi))));
    }
    text
}
