//! Local polynomial interpolation, as weights that a caller applies to values of any type.

/// The cubic through four neighbouring nodes, as weights on their values.
#[derive(Clone, Copy, Debug)]
pub struct Cubic {
    /// The index of the first node used.
    pub first: usize,
    /// The weight of each node from that one on. If there are fewer than four, the rest are zero.
    pub weights: [f64; 4],
}

impl Cubic {
    /// On nodes at 0, 1, 2, ..., with two on each side of `position`, which must be at least 1.
    #[inline]
    pub fn uniform(position: f64) -> Self {
        let below = (position as usize).max(1);

        // The signed distance from each of the four nodes.
        let d1 = position - below as f64;
        let d0 = d1 + 1.0;
        let d2 = d1 - 1.0;
        let d3 = d1 - 2.0;

        let weights =
            [-d1 * d2 * d3 / 6.0, d0 * d2 * d3 / 2.0, -d0 * d1 * d3 / 2.0, d0 * d1 * d2 / 6.0];
        Self { first: below - 1, weights }
    }

    /// The derivatives of [`Self::uniform`]'s weights with respect to `position`.
    #[inline]
    pub fn uniform_slopes(position: f64) -> [f64; 4] {
        let below = (position as usize).max(1);
        let t = position - below as f64;
        let leading = 3.0 * t * t;

        [
            -(leading - 6.0 * t + 2.0) / 6.0,
            (leading - 4.0 * t - 1.0) / 2.0,
            -(leading - 2.0 * t - 2.0) / 2.0,
            (leading - 1.0) / 6.0,
        ]
    }

    /// On any increasing `nodes`. With fewer than four, the degree drops to match.
    pub fn on(nodes: &[f64], x: f64) -> Self {
        // Two nodes on each side of x, except near the ends.
        let used = nodes.len().min(4);
        let above = nodes.partition_point(|&node| node <= x);
        let first = above.saturating_sub(2).min(nodes.len() - used);

        let mut weights = [0.0; 4];
        lagrange(&nodes[first..first + used], x, &mut weights);
        Self { first, weights }
    }

    /// The index and the weight of each node whose weight is not zero.
    pub fn terms(&self) -> impl Iterator<Item = (usize, f64)> + Clone + use<> {
        (self.first..).zip(self.weights).filter(|&(_, weight)| weight != 0.0)
    }
}

/// Writes into `weights` the value at `x` of each node's Lagrange polynomial.
pub fn lagrange(nodes: &[f64], x: f64, weights: &mut [f64]) {
    for (i, (weight, node)) in weights.iter_mut().zip(nodes).enumerate() {
        let mut numerator = 1.0;
        let mut denominator = 1.0;
        for (j, other) in nodes.iter().enumerate() {
            if j != i {
                numerator *= x - other;
                denominator *= node - other;
            }
        }
        *weight = numerator / denominator;
    }
}

#[cfg(test)]
mod tests {
    use super::Cubic;
    use crate::math::assert_errors_below;

    fn cubic(x: f64) -> f64 {
        1.0 + x * (2.0 - x * (0.5 - 0.1 * x))
    }

    #[test]
    fn cubics_are_reproduced_on_even_and_uneven_nodes() {
        let nodes = [0.0, 0.3, 1.0, 1.1, 2.5, 4.0];

        let mut errors = Vec::new();
        for x in [0.0, 0.1, 1.05, 3.9, 4.0] {
            let uneven = Cubic::on(&nodes, x).terms().map(|(i, weight)| weight * cubic(nodes[i]));
            errors.push(uneven.sum::<f64>() - cubic(x));

            let even = Cubic::uniform(x + 1.0).terms().map(|(i, weight)| weight * cubic(i as f64));
            errors.push(even.sum::<f64>() - cubic(x + 1.0));
        }

        assert_errors_below("Cubic interpolation", errors, 1e-14);
    }
}
