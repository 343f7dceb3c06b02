//! The analytic derivatives of `split` against central differences of its unchecked solves.
//!
//! Each slope is held to its own size. Some are under a thousandth of the largest in their cell.

use super::{RandomCase, band, random_cases, solver};
use crate::cell::examples::{cell, three_patch_ku, two_patch_ka};
use crate::cell::{Accuracy, Matrix, Method, SolverAtFrequency, Workload, largest_entry};
use crate::math::assert_errors_below;
use crate::math::quadrature::gauss_legendre;
use crate::media::Frequency;
use rayon::prelude::*;

/// One side of one case, about to be varied.
struct VariedSide<'a> {
    solver: &'a dyn SolverAtFrequency,
    case: &'a RandomCase,
    side: usize,
    /// The lesser of the side and its gap, which is how far it could move.
    range_mm: f64,
}

impl VariedSide<'_> {
    fn s_at(&self, change_mm: f64) -> Matrix {
        let mut sides_mm = self.case.sides_mm.clone();
        sides_mm[self.side] += change_mm;
        self.solver.reflect_unchecked(self.case.incidence, &sides_mm)
    }

    /// One short central difference, which is enough for a solve in double precision.
    fn plain_difference(&self) -> Vec<Matrix> {
        const STEP_MM: f64 = 1e-5;
        vec![(self.s_at(STEP_MM) - self.s_at(-STEP_MM)).unscale(2.0 * STEP_MM)]
    }

    /// Lanczos's derivative of fourth order: a weighted mean of central differences within ±`step_mm`.
    /// Its many samples average away the rounding of a fill in single precision.
    fn smoothed_difference(&self, step_mm: f64) -> Matrix {
        let term = |(x, weight): (f64, f64)| {
            let kernel = (75.0 * x - 105.0 * x.powi(3)) / 8.0;
            self.s_at(step_mm * x).scale(weight * kernel / step_mm)
        };
        gauss_legendre(100).into_iter().map(term).sum()
    }

    /// Smoothed differences over halving steps, until the last two agree. A long step may span a
    /// resonance, and a short one magnifies rounding. The analytic slope has no say in the choice.
    fn converging_differences(&self) -> Vec<Matrix> {
        let mut step_mm = 0.3 * self.range_mm;
        let mut differences = vec![self.smoothed_difference(step_mm)];

        for previous in 0..9 {
            step_mm /= 2.0;
            let difference = self.smoothed_difference(step_mm);
            let change = largest_entry(&(difference - differences[previous]));
            differences.push(difference);
            if change < 1e-3 * largest_entry(&difference) {
                return differences;
            }
        }
        panic!("no two differences agree for side {} of {:?}", self.side, self.case.sides_mm);
    }
}

/// How far one analytic slope is from its differences.
struct SlopeError {
    /// From the last of them, as a share of the slope itself.
    of_own_size: f64,
    /// From the nearest of them, as a share of the largest slope of that case.
    of_largest: f64,
}

impl SlopeError {
    fn new(slopes: &[Matrix], side: usize, differences: &[Matrix]) -> Self {
        let slope = slopes[side];
        let largest = slopes.iter().map(largest_entry).fold(0.0, f64::max);
        let errors: Vec<f64> =
            differences.iter().map(|difference| largest_entry(&(difference - slope))).collect();

        Self {
            of_own_size: errors[errors.len() - 1] / largest_entry(&slope),
            of_largest: errors.iter().copied().fold(f64::INFINITY, f64::min) / largest,
        }
    }
}

/// The errors of every slope, in eight cases of each of three cells. `workload` takes their GHz.
fn slope_errors(
    workload: fn(f64) -> Workload,
    differences: fn(&VariedSide) -> Vec<Matrix>,
) -> Vec<SlopeError> {
    let large = cell([39.0, 33.0], &[(3.0, 2.2, 0.001)], &[1]);

    let mut errors = Vec::new();
    for (cell, ghz) in [(three_patch_ku(), 12.1), (two_patch_ka(), 28.0), (large, 10.0)] {
        let solver = solver(&cell, Method::Split, Accuracy::Standard, workload(ghz));
        let solver = &*solver.at_frequency(Frequency::from_ghz(ghz));

        for case in &random_cases(&cell, 8) {
            let slopes = solver.linearize(case.incidence, &case.sides_mm).slopes;
            errors.par_extend(case.sides_mm.par_iter().enumerate().map(|(side, &side_mm)| {
                let range_mm = side_mm.min(cell.lattice.period_mm[side % 2] - side_mm);
                SlopeError::new(
                    &slopes,
                    side,
                    &differences(&VariedSide { solver, case, side, range_mm }),
                )
            }));
        }
    }
    errors
}

#[test]
fn each_slope_on_the_full_basis_matches_its_central_difference() {
    let errors = slope_errors(|_| Workload::Few, |side| side.plain_difference());

    assert_errors_below(
        "Slopes, of their own size",
        errors.iter().map(|error| error.of_own_size),
        5e-5,
    );
}

#[test]
fn each_slope_on_a_trained_basis_matches_its_central_differences() {
    let errors = slope_errors(|ghz| band(ghz, ghz), |side| side.converging_differences());

    let of_own_size = errors.iter().map(|error| error.of_own_size);
    let of_largest = errors.iter().map(|error| error.of_largest);
    assert_errors_below("Trained slopes, of their own size", of_own_size, 1e-3);
    assert_errors_below("Trained slopes, of the largest", of_largest, 1e-4);
}
