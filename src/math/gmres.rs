//! The generalized minimal residual method, for several right-hand sides in step.
//!
//! For Z x = b and a preconditioner M ≈ Z⁻¹, step k finds the x in M·span{b, ZMb, …, (ZM)ᵏ⁻¹b} with
//! the least residual |b − Z x|. Arnoldi's process keeps an orthonormal basis of that span, and plane
//! rotations keep its small least-squares problem triangular.
//!
//! Each right-hand side has a space of its own. They only share each pass over the matrix, which is
//! where the time goes. Vectors are in single precision, and sums over them in double.

use super::C64;
use super::single::{C32, narrowed, widened};
use rayon::prelude::*;

/// The unknowns of a system, or a right-hand side.
pub type Vector = Vec<C32>;

/// A space is built until its own reckoning of the residual is this share of the tolerance. The true
/// residual, which decides, then passes at once in spite of rounding.
const AIM: f64 = 0.95;

/// The iteration gives up if a whole space leaves more than this share of the residual.
const STAGNANT: f64 = 0.9;

/// The error of a solution is judged by how far it has moved since its residual was this many times as large.
const LOOK_BACK: f64 = 3.0;

/// A guess is left out if earlier ones give all but this share of its product, since the rest is rounding.
const LEAST_NEW_SHARE: f64 = 1e-3;

/// A linear system with a preconditioner.
pub trait Operator: Sync {
    /// Z times each of some vectors.
    fn apply(&self, vectors: &[&[C32]]) -> Vec<Vector>;

    /// M times each of some vectors.
    fn precondition(&self, vectors: &[&[C32]]) -> Vec<Vector>;
}

/// When to stop.
#[derive(Clone, Copy)]
pub struct Limits {
    /// The residual that is asked for, relative to the right-hand side.
    pub tolerance: f64,
    /// The most steps.
    pub steps: usize,
    /// The steps after which the space is thrown away and begun again, which bounds its memory.
    pub restart: usize,
}

/// Where the iteration ended for one right-hand side.
pub struct Solution {
    /// x.
    pub unknowns: Vector,
    /// b − Z x, from a product of its own.
    residual: Vector,
    /// The change in x over the last steps. It stands for the error of x, and unlike the residual it shows
    /// the currents that a small field can drive far.
    pub last_change: Vector,
    /// |b − Z x| / |b|. It is above the tolerance, or not a number, if the iteration failed.
    pub relative_residual: f64,
    /// The steps that it took.
    pub steps: usize,
}

/// aᴴ b.
pub fn dot(a: &[C32], b: &[C32]) -> C64 {
    // Short runs are summed in single precision, in lanes that the compiler can keep apart.
    const RUN: usize = 256;
    const LANES: usize = 8;

    let mut total = C64::ZERO;
    for (a, b) in a.chunks(RUN).zip(b.chunks(RUN)) {
        let mut lanes = [C32::ZERO; LANES];
        for (a, b) in a.chunks(LANES).zip(b.chunks(LANES)) {
            for ((sum, a), b) in lanes.iter_mut().zip(a).zip(b) {
                *sum += a.conj() * b;
            }
        }
        total += widened(lanes.iter().sum());
    }
    total
}

/// |a|.
pub fn norm(a: &[C32]) -> f64 {
    dot(a, a).re.sqrt()
}

/// Adds a multiple of a `term` to a `sum`.
pub fn add_multiple(sum: &mut [C32], factor: C64, term: &[C32]) {
    let factor = narrowed(factor);
    for (sum, term) in sum.iter_mut().zip(term) {
        *sum += factor * term;
    }
}

/// Some vectors as an [`Operator`] takes them.
pub fn borrowed(vectors: &[Vector]) -> Vec<&[C32]> {
    vectors.iter().map(Vec::as_slice).collect()
}

/// Solves for each of some right-hand sides, starting from zero.
pub fn solve(operator: &dyn Operator, sides: &[Vector], limits: Limits) -> Vec<Solution> {
    solve_from(operator, sides, vec![Vec::new(); sides.len()], limits)
}

impl Solution {
    /// The combination of some `guesses` that leaves the least residual. Each comes with Z times itself.
    fn best_of(side: &[C32], guesses: impl Iterator<Item = (Vector, Vector)>) -> Self {
        let mut unknowns = vec![C32::ZERO; side.len()];
        let mut residual = side.to_vec();
        let mut orthogonal: Vec<(Vector, Vector)> = Vec::new();
        for (mut guess, mut product) in guesses {
            let whole = norm(&product);
            for (earlier, its_product) in &orthogonal {
                let overlap = dot(its_product, &product);
                add_multiple(&mut guess, -overlap, earlier);
                add_multiple(&mut product, -overlap, its_product);
            }

            let size = norm(&product);
            if size > LEAST_NEW_SHARE * whole {
                let [guess, product] = [guess, product].map(|own| normalized(own, size));
                let weight = dot(&product, &residual);
                add_multiple(&mut unknowns, weight, &guess);
                add_multiple(&mut residual, -weight, &product);
                orthogonal.push((guess, product));
            }
        }

        let size = norm(side);
        let relative_residual = if size == 0.0 { 0.0 } else { norm(&residual) / size };
        Self {
            unknowns,
            residual,
            last_change: vec![C32::ZERO; side.len()],
            relative_residual,
            steps: 0,
        }
    }
}

/// The same, starting from the best combination of each side's `guesses`. No guess can make that start
/// worse than zero.
pub fn solve_from(
    operator: &dyn Operator,
    sides: &[Vector],
    guesses: Vec<Vec<Vector>>,
    limits: Limits,
) -> Vec<Solution> {
    let sizes: Vec<f64> = sides.iter().map(|side| norm(side)).collect();
    let all: Vec<&[C32]> = guesses.iter().flatten().map(Vec::as_slice).collect();
    let mut products = if all.is_empty() { Vec::new() } else { operator.apply(&all) }.into_iter();
    let start = |(side, own): (&Vector, Vec<Vector>)| {
        Solution::best_of(side, own.into_iter().zip(&mut products))
    };
    let mut solutions: Vec<Solution> = sides.iter().zip(guesses).map(start).collect();

    let mut open: Vec<usize> = (0..sides.len())
        .filter(|&side| solutions[side].relative_residual > limits.tolerance)
        .collect();
    while !open.is_empty() {
        let begin = |&side: &usize| {
            let steps = limits.restart.min(limits.steps - solutions[side].steps);
            Space::new(&solutions[side].residual, AIM * limits.tolerance * sizes[side], steps)
        };
        let mut spaces: Vec<Space> = open.iter().map(begin).collect();
        grow(operator, &mut spaces);

        let combinations: Vec<Vector> =
            spaces.par_iter().flat_map(Space::whole_and_last_change).collect();
        let mut changes = operator.precondition(&borrowed(&combinations)).into_iter();
        for (&side, space) in open.iter().zip(spaces) {
            let solution = &mut solutions[side];
            add_multiple(&mut solution.unknowns, C64::ONE, &changes.next().unwrap_or_default());
            solution.last_change = changes.next().unwrap_or_default();
            solution.steps += space.columns.len();
        }

        let unknowns: Vec<&[C32]> =
            open.iter().map(|&side| &solutions[side].unknowns[..]).collect();
        let mut products = operator.apply(&unknowns).into_iter();
        open.retain(|&side| {
            let solution = &mut solutions[side];
            solution.residual.clone_from(&sides[side]);
            add_multiple(&mut solution.residual, -C64::ONE, &products.next().unwrap_or_default());

            let before = solution.relative_residual;
            solution.relative_residual = norm(&solution.residual) / sizes[side];
            solution.relative_residual > limits.tolerance
                && solution.relative_residual < STAGNANT * before
                && solution.steps < limits.steps
        });
    }
    solutions
}

/// Takes steps in all spaces until each is finished.
fn grow(operator: &dyn Operator, spaces: &mut [Space]) {
    loop {
        let mut growing: Vec<&mut Space> =
            spaces.iter_mut().filter(|space| space.grows()).collect();
        if growing.is_empty() {
            return;
        }

        let newest: Vec<&[C32]> = growing.iter().map(|space| space.newest()).collect();
        let products = operator.apply(&borrowed(&operator.precondition(&newest)));
        growing.par_iter_mut().zip(products).for_each(|(space, product)| space.extend(product));
    }
}

/// A unitary rotation of two neighbouring rows.
#[derive(Clone, Copy)]
struct Rotation {
    cosine: C64,
    sine: C64,
}

impl Rotation {
    fn apply(self, pair: &mut [C64]) {
        let upper = self.cosine.conj() * pair[0] + self.sine.conj() * pair[1];
        pair[1] = self.cosine * pair[1] - self.sine * pair[0];
        pair[0] = upper;
    }
}

/// The Krylov space of one residual.
struct Space {
    basis: Vec<Vector>,
    /// The columns of ZM in that basis, rotated into an upper triangle.
    columns: Vec<Vec<C64>>,
    rotations: Vec<Rotation>,
    /// The first residual under the same rotations. Its last entry is what no combination removes.
    target: Vec<C64>,
    goal: f64,
    most_steps: usize,
}

fn normalized(mut vector: Vector, size: f64) -> Vector {
    let factor = size.recip() as f32;
    for entry in &mut vector {
        *entry *= factor;
    }
    vector
}

impl Space {
    fn new(residual: &[C32], goal: f64, most_steps: usize) -> Self {
        let size = norm(residual);
        Self {
            basis: vec![normalized(residual.to_vec(), size)],
            columns: Vec::new(),
            rotations: Vec::new(),
            target: vec![size.into()],
            goal,
            most_steps,
        }
    }

    /// Whether it needs another step. A residual that is not a number ends it.
    fn grows(&self) -> bool {
        let steps = self.columns.len();
        steps < self.most_steps && self.target[steps].norm() > self.goal
    }

    fn newest(&self) -> &[C32] {
        &self.basis[self.columns.len()]
    }

    /// Takes in ZM times its newest vector.
    fn extend(&mut self, mut product: Vector) {
        let mut column = Vec::with_capacity(self.basis.len() + 1);
        for earlier in &self.basis {
            let overlap = dot(earlier, &product);
            add_multiple(&mut product, -overlap, earlier);
            column.push(overlap);
        }
        let remaining = norm(&product);
        column.push(remaining.into());
        self.basis.push(normalized(product, remaining));

        for (row, rotation) in self.rotations.iter().enumerate() {
            rotation.apply(&mut column[row..]);
        }
        let last = self.columns.len();
        let length = column[last].norm().hypot(remaining);
        let rotation = Rotation { cosine: column[last] / length, sine: column[last + 1] / length };
        rotation.apply(&mut column[last..]);

        self.target.push(C64::ZERO);
        rotation.apply(&mut self.target[last..]);
        self.rotations.push(rotation);
        self.columns.push(column);
    }

    /// The combination of its first so many vectors that leaves the least residual, by back substitution.
    fn best_combination(&self, steps: usize) -> Vector {
        let mut target = self.target[..steps].to_vec();
        let mut combination = vec![C32::ZERO; self.basis[0].len()];
        for (step, column) in self.columns[..steps].iter().enumerate().rev() {
            let weight = target[step] / column[step];
            for (entry, above) in target.iter_mut().zip(&column[..step]) {
                *entry -= weight * above;
            }
            add_multiple(&mut combination, weight, &self.basis[step]);
        }
        combination
    }

    /// The best combination of all its vectors, and the part of that which the last steps added.
    fn whole_and_last_change(&self) -> [Vector; 2] {
        let steps = self.columns.len();
        let whole = self.best_combination(steps);

        // The residual after so many steps is the length of the rest of the target.
        let residual =
            |after: usize| self.target[after..].iter().map(C64::norm_sqr).sum::<f64>().sqrt();
        let reached = residual(steps);
        let earlier =
            (0..steps).rev().find(|&step| residual(step) >= LOOK_BACK * reached).unwrap_or(0);

        // The change is scaled to what it would be over exactly that fall of the residual.
        let mut change = whole.clone();
        add_multiple(&mut change, -C64::ONE, &self.best_combination(earlier));
        let removed = (residual(earlier) - reached).max(f64::MIN_POSITIVE);
        [whole, normalized(change, removed / ((LOOK_BACK - 1.0) * reached))]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_errors_below;
    use nalgebra::{DMatrix, DVector};

    impl Operator for DMatrix<C32> {
        fn apply(&self, vectors: &[&[C32]]) -> Vec<Vector> {
            vectors.iter().map(|x| (self * DVector::from_column_slice(x)).data.into()).collect()
        }

        fn precondition(&self, vectors: &[&[C32]]) -> Vec<Vector> {
            vectors.iter().map(|x| x.iter().map(|entry| entry * C32::I).collect()).collect()
        }
    }

    /// A system whose eigenvalues fill a disc about 1, of the given radius.
    fn random_system(radius: f32) -> (DMatrix<C32>, Vec<Vector>) {
        const SIZE: usize = 400;
        let mut rng = fastrand::Rng::with_seed(2);
        let mut random = || C32::new(rng.f32() - 0.5, rng.f32() - 0.5);

        let noise =
            DMatrix::from_fn(SIZE, SIZE, |_, _| random() * radius * (6.0 / SIZE as f32).sqrt());
        let sides = vec![(0..SIZE).map(|_| random()).collect(), vec![C32::ZERO; SIZE]];
        (noise + DMatrix::identity(SIZE, SIZE), sides)
    }

    #[test]
    fn it_agrees_with_elimination_across_a_restart() {
        let (matrix, sides) = random_system(0.985);
        let solutions = solve(&matrix, &sides, Limits { tolerance: 1e-5, steps: 600, restart: 60 });
        assert!(solutions[0].steps > 60, "{}", solutions[0].steps);
        assert_eq!(solutions[1].unknowns, sides[1]);

        let exact = matrix.lu().solve(&DVector::from_column_slice(&sides[0])).unwrap();
        let error = (DVector::from_column_slice(&solutions[0].unknowns) - &exact).norm();
        assert_errors_below("GMRES", [f64::from(error / exact.norm())], 2e-4);

        let estimate = norm(&solutions[0].last_change);
        assert!((1.0..10.0).contains(&(estimate / f64::from(error))), "{estimate} for {error}");
    }

    #[test]
    fn a_failure_shows_in_the_residual() {
        let (mut matrix, sides) = random_system(5.0);
        let limits = Limits { tolerance: 1e-5, steps: 200, restart: 60 };
        assert!(solve(&matrix, &sides, limits)[0].relative_residual > 0.1);

        matrix[(3, 3)].re = f32::NAN;
        assert!(solve(&matrix, &sides, limits)[0].relative_residual.is_nan());
    }
}
