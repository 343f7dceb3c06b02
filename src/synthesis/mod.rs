//! From a coverage to the size of every patch.
//!
//! Phase synthesis with ideal cells comes first. At one frequency the phases are then turned into
//! sizes in fixed ratios. Anything more goes on to a direct optimization of every size.

mod choice;
mod descent;
mod dips;
mod direct;
mod fabrication;
mod fitting;
mod objective;
mod phases;
mod rotation;
mod sizing;
mod smoothness;
mod starts;
mod surrogate;
#[cfg(test)]
mod tests;

pub use direct::{State, Stop};
pub use fabrication::Fabrication;

use crate::antenna::{Analysis, Antenna};
use crate::cell::{SizeSweep, Solver, Store};
use crate::coverage::carriers;
use crate::panel::{Layout, LocalPeriodicity};
use crate::progress::Progress;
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

/// A design at any stage after its first layout.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Design {
    /// The worst margin in dB after each iteration of the phase synthesis, with ideal cells.
    pub phase_history: Vec<f64>,
    /// The phase error left after the table, and after each correction: weighted RMS, in degrees.
    pub sizing_history: Vec<f64>,
    /// Whether the first layout is to be optimized directly.
    pub direct: bool,
    /// The layout, and how far that optimization has come.
    pub state: State,
}

impl Design {
    /// Begins from the specification alone. If the layout was analysed and found final, that comes too.
    pub fn begin(problem: DesignProblem) -> (Self, Option<Analysis>) {
        let antenna = problem.antenna;
        let phases = phases::synthesize(antenna, problem.progress);
        let one_source = carriers(&antenna.channels()).len() == 1;
        let (layout, sizing_history) = if antenna.cell.rotates() {
            rotation::realize(problem, &phases)
        } else if one_source {
            sizing::realize(problem, &phases)
        } else {
            let (chosen, wants) = choice::choose(problem, &phases);
            (fitting::fit(problem, &chosen, &wants), Vec::new())
        };
        let needs_purity = antenna
            .beams
            .iter()
            .flat_map(|beam| &beam.zones)
            .any(|zone| zone.limits.min_xpd_db.is_some());
        let plain = one_source
            && antenna.beams.len() == 1
            && !needs_purity
            && problem.fabrication.etch_mm == 0.0;
        let analysis = plain.then(|| {
            antenna.analyse(
                &LocalPeriodicity::new(problem.solver),
                &fabrication::snap(problem, &layout),
                problem.progress,
            )
        });
        let meets_mask = analysis.as_ref().is_some_and(|analysis| {
            analysis
                .sweep
                .iter()
                .filter_map(|coverage| antenna.margin_db(coverage))
                .all(|margin| margin >= 0.0)
        });
        // A turn gives the same phase at every frequency, and leaves nothing to trade.
        let direct = !antenna.cell.rotates() && !meets_mask;
        (
            Self {
                phase_history: phases.history,
                sizing_history,
                direct,
                state: State::new(layout),
            },
            analysis.filter(|_| !direct),
        )
    }

    /// Begins from a given layout, moved within the bounds.
    pub fn refining(antenna: &Antenna, mut layout: Layout) -> Self {
        let parameters = antenna.cell.parameters();
        for (value, parameter) in
            layout.iter_mut().flat_map(|values| values.iter_mut().zip(&parameters))
        {
            *value = value.clamp(parameter.bounds[0], parameter.bounds[1]);
        }
        Self {
            phase_history: Vec::new(),
            sizing_history: Vec::new(),
            direct: true,
            state: State::new(layout),
        }
    }

    /// Goes on to at most so many iterations in all, giving `keep` the design after each.
    /// Returns the layout to make, and why the direct optimization stopped if there was one.
    pub fn finish<E>(
        &mut self,
        problem: DesignProblem,
        iterations: usize,
        keep: impl Fn(&Self) -> Result<(), E>,
    ) -> Result<(Layout, Option<Stop>), E> {
        let (mut state, mut stop) = (self.state.clone(), None);
        if self.direct {
            stop = Some(direct::optimize(problem, &mut state, iterations, |state| {
                keep(&Self { state: state.clone(), ..self.clone() })
            })?);
        }
        self.state = state;
        Ok((fabrication::snap(problem, &self.state.best), stop))
    }
}
