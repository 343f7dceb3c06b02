//! A local model of one cell, which stands in for the solver between two full-wave refreshes.

use crate::cell::{Linearized, Matrix};
use crate::math::C64;

/// S(δ) = S₀ (I + A)(I − A)⁻¹ with A = ½ Σ δ S₀⁻¹ dS.
///
/// It has the solver's value and slopes. Unlike a straight line it keeps a lossless cell lossless,
/// so an optimizer cannot draw gain from it, and it is exact for a lone resonance at its centre.
#[derive(Clone)]
pub struct Local {
    /// S at the point that was solved.
    pub s: Matrix,
    /// A for a unit step in each parameter.
    generators: Vec<Matrix>,
}

/// The model after a step.
pub struct Moved {
    /// S there.
    pub s: Matrix,
    /// (I − A)⁻¹.
    resolvent: Matrix,
}

fn inverse(m: &Matrix) -> Matrix {
    // The floor keeps an absorbing cell, whose S is singular, finite.
    let determinant = m.m11 * m.m22 - m.m12 * m.m21;
    Matrix::new(m.m22, -m.m12, -m.m21, m.m11)
        * (determinant.conj() / determinant.norm_sqr().max(1e-6))
}

impl Local {
    /// The model that touches a solve.
    pub fn new(solved: Linearized) -> Self {
        let half_inverse = inverse(&solved.s).scale(0.5);
        Self {
            s: solved.s,
            generators: solved.slopes.iter().map(|slope| half_inverse * slope).collect(),
        }
    }

    /// Radians that a parameter turns the phase by for each millimetre.
    pub fn sensitivity(&self, parameter: usize) -> f64 {
        2.0 * self.generators[parameter].norm()
    }

    /// The model after `steps`.
    #[inline]
    pub fn moved(&self, steps: &[f64]) -> Moved {
        let mut denominator = Matrix::identity();
        for (generator, &step) in self.generators.iter().zip(steps) {
            denominator
                .iter_mut()
                .zip(generator.as_slice())
                .for_each(|(sum, entry)| *sum -= entry * step);
        }
        let resolvent = inverse(&denominator);
        Moved { s: (self.s * resolvent).scale(2.0) - self.s, resolvent }
    }

    /// Adds, for each parameter, the slope of Re Σ pull ∘ S at `moved`.
    #[inline]
    pub fn add_gradient(&self, moved: &Moved, pull: &Matrix, gradient: &mut [f64]) {
        // dS = 2 S₀ R dA R.
        let on_generator = (moved.s + self.s).transpose() * pull * moved.resolvent.transpose();
        for (slope, generator) in gradient.iter_mut().zip(&self.generators) {
            let product = |(a, b): (&C64, &C64)| a.re * b.re - a.im * b.im;
            *slope +=
                on_generator.as_slice().iter().zip(generator.as_slice()).map(product).sum::<f64>();
        }
    }
}
