//! The high-order Kummer-Poisson sums of Fructos et al. 2008, for line sources.
//!
//! From each harmonic we subtract M copies of itself, in which k is replaced by −jF_i. Their
//! weights D_i make the first M powers of the harmonic's tail cancel. By Poisson's formula the
//! copies return as a sum over sources that converges exponentially. For a lattice with cells of
//! area A (the paper's eqs. (22)–(24); note, eq. (27)),
//!
//! ```text
//! G = (1/A) Σ_κ exp(−jκ·r) [1/(κ² − k²) − Σ_i D_i/(κ² + F_i²)]
//!   + (1/2π) Σ_R exp(−j k_B·R) Σ_i D_i K₀(F_i |r − R|).
//! ```
//!
//! A row is treated alike, by the paper's eqs. (5)–(7). The radii at which the sums stop are our
//! own (note, eq. (29)).

use super::sources::{Lines, Row, decay_rate};
use crate::math::C64;
use spec_math::cephes64::k0 as bessel_k0;
use std::array;
use std::f64::consts::{PI, TAU};

/// M. More copies shorten the sums, and lose digits to their weights. The paper finds 5 to 7
/// fastest.
const COPIES: usize = 6;
/// The least F, in units of M over the cell's size, for a lattice: the paper's eq. (30).
const LATTICE_RATE: f64 = 1.5;
/// The same for a row: the paper's eqs. (16) and (17).
const ROW_RATE: f64 = 0.625;
/// The step from one F to the next, relative to the least, in the same equations.
const RATE_STEP: f64 = 0.1;
/// A copy is dropped once it has fallen this many nepers more than the first must, which allows for
/// its larger weight. `every_sum_meets_its_tolerance_on_any_lattice` holds it.
const WEIGHT_MARGIN: f64 = 3.0;

/// One of the terms that are subtracted.
#[derive(Clone, Copy)]
struct Term {
    /// F_i, in reciprocal millimetres.
    rate: f64,
    /// D_i.
    weight: f64,
}

/// The M copies for one wavenumber.
struct Copies {
    k: f64,
    /// In order of increasing rate.
    terms: [Term; COPIES],
    /// Π (k² + F_i²), which scales what is left of the tail.
    tail_scale: f64,
    /// The nepers by which the first copy must fall to be within the tolerance.
    nepers: f64,
}

impl Copies {
    /// With rates from `rate_factor` · M over the lesser of `size_mm` and the wavelength
    /// (note, eq. (26)).
    fn new(k: f64, size_mm: f64, rate_factor: f64, tolerance: f64) -> Self {
        let least = rate_factor * COPIES as f64 * size_mm.recip().max(k / TAU);
        let rates: [f64; COPIES] = array::from_fn(|i| least * (1.0 + RATE_STEP * i as f64));
        let terms = rates.map(|rate| Term { rate, weight: weight(k, rate, &rates) });

        Self {
            k,
            terms,
            tail_scale: rates.iter().map(|rate| k * k + rate * rate).product(),
            nepers: (terms[0].weight / tolerance).ln(),
        }
    }

    /// The κ at which `factor` · `tail_scale`/κ^2M, the form of a sum's whole tail, falls to 1.
    fn spectral_radius(&self, factor: f64) -> f64 {
        (factor * self.tail_scale).powf(0.5 / COPIES as f64)
    }

    /// The distance at which the most slowly decaying copy is within the tolerance.
    fn spatial_radius_mm(&self) -> f64 {
        self.nepers / self.terms[0].rate
    }

    /// The copies of one source, Σ D_i K₀(F_i ρ)/2π.
    fn in_space(&self, rho_squared: f64) -> C64 {
        let rho = rho_squared.sqrt();
        let significant =
            self.terms.iter().take_while(|term| term.rate * rho < self.nepers + WEIGHT_MARGIN);

        let sum: f64 = significant.map(|term| term.weight * bessel_k0(term.rate * rho)).sum();
        C64::from(sum / TAU)
    }

    /// A lattice's harmonic less its copies. That is a plain product, in which nothing cancels.
    fn lattice_remainder(&self, kappa_squared: f64) -> C64 {
        let mut denominator = kappa_squared - self.k * self.k;
        for term in &self.terms {
            denominator *= kappa_squared + term.rate * term.rate;
        }
        C64::from(self.tail_scale / denominator)
    }

    /// A row's harmonic less its copies, at a distance `y` from the row (note, eq. (28)).
    fn row_remainder(&self, kappa_squared: f64, y: f64) -> C64 {
        let copy = |term: &Term| {
            let u = (kappa_squared + term.rate * term.rate).sqrt();
            let decay = if y == 0.0 { 1.0 } else { (-u * y).exp() };
            term.weight / u * decay
        };
        let copies: f64 = self.terms.iter().map(copy).sum();

        let u = decay_rate(kappa_squared, self.k);
        ((-u * y).exp() / u - copies) / 2.0
    }
}

/// The weight D_i of the copy with the rate `own`: the paper's eq. (27).
///
/// These are Lagrange's weights, which extrapolate a polynomial in F² to −k². Each term of a tail
/// is such a polynomial, so they also solve the paper's eq. (13) for a row.
fn weight(k: f64, own: f64, rates: &[f64]) -> f64 {
    let others = rates.iter().filter(|&&other| other != own);
    others.map(|other| (k * k + other * other) / (other * other - own * own)).product()
}

impl Lines {
    /// The field at a `position` in the plane, by the Kummer-Poisson sums.
    pub fn kummer(&self, position: [f64; 2], tolerance: f64) -> C64 {
        let Self(sources) = self;

        // The paper measures a cell by its diagonal, which overstates a thin or very skew one.
        let [diagonal_x, diagonal_y] = sources.lattice.point([1.0; 2]);
        let size_mm = diagonal_x.hypot(diagonal_y).min(2.0 * sources.lattice.area().sqrt());
        let copies = Copies::new(sources.k, size_mm, LATTICE_RATE, tolerance);

        let radius = copies.spectral_radius(1.0 / (2.0 * PI * COPIES as f64 * tolerance));
        let spectral = sources.sum_harmonics(position, radius, |kappa_squared| {
            copies.lattice_remainder(kappa_squared)
        });
        let spatial = sources.sum_sources(position, copies.spatial_radius_mm(), |rho_squared| {
            copies.in_space(rho_squared)
        });
        spectral + spatial
    }
}

impl Row {
    /// The field at (x, y), by the Kummer-Poisson sums.
    pub fn kummer(&self, [x, y]: [f64; 2], tolerance: f64) -> C64 {
        let y = y.abs();
        let copies = Copies::new(self.k, self.period_mm, ROW_RATE, tolerance);

        // Off the row the harmonics also decay as exp(−uy), which may end the sum sooner.
        let algebraic = copies.spectral_radius(1.0 / (4.0 * PI * COPIES as f64 * tolerance));
        let exponential = (copies.nepers / y).hypot(self.k);
        let radius = algebraic.min(exponential);

        let spectral =
            self.sum_harmonics(x, radius, |kappa_squared| copies.row_remainder(kappa_squared, y));
        let spatial = self.sum_sources([x, y], copies.spatial_radius_mm(), |rho_squared| {
            copies.in_space(rho_squared)
        });
        spectral + spatial
    }
}
