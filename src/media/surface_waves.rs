//! The waves that a bare stack guides.

use super::{Frequency, Layer, SpectralGreen, Stack};
use crate::math::linspace;

/// A guided wave: a pole of the Green's function.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SurfaceWave {
    /// "TM" or "TE".
    pub kind: &'static str,
    /// kρ/k0 at the pole.
    pub index: f64,
}

/// The guided waves of the stack with its loss left out, which moves them only to second order.
pub fn surface_waves(stack: &Stack, frequency: Frequency) -> Vec<SurfaceWave> {
    let layers = stack.layers.iter().map(|&layer| Layer { tan_delta: 0.0, ..layer }).collect();
    let lossless = Stack { layers, ground: stack.ground };
    let (k0, contrast) = (frequency.wavenumber(), lossless.densest() - 1.0);
    if contrast <= 0.0 {
        return Vec::new();
    }
    // Poles crowd toward both ends of the range, and an angle spreads them evenly.
    let index_squared = |angle: f64| 1.0 + contrast * angle.sin().powi(2);
    let mut green = SpectralGreen::new(&lossless, frequency);
    let mut signs = |angle: f64| {
        green.tune(k0 * k0 * index_squared(angle));
        green.dispersion().map(|value| value > 0.0)
    };
    let radians = k0 * contrast.sqrt() * stack.separation_mm(0, stack.layers.len());
    let steps = (64.0 + 16.0 * radians).min(1e5) as usize;
    let samples: Vec<_> =
        linspace(1e-6, std::f64::consts::FRAC_PI_2, steps).map(|a| (a, signs(a))).collect();
    let mut waves = Vec::new();
    for (line, kind) in ["TM", "TE"].into_iter().enumerate() {
        for pair in samples.windows(2).filter(|pair| pair[0].1[line] != pair[1].1[line]) {
            let (mut low, mut high) = (pair[0].0, pair[1].0);
            for _ in 0..40 {
                let middle = (low + high) / 2.0;
                *(if signs(middle)[line] == pair[0].1[line] { &mut low } else { &mut high }) =
                    middle;
            }
            waves.push(SurfaceWave { kind, index: index_squared(low).sqrt() });
        }
    }
    waves
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn grounded_slab_poles_solve_the_textbook_equations() {
        let (thickness_mm, eps_r) = (10.0, 4.4);
        let stack =
            Stack { layers: vec![Layer { thickness_mm, eps_r, tan_delta: 0.08 }], ground: true };
        let frequency = Frequency::from_ghz(10.0);
        let waves = surface_waves(&stack, frequency);
        assert_eq!(waves.iter().map(|w| w.kind).collect::<Vec<_>>(), ["TM", "TM", "TE"]);
        for wave in waves {
            let inside = (eps_r - wave.index.powi(2)).sqrt();
            let outside = (wave.index.powi(2) - 1.0).sqrt();
            let tangent = (inside * frequency.wavenumber() * thickness_mm).tan();
            let residual = match wave.kind {
                "TM" => inside * tangent - eps_r * outside,
                _ => inside / tangent + outside,
            };
            assert!(residual.abs() < 1e-8, "{wave:?}");
        }
    }
}
