//! The least value of a pattern over some directions, found between its samples.

use std::f64::consts::TAU;

/// How many of the lowest samples a search starts from. A shaped beam has many ripples of almost the
/// same depth, and the lowest sample need not lie in the deepest. The test against a dense scan holds
/// this and the next two.
const STARTS: usize = 48;
/// Each search tries a hexagon of points around its best so far, so many times.
const ROUNDS: i32 = 12;
/// The hexagon shrinks by this factor in each round, to 0.4% of the samples' spacing.
const SHRINKING: f64 = 0.6;

/// A function's value in one direction.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    /// The direction cosines (u, v).
    pub at: [f64; 2],
    /// The value.
    pub value: f64,
}

fn lowest(samples: impl Iterator<Item = Sample>) -> Sample {
    samples.min_by(|a, b| a.value.total_cmp(&b.value)).expect("every region has a sample")
}

/// The least of a smooth function, from at least one of its `samples`, which are about `spacing`
/// apart. The function is `None` out of bounds.
pub fn least(
    mut samples: Vec<Sample>,
    spacing: f64,
    function: impl Fn([f64; 2]) -> Option<f64>,
) -> Sample {
    samples.sort_by(|a, b| a.value.total_cmp(&b.value));

    // A sample beside one already taken would only find the same hollow again.
    let mut starts: Vec<Sample> = Vec::new();
    for sample in samples {
        let distance =
            |other: &Sample| (other.at[0] - sample.at[0]).hypot(other.at[1] - sample.at[1]);
        if starts.iter().all(|start| distance(start) > spacing) {
            starts.push(sample);
        }
        if starts.len() == STARTS {
            break;
        }
    }

    lowest(starts.into_iter().map(|start| descend(start, spacing, &function)))
}

/// A pattern search from one sample, which never rises.
fn descend(start: Sample, spacing: f64, function: impl Fn([f64; 2]) -> Option<f64>) -> Sample {
    let mut best = start;
    for round in 0..ROUNDS {
        let radius = spacing * SHRINKING.powi(round);
        let hexagon = (0..6).filter_map(|corner| {
            let (sin, cos) = (f64::from(corner) * TAU / 6.0).sin_cos();
            let at = [best.at[0] + radius * cos, best.at[1] + radius * sin];
            Some(Sample { at, value: function(at)? })
        });
        best = lowest(hexagon.chain([best]));
    }
    best
}
