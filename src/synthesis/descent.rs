//! Climbing a smooth margin with argmin's L-BFGS.

use crate::progress::Progress;
use argmin::core::{CostFunction, Error, Executor, Gradient};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use std::cell::RefCell;

/// Past steps that L-BFGS remembers.
const MEMORY: usize = 12;

/// A smooth margin at one point.
pub struct Slope {
    /// The value to raise.
    pub soft_db: f64,
    /// The worst margin that it stands for.
    pub worst_db: f64,
    /// The gradient of the value.
    pub gradient: Vec<f64>,
}

/// The best point of a climb.
pub struct Summit {
    /// The variables.
    pub point: Vec<f64>,
    /// The value there.
    pub soft_db: f64,
    /// The worst margin at each point that was the best so far.
    pub history: Vec<f64>,
}

struct Climb<F> {
    slope: F,
    evaluations_left: RefCell<usize>,
    /// argmin asks for cost and gradient apart, and one evaluation gives both.
    latest: RefCell<Option<(Vec<f64>, Slope)>>,
    best: RefCell<Summit>,
}

impl<F: Fn(&[f64]) -> Slope> Climb<F> {
    fn at<T>(&self, point: &[f64], read: impl Fn(&Slope) -> T) -> Result<T, Error> {
        if let Some((_, slope)) =
            self.latest.borrow().as_ref().filter(|(latest, _)| latest == point)
        {
            return Ok(read(slope));
        }
        let left = self.evaluations_left.replace_with(|left| left.saturating_sub(1));
        if left == 0 || point.iter().any(|x| !x.is_finite()) {
            return Err(Error::msg("the climb is over"));
        }
        let slope = (self.slope)(point);
        let mut best = self.best.borrow_mut();
        if slope.soft_db > best.soft_db {
            (best.point, best.soft_db) = (point.to_vec(), slope.soft_db);
            best.history.push(slope.worst_db);
        }
        let value = read(&slope);
        self.latest.replace(Some((point.to_vec(), slope)));
        Ok(value)
    }
}

impl<F: Fn(&[f64]) -> Slope> CostFunction for &Climb<F> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, point: &Vec<f64>) -> Result<f64, Error> {
        self.at(point, |slope| -slope.soft_db)
    }
}

impl<F: Fn(&[f64]) -> Slope> Gradient for &Climb<F> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, point: &Vec<f64>) -> Result<Vec<f64>, Error> {
        self.at(point, |slope| slope.gradient.iter().map(|g| -g).collect())
    }
}

/// The best point within so many `evaluations` of `slope`, which is never worse than the start.
pub fn climb(
    start: Vec<f64>,
    evaluations: usize,
    progress: &dyn Progress,
    slope: impl Fn(&[f64]) -> Slope,
) -> Summit {
    let slope = |point: &[f64]| {
        progress.stop_if_cancelled();
        slope(point)
    };
    let best = RefCell::new(Summit {
        point: start.clone(),
        soft_db: f64::NEG_INFINITY,
        history: Vec::new(),
    });
    let climb = Climb {
        slope,
        evaluations_left: RefCell::new(evaluations),
        latest: RefCell::new(None),
        best,
    };
    let run = || {
        let solver = LBFGS::new(MoreThuenteLineSearch::new(), MEMORY).with_tolerance_cost(1e-7)?;
        Executor::new(&climb, solver)
            .configure(|state| state.param(start))
            .ctrlc(false)
            .run()
            .map(drop)
    };
    // Running out of evaluations, or a line search that finds no rise, ends the climb and is no
    // failure: the best point is kept either way.
    run().ok();
    climb.best.into_inner()
}
