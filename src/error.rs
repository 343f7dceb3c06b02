//! Errors: what kind of thing went wrong, where, why, and what to do about it.
//!
//! Readers and checks return an [`InputError`], and writers an [`OutputError`]. Both become the one
//! public [`Error`] where they leave a job.

use miette::{LabeledSpan, NamedSource};
use std::fmt::{self, Display, Formatter};
use std::ops::Range;
use std::path::PathBuf;

/// A cause is cut to so many characters, so that a huge value in a file cannot fill the terminal.
const LONGEST_CAUSE: usize = 1000;

/// What kind of thing went wrong, for a program to match on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file is missing, or may not be read.
    Unreadable,
    /// A specification, a file that it names, a layout or a checkpoint is at fault.
    InvalidInput,
    /// An option or an argument is out of range, or does not suit this antenna.
    InvalidArgument,
    /// A zone asks for more gain than physics allows.
    ImpossibleMask,
    /// The cell is beyond what its solver can answer for, such as a surface that is too deep.
    Unsolvable,
    /// A solve gave no finite answer, or its iteration did not converge.
    SolverBreakdown,
    /// A result could not be written.
    Output,
    /// The worker threads could not be started, or the machine has too little memory.
    Resources,
    /// The job was stopped through its [`CancelToken`](crate::CancelToken).
    Cancelled,
}

/// Why a call failed. It displays as `place: cause (remedy)`, but for the refusals of a
/// [`Cell`](crate::Cell)'s solvers, which display as their cause alone.
///
/// ```
/// use reflectarray::{ErrorKind, Specification};
///
/// let error = Specification::from_toml("nme = \"pencil\"").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::InvalidInput);
/// assert_eq!(error.place(), "<specification>:1:1");
/// assert_eq!(error.remedy(), "did you mean `name`?");
/// ```
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    place: String,
    cause: String,
    remedy: String,
    excerpt: Option<Excerpt>,
    displays_cause_alone: bool,
}

/// A few lines of the file at fault, for the command line to show.
#[derive(Clone, Debug)]
struct Excerpt {
    source: NamedSource<String>,
    underlined: Range<usize>,
}

impl Error {
    pub(crate) fn new(
        kind: ErrorKind,
        place: impl ToString,
        cause: impl ToString,
        remedy: impl ToString,
    ) -> Self {
        Self(Box::new(Details {
            kind,
            place: place.to_string(),
            cause: printable(&cause.to_string()),
            remedy: remedy.to_string(),
            excerpt: None,
            displays_cause_alone: false,
        }))
    }

    /// An error in the option or argument called `name`.
    pub(crate) fn argument(name: &str, cause: impl ToString, remedy: impl ToString) -> Self {
        Self::new(ErrorKind::InvalidArgument, name, cause, remedy)
    }

    /// The same error, displayed as its cause alone. Programs may rely on that text.
    pub(crate) fn brief(mut self) -> Self {
        self.0.displays_cause_alone = true;
        self
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Where: `file:line:column`, a file, a cell, an argument, or an option by the name of its
    /// command-line flag.
    pub fn place(&self) -> &str {
        &self.0.place
    }

    /// What is wrong there.
    pub fn cause(&self) -> &str {
        &self.0.cause
    }

    /// What to do about it.
    pub fn remedy(&self) -> &str {
        &self.0.remedy
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Details { place, cause, remedy, displays_cause_alone, .. } = &*self.0;
        if *displays_cause_alone {
            f.write_str(cause)
        } else {
            write!(f, "{place}: {cause} ({remedy})")
        }
    }
}

impl std::error::Error for Error {}

/// Keeps the control characters of a user's file from reaching the terminal.
fn printable(text: &str) -> String {
    text.chars().take(LONGEST_CAUSE).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// Bad input. It displays without its remedy, so that it can be quoted as the cause of another error.
#[derive(Debug, thiserror::Error)]
#[error("{}: {}", .0.place(), .0.cause())]
pub struct InputError(Error);

impl InputError {
    /// An error of the kind [`ErrorKind::InvalidInput`].
    pub fn new(place: impl ToString, cause: impl ToString, remedy: impl ToString) -> Self {
        Self(Error::new(ErrorKind::InvalidInput, place, cause, remedy))
    }

    /// The same error, of a more particular kind.
    pub fn of_kind(mut self, kind: ErrorKind) -> Self {
        self.0.0.kind = kind;
        self
    }

    /// The same, with a piece of the file called `name` to show, and the `span` of that to underline.
    pub fn with_excerpt(mut self, name: &str, text: String, span: Range<usize>) -> Self {
        self.0.0.excerpt = Some(Excerpt { source: NamedSource::new(name, text), underlined: span });
        self
    }

    /// What kind of fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind()
    }

    /// What to do about it.
    pub fn remedy(&self) -> &str {
        self.0.remedy()
    }

    fn excerpt(&self) -> Option<&Excerpt> {
        self.0.0.excerpt.as_ref()
    }

    /// Any error in the form that the command line shows, with its excerpt and its remedy apart.
    pub fn for_display(error: Error) -> Self {
        Self(error)
    }
}

impl miette::Diagnostic for InputError {
    fn help<'a>(&'a self) -> Option<Box<dyn Display + 'a>> {
        Some(Box::new(self.remedy()))
    }

    fn source_code(&self) -> Option<&dyn miette::SourceCode> {
        Some(&self.excerpt()?.source)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let label = LabeledSpan::underline(self.excerpt()?.underlined.clone());
        Some(Box::new(std::iter::once(label)))
    }
}

impl From<InputError> for Error {
    fn from(error: InputError) -> Self {
        error.0
    }
}

/// A result that could not be written.
#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {cause}", path.display())]
pub struct OutputError {
    /// The file or folder.
    pub path: PathBuf,
    /// What went wrong.
    pub cause: Box<dyn std::error::Error + Send + Sync>,
}

impl From<OutputError> for Error {
    fn from(error: OutputError) -> Self {
        Self::new(
            ErrorKind::Output,
            error.path.display(),
            format!("cannot write this: {}", error.cause),
            "make room there, or choose another folder with --out",
        )
    }
}
