//! `verify`: a second solver's answer for the cells that matter most.

use crate::harness::specs::pencil_with;
use crate::harness::{Folder, NOT_MET, assert_contains, assert_within, edited, number};

/// The side at which the pencil example's patch resonates.
const RESONANT_SIDE_MM: f64 = 7.3;

const ZONE: &str = "[[beams.zones]]
name = 'spot'
polygon_uv = [[0.33, -0.01], [0.35, -0.01], [0.34, 0.01]]
min_gain_dbi = 15";

#[test]
fn verify_passes_a_sound_design_and_catches_one_made_on_too_small_a_basis() {
    let folder = Folder::with_file("spec.toml", edited(&pencil_with(ZONE), "[16, 16]", "[8, 8]"));
    folder.succeed("design spec.toml --out . --model local");

    folder
        .succeed("verify spec.toml --cells cells.csv --out . --count 4 --strict --against hybrid");
    let report = folder.json("verify.json");
    assert_eq!(report["solvers"][1], "hybrid");
    assert_eq!(report["cells"].as_array().unwrap().len(), 4);

    let margin_db = number(&report["margin_db"]);
    let designed_db = folder.zone_figures(".", "margin_db")[0];
    assert_within("verify's margin against the design's, dB", margin_db - designed_db, 1e-4);

    // Two solvers never agree exactly, so no difference would mean that one had run twice.
    let disagreement = number(&report["largest_disagreement"]);
    let change_db = number(&report["verified_margin_db"]) - margin_db;
    assert!(disagreement > 1e-7 && change_db.abs() > 1e-9, "{report}");
    assert_within("hybrid against split in S", disagreement, 4e-4);
    assert_within("hybrid against split in the margin, dB", change_db, 1e-4);

    // If each solver's estimate of its own error is honest, their sum covers the difference.
    for cell in report["cells"].as_array().unwrap() {
        let estimates: f64 = cell["error_estimates"].as_array().unwrap().iter().map(number).sum();
        assert!(number(&cell["disagreement"]) <= estimates, "{cell}");
    }

    // The most sensitive cell is at the patch's resonance.
    let sides = report["cells"][0]["sizes_mm"].as_array().unwrap();
    assert!(sides.iter().any(|side| (number(side) - RESONANT_SIDE_MM).abs() < 0.7), "{sides:?}");

    let crude = folder.run("verify spec.toml --out . --count 2 --basis-order 2 --strict");
    assert_eq!(crude.status, NOT_MET);
    assert_contains(&crude.stdout, "DISAGREE");
}
