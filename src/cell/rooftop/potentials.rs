//! The near part of the potentials that one facet makes at one point.
//!
//! Far from the facet, a Gauss rule will do. Close to it, or on it, the kernel has a 1/ρ peak, and
//! the facet is integrated along lines that run its longer way:
//!
//! 1. On a line that passes at a distance w from the point, the kernel goes as 1/√((x − x₀)² + w²).
//!    The substitution x = x₀ + w sinh τ makes that constant in τ, and a Gauss rule follows.
//! 2. Across the lines, their integrals have a peak too, which gets the same substitution. If the
//!    point is on the facet the peak is a logarithm, and each side of it gets the rule of Ma,
//!    Rokhlin and Wandzura.
//!
//! See eq. (14) of docs/method/rooftop.md. The constants trade time against the jumps that S makes
//! where a rule changes with the size. Those are about 0.03° of phase, and the test
//! `the_phase_is_smooth_in_the_size` bounds them.
//!
//! All of this runs under `vectorized`, and so must be inlined.

use super::basis::{BasisFacet, Sample};
use super::kernels::NearKernel;
use crate::geometry::mesh::{BlockPoint, Facet};
use crate::geometry::plane::{Point, TINY, distance_to};
use crate::math::C64;
use crate::math::logarithmic::ma_rokhlin_wandzura;
use crate::math::quadrature::unit_gauss;
use std::sync::LazyLock;

/// From this distance on, in units of its own length, a facet's fine rule will do.
const FINE_RULE_FROM: f64 = 0.7;
/// From this distance on, its coarse rule will do.
const COARSE_RULE_FROM: f64 = 2.0;

/// A rule for a peak has this many points, and [`POINTS_PER_TAU`] more for each unit of τ.
const BASE_POINTS: f64 = 1.6;
/// See [`BASE_POINTS`].
const POINTS_PER_TAU: f64 = 0.85;
/// The most points in a rule for a peak, which is the largest that `unit_gauss` has.
const MAX_POINTS: usize = 16;

/// A peak across the lines that is narrower than this share of the facet is taken as a logarithm.
const LOGARITHMIC_BELOW: f64 = 2e-3;
/// The points on each side of a logarithm.
const LOGARITHMIC_POINTS: usize = 4;
/// The least width of a peak along a line, which keeps τ finite on a line through the point.
const MIN_WIDTH: f64 = 1e-7;

/// Linearized steps toward a facet's nearest point. The second allows for its curvature.
const PROJECTION_STEPS: usize = 2;

/// The scalar potential of a facet's charge, and the vector potential of each of its half rooftops.
#[derive(Clone, Copy, Default)]
pub struct Potentials {
    /// The scalar potential.
    pub scalar: C64,
    /// The real parts of the vector potentials: x and y for each half. They are kept apart from the
    /// imaginary parts so that each fills whole vector registers.
    vector_re: [f64; 8],
    vector_im: [f64; 8],
}

impl Potentials {
    /// Those of a `source` at a point, or `None` if it is over `range_mm` away.
    #[inline(always)]
    pub fn of_facet(
        source: &BasisFacet,
        kernel: &NearKernel,
        point: Point,
        range_mm: f64,
    ) -> Option<Self> {
        let Facet { centre_line, half_width_mm, lengths_mm, .. } = source.geometry;
        let apart_mm = (distance_to(point, centre_line) - half_width_mm).max(0.0);
        if apart_mm > range_mm {
            return None;
        }

        let distance_mm = (apart_mm * apart_mm + kernel.height_mm * kernel.height_mm).sqrt();
        let length_mm = lengths_mm[0].max(lengths_mm[1]);
        if distance_mm < FINE_RULE_FROM * length_mm {
            return Some(Self::line_by_line(source, kernel, point));
        }

        let is_close = distance_mm < COARSE_RULE_FROM * length_mm;
        let rule = if is_close { &source.fine_rule } else { &source.coarse_rule };
        let mut potentials = Self::default();
        for sample in rule {
            potentials.add(kernel, point, sample);
        }
        Some(potentials)
    }

    /// The dot product of a `current` with the vector potential of the half through one `side`.
    #[inline(always)]
    pub fn vector_along(&self, side: usize, current: Point) -> C64 {
        C64::new(
            current.x * self.vector_re[2 * side] + current.y * self.vector_re[2 * side + 1],
            current.x * self.vector_im[2 * side] + current.y * self.vector_im[2 * side + 1],
        )
    }

    /// Adds what one sample of the source makes at a point.
    #[inline(always)]
    fn add(&mut self, kernel: &NearKernel, point: Point, sample: &Sample) {
        let value = kernel.at((sample.position - point).norm_squared());
        self.scalar += value.scalar * sample.weight;
        for index in 0..8 {
            let component = sample.currents[index / 2][index % 2];
            self.vector_re[index] += value.vector.re * component;
            self.vector_im[index] += value.vector.im * component;
        }
    }

    /// Those of a `source` at a point that is close to it, or on it.
    #[inline(always)]
    fn line_by_line(source: &BasisFacet, kernel: &NearKernel, point: Point) -> Self {
        let projection = Projection::new(&source.geometry, point, kernel.height_mm);
        let Projection { along, across, .. } = projection;
        let lines = Lines::around(projection.peak_across(), source.points[across]);

        let mut potentials = Self::default();
        for &(line, line_weight) in &lines.nodes[..lines.count] {
            for (place, weight) in projection.peak_along(line).rule(source.points[along] + 1) {
                let uv = if along == 0 { [place, line] } else { [line, place] };
                let sample = Sample::new(&source.geometry, uv, weight * line_weight);
                potentials.add(kernel, point, &sample);
            }
        }
        potentials
    }
}

/// A peak like 1/√((x − centre)² + width²), where x is a facet's u or v.
#[derive(Clone, Copy)]
struct Peak {
    centre: f64,
    width: f64,
}

impl Peak {
    /// Nodes and weights on (0, 1) for a function with this peak: at least `min_points` of them.
    #[inline(always)]
    fn rule(self, min_points: usize) -> impl Iterator<Item = (f64, f64)> {
        let Self { centre, width } = self;
        let first_tau = -asinh(centre / width);
        let span = asinh((1.0 - centre) / width) - first_tau;
        let points = ((BASE_POINTS + POINTS_PER_TAU * span) as usize).clamp(min_points, MAX_POINTS);

        unit_gauss(points).iter().map(move |&(x, weight)| {
            // One exponential gives both sinh τ and cosh τ.
            let exp_tau = (first_tau + span * x).exp();
            let node = centre + width * (exp_tau - exp_tau.recip()) / 2.0;
            (node, weight * span * width * (exp_tau + exp_tau.recip()) / 2.0)
        })
    }
}

/// The inverse of sinh for x ≥ 0. It is cheaper than the library's, and as good at placing nodes.
#[inline(always)]
fn asinh(x: f64) -> f64 {
    (x + (x * x + 1.0).sqrt()).ln()
}

/// The places of the lines across a facet, with their weights.
#[derive(Default)]
struct Lines {
    nodes: [(f64, f64); MAX_POINTS],
    count: usize,
}

impl Lines {
    #[inline(always)]
    fn around(peak: Peak, min_points: usize) -> Self {
        static LOGARITHMIC: LazyLock<Vec<(f64, f64)>> =
            LazyLock::new(|| ma_rokhlin_wandzura(LOGARITHMIC_POINTS));

        let mut lines = Self::default();
        if peak.width < LOGARITHMIC_BELOW {
            for to_side in [-peak.centre, 1.0 - peak.centre] {
                for &(x, weight) in LOGARITHMIC.iter() {
                    lines.push(peak.centre + to_side * x, weight * to_side.abs());
                }
            }
        } else {
            for (place, weight) in peak.rule(min_points) {
                lines.push(place, weight);
            }
        }
        lines
    }

    #[inline(always)]
    fn push(&mut self, place: f64, weight: f64) {
        self.nodes[self.count] = (place, weight);
        self.count += 1;
    }
}

/// The point of a facet that is nearest to an observer, and the facet's linear form about it.
///
/// It is found in the block's coordinates (s, t), since the facet's own are singular at an edge.
struct Projection<'a> {
    facet: &'a Facet,
    /// The axis of the lines, which is the facet's longer one.
    along: usize,
    /// The other axis.
    across: usize,
    /// (s, t) of the nearest point.
    nearest: [f64; 2],
    /// The block's tangents there.
    tangents: [Point; 2],
    /// From there to the observer, along the panel.
    offset: Point,
    /// The observer's height above or below the facet.
    height_mm: f64,
}

impl<'a> Projection<'a> {
    #[inline(always)]
    fn new(facet: &'a Facet, observer: Point, height_mm: f64) -> Self {
        let along = facet.long_axis();
        let across = 1 - along;
        let steps = &facet.steps;

        let mut nearest = steps.map(|step| step.start + step.length / 2.0);
        let mut point = facet.block.at(nearest);
        for _ in 0..PROJECTION_STEPS {
            let offset = observer - point.position;
            let lengthwise = point.tangents[along];
            let crosswise = point.tangents[across];

            // Take the line that passes through the observer, or else the outermost one.
            let to_line = lengthwise.perp(&offset) / lengthwise.perp(&crosswise);
            let line = steps[across].clamp(nearest[across] + to_line);
            let from_line = offset - crosswise * (line - nearest[across]);
            let place = steps[along].clamp(nearest[along] + multiple_of(lengthwise, from_line));

            // If that place is the line's end, another line may end nearer.
            let remainder = offset - lengthwise * (place - nearest[along]);
            nearest[across] =
                steps[across].clamp(nearest[across] + multiple_of(crosswise, remainder));
            nearest[along] = place;
            point = facet.block.at(nearest);
        }

        let BlockPoint { position, tangents } = point;
        Self { facet, along, across, nearest, tangents, offset: observer - position, height_mm }
    }

    /// The peak of the lines' integrals, across them.
    #[inline(always)]
    fn peak_across(&self) -> Peak {
        self.peak(self.across, self.nearest[self.across], self.offset)
    }

    /// The peak of the kernel along one `line`, which is given by the facet's own coordinate.
    #[inline(always)]
    fn peak_along(&self, line: f64) -> Peak {
        let Self { facet, along, across, .. } = *self;
        let to_line = facet.steps[across].at(line) - self.nearest[across];
        let from_line = self.offset - self.tangents[across] * to_line;

        let lengthwise = self.tangents[along];
        let start = self.nearest[along];
        let place = facet.steps[along].clamp(start + multiple_of(lengthwise, from_line));

        let peak = self.peak(along, place, from_line - lengthwise * (place - start));
        Peak { width: peak.width.max(MIN_WIDTH), ..peak }
    }

    /// The peak along an `axis`, if the observer is at an `offset` from the block's coordinate
    /// `place` on it.
    #[inline(always)]
    fn peak(&self, axis: usize, place: f64, offset: Point) -> Peak {
        let step = self.facet.steps[axis];
        let distance_squared = offset.norm_squared() + self.height_mm * self.height_mm;
        let block_width = (distance_squared / self.tangents[axis].norm_squared()).sqrt();

        // A step is not linear, so the width is mapped on the side that has more of the facet. If
        // it runs past the facet's far side, the part that lies inside is scaled up.
        let centre = step.inverse(place);
        let inward = if centre < 0.5 { place + block_width } else { place - block_width };
        let overshoot = block_width / (step.clamp(inward) - place).abs().max(TINY);
        Peak { centre, width: (step.inverse(inward) - centre).abs() * overshoot.max(1.0) }
    }
}

/// The multiple of a `tangent` that is nearest to a `vector`.
#[inline(always)]
fn multiple_of(tangent: Point, vector: Point) -> f64 {
    vector.dot(&tangent) / tangent.norm_squared()
}
