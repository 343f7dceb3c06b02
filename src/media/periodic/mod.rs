//! Periodic Green's functions: the field of sources that repeat with a steady change of phase.
//!
//! The source at R has the factor exp(−j bloch·R). In free space a point gives exp(−jkr)/(4πr), and
//! a line H₀⁽²⁾(kρ)/(4j). Each sum takes a tolerance, which is absolute: as it is for lines, and in
//! units of one over the root of the cell's area for points.

mod bravais;
mod ewald;
mod images;
mod interpolant;
mod kummer;
mod layered;
#[cfg(test)]
mod tests;
mod windowed;

pub use bravais::Bravais;
pub use interpolant::{Interpolant, Regularization};
pub use layered::Layered;
pub use windowed::Shifts;

use crate::math::C64;

/// Point sources on a lattice in the plane z = 0.
#[derive(Clone, Copy)]
pub struct Points {
    /// Where they are.
    pub lattice: Bravais,
    /// The wavenumber.
    pub k: f64,
    /// The rate at which their phase falls along x and y.
    pub bloch: [f64; 2],
}

/// Line sources along z, through the points of a lattice.
#[derive(Clone, Copy)]
pub struct Lines(pub Points);

/// Line sources along z, in a row along x.
#[derive(Clone, Copy)]
pub struct Row {
    /// The distance between two.
    pub period_mm: f64,
    /// The wavenumber.
    pub k: f64,
    /// The rate at which their phase falls along x.
    pub bloch: f64,
}

fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

/// √(κ² − k²), on the branch of a wave that decays or leaves.
fn decay_rate(kappa_squared: f64, k: f64) -> C64 {
    C64::new(kappa_squared - k * k, 0.0).sqrt()
}

/// Whether a harmonic is so near to grazing that a plain sum is infinite, or mostly rounding.
fn grazing(kappa_squared: f64, k: f64) -> bool {
    (kappa_squared / (k * k) - 1.0).abs() < 1e-10
}

impl Points {
    /// Whether they are at a Wood anomaly.
    pub fn graze(&self) -> bool {
        self.harmonics(1.1 * self.k).any(|kappa| grazing(dot(kappa, kappa), self.k))
    }

    /// The wavevectors within `reach`.
    fn harmonics(&self, reach: f64) -> impl Iterator<Item = [f64; 2]> {
        let shifts = self.lattice.reciprocal().within(self.bloch.map(|k| -k), reach);
        shifts.map(|shift| [shift[0] + self.bloch[0], shift[1] + self.bloch[1]])
    }

    /// Σ term(κ²) exp(−jκ·at) over the harmonics within `reach`, for each unit of area.
    fn over_harmonics(&self, at: [f64; 2], reach: f64, term: impl Fn(f64) -> C64) -> C64 {
        let wave = |kappa: [f64; 2]| term(dot(kappa, kappa)) * C64::cis(-dot(kappa, at));
        self.harmonics(reach).map(wave).sum::<C64>() / self.lattice.area()
    }

    /// Σ term(ρ²) times its phase, over the sources within `reach` of a place.
    fn over_sources(&self, at: [f64; 2], reach: f64, term: impl Fn(f64) -> C64) -> C64 {
        let field = |source: [f64; 2]| {
            let apart = [at[0] - source[0], at[1] - source[1]];
            term(dot(apart, apart)) * C64::cis(-dot(self.bloch, source))
        };
        self.lattice.within(at, reach).map(field).sum()
    }
}

impl Row {
    /// Whether it is at a Wood anomaly.
    pub fn grazes(&self) -> bool {
        self.harmonics(1.1 * self.k).any(|kappa| grazing(kappa * kappa, self.k))
    }

    fn harmonics(&self, reach: f64) -> impl Iterator<Item = f64> {
        let spacing = std::f64::consts::TAU / self.period_mm;
        multiples(spacing, -self.bloch, reach).map(|shift| shift + self.bloch)
    }

    fn over_harmonics(&self, x: f64, reach: f64, term: impl Fn(f64) -> C64) -> C64 {
        self.harmonics(reach).map(|kappa| term(kappa * kappa) * C64::cis(-kappa * x)).sum::<C64>()
            / self.period_mm
    }

    fn over_sources(&self, [x, y]: [f64; 2], reach: f64, term: impl Fn(f64) -> C64) -> C64 {
        let sources = multiples(self.period_mm, x, (reach * reach - y * y).max(0.0).sqrt());
        sources
            .map(|source| term((x - source).powi(2) + y * y) * C64::cis(-self.bloch * source))
            .sum()
    }
}

/// The multiples of `step` within `reach` of `centre`.
fn multiples(step: f64, centre: f64, reach: f64) -> impl Iterator<Item = f64> + Clone {
    let [first, last] =
        [((centre - reach) / step).ceil() as i32, ((centre + reach) / step).floor() as i32];
    (first..=last).map(move |n| f64::from(n) * step)
}
