//! Direct optimization, and `tolerance`.

use crate::{Folder, csv, project};
use serde_json::Value;
use std::process::Stdio;

const PANEL: &str = "name = 'small'
[cell]
period_mm = [13.0, 13.0]
layers = [{ thickness_mm = 2.4, eps_r = 2.2, tan_delta = 0.001 }, { thickness_mm = 2.4, eps_r = 2.2, tan_delta = 0.001 }]
patches = [{ on_layer = 1, size_mm = [2.0, 12.7] }, { on_layer = 2, ratio = 0.8, size_mm = [1.5, 12.7] }]
[aperture]
shape = 'ellipse'
cells = [14, 14]
[feed]
position_mm = [-50.0, 0.0, 140.0]
cos_q = 7.0
[satellite]
tilt_deg = 19.0
";

/// A beam with one zone. At 10 GHz alone, ideal lossless cells reach 18.95 dBi in it.
fn beam(polarizations: &str, frequencies: &str, v: f64, limits: &str) -> String {
    let (low, high) = (v - 0.08, v + 0.08);
    let polygon = format!("[[-0.1, {low}], [0.1, {low}], [0.1, {high}], [-0.1, {high}]]");
    format!(
        "[[beams]]\npolarizations = {polarizations}\nfrequencies_ghz = {frequencies}\n[[beams.zones]]\n{limits}\npolygon_uv = {polygon}\n"
    )
}

/// A folder with a small wideband specification.
fn wideband(extra: &str) -> Folder {
    let folder = Folder::new();
    folder.write(
        "antenna.toml",
        [
            PANEL,
            extra,
            &beam("['x', 'y']", "[10.0, 11.0]", 0.0, "min_gain_dbi = 18.4\nmin_xpd_db = 28"),
        ]
        .concat(),
    );
    folder
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn a_band_with_an_xpd_limit_holds_between_its_samples_on_the_fabrication_grid() {
    let folder = wideband("[fabrication]\nmin_gap_mm = 1.0\ngrid_mm = 0.02\n");
    assert_eq!(
        folder.run(&["design", "--iterations", "0", "--strict", "--out", "first"]).status,
        3
    );
    assert!(folder.succeed(&["design", "--strict", "--out", "out"]).out.contains("stopped after"));
    let text = folder.read("out/cells.csv");
    for size in csv(&text).1.iter().flat_map(|row| &row[2..]) {
        assert!(*size <= 12.0 && (size / 0.02 - (size / 0.02).round()).abs() < 1e-6, "{size}");
    }
    // At frequencies that neither the optimizer nor the sweep has seen.
    folder.write(
        "other.toml",
        folder
            .read("antenna.toml")
            .replace("[10.0, 11.0]", "[10.11, 10.39, 10.68, 10.97]\nbands_ghz = []"),
    );
    folder.succeed(&[
        "pattern",
        "other.toml",
        "--cells",
        "out/cells.csv",
        "--strict",
        "--accuracy",
        "fine",
        "--out",
        "other",
    ]);
    folder.succeed(&["pattern", "antenna.toml", "--cells", "out/cells.csv", "--out", "again"]);
    assert_eq!(
        folder.json("again/summary.json")["sweep"],
        folder.json("out/summary.json")["sweep"]
    );
    assert!(
        ["band-gain", "band-xpd", "neighbours", "convergence"]
            .iter()
            .all(|plot| folder.path(&format!("out/{plot}.png")).exists())
    );

    folder.succeed(&["design", "--start", "first/cells.csv", "--strict", "--out", "refined"]);
    folder.succeed(&[
        "design",
        "--start",
        "out/cells.csv",
        "--iterations",
        "1",
        "--out",
        "polished",
    ]);
    let least = |out: &str| {
        let summary = folder.json(&format!("{out}/summary.json"));
        summary["zones"]
            .as_array()
            .unwrap()
            .iter()
            .map(|zone| number(&zone["margin_db"]))
            .fold(f64::MAX, f64::min)
    };
    assert!(least("polished") > least("out") - 0.03);
}

#[test]
fn a_killed_design_resumes_to_the_same_layout_at_any_thread_count() {
    let folder = wideband("");
    folder.succeed(&["design", "--iterations", "10", "--out", "whole", "--threads", "3"]);
    let mut child = folder
        .command(&["design", "--iterations", "10", "--out", "cut", "--quiet"])
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    let iterations = || {
        folder.json("cut/checkpoint.json")["design"]["state"]["history"].as_array().unwrap().len()
    };
    while child.try_wait().unwrap().is_none()
        && !(folder.path("cut/checkpoint.json").exists() && iterations() >= 2)
    {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(csv(&folder.read("cut/cells.csv")).1.len(), 156);
    for limit in ["7", "10"] {
        let outcome = folder.succeed(&[
            "design",
            "--iterations",
            limit,
            "--out",
            "cut",
            "--resume",
            "--threads",
            "1",
        ]);
        assert!(!outcome.err.contains("Synthesizing"));
    }
    assert!(folder.read("cut/cells.csv") == folder.read("whole/cells.csv"));

    let refusal = |words: &str| {
        let outcome = folder.run(&["design", "--out", "cut", "--resume"]);
        assert!(outcome.status == 2 && outcome.err.contains(words), "{}", outcome.err);
    };
    folder.write("antenna.toml", folder.read("antenna.toml").replace("18.4", "18.3"));
    refusal("another specification");
    folder.write("cut/checkpoint.json", &folder.read("cut/checkpoint.json")[..500]);
    refusal("damaged");
}

#[test]
fn each_polarization_and_each_of_two_bands_can_have_its_own_coverage() {
    let floor = "min_gain_dbi = 18.2";
    for beams in [
        [beam("['x']", "[10.0, 10.3]", 0.2, floor), beam("['y']", "[10.0, 10.3]", -0.2, floor)],
        [
            beam("['x', 'y']", "[9.5, 9.7]", 0.0, floor),
            beam("['x', 'y']", "[12.0, 12.2]", 0.08, floor),
        ],
    ] {
        let folder = Folder::new();
        folder.write("antenna.toml", [PANEL, &beams.concat()].concat());
        folder.succeed(&["design", "--strict", "--iterations", "8"]);
    }
}

#[test]
fn the_circular_and_the_two_feed_examples_meet_their_masks() {
    let folder = Folder::new();
    for name in ["circular-earth", "two-feed-sector"] {
        folder.succeed(&["design", &project(&format!("designs/{name}.toml")), "--strict"]);
    }
    assert!(
        number(
            &folder.json("output/circular-earth/summary.json")["zones"][0]["max_axial_ratio_db"]
        ) < 1.0
    );
}

#[test]
fn tolerance_is_seeded_and_a_design_for_etching_withstands_it_better() {
    let folder = wideband("");
    let study = |cells: &str, options: &[&str]| {
        let fixed =
            ["tolerance", "antenna.toml", "--cells", cells, "--out", "study", "--trials", "12"];
        folder.succeed(&[&fixed, options].concat());
        folder.json("study/tolerance.json")
    };
    folder.succeed(&["design", "--out", "plain", "--iterations", "10"]);
    folder.succeed(&["design", "--out", "robust", "--iterations", "10", "--etch", "0.15"]);
    let only = |kind: usize, size| {
        let kinds = ["--etch-common", "--etch-patch", "--thickness", "--permittivity"]
            .into_iter()
            .enumerate();
        kinds
            .flat_map(|(i, option)| [option, if i == kind { size } else { "0" }])
            .collect::<Vec<_>>()
    };
    let exact = study("plain/cells.csv", &only(0, "0"));
    let designed = number(&folder.json("plain/summary.json")["margin_db"]);
    assert!(
        number(&exact["margin_deviation_db"]) < 1e-12
            && (number(&exact["mean_margin_db"]) - designed).abs() < 0.01
    );
    for (kind, size) in [(1, "0.05"), (2, "3"), (3, "2")] {
        assert!(number(&study("plain/cells.csv", &only(kind, size))["margin_deviation_db"]) > 1e-3);
    }
    let [plain, robust] =
        ["plain/cells.csv", "robust/cells.csv"].map(|cells| study(cells, &only(0, "0.12")));
    assert!(
        number(&robust["margin_quantiles_db"][0]) > number(&plain["margin_quantiles_db"][0]) + 0.1,
        "{plain} {robust}"
    );
    assert_eq!(
        study("plain/cells.csv", &[&only(0, "0.12")[..], &["--threads", "1"]].concat()),
        plain
    );
    assert_ne!(
        study("plain/cells.csv", &[&only(0, "0.12")[..], &["--seed", "2"]].concat())["margins_db"],
        plain["margins_db"]
    );
    assert!(folder.path("study/tolerance.png").exists());
}
