//! How far a solution's currents may be from the true ones.
//!
//! Each source of error is measured as a change in the currents: see "The error" in
//! docs/method/whole-panel.md.

use super::Unsolved;
use super::grid::Spreading;
use super::pieces::Expansion;
use super::system::{Iterated, System};
use crate::math::C64;
use crate::math::gmres::{self, Limits, Operator, Solution, Vector, add_multiple, borrowed};
use crate::math::single::C32;

/// The share of each piece's functions that the smaller basis keeps.
const KEPT_SHARE: f64 = 0.75;

/// What the preconditioner makes of a field is multiplied by this, since it stands for the true inverse,
/// and knows nothing of waves that cross many groups.
const PRECONDITIONER_MARGIN: f64 = 2.0;

/// The residual to which a change is solved that is wanted to one digit.
const ROUGH_RESIDUAL: f64 = 0.03;

/// For each solution, the change in its currents from each source of error but its residual.
pub struct CurrentErrors {
    /// If every function is given a further reactance, where that is asked for.
    pub detuned: Option<Vec<Vector>>,
    /// If the least important functions are left out.
    pub truncation: Vec<Vector>,
    /// If the grid is moved.
    pub grid: Vec<Vector>,
}

/// Some `vectors` on each piece's least important functions alone.
fn on_last_functions(expansion: &Expansion, mut vectors: Vec<Vector>) -> Vec<Vector> {
    for vector in &mut vectors {
        for piece in expansion.pieces() {
            // A piece that has all its parent functions has lost none.
            let own = &mut vector[expansion.of_piece(piece)];
            let is_complete = own.len() == expansion.metal.pieces[piece].parent_count;
            let kept =
                if is_complete { own.len() } else { (own.len() as f64 * KEPT_SHARE) as usize };
            own[..kept].fill(C32::ZERO);
        }
    }
    vectors
}

/// Each of some `vectors` less its counterpart.
fn differences(mut vectors: Vec<Vector>, subtracted: &[Vector]) -> Vec<Vector> {
    for (vector, subtracted) in vectors.iter_mut().zip(subtracted) {
        add_multiple(vector, -C64::ONE, subtracted);
    }
    vectors
}

impl CurrentErrors {
    /// For some `solutions` that met their `limits`, and any reactance that stands for the error of their parent basis.
    pub fn new(
        iterated: &Iterated,
        solutions: &[Solution],
        limits: Limits,
        detuning: Option<f64>,
    ) -> Result<Self, Unsolved> {
        let currents: Vec<Vector> = solutions.iter().map(|own| own.unknowns.clone()).collect();
        let detuned = detuning.map(|reactance| detuned(iterated, solutions, reactance, limits));
        Ok(Self {
            detuned: detuned.transpose()?,
            truncation: on_smaller_basis(iterated, &currents),
            grid: roughly_solved(iterated, &borrowed(&aliasing(iterated, &currents))),
        })
    }
}

/// The change −Z⁻¹ jX c in some `solutions` c, for a `reactance` X on every function.
fn detuned(
    iterated: &Iterated,
    solutions: &[Solution],
    reactance: f64,
    limits: Limits,
) -> Result<Vec<Vector>, Unsolved> {
    let factor = C32::new(0.0, -reactance as f32);
    let field = |own: &Solution| own.unknowns.iter().map(|current| current * factor).collect();
    let fields: Vec<Vector> = solutions.iter().map(field).collect();

    let limits = Limits { tolerance: ROUGH_RESIDUAL, ..limits };
    let changes = gmres::solve(iterated, &fields, limits);

    // An iteration that stops short lacks the resonant currents, which are the ones that a reactance moves
    // most. So its answer would understate the error.
    let frequency = iterated.system.expansion.metal.split.frequency;
    Unsolved::unless_converged(frequency, &changes, limits)
        .map_err(|unsolved| unsolved.when("in estimating its error"))?;
    Ok(changes.into_iter().map(|change| change.unknowns).collect())
}

fn roughly_solved(iterated: &Iterated, fields: &[&[C32]]) -> Vec<Vector> {
    let mut currents = iterated.precondition(fields);
    for current in currents.iter_mut().flatten() {
        *current *= PRECONDITIONER_MARGIN as f32;
    }
    currents
}

/// The change in some `currents` if their last functions were dropped.
///
/// The smaller basis would leave a residual on those functions alone, of about the field that they make
/// on themselves. That varies quickly, so the near part has all of it.
fn on_smaller_basis(iterated: &Iterated, currents: &[Vector]) -> Vec<Vector> {
    let System { expansion, near, .. } = iterated.system;
    let dropped = on_last_functions(expansion, currents.to_vec());
    let residuals = on_last_functions(expansion, near.apply(&borrowed(&dropped)));

    // The preconditioner keeps those functions to their own cell. It takes a second step for them to
    // reach its neighbours, whose near fields are what they are there for.
    let mut changes = iterated.precondition(&borrowed(&residuals));
    let left = differences(residuals, &iterated.apply(&borrowed(&changes)));
    for (change, step) in changes.iter_mut().zip(iterated.precondition(&borrowed(&left))) {
        add_multiple(change, C64::ONE, &step);
    }
    changes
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
