//! What the steps toward a first layout need to know of an antenna's frequencies and polarizations.

use crate::antenna::Antenna;
use crate::coverage::{Carrier, Channel};
use crate::math::extent;
use crate::media::Frequency;

/// Whether x and y need phases of their own, because they serve different beams.
/// A circular beam needs them equal.
pub fn polarizations_differ(antenna: &Antenna) -> bool {
    let [uses_x, uses_y] = [0, 1].map(|axis| beams_using(antenna, axis));
    let circular = antenna.channels().iter().any(|channel| channel.polarization.is_circular());
    !circular && uses_x != uses_y && uses_x.contains(&true) && uses_y.contains(&true)
}

/// For each beam, whether it has a field along `axis`: 0 for x, 1 for y.
fn beams_using(antenna: &Antenna, axis: usize) -> Vec<bool> {
    let beams = antenna.beams.iter();
    beams.map(|beam| beam.polarizations.iter().any(|part| part.uses(axis))).collect()
}

/// The channels that stand for all in the first layout: the ends and the middle of each band, and
/// the frequencies that lie in none.
pub fn representative_channels(antenna: &Antenna) -> Vec<Channel> {
    let mut channels = Vec::new();
    for (index, beam) in antenna.beams.iter().enumerate() {
        let mut frequencies = Vec::new();
        for band in beam.frequencies.chunk_by(|&low, &high| beam.spans(low, high)) {
            frequencies.extend([band[0], band[band.len() / 2], band[band.len() - 1]]);
        }
        frequencies.dedup();
        channels.extend(beam.channels(index, &frequencies));
    }
    channels
}

/// The first beam's feed, at the middle of all the beams' frequencies.
pub fn centre_carrier(antenna: &Antenna) -> Carrier {
    let channels = antenna.channels();
    let [low, high] = extent(channels.iter().map(|channel| channel.carrier.frequency.ghz()));
    Carrier { feed: antenna.beams[0].feed, frequency: Frequency::from_ghz((low + high) / 2.0) }
}
