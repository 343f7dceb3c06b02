//! The few elements that the page is made of. Each escapes the text that it is given.

use crate::report::columns::{Column, Part};
use quick_xml::escape::escape;

/// Whose a row of a table is.
pub struct Row {
    /// The words that it starts with.
    pub labels: Vec<String>,
    /// Whether it is marked as missing a limit.
    pub failed: bool,
}

/// A table whose rows start with labels under some `headings`, and go on with the figures of `columns`.
pub fn table(headings: &[&str], rows: impl Iterator<Item = Row>, columns: &[Column]) -> String {
    let mut upper: String = headings
        .iter()
        .map(|heading| cell("th", " class=\"word\" rowspan=\"2\"", heading))
        .collect();
    for Column { heading, parts } in columns {
        upper += &cell("th", &format!(" class=\"first\" colspan=\"{}\"", parts.len()), heading);
    }
    let lower = figures("th", columns, |part| part.name);

    let mut body = String::new();
    for (index, Row { labels, failed }) in rows.enumerate() {
        let class = if failed { " class=\"failed\"" } else { "" };
        let labels: String =
            labels.iter().map(|label| cell("td", " class=\"word\"", label)).collect();
        let figures = figures("td", columns, |part| &part.texts[index]);
        body += &format!("<tr{class}>{labels}{figures}</tr>\n");
    }

    format!(
        "<div class=\"scroll\"><table><thead><tr>{upper}</tr><tr>{lower}</tr></thead><tbody>\n\
         {body}</tbody></table></div>"
    )
}

/// A cell for each part of each column.
fn figures(tag: &str, columns: &[Column], text: impl Fn(&Part) -> &str) -> String {
    let parts = columns.iter().flat_map(|column| column.parts.iter().enumerate());
    let class = |index| if index == 0 { " class=\"first\"" } else { "" };
    parts.map(|(index, part)| cell(tag, class(index), text(part))).collect()
}

fn cell(tag: &str, attributes: &str, text: &str) -> String {
    format!("<{tag}{attributes}>{}</{tag}>", escape(text))
}

/// A list with bullets.
pub fn list(lines: &[String]) -> String {
    let items: String = lines.iter().map(|line| format!("<li>{}</li>", escape(line))).collect();
    format!("<ul>{items}</ul>")
}

/// Text that keeps its spaces and lines.
pub fn preformatted(text: &str) -> String {
    format!("<pre>{}</pre>", escape(text))
}
