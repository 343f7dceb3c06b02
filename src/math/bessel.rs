//! Bessel functions of the first kind, all orders at once.

/// Fills `out[r]` with J_r(x), to an absolute error near 1e-13. `x` must not be zero.
pub fn orders(x: f64, out: &mut [f64]) {
    let magnitude = x.abs();
    if magnitude > out.len() as f64 {
        upward(magnitude, out);
    } else {
        downward(magnitude, out);
    }
    if x < 0.0 {
        out.iter_mut().skip(1).step_by(2).for_each(|v| *v = -*v);
    }
}

/// The recurrence is stable upward while the order stays below the argument.
fn upward(x: f64, out: &mut [f64]) {
    let (mut this, mut next) = (libm::j0(x), libm::j1(x));
    let two_over_x = 2.0 / x;
    for (r, value) in out.iter_mut().enumerate() {
        *value = this;
        (this, next) = (next, (r + 1) as f64 * two_over_x * next - this);
    }
}

/// Miller's algorithm, from an order at which J has died away, scaled by J_0 + 2 Σ J_2k = 1.
fn downward(x: f64, out: &mut [f64]) {
    let start = 2 * ((x + 9.5 * x.cbrt() + 6.0) as usize).div_ceil(2);
    let two_over_x = 2.0 / x;
    let (mut above, mut this, mut even_sum) = (0.0, 1e-100, 0.0);
    out.fill(0.0);
    for r in (0..start).rev() {
        (above, this) = (this, (r + 1) as f64 * two_over_x * this - above);
        if let Some(value) = out.get_mut(r) {
            *value = this;
        }
        if r % 2 == 0 {
            even_sum += this;
        }
    }
    let scale = 1.0 / (2.0 * even_sum - this);
    out.iter_mut().for_each(|v| *v *= scale);
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_order_matches_the_c_library_algorithm() {
        for x in [1e-9, 1e-3, 0.3, -2.4048, 7.0, 19.5, -40.9, 41.5, 300.0, 2e4] {
            let mut values = [0.0; 41];
            super::orders(x, &mut values);
            for (r, value) in values.iter().enumerate() {
                assert!((value - libm::jn(r as i32, x)).abs() < 1e-12, "J_{r}({x})");
            }
        }
    }
}
