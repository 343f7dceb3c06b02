//! An antenna as its specification fixes it, and the studies of a layout on it.
//!
//! This is where the four seams are joined:
//!
//! ```text
//! source --illumination--> panel model --panel field--> pattern --> zones --> margin
//!                               |
//!                           cell model
//! ```
//!
//! The analysis and the tolerance study take any [`PanelModel`](crate::panel::PanelModel).

mod analysis;
mod conflicts;
mod feasibility;
#[cfg(test)]
mod rim_tests;
#[cfg(test)]
mod seam_tests;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod tolerance;
mod verdicts;
mod verification;
#[cfg(test)]
mod whole_panel_tests;

pub use analysis::{Analysis, ChannelResult, Coverage, Margins, PanelSolve, SolverErrors};
pub use tolerance::{Study, Tolerances, Trial};
pub use verdicts::{Etched, Verdict, Verdicts, WholeVerdict};
pub use verification::Verification;

use crate::cell::{CellModel, Hazards, Workload};
use crate::coverage::{Beam, Channel, Limits, Satellite, Zone, carriers};
use crate::feed::{Polarization, Source};
use crate::geometry::Frame;
use crate::media::{Frequency, Incidence};
use crate::panel::{Aperture, Illumination, Layout, PanelField};
use crate::progress::Progress;
use crate::radiation::{Pattern, Receiver, Window};

/// All that a specification fixes. Only the cells' parameters are left to choose.
pub struct Antenna {
    /// What each cell is made of.
    pub cell: Box<dyn CellModel>,
    /// Where the cells are.
    pub aperture: Aperture,
    /// What lights them.
    pub feeds: Vec<Box<dyn Source>>,
    /// The frame of the zones and of co- and cross-polar.
    pub beam_frame: Frame,
    /// Where that frame is in orbit, if it is.
    pub satellite: Option<Satellite>,
    /// What it must radiate.
    pub beams: Vec<Beam>,
}

impl Antenna {
    /// Every pattern that the beams ask for at their own frequencies.
    pub fn channels(&self) -> Vec<Channel> {
        let beams = self.beams.iter().enumerate();
        beams.flat_map(|(index, beam)| beam.channels(index, &beam.frequencies)).collect()
    }

    /// The same at their [swept frequencies](Beam::swept_frequencies), which fill each band.
    pub fn swept_channels(&self) -> Vec<Channel> {
        self.swept_channels_with(&[])
    }

    /// The same with some `more` frequencies, each for the beam with an index.
    pub fn swept_channels_with(&self, more: &[(usize, Frequency)]) -> Vec<Channel> {
        self.channels_at(Beam::swept_frequencies, more)
    }

    /// The same at their [sampled frequencies](Beam::sampled_frequencies).
    pub fn sampled_channels_with(&self, more: &[(usize, Frequency)]) -> Vec<Channel> {
        self.channels_at(Beam::sampled_frequencies, more)
    }

    fn channels_at(
        &self,
        frequencies: fn(&Beam) -> Vec<Frequency>,
        more: &[(usize, Frequency)],
    ) -> Vec<Channel> {
        let of_beam = |(index, beam): (usize, &Beam)| {
            let own =
                more.iter().filter(|&&(own, _)| own == index).map(|&(_, frequency)| frequency);
            beam.channels(index, &Frequency::rising(own.chain(frequencies(beam))))
        };
        self.beams.iter().enumerate().flat_map(of_beam).collect()
    }

    /// The zones of all beams.
    pub fn zones(&self) -> impl Iterator<Item = &Zone> {
        self.beams.iter().flat_map(|beam| &beam.zones)
    }

    /// Whether any zone has a limit. Without one there is no margin.
    pub fn has_limits(&self) -> bool {
        self.zones().any(|zone| zone.limits != Limits::default())
    }

    /// Whether any beam must hold across a band, between its own frequencies.
    pub fn has_bands(&self) -> bool {
        self.beams.iter().any(|beam| !beam.bands.is_empty())
    }

    /// The incidence from one feed on each cell.
    pub fn incidences(&self, feed: usize) -> Vec<Incidence> {
        self.aperture.incidences(&*self.feeds[feed])
    }

    /// The solves that designing or analysing it takes.
    pub fn workload(&self) -> Workload {
        let frequencies = self.channels().into_iter().map(|channel| channel.carrier.frequency);
        let incidences = (0..self.feeds.len()).flat_map(|feed| self.incidences(feed));
        Workload::many(frequencies, incidences)
    }

    /// The grating lobes and surface waves that its cells meet, anywhere in its bands.
    pub fn hazards(&self, progress: &dyn Progress) -> Hazards {
        let mut hazards = Hazards::default();
        for carrier in carriers(&self.swept_channels()) {
            progress.stop_if_cancelled();
            hazards.inspect(&*self.cell, carrier.frequency, self.incidences(carrier.feed));
        }
        hazards
    }

    /// The beam that a plate would make of the wave with which this antenna makes a beam of the given
    /// polarization. A plate reverses a circular wave's hand, and rotated elements keep it.
    pub fn as_off_a_plate(&self, polarization: Polarization) -> Polarization {
        match polarization {
            Polarization::Rhcp if self.cell.rotates() => Polarization::Lhcp,
            Polarization::Lhcp if self.cell.rotates() => Polarization::Rhcp,
            other => other,
        }
    }

    /// The feed's wave at each cell, for one channel.
    pub fn illumination(&self, channel: Channel) -> Illumination {
        let polarization = self.as_off_a_plate(channel.polarization);
        self.plate_illumination(Channel { polarization, ..channel })
    }

    /// The wave that the channel would need if the cells reversed a circular wave's hand, as a plate
    /// does. A cell's phase is measured against this.
    pub fn plate_illumination(&self, channel: Channel) -> Illumination {
        let source = &*self.feeds[channel.carrier.feed];
        Illumination::new(&self.aperture, source, channel.carrier.frequency, channel.polarization)
    }

    /// What counts as co-polar in a channel.
    pub fn receiver(&self, channel: Channel) -> Receiver {
        Receiver { frame: self.beam_frame, polarization: channel.polarization }
    }

    /// A channel's far field over a window, from the field that leaves the panel.
    pub fn pattern(&self, channel: Channel, field: &PanelField, window: Window) -> Pattern {
        Pattern::new(&self.aperture, field, self.receiver(channel), window)
    }

    /// A layout with only those of its values that are lengths.
    pub fn lengths(&self, layout: &Layout) -> Layout {
        let parameters = self.cell.parameters();
        let lengths_of = |values: &Vec<f64>| {
            let named = values.iter().zip(&parameters);
            named.filter(|(_, parameter)| parameter.is_length()).map(|(&value, _)| value).collect()
        };
        layout.iter().map(lengths_of).collect()
    }
}
