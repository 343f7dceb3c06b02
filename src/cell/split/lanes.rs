//! Sixteen single-precision numbers that are worked on together.
//!
//! A product of two profiles has one of four pairs of parities, numbered
//! p = 2·(parity in x) + (parity in y). The sixteen lanes are four *quads*, and lane 4t + p holds
//! quad t's value for the parities p. The four quads are either
//!
//! - four real basis functions, which are called a *bundle*, or
//! - one complex quantity under both waves: the real and imaginary part under the first, and then
//!   under the second.
//!
//! So the four parity blocks of a patch take one instruction, and no shuffle unless a neighbouring
//! cell couples them.
//!
//! Whatever is called from a function marked `with_simd` must be `#[inline(always)]`, here and in the
//! other files. Otherwise it is compiled without the instructions that are chosen at run time.

use crate::cell::mom::MAX_BASIS_ORDER;
use crate::math::C64;
use aligned_vec::{AVec, ConstAlign};
// Not `pulp::cast`. With debug assertions on, as in the tests, that one checks its value's address,
// which keeps the value out of the registers and makes a whole solve three times slower.
use pulp::bytemuck::cast;
use pulp::{Arch, Simd};
use pulp_macro::with_simd;
use std::ops::{Deref, DerefMut};

/// The sixteen numbers.
pub type Lanes = [f32; 16];
/// The real and the imaginary parts of sixteen complex numbers.
pub type ComplexLanes = [Lanes; 2];
/// A value for each pair of parities.
pub type Quad = [f32; 4];
/// A value for the even and for the odd profile of one rank.
pub type Pair = [f32; 2];

/// Zero in every lane.
pub const ZEROS: Lanes = [0.0; 16];
/// How many [`Pair`]s fit in one [`Lanes`].
pub const PAIRS_IN_LANES: usize = 8;
/// The most profiles of each parity.
pub const MAX_HALF: usize = MAX_BASIS_ORDER / 2;

/// The bit of a lane's number that holds its parity in y.
pub const Y_PARITY: usize = 1;
/// The bit that holds its parity in x.
pub const X_PARITY: usize = 2;
/// For a quantity under both waves, the bits that select the imaginary part and the second wave.
const IMAGINARY: usize = 4;
const SECOND_WAVE: usize = 8;

const CACHE_LINE_BYTES: usize = 64;

/// A list of lanes, each of which fills one cache line. It never gives memory back.
#[derive(Clone)]
pub struct Buffer(AVec<Lanes, ConstAlign<CACHE_LINE_BYTES>>);

impl Default for Buffer {
    fn default() -> Self {
        Self(AVec::new(CACHE_LINE_BYTES))
    }
}

impl Buffer {
    /// Grows to at least `length` and returns that many, without the cost of clearing them.
    pub fn uncleared(&mut self, length: usize) -> &mut [Lanes] {
        if self.0.len() < length {
            self.0.resize(length, ZEROS);
        }
        &mut self.0[..length]
    }

    /// Makes it exactly `length` zeros.
    pub fn zeroed(&mut self, length: usize) -> &mut [Lanes] {
        self.0.truncate(length);
        self.uncleared(length).fill(ZEROS);
        &mut self.0
    }
}

impl Deref for Buffer {
    type Target = [Lanes];

    #[inline(always)]
    fn deref(&self) -> &[Lanes] {
        &self.0
    }
}

impl DerefMut for Buffer {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Lanes] {
        &mut self.0
    }
}

/// Builds lanes from a rule for each. All sixteen are written out, so that the compiler sees a shuffle.
macro_rules! lanes {
    (|$lane:ident| $value:expr) => {
        lanes!($lane, $value, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($lane:ident, $value:expr, $($number:literal)*) => {
        [$({
            let $lane: usize = $number;
            $value
        }),*]
    };
}

/// Arithmetic on lanes, in as few instructions as the processor allows.
pub trait LaneArithmetic: Simd {
    /// Whether there are vector instructions. Without them, unrolled loops are only bulk.
    const HAS_VECTORS: bool = size_of::<Self::f32s>() > size_of::<f32>();

    /// a·b + sum.
    #[inline(always)]
    fn fma(self, a: Lanes, b: Lanes, mut sum: Lanes) -> Lanes {
        let (a, _) = Self::as_simd_f32s(&a);
        let (b, _) = Self::as_simd_f32s(&b);
        let (sums, _) = Self::as_mut_simd_f32s(&mut sum);

        for (i, sum) in sums.iter_mut().enumerate() {
            *sum = self.mul_add_e_f32s(a[i], b[i], *sum);
        }
        sum
    }

    /// a·b + sum, for a complex a and a real b.
    #[inline(always)]
    fn fma_complex(self, a: ComplexLanes, b: Lanes, sum: ComplexLanes) -> ComplexLanes {
        [self.fma(a[0], b, sum[0]), self.fma(a[1], b, sum[1])]
    }

    /// a·b.
    #[inline(always)]
    fn product(self, mut a: Lanes, b: Lanes) -> Lanes {
        let (products, _) = Self::as_mut_simd_f32s(&mut a);
        let (b, _) = Self::as_simd_f32s(&b);

        for (i, product) in products.iter_mut().enumerate() {
            *product = self.mul_f32s(*product, b[i]);
        }
        a
    }

    /// Real lanes times one complex number, given as its real and imaginary part.
    #[inline(always)]
    fn times_complex(self, values: Lanes, [re, im]: [f32; 2]) -> ComplexLanes {
        [self.product(values, [re; 16]), self.product(values, [im; 16])]
    }

    /// a + b.
    #[inline(always)]
    fn sum(self, mut a: Lanes, b: Lanes) -> Lanes {
        let (sums, _) = Self::as_mut_simd_f32s(&mut a);
        let (b, _) = Self::as_simd_f32s(&b);

        for (i, sum) in sums.iter_mut().enumerate() {
            *sum = self.add_f32s(*sum, b[i]);
        }
        a
    }

    /// Gives each lane the value for its parity in y.
    #[inline(always)]
    fn along_y(self, pair: Pair) -> Lanes {
        // As one 64-bit word, the pair is broadcast by a single load.
        let mut words = [0_u64; PAIRS_IN_LANES];
        let (vectors, _) = Self::as_mut_simd_u64s(&mut words);
        vectors.fill(self.splat_u64s(cast(pair)));
        cast(words)
    }

    /// Gives each lane the value for its parity in x.
    #[inline(always)]
    fn along_x(self, pair: Pair) -> Lanes {
        let both = self.along_y(pair);
        lanes!(|lane| both[lane / 4 * 4 + lane / 2 % 2])
    }

    /// j times a quantity under both waves.
    #[inline(always)]
    fn times_j(self, values: Lanes) -> Lanes {
        let signs = lanes!(|lane| if lane & IMAGINARY == 0 { -1.0 } else { 1.0 });
        self.product(swap(values, IMAGINARY), signs)
    }

    /// The sum of each quad, in all four of its lanes.
    #[inline(always)]
    fn sum_over_parities(self, values: Lanes) -> Lanes {
        let halves = self.sum(values, swap(values, Y_PARITY));
        self.sum(halves, swap(halves, X_PARITY))
    }
}

impl<S: Simd> LaneArithmetic for S {}

/// Exchanges the lanes whose numbers differ by `bits`, which should be a constant in a hot loop.
#[inline(always)]
pub fn swap(values: Lanes, bits: usize) -> Lanes {
    lanes!(|lane| values[lane ^ bits])
}

/// The same quad four times.
#[inline(always)]
pub fn repeat_quad(quad: Quad) -> Lanes {
    cast([quad; 4])
}

/// The four quads.
#[inline(always)]
pub fn quads(values: &Lanes) -> &[Quad] {
    values.as_chunks().0
}

/// A list of lanes, read as pairs.
#[inline(always)]
pub fn pairs(values: &[Lanes]) -> &[Pair] {
    values.as_flattened().as_chunks().0
}

/// A list of lanes, read as alternating real and imaginary parts.
#[inline(always)]
pub fn as_complex(values: &[Lanes]) -> &[ComplexLanes] {
    values.as_chunks().0
}

/// The mutable form of [`as_complex`].
#[inline(always)]
pub fn as_complex_mut(values: &mut [Lanes]) -> &mut [ComplexLanes] {
    values.as_chunks_mut().0
}

/// A quad from each of four pairs, in which each lane has the value for its parity in y.
#[inline(always)]
pub fn four_along_y(pairs: &[Pair]) -> Lanes {
    let values: [f32; 8] = cast([pairs[0], pairs[1], pairs[2], pairs[3]]);
    lanes!(|lane| values[lane / 4 * 2 + lane % 2])
}

/// A quantity under both waves that is the same for all four pairs of parities.
#[inline(always)]
pub fn from_waves([first, second]: [C64; 2]) -> Lanes {
    let parts = [first.re as f32, first.im as f32, second.re as f32, second.im as f32];
    lanes!(|lane| parts[lane / 4])
}

/// The value under each wave, for one pair of parities.
#[inline(always)]
pub fn waves(values: &Lanes, parities: usize) -> [C64; 2] {
    let part = |quad: usize| f64::from(values[4 * quad + parities]);
    [C64::new(part(0), part(1)), C64::new(part(2), part(3))]
}

/// Adds to the value under each wave, for one pair of parities.
#[inline(always)]
pub fn add_waves(values: &mut Lanes, parities: usize, [first, second]: [C64; 2]) {
    for (quad, part) in [first.re, first.im, second.re, second.im].into_iter().enumerate() {
        values[4 * quad + parities] += part as f32;
    }
}

/// Adds `values` to `sums`, each wave times its own factor.
#[with_simd(add_multiple = Arch::new())]
#[inline(always)]
pub fn add_multiple_with<S: Simd>(
    simd: S,
    sums: &mut [Lanes],
    values: &[Lanes],
    factors: [C64; 2],
) {
    let re = from_waves(factors.map(|factor| C64::new(factor.re, factor.re)));
    let im = from_waves(factors.map(|factor| C64::new(-factor.im, factor.im)));

    for (sum, &value) in sums.iter_mut().zip(values) {
        *sum = simd.fma(swap(value, IMAGINARY), im, simd.fma(value, re, *sum));
    }
}

/// The real dot products of two lists a and b under both waves, from which the complex ones follow.
#[derive(Clone, Copy, Default)]
pub struct Products {
    /// At `[d][t]`: the sum over the lists and all parities of a's quad t times b's quad t xor d.
    sums: [[f64; 4]; 4],
}

impl Products {
    /// Those of two lists.
    pub fn of(a: &[Lanes], b: &[Lanes]) -> Self {
        let mut products = Self::default();
        products.add(a, b);
        products
    }

    /// Adds those of two more.
    pub fn add(&mut self, a: &[Lanes], b: &[Lanes]) {
        add_products(self, a, b);
    }

    /// Σ a·b, with a under wave α and b under wave β, at `[α][β]`.
    pub fn bilinear(&self) -> [[C64; 2]; 2] {
        [0, 1].map(|alpha| [0, 1].map(|beta| self.bilinear_entry(alpha, beta)))
    }

    fn bilinear_entry(&self, alpha: usize, beta: usize) -> C64 {
        let like_parts = self.sums[2 * (alpha ^ beta)];
        let unlike_parts = self.sums[2 * (alpha ^ beta) + 1];

        let re = 2 * alpha;
        C64::new(like_parts[re] - like_parts[re + 1], unlike_parts[re] + unlike_parts[re + 1])
    }

    /// Σ conj(a)·b under each wave.
    pub fn inner(&self) -> [C64; 2] {
        let [like_parts, unlike_parts, ..] = self.sums;
        [0, 2].map(|re| {
            C64::new(like_parts[re] + like_parts[re + 1], unlike_parts[re] - unlike_parts[re + 1])
        })
    }
}

#[with_simd(add_products = Arch::new())]
#[inline(always)]
fn add_products_with<S: Simd>(simd: S, products: &mut Products, a: &[Lanes], b: &[Lanes]) {
    let mut sums = [ZEROS; 4];
    for (&a, &b) in a.iter().zip(b) {
        sums = [
            simd.fma(a, b, sums[0]),
            simd.fma(a, swap(b, IMAGINARY), sums[1]),
            simd.fma(a, swap(b, SECOND_WAVE), sums[2]),
            simd.fma(a, swap(b, SECOND_WAVE | IMAGINARY), sums[3]),
        ];
    }

    for (products, sums) in products.sums.iter_mut().zip(&sums) {
        for (product, quad) in products.iter_mut().zip(quads(sums)) {
            *product += quad.iter().map(|&sum| f64::from(sum)).sum::<f64>();
        }
    }
}
