//! The waves that a bare stack guides, which are the poles of its Green's function.
//!
//! A guided wave's field in the air falls as exp(−α k0 z), so that kρ/k0 = √(1 + α²). Let ψ be the
//! field across the direction of travel, H for TM and E for TE, and let χ = (dψ/dz)/(k0 w), where
//! the weight w is ε for TM and 1 for TE. Both are continuous. They start from the lower boundary,
//! and cross each layer by (note, eq. (13))
//!
//! ```text
//! ψ ← ψ cosh(q k0 d) + χ (w/q) sinh(q k0 d),
//! χ ← ψ (q/w) sinh(q k0 d) + χ cosh(q k0 d),      q = √(α² + 1 − ε).
//! ```
//!
//! At the top, a guided wave has D(α) = χ + α ψ = 0 (note, eq. (14)). The search is our own.
//! Without loss D is real, so its zeros are bracketed by changes of sign. Each is then followed
//! into the complex plane as the loss is brought in. A ground is taken to be perfect.

use super::{Frequency, Stack};
use crate::math::zeros::secant_zero;
use crate::math::{C64, linspace};
use std::f64::consts::FRAC_PI_2;
use std::fmt;

/// The samples of D that even the thinnest stack gets.
const BASE_SAMPLES: f64 = 64.0;
/// The further samples for each radian of phase across the stack. A line's zeros are about π apart
/// in that phase, and two zeros between the same samples would be missed.
const SAMPLES_PER_RADIAN: f64 = 16.0;
/// The most samples, which bounds the time for an absurdly thick stack.
const MOST_SAMPLES: f64 = 1e5;
/// The angle of the first sample, which keeps it off the branch point at cut-off.
const FIRST_ANGLE: f64 = 1e-7;
/// Halvings of a bracket. They give nine digits, and the secant method gives the rest.
const BISECTIONS: usize = 30;

/// The steps in which loss is brought in, for each unit of the largest loss tangent. With too few
/// the search could jump to another zero. The tests on the lossy slab exercise it at tan δ = 0.08.
const STEPS_PER_LOSS_TANGENT: f64 = 160.0;
/// The most such steps, which bounds the time.
const MOST_LOSS_STEPS: f64 = 400.0;

/// Added to q², so that sinh(q k0 d)/q is never 0/0.
const TINY: f64 = 1e-30;

/// A guided wave.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SurfaceWave {
    /// The line on which it travels.
    pub kind: Line,
    /// Its effective index, which is kρ/k0 at the pole.
    pub index: C64,
}

/// One of the stack's two transmission lines.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Line {
    /// Transverse magnetic.
    Tm,
    /// Transverse electric.
    Te,
}

impl fmt::Display for Line {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Tm => "TM",
            Self::Te => "TE",
        })
    }
}

impl Line {
    /// Its place in a pair of values for the two lines.
    pub fn index(self) -> usize {
        match self {
            Self::Tm => 0,
            Self::Te => 1,
        }
    }

    /// The weight w in a medium.
    fn weight(self, permittivity: C64) -> C64 {
        match self {
            Self::Tm => permittivity,
            Self::Te => C64::ONE,
        }
    }
}

/// The guided waves: TM and then TE, each from the most tightly bound.
///
/// A stack with films is not searched, and gives none. [`super::guided_waves`] is slower, and takes
/// any stack.
pub fn surface_waves(stack: &Stack, frequency: Frequency) -> Vec<SurfaceWave> {
    let mut waves = Vec::new();
    if !stack.films.is_empty() {
        return waves;
    }

    let k0 = frequency.wavenumber();
    let samples = decay_samples(stack, k0);
    for line in [Line::Tm, Line::Te] {
        let dispersion = Dispersion { stack, k0, line };
        for lossless in dispersion.lossless_zeros(&samples) {
            let decay = dispersion.follow_into_loss(lossless);

            // Loss can take a wave that was barely guided past its cut-off.
            if decay.re > 0.0 {
                waves.push(SurfaceWave { kind: line, index: (decay * decay + 1.0).sqrt() });
            }
        }
    }
    waves
}

/// Increasing values of α, over the range in which a lossless wave can be guided.
fn decay_samples(stack: &Stack, k0: f64) -> Vec<f64> {
    // The wave must travel in at least one layer, and decay in any half space below.
    let greatest = stack.layers.iter().map(|layer| layer.eps_r - 1.0).fold(0.0, f64::max).sqrt();
    let least = stack.half_space().map_or(0.0, |below| (below.re - 1.0).max(0.0).sqrt());
    if greatest <= least {
        return Vec::new();
    }

    let thickness_mm = stack.separation_mm(0, stack.layers.len());
    let count = BASE_SAMPLES + SAMPLES_PER_RADIAN * k0 * greatest * thickness_mm;

    // Zeros crowd toward the greatest α, and so do the sines of evenly spaced angles.
    let angles = linspace(FIRST_ANGLE, FRAC_PI_2, count.min(MOST_SAMPLES) as usize);
    angles.map(|angle| least + (greatest - least) * angle.sin()).collect()
}

/// The function D of one line.
struct Dispersion<'a> {
    stack: &'a Stack,
    k0: f64,
    line: Line,
}

/// ψ and χ at one height, up to a common factor.
#[derive(Clone, Copy)]
struct Field {
    value: C64,
    slope: C64,
}

impl Dispersion<'_> {
    /// D at α = `decay`, with every loss scaled by `loss_fraction`.
    fn at(&self, decay: C64, loss_fraction: f64) -> C64 {
        let mut field = self.at_bottom(decay, loss_fraction);

        for layer in &self.stack.layers {
            let epsilon = C64::new(layer.eps_r, -layer.eps_r * layer.tan_delta * loss_fraction);
            let weight = self.line.weight(epsilon);
            let q = (decay * decay + 1.0 - epsilon + TINY).sqrt();

            let (cosh, sinh) = scaled_cosh_sinh(q * self.k0 * layer.thickness_mm);
            field = Field {
                value: cosh * field.value + sinh * weight / q * field.slope,
                slope: sinh * q / weight * field.value + cosh * field.slope,
            };
        }

        field.slope + decay * field.value
    }

    /// The field that meets the lower boundary.
    fn at_bottom(&self, decay: C64, loss_fraction: f64) -> Field {
        let Some(below) = self.stack.half_space() else {
            // The tangential E vanishes on a ground. That is χ for TM, and ψ for TE.
            return match self.line {
                Line::Tm => Field { value: C64::ONE, slope: C64::ZERO },
                Line::Te => Field { value: C64::ZERO, slope: C64::ONE },
            };
        };

        let epsilon = C64::new(below.re, below.im * loss_fraction);
        let q = (decay * decay + 1.0 - epsilon).sqrt();
        Field { value: C64::ONE, slope: q / self.line.weight(epsilon) }
    }

    fn is_positive_without_loss(&self, decay: f64) -> bool {
        self.at(decay.into(), 0.0).re > 0.0
    }

    /// The zeros between the `samples` of α when there is no loss, from the greatest down.
    fn lossless_zeros(&self, samples: &[f64]) -> Vec<f64> {
        let signs: Vec<bool> =
            samples.iter().map(|&decay| self.is_positive_without_loss(decay)).collect();

        let changes = (1..samples.len()).rev().filter(|&i| signs[i - 1] != signs[i]);
        changes.map(|i| self.bisect(samples[i - 1], samples[i])).collect()
    }

    /// The zero without loss between two values of α at which D differs in sign.
    fn bisect(&self, mut low: f64, mut high: f64) -> f64 {
        let sign_at_low = self.is_positive_without_loss(low);
        for _ in 0..BISECTIONS {
            let middle = (low + high) / 2.0;
            if self.is_positive_without_loss(middle) == sign_at_low {
                low = middle;
            } else {
                high = middle;
            }
        }
        low
    }

    /// Where a `lossless` zero moves to with the stack's full loss.
    fn follow_into_loss(&self, lossless: f64) -> C64 {
        let tan_delta = self.stack.layers.iter().map(|layer| layer.tan_delta).fold(0.0, f64::max);
        let steps = 1 + (STEPS_PER_LOSS_TANGENT * tan_delta).min(MOST_LOSS_STEPS) as u32;

        let mut zero = C64::from(lossless);
        for step in 1..=steps {
            let loss_fraction = f64::from(step) / f64::from(steps);
            zero = secant_zero(zero, |decay| self.at(decay, loss_fraction));
        }
        zero
    }
}

/// cosh z and sinh z, both times 2 exp(−Re z). That prevents overflow, and moves no zero of D.
fn scaled_cosh_sinh(z: C64) -> (C64, C64) {
    let even = 1.0 + (-2.0 * z.re).exp();
    let odd = -(-2.0 * z.re).exp_m1();
    let (sin, cos) = z.im.sin_cos();
    (C64::new(even * cos, odd * sin), C64::new(odd * cos, even * sin))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_errors_below;
    use crate::media::{Base, Incidence, Lattice, Layer, Onset, SpectralGreen};

    /// The grounded slab of Koufogiannis et al. 2015, section VI-A.
    const SLAB: Layer = Layer { thickness_mm: 10.0, eps_r: 4.4, tan_delta: 0.08 };

    fn slab_waves(frequency: Frequency) -> Vec<SurfaceWave> {
        surface_waves(&Stack::new(vec![SLAB], Base::Ground), frequency)
    }

    #[test]
    fn a_lossy_grounded_slab_has_the_published_pole() {
        // The paper's four decimals are those of a wavelength of 30 mm, which is 10 GHz at c = 3e8
        // m/s.
        let te = slab_waves(Frequency::from_wavelength_mm(30.0))[2];
        let error = te.index - C64::new(1.7418, -0.0909);
        assert_errors_below("Published TE pole", [error.re, error.im], 5e-5);

        // A separate program gives six decimals with the true speed of light.
        let te = slab_waves(Frequency::from_ghz(10.0))[2];
        let error = te.index - C64::new(1.742189, -0.090859);
        assert_errors_below("TE pole to six decimals", [error.re, error.im], 5e-7);
    }

    #[test]
    fn the_waves_of_a_lossy_grounded_slab_solve_the_textbook_equations() {
        let frequency = Frequency::from_ghz(10.0);
        let waves = slab_waves(frequency);
        assert_eq!(
            waves.iter().map(|wave| wave.kind).collect::<Vec<_>>(),
            [Line::Tm, Line::Tm, Line::Te]
        );

        let mut residuals = Vec::new();
        for wave in waves {
            let inside = (SLAB.permittivity() - wave.index.powi(2)).sqrt();
            let outside = (wave.index.powi(2) - 1.0).sqrt();
            let tangent = (inside * frequency.wavenumber() * SLAB.thickness_mm).tan();

            let residual = match wave.kind {
                Line::Tm => inside * tangent - SLAB.permittivity() * outside,
                Line::Te => inside / tangent + outside,
            };
            residuals.push(residual.norm());
        }

        assert_errors_below("Slab dispersion", residuals, 1e-12);
    }

    /// kρ² of the harmonic that an `onset` names, at the incidence that it names.
    fn k_rho_squared_at(onset: Onset, lattice: Lattice, frequency: Frequency) -> f64 {
        let [kx, ky] =
            Incidence::from_degrees(onset.theta_deg, onset.phi_deg).wavevector(frequency);
        let [m, n] = onset.orders;

        let harmonic_x = kx + f64::from(m) * lattice.spacing(0);
        let harmonic_y = ky + f64::from(n) * lattice.spacing(1);
        harmonic_x.powi(2) + harmonic_y.powi(2)
    }

    #[test]
    fn at_each_onset_of_blindness_a_harmonic_sits_on_a_pole_of_the_green_function() {
        let lossless = |thickness_mm, eps_r| Layer { thickness_mm, eps_r, tan_delta: 0.0 };
        let layers = vec![lossless(3.0, 6.0), lossless(2.0, 1.1), lossless(1.0, 9.0)];
        let lattice = Lattice::rectangular([13.0, 15.0]);
        let frequency = Frequency::from_ghz(14.0);

        for base in [Base::Ground, Base::AIR, Base::HalfSpace(1.3.into())] {
            let stack = Stack::new(layers.clone(), base);
            let waves = surface_waves(&stack, frequency);
            assert!(waves.len() >= 2);

            let mut green = SpectralGreen::new(&stack, frequency);
            for wave in waves {
                let onset = lattice.onset(frequency, wave.index.re).unwrap();
                green.set_k_rho_squared(k_rho_squared_at(onset, lattice, frequency));

                let [tm, te] = green.voltages(3, 3);
                let voltage = if wave.kind == Line::Tm { tm } else { te };
                assert!(voltage.norm() > 1e6, "{wave:?}");
            }
        }
    }
}
