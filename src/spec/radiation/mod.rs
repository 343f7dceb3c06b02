//! What a feed radiates: a cos^q pattern, a horn, or the far field in a pattern file.
//!
//! The keys are those of `[feed]`. A *feed description* is a TOML file of its own with the same
//! keys, which `pattern` may name in place of a pattern file.

mod horn;
mod pattern_file;

pub use pattern_file::{NEGLIGIBLE_POWER, PatternOptions, from_pattern_file};

use super::checker::Checker;
use super::values::{Db, Deg, Number, Spanned, span_of};
use super::{raw, read_text, syntax};
use crate::error::InputError;
use crate::feed::Radiation;
use crate::formats::{PatternFile, extension};
use crate::math::decibels;
use crate::media::Frequency;
use std::ops::Range;

/// The greatest exponent of a cos^q pattern, which has a directivity of 36 dBi.
const MAX_COS_Q: f64 = 1000.0;

/// A feed's pattern, and a description of it for the user.
pub struct Described {
    /// The pattern.
    pub radiation: Radiation,
    /// A line for each fact about it.
    pub lines: Vec<String>,
}

/// The radiation that the keys of a `feed` give, for use at the rising `frequencies`. An error that
/// no one key is to blame for points at `span`.
pub fn build(
    check: Checker,
    feed: &raw::Feed,
    span: Range<usize>,
    frequencies: &[Frequency],
) -> Result<Described, InputError> {
    let names_pattern_file = feed.pattern.as_ref().is_some_and(|file| !is_description(check, file));
    if !names_pattern_file && let Some(span) = first_pattern_file_key(feed) {
        let remedy = "remove it, or put it beside the `pattern` that names the file";
        return Err(check.error_at(span, "this key is for a .cut, .ffd or .ffs file", remedy));
    }

    match (&feed.cos_q, &feed.taper_db, &feed.taper_deg, &feed.horn, &feed.pattern) {
        (Some(q), None, None, None, None) => {
            Ok(cosine(check.within(q, "cos_q", 0.0..=MAX_COS_Q)?))
        }
        (None, Some(level), Some(angle), None, None) => {
            Ok(cosine(exponent_of_taper(check, level, angle)?))
        }
        (None, None, None, Some(horn), None) => horn::build(check, horn, frequencies),
        (None, None, None, None, Some(file)) if names_pattern_file => {
            let text = check.read(file, PatternFile::text)?;
            let options = PatternOptions::from_keys(check, feed)?;
            from_pattern_file(Checker { text: &text, ..check }, &options, frequencies)
        }
        (None, None, None, None, Some(file)) => read_description(check, file, frequencies),
        _ => {
            let cause = "a feed needs exactly one of `cos_q`, `taper_db` with `taper_deg`, `horn` \
                         and `pattern`";
            Err(check.error_at(span, cause, "give one of them"))
        }
    }
}

/// The radiation that the feed description in `check.text` gives.
pub fn from_description(
    check: Checker,
    frequencies: &[Frequency],
) -> Result<Described, InputError> {
    let feed: raw::Feed = syntax::parse(check.text)?;

    // One description may not name another, so there can be no cycle.
    let nested = feed.pattern.as_ref().filter(|file| is_description(check, file));
    let misplaced = span_of(&feed.position_mm)
        .or(span_of(&feed.aim_mm))
        .or(span_of(&feed.name))
        .or(nested.map(Spanned::span));
    if let Some(span) = misplaced {
        let cause =
            "a feed description cannot name or place its feed, nor name another description";
        return Err(check.error_at(span, cause, "move this to the specification's [feed]"));
    }

    build(check, &feed, 0..0, frequencies)
}

fn is_description(check: Checker, file: &Spanned<String>) -> bool {
    extension(&check.path(file)) == "toml"
}

/// The radiation of the feed description that `file` names.
fn read_description(
    check: Checker,
    file: &Spanned<String>,
    frequencies: &[Frequency],
) -> Result<Described, InputError> {
    let text = read_text(&check.path(file)).map_err(|error| check.unread(file, &error))?;
    let described = from_description(Checker { text: &text, ..check }, frequencies)?;

    // A checkpoint holds the exponent of a cos^q pattern itself, and needs no hash of its file.
    if !matches!(described.radiation, Radiation::Cosine(_)) {
        check.notes.record_file(&text);
    }
    Ok(described)
}

/// The place of the first key that says how to read a pattern file, if any is given.
fn first_pattern_file_key(feed: &raw::Feed) -> Option<Range<usize>> {
    span_of(&feed.pattern_frequencies_ghz)
        .or(span_of(&feed.phase_centre_mm))
        .or(span_of(&feed.fit_phase_centre))
        .or(span_of(&feed.power))
        .or(span_of(&feed.boresight))
        .or(span_of(&feed.roll_deg))
}

/// The field pattern cos^q θ over the front half space.
fn cosine(q: f64) -> Described {
    let directivity_dbi = decibels(4.0 * q + 2.0);

    Described {
        radiation: Radiation::Cosine(q),
        lines: vec![format!("cos^q with q = {q:.3}, directivity {directivity_dbi:.2} dBi")],
    }
}

/// The q for which cos^q θ has fallen by some `level` at an `angle`: 20 q log₁₀ cos θ = −level.
fn exponent_of_taper(
    check: Checker,
    level: &Number<Db>,
    angle: &Number<Deg>,
) -> Result<f64, InputError> {
    // Engineers write a taper with either sign.
    let fall_db = check.within(level, "taper_db", -100.0..=100.0)?.abs();
    let angle_deg = check.within(angle, "taper_deg", 0.1..=89.0)?;

    let q = -fall_db / 20.0 / angle_deg.to_radians().cos().log10();
    if q > MAX_COS_Q {
        let cause = format!("this taper is cos^{q:.0}, past the limit of {MAX_COS_Q}");
        return Err(check.error(angle, cause, "give the angle from the feed's axis, in degrees"));
    }
    Ok(q)
}
