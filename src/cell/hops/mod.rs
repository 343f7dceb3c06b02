//! High-order perturbation of surfaces (HOPS), for cells of smooth metal and dielectric.
//!
//! Each rippled interface lies at z = h·f(x, y) about its flat plane, where f is its profile and h
//! the depth that all interfaces share. The amplitude of each wave that leaves is a power series
//! Σ aₙhⁿ (Bruno and Reitich 1993, eq. (12)), so one expansion serves every depth. A surface must be
//! the graph of a function: there are no patches, vertical walls or overhangs.
//!
//! `docs/method/hops.md` derives the method, and "hops.md (n)" in these files is its equation n.
//!
//! | Module | Job |
//! |---|---|
//! | [`problem`] | What is to be expanded, and which harmonics each order of the series involves |
//! | [`flat`] | The flat stack, on which every order is solved |
//! | [`field`], [`transformed`] | Two recursions for the coefficients of an [`expansion`] |
//! | [`summation`] | Padé approximants of one series, and the estimate of their error |
//! | [`illuminated`] | From the series of one plane wave to its Floquet orders at any depth |
//! | [`refinement`] | Costlier expansions, made only when a depth needs them |
//! | [`band`] | One expansion in depth and frequency together |
//! | [`ground`] | A rippled ground as the patch solvers see it |

mod band;
mod expansion;
mod field;
mod flat;
mod ground;
mod illuminated;
mod problem;
mod refinement;
mod summation;
#[cfg(test)]
mod tests;
mod transformed;

pub use ground::{GroundSeries, GroundSum};

use super::currents::MetalBasis;
use super::memo::Memo;
use super::{
    Case, CellModel, Key, Linearized, Method, Parameter, Relief, Response, Scattering, Settings,
    Solver, SolverAtFrequency, Store, WantedOrders, Workload,
};
use crate::geometry::Outline;
use crate::media::{Frequency, Incidence, Lattice, Stack};
use crate::progress::Progress;
use illuminated::{IlluminatedCell, Solution};
use refinement::Refinement;
use serde::Serialize;
use std::fmt;
use std::sync::Arc;

/// The number of plane waves whose expansions are kept. Each takes some tens of kilobytes, so this
/// trades memory against expanding a wave again, and affects no result.
const REMEMBERED_WAVES: usize = 5000;

/// A stack with rippled interfaces and no patches. Its one parameter is their depth.
#[derive(Clone, Debug, Serialize)]
pub struct SurfaceCell {
    /// The lattice.
    pub lattice: Lattice,
    /// The stack at a depth of zero.
    pub stack: Stack,
    /// The ripples.
    pub relief: Relief,
}

/// The arithmetic that a series is found in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Precision {
    /// About 16 digits.
    Double,
    /// About 31 digits, which summing far beyond the radius of convergence needs.
    DoubleDouble,
}

/// A depth at which the series does not converge. It displays as the refusal that a user reads.
pub struct Unconverged {
    /// The frequency of the incident wave.
    pub frequency: Frequency,
    /// Its direction.
    pub incidence: Incidence,
    /// The depth that was asked for.
    pub depth_mm: f64,
    /// A smaller depth at which the series does converge.
    pub safe_depth_mm: f64,
    /// The error allowed in any entry of S.
    pub tolerance: f64,
}

impl fmt::Display for Unconverged {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self { frequency, incidence, depth_mm, safe_depth_mm, tolerance } = self;
        let theta_deg = incidence.theta_deg();
        // Adding zero keeps a negative zero from printing its sign.
        let phi_deg = incidence.phi_deg() + 0.0;

        write!(
            formatter,
            "at {frequency}, θ = {theta_deg:.1}° and φ = {phi_deg:.1}°, the series for a depth of \
             {depth_mm} mm does not converge to {tolerance}. A depth of {safe_depth_mm} mm is safe"
        )
    }
}

/// A depth rounded down to three significant figures, so that a safe depth stays safe as printed.
pub fn rounded_down(depth_mm: f64) -> f64 {
    // The lower bound only keeps the logarithm of a zero depth finite.
    let exponent = depth_mm.max(1e-9).log10().floor() as i32;
    let scale = 10_f64.powi(2 - exponent);
    (depth_mm * scale).floor() / scale
}

impl CellModel for SurfaceCell {
    fn lattice(&self) -> Lattice {
        self.lattice
    }

    fn stack(&self) -> &Stack {
        &self.stack
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![self.relief.parameter(&self.stack, self.lattice.period_mm, 0)]
    }

    fn outlines(&self, _: &[f64]) -> Vec<Outline> {
        Vec::new()
    }

    fn relief(&self) -> Option<&Relief> {
        Some(&self.relief)
    }

    fn refusal(&self, settings: Settings) -> Option<String> {
        let other_method = settings.method.is_some_and(|method| method != Method::Hops);
        (other_method || settings.basis_order.is_some()).then(|| {
            "a cell of smooth surfaces and no patches is solved by hops, which has no basis".into()
        })
    }

    fn metal_basis(&self, _: Settings) -> Result<Box<dyn MetalBasis>, String> {
        Err("the cell has a relief, and the whole panel is solved on a flat stack".into())
    }

    fn prepare(
        &self,
        settings: Settings,
        _: Workload,
        _: &dyn Store,
        _: &dyn Progress,
    ) -> Box<dyn Solver> {
        Box::new(Hops::new(self.clone(), settings.accuracy.tolerance()))
    }
}

/// The solver of a [`SurfaceCell`].
struct Hops {
    cell: SurfaceCell,
    /// The error allowed in any entry of S. No other setting affects this solver.
    tolerance: f64,
    refinements: Memo<WaveKey, Refinement>,
}

/// All that an expansion depends on, besides the solver's own cell and tolerance.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct WaveKey {
    frequency_and_incidence: [u64; 3],
    wanted: WantedOrders,
}

impl Hops {
    fn new(cell: SurfaceCell, tolerance: f64) -> Self {
        Self { cell, tolerance, refinements: Memo::new(REMEMBERED_WAVES) }
    }
}

impl Solver for Hops {
    fn name(&self) -> &'static str {
        "hops"
    }

    fn advice(&self) -> &'static str {
        "The usual causes are a steep profile, and a harmonic that grazes or is guided"
    }

    fn key(&self) -> Key {
        Key::of("hops", &(&self.cell, self.tolerance))
    }

    fn perturbed(&self, stack: Stack) -> Option<Box<dyn Solver>> {
        let cell = SurfaceCell { stack, ..self.cell.clone() };
        Some(Box::new(Self::new(cell, self.tolerance)))
    }

    fn at_frequency(&self, frequency: Frequency) -> Box<dyn SolverAtFrequency + '_> {
        Box::new(HopsAtFrequency { solver: self, frequency })
    }

    fn sweep(&self, groups: &[&[Case]], progress: &dyn Progress) -> Vec<Option<Response>> {
        band::sweep(&self.cell, self.tolerance, groups, progress)
    }
}

/// Nothing depends on the frequency alone, so this only remembers it.
struct HopsAtFrequency<'a> {
    solver: &'a Hops,
    frequency: Frequency,
}

impl HopsAtFrequency<'_> {
    /// The expansions made so far for one plane wave, which serve all of its depths.
    fn refinement(&self, incidence: Incidence, wanted: WantedOrders) -> Arc<Refinement> {
        let Hops { cell, tolerance, refinements } = self.solver;
        let key = WaveKey { frequency_and_incidence: incidence.key(self.frequency), wanted };

        let make = || {
            Refinement::new(IlluminatedCell::new(
                cell,
                self.frequency,
                incidence,
                wanted,
                *tolerance,
            ))
        };
        refinements.get_or_make(key, make, |_| 1)
    }

    fn solve(&self, incidence: Incidence, values: &[f64], wanted: WantedOrders) -> Solution {
        self.refinement(incidence, wanted).solve(Relief::depth_of(values))
    }
}

impl SolverAtFrequency for HopsAtFrequency<'_> {
    fn reflect(&self, incidence: Incidence, values: &[f64]) -> Response {
        self.solve(incidence, values, WantedOrders::Specular).scattering.specular()
    }

    fn linearize(&self, incidence: Incidence, values: &[f64]) -> Linearized {
        let solution = self.solve(incidence, values, WantedOrders::Specular);
        Linearized { s: solution.scattering.specular().s, slopes: vec![solution.slope_per_mm] }
    }

    fn scatter(&self, incidence: Incidence, values: &[f64]) -> Option<Scattering> {
        Some(self.solve(incidence, values, WantedOrders::All).scattering)
    }

    fn refusal(
        &self,
        incidence: Incidence,
        values: &[f64],
        wanted: WantedOrders,
    ) -> Option<String> {
        let tolerance = self.solver.tolerance;
        let error = self.solve(incidence, values, wanted).scattering.specular().error;
        if error <= tolerance {
            return None;
        }

        let frequency = self.frequency;
        let depth_mm = Relief::depth_of(values);
        let safe_depth_mm = self.refinement(incidence, wanted).safe_depth_below(depth_mm);
        Some(Unconverged { frequency, incidence, depth_mm, safe_depth_mm, tolerance }.to_string())
    }
}
