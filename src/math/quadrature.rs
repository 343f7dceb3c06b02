//! Gauss-Legendre quadrature. A rule is a list of `(node, weight)` pairs, in no particular order.

use nalgebra::DMatrix;
use std::sync::LazyLock;

/// The largest rule that [`unit_gauss`] keeps.
const MOST_CACHED_POINTS: usize = 16;

/// The rule on [−1, 1], which is exact for polynomials of degree below 2 · `points`.
///
/// By the method of Golub and Welsch, the nodes are the eigenvalues of the Jacobi matrix, which
/// holds the recurrence of the Legendre polynomials. Each weight is twice the square of the first
/// entry of the eigenvector.
pub fn gauss_legendre(points: usize) -> Vec<(f64, f64)> {
    let jacobi = DMatrix::from_fn(points, points, |i, j| {
        let degree = i.max(j) as f64;
        if i.abs_diff(j) == 1 { degree / (4.0 * degree * degree - 1.0).sqrt() } else { 0.0 }
    });

    let eigen = jacobi.symmetric_eigen();
    (0..points).map(|i| (eigen.eigenvalues[i], 2.0 * eigen.eigenvectors[(0, i)].powi(2))).collect()
}

/// The rule on [0, 1] with 1 to 16 `points`, from a cache.
#[inline]
pub fn unit_gauss(points: usize) -> &'static [(f64, f64)] {
    static RULES: LazyLock<Vec<Vec<(f64, f64)>>> =
        LazyLock::new(|| (1..=MOST_CACHED_POINTS).map(rule_on_unit_interval).collect());
    &RULES[points - 1]
}

fn rule_on_unit_interval(points: usize) -> Vec<(f64, f64)> {
    gauss_legendre(points).into_iter().map(|(x, weight)| ((1.0 + x) / 2.0, weight / 2.0)).collect()
}

#[cfg(test)]
mod tests {
    use super::gauss_legendre;
    use crate::math::assert_errors_below;

    #[test]
    fn five_points_integrate_degree_eight_exactly() {
        let integral: f64 = gauss_legendre(5).iter().map(|(x, weight)| weight * x.powi(8)).sum();
        assert_errors_below("Gauss-Legendre", [integral - 2.0 / 9.0], 1e-14);
    }
}
