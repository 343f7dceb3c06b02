//! A sweep in frequency from a few solves, by rational interpolation.
//!
//! The entries of S and T share the cell's resonances, so one rational function with common poles
//! follows them all. New solves go where the last two fits differ most, and into the widest gap. Each
//! is a test of the fit before it, and the sweep ends when several in a row were predicted.

use super::{Case, Matrix, Response, Solver, WantedOrders};
use crate::math::rational::{Rational, VectorSample, largest_difference};
use crate::math::{distinct, linspace};
use nalgebra::DVector;
use rayon::prelude::*;

/// The solves to begin with, evenly spread. This and the next two trade solves against the risk of
/// missing a narrow resonance. The test of a sweep through two resonances and an onset holds them.
const FIRST_SOLVES: usize = 8;
/// The solves in a row that the fits must have predicted, to half the tolerance.
const PREDICTED_IN_A_ROW: usize = 4;
/// The share of the tolerance to which a fit follows its own samples.
const FIT_SHARE: f64 = 1.0 / 8.0;
/// A sweep that needs more solves than this is halved, since a fit's cost grows steeply with its size.
const MOST_SOLVES_IN_A_FIT: usize = 90;

/// The answers of a sweep.
pub struct FastSweep {
    /// One for each case.
    pub responses: Vec<Response>,
    /// How many solves they took.
    pub solves: usize,
}

/// Answers cases that differ in nothing but their distinct, rising frequencies.
pub fn fast_sweep(
    solver: &dyn Solver,
    cases: &[Case],
    wanted: WantedOrders,
    tolerance: f64,
) -> FastSweep {
    let mut sweep = Sweep { solver, cases, wanted, solved: vec![None; cases.len()] };
    let evenly = linspace(0.0, (cases.len() - 1) as f64, FIRST_SOLVES);
    sweep.solve(&distinct(evenly.map(|place| place.round() as usize)));

    let mut prediction_errors: Vec<f64> = Vec::new();
    let mut previous_fit: Option<Rational> = None;
    loop {
        let samples = sweep.samples();
        if samples.len() == cases.len() {
            let responses = sweep.solved.into_iter().flatten().collect();
            return FastSweep { responses, solves: cases.len() };
        }
        if samples.len() >= MOST_SOLVES_IN_A_FIT {
            let (lower, upper) = cases.split_at(cases.len() / 2);
            let [lower, upper] =
                [lower, upper].map(|half| fast_sweep(solver, half, wanted, tolerance));
            let solves = samples.len() + lower.solves + upper.solves;
            return FastSweep { responses: [lower.responses, upper.responses].concat(), solves };
        }

        let fit = Rational::approximate(&samples, tolerance * FIT_SHARE);
        let (least_settled, change) = sweep.unsolved_with_greatest(|ghz| match &previous_fit {
            Some(previous) => largest_difference(&previous.at(ghz), &fit.at(ghz)),
            None => 0.0,
        });
        if let Some(latest) = prediction_errors.last_chunk::<PREDICTED_IN_A_ROW>() {
            let fit_error = latest.iter().copied().fold(change, f64::max);
            if fit_error <= tolerance / 2.0 {
                return FastSweep {
                    responses: sweep.filled_in(&fit, fit_error),
                    solves: samples.len(),
                };
            }
        }

        let (furthest, _) = sweep.unsolved_with_greatest(|ghz| {
            samples.iter().map(|sample| (sample.x - ghz).abs()).fold(f64::INFINITY, f64::min)
        });
        let next = if change > 0.0 { distinct([least_settled, furthest]) } else { vec![furthest] };
        sweep.solve(&next);
        for solved in next.iter().filter_map(|&index| sweep.sample(index)) {
            prediction_errors.push(largest_difference(&fit.at(solved.x), &solved.values));
        }
        previous_fit = Some(fit);
    }
}

/// The cases of one sweep, and the answers so far.
struct Sweep<'a> {
    solver: &'a dyn Solver,
    cases: &'a [Case<'a>],
    wanted: WantedOrders,
    solved: Vec<Option<Response>>,
}

impl Sweep<'_> {
    fn ghz(&self, index: usize) -> f64 {
        self.cases[index].frequency.ghz()
    }

    fn solve(&mut self, indices: &[usize]) {
        let respond = |&index: &usize| {
            let Case { frequency, incidence, values } = self.cases[index];
            self.solver.at_frequency(frequency).respond(incidence, values, self.wanted)
        };
        let responses: Vec<Response> = indices.par_iter().map(respond).collect();
        for (&index, response) in indices.iter().zip(responses) {
            self.solved[index] = Some(response);
        }
    }

    /// The entries of a solved case's S and then of any T, each by columns.
    fn sample(&self, index: usize) -> Option<VectorSample> {
        let response = self.solved[index].as_ref()?;
        let entries = response.s.iter().chain(response.t.iter().flatten());
        Some(VectorSample {
            x: self.ghz(index),
            values: DVector::from_vec(entries.copied().collect()),
        })
    }

    fn samples(&self) -> Vec<VectorSample> {
        (0..self.cases.len()).filter_map(|index| self.sample(index)).collect()
    }

    /// The unsolved case at whose frequency a `measure` is greatest, and that value.
    fn unsolved_with_greatest(&self, measure: impl Fn(f64) -> f64) -> (usize, f64) {
        let unsolved = (0..self.cases.len()).filter(|&index| self.solved[index].is_none());
        let measured = unsolved.map(|index| (index, measure(self.ghz(index))));
        measured.max_by(|(_, a), (_, b)| a.total_cmp(b)).unwrap_or_default()
    }

    /// Every case's answer: its own if it was solved, and otherwise the fit's.
    fn filled_in(&self, fit: &Rational, fit_error: f64) -> Vec<Response> {
        let answer = |index: usize| {
            self.solved[index].unwrap_or_else(|| self.interpolated(index, fit, fit_error))
        };
        (0..self.cases.len()).map(answer).collect()
    }

    fn interpolated(&self, index: usize, fit: &Rational, fit_error: f64) -> Response {
        // The solves on either side say how good a solve here would be.
        let below = self.solved[..index].iter().rev().flatten().next();
        let above = self.solved[index..].iter().flatten().next();
        let errors = below.into_iter().chain(above).map(|solved| solved.error);
        let error = errors.fold(2.0 * fit_error, f64::max);

        let values = fit.at(self.ghz(index));
        let (s, t) = values.as_slice().split_at(4);
        let response = Response::new(Matrix::from_column_slice(s), error);
        if t.is_empty() {
            response
        } else {
            response.with_transmission(Matrix::from_column_slice(t))
        }
    }
}
