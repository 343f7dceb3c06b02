//! The frequencies between a beam's own, at which its limits must hold too.

use super::Beam;
use crate::math::linspace;
use crate::media::Frequency;

/// The step of a sweep, as a share of the frequency. Each step costs a solve of the whole panel, and
/// a dip that is narrower than one can be missed.
const SWEEP_STEP: f64 = 0.01;

/// An optimizer on the whole panel has a sample at least this often. With fewer, its first steps fit the
/// samples at the cost of the frequencies between them.
const SAMPLE_STEP: f64 = 0.031;

/// Neighbouring frequencies no further apart than this share lie in one band, unless the beam lists
/// its bands. A wider step is taken for the gap between two bands, such as transmit and receive.
const WIDEST_STEP: f64 = 0.12;

const HERTZ_PER_GHZ: f64 = 1e9;

/// The frequencies that a sweep adds between two in one band.
fn between(low: Frequency, high: Frequency) -> impl Iterator<Item = Frequency> {
    // An even count puts a frequency in the very middle, where a dip is deepest.
    let least_steps = ((high.ghz() / low.ghz()).ln() / SWEEP_STEP).ceil() as usize;
    let steps = least_steps.next_multiple_of(2);

    // They are rounded to whole hertz, so that they print as a person would write them.
    let inner = linspace(low.ghz(), high.ghz(), steps + 1).skip(1).take(steps - 1);
    inner.map(|ghz| Frequency::from_ghz((ghz * HERTZ_PER_GHZ).round() / HERTZ_PER_GHZ))
}

impl Beam {
    /// The bands that rising `frequencies` imply: their runs without a wide step.
    pub fn implied_bands(frequencies: &[Frequency]) -> Vec<[Frequency; 2]> {
        let runs = frequencies.chunk_by(|low, high| high.ghz() <= low.ghz() * (1.0 + WIDEST_STEP));
        runs.filter(|run| run.len() > 1).map(|run| [run[0], run[run.len() - 1]]).collect()
    }

    /// Whether one band holds both frequencies.
    pub fn spans(&self, low: Frequency, high: Frequency) -> bool {
        self.bands.iter().any(|&[start, end]| start <= low && high <= end)
    }

    /// Its own frequencies, with fine steps between those that share a band.
    pub fn swept_frequencies(&self) -> Vec<Frequency> {
        let mut swept = vec![self.frequencies[0]];
        for pair in self.frequencies.windows(2) {
            if self.spans(pair[0], pair[1]) {
                swept.extend(between(pair[0], pair[1]));
            }
            swept.push(pair[1]);
        }
        swept
    }

    /// Its own frequencies, with a few of the swept ones between them.
    pub fn sampled_frequencies(&self) -> Vec<Frequency> {
        let swept = self.swept_frequencies();
        let mut sampled = self.frequencies.clone();
        for pair in self.frequencies.windows(2) {
            let within: Vec<Frequency> =
                swept.iter().copied().filter(|own| (pair[0]..pair[1]).contains(own)).collect();
            let gaps = ((pair[1].ghz() / pair[0].ghz()).ln() / SAMPLE_STEP).ceil() as usize;
            sampled.extend((1..gaps).map(|gap| within[gap * within.len() / gaps]));
        }
        Frequency::rising(sampled)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sweep_fills_each_band_and_skips_the_gap_between_two() {
        let frequencies = [10.0, 11.0, 14.0, 14.2].map(Frequency::from_ghz).to_vec();
        let beam = Beam {
            name: "beam".into(),
            feed: 0,
            polarizations: Vec::new(),
            bands: Beam::implied_bands(&frequencies),
            frequencies,
            zones: Vec::new(),
        };

        let swept: Vec<f64> = beam.swept_frequencies().into_iter().map(Frequency::ghz).collect();
        let gaps: Vec<_> = swept.windows(2).filter(|pair| pair[1] / pair[0] > 1.0101).collect();
        assert_eq!(gaps, [[11.0, 14.0]]);
        assert!(swept.contains(&10.5) && swept.contains(&14.1));

        let sampled: Vec<f64> =
            beam.sampled_frequencies().into_iter().map(Frequency::ghz).collect();
        assert_eq!(sampled, [10.0, 10.2, 10.5, 10.7, 11.0, 14.0, 14.2]);
    }
}
