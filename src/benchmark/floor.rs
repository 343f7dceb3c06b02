//! The fastest solver against what the machine can do.
//!
//! However fast a moment method fills its matrix, it must still factor it. One LU of a matrix of the
//! usual size is therefore the floor that a solve is measured against.

use super::examples::{Example, MANY_CASES, RandomCase, Sizes};
use super::{best_of, consume};
use crate::cell::{Accuracy, Method};
use crate::math::C64;
use crate::progress::{Silent, map_counted};
use faer::Mat;
use fastrand::Rng;

/// Three patches with 24 basis functions each.
const UNKNOWNS: usize = 72;
const ROUNDS: usize = 5;

/// Times `split` on the three-patch cell at standard accuracy, against one LU and against itself on
/// all threads.
pub fn floor() -> Vec<String> {
    let example = Example::three_patches();
    let solver = example.solver(Method::Split, Accuracy::Standard);
    let tuned = solver.at_frequency(example.frequency());
    let threads = rayon::current_num_threads();

    let mut rng = Rng::with_seed(1);
    let matrix =
        Mat::from_fn(UNKNOWNS, UNKNOWNS, |_, _| C64::new(rng.f64() - 0.5, rng.f64() - 0.5));

    let factor = |_: &RandomCase| consume(matrix.partial_piv_lu());
    let reflect = |case: &RandomCase| consume(tuned.reflect(case.incidence, &case.sides_mm));
    let linearize = |case: &RandomCase| consume(tuned.linearize(case.incidence, &case.sides_mm));

    let mut lines = vec!["Split, three patches, standard accuracy".into()];
    for (name, sizes) in [("similar sizes", Sizes::Similar), ("unrelated sizes", Sizes::Unrelated)]
    {
        let cases = example.cases(MANY_CASES, &[sizes]);
        let totals_ms = best_of(
            ROUNDS,
            [
                &mut || cases.iter().for_each(factor),
                &mut || consume(map_counted(&Silent, &cases, |_, case| factor(case))),
                &mut || cases.iter().for_each(reflect),
                &mut || consume(map_counted(&Silent, &cases, |_, case| reflect(case))),
                &mut || cases.iter().for_each(linearize),
            ],
        );

        let [lu, parallel_lu, solve, parallel_solve, with_slopes] =
            totals_ms.map(|ms| ms / MANY_CASES as f64);
        lines.push(format!(
            "{name}: {solve:.3} ms, or {:.2} times one LU of {UNKNOWNS} unknowns ({lu:.3} ms); \
             {:.2} times faster on {threads} threads, where the LU is {:.2} times faster; S with \
             six slopes {with_slopes:.3} ms",
            solve / lu,
            solve / parallel_solve,
            lu / parallel_lu
        ));
    }
    lines
}
