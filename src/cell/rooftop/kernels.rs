//! The periodic Green's functions of every two levels, as a near and a smooth part.
//!
//! The near part is the Gaussians that fit a kernel's tail. In space they are Gaussians again, so it is
//! a function of distance that ends within a third of the cell. What is left has few harmonics.

use crate::cell::mom::gaussians::{EDGE, SPATIAL_REACH, Tail, first_term, gaussians, width};
use crate::cell::mom::pair_place;
use crate::media::{Frequency, Kernel, Lattice, SpectralGreen, Stack};
use std::f64::consts::PI;

/// The widest Gaussian in use. A wider one means more quadrature, and a narrower one a larger FFT.
const FIRST_TERM: usize = 3;
/// The table of the near part has 2^this steps for each doubling of ρ², over so many doublings.
const STEP_BITS: u32 = 6;
const DOUBLINGS: u64 = 44;
const FRACTION_BITS: u32 = 52 - STEP_BITS;

/// The near part of one pair of levels.
pub struct Near {
    /// The distance between the two.
    pub height_mm: f64,
    /// By the leading bits of ρ², from these on.
    first: u64,
    values: Vec<Kernel>,
}

impl Near {
    /// At a squared distance. The bits of a float are a ready-made logarithm.
    #[inline(always)]
    pub fn at(&self, square: f64) -> Kernel {
        let bits = square.to_bits().max(self.first << FRACTION_BITS);
        let (place, share) = (
            ((bits >> FRACTION_BITS) - self.first) as usize,
            (bits & ((1 << FRACTION_BITS) - 1)) as f64 / (1_u64 << FRACTION_BITS) as f64,
        );
        self.values
            .get(place..place + 2)
            .map_or(Kernel::default(), |pair| pair[0] * (1.0 - share) + pair[1] * share)
    }
}

/// All that depends on stack and frequency.
pub struct Kernels {
    /// The interfaces that have metal.
    pub levels: Vec<usize>,
    /// Whether the currents are magnetic ones, in slots.
    magnetic: bool,
    /// The distance at which the near part ends, and the wavenumber at which the smooth part does.
    pub near_mm: f64,
    pub reach: f64,
    /// For each two levels, the later first.
    tails: Vec<Tail>,
    nears: Vec<Near>,
}

/// The whole kernel at one harmonic, for each level and each level again.
fn whole(
    green: &mut SpectralGreen,
    levels: &[usize],
    magnetic: bool,
    k_squared: f64,
) -> Vec<Kernel> {
    green.at_frequency(k_squared);
    if magnetic {
        return green.aperture_kernels(levels);
    }
    levels
        .iter()
        .flat_map(|&first| levels.iter().map(move |&second| (first, second)))
        .map(|(first, second)| green.kernel(first, second))
        .collect()
}

impl Kernels {
    pub fn new(
        lattice: Lattice,
        stack: &Stack,
        (levels, magnetic): (Vec<usize>, bool),
        frequency: Frequency,
    ) -> Self {
        // In a long cell the shorter period would make the grid far finer than the metal needs.
        let square = Lattice::rectangular([lattice.cell_area_mm2().sqrt(); 2]);
        let first =
            first_term(&square, stack.densest() * frequency.wavenumber().powi(2)).max(FIRST_TERM);
        let (widest, pairs) =
            (width(&square, first), (0..levels.len()).flat_map(|i| (0..=i).map(move |j| (i, j))));
        let mut green = SpectralGreen::new(stack, frequency);
        let lower_half = |k_squared: f64| {
            let whole = whole(&mut green, &levels, magnetic, k_squared);
            pairs.clone().map(|(i, j)| whole[i * levels.len() + j]).collect()
        };
        let pairs: Vec<_> = pairs.clone().map(|(i, j)| (levels[i], levels[j])).collect();
        let (tails, near_mm) =
            (Tail::fit_to(pairs.len(), EDGE / widest, lower_half), (SPATIAL_REACH * widest).sqrt());
        let last = ((near_mm * near_mm).to_bits() >> FRACTION_BITS) + 1;
        let near = |&(first, second): &(usize, usize)| Near {
            height_mm: stack.separation_mm(first, second),
            first: last - (DOUBLINGS << STEP_BITS),
            values: Vec::new(),
        };
        let (mut nears, widths): (Vec<Near>, Vec<f64>) = (
            pairs.iter().map(near).collect(),
            (first..).take(tails[0].weights.len()).map(|q| width(&square, q)).collect(),
        );
        for square in (nears[0].first..=last).map(|bits| f64::from_bits(bits << FRACTION_BITS)) {
            let reaching = widths.iter().take_while(|&&t| square < 100.0 * t);
            let heights: Vec<f64> = reaching
                .map(|t| lattice.cell_area_mm2() / (4.0 * PI * t) * (-square / (4.0 * t)).exp())
                .collect();
            nears
                .iter_mut()
                .zip(&tails)
                .for_each(|(near, tail)| near.values.push(tail.sum(&heights)));
        }
        Self { levels, magnetic, near_mm, reach: (EDGE / widest).sqrt(), tails, nears }
    }

    /// The place of an interface among the levels.
    pub fn place(&self, level: usize) -> usize {
        self.levels.iter().position(|&own| own == level).unwrap_or_default()
    }

    /// The near part between two interfaces.
    pub fn near(&self, first: usize, second: usize) -> &Near {
        &self.nears[pair_place(self.place(first), self.place(second))]
    }

    /// The smooth part at one harmonic, for each level and each level again.
    pub fn smooth(&self, green: &mut SpectralGreen, k_squared: f64) -> Vec<Kernel> {
        let (count, gaussians) =
            (self.levels.len(), gaussians(k_squared / (self.reach * self.reach)));
        let tail = |k: usize| self.tails[pair_place(k / count, k % count)].sum(&gaussians);
        whole(green, &self.levels, self.magnetic, k_squared)
            .into_iter()
            .enumerate()
            .map(|(k, kernel)| kernel + tail(k) * -1.0)
            .collect()
    }
}
