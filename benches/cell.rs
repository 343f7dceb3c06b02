//! The three-patch cell at standard accuracy, with a new incidence and new sizes for every solve.

use criterion::{Criterion, SamplingMode};
use reflectarray::{Accuracy, Cell, Method};
use std::time::{Duration, Instant};

fn main() -> Result<(), reflectarray::Error> {
    let cell = Cell::open("tests/data/cells/three-patch-ku.toml")?;
    let mut criterion = Criterion::default().configure_from_args();
    let mut group = criterion.benchmark_group("three patches");
    group.sampling_mode(SamplingMode::Flat).measurement_time(Duration::from_secs(10));
    let mut means = Vec::new();
    for (name, method, samples) in
        [("split", Method::Split, 50), ("spectral", Method::Spectral, 20)]
    {
        let solver = cell.trained_solver(method, Accuracy::Standard, [11.45, 12.75], 45.0)?;
        let tuned = solver.at_frequency(12.1)?;
        let (mut rng, mut spent, mut solves) = (fastrand::Rng::with_seed(1), Duration::ZERO, 0);
        group.sample_size(samples).bench_function(name, |bencher| {
            bencher.iter_custom(|count| {
                let start = Instant::now();
                for _ in 0..count {
                    let sizes = [(); 6].map(|()| 2.0 + 11.6 * rng.f64());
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
        println!("split is {:.0} times as fast as spectral", means[1] / means[0]);
    }
    Ok(())
}
