//! A layout's gains, margins and power budgets, on any panel model.

use super::Antenna;
use crate::cell::Solver;
use crate::coverage::{Carrier, Channel, ZoneErrors, ZoneResult, carriers};
use crate::panel::{
    BySource, Effort, Illumination, Layout, LocalPeriodicity, Model, PanelField, PanelModel,
    PanelResponse, PowerSinks,
};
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
    /// The solve that they come from, if it was of the whole panel.
    pub solve: Option<PanelSolve>,
}

/// How the solve of a whole panel went for one channel.
#[derive(Clone, Copy)]
pub struct PanelSolve {
    /// What it took.
    pub effort: Effort,
    /// The errors of the cells' reflected fields, which the accuracy limits in sum.
    pub errors: BySource<f64>,
}

impl Coverage {
    fn new(channel: Channel, field: &PanelField, zones: Vec<ZoneResult>) -> Self {
        let solve = field
            .coupled
            .as_ref()
            .and_then(|own| own.quality.as_ref())
            .map(|own| PanelSolve { effort: own.effort, errors: own.error_sizes });
        Self { channel, zones, solve }
    }

    /// The same with every figure worse by its solver's error, if that is known.
    pub fn at_worst(&self) -> Self {
        Self { zones: self.zones.iter().map(ZoneResult::at_worst).collect(), ..*self }
    }
}

/// The solver's estimates of its own error over one solve of the panel.
#[derive(Clone)]
pub struct SolverErrors {
    /// The frequency of that solve, and its first feed.
    pub carrier: Carrier,
    /// The estimate for each cell, or one for the whole panel.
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
    /// The least gain in any zone that a beam aims at, if any does.
    pub least_gain_dbi: Option<f64>,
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

/// One solve of a layout, and the channels that share it.
struct SolvedCarrier<'a> {
    channels: &'a [Channel],
    /// One for each channel.
    illuminations: &'a [Illumination],
    response: &'a dyn PanelResponse,
}

impl SolvedCarrier<'_> {
    /// Maps its channels with their indices on all threads, in order.
    fn map<T: Send>(
        &self,
        progress: &dyn Progress,
        figure: impl Fn(usize, Channel) -> T + Sync,
    ) -> Vec<T> {
        let unless_cancelled = |(index, &channel)| {
            progress.stop_if_cancelled();
            figure(index, channel)
        };
        self.channels.par_iter().enumerate().map(unless_cancelled).collect()
    }
}

impl Antenna {
    /// Solves a layout once for each carrier, and takes a `measure` of every channel's field. It counts
    /// one step for each cell and carrier.
    pub fn measure<T: Send, F: Send>(
        &self,
        model: &dyn PanelModel<Failure = F>,
        layout: &Layout,
        channels: &[Channel],
        progress: &dyn Progress,
        measure: impl Fn(Channel, &Illumination, PanelField) -> T + Sync,
    ) -> Result<Measured<T>, F> {
        self.solve_carriers(model, layout, channels, progress, |solved| {
            solved.map(progress, |index, channel| {
                measure(channel, &solved.illuminations[index], solved.response.field(index))
            })
        })
    }

    /// Solves a layout once for each carrier, and takes from each solve the `figures` of its channels.
    fn solve_carriers<T, F: Send>(
        &self,
        model: &dyn PanelModel<Failure = F>,
        layout: &Layout,
        channels: &[Channel],
        progress: &dyn Progress,
        figures: impl Fn(&SolvedCarrier) -> Vec<T>,
    ) -> Result<Measured<T>, F> {
        let mut numbered: Vec<(usize, T)> = Vec::new();
        let mut solver_errors = Vec::new();

        // The whole panel's matrix serves every feed.
        let share_a_solve = |first: Carrier, second: Carrier| match model.kind() {
            Model::Local => first == second,
            Model::Panel => first.frequency == second.frequency,
        };

        // One solve at a time, so that a long sweep of a large panel never holds all its fields.
        for carrier in carriers(channels) {
            if solver_errors
                .iter()
                .any(|solve: &SolverErrors| share_a_solve(solve.carrier, carrier))
            {
                progress.advance(layout.len());
                continue;
            }

            let numbers = (0..channels.len())
                .filter(|&number| share_a_solve(channels[number].carrier, carrier));
            let own: Vec<Channel> = numbers.clone().map(|number| channels[number]).collect();
            let illuminations: Vec<Illumination> =
                own.par_iter().map(|&channel| self.illumination(channel)).collect();

            let solution = model.solve(layout, &illuminations, progress)?;
            let response = &*solution.response;
            let solved = SolvedCarrier { channels: &own, illuminations: &illuminations, response };
            numbered.extend(numbers.zip(figures(&solved)));
            solver_errors.push(SolverErrors { carrier, by_cell: solution.errors });
        }

        numbered.sort_by_key(|&(number, _)| number);
        let by_channel = numbered.into_iter().map(|(_, figure)| figure).collect();
        Ok(Measured { by_channel, solver_errors })
    }

    /// Analyses a layout in full at the beams' own frequencies, and finds what the zones get in each
    /// channel of a `sweep`.
    ///
    /// That is [`Self::swept_channels`] for fine steps across the bands, or [`Self::channels`] for
    /// the beams' own frequencies alone.
    pub fn analyse<F: Send>(
        &self,
        model: &dyn PanelModel<Failure = F>,
        layout: &Layout,
        sweep: &[Channel],
        progress: &dyn Progress,
    ) -> Result<Analysis, F> {
        let specified = self.channels();
        debug_assert!(specified.iter().all(|channel| sweep.contains(channel)));

        let stage = match model.kind() {
            Model::Local => "Analysing the layout",
            Model::Panel => "Solving the whole panel",
        };
        progress.stage(stage, carriers(sweep).len() * layout.len());
        let measured = self.solve_carriers(model, layout, sweep, progress, |solved| {
            // The sinks are costly, and only a budget needs them.
            let has_budget = solved.channels.iter().any(|channel| specified.contains(channel));
            let sinks = if has_budget { solved.response.sinks(progress) } else { Vec::new() };

            solved.map(progress, |index, channel| {
                if specified.contains(&channel) {
                    let result = self.channel_result(solved, index, sinks[index]);
                    (Coverage::new(channel, &result.field, result.zones.clone()), Some(result))
                } else {
                    (self.coverage(channel, &solved.response.field(index)), None)
                }
            })
        })?;

        // The specified channels are among the swept ones, and in the same order.
        let (sweep, results): (Vec<Coverage>, Vec<_>) = measured.by_channel.into_iter().unzip();
        let channels = results.into_iter().flatten().collect();
        Ok(Analysis { channels, sweep, solver_errors: measured.solver_errors })
    }

    /// The analysis across the bands under local periodicity, with a `solver` for the antenna's cell.
    pub fn analyse_locally(
        &self,
        solver: &dyn Solver,
        layout: &Layout,
        progress: &dyn Progress,
    ) -> Analysis {
        let model = LocalPeriodicity::new(&*self.cell, solver);
        let Ok(analysis) = self.analyse(&model, layout, &self.swept_channels(), progress);
        analysis
    }

    /// The least margin in each of `channels`, counting one step for each cell and carrier.
    pub fn margins<F: Send>(
        &self,
        model: &dyn PanelModel<Failure = F>,
        layout: &Layout,
        channels: &[Channel],
        progress: &dyn Progress,
    ) -> Result<Margins, F> {
        let measured = self.measure(model, layout, channels, progress, |channel, _, field| {
            self.coverage(channel, &field)
        })?;

        let aimed_gains_dbi = measured.by_channel.iter().flat_map(|own| {
            let beam = &self.beams[own.channel.beam];
            let aimed = beam.zones.iter().zip(&own.zones).filter(|(zone, _)| beam.aims_at(zone));
            aimed.map(|(_, result)| result.min_gain_dbi)
        });
        Ok(Margins {
            least_gain_dbi: aimed_gains_dbi.reduce(f64::min),
            by_channel: measured
                .by_channel
                .iter()
                .filter_map(|own| self.channel_margin(own))
                .collect(),
            solver_errors: measured.solver_errors,
        })
    }

    /// What a channel's zones get from the field that leaves the panel.
    pub fn coverage(&self, channel: Channel, field: &PanelField) -> Coverage {
        let pattern = self.pattern(channel, field, self.window_of_zones(channel));
        Coverage::new(channel, field, self.search_zones(channel, field, &pattern))
    }

    fn window_of_zones(&self, channel: Channel) -> Window {
        // Direction cosines map one to one between the frames, so the outlines bound the zones.
        let corners = self.beams[channel.beam].zones.iter().flat_map(|zone| zone.region.corners());
        let outlines: Vec<_> = corners.map(|at| self.beam_frame.direction(at)).collect();
        Window::around(outlines.into_iter(), 0.0)
    }

    /// What each of a channel's zones gets from a `field`, which has this `pattern`.
    fn search_zones(
        &self,
        channel: Channel,
        field: &PanelField,
        pattern: &Pattern,
    ) -> Vec<ZoneResult> {
        let of_error =
            |error: &PanelField| self.pattern(channel, error, self.window_of_zones(channel));
        let errors = field.errors().map(|errors| errors.map(of_error));

        let search = |zone| ZoneResult {
            errors: errors.as_ref().map(|errors| ZoneErrors::new(pattern, &errors.all(), zone)),
            ..ZoneResult::new(pattern, zone)
        };
        self.beams[channel.beam].zones.iter().map(search).collect()
    }

    /// The same with the power budget, which takes the pattern over the whole front half space.
    fn channel_result(
        &self,
        solved: &SolvedCarrier,
        index: usize,
        sinks: PowerSinks,
    ) -> ChannelResult {
        let channel = solved.channels[index];
        let field = solved.response.field(index);
        let specular = solved.response.specular_power(index);

        let pattern = self.pattern(channel, &field, Window::VISIBLE);
        let illumination = &solved.illuminations[index];
        ChannelResult {
            channel,
            zones: self.search_zones(channel, &field, &pattern),
            budget: Budget::new(&self.aperture, illumination, &pattern, sinks, specular),
            field,
        }
    }

    /// A channel with its least margin, if it has limits.
    pub(super) fn channel_margin(&self, coverage: &Coverage) -> Option<ChannelMargin> {
        Some(ChannelMargin { channel: coverage.channel, margin_db: self.margin_db(coverage)? })
    }

    /// The least margin of any zone, or `None` if there are no limits.
    pub fn margin_db(&self, coverage: &Coverage) -> Option<f64> {
        let zones = self.beams[coverage.channel.beam].zones.iter().zip(&coverage.zones);
        zones.filter_map(|(zone, result)| result.margin_db(zone.limits)).reduce(f64::min)
    }
}
