//! What each cell should reflect, and how well a candidate does so.
//!
//! Target t asks a cell for Tₜ = wₜ exp(jkp), where p is the cell's path and wₜ its share of the
//! incident amplitude, times a reference phasor ρₜ that all cells share. A candidate that reflects
//! Sₜ has the merit (eq. 19)
//!
//! ```text
//! Σ Re(Sₜ conj(ρₜ Tₜ)) / Σ wₜ,
//! ```
//!
//! which is the share of the cell's field that arrives in phase: 1 at best.

use crate::antenna::Antenna;
use crate::coverage::{Carrier, Channel, carriers};
use crate::math::C64;
use crate::media::Frequency;
use crate::panel::Tangential;
use crate::synthesis::channels::{polarizations_differ, representative_channels};
use crate::synthesis::phases::Phases;

/// Keeps the merit of an unlit cell from being 0 / 0.
const LEAST_WEIGHT: f64 = 1e-300;

/// What each cell should reflect, for one carrier and one of x and y.
pub struct Target {
    /// The carrier.
    pub carrier: Carrier,
    /// 0 for x, 1 for y.
    pub axis: usize,
    /// T for each cell: the phase that it should give, with its weight as the magnitude.
    pub responses: Vec<C64>,
    /// The index of the carrier's frequency in the tables.
    pub frequency: usize,
    /// The index of its reference phasor. x and y share one unless they serve different beams.
    pub reference: usize,
}

impl Target {
    /// One for each carrier and axis that the representative channels use. `frequencies` are those
    /// of the tables.
    pub fn list(antenna: &Antenna, phases: &Phases, frequencies: &[Frequency]) -> Vec<Self> {
        let channels = representative_channels(antenna);
        let carriers = carriers(&channels);
        let separate = polarizations_differ(antenna);

        let mut targets: Vec<Self> = Vec::new();
        for channel in channels {
            let carrier = channel.carrier;
            let carrier_index =
                carriers.iter().position(|&other| other == carrier).unwrap_or_default();

            for axis in (0..2).filter(|&axis| channel.polarization.uses(axis)) {
                if targets.iter().any(|target| target.carrier == carrier && target.axis == axis) {
                    continue;
                }
                targets.push(Self {
                    carrier,
                    axis,
                    responses: delay_line_responses(antenna, channel, &phases.paths_mm[axis]),
                    frequency: frequencies.partition_point(|&other| other < carrier.frequency),
                    reference: 2 * carrier_index + if separate { axis } else { 0 },
                });
            }
        }
        targets
    }

    /// Multiplies every cell's response by this target's own of the reference phasors.
    pub fn apply_reference(&mut self, references: &[C64]) {
        for response in &mut self.responses {
            *response *= references[self.reference];
        }
    }
}

/// The length of a list that has room for every target's reference phasor.
pub fn reference_count(targets: &[Target]) -> usize {
    targets.iter().map(|target| target.reference + 1).max().unwrap_or(0)
}

/// T for each cell in one channel.
fn delay_line_responses(antenna: &Antenna, channel: Channel, paths_mm: &[f64]) -> Vec<C64> {
    let fields = antenna.illumination(channel).fields;
    let total: f64 = fields.iter().map(Tangential::norm).sum();
    let wavenumber = channel.carrier.frequency.wavenumber();

    let cells = fields.iter().zip(paths_mm);
    cells.map(|(field, path)| C64::from_polar(field.norm() / total, wavenumber * path)).collect()
}

/// Σ wₜ: how much one cell matters to all the `targets`.
pub fn cell_weight(targets: &[&Target], cell: usize) -> f64 {
    targets.iter().map(|target| target.responses[cell].norm()).sum()
}

/// Eq. (19) for one cell, ready to score many candidates.
pub struct Merit<'a> {
    targets: &'a [&'a Target],
    /// What multiplies Sₜ.
    coefficients: Vec<C64>,
}

impl<'a> Merit<'a> {
    /// For one `cell`, with these reference phasors.
    pub fn new(targets: &'a [&'a Target], references: &[C64], cell: usize) -> Self {
        let weight = cell_weight(targets, cell) + LEAST_WEIGHT;
        let coefficients = targets
            .iter()
            .map(|target| (target.responses[cell] * references[target.reference]).conj() / weight)
            .collect();
        Self { targets, coefficients }
    }

    /// The merit of a candidate whose `response` gives Sₜ for each target.
    pub fn of(&self, response: impl Fn(&Target) -> C64) -> f64 {
        let terms = self.targets.iter().zip(&self.coefficients);
        terms.map(|(target, coefficient)| (response(target) * coefficient).re).sum()
    }
}
