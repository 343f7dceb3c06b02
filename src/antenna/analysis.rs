//! A layout's gains, margins and power budgets, on any panel model.

use super::Antenna;
use crate::coverage::{Carrier, Channel, Zone, ZoneResult, carriers};
use crate::math::decibels;
use crate::panel::{Illumination, Layout, PanelField, PanelModel};
use crate::progress::Progress;
use crate::radiation::{Budget, Pattern, Window};
use rayon::prelude::*;

/// One channel of an analysis, in full.
pub struct ChannelResult {
    /// The channel.
    pub channel: Channel,
    /// The field that leaves the panel.
    pub field: PanelField,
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

/// The solver's estimates of its own error over one solve of the panel.
pub struct SolverErrors {
    /// The feed and frequency of that solve.
    pub carrier: Carrier,
    /// The estimate for each cell.
    pub by_cell: Vec<f64>,
}

/// A layout's performance.
pub struct Analysis {
    /// One result for each channel of the specification.
    pub channels: Vec<ChannelResult>,
    /// Those channels and the ones between them in a band, by beam and rising frequency.
    pub sweep: Vec<Coverage>,
    /// The errors of every solve.
    pub solver_errors: Vec<SolverErrors>,
}

/// The least margin of any zone in one channel.
#[derive(Clone, Copy)]
pub struct ChannelMargin {
    /// The channel.
    pub channel: Channel,
    /// The margin, negative if a limit is broken.
    pub margin_db: f64,
}

/// A layout's margins, without the rest of an analysis.
pub struct Margins {
    /// Those of each channel that has a limit.
    pub by_channel: Vec<ChannelMargin>,
    /// The errors of every solve.
    pub solver_errors: Vec<SolverErrors>,
}

impl Margins {
    /// The least of all, or `None` if there are no limits.
    pub fn least_db(&self) -> Option<f64> {
        self.by_channel.iter().map(|margin| margin.margin_db).reduce(f64::min)
    }
}

impl SolverErrors {
    /// The greatest estimate over some solves.
    pub fn largest(solves: &[Self]) -> f64 {
        solves.iter().flat_map(|solve| &solve.by_cell).copied().fold(0.0, f64::max)
    }
}

/// A figure for each of some channels, in their order.
pub struct Measured<T> {
    /// The figures.
    pub by_channel: Vec<T>,
    /// The errors of the solves that they come from.
    pub solver_errors: Vec<SolverErrors>,
}

impl Antenna {
    /// Solves a layout once for each carrier, and takes a `measure` of every channel's field. It counts
    /// one step for each cell and carrier.
    pub fn measure<T: Send>(
        &self,
        model: &dyn PanelModel,
        layout: &Layout,
        channels: &[Channel],
        progress: &dyn Progress,
        measure: impl Fn(Channel, &Illumination, PanelField) -> T + Sync,
    ) -> Measured<T> {
        let mut numbered: Vec<(usize, T)> = Vec::new();
        let mut solver_errors = Vec::new();

        // One carrier at a time, so that a long sweep of a large panel never holds all its fields.
        for carrier in carriers(channels) {
            let numbers: Vec<usize> =
                (0..channels.len()).filter(|&number| channels[number].carrier == carrier).collect();
            let illuminations: Vec<Illumination> =
                numbers.par_iter().map(|&number| self.illumination(channels[number])).collect();

            let solution = model.solve(layout, &illuminations, progress);
            numbered.par_extend(numbers.par_iter().enumerate().map(|(index, &number)| {
                progress.stop_if_cancelled();
                let field = solution.response.field(index);
                (number, measure(channels[number], &illuminations[index], field))
            }));
            solver_errors.push(SolverErrors { carrier, by_cell: solution.errors });
        }

        numbered.sort_by_key(|&(number, _)| number);
        Measured {
            by_channel: numbered.into_iter().map(|(_, figure)| figure).collect(),
            solver_errors,
        }
    }

    /// Analyses a layout in full at the beams' own frequencies, and finds what the zones get in fine
    /// steps across their bands.
    pub fn analyse(
        &self,
        model: &dyn PanelModel,
        layout: &Layout,
        progress: &dyn Progress,
    ) -> Analysis {
        let specified = self.channels();
        let swept = self.swept_channels();

        progress.stage("Analysing the layout", carriers(&swept).len() * layout.len());
        let measured = self.measure(model, layout, &swept, progress, |channel, lit, field| {
            if specified.contains(&channel) {
                let result = self.channel_result(channel, lit, field);
                (Coverage { channel, zones: result.zones.clone() }, Some(result))
            } else {
                (self.coverage(channel, &field), None)
            }
        });

        // The specified channels are among the swept ones, and in the same order.
        let (sweep, results): (Vec<Coverage>, Vec<_>) = measured.by_channel.into_iter().unzip();
        let mut channels: Vec<ChannelResult> = results.into_iter().flatten().collect();
        self.separate_conductor_loss(model, layout, &mut channels, progress);

        Analysis { channels, sweep, solver_errors: measured.solver_errors }
    }

    /// The least margin in each of `channels`, counting one step for each cell and carrier.
    pub fn margins(
        &self,
        model: &dyn PanelModel,
        layout: &Layout,
        channels: &[Channel],
        progress: &dyn Progress,
    ) -> Margins {
        let measured = self.measure(model, layout, channels, progress, |channel, _, field| {
            let margin_db = self.margin_db(&self.coverage(channel, &field))?;
            Some(ChannelMargin { channel, margin_db })
        });
        Margins {
            by_channel: measured.by_channel.into_iter().flatten().collect(),
            solver_errors: measured.solver_errors,
        }
    }

    /// Solves again with metal that has its reactance but no resistance. The loss that goes away is
    /// the conductor's.
    fn separate_conductor_loss(
        &self,
        model: &dyn PanelModel,
        layout: &Layout,
        results: &mut [ChannelResult],
        progress: &dyn Progress,
    ) {
        let mut stack = self.cell.stack().clone();
        let Some(metal) = &mut stack.metal else { return };
        metal.dissipates = false;
        let Some(lossless) = model.in_stack(stack) else { return };

        let channels: Vec<Channel> = results.iter().map(|result| result.channel).collect();
        progress.stage("Finding the conductor loss", carriers(&channels).len() * layout.len());
        let powers =
            self.measure(&*lossless, layout, &channels, progress, |_, _, field| field.power());

        for (result, lossless_power) in results.iter_mut().zip(powers.by_channel) {
            let loss_db = decibels(lossless_power) - decibels(result.field.power());
            result.budget.separate_conductor_loss(loss_db);
        }
    }

    /// What a channel's zones get from the field that leaves the panel.
    pub fn coverage(&self, channel: Channel, field: &PanelField) -> Coverage {
        // Direction cosines map one to one between the frames, so the outlines bound the zones.
        let zones = &self.beams[channel.beam].zones;
        let corners = zones.iter().flat_map(|zone| zone.region.corners());
        let outlines: Vec<_> = corners.map(|at| self.beam_frame.direction(at)).collect();

        let pattern = self.pattern(channel, field, Window::around(outlines.into_iter(), 0.0));
        Coverage { channel, zones: search_zones(&pattern, zones) }
    }

    /// The same with the power budget, which takes the pattern over the whole front half space.
    pub fn channel_result(
        &self,
        channel: Channel,
        illumination: &Illumination,
        field: PanelField,
    ) -> ChannelResult {
        let pattern = self.pattern(channel, &field, Window::VISIBLE);
        ChannelResult {
            channel,
            zones: search_zones(&pattern, &self.beams[channel.beam].zones),
            budget: Budget::new(&self.aperture, illumination, &field, &pattern),
            field,
        }
    }

    /// The least margin of any zone, or `None` if there are no limits.
    pub fn margin_db(&self, coverage: &Coverage) -> Option<f64> {
        let zones = self.beams[coverage.channel.beam].zones.iter().zip(&coverage.zones);
        zones.filter_map(|(zone, result)| result.margin_db(zone.limits)).reduce(f64::min)
    }
}

fn search_zones(pattern: &Pattern, zones: &[Zone]) -> Vec<ZoneResult> {
    zones.iter().map(|zone| ZoneResult::new(pattern, zone)).collect()
}
