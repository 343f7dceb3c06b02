//! Which columns of a cell table are sizes. None is taken for one unless its heading or the user says so.

use super::RENAME_COLUMNS;
use crate::error::InputError;
use crate::formats::Dimension;
use crate::formats::heading::{Heading, words};
use crate::formats::sheet::Sheet;
use std::collections::HashSet;

/// A heading that holds any of these names a length.
const LENGTH_WORDS: [&str; 12] = [
    "size",
    "length",
    "width",
    "side",
    "radius",
    "diameter",
    "patch",
    "gap",
    "depth",
    "height",
    "edge",
    "dimension",
];

/// One that has any of these as a word does not, whatever else it has.
const OTHER_WORDS: [&str; 19] = [
    "id", "run", "index", "no", "nr", "n", "number", "state", "bit", "code", "v", "voltage",
    "bias", "angle", "rotation", "eps", "er", "ratio", "scale",
];

/// The most letters in a symbol for a length, such as L, W or Lx.
const SYMBOL_LETTERS: usize = 2;

/// Whether a column's name is that of a patch's side, such as a1 or b2.
pub fn is_side(stem: &str) -> bool {
    stem.strip_prefix(['a', 'b']).is_some_and(|number| number.parse::<u8>().is_ok())
}

/// Whether a heading ends in a unit that is no length, known or not, as `Bias (V)` does.
fn has_other_unit(heading: &Heading) -> bool {
    let in_brackets = heading
        .text
        .trim_end()
        .strip_suffix([')', ']'])
        .and_then(|own| own.rsplit_once(['(', '[']));
    match heading.unit {
        Some(_) => heading.dimension() != Dimension::Length,
        None => in_brackets.is_some_and(|(_, unit)| unit.contains(char::is_alphabetic)),
    }
}

/// Whether a heading without a unit is a word or a symbol for a length.
fn reads_as_length(heading: &Heading) -> bool {
    let words = words(&heading.text);
    let is_symbol = words.first().is_some_and(|first| {
        let letters = first.trim_end_matches(|c: char| c.is_ascii_digit());
        (1..=SYMBOL_LETTERS).contains(&letters.chars().count())
    });
    let has_length_word = LENGTH_WORDS.iter().any(|word| heading.text.contains(word));

    (is_symbol || has_length_word)
        && !has_other_unit(heading)
        && !words.iter().any(|word| OTHER_WORDS.contains(word))
}

/// The indices of the sizes among the columns that are not `taken`: those that the user has `named`, or else
/// any sides, or else any in a unit of length, or else those whose names read as lengths. `wave` has the indices
/// of the frequency and the angles.
pub fn size_columns(
    sheet: &Sheet,
    taken: &[usize],
    wave: &[usize],
    named: &[String],
) -> Result<Vec<usize>, InputError> {
    let header = &sheet.header;
    let free_where = |test: &dyn Fn(&Heading) -> bool| {
        let mut indices = sheet.indices_where(test);
        indices.retain(|index| !taken.contains(index));
        indices
    };
    if !named.is_empty() {
        return named
            .iter()
            .map(|name| named_column(sheet, &free_where(&|_| true), name))
            .collect();
    }

    let stated = [
        free_where(&|own| is_side(&own.stem)),
        free_where(&|own| own.dimension() == Dimension::Length),
    ];
    if let Some(sizes) = stated.into_iter().find(|own| !own.is_empty()) {
        return Ok(sizes);
    }
    let sizes = telling_rows_apart(sheet, wave, &free_where(&reads_as_length));
    if !sizes.is_empty() {
        return Ok(sizes);
    }

    let others = free_where(&|own| !own.text.is_empty() && !own.is_of_notes());
    if others.iter().any(|&index| header[index].stem == "state") {
        let cause =
            "column `state` lists discrete states, and a table is interpolated between its rows";
        return Err(sheet.error(cause, "give a sweep of a size that can take any value"));
    }
    if others.is_empty() {
        return Err(sheet.error("there is no column of sizes", RENAME_COLUMNS));
    }
    let names: Vec<String> =
        others.iter().map(|&index| format!("`{}`", header[index].text)).collect();
    let cause = format!(
        "there is no column of sizes: none of {} is known to be a length",
        names.join(", ")
    );
    Err(sheet.error(cause, "put a unit of length in its heading, or name it in table_sizes"))
}

/// The one among some `free` columns that has a `name`.
fn named_column(sheet: &Sheet, free: &[usize], name: &str) -> Result<usize, InputError> {
    let wanted = Heading::new(name);
    let found = free.iter().copied().find(|&index| sheet.header[index].stem == wanted.stem);
    let Some(index) = found else {
        let cause = format!("there is no column `{name}`, which table_sizes names");
        return Err(sheet.error(cause, "give a heading as the table has it"));
    };

    let heading = &sheet.header[index];
    if has_other_unit(heading) {
        let cause = format!("column `{}` is not in a unit of length", heading.text);
        return Err(sheet.error(cause, "name a column of lengths in table_sizes"));
    }
    Ok(index)
}

/// Those of some `candidates` that tell rows apart which the `wave` and the earlier ones do not. So a constant
/// is no size, and neither is a result that happens to have a short name.
fn telling_rows_apart(sheet: &Sheet, wave: &[usize], candidates: &[usize]) -> Vec<usize> {
    let distinct_rows =
        |indices: &[usize]| sheet.fields(indices).into_iter().collect::<HashSet<_>>().len();

    let mut indices = wave.to_vec();
    let mut told_apart = distinct_rows(&indices);
    for &candidate in candidates.iter().take(super::MAX_SIZES + 1) {
        indices.push(candidate);
        match distinct_rows(&indices) {
            more if more > told_apart => told_apart = more,
            _ => drop(indices.pop()),
        }
    }

    // A table of one size has it all the same, and is refused for that later.
    let sizes = indices.split_off(wave.len());
    if sizes.is_empty() { candidates.iter().copied().take(1).collect() } else { sizes }
}
