//! Numbers and units as people type them: `20 mil`, `0,014 m`, `1.21D+10 Hz`, `−18.4°`.
//!
//! Every quantity is converted to the base unit of its dimension, which is the one that the names
//! of keys and columns end in.

use std::borrow::Cow;
use std::f64::consts::PI;

/// What a quantity measures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dimension {
    /// A bare number.
    Plain,
    /// Its base unit is the millimetre.
    Length,
    /// Its base unit is the gigahertz.
    Frequency,
    /// Its base unit is the degree.
    Angle,
    /// Its base unit is the decibel.
    Level,
}

const DEGREES_PER_RADIAN: f64 = 180.0 / PI;

impl Dimension {
    /// Every dimension that has units.
    pub const MEASURED: [Self; 4] = [Self::Length, Self::Frequency, Self::Angle, Self::Level];

    /// The names of its units in lower case, each with its size in the base unit.
    fn units(self) -> &'static [(&'static str, f64)] {
        match self {
            Self::Plain => &[],
            Self::Length => &[
                ("mm", 1.0),
                ("um", 1e-3),
                ("mil", 0.0254),
                ("in", 25.4),
                ("cm", 10.0),
                ("m", 1e3),
                ("nm", 1e-6),
                // The micro sign and the Greek letter look alike, and are different characters.
                ("µm", 1e-3),
                ("μm", 1e-3),
                ("micron", 1e-3),
                ("microns", 1e-3),
                ("mils", 0.0254),
                ("thou", 0.0254),
                ("inch", 25.4),
                ("inches", 25.4),
            ],
            Self::Frequency => {
                &[("ghz", 1.0), ("mhz", 1e-3), ("thz", 1e3), ("khz", 1e-6), ("hz", 1e-9)]
            }
            Self::Angle => &[
                ("deg", 1.0),
                ("rad", DEGREES_PER_RADIAN),
                ("mrad", 1e-3 * DEGREES_PER_RADIAN),
                ("°", 1.0),
                // Many keyboards offer the ordinal indicator in place of the degree sign.
                ("º", 1.0),
                ("degree", 1.0),
                ("degrees", 1.0),
                ("radians", DEGREES_PER_RADIAN),
            ],
            Self::Level => &[("db", 1.0), ("dbi", 1.0), ("dbic", 1.0)],
        }
    }

    /// The dimension of a unit in lower case.
    pub fn of_unit(unit: &str) -> Option<Self> {
        Self::MEASURED.into_iter().find(|dimension| dimension.scale(unit).is_some())
    }

    /// The size of a unit in lower case, if it is one of this dimension's.
    pub fn scale(self, unit: &str) -> Option<f64> {
        self.units().iter().find(|(name, _)| *name == unit).map(|&(_, scale)| scale)
    }

    /// The value of a number that is followed by one of this dimension's units.
    pub fn with_unit(self, text: &str) -> Option<f64> {
        let text = text.trim().trim_matches('"').to_lowercase();

        // `5 mm` also ends in `m`, but then what is left is no number.
        self.units().iter().find_map(|&(unit, scale)| {
            let value = unambiguous_number(text.strip_suffix(unit)?)?;
            in_base_unit(value, scale)
        })
    }

    /// The value of a typed quantity, which is in the base unit unless it names another.
    pub fn parse(self, text: &str) -> Result<f64, String> {
        unambiguous_number(text).or_else(|| self.with_unit(text)).ok_or_else(|| {
            format!("\"{text}\" is not {}, with a point for decimals", self.description())
        })
    }

    /// What an error says that a quantity should have been.
    fn description(self) -> &'static str {
        match self {
            Self::Plain => "a plain number",
            Self::Length => "a length in mm, um, mil, in, cm, m or nm",
            Self::Frequency => "a frequency in GHz, MHz, THz, kHz or Hz",
            Self::Angle => "an angle in deg, rad or mrad",
            Self::Level => "a level in dB or dBi",
        }
    }
}

/// A finite `value` in a unit of size `scale`, converted to the base unit unless that overflows.
pub fn in_base_unit(value: f64, scale: f64) -> Option<f64> {
    if scale == 1.0 {
        return Some(value);
    }

    // Rounding to 15 digits makes 20 mil the very number that 0.508 is, so the unit that a length
    // is typed in changes neither a design nor the key of a cache.
    finite(&format!("{:.14e}", value * scale))
}

/// A finite number, with a decimal point or comma, and any of Fortran's exponents.
pub fn number(field: &str) -> Option<f64> {
    if let Some(value) = finite(field) {
        return Some(value);
    }

    // Spreadsheets mark a number that is kept as text with ' or ="".
    let bare = field.trim().trim_start_matches(['=', '\'']).trim_matches('"').trim();
    let standard: String = bare.chars().map(standard_character).collect();
    finite(&with_exponent_letter(&standard))
}

/// The same, unless its comma could as well be a thousands separator, as in 1,500.
fn unambiguous_number(text: &str) -> Option<f64> {
    if let Some((whole, fraction)) = text.trim().trim_start_matches(['+', '-']).split_once(',')
        && (1..=3).contains(&whole.len())
        && !whole.starts_with('0')
        && fraction.len() == 3
    {
        return None;
    }
    number(text)
}

/// A finite number in Rust's own syntax.
fn finite(text: &str) -> Option<f64> {
    text.parse().ok().filter(|value: &f64| value.is_finite())
}

/// Replaces a decimal comma, Fortran's D for an exponent, and the typographer's minus sign.
fn standard_character(character: char) -> char {
    match character {
        ',' => '.',
        'd' | 'D' => 'e',
        '\u{2212}' => '-',
        other => other,
    }
}

/// Restores the E that Fortran drops before an exponent of three digits, as in 0.123-100.
fn with_exponent_letter(text: &str) -> Cow<'_, str> {
    match text.as_bytes() {
        [.., b'0'..=b'9', b'+' | b'-', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9']
            if text.contains('.') =>
        {
            let (mantissa, exponent) = text.split_at(text.len() - "-100".len());
            format!("{mantissa}e{exponent}").into()
        }
        _ => text.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::seeded;
    use proptest::prelude::*;

    #[test]
    fn typed_units_give_the_very_number_that_would_have_been_typed() {
        for (dimension, text, value) in [
            (Dimension::Length, "20 mil", 0.508),
            (Dimension::Length, "35um", 0.035),
            (Dimension::Length, "35\u{a0}µM", 0.035),
            (Dimension::Length, "0,014 m", 14.0),
            (Dimension::Length, "1.5", 1.5),
            (Dimension::Frequency, "300 MHz", 0.3),
            (Dimension::Frequency, "0.3 THz", 300.0),
            (Dimension::Frequency, "1.21D+10 Hz", 12.1),
            (Dimension::Angle, "−18.4°", -18.4),
            (Dimension::Plain, "0.125-100", 0.125e-100),
        ] {
            assert_eq!(dimension.parse(text), Ok(value), "{text}");
        }
    }

    #[test]
    fn a_wrong_unit_an_ambiguous_comma_and_an_infinity_are_refused() {
        for text in ["12 GHz", "1,500 mm", "1,500", "mm", "inf mm", "1e308 m", "2-100"] {
            assert!(Dimension::Length.parse(text).is_err(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn no_text_panics_or_is_infinite(
            text in "([0-9]{1,3}|[.,eDµ−+ '\"-]|m|mil|Hz|°|inf){0,8}",
        ) {
            for dimension in Dimension::MEASURED {
                prop_assert!(dimension.parse(&text).ok().is_none_or(f64::is_finite));
            }
        }
    }
}
