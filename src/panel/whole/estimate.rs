//! How far a solution's currents may be from the true ones.
//!
//! Each source of error is measured as a change in the currents: see "The error" in
//! docs/method/whole-panel.md.

use super::grid::Spreading;
use super::pieces::Expansion;
use super::system::Iterated;
use crate::math::C64;
use crate::math::gmres::{self, Limits, Operator, Solution, Vector, add_multiple, borrowed};
use crate::math::single::C32;

/// The share of each piece's functions that the smaller basis keeps.
const KEPT_SHARE: f64 = 0.75;

/// The change on the smaller basis is wanted to one digit.
const ROUGH_SOLVE: Limits = Limits { tolerance: 0.1, steps: 20 };

/// What the preconditioner makes of a field is multiplied by this, since it stands for the true inverse,
/// and knows nothing of waves that cross many groups.
const PRECONDITIONER_MARGIN: f64 = 2.0;

/// For each solution, the change in its currents from each source of error.
pub struct CurrentErrors {
    /// If the least important functions are left out.
    pub truncation: Vec<Vector>,
    /// If the grid is moved.
    pub grid: Vec<Vector>,
    /// If the iteration went on to the end.
    pub residual: Vec<Vector>,
}

/// The system on the leading functions of each piece.
struct Truncated<'a>(&'a Iterated<'a>);

/// Sets the amplitudes of each piece's least important functions to zero.
fn truncated(expansion: &Expansion, mut vectors: Vec<Vector>) -> Vec<Vector> {
    for vector in &mut vectors {
        for piece in expansion.pieces() {
            // A piece that has all its parent functions has lost none.
            let own = &mut vector[expansion.of_piece(piece)];
            if own.len() < expansion.metal.pieces[piece].parent_count {
                let kept = (own.len() as f64 * KEPT_SHARE) as usize;
                own[kept..].fill(C32::ZERO);
            }
        }
    }
    vectors
}

impl Operator for Truncated<'_> {
    fn apply(&self, vectors: &[&[C32]]) -> Vec<Vector> {
        truncated(&self.0.system.expansion, self.0.apply(vectors))
    }

    fn precondition(&self, vectors: &[&[C32]]) -> Vec<Vector> {
        truncated(&self.0.system.expansion, self.0.precondition(vectors))
    }
}

/// Each of some `vectors` less its counterpart.
fn differences(mut vectors: Vec<Vector>, subtracted: &[Vector]) -> Vec<Vector> {
    for (vector, subtracted) in vectors.iter_mut().zip(subtracted) {
        add_multiple(vector, -C64::ONE, subtracted);
    }
    vectors
}

impl CurrentErrors {
    /// For some converged `solutions`.
    pub fn new(iterated: &Iterated, solutions: &[Solution]) -> Self {
        let currents: Vec<Vector> = solutions.iter().map(|own| own.unknowns.clone()).collect();
        let residuals: Vec<&[C32]> = solutions.iter().map(|own| &own.residual[..]).collect();
        Self {
            truncation: on_smaller_basis(iterated, &currents),
            grid: roughly_solved(iterated, &borrowed(&aliasing(iterated, &currents))),
            residual: roughly_solved(iterated, &residuals),
        }
    }
}

fn roughly_solved(iterated: &Iterated, fields: &[&[C32]]) -> Vec<Vector> {
    let mut currents = iterated.precondition(fields);
    for current in currents.iter_mut().flatten() {
        *current *= PRECONDITIONER_MARGIN as f32;
    }
    currents
}

/// The change in some `currents` when their last functions are dropped, and the others make up for them.
fn on_smaller_basis(iterated: &Iterated, currents: &[Vector]) -> Vec<Vector> {
    let smaller = Truncated(iterated);
    let kept = truncated(&iterated.system.expansion, currents.to_vec());
    let dropped = differences(currents.to_vec(), &kept);

    let solutions = gmres::solve(&smaller, &smaller.apply(&borrowed(&dropped)), ROUGH_SOLVE);
    differences(solutions.into_iter().map(|own| own.unknowns).collect(), &dropped)
}

/// The error that the grid makes in the field of some `currents`: half of what a shifted grid changes.
fn aliasing(iterated: &Iterated, currents: &[Vector]) -> Vec<Vector> {
    let system = iterated.system;
    let shifted =
        Spreading::new(&system.expansion, system.spreading.grid.shifted(), iterated.progress);

    let [own, other] = [&system.spreading, &shifted].map(|spreading| {
        let mut fields = vec![vec![C32::ZERO; system.expansion.unknowns()]; currents.len()];
        system.convolution.add_products(
            &system.expansion,
            spreading,
            &borrowed(currents),
            &mut fields,
        );
        fields
    });
    let mut errors = differences(own, &other);
    for error in errors.iter_mut().flatten() {
        *error /= 2.0;
    }
    errors
}
