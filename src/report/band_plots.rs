//! The worst gain and XPD against frequency.

use super::lines::{Lines, Series};
use crate::antenna::{Antenna, Coverage};
use crate::coverage::{Limits, Zone, ZoneResult};

/// A plot's file, its title and axis, the level that it shows and the limit on that.
type Quantity =
    (&'static str, [&'static str; 2], fn(&ZoneResult) -> f64, fn(&Limits) -> Option<f64>);

const QUANTITIES: [Quantity; 3] = [
    ("band-gain", ["Least gain", "Co-polar gain (dBi)"], |r| r.min_gain_dbi, |l| l.min_gain_dbi),
    ("band-xpd", ["Least XPD", "XPD (dB)"], |r| r.min_xpd_db, |l| l.min_xpd_db),
    (
        "band-ceiling",
        ["Greatest gain", "Co-polar gain (dBi)"],
        |r| r.max_gain_dbi,
        |l| l.max_gain_dbi,
    ),
];

/// Each zone's levels across the bands, with its limits, and the figures' names. None without a band.
pub fn figures(antenna: &Antenna, sweep: &[Coverage]) -> Vec<(&'static str, Lines)> {
    let (mut figures, has_band) =
        (Vec::new(), antenna.beams.iter().any(|beam| beam.frequencies.len() > 1));
    for (stem, [title, label], level, limit) in QUANTITIES.into_iter().filter(|_| has_band) {
        let (mut series, mut colour) = (Vec::new(), 0);
        for (b, beam) in antenna.beams.iter().enumerate() {
            let shown = |zone: &Zone| {
                limit(&zone.limits).is_some() || (stem != "band-ceiling" && beam.aims_at(zone))
            };
            for (z, zone) in beam.zones.iter().enumerate().filter(|(_, zone)| shown(zone)) {
                for &polarization in &beam.polarizations {
                    let own: Vec<&Coverage> = sweep
                        .iter()
                        .filter(|c| (c.channel.beam, c.channel.polarization) == (b, polarization))
                        .collect();
                    for (i, band) in own
                        .chunk_by(|low, high| {
                            beam.spans(
                                low.channel.carrier.frequency,
                                high.channel.carrier.frequency,
                            )
                        })
                        .enumerate()
                    {
                        let points: Vec<(f64, f64)> = band
                            .iter()
                            .map(|c| (c.channel.carrier.frequency.ghz(), level(&c.zones[z])))
                            .collect();
                        let mask = limit(&zone.limits)
                            .map(|limit| points.iter().map(|point| (point.0, limit)).collect());
                        series.extend(
                            mask.map(|mask| Series::solid("", Series::BLACK, mask).dashed(true)),
                        );
                        series.push(Series::solid(
                            &if i == 0 {
                                format!("{}, {polarization}", zone.name)
                            } else {
                                String::new()
                            },
                            colour,
                            points,
                        ));
                    }
                    colour += 1;
                }
            }
        }
        if !series.is_empty() {
            let title = format!("{title} in each zone, with limits dashed");
            figures.push((stem, Lines::new(title, ["Frequency (GHz)", label], series).padded()));
        }
    }
    figures
}
