//! TICRA's .sta. Each station is a feature.

use super::Feature;
use crate::error::InputError;
use crate::formats::Text;
use crate::formats::records::{Records, count, numbers, parted};
use crate::formats::units::number;

const MAX_STATIONS: usize = 100_000;
const ROW: &str = "a station: u, v, goal, weight, polarization code, rotation, attenuation";

/// A line's first `N` numbers, and the words after them.
fn leading<const N: usize>(line: &str) -> Option<([f64; N], String)> {
    numbers(line).map(|values| (values, String::new())).or_else(|| {
        let parted = parted(line);
        let mut words =
            parted.split([' ', '\t', ';']).map(|w| w.trim_matches(',')).filter(|w| !w.is_empty());
        let values: Vec<f64> = words.by_ref().take(N).map(number).collect::<Option<_>>()?;
        Some((values.try_into().ok()?, words.collect::<Vec<_>>().join(" ")))
    })
}

pub fn parse(text: &Text) -> Result<Vec<Feature>, InputError> {
    let (mut records, mut features) = (Records::new(text, None), Vec::new());
    records.skip_title();
    for partition in 1.. {
        let Some(line) = records.line() else { break };
        let stated = leading::<1>(line).filter(|_| leading::<7>(line).is_none());
        let Some(length) = stated.and_then(|([n], _)| count(n, 0..=MAX_STATIONS - features.len()))
        else {
            return Err(
                records.unexpected(&format!("a count of stations, up to {MAX_STATIONS} in all"))
            );
        };
        if length == 0 {
            records.end()?;
        }
        for _ in 0..length {
            let row =
                leading::<7>(records.expect(ROW)?).filter(|([u, v, ..], _)| u.hypot(*v) <= 1.0);
            let ([u, v, goal, weight, code, _, attenuation], id) =
                row.ok_or_else(|| records.unexpected(ROW))?;
            let known = [
                ("goal", goal),
                ("weight", weight),
                ("polarization", code),
                ("partition", f64::from(partition)),
            ];
            let known = known.map(|(key, value)| (key.to_owned(), value.to_string()));
            features.push(Feature {
                properties: [("id".to_owned(), id)].into_iter().chain(known).collect(),
                points: vec![[u, v]],
                goals: [Some(goal + attenuation), None],
                ..Feature::default()
            });
        }
    }
    Ok(features)
}
