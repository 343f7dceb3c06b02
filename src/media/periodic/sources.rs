//! The three arrays of sources in free space, and the truncated sums that every method is built
//! from.

use super::bravais::{Bravais, dot, multiples};
use crate::math::C64;
use std::f64::consts::TAU;

/// A harmonic grazes if κ² is within this fraction of k². Rounding leaves their difference only six
/// digits there, and a plain sum divides by it or by its root.
const GRAZING_WITHIN: f64 = 1e-10;
/// Grazing harmonics are sought out to this multiple of k. Any value clearly above 1 serves.
const GRAZING_SEARCH: f64 = 1.1;

/// Point sources on a lattice in the plane z = 0.
#[derive(Clone, Copy)]
pub struct Points {
    /// Where they are.
    pub lattice: Bravais,
    /// The wavenumber of the medium.
    pub k: f64,
    /// The Bloch wavevector: the rate at which their phase falls along x and y.
    pub bloch: [f64; 2],
}

/// Line sources along z, through the points of a lattice.
#[derive(Clone, Copy)]
pub struct Lines(pub Points);

/// Line sources along z, in a row along x.
#[derive(Clone, Copy)]
pub struct Row {
    /// The distance from one to the next.
    pub period_mm: f64,
    /// The wavenumber of the medium.
    pub k: f64,
    /// The Bloch wavenumber: the rate at which their phase falls along x.
    pub bloch: f64,
}

/// u = √(κ² − k²), on the branch of a wave that decays or travels outward.
pub(super) fn decay_rate(kappa_squared: f64, k: f64) -> C64 {
    C64::new(kappa_squared - k * k, 0.0).sqrt()
}

fn is_grazing(kappa_squared: f64, k: f64) -> bool {
    (kappa_squared / (k * k) - 1.0).abs() < GRAZING_WITHIN
}

impl Points {
    /// Whether a harmonic grazes the plane, which makes the field infinite.
    pub fn at_wood_anomaly(&self) -> bool {
        self.harmonics(GRAZING_SEARCH * self.k).any(|kappa| is_grazing(dot(kappa, kappa), self.k))
    }

    /// The wavevectors κ of the harmonics with |κ| up to `radius`.
    fn harmonics(&self, radius: f64) -> impl Iterator<Item = [f64; 2]> {
        let [kx, ky] = self.bloch;
        self.lattice.reciprocal().within([-kx, -ky], radius).map(move |[gx, gy]| [gx + kx, gy + ky])
    }

    /// (1/A) Σ `term`(κ²) exp(−jκ·`position`), over the harmonics with |κ| up to `radius`.
    pub(super) fn sum_harmonics(
        &self,
        position: [f64; 2],
        radius: f64,
        term: impl Fn(f64) -> C64,
    ) -> C64 {
        let wave = |kappa: [f64; 2]| term(dot(kappa, kappa)) * C64::cis(-dot(kappa, position));
        self.harmonics(radius).map(wave).sum::<C64>() / self.lattice.area()
    }

    /// Σ `term`(ρ²) exp(−j k_B·R), over the sources R at a distance ρ up to `radius_mm` from
    /// `position`.
    pub(super) fn sum_sources(
        &self,
        position: [f64; 2],
        radius_mm: f64,
        term: impl Fn(f64) -> C64,
    ) -> C64 {
        let field = |source: [f64; 2]| {
            let offset = [position[0] - source[0], position[1] - source[1]];
            term(dot(offset, offset)) * C64::cis(-dot(self.bloch, source))
        };
        self.lattice.within(position, radius_mm).map(field).sum()
    }
}

impl Row {
    /// Whether a harmonic grazes the row, which makes the field infinite.
    pub fn at_wood_anomaly(&self) -> bool {
        self.harmonics(GRAZING_SEARCH * self.k).any(|kappa| is_grazing(kappa * kappa, self.k))
    }

    /// The wavenumbers κ of the harmonics with |κ| up to `radius`.
    fn harmonics(&self, radius: f64) -> impl Iterator<Item = f64> {
        multiples(TAU / self.period_mm, -self.bloch, radius).map(|shift| shift + self.bloch)
    }

    /// Σ `term`(κ²) exp(−jκx) over the harmonics with |κ| up to `radius`, divided by the period.
    pub(super) fn sum_harmonics(&self, x: f64, radius: f64, term: impl Fn(f64) -> C64) -> C64 {
        let wave = |kappa: f64| term(kappa * kappa) * C64::cis(-kappa * x);
        self.harmonics(radius).map(wave).sum::<C64>() / self.period_mm
    }

    /// Σ `term`(ρ²) exp(−j k_B R), over the sources R at a distance ρ up to `radius_mm` from (x,
    /// y).
    pub(super) fn sum_sources(
        &self,
        [x, y]: [f64; 2],
        radius_mm: f64,
        term: impl Fn(f64) -> C64,
    ) -> C64 {
        let half_chord_mm = (radius_mm * radius_mm - y * y).max(0.0).sqrt();
        let field =
            |source: f64| term((x - source).powi(2) + y * y) * C64::cis(-self.bloch * source);
        multiples(self.period_mm, x, half_chord_mm).map(field).sum()
    }
}
