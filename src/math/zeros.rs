//! Zeros of analytic functions.
//!
//! By the argument principle, a function's phase makes one turn around a region for each zero in
//! it. A region is split until each part holds one zero, which the secant method then finds. The
//! regions are rectangles in ln z, so zeros that are many decades apart cost little more.

use super::{C64, wrap};
use std::f64::consts::TAU;

/// The relative distance between the two points that the secant method starts from.
const SECANT_OFFSET: f64 = 1e-6;
/// The relative step at which it has converged, which is near rounding.
const SECANT_TOLERANCE: f64 = 1e-14;
/// The most steps that it takes.
const SECANT_STEPS: usize = 30;

/// Where a step along an edge is sampled. A pair of zeros could hide a whole turn between even
/// samples, but not from the slopes at both ends.
const FRACTIONS: [f64; 5] = [0.0, 0.0625, 0.5, 0.9375, 1.0];
/// The most that the function's logarithm or a [`Sample::pace`] may change across a step, at the
/// rate between any two of those samples. A pair of zeros in the step makes that at least 4.
const LARGEST_CHANGE: f64 = 2.0;
/// The longest step in ln z.
const LONGEST_STEP: f64 = 2.0;
/// The shortest, which ends the refinement at a zero that lies on an edge.
const SHORTEST_STEP: f64 = 1e-10;
/// Zeros that are closer than this in ln z count as one. Rounding moves a double zero by a tenth of
/// it.
pub const RESOLUTION: f64 = 1e-7;
/// Where a region is split. It is off the middle, since zeros often lie on an axis of symmetry.
const SPLIT_FRACTION: f64 = 0.4623;
/// The secant method has found a zero if the function is smaller there by this factor than it is
/// [`RESOLUTION`] away.
const CONVERGED_RATIO: f64 = 1e-5;

/// A function at one point.
#[derive(Clone, Copy)]
pub struct Sample {
    /// Its value. That may hold a positive factor that is continuous but not analytic.
    pub value: C64,
    /// A number that changes by about one wherever the value could oscillate by a radian. It keeps
    /// the samples from stepping over whole turns.
    pub pace: C64,
}

/// A rectangle in ln z, which is part of a ring about the origin.
#[derive(Clone, Copy)]
pub struct Sector {
    /// ln z at the least radius and angle.
    pub low: C64,
    /// ln z at the greatest.
    pub high: C64,
}

impl Sector {
    fn contains(self, logarithm: C64) -> bool {
        (self.low.re..=self.high.re).contains(&logarithm.re)
            && (self.low.im..=self.high.im).contains(&logarithm.im)
    }

    /// Across its longer side.
    fn split(self) -> [Self; 2] {
        let Self { low, high } = self;
        let size = high - low;
        let cut = low + size * SPLIT_FRACTION;
        if size.re > size.im {
            [
                Self { low, high: C64::new(cut.re, high.im) },
                Self { low: C64::new(cut.re, low.im), high },
            ]
        } else {
            [
                Self { low, high: C64::new(high.re, cut.im) },
                Self { low: C64::new(low.re, cut.im), high },
            ]
        }
    }
}

/// Every zero of a `function` of z in a `sector`, in which it must have no pole or branch point.
pub fn zeros_in(sector: Sector, function: impl FnMut(C64) -> Sample) -> Vec<C64> {
    let mut search = Search { function, zeros: Vec::new() };
    let count = search.count(sector);
    search.isolate(sector, count);
    search.zeros
}

struct Search<F> {
    function: F,
    zeros: Vec<C64>,
}

/// A sample on an edge.
#[derive(Clone, Copy)]
struct Point {
    /// ln z.
    place: C64,
    /// The logarithm of the function.
    logarithm: C64,
    pace: C64,
}

impl<F: FnMut(C64) -> Sample> Search<F> {
    /// Finds the `count` zeros of a `sector`.
    fn isolate(&mut self, sector: Sector, count: usize) {
        if count == 0 {
            return;
        }

        let middle = ((sector.low + sector.high) / 2.0).exp();
        let is_least = (sector.high - sector.low).norm() < RESOLUTION;
        if count == 1 || is_least {
            let zero = secant_zero(middle, |z| (self.function)(z).value);
            let is_inside = sector.contains(zero.ln());
            if is_least || (is_inside && self.vanishes_at(zero)) {
                self.keep(if is_inside { zero } else { middle });
                return;
            }
        }

        // What the first part lacks is in the second, so a zero on the cut is counted once.
        let [first, second] = sector.split();
        let in_first = self.count(first).min(count);
        self.isolate(first, in_first);
        self.isolate(second, count - in_first);
    }

    fn vanishes_at(&mut self, z: C64) -> bool {
        let beside = (self.function)(z * (1.0 + RESOLUTION)).value;
        (self.function)(z).value.norm() < CONVERGED_RATIO * beside.norm()
    }

    fn keep(&mut self, zero: C64) {
        if self.zeros.iter().all(|known| (known / zero - 1.0).norm() > 2.0 * RESOLUTION) {
            self.zeros.push(zero);
        }
    }

    fn count(&mut self, Sector { low, high }: Sector) -> usize {
        let corners = [low, C64::new(high.re, low.im), high, C64::new(low.re, high.im)];
        let corners = corners.map(|place| self.point(place));
        let phase: f64 = (0..4).map(|i| self.phase_along(corners[i], corners[(i + 1) % 4])).sum();
        (phase / TAU).round() as usize
    }

    fn point(&mut self, place: C64) -> Point {
        let Sample { value, pace } = (self.function)(place.exp());
        Point { place, logarithm: value.ln(), pace }
    }

    /// The change of phase along a straight edge.
    fn phase_along(&mut self, start: Point, end: Point) -> f64 {
        let span = end.place - start.place;
        let middle = self.point(start.place + span / 2.0);
        let halved =
            |search: &mut Self| search.phase_along(start, middle) + search.phase_along(middle, end);
        if span.norm() > LONGEST_STEP {
            return halved(self);
        }

        let [early, late] = [1, 3].map(|i| self.point(start.place + span * FRACTIONS[i]));
        let points = [start, early, middle, late, end];
        let mut phase = 0.0;
        let mut is_coarse = false;
        for (pair, fractions) in points.windows(2).zip(FRACTIONS.windows(2)) {
            let difference = pair[1].logarithm - pair[0].logarithm;
            let change = C64::new(difference.re, wrap(difference.im));
            let limit = LARGEST_CHANGE * (fractions[1] - fractions[0]);
            is_coarse |= change.norm() > limit || (pair[1].pace - pair[0].pace).norm() > limit;
            phase += change.im;
        }

        // Where the function has overflowed, no finer step would help.
        let can_refine = span.norm() > SHORTEST_STEP && middle.logarithm.is_finite();
        if is_coarse && can_refine { halved(self) } else { phase }
    }
}

/// A zero of `function` near `guess`, by the secant method.
pub fn secant_zero(guess: C64, mut function: impl FnMut(C64) -> C64) -> C64 {
    let mut previous = guess * (1.0 + SECANT_OFFSET);
    let mut previous_value = function(previous);
    let mut current = guess;

    for _ in 0..SECANT_STEPS {
        let value = function(current);
        let step = value * (current - previous) / (value - previous_value);
        if !step.is_finite() || step.norm() < SECANT_TOLERANCE * current.norm() {
            break;
        }

        previous = current;
        previous_value = value;
        current -= step;
    }
    current
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_errors_below;

    #[test]
    fn zeros_are_found_across_decades_and_in_close_pairs() {
        let exact =
            [1e-6.into(), 1.0.into(), 1.000_01.into(), C64::new(2.0, -1.0), C64::new(3e5, 1.0)];
        let outside = C64::new(0.1, 1.0);
        let sector = Sector { low: C64::new(-20.0, -1.0), high: C64::new(20.0, 1.0) };

        let mut found = zeros_in(sector, |z| {
            let value = exact.iter().map(|zero| z - zero).product::<C64>() * (z - outside);
            Sample { value, pace: C64::ZERO }
        });
        found.sort_by(|a, b| a.re.total_cmp(&b.re));

        assert_eq!(found.len(), exact.len());
        let errors = found.iter().zip(exact).map(|(found, exact)| (found / exact - 1.0).norm());
        assert_errors_below("Zeros of a polynomial", errors, 1e-15);
    }
}
