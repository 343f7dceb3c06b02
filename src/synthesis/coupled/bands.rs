//! The [sweep](super::sweep) of every band of an antenna, on the whole panel.

use super::solving::{EtchedSolves, Solvers, solves_of};
use super::state::Sample;
use super::sweep::{Band, Level, Rigour};
use crate::media::Frequency;
use crate::panel::{Illumination, Layout, Starts, Unsolved};
use crate::radiation::CoAndCross;
use crate::synthesis::DesignProblem;
use crate::synthesis::direct::Surrogate;
use crate::synthesis::masks::ChannelMask;
use nalgebra::Vector3;

/// Where a band is worst between two of its samples.
#[derive(Clone, Copy)]
pub struct Low {
    /// The beam and the frequency.
    pub sample: Sample,
    /// The least margin there, as it counts.
    pub margin_db: f64,
}

/// Why a sweep did not end.
pub enum Unswept {
    /// There was no time for its next solve.
    OutOfTime,
    /// That solve failed.
    Unsolved(Unsolved),
}

/// The bands that a surrogate samples.
pub struct Bands<'a> {
    /// What is being designed.
    pub problem: DesignProblem<'a>,
    /// What solves it.
    pub solvers: Solvers<'a>,
    /// The samples.
    pub surrogate: &'a Surrogate,
    /// How far each sweep goes.
    pub rigour: Rigour,
    /// Whether another solve may begin.
    pub has_time: &'a dyn Fn() -> bool,
}

impl Bands<'_> {
    /// The low of each gap under each etching error, from a `layout`'s `fields` at the probes of every mask.
    pub fn lows(&self, layout: &Layout, fields: &[Vec<CoAndCross>]) -> Result<Vec<Low>, Unswept> {
        let antenna = self.problem.antenna;
        let masks = &self.surrogate.objective.masks;

        let mut lows = Vec::new();
        for EtchedSolves { etch_mm, by_frequency } in solves_of(self.surrogate) {
            let etched = antenna.etched(layout, || etch_mm);
            for (index, beam) in antenna.beams.iter().enumerate() {
                for &[low, high] in &beam.bands {
                    let is_own = |&mask: &usize| {
                        let channel = masks[mask].channel;
                        channel.beam == index && (low..=high).contains(&channel.carrier.frequency)
                    };
                    let own = by_frequency
                        .iter()
                        .map(|all| all.iter().copied().filter(is_own).collect::<Vec<usize>>());
                    let samples: Vec<Vec<usize>> = own.filter(|own| !own.is_empty()).collect();

                    for Level { ghz, margin_db } in self.sweep_band(&etched, &samples, fields)? {
                        lows.push(Low { sample: (index, Frequency::from_ghz(ghz)), margin_db });
                    }
                }
            }
        }
        Ok(lows)
    }

    /// Sweeps one band of one beam, from the masks at each of its `samples` and the `fields` of all masks.
    fn sweep_band(
        &self,
        layout: &Layout,
        samples: &[Vec<usize>],
        fields: &[Vec<CoAndCross>],
    ) -> Result<Vec<Level>, Unswept> {
        let DesignProblem { antenna, progress, .. } = self.problem;
        let masks = &self.surrogate.objective.masks;
        let [first, _, ..] = samples else { return Ok(Vec::new()) };
        let mask = &masks[first[0]];
        let carrier = mask.channel.carrier;

        let of_sample = |own: &Vec<usize>| {
            (
                masks[own[0]].channel.carrier.frequency.ghz(),
                own.iter().flat_map(|&mask| fields[mask].clone()).collect(),
            )
        };
        let margins_db = |fields: &[CoAndCross]| {
            let by_polarization = fields.chunks(mask.points.len().max(1));
            by_polarization
                .flat_map(|own| mask.margins(own))
                .map(|margin| margin.counted_db)
                .collect()
        };
        let path_mm = antenna.feeds[carrier.feed].path_mm(Vector3::zeros(), carrier.frequency);
        let band = Band {
            solved: samples.iter().map(of_sample).collect(),
            radians_per_ghz: path_mm * Frequency::from_ghz(1.0).wavenumber(),
            margins_db: &margins_db,
        };

        let beam = mask.channel.beam;
        band.minima(self.rigour, |ghz| {
            if !(self.has_time)() {
                return Err(Unswept::OutOfTime);
            }
            progress.stage(&format!("Checking {ghz} GHz"), layout.len());
            let channels = antenna.beams[beam].channels(beam, &[Frequency::from_ghz(ghz)]);
            let illuminations: Vec<Illumination> =
                channels.iter().map(|&own| antenna.illumination(own)).collect();
            let solved = self
                .solvers
                .solve(self.problem, layout, &illuminations, &mut Starts::default())
                .map_err(Unswept::Unsolved)?;

            let at_probes = |(&channel, field)| {
                ChannelMask::on_whole_panel(antenna, channel).propagator.fields(field)
            };
            Ok(channels.iter().zip(&solved.fields).flat_map(at_probes).collect())
        })
    }
}
