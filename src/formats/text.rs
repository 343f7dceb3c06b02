//! Users' text files: decoding them, and pointing at what is wrong in them.
//!
//! The encodings and their labels are those of the WHATWG Encoding Standard, through `encoding_rs`.

use crate::error::{ErrorKind, InputError};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

const BYTES_PER_MB: u64 = 1 << 20;

/// An error quotes the file only if the quotation has fewer bytes than this. A map saved on one
/// line would otherwise fill the terminal.
const MAX_EXCERPT_BYTES: usize = 1000;

/// An XML declaration is looked for within so many bytes of the start.
const XML_DECLARATION_BYTES: usize = 100;

/// A file's extension in lower case.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// A decoded file.
#[derive(Clone, Debug)]
pub struct Text {
    /// Where it came from.
    pub path: PathBuf,
    /// What it says, with every line ended by a plain line feed.
    pub content: String,
    /// Whether it is in a legacy code page. Which one cannot be known, so only its ASCII is
    /// certain.
    pub is_legacy_encoding: bool,
}

/// One line of a [`Text`].
#[derive(Clone, Copy)]
pub struct Line<'a> {
    /// The offset of its first byte.
    pub start: usize,
    /// What it says, with its line feed.
    pub text: &'a str,
}

impl Line<'_> {
    /// The bytes that it occupies in the file.
    pub fn span(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }
}

impl Text {
    /// Reads UTF-8, UTF-16 or a legacy code page, up to `limit_mb` megabytes.
    pub fn read(path: &Path, limit_mb: u64) -> Result<Self, InputError> {
        Self::read_unless_binary(path, limit_mb)?.ok_or_else(|| {
            let remedy = "save it as plain text in UTF-8; from a spreadsheet, as CSV";
            InputError::new(path.display(), "this is not a text file", remedy)
        })
    }

    /// The same, but `None` for a binary file, so that the caller can word the refusal.
    pub fn read_unless_binary(path: &Path, limit_mb: u64) -> Result<Option<Self>, InputError> {
        let text = Self::decode(path, &read_bytes(path, limit_mb)?);
        Ok(if text.content.contains('\0') { None } else { Some(text) })
    }

    /// The text of some bytes.
    pub fn decode(path: &Path, bytes: &[u8]) -> Self {
        let declared = xml_encoding(bytes);
        let (encoding, mark_length) =
            Encoding::for_bom(bytes).unwrap_or_else(|| (guess_encoding(bytes, declared), 0));
        let (content, malformed) = encoding.decode_without_bom_handling(&bytes[mark_length..]);

        // A file may have a second byte-order mark, and DOS programs end one with Ctrl-Z.
        let content = content
            .trim_start_matches('\u{feff}')
            .trim_end_matches('\u{1a}')
            .replace("\r\n", "\n")
            .replace('\r', "\n");

        let is_legacy_encoding = malformed || (encoding == WINDOWS_1252 && declared.is_none());
        Self { path: path.into(), content, is_legacy_encoding }
    }

    /// The lines from the byte at `offset` to the end.
    pub fn lines_from(&self, offset: usize) -> impl Iterator<Item = Line<'_>> {
        let mut next_start = offset;
        self.content[offset..].split_inclusive('\n').map(move |text| {
            let line = Line { start: next_start, text };
            next_start += text.len();
            line
        })
    }

    /// An error in the file as a whole.
    pub fn file_error(&self, cause: impl ToString, remedy: impl ToString) -> InputError {
        InputError::new(self.path.display(), cause, remedy)
    }

    /// An error at a range of bytes, which is underlined as far as the end of its first line.
    pub fn error(
        &self,
        span: Range<usize>,
        cause: impl ToString,
        remedy: impl ToString,
    ) -> InputError {
        // Other parsers report positions too, which may lie past the end or within a character.
        let start = self.content.floor_char_boundary(span.start);
        let line_start = self.start_of_line(start);
        let line_end = self.end_of_line(start);

        let lines_above = self.content[..line_start].matches('\n').count();
        let column = self.content[line_start..start].chars().count() + 1;
        let name = self.path.display().to_string();
        let error = InputError::new(format!("{name}:{}:{column}", lines_above + 1), cause, remedy);

        // The excerpt is the line and the one above it.
        let excerpt_start = self.start_of_line(line_start.saturating_sub(1));
        let excerpt = &self.content[excerpt_start..line_end];
        let is_unprintable = |c: char| c.is_control() && !"\t\n".contains(c);
        if excerpt.len() >= MAX_EXCERPT_BYTES || excerpt.contains(is_unprintable) {
            return error;
        }

        // Blank lines stand in for those before it, so that its lines keep their numbers.
        let padding = lines_above.saturating_sub(1);
        let end = self.content.ceil_char_boundary(span.end.clamp(start, line_end));
        let underlined = padding + start - excerpt_start..padding + end - excerpt_start;
        error.with_excerpt(&name, "\n".repeat(padding) + excerpt, underlined)
    }

    /// Where the line that holds the byte at `offset` starts.
    fn start_of_line(&self, offset: usize) -> usize {
        self.content[..offset].rfind('\n').map_or(0, |line_feed| line_feed + 1)
    }

    /// Where that line ends, before its line feed.
    fn end_of_line(&self, offset: usize) -> usize {
        self.content[offset..].find('\n').map_or(self.content.len(), |length| offset + length)
    }
}

/// The bytes of a file of up to `limit_mb` megabytes.
pub(super) fn read_bytes(path: &Path, limit_mb: u64) -> Result<Vec<u8>, InputError> {
    let limit = limit_mb * BYTES_PER_MB;
    let unreadable = |error: std::io::Error| {
        let cause = format!("cannot read this file: {error}");
        InputError::new(path.display(), cause, "check the path and the permissions")
            .of_kind(ErrorKind::Unreadable)
    };
    let too_large = || {
        let cause = format!("this file is over the limit of {limit_mb} MB");
        InputError::new(path.display(), cause, "check that it is the right file, or split it")
    };

    let file = File::open(path).map_err(unreadable)?;
    if file.metadata().is_ok_and(|metadata| metadata.len() > limit) {
        return Err(too_large());
    }

    // A pipe states no length, so reading is limited too.
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > limit {
        return Err(too_large());
    }
    Ok(bytes)
}

/// The legacy code page that an XML file names in its first line.
fn xml_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(XML_DECLARATION_BYTES)]);
    let after_keyword = start.strip_prefix("<?xml")?.split("encoding").nth(1)?;
    let label = after_keyword.split(['"', '\'']).nth(1)?;

    Encoding::for_label(label.as_bytes())
        .filter(|encoding| encoding.is_ascii_compatible() && *encoding != UTF_8)
}

/// The encoding of a file that has no byte-order mark.
fn guess_encoding(bytes: &[u8], declared: Option<&'static Encoding>) -> &'static Encoding {
    match bytes {
        // In UTF-16, every other byte of Latin text is zero.
        [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => declared.unwrap_or(WINDOWS_1252),
    }
}
