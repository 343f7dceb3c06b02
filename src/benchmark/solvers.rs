//! The solvers against each other, and the fastest against what the machine can do.

use super::{best_of, timed};
use crate::cell::examples::{one_patch_x, three_patch_ku, two_patch_ka};
use crate::cell::{
    Accuracy, CellModel, Effort, Hybrid, Matrix, Method, NoStore, PatchCell, Settings, Solver,
    Workload, bare_sum, largest_entry,
};
use crate::math::C64;
use crate::media::{Frequency, Incidence};
use crate::progress::{Progress, Silent, map_counted};
use std::hint::black_box;

/// Cells for the mean time of the fast solver.
const MANY: usize = 4000;

/// One solver at one setting.
pub struct Point {
    /// The mean time of a solve.
    pub ms: f64,
    /// The worst error of any entry of S.
    pub error: f64,
    setting: String,
}

/// One solver at rising effort.
pub struct Curve {
    /// Its name.
    pub label: String,
    /// Its settings.
    pub points: Vec<Point>,
}

type Case = (Incidence, Vec<f64>);

/// A cell at the middle of its band.
struct Subject {
    name: &'static str,
    cell: PatchCell,
    band: [Frequency; 2],
    frequency: Frequency,
}

impl Subject {
    fn new(patches: usize) -> Self {
        let (name, cell, band) = match patches {
            1 => ("one patch", one_patch_x(), [9.0, 11.0]),
            2 => ("two patches", two_patch_ka(), [26.0, 31.0]),
            _ => ("three patches", three_patch_ku(), [11.45, 12.75]),
        };
        Self {
            name,
            cell,
            band: band.map(Frequency::from_ghz),
            frequency: Frequency::from_ghz((band[0] + band[1]) / 2.0),
        }
    }

    fn solver(&self, method: Method, accuracy: Accuracy) -> Box<dyn Solver> {
        let settings = Settings { method: Some(method), accuracy, basis_order: None };
        self.cell.prepare(
            settings,
            Workload::Many { band: self.band, max_theta_deg: 45.0 },
            &NoStore,
            &Silent,
        )
    }

    /// New incidences and sizes. The sides along an axis are `alike` as in designs, or unrelated.
    fn cases(&self, count: usize, alike: impl Fn(usize) -> bool) -> Vec<Case> {
        let (mut rng, period) = (fastrand::Rng::with_seed(1), self.cell.lattice.period_mm[0]);
        let case = |i: usize| {
            let common = [(); 2].map(|()| 0.25 + 0.64 * rng.f64());
            let share = |side: usize| {
                if alike(i) {
                    common[side % 2] * (0.8 + 0.4 * rng.f64())
                } else {
                    0.14 + 0.83 * rng.f64()
                }
            };
            let sides = (0..2 * self.cell.patches.len())
                .map(share)
                .map(|share| period * share.min(0.97))
                .collect();
            (Incidence::from_degrees(45.0 * rng.f64(), 360.0 * rng.f64()), sides)
        };
        (0..count).map(case).collect()
    }
}

/// Split on the three-patch cell at standard accuracy, against one LU and against itself on all threads.
pub fn floor() -> Vec<String> {
    let (subject, mut rng) = (Subject::new(3), fastrand::Rng::with_seed(1));
    let solver = subject.solver(Method::Split, Accuracy::Standard);
    let (tuned, threads) = (solver.at_frequency(subject.frequency), rayon::current_num_threads());
    let matrix = faer::Mat::from_fn(72, 72, |_, _| C64::new(rng.f64() - 0.5, rng.f64() - 0.5));
    let mut lines = vec!["Split, three patches, standard accuracy".into()];
    for (name, alike) in [("similar sizes", true), ("unrelated sizes", false)] {
        let cases = subject.cases(MANY, |_| alike);
        let [lu, lu_on_all, one, all, slopes] = best_of(
            5,
            [
                &mut || (0..MANY).for_each(|_| _ = black_box(matrix.partial_piv_lu())),
                &mut || {
                    _ = map_counted(&Silent, &cases, |_, _| _ = black_box(matrix.partial_piv_lu()))
                },
                &mut || cases.iter().for_each(|case| _ = black_box(tuned.reflect(case.0, &case.1))),
                &mut || {
                    _ = black_box(map_counted(&Silent, &cases, |_, case| {
                        tuned.reflect(case.0, &case.1)
                    }))
                },
                &mut || {
                    cases.iter().for_each(|case| _ = black_box(tuned.linearize(case.0, &case.1)))
                },
            ],
        )
        .map(|ms| ms / MANY as f64);
        lines.push(format!(
            "{name}: {one:.3} ms, or {:.2} times one LU of 72 unknowns ({lu:.3} ms); {:.2} times faster on {threads} threads, where the LU is {:.2} times faster; S with six slopes {slopes:.3} ms",
            one / lu,
            one / all,
            lu / lu_on_all
        ));
    }
    lines
}

/// Every solver on so many random cells of one, two or three patches: the cell's name, the curves and the report.
pub fn race(
    patches: usize,
    count: usize,
    progress: &dyn Progress,
) -> (&'static str, Vec<Curve>, Vec<String>) {
    let subject = Subject::new(patches);
    let (cell, frequency, many) =
        (&subject.cell, subject.frequency, subject.cases(MANY.max(count), |i| i % 2 == 0));
    let (cases, accuracies) =
        (&many[..count], [Accuracy::Draft, Accuracy::Standard, Accuracy::Fine]);
    progress.stage(&format!("Racing on {}", subject.name), 20);
    let reference = cell.prepare(
        Settings { accuracy: Accuracy::Fine, ..Settings::default() },
        Workload::Few,
        &NoStore,
        &Silent,
    );
    let reference = reference.at_frequency(frequency);
    let exact: Vec<Matrix> =
        cases.iter().map(|case| reference.reflect(case.0, &case.1).s).collect();
    // `solve` gives a case's S and the time that counts.
    let measure = |setting: String, solve: &dyn Fn(&Case) -> (Matrix, f64)| {
        let (mut ms, mut error) = (0.0, 0.0_f64);
        for ((s, time), exact) in cases.iter().map(solve).zip(&exact) {
            (ms, error) = (ms + time / count as f64, error.max(largest_entry(&(s - exact))));
        }
        progress.advance(1);
        Point { ms, error, setting }
    };
    let automatic = |method: Method, accuracy: Accuracy| {
        let solver = subject.solver(method, accuracy);
        let tuned = solver.at_frequency(frequency);
        let mut point = measure(format!("{accuracy:?}").to_lowercase(), &|case| {
            if method == Method::Hybrid {
                // Its interpolation is built beforehand, on other sizes.
                tuned.reflect_unchecked(case.0, &cases[0].1);
            }
            timed(|| tuned.reflect(case.0, &case.1).s)
        });
        if method == Method::Split {
            point.ms = best_of(
                3,
                [&mut || {
                    many.iter().for_each(|case| _ = black_box(tuned.reflect(case.0, &case.1)))
                }],
            )[0] / many.len() as f64;
        }
        point
    };
    let fixed = [4, 6, 8, 10, 12, 14].map(|order| {
        let solver = Hybrid::new(
            cell.clone(),
            Settings::default(),
            Some(Effort { order, nodes: 2 * order, points: 8 }),
        );
        let tuned = solver.at_frequency(frequency);
        measure(format!("order {order}"), &|case| {
            tuned.reflect_unchecked(case.0, &cases[0].1);
            timed(|| tuned.reflect_unchecked(case.0, &case.1))
        })
    });
    let mut bare = Vec::new();
    for [order, harmonics] in [[4, 50], [6, 100], [8, 200], [10, 400], [12, 800], [14, 1600]] {
        if bare.last().is_none_or(|point: &Point| point.error > Accuracy::Standard.tolerance()) {
            bare.push(measure(format!("order {order}, ±{harmonics}"), &|case| {
                timed(|| bare_sum(cell, (frequency, case.0), &case.1, [order, harmonics]))
            }));
        }
    }
    let curves = [
        ("split", accuracies.map(|accuracy| automatic(Method::Split, accuracy)).into()),
        (
            "hybrid",
            accuracies[..2].iter().map(|&accuracy| automatic(Method::Hybrid, accuracy)).collect(),
        ),
        (
            "spectral",
            accuracies[..2].iter().map(|&accuracy| automatic(Method::Spectral, accuracy)).collect(),
        ),
        ("hybrid, fixed order", fixed.into()),
        ("bare spectral sum", bare),
    ]
    .map(|(label, points): (&str, Vec<Point>)| Curve { label: label.into(), points });
    let (standard, mut lines) = (
        curves[0].points[1].ms,
        vec![format!("{:42}       ms    error  times split's at standard", subject.name)],
    );
    for (label, Point { ms, error, setting }) in
        curves.iter().flat_map(|curve| curve.points.iter().map(|point| (&curve.label, point)))
    {
        lines.push(format!("{label:22}{setting:20}{ms:9.3}{error:9.4}{:9.1}", ms / standard));
    }
    (subject.name, curves.into(), lines)
}
