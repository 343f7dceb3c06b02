//! The periodic Green's functions of one level of a stack, by Kummer's transformation.
//!
//! The kernel less its complex images is a short sum over harmonics, and the images are summed by
//! Ewald's method. Their far parts join the first sum, so only their near parts are ever formed.
//! Values are Σ kernel · exp(−jκ·r) over all harmonics: the cell's area times the field of a source.

use super::dot;
use super::ewald::Ewald;
use super::images::Images;
use crate::math::interpolation::Cubic;
use crate::math::{C64, J};
use crate::media::{Frequency, Incidence, Kernel, Lattice, SpectralGreen, Stack};
use std::f64::consts::TAU;

/// A function of distance, tabulated evenly in ln(ρ + offset).
struct Radial {
    offset_mm: f64,
    step: f64,
    values: Vec<Kernel>,
}

impl Radial {
    /// Out to `reach_mm`, for a function with features down to `finest_mm` and waves up to `k`.
    fn new([finest_mm, reach_mm]: [f64; 2], k: f64, function: impl Fn(f64) -> Kernel) -> Self {
        let (offset_mm, step) = (finest_mm / 2.0, 0.025 / (1.0 + k * reach_mm / 8.0));
        let nodes = 0..((reach_mm / offset_mm).ln_1p() / step) as usize + 5;
        let values =
            nodes.map(|node| function(offset_mm * (step * (node as f64 - 1.0)).exp_m1())).collect();
        Self { offset_mm, step, values }
    }

    fn at(&self, rho: f64) -> Kernel {
        let Cubic { first, weights } =
            Cubic::uniform(1.0 + (1.0 + rho / self.offset_mm).ln() / self.step);
        let mut sum = Kernel::default();
        self.values[first..first + 4]
            .iter()
            .zip(weights)
            .for_each(|(&value, weight)| sum += value * weight);
        sum
    }
}

/// All that depends on stack, frequency and level.
pub struct Layered {
    stack: Stack,
    pub(super) lattice: Lattice,
    pub(super) frequency: Frequency,
    level: usize,
    images: Images,
    ewald: Ewald,
    /// The kρ out to which harmonics are summed.
    reach: f64,
    /// ρ times the near parts of the source and its images.
    near: Radial,
    /// The whole fields of the images.
    deep: Radial,
}

impl Layered {
    /// For sources on the top of layer `level`, to about a relative `tolerance`.
    pub fn new(
        stack: &Stack,
        lattice: Lattice,
        frequency: Frequency,
        level: usize,
        tolerance: f64,
    ) -> Self {
        let (k0, area) = (frequency.wavenumber(), lattice.cell_area_mm2());
        let densest = k0 * stack.densest().sqrt();
        let ewald = Ewald::new(area.sqrt(), densest, tolerance / 10.0);
        let mut reach = ewald.spectral_reach.max(5.0 * k0).max(2.5 * densest);
        let mut images = Images::fit(stack, frequency, level, reach);
        // Farther out the kernel is simpler, at the price of more harmonics.
        for _ in 0..3 {
            if images.misfit > tolerance {
                reach *= 1.5;
                images = Images::fit(stack, frequency, level, reach);
            }
        }
        let depths = images.lists.iter().flat_map(|list| &list[1..]).map(|image| image.depth_mm.re);
        let (finest_mm, scale) =
            (depths.fold(0.1 * area.sqrt().min(densest.recip()), f64::min), area / TAU);
        let near = Radial::new([finest_mm, ewald.spatial_reach], densest, |rho| {
            images.sum(0, |image| match image.depth_mm {
                C64::ZERO => ewald.near(image.k, rho.into()),
                _ => ewald.near(image.k, image.distance(rho)) * rho / image.distance(rho),
            }) * scale
        });
        let diagonal_mm = lattice.period_mm[0].hypot(lattice.period_mm[1]);
        let deep = Radial::new([finest_mm, diagonal_mm], densest, |rho| {
            images.sum(1, |image| (-J * image.k * image.distance(rho)).exp() / image.distance(rho))
                * scale
        });
        Self { stack: stack.clone(), lattice, frequency, level, images, ewald, reach, near, deep }
    }

    /// The relative error of the kernels at the harmonics that only the images stand for.
    pub fn geometry_refusal(&self) -> f64 {
        self.images.misfit
    }

    /// What multiplies 1/ρ beside a source.
    pub fn residue(&self) -> Kernel {
        let [scalar, vector] = self.images.lists.each_ref().map(|list| list[0].amplitude);
        Kernel { scalar, vector } * (self.lattice.cell_area_mm2() / TAU)
    }

    /// All that is not smooth at a source, at up to a cell's diagonal from it: so many `terms` of
    /// the odd powers of ρ, and perhaps the images.
    pub(super) fn singular(&self, rho: f64, terms: usize, with_images: bool) -> Kernel {
        let [scalar, vector] = self.images.lists.each_ref().map(|list| {
            let square = list[0].k * list[0].k * (rho * rho);
            let cosine = [1.0, -1.0 / 2.0, 1.0 / 24.0, -1.0 / 720.0][..terms].iter().rev();
            list[0].amplitude * cosine.fold(C64::ZERO, |sum, factor| sum * square + factor)
        });
        let mut sum = Kernel { scalar, vector } * (self.lattice.cell_area_mm2() / (TAU * rho));
        if with_images {
            sum += self.deep.at(rho);
        }
        sum
    }

    /// The sums under one incident wave. The harmonics whose kernel is `held` are left out.
    pub fn sum(&self, incidence: Incidence, held: impl Fn(&Kernel) -> bool) -> Sum<'_> {
        let (bloch, mut green) =
            (incidence.wavevector(self.frequency), SpectralGreen::new(&self.stack, self.frequency));
        let wavenumbers = [0, 1].map(|axis| {
            self.lattice.harmonics(axis, bloch[axis], self.reach).map(|h| h.1).collect::<Vec<_>>()
        });
        let (mut terms, beside_normal) = (Vec::new(), (1e-4 * self.frequency.wavenumber()).powi(2));
        for square in wavenumbers[0]
            .iter()
            .flat_map(|kx| wavenumbers[1].iter().map(move |ky| kx * kx + ky * ky))
        {
            let mut term = Kernel::default();
            if square <= self.reach * self.reach {
                green.at_frequency(square);
                let kernel = green.kernel(self.level, self.level);
                if !held(&kernel) {
                    term = kernel;
                    // The scalar kernel is 0/0 at normal incidence, so its limit is taken from beside it.
                    if square < beside_normal {
                        green.at_frequency(beside_normal);
                        term.scalar = green.kernel(self.level, self.level).scalar;
                    }
                }
                term += self.images.sum(0, |image| {
                    -self.ewald.near_spectrum(image.decay_rate(square), image.depth_mm)
                });
            }
            terms.push(term);
        }
        Sum { layered: self, bloch, wavenumbers, terms }
    }
}

/// The Green's functions under one incident wave.
pub struct Sum<'a> {
    pub(super) layered: &'a Layered,
    pub(super) bloch: [f64; 2],
    wavenumbers: [Vec<f64>; 2],
    /// What is left of each harmonic, by kx and then ky.
    terms: Vec<Kernel>,
}

impl Sum<'_> {
    /// The values at one x and each y, none of them on a source.
    pub fn along(&self, x: f64, ys: &[f64]) -> Vec<Kernel> {
        let (Layered { lattice, ewald, near, .. }, [kx, ky]) = (self.layered, &self.wavenumbers);
        let mut columns = vec![Kernel::default(); ky.len()];
        for (kx, row) in kx.iter().zip(self.terms.chunks_exact(ky.len())) {
            let wave = C64::cis(-kx * x);
            columns.iter_mut().zip(row).for_each(|(sum, &term)| *sum += term * wave);
        }
        let value = |&y: &f64| {
            let mut sum = Kernel::default();
            columns.iter().zip(ky).for_each(|(&column, ky)| sum += column * C64::cis(-ky * y));
            for source in lattice.bravais().within([x, y], ewald.spatial_reach) {
                let rho = ((x - source[0]).powi(2) + (y - source[1]).powi(2)).sqrt();
                sum += near.at(rho) * C64::from_polar(rho.recip(), -dot(self.bloch, source));
            }
            sum
        };
        ys.iter().map(value).collect()
    }
}
