//! Gauss-Legendre rules.

use nalgebra::DMatrix;

/// Nodes and weights on [−1, 1], from the eigenvectors of the Jacobi matrix (Golub and Welsch).
pub fn gauss_legendre(points: usize) -> Vec<(f64, f64)> {
    let jacobi = DMatrix::from_fn(points, points, |i, j| {
        let k = i.max(j) as f64;
        if i.abs_diff(j) == 1 { k / (4.0 * k * k - 1.0).sqrt() } else { 0.0 }
    });
    let eigen = jacobi.symmetric_eigen();
    (0..points).map(|i| (eigen.eigenvalues[i], 2.0 * eigen.eigenvectors[(0, i)].powi(2))).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn five_points_integrate_degree_eight_exactly() {
        let sum: f64 = super::gauss_legendre(5).iter().map(|(x, w)| w * x.powi(8)).sum();
        assert!((sum - 2.0 / 9.0).abs() < 1e-14);
    }
}
