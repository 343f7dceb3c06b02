//! The method of moments without any symmetry: a dense matrix, in surroundings that may be rippled.
//!
//! A [`Discretization`] fills the Galerkin matrix Z of the flat, isotropic stack at refinement levels
//! 0, 1, 2 and so on. `surroundings` chooses how much of a tensor film or a rippled ground to add at
//! each, and `refinement` solves one level after another until two agree. The equations are those of
//! [`Surroundings`](super::mom::Surroundings); see "The dense solver" in
//! `docs/method/moment-method.md`.

mod refinement;
mod surroundings;

use super::hops::{Unconverged, rounded_down};
use super::mom::Basis;
use super::{
    CellModel, Key, Linearized, Matrix, Relief, Response, Scattering, Settings, Solver,
    SolverAtFrequency, WantedOrders,
};
use crate::math::C64;
use crate::media::{Frequency, Incidence, Lattice, Stack};
use faer::Mat;
use serde::Serialize;
use surroundings::Caches;

/// The step of a finite difference, as a share of the largest value. A quadrature that changes its
/// rule moves S by some 1e-4, which a shorter step would magnify.
const DIFFERENCE_STEP: f64 = 2e-3;

/// Each depth that is tried in search of a safe one is this share of the one before.
const DEPTH_STEP: f64 = 0.8;
/// The depths that are tried, which reach under a thousandth of the one that was refused.
const DEPTHS_TRIED: i32 = 39;

/// A basis and its matrix in the flat, isotropic stack.
pub struct Filled {
    /// The matrix.
    pub z: Mat<C64>,
    /// The basis.
    pub basis: Box<dyn Basis>,
    /// For a mesh whose error falls as the cube of its step: one over that step, in any unit.
    pub inverse_step: Option<f64>,
    /// An error in S that no comparison of two refinement levels can show.
    pub error_estimate: f64,
}

/// A way to discretize a cell's metal.
pub trait Discretization: Send + Sync {
    /// The same in a slightly different stack.
    fn in_stack(&self, stack: Stack) -> Box<dyn Discretization>;
    /// Does the work that depends on frequency alone.
    fn at_frequency(&self, frequency: Frequency) -> Box<dyn DiscretizationAtFrequency + '_>;
}

/// A discretization at one frequency.
pub trait DiscretizationAtFrequency: Send + Sync {
    /// The matrix at a level of `refinement`, counted from 0, or `None` past the last level.
    /// The `values` are the metal's alone, without the depth of any ripple.
    fn fill(&self, incidence: Incidence, values: &[f64], refinement: usize) -> Option<Filled>;
}

/// Where a cell's metal lies.
#[derive(Clone, Serialize)]
pub struct Background {
    /// The lattice.
    pub lattice: Lattice,
    /// The stack.
    pub stack: Stack,
    /// The ripple of its ground, whose depth is then the last parameter.
    pub relief: Option<Relief>,
}

/// What the dense solver must know of a cell, besides how its metal is discretized.
pub trait DenseCell: CellModel {
    /// Where its metal lies.
    fn background(&self) -> &Background;
    /// The same in a slightly different stack.
    fn in_stack(&self, stack: Stack) -> Self
    where
        Self: Sized;
    /// Whether its metal can be solved at some values within their limits.
    fn can_be_solved(&self, values: &[f64]) -> bool;
    /// Whether all its metal is perfect screens with slots, so that only the slots need a mesh.
    fn is_perfect_screens(&self) -> bool;
}

/// The dense solver, on any discretization.
pub struct General<C> {
    name: &'static str,
    key: Key,
    discretization: Box<dyn Discretization>,
    cell: C,
    settings: Settings,
    caches: Caches,
}

impl<C: DenseCell + Serialize> General<C> {
    /// The discretization must be the one that the name, the cell and the settings stand for, since
    /// only they enter the key.
    pub fn new(
        name: &'static str,
        discretization: Box<dyn Discretization>,
        cell: C,
        settings: Settings,
    ) -> Self {
        let key = Key::of(name, &(&cell, settings));
        Self { name, key, discretization, cell, settings, caches: Caches::new() }
    }
}

impl<C: DenseCell + Serialize + 'static> Solver for General<C> {
    fn name(&self) -> &'static str {
        self.name
    }

    fn key(&self) -> Key {
        self.key
    }

    fn advice(&self) -> &'static str {
        "The usual causes are a very narrow gap, a very sharp resonance, and metal very near to \
         other metal or to a rippled ground"
    }

    fn perturbed(&self, stack: Stack) -> Option<Box<dyn Solver>> {
        let cell = self.cell.in_stack(stack.clone());
        let discretization = self.discretization.in_stack(stack);
        Some(Box::new(Self::new(self.name, discretization, cell, self.settings)))
    }

    fn at_frequency(&self, frequency: Frequency) -> Box<dyn SolverAtFrequency + '_> {
        Box::new(GeneralAtFrequency {
            cell: &self.cell,
            tolerance: self.settings.accuracy.tolerance(),
            caches: &self.caches,
            frequency,
            discretization: self.discretization.at_frequency(frequency),
        })
    }
}

struct GeneralAtFrequency<'a> {
    cell: &'a dyn DenseCell,
    /// The error that the accuracy allows.
    tolerance: f64,
    caches: &'a Caches,
    frequency: Frequency,
    discretization: Box<dyn DiscretizationAtFrequency + 'a>,
}

impl SolverAtFrequency for GeneralAtFrequency<'_> {
    fn reflect(&self, incidence: Incidence, values: &[f64]) -> Response {
        self.converge(incidence, values, WantedOrders::Specular, self.tolerance).specular()
    }

    fn scatter(&self, incidence: Incidence, values: &[f64]) -> Option<Scattering> {
        Some(self.converge(incidence, values, WantedOrders::All, self.tolerance))
    }

    fn linearize(&self, incidence: Incidence, values: &[f64]) -> Linearized {
        Linearized::by_differences(self, incidence, values, DIFFERENCE_STEP)
    }

    fn reflect_unchecked(&self, incidence: Incidence, values: &[f64]) -> Matrix {
        self.converge(incidence, values, WantedOrders::Specular, f64::INFINITY).specular().s
    }

    fn refusal(&self, incidence: Incidence, values: &[f64], _: WantedOrders) -> Option<String> {
        let relief = self.cell.relief()?;
        let converges = |depth_mm: f64| self.ground_converges(relief, incidence, depth_mm);

        let depth_mm = Relief::depth_of(values);
        if converges(depth_mm) {
            return None;
        }

        let safe_depth_mm = (1..=DEPTHS_TRIED)
            .map(|step| rounded_down(depth_mm * DEPTH_STEP.powi(step)))
            .find(|&shallower_mm| converges(shallower_mm))
            .unwrap_or(0.0);
        let Self { frequency, tolerance, .. } = *self;
        Some(Unconverged { frequency, incidence, depth_mm, safe_depth_mm, tolerance }.to_string())
    }
}
