//! The worst gain and XPD against frequency.

use super::lines::{Lines, NamedLines, Series, palette};
use crate::antenna::{Antenna, Coverage};
use crate::coverage::{Beam, Limits, ZoneResult};
use crate::feed::Polarization;
use plotters::style::BLACK;

/// A level of each zone that has a plot of its own.
struct Quantity {
    stem: &'static str,
    name: &'static str,
    axis_label: &'static str,
    level: fn(&ZoneResult) -> f64,
    limit: fn(&Limits) -> Option<f64>,
    /// Whether a zone that the beam aims at is shown even if it has no such limit.
    shows_every_target: bool,
}

const QUANTITIES: [Quantity; 3] = [
    Quantity {
        stem: "band-gain",
        name: "Least gain",
        axis_label: "Co-polar gain (dBi)",
        level: |result| result.min_gain_dbi,
        limit: |limits| limits.min_gain_dbi,
        shows_every_target: true,
    },
    Quantity {
        stem: "band-xpd",
        name: "Least XPD",
        axis_label: "XPD (dB)",
        level: |result| result.min_xpd_db,
        limit: |limits| limits.min_xpd_db,
        shows_every_target: true,
    },
    Quantity {
        stem: "band-ceiling",
        name: "Greatest gain",
        axis_label: "Co-polar gain (dBi)",
        level: |result| result.max_gain_dbi,
        limit: |limits| limits.max_gain_dbi,
        shows_every_target: false,
    },
];

/// Each zone's levels across the bands, with its limits. There are none if every beam has a single
/// frequency.
pub fn figures(antenna: &Antenna, sweep: &[Coverage]) -> Vec<NamedLines> {
    if antenna.beams.iter().all(|beam| beam.frequencies.len() <= 1) {
        return Vec::new();
    }
    QUANTITIES.iter().filter_map(|quantity| quantity.figure(antenna, sweep)).collect()
}

/// One zone of one beam in one polarization, which has a colour and an entry in the legend.
struct Trace<'a> {
    beam: &'a Beam,
    beam_index: usize,
    zone_index: usize,
    polarization: Polarization,
}

impl Quantity {
    /// `None` if no zone is shown.
    fn figure(&self, antenna: &Antenna, sweep: &[Coverage]) -> Option<NamedLines> {
        let mut series = Vec::new();
        for (colour, trace) in self.traces(antenna).iter().enumerate() {
            series.extend(self.series(trace, colour, sweep));
        }
        if series.is_empty() {
            return None;
        }

        let title = format!("{} in each zone, with limits dashed", self.name);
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

    /// A curve for each band, and its limit. Nothing is drawn between bands, where nothing is solved.
    fn series(&self, trace: &Trace, colour: usize, sweep: &[Coverage]) -> Vec<Series> {
        let Trace { beam, beam_index, zone_index, polarization } = *trace;
        let zone = &beam.zones[zone_index];
        let samples: Vec<&Coverage> = sweep
            .iter()
            .filter(|sample| sample.channel.beam == beam_index)
            .filter(|sample| sample.channel.polarization == polarization)
            .collect();
        let frequency = |sample: &Coverage| sample.channel.carrier.frequency;

        let mut series = Vec::new();
        let mut label = format!("{}, {polarization}", zone.name);
        for band in samples.chunk_by(|low, high| beam.spans(frequency(low), frequency(high))) {
            if let Some(limit) = (self.limit)(&zone.limits) {
                let points = band.iter().map(|sample| [frequency(sample).ghz(), limit]);
                series.push(Series::new("", BLACK, points).dashed());
            }

            let level = |sample: &Coverage| (self.level)(&sample.zones[zone_index]);
            let points = band.iter().map(|sample| [frequency(sample).ghz(), level(sample)]);
            series.push(Series::new(&label, palette(colour), points));

            // Only the first band enters the legend.
            label.clear();
        }
        series
    }
}
