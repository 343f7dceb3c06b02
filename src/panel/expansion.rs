//! A locally periodic panel near a layout that was solved, without solving again.
//!
//! For steps δₖ in a cell's parameters, its reflection matrix is taken as the Cayley form
//!
//! ```text
//! S(δ) = S₀ (I + A)(I − A)⁻¹,    A = Σ δₖ Gₖ,    Gₖ = ½ S₀⁻¹ ∂S/∂δₖ.
//! ```
//!
//! This has the solver's value and slopes at δ = 0. Unlike a straight line it keeps a lossless cell
//! lossless, so an optimizer cannot draw gain from it, and it is exact for a lone resonance at its
//! centre. With R = (I − A)⁻¹ it reads S = 2 S₀ R − S₀, so dS = 2 S₀ R dA R = (S + S₀) dA R.

use super::{FieldGradient, Illumination, PanelAdjoint, PanelField};
use crate::cell::{Linearized, Matrix};
use crate::math::C64;
use crate::math::dense::zeroed;
use rayon::prelude::*;

/// A floor on |det|² when inverting. It keeps an absorbing cell, whose S is singular, finite, and is
/// reached only where the cell returns under a thousandth of the power.
const LEAST_SQUARED_DETERMINANT: f64 = 1e-6;

/// One cell's reflection matrix near the point at which it was solved.
#[derive(Clone)]
pub struct CellExpansion {
    /// S₀, at the point that was solved.
    pub s: Matrix,
    /// Gₖ for each parameter.
    generators: Vec<Matrix>,
}

/// An expansion after some steps.
pub struct SteppedCell {
    /// S there.
    pub s: Matrix,
    /// R = (I − A)⁻¹.
    resolvent: Matrix,
}

fn inverse(m: &Matrix) -> Matrix {
    let determinant = m.m11 * m.m22 - m.m12 * m.m21;
    let adjugate = Matrix::new(m.m22, -m.m12, -m.m21, m.m11);
    adjugate * (determinant.conj() / determinant.norm_sqr().max(LEAST_SQUARED_DETERMINANT))
}

impl CellExpansion {
    /// The expansion that has a solve's value and slopes.
    pub fn new(solved: Linearized) -> Self {
        let half_inverse = inverse(&solved.s).scale(0.5);
        let generators = solved.slopes.iter().map(|slope| half_inverse * slope).collect();
        Self { s: solved.s, generators }
    }

    /// The radians by which the phase changes for each millimetre of a parameter.
    pub fn sensitivity(&self, parameter: usize) -> f64 {
        2.0 * self.generators[parameter].norm()
    }

    /// ∂S/∂δₖ at the point that was solved.
    pub fn slope(&self, parameter: usize) -> Matrix {
        (self.s * self.generators[parameter]).scale(2.0)
    }

    /// The cell after a step in each parameter.
    #[inline]
    pub fn stepped(&self, steps: &[f64]) -> SteppedCell {
        let mut denominator = Matrix::identity();
        for (generator, &step) in self.generators.iter().zip(steps) {
            for (sum, entry) in denominator.iter_mut().zip(generator.as_slice()) {
                *sum -= entry * step;
            }
        }

        let resolvent = inverse(&denominator);
        SteppedCell { s: (self.s * resolvent).scale(2.0) - self.s, resolvent }
    }

    /// For a figure with dF = Re Σ P ∘ dS, adds its derivative with respect to each parameter.
    #[inline]
    fn add_gradient(&self, stepped: &SteppedCell, matrix_gradient: &Matrix, gradient: &mut [f64]) {
        let on_generator =
            (stepped.s + self.s).transpose() * matrix_gradient * stepped.resolvent.transpose();
        let real_product = |(a, b): (&C64, &C64)| a.re * b.re - a.im * b.im;
        for (derivative, generator) in gradient.iter_mut().zip(&self.generators) {
            let entries = on_generator.as_slice().iter().zip(generator.as_slice());
            *derivative += entries.map(real_product).sum::<f64>();
        }
    }
}

/// An illumination, and which of each cell's expansions holds under it.
pub struct ExpandedIllumination<'a> {
    /// The incident wave.
    pub illumination: &'a Illumination,
    /// The index of the expansion, in each cell's list.
    pub expansion: usize,
}

/// Fills `gradients` with the P for which dF = Re Σ P ∘ dS, for each of one cell's expansions.
///
/// The reflected field is S E, so P is the sum of g Eᵀ over the illuminations that share an S.
pub fn matrix_gradients(
    illuminations: &[ExpandedIllumination],
    field_gradients: &[FieldGradient],
    cell: usize,
    gradients: &mut Vec<Matrix>,
) {
    let count = illuminations.iter().map(|lit| lit.expansion + 1).max().unwrap_or(0);
    zeroed(gradients, count);
    for (lit, field_gradient) in illuminations.iter().zip(field_gradients) {
        gradients[lit.expansion] +=
            field_gradient[cell] * lit.illumination.fields[cell].transpose();
    }
}

/// A whole panel after a step in every parameter of every cell.
pub struct SteppedPanel<'a> {
    illuminations: &'a [ExpandedIllumination<'a>],
    expansions: &'a [Vec<CellExpansion>],
    stepped: Vec<Vec<SteppedCell>>,
}

impl<'a> SteppedPanel<'a> {
    /// `expansions` has a list for each cell, and `steps` holds one cell after another.
    pub fn new(
        illuminations: &'a [ExpandedIllumination<'a>],
        expansions: &'a [Vec<CellExpansion>],
        steps: &[f64],
    ) -> Self {
        let stepped = expansions
            .par_iter()
            .zip(steps.par_chunks(steps.len() / expansions.len()))
            .map(|(cell, steps)| cell.iter().map(|expansion| expansion.stepped(steps)).collect())
            .collect();
        Self { illuminations, expansions, stepped }
    }

    /// The field that leaves the panel under the illumination with this index.
    pub fn field(&self, illumination: usize) -> PanelField {
        let lit = &self.illuminations[illumination];
        lit.illumination.reflected_by(|cell| self.stepped[cell][lit.expansion].s)
    }
}

impl PanelAdjoint for SteppedPanel<'_> {
    fn add_gradient(&self, field_gradients: &[FieldGradient], gradient: &mut [f64]) {
        let parameter_count = gradient.len() / self.expansions.len();
        let cells = gradient.par_chunks_mut(parameter_count).enumerate();
        cells.for_each_init(Vec::new, |on_matrices, (cell, gradient)| {
            matrix_gradients(self.illuminations, field_gradients, cell, on_matrices);
            for (index, expansion) in self.expansions[cell].iter().enumerate() {
                expansion.add_gradient(&self.stepped[cell][index], &on_matrices[index], gradient);
            }
        });
    }
}
