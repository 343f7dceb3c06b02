//! The three-patch cell at standard accuracy, with a new incidence and new sizes for every solve.

use criterion::{Criterion, SamplingMode};
use reflectarray::{Accuracy, Cell, Method};
use std::time::{Duration, Instant};

type Sizes = fn(&mut fastrand::Rng) -> [f64; 6];

/// Patches within a fifth of a common size along each axis, as in designs. Most are near resonance.
fn alike(rng: &mut fastrand::Rng) -> [f64; 6] {
    let common = [(); 2].map(|()| 3.5 + 9.0 * rng.f64());
    std::array::from_fn(|side| (common[side % 2] * (0.8 + 0.4 * rng.f64())).min(13.6))
}

/// Six unrelated sides. Few are near resonance, which spares the spectral solver harmonics.
fn unrelated(rng: &mut fastrand::Rng) -> [f64; 6] {
    [(); 6].map(|()| 2.0 + 11.6 * rng.f64())
}

fn main() -> Result<(), reflectarray::Error> {
    let cell = Cell::open("tests/data/cells/three-patch-ku.toml")?;
    let mut criterion = Criterion::default().configure_from_args();
    for (mix, sizes) in [("alike", alike as Sizes), ("unrelated", unrelated)] {
        let mut group = criterion.benchmark_group(mix);
        group.sampling_mode(SamplingMode::Flat).measurement_time(Duration::from_secs(10));
        let mut means = Vec::new();
        for (name, method) in [("split", Method::Split), ("spectral", Method::Spectral)] {
            let solver = cell.trained_solver(method, Accuracy::Standard, [11.45, 12.75], 45.0)?;
            let tuned = solver.at_frequency(12.1)?;
            let (mut rng, mut spent, mut solves) = (fastrand::Rng::with_seed(1), Duration::ZERO, 0);
            group.bench_function(name, |bencher| {
                bencher.iter_custom(|count| {
                    let start = Instant::now();
                    for _ in 0..count {
                        let sizes = sizes(&mut rng);
                        let reflection = tuned.reflect(45.0 * rng.f64(), 360.0 * rng.f64(), &sizes);
                        std::hint::black_box(reflection.expect("the sizes are within the cell"));
                    }
                    let elapsed = start.elapsed();
                    (spent, solves) = (spent + elapsed, solves + count);
                    elapsed
                });
            });
            means.push(spent.as_secs_f64() / solves as f64);
        }
        group.finish();
        if means.iter().all(|mean| mean.is_finite()) {
            println!("{mix}: split is {:.0} times as fast as spectral\n", means[1] / means[0]);
        }
    }
    Ok(())
}
