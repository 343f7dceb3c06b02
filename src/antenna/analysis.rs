//! The full-wave analysis of a layout.

use crate::antenna::Antenna;
use crate::cell::{Hazards, Matrix, Response, Solver};
use crate::coverage::{Carrier, Channel, Limits, Zone, carriers};
use crate::math::decibels;
use crate::panel::{Illumination, Layout, Tangential};
use crate::progress::{Progress, map_counted};
use crate::radiation::{Gain, Pattern, Window, least};
use rayon::prelude::*;

/// What a zone gets, on its outline and everywhere inside it.
#[derive(Clone, Copy, Debug)]
pub struct ZoneResult {
    /// The least co-polar gain.
    pub min_gain_dbi: f64,
    /// The greatest co-polar gain.
    pub max_gain_dbi: f64,
    /// The least cross-polar discrimination.
    pub min_xpd_db: f64,
}

impl ZoneResult {
    /// Searches a zone, which must lie within the pattern's window.
    pub fn new(pattern: &Pattern, zone: &Zone) -> Self {
        let (region, spacing) = (&zone.region, pattern.resolution / 6.0);
        let gain = |at| pattern.gain(pattern.frame.direction(at));
        // Gain falls steeply across an outline, so that gets samples fine enough to need no search.
        let points = [region.edge_samples(spacing / 10.0), region.inner_samples(spacing)].concat();
        let gains: Vec<Gain> = points.iter().map(|&at| gain(at)).collect();
        let [min_gain_dbi, negated_max, min_xpd_db] =
            [Gain::co_dbi, |gain: Gain| -gain.co_dbi(), Gain::xpd_db].map(|measure| {
                let samples =
                    points.iter().zip(&gains).map(|(&at, &gain)| (at, measure(gain))).collect();
                least(samples, spacing, |at| region.contains(at).then(|| measure(gain(at)))).1
            });
        Self { min_gain_dbi, max_gain_dbi: -negated_max, min_xpd_db }
    }

    /// The least distance to any of the limits, negative if one is broken. `None` without limits.
    pub fn margin_db(&self, limits: Limits) -> Option<f64> {
        let margins = [
            limits.min_gain_dbi.map(|floor| self.min_gain_dbi - floor),
            limits.max_gain_dbi.map(|ceiling| ceiling - self.max_gain_dbi),
            limits.min_xpd_db.map(|floor| self.min_xpd_db - floor),
        ];
        margins.into_iter().flatten().reduce(f64::min)
    }
}

/// Where the feed's power goes. Gain is directivity less the three losses.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Budget {
    /// 4πA/λ².
    pub aperture_limit_dbi: f64,
    /// Peak co-polar intensity over the mean of the reflected power.
    pub directivity_dbi: f64,
    /// For the power that misses the panel.
    pub spillover_db: f64,
    /// For the power that meets the panel and is not reflected in the specular order, but for the next.
    pub dielectric_loss_db: f64,
    /// For the power that the cell's `metal` absorbs.
    pub conductor_loss_db: f64,
    /// Peak co-polar gain.
    pub peak_gain_dbi: f64,
    /// Where that peak is: (u, v) in the beam frame.
    pub peak_uv: [f64; 2],
    /// The share of the feed's power that the pattern holds, integrated over the front half space.
    pub radiated_share: f64,
}

/// One channel of an analysis.
pub struct ChannelResult {
    /// Which.
    pub channel: Channel,
    /// Each cell's reflected field.
    pub reflected: Vec<Tangential>,
    /// One result for each of the beam's zones.
    pub zones: Vec<ZoneResult>,
    /// The power budget.
    pub budget: Budget,
}

/// What a beam's zones get in one channel.
#[derive(Clone)]
pub struct Coverage {
    /// The channel.
    pub channel: Channel,
    /// One result for each of the beam's zones.
    pub zones: Vec<ZoneResult>,
}

/// A layout's performance, from a full-wave solve of every cell at every frequency.
pub struct Analysis {
    /// One result for each channel of the specification.
    pub channels: Vec<ChannelResult>,
    /// Those channels and the ones between them in a band, by beam and rising frequency.
    pub sweep: Vec<Coverage>,
    /// The carriers that were solved.
    pub carriers: Vec<Carrier>,
    /// The solver's estimate of its error, for each of them and each cell.
    pub solver_errors: Vec<f64>,
    /// Grating lobes and surface waves that were met.
    pub hazards: Hazards,
}

impl Antenna {
    /// Solves every cell of a layout at its own incidence, counting one step for each.
    pub fn solve(
        &self,
        solver: &dyn Solver,
        carrier: Carrier,
        layout: &Layout,
        progress: &dyn Progress,
    ) -> Vec<Response> {
        let (tuned, incidences) =
            (solver.at_frequency(carrier.frequency), self.incidences(carrier.feed));
        map_counted(progress, layout, |cell, values| tuned.reflect(incidences[cell], values))
    }

    /// Analyses a layout at the beams' frequencies, and in fine steps across their bands.
    pub fn analyse(
        &self,
        solver: &dyn Solver,
        layout: &Layout,
        progress: &dyn Progress,
    ) -> Analysis {
        let (specified, swept) = (self.channels(), self.swept_channels());
        let carriers = carriers(&swept);
        progress.stage("Analysing in full wave", carriers.len() * layout.len());
        let (mut solver_errors, mut hazards) = (Vec::new(), Hazards::default());
        let (mut channels, mut sweep) = (Vec::new(), Vec::new());
        for &carrier in &carriers {
            let responses = self.solve(solver, carrier, layout, progress);
            solver_errors.extend(responses.iter().map(|response| response.error));
            hazards.inspect(&*self.cell, carrier.frequency, self.incidences(carrier.feed));
            let matrices: Vec<Matrix> = responses.iter().map(|response| response.s).collect();
            let lit = |channel: &&Channel| channel.carrier == carrier;
            channels.par_extend(
                specified
                    .par_iter()
                    .filter(lit)
                    .map(|&channel| self.channel_result(channel, &matrices)),
            );
            sweep.par_extend(
                swept
                    .par_iter()
                    .filter(lit)
                    .filter(|channel| !specified.contains(channel))
                    .map(|&channel| self.coverage(channel, &matrices)),
            );
        }
        sweep.extend(channels.iter().map(|result: &ChannelResult| Coverage {
            channel: result.channel,
            zones: result.zones.clone(),
        }));
        channels
            .sort_by_key(|result| specified.iter().position(|&channel| channel == result.channel));
        sweep.sort_by_key(|coverage| swept.iter().position(|&channel| channel == coverage.channel));
        self.share_out_loss(solver, layout, &mut channels, progress);
        Analysis { channels, sweep, carriers, solver_errors, hazards }
    }

    /// Moves the loss that goes away with the metal's resistance from the dielectric to the conductor.
    fn share_out_loss(
        &self,
        solver: &dyn Solver,
        layout: &Layout,
        results: &mut [ChannelResult],
        progress: &dyn Progress,
    ) {
        let mut stack = self.cell.stack().clone();
        stack.metal.iter_mut().for_each(|metal| metal.dissipates = false);
        let Some(lossless) = stack.metal.and_then(|_| solver.perturbed(stack)) else { return };
        let carriers = carriers(&self.channels());
        progress.stage("Finding the conductor loss", carriers.len() * layout.len());
        for carrier in carriers {
            let matrices: Vec<Matrix> = self
                .solve(&*lossless, carrier, layout, progress)
                .iter()
                .map(|response| response.s)
                .collect();
            for result in results.iter_mut().filter(|result| result.channel.carrier == carrier) {
                let lit = Illumination::new(self, result.channel);
                let [without, with] = [&lit.reflected(&matrices), &result.reflected]
                    .map(|fields| decibels(lit.powers(fields).sum()));
                result.budget.conductor_loss_db = without - with;
                result.budget.dielectric_loss_db -= without - with;
            }
        }
    }

    /// What the zones get from cells with the given reflection matrices.
    pub fn coverage(&self, channel: Channel, matrices: &[Matrix]) -> Coverage {
        let zones = &self.beams[channel.beam].zones;
        // Direction cosines map one to one between the frames, so the outlines bound the zones.
        let edges: Vec<_> = zones
            .iter()
            .flat_map(|zone| zone.region.corners())
            .map(|at| self.beam_frame.direction(at))
            .collect();
        let reflected = Illumination::new(self, channel).reflected(matrices);
        let pattern =
            Pattern::new(self, channel, &reflected, Window::around(edges.into_iter(), 0.0));
        Coverage {
            channel,
            zones: zones.iter().map(|zone| ZoneResult::new(&pattern, zone)).collect(),
        }
    }

    /// The least margin of any zone, or `None` if there are no limits.
    pub fn margin_db(&self, coverage: &Coverage) -> Option<f64> {
        let zones = self.beams[coverage.channel.beam].zones.iter().zip(&coverage.zones);
        zones.filter_map(|(zone, result)| result.margin_db(zone.limits)).reduce(f64::min)
    }

    /// The far field of cells with the given reflection matrices.
    pub fn channel_result(&self, channel: Channel, matrices: &[Matrix]) -> ChannelResult {
        let illumination = Illumination::new(self, channel);
        let reflected = illumination.reflected(matrices);
        let pattern = Pattern::new(self, channel, &reflected, Window::VISIBLE);
        let (radiated_share, peak) = pattern.survey();
        let [intercepted, returned] = [&illumination.fields, &reflected]
            .map(|fields| decibels(illumination.powers(fields).sum()));
        let (peak_gain_dbi, local) = (pattern.gain(peak).co_dbi(), self.beam_frame.local(peak));
        let budget = Budget {
            aperture_limit_dbi: decibels(
                self.aperture.ideal_directivity(channel.carrier.frequency),
            ),
            directivity_dbi: peak_gain_dbi - returned,
            spillover_db: -intercepted,
            dielectric_loss_db: ((intercepted - returned) * 1e10).round() / 1e10 + 0.0,
            conductor_loss_db: 0.0,
            peak_gain_dbi,
            peak_uv: [local.x, local.y],
            radiated_share,
        };
        let zones = self.beams[channel.beam]
            .zones
            .iter()
            .map(|zone| ZoneResult::new(&pattern, zone))
            .collect();
        ChannelResult { channel, reflected, zones, budget }
    }
}
