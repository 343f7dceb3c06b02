//! Bessel functions of the first kind, all orders at once.
//!
//! Both routes use the recurrence J_{n−1}(x) + J_{n+1}(x) = (2n/x) J_n(x). It is stable upward only
//! while the order n stays below the argument x, and stable downward always.

/// Miller's algorithm starts at the order x + `START_WIDTHS` · ∛x + `START_MARGIN`.
///
/// J_n(x) dies away past n = x over a width proportional to ∛x. A higher start is slower and more
/// accurate; `every_order_matches_libm` holds the accuracy.
const START_WIDTHS: f64 = 9.5;
/// The orders that are added to the start, which matter for a small x. See [`START_WIDTHS`].
const START_MARGIN: f64 = 6.0;
/// The arbitrary value that the downward recurrence starts from. It is small to leave room to grow.
const SEED: f64 = 1e-100;

/// Fills `values[n]` with J_n(x), to an absolute error near 1e-13. `x` must not be zero.
pub fn orders(x: f64, values: &mut [f64]) {
    let magnitude = x.abs();
    if magnitude > values.len() as f64 {
        recur_upward(magnitude, values);
    } else {
        recur_downward(magnitude, values);
    }

    // J_n(−x) = (−1)ⁿ J_n(x).
    if x < 0.0 {
        for odd in values.iter_mut().skip(1).step_by(2) {
            *odd = -*odd;
        }
    }
}

/// From J_0 and J_1, for an `x` above every order.
fn recur_upward(x: f64, values: &mut [f64]) {
    let two_over_x = 2.0 / x;
    let mut current = libm::j0(x);
    let mut next = libm::j1(x);

    for (order, value) in values.iter_mut().enumerate() {
        *value = current;
        let after_next = (order + 1) as f64 * two_over_x * next - current;
        current = next;
        next = after_next;
    }
}

/// Miller's algorithm: from an order at which J has died away, with an arbitrary scale that the
/// identity J_0 + 2 (J_2 + J_4 + ...) = 1 then fixes.
fn recur_downward(x: f64, values: &mut [f64]) {
    let start = 2 * ((x + START_WIDTHS * x.cbrt() + START_MARGIN) as usize).div_ceil(2);
    let two_over_x = 2.0 / x;
    values.fill(0.0);

    let mut above = 0.0;
    let mut current = SEED;
    let mut even_sum = 0.0;
    for order in (0..start).rev() {
        let below = (order + 1) as f64 * two_over_x * current - above;
        above = current;
        current = below;

        if let Some(value) = values.get_mut(order) {
            *value = current;
        }
        if order % 2 == 0 {
            even_sum += current;
        }
    }

    // The loop ends with J_0 in `current`, and the identity counts that only once.
    let scale = 1.0 / (2.0 * even_sum - current);
    for value in values {
        *value *= scale;
    }
}

#[cfg(test)]
mod tests {
    use super::orders;
    use crate::math::assert_errors_below;

    #[test]
    fn every_order_matches_libm() {
        let mut errors = Vec::new();
        for x in [1e-9, 1e-3, 0.3, -2.4048, 7.0, 19.5, -40.9, 41.5, 300.0, 2e4] {
            let mut values = [0.0; 41];
            orders(x, &mut values);
            errors.extend((0..).zip(values).map(|(order, value)| value - libm::jn(order, x)));
        }

        assert_errors_below("Bessel functions", errors, 1e-14);
    }
}
