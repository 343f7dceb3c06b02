//! Finding the header of a table, in CSV as people, spreadsheets and other solvers save it.
//!
//! Fields and quotes follow RFC 4180. Beyond that standard, a table may have a title, another
//! delimiter, a rule under its header, and a row of units:
//!
//! ```text
//! Measured in run 3
//! Side;Phase;Loss
//! mm;deg;dB
//! ----------
//! 5,0;90;0,2
//! ```
//!
//! A reader that knows the names of its columns finds the header by them. One that does not finds
//! the first row of numbers, and looks above it. `columns` then reads the rows.

use super::Text;
use super::heading::{Heading, is_word_character, lone_unit};
use super::text::Line;
use super::units::{Dimension, number};
use crate::error::InputError;
use csv::{ReaderBuilder, StringRecord, StringRecordsIntoIter};

/// The largest table, in megabytes.
pub const LIMIT_MB: u64 = 256;

/// The header may follow this many lines of title.
const MAX_TITLE_LINES: usize = 50;

/// The delimiters that a header of known names is split at. The first wins a tie.
const HEADER_DELIMITERS: [u8; 4] = *b",;\t|";

/// Those that a row of numbers is split at, in order. A comma may be a decimal comma and a blank
/// may be padding, so they are tried last.
const ROW_DELIMITERS: [u8; 5] = *b";\t|, ";

/// A row with a longer field than this, in bytes, is prose and not a row of units.
const MAX_UNIT_LENGTH: usize = 12;

/// A table whose header is found, and whose rows are still text.
pub struct Sheet {
    /// Its headings. They are blank if it has no header.
    pub header: Vec<Heading>,
    /// The whole file.
    pub(super) text: Text,
    /// The offset of the header's first byte.
    header_start: usize,
    /// The offset of the first row's.
    pub(super) rows_start: usize,
    /// What separates its fields.
    pub(super) delimiter: u8,
}

impl Sheet {
    /// Takes for the header the line that shows the most of some `names`, with or without units.
    pub fn by_names(text: Text, names: &[&str]) -> Result<Self, InputError> {
        let wanted: Vec<Heading> = names.iter().map(|name| Heading::new(name)).collect();

        let mut best_score = 0;
        let mut best_span = 0..0;
        let mut best_delimiter = b',';
        let mut best_header = Vec::new();
        for line in text.lines_from(0).take(MAX_TITLE_LINES + 1) {
            for delimiter in HEADER_DELIMITERS {
                let header = headings(&split(line.text, delimiter));
                let score = wanted.iter().map(|name| match_score(&header, name)).sum();
                if score > best_score {
                    best_score = score;
                    best_span = line.span();
                    best_delimiter = delimiter;
                    best_header = header;
                }
            }
        }

        let sheet = Self {
            header: best_header,
            text,
            header_start: best_span.start,
            rows_start: best_span.end,
            delimiter: best_delimiter,
        };
        sheet.with_units_row()
    }

    /// Takes for the header whatever stands above the first row of numbers, if it is as wide.
    pub fn by_numbers(text: Text) -> Result<Self, InputError> {
        let first_row = text.lines_from(0).take(MAX_TITLE_LINES + 2).find_map(NumericRow::new);
        let Some(row) = first_row else {
            let remedy = "save the table as text, with a column for each quantity";
            return Err(text.error(0..0, "there is no table of numbers here", remedy));
        };

        let Some(line) = row.header_line(&text) else {
            return Ok(Self {
                header: vec![Heading::default(); row.width],
                text,
                header_start: row.start,
                rows_start: row.start,
                delimiter: row.delimiter,
            });
        };

        let sheet = Self {
            header: headings(&row.split_above(line.text)),
            header_start: line.start,
            rows_start: line.span().end,
            delimiter: row.delimiter,
            text,
        };
        sheet.with_units_row()
    }

    /// Moves past any rule and any row of units under the header, and gives the headings those
    /// units.
    fn with_units_row(mut self) -> Result<Self, InputError> {
        let next_line = self.text.lines_from(self.rows_start).find(|line| has_content(line.text));
        let Some(line) = next_line else { return Ok(self) };

        let fields = split(line.text, self.delimiter);
        if !is_units_row(&fields) {
            self.rows_start = line.start;
            return Ok(self);
        }
        self.rows_start = line.span().end;

        for (heading, field) in self.header.iter_mut().zip(&fields) {
            let Some(unit) = lone_unit(field) else { continue };

            // Two spellings of one unit agree, such as `um` and `micron`.
            let agrees = heading.dimension().scale(&unit) == Some(heading.scale());
            if heading.unit.is_some() && !agrees {
                let cause = format!("column `{}` is in {unit} by this row", heading.text);
                let remedy = "make the header and the row of units agree";
                return Err(self.text.error(line.span(), cause, remedy));
            }
            heading.unit = Some(unit);
        }
        Ok(self)
    }

    /// The index of the column with that name, or else with its stem and any unit of its dimension.
    pub fn find(&self, name: &str) -> Result<Option<usize>, InputError> {
        let wanted = Heading::new(name);
        let mut found = self.indices_where(|heading| heading.text == name);
        if found.is_empty() {
            found = self.indices_where(|heading| heading.stem == wanted.stem);
        }

        match found[..] {
            [] => Ok(None),
            [index] if wanted.unit.is_none() => Ok(Some(index)),
            [index] if self.header[index].dimension() == wanted.dimension() => Ok(Some(index)),
            [index] => Err(self.error(
                format!("column `{}` does not give a unit that fits it", self.header[index].text),
                format!("name it `{name}`, or put its own unit in brackets"),
            )),
            _ => Err(self.error(format!("there are two columns `{name}`"), "rename or remove one")),
        }
    }

    /// The indices of the columns whose headings pass a test.
    pub fn indices_where(&self, test: impl Fn(&Heading) -> bool) -> Vec<usize> {
        (0..self.header.len()).filter(|&index| test(&self.header[index])).collect()
    }

    /// The fields of each row that is neither empty nor a comment.
    pub fn rows(&self) -> impl Iterator<Item = Vec<String>> {
        let records = csv_records(&self.text.content[self.rows_start..], self.delimiter).flatten();
        let trimmed = |record: StringRecord| -> Vec<String> {
            record_fields(&record, self.delimiter).iter().map(|own| own.trim().to_owned()).collect()
        };
        records.map(trimmed).filter(|row| used_width(row) > 0 && !row[0].starts_with('#'))
    }

    /// The text of some columns in each of those. A row that lacks any of them is left out.
    pub fn fields(&self, indices: &[usize]) -> Vec<Vec<String>> {
        let own = |row: Vec<String>| indices.iter().map(|&index| row.get(index).cloned()).collect();
        self.rows().filter_map(own).collect()
    }

    /// An error that points at the header.
    pub fn error(&self, cause: impl ToString, remedy: impl ToString) -> InputError {
        self.error_at(self.header_start, cause, remedy)
    }

    /// An error that points at the line that starts at `offset`.
    pub(super) fn error_at(
        &self,
        offset: usize,
        cause: impl ToString,
        remedy: impl ToString,
    ) -> InputError {
        self.text.error(offset..self.text.content.len(), cause, remedy)
    }
}

/// A line that is mostly numbers.
struct NumericRow {
    /// The offset of its first byte.
    start: usize,
    delimiter: u8,
    /// How many fields it has, without empty ones at its end.
    width: usize,
    /// How many it has with those.
    full_width: usize,
}

impl NumericRow {
    /// The line as a row, if some delimiter splits it into one.
    fn new(line: Line) -> Option<Self> {
        ROW_DELIMITERS.into_iter().find_map(|delimiter| {
            let fields = split(line.text, delimiter);
            let width = used_width(&fields);
            let values = fields.iter().filter(|field| is_quantity(field)).count();

            // A title may hold a number or two, and a row a label, so two thirds must be numbers.
            let is_row = values >= 2 && 3 * values >= 2 * width;
            is_row.then_some(Self { start: line.start, delimiter, width, full_width: fields.len() })
        })
    }

    /// The nearest line above this row that has a name in it, if it is as wide.
    fn header_line<'a>(&self, text: &'a Text) -> Option<Line<'a>> {
        let above: Vec<Line> =
            text.lines_from(0).take_while(|line| line.start < self.start).collect();

        for line in above.into_iter().rev() {
            let fields = self.split_above(line.text);

            // A run that failed may leave a row of too few numbers to pass for one.
            let is_name = |field: &String| {
                has_content(field)
                    && lone_unit(field).is_none()
                    && !is_quantity(field)
                    && !is_missing(field)
            };
            if fields.iter().any(is_name) {
                // A last column of notes may be empty in this row, or left off.
                let notes =
                    fields.iter().rev().take_while(|own| Heading::new(own).is_of_notes()).count();
                let fits = (self.width..=self.full_width).contains(&fields.len())
                    || fields.len() - notes == self.width;
                return fits.then_some(line);
            }
        }
        None
    }

    /// The fields of a line that stands above this row.
    fn split_above(&self, line: &str) -> Vec<String> {
        // Between lined-up columns, a single blank is more likely part of a heading.
        if self.delimiter == b' ' {
            let lined_up: Vec<String> =
                line.split("  ").filter(|part| has_content(part)).map(String::from).collect();
            if lined_up.len() == self.width {
                return lined_up;
            }
        }

        let mut fields = split(line.trim_start_matches('#'), self.delimiter);
        fields.truncate(used_width(&fields));
        fields
    }
}

/// The records of some CSV, which need not all be as wide.
pub(super) fn csv_records(content: &str, delimiter: u8) -> StringRecordsIntoIter<&[u8]> {
    ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(content.as_bytes())
        .into_records()
}

/// A record's fields. Blanks that only line columns up make none.
pub(super) fn record_fields(record: &StringRecord, delimiter: u8) -> Vec<&str> {
    record.iter().filter(|field| delimiter != b' ' || !field.is_empty()).collect()
}

/// The fields of one line.
fn split(line: &str, delimiter: u8) -> Vec<String> {
    let record = csv_records(line, delimiter).flatten().next().unwrap_or_default();
    record_fields(&record, delimiter).into_iter().map(String::from).collect()
}

fn headings(fields: &[String]) -> Vec<Heading> {
    fields.iter().map(|field| Heading::new(field)).collect()
}

/// How well a header shows a name. Two names by their stems outweigh one that is exact.
fn match_score(header: &[Heading], name: &Heading) -> usize {
    let same_stem = header.iter().filter(|heading| heading.stem == name.stem);
    same_stem.map(|heading| if heading.text == name.text { 3 } else { 2 }).max().unwrap_or(0)
}

/// Whether a text has anything but blanks, separators and the strokes of a rule.
fn has_content(text: &str) -> bool {
    text.contains(is_word_character)
}

/// How many fields there are, without empty ones at the end.
fn used_width(fields: &[String]) -> usize {
    fields.iter().rposition(|field| has_content(field)).map_or(0, |last| last + 1)
}

/// Whether a field is what a solver leaves where it has no result.
pub(super) fn is_missing(field: &str) -> bool {
    let mark = field.trim().trim_matches('"').trim_start_matches(['+', '-']).to_lowercase();
    ["", "nan", "nan(ind)", "n/a", "#n/a", "na", "null", "failed", "1.#qnan", "1.#ind"]
        .contains(&&*mark)
}

/// Whether a field is a number, with or without a unit.
fn is_quantity(field: &str) -> bool {
    number(field).is_some()
        || Dimension::MEASURED.iter().any(|dimension| dimension.with_unit(field).is_some())
}

fn is_units_row(fields: &[String]) -> bool {
    let could_be_unit =
        |field: &str| number(field).is_none() && field.trim().len() <= MAX_UNIT_LENGTH;
    fields.iter().any(|field| lone_unit(field).is_some())
        && fields.iter().all(|field| could_be_unit(field))
}
