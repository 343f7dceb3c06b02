//! The layout that is made from the synthesized phases, before any direct optimization.

use crate::cell::SizeSweep;
use crate::panel::Layout;

/// A first layout, and how near it came to its phases.
pub struct FirstLayout {
    /// Each cell's values.
    pub layout: Layout,
    /// The RMS phase error over the panel as the cells were corrected, weighted by the incident
    /// amplitude. The wideband method leaves it empty, since it has no one phase to meet.
    pub phase_errors_deg: Vec<f64>,
}

/// One cell after a search for its phase.
pub struct CorrectedCell {
    /// The best point of the [`SizeSweep`] that was tried.
    pub sizes: [f64; 2],
    /// After each evaluation, the square phase error of the best point so far, in rad².
    pub square_errors: Vec<f64>,
}

impl CorrectedCell {
    /// The square phase error at [`Self::sizes`].
    pub fn final_square_error(&self) -> f64 {
        self.square_errors[self.square_errors.len() - 1]
    }

    /// The square phase error after one solve, counted from 0. A cell that was done sooner keeps its
    /// final error.
    fn square_error_after(&self, solve: usize) -> f64 {
        self.square_errors[solve.min(self.square_errors.len() - 1)]
    }
}

impl FirstLayout {
    /// Gathers the `cells`, with the panel's phase error after each of the given `solves`.
    pub fn gather(
        sweep: &SizeSweep,
        cells: &[CorrectedCell],
        amplitudes: &[f64],
        solves: impl Iterator<Item = usize>,
    ) -> Self {
        let total_amplitude: f64 = amplitudes.iter().sum();
        let rms_error_deg = |solve: usize| {
            let lit = cells.iter().zip(amplitudes);
            let squares = lit.map(|(cell, amplitude)| amplitude * cell.square_error_after(solve));
            (squares.sum::<f64>() / total_amplitude).sqrt().to_degrees()
        };

        Self {
            layout: cells.iter().map(|cell| sweep.values(cell.sizes)).collect(),
            phase_errors_deg: solves.map(rms_error_deg).collect(),
        }
    }
}
