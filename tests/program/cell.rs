//! `cell`.

use crate::{Folder, csv, project};
use std::process::Stdio;

const HEADER: &str = "frequency_ghz,theta_deg,phi_deg,a1_mm,b1_mm\n";

#[test]
fn reference_cases_come_back_in_order_with_the_same_columns() {
    let [spec, cases] = ["toml", "csv"]
        .map(|extension| project(&format!("tests/data/cells/two-patch-ka.{extension}")));
    let outcome =
        Folder::new().succeed(&["cell", &spec, "--cases", &cases, "--accuracy", "fine", "--quiet"]);
    let reference = std::fs::read_to_string(cases).unwrap();
    let (found, expected) = (csv(&outcome.out), csv(&reference));
    assert_eq!(
        (&found.0, found.1.len(), outcome.err.as_str()),
        (&expected.0, expected.1.len(), "")
    );
    assert!(found.1.concat().iter().zip(expected.1.concat()).all(|(a, b)| (a - b).abs() < 0.002));
}

#[test]
fn a_bad_case_is_refused_at_its_line_before_any_output() {
    let (folder, spec) = (Folder::new(), project("designs/pencil.toml"));
    for (row, words) in [
        ("10,0,0,15,5", "larger than its cell"),
        ("10,90,0,5,5", "θ"),
        ("0,0,0,5,5", "GHz"),
        ("10,0,0,5,x", "not a number"),
    ] {
        folder.write("cases.csv", format!("{HEADER}10,0,0,5,5\n{row}\n"));
        let outcome = folder.run(&["cell", &spec, "--cases", "cases.csv"]);
        assert_eq!((outcome.status, outcome.out.as_str()), (2, ""));
        assert!(
            outcome.err.contains("cases.csv:3") && outcome.err.contains(words),
            "{}",
            outcome.err
        );
    }
}

#[test]
fn warnings_get_through_quiet() {
    let folder = Folder::new();
    folder.write("cases.csv", format!("{HEADER}15,40,0,5,5\n10,0,0,14.98,5\n"));
    let outcome = folder.succeed(&[
        "cell",
        &project("designs/pencil.toml"),
        "--cases",
        "cases.csv",
        "--quiet",
    ]);
    assert!(
        outcome.err.contains("grating lobe")
            && outcome.err.contains("not reached")
            && outcome.err.contains("case 2"),
        "{}",
        outcome.err
    );
}

#[test]
fn closed_pipes_are_no_failure() {
    let folder = Folder::new();
    folder.write("cases.csv", format!("{HEADER}{}", "10,0,0,5,5\n".repeat(1000)));
    let mut command =
        folder.command(&["cell", &project("designs/pencil.toml"), "--cases", "cases.csv"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop((child.stdout.take(), child.stderr.take()));
    assert_eq!(child.wait().unwrap().code(), Some(0));
}
