//! A layered kernel at large kρ, as a source in a uniform medium and its complex images.

use crate::math::pencil::exponentials;
use crate::math::{C64, J};
use crate::media::{Frequency, Kernel, SpectralGreen, Stack};

/// The misfit that is aimed at, relative to the source's own term.
const FLOOR: f64 = 2e-8;

/// amplitude · exp(−u·depth)/u with u² = kρ² − k², which in space is amplitude · exp(−jkr)/(2πr).
#[derive(Clone, Copy)]
pub struct Image {
    pub amplitude: C64,
    pub depth_mm: C64,
    pub k: C64,
}

impl Image {
    /// u.
    pub fn decay_rate(&self, k_squared: f64) -> C64 {
        (k_squared - self.k * self.k).sqrt()
    }

    /// r, at a distance ρ along the level.
    pub fn distance(&self, rho: f64) -> C64 {
        (rho * rho + self.depth_mm * self.depth_mm).sqrt()
    }

    fn spectrum(&self, k_squared: f64) -> C64 {
        let u = self.decay_rate(k_squared);
        self.amplitude * (-u * self.depth_mm).exp() / u
    }
}

/// The two kernels of one level with itself.
pub struct Images {
    /// For the scalar and for the vector kernel: the source, and then its images.
    pub lists: [Vec<Image>; 2],
    /// The largest relative error of either, beyond the kρ that the fit began at.
    pub misfit: f64,
}

impl Images {
    /// Fits from kρ = `start` on, which must be well beyond any guided wave.
    pub fn fit(stack: &Stack, frequency: Frequency, level: usize, start: f64) -> Self {
        let (k0, mut green) = (frequency.wavenumber(), SpectralGreen::new(stack, frequency));
        let below = stack.layers[level - 1].permittivity();
        let above = stack.layers.get(level).map_or(C64::ONE, |layer| layer.permittivity());
        // With these wavenumbers the source alone has the first two terms of the asymptotic series.
        let sources = [
            ((J * k0 * (below + above)).inv(), 2.0 * below * above / (below + above)),
            (J * k0 / 2.0, (below + above) / 2.0),
        ];
        let nearest_mm = stack.layers[level - 1..]
            .iter()
            .take(2)
            .map(|layer| layer.thickness_mm)
            .fold(f64::INFINITY, f64::min);
        let (first, mut misfit) = ((start * start - k0 * k0).sqrt(), 0.0_f64);
        let range = [0.08 * first, (8.0 / nearest_mm).max(40.0 * first)];
        let lists = [0, 1].map(|potential| {
            let (amplitude, permittivity) = sources[potential];
            let source = Image { amplitude, depth_mm: C64::ZERO, k: k0 * permittivity.sqrt() };
            let mut rest = |u: f64, known: &[Image]| {
                let k_squared = u * u + k0 * k0;
                green.at_frequency(k_squared);
                let exact = green.kernel(level, level).parts()[potential];
                (exact - known.iter().map(|image| image.spectrum(k_squared)).sum::<C64>()) * u
                    / amplitude
            };
            let terms = exponentials(|x| rest(first + x, &[source]), range, FLOOR);
            // One that is gone so soon after the start would be huge before it.
            let images = terms.into_iter().filter(|(_, rate)| rate.re * first < 25.0).map(
                |(share, depth_mm)| Image {
                    amplitude: amplitude * share * (depth_mm * first).exp(),
                    depth_mm,
                    k: k0.into(),
                },
            );
            let list: Vec<Image> = [source].into_iter().chain(images).collect();
            for step in 0..80 {
                let u = first * (4.0 * range[1] / first).powf((f64::from(step) / 79.0).powf(1.5));
                misfit = misfit.max(rest(u, &list).norm());
            }
            list
        });
        Self { lists, misfit }
    }

    /// The sum of some function of each image, for both kernels.
    pub fn sum(&self, skipped: usize, term: impl Fn(&Image) -> C64) -> Kernel {
        let [scalar, vector] = self
            .lists
            .each_ref()
            .map(|list| list[skipped..].iter().map(|image| image.amplitude * term(image)).sum());
        Kernel { scalar, vector }
    }
}
