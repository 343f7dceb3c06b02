//! Local polynomial interpolation.

/// The cubic through four neighbouring nodes, as weights on their values.
#[derive(Clone, Copy, Debug)]
pub struct Cubic {
    /// Index of the first node used.
    pub first: usize,
    /// Weight of each node, zero past the last.
    pub weights: [f64; 4],
}

impl Cubic {
    /// On nodes at 0, 1, 2, ..., for a `position` of at least 1.
    #[inline]
    pub fn uniform(position: f64) -> Self {
        let below = (position as usize).max(1);
        let t = position - below as f64;
        let (a, b, c) = (t + 1.0, t - 1.0, t - 2.0);
        let weights = [-t * b * c / 6.0, a * b * c / 2.0, -a * t * c / 2.0, a * t * b / 6.0];
        Self { first: below - 1, weights }
    }

    /// The weights that give the slope of [`Self::uniform`]'s cubic.
    #[inline]
    pub fn uniform_slopes(position: f64) -> [f64; 4] {
        let t = position - (position as usize).max(1) as f64;
        let square = 3.0 * t * t;
        [
            -(square - 6.0 * t + 2.0) / 6.0,
            (square - 4.0 * t - 1.0) / 2.0,
            -(square - 2.0 * t - 2.0) / 2.0,
            (square - 1.0) / 6.0,
        ]
    }

    /// On any increasing `nodes`. With fewer than four, the degree drops to match.
    pub fn on(nodes: &[f64], x: f64) -> Self {
        let used = nodes.len().min(4);
        let above = nodes.partition_point(|&node| node <= x);
        let first = above.saturating_sub(2).min(nodes.len() - used);
        let mut weights = [0.0; 4];
        lagrange(&nodes[first..first + used], x, &mut weights);
        Self { first, weights }
    }

    /// Each node that counts, with its weight.
    pub fn terms(&self) -> impl Iterator<Item = (usize, f64)> + Clone + use<> {
        (self.first..).zip(self.weights).filter(|&(_, weight)| weight != 0.0)
    }
}

/// Writes the value at `x` of each node's Lagrange polynomial.
pub fn lagrange(nodes: &[f64], x: f64, weights: &mut [f64]) {
    for (i, (weight, node)) in weights.iter_mut().zip(nodes).enumerate() {
        let others = nodes.iter().enumerate().filter(|&(j, _)| j != i);
        let (top, bottom) = others.fold((1.0, 1.0), |(t, b), (_, o)| (t * (x - o), b * (node - o)));
        *weight = top / bottom;
    }
}

#[cfg(test)]
mod tests {
    use super::Cubic;

    #[test]
    fn cubics_are_reproduced_on_even_and_uneven_nodes() {
        let f = |x: f64| 1.0 + x * (2.0 - x * (0.5 - 0.1 * x));
        let nodes = [0.0, 0.3, 1.0, 1.1, 2.5, 4.0];
        for x in [0.0, 0.1, 1.05, 3.9, 4.0] {
            let uneven: f64 = Cubic::on(&nodes, x).terms().map(|(i, w)| w * f(nodes[i])).sum();
            assert!((uneven - f(x)).abs() < 1e-12);
            let even: f64 = Cubic::uniform(x + 1.0).terms().map(|(i, w)| w * f(i as f64)).sum();
            assert!((even - f(x + 1.0)).abs() < 1e-12);
        }
    }
}
