//! Paths of integration in the plane of kρ.

use crate::math::C64;
use crate::media::{Frequency, GuidedWave, Stack, guided_waves};

/// The height of a detour times the greatest distance. J0 grows on it by the exponential of this,
/// which costs digits, and a lower one needs more nodes beside each pole.
const HEIGHT_TIMES_REACH: f64 = 2.0;
/// Its greatest height, relative to k0 or to its length. That keeps it clear of the partners of
/// removed poles, and keeps a Gaussian in the spectrum from growing.
const GREATEST_HEIGHT: f64 = 0.2;
/// The most phase of J0 along one segment. Sixteen Gauss nodes integrate that to 1e-10.
const RADIANS_PER_SEGMENT: f64 = 24.0;
/// With no films, a metal half space can guide backward waves only if its |ε| is below that of a
/// layer. This factor on the layer's is a margin.
const BACKWARD_WAVE_MARGIN: f64 = 2.0;
/// Over such a metal, the greatest height of a detour relative to its kρ. A lower one loses digits
/// beside each singularity, and a higher one could pass over a backward wave that leaks.
const LOW_SLOPE: f64 = 1e-7;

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
    let first = frequency.wavenumber().min(end);
    let ceilings = if may_guide_backward(stack) {
        // The pole of a backward wave lies above the real axis, and the path must stay under it.
        [LOW_SLOPE * first, LOW_SLOPE * end]
    } else {
        [GREATEST_HEIGHT * first; 2]
    };
    let [rise, fall] = ceilings.map(|ceiling| ceiling.min(HEIGHT_TIMES_REACH / reach_mm));

    // Lossy layers can have poles in the first quadrant, but only above its diagonal.
    through(&[C64::ZERO, C64::new(rise, rise), C64::new(end, fall), C64::from(end)], reach_mm)
}

/// Whether a [`detour`] to `end` would pass on the wrong side of a backward wave, which then has
/// next to no loss. Only removing that pole gives the right integral.
pub fn detour_is_blocked(stack: &Stack, frequency: Frequency, end: f64) -> bool {
    let blocks = |wave: &GuidedWave| {
        let is_under = wave.index.im < 2.0 * LOW_SLOPE * wave.index.re;
        let is_passed = wave.index.re * frequency.wavenumber() < end;
        is_under && is_passed && wave.is_backward(stack, frequency)
    };
    may_guide_backward(stack) && guided_waves(stack, frequency).iter().any(blocks)
}

/// Whether a wave might carry its power against its phase, which takes a negative permittivity.
fn may_guide_backward(stack: &Stack) -> bool {
    let limit = BACKWARD_WAVE_MARGIN * stack.largest_permittivity();
    let metal = stack.half_space().filter(|below| below.re < 0.0);
    metal.is_some_and(|metal| metal.norm() < limit || !stack.films.is_empty())
}

/// The path through some `corners`, in segments that resolve J0 at distances up to `reach_mm`.
fn through(corners: &[C64], reach_mm: f64) -> Vec<Segment> {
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
