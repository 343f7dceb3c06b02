//! The local models and their gradients, against the solver and finite differences.

use super::surrogate::Surrogate;
use super::*;
use crate::antenna::testing::{FREQUENCY, antenna};
use crate::cell::{NoStore, Parameter, Settings, Workload};
use crate::coverage::Limits;
use crate::feed::{PointFeed, Polarization, Radiation};
use crate::media::Frequency;
use crate::panel::ApertureShape;
use crate::progress::Silent;
use proptest::prelude::*;

#[test]
fn the_gradient_in_the_sizes_matches_finite_differences_of_the_full_wave_margin() {
    let mut antenna = antenna(
        ApertureShape::Ellipse,
        [6, 5],
        PointFeed::new([-40.0, 10.0, 80.0], [0.0; 3], Radiation::Cosine(4.0)),
        20.0,
        0.15,
    );
    let (beam, band) = (&mut antenna.beams[0], [FREQUENCY, Frequency::from_ghz(10.4)]);
    (beam.frequencies, beam.bands, beam.polarizations) =
        (band.to_vec(), vec![band], vec![Polarization::X, Polarization::Lhcp]);
    beam.zones[0].limits =
        Limits { min_gain_dbi: Some(12.0), max_gain_dbi: Some(13.0), min_xpd_db: Some(3.0) };
    let solver = antenna.cell.prepare(Settings::default(), Workload::Few, &NoStore, &Silent);
    let (sweep, fabrication) = (
        SizeSweep::new(antenna.cell.parameters()).unwrap(),
        Fabrication { grid_mm: None, etch_mm: 0.05 },
    );
    let problem = DesignProblem {
        antenna: &antenna,
        solver: &*solver,
        sweep: &sweep,
        fabrication,
        store: &NoStore,
        progress: &Silent,
    };
    let mut rng = fastrand::Rng::with_seed(4);
    let layout: Layout =
        antenna.aperture.sites.iter().map(|_| vec![6.5 + rng.f64(), 6.5 + rng.f64()]).collect();
    let surrogate = Surrogate::new(problem, &antenna.channels());
    let (models, still) = (surrogate.refresh(problem, &layout), vec![0.0; 2 * layout.len()]);
    let away: Vec<f64> = still.iter().map(|_| 0.2 * rng.f64()).collect();
    let [here, there] = [&still, &away]
        .map(|steps| surrogate.slope(&models, &layout.concat(), steps, 0.5).gradient);
    for i in (0..still.len()).step_by(7) {
        let [below, above] = [-1e-5, 1e-5].map(|step| {
            let (mut moved, mut steps) = (layout.clone(), away.clone());
            moved[i / 2][i % 2] += step;
            steps[i] += step;
            [
                surrogate.slope(&surrogate.refresh(problem, &moved), &moved.concat(), &still, 0.5),
                surrogate.slope(&models, &layout.concat(), &steps, 0.5),
            ]
            .map(|slope| slope.soft_db)
        });
        assert!(((above[0] - below[0]) / 2e-5 - here[i]).abs() < 1e-4, "full wave, {i}");
        assert!(((above[1] - below[1]) / 2e-5 - there[i]).abs() < 1e-6, "model, {i}");
    }
}

proptest! {
    #![proptest_config(crate::seeded(300))]
    #[test]
    fn rounding_stays_on_the_grid_within_bounds_and_near(low in 0.5..3.0, width in 0.3..9.0, share in 0.0..=1.0, microns in 1..250) {
        let (grid, value) = (f64::from(microns) / 1000.0, low + share * width);
        let parameter = Parameter { kind: crate::cell::ParameterKind::Length, name: String::new(), bounds: [low, low + width], limits: [0.0, 20.0], axis: None, piece: 0, ratio: 1.0 };
        for size in (Fabrication { grid_mm: Some(grid), etch_mm: 0.0 }).on_grid(&parameter, value).unwrap() {
            prop_assert!((size / grid - (size / grid).round()).abs() < 1e-5 && (low..=low + width).contains(&size) && (size - value).abs() <= grid + 1e-9);
        }
    }
}
