//! The spectrum of a whole panel's currents, at any wavevector up to a limit.
//!
//! The currents are already smoothed onto a grid, so one FFT gives their spectrum on a grid of
//! wavevectors, and the kernel of `math::gridding` interpolates it. Dividing by the smoothing Gaussian
//! undoes that: eq. (12) of docs/method/whole-panel.md.

use super::grid::{Grid, Plane};
use super::system::System;
use crate::cell::currents::{KernelSplit, Part};
use crate::cell::dyadic_along;
use crate::math::C64;
use crate::math::gridding::{self, TAPS, smooth_size};
use crate::math::single::{C32, widened};
use crate::media::SpectralGreen;
use crate::panel::Tangential;
use rayon::prelude::*;
use rustfft::{Fft, FftPlanner};
use std::array;
use std::f64::consts::TAU;
use std::sync::Arc;

/// The transform along one axis, of which only the bins near zero are kept.
struct Axis {
    fft: Arc<dyn Fft<f32>>,
    /// For each point of the grid, one over the interpolating kernel's transform.
    weights: Vec<f32>,
    bins: Bins,
}

/// The wavenumbers along one axis at which the spectrum is kept.
#[derive(Clone, Copy)]
struct Bins {
    /// The bins in each radian a millimetre.
    density: f64,
    /// They run from minus this to this.
    last: usize,
    /// The place of the grid's middle point, which their phases refer to.
    middle_mm: f64,
}

impl Bins {
    fn count(self) -> usize {
        2 * self.last + 1
    }

    /// The first of the bins that give a wavenumber, and the weight of each.
    fn taps(self, wavenumber: f64) -> (usize, [f32; TAPS]) {
        let position = wavenumber * self.density + self.last as f64;
        let first = (position as usize + 1).saturating_sub(TAPS / 2).min(self.count() - TAPS);
        (first, array::from_fn(|tap| gridding::kernel(position - (first + tap) as f64) as f32))
    }
}

impl Axis {
    fn new(grid: &Grid, axis: usize, max_wavenumber: f64) -> Self {
        let points = grid.size[axis];
        let length = smooth_size(2 * points, 16);
        let weight = |point: usize| {
            let from_middle = point as f64 - (points / 2) as f64;
            gridding::transform(TAU * from_middle / length as f64).recip() as f32
        };

        let density = length as f64 * grid.step_mm / TAU;
        let bins = Bins {
            density,
            last: (max_wavenumber * density) as usize + TAPS / 2 + 1,
            middle_mm: grid.origin_mm[axis] + (points / 2) as f64 * grid.step_mm,
        };

        // With exp(+jωt), a spectrum has the sign of an inverse transform.
        let fft = FftPlanner::new().plan_fft_inverse(length);
        Self { fft, weights: (0..points).map(weight).collect(), bins }
    }

    /// From a value at each point to one in each bin.
    fn transform(&self, values: impl Iterator<Item = C32>) -> Vec<C32> {
        let length = self.fft.len();
        let mut line = vec![C32::ZERO; length];
        for ((out, value), weight) in line.iter_mut().zip(values).zip(&self.weights) {
            *out = value * weight;
        }
        line.rotate_left(self.weights.len() / 2);

        self.fft.process(&mut line);
        (0..self.bins.count()).map(|bin| line[(bin + length - self.bins.last) % length]).collect()
    }
}

/// ∫ J exp(+jκ·r) over each level of a panel.
pub struct CurrentSpectrum {
    split: Arc<KernelSplit>,
    smoothing: f64,
    bins: [Bins; 2],
    /// By bin along x, then bin along y, then level, then component.
    values: Vec<C32>,
}

impl CurrentSpectrum {
    /// That of some `currents`, for wavevectors up to `max_wavenumber`.
    pub(super) fn new(system: &System, currents: &[C32], max_wavenumber: f64) -> Self {
        let split = Arc::clone(&system.expansion.metal.split);
        let grid = &system.spreading.grid;
        let [x, y] = [0, 1].map(|axis| Axis::new(grid, axis, max_wavenumber));

        let of_component = |component: usize| {
            let mut plane = grid.plane();
            let part = Part::CURRENTS[component % 2];
            system.spreading.spread(&system.expansion, currents, part, component / 2, &mut plane);

            let Plane([re, im]) = plane;
            let rows = re.chunks_exact(grid.stride()).zip(im.chunks_exact(grid.stride()));
            let rows: Vec<Vec<C32>> = rows
                .map(|(re, im)| x.transform(re.iter().zip(im).map(|(&re, &im)| C32::new(re, im))))
                .collect();
            (0..x.bins.count())
                .flat_map(|bin| y.transform(rows.iter().map(|row| row[bin])))
                .collect()
        };
        let components: Vec<Vec<C32>> =
            (0..2 * split.interfaces.len()).into_par_iter().map(of_component).collect();

        let bins = 0..x.bins.count() * y.bins.count();
        let values =
            bins.flat_map(|bin| components.iter().map(move |component| component[bin])).collect();
        Self { split, smoothing: grid.smoothing, bins: [x.bins, y.bins], values }
    }

    /// The spectrum on each level, at a wavevector within its limit.
    pub(super) fn at(&self, [kx, ky]: [f64; 2]) -> Vec<Tangential> {
        let components = 2 * self.split.interfaces.len();
        let (first_x, x_weights) = self.bins[0].taps(kx);
        let (first_y, y_weights) = self.bins[1].taps(ky);

        let mut sums = vec![C32::ZERO; components];
        for (bin, x_weight) in (first_x..).zip(x_weights) {
            let column = &self.values[(bin * self.bins[1].count() + first_y) * components..];
            for (values, y_weight) in column.chunks_exact(components).zip(y_weights) {
                for (sum, value) in sums.iter_mut().zip(values) {
                    *sum += value * (x_weight * y_weight);
                }
            }
        }

        let phase = kx * self.bins[0].middle_mm + ky * self.bins[1].middle_mm;
        let factor = C64::new(self.smoothing * (kx * kx + ky * ky), phase).exp();
        sums.chunks_exact(2)
            .map(|own| Tangential::new(widened(own[0]), widened(own[1])) * factor)
            .collect()
    }

    /// The spectrum of the tangential field that the currents make on the top face, toward the direction
    /// cosines (u, v).
    pub fn on_top_face(&self, [u, v]: [f64; 2]) -> Tangential {
        let KernelSplit { stack, frequency, interfaces, .. } = &*self.split;
        let k0 = frequency.wavenumber();
        let mut green = SpectralGreen::new(stack, *frequency);
        green.set_k_rho_squared(k0 * k0 * (u * u + v * v));

        let dyadic = dyadic_along([u, v]);
        let levels = interfaces.iter().zip(self.at([k0 * u, k0 * v]));
        levels
            .map(|(&own, current)| -dyadic(green.voltages(own, stack.layers.len())) * current)
            .sum()
    }
}
