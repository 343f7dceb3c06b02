//! Arithmetic on truncated power series.
//!
//! A calculation that runs on these gives the Taylor series of its result. Below, a_m are the
//! coefficients of an argument and b_m those of the result.

use super::Scalar;
use crate::math::{C64, ZERO, decaying_root};
use std::ops::{Add, Mul, Neg, Sub};

/// The terms that a [`Series`] keeps. More let one expansion serve a wider range, and the cost of a
/// product grows as their square.
pub const TERMS: usize = 12;

/// The first coefficients of a power series, from the constant up.
#[derive(Clone, Copy)]
pub struct Series(pub [C64; TERMS]);

impl Series {
    /// The series of `constant` + `slope` · x.
    pub fn linear(constant: f64, slope: f64) -> Self {
        let mut series = Self::real(constant);
        series.0[1] = C64::from(slope);
        series
    }

    /// The sum of its first `terms` terms at `x`.
    pub fn at(&self, x: f64, terms: usize) -> C64 {
        self.0[..terms].iter().rev().fold(ZERO, |sum, term| sum * x + term)
    }

    /// The series with b_0 = `first` and b_m = `next`(m, b), which may read only the terms below m.
    fn from_recurrence(first: C64, next: impl Fn(usize, &[C64; TERMS]) -> C64) -> Self {
        let mut terms = [first; TERMS];
        for m in 1..TERMS {
            terms[m] = next(m, &terms);
        }
        Self(terms)
    }
}

impl From<C64> for Series {
    fn from(value: C64) -> Self {
        let mut terms = [ZERO; TERMS];
        terms[0] = value;
        Self(terms)
    }
}

impl Add for Series {
    type Output = Self;

    #[inline(always)]
    fn add(mut self, other: Self) -> Self {
        for m in 0..TERMS {
            self.0[m] += other.0[m];
        }
        self
    }
}

impl Neg for Series {
    type Output = Self;

    fn neg(self) -> Self {
        self.times(-1.0)
    }
}

impl Sub for Series {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.add(other.neg())
    }
}

impl Mul for Series {
    type Output = Self;

    // Unrolled, this is too long to copy into every expression that multiplies.
    #[inline(never)]
    fn mul(self, other: Self) -> Self {
        let mut product = [ZERO; TERMS];
        for (m, factor) in self.0.iter().enumerate() {
            // Constants and low polynomials are mostly zeros.
            if *factor == ZERO {
                continue;
            }
            for (sum, term) in product[m..].iter_mut().zip(&other.0) {
                *sum += factor * term;
            }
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
        for term in &mut self.0 {
            *term *= factor;
        }
        self
    }

    #[inline(always)]
    fn scaled(mut self, factor: C64) -> Self {
        for term in &mut self.0 {
            *term *= factor;
        }
        self
    }

    /// From the terms of power m in a · b = 1.
    fn inverse(self) -> Self {
        let Self(a) = self;
        Self::from_recurrence(a[0].finv(), |m, b| {
            -b[0] * (0..m).map(|i| b[i] * a[m - i]).sum::<C64>()
        })
    }

    /// From the terms of power m in b · b = a.
    fn root(self) -> Self {
        let Self(a) = self;
        Self::from_recurrence(decaying_root(a[0]), |m, b| {
            (a[m] - (1..m).map(|i| b[i] * b[m - i]).sum::<C64>()) / (2.0 * b[0])
        })
    }

    /// From the terms of power m − 1 in b′ = a′ · b.
    fn exponential(self) -> Self {
        let Self(a) = self;
        Self::from_recurrence(a[0].exp(), |m, b| {
            (1..=m).map(|i| a[i] * b[m - i] * i as f64).sum::<C64>() / m as f64
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_errors_below;

    /// exp(√(z² + 1))/(z − 4).
    fn function<T: Scalar>(z: T) -> T {
        (z * z + T::real(1.0)).root().exponential() * (z - T::real(4.0)).inverse()
    }

    #[test]
    fn a_series_sums_to_the_function_that_made_it() {
        let centre = C64::new(1.5, 0.3);
        let mut variable = Series::from(centre);
        variable.0[1] = C64::ONE;

        let error = function(variable).at(0.1, TERMS) - function(centre + 0.1);
        assert_errors_below("Power series", [error.norm()], 1e-13);
    }
}
