//! The patterns that a set of beams asks for, and the solves that they share.

use crate::feed::Polarization;
use crate::math::distinct;
use crate::media::Frequency;

/// One beam at one frequency in one polarization: one far-field pattern.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Channel {
    /// Index of the beam.
    pub beam: usize,
    /// The feed and frequency.
    pub carrier: Carrier,
    /// The polarization that the zones receive.
    pub polarization: Polarization,
}

/// One feed at one frequency. All channels on one carrier share one solve of the panel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Carrier {
    /// Index of the feed.
    pub feed: usize,
    /// The frequency.
    pub frequency: Frequency,
}

/// The distinct carriers of some channels, in order of first use.
pub fn carriers(channels: &[Channel]) -> Vec<Carrier> {
    distinct(channels.iter().map(|channel| channel.carrier))
}
