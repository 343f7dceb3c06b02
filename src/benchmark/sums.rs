//! The Kummer-Poisson sums against Ewald's, in the cases of Fructos et al. 2008.
//!
//! The wavelength is 1 mm, so lengths are in wavelengths and k is 2π.

use super::{best_of, consume};
use crate::math::C64;
use crate::media::periodic::{Bravais, Lines, Points, Row};
use std::f64::consts::{PI, TAU};
use std::hint::black_box;

/// One sum takes microseconds, so each timing is of this many.
const REPEATS: usize = 200;
const ROUNDS: usize = 20;

/// The relative error that both methods are held to.
const EIGHT_FIGURES: f64 = 1e-8;
/// The tolerance of the sum that stands for the exact value.
const REFERENCE_TOLERANCE: f64 = 1e-14;
/// The tolerances that are tried start from this one, and rise to about 1e-5.
const TIGHTEST_TOLERANCE: f64 = 1e-12;

/// One value of a Green's function, at a given tolerance.
type Sum<'a> = &'a dyn Fn(f64) -> C64;

/// Times both methods, for one value to eight figures.
pub fn sums() -> Vec<String> {
    let mut lines =
        vec![format!("{:28} Ewald µs  Kummer µs   ratio", "Line sources, eight figures")];

    // Midway between two lines of a row that is phased for 45°.
    for period in [0.6, 2.0] {
        let row = Row { period_mm: period, k: TAU, bloch: TAU * 0.5_f64.sqrt() };
        let at = [period / 2.0, 0.0];
        let ewald = |tolerance| row.ewald(at, tolerance);
        let kummer = |tolerance| row.kummer(at, tolerance);
        lines.push(compare(&format!("row, {period} wavelengths"), &ewald, &kummer));
    }

    let square = [[0.6, 0.0], [0.0, 0.6]];
    let skew = [[0.6, 0.3], [0.2, 0.4]];
    for (shape, vectors) in [("square", square), ("skew", skew)] {
        for scale in [1.0, 4.0] {
            let vectors = vectors.map(|vector| vector.map(|length| length * scale));
            let sources = Lines(Points { lattice: Bravais { vectors }, k: TAU, bloch: [PI; 2] });
            let at = [0.4; 2];
            let ewald = |tolerance| sources.ewald(at, tolerance);
            let kummer = |tolerance| sources.kummer(at, tolerance);
            lines.push(compare(&format!("{shape} lattice, times {scale}"), &ewald, &kummer));
        }
    }
    lines
}

/// One row of the table. A tolerance is only a bound, so each method is timed at the loosest one that
/// truly gives it eight figures.
fn compare(name: &str, ewald: Sum, kummer: Sum) -> String {
    let exact = ewald(REFERENCE_TOLERANCE);
    let ewald_tolerance = loosest_tolerance(ewald, exact);
    let kummer_tolerance = loosest_tolerance(kummer, exact);

    let mut by_ewald = || repeat(ewald, ewald_tolerance);
    let mut by_kummer = || repeat(kummer, kummer_tolerance);
    let totals_ms = best_of(ROUNDS, [&mut by_ewald, &mut by_kummer]);

    let [ewald_us, kummer_us] = totals_ms.map(|ms| 1e3 * ms / REPEATS as f64);
    format!("{name:28}{ewald_us:9.2}{kummer_us:11.2}{:8.2}", ewald_us / kummer_us)
}

fn loosest_tolerance(sum: Sum, exact: C64) -> f64 {
    let tolerances = (0..40).map(|step| TIGHTEST_TOLERANCE * 1.5_f64.powi(step));
    let is_enough = |&tolerance: &f64| (sum(tolerance) / exact - 1.0).norm() < EIGHT_FIGURES;
    tolerances.take_while(is_enough).last().unwrap_or(TIGHTEST_TOLERANCE)
}

fn repeat(sum: Sum, tolerance: f64) {
    for _ in 0..REPEATS {
        consume(sum(black_box(tolerance)));
    }
}
