//! Users' text files: decoding them, and pointing at what is wrong in them.

use crate::error::InputError;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// An excerpt is shown only if it is shorter than this.
const LONGEST_EXCERPT: usize = 1000;

/// A file's extension in lower case.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The code page that an XML file names in its first line.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(100)]);
    let label = start.strip_prefix("<?xml")?.split("encoding").nth(1)?.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes())
        .filter(|found| found.is_ascii_compatible() && *found != UTF_8)
}

/// A decoded file.
#[derive(Clone, Debug)]
pub struct Text {
    /// Where it came from.
    pub path: PathBuf,
    /// What it says, with every line ended by a plain line feed.
    pub content: String,
    /// Whether it is in a legacy code page. Which one cannot be known, so only its ASCII is certain.
    pub legacy: bool,
}

impl Text {
    /// Reads UTF-8, UTF-16 or a legacy code page, up to `limit_mb` megabytes.
    pub fn read(path: &Path, limit_mb: u64) -> Result<Self, InputError> {
        let remedy = "save it as plain text in UTF-8; from a spreadsheet, as CSV";
        Self::read_unless_binary(path, limit_mb, ("this is not a text file", remedy))
    }

    /// The same, with the cause and remedy to give for a binary file.
    pub fn read_unless_binary(
        path: &Path,
        limit_mb: u64,
        binary: (&str, &str),
    ) -> Result<Self, InputError> {
        let fail = |cause: String, remedy: &str| InputError::new(path.display(), cause, remedy);
        let (mut bytes, stated) = (Vec::new(), path.metadata().map_or(0, |about| about.len()));
        // A pipe states no length, so reading is limited too.
        let most = if stated > limit_mb << 20 { 0 } else { (limit_mb << 20) + 1 };
        std::fs::File::open(path)
            .and_then(|file| file.take(most).read_to_end(&mut bytes))
            .map_err(|error| {
                fail(
                    format!("cannot read this file: {error}"),
                    "check the path and the permissions",
                )
            })?;
        if stated.max(bytes.len() as u64) > limit_mb << 20 {
            return Err(fail(
                format!("this file is over the limit of {limit_mb} MB"),
                "check that it is the right file, or split it",
            ));
        }
        let text = Self::decode(path, &bytes);
        if text.content.contains('\0') {
            return Err(fail(binary.0.into(), binary.1));
        }
        Ok(text)
    }

    /// The text of some bytes.
    pub fn decode(path: &Path, bytes: &[u8]) -> Self {
        let declared = declared_encoding(bytes);
        let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
            [1..=255, 0, 1..=255, 0, ..] => (UTF_16LE, 0),
            [0, 1..=255, 0, 1..=255, ..] => (UTF_16BE, 0),
            _ if std::str::from_utf8(bytes).is_ok() => (UTF_8, 0),
            _ => (declared.unwrap_or(WINDOWS_1252), 0),
        });
        let (content, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
        // DOS programs end a file with Ctrl-Z.
        let content = content
            .trim_start_matches('\u{feff}')
            .trim_end_matches('\u{1a}')
            .replace("\r\n", "\n")
            .replace('\r', "\n");
        Self {
            path: path.into(),
            content,
            legacy: damaged || (encoding == WINDOWS_1252 && declared.is_none()),
        }
    }

    /// An error at a range of bytes.
    pub fn error(
        &self,
        span: Range<usize>,
        cause: impl ToString,
        remedy: impl ToString,
    ) -> InputError {
        let start = (0..=span.start.min(self.content.len()))
            .rev()
            .find(|&i| self.content.is_char_boundary(i))
            .unwrap_or(0);
        let line_start = self.content[..start].rfind('\n').map_or(0, |i| i + 1);
        let line_end = self.content[start..].find('\n').map_or(self.content.len(), |i| start + i);
        let above = self.content[..line_start].matches('\n').count();
        let column = self.content[line_start..start].chars().count() + 1;
        let mut error = InputError::new(
            format!("{}:{}:{column}", self.path.display(), above + 1),
            cause,
            remedy,
        );
        let shown_from =
            self.content[..line_start.saturating_sub(1)].rfind('\n').map_or(0, |i| i + 1);
        let shown = &self.content[shown_from..line_end];
        if shown.len() < LONGEST_EXCERPT
            && !shown.contains(|c: char| c.is_control() && !"\t\n".contains(c))
        {
            // The line and the one above it. Blank ones stand in for the rest, to keep the numbers.
            let blank = above.saturating_sub(1);
            let text = "\n".repeat(blank) + shown;
            let end = (span.end.clamp(start, line_end)..=line_end)
                .find(|&i| self.content.is_char_boundary(i))
                .unwrap_or(line_end);
            let underlined = blank + start - shown_from..blank + end - shown_from;
            error = error.with_excerpt(&self.path.display().to_string(), text, underlined);
        }
        error
    }
}
