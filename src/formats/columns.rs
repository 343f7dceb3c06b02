//! Named columns of numbers, from CSV as people and spreadsheets save it.

use super::{InputError, Text};
use std::path::Path;

const LIMIT_MB: u64 = 256;
/// The header may follow this many lines of title.
const TITLE_LINES: usize = 50;
const DELIMITERS: [u8; 4] = *b",;\t|";

/// The wanted columns of a file.
pub struct Columns {
    text: Text,
    /// The names of all its columns, in lower case.
    pub header: Vec<String>,
    /// Its rows, of which there is at least one.
    pub rows: Vec<Row>,
}

/// One row.
pub struct Row {
    /// A finite value for each wanted column.
    pub values: Vec<f64>,
    start: usize,
}

fn records(content: &str, delimiter: u8) -> csv::StringRecordsIntoIter<&[u8]> {
    csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(content.as_bytes())
        .into_records()
}

/// A header's name without case, quotes or a leading comment sign.
fn tidy(name: &str) -> String {
    name.trim().trim_start_matches('#').trim().trim_matches('"').to_lowercase()
}

fn number(field: &str) -> Option<f64> {
    let field = field.trim().trim_matches('"');
    let plain = |c| match c {
        ',' => '.',
        'd' | 'D' => 'e',
        '\u{2212}' => '-',
        c => c,
    };
    field
        .parse()
        .or_else(|_| field.chars().map(plain).collect::<String>().parse())
        .ok()
        .filter(|value: &f64| value.is_finite())
}

impl Columns {
    /// Reads the columns with the given lower-case `names`, in that order, and ignores all others.
    pub fn read(path: &Path, names: &[&str]) -> Result<Self, InputError> {
        Self::parse(Text::read(path, LIMIT_MB)?, names)
    }

    fn parse(text: Text, names: &[&str]) -> Result<Self, InputError> {
        let (start, delimiter, header) = find_header(&text, names);
        let line = start..text.content.len();
        let mut places = Vec::new();
        for name in names {
            let mut found = (0..header.len()).filter(|&i| header[i] == *name);
            let remedy = format!("the header needs each of these once: {}", names.join(", "));
            places.push(found.next().ok_or_else(|| {
                text.error(line.clone(), format!("there is no column `{name}`"), &remedy)
            })?);
            if found.next().is_some() {
                return Err(text.error(line, format!("there are two columns `{name}`"), remedy));
            }
        }
        let width = header.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        let mut rows = Vec::new();
        for record in records(&text.content[start..], delimiter).skip(1) {
            let record = record
                .map_err(|error| text.error(line.clone(), error, "save the table again as CSV"))?;
            let offset = start + record.position().map_or(0, |position| position.byte() as usize);
            let start = text.content.len() - text.content[offset..].trim_start_matches('\n').len();
            let fail =
                |cause: String, remedy: &str| text.error(start..text.content.len(), cause, remedy);
            // A quote that is never closed would swallow the rows after it without a word.
            if record.iter().any(|field| {
                field
                    .lines()
                    .skip(1)
                    .any(|line| line.matches(char::from(delimiter)).count() + 1 >= names.len())
            }) {
                return Err(fail(
                    "a quotation mark in this row is not closed".into(),
                    "close it or remove it",
                ));
            }
            let comment = record[0].trim_start().starts_with('#')
                && places.iter().any(|&place| record.get(place).and_then(number).is_none());
            if comment || record.iter().all(|field| field.trim().is_empty()) {
                continue;
            }
            if record.len() < width
                || record.iter().skip(header.len()).any(|field| !field.trim().is_empty())
            {
                let cause =
                    format!("this row has {} fields and the header has {width}", record.len());
                return Err(fail(
                    cause,
                    "give each column one value; with commas between fields, decimals need a point",
                ));
            }
            let value = |(&place, name): (&usize, &&str)| {
                let cause =
                    || format!("`{name}` is \"{}\", which is not a number", record[place].trim());
                number(&record[place]).ok_or_else(|| {
                    fail(
                        cause(),
                        "write a plain number such as 12.5, without a unit or thousands separator",
                    )
                })
            };
            rows.push(Row {
                values: places.iter().zip(names).map(value).collect::<Result<_, _>>()?,
                start,
            });
        }
        if rows.is_empty() {
            return Err(text.error(line, "there are no rows under the header", "add at least one"));
        }
        Ok(Self { text, header, rows })
    }

    /// An error that points at a row.
    pub fn error(&self, row: &Row, cause: impl ToString, remedy: impl ToString) -> InputError {
        self.text.error(row.start..self.text.content.len(), cause, remedy)
    }
}

/// The line and delimiter that show the most of `names`: its start, the delimiter, and its fields.
fn find_header(text: &Text, names: &[&str]) -> (usize, u8, Vec<String>) {
    let (mut best, mut most, mut start) = ((0, b',', Vec::new()), 0, 0);
    for line in text.content.split_inclusive('\n').take(TITLE_LINES + 1) {
        for delimiter in DELIMITERS {
            let fields: Vec<String> = records(line, delimiter)
                .flatten()
                .flat_map(|r| r.iter().map(tidy).collect::<Vec<_>>())
                .collect();
            let found =
                names.iter().filter(|&name| fields.iter().any(|field| field == name)).count();
            if found > most {
                (best, most) = ((start, delimiter, fields), found);
            }
        }
        start += line.len();
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn parse(bytes: &[u8]) -> Result<Vec<Vec<f64>>, String> {
        let columns = Columns::parse(Text::decode(Path::new("t.csv"), bytes), &["x_mm", "a1_mm"]);
        columns
            .map(|c| c.rows.into_iter().map(|row| row.values).collect())
            .map_err(|error| error.to_string())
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
            b"# x_mm,a1_mm\r\"-1,5\",\"2\"",
            &utf16,
        ] {
            assert_eq!(parse(file), Ok(vec![vec![-1.5, 2.0]]));
        }
    }

    #[test]
    fn doubtful_files_are_refused_at_their_line() {
        for (file, message) in [
            ("x_mm,a1_mm\n1,2\n\n-1,5,2,0\n", "t.csv:4:1: this row has 4 fields"),
            ("x_mm,a1_mm\n1,NaN\n", "t.csv:2:1: `a1_mm` is \"NaN\""),
            ("x_mm;a1_mm\n1.234,5;2\n", "t.csv:2:1: `x_mm` is"),
            ("title\nx_mm,a_mm\n1,2\n", "t.csv:2:1: there is no column `a1_mm`"),
            ("x_mm,a1_mm,x_mm\n1,2,3\n", "t.csv:1:1: there are two"),
            ("x_mm,a1_mm,note\n1,2,\"open\n3,4,shut\n", "t.csv:2:1: a quotation mark"),
        ] {
            assert!(
                parse(file.as_bytes()).unwrap_err().starts_with(message),
                "{:?}",
                parse(file.as_bytes())
            );
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(500))]
        #[test]
        fn no_text_panics_or_yields_a_short_or_infinite_row(body in "(x_mm|a1_mm|[,;\t\"#\n\r.eµ−-]|[0-9]{1,3}|inf){0,40}") {
            for row in parse(format!("x_mm,a1_mm\n{body}").as_bytes()).into_iter().chain(parse(body.as_bytes())).flatten() {
                prop_assert!(row.len() == 2 && row.iter().all(|value| value.is_finite()));
            }
        }
    }
}
