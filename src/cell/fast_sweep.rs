//! A sweep in frequency from a few solves, by rational interpolation.
//!
//! Each new solve is placed where the last two fits differ most, or in the widest gap, and is a test
//! of the fit before it. The sweep ends when several in a row were foreseen.

use super::{Case, Matrix, Solver, TwoPort};
use crate::math::rational::{Rational, Sample, apart};
use crate::math::{C64, linspace};
use nalgebra::DVector;
use rayon::prelude::*;

/// The solves to begin with, those that must be foreseen in a row, and the most that one fit takes.
const FIRST: usize = 8;
const FORESEEN: usize = 4;
const MOST: usize = 90;

/// Answers for cases that differ in nothing but their distinct, rising frequencies, and how many were solved.
pub fn fast_sweep(
    solver: &dyn Solver,
    cases: &[Case],
    transmitting: bool,
    tolerance: f64,
) -> (Vec<TwoPort>, usize) {
    let solve = |&i: &usize| {
        TwoPort::solve(&*solver.at_frequency(cases[i].frequency), &cases[i], transmitting)
    };
    let sample = |i: usize, solved: &TwoPort| -> Sample {
        let entries =
            [solved.response.s].into_iter().chain(solved.transmitted.map(|order| order.fields));
        (
            cases[i].frequency.ghz(),
            DVector::from_vec(
                entries.flat_map(|matrix| matrix.as_slice().to_vec()).collect::<Vec<C64>>(),
            ),
        )
    };
    let first = crate::math::distinct(
        linspace(0.0, (cases.len() - 1) as f64, FIRST).map(|place| place.round() as usize),
    );
    let mut solved: Vec<Option<TwoPort>> = vec![None; cases.len()];
    first
        .par_iter()
        .map(solve)
        .collect::<Vec<_>>()
        .into_iter()
        .zip(&first)
        .for_each(|(answer, &i)| solved[i] = Some(answer));
    let (mut misses, mut before): (Vec<f64>, Option<Rational>) = (Vec::new(), None);
    loop {
        let samples: Vec<Sample> = solved
            .iter()
            .enumerate()
            .filter_map(|(i, solved)| Some(sample(i, solved.as_ref()?)))
            .collect();
        if samples.len() == cases.len() {
            return (solved.into_iter().flatten().collect(), cases.len());
        }
        if samples.len() >= MOST {
            let (lower, upper) = cases.split_at(cases.len() / 2);
            let [lower, upper] =
                [lower, upper].map(|cases| fast_sweep(solver, cases, transmitting, tolerance));
            return ([lower.0, upper.0].concat(), samples.len() + lower.1 + upper.1);
        }
        let (fit, ghz) =
            (Rational::fit(&samples, tolerance / 8.0), |i: usize| cases[i].frequency.ghz());
        let open = || (0..cases.len()).filter(|&i| solved[i].is_none());
        let most = |measure: &dyn Fn(usize) -> f64| {
            open().map(|i| (i, measure(i))).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
        };
        let (doubtful, change) = most(&|i| {
            before.as_ref().map_or(0.0, |before| apart(&before.at(ghz(i)), &fit.at(ghz(i))))
        });
        let miss = misses
            .last_chunk::<FORESEEN>()
            .map_or(f64::INFINITY, |last| last.iter().copied().fold(change, f64::max));
        if miss <= tolerance / 2.0 {
            let between = |i: usize| {
                // The solves on either side say how good a solve there would be.
                let sides = [
                    solved[..i].iter().rev().flatten().next(),
                    solved[i..].iter().flatten().next(),
                ];
                let known = sides
                    .into_iter()
                    .flatten()
                    .max_by(|a, b| a.response.error.total_cmp(&b.response.error))
                    .copied()
                    .expect("the ends are solved");
                let (mut answer, values) = (known, fit.at(ghz(i)));
                answer.response = super::Response::new(
                    Matrix::from_column_slice(&values.as_slice()[..4]),
                    known.response.error.max(2.0 * miss),
                );
                answer.transmitted.iter_mut().for_each(|order| {
                    order.fields = Matrix::from_column_slice(&values.as_slice()[4..])
                });
                answer
            };
            return (
                solved
                    .iter()
                    .enumerate()
                    .map(|(i, solved)| solved.unwrap_or_else(|| between(i)))
                    .collect(),
                samples.len(),
            );
        }
        let lonely = most(&|i| {
            samples.iter().map(|sample| (sample.0 - ghz(i)).abs()).fold(f64::INFINITY, f64::min)
        })
        .0;
        let next = crate::math::distinct([if change > 0.0 { doubtful } else { lonely }, lonely]);
        for (answer, &i) in next.par_iter().map(solve).collect::<Vec<_>>().into_iter().zip(&next) {
            misses.push(apart(&fit.at(ghz(i)), &sample(i, &answer).1));
            solved[i] = Some(answer);
        }
        before = Some(fit);
    }
}
