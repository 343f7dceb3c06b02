//! The part of the S-curve that the cells should use.
//!
//! A cell of several layers covers more than a turn of phase, so several sizes give the same one.
//! If all cells keep to one turn, neighbours differ little except where the phase wraps.

use crate::math::{C64, extent, linspace, wrap};
use crate::table::Curve;
use std::f64::consts::{PI, TAU};

/// The places along the curve at which the window is tried.
const TRIAL_WINDOWS: usize = 64;
/// The etching error that a window is judged by, as a share of the largest size. A larger one
/// prefers a gentle slope to a low loss.
const ETCHING_SHARE: f64 = 0.003;
/// Oblique incidence shifts the curve, so the window keeps this far from its ends if there is room.
const END_CLEARANCE_RAD: f64 = 0.5;
/// Keeps the mean loss finite in a window that holds no interval of the curve.
const LEAST_SPAN_RAD: f64 = 1e-12;

/// The offsets that are tried, 5° apart, and the bins into which the cells' phases are sorted.
const BINS: usize = 72;
/// A phase further than this from the window's middle is near the wrap, where neighbours jump.
const NEAR_WRAP_RAD: f64 = 0.85 * PI;
/// The loss counted for each square radian beyond that. It moves the wrap to weakly lit cells.
const WRAP_PENALTY: f64 = 0.3;
/// The penalty for each radian outside the window. It decides between sizes whose phases are about
/// as good: a whole turn outside costs as much as an error of 41°.
const OUTSIDE_PENALTY: f64 = 0.04;

/// One turn of an S-curve's phase, or all of it if it has less.
pub struct PhaseWindow<'a> {
    curve: &'a Curve,
    /// The polarization whose phase it is: 0 for x, 1 for y.
    axis: usize,
    /// The unwrapped phase at each of the curve's nodes.
    node_phases: Vec<f64>,
    /// The least and the greatest unwrapped phase in the window.
    ends: [f64; 2],
}

impl<'a> PhaseWindow<'a> {
    /// The window that loses the least gain to absorption and to errors of etching.
    pub fn best(curve: &'a Curve, axis: usize) -> Self {
        let node_phases = curve.phases(axis);
        let [low, high] = extent(node_phases.iter().copied());
        let whole = Self { curve, axis, node_phases, ends: [low, high] };
        if high - low <= TAU {
            return whole;
        }

        let clearance = ((high - low - TAU) / 2.0).min(END_CLEARANCE_RAD);
        let start = linspace(low + clearance, high - TAU - clearance, TRIAL_WINDOWS)
            .min_by(|&a, &b| whole.mean_loss(a).total_cmp(&whole.mean_loss(b)))
            .unwrap_or(low);
        Self { ends: [start, start + TAU], ..whole }
    }

    /// The share of the gain that is lost, averaged over the turn of phase from `start`: eq. (14).
    fn mean_loss(&self, start: f64) -> f64 {
        let phases = &self.node_phases;
        let sizes_mm = &self.curve.sizes_mm;
        let largest_mm = sizes_mm[sizes_mm.len() - 1];

        let mut loss = 0.0;
        let mut span = LEAST_SPAN_RAD;
        for node in 1..phases.len() {
            if !(start..start + TAU).contains(&((phases[node] + phases[node - 1]) / 2.0)) {
                continue;
            }
            let step = (phases[node] - phases[node - 1]).abs();
            let slope = step / (sizes_mm[node] - sizes_mm[node - 1]);
            let etching_error = slope * ETCHING_SHARE * largest_mm;
            let absorbed = 1.0 - self.response(node).norm_sqr();

            loss += step * (absorbed + etching_error * etching_error);
            span += step;
        }
        loss / span
    }

    /// Sxx or Syy at one of the curve's nodes.
    fn response(&self, node: usize) -> C64 {
        self.curve.values[node][(self.axis, self.axis)]
    }

    /// The constant to add to all cells' `phases`, which does nothing to the beam: eq. (15). It
    /// keeps the strongly lit cells away from loss, from the wrap, and from phases out of reach.
    pub fn best_offset(&self, phases: &[f64], amplitudes: &[f64]) -> f64 {
        let mut histogram = [0.0; BINS];
        for (phase, amplitude) in phases.iter().zip(amplitudes) {
            let bin = (phase.rem_euclid(TAU) / bin_phase(1)).round() as usize % BINS;
            histogram[bin] += amplitude;
        }

        let losses: Vec<f64> = (0..BINS).map(|bin| self.loss_at(bin_phase(bin))).collect();
        let total_loss = |shift: usize| -> f64 {
            (0..BINS).map(|bin| histogram[bin] * losses[(bin + shift) % BINS]).sum()
        };
        let best_shift = (0..BINS).min_by(|&a, &b| total_loss(a).total_cmp(&total_loss(b)));
        bin_phase(best_shift.unwrap_or_default())
    }

    /// The share of its field that a cell loses if it is asked for this `phase`, with the penalty for
    /// lying near the wrap.
    fn loss_at(&self, phase: f64) -> f64 {
        let [low, high] = self.ends;
        let middle = (low + high) / 2.0;
        let half_width = (high - low) / 2.0;
        let from_middle = wrap(phase - middle);

        let distance = |node: usize| (self.node_phases[node] - middle - from_middle).abs();
        let nearest = (0..self.node_phases.len())
            .min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
            .unwrap_or_default();
        let in_phase = (self.response(nearest) * C64::cis(-phase)).re;

        let excess = (from_middle.abs() - half_width.min(NEAR_WRAP_RAD)).max(0.0);
        1.0 - in_phase + WRAP_PENALTY * excess * excess
    }

    /// The penalty for a size outside the window, which rises with the distance in phase.
    pub fn penalty(&self, size_mm: f64) -> f64 {
        let sizes_mm = &self.curve.sizes_mm;
        let node = sizes_mm.partition_point(|&node_mm| node_mm < size_mm).min(sizes_mm.len() - 1);

        let phase = self.node_phases[node];
        let [low, high] = self.ends;
        OUTSIDE_PENALTY * (low - phase).max(phase - high).max(0.0)
    }
}

/// The phase at the middle of a bin.
fn bin_phase(bin: usize) -> f64 {
    bin as f64 * TAU / BINS as f64
}
