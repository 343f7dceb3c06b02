//! The currents on a cell's metal, for a panel whose cells are not alike.
//!
//! The cell solvers build the Floquet phases of an infinite array into their matrices. The whole
//! panel needs the same basis functions without them. It asks two things of a [`ParentBasis`]:
//!
//! - The *near part* of the coupling between two pieces of metal, which [`KernelSplit`] defines.
//! - A piece's [`Footprint`]: the integrals of its currents and charges against smooth functions.
//!
//! Every basis function here is a real current, so the matrix is complex symmetric. A parent basis has
//! hundreds of them on each piece, and the panel works with a few dozen combinations, its
//! [`Functions`]. docs/method/whole-panel.md has the equations.

mod footprint;
mod kernel_split;
mod overlaps;
mod rectangles;
mod side_rule;

pub use footprint::{Footprint, Moments, Part, Tests};
pub use kernel_split::{KernelSplit, Metallization};
pub(super) use rectangles::Rectangles;

use super::Solver;
use crate::math::C64;
use crate::math::single::{Aligned, Factor, add_product, padded, zeros};
use faer::Mat;
use nalgebra::DMatrix;
use std::sync::Arc;

/// A way to expand the currents on a cell's metal, at any frequency and fineness.
pub trait MetalBasis: Send + Sync {
    /// What it is called in reports.
    fn name(&self) -> &'static str;

    /// The cell's elements, in the order of their pieces.
    fn elements(&self) -> Vec<Metallization>;

    /// The number of the widest Gaussian that its near part should hold. A narrower one moves work
    /// from that part to the panel's grid.
    fn first_term(&self) -> usize;

    /// A cell solver at `fine` to hold the basis against, if there is one that is fast even there.
    fn fine_solver(&self) -> Option<Box<dyn Solver>> {
        None
    }

    /// The basis at a level of `refinement`, counted from 0, or `None` past the last level.
    fn parent(&self, split: &KernelSplit, refinement: usize) -> Option<Arc<dyn ParentBasis>>;
}

/// What the panel knows of one element of one cell.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    /// The least and the greatest x, and the same of y, from the cell's centre.
    pub bounds_mm: [[f64; 2]; 2],
    /// Its one or two sizes. Pieces of one element that agree in these differ only in place and angle.
    pub sizes_mm: [f64; 2],
    /// Pieces of one element that agree in this have the same parent functions, stretched or rotated.
    pub topology: u64,
    /// How many those are.
    pub parent_count: usize,
}

/// Combinations of a piece's parent functions.
pub struct Functions {
    count: usize,
    /// A row for each term that its basis builds them from, and a padded column for each function.
    by_term: Aligned,
    /// The transpose, with padded rows.
    by_function: Aligned,
}

impl Functions {
    /// From a row for each term and a column for each function.
    pub(super) fn new(coefficients: &DMatrix<f64>) -> Self {
        let (terms, count) = coefficients.shape();
        let mut by_term = zeros(terms * padded(count));
        let mut by_function = zeros(count * padded(terms));
        for term in 0..terms {
            for function in 0..count {
                let coefficient = coefficients[(term, function)] as f32;
                by_term[term * padded(count) + function] = coefficient;
                by_function[function * padded(terms) + term] = coefficient;
            }
        }
        Self { count, by_term, by_function }
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.count
    }

    /// So many combinations of them. `amplitudes` has a row for each combination.
    pub fn combined(&self, count: usize, amplitudes: &[f32]) -> Self {
        let terms = self.by_term.len() / padded(self.count);
        let mut by_function = zeros(count * padded(terms));
        let amplitudes = Factor::new(amplitudes, [count, self.count], self.count);
        add_product(&mut by_function, amplitudes, &self.by_function, padded(terms));

        let mut by_term = zeros(terms * padded(count));
        for (function, row) in by_function.chunks_exact(padded(terms)).enumerate() {
            for (out, &coefficient) in
                by_term[function..].iter_mut().step_by(padded(count)).zip(row)
            {
                *out = coefficient;
            }
        }
        Self { count, by_term, by_function }
    }

    /// The coefficients of one term in all of them.
    pub(super) fn of_term(&self, term: usize) -> &[f32] {
        &self.by_term[term * padded(self.count)..][..self.count]
    }

    /// A row for each of them, with the coefficients of its so many `terms`.
    pub(super) fn as_rows(&self, terms: usize) -> Factor<'_> {
        Factor::new(&self.by_function, [self.count, terms], padded(terms))
    }
}

/// One element of one cell, with the functions on it.
#[derive(Clone, Copy)]
pub struct Placed<'a> {
    /// Which of the cell's elements it is.
    pub element: usize,
    /// All of the cell's parameter values.
    pub values: &'a [f64],
    /// Its functions, or `None` for the parent functions themselves.
    pub functions: Option<&'a Arc<Functions>>,
}

/// The finest basis that the panel's functions are drawn from.
pub trait ParentBasis: Send + Sync {
    /// A piece for each element of a cell, or why the whole panel cannot take that cell.
    fn pieces(&self, values: &[f64]) -> Result<Vec<Piece>, String>;

    /// The class of one of a piece's parent functions, which training does not mix with others.
    ///
    /// Each symmetry has a class, so that what serves a current serves its mirror images. Loops, which must
    /// come first, have classes apart from currents that carry charge. A mixture of the two could have no
    /// reactance, and so give the basis a resonance that the metal lacks.
    fn class(&self, _function: usize) -> usize {
        0
    }

    /// The functions whose coefficients on the parent functions are the columns of a matrix.
    fn combine(&self, coefficients: &DMatrix<f64>) -> Functions;

    /// The near part of the matrix, with a row for each `test` function and a column for each
    /// `source` function. The source's cell is `shift_mm` from the other. Between a piece and itself it
    /// includes the impedance of the metal.
    fn near(
        &self,
        split: &KernelSplit,
        test: Placed,
        source: Placed,
        shift_mm: [f64; 2],
    ) -> Mat<C64>;

    /// The slopes of that, if it has them.
    fn resizable(&self) -> Option<&dyn Resizable> {
        None
    }

    /// A piece's integrals against the products of some tests along x and some along y.
    fn footprint(&self, piece: Placed, tests: [&dyn Tests; 2]) -> Footprint;

    /// About the memory of one footprint on so many tests, for so many functions.
    fn footprint_bytes(&self, tests: [usize; 2], functions: usize) -> usize;
}

/// A parent basis for pieces that each have two parameters of their own, in order, and stretch with them.
pub trait Resizable: Sync {
    /// For each of the `test` piece's two sizes, the slope of the sum of its near blocks with some `sources`,
    /// as its own functions stretch and theirs stay. Each source has as many functions, and comes with the
    /// shift to its cell.
    fn near_slopes(
        &self,
        split: &KernelSplit,
        test: Placed,
        sources: &[(Placed, [f64; 2])],
    ) -> [Mat<C64>; 2];
}
