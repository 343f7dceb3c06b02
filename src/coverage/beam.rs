//! Beams, their zones, and the limits in each.

use super::{Carrier, Channel, Region};
use crate::feed::Polarization;
use crate::media::Frequency;

/// What one feed must radiate.
pub struct Beam {
    /// The user's name for it.
    pub name: String,
    /// Index of its feed.
    pub feed: usize,
    /// Its polarizations.
    pub polarizations: Vec<Polarization>,
    /// Its frequencies, rising.
    pub frequencies: Vec<Frequency>,
    /// The ranges of frequency over which its limits hold between those frequencies too.
    pub bands: Vec<[Frequency; 2]>,
    /// Its zones.
    pub zones: Vec<Zone>,
}

impl Beam {
    /// Its channels at the given frequencies, if it is beam number `index`.
    pub fn channels(&self, index: usize, frequencies: &[Frequency]) -> Vec<Channel> {
        let mut channels = Vec::new();
        for &frequency in frequencies {
            let carrier = Carrier { feed: self.feed, frequency };
            for &polarization in &self.polarizations {
                channels.push(Channel { beam: index, carrier, polarization });
            }
        }
        channels
    }

    /// Whether power is sent to a zone. It is sent to those that ask for gain. If none does, it is
    /// sent to every zone that has no ceiling.
    pub fn aims_at(&self, zone: &Zone) -> bool {
        zone.asks_for_gain()
            || (zone.limits.max_gain_dbi.is_none() && !self.zones.iter().any(Zone::asks_for_gain))
    }
}

/// Directions in which limits hold.
pub struct Zone {
    /// The user's name for it.
    pub name: String,
    /// The directions.
    pub region: Region,
    /// The limits.
    pub limits: Limits,
    /// Which of its beam's listed zones it comes from, unless it is the beam's own direction.
    pub entry: Option<usize>,
}

impl Zone {
    /// Whether it has a floor, or is its beam's own direction.
    fn asks_for_gain(&self) -> bool {
        self.limits.min_gain_dbi.is_some() || self.entry.is_none()
    }
}

/// A mask: the limits that hold throughout a zone.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Limits {
    /// A floor on co-polar gain.
    pub min_gain_dbi: Option<f64>,
    /// A ceiling on co-polar gain.
    pub max_gain_dbi: Option<f64>,
    /// A floor on cross-polar discrimination.
    pub min_xpd_db: Option<f64>,
}
