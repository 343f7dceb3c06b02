//! High-order perturbation of surfaces (HOPS), for cells of smooth metal and dielectric.
//!
//! The field is a power series in the depth, so one expansion serves every depth. It cannot have
//! patches, vertical walls or overhangs.

mod band;
#[cfg(test)]
mod chandezon;
mod field;
mod flat;
mod ground;
mod ladder;
mod plan;
mod summation;
#[cfg(test)]
mod tables;
#[cfg(test)]
mod tests;
mod transformed;

pub use ground::GroundSeries;

use super::memo::Memo;
use super::{
    Case, CellModel, Key, Linearized, Method, Outline, Parameter, Relief, Response, Scattering,
    Settings, Solver, SolverAtFrequency, Store, Workload,
};
use crate::math::C64;
use crate::media::{Frequency, Incidence, Lattice, Stack};
use crate::progress::Progress;
use flat::Media;
use ladder::{Ladder, Wave};
use plan::{Problem, Ripple};
use serde::Serialize;

/// The waves whose expansions are kept. Each takes some tens of kilobytes.
const REMEMBERED: usize = 5000;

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

/// Three figures of a depth, and no more than it.
pub fn rounded_down(depth_mm: f64) -> f64 {
    let scale = 10_f64.powi(2 - depth_mm.max(1e-9).log10().floor() as i32);
    (depth_mm * scale).floor() / scale
}

/// Why a depth is refused, for a user.
pub fn unconverged(
    frequency: Frequency,
    incidence: Incidence,
    [depth_mm, safe_mm]: [f64; 2],
    tolerance: f64,
) -> String {
    format!(
        "at {frequency}, θ = {:.1}° and φ = {:.1}°, the series for a depth of {depth_mm} mm does not converge to {tolerance}. A depth of {safe_mm} mm is safe",
        incidence.theta_deg(),
        incidence.phi_deg() + 0.0
    )
}

impl SurfaceCell {
    /// The problem of the specular order, the depth that it counts in, and any mean height that is left out of it.
    fn problem(&self, incidence: Incidence) -> (Problem, f64, f64) {
        let (Self { lattice, stack, relief }, lone) = (self, self.stack.layers.is_empty());
        let unit_mm = lattice.period_mm[0].min(lattice.period_mm[1]) / 2.0;
        let layers = stack.layers.iter().map(|layer| (layer.permittivity(), layer.thickness_mm));
        let list = [(stack.half_space().unwrap_or(C64::ONE), 0.0)]
            .into_iter()
            .chain(layers)
            .chain([(C64::ONE, 0.0)])
            .collect();
        let ripple = |super::Surface { interface, profile }: &super::Surface| {
            // A lone surface that moves only turns its waves, and its series is far better without that.
            let mean = (!lone && profile.mean != 0.0).then_some(([0, 0], profile.mean.into()));
            Ripple {
                interface: *interface,
                terms: profile
                    .harmonics
                    .iter()
                    .copied()
                    .chain(mean)
                    .map(|(orders, c)| (orders, c * unit_mm))
                    .collect(),
            }
        };
        let (media, ripples) = (
            Media { conductor: stack.is_grounded(), list },
            relief.surfaces.iter().map(ripple).collect(),
        );
        let lift = if lone { relief.surfaces[0].profile.mean } else { 0.0 };
        (
            Problem {
                lattice: *lattice,
                media,
                ripples,
                incidence,
                incident: [0, 0],
                wanted: vec![[0, 0]],
            },
            unit_mm,
            lift,
        )
    }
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
        (settings.method.is_some_and(|method| method != Method::Hops)
            || settings.basis_order.is_some())
        .then(|| {
            "a cell of smooth surfaces and no patches is solved by hops, which has no basis".into()
        })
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

struct Hops {
    cell: SurfaceCell,
    tolerance: f64,
    /// By frequency and incidence, and whether they have every order.
    ladders: Memo<([u64; 3], bool), Ladder>,
}

impl Hops {
    fn new(cell: SurfaceCell, tolerance: f64) -> Self {
        Self { cell, tolerance, ladders: Memo::new(REMEMBERED) }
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
        Some(Box::new(Self::new(SurfaceCell { stack, ..self.cell.clone() }, self.tolerance)))
    }

    fn at_frequency(&self, frequency: Frequency) -> Box<dyn SolverAtFrequency + '_> {
        Box::new(Tuned { solver: self, frequency })
    }

    fn sweep(&self, groups: &[&[Case]]) -> Vec<Option<Response>> {
        band::sweep(&self.cell, self.tolerance, groups)
    }
}

struct Tuned<'a> {
    solver: &'a Hops,
    frequency: Frequency,
}

impl Tuned<'_> {
    fn ladder(&self, incidence: Incidence, all_orders: bool) -> std::sync::Arc<Ladder> {
        let Hops { cell, tolerance, ladders } = self.solver;
        let make =
            || (Ladder::new(Wave::new(cell, self.frequency, incidence, all_orders, *tolerance)), 1);
        ladders.recall((incidence.bits(self.frequency), all_orders), make)
    }

    fn answer(&self, incidence: Incidence, values: &[f64], all_orders: bool) -> ladder::Answer {
        self.ladder(incidence, all_orders).answer(Relief::depth_of(values)).0
    }
}

impl SolverAtFrequency for Tuned<'_> {
    fn reflect(&self, incidence: Incidence, values: &[f64]) -> Response {
        self.answer(incidence, values, false).scattering.specular()
    }

    fn linearize(&self, incidence: Incidence, values: &[f64]) -> Linearized {
        let answer = self.answer(incidence, values, false);
        Linearized { s: answer.scattering.specular().s, slopes: vec![answer.slope] }
    }

    fn scatter(&self, incidence: Incidence, values: &[f64]) -> Option<Scattering> {
        Some(self.answer(incidence, values, true).scattering)
    }

    fn refusal(
        &self,
        incidence: Incidence,
        values: &[f64],
        wanted: super::WantedOrders,
    ) -> Option<String> {
        let all_orders = wanted == super::WantedOrders::All;
        let (depth_mm, tolerance) = (Relief::depth_of(values), self.solver.tolerance);
        let safe_mm = || self.ladder(incidence, all_orders).safe_below(depth_mm);
        (self.answer(incidence, values, all_orders).scattering.specular().error > tolerance)
            .then(|| unconverged(self.frequency, incidence, [depth_mm, safe_mm()], tolerance))
    }
}
