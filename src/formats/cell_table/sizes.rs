//! Which columns of a cell table are sizes. Unless a heading or the user says so, a warning names them.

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
const OTHER_WORDS: [&str; 24] = [
    "id",
    "capacitance",
    "temperature",
    "time",
    "step",
    "sample",
    "run",
    "index",
    "no",
    "nr",
    "n",
    "number",
    "state",
    "bit",
    "code",
    "v",
    "voltage",
    "bias",
    "angle",
    "rotation",
    "eps",
    "er",
    "ratio",
    "scale",
];

/// The most letters in a symbol for a length, such as L, W or Lx.
const SYMBOL_LETTERS: usize = 2;

/// Whether a column's name is that of a patch's side, such as a1 or b2.
pub fn is_side(stem: &str) -> bool {
    stem.strip_prefix(['a', 'b']).is_some_and(|number| number.parse::<u8>().is_ok())
}

fn has_length_word(heading: &Heading) -> bool {
    LENGTH_WORDS.iter().any(|word| heading.text.contains(word))
}

/// Whether a heading without a known unit shows that it is no length: by a word, or by another unit in
/// brackets, as `C (pF)` does.
fn is_no_length(heading: &Heading) -> bool {
    let in_brackets = heading
        .text
        .trim_end()
        .strip_suffix([')', ']'])
        .and_then(|own| own.rsplit_once(['(', '[']));
    let has_other_unit = in_brackets.is_some_and(|(_, unit)| unit.contains(char::is_alphabetic));

    heading.unit.is_some()
        || (has_other_unit && !has_length_word(heading))
        || words(&heading.text).iter().any(|word| OTHER_WORDS.contains(word))
}

/// Whether a heading is a word or a symbol for a length.
fn reads_as_length(heading: &Heading) -> bool {
    let is_symbol = words(&heading.text).first().is_some_and(|first| {
        let letters = first.trim_end_matches(|c: char| c.is_ascii_digit());
        (1..=SYMBOL_LETTERS).contains(&letters.chars().count())
    });
    is_symbol || has_length_word(heading)
}

/// Whether the order of a table's columns is the user's, and so tells which size leads.
#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    AsTyped,
    Arbitrary,
}

/// The indices of the sizes among the columns that are not `taken`: those that the user has `named`, or else
/// any sides, or else any in a unit of length, or else the first and those whose names read as lengths. `wave` has the indices
/// of the frequency and the angles.
pub fn size_columns(
    sheet: &Sheet,
    taken: &[usize],
    wave: &[usize],
    named: &[String],
    order: Order,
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

    let possible =
        free_where(&|own| !own.text.is_empty() && !own.is_of_notes() && !is_no_length(own));
    let is_candidate = |&index: &usize| index == possible[0] || reads_as_length(&header[index]);
    let candidates: Vec<usize> =
        possible.iter().copied().filter(is_candidate).take(super::MAX_SIZES + 1).collect();
    let sizes = telling_rows_apart(sheet, wave, &candidates);

    let follows = |index: &&usize| !sizes.contains(index) && distinct_rows(sheet, &[**index]) > 1;
    if order == Order::Arbitrary
        && let Some(&follower) = possible.iter().find(follows)
    {
        let [first, second] = [sizes[0], follower].map(|index| &header[index].text);
        let cause = format!(
            "`{first}` and `{second}` both change from run to run, and either may be the size"
        );
        return Err(sheet.error(cause, "name the size in table_sizes"));
    }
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
    if heading.unit.is_some() && heading.dimension() != Dimension::Length {
        let cause = format!("column `{}` is not in a unit of length", heading.text);
        return Err(sheet.error(cause, "name a column of lengths in table_sizes"));
    }
    Ok(index)
}

/// How many different rows some columns have.
fn distinct_rows(sheet: &Sheet, indices: &[usize]) -> usize {
    sheet.fields(indices).into_iter().collect::<HashSet<_>>().len()
}

/// Those of some `candidates` that tell rows apart which the `wave` and the earlier ones do not. So a constant
/// is no size, and neither is a result that happens to have a short name.
fn telling_rows_apart(sheet: &Sheet, wave: &[usize], candidates: &[usize]) -> Vec<usize> {
    let mut indices = wave.to_vec();
    let mut told_apart = distinct_rows(sheet, &indices);
    for &candidate in candidates {
        indices.push(candidate);
        match distinct_rows(sheet, &indices) {
            more if more > told_apart => told_apart = more,
            _ => drop(indices.pop()),
        }
    }

    // A table of one size has it all the same, and is refused for that later.
    let sizes = indices.split_off(wave.len());
    if sizes.is_empty() { candidates.iter().copied().take(1).collect() } else { sizes }
}
