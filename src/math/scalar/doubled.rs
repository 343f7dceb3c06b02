//! Complex numbers in double-double arithmetic.
//!
//! The crates for this are not inlined into vector loops, which is where all its time goes.

use super::Scalar;
use crate::math::{C64, decaying_root};
use std::ops::{Add, Mul, Neg, Sub};

/// The real number `high` + `low`, where `low` is of the size of the rounding error of `high`.
#[derive(Clone, Copy)]
struct DoubleDouble {
    high: f64,
    low: f64,
}

impl DoubleDouble {
    #[inline(always)]
    fn new(value: f64) -> Self {
        Self { high: value, low: 0.0 }
    }

    fn rounded(self) -> f64 {
        self.high + self.low
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        // The two-sum algorithm recovers the exact rounding error of the sum of the high parts.
        let sum = self.high + other.high;
        let from_other = sum - self.high;
        let rounding = (self.high - (sum - from_other)) + (other.high - from_other);
        let error = rounding + (self.low + other.low);

        // After a cancellation the error can rival the sum, so the two are normalized again.
        let high = sum + error;
        Self { high, low: error - (high - sum) }
    }

    /// The product is left unnormalized, since a sum nearly always follows.
    #[inline(always)]
    fn times(self, other: Self) -> Self {
        // A fused multiply-add gives the exact rounding error of a product.
        let high = self.high * other.high;
        let rounding = self.high.mul_add(other.high, -high);

        let low = self.high.mul_add(other.low, self.low.mul_add(other.high, rounding));
        Self { high, low }
    }

    #[inline(always)]
    fn negated(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

/// A complex number of about 31 digits.
#[derive(Clone, Copy)]
pub struct Doubled {
    re: DoubleDouble,
    im: DoubleDouble,
}

impl From<C64> for Doubled {
    #[inline(always)]
    fn from(value: C64) -> Self {
        Self { re: DoubleDouble::new(value.re), im: DoubleDouble::new(value.im) }
    }
}

impl Add for Doubled {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re.plus(other.re), im: self.im.plus(other.im) }
    }
}

impl Neg for Doubled {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { re: self.re.negated(), im: self.im.negated() }
    }
}

impl Sub for Doubled {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.add(other.neg())
    }
}

impl Mul for Doubled {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.re.times(other.re).plus(self.im.times(other.im.negated())),
            im: self.re.times(other.im).plus(self.im.times(other.re)),
        }
    }
}

impl Scalar for Doubled {
    fn plain(self) -> C64 {
        C64::new(self.re.rounded(), self.im.rounded())
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        let factor = DoubleDouble::new(factor);
        Self { re: self.re.times(factor), im: self.im.times(factor) }
    }

    /// One step of Newton's method doubles the digits of the plain reciprocal.
    fn inverse(self) -> Self {
        let guess = Self::from(self.plain().finv());
        guess + guess * (Self::real(1.0) - self * guess)
    }

    /// One step of Newton's method doubles the digits of the plain root.
    fn root(self) -> Self {
        let plain_root = decaying_root(self.plain());
        let guess = Self::from(plain_root);

        let residual = (self - guess * guess).plain();
        guess + Self::from(residual / (2.0 * plain_root))
    }

    fn exponential(self) -> Self {
        self.plain().exp().into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn doubled_numbers_keep_thirty_digits() {
        let z = Doubled::from(C64::new(-2.3, 0.7));

        let one = z.root() * z.root() * z.inverse();
        assert!((one - Doubled::real(1.0)).plain().norm() < 1e-30);

        let recovered = z + Doubled::real(1e-25) - z;
        assert!((recovered.plain().re / 1e-25 - 1.0).abs() < 1e-5);
    }
}
