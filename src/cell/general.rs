//! The method of moments without any symmetry: a dense matrix, in surroundings that may be rippled.
//!
//! A [`Discretization`] makes the matrix at rising efforts, and the change from one to the next is the error.

use super::hops::{GroundSeries, SurfaceCell, rounded_down, unconverged};
use super::memo::Memo;
use super::mom::{Basis, Surroundings};
use super::orders::largest_difference;
use super::{
    CellModel, ElementCell, Key, Linearized, Matrix, Order, Relief, Response, Scattering, Settings,
    Solver, SolverAtFrequency,
};
use crate::math::C64;
use crate::media::{Frequency, Incidence, Lattice, Stack};
use faer::Mat;
use std::f64::consts::PI;
use std::sync::Arc;

/// The bytes that each memory may take.
const MEMORY: usize = 160 << 20;
/// The most harmonics that a rippled ground reflects.
const MAX_GROUND_HARMONICS: f64 = 130.0;
/// The same for a tensor film.
const MAX_FILM_HARMONICS: f64 = 3000.0;

/// A basis and its matrix in the flat stack.
pub struct Filled {
    /// The matrix.
    pub z: Mat<C64>,
    /// The basis.
    pub basis: Box<dyn Basis>,
    /// One over the step of a mesh whose error falls as the cube of that, if it is such a mesh.
    pub fineness: Option<f64>,
    /// An error that no comparison of two efforts can show.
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
    /// The matrix at an effort, or `None` past the last.
    fn fill(&self, incidence: Incidence, values: &[f64], effort: usize) -> Option<Filled>;
}

/// Where a cell's metal lies.
#[derive(Clone, serde::Serialize)]
pub struct Background {
    /// The lattice.
    pub lattice: Lattice,
    /// The stack.
    pub stack: Stack,
    /// The ripple of its ground, whose depth is then the last parameter.
    pub relief: Option<Relief>,
}

/// The surroundings at one effort, and rougher ones to judge them by.
struct Around {
    pair: [Surroundings; 2],
    /// How far the ground's own series is from converged.
    error_estimate: f64,
}

/// The solver.
pub struct General {
    name: &'static str,
    key: Key,
    discretization: Box<dyn Discretization>,
    cell: ElementCell,
    settings: Settings,
    /// By wave, effort and whether they are deep. Neither memory knows of any patch.
    series: Memo<([u64; 3], usize, bool), GroundSeries>,
    /// By wave, effort and depth.
    surroundings: Memo<([u64; 3], usize, u64), Around>,
}

impl General {
    /// The discretization must be the one that the name, the cell and the settings stand for.
    pub fn new(
        name: &'static str,
        discretization: Box<dyn Discretization>,
        cell: ElementCell,
        settings: Settings,
    ) -> Self {
        let key = Key::of(name, &(&cell, settings));
        Self {
            name,
            key,
            discretization,
            cell,
            settings,
            series: Memo::new(MEMORY),
            surroundings: Memo::new(MEMORY),
        }
    }
}

impl Solver for General {
    fn name(&self) -> &'static str {
        self.name
    }

    fn key(&self) -> Key {
        self.key
    }

    fn advice(&self) -> &'static str {
        "The usual causes are a very narrow gap, a very sharp resonance, and metal very near to other metal or to a rippled ground"
    }

    fn perturbed(&self, stack: Stack) -> Option<Box<dyn Solver>> {
        let mut cell = self.cell.clone();
        cell.background.stack = stack.clone();
        Some(Box::new(Self::new(
            self.name,
            self.discretization.in_stack(stack),
            cell,
            self.settings,
        )))
    }

    fn at_frequency(&self, frequency: Frequency) -> Box<dyn SolverAtFrequency + '_> {
        Box::new(Tuned {
            solver: self,
            frequency,
            discretization: self.discretization.at_frequency(frequency),
        })
    }
}

struct Tuned<'a> {
    solver: &'a General,
    frequency: Frequency,
    discretization: Box<dyn DiscretizationAtFrequency + 'a>,
}

impl Tuned<'_> {
    /// The most that the ground's series may be in error_estimate, at the top of the first layer.
    fn allowed_doubt(&self) -> f64 {
        self.solver.settings.accuracy.tolerance() / 10.0
    }

    /// How far an echo must have fallen to be left out.
    fn nepers(&self, effort: usize) -> f64 {
        (2.0 - self.solver.settings.accuracy.tolerance().ln())
            * (0.65 + 0.35 * effort.min(4) as f64)
    }

    fn flat(&self, incidence: Incidence, effort: usize) -> Around {
        let (Background { lattice, stack, .. }, levels) =
            (&self.solver.cell.background, self.solver.cell.metal_layers());
        let distances = stack.tensor_films().flat_map(|film| {
            levels.iter().map(|&level| stack.separation_mm(level, film.interface))
        });
        let (nearest_mm, guided) = (
            distances.reduce(f64::min),
            1.05 * self.frequency.wavenumber() * stack.densest().sqrt(),
        );
        let most = (4.0 * PI * MAX_FILM_HARMONICS / lattice.cell_area_mm2()).sqrt();
        let with_reach = |share: f64| {
            let reach = nearest_mm
                .map(|mm| (share * (self.nepers(effort) / (2.0 * mm)).min(most)).hypot(guided));
            let harmonics = reach
                .into_iter()
                .flat_map(|reach| lattice.within(incidence.wavevector(self.frequency), reach));
            let around = Surroundings::new(*lattice, stack, (self.frequency, incidence), None)
                .with_echoes(stack, self.frequency, &levels, harmonics.map(|harmonic| harmonic.1));
            if self.solver.cell.is_perfect_screens() {
                around.with_screens(stack, self.frequency, levels.clone())
            } else {
                around
            }
        };
        Around { pair: [1.0, 0.7].map(with_reach), error_estimate: 0.0 }
    }

    fn rippled(
        &self,
        relief: &Relief,
        incidence: Incidence,
        depth_mm: f64,
        effort: usize,
    ) -> Around {
        let (General { series, .. }, Background { lattice, stack, .. }) =
            (self.solver, &self.solver.cell.background);
        let (wave, crest) =
            ((self.frequency, incidence), relief.surfaces[0].profile.extremes()[1].max(0.0));
        // A harmonic counts until its way from the crests to the next interface and back has damped it.
        let clearance_mm = stack.layers[0].thickness_mm - crest * relief.depth_mm[1];
        let nepers = self.nepers(effort);
        let guided = 1.05 * self.frequency.wavenumber() * stack.densest().sqrt();
        let reach = (nepers / (2.0 * clearance_mm))
            .hypot(guided)
            .min((4.0 * PI * MAX_GROUND_HARMONICS / lattice.cell_area_mm2()).sqrt());
        let reach = reach.max(guided);
        let summed = |deep: bool| {
            let make = || {
                let series = GroundSeries::new(
                    &SurfaceCell {
                        lattice: *lattice,
                        stack: stack.clone(),
                        relief: relief.clone(),
                    },
                    wave,
                    reach,
                    deep,
                );
                let bytes = series.bytes();
                (series, bytes)
            };
            series.recall((incidence.bits(self.frequency), effort.min(4), deep), make).at(depth_mm)
        };
        let ([whole, rough], error_estimate) = Some(summed(false))
            .filter(|summed| summed.1 <= self.allowed_doubt())
            .unwrap_or_else(|| summed(true));
        let fewer =
            rough.harmonics.partition_point(|k| k[0].hypot(k[1]) <= (0.75 * reach).max(guided));
        let pair = [(&whole, whole.harmonics.len()), (&rough, fewer)]
            .map(|ground| Surroundings::new(*lattice, stack, wave, Some(ground)));
        Around { pair, error_estimate }
    }

    fn around(&self, incidence: Incidence, values: &[f64], effort: usize) -> Arc<Around> {
        let relief = self.solver.cell.relief();
        let depth_mm = relief.map_or(0.0, |_| Relief::depth_of(values));
        self.solver.surroundings.recall(
            (incidence.bits(self.frequency), effort, depth_mm.to_bits()),
            || {
                let around = relief.map_or_else(
                    || self.flat(incidence, effort),
                    |relief| self.rippled(relief, incidence, depth_mm, effort),
                );
                let bytes = 2 * around.pair[0].bytes();
                (around, bytes)
            },
        )
    }

    fn fill(&self, incidence: Incidence, values: &[f64], effort: usize) -> Option<Filled> {
        self.discretization.fill(
            incidence,
            &values[..values.len() - usize::from(self.solver.cell.background.relief.is_some())],
            effort,
        )
    }

    /// Raises the effort until the first so many orders have settled to a `tolerance`.
    fn converge(
        &self,
        incidence: Incidence,
        values: &[f64],
        judged: usize,
        tolerance: f64,
    ) -> Scattering {
        let Background { lattice, stack, .. } = &self.solver.cell.background;
        // Metal that cannot be solved reflects nothing, which steers a search away from it.
        let mut best = Scattering {
            orders: Order::leaving(*lattice, stack, self.frequency, incidence),
            error: f64::INFINITY,
        };
        let mut before = self
            .solver
            .cell
            .can_be_made(values)
            .then(|| self.fill(incidence, values, 0))
            .flatten()
            .map(|filled| (filled, None));
        let echoing = self.solver.cell.relief().is_some() || stack.tensor_films().next().is_some();
        for effort in 1.. {
            let Some(((coarse, solved), fine)) =
                before.and_then(|before| Some((before, self.fill(incidence, values, effort)?)))
            else {
                break;
            };
            let around = self.around(incidence, values, effort);
            let rougher = solved
                .filter(|_| !echoing)
                .unwrap_or_else(|| around.pair[1].solve(coarse.z, &*coarse.basis));
            let plain = around.pair[0].solve(fine.z.clone(), &*fine.basis);
            let (mut orders, judged) = (plain.clone(), judged.min(plain.len()));
            let mut error = largest_difference(&plain[..judged], &rougher);
            if let Some((coarse, fine)) = coarse.fineness.zip(fine.fineness) {
                let share = 1.0 / ((fine / coarse).powi(3) - 1.0);
                // Where a resonance moves by its own width, two meshes say nothing of a third.
                let trusted = share / (1.0 + (share * error / 0.3).powi(2));
                orders.iter_mut().zip(&rougher).for_each(|(order, rough)| {
                    order.fields += (order.fields - rough.fields).scale(trusted)
                });
                // The correction overstates what is left after it, and two corrected answers may agree by chance.
                let (correction, drift) =
                    (share * error, largest_difference(&orders[..judged], &best.orders));
                error = if effort == 1 { 2.0 * correction } else { drift.max(correction / 2.5) };
                // The loss along a resistive edge settles more slowly than the rest.
                error *= if self.solver.cell.elements.iter().any(|element| element.sheet_ohm > 1e-3)
                {
                    2.0
                } else {
                    1.0
                };
            }
            let lost = around.error_estimate > self.allowed_doubt();
            best = Scattering {
                orders,
                error: fine.error_estimate
                    + if lost { error.max(10.0 * around.error_estimate) } else { error },
            };
            if error <= tolerance || lost {
                break;
            }
            before = Some((fine, Some(plain)));
        }
        best
    }
}

impl SolverAtFrequency for Tuned<'_> {
    fn reflect(&self, incidence: Incidence, values: &[f64]) -> Response {
        self.converge(incidence, values, 1, self.solver.settings.accuracy.tolerance()).specular()
    }

    fn scatter(&self, incidence: Incidence, values: &[f64]) -> Option<Scattering> {
        Some(self.converge(
            incidence,
            values,
            usize::MAX,
            self.solver.settings.accuracy.tolerance(),
        ))
    }

    fn linearize(&self, incidence: Incidence, values: &[f64]) -> Linearized {
        // A quadrature that changes its rule moves S by some 1e-4, which a short step would magnify.
        Linearized::by_differences(self, incidence, values, 2e-3)
    }

    fn reflect_unchecked(&self, incidence: Incidence, values: &[f64]) -> Matrix {
        self.converge(incidence, values, 1, f64::INFINITY).specular().s
    }

    fn refusal(
        &self,
        incidence: Incidence,
        values: &[f64],
        _: super::WantedOrders,
    ) -> Option<String> {
        let (relief, depth_mm) =
            (self.solver.cell.background.relief.as_ref()?, Relief::depth_of(values));
        let holds = |depth_mm: &f64| {
            self.rippled(relief, incidence, *depth_mm, 1).error_estimate <= self.allowed_doubt()
        };
        let safe_mm = || {
            (1..40)
                .map(|step| rounded_down(depth_mm * 0.8_f64.powi(step)))
                .find(holds)
                .unwrap_or_default()
        };
        (!holds(&depth_mm)).then(|| {
            unconverged(
                self.frequency,
                incidence,
                [depth_mm, safe_mm()],
                self.solver.settings.accuracy.tolerance(),
            )
        })
    }
}
