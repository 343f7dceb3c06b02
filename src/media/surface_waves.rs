//! The waves that a bare stack guides, and the incidences at which a lattice excites them.

use super::{Frequency, Lattice, Stack};
use crate::math::{C64, linspace};

/// Steps in which the loss is brought in, so that each pole is followed and not lost.
const LOSS_STEPS: u32 = 8;

/// A guided wave: a pole of the Green's function.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SurfaceWave {
    /// "TM" or "TE".
    pub kind: &'static str,
    /// kρ/k0 at the pole.
    pub index: C64,
}

/// Zero where the TM or TE `line` guides a wave whose field in the air falls as exp(−`decay`·k0·z).
/// The stack has a share of its `loss`. Without any, the function is real for a real decay.
fn dispersion(stack: &Stack, k0: f64, line: usize, loss: f64, decay: C64) -> C64 {
    // The field along the layers, H for TM and E for TE, and its slope over k0 and any ε.
    let (mut field, mut slope) =
        match (stack.half_space().map(|below| C64::new(below.re, below.im * loss)), line) {
            (Some(below), _) => (
                C64::ONE,
                (decay * decay + 1.0 - below).sqrt() / if line == 0 { below } else { C64::ONE },
            ),
            (None, 0) => (C64::ONE, C64::ZERO),
            (None, _) => (C64::ZERO, C64::ONE),
        };
    for layer in &stack.layers {
        let epsilon = C64::new(layer.eps_r, -layer.eps_r * layer.tan_delta * loss);
        let (rate, weight) = (
            (decay * decay + 1.0 - epsilon + 1e-30).sqrt(),
            if line == 0 { epsilon } else { C64::ONE },
        );
        let exponent = rate * k0 * layer.thickness_mm;
        // Both are scaled down by the growth, which moves no zero.
        let (even, odd) = (1.0 + (-2.0 * exponent.re).exp(), -(-2.0 * exponent.re).exp_m1());
        let (sin, cos) = exponent.im.sin_cos();
        let (cosh, sinh) = (C64::new(even * cos, odd * sin), C64::new(odd * cos, even * sin));
        (field, slope) = (
            cosh * field + sinh * weight / rate * slope,
            sinh * rate / weight * field + cosh * slope,
        );
    }
    slope + decay * field
}

/// A zero near `guess`, by the secant method.
fn zero_near(guess: C64, function: impl Fn(C64) -> C64) -> C64 {
    let (mut before, mut root) = (guess * (1.0 + 1e-6), guess);
    let mut earlier = function(before);
    for _ in 0..30 {
        let value = function(root);
        let step = value * (root - before) / (value - earlier);
        if !step.is_finite() || step.norm() < 1e-14 * root.norm() {
            break;
        }
        (before, earlier, root) = (root, value, root - step);
    }
    root
}

/// The guided waves, TM first. Each is found without loss, and followed as the loss is brought in.
/// None is listed for a stack with films, which damp them.
pub fn surface_waves(stack: &Stack, frequency: Frequency) -> Vec<SurfaceWave> {
    let (k0, mut waves) = (frequency.wavenumber(), Vec::new());
    let steepest = stack.layers.iter().map(|layer| layer.eps_r - 1.0).fold(0.0, f64::max).sqrt();
    let steps = (64.0 + 16.0 * k0 * steepest * stack.separation_mm(0, stack.layers.len())).min(1e5)
        as usize;
    let gentlest = stack.half_space().map_or(0.0, |below| (below.re - 1.0).max(0.0).sqrt());
    let lossiest = stack.layers.iter().map(|layer| layer.tan_delta).fold(0.0, f64::max);
    for (line, kind) in ["TM", "TE"]
        .into_iter()
        .enumerate()
        .filter(|_| steepest > gentlest && stack.films.is_empty())
    {
        let positive = |decay: f64| dispersion(stack, k0, line, 0.0, decay.into()).re > 0.0;
        // Poles crowd toward the steepest decay, and an angle spreads them evenly.
        let decays = linspace(1e-7, std::f64::consts::FRAC_PI_2, steps)
            .map(|angle| gentlest + (steepest - gentlest) * angle.sin());
        let samples: Vec<_> = decays.map(|decay| (decay, positive(decay))).collect();
        for pair in samples.windows(2).rev().filter(|pair| pair[0].1 != pair[1].1) {
            let (mut low, mut high) = (pair[0].0, pair[1].0);
            for _ in 0..30 {
                let middle = (low + high) / 2.0;
                *(if positive(middle) == pair[0].1 { &mut low } else { &mut high }) = middle;
            }
            let count = 1 + (f64::from(LOSS_STEPS) * 20.0 * lossiest).min(400.0) as u32;
            let losses = (1..=count).map(|step| f64::from(step) / f64::from(count));
            let decay = losses.fold(C64::from(low), |near, loss| {
                zero_near(near, |decay| dispersion(stack, k0, line, loss, decay))
            });
            // Loss can push a wave that was barely guided over its cut-off.
            waves.extend(
                (decay.re > 0.0).then(|| SurfaceWave { kind, index: (decay * decay + 1.0).sqrt() }),
            );
        }
    }
    waves
}

/// The least oblique incidence at which some harmonic does something.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Onset {
    /// θ.
    pub theta_deg: f64,
    /// φ, from 0 to 90°. Its mirror images in the axes do the same.
    pub phi_deg: f64,
    /// The harmonic's orders.
    pub order: (i32, i32),
}

impl Lattice {
    /// Where a harmonic first has kρ = `index`·k0, if any does short of grazing incidence.
    pub fn onset(&self, frequency: Frequency, index: f64) -> Option<Onset> {
        let (k0, reach) = (frequency.wavenumber(), (index + 1.0) * frequency.wavenumber());
        let shifts = self
            .within([0.0; 2], reach)
            .filter(|(orders, k)| *orders != [0, 0] && k[0] >= 0.0 && k[1] >= 0.0);
        let onsets = shifts.filter_map(|([m, n], [kx, ky])| {
            let sine = kx.hypot(ky) / k0 - index;
            let order = if sine > 0.0 { (-m, -n) } else { (m, n) };
            (sine.abs() < 1.0).then(|| Onset {
                theta_deg: sine.abs().asin().to_degrees(),
                phi_deg: ky.atan2(kx).to_degrees(),
                order,
            })
        });
        onsets.min_by(|a, b| {
            a.theta_deg.total_cmp(&b.theta_deg).then(a.phi_deg.total_cmp(&b.phi_deg))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::media::{Base, Incidence, Layer, SpectralGreen};

    #[test]
    fn a_lossy_grounded_slab_has_the_published_pole_and_solves_the_textbook_equations() {
        let layer = Layer { thickness_mm: 10.0, eps_r: 4.4, tan_delta: 0.08 };
        let frequency = Frequency::from_ghz(10.0);
        let waves = surface_waves(&Stack::new(vec![layer], Base::Ground), frequency);
        assert_eq!(waves.iter().map(|w| w.kind).collect::<Vec<_>>(), ["TM", "TM", "TE"]);
        assert!((waves[2].index - C64::new(1.742189, -0.090859)).norm() < 2e-6);
        for wave in waves {
            let inside = (layer.permittivity() - wave.index.powi(2)).sqrt();
            let outside = (wave.index.powi(2) - 1.0).sqrt();
            let tangent = (inside * frequency.wavenumber() * layer.thickness_mm).tan();
            let residual = match wave.kind {
                "TM" => inside * tangent - layer.permittivity() * outside,
                _ => inside / tangent + outside,
            };
            assert!(residual.norm() < 1e-8, "{wave:?}");
        }
    }

    #[test]
    fn at_each_onset_of_blindness_a_harmonic_sits_on_a_pole_of_the_green_function() {
        let layers = [(3.0, 6.0), (2.0, 1.1), (1.0, 9.0)].map(|(thickness_mm, eps_r)| Layer {
            thickness_mm,
            eps_r,
            tan_delta: 0.0,
        });
        let (lattice, frequency) = (Lattice::rectangular([13.0, 15.0]), Frequency::from_ghz(14.0));
        for base in [Base::Ground, Base::AIR, Base::HalfSpace(1.3.into())] {
            let stack = Stack::new(layers.into(), base);
            let (waves, mut green) =
                (surface_waves(&stack, frequency), SpectralGreen::new(&stack, frequency));
            assert!(waves.len() >= 2);
            for wave in waves {
                let Onset { theta_deg, phi_deg, order } =
                    lattice.onset(frequency, wave.index.re).unwrap();
                let [kx, ky] = Incidence::from_degrees(theta_deg, phi_deg).wavevector(frequency);
                let spacing = lattice.period_mm.map(|period| std::f64::consts::TAU / period);
                green.at_frequency(
                    (kx + f64::from(order.0) * spacing[0]).powi(2)
                        + (ky + f64::from(order.1) * spacing[1]).powi(2),
                );
                assert!(
                    green.voltages(3, 3)[usize::from(wave.kind == "TE")].norm() > 1e6,
                    "{wave:?}"
                );
            }
        }
    }
}
