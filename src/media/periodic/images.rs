//! A layered kernel at large kρ, as a source in a uniform medium and its complex images.
//!
//! Beyond the guided waves, each mixed-potential kernel of an interface with itself is fitted as
//! (Florencio et al. 2015, eq. (16); note, eq. (33))
//!
//! ```text
//! K(kρ) ≈ e₀/√(kρ² − k_eff²) + Σ_i e_i exp(−u f_i)/u,      u = √(kρ² − k0²).
//! ```
//!
//! The source's e₀ and k_eff depend only on the two media that meet at the interface. The
//! amplitudes e_i and the complex depths f_i stand for the other layers, and come from the pencil
//! of functions.

use crate::math::pencil::exponentials;
use crate::math::{C64, J};
use crate::media::{Frequency, Kernel, SpectralGreen, Stack};

// These trade the misfit against the number of images. A poor choice cannot pass in silence, since
// the misfit is measured afterward. `thin_layers_have_the_sum_of_their_harmonics` holds them.

/// The misfit that is aimed at, relative to the source's own term.
const FIT_TOLERANCE: f64 = 2e-8;
/// The finest step in u between samples, relative to the first u.
const FINEST_STEP: f64 = 0.08;
/// Samples reach at least this u times the thinner layer beside the interface. The image in that
/// layer is twice as deep, so it has then fallen by 16 nepers.
const THIN_LAYER_RANGE: f64 = 8.0;
/// They also reach at least this multiple of the first u, for the algebraic tail that the source's
/// term leaves.
const LEAST_RANGE: f64 = 40.0;
/// An image that has fallen by this many nepers at the first u is dropped. It would be huge at the
/// harmonics before that, where it must cancel.
const DEEPEST_NEPERS: f64 = 25.0;

/// The values of u at which the misfit is measured.
const CHECK_POINTS: i32 = 80;
/// They reach this multiple of the range of the fit, to test its extrapolation too.
const CHECK_RANGE: f64 = 4.0;
/// Their spacing in ln u follows this power, to crowd them toward the start, where the fit is
/// hardest.
const CHECK_CROWDING: f64 = 1.5;

/// A point source with the spectrum `amplitude` · exp(−u · `depth_mm`)/u, where u² = kρ² − `k`².
///
/// By Sommerfeld's identity, its field in space is `amplitude` · exp(−jkr)/(2πr).
#[derive(Clone, Copy)]
pub struct Image {
    /// Its strength.
    pub amplitude: C64,
    /// Its distance from the interface, which is zero for the source itself.
    pub depth_mm: C64,
    /// The wavenumber of the uniform medium that it radiates in.
    pub k: C64,
}

impl Image {
    /// u.
    pub fn decay_rate(&self, k_rho_squared: f64) -> C64 {
        (k_rho_squared - self.k * self.k).sqrt()
    }

    /// r, for a point of the interface at `rho_mm` from the source.
    pub fn distance_mm(&self, rho_mm: f64) -> C64 {
        (rho_mm * rho_mm + self.depth_mm * self.depth_mm).sqrt()
    }

    fn spectrum(&self, k_rho_squared: f64) -> C64 {
        let u = self.decay_rate(k_rho_squared);
        self.amplitude * (-u * self.depth_mm).exp() / u
    }
}

/// The approximation of one kernel.
struct Expansion {
    source: Image,
    images: Vec<Image>,
}

impl Expansion {
    /// The source, and then its images.
    fn terms(&self) -> impl Iterator<Item = &Image> {
        [&self.source].into_iter().chain(&self.images)
    }
}

/// The approximations of both kernels of one interface with itself.
pub struct ComplexImages {
    scalar: Expansion,
    vector: Expansion,
    /// The largest error of either beyond the kρ that the fit began at, relative to its source's
    /// term.
    pub misfit: f64,
}

impl ComplexImages {
    /// Fits from kρ = `start` on, which must be well beyond any guided wave.
    pub fn fit(stack: &Stack, frequency: Frequency, interface: usize, start: f64) -> Self {
        let k0 = frequency.wavenumber();
        let below = stack.layers[interface - 1].permittivity();
        let above = stack.layers.get(interface).map_or(C64::ONE, |layer| layer.permittivity());

        // With these, the source alone has the first two terms of its kernel's series in 1/kρ
        // (Florencio et al. 2015, eqs. (17)–(20); note, eq. (34)).
        let source = |amplitude: C64, permittivity: C64| Image {
            amplitude,
            depth_mm: C64::ZERO,
            k: k0 * permittivity.sqrt(),
        };
        let scalar_source =
            source((J * k0 * (below + above)).inv(), 2.0 * below * above / (below + above));
        let vector_source = source(J * k0 / 2.0, (below + above) / 2.0);

        let mut fitter = Fitter::new(stack, frequency, interface, start);
        let scalar = fitter.expand(Potential::Scalar, scalar_source);
        let vector = fitter.expand(Potential::Vector, vector_source);
        let misfit = fitter
            .misfit(Potential::Scalar, &scalar)
            .max(fitter.misfit(Potential::Vector, &vector));

        Self { scalar, vector, misfit }
    }

    /// For each kernel, its source's amplitude times `term` of that source.
    pub fn source_term(&self, term: impl Fn(&Image) -> C64) -> Kernel {
        self.for_each_kernel(|expansion| expansion.source.amplitude * term(&expansion.source))
    }

    /// For each kernel, Σ amplitude · `term` over the images without the source.
    pub fn sum_images(&self, term: impl Fn(&Image) -> C64) -> Kernel {
        let weighted = |image: &Image| image.amplitude * term(image);
        self.for_each_kernel(|expansion| expansion.images.iter().map(weighted).sum())
    }

    /// For each kernel, Σ amplitude · `term` over the source and its images.
    pub fn sum_all(&self, term: impl Fn(&Image) -> C64) -> Kernel {
        let weighted = |image: &Image| image.amplitude * term(image);
        self.for_each_kernel(|expansion| expansion.terms().map(weighted).sum())
    }

    /// The amplitudes e₀ of the two sources.
    pub fn source_amplitudes(&self) -> Kernel {
        self.for_each_kernel(|expansion| expansion.source.amplitude)
    }

    /// The least real part of any image's depth, which is infinite if there are no images.
    pub fn shallowest_mm(&self) -> f64 {
        let images = self.scalar.images.iter().chain(&self.vector.images);
        images.map(|image| image.depth_mm.re).fold(f64::INFINITY, f64::min)
    }

    fn for_each_kernel(&self, value: impl Fn(&Expansion) -> C64) -> Kernel {
        Kernel { scalar: value(&self.scalar), vector: value(&self.vector) }
    }
}

/// One of the two parts of a [`Kernel`].
#[derive(Clone, Copy)]
enum Potential {
    Scalar,
    Vector,
}

/// The exact kernels of one interface, and the range of u over which they are fitted.
struct Fitter {
    green: SpectralGreen,
    interface: usize,
    k0: f64,
    first_u: f64,
    /// How far beyond `first_u` the samples reach.
    range: f64,
}

impl Fitter {
    fn new(stack: &Stack, frequency: Frequency, interface: usize, start: f64) -> Self {
        let k0 = frequency.wavenumber();
        let first_u = (start * start - k0 * k0).sqrt();

        let adjacent = stack.layers[interface - 1..].iter().take(2);
        let thinner_mm = adjacent.map(|layer| layer.thickness_mm).fold(f64::INFINITY, f64::min);
        let range = (THIN_LAYER_RANGE / thinner_mm).max(LEAST_RANGE * first_u);

        Self { green: SpectralGreen::new(stack, frequency), interface, k0, first_u, range }
    }

    /// What an `expansion` leaves of the exact kernel at `u`, relative to e₀/u.
    fn remainder(&mut self, potential: Potential, expansion: &Expansion, u: f64) -> C64 {
        let k_rho_squared = u * u + self.k0 * self.k0;
        self.green.set_k_rho_squared(k_rho_squared);

        let kernel = self.green.kernel(self.interface, self.interface);
        let exact = match potential {
            Potential::Scalar => kernel.scalar,
            Potential::Vector => kernel.vector,
        };

        let fitted: C64 = expansion.terms().map(|image| image.spectrum(k_rho_squared)).sum();
        (exact - fitted) * u / expansion.source.amplitude
    }

    /// Fits images to what a `source` leaves of its kernel.
    fn expand(&mut self, potential: Potential, source: Image) -> Expansion {
        let Self { k0, first_u, range, .. } = *self;
        let mut expansion = Expansion { source, images: Vec::new() };

        let remainder = |x: f64| self.remainder(potential, &expansion, first_u + x);
        let terms = exponentials(remainder, [FINEST_STEP * first_u, range], FIT_TOLERANCE);

        for term in terms {
            // The fit is in x = u − `first_u`, so each amplitude is referred back to u = 0.
            let decay_at_start = term.rate * first_u;
            if decay_at_start.re < DEEPEST_NEPERS {
                let amplitude = source.amplitude * term.amplitude * decay_at_start.exp();
                expansion.images.push(Image { amplitude, depth_mm: term.rate, k: k0.into() });
            }
        }
        expansion
    }

    /// The largest remainder, at values of u other than those of the fit.
    fn misfit(&mut self, potential: Potential, expansion: &Expansion) -> f64 {
        let span = CHECK_RANGE * self.range / self.first_u;

        let mut largest: f64 = 0.0;
        for point in 0..CHECK_POINTS {
            let fraction = f64::from(point) / f64::from(CHECK_POINTS - 1);
            let u = self.first_u * span.powf(fraction.powf(CHECK_CROWDING));
            largest = largest.max(self.remainder(potential, expansion, u).norm());
        }
        largest
    }
}
