//! Parses TOML, and puts the parser's errors into words for the person who typed the file.

use super::values::Count;
use crate::error::InputError;
use crate::formats::Text;
use serde::Deserialize;
use serde::de::DeserializeOwned;

/// The version of the specification's format that this program reads.
const FORMAT_VERSION: i64 = 1;
/// A known word is suggested for an unknown one if their Jaro-Winkler similarity, which runs from
/// 0 to 1, is above this. A lower value would suggest unrelated keys.
const SUGGESTION_SIMILARITY: f64 = 0.8;

/// The remedy for a key that is needed and not given.
pub const ADD_MISSING_KEY: &str = "add it to this table; `reflectarray init` writes an example";

/// A file of which only the version is read.
#[derive(Deserialize)]
struct Versioned {
    format_version: Option<Count>,
}

/// Parses a specification or a feed description.
pub fn parse<T: DeserializeOwned>(text: &Text) -> Result<T, InputError> {
    // The version comes first, or a later format would be refused for one of its new keys.
    let Versioned { format_version } = deserialize(text)?;
    if let Some(version) = format_version
        && version.value() != FORMAT_VERSION
    {
        let cause = format!(
            "this is format version {}, and this program reads version {FORMAT_VERSION}",
            version.value()
        );
        return Err(text.error(version.span(), cause, "use a later release of reflectarray"));
    }

    deserialize(text)
}

fn deserialize<T: DeserializeOwned>(text: &Text) -> Result<T, InputError> {
    toml::from_str(&text.content).map_err(|error| {
        let cause = error.message().replace(" field ", " key ").replace(" variant ", " value ");
        let remedy = remedy_for(&cause, text);
        text.error(error.span().unwrap_or_default(), cause, remedy)
    })
}

/// What to do about one of the parser's messages.
fn remedy_for(message: &str, text: &Text) -> String {
    if message.starts_with("unknown") {
        if let Some(known) = nearest_known_word(message) {
            return format!("did you mean `{known}`?");
        }
    } else if text.is_legacy_encoding {
        return "this file is in a legacy code page: save it as UTF-8, then check this line".into();
    } else if message.starts_with("missing") {
        return ADD_MISSING_KEY.into();
    }
    "correct this line; `reflectarray init` writes a commented example".into()
}

/// The word that was probably meant, from serde's "unknown key `c`, expected one of `a`, `b`".
fn nearest_known_word(message: &str) -> Option<&str> {
    let mut quoted = message.split('`').skip(1).step_by(2);
    let unknown = quoted.next()?.to_lowercase();

    let similarity = |known: &str| strsim::jaro_winkler(&unknown, known);
    let nearest = quoted.max_by(|a, b| similarity(a).total_cmp(&similarity(b)))?;
    (similarity(nearest) > SUGGESTION_SIMILARITY).then_some(nearest)
}
