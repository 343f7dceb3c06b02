//! Four numbers that are worked on together, in one vector register.
//!
//! They are either four real functions of a bundle, or the real and imaginary parts of one
//! quantity under the two incident waves.

use crate::math::dense::vectorized;
use crate::math::{C64, J};

/// How many.
pub const LANES: usize = 4;

/// The numbers.
pub type Lanes = [f64; LANES];

/// `sum += values · weight`.
#[inline(always)]
pub fn add_scaled(sum: &mut Lanes, values: &Lanes, weight: f64) {
    for lane in 0..LANES {
        sum[lane] += values[lane] * weight;
    }
}

/// The same in one instruction. Only for code inlined into
/// [`vectorized`]: anywhere else it is a slow library call.
#[inline(always)]
pub fn fuse_scaled(sum: &mut Lanes, values: &Lanes, weight: f64) {
    for lane in 0..LANES {
        sum[lane] = values[lane].mul_add(weight, sum[lane]);
    }
}

/// Packs a value for each wave.
#[inline(always)]
pub fn from_waves([first, second]: [C64; 2]) -> Lanes {
    [first.re, first.im, second.re, second.im]
}

/// Unpacks a value for each wave.
#[inline(always)]
pub fn to_waves(lanes: &Lanes) -> [C64; 2] {
    [C64::new(lanes[0], lanes[1]), C64::new(lanes[2], lanes[3])]
}

/// Each wave's value times its own factor.
#[inline(always)]
pub fn times(lanes: &Lanes, [f, g]: [C64; 2]) -> Lanes {
    let [a, b, c, d] = *lanes;
    [a * f.re + b * -f.im, b * f.re + a * f.im, c * g.re + d * -g.im, d * g.re + c * g.im]
}

/// `sums += values`, each wave times its own factor.
pub fn add_times(sums: &mut [Lanes], values: &[Lanes], factors: [C64; 2]) {
    vectorized(
        #[inline(always)]
        || {
            for (sum, value) in sums.iter_mut().zip(values) {
                add_scaled(sum, &times(value, factors), 1.0);
            }
        },
    );
}

/// Σ `a[i]` · `b[j]` for every two lanes i and j.
fn lane_products(a: &[Lanes], b: &[Lanes]) -> [Lanes; LANES] {
    vectorized(
        #[inline(always)]
        || {
            let mut sums = [Lanes::default(); LANES];
            for (a, b) in a.iter().zip(b) {
                for lane in 0..LANES {
                    fuse_scaled(&mut sums[lane], b, a[lane]);
                }
            }
            sums
        },
    )
}

/// Σ a · b, with a under wave α and b under wave β, at `[α][β]`.
pub fn products(a: &[Lanes], b: &[Lanes]) -> [[C64; 2]; 2] {
    let sums = lane_products(a, b).map(|sum| to_waves(&sum));
    [0, 2].map(|re| [0, 1].map(|wave| sums[re][wave] + J * sums[re + 1][wave]))
}

/// Σ conj(a) · b for each wave.
pub fn inner(a: &[Lanes], b: &[Lanes]) -> [C64; 2] {
    let sums = lane_products(a, b).map(|sum| to_waves(&sum));
    [0, 1].map(|wave| sums[2 * wave][wave] - J * sums[2 * wave + 1][wave])
}

/// Every other value, from the one with the given parity.
#[inline(always)]
pub fn of_parity<T: Copy, const HALF: usize>(values: &[T], parity: usize) -> [T; HALF] {
    let (values, mut picked) = (&values[..2 * HALF], [values[0]; HALF]);
    for (i, value) in picked.iter_mut().enumerate() {
        *value = values[2 * i + (parity & 1)];
    }
    picked
}
