//! Files that are lines of numbers in a fixed order, as Fortran programs write them.
//!
//! Each of these lines is the same record of three numbers:
//!
//! ```text
//! 0.5 -12 2.5e-100
//! 0.5, -12, 2.5D-100,
//! 0,5;-12;2,5E-100
//!  0.5E+00-0.12E+02 0.25-099
//! ```
//!
//! The reader always knows how many numbers come next, and that count is what tells a decimal comma
//! from a comma between fields.

use super::Text;
use super::units::number;
use crate::error::InputError;
use std::ops::{Range, RangeInclusive};

/// The most lines of title that may stand above a record.
pub const MAX_TITLE_LINES: usize = 20;

/// A cursor that moves through such a file a line at a time.
#[derive(Clone)]
pub struct Records<'a> {
    text: &'a Text,
    /// The bytes of the line that was read last.
    last_line: Range<usize>,
    /// What starts a comment, in a format that has them.
    comment_sign: Option<&'static str>,
}

impl<'a> Records<'a> {
    /// A cursor at the start of a file.
    pub fn new(text: &'a Text, comment_sign: Option<&'static str>) -> Self {
        Self { text, last_line: 0..0, comment_sign }
    }

    /// The next line that is not empty, without its comment.
    pub fn next_line(&mut self) -> Option<&'a str> {
        for line in self.text.lines_from(self.last_line.end) {
            self.last_line = line.span();

            let comment = self.comment_sign.and_then(|sign| line.text.find(sign));
            let data = &line.text[..comment.unwrap_or(line.text.len())];

            // A spreadsheet saves an empty row as its separators.
            if data.contains(|c: char| !c.is_whitespace() && !",;".contains(c)) {
                return Some(data.trim());
            }
        }
        None
    }

    /// That line, without moving on.
    pub fn peek(&self) -> Option<&'a str> {
        self.clone().next_line()
    }

    /// Moves past a title: the first few lines, if they do not start like a number.
    pub fn skip_title(&mut self) {
        let starts_number = |c: char| c.is_ascii_digit() || "+-−.".contains(c);
        for _ in 0..MAX_TITLE_LINES {
            if self.peek().is_some_and(|line| !line.starts_with(starts_number)) {
                self.next_line();
            }
        }
    }

    /// The next line, which must be there. `what` describes it for the error.
    pub fn expect_line(&mut self, what: &str) -> Result<&'a str, InputError> {
        self.next_line().ok_or_else(|| {
            self.error(format!("the file ends before {what}"), "it is cut short: export it again")
        })
    }

    /// The next line, which must be the `N` numbers that `what` describes.
    pub fn expect_numbers<const N: usize>(&mut self, what: &str) -> Result<[f64; N], InputError> {
        let line = self.expect_line(what)?;
        numbers(line).ok_or_else(|| self.unexpected(what))
    }

    /// The next line, which must be the one number that `what` describes.
    pub fn expect_number(&mut self, what: &str) -> Result<f64, InputError> {
        let [value] = self.expect_numbers(what)?;
        Ok(value)
    }

    /// Refuses anything after the last record.
    pub fn expect_end(&mut self) -> Result<(), InputError> {
        match self.next_line() {
            Some(_) => Err(self.unexpected("the end of the file")),
            None => Ok(()),
        }
    }

    /// The error that the line last read is not `what`.
    pub fn unexpected(&self, what: &str) -> InputError {
        let remedy = "check this line and the counts above it, or export the file again";
        self.error(format!("this should be {what}"), remedy)
    }

    /// An error at the line last read.
    pub fn error(&self, cause: impl ToString, remedy: impl ToString) -> InputError {
        self.text.error(self.last_line.clone(), cause, remedy)
    }
}

/// The numbers of a line, if it has exactly `N`.
pub fn numbers<const N: usize>(line: &str) -> Option<[f64; N]> {
    let is_separator = |c: char| c.is_whitespace() || c == ';';

    // A comma within a field is first taken for a decimal comma, and then for a separator.
    split_numbers(line, is_separator)
        .or_else(|| split_numbers(line, |c| is_separator(c) || c == ','))
        .or_else(|| split_numbers(&separate_touching_numbers(line), is_separator))
}

/// The numbers between the separators of a line, if there are exactly `N`.
fn split_numbers<const N: usize>(
    line: &str,
    is_separator: impl Fn(char) -> bool,
) -> Option<[f64; N]> {
    let mut fields = line
        .split(is_separator)
        .map(|field| field.trim_matches(','))
        .filter(|field| !field.is_empty());

    let mut values = [0.0; N];
    for value in &mut values {
        *value = number(fields.next()?)?;
    }
    fields.next().is_none().then_some(values)
}

/// Puts a blank before each minus sign that fills a fixed-width field, and so touches the number
/// before it, as in `0.5E+00-0.12E+02`.
pub fn separate_touching_numbers(line: &str) -> String {
    let mut parts = line.split('-');
    let mut separated = parts.next().unwrap_or_default().to_owned();

    for part in parts {
        // The digits after the minus sign of an exponent have no decimal point.
        let is_mantissa = part.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with('.');
        separated += if is_mantissa { " -" } else { "-" };
        separated += part;
    }
    separated
}

/// A count that a file states, if it is a whole number within `range`.
pub fn count_within(value: f64, range: RangeInclusive<usize>) -> Option<usize> {
    // The cast saturates, so a negative or huge value fails one of the two tests.
    let count = value as usize;
    (count as f64 == value && range.contains(&count)).then_some(count)
}

/// A number as TICRA's programs write it: eleven digits, and an exponent of two with its sign.
pub fn scientific(value: f64) -> String {
    // A smaller number would need a third digit in its exponent.
    let value = if value.abs() < 1e-99 { 0.0 } else { value };

    let text = format!("{value:.10E}");
    let (mantissa, exponent) = text.split_once('E').unwrap_or((&text, "0"));
    let exponent: i32 = exponent.parse().unwrap_or_default();
    format!("{mantissa:>14}E{exponent:+03}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_reads_the_same_however_its_numbers_are_separated() {
        for line in [
            "0.5 -12 2.5e-100",
            "0.5,-12,2.5e-100",
            "0.5, -12, 2.5D-100,",
            "0,5;-12;2,5E-100",
            "0,5\t-12,0\t0,25-099",
            " 0.5E+00-0.12E+02 0.25-099",
        ] {
            assert_eq!(numbers(line), Some([0.5, -12.0, 2.5e-100]), "{line}");
        }
    }

    #[test]
    fn a_line_with_another_count_of_numbers_is_refused() {
        for line in ["1 2", "1 2 3 4", "1 2 nan", "1,5,2,5,3,5"] {
            assert_eq!(numbers::<3>(line), None, "{line}");
        }
    }

    #[test]
    fn a_count_is_a_whole_number_within_its_range() {
        assert_eq!(count_within(7.0, 0..=10), Some(7));

        for value in [-1.0, 2.5, 11.0, 2_f64.powi(32), 2_f64.powi(64), 1e308] {
            assert_eq!(count_within(value, 0..=10), None, "{value}");
        }
    }

    #[test]
    fn numbers_are_written_as_ticra_writes_them() {
        assert_eq!(scientific(-0.00125), " -1.2500000000E-03");
    }
}
