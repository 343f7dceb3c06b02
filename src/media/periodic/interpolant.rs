//! A layered periodic Green's function G as Chebyshev polynomials over one cell, after Florencio et
//! al. 2015.
//!
//! The cell 0 < x < a, 0 < y < b has a source at each corner. Let f(ρ) be the part of one source's
//! field that is singular, or nearly so, and p_x and p_y the phasors from one source to the next.
//! Then (their eqs. (24) and (25); note, eqs. (37) and (38))
//!
//! ```text
//! G(x, y) − f(x, y) − p_x f(a − x, y) − p_y f(x, b − y) − p_x p_y f(a − x, b − y)
//!     ≈ Σ_mn h_mn T_m(2x/a − 1) T_n(2y/b − 1).
//! ```
//!
//! The left side is smooth, so few polynomials are needed. It depends on no patch, so one
//! interpolant serves every size.

use super::layered::{Layered, Sum};
use crate::math::{C64, J};
use crate::media::Kernel;
use std::f64::consts::PI;

/// The highest degrees along each axis by which an interpolant's error is judged. A symmetric
/// function lacks every other degree, so one would not do.
const TAIL_DEGREES: usize = 2;

/// The choice of f, which is subtracted at each source (note, eq. (36)).
#[derive(Clone, Copy, PartialEq)]
pub enum Regularization {
    /// The terms in 1/ρ and ρ: Florencio et al. 2015, eq. (23). That leaves a sharp peak from the
    /// images in any thin layer nearby.
    Source,
    /// The odd powers of ρ up to the fifth, and the complex images: their eq. (29).
    Images,
}

impl Regularization {
    /// f at the offset (x, y) from a source.
    fn at(self, layered: &Layered, x: f64, y: f64) -> Kernel {
        let rho_mm = (x * x + y * y).sqrt();
        match self {
            Self::Source => layered.odd_powers(rho_mm, 2),
            Self::Images => layered.odd_powers(rho_mm, 4) + layered.image_field(rho_mm),
        }
    }
}

/// The Green's functions under one incident wave, interpolated.
///
/// Each method that takes a [`Layered`] needs the one that this was made from.
#[derive(Clone)]
pub struct Interpolant {
    regularization: Regularization,
    /// The number of polynomials along each axis.
    degrees: usize,
    /// h_mn, by m and then by n.
    coefficients: Vec<Kernel>,
    /// p_x and p_y.
    phasors: [C64; 2],
}

impl Sum<'_> {
    /// Interpolates from a grid with so many Chebyshev `points` along each side.
    pub fn interpolate(&self, points: usize, regularization: Regularization) -> Interpolant {
        let period_mm = self.layered.lattice.period_mm;
        let phasors = [0, 1].map(|axis| C64::cis(-self.bloch[axis] * period_mm[axis]));
        let [xs, ys] = period_mm.map(|period_mm| chebyshev_nodes(period_mm, points));

        let mut samples = Vec::with_capacity(points * points);
        for &x in &xs {
            for (mut value, &y) in self.along(x, &ys).into_iter().zip(&ys) {
                for (dx, phasor_x) in [(x, C64::ONE), (period_mm[0] - x, phasors[0])] {
                    for (dy, phasor_y) in [(y, C64::ONE), (period_mm[1] - y, phasors[1])] {
                        value += regularization.at(self.layered, dx, dy) * (-phasor_x * phasor_y);
                    }
                }
                samples.push(value);
            }
        }

        // A discrete cosine transform along each axis: the paper's eq. (26).
        let transform = cosine_transform(points);
        let along_y = transform_rows(&samples, &transform, points);
        let coefficients = transform_rows(&along_y, &transform, points);
        Interpolant { regularization, degrees: points, coefficients, phasors }
    }
}

impl Interpolant {
    /// The same without its two highest degrees. The change that this makes estimates the error.
    pub fn shortened(&self) -> Self {
        let degrees = self.degrees - TAIL_DEGREES;
        let rows = self.coefficients.chunks_exact(self.degrees).take(degrees);
        let coefficients = rows.flat_map(|row| &row[..degrees]).copied().collect();
        Self { degrees, coefficients, ..*self }
    }

    /// The largest coefficient of those two degrees, relative to the field of a source a cell away.
    pub fn tail(&self, layered: &Layered) -> f64 {
        let scale = layered.residue() * layered.lattice.cell_area_mm2().sqrt().recip();

        let mut largest: f64 = 0.0;
        for (m, row) in self.coefficients.chunks_exact(self.degrees).enumerate() {
            for (n, coefficient) in row.iter().enumerate() {
                if m.max(n) + TAIL_DEGREES >= self.degrees {
                    largest = largest.max((coefficient.scalar / scale.scalar).norm());
                    largest = largest.max((coefficient.vector / scale.vector).norm());
                }
            }
        }
        largest
    }

    /// The parts of G that are even or odd in x and in y, on a grid, by x and then by y
    /// (note, eq. (39)). The `xs` and `ys` must lie between zero and their periods.
    ///
    /// Each is the sum over harmonics with 2 cos or 2 sin in place of each exponential. Their
    /// order, with the function of x first, is cos cos, cos sin, sin cos, sin sin.
    pub fn by_parity(&self, layered: &Layered, [xs, ys]: [&[f64]; 2]) -> Vec<[Kernel; 4]> {
        let [a, b] = layered.lattice.period_mm;

        // The smooth part at x and a − x, each with a row that holds every y and b − y.
        let along_y = transform_rows(&self.coefficients, &self.polynomials(ys, b), self.degrees);
        let smooth = transform_rows(&along_y, &self.polynomials(xs, a), self.degrees);

        let mut values = Vec::with_capacity(xs.len() * ys.len());
        for (&x, rows) in xs.iter().zip(smooth.chunks_exact(4 * ys.len())) {
            let (own_row, mirrored_row) = rows.split_at(2 * ys.len());
            for (j, &y) in ys.iter().enumerate() {
                let samples = [own_row, mirrored_row].map(|row| [row[2 * j], row[2 * j + 1]]);
                let regular = self.fold_both_axes(samples, fold_smooth);

                let corners = [x, a - x]
                    .map(|dx| [y, b - y].map(|dy| self.regularization.at(layered, dx, dy)));
                let singular = self.fold_both_axes(corners, fold_sources);

                values.push([0, 1, 2, 3].map(|parity| regular[parity] + singular[parity]));
            }
        }
        values
    }

    /// G at a point inside the cell.
    pub fn at(&self, layered: &Layered, [x, y]: [f64; 2]) -> Kernel {
        // exp(−jκ·r) = (cos − j sin)(cos − j sin), and each part carries a factor of 4.
        let [cos_cos, cos_sin, sin_cos, sin_sin] = self.by_parity(layered, [&[x], &[y]])[0];
        (cos_cos + sin_sin * -1.0 + (cos_sin + sin_cos) * -J) * 0.25
    }

    /// Two rows for each of the `positions` s: every T_m at s, and then at `period_mm` − s.
    fn polynomials(&self, positions: &[f64], period_mm: f64) -> Vec<f64> {
        let mut values = Vec::with_capacity(2 * positions.len() * self.degrees);
        for position in positions {
            let scaled = 2.0 * position / period_mm;
            for t in [scaled - 1.0, 1.0 - scaled] {
                let mut current = 1.0;
                let mut next = t;
                for _ in 0..self.degrees {
                    values.push(current);
                    let after_next = 2.0 * t * next - current;
                    current = next;
                    next = after_next;
                }
            }
        }
        values
    }

    /// The four parts, in the order of [`Self::by_parity`], from the values at
    /// [[(x, y), (x, b − y)], [(a − x, y), (a − x, b − y)]].
    #[inline]
    fn fold_both_axes(
        &self,
        values: [[Kernel; 2]; 2],
        fold: impl Fn([Kernel; 2], C64) -> Parities,
    ) -> [Kernel; 4] {
        let [phasor_x, phasor_y] = self.phasors;
        let [own, mirrored] = values.map(|pair| fold(pair, phasor_y));

        let even_in_y = fold([own.even, mirrored.even], phasor_x);
        let odd_in_y = fold([own.odd, mirrored.odd], phasor_x);
        [even_in_y.even, odd_in_y.even, even_in_y.odd, odd_in_y.odd]
    }
}

/// The two parts of a function g along one axis.
struct Parities {
    /// g(s) + g(−s).
    even: Kernel,
    /// j (g(s) − g(−s)).
    odd: Kernel,
}

/// The parts of the smooth function, from its values at s and at the period less s.
#[inline]
fn fold_smooth([ahead, mirrored]: [Kernel; 2], phasor: C64) -> Parities {
    // The point −s is one period before the mirrored point (Florencio et al. 2015, eq. (27)).
    let behind = mirrored * phasor.conj();
    Parities { even: ahead + behind, odd: (ahead + behind * -1.0) * J }
}

/// The parts of the sources' terms, from f at the distances of this source and of the next.
#[inline]
fn fold_sources([own, next]: [Kernel; 2], phasor: C64) -> Parities {
    // The terms are own + p · next at s, and own + p* · next at −s. The large `own` cancels from
    // the odd part exactly, so it is never subtracted.
    Parities { even: (own + next * phasor.re) * 2.0, odd: next * (-2.0 * phasor.im) }
}

/// The angle whose cosine is node `i` of so many Chebyshev `points`.
fn node_angle(i: usize, points: usize) -> f64 {
    PI * (i as f64 + 0.5) / points as f64
}

/// The Chebyshev nodes between zero and `period_mm`. None lies at an end, where the sources are.
fn chebyshev_nodes(period_mm: f64, points: usize) -> Vec<f64> {
    (0..points).map(|i| period_mm * (1.0 + node_angle(i, points).cos()) / 2.0).collect()
}

/// The matrix, by rows, from the values at those nodes to the coefficients of each degree.
fn cosine_transform(points: usize) -> Vec<f64> {
    let mut matrix = Vec::with_capacity(points * points);
    for degree in 0..points {
        let weight = if degree == 0 { 1.0 } else { 2.0 };
        for i in 0..points {
            matrix.push((degree as f64 * node_angle(i, points)).cos() * weight / points as f64);
        }
    }
    matrix
}

/// `matrix` · `values`ᵀ, where both are stored as rows of `width` entries.
///
/// That transforms each row and transposes the result, so two calls transform both axes of a grid.
fn transform_rows(values: &[Kernel], matrix: &[f64], width: usize) -> Vec<Kernel> {
    let mut product = Vec::with_capacity((values.len() / width) * (matrix.len() / width));
    for weights in matrix.chunks_exact(width) {
        product.extend(values.chunks_exact(width).map(|row| Kernel::weighted_sum(row, weights)));
    }
    product
}
