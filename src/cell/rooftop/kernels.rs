//! The periodic Green's functions between each two levels, as a smooth part and a near part.
//!
//! With K the spectral kernel of the stack, a Green's function is the sum over Floquet harmonics
//! G(ρ) = Σ K(|k|) exp(−jk·ρ). Its slow tail is fitted by Gaussians, K ≈ Σ w_q exp(−t_q k²), and
//! Poisson's formula moves their share into space:
//!
//! ```text
//! G(ρ) = Σ_k [K(|k|) − Σ_q w_q exp(−t_q k²)] exp(−jk·ρ)  +  Σ_R exp(−jk_i·R) N(|ρ − R|),
//! N(ρ) = Σ_q w_q A/(4π t_q) exp(−ρ²/4t_q).
//! ```
//!
//! R runs over the lattice, k_i is the incident wavevector and A is the cell's area. The first sum
//! is the *smooth part*, which has few harmonics. N is the *near part*, which holds the singularity
//! and ends within a third of the cell. The split is our own: see eqs. (11) and (12) of
//! docs/method/rooftop.md.

use super::Current;
use crate::cell::mom::gaussians::{EDGE, SPATIAL_REACH, Tail, first_term, gaussians, width};
use crate::cell::mom::pair_index;
use crate::media::{Frequency, Kernel, Lattice, SpectralGreen, Stack};
use std::f64::consts::PI;

/// The number of the widest Gaussian that may be used. With it, the near part ends at 0.32 of the
/// cell's mean period. A wider one means more quadrature, and a narrower one a larger FFT.
const FIRST_TERM: usize = 3;

/// A Gaussian is left out of the table where ρ²/t exceeds this, and it has fallen by exp(−25).
const NEGLIGIBLE_BEYOND: f64 = 100.0;

/// The near part's table has 2 to this power steps for each doubling of ρ². Linear interpolation
/// then gives 1/ρ to 2e-5, which is about the error of the fit.
const STEP_BITS: u32 = 6;

/// The table spans so many doublings of ρ², so it begins at 2e-7 of the distance where it ends.
const DOUBLINGS: u64 = 44;

/// The bits of a float's mantissa that lie below those that number the table's steps.
const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1 - STEP_BITS;

/// The near part between two levels, tabulated against ρ².
///
/// The exponent and leading mantissa bits of a float are a ready-made logarithm. Read as an
/// integer they number the table's nodes, and the other bits give the place between two nodes.
pub struct NearKernel {
    /// The distance between the two levels.
    pub height_mm: f64,
    /// The number of the first node.
    first_node: u64,
    values: Vec<Kernel>,
}

impl NearKernel {
    /// Its value at a squared distance along the panel. Past the table's end that is zero.
    #[inline(always)]
    pub fn at(&self, distance_squared: f64) -> Kernel {
        let bits = distance_squared.to_bits().max(self.first_node << FRACTION_BITS);
        let index = ((bits >> FRACTION_BITS) - self.first_node) as usize;
        let fraction = (bits & ((1 << FRACTION_BITS) - 1)) as f64 / (1_u64 << FRACTION_BITS) as f64;

        match self.values.get(index..index + 2) {
            Some(nodes) => nodes[0] * (1.0 - fraction) + nodes[1] * fraction,
            None => Kernel::default(),
        }
    }
}

/// The Green's functions of one stack at one frequency.
pub struct Kernels {
    /// The interfaces that carry current.
    pub levels: Vec<usize>,
    /// The distance at which the near part ends.
    pub near_range_mm: f64,
    /// The wavenumber at which the smooth part ends, in rad/mm.
    pub max_wavenumber: f64,
    current: Current,
    /// The Gaussians' weights for each pair of levels, in the order of [`pair_index`].
    tails: Vec<Tail>,
    /// In the same order.
    near_kernels: Vec<NearKernel>,
}

impl Kernels {
    /// For some kind of `current` on each of the interfaces `levels`.
    pub fn new(
        lattice: Lattice,
        stack: &Stack,
        levels: Vec<usize>,
        current: Current,
        frequency: Frequency,
    ) -> Self {
        // The widths are those of a square cell of the same area. In a long cell, the shorter
        // period would make the FFT's grid far finer than the metal needs.
        let square = Lattice::rectangular([lattice.cell_area_mm2().sqrt(); 2]);
        let guided_squared = stack.largest_permittivity() * frequency.wavenumber().powi(2);
        let first = first_term(&square, guided_squared).max(FIRST_TERM);
        let widest = width(&square, first);
        let near_range_mm = (SPATIAL_REACH * widest).sqrt();

        let count = levels.len();
        let pairs: Vec<[usize; 2]> =
            (0..count).flat_map(|i| (0..=i).map(move |j| [i, j])).collect();
        let mut green = SpectralGreen::new(stack, frequency);
        let tails = Tail::fit_to(pairs.len(), EDGE / widest, |k_squared| {
            let kernels = spectral_kernels(&mut green, &levels, current, k_squared);
            pairs.iter().map(|&[i, j]| kernels[i * count + j]).collect()
        });

        let widths: Vec<f64> =
            (first..).take(tails[0].weights.len()).map(|term| width(&square, term)).collect();
        let heights_mm = pairs.iter().map(|&[i, j]| stack.separation_mm(levels[i], levels[j]));
        let area_mm2 = lattice.cell_area_mm2();
        let near_kernels =
            tabulate_near_kernels(&tails, heights_mm, &widths, area_mm2, near_range_mm);

        let max_wavenumber = (EDGE / widest).sqrt();
        Self { levels, near_range_mm, max_wavenumber, current, tails, near_kernels }
    }

    /// The place of an interface among the levels.
    pub fn level_index(&self, level: usize) -> usize {
        self.levels.iter().position(|&own| own == level).unwrap_or_default()
    }

    /// The near part between two interfaces.
    pub fn near(&self, first: usize, second: usize) -> &NearKernel {
        &self.near_kernels[pair_index(self.level_index(first), self.level_index(second))]
    }

    /// The smooth part at one harmonic, as a matrix over the levels, row by row.
    pub fn smooth(&self, green: &mut SpectralGreen, k_squared: f64) -> Vec<Kernel> {
        let count = self.levels.len();
        let gaussians = gaussians(k_squared / (self.max_wavenumber * self.max_wavenumber));

        let mut kernels = spectral_kernels(green, &self.levels, self.current, k_squared);
        for (index, kernel) in kernels.iter_mut().enumerate() {
            let tail = &self.tails[pair_index(index / count, index % count)];
            *kernel += tail.sum(&gaussians) * -1.0;
        }
        kernels
    }
}

/// The whole kernel K at one harmonic, as a matrix over the `levels`, row by row.
fn spectral_kernels(
    green: &mut SpectralGreen,
    levels: &[usize],
    current: Current,
    k_squared: f64,
) -> Vec<Kernel> {
    green.set_k_rho_squared(k_squared);
    if current == Current::Magnetic {
        return green.aperture_kernels(levels);
    }

    let mut kernels = Vec::with_capacity(levels.len() * levels.len());
    for &test in levels {
        kernels.extend(levels.iter().map(|&source| green.kernel(test, source)));
    }
    kernels
}

/// N(ρ) out to `range_mm`, for each of the `tails` and the height between its levels. `widths` are
/// the t_q, which fall with q, and `area_mm2` is A.
pub fn tabulate_near_kernels(
    tails: &[Tail],
    heights_mm: impl Iterator<Item = f64>,
    widths: &[f64],
    area_mm2: f64,
    range_mm: f64,
) -> Vec<NearKernel> {
    let last_node = ((range_mm * range_mm).to_bits() >> FRACTION_BITS) + 1;
    let first_node = last_node - (DOUBLINGS << STEP_BITS);
    let mut tables: Vec<NearKernel> = heights_mm
        .map(|height_mm| NearKernel { height_mm, first_node, values: Vec::new() })
        .collect();

    for node in first_node..=last_node {
        let distance_squared = f64::from_bits(node << FRACTION_BITS);
        let gaussians: Vec<f64> = widths
            .iter()
            .take_while(|&&t| distance_squared < NEGLIGIBLE_BEYOND * t)
            .map(|t| area_mm2 / (4.0 * PI * t) * (-distance_squared / (4.0 * t)).exp())
            .collect();

        for (table, tail) in tables.iter_mut().zip(tails) {
            table.values.push(tail.sum(&gaussians));
        }
    }
    tables
}
