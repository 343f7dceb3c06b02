//! The heading of a column: a name and a unit, however they are spelled.
//!
//! `a1_mm`, `A1 (mm)`, `a1 [mm]`, `a1 / mm` and `a1 in mm` are all the name `a1` with the unit
//! `mm`.

use super::Dimension;

/// One heading.
#[derive(Clone, Debug, Default)]
pub struct Heading {
    /// As it is typed, but in lower case and without quotes or a leading comment sign.
    pub text: String,
    /// Its words without the unit, joined by `_`.
    pub stem: String,
    /// The unit, if it names one.
    pub unit: Option<String>,
}

impl Heading {
    /// Splits a heading into its name and its unit.
    pub fn new(typed: &str) -> Self {
        let text = typed.trim().trim_start_matches('#').trim().trim_matches('"').to_lowercase();
        let mut words = words(&text);

        // A word that stands alone is a name even if it could be a unit, as `m` could.
        let mut unit = None;
        if let [_, .., last] = words[..]
            && Dimension::of_unit(last).is_some()
        {
            unit = words.pop().map(String::from);
            words.pop_if(|word| *word == "in");
        }

        let stem = standard_name(&words.join("_")).into();
        Self { text, stem, unit }
    }

    /// Whether it heads a column of remarks.
    pub fn is_of_notes(&self) -> bool {
        ["note", "comment", "remark"].contains(&self.stem.trim_end_matches('s'))
    }

    /// The dimension of its unit.
    pub fn dimension(&self) -> Dimension {
        self.unit.as_deref().and_then(Dimension::of_unit).unwrap_or(Dimension::Plain)
    }

    /// The size of its unit in the base unit of that dimension, or 1 if it has none.
    pub fn scale(&self) -> f64 {
        self.unit.as_deref().and_then(|unit| self.dimension().scale(unit)).unwrap_or(1.0)
    }
}

/// The name that readers ask for, in place of its usual synonyms.
fn standard_name(name: &str) -> &str {
    match name {
        "f" | "freq" => "frequency",
        "θ" => "theta",
        "φ" | "ϕ" => "phi",
        "longitude" | "long" | "lng" => "lon",
        "latitude" => "lat",
        other => other,
    }
}

/// Whether a character can be part of a name, a number or a unit.
pub fn is_word_character(character: char) -> bool {
    character.is_alphanumeric() || character == '°'
}

/// The runs of letters and digits in a text.
pub fn words(text: &str) -> Vec<&str> {
    text.split(|c| !is_word_character(c)).filter(|word| !word.is_empty()).collect()
}

/// The unit in a field that holds nothing else, such as `[mm]` or `in GHz` in a row of units.
pub fn lone_unit(field: &str) -> Option<String> {
    let field = field.to_lowercase();
    match words(&field)[..] {
        [unit] | ["in", unit] if Dimension::of_unit(unit).is_some() => Some(unit.into()),
        _ => None,
    }
}
