//! The antenna: aperture, feeds, far field and coverage.

mod analysis;
mod feasibility;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod tolerance;
mod verification;

pub use analysis::{Analysis, Budget, ChannelResult, Coverage, ZoneResult};
pub use tolerance::{Study, Tolerances, Trial};
pub use verification::Verification;

use crate::cell::{CellModel, Workload};
use crate::coverage::{Beam, Channel, Satellite, carriers};
use crate::feed::Feed;
use crate::geometry::Frame;
use crate::media::Incidence;
use crate::panel::Aperture;

/// All that a specification fixes. Only the cells' sizes are left to choose.
pub struct Antenna {
    /// What each cell is made of.
    pub cell: Box<dyn CellModel>,
    /// Where the cells are.
    pub aperture: Aperture,
    /// What lights them.
    pub feeds: Vec<Feed>,
    /// The frame of the zones and of co- and cross-polar.
    pub beam_frame: Frame,
    /// Where that frame is in orbit, if it is.
    pub satellite: Option<Satellite>,
    /// What it must radiate.
    pub beams: Vec<Beam>,
}

impl Antenna {
    /// Every pattern that the beams ask for.
    pub fn channels(&self) -> Vec<Channel> {
        let of_beam = |(index, beam): (usize, &Beam)| beam.channels(index, &beam.frequencies);
        self.beams.iter().enumerate().flat_map(of_beam).collect()
    }

    /// The incidence from one feed on each cell.
    pub fn incidences(&self, feed: usize) -> Vec<Incidence> {
        self.aperture.sites.iter().map(|site| self.feeds[feed].incidence(site.centre_mm)).collect()
    }

    /// The solves that designing or analysing it takes.
    pub fn workload(&self) -> Workload {
        let carriers = carriers(&self.channels());
        let incidences = (0..self.feeds.len()).flat_map(|feed| self.incidences(feed));
        Workload::many(carriers.iter().map(|carrier| carrier.frequency), incidences)
    }
}
