//! Dividing a chain of blocks into steps that shrink toward edges and corners.
//!
//! With gradings g₀ and g₁ at its two ends, the n steps of a chain end at s(i/n), where s is the
//! cubic with s(0) = 0, s(1) = 1 and the slopes
//!
//! ```text
//! s′(0) = (1 − g₀)(1 + g₁/2),   s′(1) = (1 − g₁)(1 + g₀/2).
//! ```
//!
//! At a free edge g = 1, so the distance from the edge grows as the square of the step's number.
//! Within a step, s is a quadratic in the facet's own coordinate u. The construction is our own:
//! see eqs. (3) and (4) of docs/method/rooftop.md.

use crate::geometry::plane::TINY;

/// The grading toward a free edge, where the slope of s is zero.
pub const EDGE_GRADING: f64 = 1.0;

/// The grading toward a line that has metal on both sides but ends in a corner of the outline.
/// More would resolve the corner better, and leave longer steps everywhere else.
pub const CORNER_GRADING: f64 = 0.7;

/// The largest bend away from a free edge. It stays below 1, at which a facet's area vanishes
/// along one side.
const MAX_INNER_BEND: f64 = 0.9;

/// A row of blocks that must all be divided alike along one of their axes.
#[derive(Clone, Copy, Default)]
pub struct Chain {
    /// The length of the longest of the sides that it divides.
    pub length_mm: f64,
    /// How strongly steps shrink toward each end, from 0 to 1.
    pub(super) grading: [f64; 2],
}

/// Which way something runs, relative to something else.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Sense {
    /// The same way.
    #[default]
    Same,
    /// The other way.
    Reversed,
}

impl Sense {
    /// The sense of a third thing, which has the sense `next` relative to the second.
    pub fn followed_by(self, next: Self) -> Self {
        if self == next { Self::Same } else { Self::Reversed }
    }

    /// The number of one among `count` things in a row, when they are counted in this sense.
    pub fn renumber(self, index: usize, count: usize) -> usize {
        match self {
            Self::Same => index,
            Self::Reversed => count - 1 - index,
        }
    }
}

impl Chain {
    /// Whether both its ends are free edges. One step cannot shrink toward both.
    pub fn has_two_edges(&self) -> bool {
        self.grading == [EDGE_GRADING; 2]
    }

    /// Its division into `count` steps, for a block whose axis has some `sense` relative to it.
    pub(super) fn steps(&self, count: usize, sense: Sense) -> Vec<Step> {
        let [first, last] = [0, 1].map(|end| self.grading[sense.renumber(end, 2)]);
        let slopes = [(1.0 - first) * (1.0 + last / 2.0), (1.0 - last) * (1.0 + first / 2.0)];

        let mut steps = Vec::with_capacity(count);
        for index in 0..count {
            let [start, middle, end] =
                [0.0, 0.5, 1.0].map(|part| hermite((index as f64 + part) / count as f64, slopes));

            // At a free edge the step is a pure square. Elsewhere it passes through the cubic's
            // own middle.
            let bend = if index == 0 && first == EDGE_GRADING {
                1.0
            } else if index + 1 == count && last == EDGE_GRADING {
                -1.0
            } else {
                let fitted = 2.0 - 4.0 * (middle - start) / (end - start);
                fitted.clamp(-MAX_INNER_BEND, MAX_INNER_BEND)
            };
            steps.push(Step { start, length: end - start, bend });
        }
        steps
    }
}

/// The cubic that rises from 0 at x = 0 to 1 at x = 1, with these `slopes` there.
fn hermite(x: f64, slopes: [f64; 2]) -> f64 {
    x * x * (3.0 - 2.0 * x) + x * (1.0 - x) * (slopes[0] * (1.0 - x) - slopes[1] * x)
}

/// One step of a chain. It maps a facet's coordinate u, from 0 to 1, to its block's coordinate
/// s = start + length · (u + bend · u(u − 1)).
#[derive(Clone, Copy)]
pub struct Step {
    /// s at u = 0.
    pub start: f64,
    /// The change of s over the step.
    pub length: f64,
    /// From −1 to 1. At 1, ds/du vanishes at the start, and at −1 it vanishes at the end.
    pub bend: f64,
}

impl Step {
    /// s at u.
    #[inline(always)]
    pub fn at(&self, u: f64) -> f64 {
        self.start + self.length * u * (1.0 + self.bend * (u - 1.0))
    }

    /// ds/du at u.
    #[inline(always)]
    pub fn slope(&self, u: f64) -> f64 {
        self.length * (1.0 + self.bend * (2.0 * u - 1.0))
    }

    /// The value within the step that is nearest to s.
    #[inline(always)]
    pub fn clamp(&self, s: f64) -> f64 {
        s.clamp(self.start, self.start + self.length)
    }

    /// u at s, or at the nearer end if s is outside the step.
    #[inline(always)]
    pub fn inverse(&self, s: f64) -> f64 {
        let share = ((s - self.start) / self.length).clamp(0.0, 1.0);

        // The root of bend · u² + linear · u = share, in the form that holds at a bend of zero.
        let linear = 1.0 - self.bend;
        let discriminant = (linear * linear + 4.0 * self.bend * share).max(0.0);
        2.0 * share / (linear + discriminant.sqrt() + TINY)
    }

    /// The end, 0 or 1, at which ds/du vanishes, if it does at either.
    pub fn singular_end(&self) -> Option<usize> {
        match self.bend {
            1.0 => Some(0),
            -1.0 => Some(1),
            _ => None,
        }
    }
}
