//! Why a whole panel has no answer.

use crate::math::gmres::{Limits, Solution};
use crate::media::Frequency;
use crate::panel::Contact;

const BYTES_PER_GIGABYTE: f64 = 1e9;

/// What kind of obstacle it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// The model does not apply to this cell.
    Cell,
    /// The layout cannot be made.
    Layout,
    /// The machine has too little memory.
    Memory,
    /// The solve was tried, and failed.
    Breakdown,
}

/// A solve of the whole panel that was refused, or that failed.
#[derive(Clone, Debug)]
pub struct Unsolved {
    /// The kind of obstacle.
    pub obstacle: Obstacle,
    /// What stands in the way, as a clause.
    pub cause: String,
}

impl Unsolved {
    /// The same for a layout that was changed from the one that is drawn, as some words tell.
    pub fn when(self, changed: &str) -> Self {
        Self { cause: format!("{changed}, {}", self.cause), ..self }
    }

    pub(super) fn cell(cause: String) -> Self {
        Self { obstacle: Obstacle::Cell, cause }
    }

    pub(super) fn joined(cause: String) -> Self {
        Self::cell(format!("{cause}, and the whole panel is solved for separate pieces of metal"))
    }

    pub(super) fn contact(contact: Contact) -> Self {
        Self { obstacle: Obstacle::Layout, cause: contact.to_string() }
    }

    pub(super) fn memory(needed_bytes: usize, free_bytes: usize) -> Self {
        let [needed, free] =
            [needed_bytes, free_bytes].map(|bytes| bytes as f64 / BYTES_PER_GIGABYTE);
        let cause = format!("it needs about {needed:.2} GB of memory, and {free:.2} GB are free");
        Self { obstacle: Obstacle::Memory, cause }
    }

    pub(super) fn breakdown() -> Self {
        Self {
            obstacle: Obstacle::Breakdown,
            cause: "the solves that train and check its basis broke down".into(),
        }
    }

    pub(super) fn kernels(frequency: Frequency) -> Self {
        let cause = format!("the stack's Sommerfeld integrals did not converge at {frequency}");
        Self { obstacle: Obstacle::Breakdown, cause }
    }

    /// Fails unless all of some `solutions` have met their `limits`.
    pub(super) fn unless_converged(
        frequency: Frequency,
        solutions: &[Solution],
        limits: Limits,
    ) -> Result<(), Self> {
        let has_converged = |own: &&Solution| own.relative_residual <= limits.tolerance;
        let failed = solutions.iter().find(|own| !has_converged(own));
        failed.map_or(Ok(()), |own| Err(Self::diverged(frequency, own, limits)))
    }

    fn diverged(frequency: Frequency, reached: &Solution, limits: Limits) -> Self {
        let cause = format!(
            "its iteration did not converge at {frequency}: {} steps left a residual of {:.1e}, where \
             {:.0e} is needed",
            reached.steps, reached.relative_residual, limits.tolerance
        );
        Self { obstacle: Obstacle::Breakdown, cause }
    }
}
