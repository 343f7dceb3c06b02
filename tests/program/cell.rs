//! `cell`: its input, its output and its warnings.

use crate::harness::specs::ONE_PATCH_CASES;
use crate::harness::{
    Csv, Folder, assert_contains, assert_within, largest_difference, read_project_file,
};
use std::process::Stdio;

const SOLVE_CASES: &str = "cell $PROJECT/designs/pencil.toml --cases cases.csv";

/// A folder whose cases.csv has these rows.
fn with_cases(rows: &str) -> Folder {
    Folder::with_file("cases.csv", format!("{ONE_PATCH_CASES}{rows}"))
}

#[test]
fn reference_cases_come_back_in_order_with_the_same_columns() {
    let reference = Csv::parse(&read_project_file("tests/data/cells/two-patch-ka.csv"));

    let outcome = Folder::new().succeed(
        "cell $PROJECT/tests/data/cells/two-patch-ka.toml \
         --cases $PROJECT/tests/data/cells/two-patch-ka.csv --accuracy fine --quiet",
    );

    let found = outcome.csv();
    assert_eq!(outcome.stderr, "");
    assert_eq!(found.columns, reference.columns);
    let error = largest_difference(&found.rows.concat(), &reference.rows.concat());
    assert_within("cell at fine accuracy against the reference", error, 8e-4);
}

#[test]
fn a_bad_case_is_refused_at_its_line_before_any_output() {
    for (row, words) in [
        ("10,0,0,15,5", "larger than its cell"),
        ("10,90,0,5,5", "θ"),
        ("0,0,0,5,5", "GHz"),
        ("10,0,0,5,x", "not a number"),
    ] {
        let outcome = with_cases(&format!("10,0,0,5,5\n{row}\n")).refuse(SOLVE_CASES, words);

        assert_contains(&outcome.stderr, "cases.csv:3");
        assert_eq!(outcome.stdout, "");
    }
}

#[test]
fn warnings_get_through_quiet() {
    // The first case has a grating lobe. The second leaves a gap of only 0.02 mm between patches.
    let folder = with_cases("15,40,0,5,5\n10,0,0,14.98,5\n");

    let warnings = folder.succeed(&format!("{SOLVE_CASES} --quiet")).stderr;

    for words in ["grating lobe", "not reached", "case 2"] {
        assert_contains(&warnings, words);
    }
}

#[test]
fn closed_pipes_are_no_failure() {
    // More output than a pipe holds, so that some write must meet the closed end.
    let folder = with_cases(&"10,0,0,5,5\n".repeat(1000));
    let mut command = folder.command(SOLVE_CASES);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();

    drop(child.stdout.take());
    drop(child.stderr.take());

    assert_eq!(child.wait().unwrap().code(), Some(0));
}
