//! The periodic Green's functions of one interface of a stack, by Kummer's transformation
//! (Florencio et al. 2015, section III).
//!
//! For each mixed-potential kernel K we need G(r) = Σ_κ K(|κ|) exp(−jκ·r) over all harmonics κ
//! (note, eq. (32)). That is the cell's area A times the field of the sources, which the paper's
//! eqs. (12) and (13) define.
//!
//! K less its complex images is a short sum over harmonics, and the images are summed by Ewald's
//! method. Their far parts are also a short sum over harmonics, so we merge the two, and only the
//! near parts are ever formed (note, eq. (35)):
//!
//! ```text
//! G(r) = Σ_κ [K − Σ_i e_i (near spectrum of i)] exp(−jκ·r)
//!      + (A/2π) Σ_R exp(−j k_B·R) Σ_i e_i (near part of i)/r_i,
//! ```
//!
//! where i runs over the source at R and its images, with amplitudes e_i and distances r_i.

use super::bravais::dot;
use super::ewald::Ewald;
use super::images::{ComplexImages, Image};
use super::radial::RadialTable;
use crate::math::{C64, J};
use crate::media::{Frequency, Incidence, Kernel, Lattice, SpectralGreen, Stack};
use std::f64::consts::TAU;

/// Ewald's sums are this many times more accurate than the tolerance, since several images add
/// their errors.
const EWALD_MARGIN: f64 = 10.0;
/// The images stand for the kernel only beyond this multiple of k0 (Florencio et al. 2015,
/// eq. (16)).
const FIT_BEYOND_K0: f64 = 5.0;
/// They also start beyond this multiple of the largest wavenumber of any layer, clear of the poles.
const FIT_BEYOND_GUIDED: f64 = 2.5;
/// A fit that misses the tolerance starts again this many times farther out. The kernel is simpler
/// there, but the harmonics to be summed more than double.
const REFIT_GROWTH: f64 = 1.5;
/// The most times that it starts again. The misfit that then remains is reported.
const MOST_REFITS: usize = 3;
/// The tables resolve at least this fraction of the cell's size, and of a radian in the densest
/// layer.
const FINEST_FEATURE: f64 = 0.1;
/// The kρ/k0 at which the scalar kernel stands for its limit at zero. Its difference from the
/// limit, which grows as kρ², and its rounding error, which grows as 1/kρ², are both near 1e-8
/// there.
const BESIDE_NORMAL: f64 = 1e-4;

/// The first terms of the series of cos x in x².
const COSINE_SERIES: [f64; 4] = [1.0, -1.0 / 2.0, 1.0 / 24.0, -1.0 / 720.0];

/// All of the Green's functions that does not depend on the incidence.
pub struct Layered {
    stack: Stack,
    pub(super) lattice: Lattice,
    frequency: Frequency,
    interface: usize,
    images: ComplexImages,
    ewald: Ewald,
    /// The kρ out to which harmonics are summed, and beyond which the images stand for the kernel.
    spectral_radius: f64,
    /// ρ times the near parts of the source and its images. The factor ρ keeps that finite.
    near_parts: RadialTable,
    /// The whole fields of the images, without the source.
    image_fields: RadialTable,
}

impl Layered {
    /// For sources on an `interface` above the bottom, to about a relative `tolerance`.
    ///
    /// The lattice's rows must be in line, and that interface must have no film.
    pub fn new(
        stack: &Stack,
        lattice: Lattice,
        frequency: Frequency,
        interface: usize,
        tolerance: f64,
    ) -> Self {
        let k0 = frequency.wavenumber();
        let largest_k = k0 * stack.largest_permittivity().sqrt();
        let area_mm2 = lattice.cell_area_mm2();
        let ewald = Ewald::new(area_mm2.sqrt(), largest_k, tolerance / EWALD_MARGIN);

        let mut spectral_radius =
            ewald.spectral_radius.max(FIT_BEYOND_K0 * k0).max(FIT_BEYOND_GUIDED * largest_k);
        let mut images = ComplexImages::fit(stack, frequency, interface, spectral_radius);
        for _ in 0..MOST_REFITS {
            if images.misfit <= tolerance {
                break;
            }
            spectral_radius *= REFIT_GROWTH;
            images = ComplexImages::fit(stack, frequency, interface, spectral_radius);
        }

        // An image's field varies over a distance equal to its depth.
        let smooth_mm = FINEST_FEATURE * area_mm2.sqrt().min(largest_k.recip());
        let finest_mm = smooth_mm.min(images.shallowest_mm());
        let diagonal_mm = lattice.period_mm[0].hypot(lattice.period_mm[1]);

        let scale = area_mm2 / TAU;
        let near_parts =
            RadialTable::new(finest_mm, ewald.spatial_radius_mm, largest_k, |rho_mm| {
                images.sum_all(|image| near_part_times_rho(&ewald, image, rho_mm)) * scale
            });
        let image_fields = RadialTable::new(finest_mm, diagonal_mm, largest_k, |rho_mm| {
            images.sum_images(|image| spherical_wave(image, rho_mm)) * scale
        });

        Self {
            stack: stack.clone(),
            lattice,
            frequency,
            interface,
            images,
            ewald,
            spectral_radius,
            near_parts,
            image_fields,
        }
    }

    /// The relative error of the kernels at the harmonics that only the images stand for.
    pub fn misfit(&self) -> f64 {
        self.images.misfit
    }

    /// What multiplies 1/ρ beside a source.
    pub fn residue(&self) -> Kernel {
        self.images.source_amplitudes() * (self.lattice.cell_area_mm2() / TAU)
    }

    /// The part of one source's field that is not smooth: up to four `terms` of the series of
    /// cos(kρ)/ρ. The other part, sin(kρ)/ρ, is a function of ρ² (note, eq. (36)).
    #[inline]
    pub(super) fn odd_powers(&self, rho_mm: f64, terms: usize) -> Kernel {
        let cosine = |source: &Image| {
            let phase_squared = source.k * source.k * (rho_mm * rho_mm);
            let coefficients = COSINE_SERIES[..terms].iter().rev();
            coefficients.fold(C64::ZERO, |sum, coefficient| sum * phase_squared + coefficient)
        };
        self.images.source_term(cosine) * (self.lattice.cell_area_mm2() / (TAU * rho_mm))
    }

    /// The field of one source's images, at up to a cell's diagonal from it.
    #[inline]
    pub(super) fn image_field(&self, rho_mm: f64) -> Kernel {
        self.image_fields.at(rho_mm)
    }

    /// The Green's functions under one incident wave.
    ///
    /// `is_excluded` sees the kernel of each harmonic that is summed. Those that it accepts are
    /// left out, so that a caller can treat a harmonic near a pole apart.
    pub fn sum(
        &self,
        incidence: Incidence,
        mut is_excluded: impl FnMut(&Kernel) -> bool,
    ) -> Sum<'_> {
        let bloch = incidence.wavevector(self.frequency);
        let [kxs, kys] = [0, 1].map(|axis| {
            let harmonics = self.lattice.harmonics_along(axis, bloch[axis], self.spectral_radius);
            harmonics.map(|harmonic| harmonic.wavenumber).collect::<Vec<f64>>()
        });

        let mut green = SpectralGreen::new(&self.stack, self.frequency);
        let mut remainders = Vec::with_capacity(kxs.len() * kys.len());
        for kx in &kxs {
            for ky in &kys {
                remainders.push(self.remainder(&mut green, kx * kx + ky * ky, &mut is_excluded));
            }
        }

        Sum { layered: self, bloch, kxs, kys, remainders }
    }

    /// One harmonic's kernel less the near spectra of the source and its images.
    fn remainder(
        &self,
        green: &mut SpectralGreen,
        k_rho_squared: f64,
        mut is_excluded: impl FnMut(&Kernel) -> bool,
    ) -> Kernel {
        if k_rho_squared > self.spectral_radius * self.spectral_radius {
            return Kernel::default();
        }

        green.set_k_rho_squared(k_rho_squared);
        let mut kernel = green.kernel(self.interface, self.interface);

        let beside_normal = (BESIDE_NORMAL * self.frequency.wavenumber()).powi(2);
        if is_excluded(&kernel) {
            kernel = Kernel::default();
        } else if k_rho_squared < beside_normal {
            // The scalar kernel is 0/0 at normal incidence, so its limit is taken from beside it.
            green.set_k_rho_squared(beside_normal);
            kernel.scalar = green.kernel(self.interface, self.interface).scalar;
        }

        let less_near_spectra = self.images.sum_all(|image| {
            -self.ewald.near_spectrum(image.decay_rate(k_rho_squared), image.depth_mm)
        });
        kernel + less_near_spectra
    }
}

/// exp(−jkr)/r for an `image`, at `rho_mm` along the interface.
fn spherical_wave(image: &Image, rho_mm: f64) -> C64 {
    let r = image.distance_mm(rho_mm);
    (-J * image.k * r).exp() / r
}

/// ρ times the near part of [`spherical_wave`].
fn near_part_times_rho(ewald: &Ewald, image: &Image, rho_mm: f64) -> C64 {
    // For the source itself r is ρ, sign and all, which keeps the table smooth through zero.
    if image.depth_mm == C64::ZERO {
        return ewald.near_point(image.k, rho_mm.into());
    }

    let r = image.distance_mm(rho_mm);
    ewald.near_point(image.k, r) * rho_mm / r
}

/// The Green's functions under one incident wave.
pub struct Sum<'a> {
    pub(super) layered: &'a Layered,
    /// The incident wave's transverse wavevector k_B.
    pub(super) bloch: [f64; 2],
    /// The harmonics' wavenumbers along x and along y.
    kxs: Vec<f64>,
    kys: Vec<f64>,
    /// What is left of each harmonic's kernel, by kx and then by ky.
    remainders: Vec<Kernel>,
}

impl Sum<'_> {
    /// G at one `x` and each of the `ys`. None of those points may be on a source.
    pub fn along(&self, x: f64, ys: &[f64]) -> Vec<Kernel> {
        // The sum over kx is the same for every y.
        let mut by_ky = vec![Kernel::default(); self.kys.len()];
        for (kx, row) in self.kxs.iter().zip(self.remainders.chunks_exact(self.kys.len())) {
            let phasor = C64::cis(-kx * x);
            for (sum, &remainder) in by_ky.iter_mut().zip(row) {
                *sum += remainder * phasor;
            }
        }

        ys.iter().map(|&y| self.complete(&by_ky, [x, y])).collect()
    }

    /// G at (x, y), from the sums over kx at that x.
    fn complete(&self, by_ky: &[Kernel], [x, y]: [f64; 2]) -> Kernel {
        let Layered { lattice, ewald, near_parts, .. } = self.layered;

        let mut sum = Kernel::default();
        for (&partial, ky) in by_ky.iter().zip(&self.kys) {
            sum += partial * C64::cis(-ky * y);
        }

        for source in lattice.bravais().within([x, y], ewald.spatial_radius_mm) {
            let rho_mm = ((x - source[0]).powi(2) + (y - source[1]).powi(2)).sqrt();
            sum +=
                near_parts.at(rho_mm) * C64::from_polar(rho_mm.recip(), -dot(self.bloch, source));
        }
        sum
    }
}
