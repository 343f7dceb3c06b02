//! The surrogate's gradient, against finite differences of the solver and of the surrogate itself.

use super::surrogate::Surrogate;
use crate::antenna::Antenna;
use crate::antenna::testing::{FREQUENCY, antenna};
use crate::cell::{NoStore, Settings, SizeSweep, Workload};
use crate::coverage::Limits;
use crate::feed::{PointFeed, Polarization, Radiation};
use crate::media::Frequency;
use crate::panel::{ApertureShape, Layout};
use crate::progress::Silent;
use crate::synthesis::{DesignProblem, Fabrication};

const SHARPNESS: f64 = 0.5;
const DIFFERENCE_MM: f64 = 1e-5;

/// A small antenna with a band, a linear and a circular polarization, and every kind of limit.
fn antenna_with_every_limit() -> Antenna {
    let feed = PointFeed::new([-40.0, 10.0, 80.0], [0.0; 3], Radiation::Cosine(4.0));
    let mut antenna = antenna(ApertureShape::Ellipse, [6, 5], feed, 20.0, 0.15);

    let band = [FREQUENCY, Frequency::from_ghz(10.4)];
    let beam = &mut antenna.beams[0];
    beam.frequencies = band.to_vec();
    beam.bands = vec![band];
    beam.polarizations = vec![Polarization::X, Polarization::Lhcp];
    beam.zones[0].limits =
        Limits { min_gain_dbi: Some(12.0), max_gain_dbi: Some(13.0), min_xpd_db: Some(3.0) };
    antenna
}

/// The derivative at zero, by a central difference.
fn derivative(function: impl Fn(f64) -> f64) -> f64 {
    (function(DIFFERENCE_MM) - function(-DIFFERENCE_MM)) / (2.0 * DIFFERENCE_MM)
}

#[test]
fn the_gradient_in_the_sizes_matches_finite_differences_of_the_solver_and_of_the_surrogate() {
    let antenna = antenna_with_every_limit();
    let solver = antenna.cell.prepare(Settings::default(), Workload::Few, &NoStore, &Silent);
    let problem = DesignProblem {
        antenna: &antenna,
        solver: &*solver,
        sweep: &SizeSweep::new(antenna.cell.parameters()).unwrap(),
        fabrication: Fabrication { grid_mm: None, etch_mm: 0.05 },
        store: &NoStore,
        progress: &Silent,
    };

    let mut rng = fastrand::Rng::with_seed(4);
    let layout: Layout =
        antenna.aperture.sites.iter().map(|_| vec![6.5 + rng.f64(), 6.5 + rng.f64()]).collect();
    let sizes = layout.concat();
    let no_steps = vec![0.0; sizes.len()];
    let long_steps: Vec<f64> = sizes.iter().map(|_| 0.2 * rng.f64()).collect();

    let surrogate = Surrogate::new(problem, &antenna.channels());
    let expansions = surrogate.expand(problem, &layout);
    let predict = |steps: &[f64]| surrogate.predict(&expansions, &sizes, steps, SHARPNESS);
    let gradient_at_layout = predict(&no_steps).gradient;
    let gradient_after_steps = predict(&long_steps).gradient;

    for size in (0..sizes.len()).step_by(7) {
        // At the layout itself, the surrogate must have the slope of cells that are solved afresh.
        let of_solver = derivative(|change_mm| {
            let mut moved = layout.clone();
            moved[size / 2][size % 2] += change_mm;
            let solved = surrogate.expand(problem, &moved);
            surrogate.predict(&solved, &moved.concat(), &no_steps, SHARPNESS).value_db
        });
        let solver_error = (of_solver - gradient_at_layout[size]).abs();

        // Away from it, the gradient need only be that of the surrogate's own value.
        let of_surrogate = derivative(|change_mm| {
            let mut steps = long_steps.clone();
            steps[size] += change_mm;
            predict(&steps).value_db
        });
        let surrogate_error = (of_surrogate - gradient_after_steps[size]).abs();

        println!(
            "size {size}: errors {solver_error:.1e}, {surrogate_error:.1e} in {of_solver:.1e}"
        );
        assert!(solver_error < 3e-5, "solver, size {size}");
        assert!(surrogate_error < 1e-7, "surrogate, size {size}");
    }
}
