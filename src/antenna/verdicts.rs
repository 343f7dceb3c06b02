//! One layout's analyses on both panel models.

use super::Analysis;
use crate::panel::Model;

/// The margin with every side changed by the etching that the design was to withstand.
#[derive(Clone, serde::Serialize)]
pub struct Etched {
    /// The change in every side.
    pub etch_mm: f64,
    /// The least margin that is left.
    pub margin_db: Option<f64>,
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
