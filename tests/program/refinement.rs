//! `design --model panel`: meeting a mask on the whole panel, and stopping and going on.

use crate::harness::specs::cell_with;
use crate::harness::{Folder, assert_contains, assert_lacks, assert_within, edited, number};
use serde_json::{Value, json};

const PATCH_CELL: &str = "period_mm = [15, 15]
layers = [{ thickness_mm = 3, eps_r = 2.2, tan_delta = 0.001 }]
patches = [{ on_layer = 1, size_mm = [2, 14.5] }]";

/// 36 cells and one zone, which goes on with its limits.
const SMALL_PANEL: &str = "
[aperture]
shape = 'rectangle'
cells = [6, 6]

[feed]
position_mm = [-30, 10, 70]
cos_q = 5

[[beams]]
polarizations = ['x', 'y']
frequencies_ghz = [10]

[[beams.zones]]
polygon_uv = [[0.3, 0.15], [0.42, 0.15], [0.36, 0.27]]
";

const DESIGN: &str = "design spec.toml --model panel";

fn folder_with(cell: &str, more: &str) -> Folder {
    Folder::with_file("spec.toml", format!("{}{SMALL_PANEL}{more}", cell_with(cell)))
}

fn margins_db(summary: &Value) -> Vec<f64> {
    summary["refinement"]["margins_db"].as_array().unwrap().iter().map(number).collect()
}

#[test]
fn a_mask_that_coupling_breaks_is_met_across_the_band_on_the_grid_and_under_etching() {
    let folder = folder_with(
        PATCH_CELL,
        "min_gain_dbi = 16\nmin_xpd_db = 31\n[fabrication]\ngrid_mm = 0.02\netch_mm = 0.01",
    );
    folder.write("spec.toml", edited(&folder.read("spec.toml"), "[10]", "[10, 10.15]"));

    let run = folder.succeed(&format!("{DESIGN} --out out --strict"));
    let summary = folder.summary("out");
    assert!(margins_db(&summary)[0] < -1.0, "local periodicity would have done: {summary}");
    assert_eq!(summary["model"], "panel");
    assert_eq!(summary["refinement"]["stop_reason"], "mask_met");
    assert_eq!(summary["refinement"]["defect_steps"], 1);
    assert_contains(&run.stderr, "Whole-panel step 2: best margin ");
    assert_contains(&run.stderr, "min left");
    assert_lacks(&run.stdout, "defect correction alone");
    assert_contains(&folder.read("out/convergence.svg"), "Refinement on the whole panel");

    let sizes_mm = folder.csv("out/cells.csv").column("a1_mm");
    assert!(
        sizes_mm.iter().all(|size| (size / 0.02 - (size / 0.02).round()).abs() < 1e-6
            && (2.0..=14.5).contains(size))
    );

    // The verdict is of the sizes that were written.
    folder.succeed("pattern spec.toml --cells out/cells.csv --model panel --out again --strict");
    assert_eq!(folder.summary("again")["zones"], summary["zones"]);
}

#[test]
fn a_design_goes_on_to_the_same_end_however_it_was_stopped() {
    let folder = folder_with(PATCH_CELL, "min_gain_dbi = 19\nmin_xpd_db = 30");
    folder.succeed("design spec.toml --model local --out local");
    let from_local = format!("{DESIGN} --start local/cells.csv");
    folder.succeed(&format!("{from_local} --out whole --iterations 3"));

    // With no time at all it ends with its start, in a full report.
    let hurried = folder.succeed(&format!("{from_local} --out parts --minutes 1e-6"));
    let at_start = folder.summary("parts");
    assert_eq!(at_start["refinement"]["stop_reason"], "time_limit");
    assert_contains(&hurried.stderr, "longer than --minutes allows");
    assert!(
        folder.read("parts/cells.csv") == folder.read("local/cells.csv")
            && folder.has("parts/report.html")
    );

    let resume = format!("{DESIGN} --out parts --resume --iterations 3 --quiet");
    folder.kill(&resume, || {
        let checkpoint = folder.json("parts/checkpoint.json");
        checkpoint["design"]["refinement"]["history"].as_array().unwrap().len() > 1
    });
    assert!(!folder.has("parts/summary.json"), "the kill came after the end");
    folder.succeed(&resume);
    assert!(folder.read("parts/cells.csv") == folder.read("whole/cells.csv"));
    let summary = folder.summary("parts");
    assert_eq!(summary["refinement"], folder.summary("whole")["refinement"]);
    assert!(number(&summary["margin_db"]) > number(&at_start["margin_db"]) + 0.1);
    assert_within(
        "the search's margin against the verdict's, dB",
        margins_db(&summary)[0] - number(&at_start["margin_db"]),
        0.3,
    );

    // Steps that took the mask for met go on once the verdict has failed.
    let mut misled = folder.json("parts/checkpoint.json");
    misled["design"]["refinement"]["stop"] = "mask_met".into();
    folder.write("parts/checkpoint.json", misled.to_string());
    folder.succeed(&format!("{DESIGN} --out parts --resume --iterations 4"));
    let after = folder.summary("parts");
    assert_eq!(after["refinement"]["steps"], 4);
    assert_eq!(after["refinement"]["stop_reason"], "iteration_limit");
    assert!(number(&after["margin_db"]) >= number(&summary["margin_db"]));

    // A checkpoint of version 1 is refined, and one that is being refined is not given up in silence.
    assert_contains(&folder.read("local/checkpoint.json"), "\"format_version\":1");
    folder.succeed(&format!("{DESIGN} --out local --resume --iterations 1"));
    assert_eq!(folder.summary("local")["refinement"]["steps"], 1);
    folder.succeed(&format!("{DESIGN} --out local --resume --iterations 3"));
    assert!(folder.read("local/cells.csv") == folder.read("whole/cells.csv"));
    folder.refuse("design spec.toml --out local --resume", "add --model panel");

    folder.write(
        "parts/checkpoint.json",
        edited(&folder.read("parts/checkpoint.json"), "\"start\":[[", "\"start\":[[1,"),
    );
    folder.refuse(&format!("{DESIGN} --out parts --resume"), "does not fit the antenna");
    for minutes in ["0", "-1", "nan", "inf"] {
        folder.refuse(&format!("{DESIGN} --minutes {minutes}"), "--minutes");
    }
}

#[test]
fn a_cell_without_the_gradient_is_refined_by_defect_correction_and_says_so() {
    let folder = folder_with(
        &edited(PATCH_CELL, "on_layer = 1,", "on_layer = 1, shape = 'disc',"),
        "min_gain_dbi = 11",
    );
    folder.write("spec.toml", edited(&folder.read("spec.toml"), "[6, 6]", "[3, 2]"));
    let cells: String =
        [-7.5, 7.5].iter().flat_map(|y| [-15, 0, 15].map(|x| format!("{x},{y},10\n"))).collect();
    folder.write("cells.csv", format!("x_mm,y_mm,a1_mm\n{cells}"));

    let run = folder
        .succeed(&format!("{DESIGN} --out out --start cells.csv --iterations 1 --accuracy draft"));
    assert_contains(&run.stdout, "defect correction alone");
    let summary = folder.summary("out");
    assert_eq!(summary["refinement"]["has_gradient"], false);
    assert!(number(&summary["margin_db"]) > margins_db(&summary)[0] + 0.1, "{summary}");
}

#[test]
fn a_start_that_passes_without_the_gradient_takes_no_step_but_has_its_band_swept() {
    let folder = folder_with(PATCH_CELL, "min_gain_dbi = -30");
    let spec = edited(&folder.read("spec.toml"), "[6, 6]", "[2, 1]");
    folder.write("spec.toml", edited(&edited(&spec, "[10]", "[10, 10.06]"), "'x', 'y'", "'x'"));
    folder.write("cells.csv", "x_mm,y_mm,a1_mm,b1_mm\n-7.5,0,5,5\n7.5,0,5,5\n");

    let run = folder.succeed(&format!(
        "{DESIGN} --out out --start cells.csv --solver rooftop --accuracy draft"
    ));
    assert_contains(&run.stderr, "Checking 10.03 GHz");
    let refinement = &folder.summary("out")["refinement"];
    assert_eq!([&refinement["has_gradient"], &refinement["steps"]], [&json!(false), &json!(0)]);
}
