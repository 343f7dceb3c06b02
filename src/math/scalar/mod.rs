//! Three kinds of complex number that one generic recursion can run on: plain [`C64`], [`Doubled`]
//! with twice the digits, and a truncated power [`Series`] in some small quantity.

mod doubled;
mod series;

pub use doubled::Doubled;
pub use series::{Series, TERMS};

use super::dense::vectorized;
use super::{C64, decaying_root};
use std::ops::{Add, Mul, Neg, Sub};

/// A complex number of any of those kinds.
pub trait Scalar:
    Copy
    + Send
    + Sync
    + From<C64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Neg<Output = Self>
{
    /// The nearest plain number. For a series, that is its constant term.
    fn plain(self) -> C64;

    /// Its product with a real number.
    fn times(self, factor: f64) -> Self;

    /// Its reciprocal.
    fn inverse(self) -> Self;

    /// Its square root in the first quadrant. The number must not lie below the real axis.
    fn root(self) -> Self;

    /// Its exponential, to the digits of a plain number.
    fn exponential(self) -> Self;

    /// The real number `value`.
    fn real(value: f64) -> Self {
        C64::from(value).into()
    }

    /// Its product with a plain number.
    #[inline(always)]
    fn scaled(self, factor: C64) -> Self {
        self * factor.into()
    }

    /// `sums[i] += values[i] · factor`, as far as the shorter slice goes.
    fn add_multiples(sums: &mut [Self], values: &[Self], factor: C64) {
        vectorized(
            #[inline(always)]
            || {
                // Slices of one length let the compiler drop the bounds checks and vectorize.
                let length = sums.len().min(values.len());
                let sums = &mut sums[..length];
                let values = &values[..length];

                // A real factor needs half the multiplications.
                if factor.im == 0.0 {
                    for i in 0..length {
                        sums[i] = sums[i] + values[i].times(factor.re);
                    }
                } else {
                    for i in 0..length {
                        sums[i] = sums[i] + values[i].scaled(factor);
                    }
                }
            },
        );
    }
}

impl Scalar for C64 {
    fn plain(self) -> C64 {
        self
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self * factor
    }

    fn inverse(self) -> Self {
        self.finv()
    }

    fn root(self) -> Self {
        decaying_root(self)
    }

    fn exponential(self) -> Self {
        self.exp()
    }
}
