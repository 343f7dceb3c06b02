//! From masks on the far field to the size of every patch.
//!
//! ```text
//!                   +--> sizing    (one feed at one frequency) --+
//! phase synthesis --+--> wideband  (several of either) ----------+--> direct optimization --+
//!                   +--> rotation  (rotated elements) --------------------------------------+--> rounding
//! ```
//!
//! Phase synthesis finds what ideal cells should do. One of three methods makes a first layout of
//! real cells from that. Direct optimization then varies every size on the margin itself, unless
//! the first layout is enough. If the whole panel is to decide, a [refinement](coupled) on that
//! follows. The methods are this program's own, built from textbook parts.
//! docs/method/synthesis.md derives them, and "eq. (n)" in these modules refers to that page.
//!
//! The weights and step sizes here are empirical, and each says what it trades. They are held
//! together and not one by one: the designs in tests/program must meet their masks, and must give
//! the layouts stored in tests/data/release-0.1. The search magnifies a change in the last bit, so
//! reordering any arithmetic here gives another layout.

mod allowance;
mod channels;
mod coupled;
mod direct;
mod fabrication;
mod first_layout;
mod lbfgs;
mod masks;
mod objective;
mod phases;
mod retune;
mod rotation;
mod rounding;
mod sizing;
mod starts;
mod wideband;

pub use allowance::Allowance;
pub use coupled::{Halted, Refined, Refinement};
pub use direct::{State, Stop};
pub use fabrication::Fabrication;
pub use retune::{Retuner, Scope};

use crate::antenna::{Analysis, Antenna};
use crate::cell::{SizeSweep, Solver, Store};
use crate::coverage::carriers;
use crate::media::Frequency;
use crate::panel::{Fineness, Layout, Model, PanelSetup, SearchPanel, Unsolved, WholePanel};
use crate::progress::Progress;
use rounding::round_to_grid;
use serde::{Deserialize, Serialize};

/// What a design works with.
#[derive(Clone, Copy)]
pub struct DesignProblem<'a> {
    /// The antenna to design.
    pub antenna: &'a Antenna,
    /// Its cell's solver.
    pub solver: &'a dyn Solver,
    /// Its cell's sizes in their fixed ratios.
    pub sweep: &'a SizeSweep,
    /// The limits of manufacture.
    pub fabrication: Fabrication,
    /// Where tables are kept.
    pub store: &'a dyn Store,
    /// Who hears of progress.
    pub progress: &'a dyn Progress,
}

impl DesignProblem<'_> {
    /// The side of a square with a cell's area. Lengths are measured against it, so that the same
    /// constants serve at any frequency.
    fn period_mm(&self) -> f64 {
        self.antenna.aperture.lattice.cell_area_mm2().sqrt()
    }

    /// Whether all beams come from one feed at one frequency.
    fn has_one_carrier(&self) -> bool {
        carriers(&self.antenna.channels()).len() == 1
    }

    /// Whether the right phase at each cell is all that the masks ask for.
    fn needs_only_phases(&self) -> bool {
        let limits_xpd = self.antenna.zones().any(|zone| zone.limits.min_xpd_db.is_some());
        self.has_one_carrier()
            && self.antenna.beams.len() == 1
            && !limits_xpd
            && self.fabrication.etch_mm == 0.0
    }

    /// The whole panel's coarse solver for all the antenna's frequencies, trained on a `layout`. It gives
    /// `None` for a cell whose basis has no slopes.
    fn search_panel<'s>(
        &self,
        setup: &PanelSetup<'s>,
        layout: &Layout,
    ) -> Result<Option<SearchPanel<'s>>, Unsolved> {
        let frequencies = self.frequencies();
        let highest = frequencies[frequencies.len() - 1];

        self.progress.stage("Training the panel's basis", 1);
        SearchPanel::new(setup, Fineness::for_cells(layout.len()), layout, highest, self.progress)
    }

    /// The beams' own frequencies, rising.
    fn frequencies(&self) -> Vec<Frequency> {
        Frequency::rising(self.antenna.channels().iter().map(|own| own.carrier.frequency))
    }

    /// The analysis of a layout as it would be made.
    fn analyse_rounded(self, layout: &Layout) -> Analysis {
        let rounded = round_to_grid(self, layout);
        self.antenna.analyse_locally(self.solver, &rounded, self.progress)
    }
}

/// A design at any stage after its first layout. checkpoint.json stores it, so its serialized form
/// can only be added to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Design {
    /// The worst margin in dB after each iteration of the phase synthesis, with ideal cells.
    pub phase_history: Vec<f64>,
    /// The phase error of the first layout as it was corrected: weighted RMS, in degrees.
    pub sizing_history: Vec<f64>,
    /// Whether the first layout goes on to direct optimization.
    #[serde(rename = "direct")]
    needs_optimization: bool,
    /// The layout, and how far that optimization has come.
    pub state: State,
    /// Its refinement on the whole panel, once that has begun.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub refinement: Option<Refinement>,
}

impl Design {
    /// Makes a first layout from the specification alone. If that was analysed and found to be
    /// final, its analysis comes too, so that the caller need not repeat it.
    pub fn begin(problem: DesignProblem) -> (Self, Option<Analysis>) {
        let antenna = problem.antenna;
        let phases = phases::synthesize(antenna, problem.progress);
        let first = if antenna.cell.rotates() {
            rotation::first_layout(problem, &phases)
        } else if problem.has_one_carrier() {
            sizing::first_layout(problem, &phases)
        } else {
            wideband::first_layout(problem, &phases)
        };

        let analysis = problem.needs_only_phases().then(|| problem.analyse_rounded(&first.layout));
        let is_enough = analysis.as_ref().is_some_and(|analysis| meets_masks(antenna, analysis));

        // A rotation gives the same phase at every frequency, and leaves nothing to trade.
        let needs_optimization = !antenna.cell.rotates() && !is_enough;
        let design = Self {
            phase_history: phases.history_db,
            sizing_history: first.phase_errors_deg,
            needs_optimization,
            state: State::new(first.layout),
            refinement: None,
        };
        (design, if needs_optimization { None } else { analysis })
    }

    /// Begins from a given layout, moved within the bounds, for the `model` that is to decide. A layout for
    /// the whole panel is not optimized under local periodicity first, which could undo what it was tuned for.
    pub fn refining(antenna: &Antenna, mut layout: Layout, model: Model) -> Self {
        let parameters = antenna.cell.parameters();
        for values in &mut layout {
            for (value, parameter) in values.iter_mut().zip(&parameters) {
                *value = value.clamp(parameter.bounds[0], parameter.bounds[1]);
            }
        }

        Self {
            phase_history: Vec::new(),
            sizing_history: Vec::new(),
            needs_optimization: model == Model::Local,
            state: State::new(layout),
            refinement: None,
        }
    }

    /// Goes on under local periodicity within an `allowance`, leaving time for so many `closing_solves` of
    /// every cell, and giving `keep` the design after each iteration. Returns the layout to make, and why
    /// the direct optimization stopped if there was one.
    pub fn finish<E>(
        &mut self,
        problem: DesignProblem,
        allowance: Allowance,
        closing_solves: f64,
        keep: impl Fn(&Self) -> Result<(), E>,
    ) -> Result<(Layout, Option<Stop>), E> {
        let mut stop = None;
        if self.needs_optimization && self.refinement.as_ref().is_some_and(|own| own.steps() > 0) {
            // The whole panel's steps are worth more than any that are left here.
            let is_spent = self.state.history.len() >= allowance.iterations;
            stop = self.state.stop.or(Some(if is_spent {
                Stop::IterationLimit
            } else {
                Stop::TimeLimit
            }));
        } else if self.needs_optimization {
            self.refinement = None;
            let mut state = self.state.clone();
            let keep_state = |state: &State| keep(&Self { state: state.clone(), ..self.clone() });
            stop =
                Some(direct::optimize(problem, &mut state, allowance, closing_solves, keep_state)?);
            self.state = state;
        }

        Ok((round_to_grid(problem, &self.state.best), stop))
    }

    /// Goes on from the `layout` that [`Self::finish`] gave, on the `whole` panel.
    pub fn refine<E>(
        &mut self,
        problem: DesignProblem,
        whole: &WholePanel,
        layout: Layout,
        allowance: Allowance,
        keep: impl Fn(&Self) -> Result<(), E>,
    ) -> Result<Refined, Halted<E>> {
        let mut refinement = self.refinement.take().unwrap_or_else(|| Refinement::new(layout));
        let keep_refinement =
            |own: &Refinement| keep(&Self { refinement: Some(own.clone()), ..self.clone() });
        let refined = refinement.finish(problem, whole, allowance, keep_refinement);
        self.refinement = Some(refinement);
        refined
    }

    /// The best layout so far.
    pub fn best(&self) -> &Layout {
        self.refinement.as_ref().map_or(&self.state.best, |own| &own.best)
    }
}

/// Whether every limit holds, at every frequency of the analysis.
fn meets_masks(antenna: &Antenna, analysis: &Analysis) -> bool {
    let mut margins_db = analysis.sweep.iter().filter_map(|coverage| antenna.margin_db(coverage));
    margins_db.all(|margin_db| margin_db >= 0.0)
}
