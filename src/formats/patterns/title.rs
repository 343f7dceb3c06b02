//! The frequency that the title of a pattern may give.

use crate::formats::{Dimension, number};
use crate::media::Frequency;

/// What stands between the two ends of a band.
const RANGE_WORDS: [&str; 7] = ["-", "to", "..", "...", "~", "thru", "through"];

/// A word of a title, or a number with the unit after it.
#[derive(Clone, Copy, PartialEq)]
enum Token {
    /// A frequency, and the number that it is written with.
    Gigahertz(f64, f64),
    Number(f64),
    Range,
    Other,
}

/// A title with blanks around each dash that is not part of a number or of a name.
fn with_dashes_apart(title: &str) -> String {
    let mut apart = String::new();
    for character in title.to_lowercase().chars() {
        let follows_value =
            apart.ends_with(|own: char| own.is_ascii_digit()) || apart.ends_with("hz");
        match character {
            '–' | '—' | '~' | '…' => apart += " - ",
            '-' if follows_value => apart += " - ",
            _ => apart.push(character),
        }
    }
    apart
}

fn tokens(title: &str) -> Vec<Token> {
    let title = with_dashes_apart(title);
    let words = title
        .split([' ', '\t', '\n', '=', ':', '(', ')', ';'])
        .map(|word| word.trim_end_matches(','));

    let mut tokens = Vec::new();
    let mut last = "";
    for word in words.filter(|word| !word.is_empty()) {
        if let Some(ghz) = Dimension::Frequency.with_unit(word) {
            let written = number(word.trim_end_matches(char::is_alphabetic));
            tokens.push(Token::Gigahertz(ghz, written.unwrap_or(ghz)));
        } else if let Some(ghz) = Dimension::Frequency.with_unit(&format!("{last} {word}")) {
            tokens.pop();
            tokens.push(Token::Gigahertz(ghz, number(last).unwrap_or(ghz)));
        } else if RANGE_WORDS.contains(&word) {
            tokens.push(Token::Range);
        } else {
            tokens.push(number(word).map_or(Token::Other, Token::Number));
        }
        last = word;
    }
    tokens
}

/// The first frequency that a title gives with its unit, as `12.1GHz` or `12.1 GHz`. The end of a band, as in
/// `10.7 - 12.75 GHz`, is none.
pub fn frequency_in(title: &str) -> Option<Frequency> {
    use Token::{Gigahertz, Number, Range};
    let tokens = tokens(title);
    let lone_ghz = |index: usize| match (&tokens[..index], &tokens[index..]) {
        ([.., Gigahertz(..), Range], _) | (_, [_, Range, Gigahertz(..), ..]) => None,
        ([.., Number(low), Range], [Gigahertz(_, high), ..]) if 0.0 < *low && low < high => None,
        (_, [Gigahertz(ghz, _), ..]) => Some(*ghz),
        _ => None,
    };
    (0..tokens.len()).find_map(lone_ghz).filter(|&ghz| ghz > 0.0).map(Frequency::from_ghz)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_band_is_no_frequency_however_it_is_written() {
        for (title, ghz) in [
            ("Horn WR-75 - 11.7 GHz - phi = 0", Some(11.7)),
            ("f=1.17e+10Hz", Some(11.7)),
            ("10.7–12.75GHz horn, at 11700 MHz", Some(11.7)),
            ("phi = 0 - 11.7 GHz", Some(11.7)),
            ("10-12 GHz", None),
            ("10.7 to 12.75 GHz", None),
            ("10.7GHz-12.75GHz", None),
            ("10.7 GHz - 12.75 GHz", None),
        ] {
            assert_eq!(frequency_in(title).map(Frequency::ghz), ghz, "{title}");
        }
    }
}
