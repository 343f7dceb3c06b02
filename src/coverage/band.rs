//! The frequencies between a beam's own, at which its limits must hold too.

use super::Beam;
use crate::math::linspace;
use crate::media::Frequency;

/// The greatest step of a sweep, as a share of the frequency.
const SWEEP_STEP: f64 = 0.01;

impl Beam {
    /// Neighbouring frequencies no further apart than this share lie in one band.
    pub const WIDEST_STEP: f64 = 0.12;

    /// The bands that rising `frequencies` imply: their runs without a wide step.
    pub fn implied_bands(frequencies: &[Frequency]) -> Vec<[Frequency; 2]> {
        let runs =
            frequencies.chunk_by(|low, high| high.ghz() <= low.ghz() * (1.0 + Self::WIDEST_STEP));
        runs.filter(|run| run.len() > 1).map(|run| [run[0], run[run.len() - 1]]).collect()
    }

    /// Whether one band holds both frequencies.
    pub fn spans(&self, low: Frequency, high: Frequency) -> bool {
        self.bands.iter().any(|band| band[0] <= low && high <= band[1])
    }

    /// Its own frequencies, with fine steps between those that share a band.
    pub fn swept_frequencies(&self) -> Vec<Frequency> {
        let mut swept = vec![self.frequencies[0]];
        for pair in self.frequencies.windows(2) {
            let (low, high) = (pair[0].ghz(), pair[1].ghz());
            // An even count puts a step in the very middle, where a dip is deepest.
            let steps = if self.spans(pair[0], pair[1]) {
                (((high / low).ln() / SWEEP_STEP).ceil() as usize).next_multiple_of(2)
            } else {
                1
            };
            let between = linspace(low, high, steps + 1).skip(1).take(steps - 1);
            swept.extend(
                between.map(|ghz| Frequency::from_ghz((ghz * 1e9).round() / 1e9)).chain([pair[1]]),
            );
        }
        swept
    }
}
