//! A specification as the library's callers hold it.

use crate::error::{Error, ErrorKind};
use crate::formats::Text;
use crate::spec;
use serde::Serialize;
use std::path::Path;

/// What stands for the file's name in errors, when a specification comes from text or a value.
const NO_FILE: &str = "<specification>";

/// What to design: a cell, an aperture, feeds and beams, with the keys of `docs/specification.md`.
///
/// Making one checks its syntax, its keys and its name. Each job then checks the parts that it uses,
/// and reads the files that they name.
///
/// ```
/// use reflectarray::Specification;
/// use serde_json::json;
///
/// let from_file = Specification::open("designs/pencil.toml")?;
/// let from_text = Specification::from_toml(from_file.text())?;
/// let from_value = Specification::from_value(&json!({
///     "name": "one patch",
///     "cell": {
///         "period_mm": [15, 15],
///         "layers": [{ "thickness_mm": 1.5, "eps_r": 2.2 }],
///         "patches": [{ "on_layer": 1, "size_mm": [2, 14] }],
///     },
/// }))?;
/// assert_eq!(from_text.name(), "pencil");
/// assert_eq!(from_value.name(), "one patch");
/// # Ok::<(), reflectarray::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Specification {
    name: String,
    text: Text,
}

impl Specification {
    /// Reads a TOML file. The files that it names are found beside it.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::new(spec::read_text(path.as_ref())?)
    }

    /// Reads TOML text. The files that it names are found in the current folder, or in that given to
    /// [`Self::relative_to`].
    pub fn from_toml(text: &str) -> Result<Self, Error> {
        Self::new(Text::decode(Path::new(NO_FILE), text.as_bytes()))
    }

    /// Takes any serde value with the same keys, such as a `serde_json::Value` or a struct of your
    /// own. The line numbers in its errors are those of [`Self::text`].
    pub fn from_value(value: &(impl Serialize + ?Sized)) -> Result<Self, Error> {
        let text = toml::to_string(value).map_err(|error| {
            Error::new(
                ErrorKind::InvalidInput,
                NO_FILE,
                format!("this value cannot be written as TOML: {error}"),
                "give a map from keys to values, and leave a key out in place of a null",
            )
        })?;
        Self::from_toml(&text)
    }

    /// The same specification, with the files that it names found in `folder`.
    #[must_use]
    pub fn relative_to(mut self, folder: impl AsRef<Path>) -> Self {
        let name = self.text.path.file_name().unwrap_or_default();
        self.text.path = folder.as_ref().join(name);
        self
    }

    fn new(text: Text) -> Result<Self, Error> {
        let name = spec::Specification::parse(text.clone())?.name;
        Ok(Self { name, text })
    }

    /// The design's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The specification as TOML.
    pub fn text(&self) -> &str {
        &self.text.content
    }

    /// The name as one harmless component of a path.
    pub(crate) fn folder_name(&self) -> String {
        let harmless = |(place, c): (usize, char)| {
            let kept = c.is_alphanumeric() || "-_ +".contains(c) || (c == '.' && place > 0);
            if kept { c } else { '_' }
        };
        self.name.chars().enumerate().map(harmless).collect()
    }

    /// Parses it afresh, so that what one job notes of its files never reaches another.
    pub(super) fn parse(&self) -> Result<spec::Specification, Error> {
        Ok(spec::Specification::parse(self.text.clone())?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_leave_the_output_folder() {
        let text = spec::STARTER.replace("\"my-antenna\"", "'../a\\b/Ñ 1.5'");
        assert_eq!(Specification::from_toml(&text).unwrap().folder_name(), "_._a_b_Ñ 1.5");
    }
}
