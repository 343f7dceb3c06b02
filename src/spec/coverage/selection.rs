//! `select` and `country`: picks features of a map by their properties.

use crate::error::InputError;
use crate::formats::{Feature, number};
use crate::spec::checker::Checker;
use crate::spec::values::{Criterion, Selection, Spanned};

/// A bare name is looked for in these properties, in this order, and then in all.
const NAME_PROPERTIES: [&str; 6] = ["name", "admin", "name_long", "name_en", "id", "gain"];
/// The search for a value to suggest looks at so many properties, so that a huge map fails quickly.
const MAX_PROPERTIES_COMPARED: usize = 200_000;
/// For the same reason, it compares so many characters of each.
const MAX_CHARACTERS_COMPARED: usize = 100;

/// Keeps the features that meet every criterion. Each value that is asked for must be found in some
/// feature, so that a misspelt country is not left out in silence.
pub fn select(
    check: Checker,
    features: &mut Vec<Feature>,
    typed: &Spanned<Selection>,
) -> Result<(), InputError> {
    let mut criteria_met = vec![0; features.len()];
    let criteria = &typed.get_ref().criteria;

    for Criterion { property, values } in criteria {
        let mut meets = vec![false; features.len()];
        for value in values {
            let found = find(features, property.as_deref(), value);
            if found.is_empty() {
                let property = property.as_deref().unwrap_or("the name");
                let cause = format!("no feature has {property} \"{value}\"");
                return Err(check.error(typed, cause, suggestion(features, value)));
            }
            for index in found {
                meets[index] = true;
            }
        }

        for (count, meets) in criteria_met.iter_mut().zip(meets) {
            *count += usize::from(meets);
        }
    }

    let mut criteria_met = criteria_met.into_iter();
    features.retain(|_| criteria_met.next() == Some(criteria.len()));
    Ok(())
}

/// The indices of the features that have `value` in a `property`, or without one, as their name.
fn find(features: &[Feature], property: Option<&str>, value: &str) -> Vec<usize> {
    // A territory may have its country's name in another property, so the likeliest goes first.
    if property.is_none() {
        for name in NAME_PROPERTIES {
            let found = find_in(features, Some(name), value);
            if !found.is_empty() {
                return found;
            }
        }
    }
    find_in(features, property, value)
}

/// The indices of the features that have `value` in a `property`, or without one, in any.
fn find_in(features: &[Feature], property: Option<&str>, value: &str) -> Vec<usize> {
    let is_match = |(name, own): &(String, String)| {
        property.is_none_or(|property| property.eq_ignore_ascii_case(name)) && is_same(own, value)
    };
    (0..features.len()).filter(|&index| features[index].properties.iter().any(is_match)).collect()
}

/// Whether two values are the same word in any letter case, or the same number.
fn is_same(first: &str, second: &str) -> bool {
    first.trim().to_lowercase() == second.trim().to_lowercase()
        || number(first).is_some_and(|value| Some(value) == number(second))
}

/// The remedy for a `value` that no feature has: the first property that is most like it.
fn suggestion(features: &[Feature], value: &str) -> String {
    let value = value.to_lowercase();
    let properties = features.iter().flat_map(|feature| &feature.properties);

    let mut remedy = "its features have no properties: leave this out".to_owned();
    let mut best_similarity = f64::NEG_INFINITY;
    for (name, own) in properties.take(MAX_PROPERTIES_COMPARED) {
        let start: String = own.to_lowercase().chars().take(MAX_CHARACTERS_COMPARED).collect();
        let similarity = strsim::jaro_winkler(&start, &value);
        if similarity > best_similarity {
            best_similarity = similarity;
            remedy = format!("the nearest is {name} = \"{}\"", own.escape_debug());
        }
    }
    remedy
}
