//! TICRA's .sta: *stations*, which are directions in (u, v) with a goal for the gain in each.
//!
//! ```text
//!   2
//!  -0.01091 -0.02653  44.25  1.0  4  0.00  0.50  Lima
//!   0.10000  0.20000  33.00  2.0  4  0.00  0.00
//!   0
//! ```
//!
//! The file is a sequence of *partitions*, each a count and that many stations, and a count of zero
//! may end it. A station is u, v, its goal in dBi, a weight, a code for the polarization, a
//! rotation of that, an attenuation in dB, and perhaps a name. Each station is a feature.
//!
//! TICRA's manual is the specification, and was not at hand. The layout follows a sample that comes
//! with TicraUtilities.jl.

use super::{Feature, FeatureSource, Features, GainLimits};
use crate::error::InputError;
use crate::formats::records::{Records, count_within, numbers, separate_touching_numbers};
use crate::formats::{Text, number};

/// The most stations in all partitions together.
const MAX_STATIONS: usize = 100_000;

const STATION: &str = "a station: u, v, goal, weight, polarization code, rotation, attenuation";

/// Reads the stations of every partition.
pub fn parse(text: &Text) -> Result<Features, InputError> {
    let mut records = Records::new(text, None);
    records.skip_title();

    let mut list = Vec::new();
    let mut partition = 0;
    while let Some(line) = records.next_line() {
        partition += 1;
        let Some(count) = station_count(line, MAX_STATIONS - list.len()) else {
            let what = format!("a count of stations, up to {MAX_STATIONS} in all");
            return Err(records.unexpected(&what));
        };

        if count == 0 {
            records.expect_end()?;
        }
        for _ in 0..count {
            let line = records.expect_line(STATION)?;
            list.push(station(line, partition).ok_or_else(|| records.unexpected(STATION))?);
        }
    }
    Ok(Features { list, on_ground: false, source: FeatureSource::Stations })
}

/// The count on the first line of a partition, if it is at most `room`.
fn station_count(line: &str, room: usize) -> Option<usize> {
    // A station here means that the count above was too small, even if its u is a whole number.
    if LabelledNumbers::<7>::parse(line).is_some() {
        return None;
    }
    let [stated] = LabelledNumbers::parse(line)?.values;
    count_within(stated, 0..=room)
}

/// The station on a line, if the line is one.
fn station(line: &str, partition: usize) -> Option<Feature> {
    let LabelledNumbers { values, label } = LabelledNumbers::parse(line)?;
    let [u, v, goal_dbi, weight, polarization, _rotation, attenuation_db] = values;
    if u.hypot(v) > 1.0 {
        return None;
    }

    let properties = [
        ("id", label),
        ("goal", goal_dbi.to_string()),
        ("weight", weight.to_string()),
        ("polarization", polarization.to_string()),
        ("partition", partition.to_string()),
    ];
    Some(Feature {
        properties: properties.map(|(name, value)| (name.to_owned(), value)).into(),
        points: vec![[u, v]],
        // The antenna must make up for the attenuation on the way to the station.
        goals: GainLimits::floor(goal_dbi + attenuation_db),
        ..Feature::default()
    })
}

/// A line's first `N` numbers, and the words after them.
struct LabelledNumbers<const N: usize> {
    values: [f64; N],
    label: String,
}

impl<const N: usize> LabelledNumbers<N> {
    fn parse(line: &str) -> Option<Self> {
        if let Some(values) = numbers(line) {
            return Some(Self { values, label: String::new() });
        }

        let separated = separate_touching_numbers(line);
        let mut words = separated
            .split([' ', '\t', ';'])
            .map(|word| word.trim_matches(','))
            .filter(|word| !word.is_empty());

        let mut values = [0.0; N];
        for value in &mut values {
            *value = number(words.next()?)?;
        }
        Some(Self { values, label: words.collect::<Vec<_>>().join(" ") })
    }
}
