//! One layout's analyses on both panel models.

use super::analysis::ChannelMargin;
use super::{Analysis, Antenna, SolverErrors};
use crate::coverage::{Channel, carriers};
use crate::panel::{Layout, Model, PanelModel, Unsolved, WholePanel};
use crate::progress::Progress;

/// The margin with every side changed by the etching that the design was to withstand.
#[derive(Clone, serde::Serialize)]
pub struct Etched {
    /// The change in every side.
    pub etch_mm: f64,
    /// The least margin that is left.
    pub margin_db: Option<f64>,
    /// The errors of the solves that found it.
    #[serde(skip)]
    pub solver_errors: Vec<SolverErrors>,
}

/// All that one model finds of a layout.
pub struct Verdict {
    /// The analysis of the layout as it is drawn.
    pub analysis: Analysis,
    /// Its margins under the etching allowance, if there is one and this model was asked.
    pub etched: Vec<Etched>,
    /// The least of all those margins, or `None` if there are no limits.
    pub margin_db: Option<f64>,
}

impl Verdict {
    /// Whether every limit is met.
    pub fn passed(&self) -> bool {
        self.margin_db.is_none_or(|margin| margin >= 0.0)
    }
}

impl Antenna {
    /// The margins in some `channels` with every side shorter and longer by an etching allowance.
    pub fn etched_margins<F: Send>(
        &self,
        model: &dyn PanelModel<Failure = F>,
        layout: &Layout,
        channels: &[Channel],
        allowance_mm: f64,
        progress: &dyn Progress,
    ) -> Result<Vec<Etched>, F> {
        if allowance_mm == 0.0 {
            return Ok(Vec::new());
        }

        let mut etched = Vec::new();
        for etch_mm in [-allowance_mm, allowance_mm] {
            progress.stage("Analysing the etched panel", layout.len() * carriers(channels).len());
            let margins =
                self.margins(model, &self.etched(layout, || etch_mm), channels, progress)?;
            etched.push(Etched {
                etch_mm,
                margin_db: margins.least_db(),
                solver_errors: margins.solver_errors,
            });
        }
        Ok(etched)
    }

    /// An analysis and the margins under etching, as a verdict.
    pub fn verdict_from(&self, analysis: Analysis, etched: Vec<Etched>) -> Verdict {
        let swept = analysis.sweep.iter().filter_map(|coverage| self.margin_db(coverage));
        let margin_db = swept.chain(etched.iter().filter_map(|own| own.margin_db)).reduce(f64::min);
        Verdict { analysis, etched, margin_db }
    }

    /// The channel in which a `verdict`'s layout, as it is drawn, has its least margin.
    pub fn weakest(&self, verdict: &Verdict) -> Option<ChannelMargin> {
        verdict
            .analysis
            .sweep
            .iter()
            .filter_map(|own| self.channel_margin(own))
            .min_by(|a, b| a.margin_db.total_cmp(&b.margin_db))
    }

    /// The whole panel's verdict on a layout, over a `sweep` and under an etching allowance.
    pub fn verdict(
        &self,
        model: &WholePanel,
        layout: &Layout,
        sweep: &[Channel],
        allowance_mm: f64,
        progress: &dyn Progress,
    ) -> Result<Verdict, Unsolved> {
        let analysis = self.analyse(model, layout, sweep, progress)?;
        let etched = self.etched_margins(model, layout, sweep, allowance_mm, progress);
        Ok(self.verdict_from(analysis, etched.map_err(|own| own.when("once it is etched"))?))
    }
}

/// What became of the whole panel's analysis.
pub enum WholeVerdict {
    /// It decides, across the bands and under any etching.
    Deciding(Verdict),
    /// It checks local periodicity, at the beams' own frequencies.
    Checking(Verdict),
    /// It was not made, for this reason.
    Skipped(String),
}

/// A layout's verdicts.
pub struct Verdicts {
    /// Under local periodicity, across the bands and under any etching.
    pub local: Verdict,
    /// On the whole panel.
    pub whole: WholeVerdict,
}

impl Verdicts {
    /// The model that decides.
    pub fn model(&self) -> Model {
        if matches!(self.whole, WholeVerdict::Deciding(_)) { Model::Panel } else { Model::Local }
    }

    /// That model's verdict.
    pub fn deciding(&self) -> &Verdict {
        match &self.whole {
            WholeVerdict::Deciding(whole) => whole,
            _ => &self.local,
        }
    }

    /// The whole panel's verdict, if it has one.
    pub fn whole(&self) -> Option<&Verdict> {
        match &self.whole {
            WholeVerdict::Deciding(whole) | WholeVerdict::Checking(whole) => Some(whole),
            WholeVerdict::Skipped(_) => None,
        }
    }
}
