//! Paths of integration in the plane of kρ.

use crate::math::C64;
use crate::media::{Frequency, Stack};

/// The height of a detour times the greatest distance. J0 grows on it by the exponential of this,
/// which costs digits, and a lower one needs more nodes beside each pole.
const HEIGHT_TIMES_REACH: f64 = 2.0;
/// Its greatest height, relative to k0 or to its length. Lossy layers can have poles in the first
/// quadrant, but only far up the imaginary axis.
const GREATEST_HEIGHT: f64 = 0.2;
/// The most phase of J0 along one segment. Sixteen Gauss nodes integrate that to 1e-10.
const RADIANS_PER_SEGMENT: f64 = 24.0;
/// A metal half space can guide backward waves only if its |ε| is below that of a layer. This
/// factor on the layer's is a margin.
const BACKWARD_WAVE_MARGIN: f64 = 2.0;
/// Over such a metal, the detour ends at this multiple of k0, just past the branch point.
const PAST_BRANCH_POINT: f64 = 1.001;

/// A straight piece of a path.
#[derive(Clone, Copy, Debug)]
pub struct Segment {
    pub start: C64,
    pub end: C64,
}

impl Segment {
    pub fn at(self, fraction: f64) -> C64 {
        self.start + (self.end - self.start) * fraction
    }

    pub fn halves(self) -> [Self; 2] {
        let middle = self.at(0.5);
        [Self { end: middle, ..self }, Self { start: middle, ..self }]
    }
}

/// A path from 0 to the real `end` that passes above the poles and the branch points, wherever they
/// are, for distances up to `reach_mm` (note, eq. (41)).
pub fn detour(stack: &Stack, frequency: Frequency, end: f64, reach_mm: f64) -> Vec<Segment> {
    // The pole of a backward wave lies above the real axis, and the path must stay under it.
    let k0 = frequency.wavenumber();
    let landing = if may_guide_backward(stack) { end.min(PAST_BRANCH_POINT * k0) } else { end };
    let height = (HEIGHT_TIMES_REACH / reach_mm).min(GREATEST_HEIGHT * k0.min(landing));

    let corners = [
        C64::ZERO,
        C64::new(height, height),
        C64::new(landing, height),
        C64::from(landing),
        C64::from(end),
    ];
    through(&corners, reach_mm)
}

/// Whether a wave might carry its power against its phase, which takes a negative permittivity.
pub fn may_guide_backward(stack: &Stack) -> bool {
    let limit = BACKWARD_WAVE_MARGIN * stack.largest_permittivity();
    stack.half_space().is_some_and(|below| below.re < 0.0 && below.norm() < limit)
}

/// The path through some `corners`, in segments that resolve J0 at distances up to `reach_mm`.
pub fn through(corners: &[C64], reach_mm: f64) -> Vec<Segment> {
    let mut segments = Vec::new();
    for leg in corners.windows(2) {
        let mut start = leg[0];
        while start != leg[1] {
            // A spectrum's features are no wider than their distance from the origin, and a segment
            // that was much longer could step over one.
            let scale = if start == C64::ZERO { f64::INFINITY } else { start.norm() };
            let length = scale.min(RADIANS_PER_SEGMENT / reach_mm);

            let left = leg[1] - start;
            let end =
                if left.norm() > length { start + left * (length / left.norm()) } else { leg[1] };
            segments.push(Segment { start, end });
            start = end;
        }
    }
    segments
}
