//! Tables that set the panel models' figures side by side, in print and on the review page.

use super::keyword;
use super::summary::{BudgetLine, ModelLines, Summary, ZoneLine};
use std::fmt;

/// The characters in a printed line. A table that is wider goes on in a second block.
const LINE_WIDTH: usize = 120;
/// A name that is longer than this is printed on a line of its own.
const LONGEST_NAME: usize = 28;
/// The heading of a printed row's frequency and polarization.
const CHANNEL_HEADING: &str = "      GHz  pol ";
/// The gap before a column, which is wider than that between its parts.
const GAP: &str = "   ";

/// One quantity, in every row of a table.
pub struct Column {
    /// Its name and unit.
    pub heading: String,
    /// Its values by each model.
    pub parts: Vec<Part>,
}

/// One model's values in a column.
pub struct Part {
    /// Whose they are.
    pub name: &'static str,
    /// One for each row.
    pub texts: Vec<String>,
}

impl Column {
    /// A column with a row for each zone and channel.
    pub fn of_zones(summary: &Summary, heading: &str, text: impl Fn(&ZoneLine) -> String) -> Self {
        Self::new(summary, heading, |lines| lines.zones.iter().map(&text).collect())
    }

    /// A column with a row for each channel.
    pub fn of_budgets(
        summary: &Summary,
        heading: &str,
        text: impl Fn(&BudgetLine) -> String,
    ) -> Self {
        Self::new(summary, heading, |lines| lines.budgets.iter().map(&text).collect())
    }

    fn new(summary: &Summary, heading: &str, texts: impl Fn(&ModelLines) -> Vec<String>) -> Self {
        let part = |lines: &ModelLines| Part { name: keyword(lines.model), texts: texts(lines) };
        Self { heading: heading.into(), parts: summary.models().map(part).collect() }
    }

    /// The column, unless all its values are blank or read as zero.
    pub fn if_any(self) -> Option<Self> {
        let mut digits = self.parts.iter().flat_map(|part| &part.texts).flat_map(|own| own.chars());
        digits.any(|digit| ('1'..='9').contains(&digit)).then_some(self)
    }

    /// Its two lines of headings and then its rows, all of one width, with the gap that comes before them.
    fn lines(&self) -> Vec<String> {
        let texts = self.parts.iter().flat_map(|part| &part.texts).map(String::as_str);
        let names = self.parts.iter().map(|part| part.name);
        let part_width = texts.chain(names).map(str::len).max().unwrap_or(0);
        let joined = |text: &dyn Fn(&Part) -> &str| {
            let texts = self.parts.iter().map(|part| format!("{:>part_width$}", text(part)));
            texts.collect::<Vec<_>>().join(" ")
        };

        let mut lines = vec![self.heading.clone(), joined(&|part| part.name)];
        lines.extend((0..self.parts[0].texts.len()).map(|row| joined(&|part| &part.texts[row])));

        let width = lines[0].len().max(lines[1].len());
        lines.iter().map(|line| format!("{GAP}{line:>width$}")).collect()
    }
}

/// Whose a printed row is.
pub struct RowLabel<'a> {
    /// The name of its zone or its beam.
    pub name: &'a str,
    /// Its frequency.
    pub frequency_ghz: f64,
    /// The name of its polarization.
    pub polarization: String,
}

/// A table to print. It ends with an empty line.
pub struct PrintedTable<'a> {
    /// What the rows' names are of.
    pub subject: &'a str,
    /// The width of the longest name, in this table and in any that it lines up with.
    pub name_width: usize,
    /// Its rows.
    pub rows: &'a [RowLabel<'a>],
    /// Its columns.
    pub columns: Vec<Column>,
}

impl PrintedTable<'_> {
    /// The start of each line, and its width.
    fn labels(&self) -> (Vec<String>, usize) {
        let width = self.name_width.clamp(self.subject.len(), LONGEST_NAME);
        let whole_width = width + CHANNEL_HEADING.len();

        let heading = format!("{:width$}{CHANNEL_HEADING}", self.subject);
        let mut labels = vec![" ".repeat(whole_width), heading];
        for RowLabel { name, frequency_ghz, polarization } in self.rows {
            let name = if name.chars().count() > width {
                format!("{name}\n{:width$}", "")
            } else {
                format!("{name:width$}")
            };
            labels.push(format!("{name} {frequency_ghz:8.3}  {polarization:4}"));
        }
        (labels, whole_width)
    }
}

impl fmt::Display for PrintedTable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (labels, label_width) = self.labels();
        let mut columns = self.columns.iter().map(Column::lines).peekable();

        while let Some(first) = columns.next() {
            let mut width = label_width + first[0].len();
            let mut block = vec![first];
            while let Some(next) = columns.next_if(|next| width + next[0].len() <= LINE_WIDTH) {
                width += next[0].len();
                block.push(next);
            }

            for (line, label) in labels.iter().enumerate() {
                let figures: String = block.iter().map(|column| column[line].as_str()).collect();
                writeln!(f, "{label}{}", figures.trim_end())?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}
