//! The cross-correlations of the basis in closed form, at the nodes of a quadrature rule.
//!
//! Let h be half a side, and u a shift along it as a share of the whole side. The correlation D_rp(u)
//! of the edge-weighted Chebyshev polynomials T_r and T_p is the transform of their spectra's product
//! (Florencio et al. 2015, eq. (33)):
//!
//! ```text
//! J_r(kh) J_p(kh) = ∫₀¹ D_rp(u) · 2 cos(2khu) du        with a sine if r + p is odd
//! ```
//!
//! It depends on no size. With x = (1 − u) cos θ, it is
//!
//! ```text
//! D_rp(u) = ±(2/π²) ∫₀^π T_r(x + u) T_p(x − u) / √((1 + u)² − x²) dθ
//! ```
//!
//! The numerator is a short series in cos nθ, so D is a finite sum of the complete elliptic integrals
//! K and E. The paper finds them by recurrences in r and p; this way to them is our own. See
//! eqs. (18) and (19) of `docs/method/moment-method.md`.

use crate::cell::mom::{CHARGE, CURRENT, Pairs, current_form};
use crate::math::logarithmic::ma_rokhlin_wandzura;
use crate::math::quadrature::gauss_legendre;
use spec_math::cephes64::{ellpe, ellpk};
use std::f64::consts::PI;
use std::sync::LazyLock;

/// The upward recurrence may magnify rounding by this many nepers, which is under three digits.
const TOLERABLE_GROWTH: f64 = 6.0;
/// The downward recurrence starts so far up that its first guess fades by this many nepers, which is
/// below rounding.
const FADING: f64 = 38.0;
/// Gauss-Legendre nodes for the one smooth integral that the singular part leaves.
const SMOOTH_NODES: usize = 24;

/// Mₙ = ∫₀^π cos 2nθ / √((1 + u)² − (1 − u)² cos²θ) dθ, for each n below `count`.
///
/// They are toroidal functions, and obey (n + ½) Mₙ₊₁ = 2nχ Mₙ − (n − ½) Mₙ₋₁.
fn elliptic_moments(u: f64, count: usize) -> Vec<f64> {
    let parameter = ((1.0 - u) / (1.0 + u)).powi(2);
    let chi = 2.0 / parameter - 1.0;
    // Cephes takes K's complementary parameter, which is formed here without cancellation.
    let elliptic_k = ellpk(4.0 * u / (1.0 + u).powi(2));
    let mut moments = vec![2.0 * elliptic_k / (1.0 + u); count.max(2)];

    // The moments are the recurrence's decaying solution, so going up it magnifies any error.
    let growth_per_step = 2.0 * chi.acosh();
    if growth_per_step * (count as f64) < TOLERABLE_GROWTH {
        moments[1] = 4.0 * (elliptic_k - ellpe(parameter)) / (parameter * (1.0 + u)) - moments[0];
        for n in 1..count - 1 {
            let order = n as f64;
            moments[n + 1] =
                (2.0 * order * chi * moments[n] - (order - 0.5) * moments[n - 1]) / (order + 0.5);
        }
        return moments;
    }

    // Miller's method: find the ratios Mₙ/Mₙ₋₁ going down, and then multiply them up from M₀.
    let start = count + (FADING / growth_per_step) as usize;
    let mut ratio = 0.0;
    for n in (1..=start).rev() {
        let order = n as f64;
        ratio = (order - 0.5) / (2.0 * order * chi - (order + 0.5) * ratio);
        if let Some(moment) = moments.get_mut(n) {
            *moment = ratio;
        }
    }
    for n in 1..count {
        moments[n] *= moments[n - 1];
    }
    moments
}

/// The sign that the constant phasors of two polynomials give their correlation.
fn sign(r: usize, p: usize) -> f64 {
    if (p as i32 - r as i32 + 1).div_euclid(2) % 2 == 0 { 1.0 } else { -1.0 }
}

/// T_r(x) for each r below `degrees`.
fn chebyshev_polynomials(x: f64, degrees: usize) -> Vec<f64> {
    let angle = x.clamp(-1.0, 1.0).acos();
    (0..degrees).map(|degree| (degree as f64 * angle).cos()).collect()
}

/// D_rp(u) for r and p below `degrees`, row by row.
fn correlations(u: f64, degrees: usize) -> Vec<f64> {
    // The denominator is replaced by as much of its cosine series as the polynomials can see. The
    // integrand is then a short series too, which the midpoint rule integrates exactly.
    let moments = elliptic_moments(u, degrees + 1);
    let samples = 2 * degrees;

    let mut sums = vec![0.0; degrees * degrees];
    for i in 0..samples {
        let angle = PI * (i as f64 + 0.5) / samples as f64;
        let series = (1..degrees).map(|n| 2.0 * moments[n] * (2.0 * n as f64 * angle).cos());
        let weight = (moments[0] + series.sum::<f64>()) * 2.0 / (PI * PI * samples as f64);

        let x = (1.0 - u) * angle.cos();
        let ahead = chebyshev_polynomials(x + u, degrees);
        let behind = chebyshev_polynomials(x - u, degrees);
        for (r, row) in sums.chunks_exact_mut(degrees).enumerate() {
            for (p, sum) in row.iter_mut().enumerate() {
                *sum += weight * sign(r, p) * ahead[r] * behind[p];
            }
        }
    }
    sums
}

/// The factors of 1 and of ln u in D_rp as u goes to zero, for an even r + p. They are those of
/// Florencio et al. 2015, eq. (34), with the recurrences (41) to (47) summed.
fn near_zero(r: usize, p: usize) -> [f64; 2] {
    let odd_reciprocals = |count: usize| (0..count).map(|k| 2.0 / (2 * k + 1) as f64).sum::<f64>();
    let constant = 4_f64.ln() - odd_reciprocals((r + p) / 2) - odd_reciprocals(r.abs_diff(p) / 2);
    [constant, -1.0].map(|factor| factor * sign(r, p) * 2.0 / (PI * PI))
}

/// ∫∫ lnⁱu lnʲv / |(au, bv)| over the triangle 0 < v < u < 1, at `[i][j]`.
fn singular_triangle(a: f64, b: f64) -> [[f64; 2]; 2] {
    static GAUSS: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| gauss_legendre(SMOOTH_NODES));

    // With v = wu the integral over u is elementary. That leaves ∫ dw / |(a, bw)|, and the same with
    // ln w. Put bw = a sinh y, and integrate the second by parts, to find the smooth ∫ y coth y dy.
    let y_max = (b / a).asinh();
    let term = |&(node, weight): &(f64, f64)| {
        let y = y_max * (1.0 + node) / 2.0;
        weight * y / y.tanh()
    };
    let gauss_sum: f64 = GAUSS.iter().map(term).sum();

    let plain = y_max / b;
    let logarithmic = -gauss_sum * y_max / (2.0 * b);
    [[plain, logarithmic - plain], [-plain, 2.0 * plain - logarithmic]]
}

/// A rule of Ma, Rokhlin and Wandzura, which integrates polynomials and polynomials times ln u, with
/// the correlations of one order of profiles at its nodes.
pub struct Correlations {
    /// The nodes u.
    nodes: Vec<f64>,
    weights: Vec<f64>,
    /// For charges, and for currents over h²: rows of a value for each pair of profiles. The rows are
    /// those of [`Self::node_row`] and [`Self::singular_row`].
    tables: [Vec<f64>; 2],
}

impl Correlations {
    /// For the plain profiles of an `order`, on a rule of so many nodes.
    pub fn new(order: usize, node_count: usize) -> Self {
        let (nodes, weights) = ma_rokhlin_wandzura(node_count).into_iter().unzip();
        let mut this = Self { nodes, weights, tables: Default::default() };

        let pairs = Pairs::on_one_patch(order);
        this.tables = [CHARGE, CURRENT].map(|_| vec![0.0; this.row_count() * pairs.count()]);

        // The current of the highest profile takes one polynomial more.
        let degrees = order + 1;
        for node in 0..node_count {
            let values = correlations(this.nodes[node], degrees);
            let weight = this.weights[node];
            for parity in 0..2 {
                let row = this.node_row(parity, node);
                this.set_row(row, &pairs, order, parity, &|r, p| weight * values[r * degrees + p]);
            }
        }

        for power in 0..2 {
            this.set_row(this.singular_row(power), &pairs, order, 0, &|r, p| {
                near_zero(r, p)[power]
            });
        }
        this
    }

    /// Sets a row of both tables from a `form` of the charges, for the pairs whose r + p has `parity`.
    fn set_row(
        &mut self,
        row: usize,
        pairs: &Pairs,
        order: usize,
        parity: usize,
        form: &dyn Fn(usize, usize) -> f64,
    ) {
        for r in 0..order {
            for p in (0..=r).filter(|p| (r + p) % 2 == parity) {
                let index = row * pairs.count() + usize::from(pairs.numbers(r)[p]);
                self.tables[CHARGE][index] = form(r, p);
                self.tables[CURRENT][index] = current_form(form, r, p);
            }
        }
    }

    /// The nodes u of the rule.
    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    /// The table of [`CHARGE`] or of [`CURRENT`].
    pub fn table(&self, kind: usize) -> &[f64] {
        &self.tables[kind]
    }

    /// The rows in a table.
    pub fn row_count(&self) -> usize {
        2 * self.nodes.len() + 2
    }

    /// The row of the correlations at a node, times its weight, for the pairs whose r + p has `parity`.
    pub fn node_row(&self, parity: usize, node: usize) -> usize {
        parity * self.nodes.len() + node
    }

    /// The row of the factors of 1 (`power` 0) or of ln u (`power` 1) as u goes to zero.
    pub fn singular_row(&self, power: usize) -> usize {
        2 * self.nodes.len() + power
    }

    /// What the rule misses of ∫∫ lnⁱu lnʲv / |(au, bv)| over the unit square, at `[i][j]`, for a
    /// patch with the sides a and b.
    ///
    /// Adding that back is the same as taking the singularity out and integrating it apart, as in
    /// Florencio et al. 2015, eqs. (37) to (39).
    pub fn singular_correction(&self, [a, b]: [f64; 2]) -> [[f64; 2]; 2] {
        let lower = singular_triangle(a, b);
        let upper = singular_triangle(b, a);
        let mut missed = [0, 1].map(|i| [0, 1].map(|j| lower[i][j] + upper[j][i]));

        // For each node: u², and its weight times 1 and times ln u.
        let rule = self.nodes.iter().zip(&self.weights);
        let rule: Vec<_> = rule.map(|(&u, &weight)| (u * u, [weight, weight * u.ln()])).collect();
        for (u_squared, along_x) in &rule {
            for (v_squared, along_y) in &rule {
                let inverse_distance = (a * a * u_squared + b * b * v_squared).sqrt().recip();
                for (row, x_weight) in missed.iter_mut().zip(along_x) {
                    for (entry, y_weight) in row.iter_mut().zip(along_y) {
                        *entry -= x_weight * y_weight * inverse_distance;
                    }
                }
            }
        }
        missed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DEGREES: usize = 13;

    fn degree_pairs() -> impl Iterator<Item = [usize; 2]> {
        (0..DEGREES).flat_map(|r| (0..DEGREES).map(move |p| [r, p]))
    }

    #[test]
    fn each_correlation_transforms_into_its_product_of_bessel_functions() {
        let kh = 7.3;
        let mut transforms = [[0.0; DEGREES]; DEGREES];
        for (u, weight) in ma_rokhlin_wandzura(48) {
            let values = correlations(u, DEGREES);
            let (sin, cos) = (2.0 * kh * u).sin_cos();
            for [r, p] in degree_pairs() {
                let wave = if (r + p) % 2 == 0 { cos } else { sin };
                transforms[r][p] += weight * values[r * DEGREES + p] * 2.0 * wave;
            }
        }

        let mut worst = 0.0_f64;
        for [r, p] in degree_pairs() {
            let error = (transforms[r][p] - libm::jn(r as i32, kh) * libm::jn(p as i32, kh)).abs();
            assert!(error < 1e-12, "degrees {r} and {p}: {error}");
            worst = worst.max(error);
        }
        println!("correlations against Bessel functions: worst error {worst:.2e}");
    }

    #[test]
    fn each_correlation_of_like_parity_has_its_logarithm_near_zero() {
        let u = 1e-7_f64;
        let values = correlations(u, DEGREES);

        let mut worst = 0.0_f64;
        for [r, p] in degree_pairs().filter(|[r, p]| (r + p) % 2 == 0) {
            let [constant, logarithm] = near_zero(r, p);
            let error = (values[r * DEGREES + p] - constant - logarithm * u.ln()).abs();
            assert!(error < 1e-9, "degrees {r} and {p}: {error}");
            worst = worst.max(error);
        }
        println!("correlations against their limit: worst error {worst:.2e}");
    }

    #[test]
    fn what_a_rule_misses_of_the_singularity_falls_as_it_grows() {
        let [coarse, fine] =
            [8, 48].map(|nodes| Correlations::new(2, nodes).singular_correction([3.0, 0.4]));

        for (coarse, fine) in coarse.as_flattened().iter().zip(fine.as_flattened()) {
            assert!(coarse.abs() > 1e-6 && fine.abs() < coarse.abs() / 100.0, "{coarse} {fine}");
        }
    }
}
