//! Describing a feed's pattern on its own, and writing it as TICRA cuts.

use super::{Job, Options, WarningKind};
use crate::error::Error;
use crate::feed::{Polarization, Radiation};
use crate::formats::{Basis, Cuts, cut_text, write_bytes};
use crate::geometry::Direction;
use crate::math::linspace;
use crate::media::Frequency;
use crate::spec::{Described, read_feed};
use std::fmt;
use std::ops::RangeInclusive;
use std::path::Path;

/// From 100 kHz to 1 PHz. A value outside that was probably meant in another unit.
const FREQUENCY_RANGE_GHZ: RangeInclusive<f64> = 1e-4..=1e6;
/// Stands in for the frequency of a pattern that has none, and so is the same at any.
const ANY_FREQUENCY: Frequency = Frequency::from_ghz(1.0);

/// The √q of the sharpest cos^q pattern that is written at one sample a degree. Its beam is then
/// about eight samples wide at half power, and sharper ones get more in proportion.
const ROOT_SHARPNESS_PER_SAMPLE: f64 = 12.0;
/// The fewest steps in a cut, however short it is.
const MIN_STEPS: f64 = 90.0;

/// A feed's pattern. It displays as the command line describes it.
pub struct FeedOutcome {
    described: Described,
    /// The frequencies that were asked for, rising.
    frequencies: Vec<Frequency>,
}

/// Reads a pattern file or a feed description. `frequencies_ghz` are those of the one's sets, or
/// those to compute the other at, and may be empty.
pub fn feed(file: &Path, frequencies_ghz: &[f64], options: &Options) -> Result<FeedOutcome, Error> {
    if let Some(ghz) = frequencies_ghz.iter().find(|ghz| !FREQUENCY_RANGE_GHZ.contains(ghz)) {
        let cause = format!("{ghz} GHz is out of range");
        return Err(Error::argument("--frequencies", cause, "give frequencies in GHz"));
    }

    Job::run(options, |job| {
        // They stay in the order given, which is that of the sets in a file.
        let frequencies: Vec<Frequency> =
            frequencies_ghz.iter().copied().map(Frequency::from_ghz).collect();
        let (described, warnings) = read_feed(file, &frequencies)?;
        for warning in warnings {
            job.warn(WarningKind::Specification, warning);
        }

        Ok(FeedOutcome { described, frequencies: Frequency::rising(frequencies) })
    })
}

impl FeedOutcome {
    /// Writes the pattern about its phase centre, with a set of cuts for each frequency.
    ///
    /// The half `planes` are spread evenly in φ. Three are at 0°, 45° and 90°, as is usual for a
    /// symmetric feed.
    pub fn save_cuts(&self, path: &Path, planes: usize) -> Result<(), Error> {
        let end_deg = if planes == 3 { 135.0 } else { 360.0 };
        let phi_deg: Vec<f64> = linspace(0.0, end_deg, planes + 1).take(planes).collect();

        let sets = self.set_frequencies().into_iter();
        let text: String = sets.map(|frequency| self.cuts(frequency, &phi_deg)).collect();
        Ok(write_bytes(path, text)?)
    }

    /// The frequencies that were asked for, or else the pattern's own. It may have none.
    fn set_frequencies(&self) -> Vec<Option<Frequency>> {
        if !self.frequencies.is_empty() {
            return self.frequencies.iter().copied().map(Some).collect();
        }

        match &self.described.radiation {
            Radiation::Cosine(_) => vec![None],
            Radiation::Sampled(sampled) => {
                sampled.summaries.iter().map(|summary| summary.frequency).collect()
            }
        }
    }

    /// The largest θ at which the pattern is known at every frequency.
    fn max_theta_deg(&self) -> f64 {
        match &self.described.radiation {
            Radiation::Cosine(_) => 180.0,
            Radiation::Sampled(sampled) => {
                sampled.summaries.iter().map(|summary| summary.last_theta_deg).fold(180.0, f64::min)
            }
        }
    }

    /// The pattern's own polarization, or x if it has none.
    fn polarization(&self) -> Polarization {
        match &self.described.radiation {
            Radiation::Cosine(_) => Polarization::X,
            Radiation::Sampled(sampled) => sampled.dominant.polarization,
        }
    }

    /// The text of one set of cuts.
    fn cuts(&self, frequency: Option<Frequency>, phi_deg: &[f64]) -> String {
        let radiation = &self.described.radiation;
        let max_theta_deg = self.max_theta_deg();
        let per_degree = (radiation.sharpness().sqrt() / ROOT_SHARPNESS_PER_SAMPLE).ceil().max(1.0);
        let steps = (max_theta_deg * per_degree).ceil().max(MIN_STEPS) as usize;
        let cuts = Cuts {
            frequency,
            theta_deg: [0.0, max_theta_deg],
            count: steps + 1,
            phi_deg,
            basis: Basis::Linear,
        };

        let [co_polar, _] = self.polarization().co_and_cross();
        cut_text(&cuts, |theta_deg, phi_deg| {
            let (sin_theta, cos_theta) = theta_deg.to_radians().sin_cos();
            let (sin_phi, cos_phi) = phi_deg.to_radians().sin_cos();
            let direction = Direction::new(sin_theta * cos_phi, sin_theta * sin_phi, cos_theta);
            radiation.field(direction, frequency.unwrap_or(ANY_FREQUENCY), co_polar)
        })
    }
}

impl fmt::Display for FeedOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.described.lines.join("\n"))
    }
}
