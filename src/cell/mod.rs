//! The cell model: named, bounded parameters in, the reflection matrix out.
//!
//! Work is split by what it depends on. A [`CellModel`] is geometry. Preparing it for a
//! [`Workload`] gives a [`Solver`], tuning that to a frequency gives a [`SolverAtFrequency`], and only
//! the last sees incidences and sizes. Modules that come later never learn what a cell is made of.

mod cases;
mod elements;
pub mod examples;
mod fast_sweep;
mod general;
mod hazards;
mod hops;
mod hybrid;
mod memo;
mod mom;
mod orders;
mod parameter;
mod patches;
mod relief;
mod rooftop;
mod settings;
mod spectral;
mod split;
mod store;
mod sweep;
mod tabulated;
#[cfg(test)]
mod tests;

pub use cases::{Case, TwoPort, map_cases, solve_cases};
pub use elements::{Element, ElementCell};
pub use fast_sweep::fast_sweep;
pub use general::Background;
pub use hazards::Hazards;
pub use hops::SurfaceCell;
pub use hybrid::{Effort, Hybrid};
pub use mom::MAX_BASIS_ORDER;
pub use orders::{Order, Scattering};
pub use parameter::{Parameter, ParameterKind, values_refusal};
pub use patches::{MAX_PATCHES, Patch, PatchCell, size_limits_mm};
pub use relief::{Anchor, MAX_PROFILE_ORDER, Profile, Relief, Surface};
pub use rooftop::Rooftop;
pub use settings::{Accuracy, Method, Settings, Workload};
pub use spectral::bare_sum;
pub use store::{Key, NoStore, Store, cached};
pub use sweep::SizeSweep;
pub use tabulated::{Entry, Tabulated};

use crate::geometry::Outline;
use crate::math::C64;
use crate::media::{Frequency, Incidence, Lattice, Stack};
use crate::progress::Progress;

/// S: incident tangential (Ex, Ey) to reflected tangential (Ex, Ey), at the top face.
pub type Matrix = nalgebra::Matrix2<C64>;

/// The largest magnitude of any entry, which is how accuracy is defined. NaN counts as infinite.
pub fn largest_entry(matrix: &Matrix) -> f64 {
    matrix.iter().map(|z| if z.is_nan() { f64::INFINITY } else { z.norm() }).fold(0.0, f64::max)
}

/// S between the TE and the TM wave, in that order, each scaled to its own power.
/// TE is along (−sin φ, cos φ), and TM along (cos φ, sin φ).
pub fn in_modes(s: &Matrix, theta_deg: f64, phi_deg: f64) -> Matrix {
    let ((sin, cos), root) = (phi_deg.to_radians().sin_cos(), theta_deg.to_radians().cos().sqrt());
    let rows =
        |te: f64| Matrix::from_row_slice(&[-sin * te, cos * te, cos / te, sin / te].map(C64::from));
    rows(root) * s * rows(1.0 / root).transpose()
}

/// A solved cell.
#[derive(Clone, Copy, Debug)]
pub struct Response {
    /// The reflection matrix.
    pub s: Matrix,
    /// An estimate, meant to be high, of the largest error of any entry.
    pub error: f64,
}

impl Response {
    /// An answer that is not finite gets an infinite error, so that it can never pass as good.
    pub fn new(s: Matrix, error: f64) -> Self {
        let finite = largest_entry(&s).is_finite() && !error.is_nan();
        Self { s, error: if finite { error } else { f64::INFINITY } }
    }
}

/// S and how it changes with each parameter.
#[derive(Clone)]
pub struct Linearized {
    /// The reflection matrix.
    pub s: Matrix,
    /// Its derivative with respect to each parameter, per millimetre.
    pub slopes: Vec<Matrix>,
}

impl Linearized {
    /// From one more solve for each parameter, made smaller by a `share` of the largest.
    fn by_differences(
        solver: &(impl SolverAtFrequency + ?Sized),
        incidence: Incidence,
        values: &[f64],
        share: f64,
    ) -> Self {
        let s = solver.reflect_unchecked(incidence, values);
        let slope = |i: usize| {
            let mut smaller = values.to_vec();
            smaller[i] -= share
                * values
                    .iter()
                    .fold(0.0, |largest, value| value.abs().max(largest))
                    .min(100.0 * values[i].abs())
                    .max(1e-3);
            (s - solver.reflect_unchecked(incidence, &smaller)).unscale(values[i] - smaller[i])
        };
        Self { s, slopes: (0..values.len()).map(slope).collect() }
    }
}

/// Which of the waves that leave a cell an answer must hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WantedOrders {
    /// The specular reflection.
    Specular,
    /// Every Floquet order that propagates, above and below.
    All,
}

/// An element that is a resistive sheet.
#[derive(Clone, Copy, Debug)]
pub struct ResistiveSheet {
    /// The element's number in the specification, counted from 1.
    pub number: usize,
    /// The layer that it lies on, counted from 1.
    pub on_layer: usize,
    /// Its resistance for each square.
    pub sheet_ohm: f64,
}

/// A kind of cell.
pub trait CellModel: Send + Sync {
    /// The lattice that it repeats on.
    fn lattice(&self) -> Lattice;
    /// Its dielectric layers.
    fn stack(&self) -> &Stack;
    /// Its parameters, in the order in which values are given.
    fn parameters(&self) -> Vec<Parameter>;
    /// Its metal for the given values.
    fn outlines(&self, values: &[f64]) -> Vec<Outline>;
    /// The layers that its metal lies on.
    fn metal_layers(&self) -> Vec<usize> {
        let values: Vec<f64> =
            self.parameters().iter().map(|parameter| parameter.bounds[1]).collect();
        crate::math::distinct(self.outlines(&values).iter().map(|outline| outline.on_layer))
    }
    /// Why it cannot have these values together, though each is within its limits.
    fn geometry_refusal(&self, _: &[f64]) -> Option<String> {
        None
    }
    /// Where its metal is closer than a design may leave it, though each value is within its bounds.
    fn narrow_gap(&self, _: &[f64]) -> Option<String> {
        None
    }
    /// Each element that is a resistive sheet: its number from 1, its layer, and its ohms for each square.
    fn resistive_sheets(&self) -> Vec<ResistiveSheet> {
        Vec::new()
    }
    /// Whether moving every edge of its metal is the same as changing its sizes.
    fn etches_as_sized(&self) -> bool {
        true
    }
    /// Whether its elements' rotation sets its phase. It then reflects a circular wave with the same hand.
    fn rotates(&self) -> bool {
        self.parameters().iter().any(|parameter| parameter.is_rotation())
    }
    /// Its rippled interfaces, if it has any.
    fn relief(&self) -> Option<&Relief> {
        None
    }
    /// The frequencies that it is known between, if there are such limits.
    fn band(&self) -> Option<[Frequency; 2]> {
        None
    }
    /// Whether it is known at an incidence. If not, it answers for the nearest at which it is.
    fn knows(&self, _: Incidence) -> bool {
        true
    }
    /// Why it cannot be solved in that way, if it cannot. It then chooses a way of its own.
    fn refusal(&self, _: Settings) -> Option<String> {
        None
    }
    /// The solver that shares least with the one that those settings choose, if another fits.
    fn second_opinion(&self, _: Settings) -> Option<Method> {
        None
    }
    /// Does the work that serves all of `workload`, or finds it in `store`.
    fn prepare(
        &self,
        settings: Settings,
        workload: Workload,
        store: &dyn Store,
        progress: &dyn Progress,
    ) -> Box<dyn Solver>;
}

/// A cell model that is ready to be solved.
pub trait Solver: Send + Sync {
    /// What it is called in reports.
    fn name(&self) -> &'static str;
    /// What to tell a user whose accuracy it did not reach.
    fn advice(&self) -> &'static str {
        "The usual causes are patches a very thin layer apart, a very narrow gap, and a very sharp resonance"
    }
    /// Stands for everything that affects this solver's results.
    fn key(&self) -> Key;
    /// A solver for the same cell in a slightly different stack, if the cell can be had in one.
    fn perturbed(&self, stack: Stack) -> Option<Box<dyn Solver>>;
    /// Does the work that depends on frequency alone.
    fn at_frequency(&self, frequency: Frequency) -> Box<dyn SolverAtFrequency + '_>;
    /// Answers for cases of one incidence, in groups of one frequency that rise, where solving them
    /// together is cheaper. Any case that gets none is solved alone.
    fn sweep(&self, _: &[&[Case]]) -> Vec<Option<Response>> {
        Vec::new()
    }
}

/// A solver at one frequency. Values must lie within their parameters' limits.
pub trait SolverAtFrequency: Send + Sync {
    /// Solves one cell, refining until the accuracy is met or out of reach.
    fn reflect(&self, incidence: Incidence, values: &[f64]) -> Response;

    /// A full-wave answer that skips the refinement, for searches whose result is analysed later.
    fn reflect_unchecked(&self, incidence: Incidence, values: &[f64]) -> Matrix {
        self.reflect(incidence, values).s
    }

    /// Every order that leaves the cell, if this solver can tell.
    fn scatter(&self, _: Incidence, _: &[f64]) -> Option<Scattering> {
        None
    }

    /// Why its answer for S, or with `true` for all orders, is not just inexact but of no use.
    fn refusal(&self, _: Incidence, _: &[f64], _: WantedOrders) -> Option<String> {
        None
    }

    /// A sketch with its derivatives.
    fn linearize(&self, incidence: Incidence, values: &[f64]) -> Linearized {
        Linearized::by_differences(self, incidence, values, 1e-5)
    }
}
