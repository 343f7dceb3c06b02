//! Errors that a program can tell apart, each with a place, a cause and a remedy.

use crate::{options, small, small_with};
use reflectarray::*;
use serde_json::json;

#[track_caller]
fn assert_error<T>(result: Result<T, Error>, kind: ErrorKind, place: &str, cause: &str) {
    let Err(error) = result else { panic!("there is no error") };
    assert_eq!(error.kind(), kind, "{error}");
    assert!(error.place().contains(place) && error.cause().contains(cause), "{error}");
    assert!(!error.remedy().is_empty() && error.to_string().contains(error.remedy()));
}

#[test]
fn faults_in_a_specification_have_their_kinds() {
    assert_error(
        Specification::open("none.toml"),
        ErrorKind::Unreadable,
        "none.toml",
        "cannot read",
    );
    assert_error(Specification::from_toml("name = 3"), ErrorKind::InvalidInput, ":1:8", "string");
    assert_error(
        Specification::from_value(&json!({ "name": null })),
        ErrorKind::InvalidInput,
        "<specification>",
        "TOML",
    );

    let designed = |old, new| design(&small_with(&[(old, new)]), &options());
    assert_error(designed("eps_r = 2.2", "eps_r = -2.2"), ErrorKind::InvalidInput, ":6:", "eps_r");
    assert_error(
        designed("dbi = 12.0", "dbi = 40.0"),
        ErrorKind::ImpossibleMask,
        ":20:",
        "physics",
    );
}

#[test]
fn every_option_is_checked_by_the_library_itself() {
    let cells = design(&small(), &options()).unwrap().cells().clone();
    let with = |change: fn(&mut Options)| {
        let mut options = options();
        change(&mut options);
        options
    };
    #[track_caller]
    fn refused<T>(result: Result<T, Error>, flag: &str) {
        assert_error(result, ErrorKind::InvalidArgument, flag, "");
    }

    refused(design(&small(), &with(|o| o.threads = Some(0))), "--threads");
    refused(design(&small(), &with(|o| o.basis_order = Some(1))), "--basis-order");
    refused(design(&small(), &with(|o| o.solver = Some(Method::Hops))), "--solver");
    refused(design(&small(), &with(|o| o.design.etch_mm = Some(f64::NAN))), "--etch");
    refused(design(&small(), &with(|o| o.design.resume = true)), "--resume");
    refused(tolerance(&small(), &cells, &with(|o| o.tolerance.trials = 0)), "--trials");
    refused(
        tolerance(&small(), &cells, &with(|o| o.tolerance.deviations.thickness_percent = f64::NAN)),
        "--thickness",
    );
    refused(verify(&small(), &cells, &with(|o| o.verify.count = 0)), "--count");
    refused(table(&small(), &with(|o| o.table.band_ghz = Some([f64::NAN, 11.0]))), "--band");
    refused(table(&small(), &with(|o| o.table.phi_deg = vec![f64::NAN])), "--phi");
    refused(
        export(&small(), &cells, &with(|o| o.export.compensation_mm = Some(f64::NAN))),
        "--compensation",
    );
    refused(
        export(&small(), &cells, &with(|o| o.export.mirror = Some(Mirror::Layers(vec![7])))),
        "--mirror",
    );
}

#[test]
fn a_layout_in_memory_is_checked_as_a_file_is() {
    let good = design(&small(), &options()).unwrap().cells().clone();
    let refused = |cells: DataTable, place, cause| {
        assert_error(analyse(&small(), cells, &options()), ErrorKind::InvalidInput, place, cause);
    };
    let with_value = |name, value| {
        let mut cells = good.clone();
        cells.column_mut(name).unwrap()[3] = value;
        cells
    };
    let column = |name: &str, rows: usize| good.column(name).unwrap_or(&[5.0; 16])[..rows].to_vec();
    let with_columns = |names: &[&str], rows| {
        DataTable::new(names.iter().map(|&name| (name, column(name, rows)))).unwrap()
    };

    refused(with_value("a1_mm", 15.0), "index 3", "larger than its cell");
    refused(with_value("b1_mm", f64::NAN), "index 3", "b1_mm is NaN");
    refused(with_value("x_mm", f64::NAN), "index 3", "no cell");
    refused(with_value("x_mm", -22.5), "index 3", "twice");
    refused(with_columns(&["x_mm", "y_mm", "a1_mm"], 16), "<cells>", "no column `b1_mm`");
    refused(with_columns(&["x_mm", "y_mm", "a1_mm", "b1_mm", "a2_mm"], 16), "<cells>", "`a2_mm`");
    refused(with_columns(&["b1_mm", "a1_mm", "y_mm", "x_mm"], 15), "<cells>", "15 of");

    let ragged = DataTable::new([("x_mm", vec![0.0]), ("y_mm", vec![])]);
    assert_error(ragged, ErrorKind::InvalidArgument, "y_mm", "0 values");
}

#[test]
fn a_folder_that_cannot_be_made_is_an_error_of_output_and_the_outcome_is_kept() {
    let scratch = tempfile::tempdir().unwrap();
    let file = scratch.path().join("file");
    std::fs::write(&file, "").unwrap();
    let outcome = design(&small(), &options()).unwrap();

    assert_error(outcome.save(file.join("results")), ErrorKind::Output, "results", "cannot write");
    outcome.save(scratch.path().join("results")).unwrap();
}
