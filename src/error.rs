//! Errors.

use miette::{LabeledSpan, NamedSource};
use std::error::Error;
use std::ops::Range;
use std::path::PathBuf;

/// Bad input: where, why, and what to do.
#[derive(Debug, thiserror::Error)]
#[error("{}: {}", .0.place, .0.cause)]
pub struct InputError(Box<Details>);

#[derive(Debug)]
struct Details {
    place: String,
    cause: String,
    remedy: String,
    excerpt: Option<(NamedSource<String>, Range<usize>)>,
}

impl InputError {
    /// An error in a whole file, or in an option.
    pub fn new(place: impl ToString, cause: impl ToString, remedy: impl ToString) -> Self {
        Self(Box::new(Details {
            place: place.to_string(),
            cause: printable(&cause.to_string()),
            remedy: remedy.to_string(),
            excerpt: None,
        }))
    }

    /// The same, with a piece of the file called `name` to show, and the `span` of that to underline.
    pub fn with_excerpt(mut self, name: &str, text: String, span: Range<usize>) -> Self {
        self.0.excerpt = Some((NamedSource::new(name, text), span));
        self
    }

    /// What to do about it.
    pub fn remedy(&self) -> &str {
        &self.0.remedy
    }
}

impl miette::Diagnostic for InputError {
    fn help<'a>(&'a self) -> Option<Box<dyn std::fmt::Display + 'a>> {
        Some(Box::new(&self.0.remedy))
    }

    fn source_code(&self) -> Option<&dyn miette::SourceCode> {
        Some(&self.0.excerpt.as_ref()?.0)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(std::iter::once(LabeledSpan::underline(self.0.excerpt.as_ref()?.1.clone()))))
    }
}

/// Keeps control characters in a file from reaching the terminal, and a huge value from filling it.
fn printable(text: &str) -> String {
    text.chars().take(1000).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// A result that could not be written.
#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {cause}. Make room there, or choose another folder with --out", path.display())]
pub struct OutputError {
    /// The file or folder.
    pub path: PathBuf,
    /// What went wrong.
    pub cause: Box<dyn Error + Send + Sync>,
}
