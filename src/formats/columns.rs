//! Columns of numbers, from the rows of a CSV table whose header `sheet` has found.
//!
//! ```text
//! x_mm,a1 (mil),note
//! -7.5,200,first
//! # a comment
//! 7.5,5.1 mm,
//! ```
//!
//! The syntax is that of RFC 4180. Only the columns that are asked for must hold numbers, and each
//! is converted from the unit in its heading, or from a unit beside the value.

use super::Text;
use super::sheet::{LIMIT_MB, Sheet, csv_records, is_missing, record_fields};
use super::units::{Dimension, in_base_unit, number};
use crate::error::InputError;
use std::path::Path;

/// The columns of a file that were asked for.
pub struct Columns {
    /// The table that they are from.
    pub sheet: Sheet,
    /// Its rows, of which there is at least one.
    pub rows: Vec<Row>,
    /// The offsets of those that were left out for lack of a result.
    failed_rows: Vec<usize>,
}

/// One row.
pub struct Row {
    /// A finite value for each column that was asked for, in the base unit of its dimension.
    pub values: Vec<f64>,
    /// The offset of its first byte in the file.
    start: usize,
}

/// A column to read.
#[derive(Clone, Copy)]
pub struct ColumnRequest<'a> {
    /// Its name in lower case, such as `theta_deg`.
    pub name: &'a str,
    /// Its value in every row if the file lacks it. Without one, the file must have it.
    pub default: Option<f64>,
}

impl Columns {
    /// Reads the columns with the given lower-case `names`, in that order, and ignores all others.
    pub fn read(path: &Path, names: &[&str]) -> Result<Self, InputError> {
        Self::by_names(Text::read(path, LIMIT_MB)?, names)
    }

    /// The same, where a column that has a default may be missing.
    pub fn read_with_defaults(path: &Path, requests: &[ColumnRequest]) -> Result<Self, InputError> {
        let all_names: Vec<&str> = requests.iter().map(|request| request.name).collect();
        let sheet = Sheet::by_names(Text::read(path, LIMIT_MB)?, &all_names)?;

        let mut names = Vec::new();
        let mut defaults = Vec::new();
        for (position, request) in requests.iter().enumerate() {
            match (request.default, sheet.find(request.name)) {
                (Some(default), Ok(None)) => defaults.push((position, default)),
                _ => names.push(request.name),
            }
        }

        let mut columns = Self::by_names(sheet.text, &names)?;
        for row in &mut columns.rows {
            for &(position, default) in &defaults {
                row.values.insert(position, default);
            }
        }
        Ok(columns)
    }

    fn by_names(text: Text, names: &[&str]) -> Result<Self, InputError> {
        let sheet = Sheet::by_names(text, names)?;

        let mut indices = Vec::new();
        for name in names {
            let Some(index) = sheet.find(name)? else {
                let remedy = format!("the header needs each of these once: {}", names.join(", "));
                return Err(sheet.error(format!("there is no column `{name}`"), remedy));
            };
            indices.push(index);
        }
        Self::by_indices(sheet, &indices)
    }

    /// Reads the columns of a sheet with those `indices`, in that order, and ignores all others.
    pub fn by_indices(sheet: Sheet, indices: &[usize]) -> Result<Self, InputError> {
        Self::of_runs(sheet, indices, 0)
    }

    /// The same, where the first so many are the `results` of a solver's runs. A row that lacks one is left out.
    pub fn of_runs(sheet: Sheet, indices: &[usize], results: usize) -> Result<Self, InputError> {
        let reader = RowReader::new(&sheet, indices);
        let content = &sheet.text.content;

        let mut rows = Vec::new();
        let mut failed_rows = Vec::new();
        for record in csv_records(&content[sheet.rows_start..], sheet.delimiter) {
            let record =
                record.map_err(|error| sheet.error(error, "save the table again as CSV"))?;

            // The position of a record is that of any empty lines before it.
            let offset = sheet.rows_start + record.position().map_or(0, |at| at.byte() as usize);
            let start = content.len() - content[offset..].trim_start_matches('\n').len();

            let fields = record_fields(&record, sheet.delimiter);
            if reader.is_failed_run(&fields, results) {
                failed_rows.push(start);
            } else {
                rows.extend(reader.row(&fields, start)?);
            }
        }

        if rows.is_empty() {
            return Err(sheet.error("there are no rows under the header", "add at least one"));
        }
        Ok(Self { sheet, rows, failed_rows })
    }

    /// What must be said of the rows that were left out, if any were.
    pub fn failed_runs(&self) -> Option<String> {
        let line = self.sheet.text.content[..*self.failed_rows.first()?].matches('\n').count() + 1;
        let count = self.failed_rows.len();
        Some(format!(
            "{count} of its rows have an empty result and are left out, the first on line {line}"
        ))
    }

    /// The values of one column, by its position among those that were asked for.
    pub fn values(&self, position: usize) -> impl Iterator<Item = f64> {
        self.rows.iter().map(move |row| row.values[position])
    }

    /// An error that points at a row.
    pub fn error(&self, row: &Row, cause: impl ToString, remedy: impl ToString) -> InputError {
        self.sheet.error_at(row.start, cause, remedy)
    }
}

/// A column that is asked for, with its unit looked up once for all rows.
struct Column {
    index: usize,
    dimension: Dimension,
    scale: f64,
}

impl Column {
    /// Its value among the fields of a row. A unit beside the value overrides the heading's.
    fn value(&self, fields: &[&str]) -> Option<f64> {
        let field = fields.get(self.index)?;
        number(field)
            .and_then(|value| in_base_unit(value, self.scale))
            .or_else(|| self.dimension.with_unit(field))
    }
}

/// Makes rows of numbers from the records of one sheet.
struct RowReader<'a> {
    sheet: &'a Sheet,
    columns: Vec<Column>,
    /// The fields that a row needs: the header's, without blank ones or notes at its end.
    width: usize,
}

impl<'a> RowReader<'a> {
    fn new(sheet: &'a Sheet, indices: &[usize]) -> Self {
        let header = &sheet.header;
        let column = |&index: &usize| Column {
            index,
            dimension: header[index].dimension(),
            scale: header[index].scale(),
        };
        let width = match header
            .iter()
            .rposition(|heading| !heading.text.is_empty() && !heading.is_of_notes())
        {
            Some(last) => last + 1,
            None => header.len(),
        };
        Self { sheet, columns: indices.iter().map(column).collect(), width }
    }

    /// The row with these `fields`, which starts at that offset, unless it is empty or a comment.
    fn row(&self, fields: &[&str], start: usize) -> Result<Option<Row>, InputError> {
        let is_blank = |field: &&str| field.trim().is_empty();

        if self.has_swallowed_rows(fields) {
            let cause = "a quotation mark in this row is not closed";
            return Err(self.sheet.error_at(start, cause, "close it or remove it"));
        }
        if self.is_comment(fields) || fields.iter().all(is_blank) {
            return Ok(None);
        }

        // Decimal commas between commas make extra fields, and would shift every column.
        let width = self.width;
        if fields.len() < width || !fields.iter().skip(self.sheet.header.len()).all(is_blank) {
            let cause = format!("this row has {} fields and the header has {width}", fields.len());
            let remedy =
                "give each column one value; with commas between fields, decimals need a point";
            return Err(self.sheet.error_at(start, cause, remedy));
        }

        let mut values = Vec::with_capacity(self.columns.len());
        for column in &self.columns {
            let Some(value) = column.value(fields) else {
                let name = &self.sheet.header[column.index].text;
                let field = fields[column.index].trim();
                if field.is_empty() {
                    let remedy = "give it a value, or remove the row";
                    return Err(self.sheet.error_at(start, format!("`{name}` is empty"), remedy));
                }
                let cause =
                    format!("`{name}` is \"{field}\", which is not a number in its column's unit");
                let remedy = "write a plain number such as 12.5, without a thousands separator";
                return Err(self.sheet.error_at(start, cause, remedy));
            };
            values.push(value);
        }
        Ok(Some(Row { values, start }))
    }

    /// Whether a row lacks one of its first so many values, which are `results`, but has all the others.
    fn is_failed_run(&self, fields: &[&str], results: usize) -> bool {
        let (results, inputs) = self.columns.split_at(results);
        let is_lacking =
            |column: &Column| fields.get(column.index).is_some_and(|own| is_missing(own));
        results.iter().any(is_lacking) && inputs.iter().all(|column| column.value(fields).is_some())
    }

    /// Whether a quoted field runs on over lines that look like rows. A quote that is never closed
    /// would otherwise drop those rows in silence.
    fn has_swallowed_rows(&self, fields: &[&str]) -> bool {
        let delimiter = char::from(self.sheet.delimiter);
        let looks_like_row = |line: &str| line.split(delimiter).count() >= self.columns.len();
        fields.iter().any(|field| field.lines().skip(1).any(looks_like_row))
    }

    /// Whether a record that starts with `#` is a comment, and not a row that must be read.
    fn is_comment(&self, fields: &[&str]) -> bool {
        let Some(first) = fields.first().filter(|first| first.trim_start().starts_with('#')) else {
            return false;
        };
        let readable = self.columns.iter().filter(|column| column.value(fields).is_some()).count();

        // The `#` may start a label in a column that is ignored. It may also be a failed formula
        // beside good values, which must be reported and not skipped.
        let is_whole_row = readable == self.columns.len();
        let is_damaged_row = readable > 0 && is_failed_formula(first);
        !is_whole_row && !is_damaged_row
    }
}

/// Whether a field is a spreadsheet's mark for no value, in any language: `#N/A`, `#WERT!`, `####`.
fn is_failed_formula(field: &str) -> bool {
    let mark = field.trim().strip_prefix('#').unwrap_or_default();
    let is_one_upper_case_word = !mark.contains(|c: char| c.is_lowercase() || c.is_whitespace());
    is_one_upper_case_word && !mark.is_empty() && number(mark).is_none()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::seeded;
    use proptest::prelude::*;

    /// The values of `x_mm` and `a1_mm` in each row, or the message of the error.
    fn parse(bytes: &[u8]) -> Result<Vec<Vec<f64>>, String> {
        let text = Text::decode(Path::new("t.csv"), bytes);
        match Columns::by_names(text, &["x_mm", "a1_mm"]) {
            Ok(columns) => Ok(columns.rows.into_iter().map(|row| row.values).collect()),
            Err(error) => Err(error.to_string()),
        }
    }

    #[test]
    fn files_as_people_save_them_read_like_the_clean_one() {
        let utf16: Vec<u8> = "\u{feff}x_mm\ta1_mm\r\n-1.5\t2\r\n"
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();

        for file in [
            b"x_mm,a1_mm\n-1.5,2\n".as_slice(),
            b"\xef\xbb\xbfA1_MM, note, X_mm\r\n\r\n2, \xb5m, -1.5\r\n,,\r\n",
            b"My \"panel\n\nx_mm;a1_mm;\n-1,5;0,2D+01;\n# end\n",
            b"# x_mm,a1_mm\r#7,8\r\"-1,5\",\"2\"",
            b"X (cm),A1 in mm\n-0.15,2\n",
            b"x,a1\n[um],(mm)\n-1500,2\n",
            b"x_mm,a1_mm,x_mil\nmm,mm,\n-1.5 mm,0.2cm,0\n",
            &utf16,
        ] {
            assert_eq!(parse(file), Ok(vec![vec![-1.5, 2.0]]));
        }
    }

    #[test]
    fn ambiguous_files_are_refused_at_their_line() {
        for (file, message) in [
            ("x_mm,a1_mm\n1,2\n\n-1,5,2,0\n", "t.csv:4:1: this row has 4 fields"),
            ("x_mm,a1_mm\n1,NaN\n", "t.csv:2:1: `a1_mm` is \"NaN\""),
            ("x_mm,a1_mm\n#DIV/0!,2\n1,2\n", "t.csv:2:1: `x_mm` is \"#DIV/0!\""),
            ("x_mm;a1_mm\n1.234,5;2\n", "t.csv:2:1: `x_mm` is"),
            ("title\nx_mm,a_mm\n1,2\n", "t.csv:2:1: there is no column `a1_mm`"),
            ("x,a1_mm\n1,2\n", "t.csv:1:1: column `x` does not give"),
            ("x_mm,a1_mm\nmm,mil\n1,2\n", "t.csv:2:1: column `a1_mm` is in mil"),
            ("x_mm,a1_mm\n1,2 GHz\n", "t.csv:2:1: `a1_mm` is"),
            ("x_mm,a1_mm,x_mm\n1,2,3\n", "t.csv:1:1: there are two"),
            ("x_mm,a1_mm,note\n1,2,\"open\n3,4,shut\n", "t.csv:2:1: a quotation mark"),
        ] {
            let error = parse(file.as_bytes()).unwrap_err();
            assert!(error.starts_with(message), "{error}");
        }
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn no_text_panics_or_yields_a_short_or_infinite_row(
            body in "(x_mm|a1_mm|[,;\t\"#\n\r.eµ−-]|[0-9]{1,3}|inf){0,40}",
        ) {
            for file in [format!("x_mm,a1_mm\n{body}"), body] {
                for row in parse(file.as_bytes()).unwrap_or_default() {
                    prop_assert_eq!(row.len(), 2);
                    prop_assert!(row.iter().all(|value| value.is_finite()));
                }
            }
        }
    }
}
