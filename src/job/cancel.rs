//! Stopping a job from outside.
//!
//! A job's time goes into loops that lie many calls deep, inside rayon's and argmin's. So a cancelled
//! job unwinds from where it is, as a panic would but with no message, and its start makes that
//! an error. No loop then needs a way to return early, and none can hand half a table to the cache.

use crate::cell::{
    Case, Key, Linearized, Matrix, Response, Scattering, Solver, SolverAtFrequency, WantedOrders,
};
use crate::error::{Error, ErrorKind};
use crate::media::{Frequency, Incidence, Stack};
use crate::progress::Progress;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Stops the jobs whose [`Options`](super::Options) hold it or a clone of it.
///
/// A cancelled job ends with [`ErrorKind::Cancelled`] before its next solve of a cell, far field or
/// plot. It leaves no file half written, and a design's checkpoint can be resumed. A job with no such
/// step left, as an export that has begun to draw, ends as usual. So does any job that has begun, in a
/// program that is built with `panic = "abort"`.
#[derive(Clone, Debug, Default)]
pub struct CancelToken(Arc<AtomicBool>);

/// What a cancelled job unwinds with.
struct Cancelled;

impl CancelToken {
    /// Asks the jobs to stop. It cannot be taken back: a later job needs a new token.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`Self::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// Unwinds to [`Self::guard`] if it has.
    pub(super) fn stop_if_cancelled(&self) {
        if cfg!(panic = "unwind") && self.is_cancelled() {
            resume_unwind(Box::new(Cancelled));
        }
    }

    /// Does some `work`, unless it is cancelled before or at one of its stops. A true panic goes on.
    pub(super) fn guard<T>(&self, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        // All that the work changes is its own, and is dropped as it unwinds.
        if !self.is_cancelled() {
            match catch_unwind(AssertUnwindSafe(work)) {
                Ok(result) => return result,
                Err(payload) if !payload.is::<Cancelled>() => resume_unwind(payload),
                Err(_) => {}
            }
        }
        Err(Error::new(
            ErrorKind::Cancelled,
            "the job",
            "it was cancelled",
            "run it again with a new token. A design can resume from its checkpoint",
        ))
    }
}

/// A solver that looks at a token before each solve, so that any loop over solves can be stopped.
pub(super) struct Cancellable<S> {
    pub solver: S,
    pub token: CancelToken,
}

impl<S> Cancellable<S> {
    fn unless_cancelled(&self) -> &S {
        self.token.stop_if_cancelled();
        &self.solver
    }

    fn wrap<T>(&self, solver: T) -> Box<Cancellable<T>> {
        Box::new(Cancellable { solver, token: self.token.clone() })
    }
}

impl Solver for Cancellable<Box<dyn Solver>> {
    fn name(&self) -> &'static str {
        self.solver.name()
    }

    fn advice(&self) -> &'static str {
        self.solver.advice()
    }

    fn key(&self) -> Key {
        self.solver.key()
    }

    fn perturbed(&self, stack: Stack) -> Option<Box<dyn Solver>> {
        Some(self.wrap(self.unless_cancelled().perturbed(stack)?))
    }

    fn at_frequency(&self, frequency: Frequency) -> Box<dyn SolverAtFrequency + '_> {
        self.wrap(self.unless_cancelled().at_frequency(frequency))
    }

    fn sweep(&self, groups: &[&[Case]], progress: &dyn Progress) -> Vec<Option<Response>> {
        self.unless_cancelled().sweep(groups, progress)
    }
}

impl SolverAtFrequency for Cancellable<Box<dyn SolverAtFrequency + '_>> {
    fn reflect(&self, incidence: Incidence, values: &[f64]) -> Response {
        self.unless_cancelled().reflect(incidence, values)
    }

    fn reflect_unchecked(&self, incidence: Incidence, values: &[f64]) -> Matrix {
        self.unless_cancelled().reflect_unchecked(incidence, values)
    }

    fn scatter(&self, incidence: Incidence, values: &[f64]) -> Option<Scattering> {
        self.unless_cancelled().scatter(incidence, values)
    }

    fn respond(&self, incidence: Incidence, values: &[f64], wanted: WantedOrders) -> Response {
        self.unless_cancelled().respond(incidence, values, wanted)
    }

    fn refusal(
        &self,
        incidence: Incidence,
        values: &[f64],
        wanted: WantedOrders,
    ) -> Option<String> {
        self.unless_cancelled().refusal(incidence, values, wanted)
    }

    fn linearize(&self, incidence: Incidence, values: &[f64]) -> Linearized {
        self.unless_cancelled().linearize(incidence, values)
    }
}
