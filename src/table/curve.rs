//! The S-curve: reflection against the size of square patches.

use super::{Quality, SweptCell, interpolate};
use crate::cell::{Matrix, largest_entry};
use crate::math::interpolation::Cubic;
use crate::math::{linspace, unwrap};
use serde::{Deserialize, Serialize};

const FIRST_NODES: usize = 33;
/// No interval is halved more often than this.
const MAX_HALVINGS: usize = 9;
const MAX_NODES: usize = 2000;
/// The greatest step in S between nodes, about 15°, so that the phase unwraps and plots smoothly.
const MAX_STEP: f64 = 0.26;
const FRESH_SOLVES: usize = 48;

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
    /// Whether its sizes are turns, in degrees.
    pub angular: bool,
}

impl Curve {
    /// Halves every interval whose middle the table does not predict to `tolerance`.
    pub fn new(source: SweptCell, tolerance: f64) -> Self {
        let [low, high] = source.sweep.range_mm;
        let mut curve = Self {
            sizes_mm: Vec::new(),
            values: Vec::new(),
            errors: Vec::new(),
            quality: Quality::default(),
            angular: source.sweep.is_rotation(),
        };
        let mut pending: Vec<f64> = linspace(low, high, FIRST_NODES).collect();
        for halvings in 0..=MAX_HALVINGS {
            let solved =
                source.solve_all(&pending.iter().map(|&size| [size; 2]).collect::<Vec<_>>());
            let surprises = pending.iter().zip(&solved).map(|(&size, solved)| {
                halvings == 0 || largest_entry(&(curve.at(size) - solved.s)) > tolerance
            });
            let surprises: Vec<bool> = surprises.collect();
            for (&size, solved) in pending.iter().zip(&solved) {
                let place = curve.sizes_mm.partition_point(|&node| node < size);
                curve.sizes_mm.insert(place, size);
                curve.values.insert(place, solved.s);
                curve.errors.insert(place, solved.error);
            }
            let mut next = Vec::new();
            for (&size, surprised) in pending.iter().zip(surprises) {
                let node = curve.sizes_mm.partition_point(|&node| node < size);
                for left in
                    [node.wrapping_sub(1), node].into_iter().filter(|&i| i < curve.values.len() - 1)
                {
                    if surprised
                        || largest_entry(&(curve.values[left + 1] - curve.values[left])) > MAX_STEP
                    {
                        next.push((curve.sizes_mm[left] + curve.sizes_mm[left + 1]) / 2.0);
                    }
                }
            }
            next.dedup();
            pending = next;
            if pending.is_empty() || curve.values.len() + pending.len() > MAX_NODES {
                break;
            }
        }
        // Uniform in node number, so that the fast stretches get their share of the checks.
        let mut rng = fastrand::Rng::with_seed(0xc0ffee);
        let fresh: Vec<_> =
            (0..FRESH_SOLVES).map(|_| [between_nodes(&curve.sizes_mm, &mut rng); 2]).collect();
        curve.quality = Quality::measure(source, &fresh, |[size, _]| curve.at(size));
        curve
    }

    /// S at any size in range.
    pub fn at(&self, size_mm: f64) -> Matrix {
        interpolate(Cubic::on(&self.sizes_mm, size_mm), |node| self.values[node])
    }

    /// At each node: Sxx (`axis` 0) or Syy (1). Against a turn, the right or the left hand that is kept.
    pub fn entries(&self, axis: usize) -> impl Iterator<Item = crate::math::C64> {
        let circular = move |s: &Matrix| {
            (s[(0, 0)] - s[(1, 1)] + (s[(0, 1)] + s[(1, 0)]) * crate::math::J * [1.0, -1.0][axis])
                / 2.0
        };
        self.values.iter().map(move |s| if self.angular { circular(s) } else { s[(axis, axis)] })
    }

    /// The unwrapped phase of each of those, in radians.
    pub fn phases(&self, axis: usize) -> Vec<f64> {
        let mut phases: Vec<f64> = self.entries(axis).map(|entry| entry.arg()).collect();
        unwrap(&mut phases);
        phases
    }

    /// The range of that phase, in degrees.
    pub fn phase_range_deg(&self, axis: usize) -> f64 {
        let [low, high] = crate::math::extent(self.phases(axis));
        (high - low).to_degrees()
    }

    /// Its steepest slope between nodes in degrees per 10 µm, and the size at which that is.
    pub fn steepest_slope(&self, axis: usize) -> (f64, f64) {
        let phases = self.phases(axis);
        let slopes = phases.windows(2).zip(self.sizes_mm.windows(2)).map(|(phase, size)| {
            (
                (phase[1] - phase[0]).abs().to_degrees() * 0.01 / (size[1] - size[0]),
                (size[0] + size[1]) / 2.0,
            )
        });
        slopes.fold((0.0, self.sizes_mm[0]), |best, this| if this.0 > best.0 { this } else { best })
    }

    /// Roughly how many sizes a map needs, if they are well [spread](Self::spread).
    pub fn sizes_needed(&self) -> usize {
        ((14.0 + self.phase_range_deg(0) / 36.0) as usize).min(64)
    }

    /// `count` sizes spread evenly over the distance that S travels, with a share for size itself.
    pub fn spread(curves: &[Self], count: usize) -> Vec<f64> {
        let (low, high) = (curves[0].sizes_mm[0], curves[0].sizes_mm[curves[0].sizes_mm.len() - 1]);
        let fine: Vec<f64> = linspace(low, high, 1024).collect();
        let speeds: Vec<f64> = fine
            .windows(2)
            .map(|pair| {
                curves.iter().map(|c| largest_entry(&(c.at(pair[1]) - c.at(pair[0])))).sum::<f64>()
            })
            .collect();
        let floor = 0.5 * speeds.iter().sum::<f64>() / speeds.len() as f64 + 1e-12;
        let mut distance = vec![0.0];
        speeds.iter().for_each(|speed| distance.push(distance[distance.len() - 1] + speed + floor));
        let size_at = |travelled: f64| {
            let i = distance.partition_point(|&d| d <= travelled).clamp(1, fine.len() - 1);
            fine[i - 1]
                + (fine[i] - fine[i - 1]) * (travelled - distance[i - 1])
                    / (distance[i] - distance[i - 1])
        };
        linspace(0.0, distance[distance.len() - 1], count)
            .map(|d| size_at(d).clamp(low, high))
            .collect()
    }
}

/// A random size within a random interval.
pub(super) fn between_nodes(nodes: &[f64], rng: &mut fastrand::Rng) -> f64 {
    let left = rng.usize(..nodes.len() - 1);
    nodes[left] + rng.f64() * (nodes[left + 1] - nodes[left])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cell::{Parameter, Response, SizeSweep, SolverAtFrequency};
    use crate::math::C64;
    use crate::media::Incidence;

    /// A lossless resonance at 6 mm, 0.05 mm wide.
    struct Resonator;

    impl SolverAtFrequency for Resonator {
        fn reflect(&self, _: Incidence, values: &[f64]) -> Response {
            Response::new(
                Matrix::identity() * C64::cis(-2.0 * ((values[0] - 6.0) / 0.05).atan()),
                0.0,
            )
        }
    }

    #[test]
    fn a_sharp_resonance_is_followed_and_its_closed_form_slope_found() {
        let size = Parameter {
            name: String::new(),
            bounds: [1.0, 12.0],
            limits: [0.0, 14.0],
            axis: None,
            piece: 0,
            ratio: 1.0,
            kind: crate::cell::ParameterKind::Length,
        };
        let sweep = SizeSweep::new(vec![size]).unwrap();
        let source = SweptCell {
            solver: &Resonator,
            sweep: &sweep,
            incidence: Incidence::NORMAL,
            refined: true,
        };
        let curve = Curve::new(source, 0.002);
        let error = |size: f64| {
            largest_entry(&(curve.at(size) - Resonator.reflect(Incidence::NORMAL, &[size]).s))
        };
        let worst = linspace(1.0, 12.0, 20_000).map(error).fold(0.0, f64::max);
        assert!(
            worst < 0.002 && curve.sizes_mm.len() < 200,
            "{worst} with {}",
            curve.sizes_mm.len()
        );
        assert!((0.2..=1.01).contains(&(curve.quality.worst / worst)));
        let (slope, at) = curve.steepest_slope(0);
        assert!(
            (slope / (2.0 / 0.05 * 0.01_f64).to_degrees() - 1.0).abs() < 0.02
                && (at - 6.0).abs() < 0.01
        );
        assert!((curve.phase_range_deg(0) - 357.9).abs() < 0.1);
    }
}
