//! Four numbers that are worked on together, in one vector register.
//!
//! They are either four real functions of a bundle, or the real and imaginary parts of one
//! quantity under the two incident waves.

use crate::math::C64;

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
/// [`vectorized`](crate::math::dense::vectorized): anywhere else it is a slow library call.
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

/// Σ conj(a) · b for each wave.
pub fn inner(a: &[Lanes], b: &[Lanes]) -> [C64; 2] {
    let mut sum = Lanes::default();
    for (a, b) in a.iter().zip(b) {
        let [first, second] = to_waves(a);
        add_scaled(&mut sum, &times(b, [first.conj(), second.conj()]), 1.0);
    }
    to_waves(&sum)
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
