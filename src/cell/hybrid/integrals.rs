//! The moments of a patch with itself, as integrals in space.
//!
//! Writing each product of two spectra as the transform of its correlation D moves the sum over
//! harmonics inside an integral, where it becomes the periodic Green's function. For a patch with the
//! sides a and b and a kernel g (Florencio et al. 2015, eqs. (32) and (40)):
//!
//! ```text
//! Σ g · J_r J_p(kx a/2) · J_s J_q(ky b/2) = ∫₀¹∫₀¹ D_rp(u) D_sq(v) Γ(au, bv) du dv
//! Γ(x, y) = Σ g · 2 cos(kx x) · 2 cos(ky y)
//! ```
//!
//! A sine takes the place of a cosine where the two degrees differ in parity. See eq. (20) of
//! `docs/method/moment-method.md`.

use super::correlations::Correlations;
use crate::cell::mom::{CURRENT, Moments, PARTS};
use crate::math::C64;
use crate::media::periodic::{Interpolant, Layered};

/// Adds a patch's integrals with itself to its `moments`. The `interpolant` must be one of the
/// Green's functions of `level`.
pub fn add_integrals(
    moments: &mut Moments,
    level: &Layered,
    interpolant: &Interpolant,
    correlations: &Correlations,
    sides_mm: [f64; 2],
) {
    let nodes = correlations.nodes();
    let [xs, ys]: [Vec<f64>; 2] = sides_mm.map(|side| nodes.iter().map(|u| u * side).collect());
    let green = interpolant.by_parity(level, [&xs, &ys]);
    let correction = correlations.singular_correction(sides_mm);

    for (index, part) in PARTS.iter().enumerate() {
        // The table of currents is over h².
        let along_current = part.kinds.iter().position(|&kind| kind == CURRENT);
        let scale = along_current.map_or(1.0, |axis| (sides_mm[axis] / 2.0).powi(2));
        let mut weights = Weights::zeros(correlations.row_count());

        // Γ is listed by x, then y, then the parities along x and y.
        for (point, by_parity) in green.iter().enumerate() {
            for (parities, kernel) in by_parity.iter().enumerate() {
                let x_row = correlations.node_row(parities / 2, point / nodes.len());
                let y_row = correlations.node_row(parities % 2, point % nodes.len());
                weights.set(x_row, y_row, part.weight(kernel) * scale);
            }
        }

        // Beside the source Γ is four times residue/ρ, once for each quadrant.
        let residue = part.weight(&level.residue()) * 4.0;
        for (x_power, row) in correction.iter().enumerate() {
            for (y_power, &missed) in row.iter().enumerate() {
                let [x_row, y_row] = [x_power, y_power].map(|i| correlations.singular_row(i));
                weights.set(x_row, y_row, residue * missed * scale);
            }
        }

        let tables = part.kinds.map(|kind| correlations.table(kind));
        moments.add_weighted(index, &weights.values, tables);
    }
}

/// A square matrix of complex weights, laid out as [`Moments::add_weighted`] takes them.
struct Weights {
    size: usize,
    values: Vec<f64>,
}

impl Weights {
    fn zeros(size: usize) -> Self {
        Self { size, values: vec![0.0; 2 * size * size] }
    }

    fn set(&mut self, x_row: usize, y_row: usize, weight: C64) {
        self.values[2 * x_row * self.size + y_row] = weight.re;
        self.values[(2 * x_row + 1) * self.size + y_row] = weight.im;
    }
}
