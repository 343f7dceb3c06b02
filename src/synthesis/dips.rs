//! Finding where a band dips between the frequencies that the optimization samples.

use super::DesignProblem;
use super::objective::Objective;
use crate::coverage::{Channel, carriers};
use crate::math::distinct;
use crate::media::Frequency;
use crate::panel::{Layout, LocalPeriodicity};

/// A dip this far below the worst sample gets a sample of its own.
const DIP_DB: f64 = 0.2;
/// Each sample makes every iteration dearer, so a sweep adds at most so many for depth alone.
const MOST_ADDED: usize = 3;

/// A layout's worst margin in each of `channels`, as the optimization measures it.
pub fn margins(
    problem: DesignProblem,
    layout: &Layout,
    channels: &[Channel],
) -> Vec<(Channel, f64)> {
    let DesignProblem { antenna, solver, progress, .. } = problem;
    progress.stage("Sweeping the band", carriers(channels).len() * layout.len());
    let model = LocalPeriodicity::unchecked(solver);
    let measured = antenna.measure(&model, layout, channels, progress, |channel, _, field| {
        (channel, Objective::new(antenna, &[channel]).evaluate(1.0, &[field]).worst_db)
    });
    // In the order of their solves, which decides the order in which dips become samples.
    let carriers = carriers(channels);
    let mut margins = measured.by_channel;
    margins.sort_by_key(|(channel, _)| carriers.iter().position(|&other| other == channel.carrier));
    margins
}

/// Beams and frequencies to add to the `sampled` channels, whose worst margin is `worst_db`: the
/// deepest dips, one to each gap between samples. In the `last` sweep, also every frequency that
/// breaks a mask that holds at the samples.
pub fn find(
    problem: DesignProblem,
    layout: &Layout,
    sampled: &[Channel],
    worst_db: f64,
    last: bool,
) -> Vec<(usize, Frequency)> {
    let swept = problem.antenna.swept_channels();
    let gaps = || swept.split(|channel| sampled.contains(channel));
    let between: Vec<Channel> = gaps().flatten().copied().collect();
    if between.is_empty() {
        return Vec::new();
    }
    let margins = margins(problem, layout, &between);
    let by_depth = |a: &&(Channel, f64), b: &&(Channel, f64)| a.1.total_cmp(&b.1);
    let deepest = |gap: &[Channel]| {
        margins.iter().filter(|(channel, _)| gap.contains(channel)).min_by(by_depth)
    };
    let mut dips: Vec<_> =
        gaps().filter_map(deepest).filter(|dip| dip.1 < worst_db - DIP_DB).collect();
    dips.sort_by(by_depth);
    dips.truncate(MOST_ADDED);
    dips.extend(margins.iter().filter(|dip| last && dip.1 < 0.0 && worst_db >= 0.0));
    distinct(dips.iter().map(|(channel, _)| (channel.beam, channel.carrier.frequency)))
}
