//! The worst gain and XPD against frequency.

use super::canvas::save;
use super::lines::{Lines, Series};
use crate::antenna::{Antenna, Coverage, Limits, Zone, ZoneResult};
use crate::formats::OutputError;
use std::path::Path;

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

/// Draws each zone's levels across the bands, with its limits.
pub fn draw(folder: &Path, antenna: &Antenna, sweep: &[Coverage]) -> Result<(), OutputError> {
    for (stem, [title, label], level, limit) in QUANTITIES {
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
                            beam.spans(low.channel.source.frequency, high.channel.source.frequency)
                        })
                        .enumerate()
                    {
                        let points: Vec<(f64, f64)> = band
                            .iter()
                            .map(|c| (c.channel.source.frequency.ghz(), level(&c.zones[z])))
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
            save(
                &Lines::new(
                    format!("{title} in each zone, with limits dashed"),
                    ["Frequency (GHz)", label],
                    series,
                )
                .padded(),
                folder,
                stem,
            )?;
        }
    }
    Ok(())
}
