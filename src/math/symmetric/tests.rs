//! The factorization against LU with pivoting, on random matrices.

use super::{Amplitudes, SymmetricSystem};
use crate::math::{C64, assert_errors_below};
use nalgebra::DMatrix;

/// A random symmetric Z, and two right-hand sides b.
struct Problem {
    z: DMatrix<C64>,
    b: DMatrix<C64>,
}

impl Problem {
    fn factored(&self) -> SymmetricSystem {
        let mut system = SymmetricSystem::default();
        system.reset(self.z.nrows());
        for i in 0..system.size() {
            for j in 0..=i {
                system.set(i, j, self.z[(i, j)]);
            }
            system.set_sources(i, self.sources(i));
        }

        system.factor();
        system
    }

    fn sources(&self, i: usize) -> [C64; 2] {
        [self.b[(i, 0)], self.b[(i, 1)]]
    }
}

/// One unknown, part of a chunk, whole chunks, and several panels.
fn problems() -> [Problem; 4] {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut random = |_, _| C64::new(rng.f64() - 0.5, rng.f64() - 0.5);

    [1, 7, 72, 211].map(|size| {
        let half = DMatrix::from_fn(size, size, &mut random);
        Problem { z: &half + half.transpose(), b: DMatrix::from_fn(size, 2, &mut random) }
    })
}

#[test]
fn both_ways_to_solve_match_pivoted_lu() {
    let mut errors = Vec::new();
    for problem in problems() {
        let system = problem.factored();
        let expected = problem.z.clone().lu().solve(&problem.b).unwrap();

        let mut from_stored_sources = Amplitudes::default();
        system.solution(&mut from_stored_sources);

        let mut from_new_sources = Amplitudes::default();
        from_new_sources.clear(system.size());
        for i in 0..system.size() {
            from_new_sources.set(i, problem.sources(i));
        }
        system.solve(&mut from_new_sources);

        for solution in [from_stored_sources, from_new_sources] {
            for i in 0..system.size() {
                let [first, second] = solution.get(i);
                errors.push((first - expected[(i, 0)]).norm() + (second - expected[(i, 1)]).norm());
            }
        }
    }

    assert_errors_below("Symmetric solve", errors, 1e-9);
}

#[test]
fn a_partial_sum_is_the_answer_for_the_leading_unknowns() {
    let errors = problems().map(|problem| {
        let system = problem.factored();
        let leading = system.size().div_ceil(2);
        let partial_sum: C64 = (0..leading).map(|i| system.increment(i)[1]).sum();

        let b = problem.b.rows(0, leading).into_owned();
        let z = problem.z.view((0, 0), (leading, leading));
        let expected = b.transpose() * z.lu().solve(&b).unwrap();
        (partial_sum - expected[(0, 1)]).norm()
    });

    assert_errors_below("Partial sums", errors, 1e-10);
}
