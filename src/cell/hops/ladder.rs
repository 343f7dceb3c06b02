//! The expansions of one wave, from the cheapest on, each made only when a depth needs it.

use super::plan::{Expansion, Problem};
use super::summation::{Summed, safe_depths};
use super::{SurfaceCell, field, transformed};
use crate::cell::orders::to_lines;
use crate::cell::{Matrix, Order, Scattering};
use crate::math::C64;
use crate::math::scalar::{Doubled, Scalar};
use crate::media::{Frequency, Incidence};
use std::sync::OnceLock;

/// How an expansion is made.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// Field Expansions.
    Field,
    /// Transformed Field Expansions, which are tried only where the former lose digits.
    Transformed,
    /// Field Expansions with 31 digits. Far beyond its radius, summing a series needs them all.
    Doubled,
}

/// The order of the first expansion.
pub const FIRST_ORDER: usize = 24;
const RUNGS: [(Form, usize); 5] = [
    (Form::Field, FIRST_ORDER),
    (Form::Transformed, 40),
    (Form::Doubled, 44),
    (Form::Doubled, 68),
    (Form::Doubled, 100),
];
/// Orders are lowered until an expansion is at most so many plain products: a few seconds.
const MAX_WORK: f64 = 4e9;
/// Field Expansions count as losing digits when rounding changes their highest orders by this share.
const NOISY: f64 = 1e-9;
/// A rung is good enough to stop at within this share of the tolerance.
const COMFORT: f64 = 0.25;

/// One wave on one cell.
pub struct Wave {
    pub problem: Problem,
    pub k0: f64,
    /// Those that are wanted, in the order of the problem's.
    orders: Vec<Order>,
    /// The depth that the series count in, and that between two looks at their error.
    unit_mm: f64,
    step_mm: f64,
    /// The mean height for each unit of depth, where that only moves a lone surface.
    lift: f64,
    tolerance: f64,
}

/// One expansion, summed.
pub struct Rung {
    sums: Vec<Summed>,
    /// The depths up to which it is comfortable, and within the tolerance.
    safe_mm: [f64; 2],
}

/// The orders at one depth, and the slope of the first.
pub struct Answer {
    pub scattering: Scattering,
    pub slope: Matrix,
}

impl Wave {
    /// With every order that leaves, or only the specular reflection.
    pub fn new(
        cell: &SurfaceCell,
        frequency: Frequency,
        incidence: Incidence,
        all_orders: bool,
        tolerance: f64,
    ) -> Self {
        let mut orders = Order::leaving(cell.lattice, &cell.stack, frequency, incidence);
        orders.truncate(if all_orders { usize::MAX } else { 1 });
        let (mut problem, unit_mm, lift) = cell.problem(incidence);
        problem.wanted = crate::math::distinct(orders.iter().map(|order| order.indices));
        let step_mm =
            unit_mm.min(frequency.wavelength_mm() / cell.stack.densest().sqrt() / 2.0) / 20.0;
        Self { problem, k0: frequency.wavenumber(), orders, unit_mm, step_mm, lift, tolerance }
    }

    /// The highest order up to `wanted` that a form can afford, if it is worth having.
    pub fn affordable(&self, cost: impl Fn(f64) -> f64, wanted: usize) -> Option<usize> {
        (8..=wanted)
            .rev()
            .step_by(2)
            .find(|&order| self.problem.work(order) * cost(order as f64) <= MAX_WORK)
    }

    /// Sums an expansion of its problem.
    pub fn rung<T: Scalar>(&self, expansion: &Expansion<T>) -> Rung {
        let summed = |order: &Order| {
            let wanted = self
                .problem
                .wanted
                .iter()
                .position(|&wanted| wanted == order.indices)
                .unwrap_or_default();
            Summed::new(&expansion[wanted], usize::from(order.transmitted))
        };
        let sums: Vec<Summed> = self.orders.iter().map(summed).collect();
        let error = |depth_mm: f64| {
            sums.iter().map(|summed| summed.at(depth_mm / self.unit_mm).error).fold(0.0, f64::max)
        };
        let safe_mm = safe_depths(self.step_mm, [COMFORT * self.tolerance, self.tolerance], error);
        Rung { sums, safe_mm }
    }

    /// What a rung gives at a depth. Beyond its safe depth, its error is over the tolerance.
    pub fn answer(&self, rung: &Rung, depth_mm: f64) -> Answer {
        let (mut orders, mut slope, mut error) = (self.orders.clone(), None, 0.0_f64);
        let rate = |order: &Order| order.rate() * self.k0;
        let (incident, from) = (rate(&orders[0]), to_lines(orders[0].direction));
        for (order, summed) in orders.iter_mut().zip(&rung.sums) {
            let (estimate, to) =
                (summed.at(depth_mm / self.unit_mm), to_lines(order.direction).transpose());
            let growth =
                (incident + if order.transmitted { -rate(order) } else { rate(order) }) * self.lift;
            let moved = (growth * depth_mm).exp();
            order.fields = to * estimate.value * from * moved;
            slope.get_or_insert(
                to * estimate.slope * from * (moved / self.unit_mm) + order.fields * growth,
            );
            error = error.max(estimate.error);
        }
        // Up to a step past the last good depth, the error there decides.
        let [comfortable, safe] = rung.safe_mm.map(|safe_mm| depth_mm < safe_mm + self.step_mm);
        let least = if safe { if comfortable { 0.0 } else { COMFORT * 1.01 } } else { 2.0 };
        Answer {
            scattering: Scattering { orders, error: error.max(least * self.tolerance) },
            slope: slope.unwrap_or_default(),
        }
    }

    /// Whether an answer is so good that no dearer one is sought.
    pub fn is_comfortable(&self, error: f64) -> bool {
        error <= COMFORT * self.tolerance
    }

    /// Whether rounding has reached the digits that summing needs. Another unit rounds otherwise.
    fn loses_digits(&self, order: usize) -> bool {
        let mut stretched = self.problem.clone();
        stretched
            .ripples
            .iter_mut()
            .flat_map(|ripple| &mut ripple.terms)
            .for_each(|term| term.1 *= 1.1);
        let [first, second] = [&self.problem, &stretched]
            .map(|problem| field::expand(problem, C64::from(self.k0), order).swap_remove(0));
        let (mut size, mut change) = (0.0_f64, 0.0_f64);
        for n in order - 3..=order {
            for (a, b) in first[n][0].as_flattened().iter().zip(second[n][0].as_flattened()) {
                (size, change) =
                    (size.max(a.norm()), change.max((a - b / 1.1_f64.powi(n as i32)).norm()));
            }
        }
        change > NOISY * size
    }

    fn climb(&self, place: usize) -> Option<Rung> {
        let (form, wanted) = RUNGS[place];

        let expansion = match form {
            Form::Field => {
                let order = self.affordable(|order| 4.0 * order, wanted).unwrap_or(8);
                field::expand(&self.problem, C64::from(self.k0), order)
            }
            Form::Transformed => {
                // With first harmonics alone it is the summing that runs out of digits, which this does not cure.
                let rough = self.problem.bandwidth().iter().any(|&highest| highest > 1);
                let order = self
                    .affordable(|_| 1500.0, wanted)
                    .filter(|&order| rough && self.loses_digits(order))?;
                Some(transformed::expand(&self.problem, self.k0, order))
                    .filter(|expansion| expansion[0].len() > 8)?
            }
            Form::Doubled => {
                let before = Some(RUNGS[place - 1])
                    .filter(|before| before.0 == form)
                    .map_or(0, |before| before.1);
                let order = self
                    .affordable(|order| 16.0 * order, wanted)
                    .filter(|&order| order > before + 4)?;
                return Some(self.rung(&field::expand(
                    &self.problem,
                    Doubled::real(self.k0),
                    order,
                )));
            }
        };
        Some(self.rung(&expansion))
    }
}

/// A wave and its expansions so far.
pub struct Ladder {
    wave: Wave,
    rungs: [OnceLock<Option<Rung>>; RUNGS.len()],
}

impl Ladder {
    pub fn new(wave: Wave) -> Self {
        Self { wave, rungs: Default::default() }
    }

    fn rungs(&self) -> impl Iterator<Item = (Form, &Rung)> {
        self.rungs.iter().enumerate().filter_map(|(place, rung)| {
            Some((RUNGS[place].0, rung.get_or_init(|| self.wave.climb(place)).as_ref()?))
        })
    }

    /// The first answer that is comfortable, or else the best, with the form that gave it.
    pub fn answer(&self, depth_mm: f64) -> (Answer, Form) {
        let mut best: Option<(Answer, Form)> = None;
        for (form, rung) in self.rungs() {
            let answer = self.wave.answer(rung, depth_mm);
            let error = answer.scattering.error;
            if best.as_ref().is_none_or(|best| error <= best.0.scattering.error) {
                best = Some((answer, form));
            }
            if self.wave.is_comfortable(error) {
                break;
            }
        }
        best.expect("the first rung is always made")
    }

    /// The greatest depth under `depth_mm` that has been found within the tolerance.
    pub fn safe_below(&self, depth_mm: f64) -> f64 {
        let deepest =
            self.rungs().map(|(_, rung)| rung.safe_mm[1]).fold(0.0, f64::max).min(depth_mm);
        let steps = (0..=(deepest / self.wave.step_mm + 1e-6) as usize)
            .rev()
            .map(|step| step as f64 * self.wave.step_mm);
        steps
            .map(super::rounded_down)
            .find(|&depth_mm| self.answer(depth_mm).0.scattering.error <= self.wave.tolerance)
            .unwrap_or_default()
    }
}
