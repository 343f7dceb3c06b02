//! The worst gain, XPD and margin against frequency.

use super::Modelled;
use super::lines::{Lines, NamedLines, Series, palette};
use super::pen::LineStyle;
use crate::antenna::{Antenna, Coverage};
use crate::coverage::{Beam, Limits, ZoneResult};
use crate::feed::Polarization;
use plotters::style::BLACK;

/// A level of each zone that has a plot of its own.
struct Quantity {
    stem: &'static str,
    name: &'static str,
    axis_label: &'static str,
    level: fn(&ZoneResult, Limits) -> f64,
    limit: fn(&Limits) -> Option<f64>,
    /// Whether a zone that the beam aims at is shown even if it has no such limit.
    shows_every_target: bool,
}

const QUANTITIES: [Quantity; 4] = [
    Quantity {
        stem: "band-gain",
        name: "Least gain",
        axis_label: "Co-polar gain (dBi)",
        level: |result, _| result.min_gain_dbi,
        limit: |limits| limits.min_gain_dbi,
        shows_every_target: true,
    },
    Quantity {
        stem: "band-xpd",
        name: "Least XPD",
        axis_label: "XPD (dB)",
        level: |result, _| result.min_xpd_db,
        limit: |limits| limits.min_xpd_db,
        shows_every_target: true,
    },
    Quantity {
        stem: "band-ceiling",
        name: "Greatest gain",
        axis_label: "Co-polar gain (dBi)",
        level: |result, _| result.max_gain_dbi,
        limit: |limits| limits.max_gain_dbi,
        shows_every_target: false,
    },
    Quantity {
        stem: "band-margin",
        name: "Margin",
        axis_label: "Margin (dB)",
        level: |result, limits| result.margin_db(limits).unwrap_or_default(),
        limit: |limits| (*limits != Limits::default()).then_some(0.0),
        shows_every_target: false,
    },
];

/// Each zone's levels across the bands, with its limits. There are none if every beam has a single
/// frequency.
///
/// The `other` model may have been solved at a few frequencies only, so no line joins its points.
pub fn figures(antenna: &Antenna, shown: Modelled, other: Option<Modelled>) -> Vec<NamedLines> {
    if antenna.beams.iter().all(|beam| beam.frequencies.len() <= 1) {
        return Vec::new();
    }
    QUANTITIES.iter().filter_map(|quantity| quantity.figure(antenna, shown, other)).collect()
}

/// One zone of one beam in one polarization, which has a colour and an entry in the legend.
struct Trace<'a> {
    beam: &'a Beam,
    beam_index: usize,
    zone_index: usize,
    polarization: Polarization,
}

impl Trace<'_> {
    /// Those of a model's results that are for this beam and polarization, by rising frequency.
    fn samples<'a>(&self, modelled: Modelled<'a>) -> Vec<&'a Coverage> {
        let of_beam =
            modelled.analysis.sweep.iter().filter(|own| own.channel.beam == self.beam_index);
        of_beam.filter(|own| own.channel.polarization == self.polarization).collect()
    }
}

impl Quantity {
    /// `None` if no zone is shown.
    fn figure(
        &self,
        antenna: &Antenna,
        shown: Modelled,
        other: Option<Modelled>,
    ) -> Option<NamedLines> {
        let traces = self.traces(antenna);
        if traces.is_empty() {
            return None;
        }

        let mut series = Vec::new();
        series
            .extend(other.map(|other| {
                Series::new(other.model.noun(), BLACK, []).in_style(LineStyle::Rings)
            }));
        for (colour, trace) in traces.iter().enumerate() {
            series.extend(self.series(trace, colour, &trace.samples(shown)));
            if let Some(other) = other {
                let points = trace.samples(other).into_iter().map(|own| self.point(trace, own));
                series.push(Series::new("", palette(colour), points).in_style(LineStyle::Rings));
            }
        }

        let title =
            format!("{} in each zone ({}), with limits dashed", self.name, shown.model.noun());
        let figure = Lines::new(&title, ["Frequency (GHz)", self.axis_label], series).padded();
        Some(NamedLines { stem: self.stem, figure })
    }

    fn traces<'a>(&self, antenna: &'a Antenna) -> Vec<Trace<'a>> {
        let mut traces = Vec::new();
        for (beam_index, beam) in antenna.beams.iter().enumerate() {
            for (zone_index, zone) in beam.zones.iter().enumerate() {
                let has_limit = (self.limit)(&zone.limits).is_some();
                if has_limit || (self.shows_every_target && beam.aims_at(zone)) {
                    for &polarization in &beam.polarizations {
                        traces.push(Trace { beam, beam_index, zone_index, polarization });
                    }
                }
            }
        }
        traces
    }

    fn point(&self, trace: &Trace, sample: &Coverage) -> [f64; 2] {
        let limits = trace.beam.zones[trace.zone_index].limits;
        [
            sample.channel.carrier.frequency.ghz(),
            (self.level)(&sample.zones[trace.zone_index], limits),
        ]
    }

    /// A curve for each band, and its limit. Nothing is drawn between bands, where nothing is solved.
    fn series(&self, trace: &Trace, colour: usize, samples: &[&Coverage]) -> Vec<Series> {
        let Trace { beam, zone_index, polarization, .. } = *trace;
        let zone = &beam.zones[zone_index];
        let frequency = |sample: &Coverage| sample.channel.carrier.frequency;

        let mut series = Vec::new();
        let mut label = format!("{}, {polarization}", zone.name);
        for band in samples.chunk_by(|low, high| beam.spans(frequency(low), frequency(high))) {
            if let Some(limit) = (self.limit)(&zone.limits) {
                let points = band.iter().map(|sample| [frequency(sample).ghz(), limit]);
                series.push(Series::new("", BLACK, points).dashed());
            }

            let points = band.iter().map(|sample| self.point(trace, sample));
            series.push(Series::new(&label, palette(colour), points));

            // Only the first band enters the legend.
            label.clear();
        }
        series
    }
}
