//! The solvers of stacked patches against each other: error against time, on the same random cells.

use super::examples::{Example, MANY_CASES, RandomCase, Sizes};
use super::{Timed, best_of, consume, fresh_solver, timed};
use crate::cell::{
    Accuracy, FixedResolution, Hybrid, Matrix, Method, Settings, Solver, Truncation, largest_entry,
    truncated_sum,
};
use crate::progress::Progress;

/// The basis orders at which `hybrid` is run without its check of convergence.
const FIXED_ORDERS: [usize; 6] = [4, 6, 8, 10, 12, 14];
/// Its points of interpolation along a side in those runs.
const INTERPOLATION_POINTS: usize = 8;

/// The truncations of the plain spectral sum, which are tried until one meets standard accuracy.
const TRUNCATIONS: [Truncation; 6] = [
    Truncation { order: 4, harmonics: 50 },
    Truncation { order: 6, harmonics: 100 },
    Truncation { order: 8, harmonics: 200 },
    Truncation { order: 10, harmonics: 400 },
    Truncation { order: 12, harmonics: 800 },
    Truncation { order: 14, harmonics: 1600 },
];

/// The steps of progress. There is one for each point, of which there are at most 19.
const STEPS: usize = 20;

/// One solver at one setting.
pub struct Point {
    /// The mean time of a solve.
    pub ms: f64,
    /// The worst error of any entry of S.
    pub error: f64,
    setting: String,
}

/// One solver at ever finer settings.
pub struct Curve {
    /// Its name.
    pub label: &'static str,
    /// Its settings.
    pub points: Vec<Point>,
}

/// Every solver's curve on one cell.
pub struct Race {
    /// The cell.
    pub cell_name: &'static str,
    /// The curves.
    pub curves: Vec<Curve>,
    /// The time of `split` at standard accuracy, which the others are compared with.
    baseline_ms: f64,
}

impl Race {
    /// A table with a row for each point.
    pub fn lines(&self) -> Vec<String> {
        let mut lines =
            vec![format!("{:42}       ms    error  times split's at standard", self.cell_name)];
        for Curve { label, points } in &self.curves {
            for Point { ms, error, setting } in points {
                let ratio = ms / self.baseline_ms;
                lines.push(format!("{label:22}{setting:20}{ms:9.3}{error:9.4}{ratio:9.1}"));
            }
        }
        lines
    }
}

/// Runs every solver on `count` random cases of one cell.
pub fn race(example: &Example, count: usize, progress: &dyn Progress) -> Race {
    progress.stage(&format!("Racing on {}", example.name), STEPS);
    let many = example.cases(MANY_CASES.max(count), &[Sizes::Similar, Sizes::Unrelated]);
    let trial = Trial::new(example, &many[..count], progress);

    let fixed_order = FIXED_ORDERS.map(|order| trial.hybrid_at_order(order));
    let truncated = trial.truncated_sums();
    let split = [Accuracy::Draft, Accuracy::Standard, Accuracy::Fine]
        .map(|accuracy| trial.split(accuracy, &many));
    let [hybrid, spectral] = [Method::Hybrid, Method::Spectral].map(|method| {
        [Accuracy::Draft, Accuracy::Standard]
            .map(|accuracy| trial.at_accuracy(&*example.solver(method, accuracy), method, accuracy))
    });

    let [_, standard, _] = &split;
    let baseline_ms = standard.ms;
    let curves = vec![
        Curve { label: "split", points: split.into() },
        Curve { label: "hybrid", points: hybrid.into() },
        Curve { label: "spectral", points: spectral.into() },
        Curve { label: "hybrid, fixed order", points: fixed_order.into() },
        Curve { label: "bare spectral sum", points: truncated },
    ];
    Race { cell_name: example.name, curves, baseline_ms }
}

/// The cases that every solver is given, and their answers.
struct Trial<'a> {
    example: &'a Example,
    cases: &'a [RandomCase],
    /// Each case's S at fine accuracy.
    references: Vec<Matrix>,
    progress: &'a dyn Progress,
}

impl<'a> Trial<'a> {
    fn new(example: &'a Example, cases: &'a [RandomCase], progress: &'a dyn Progress) -> Self {
        let solver = fresh_solver(&example.cell, Accuracy::Fine);
        let tuned = solver.at_frequency(example.frequency());
        let references =
            cases.iter().map(|case| tuned.reflect(case.incidence, &case.sides_mm).s).collect();
        Self { example, cases, references, progress }
    }

    /// The mean time and worst error of a way to `solve`, which times only the work that counts.
    fn measure(&self, setting: String, solve: impl Fn(&RandomCase) -> Timed<Matrix>) -> Point {
        let mut point = Point { ms: 0.0, error: 0.0, setting };
        for (case, reference) in self.cases.iter().zip(&self.references) {
            let Timed { result, ms } = solve(case);
            point.ms += ms / self.cases.len() as f64;
            point.error = point.error.max(largest_entry(&(result - reference)));
        }

        self.progress.advance(1);
        point
    }

    /// The sizes on which `hybrid` builds its interpolation for an incidence before it is timed. A
    /// table would share that work among many sizes.
    fn warm_up_sides_mm(&self) -> &[f64] {
        &self.cases[0].sides_mm
    }

    /// A solver that refines itself until it meets its accuracy.
    fn at_accuracy(&self, solver: &dyn Solver, method: Method, accuracy: Accuracy) -> Point {
        let tuned = solver.at_frequency(self.example.frequency());
        self.measure(format!("{accuracy:?}").to_lowercase(), |case| {
            if method == Method::Hybrid {
                tuned.reflect_unchecked(case.incidence, self.warm_up_sides_mm());
            }
            timed(|| tuned.reflect(case.incidence, &case.sides_mm).s)
        })
    }

    /// `split` is too fast to time on a few cases, so its time is taken over `many`.
    fn split(&self, accuracy: Accuracy, many: &[RandomCase]) -> Point {
        let solver = self.example.solver(Method::Split, accuracy);
        let point = self.at_accuracy(&*solver, Method::Split, accuracy);

        let tuned = solver.at_frequency(self.example.frequency());
        let mut solve_all = || {
            for case in many {
                consume(tuned.reflect(case.incidence, &case.sides_mm));
            }
        };
        let [total_ms] = best_of(3, [&mut solve_all]);
        Point { ms: total_ms / many.len() as f64, ..point }
    }

    fn hybrid_at_order(&self, order: usize) -> Point {
        let resolution = FixedResolution { order, nodes: 2 * order, points: INTERPOLATION_POINTS };
        let solver = Hybrid::new(self.example.cell.clone(), Settings::default(), Some(resolution));
        let tuned = solver.at_frequency(self.example.frequency());

        self.measure(format!("order {order}"), |case| {
            tuned.reflect_unchecked(case.incidence, self.warm_up_sides_mm());
            timed(|| tuned.reflect_unchecked(case.incidence, &case.sides_mm))
        })
    }

    fn truncated_sums(&self) -> Vec<Point> {
        let cell = &self.example.cell;
        let frequency = self.example.frequency();

        let mut points = Vec::new();
        for truncation in TRUNCATIONS {
            let setting = format!("order {}, ±{}", truncation.order, truncation.harmonics);
            let point = self.measure(setting, |case| {
                timed(|| truncated_sum(cell, frequency, case.incidence, &case.sides_mm, truncation))
            });

            let is_accurate = point.error <= Accuracy::Standard.tolerance();
            points.push(point);
            if is_accurate {
                break;
            }
        }
        points
    }
}
