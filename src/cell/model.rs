//! The three traits through which the rest of the program sees a cell.

use super::currents::MetalBasis;
use super::{
    Case, Key, Linearized, Matrix, Method, Parameter, Relief, Response, Scattering, Settings,
    Store, WantedOrders, Workload,
};
use crate::geometry::Outline;
use crate::math::distinct;
use crate::media::{Frequency, Incidence, Lattice, Stack};
use crate::progress::Progress;

/// The step of a finite difference, as a share of the cell's largest value. The difference is then
/// off by about this share of the slope's change over the cell, and rounding stays far below that.
const DIFFERENCE_STEP: f64 = 1e-5;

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

/// A kind of cell: what it is made of, and which values a design may choose.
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
        let largest: Vec<f64> =
            self.parameters().iter().map(|parameter| parameter.bounds[1]).collect();
        distinct(self.outlines(&largest).iter().map(|outline| outline.on_layer))
    }

    /// Those of them that a screen covers, but for its slots.
    fn screens(&self) -> Vec<usize> {
        Vec::new()
    }

    /// Why it cannot have these values together, though each is within its limits.
    fn geometry_refusal(&self, _values: &[f64]) -> Option<String> {
        None
    }

    /// Where its metal is closer than a design may leave it, though each value is within its bounds.
    fn narrow_gap(&self, _values: &[f64]) -> Option<String> {
        None
    }

    /// Those of its elements that are resistive sheets, and so must not be made of copper.
    fn resistive_sheets(&self) -> Vec<ResistiveSheet> {
        Vec::new()
    }

    /// Whether moving every edge of its metal is the same as changing its sizes.
    fn etches_as_sized(&self) -> bool {
        true
    }

    /// Whether its elements' rotation sets its phase. It then reflects a circular wave with the same
    /// hand.
    fn rotates(&self) -> bool {
        self.parameters().iter().any(Parameter::is_rotation)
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
    fn knows(&self, _incidence: Incidence) -> bool {
        true
    }

    /// Why it cannot be solved with these settings, if it cannot. [`Self::prepare`] then chooses a way
    /// of its own.
    fn refusal(&self, _settings: Settings) -> Option<String> {
        None
    }

    /// The solver that shares least with the one that the `first` settings choose, if another fits.
    fn second_opinion(&self, _first: Settings) -> Option<Method> {
        None
    }

    /// The currents on its metal, for a solve of the whole panel, or why it has none that such a solve
    /// can take.
    fn metal_basis(&self, settings: Settings) -> Result<Box<dyn MetalBasis>, String>;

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
///
/// A job wraps its solvers so that they can be cancelled. A method that is added here or to
/// [`SolverAtFrequency`] must be passed on by that wrapper, in `job/cancel.rs`.
pub trait Solver: Send + Sync {
    /// What it is called in reports.
    fn name(&self) -> &'static str;

    /// What to tell a user whose accuracy it did not reach.
    fn advice(&self) -> &'static str {
        "The usual causes are patches a very thin layer apart, a very narrow gap, and a very sharp \
         resonance"
    }

    /// Stands for everything that affects this solver's results.
    fn key(&self) -> Key;

    /// A solver for the same cell in a slightly different stack, if the cell can be had in one.
    fn perturbed(&self, stack: Stack) -> Option<Box<dyn Solver>>;

    /// Does the work that depends on frequency alone.
    fn at_frequency(&self, frequency: Frequency) -> Box<dyn SolverAtFrequency + '_>;

    /// Answers cases of one incidence together, where that is cheaper. They come in `groups` of one
    /// frequency each, rising. Any case that gets no answer is solved alone. It counts no steps, but
    /// lets `progress` stop it.
    fn sweep(&self, _groups: &[&[Case]], _progress: &dyn Progress) -> Vec<Option<Response>> {
        Vec::new()
    }
}

/// A solver at one frequency. Values must lie within their parameters' limits.
pub trait SolverAtFrequency: Send + Sync {
    /// Solves one cell for S, refining until the accuracy is met or out of reach.
    fn reflect(&self, incidence: Incidence, values: &[f64]) -> Response;

    /// S without that refinement or an estimate of its error, for a search whose result is analysed
    /// later.
    fn reflect_unchecked(&self, incidence: Incidence, values: &[f64]) -> Matrix {
        self.reflect(incidence, values).s
    }

    /// The same with its derivatives.
    fn linearize(&self, incidence: Incidence, values: &[f64]) -> Linearized {
        Linearized::by_differences(self, incidence, values, DIFFERENCE_STEP)
    }

    /// Every order that leaves the cell, to the accuracy, if this solver can tell.
    fn scatter(&self, _incidence: Incidence, _values: &[f64]) -> Option<Scattering> {
        None
    }

    /// S, and T too if all orders are `wanted`, which costs more.
    fn respond(&self, incidence: Incidence, values: &[f64], wanted: WantedOrders) -> Response {
        if wanted == WantedOrders::All
            && let Some(scattering) = self.scatter(incidence, values)
        {
            return scattering.reflection_and_transmission();
        }
        self.reflect(incidence, values)
    }

    /// Why its answer for the wanted orders would be not just inexact but of no use, if it would.
    fn refusal(
        &self,
        _incidence: Incidence,
        _values: &[f64],
        _wanted: WantedOrders,
    ) -> Option<String> {
        None
    }
}
