//! The expansions of one plane wave, from the cheapest on, each made only when a depth needs it.
//!
//! A depth always takes the first level that meets the target for the error, whichever levels other
//! depths have caused to be made. So no answer depends on what was asked before it.

use super::illuminated::{IlluminatedCell, Solution, SummedExpansion};
use super::problem::Problem;
use super::{field, rounded_down, transformed};
use crate::math::C64;
use crate::math::scalar::{Doubled, Scalar};
use std::sync::OnceLock;

/// How an expansion is made.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// Field Expansions in double precision.
    Field,
    /// Transformed Field Expansions, which are tried only where the former lose digits.
    Transformed,
    /// Field Expansions with 31 digits. Far beyond its radius, summing a series needs them all.
    DoubleDouble,
}

/// One level of refinement.
#[derive(Clone, Copy)]
struct Level {
    form: Form,
    /// The order that it has if that is affordable.
    order: usize,
}

/// The order of the first expansion. Field Expansions go no higher in double precision, because
/// rounding can then make their approximants agree with each other before they are right.
pub const FIRST_ORDER: usize = 24;

/// From the cheapest on. `docs/performance.md` gives the depth that each reaches, and its time.
const LEVELS: [Level; 5] = [
    Level { form: Form::Field, order: FIRST_ORDER },
    Level { form: Form::Transformed, order: 40 },
    Level { form: Form::DoubleDouble, order: 44 },
    Level { form: Form::DoubleDouble, order: 68 },
    Level { form: Form::DoubleDouble, order: 100 },
];

/// The lowest order that is of use: it leaves five distinct even orders for the approximants.
const LOWEST_ORDER: usize = 8;

/// A level is made only if its order exceeds that of the last of its form by more than this.
const LEAST_GAIN_IN_ORDER: usize = 4;

/// Orders are lowered until an expansion takes at most so many plain products: a few seconds.
const MAX_PRODUCTS: f64 = 4e9;

/// Roughly the plain products that Field Expansions take each time that a harmonic meets a
/// profile's term, for each order of the expansion. Like the next two, it only decides how far the
/// orders are lowered for a profile of many terms.
const FIELD_PRODUCTS_PER_ORDER: f64 = 4.0;

/// The same with 31 digits.
const DOUBLE_DOUBLE_PRODUCTS_PER_ORDER: f64 = 16.0;

/// The same for Transformed Field Expansions, whose work for each does not grow with the order.
const TRANSFORMED_PRODUCTS: f64 = 1500.0;

/// Field Expansions count as losing digits when rounding changes their highest orders by this
/// share. The test of the rough profile holds that the transformed form is then chosen.
const NOISY_SHARE: f64 = 1e-9;

/// The number of highest orders that are examined for that.
const EXAMINED_ORDERS: usize = 4;

/// Scaling the profiles by this changes every rounding, as it is no power of two.
const RESCALING: f64 = 1.1;

/// A depth that rounding leaves this share of a step short of a multiple counts as that multiple.
const STEP_ROUNDING: f64 = 1e-6;

/// The highest even order up to `wanted` that takes no more than [`MAX_PRODUCTS`], if one of use
/// does. `products` gives the cost at an order of each meeting of a harmonic with a profile's term.
pub fn affordable_order(
    problem: &Problem,
    wanted: usize,
    products: impl Fn(f64) -> f64,
) -> Option<usize> {
    (LOWEST_ORDER..=wanted)
        .rev()
        .step_by(2)
        .find(|&order| problem.convolution_count(order) * products(order as f64) <= MAX_PRODUCTS)
}

/// A cell under a plane wave, and its expansions so far.
pub struct Refinement {
    cell: IlluminatedCell,
    /// One for each of the [`LEVELS`]. A level that is not worth making holds `None`.
    expansions: [OnceLock<Option<SummedExpansion>>; LEVELS.len()],
}

impl Refinement {
    /// With no expansion made yet.
    pub fn new(cell: IlluminatedCell) -> Self {
        Self { cell, expansions: Default::default() }
    }

    /// The first solution that meets the target for the error, or else the one of least error.
    pub fn solve(&self, depth_mm: f64) -> Solution {
        let mut best: Option<Solution> = None;

        for expansion in self.expansions() {
            let solution = self.cell.solve(expansion, depth_mm);
            let error = solution.scattering.error;

            if best.as_ref().is_none_or(|best| error <= best.scattering.error) {
                best = Some(solution);
            }
            if self.cell.meets_target(error) {
                break;
            }
        }
        best.expect("the first level is always made")
    }

    /// The form of the first level that meets the target for the error at a depth, if one does.
    #[cfg(test)]
    pub fn form_chosen_at(&self, depth_mm: f64) -> Option<Form> {
        let meets_target = |expansion| {
            self.cell.meets_target(self.cell.solve(expansion, depth_mm).scattering.error)
        };
        (0..LEVELS.len())
            .find(|&level| self.expansion(level).is_some_and(meets_target))
            .map(|level| LEVELS[level].form)
    }

    /// The greatest depth under `depth_mm` that is found within the tolerance, as it will be printed.
    pub fn safe_depth_below(&self, depth_mm: f64) -> f64 {
        let IlluminatedCell { scan_step_mm, tolerance, .. } = self.cell;
        let converged_mm =
            self.expansions().map(|expansion| expansion.within_tolerance_to_mm).fold(0.0, f64::max);
        let last_step = (converged_mm.min(depth_mm) / scan_step_mm + STEP_ROUNDING) as usize;

        // The rounded depth is solved afresh, since it may fall on a resonance that the scan missed.
        (0..=last_step)
            .rev()
            .map(|step| rounded_down(step as f64 * scan_step_mm))
            .find(|&depth_mm| self.solve(depth_mm).scattering.error <= tolerance)
            .unwrap_or_default()
    }

    /// The expansions from the cheapest on. Each is made only when the iterator reaches it.
    fn expansions(&self) -> impl Iterator<Item = &SummedExpansion> {
        (0..LEVELS.len()).filter_map(|level| self.expansion(level))
    }

    /// The expansion of a level, which is made on first use.
    fn expansion(&self, level: usize) -> Option<&SummedExpansion> {
        let Level { form, order } = LEVELS[level];
        let make = || match form {
            Form::Field => Some(self.expand_plainly(order)),
            Form::Transformed => self.expand_transformed(order),
            Form::DoubleDouble => self.expand_with_31_digits(order, LEVELS[level - 1]),
        };
        self.expansions[level].get_or_init(make).as_ref()
    }

    fn expand_plainly(&self, wanted: usize) -> SummedExpansion {
        let IlluminatedCell { problem, k0, .. } = &self.cell;
        let order = affordable_order(problem, wanted, |order| FIELD_PRODUCTS_PER_ORDER * order)
            .unwrap_or(LOWEST_ORDER);

        self.cell.sum(&field::expand(problem, C64::from(k0), order))
    }

    fn expand_transformed(&self, wanted: usize) -> Option<SummedExpansion> {
        let IlluminatedCell { problem, k0, .. } = &self.cell;
        let order = affordable_order(problem, wanted, |_| TRANSFORMED_PRODUCTS)?;

        // With first harmonics alone it is the summing that runs out of digits, and not the
        // recursion. This form then reaches no deeper.
        let is_rough = problem.bandwidth().iter().any(|&highest| highest > 1);
        if !(is_rough && field_expansions_lose_digits(problem, *k0, order)) {
            return None;
        }

        let expansion = transformed::expand(problem, *k0, order);
        (expansion.order() >= LOWEST_ORDER).then(|| self.cell.sum(&expansion))
    }

    fn expand_with_31_digits(&self, wanted: usize, previous: Level) -> Option<SummedExpansion> {
        let IlluminatedCell { problem, k0, .. } = &self.cell;
        let order =
            affordable_order(problem, wanted, |order| DOUBLE_DOUBLE_PRODUCTS_PER_ORDER * order)?;

        let previous_order = if previous.form == Form::DoubleDouble { previous.order } else { 0 };
        if order <= previous_order + LEAST_GAIN_IN_ORDER {
            return None;
        }
        Some(self.cell.sum(&field::expand(problem, Doubled::real(*k0), order)))
    }
}

/// Whether rounding has reached the digits that summing needs, in double precision at `order`.
///
/// Profiles that are r times as high have coefficients exactly rⁿ times as large, so whatever else
/// differs between the two expansions is rounding.
fn field_expansions_lose_digits(problem: &Problem, k0: f64, order: usize) -> bool {
    let mut rescaled = problem.clone();
    for term in rescaled.ripples.iter_mut().flat_map(|ripple| &mut ripple.terms) {
        term.amplitude_mm *= RESCALING;
    }

    let specular = |problem: &Problem| {
        field::expand(problem, C64::from(k0), order).harmonics.swap_remove(0).reflected
    };
    let original = specular(problem);
    let rescaled = specular(&rescaled);

    let mut largest = 0.0_f64;
    let mut noise = 0.0_f64;
    for n in order + 1 - EXAMINED_ORDERS..=order {
        for (original, rescaled) in
            original[n].as_flattened().iter().zip(rescaled[n].as_flattened())
        {
            largest = largest.max(original.norm());
            noise = noise.max((original - rescaled / RESCALING.powi(n as i32)).norm());
        }
    }
    noise > NOISY_SHARE * largest
}
