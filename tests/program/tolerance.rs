//! `tolerance`, and designs that allow for etching.

use crate::harness::specs::wideband;
use crate::harness::{Folder, assert_within, number};
use serde_json::Value;

/// The option for each kind of error of manufacture.
const ERROR_OPTIONS: [&str; 4] = ["--etch-common", "--etch-patch", "--thickness", "--permittivity"];

/// Options that give one kind of error a standard deviation, and leave out every other kind.
fn only(kind: &str, deviation: f64) -> String {
    let options = ERROR_OPTIONS.map(|option| {
        let deviation = if option == kind { deviation } else { 0.0 };
        format!("{option} {deviation}")
    });
    options.join(" ")
}

/// The results of a study of twelve panels, for the layout in the folder `design`.
fn study(folder: &Folder, design: &str, options: &str) -> Value {
    folder.succeed(&format!(
        "tolerance antenna.toml --cells {design}/cells.csv --out study --trials 12 {options}"
    ));
    folder.json("study/tolerance.json")
}

#[test]
fn tolerance_is_seeded_and_a_design_for_etching_withstands_it_better() {
    let folder = Folder::with_file("antenna.toml", wideband());
    folder.succeed("design --out plain --iterations 10 --model local");
    folder.succeed("design --out robust --iterations 10 --etch 0.15 --model local");

    // With no errors, every panel is the one that was designed.
    let exact = study(&folder, "plain", &only("--etch-common", 0.0));
    let shift_db = number(&exact["mean_margin_db"]) - number(&folder.summary("plain")["margin_db"]);
    assert_within("spread of margins with no errors", number(&exact["margin_deviation_db"]), 1e-12);
    assert_within("mean margin with no errors against the design's, dB", shift_db, 1e-4);
    folder.assert_has(&["study/tolerance.png"]);

    for (kind, deviation) in [("--etch-patch", 0.05), ("--thickness", 3.0), ("--permittivity", 2.0)]
    {
        let varied = study(&folder, "plain", &only(kind, deviation));
        assert!(number(&varied["margin_deviation_db"]) > 1e-3, "{kind} has no effect");
    }

    let etching = only("--etch-common", 0.12);
    let plain = study(&folder, "plain", &etching);
    let robust = study(&folder, "robust", &etching);
    let worst_margin_db = |study: &Value| number(&study["margin_quantiles_db"][0]);
    assert!(worst_margin_db(&robust) > worst_margin_db(&plain) + 0.1, "{plain} {robust}");

    // The draw depends on the seed, and not on the threads.
    let reseeded = study(&folder, "plain", &format!("{etching} --seed 2"));
    assert_ne!(reseeded["margins_db"], plain["margins_db"]);
    assert_eq!(study(&folder, "plain", &format!("{etching} --threads 1")), plain);
}
