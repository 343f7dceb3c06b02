//! The FFT from point sources to bins of direction cosine, along one axis.
//!
//! Interpolating between bins with a kernel multiplies each point source by the kernel's Fourier
//! transform. So each is divided by that beforehand. See docs/method/far-field.md, eqs. (23) and (24).

use super::Components;
use super::spreading::Spreading;
use crate::math::gridding::{self, TAPS};
use crate::math::{C64, ZERO};
use rustfft::{Fft, FftPlanner};
use std::array;
use std::f64::consts::TAU;
use std::sync::Arc;

/// The FFT is at least this many times as long as the row of sources, as the kernel requires.
const OVERSAMPLING: usize = 2;
/// Its length is a multiple of this, which suits vector instructions.
const LENGTH_STEP: usize = 16;

/// The transform along x or y.
pub struct Axis {
    /// Its point sources.
    pub spreading: Spreading,
    /// The bins in a unit of direction cosine.
    bins_per_cosine: f64,
    /// For each point source. The factor is one over the kernel's transform there.
    sources: Vec<Slot>,
    /// For each bin that the window needs. The factor refers its phase to the aperture's centre.
    bins: Vec<Slot>,
    fft: Arc<dyn Fft<f64>>,
}

/// Where a value enters or leaves the FFT, and what it is multiplied by as it does.
struct Slot {
    index: usize,
    factor: C64,
}

/// The neighbouring bins that give one direction cosine.
#[derive(Clone, Copy)]
pub struct AxisTaps {
    /// The first of them.
    pub first_bin: usize,
    /// The weight of each.
    pub weights: [f64; TAPS],
}

/// Memory that one FFT after another can reuse.
pub struct Buffers {
    /// The four components, one after another.
    values: Vec<C64>,
    scratch: Vec<C64>,
}

impl Axis {
    /// Plans the transform of some point sources, at the wavenumber `k`.
    pub fn new(spreading: Spreading, k: f64) -> Self {
        let least_length = OVERSAMPLING * spreading.source_count.max(TAPS);
        let length = gridding::smooth_size(least_length, LENGTH_STEP);
        let middle = (spreading.source_count - 1) as f64 / 2.0;

        let source = |index: usize| {
            let radians_per_bin = TAU * (index as f64 - middle) / length as f64;
            Slot { index, factor: gridding::transform(radians_per_bin).recip().into() }
        };
        let bin = |from_centre: isize| Slot {
            index: from_centre.rem_euclid(length as isize) as usize,
            factor: C64::cis(-TAU * from_centre as f64 * middle / length as f64),
        };

        // Only the bins in the window are kept, with those that the kernel reaches from its edges.
        let window_edge = (spreading.phase_step * length as f64 / TAU).ceil() as isize;
        let last_bin = window_edge + TAPS as isize / 2 + 1;
        Self {
            bins_per_cosine: k * spreading.step_mm * length as f64 / TAU,
            sources: (0..spreading.source_count).map(source).collect(),
            bins: (-last_bin..=last_bin).map(bin).collect(),
            // With exp(+jωt), a radiation integral has the sign of an inverse transform.
            fft: FftPlanner::new().plan_fft_inverse(length),
            spreading,
        }
    }

    /// How many point sources it has.
    pub fn source_count(&self) -> usize {
        self.sources.len()
    }

    /// How many bins it keeps.
    #[inline(always)]
    pub fn bin_count(&self) -> usize {
        self.bins.len()
    }

    /// Memory for [`Self::transform`] and its transpose.
    pub fn buffers(&self) -> Buffers {
        Buffers {
            values: vec![ZERO; 4 * self.fft.len()],
            scratch: vec![ZERO; self.fft.get_inplace_scratch_len()],
        }
    }

    /// From point sources to bins. It gives `store` each bin's number and value.
    pub fn transform(
        &self,
        sources: &[Components],
        buffers: &mut Buffers,
        store: impl FnMut(usize, Components),
    ) {
        self.through_fft(sources, &self.sources, &self.bins, buffers, store);
    }

    /// From bins to point sources. An FFT's matrix is symmetric, so only its two ends change places.
    pub fn transform_transposed(
        &self,
        bins: &[Components],
        buffers: &mut Buffers,
        store: impl FnMut(usize, Components),
    ) {
        self.through_fft(bins, &self.bins, &self.sources, buffers, store);
    }

    fn through_fft(
        &self,
        input: &[Components],
        input_slots: &[Slot],
        output_slots: &[Slot],
        Buffers { values, scratch }: &mut Buffers,
        mut store: impl FnMut(usize, Components),
    ) {
        let length = self.fft.len();

        values.fill(ZERO);
        for (components, slot) in input.iter().zip(input_slots) {
            for (part, component) in components.iter().enumerate() {
                values[part * length + slot.index] += component * slot.factor;
            }
        }

        self.fft.process_with_scratch(values, scratch);

        for (number, slot) in output_slots.iter().enumerate() {
            store(number, array::from_fn(|part| values[part * length + slot.index] * slot.factor));
        }
    }

    /// The bins nearest to a direction cosine in the window, and the kernel's value at each.
    pub fn taps(&self, cosine: f64) -> AxisTaps {
        let central_bin = self.bins.len() / 2;
        let position = (cosine - self.spreading.centre) * self.bins_per_cosine + central_bin as f64;

        let next_bin = position.floor() as usize + 1;
        let first_bin = next_bin.saturating_sub(TAPS / 2).min(self.bins.len() - TAPS);
        let weights = array::from_fn(|tap| gridding::kernel(position - (first_bin + tap) as f64));
        AxisTaps { first_bin, weights }
    }
}
