//! The derivative of S with respect to each side, without a second factorization.
//!
//! The form bᵀZ⁻¹b is stationary in the current c = Z⁻¹b, so with c held still
//!
//! ```text
//! d(bᵀZ⁻¹b) = 2 cᵀ db − cᵀ dZ c                    eq. (21)
//! ```
//!
//! dZ is applied like Z, with the derivatives of the tables in place of their values.

use super::coarse::CoarseSolve;
use super::iteration::Iteration;
use super::lanes::Products;
use super::operator::{Drive, Operator};
use crate::cell::{Linearized, Matrix};

impl CoarseSolve<'_> {
    /// S on the coarse basis, and its derivative with respect to each side.
    pub fn differentiate(self) -> Linearized {
        let Self { solver, problem, system, harmonics, sides, iteration, side_slopes } = self;
        let excitation = system.excitation();
        let tables = solver.tables(sides.order());
        let patches = sides.patches();

        iteration.start_from(system);
        let Iteration { lower: current, solution, scratch, .. } = iteration;
        let field = &mut solution.residual;

        // A side changes only its own patch's functions, so one product serves all sides along an axis.
        let mut slopes = vec![Matrix::zeros(); problem.sides_mm.len()];
        for axis in 0..2 {
            sides.read_slopes(tables, problem, harmonics, axis, side_slopes);

            // A harmonic's term changes through its testing function, and equally through its
            // source, so it counts twice like b. The tail's derivative holds both, and counts once.
            let mut operator = Operator::new(harmonics, sides, excitation);
            operator.testing[axis] = side_slopes;
            operator.tail_factor = 0.5;

            field.clear(patches, sides.half);
            operator.add_field(current, Drive::Incident, field, scratch);

            for patch in 0..patches {
                let products = Products::of(current.patch(patch), field.patch(patch));
                let [[xx, xy], [yx, yy]] = products.bilinear();
                slopes[2 * patch + axis] = excitation.change([2.0 * xx, xy + yx, 2.0 * yy]);
            }
        }

        Linearized { s: system.reflection(), slopes }
    }
}
