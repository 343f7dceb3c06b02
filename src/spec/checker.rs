//! Checks that many keys share, each with an error that points at the value.

use super::notes::Notes;
use super::refusals::frequency_refusal;
use super::values::{Count, Ghz, List, Number, Spanned};
use crate::cell::CellModel;
use crate::error::{ErrorKind, InputError};
use crate::formats::Text;
use crate::media::Frequency;
use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};

/// The longest name. A design's name becomes that of a folder, whose usual limit is 255 bytes.
const MAX_NAME_BYTES: usize = 200;
/// The most frequencies in one list.
const MAX_FREQUENCIES: usize = 200;

/// The range of an azimuth, a longitude or a rotation.
pub const ANY_ANGLE_DEG: RangeInclusive<f64> = -360.0..=360.0;
/// The ranges of a longitude and of a latitude.
pub const LONLAT_DEG: [RangeInclusive<f64>; 2] = [ANY_ANGLE_DEG, -90.0..=90.0];
/// The range of a frequency that labels a file's data, and at which no cell need be solved.
pub const ANY_FREQUENCY_GHZ: RangeInclusive<f64> = 1e-4..=1e6;

/// Checks values from one file. Wherever a method takes a `key`, that names the value in an error.
#[derive(Clone, Copy)]
pub struct Checker<'a> {
    /// The file that the values come from.
    pub text: &'a Text,
    /// Where warnings, and the other files that are read, are noted.
    pub notes: &'a Notes,
}

/// Errors and warnings.
impl Checker<'_> {
    /// An error at a value.
    pub fn error<T>(
        self,
        at: &Spanned<T>,
        cause: impl ToString,
        remedy: impl ToString,
    ) -> InputError {
        self.error_at(at.span(), cause, remedy)
    }

    /// An error at some bytes of the file.
    pub fn error_at(
        self,
        span: Range<usize>,
        cause: impl ToString,
        remedy: impl ToString,
    ) -> InputError {
        self.text.error(span, cause, remedy)
    }

    /// An error in the file as a whole.
    pub fn file_error(self, cause: impl ToString, remedy: impl ToString) -> InputError {
        InputError::new(self.text.path.display(), cause, remedy)
    }

    /// Warns of something in this file.
    pub fn warn(self, warning: String) {
        self.notes.warn(format!("{}: {warning}", self.text.path.display()));
    }
}

/// The files that this one names.
impl Checker<'_> {
    /// The path of a named file, which is relative to this one.
    pub fn path(self, file: &Spanned<String>) -> PathBuf {
        let folder = self.text.path.parent().unwrap_or(Path::new(""));
        let as_typed = folder.join(file.get_ref());
        if as_typed.exists() {
            return as_typed;
        }

        // A specification that was written on Windows separates its folders with backslashes.
        folder.join(file.get_ref().replace('\\', "/"))
    }

    /// Reads a named file with `reader`, and notes that it was read.
    pub fn read(
        self,
        file: &Spanned<String>,
        reader: fn(&Path) -> Result<Text, InputError>,
    ) -> Result<Text, InputError> {
        let text = reader(&self.path(file)).map_err(|error| self.unread(file, &error))?;
        self.notes.record_file(&text);
        Ok(text)
    }

    /// The same for all files that match a name with a `*` in it, in the order of their names. It gives `None`
    /// for a name without one.
    pub fn read_set(
        self,
        file: &Spanned<String>,
        reader: fn(&Path) -> Result<Text, InputError>,
    ) -> Result<Option<Vec<Text>>, InputError> {
        let pattern = self.path(file);
        let name = pattern.file_name().unwrap_or_default().to_string_lossy();
        let Some((start, end)) = name.split_once('*') else { return Ok(None) };

        let folder = pattern.parent().filter(|own| !own.as_os_str().is_empty());
        let matches = |path: &PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            name.strip_prefix(start).is_some_and(|rest| rest.ends_with(end))
        };
        let listing = folder.unwrap_or(Path::new(".")).read_dir().into_iter().flatten().flatten();
        let mut paths: Vec<PathBuf> = listing.map(|entry| entry.path()).filter(matches).collect();
        if paths.is_empty() {
            return Err(self.error(
                file,
                "no file has such a name",
                "give the path relative to this file, with one *",
            ));
        }

        paths.sort();
        let read = |path: &PathBuf| {
            let text = reader(path).map_err(|error| self.unread(file, &error))?;
            self.notes.record_file(&text);
            Ok(text)
        };
        paths.iter().map(read).collect::<Result<_, _>>().map(Some)
    }

    /// Moves the error from reading a file to the place that names the file, and keeps its kind.
    pub fn unread(self, file: &Spanned<String>, error: &InputError) -> InputError {
        let remedy = match error.kind() {
            ErrorKind::Unreadable => "give the path relative to the file that names it",
            _ => error.remedy(),
        };
        self.error(file, error, remedy).of_kind(error.kind())
    }
}

/// Single values.
impl Checker<'_> {
    /// A number within a range. NaN is in no range.
    pub fn within<U>(
        self,
        typed: &Number<U>,
        key: &str,
        range: RangeInclusive<f64>,
    ) -> Result<f64, InputError> {
        let value = typed.value();
        if range.contains(&value) {
            return Ok(value);
        }

        let (low, high) = range.into_inner();
        let fault = if value < 0.0 && low >= 0.0 {
            "and cannot be negative"
        } else {
            "which is out of range"
        };
        let remedy = format!("give a value from {low} to {high}");
        Err(self.error(typed, format!("{key} is {value}, {fault}"), remedy))
    }

    /// A number within a range, if it is given.
    pub fn optional<U>(
        self,
        typed: &Option<Number<U>>,
        key: &str,
        range: RangeInclusive<f64>,
    ) -> Result<Option<f64>, InputError> {
        typed.as_ref().map(|typed| self.within(typed, key, range)).transpose()
    }

    /// A whole number within a range, if it is given.
    pub fn whole(
        self,
        typed: &Option<Count>,
        key: &str,
        range: RangeInclusive<i32>,
    ) -> Result<Option<i32>, InputError> {
        let Some(typed) = typed else { return Ok(None) };

        match i32::try_from(typed.value()) {
            Ok(value) if range.contains(&value) => Ok(Some(value)),
            _ => Err(self.error(
                typed,
                format!("{key} is {}, which is out of range", typed.value()),
                format!("give a whole number from {} to {}", range.start(), range.end()),
            )),
        }
    }

    /// A user's name for something, which must be fit to print in messages, reports and plots.
    pub fn name(self, typed: &Spanned<String>) -> Result<String, InputError> {
        let name = typed.get_ref();

        // XML, and so SVG, forbids these two code points as well as the control characters.
        let is_unprintable = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
        if name.trim().is_empty() || name.len() > MAX_NAME_BYTES || name.contains(is_unprintable) {
            let cause = "this name is empty, too long or has a control character";
            let remedy = format!("give one line of printable text, up to {MAX_NAME_BYTES} bytes");
            return Err(self.error(typed, cause, remedy));
        }

        if self.text.is_legacy_encoding && !name.is_ascii() {
            let cause = "this name is in a legacy code page, and there is no telling which";
            return Err(self.error(typed, cause, "save the file as UTF-8"));
        }
        Ok(name.clone())
    }
}

/// Lists.
impl Checker<'_> {
    /// The items of a list whose length is within a range.
    pub fn counted<'v, T>(
        self,
        list: &'v List<T>,
        key: &str,
        lengths: RangeInclusive<usize>,
    ) -> Result<&'v [T], InputError> {
        let length = list.get_ref().len();
        if !lengths.contains(&length) {
            let remedy = format!("give {} to {}", lengths.start(), lengths.end());
            return Err(self.error(list, format!("{key} has {length} entries"), remedy));
        }
        Ok(list.get_ref())
    }

    /// The items of a list of exactly `N`.
    pub fn exactly<'v, T, const N: usize>(
        self,
        list: &'v List<T>,
        key: &str,
    ) -> Result<&'v [T; N], InputError> {
        let items = list.get_ref().as_slice();

        // Decimal commas are a likely cause: [14,0, 14,0] is four numbers.
        items.try_into().map_err(|_| {
            let remedy = format!("give {N}, with a point for decimals");
            self.error(list, format!("{key} has {} values", items.len()), remedy)
        })
    }

    /// A list of exactly `N` numbers, each within its own range.
    pub fn numbers<U, const N: usize>(
        self,
        list: &List<Number<U>>,
        key: &str,
        ranges: [RangeInclusive<f64>; N],
    ) -> Result<[f64; N], InputError> {
        let typed: &[_; N] = self.exactly(list, key)?;

        let mut values = [0.0; N];
        for (index, range) in ranges.into_iter().enumerate() {
            values[index] = self.within(&typed[index], key, range)?;
        }
        Ok(values)
    }

    /// A least and a greatest value, both within `limits`.
    pub fn bounds<U>(
        self,
        list: &List<Number<U>>,
        key: &str,
        limits: RangeInclusive<f64>,
    ) -> Result<[f64; 2], InputError> {
        let [least, greatest] = self.numbers(list, key, [limits.clone(), limits])?;
        if least > greatest {
            let remedy = "give the least, then the greatest";
            return Err(self.error(list, format!("{key} runs backward"), remedy));
        }
        Ok([least, greatest])
    }

    /// Distinct frequencies at which `cell` can be solved, rising.
    pub fn frequencies(
        self,
        list: &List<Number<Ghz>>,
        cell: &dyn CellModel,
    ) -> Result<Vec<Frequency>, InputError> {
        let mut frequencies = Vec::new();
        for typed in self.counted(list, "frequencies_ghz", 1..=MAX_FREQUENCIES)? {
            if let Some(cause) = frequency_refusal(typed.value(), cell) {
                let remedy = "give the frequency in GHz and the period in mm";
                return Err(self.error(typed, cause, remedy));
            }
            frequencies.push(Frequency::from_ghz(typed.value()));
        }
        Ok(Frequency::rising(frequencies))
    }
}
