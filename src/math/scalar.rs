//! Three kinds of complex number that one recursion can run on: plain, with twice the digits, and
//! as a power series in some small quantity.

use super::dense::vectorized;
use super::{C64, ZERO, decaying_root};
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
    /// The plain number that it is nearest to.
    fn plain(self) -> C64;
    /// Its product with a real number.
    fn times(self, factor: f64) -> Self;
    /// One over it.
    fn inverse(self) -> Self;
    /// Its square root in the first quadrant. It must not lie below the real axis.
    fn root(self) -> Self;
    /// Its exponential, to the digits of a plain number.
    fn exponential(self) -> Self;

    /// A real number.
    fn real(value: f64) -> Self {
        C64::from(value).into()
    }

    /// Its product with a plain number.
    #[inline(always)]
    fn scaled(self, factor: C64) -> Self {
        self * factor.into()
    }

    /// Adds a multiple of each of `values` to each of `sums`.
    fn add_multiples(sums: &mut [Self], values: &[Self], factor: C64) {
        vectorized(
            #[inline(always)]
            || {
                let length = sums.len().min(values.len());
                let (sums, values) = (&mut sums[..length], &values[..length]);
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

/// A real number and its rounding error. The crates for this are not inlined into vector loops,
/// which is where all its time goes.
#[derive(Clone, Copy)]
struct Pair(f64, f64);

impl Pair {
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        let sum = self.0 + other.0;
        let share = sum - self.0;
        let error = (self.0 - (sum - share)) + (other.0 - share) + (self.1 + other.1);
        Self(sum + error, error - ((sum + error) - sum))
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        let product = self.0 * other.0;
        let error = self.0.mul_add(other.0, -product);
        Self(product, self.0.mul_add(other.1, self.1.mul_add(other.0, error)))
    }

    #[inline(always)]
    fn negated(self) -> Self {
        Self(-self.0, -self.1)
    }
}

/// A complex number of about 31 digits.
#[derive(Clone, Copy)]
pub struct Doubled(Pair, Pair);

impl From<C64> for Doubled {
    #[inline(always)]
    fn from(value: C64) -> Self {
        Self(Pair(value.re, 0.0), Pair(value.im, 0.0))
    }
}

impl Add for Doubled {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0.plus(other.0), self.1.plus(other.1))
    }
}

impl Neg for Doubled {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(self.0.negated(), self.1.negated())
    }
}

impl Mul for Doubled {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self(
            self.0.times(other.0).plus(self.1.times(other.1.negated())),
            self.0.times(other.1).plus(self.1.times(other.0)),
        )
    }
}

impl Scalar for Doubled {
    fn plain(self) -> C64 {
        C64::new(self.0.0 + self.0.1, self.1.0 + self.1.1)
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        Self(self.0.times(Pair(factor, 0.0)), self.1.times(Pair(factor, 0.0)))
    }

    fn inverse(self) -> Self {
        let guess = Self::from(self.plain().finv());
        guess + guess * (Self::real(1.0) - self * guess)
    }

    fn root(self) -> Self {
        let guess = decaying_root(self.plain());
        Self::from(guess)
            + ((self - Self::from(guess) * guess.into()).plain() / (2.0 * guess)).into()
    }

    fn exponential(self) -> Self {
        self.plain().exp().into()
    }
}

/// The terms that a [`Series`] keeps.
pub const TERMS: usize = 12;

/// The first coefficients of a power series.
#[derive(Clone, Copy)]
pub struct Series(pub [C64; TERMS]);

impl Series {
    /// The sum of so many terms at `x`.
    pub fn at(&self, x: f64, terms: usize) -> C64 {
        self.0[..terms].iter().rev().fold(ZERO, |sum, term| sum * x + term)
    }

    /// The series that starts with `first`, and in which each later term follows from those before.
    fn recurring(first: C64, next: impl Fn(usize, &[C64; TERMS]) -> C64) -> Self {
        let mut terms = [first; TERMS];
        (1..TERMS).for_each(|m| terms[m] = next(m, &terms));
        Self(terms)
    }
}

impl From<C64> for Series {
    fn from(value: C64) -> Self {
        Self::recurring(value, |_, _| ZERO)
    }
}

impl Add for Series {
    type Output = Self;

    #[inline(always)]
    fn add(mut self, other: Self) -> Self {
        (0..TERMS).for_each(|m| self.0[m] += other.0[m]);
        self
    }
}

impl Neg for Series {
    type Output = Self;

    fn neg(self) -> Self {
        self.times(-1.0)
    }
}

impl Mul for Series {
    type Output = Self;

    #[inline(never)]
    fn mul(self, other: Self) -> Self {
        let mut product = [ZERO; TERMS];
        for (m, factor) in self.0.iter().enumerate().filter(|(_, factor)| **factor != ZERO) {
            product[m..].iter_mut().zip(&other.0).for_each(|(sum, term)| *sum += factor * term);
        }
        Self(product)
    }
}

impl Scalar for Series {
    fn plain(self) -> C64 {
        self.0[0]
    }

    #[inline(always)]
    fn times(mut self, factor: f64) -> Self {
        (0..TERMS).for_each(|m| self.0[m] *= factor);
        self
    }

    #[inline(always)]
    fn scaled(mut self, factor: C64) -> Self {
        (0..TERMS).for_each(|m| self.0[m] *= factor);
        self
    }

    fn inverse(self) -> Self {
        Self::recurring(self.0[0].finv(), |m, known| {
            -known[0] * (0..m).map(|i| known[i] * self.0[m - i]).sum::<C64>()
        })
    }

    fn root(self) -> Self {
        Self::recurring(decaying_root(self.0[0]), |m, known| {
            (self.0[m] - (1..m).map(|i| known[i] * known[m - i]).sum::<C64>()) / (2.0 * known[0])
        })
    }

    fn exponential(self) -> Self {
        Self::recurring(self.0[0].exp(), |m, known| {
            (1..=m).map(|i| self.0[i] * known[m - i] * i as f64).sum::<C64>() / m as f64
        })
    }
}

macro_rules! subtraction {
    ($($kind:ty),*) => {$(
        impl Sub for $kind {
            type Output = Self;

            #[inline(always)]
            fn sub(self, other: Self) -> Self {
                self.add(other.neg())
            }
        }
    )*};
}

subtraction!(Doubled, Series);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn doubled_numbers_keep_thirty_digits() {
        let z = Doubled::from(C64::new(-2.3, 0.7));
        let (root, tiny) = (z.root(), Doubled::real(1e-25));
        assert!((root * root * z.inverse() - Doubled::real(1.0)).plain().norm() < 1e-30);
        assert!(((z + tiny - z).plain().re / 1e-25 - 1.0).abs() < 1e-5);
    }

    #[test]
    fn a_series_sums_to_the_function_that_made_it() {
        fn function<T: Scalar>(z: T) -> T {
            (z * z + T::real(1.0)).root().exponential() * (z - T::real(4.0)).inverse()
        }
        let (centre, mut variable) = (C64::new(1.5, 0.3), [ZERO; TERMS]);
        variable[..2].copy_from_slice(&[centre, C64::ONE]);
        assert!(
            (function(Series(variable)).at(0.1, TERMS) - function(centre + 0.1)).norm() < 1e-13
        );
    }
}
