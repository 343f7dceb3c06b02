//! Finding the frequencies at which a band is worse than at its samples.
//!
//! The optimization sees a few frequencies, and the margin can fall between them. A sweep measures
//! it in the gaps between the samples, and the worst frequencies become samples too.

use crate::coverage::{Channel, carriers};
use crate::panel::{Layout, LocalPeriodicity};
use crate::synthesis::DesignProblem;
use crate::synthesis::objective::Objective;

/// A minimum this far below the worst sample gets a sample of its own. A shallower one is not worth
/// a solve of every cell in every iteration.
const LEAST_DEPTH_DB: f64 = 0.2;
/// For the same reason, a sweep adds at most so many for depth alone.
const MOST_MINIMA: usize = 3;

/// The worst margin in one channel, at the objective's probes.
#[derive(Clone, Copy)]
pub struct ChannelMargin {
    /// The channel.
    pub channel: Channel,
    /// The margin.
    pub margin_db: f64,
}

/// A layout's margin in each of `channels`, carrier by carrier.
pub fn channel_margins(
    problem: DesignProblem,
    layout: &Layout,
    channels: &[Channel],
) -> Vec<ChannelMargin> {
    let DesignProblem { antenna, solver, progress, .. } = problem;
    let carriers = carriers(channels);
    progress.stage("Sweeping the band", carriers.len() * layout.len());

    let model = LocalPeriodicity::unchecked(&*antenna.cell, solver);
    let Ok(measured) = antenna.measure(&model, layout, channels, progress, |channel, _, field| {
        // The worst margin is the same at any sharpness.
        let evaluation = Objective::new(antenna, &[channel]).evaluate(1.0, &[field]);
        ChannelMargin { channel, margin_db: evaluation.worst_margin_db }
    });

    // This order decides the order in which frequencies become samples.
    let mut margins = measured.by_channel;
    margins.sort_by_key(|margin| carriers.iter().position(|&own| own == margin.channel.carrier));
    margins
}

/// A layout's margins between the sampled channels.
pub struct Sweep {
    /// The runs of swept channels that no sample breaks.
    gaps: Vec<Vec<Channel>>,
    margins: Vec<ChannelMargin>,
}

impl Sweep {
    /// Measures every swept channel of the antenna that is not among the `sampled`.
    pub fn between(problem: DesignProblem, layout: &Layout, sampled: &[Channel]) -> Self {
        let swept = problem.antenna.swept_channels();
        let gaps: Vec<Vec<Channel>> =
            swept.split(|channel| sampled.contains(channel)).map(<[Channel]>::to_vec).collect();

        let unsampled = gaps.concat();
        let margins = if unsampled.is_empty() {
            Vec::new()
        } else {
            channel_margins(problem, layout, &unsampled)
        };
        Self { gaps, margins }
    }

    /// The channels that lie deepest below the samples' worst margin: at most one to each gap, and
    /// deepest first.
    pub fn deepest_minima(&self, sampled_margin_db: f64) -> Vec<Channel> {
        let mut minima: Vec<&ChannelMargin> =
            self.gaps.iter().filter_map(|gap| self.minimum_in(gap)).collect();
        minima.retain(|minimum| minimum.margin_db < sampled_margin_db - LEAST_DEPTH_DB);
        minima.sort_by(|a, b| a.margin_db.total_cmp(&b.margin_db));
        minima.iter().take(MOST_MINIMA).map(|minimum| minimum.channel).collect()
    }

    /// The channels in which a limit is broken.
    pub fn violations(&self) -> impl Iterator<Item = Channel> {
        let broken = self.margins.iter().filter(|margin| margin.margin_db < 0.0);
        broken.map(|margin| margin.channel)
    }

    fn minimum_in(&self, gap: &[Channel]) -> Option<&ChannelMargin> {
        let within = self.margins.iter().filter(|margin| gap.contains(&margin.channel));
        within.min_by(|a, b| a.margin_db.total_cmp(&b.margin_db))
    }
}
