//! Maximizing a smooth margin with argmin's L-BFGS, within a budget of evaluations.
//!
//! argmin minimizes, counts iterations, and loses its state on an error. The adapter here changes
//! the sign, counts evaluations, and keeps the best point itself.

use crate::progress::Progress;
use argmin::core::{CostFunction, Error, Executor, Gradient};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use std::cell::{Cell, RefCell};

/// Past steps that L-BFGS remembers. More model the curvature better, and cost more in each step.
const MEMORY: usize = 12;
/// An iteration that gains less than this ends the search. It is far below any printed digit.
const LEAST_RISE_DB: f64 = 1e-7;

/// The function to maximize, at one point.
pub struct ValueAndGradient {
    /// Its value.
    pub value_db: f64,
    /// Its gradient.
    pub gradient: Vec<f64>,
    /// The worst margin, for which the value is a smooth stand-in.
    pub worst_margin_db: f64,
}

/// The best point that a search found.
pub struct Optimum {
    /// The variables.
    pub point: Vec<f64>,
    /// The value there.
    pub value_db: f64,
    /// The worst margin at each point that was the best so far.
    pub history_db: Vec<f64>,
}

impl Optimum {
    /// A point that has not been evaluated, and on which any value improves.
    pub fn unevaluated(point: Vec<f64>) -> Self {
        Self { point, value_db: f64::NEG_INFINITY, history_db: Vec::new() }
    }
}

/// The best point within so many `evaluations` of `function`, which is never worse than `start`.
pub fn maximize(
    start: Vec<f64>,
    evaluations: usize,
    progress: &dyn Progress,
    function: impl Fn(&[f64]) -> ValueAndGradient,
) -> Optimum {
    let adapter = Adapter {
        function,
        progress,
        evaluations_left: Cell::new(evaluations),
        latest: RefCell::new(None),
        best: RefCell::new(Optimum::unevaluated(start.clone())),
    };

    // Running out of evaluations, or a line search that finds no rise, is an error to argmin. Here
    // it only ends the search, since the best point is kept either way.
    adapter.run(start).ok();
    adapter.best.into_inner()
}

/// A function to maximize, as a cost for argmin to minimize.
struct Adapter<'a, F> {
    function: F,
    progress: &'a dyn Progress,
    evaluations_left: Cell<usize>,
    /// argmin asks for cost and gradient apart, and one evaluation gives both.
    latest: RefCell<Option<Evaluated>>,
    best: RefCell<Optimum>,
}

/// A point, and the function there.
struct Evaluated {
    point: Vec<f64>,
    result: ValueAndGradient,
}

impl<F: Fn(&[f64]) -> ValueAndGradient> Adapter<'_, F> {
    fn run(&self, start: Vec<f64>) -> Result<(), Error> {
        let solver =
            LBFGS::new(MoreThuenteLineSearch::new(), MEMORY).with_tolerance_cost(LEAST_RISE_DB)?;
        Executor::new(self, solver).configure(|state| state.param(start)).ctrlc(false).run()?;
        Ok(())
    }

    /// What `read` takes from the function at `point`, which is evaluated only if it is new.
    fn at<T>(&self, point: &[f64], read: impl Fn(&ValueAndGradient) -> T) -> Result<T, Error> {
        let mut latest = self.latest.borrow_mut();
        if let Some(known) = latest.as_ref().filter(|known| known.point == point) {
            return Ok(read(&known.result));
        }

        let result = self.evaluate(point)?;
        let value = read(&result);
        *latest = Some(Evaluated { point: point.to_vec(), result });
        Ok(value)
    }

    /// Spends one evaluation, and keeps the point if it is the best so far.
    fn evaluate(&self, point: &[f64]) -> Result<ValueAndGradient, Error> {
        let left = self.evaluations_left.get();
        self.evaluations_left.set(left.saturating_sub(1));
        if left == 0 || point.iter().any(|variable| !variable.is_finite()) {
            return Err(Error::msg("the search is over"));
        }

        self.progress.stop_if_cancelled();
        let result = (self.function)(point);

        let mut best = self.best.borrow_mut();
        if result.value_db > best.value_db {
            best.point = point.to_vec();
            best.value_db = result.value_db;
            best.history_db.push(result.worst_margin_db);
        }
        Ok(result)
    }
}

impl<F: Fn(&[f64]) -> ValueAndGradient> CostFunction for &Adapter<'_, F> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, point: &Vec<f64>) -> Result<f64, Error> {
        self.at(point, |result| -result.value_db)
    }
}

impl<F: Fn(&[f64]) -> ValueAndGradient> Gradient for &Adapter<'_, F> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, point: &Vec<f64>) -> Result<Vec<f64>, Error> {
        self.at(point, |result| result.gradient.iter().map(|slope| -slope).collect())
    }
}
