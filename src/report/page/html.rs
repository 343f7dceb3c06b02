//! The few elements that the page is made of. Each escapes the text that it is given.

use quick_xml::escape::escape;

/// A row of a table.
pub struct Row {
    /// The text of each cell.
    pub texts: Vec<String>,
    /// Whether it is marked as missing a limit.
    pub failed: bool,
}

/// A table whose first `word_columns` are set as words, and the rest as numbers.
pub fn table(header: &[&str], word_columns: usize, rows: impl Iterator<Item = Row>) -> String {
    let head = cells("th", header, word_columns);

    let mut body = String::new();
    for row in rows {
        let class = if row.failed { " class=\"failed\"" } else { "" };
        body += &format!("<tr{class}>{}</tr>\n", cells("td", &row.texts, word_columns));
    }

    format!(
        "<div class=\"scroll\"><table><thead><tr>{head}</tr></thead><tbody>\n\
         {body}</tbody></table></div>"
    )
}

fn cells(tag: &str, texts: &[impl AsRef<str>], word_columns: usize) -> String {
    let mut html = String::new();
    for (column, text) in texts.iter().enumerate() {
        let class = if column < word_columns { " class=\"word\"" } else { "" };
        html += &format!("<{tag}{class}>{}</{tag}>", escape(text.as_ref()));
    }
    html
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
