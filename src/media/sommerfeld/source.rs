//! The whole potentials of one source in a stack, at any distance.
//!
//! An integral has three parts. The guided waves are taken out of the spectrum and added in closed
//! form (note, eqs. (44) and (45)). What is left is integrated on a detour until it is smooth, and
//! from there along the real axis by averaging (note, eq. (46)).

use super::path::{Segment, detour, detour_is_blocked};
use super::quadrature::{Integrand, Sizes};
use crate::math::{C64, J, cylinder, decaying_root};
use crate::media::{Frequency, GuidedWave, Kernel, Layer, SpectralGreen, Stack, guided_waves};
use std::f64::consts::PI;

/// The tail starts beyond this multiple of the wavenumber of any medium, or any pole that is left.
const CLEARANCE: f64 = 1.1;
/// And by this many radians of J0 further. A pole that is no guided wave, and is further out still,
/// is as far from the real axis. Its field has then decayed by as many nepers.
const SMOOTH_AFTER: f64 = 40.0;
/// The half periods of J0 that the tail is averaged over. So far out, they give it to rounding.
const TAIL_STEPS: usize = 20;
/// The part of the tolerance that goes to the detour.
const DETOUR_SHARE: f64 = 0.5;
/// The most radians of J0 along a detour, which then takes some tenths of a second.
const MOST_RADIANS: f64 = 1e5;
/// The most phase across a stack, for a wave along its normal. Each radian brings 2/π guided waves.
const THICKEST_RADIANS: f64 = 1000.0;
/// The most that a layer between the interfaces may attenuate a wave that grazes the air. The
/// spectral function drops a field below exp(−40), which is then 1e-11 of that wave.
const OPAQUE_NEPERS: f64 = 15.0;
/// Between two interfaces the potentials are even in ρ. Within this share of their separation they
/// are constant, to rounding.
const ON_AXIS: f64 = 1e-9;
/// The rounding error of a sum, relative to its largest part.
const ROUNDING: f64 = 1e-14;

/// What is done about the poles of the guided waves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Poles {
    /// They are subtracted, and their waves are added in closed form (Koufogiannis et al. 2015).
    Removed,
    /// The detour goes on until it has passed them all. That needs no residue, so it is a check.
    Passed,
}

/// Why the potentials of a source cannot be found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SourceRefusal {
    /// With a tensor film the field depends on direction, and has no such potentials.
    TensorFilm,
    /// The stack is so many wavelengths thick that it may guide thousands of waves.
    TooThick,
    /// A layer between the interfaces absorbs so much that no digits are left.
    Opaque,
    /// A backward wave has no loss, so its pole cannot be passed from above.
    BackwardWave,
}

/// The potentials at one distance.
#[derive(Clone, Copy, Debug)]
pub struct Potentials {
    /// The transforms of the two spectral kernels.
    pub kernel: Kernel,
    /// An estimate of the greater of their errors, each relative to its own value.
    pub error: f64,
}

/// A source on one interface of a stack, as it is seen on the same or another.
pub struct PointSource<'a> {
    stack: &'a Stack,
    frequency: Frequency,
    interfaces: [usize; 2],
    removed: Vec<Pole>,
    /// The kρ beyond which the spectrum has no singularity near the real axis.
    smooth_from: f64,
}

/// A pole that is removed.
struct Pole {
    k_rho: C64,
    /// Twice the residue in kρ, times kρ. That is the residue in kρ².
    strength: Kernel,
    /// j kρ, or its opposite for a backward wave, so that its real part is not negative.
    decay: C64,
}

impl<'a> PointSource<'a> {
    /// Between two `interfaces`, in either order.
    pub fn new(
        stack: &'a Stack,
        frequency: Frequency,
        interfaces: [usize; 2],
        poles: Poles,
    ) -> Result<Self, SourceRefusal> {
        let k0 = frequency.wavenumber();
        let radians = |layer: &Layer| k0 * layer.permittivity().norm().sqrt() * layer.thickness_mm;
        if stack.tensor_films().next().is_some() {
            return Err(SourceRefusal::TensorFilm);
        }
        if stack.layers.iter().map(radians).sum::<f64>() > THICKEST_RADIANS {
            return Err(SourceRefusal::TooThick);
        }

        let [first, second] = interfaces;
        let nepers =
            |layer: &Layer| k0 * decaying_root(1.0 - layer.permittivity()).re * layer.thickness_mm;
        let between = &stack.layers[first.min(second)..first.max(second)];
        if between.iter().any(|layer| nepers(layer) > OPAQUE_NEPERS) {
            return Err(SourceRefusal::Opaque);
        }
        if poles == Poles::Passed && detour_is_blocked(stack, frequency, f64::INFINITY) {
            return Err(SourceRefusal::BackwardWave);
        }

        let waves = guided_waves(stack, frequency);
        let pole = |wave: &GuidedWave| {
            let k_rho = wave.index * k0;
            let residue = wave.kernel_residue(stack, frequency, first, second);
            let decay = if wave.is_backward(stack, frequency) { -J * k_rho } else { J * k_rho };
            Pole { k_rho, strength: residue * (2.0 * k_rho), decay }
        };

        // A lossy metal has its branch point off the imaginary axis.
        let below = stack.half_space().map_or(1.0, |below| below.sqrt().re);
        let of_media = stack.largest_permittivity().sqrt().max(below);
        let (removed, index) = match poles {
            Poles::Removed => (waves.iter().map(pole).collect(), of_media),
            Poles::Passed => {
                (Vec::new(), waves.iter().map(|wave| wave.index.re).fold(of_media, f64::max))
            }
        };
        Ok(Self { stack, frequency, interfaces, removed, smooth_from: CLEARANCE * index * k0 })
    }

    /// The greatest distance that [`Self::at`] takes in a reasonable time.
    pub fn reach_mm(&self) -> f64 {
        MOST_RADIANS / self.smooth_from
    }

    /// The potentials at `distance_mm` along the layers, to a relative `tolerance` if rounding
    /// allows. The distance may be zero only between different interfaces.
    pub fn at(&self, distance_mm: f64, tolerance: f64) -> Potentials {
        let [first, second] = self.interfaces;
        let distance_mm = distance_mm.max(ON_AXIS * self.stack.separation_mm(first, second));
        assert!(distance_mm > 0.0, "the potentials are infinite on the source");

        let spectrum = |green: &SpectralGreen, k_rho_squared: C64, out: &mut [Kernel]| {
            let less = |left: Kernel, pole: &Pole| left - pole.spectrum(k_rho_squared);
            out[0] = self.removed.iter().fold(green.kernel(first, second), less);
        };
        let integrand = Integrand {
            stack: self.stack,
            frequency: self.frequency,
            count: 1,
            spectrum: &spectrum,
            distances_mm: &[distance_mm],
        };

        let tail_start = self.smooth_from + SMOOTH_AFTER / distance_mm;
        let tail = tail(&integrand, tail_start, PI / distance_mm);
        let waves: Vec<Kernel> = self.removed.iter().map(|pole| pole.field(distance_mm)).collect();
        let known = waves.iter().fold(tail.value, |sum, &wave| sum + wave);

        let path = detour(self.stack, self.frequency, tail_start, distance_mm);
        let head = integrand.rule(&path, DETOUR_SHARE * tolerance, known);
        let kernel = head.integrals[0] + known;

        let parts = waves.into_iter().chain([tail.value, head.integrals[0]]);
        let rounding = Sizes::largest(parts.map(|part| part * ROUNDING));
        let error = head.error.plus(tail.error).plus(rounding);
        Potentials { kernel, error: error.relative_to(Sizes::largest([kernel])) }
    }
}

impl Pole {
    /// The pole with a partner on the imaginary axis, which makes it fall as 1/kρ⁴ (note, eq. (44)).
    fn spectrum(&self, k_rho_squared: C64) -> Kernel {
        let own = self.k_rho * self.k_rho;
        self.strength * (2.0 * own / ((k_rho_squared - own) * (k_rho_squared + own)))
    }

    /// The transform of that (note, eq. (45)).
    fn field(&self, distance_mm: f64) -> Kernel {
        let wave = cylinder::k0(self.decay * distance_mm) - cylinder::k0(self.k_rho * distance_mm);
        self.strength * (wave / (2.0 * PI))
    }
}

/// The integral from some kρ to infinity.
struct Tail {
    value: Kernel,
    error: Sizes,
}

/// The integrals up to successive half periods of J0 lie to either side of their limit, by amounts
/// that vary slowly. Each round of averaging neighbours cancels most of that (note, eq. (46)).
fn tail(integrand: &Integrand, start: f64, half_period: f64) -> Tail {
    let mut sums = vec![Kernel::default()];
    let mut error = Sizes::default();
    for step in 0..TAIL_STEPS {
        let [start, end] = [step, step + 1].map(|cut| C64::from(start + cut as f64 * half_period));
        let rule = integrand.rule_of_segment(Segment { start, end });
        sums.push(sums[step] + rule.integrals[0]);
        error = error.plus(rule.error);
    }

    while sums.len() > 2 {
        sums = sums.windows(2).map(|pair| (pair[0] + pair[1]) * 0.5).collect();
    }
    Tail {
        value: (sums[0] + sums[1]) * 0.5,
        error: error.plus(Sizes::largest([sums[1] - sums[0]])),
    }
}
