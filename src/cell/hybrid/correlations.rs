//! The cross-correlations of the basis in closed form, at the nodes of a quadrature rule.
//!
//! With h half a side, J_r(kh) J_p(kh) = ∫₀¹ D_rp(u) · 2 cos(2khu) du, with a sine if r + p is odd.
//! D is the correlation of two edge-weighted Chebyshev polynomials. It depends on no size, and is a
//! finite sum of the complete elliptic integrals K and E.

use crate::cell::mom::{CHARGE, CURRENT, Pairs, of_currents};
use crate::math::logarithmic::ma_rokhlin_wandzura;
use crate::math::quadrature::gauss_legendre;
use spec_math::cephes64::{ellpe, ellpk};
use std::f64::consts::PI;
use std::sync::LazyLock;

/// ∫₀^π cos 2nθ / √((1 + u)² − (1 − u)² cos²θ) dθ, for each n below `count`.
fn elliptic_moments(u: f64, count: usize) -> Vec<f64> {
    let (complement, parameter) = (4.0 * u / (1.0 + u).powi(2), ((1.0 - u) / (1.0 + u)).powi(2));
    let (whole, chi) = (ellpk(complement), 2.0 / parameter - 1.0);
    let mut moments = vec![2.0 * whole / (1.0 + u); count.max(2)];
    // They are toroidal functions, whose recurrence loses this many nepers a step going up.
    let loss = 2.0 * chi.acosh();
    if loss * (count as f64) < 6.0 {
        moments[1] = 4.0 * (whole - ellpe(parameter)) / (parameter * (1.0 + u)) - moments[0];
        for n in 1..count - 1 {
            moments[n + 1] = (2.0 * n as f64 * chi * moments[n]
                - (n as f64 - 0.5) * moments[n - 1])
                / (n as f64 + 0.5);
        }
    } else {
        let mut ratio = 0.0;
        for n in (1..count + (38.0 / loss) as usize + 1).rev() {
            ratio = (n as f64 - 0.5) / (2.0 * n as f64 * chi - (n as f64 + 0.5) * ratio);
            moments.get_mut(n).into_iter().for_each(|moment| *moment = ratio);
        }
        (1..count).for_each(|n| moments[n] *= moments[n - 1]);
    }
    moments
}

/// The sign that the constant phases of two spectra give their correlation.
fn sign(r: usize, p: usize) -> f64 {
    if (p as i32 - r as i32 + 1).div_euclid(2) % 2 == 0 { 1.0 } else { -1.0 }
}

/// D_rp(u) for r and p below `degrees`, row by row.
fn correlations(u: f64, degrees: usize) -> Vec<f64> {
    // The two polynomials make a short series in cos nθ, so these samples of it give its integral exactly.
    let (samples, moments) = (2 * degrees, elliptic_moments(u, degrees + 1));
    let mut sums = vec![0.0; degrees * degrees];
    for angle in (0..samples).map(|i| PI * (i as f64 + 0.5) / samples as f64) {
        let harmonics = (1..degrees).map(|n| 2.0 * moments[n] * (2.0 * n as f64 * angle).cos());
        let weight = (moments[0] + harmonics.sum::<f64>()) * 2.0 / (PI * PI * samples as f64);
        let [ahead, behind] = [u, -u].map(|shift| {
            let turn = ((1.0 - u) * angle.cos() + shift).clamp(-1.0, 1.0).acos();
            (0..degrees).map(|degree| (degree as f64 * turn).cos()).collect::<Vec<_>>()
        });
        for (place, sum) in sums.iter_mut().enumerate() {
            let (r, p) = (place / degrees, place % degrees);
            *sum += weight * sign(r, p) * ahead[r] * behind[p];
        }
    }
    sums
}

/// The factors of 1 and of ln u in D_rp as u goes to zero, for an even r + p.
fn near_zero(r: usize, p: usize) -> [f64; 2] {
    let odd_reciprocals = |count: usize| (0..count).map(|k| 2.0 / (2 * k + 1) as f64).sum::<f64>();
    [4_f64.ln() - odd_reciprocals((r + p) / 2) - odd_reciprocals(r.abs_diff(p) / 2), -1.0]
        .map(|factor| factor * sign(r, p) * 2.0 / (PI * PI))
}

/// A rule of Ma, Rokhlin and Wandzura, with the correlations of one order of profiles at its nodes.
pub struct Correlations {
    /// The nodes u and their weights.
    pub rule: Vec<(f64, f64)>,
    /// For charges and for currents over h², rows of a value for each pair of profiles: the weighted
    /// correlations of like parity at each node, those of unlike parity, and the two factors near zero.
    pub tables: [Vec<f64>; 2],
}

impl Correlations {
    /// For the `pairs` of `order` profiles, at so many nodes.
    pub fn new(pairs: &Pairs, order: usize, nodes: usize) -> Self {
        let (rule, count) = (ma_rokhlin_wandzura(nodes), pairs.count());
        let mut tables = [(); 2].map(|()| vec![0.0; (2 * nodes + 2) * count]);
        let mut write = |row: usize, parity: usize, value: &dyn Fn(usize, usize) -> f64| {
            for (r, p) in (0..order)
                .flat_map(|r| (0..=r).map(move |p| (r, p)))
                .filter(|(r, p)| (r + p) % 2 == parity)
            {
                let place = row * count + usize::from(pairs.numbers(r)[p]);
                tables[CHARGE][place] = value(r, p);
                tables[CURRENT][place] = of_currents(value, r, p);
            }
        };
        for (i, &(u, weight)) in rule.iter().enumerate() {
            let values = correlations(u, order + 1);
            (0..2).for_each(|parity| {
                write(parity * nodes + i, parity, &|r, p| weight * values[r * (order + 1) + p])
            });
        }
        (0..2).for_each(|power| write(2 * nodes + power, 0, &|r, p| near_zero(r, p)[power]));
        Self { rule, tables }
    }

    /// What the rule misses of ∫∫ lnⁱu lnʲv / ρ over the unit square, at `[i][j]`, with ρ = |(au, bv)|.
    /// Adding that back is the same as taking the singularity out and integrating it apart.
    pub fn missed(&self, [a, b]: [f64; 2]) -> [[f64; 2]; 2] {
        static GAUSS: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| gauss_legendre(24));
        // Over the triangle v < u, with v = wu: ∫ dw / |(a, bw)|, and the same with ln w.
        let triangle = |a: f64, b: f64| {
            let top = (b / a).asinh();
            let area: f64 = GAUSS
                .iter()
                .map(|&(x, weight)| (top * (1.0 + x) / 2.0, weight))
                .map(|(y, weight)| weight * y / y.tanh())
                .sum();
            let (plain, logarithmic) = (top / b, -area * top / (2.0 * b));
            [[plain, logarithmic - plain], [-plain, 2.0 * plain - logarithmic]]
        };
        let (lower, upper) = (triangle(a, b), triangle(b, a));
        let mut missed = [0, 1].map(|i| [0, 1].map(|j| lower[i][j] + upper[j][i]));
        let nodes: Vec<_> =
            self.rule.iter().map(|&(u, weight)| (u * u, [weight, weight * u.ln()])).collect();
        for (u_squared, along_x) in &nodes {
            for (v_squared, along_y) in &nodes {
                let inverse = (a * a * u_squared + b * b * v_squared).sqrt().recip();
                (0..4).for_each(|k| {
                    missed[k / 2][k % 2] -= along_x[k / 2] * along_y[k % 2] * inverse
                });
            }
        }
        missed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_correlation_transforms_into_its_product_of_bessel_functions() {
        let (degrees, x) = (13, 7.3);
        let tables: Vec<_> = ma_rokhlin_wandzura(48)
            .into_iter()
            .map(|(u, weight)| (u, weight, correlations(u, degrees)))
            .collect();
        for (r, p) in (0..degrees).flat_map(|r| (0..degrees).map(move |p| (r, p))) {
            let wave = |u: f64| {
                2.0 * if (r + p) % 2 == 0 { (2.0 * x * u).cos() } else { (2.0 * x * u).sin() }
            };
            let found: f64 = tables
                .iter()
                .map(|(u, weight, values)| weight * values[r * degrees + p] * wave(*u))
                .sum();
            assert!(
                (found - libm::jn(r as i32, x) * libm::jn(p as i32, x)).abs() < 1e-10,
                "{r} {p}"
            );
            if (r + p) % 2 == 0 {
                let [constant, logarithm] = near_zero(r, p);
                assert!(
                    (correlations(1e-7, degrees)[r * degrees + p]
                        - constant
                        - logarithm * 1e-7_f64.ln())
                    .abs()
                        < 1e-6
                );
            }
        }
    }

    #[test]
    fn what_a_rule_misses_of_the_singularity_falls_as_it_grows() {
        let missed = |nodes| Correlations::new(&Pairs::new(2, true), 2, nodes).missed([3.0, 0.4]);
        for (coarse, fine) in missed(8).as_flattened().iter().zip(missed(48).as_flattened()) {
            assert!(coarse.abs() > 1e-6 && fine.abs() < coarse.abs() / 100.0, "{coarse} {fine}");
        }
    }
}
