//! The three-patch cell at standard accuracy, with a new incidence and new sizes for every solve.

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, SamplingMode};
use reflectarray::{Accuracy, Cell, Error, Method};
use std::time::{Duration, Instant};

type Sizes = fn(&mut fastrand::Rng) -> [f64; 6];

/// Patches within a fifth of a common size along each axis, as in designs.
fn alike(rng: &mut fastrand::Rng) -> [f64; 6] {
    let common = [(); 2].map(|()| 3.5 + 9.0 * rng.f64());
    std::array::from_fn(|side| (common[side % 2] * (0.8 + 0.4 * rng.f64())).min(13.6))
}

/// Six unrelated sides.
fn unrelated(rng: &mut fastrand::Rng) -> [f64; 6] {
    [(); 6].map(|()| 2.0 + 11.6 * rng.f64())
}

/// Benchmarks `solve` on ever new angles and sizes, and returns its mean time in seconds.
fn time<T>(
    group: &mut BenchmarkGroup<WallTime>,
    name: &str,
    sizes: Sizes,
    solve: impl Fn(f64, f64, &[f64]) -> Result<T, Error>,
) -> f64 {
    let (mut rng, mut spent, mut solves) = (fastrand::Rng::with_seed(1), Duration::ZERO, 0);
    group.bench_function(name, |bencher| {
        bencher.iter_custom(|count| {
            let start = Instant::now();
            for _ in 0..count {
                let sizes = sizes(&mut rng);
                let solved = solve(45.0 * rng.f64(), 360.0 * rng.f64(), &sizes);
                std::hint::black_box(solved.expect("the sizes are within the cell"));
            }
            let elapsed = start.elapsed();
            (spent, solves) = (spent + elapsed, solves + count);
            elapsed
        });
    });
    spent.as_secs_f64() / solves as f64
}

fn main() -> Result<(), Error> {
    let cell = Cell::open("tests/data/cells/three-patch-ku.toml")?;
    let [split, spectral] = [Method::Split, Method::Spectral]
        .map(|method| cell.trained_solver(method, Accuracy::Standard, [11.45, 12.75], 45.0));
    let (split, spectral) = (split?, spectral?);
    let (split, spectral) = (split.at_frequency(12.1)?, spectral.at_frequency(12.1)?);
    let mut criterion = Criterion::default().configure_from_args();
    for (mix, sizes) in [("alike", alike as Sizes), ("unrelated", unrelated)] {
        let mut group = criterion.benchmark_group(mix);
        group.sampling_mode(SamplingMode::Flat);
        let fast =
            time(&mut group, "split", sizes, |theta, phi, sizes| split.reflect(theta, phi, sizes));
        let slopes =
            time(&mut group, "slopes", sizes, |theta, phi, sizes| split.slopes(theta, phi, sizes));
        let slow = time(&mut group, "spectral", sizes, |theta, phi, sizes| {
            spectral.reflect(theta, phi, sizes)
        });
        group.finish();
        println!("{mix}: split is {:.0} times as fast as spectral", slow / fast);
        println!(
            "{mix}: all six slopes, with their own solve, take {:.2} of its time\n",
            slopes / fast
        );
    }
    Ok(())
}
