//! Finding where a band dips between the frequencies that the optimization samples.

use super::Workshop;
use super::objective::Objective;
use crate::antenna::{Channel, Layout, sources};
use crate::cell::Matrix;
use crate::math::distinct;
use crate::media::Frequency;
use crate::progress::map_counted;
use rayon::prelude::*;

/// A dip this far below the worst sample gets a sample of its own.
const DIP_DB: f64 = 0.1;

/// A layout's worst margin in each of `channels`, as the optimization measures it.
pub fn margins(workshop: Workshop, layout: &Layout, channels: &[Channel]) -> Vec<(Channel, f64)> {
    let Workshop { antenna, solver, progress, .. } = workshop;
    progress.stage("Sweeping the band", sources(channels).len() * layout.len());
    let mut margins = Vec::new();
    for source in sources(channels) {
        let (tuned, incidences) = (solver.tune(source.frequency), antenna.incidences(source.feed));
        let matrices: Vec<Matrix> =
            map_counted(progress, layout, |cell, values| tuned.sketch(incidences[cell], values));
        let margin = |&channel: &Channel| {
            let objective = Objective::new(antenna, &[channel]);
            let reflected = objective.targets[0].illumination.reflected(&matrices);
            (channel, objective.evaluate(1.0, &[reflected]).worst_db)
        };
        margins
            .par_extend(channels.par_iter().filter(|channel| channel.source == source).map(margin));
    }
    margins
}

/// Beams and frequencies to add to the `sampled` channels, whose worst margin is `worst_db`: the
/// deepest dip between each two samples, and any that breaks a mask that holds at the samples.
pub fn find(
    workshop: Workshop,
    layout: &Layout,
    sampled: &[Channel],
    worst_db: f64,
) -> Vec<(usize, Frequency)> {
    let swept = workshop.antenna.swept_channels();
    let gaps = || swept.split(|channel| sampled.contains(channel));
    let between: Vec<Channel> = gaps().flatten().copied().collect();
    if between.is_empty() {
        return Vec::new();
    }
    let (margins, mut found) = (margins(workshop, layout, &between), Vec::new());
    for gap in gaps() {
        let mut dips: Vec<_> =
            margins.iter().filter(|(channel, _)| gap.contains(channel)).collect();
        dips.sort_by(|a, b| a.1.total_cmp(&b.1));
        for (rank, &(channel, margin)) in dips.into_iter().enumerate() {
            if (rank == 0 && margin < worst_db - DIP_DB) || (margin < 0.0 && worst_db >= 0.0) {
                found.push((channel.beam, channel.source.frequency));
            }
        }
    }
    distinct(found)
}
