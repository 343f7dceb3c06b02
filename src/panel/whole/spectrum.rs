//! The spectrum of a whole panel's currents, at any wavevector up to a limit.
//!
//! The currents are already smoothed onto a grid, so one FFT gives their spectrum on a grid of
//! wavevectors, and the kernel of `math::gridding` interpolates it. Dividing by the smoothing Gaussian
//! undoes that: eq. (12) of docs/method/whole-panel.md.

use super::grid::{Grid, Plane, Spreading};
use super::system::System;
use crate::cell::currents::{KernelSplit, Part};
use crate::cell::{Matrix, dyadic_along};
use crate::math::C64;
use crate::math::gmres::Vector;
use crate::math::gridding::{self, TAPS, smooth_size};
use crate::math::single::{C32, narrowed, widened};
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

    /// The transpose: from a value in each bin to one at each point.
    fn transform_transposed(&self, values: impl Iterator<Item = C32>) -> Vec<C32> {
        let length = self.fft.len();
        let mut line = vec![C32::ZERO; length];
        for (bin, value) in values.enumerate() {
            line[(bin + length - self.bins.last) % length] += value;
        }

        self.fft.process(&mut line);
        line.rotate_right(self.weights.len() / 2);
        line.iter().zip(&self.weights).map(|(value, weight)| value * weight).collect()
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

        let factor = unsmoothing(self.bins, self.smoothing, [kx, ky]);
        sums.chunks_exact(2)
            .map(|own| Tangential::new(widened(own[0]), widened(own[1])) * factor)
            .collect()
    }

    /// The spectrum of the tangential field that the currents make on the top face, toward the direction
    /// cosines (u, v).
    pub fn on_top_face(&self, direction: [f64; 2]) -> Tangential {
        let k0 = self.split.frequency.wavenumber();
        let currents = self.at(direction.map(|cosine| k0 * cosine));
        to_top_face(&self.split, direction)
            .zip(currents)
            .map(|(dyadic, current)| dyadic * current)
            .sum()
    }
}

/// What undoes the smoothing at a wavevector, and refers the phase of some `bins` to the origin.
fn unsmoothing(bins: [Bins; 2], smoothing: f64, [kx, ky]: [f64; 2]) -> C64 {
    let phase = kx * bins[0].middle_mm + ky * bins[1].middle_mm;
    C64::new(smoothing * (kx * kx + ky * ky), phase).exp()
}

/// −G(t, ℓ) for each level, toward the direction cosines (u, v).
fn to_top_face(split: &KernelSplit, [u, v]: [f64; 2]) -> impl Iterator<Item = Matrix> {
    let KernelSplit { stack, frequency, interfaces, .. } = split;
    let k0 = frequency.wavenumber();
    let mut green = SpectralGreen::new(stack, *frequency);
    green.set_k_rho_squared(k0 * k0 * (u * u + v * v));

    let dyadic = dyadic_along([u, v]);
    interfaces.iter().map(move |&own| -dyadic(green.voltages(own, stack.layers.len())))
}

/// One term of a weighted sum of [`CurrentSpectrum::on_top_face`] over some directions.
#[derive(Clone, Copy)]
pub struct SpectralWeight {
    /// The direction cosines (u, v), in front of the panel.
    pub direction: [f64; 2],
    /// The weights of the two components there, with no conjugate.
    pub weight: Tangential,
}

/// The r for which such a sum is rᵀc, on the functions of each of some `testers`. It is the field of the
/// plane waves that would come in from those directions, and the transpose of all above.
pub(super) fn received(
    system: &System,
    sum: &[SpectralWeight],
    testers: &[&Spreading],
) -> Vec<Vector> {
    let expansion = &system.expansion;
    let split = &*expansion.metal.split;
    let grid = &system.spreading.grid;
    let k0 = split.frequency.wavenumber();
    let [x, y] = [0, 1].map(|axis| Axis::new(grid, axis, k0));

    // By level and component, then bin along x, then bin along y.
    let mut spectra =
        vec![vec![C32::ZERO; x.bins.count() * y.bins.count()]; 2 * split.interfaces.len()];
    for &SpectralWeight { direction, weight } in sum {
        let [kx, ky] = direction.map(|cosine| k0 * cosine);
        let weight = weight * unsmoothing([x.bins, y.bins], grid.smoothing, [kx, ky]);
        let amplitudes = to_top_face(split, direction).flat_map(|dyadic| {
            let current = dyadic.transpose() * weight;
            [current.x, current.y].map(narrowed)
        });

        let (first_x, x_weights) = x.bins.taps(kx);
        let (first_y, y_weights) = y.bins.taps(ky);
        for (spectrum, amplitude) in spectra.iter_mut().zip(amplitudes) {
            for (bin, x_weight) in (first_x..).zip(x_weights) {
                for (out, y_weight) in
                    spectrum[bin * y.bins.count() + first_y..].iter_mut().zip(y_weights)
                {
                    *out += amplitude * (x_weight * y_weight);
                }
            }
        }
    }

    let of_component = |(component, spectrum): (usize, &Vec<C32>)| -> Vec<Vec<C32>> {
        let columns: Vec<Vec<C32>> = spectrum
            .chunks_exact(y.bins.count())
            .map(|column| y.transform_transposed(column.iter().copied()))
            .collect();

        let mut plane = grid.plane();
        let Plane([re, im]) = &mut plane;
        for row in 0..grid.size[1] {
            let values = x.transform_transposed(columns.iter().map(|column| column[row]));
            for (point, value) in (row * grid.stride()..).zip(values) {
                re[point] = value.re;
                im[point] = value.im;
            }
        }
        let part = Part::CURRENTS[component % 2];
        testers.iter().map(|own| own.gather(expansion, part, component / 2, &plane)).collect()
    };
    let components: Vec<_> = spectra.par_iter().enumerate().map(of_component).collect();

    let mut sums = vec![vec![C32::ZERO; expansion.unknowns()]; testers.len()];
    for (component, by_tester) in components.iter().enumerate() {
        for (tested, sums) in by_tester.iter().zip(&mut sums) {
            system.spreading.add_gathered(expansion, component / 2, tested, sums);
        }
    }
    sums
}
