//! What the readers' tests share: files in memory, and damage to them.

use super::Text;
use crate::error::InputError;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use std::path::Path;

/// What is put in place of a cut: separators, brackets, and numbers that are out of any range.
const INSERTIONS: &[&str] = &[
    "",
    "\n",
    "0",
    "-1",
    "1e308",
    "99999999999",
    "nan",
    ",",
    ";",
    "[",
    "]",
    "<a>",
    "\"",
    "µ",
    " 7 ",
    ".",
];

/// Headers are short and decide the most, so half of the damage falls within so many characters.
const HEADER_LENGTH: usize = 150;

/// A file with that name and content.
pub fn file(name: &str, content: &str) -> Text {
    Text::decode(Path::new(name), content.as_bytes())
}

/// Asserts that a file was refused with a message that contains `words`.
#[track_caller]
pub fn assert_refused<T>(result: Result<T, InputError>, words: &str) {
    let Err(error) = result else {
        panic!("accepted, though it should be refused with: {words}");
    };
    let message = error.to_string();
    assert!(message.contains(words), "`{words}` is not in: {message}");
}

/// Up to three cuts, insertions and replacements in a sound file.
pub fn damaged(file: String) -> impl Strategy<Value = String> {
    let edit = (any::<Index>(), any::<bool>(), 0..12_usize, select(INSERTIONS));

    prop::collection::vec(edit, 1..4).prop_map(move |edits| {
        let mut letters: Vec<char> = file.chars().collect();
        for (position, in_header, cut_length, insertion) in edits {
            let reach = if in_header { letters.len().min(HEADER_LENGTH) } else { letters.len() };
            let start = position.index(reach);
            let end = (start + cut_length).min(letters.len());
            letters.splice(start..end, insertion.chars());
        }
        letters.into_iter().collect()
    })
}
