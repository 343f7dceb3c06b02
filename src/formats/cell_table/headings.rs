//! What each column of a cell table holds, judged by its heading.

use crate::formats::Dimension;
use crate::formats::heading::{Heading, words};

/// The part of a complex number that a column holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Phase,
    Real,
    Imaginary,
    /// The magnitude as a ratio of fields.
    Magnitude,
    /// The magnitude in dB, which is negative for a cell with loss.
    Decibels,
    /// The same with the other sign.
    LossDecibels,
}

impl Part {
    /// The part that a heading names. `quantity` is its text without any list of variables.
    fn named_in(heading: &Heading, quantity: &str) -> Option<Self> {
        let words = words(quantity);
        let has = |names: &[&str]| words.iter().any(|word| names.contains(word));
        let in_decibels = has(&["db"]) || heading.dimension() == Dimension::Level;

        if has(&["phase", "ang", "cang", "arg"]) {
            Some(Self::Phase)
        } else if has(&["re", "real"]) {
            Some(Self::Real)
        } else if has(&["im", "imag", "imaginary"]) {
            Some(Self::Imaginary)
        } else if in_decibels && has(&["loss"]) {
            Some(Self::LossDecibels)
        } else if in_decibels {
            Some(Self::Decibels)
        } else if has(&["mag", "magnitude", "abs", "amplitude", "amp"]) || quantity.starts_with('|')
        {
            Some(Self::Magnitude)
        } else {
            None
        }
    }
}

/// The entry of S that a column belongs to.
#[derive(Clone, Copy, PartialEq)]
pub enum Term {
    Xx,
    Xy,
    Yx,
    Yy,
    /// Both Sxx and Syy, as when the heading names no entry.
    CoPolar,
}

impl Term {
    /// The entry that the text of a heading names.
    fn named_in(quantity: &str) -> Self {
        let words = words(quantity);
        let has = |names: &[&str]| words.iter().any(|word| names.contains(word));

        if has(&["xx", "sxx", "rxx", "x"]) {
            Self::Xx
        } else if has(&["xy", "sxy", "rxy"]) {
            Self::Xy
        } else if has(&["yx", "syx", "ryx"]) {
            Self::Yx
        } else if has(&["yy", "syy", "ryy", "y"]) {
            Self::Yy
        } else {
            Self::CoPolar
        }
    }
}

/// What a column of reflection holds.
#[derive(Clone, Copy, PartialEq)]
pub struct Quantity {
    /// Which part of a complex number it is.
    pub part: Part,
    /// Which entry of S that number is.
    pub term: Term,
    /// Its own frequency, in a table that has a column for each.
    pub frequency_ghz: Option<f64>,
}

impl Quantity {
    /// The quantity that a heading names, if it is a part of the reflection.
    pub fn named_in(heading: &Heading) -> Option<Self> {
        // HFSS follows a quantity with the other variables: dB(S11) [] - Freq='10GHz' W='1mm'.
        let (quantity, variables) = heading.text.split_once(" - ").unwrap_or((&heading.text, ""));

        Some(Self {
            part: Part::named_in(heading, quantity)?,
            term: Term::named_in(quantity),
            frequency_ghz: variables
                .split('\'')
                .find_map(|value| Dimension::Frequency.with_unit(value)),
        })
    }
}

/// Whether a heading names an S-parameter between two different ports or modes, such as `S21`,
/// `S2,1`, `SZmin(1),Zmax(1)` or `S(Port1:2,Port1:1)`.
pub fn joins_two_ports(heading: &Heading) -> bool {
    let ports = port_names(&heading.text).unwrap_or_default();

    // However the two ports are spelled, the first half of the digits belongs to one of them.
    let digits: Vec<char> = ports.chars().filter(char::is_ascii_digit).collect();
    let (first, second) = digits.split_at(digits.len() / 2);
    let numbers_differ = first.len() == second.len() && first != second;

    // CST names its two Floquet ports for the faces that they lie on.
    numbers_differ || (ports.contains("zmin") && ports.contains("zmax"))
}

/// Whether a heading names any S-parameter.
pub fn names_s_parameter(heading: &Heading) -> bool {
    port_names(&heading.text)
        .is_some_and(|ports| ports.matches(|c: char| c.is_ascii_digit()).count() > 1)
}

/// What follows the S of the first S-parameter in a lower-case text, up to its unit.
fn port_names(text: &str) -> Option<&str> {
    for (offset, _) in text.match_indices('s') {
        let rest = &text[offset + 1..];
        let starts_word = !text[..offset].ends_with(char::is_alphabetic);
        if starts_word && rest.starts_with(|c: char| c.is_ascii_digit() || "(z".contains(c)) {
            return rest.split([' ', '[', '/', '_']).next();
        }
    }
    None
}
