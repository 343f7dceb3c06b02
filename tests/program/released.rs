//! Files that release 0.1 wrote still open, and still give that release's answers.
//!
//! tests/data/release-0.1/README.md says how the files were made. A later program may add keys to
//! a JSON file, and columns to the end of a CSV file, but may not take any away.

use crate::harness::{Csv, Folder, assert_within, largest_difference, largest_distance, number};
use serde_json::Value;
use std::fs;
use std::mem::discriminant;

const RELEASE: &str = "tests/data/release-0.1";

/// The release did not check the whole panel, so nothing stored can be held against that check. This
/// skips it where another test makes it on the same antenna.
const LOCAL: &str = "--model local";

/// How far a gain or a margin may move: the last digit that the program prints.
const GAIN_TOLERANCE_DB: f64 = 0.01;

/// How far an entry of S may move: a tenth of the error that standard accuracy allows.
const S_TOLERANCE: f64 = 1e-3;

/// Keys that describe the run and not the antenna. Each must keep its type, but not its value.
const KEYS_OF_THE_RUN: [&str; 5] =
    ["program_version", "layout", "warnings", "largest_estimated_error", "error_estimates"];

/// How far the numbers under a JSON key, or in a CSV column, may move.
fn tolerance(key: &str) -> f64 {
    match key {
        // A cross-polar field is weak, so the same change in S moves it by more decibels.
        "min_xpd_db" => 0.1,
        // Random draws, which depend on the seed alone.
        "common_etches_mm" => 1e-12,
        // Panels drawn for a tolerance study differ by only some hundredths of a decibel.
        "margins_db" | "margin_deviation_db" => 1e-3,
        _ if key.ends_with("_db") || key.ends_with("_dbi") => GAIN_TOLERANCE_DB,
        _ if key.ends_with("_mm") => 0.01,
        _ if key.ends_with("_deg") => S_TOLERANCE.to_degrees(),
        _ => S_TOLERANCE,
    }
}

/// Asserts that `found` has everything that `stored` has. `key` is the nearest key above them, and
/// `place` is their whole path, for the message.
fn assert_keeps(stored: &Value, found: &Value, key: &str, place: &str) {
    assert_eq!(discriminant(stored), discriminant(found), "{place} was {stored}, and is {found}");
    if KEYS_OF_THE_RUN.contains(&key) {
        return;
    }

    match stored {
        Value::Object(entries) => {
            for (key, stored) in entries {
                let found = found.get(key).unwrap_or_else(|| panic!("{place}.{key} is missing"));
                assert_keeps(stored, found, key, &format!("{place}.{key}"));
            }
        }
        Value::Array(items) => {
            assert_eq!(items.len(), found.as_array().unwrap().len(), "the length of {place}");
            for (index, stored) in items.iter().enumerate() {
                assert_keeps(stored, &found[index], key, &format!("{place}[{index}]"));
            }
        }
        Value::Number(value) if value.is_f64() => {
            let change = number(found) - number(stored);
            assert!(change.abs() < tolerance(key), "{place} was {stored}, and is {found}");
        }
        _ => assert_eq!(stored, found, "{place}"),
    }
}

/// Asserts that the JSON file `found` has everything that the file `stored` has.
fn assert_file_keeps(folder: &Folder, stored: &str, found: &str) {
    assert_keeps(&folder.json(stored), &folder.json(found), "", found);
}

/// Asserts that `found` starts with the columns of `stored`, and has the same rows in them.
fn assert_same_rows(stored: &Csv, found: &Csv) {
    assert!(found.columns.starts_with(&stored.columns), "{:?}", found.columns);
    for name in &stored.columns {
        let change = largest_difference(&stored.column(name), &found.column(name));
        assert_within(name, change, tolerance(name));
    }
}

/// The least margin in the summary in a folder of results.
fn margin_db(folder: &Folder, results: &str) -> f64 {
    number(&folder.summary(results)["margin_db"])
}

#[test]
fn each_stored_layout_gives_its_stored_summary() {
    let folder = Folder::copy_of(RELEASE);
    for (name, options) in
        [("starter", LOCAL), ("pencil", ""), ("wideband", ""), ("rings", ""), ("metal", "")]
    {
        folder
            .succeed(&format!("pattern {name}.toml --cells {name}/cells.csv --out new {options}"));

        // The stored summary is that of `design`, and `pattern` optimizes nothing.
        let mut stored = folder.summary(name);
        stored["optimization"] = Value::Null;
        assert_keeps(&stored, &folder.summary("new"), "", name);
    }
}

#[test]
fn a_fresh_design_gives_the_stored_layout_and_summary() {
    let folder = Folder::copy_of(RELEASE);
    for (name, options) in [
        ("pencil", ""),
        ("wideband", &format!("--iterations 2 {LOCAL}")),
        ("rings", LOCAL),
        ("metal", ""),
    ] {
        folder.succeed(&format!("design {name}.toml --out new {options}"));

        assert_file_keeps(&folder, &format!("{name}/summary.json"), "new/summary.json");
        assert_same_rows(&folder.csv(&format!("{name}/cells.csv")), &folder.csv("new/cells.csv"));
    }
}

#[test]
fn a_checkpoint_from_the_middle_of_a_run_resumes_to_the_margin_that_the_release_reached() {
    let folder = Folder::copy_of(RELEASE);
    let history = || {
        let checkpoint = folder.json("wideband/checkpoint.json");
        checkpoint["design"]["state"]["history"].as_array().unwrap().clone()
    };
    let stored_history = history();
    let reached_db = margin_db(&folder, "resumed");
    assert!(margin_db(&folder, "wideband") < reached_db - 4.0 * GAIN_TOLERANCE_DB);

    // A run that ignored the checkpoint would reach the same margin, but would first set the
    // stored layout aside.
    folder.succeed(&format!("design wideband.toml --out wideband --resume {LOCAL}"));
    assert!(!folder.has("wideband/cells.previous.csv"));
    assert!(history().starts_with(&stored_history));

    let change_db = margin_db(&folder, "wideband") - reached_db;
    assert_within("margin after resuming, dB", change_db, GAIN_TOLERANCE_DB);
}

#[test]
fn the_checkpoint_of_a_finished_design_resumes_to_the_same_layout() {
    let folder = Folder::copy_of(RELEASE);
    let stored = folder.read("pencil/cells.csv");

    folder.succeed("design pencil.toml --out pencil --resume");

    assert!(!folder.has("pencil/cells.previous.csv"));
    assert_eq!(folder.read("pencil/cells.csv"), stored);
}

/// This checkpoint is older than the release, and names no files among its inputs.
#[test]
fn the_earliest_checkpoint_of_format_version_1_resumes() {
    let folder = Folder::copy_of("tests/data");
    fs::rename(folder.path("checkpoint-v1.json"), folder.path("checkpoint.json")).unwrap();
    let first_margin = || folder.json("checkpoint.json")["design"]["state"]["history"][0].clone();
    let stored = first_margin();

    folder.succeed("design checkpoint-v1.toml --resume --iterations 3 --out .");

    assert_eq!(folder.summary(".")["optimization"]["iterations"], 3);
    assert_eq!(first_margin(), stored);
}

#[test]
fn tolerance_draws_the_same_panels_and_finds_the_same_margins() {
    let folder = Folder::copy_of(RELEASE);
    folder.succeed(
        "tolerance pencil.toml --cells pencil/cells.csv --out new --trials 5 \
         --etch-common 0.1 --etch-patch 0.1 --thickness 5 --permittivity 3",
    );
    assert_file_keeps(&folder, "pencil/tolerance.json", "new/tolerance.json");
}

#[test]
fn verify_picks_the_same_cells_and_gives_the_same_verdict() {
    let folder = Folder::copy_of(RELEASE);
    folder.succeed(
        "verify pencil.toml --cells pencil/cells.csv --out new --count 3 --against hybrid",
    );
    assert_file_keeps(&folder, "pencil/verify.json", "new/verify.json");
}

#[test]
fn table_keeps_its_columns_and_values() {
    let folder = Folder::copy_of(RELEASE);
    folder.succeed("table pencil.toml --out new");

    for file in ["table.csv", "map.csv"] {
        let mut stored = folder.csv(&format!("pencil/{file}"));
        let mut found = folder.csv(&format!("new/{file}"));

        // The sizes are chosen adaptively, so rounding may add or drop a few. Compare the rows
        // that both tables have, which must be most of those stored.
        let stored_count = stored.rows.len();
        stored.rows.retain(|row| found.rows.iter().any(|other| same_case(row, other)));
        found.rows.retain(|row| stored.rows.iter().any(|other| same_case(row, other)));
        assert!(2 * stored.rows.len() > stored_count, "{file} has other sizes");

        assert_same_rows(&stored, &found);
    }
}

/// Whether two rows of a table have the same frequency, incidence and sizes.
fn same_case(first: &[f64], second: &[f64]) -> bool {
    const CASE_COLUMNS: usize = 5;
    largest_difference(&first[..CASE_COLUMNS], &second[..CASE_COLUMNS]) < 1e-4
}

#[test]
fn a_stored_table_serves_as_a_file_of_cases() {
    let folder = Folder::copy_of(RELEASE);
    let solved = folder.succeed("cell pencil.toml --cases pencil/table.csv").csv();
    let stored = folder.csv("pencil/table.csv");

    let change = largest_distance(&stored.s_entries(), &solved.s_entries());
    assert_within("S of the stored table", change, S_TOLERANCE);
}
