//! The two panel models: which gives the verdict, what is shown of both, and where the whole panel is
//! refused.

use crate::harness::specs::cell_with;
use crate::harness::{
    FAILED, Folder, NOT_MET, assert_contains, assert_lacks, assert_within, edited, number,
};
use serde_json::Value;

const PATCH_CELL: &str = "period_mm = [15, 15]
layers = [{ thickness_mm = 1.524, eps_r = 3.55, tan_delta = 0.0027 }]
patches = [{ on_layer = 1, size_mm = [2, 14.5] }]";

const SMALL_PANEL: &str = "
[aperture]
shape = 'rectangle'
cells = [6, 6]

[feed]
position_mm = [-30, 10, 90]
cos_q = 7

[[beams]]
polarizations = ['x']
frequencies_ghz = [10]
direction_deg = [20, 0]
";

const ANALYSE: &str = "pattern spec.toml --cells cells.csv";
const COUPLING_PLOTS: [&str; 4] =
    ["lobes-10GHz-x.png", "lobes-10GHz-x.svg", "departure-10GHz-x.png", "departure-10GHz-x.svg"];

/// A folder for [`ANALYSE`]: 36 patches that vary along x, with some `more` of the specification after its
/// beam.
fn small_panel(more: &str) -> Folder {
    let mut cells = String::from("x_mm,y_mm,a1_mm,b1_mm\n");
    for row in 0..6 {
        for (column, side_mm) in [6.9, 7.3, 7.5, 7.5, 7.3, 6.9].into_iter().enumerate() {
            let [x_mm, y_mm] = [column, row].map(|index| 15.0 * index as f64 - 37.5);
            cells += &format!("{x_mm},{y_mm},{side_mm},{side_mm}\n");
        }
    }

    let folder = Folder::with_file("cells.csv", cells);
    write_spec(&folder, more);
    folder
}

fn write_spec(folder: &Folder, more: &str) {
    folder.write("spec.toml", format!("{}{SMALL_PANEL}{more}", cell_with(PATCH_CELL)));
}

fn first_line(printed: &str) -> &str {
    printed.lines().next().unwrap()
}

#[track_caller]
fn assert_fits_a_terminal(printed: &str) {
    assert!(printed.lines().all(|line| line.chars().count() <= 120), "{printed}");
}

/// The least gain in the first zone, of a summary or of the other model in one.
fn gain_dbi(model: &Value) -> f64 {
    number(&model["zones"][0]["min_gain_dbi"])
}

/// Asserts that two models' verdicts, zones and budgets are the same to the bit.
#[track_caller]
fn assert_same_findings(first: &Value, second: &Value) {
    for key in ["passed", "margin_db", "zones", "budgets"] {
        assert!(first.get(key).is_some(), "there is no {key}");
        assert_eq!(first[key], second[key], "{key}");
    }
}

#[test]
fn each_model_finds_the_same_whichever_gives_the_verdict() {
    let folder = small_panel("min_gain_dbi = 10");
    let both = folder.succeed(&format!("{ANALYSE} --out out"));
    let checked = folder.summary("out");
    assert_eq!(checked["model"], "local");
    assert!(checked.get("local").is_none() && checked.get("panel_skipped").is_none());
    assert!(checked["zones"][0].get("errors").is_none());

    let [local_dbi, panel_dbi] = [&checked, &checked["panel"]].map(gain_dbi);
    let [local_db, panel_db] = [local_dbi - 10.0, panel_dbi - 10.0];
    let verdict = format!(
        "the mask is met, with {local_db:.2} dB to spare under local periodicity and {panel_db:.2} dB on \
         the whole panel"
    );
    assert_contains(first_line(&both.stdout), &verdict);
    assert_contains(&both.stdout, &format!("{local_dbi:.2} {panel_dbi:.2}"));
    assert_contains(&both.stdout, "at the beams' own frequencies, without etching");
    assert_contains(&both.stdout, &format!("{} unknowns", checked["panel_solver"]["unknowns"]));
    assert_fits_a_terminal(&both.stdout);
    assert_contains(&folder.read("out/report.html"), "substrate that has no edge");
    assert_contains(&folder.read("out/gain-10GHz-x.svg"), "10 dBi, whole panel");
    assert_contains(&folder.read("out/cuts-10GHz-x.svg"), "co-polar, whole panel");
    let local_field = folder.read("out/farfield-10GHz-x.csv");

    folder.succeed(&format!("{ANALYSE} --out out --model panel"));
    let decided = folder.summary("out");
    assert_eq!(decided["model"], "panel");
    assert!(decided.get("panel").is_none());
    assert_same_findings(&decided, &checked["panel"]);
    assert_same_findings(&decided["local"], &checked);
    assert_eq!(decided["solver"], checked["solver"]);
    assert_contains(&folder.read("out/gain-10GHz-x.svg"), "Gain (whole panel)");

    // The middle of the far field's grid is the beam's direction.
    let gains_dbi = folder.csv("out/farfield-10GHz-x.csv").column("co_dbi");
    let nearest_db = gains_dbi.iter().map(|gain| (gain - panel_dbi).abs()).fold(1.0, f64::min);
    assert_within("the written far field against the whole panel's gain, dB", nearest_db, 1e-4);
    assert!(folder.read("out/farfield-10GHz-x.csv") != local_field);

    // The same folder again, where the plots of coupling would now be of another run.
    assert!(COUPLING_PLOTS.iter().all(|plot| folder.has(&format!("out/{plot}"))));
    folder.write("out/lobes-of-mine.png", "");
    let alone = folder.succeed(&format!("{ANALYSE} --out out --model local"));
    let summary = folder.summary("out");
    assert_same_findings(&summary, &checked);
    assert!(folder.read("out/farfield-10GHz-x.csv") == local_field);
    assert_eq!(summary.get("panel"), Some(&Value::Null));
    assert!(summary["panel_skipped"].is_string() && summary.get("panel_solver").is_none());
    assert_lacks(&alone.stderr, "Solving the whole panel");
    assert!(first_line(&alone.stdout).ends_with("dB to spare under local periodicity"));
    assert_contains(&folder.read("out/report.html"), "All gains assume local periodicity");
    assert!(!COUPLING_PLOTS.iter().any(|plot| folder.has(&format!("out/{plot}"))));
    folder.assert_has(&["out/lobes-of-mine.png"]);
}

#[test]
fn where_the_models_disagree_the_first_line_says_so_and_strict_follows_the_verdict() {
    let folder = small_panel("");
    folder.succeed(&format!("{ANALYSE} --out out"));
    let summary = folder.summary("out");
    let [local_dbi, panel_dbi] = [&summary, &summary["panel"]].map(gain_dbi);
    assert!(panel_dbi > local_dbi + 0.1, "{local_dbi} {panel_dbi}");
    let between_dbi = (local_dbi + panel_dbi) / 2.0;

    // A ceiling in the beam's direction, which only local periodicity keeps under.
    let u = 20_f64.to_radians().sin();
    let corners = [[u - 1e-4, 0.0], [u + 1e-4, 0.0], [u, 1e-4]];
    let zone = format!("[[beams.zones]]\npolygon_uv = {corners:?}\nmax_gain_dbi = {between_dbi}");
    write_spec(&folder, &zone);
    let checked = folder.succeed(&format!("{ANALYSE} --out out --strict"));
    assert_contains(first_line(&checked.stdout), "ONLY local periodicity meets the mask");
    assert_contains(&checked.stderr, "Design with --model panel");
    assert_eq!(folder.summary("out")["passed"], true);
    assert_eq!(folder.summary("out")["panel"]["passed"], false);
    assert_contains(&folder.read("out/report.html"), "id=\"verdict\" class=\"disputed\"");

    let decided = folder.run(&format!("{ANALYSE} --out out --strict --model panel"));
    assert_eq!(decided.status, NOT_MET);
    assert_contains(first_line(&decided.stdout), "on the whole panel the mask is NOT met");
    assert_contains(first_line(&decided.stdout), "only local periodicity meets it");

    // A floor, which only the whole panel reaches.
    write_spec(&folder, &format!("min_gain_dbi = {between_dbi}"));
    let checked = folder.run(&format!("{ANALYSE} --out out --strict"));
    assert_eq!(checked.status, NOT_MET);
    assert_contains(first_line(&checked.stdout), "under local periodicity the mask is NOT met");
    let decided = folder.succeed(&format!("{ANALYSE} --out out --strict --model panel"));
    assert_contains(first_line(&decided.stdout), "on the whole panel the mask is met");
}

#[test]
fn the_specification_may_name_the_model_and_the_flag_wins() {
    let folder = small_panel("[analysis]\nmodel = 'panel'");
    let designed = folder.succeed("design spec.toml --out out --iterations 1");
    assert_eq!(folder.summary("out")["model"], "panel");
    assert_contains(&designed.stdout, "Refinement on the whole panel");

    folder.succeed("design spec.toml --out local --model local");
    assert_eq!(folder.summary("local")["model"], "local");
    assert!(folder.summary("local").get("refinement").is_none());

    folder.refuse("design spec.toml --model whole", "local, panel");
    write_spec(&folder, "[analysis]\nmodel = 'pannel'");
    let misspelt = folder.refuse("check spec.toml", "spec.toml:");
    assert_contains(&misspelt.stderr, "`panel`");
}

#[test]
fn the_whole_panel_tells_its_errors_but_not_those_of_a_null() {
    // Between the sidelobes of this zone lie nulls of both polarizations.
    let quiet = "[[beams.zones]]
        polygon_uv = [[-0.8, -0.3], [-0.1, -0.3], [-0.1, 0.3], [-0.8, 0.3]]
        max_gain_dbi = 15";
    let folder = small_panel(quiet);
    folder.succeed(&format!("{ANALYSE} --out out --model panel"));
    let summary = folder.summary("out");
    let solver = &summary["panel_solver"];

    assert!(solver["basis"].is_string() && number(&solver["iterations"]) > 0.0);
    assert_eq!(number(&solver["unknowns"]), 36.0 * number(&solver["functions"]));
    let error = |key: &str| number(&solver["estimated_error"][key]);
    assert_within("the whole panel's estimate of its error", error("total"), 0.01);
    let by_cause = error("basis") + error("grid") + error("residual");
    assert_within("its causes against their total", by_cause - error("total"), 1e-12);

    let [beam, quiet] = [0, 1].map(|zone| &summary["zones"][zone]["errors"]);
    let that_matter = [&beam["min_gain_db"], &beam["max_gain_db"], &quiet["max_gain_db"]];
    assert_eq!(solver["gain_error_db"], that_matter.map(number).into_iter().fold(0.0, f64::max));
    assert_eq!(solver["xpd_error_db"], beam["min_xpd_db"]);
    assert!(number(&quiet["min_gain_db"]) > number(&solver["gain_error_db"]), "{quiet}");
}

#[test]
fn the_band_and_the_etching_are_the_whole_panel_s_only_when_it_decides() {
    let folder = small_panel("min_gain_dbi = 10\n[fabrication]\netch_mm = 0.1");
    folder.write("spec.toml", edited(&folder.read("spec.toml"), "[10]", "[10, 10.2]"));
    let count = |list: &Value| list.as_array().unwrap().len();

    folder.succeed(&format!("{ANALYSE} --out checked"));
    let check = &folder.summary("checked")["panel"];
    assert_eq!([count(&check["sweep"]), count(&check["etched"])], [2, 0]);
    assert_contains(&folder.read("checked/band-margin.svg"), "whole panel");

    let printed = folder.succeed(&format!("{ANALYSE} --out decided --model panel")).stdout;
    let summary = folder.summary("decided");
    assert_eq!([count(&summary["sweep"]), count(&summary["etched"])], [3, 2]);
    assert_ne!(summary["etched"], summary["local"]["etched"]);
    assert_lacks(&printed, "Refinement");

    let [shorter_db, longer_db] = [0, 1].map(|end| number(&summary["etched"][end]["margin_db"]));
    assert_eq!(summary["margin_db"], shorter_db.min(longer_db).min(number(&check["margin_db"])));
    assert_contains(
        &printed,
        &format!("+0.1 mm, the margin is {longer_db:+.2} dB on the whole panel"),
    );
}

#[test]
fn tolerance_draws_its_panels_on_the_model_that_is_asked_for() {
    let folder = small_panel("min_gain_dbi = 10");
    folder.succeed(&format!("{ANALYSE} --out out"));
    let summary = folder.summary("out");

    for (flag, model, margin_db, words) in [
        ("", "local", &summary["margin_db"], "local periodicity"),
        ("--model panel", "panel", &summary["panel"]["margin_db"], "whole panel"),
    ] {
        let line = format!("tolerance spec.toml --cells cells.csv --out out --trials 2 {flag}");
        assert!(first_line(&folder.succeed(&line).stdout).ends_with(words));
        assert_contains(&folder.read("out/tolerance.svg"), words);

        let study = folder.json("out/tolerance.json");
        assert_eq!(study["model"], model);
        let change_db = number(&study["nominal_margin_db"]) - number(margin_db);
        assert_within("the margin as designed against the analysis, dB", change_db, 1e-3);
        assert!(number(&study["margin_deviation_db"]) > 0.0);
    }
}

#[test]
fn two_feeds_share_a_solve_and_each_gets_what_it_would_alone_on_any_threads() {
    let long_name = "a beam whose name is too long to stand beside the figures of two models";
    let second = format!(
        "feed = 'first'
        [[feeds]]
        name = 'second'
        position_mm = [20, -25, 100]
        cos_q = 8
        [[beams]]
        name = '{long_name}'
        feed = 'second'
        polarizations = ['rhcp']
        frequencies_ghz = [10]
        direction_deg = [18, 130]"
    );
    let folder = small_panel("");
    folder.succeed(&format!("{ANALYSE} --out alone"));
    write_spec(&folder, &second);
    let spec = edited(&folder.read("spec.toml"), "[feed]", "[[feeds]]\nname = 'first'");
    folder.write("spec.toml", spec);

    assert_fits_a_terminal(&folder.succeed(&format!("{ANALYSE} --out one --threads 1")).stdout);
    folder.succeed(&format!("{ANALYSE} --out two --threads 2"));
    assert_eq!(folder.read("one/summary.json"), folder.read("two/summary.json"));
    folder.assert_has(&["two/lobes-beam1-10GHz-x.png", "two/departure-beam2-10GHz-rhcp.png"]);

    let [alone, together] = ["alone", "two"].map(|results| folder.summary(results));
    assert_eq!(together["panel"]["zones"][1]["beam"], long_name);
    let change_db = gain_dbi(&together["panel"]) - gain_dbi(&alone["panel"]);
    assert_within("a feed's gain beside another's against its gain alone, dB", change_db, 0.01);
}

#[test]
fn a_steep_deflector_grows_a_lobe_that_local_periodicity_lacks() {
    let folder = small_panel("");
    let mut spec = folder.read("spec.toml");
    for (old, new) in
        [("[6, 6]", "[16, 6]"), ("[-30, 10, 90]", "[0, 0, 3000]"), ("[20, 0]", "[50, 0]")]
    {
        spec = edited(&spec, old, new);
    }
    folder.write("spec.toml", spec);

    folder.succeed("design spec.toml --out out");
    assert_contains(&folder.read("out/lobes-10GHz-x.svg"), "lobe that local periodicity lacks");
}

/// A folder for [`ANALYSE`] with two cells side by side, of these `keys` and with these `cells`.
fn two_cells(keys: &str, columns: &str, [left, right]: [&str; 2]) -> Folder {
    let antenna = edited(SMALL_PANEL, "[6, 6]", "[2, 1]");
    let folder = Folder::with_file("spec.toml", format!("{}{antenna}", cell_with(keys)));
    folder.write("cells.csv", format!("x_mm,y_mm,{columns}\n-7.5,0,{left}\n7.5,0,{right}\n"));
    folder
}

/// Asserts that the whole panel is refused with some `words`, and that its check is skipped with the same.
/// It returns all that the refusal wrote to standard error.
#[track_caller]
fn assert_refused_and_skipped(folder: &Folder, words: &str) -> String {
    let line = format!("{ANALYSE} --out out --accuracy draft");
    let refusal = folder.refuse(&format!("{line} --model panel"), words);
    assert!(!folder.has("out/summary.json"));

    let printed = folder.succeed(&line).stdout;
    let summary = folder.summary("out");
    let cause = summary["panel_skipped"].as_str().unwrap();
    assert_eq!(summary.get("panel"), Some(&Value::Null));
    assert_contains(cause, words);
    assert_contains(&printed, &format!("\nNo whole-panel check: {cause}\n"));
    assert_fits_a_terminal(&printed);
    refusal.stderr
}

#[test]
fn a_cell_that_the_whole_panel_cannot_take_is_refused_at_once_and_its_check_skipped() {
    let element = |keys: &str| edited(PATCH_CELL, "size_mm = [2, 14.5]", keys);
    let film = "films = [{ on_layer = 2, conductance_s = [[1e-3, 0], [0, 0]] }]";
    let covered = edited(PATCH_CELL, "0.0027 }", "0.0027 }, { thickness_mm = 1, eps_r = 2 }");
    let relief = "period_mm = [15, 15]\nsurface = { profile = 'bisinusoid', depth_mm = [0, 4] }";

    for (keys, columns, values, words) in [
        (format!("{PATCH_CELL}\ntable = 'table.csv'"), "size_mm", "7", "is a table"),
        (relief.into(), "depth_mm", "2", "has a relief"),
        (element("size_mm = [2, 8], slot = true"), "a1_mm,b1_mm", "6,3", "has a slot"),
        (element("size_mm = [2, 8], shape = 'strip'"), "a1_mm", "4", "into the next cell"),
        (format!("{covered}\n{film}"), "a1_mm,b1_mm", "6,6", "has a tensor film"),
    ] {
        let folder = two_cells(&keys, columns, [values; 2]);
        let rows: String = (2..=14).map(|mm| format!("{mm},1,{}\n", 200 - 27 * mm)).collect();
        folder.write("table.csv", format!("size_mm,magnitude,phase_deg\n{rows}"));

        let refusal = assert_refused_and_skipped(&folder, words);
        assert_contains(&refusal, "--model local");
        assert_lacks(&refusal, "Analysing");

        // Nor is a design begun.
        folder.refuse("design spec.toml --out none --model panel", words);
        assert!(!folder.has("none"));
    }
}

#[test]
fn unlike_neighbours_whose_metal_meets_are_named() {
    // Each cell clears a copy of itself, but the two long patches overlap across the wall between them.
    let pair = "size_mm = [2, 4.9], offset_mm = [-5, 0] }, \
                { on_layer = 1, size_mm = [2, 4.9], offset_mm = [5, 0]";
    let keys = edited(PATCH_CELL, "size_mm = [2, 14.5]", pair);
    let folder = two_cells(&keys, "a1_mm,b1_mm,a2_mm,b2_mm", ["2,3,6,3", "6,3,2,3"]);

    for command in ["pattern", "pattern --model local", "tolerance", "verify", "export"] {
        let line = format!("{command} spec.toml --cells cells.csv --out out");
        let refusal = folder.refuse(&line, "meets that of the cell at [7.5, 0.0] mm");
        assert_contains(&refusal.stderr, "make one of the two smaller");
    }
}

#[test]
fn a_panel_beyond_any_memory_is_refused_before_it_is_designed() {
    // Half a million cells of sixteen patches would take some terabytes.
    let layers = vec!["{ thickness_mm = 1, eps_r = 2 }"; 16].join(", ");
    let patch = |layer| format!("{{ on_layer = {layer}, size_mm = [2, 14] }}");
    let patches = (1..=16).map(patch).collect::<Vec<_>>().join(", ");
    let cell =
        cell_with(&format!("period_mm = [15, 15]\nlayers = [{layers}]\npatches = [{patches}]"));
    let antenna = edited(&edited(SMALL_PANEL, "[6, 6]", "[700, 700]"), "10, 90]", "10, 20000]");
    let folder = Folder::with_file("spec.toml", cell + &antenna);

    let outcome = folder.run("design spec.toml --out none --model panel");
    assert_eq!(outcome.status, FAILED, "{}", outcome.stderr);
    assert_contains(&outcome.stderr, "GB of memory");
    assert!(!folder.has("none"));
}
