//! Direct optimization of every size: bands, several beams, checkpoints and given starts.

use crate::harness::specs::{STACKED_PANEL, sector_beam, wideband};
use crate::harness::{Folder, NOT_MET, assert_contains, edited, number};

/// The least margin at the listed frequencies, in a folder of results.
fn least_margin_db(folder: &Folder, results: &str) -> f64 {
    folder.zone_figures(results, "margin_db").into_iter().fold(f64::INFINITY, f64::min)
}

/// How many iterations the checkpoint in a folder of results has been through.
fn iterations_saved(folder: &Folder, results: &str) -> usize {
    let checkpoint = format!("{results}/checkpoint.json");
    if !folder.has(&checkpoint) {
        return 0;
    }
    folder.json(&checkpoint)["design"]["state"]["history"].as_array().unwrap().len()
}

/// Starts a design of ten iterations, and kills it as soon as it has saved two.
fn kill_a_design(folder: &Folder, results: &str) {
    let line = format!("design --iterations 10 --out {results} --quiet --model local");
    folder.kill(&line, || iterations_saved(folder, results) >= 2);
}

#[test]
fn a_band_with_an_xpd_limit_holds_between_its_samples_on_the_fabrication_grid() {
    let spec = wideband() + "[fabrication]\nmin_gap_mm = 1.0\ngrid_mm = 0.02\n";
    let folder = Folder::with_file("antenna.toml", &spec);

    // The first layout misses the mask, so it is the optimizer that meets it.
    assert_eq!(
        folder.run("design --iterations 0 --strict --out first --model local").status,
        NOT_MET
    );
    assert_contains(
        &folder.succeed("design --strict --out out --model local").stdout,
        "stopped after",
    );
    for plot in ["band-gain", "band-xpd", "neighbours", "convergence"] {
        folder.assert_has(&[&format!("out/{plot}.png")]);
    }

    for size_mm in folder.csv("out/cells.csv").sizes_mm() {
        let grid_steps = size_mm / 0.02;
        assert!(size_mm <= 12.0, "{size_mm} mm leaves too small a gap");
        assert!((grid_steps - grid_steps.round()).abs() < 1e-6, "{size_mm} mm is off the grid");
    }

    // Frequencies that neither the optimizer nor the sweep has seen.
    let between = edited(&spec, "[10.0, 11.0]", "[10.11, 10.39, 10.68, 10.97]\nbands_ghz = []");
    folder.write("between.toml", between);
    folder.succeed(
        "pattern between.toml --cells out/cells.csv --strict --accuracy fine --model local",
    );

    // The design's summary is of the layout on the grid, as it was written.
    folder.succeed("pattern antenna.toml --cells out/cells.csv --out again --model local");
    let sweep = &folder.summary("out")["sweep"];
    assert!(!sweep.as_array().unwrap().is_empty());
    assert_eq!(&folder.summary("again")["sweep"], sweep);

    // A given start is improved if it is poor, and is not spoiled if it is good.
    folder.succeed("design --start first/cells.csv --strict --out refined --model local");
    folder.succeed("design --start out/cells.csv --iterations 1 --out polished --model local");
    assert!(least_margin_db(&folder, "polished") > least_margin_db(&folder, "out") - 0.03);
}

#[test]
fn a_killed_design_resumes_to_the_same_layout_at_any_thread_count() {
    let folder = Folder::with_file("antenna.toml", wideband());
    folder.succeed("design --iterations 10 --out whole --threads 3 --model local");

    kill_a_design(&folder, "cut");
    assert_eq!(folder.csv("cut/cells.csv").rows.len(), 156);

    for limit in [7, 10] {
        folder.succeed(&format!(
            "design --iterations {limit} --out cut --resume --threads 1 --model local"
        ));

        // Only a design that starts afresh sets the earlier layout aside.
        assert!(!folder.has("cut/cells.previous.csv"));
    }
    assert!(folder.read("cut/cells.csv") == folder.read("whole/cells.csv"));

    folder.write("antenna.toml", edited(&wideband(), "18.4", "18.3"));
    folder.refuse("design --out cut --resume", "another specification");

    folder.write("cut/checkpoint.json", &folder.read("cut/checkpoint.json")[..500]);
    folder.refuse("design --out cut --resume", "damaged");
}

#[test]
fn each_polarization_and_each_of_two_bands_can_have_its_own_coverage() {
    let floor = "min_gain_dbi = 18.2";
    let by_polarization = [
        sector_beam(&["x"], [10.0, 10.3], 0.2, floor),
        sector_beam(&["y"], [10.0, 10.3], -0.2, floor),
    ];
    let by_band = [
        sector_beam(&["x", "y"], [9.5, 9.7], 0.0, floor),
        sector_beam(&["x", "y"], [12.0, 12.2], 0.08, floor),
    ];

    for beams in [by_polarization, by_band] {
        let spec = format!("{STACKED_PANEL}{}", beams.concat());
        Folder::with_file("antenna.toml", spec)
            .succeed("design --strict --iterations 8 --model local");
    }
}

#[test]
fn the_circular_and_the_two_feed_examples_meet_their_masks() {
    let folder = Folder::new();
    for (name, quoted_margin_db) in [("circular-earth", 0.33), ("two-feed-sector", 0.14)] {
        folder.succeed(&format!(
            "design $PROJECT/designs/{name}.toml --strict --out {name} --model local"
        ));

        // The optimizer's path depends on rounding, so this holds only half of the quoted margin.
        let margin_db = number(&folder.summary(name)["margin_db"]);
        assert!(margin_db > quoted_margin_db / 2.0, "{name} has a margin of {margin_db} dB");
    }

    let earth = &folder.summary("circular-earth")["zones"][0];
    assert!(number(&earth["max_axial_ratio_db"]) < 1.0, "{earth}");
}
