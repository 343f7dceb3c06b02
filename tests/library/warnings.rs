//! No job drops a warning that another gives.

use crate::{Recorder, options, small, small_with};
use reflectarray::*;

fn messages(warnings: &[Warning]) -> Vec<&str> {
    warnings.iter().map(Warning::message).collect()
}

#[test]
fn every_job_on_one_layout_gives_the_same_warnings() {
    let cells = design(&small(), &options()).unwrap().cells().clone();
    let doubtful = small_with(&[
        // A gap between bands, and at the higher frequency a grating lobe.
        ("[10.0, 10.2]", "[10.0, 17.0]"),
        // A mask that physics rules out, and a grid that the layout is not on.
        ("min_gain_dbi = 12.0", "min_gain_dbi = 40.0\n[fabrication]\ngrid_mm = 0.25"),
    ]);
    let mut options = options();
    let recorder = Recorder::attach(&mut options);

    let analysed = analyse(&doubtful, &cells, &options).unwrap();
    let expected = analysed.warnings();
    for (kind, words) in [
        (WarningKind::Specification, "bands_ghz"),
        (WarningKind::Specification, "physics rules out"),
        (WarningKind::Incidence, "grating lobe"),
        (WarningKind::Layout, "grid_mm"),
    ] {
        let given = |warning: &Warning| warning.kind() == kind && warning.message().contains(words);
        assert!(expected.iter().any(given), "{words}: {expected:?}");
    }
    assert_eq!(recorder.take().warnings, expected);
    assert_eq!(analysed.summary()["warnings"], serde_json::json!(messages(expected)));

    // The other jobs make no power budget, and so cannot say that it does not close.
    let (of_budget, expected) = expected.split_last().unwrap();
    assert!(of_budget.message().contains("unaccounted"), "{of_budget}");
    assert_eq!(tolerance(&doubtful, &cells, &options).unwrap().warnings(), expected);
    assert_eq!(verify(&doubtful, &cells, &options).unwrap().warnings(), expected);
    assert_eq!(export(&doubtful, &cells, &options).unwrap().warnings(), expected);
}

#[test]
fn every_job_that_solves_says_when_the_accuracy_is_missed() {
    let mut options = options();
    options.basis_order = Some(2);
    options.accuracy = Accuracy::Fine;
    options.table.frequencies_ghz = vec![10.0];
    let designed = design(&small(), &options).unwrap();
    let cells = designed.cells();

    for warnings in [
        designed.warnings(),
        analyse(&small(), cells, &options).unwrap().warnings(),
        tolerance(&small(), cells, &options).unwrap().warnings(),
        verify(&small(), cells, &options).unwrap().warnings(),
        table(&small(), &options).unwrap().warnings(),
    ] {
        assert!(warnings.iter().any(|warning| warning.kind() == WarningKind::Accuracy));
    }
}

#[test]
fn a_cache_that_cannot_be_written_is_warned_of_but_leaves_the_summary_alone() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut broken = options();
    broken.cache = Cache::Folder(file.path().join("cache"));
    let outcome = design(&small(), &broken).unwrap();
    let usual = design(&small(), &options()).unwrap();

    let added = outcome.warnings().iter().filter(|warning| !usual.warnings().contains(warning));
    assert_eq!(added.map(Warning::kind).collect::<Vec<_>>(), [WarningKind::Run]);
    assert_eq!(outcome.summary(), usual.summary());
}
