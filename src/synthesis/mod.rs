//! From a coverage to the size of every patch.

mod descent;
mod objective;
mod phases;
mod sizing;
mod starts;

use crate::antenna::{Antenna, Layout};
use crate::cell::{Solver, Store, Sweep};
use crate::progress::Progress;

/// Sizes are rounded to this many steps a millimetre, which is what cells.csv holds.
const STEPS_PER_MM: f64 = 1e5;

/// What a design works with.
#[derive(Clone, Copy)]
pub struct Workshop<'a> {
    /// The antenna to design.
    pub antenna: &'a Antenna,
    /// Its cell's solver.
    pub solver: &'a dyn Solver,
    /// Its cell's sizes in their fixed ratios.
    pub sweep: &'a Sweep,
    /// Where tables are kept.
    pub store: &'a dyn Store,
    /// Who hears of progress.
    pub progress: &'a dyn Progress,
}

/// A layout and how it was reached.
pub struct Design {
    /// The sizes.
    pub layout: Layout,
    /// The worst margin in dB after each iteration of the phase synthesis, with ideal cells.
    pub phase_history: Vec<f64>,
    /// The phase error left after the table, and after each correction: weighted RMS, in degrees.
    pub sizing_history: Vec<f64>,
}

/// Synthesizes the phases, then finds the sizes that give them.
pub fn design(workshop: Workshop) -> Design {
    let phases = phases::synthesize(workshop.antenna, workshop.progress);
    let (mut layout, sizing_history) = sizing::realize(workshop, &phases);
    let parameters = workshop.antenna.cell.parameters();
    for (value, parameter) in
        layout.iter_mut().flat_map(|values| values.iter_mut().zip(&parameters))
    {
        *value = ((*value * STEPS_PER_MM).round() / STEPS_PER_MM)
            .clamp(parameter.bounds[0], parameter.bounds[1]);
    }
    Design { layout, phase_history: phases.history, sizing_history }
}
