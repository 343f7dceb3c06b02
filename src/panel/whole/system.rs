//! The matrix of a whole panel at one frequency, which is applied but never formed.

use super::Unsolved;
use super::convolution::Convolution;
use super::grid::{Grid, Spreading};
use super::near::NearPart;
use super::pieces::Expansion;
use super::schwarz::{Preconditioner, Strength};
use crate::math::gmres::{Operator, Vector};
use crate::math::single::C32;
use crate::progress::Progress;

/// Z, filled once for all excitations, and its preconditioner.
pub struct System<'a> {
    /// The unknowns.
    pub expansion: Expansion<'a>,
    /// The near part.
    pub near: NearPart,
    /// The pieces on the grid.
    pub spreading: Spreading,
    /// The remainder on the grid.
    pub convolution: Convolution,
    /// Roughly its inverse.
    pub preconditioner: Preconditioner,
}

impl<'a> System<'a> {
    /// Fills it on a grid with this `oversampling`, counting one step for each cell.
    pub fn new(
        expansion: Expansion<'a>,
        oversampling: f64,
        strength: Strength,
        progress: &dyn Progress,
    ) -> Result<Self, Unsolved> {
        let metal = &*expansion.metal;
        let grid = Grid::new(&metal.split, metal.aperture, metal.bounds_mm, oversampling);
        let convolution = Convolution::new(&metal.split, grid)?;
        let spreading = Spreading::new(&expansion, grid, progress);
        let near = NearPart::new(&expansion, progress);
        let preconditioner = Preconditioner::new(&expansion, &near, strength, progress)?;

        Ok(Self { expansion, near, spreading, convolution, preconditioner })
    }

    /// Z times each of some vectors.
    pub fn apply(&self, vectors: &[&[C32]]) -> Vec<Vector> {
        let mut products = self.near.apply(vectors);
        self.convolution.add_products(&self.expansion, &self.spreading, vectors, &mut products);
        products
    }

    /// Roughly Z⁻¹ times each of some vectors.
    pub fn precondition(&self, vectors: &[&[C32]]) -> Vec<Vector> {
        self.preconditioner.apply(&self.expansion, vectors)
    }
}

/// A system as GMRES sees it, which can be stopped at every step.
pub struct Iterated<'a> {
    /// The system.
    pub system: &'a System<'a>,
    /// Who may stop it.
    pub progress: &'a dyn Progress,
}

impl Operator for Iterated<'_> {
    fn apply(&self, vectors: &[&[C32]]) -> Vec<Vector> {
        self.progress.stop_if_cancelled();
        self.system.apply(vectors)
    }

    fn precondition(&self, vectors: &[&[C32]]) -> Vec<Vector> {
        self.system.precondition(vectors)
    }
}
