//! The corrected model's gradient, against finite differences of the whole panel and of the model itself.

use super::model::CorrectedModel;
use super::solving::{EXACT_SHARPNESS, Known, Solvers};
use super::state::{Correction, Fidelity};
use crate::antenna::testing::{FREQUENCY, antenna};
use crate::cell::{NoStore, Settings, SizeSweep, Workload};
use crate::coverage::Limits;
use crate::feed::{PointFeed, Polarization, Radiation};
use crate::math::assert_errors_below;
use crate::media::Frequency;
use crate::panel::testing::random_layout;
use crate::panel::{ApertureShape, Fineness, Layout, PanelSetup, SearchPanel};
use crate::progress::Silent;
use crate::synthesis::direct::Surrogate;
use crate::synthesis::{DesignProblem, Fabrication};

#[test]
fn the_gradient_of_the_score_matches_finite_differences_of_the_whole_panel_and_of_the_model() {
    // Two beams from two feeds, in a linear and a circular polarization, with every kind of limit.
    let feed = |x_mm| PointFeed::new([x_mm, 10.0, 60.0], [0.0; 3], Radiation::Cosine(4.0));
    let mut antenna = antenna(ApertureShape::Rectangle, [4, 3], feed(-25.0), 20.0, 0.15);
    let mut other =
        crate::antenna::testing::antenna(ApertureShape::Rectangle, [4, 3], feed(-10.0), 20.0, 0.3);
    antenna.feeds.append(&mut other.feeds);
    antenna.beams.append(&mut other.beams);

    let highest = Frequency::from_ghz(10.2);
    antenna.beams[0].frequencies = vec![FREQUENCY, highest];
    antenna.beams[0].bands = vec![[FREQUENCY, highest]];
    antenna.beams[0].zones[0].limits =
        Limits { min_gain_dbi: Some(10.0), max_gain_dbi: Some(10.5), min_xpd_db: Some(25.0) };
    antenna.beams[1].feed = 1;
    antenna.beams[1].polarizations = vec![Polarization::Lhcp];
    antenna.beams[1].zones[0].limits =
        Limits { min_gain_dbi: Some(7.0), max_gain_dbi: None, min_xpd_db: Some(12.0) };

    let solver = antenna.cell.prepare(Settings::default(), Workload::Few, &NoStore, &Silent);
    let problem = DesignProblem {
        antenna: &antenna,
        solver: &*solver,
        sweep: &SizeSweep::new(antenna.cell.parameters()).unwrap(),
        fabrication: Fabrication { grid_mm: None, etch_mm: 0.03 },
        store: &NoStore,
        progress: &Silent,
    };
    let layout = random_layout(&antenna.aperture, &[[6.8, 7.6]; 2], 4);

    let setup = PanelSetup::new(&*antenna.cell, &antenna.aperture, Settings::default(), usize::MAX)
        .unwrap();
    let search = SearchPanel::new(&setup, Fineness::CONVERGED, &layout, highest, &Silent).unwrap();
    let whole = &setup.clone().with_solver(&*solver);
    let solvers = Solvers { whole, search: search.as_ref(), fidelity: Fidelity::Coarse };
    let surrogate = Surrogate::on_whole_panel(problem, &antenna.channels());
    let solved = |layout: &Layout, correction| {
        CorrectedModel::new(problem, solvers, &surrogate, layout, correction, Known::default())
            .unwrap()
    };

    let [with_slopes, with_defect] =
        [Correction::Gradient, Correction::Defect].map(|own| solved(&layout, own));
    let no_steps = vec![0.0; with_slopes.sizes.len()];
    let long_steps: Vec<f64> = random_layout(&antenna.aperture, &[[-0.05, 0.05]; 2], 5).concat();
    let at_layout = with_slopes.predict(&no_steps, EXACT_SHARPNESS);
    let local_gradient = with_defect.predict(&no_steps, EXACT_SHARPNESS).gradient;
    let after_steps = with_slopes.predict(&long_steps, EXACT_SHARPNESS).gradient;
    assert_errors_below(
        "the model at the layout",
        [(at_layout.value_db - with_slopes.standing(EXACT_SHARPNESS).score_db).abs()],
        1e-9,
    );

    // A sample that is added to what is known gives what solving all of them gives.
    let added = antenna.sampled_channels_with(&[(0, Frequency::from_ghz(10.1))]);
    let with_added = Surrogate::on_whole_panel(problem, &added);
    let known = Known::new(&surrogate, solved(&layout, Correction::Gradient).coupled);
    let [reusing, afresh] = [known, Known::default()].map(|known| {
        CorrectedModel::new(problem, solvers, &with_added, &layout, Correction::Gradient, known)
            .unwrap()
    });
    assert!(reusing.coupled.solved_share < 0.5);
    assert_eq!(
        reusing.predict(&long_steps, 9.0).gradient,
        afresh.predict(&long_steps, 9.0).gradient
    );

    let derivative = |step_mm: f64, function: &dyn Fn(f64) -> f64| {
        (function(step_mm) - function(-step_mm)) / (2.0 * step_mm)
    };
    let mut errors = [const { Vec::new() }; 3];
    for size in [1, 10, 13, 22] {
        let of_panel = derivative(0.003, &|change_mm| {
            let mut moved = layout.clone();
            moved[size / 2][size % 2] += change_mm;
            solved(&moved, Correction::Defect).standing(EXACT_SHARPNESS).score_db
        });
        let of_model = derivative(1e-6, &|change_mm| {
            let mut steps = long_steps.clone();
            steps[size] += change_mm;
            with_slopes.predict(&steps, EXACT_SHARPNESS).value_db
        });

        let ratios = [
            at_layout.gradient[size] / of_panel,
            after_steps[size] / of_model,
            local_gradient[size] / of_panel,
        ];
        for (errors, ratio) in errors.iter_mut().zip(ratios) {
            errors.push((ratio - 1.0).abs());
        }
    }

    let [against_panel, against_model, of_local] = errors;
    assert_errors_below("the adjoint gradient", against_panel, 0.01);
    assert_errors_below("the model's own gradient", against_model, 1e-5);
    assert!(
        of_local.iter().any(|&error| error > 0.1),
        "local slopes would have done: {of_local:?}"
    );
}
