//! The pair of mixed-potential kernels, which every sum and table carries together.

use crate::math::C64;
use std::ops::{Add, AddAssign, Mul, Sub};

/// The mixed-potential form of the dyadic Green's function (note, eq. (7)).
///
/// A surface current J with the transverse wavevector κ gives the tangential field
/// E = −(`vector` · J + `scalar` · κ (κ·J)).
#[derive(Clone, Copy, Debug, Default)]
pub struct Kernel {
    /// Couples charges.
    pub scalar: C64,
    /// Couples parallel currents.
    pub vector: C64,
}

impl Kernel {
    /// The magnitude of the greater part. The free-space wavenumber `k0` gives the two the same
    /// unit.
    pub fn size(&self, k0: f64) -> f64 {
        self.vector.norm().max(self.scalar.norm() * k0.powi(2))
    }

    /// Σ value · weight.
    #[inline]
    pub(super) fn weighted_sum(values: &[Self], weights: &[f64]) -> Self {
        let mut sum = Self::default();
        for (&value, &weight) in values.iter().zip(weights) {
            sum += value * weight;
        }
        sum
    }
}

impl Add for Kernel {
    type Output = Self;

    #[inline(always)]
    fn add(mut self, other: Self) -> Self {
        self += other;
        self
    }
}

impl AddAssign for Kernel {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.scalar += other.scalar;
        self.vector += other.vector;
    }
}

impl Sub for Kernel {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { scalar: self.scalar - other.scalar, vector: self.vector - other.vector }
    }
}

/// By a real or a complex factor.
impl<T: Copy> Mul<T> for Kernel
where
    C64: Mul<T, Output = C64>,
{
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: T) -> Self {
        Self { scalar: self.scalar * factor, vector: self.vector * factor }
    }
}
