//! Ordinary inputs for which a plain answer would be wrong. Each has a folder in tests/data/inputs/results.

use crate::harness::specs::ONE_PATCH_CASES;
use crate::harness::{
    FAILED, Folder, assert_contains, assert_lacks, assert_within, edited, largest_distance, number,
};
use num_complex::Complex64;
use std::fs::File;

fn folder_of(case: &str) -> Folder {
    Folder::copy_of(&format!("tests/data/inputs/results/{case}"))
}

/// The last case's value of one `entry` of S or T, for the cell of a specification.
fn entry_of(folder: &Folder, name: &str, entry: &str) -> Complex64 {
    folder
        .succeed(&format!("cell {name}.toml --cases cases.csv"))
        .csv()
        .complex(entry)
        .pop()
        .unwrap()
}

#[test]
fn a_basis_too_large_to_hold_is_refused_with_the_highest_order() {
    let folder = folder_of("basis-order-aborts");
    let run = folder
        .refuse("cell cell.toml --cases cases.csv --basis-order 32 --threads 2", "--basis-order");
    assert_contains(&run.stderr, "give at most");
}

#[test]
fn a_resonance_that_coarse_meshes_miss_is_found_or_warned_of() {
    let folder = folder_of("rooftop-breaks-down");
    let run = folder.succeed("cell cell.toml --cases cases.csv --solver rooftop --accuracy draft");

    // `hybrid` and `split` agree on this to 0.002.
    let error = (run.csv().complex("sxx")[0] - Complex64::new(-0.731, 0.002)).norm();
    assert!(error < 0.05 || run.stderr.contains("was not reached"), "{error}");
}

#[test]
fn a_film_across_a_slot_acts_as_one_just_above_it_does() {
    let found = entry_of(&folder_of("slot-film-same-level"), "same-level", "txx");
    assert_within("Txx", (found - Complex64::new(0.164, -0.040)).norm(), 0.02);
}

#[test]
fn a_green_s_function_is_refused_for_a_rippled_stack() {
    folder_of("green-ignores-ripple").refuse("green rippled.toml --frequency 10", "shaped surface");
}

#[test]
fn metal_with_no_single_answer_is_refused_at_its_place() {
    folder_of("hole-outside-outline").refuse("check cell.toml", "outside its outline");

    let folder = folder_of("point-contact-accepted");
    folder.refuse("check touching.toml", "at the single point [5.0000, 0.0000] mm");
    folder.succeed("check apart.toml");
    folder.succeed("check joined.toml");

    let folder = folder_of("pattern-accepts-overlapping-neighbours");
    folder.refuse("pattern panel.toml --cells cells.csv", "meets that of the cell at");
}

#[test]
fn a_strip_may_be_moved_along_itself() {
    let found = entry_of(&folder_of("offset-strip-refused"), "offset", "syy");
    assert_within("Syy", (found - Complex64::new(-0.436, 0.896)).norm(), 0.01);
}

#[test]
fn a_table_of_sxx_gives_syy_with_its_sides_exchanged() {
    let folder = folder_of("table-copies-sxx-to-syy");

    // Its b ends at 6 mm, so it does not have the mirror image of a longer a.
    assert_contains(&folder.succeed("check table.toml").stderr, "Sxx stands in for it");

    let sides_mm = [4, 7, 9, 11];
    let grid = sides_mm.map(|a| sides_mm.map(|b| format!("10,0,0,{a},{b}\n")).concat()).concat();
    folder.write("grid.csv", format!("{ONE_PATCH_CASES}{grid}"));
    let solved = folder.succeed("cell full-wave.toml --cases grid.csv").stdout;
    let up_to_sxx = |line: &str| line.split(',').take(7).collect::<Vec<_>>().join(",") + "\n";
    folder.write("table.csv", solved.lines().map(up_to_sxx).collect::<String>());

    let [found, exact] = ["table", "full-wave"].map(|name| entry_of(&folder, name, "syy"));
    assert_within("Syy against full wave", (found - exact).norm(), 0.002);
}

#[test]
fn a_table_that_shows_no_mirror_symmetry_is_not_mirrored() {
    let run =
        folder_of("table-mirrors-asymmetric-cell").succeed("cell table.toml --cases cases.csv");
    let expected = [Complex64::new(-0.302, -0.767); 2];
    assert_within("Sxy", largest_distance(&run.csv().complex("sxy"), &expected), 0.005);
    assert_contains(&run.stderr, "no mirror symmetry");
}

#[test]
fn notes_are_ignored_in_any_row_and_states_are_not_interpolated() {
    let found = entry_of(&folder_of("table-empty-notes-column"), "table", "sxx");
    assert_within("Sxx", (found - Complex64::new(0.7346, 0.6615)).norm(), 1e-4);
    folder_of("four-state-table-interpolated").refuse("design table.toml", "discrete states");
}

#[test]
fn an_antenna_that_cannot_do_what_is_asked_is_warned_of() {
    for (case, words, [from, to]) in [
        ("dual-cp-both-beams", "will radiate both beams", ["[20, 180]", "[20, 0]"]),
        ("feed-in-beam", "blockage is not in the gain", ["[0, 0]", "[40, 0]"]),
    ] {
        let folder = folder_of(case);
        assert_contains(&folder.succeed("check panel.toml").stderr, words);
        folder.write("mended.toml", edited(&folder.read("panel.toml"), from, to));
        assert_lacks(&folder.succeed("check mended.toml").stderr, words);
    }
}

#[test]
fn a_short_range_of_phase_is_warned_of() {
    let folder = folder_of("short-phase-range");
    let warnings = |name: &str| {
        let specification = reflectarray::Specification::open(folder.path(name)).unwrap();
        let mut options = reflectarray::Options::default();
        options.cache = reflectarray::Cache::Off;
        options.model = Some(reflectarray::Model::Local);
        format!("{:?}", reflectarray::design(&specification, &options).unwrap().warnings())
    };
    assert_contains(&warnings("panel.toml"), "covers only 1");
    assert_lacks(&warnings("wide.toml"), "covers only");
}

#[test]
fn a_panel_that_etching_shorts_counts_as_failed() {
    let folder = folder_of("tolerance-ignores-shorts");
    folder.succeed(
        "tolerance panel.toml --cells cells.csv --etch-common 0.2 --etch-patch 0 --trials 8 --seed 3 --accuracy draft --out .",
    );

    // The patches are 0.1 mm apart.
    let study = folder.json("tolerance.json");
    let etches_mm = study["common_etches_mm"].as_array().unwrap();
    let shorted: Vec<bool> = etches_mm.iter().map(|own| number(own) > 0.1).collect();
    assert_eq!(study["shorted"], serde_json::json!(shorted));
    assert_eq!(study["yield"], 3.0 / 8.0);
}

#[test]
fn a_beam_with_no_limit_has_a_spread_of_gain_and_no_yield() {
    let folder = folder_of("tolerance-refuses-pencil");
    let run = folder.succeed("tolerance panel.toml --cells cells.csv --trials 5 --out .");
    assert_contains(&run.stdout, "Least gain as designed");

    let study = folder.json("tolerance.json");
    let gain_dbi = &study["gain_dbi"];
    assert!(study["yield"].is_null() && number(&gain_dbi["deviation"]) > 0.0);
    assert_within(
        "the mean gain, dB",
        number(&gain_dbi["mean"]) - number(&gain_dbi["nominal"]),
        0.3,
    );
}

#[test]
fn tolerance_and_verify_warn_of_a_grating_lobe() {
    let folder = folder_of("tolerance-verify-drop-warnings");
    for command in ["tolerance --trials 1", "verify --count 1 --against hybrid"] {
        let run = folder.succeed(&format!("{command} panel.toml --cells cells.csv --out ."));
        assert_contains(&run.stderr, "a grating lobe propagates at 16 of 16");
    }
}

#[test]
fn verify_asks_the_solver_that_has_a_basis_of_its_own() {
    let folder = folder_of("verify-same-family");
    folder.succeed("verify panel.toml --cells cells.csv --count 1 --out .");
    assert_eq!(folder.json("verify.json")["solvers"][1], "rooftop");
}

#[cfg(unix)]
#[test]
fn a_folder_is_refused_while_another_run_has_it_and_free_once_that_is_killed() {
    let folder = folder_of("two-runs-one-folder");
    folder.kill("design first.toml --out both --quiet", || {
        let has_begun = folder.has("both/cells.csv");
        if has_begun {
            let second = folder.run("design second.toml --out both");
            assert_eq!(second.status, FAILED, "{}", second.stderr);
            assert_contains(&second.stderr, "in use by another run");
        }
        has_begun
    });

    assert!(folder.has("both/cells.csv"));
    File::open(folder.path("both")).unwrap().try_lock().unwrap();
}
