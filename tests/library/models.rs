//! The two panel models, and the choice between them.

use crate::{Recorder, options, small, small_with};
use reflectarray::*;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

const SOLVING_STAGE: &str = "Solving the whole panel";

fn with_model(model: Option<Model>) -> Options {
    let mut options = options();
    options.model = model;
    options
}

#[test]
fn the_options_choose_the_model_and_the_outcome_tells_it() {
    let mut checking = with_model(None);
    let recorder = Recorder::attach(&mut checking);
    let checked = design(&small(), &checking).unwrap();
    assert_eq!(checked.model(), Model::Local);
    assert_eq!(checked.panel_margin_db(), checked.summary()["panel"]["margin_db"].as_f64());

    // One step for each of 16 cells at each of the beam's own two frequencies.
    let heard = recorder.take();
    assert_eq!((heard.stages.last().unwrap().as_str(), heard.steps), (SOLVING_STAGE, 32));

    let asks_for_panel = small_with(&[("[aperture]", "[analysis]\nmodel = 'panel'\n[aperture]")]);
    let decided = analyse(&asks_for_panel, checked.cells(), &with_model(None)).unwrap();
    assert_eq!(decided.model(), Model::Panel);
    assert_eq!(decided.margin_db(), decided.panel_margin_db());
    assert!(decided.margin_db().unwrap() <= checked.panel_margin_db().unwrap());

    let alone = analyse(&asks_for_panel, checked.cells(), &with_model(Some(Model::Local))).unwrap();
    assert_eq!((alone.model(), alone.panel_margin_db()), (Model::Local, None));
    assert_eq!(alone.margin_db(), checked.margin_db());
}

#[test]
fn a_mask_that_only_local_periodicity_meets_has_its_own_kind_of_warning() {
    let designed = design(&small(), &with_model(None)).unwrap();
    let is_of_coupling = |warning: &Warning| warning.kind() == WarningKind::Coupling;
    assert!(!designed.warnings().iter().any(is_of_coupling));

    // One limit between the two models' gains, in the sense that the whole panel breaks.
    let summary = designed.summary();
    let [local_dbi, panel_dbi] =
        [&summary, &summary["panel"]].map(|own| own["zones"][0]["min_gain_dbi"].as_f64().unwrap());
    let key = if panel_dbi < local_dbi { "min_gain_dbi" } else { "max_gain_dbi" };
    let u = 15_f64.to_radians().sin();
    let corners = [[u - 1e-4, 0.0], [u + 1e-4, 0.0], [u, 1e-4]];
    let zone = format!(
        "[[beams.zones]]\npolygon_uv = {corners:?}\n{key} = {}",
        (local_dbi + panel_dbi) / 2.0
    );
    let disputed = small_with(&[
        ("[10.0, 10.2]", "[10.0]\npolarizations = ['x']"),
        ("min_gain_dbi = 12.0", &zone),
    ]);

    let outcome = analyse(&disputed, designed.cells(), &with_model(None)).unwrap();
    assert!(outcome.passed() && outcome.panel_margin_db().unwrap() < 0.0, "{outcome}");
    assert!(outcome.warnings().iter().any(is_of_coupling));
}

/// Cancels at the first step of the whole panel's solve.
struct CancelInSolve {
    is_solving: AtomicBool,
    token: CancelToken,
}

impl Observer for CancelInSolve {
    fn stage(&self, name: &str, _: usize) {
        self.is_solving.store(name == SOLVING_STAGE, Ordering::Relaxed);
    }

    fn advance(&self, _: usize) {
        if self.is_solving.load(Ordering::Relaxed) {
            self.token.cancel();
        }
    }
}

#[test]
fn a_job_that_is_cancelled_while_the_whole_panel_is_solved_gives_no_outcome() {
    let designed = design(&small(), &options()).unwrap();

    for model in [None, Some(Model::Panel)] {
        let mut options = with_model(model);
        let token = options.cancel.clone();
        options.observer = Some(Arc::new(CancelInSolve { is_solving: false.into(), token }));

        let error = analyse(&small(), designed.cells(), &options).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Cancelled);
    }
}
