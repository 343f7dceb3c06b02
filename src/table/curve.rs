//! The S-curve: reflection against one size that drives the whole cell, as with square patches.

use super::{CHECK_SEED, Quality, SweptCell, interpolate, random_size_between};
use crate::cell::{Matrix, Response, largest_entry};
use crate::math::interpolation::Cubic;
use crate::math::{C64, J, extent, linspace, unwrap};
use fastrand::Rng;
use serde::{Deserialize, Serialize};

/// The evenly spaced sizes that a curve starts from. Fewer would be likelier to step over a narrow
/// resonance. The test of a sharp resonance holds this and the next four constants.
const FIRST_NODES: usize = 33;

/// No interval is halved more often than this, which leaves it 1/16 384 of the range.
const MAX_HALVINGS: usize = 9;

/// No round of halving is begun that would give more nodes than this.
const MAX_NODES: usize = 2000;

/// The greatest step in S between nodes, about 15°, so that the phase unwraps and plots smoothly.
const MAX_STEP: f64 = 0.26;

/// The fresh solves that measure a curve's error.
const CHECKS: usize = 48;

/// The change of size that a slope is quoted for: 10 µm, or 0.01° of rotation.
const SLOPE_STEP: f64 = 0.01;

/// The sizes that a map starts from if its phase does not move. With the next two, this trades the
/// cost of a first map against how often [`Map::adaptive`](super::Map::adaptive) needs a second.
const BASE_MAP_SIZES: f64 = 14.0;

/// It has one more for each so many degrees of the range of phase: ten to a turn.
const DEGREES_PER_MAP_SIZE: f64 = 36.0;

/// The most that it starts from.
const MAX_FIRST_MAP_SIZES: usize = 64;

/// The even sizes at which the distance that S travels is measured.
const PATH_SAMPLES: usize = 1024;

/// Every step in size counts for this share of the mean step in S besides its own, so that a third
/// of the sizes are spread evenly, and a stretch where S is still gets some.
const EVEN_SHARE: f64 = 0.5;

/// Every step counts for this too, so that a curve which never moves has some length.
const LEAST_PATH_STEP: f64 = 1e-12;

/// S at sizes that crowd where it moves fast.
#[derive(Clone, Serialize, Deserialize)]
pub struct Curve {
    /// The driving size at each node, rising.
    pub sizes_mm: Vec<f64>,
    /// S at each node.
    pub values: Vec<Matrix>,
    /// The solver's estimate of its error at each node.
    pub errors: Vec<f64>,
    /// The error between nodes.
    pub quality: Quality,
    /// Whether its sizes are angles of rotation, in degrees.
    pub is_rotation: bool,
}

/// Where a curve's phase changes fastest.
#[derive(Clone, Copy, Debug)]
pub struct Steepest {
    /// The change of phase for 10 µm of size, or for 0.01° of rotation.
    pub slope_deg: f64,
    /// The size in the middle of that interval.
    pub size_mm: f64,
}

/// A size that has just become a node.
struct NewNode {
    size_mm: f64,
    /// Whether the curve without it already gave its S to the tolerance.
    was_predicted: bool,
}

impl Curve {
    /// Halves every interval whose middle the table does not predict to `tolerance`.
    pub fn new(source: SweptCell, tolerance: f64) -> Self {
        let mut curve = Self {
            sizes_mm: Vec::new(),
            values: Vec::new(),
            errors: Vec::new(),
            quality: Quality::default(),
            is_rotation: source.sweep.is_rotation(),
        };

        let [low, high] = source.sweep.range_mm;
        let mut pending: Vec<f64> = linspace(low, high, FIRST_NODES).collect();
        for _ in 0..=MAX_HALVINGS {
            let added = curve.add_nodes(source, &pending, tolerance);
            pending = curve.next_midpoints(&added);
            if pending.is_empty() || curve.values.len() + pending.len() > MAX_NODES {
                break;
            }
        }

        let mut rng = Rng::with_seed(CHECK_SEED);
        let checks: Vec<[f64; 2]> =
            (0..CHECKS).map(|_| [random_size_between(&curve.sizes_mm, &mut rng); 2]).collect();
        curve.quality = Quality::measure(source, &checks, |[size_mm, _]| curve.at(size_mm));
        curve
    }

    /// Solves at the rising `sizes_mm`, tests the curve against those solves, and then adds them.
    fn add_nodes(&mut self, source: SweptCell, sizes_mm: &[f64], tolerance: f64) -> Vec<NewNode> {
        let squares: Vec<[f64; 2]> = sizes_mm.iter().map(|&size_mm| [size_mm; 2]).collect();
        let responses = source.solve_all(&squares);

        let mut added = Vec::with_capacity(sizes_mm.len());
        for (&size_mm, response) in sizes_mm.iter().zip(&responses) {
            let was_predicted = !self.values.is_empty()
                && largest_entry(&(self.at(size_mm) - response.s)) <= tolerance;
            added.push(NewNode { size_mm, was_predicted });
        }

        for (&size_mm, Response { s, error, .. }) in sizes_mm.iter().zip(responses) {
            let place = self.sizes_mm.partition_point(|&node| node < size_mm);
            self.sizes_mm.insert(place, size_mm);
            self.values.insert(place, s);
            self.errors.insert(place, error);
        }
        added
    }

    /// The middles of the intervals beside the `added` nodes that must be halved, rising.
    fn next_midpoints(&self, added: &[NewNode]) -> Vec<f64> {
        let last = self.sizes_mm.len() - 1;
        let mut midpoints = Vec::new();

        for &NewNode { size_mm, was_predicted } in added {
            let node = self.sizes_mm.partition_point(|&node| node < size_mm);
            for left in node.saturating_sub(1)..(node + 1).min(last) {
                let step = largest_entry(&(self.values[left + 1] - self.values[left]));
                if !was_predicted || step > MAX_STEP {
                    midpoints.push((self.sizes_mm[left] + self.sizes_mm[left + 1]) / 2.0);
                }
            }
        }

        // Two new nodes that are neighbours have both named the interval between them.
        midpoints.dedup();
        midpoints
    }

    /// S at any size in range.
    pub fn at(&self, size_mm: f64) -> Matrix {
        interpolate(Cubic::on(&self.sizes_mm, size_mm), |node| self.values[node])
    }

    /// At each node: Sxx for `axis` 0, or Syy for 1. Against a rotation it is instead the
    /// reflection of a right-hand or a left-hand wave that keeps its hand, tables.md (2).
    pub fn entries(&self, axis: usize) -> impl Iterator<Item = C64> {
        let sign = if axis == 0 { 1.0 } else { -1.0 };
        let same_hand = move |s: &Matrix| (s.m11 - s.m22 + (s.m12 + s.m21) * J * sign) / 2.0;
        self.values
            .iter()
            .map(move |s| if self.is_rotation { same_hand(s) } else { s[(axis, axis)] })
    }

    /// The unwrapped phase of each of those, in radians.
    pub fn phases(&self, axis: usize) -> Vec<f64> {
        let mut phases: Vec<f64> = self.entries(axis).map(|entry| entry.arg()).collect();
        unwrap(&mut phases);
        phases
    }

    /// The range of that phase, in degrees.
    pub fn phase_range_deg(&self, axis: usize) -> f64 {
        let [low, high] = extent(self.phases(axis));
        (high - low).to_degrees()
    }

    /// The interval between nodes in which that phase changes fastest.
    pub fn steepest(&self, axis: usize) -> Steepest {
        let mut steepest = Steepest { slope_deg: 0.0, size_mm: self.sizes_mm[0] };

        for (phases, sizes_mm) in self.phases(axis).windows(2).zip(self.sizes_mm.windows(2)) {
            let change_deg = (phases[1] - phases[0]).abs().to_degrees();
            let slope_deg = change_deg * SLOPE_STEP / (sizes_mm[1] - sizes_mm[0]);
            if slope_deg > steepest.slope_deg {
                steepest = Steepest { slope_deg, size_mm: (sizes_mm[0] + sizes_mm[1]) / 2.0 };
            }
        }
        steepest
    }

    /// Roughly how many sizes a map needs, if they are well [spread](Self::spread).
    pub fn sizes_needed(&self) -> usize {
        let count = BASE_MAP_SIZES + self.phase_range_deg(0) / DEGREES_PER_MAP_SIZE;
        (count as usize).min(MAX_FIRST_MAP_SIZES)
    }

    /// `count` sizes that are spread evenly over the distance that S travels along all `curves`,
    /// with a share for size itself: tables.md (3). The curves must have one range.
    pub fn spread(curves: &[Self], count: usize) -> Vec<f64> {
        let nodes = &curves[0].sizes_mm;
        let low = nodes[0];
        let high = nodes[nodes.len() - 1];
        let samples: Vec<f64> = linspace(low, high, PATH_SAMPLES).collect();
        let distances = path_lengths(curves, &samples);

        // The distance rises with size, so linear interpolation inverts it.
        let size_at = |distance: f64| {
            let right = distances.partition_point(|&d| d <= distance).clamp(1, PATH_SAMPLES - 1);
            let left = right - 1;
            samples[left]
                + (samples[right] - samples[left]) * (distance - distances[left])
                    / (distances[right] - distances[left])
        };
        linspace(0.0, distances[PATH_SAMPLES - 1], count)
            .map(|distance| size_at(distance).clamp(low, high))
            .collect()
    }
}

/// tables.md (3): the distance from the first of the even `sizes_mm` to each of them.
fn path_lengths(curves: &[Curve], sizes_mm: &[f64]) -> Vec<f64> {
    let step_in_s = |pair: &[f64]| -> f64 {
        curves.iter().map(|curve| largest_entry(&(curve.at(pair[1]) - curve.at(pair[0])))).sum()
    };
    let steps: Vec<f64> = sizes_mm.windows(2).map(step_in_s).collect();
    let even_step = EVEN_SHARE * steps.iter().sum::<f64>() / steps.len() as f64 + LEAST_PATH_STEP;

    let mut distances = vec![0.0];
    for (i, step) in steps.into_iter().enumerate() {
        distances.push(distances[i] + step + even_step);
    }
    distances
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cell::Checking;
    use crate::cell::{Parameter, ParameterKind, SizeSweep, SolverAtFrequency};
    use crate::media::Incidence;

    const RESONANT_MM: f64 = 6.0;
    const HALF_WIDTH_MM: f64 = 0.05;
    const RANGE_MM: [f64; 2] = [1.0, 12.0];

    /// A lossless resonance, whose phase is −2 atan((size − resonant size)/half width).
    struct Resonator;

    impl SolverAtFrequency for Resonator {
        fn reflect(&self, _: Incidence, values: &[f64]) -> Response {
            let phase = -2.0 * ((values[0] - RESONANT_MM) / HALF_WIDTH_MM).atan();
            Response::new(Matrix::identity() * C64::cis(phase), 0.0)
        }
    }

    fn curve_of_resonator(tolerance: f64) -> Curve {
        let size = Parameter {
            name: String::new(),
            bounds: RANGE_MM,
            limits: [0.0, 14.0],
            axis: None,
            piece: 0,
            ratio: 1.0,
            kind: ParameterKind::Length,
        };
        let sweep = &SizeSweep::new(vec![size]).unwrap();
        let incidence = Incidence::NORMAL;
        Curve::new(
            SweptCell { solver: &Resonator, sweep, incidence, checking: Checking::On },
            tolerance,
        )
    }

    #[test]
    fn a_sharp_resonance_is_followed_and_its_closed_form_slope_found() {
        let curve = curve_of_resonator(0.002);

        let exact = |size_mm: f64| Resonator.reflect(Incidence::NORMAL, &[size_mm]).s;
        let worst = linspace(RANGE_MM[0], RANGE_MM[1], 20_000)
            .map(|size_mm| largest_entry(&(curve.at(size_mm) - exact(size_mm))))
            .fold(0.0, f64::max);
        let nodes = curve.sizes_mm.len();
        println!("{worst:.1e} with {nodes} nodes, which report {:.1e}", curve.quality.worst);
        assert!(worst < 2.5e-4);
        assert!(nodes < 200);
        assert!((0.2..=1.01).contains(&(curve.quality.worst / worst)));

        let steepest = curve.steepest(0);
        let exact_slope_deg = (2.0 / HALF_WIDTH_MM * SLOPE_STEP).to_degrees();
        let slope_error = (steepest.slope_deg / exact_slope_deg - 1.0).abs();
        println!("steepest slope: off by {slope_error:.1e} of itself");
        assert!(slope_error < 1e-3);
        assert!((steepest.size_mm - RESONANT_MM).abs() < 0.01);
        assert!((curve.phase_range_deg(0) - 357.9).abs() < 0.1);
    }
}
