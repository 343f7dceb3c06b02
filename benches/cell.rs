//! The three-patch cell at standard accuracy, with a new incidence and new sizes for every solve.

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, SamplingMode};
use fastrand::Rng;
use reflectarray::{Accuracy, Cell, CellAtFrequency, Error, Method};
use std::array;
use std::hint::black_box;
use std::time::{Duration, Instant};

/// The band and the cone of incidence that the solvers train on, and the frequency of the solves.
const BAND_GHZ: [f64; 2] = [11.45, 12.75];
const MAX_THETA_DEG: f64 = 45.0;
const FREQUENCY_GHZ: f64 = 12.1;

/// The bounds on a side in the South America designs, which use this cell.
const MIN_SIDE_MM: f64 = 2.0;
const MAX_SIDE_MM: f64 = 13.6;

/// How the six sides of a cell are drawn.
#[derive(Clone, Copy)]
enum Mix {
    /// Patches within a fifth of a common size along each axis, as in designs.
    Alike,
    /// Six unrelated sides.
    Unrelated,
}

/// The arguments of one solve.
struct Case {
    theta_deg: f64,
    phi_deg: f64,
    sizes_mm: [f64; 6],
}

impl Mix {
    fn name(self) -> &'static str {
        match self {
            Self::Alike => "alike",
            Self::Unrelated => "unrelated",
        }
    }

    /// Random sides, in the order a1, b1, a2, b2, a3, b3.
    fn draw_sizes_mm(self, rng: &mut Rng) -> [f64; 6] {
        match self {
            Self::Alike => {
                let common_mm: [f64; 2] = array::from_fn(|_| uniform(rng, 3.5, 12.5));
                array::from_fn(|side| {
                    let size_mm = common_mm[side % 2] * uniform(rng, 0.8, 1.2);
                    size_mm.min(MAX_SIDE_MM)
                })
            }
            Self::Unrelated => array::from_fn(|_| uniform(rng, MIN_SIDE_MM, MAX_SIDE_MM)),
        }
    }

    fn draw_case(self, rng: &mut Rng) -> Case {
        Case {
            sizes_mm: self.draw_sizes_mm(rng),
            theta_deg: uniform(rng, 0.0, MAX_THETA_DEG),
            phi_deg: uniform(rng, 0.0, 360.0),
        }
    }
}

/// A random number from `low` to `high`.
fn uniform(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

/// Benchmarks `solve` on ever new cases, and returns its mean time in seconds.
///
/// Criterion does not hand back its measurements, so this keeps a total of its own.
fn mean_time_s<T>(
    group: &mut BenchmarkGroup<WallTime>,
    name: &str,
    mix: Mix,
    solve: impl Fn(&Case) -> Result<T, Error>,
) -> f64 {
    let mut rng = Rng::with_seed(1);
    let mut total_time = Duration::ZERO;
    let mut total_solves = 0;

    group.bench_function(name, |bencher| {
        bencher.iter_custom(|solves| {
            let start = Instant::now();
            for _ in 0..solves {
                let case = mix.draw_case(&mut rng);
                black_box(solve(&case).expect("the sizes are within the cell"));
            }
            let elapsed = start.elapsed();

            total_time += elapsed;
            total_solves += solves;
            elapsed
        });
    });

    total_time.as_secs_f64() / total_solves as f64
}

/// Times the split solver, its slopes and the spectral solver on one mix, and prints their ratios.
fn compare(
    criterion: &mut Criterion,
    mix: Mix,
    split: &CellAtFrequency<'_>,
    spectral: &CellAtFrequency<'_>,
) {
    let name = mix.name();
    let mut group = criterion.benchmark_group(name);
    group.sampling_mode(SamplingMode::Flat);

    let split_s = mean_time_s(&mut group, "split", mix, |case| {
        split.reflect(case.theta_deg, case.phi_deg, &case.sizes_mm)
    });
    let slopes_s = mean_time_s(&mut group, "slopes", mix, |case| {
        split.slopes(case.theta_deg, case.phi_deg, &case.sizes_mm)
    });
    let spectral_s = mean_time_s(&mut group, "spectral", mix, |case| {
        spectral.reflect(case.theta_deg, case.phi_deg, &case.sizes_mm)
    });
    group.finish();

    let speedup = spectral_s / split_s;
    let slopes_cost = slopes_s / split_s;
    println!("{name}: split is {speedup:.0} times as fast as spectral");
    println!("{name}: all six slopes, with their own solve, take {slopes_cost:.2} of its time\n");
}

fn main() -> Result<(), Error> {
    let cell = Cell::open("tests/data/cells/three-patch-ku.toml")?;
    let train = |method| cell.trained_solver(method, Accuracy::Standard, BAND_GHZ, MAX_THETA_DEG);
    let trained_split = train(Method::Split)?;
    let trained_spectral = train(Method::Spectral)?;
    let split = trained_split.at_frequency(FREQUENCY_GHZ)?;
    let spectral = trained_spectral.at_frequency(FREQUENCY_GHZ)?;

    let mut criterion = Criterion::default().configure_from_args();
    for mix in [Mix::Alike, Mix::Unrelated] {
        compare(&mut criterion, mix, &split, &spectral);
    }
    Ok(())
}
