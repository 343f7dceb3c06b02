//! `init`, `check`, `design` and `pattern`.

use crate::harness::specs::{PENCIL_DIRECTION, pencil_with, rectangular_zone};
use crate::harness::{
    BAD_INPUT, FAILED, Folder, NOT_MET, assert_contains, assert_lacks, assert_within,
    largest_difference, number, project_path,
};
use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::SystemTime;

/// The pencil example with a floor on its beam.
fn pencil_with_floor(min_gain_dbi: f64) -> String {
    pencil_with(&format!("{PENCIL_DIRECTION}\nmin_gain_dbi = {min_gain_dbi}"))
}

/// When each entry of a folder's cache was last written.
fn cache_times(folder: &Folder) -> BTreeMap<PathBuf, SystemTime> {
    let mut times = BTreeMap::new();
    for entry in fs::read_dir(folder.path("cache")).unwrap() {
        let entry = entry.unwrap();
        times.insert(entry.path(), entry.metadata().unwrap().modified().unwrap());
    }
    assert!(!times.is_empty());
    times
}

/// Flips one bit in each entry of a folder's cache.
fn damage_cache(folder: &Folder) {
    for path in cache_times(folder).into_keys() {
        let mut bytes = fs::read(&path).unwrap();
        bytes[100] ^= 1;
        fs::write(path, bytes).unwrap();
    }
}

#[test]
fn south_america_meets_its_mask_in_both_polarizations() {
    let folder = Folder::new();
    folder.succeed("design $PROJECT/designs/south-america.toml --strict --model local");

    let results = "output/south-america";
    let summary = folder.summary(results);
    assert_eq!(summary["cells"], 4068);
    assert_eq!(summary["passed"], true);
    assert_eq!(summary["zones"][0]["polarization"], "x");
    assert_eq!(summary["zones"][1]["polarization"], "y");

    // The mask is at 26.3 dBi and the docs quote 26.58 dBi, so this holds half of that margin.
    let gains_dbi = folder.zone_figures(results, "min_gain_dbi");
    assert!(gains_dbi.iter().all(|&gain| gain > 26.44), "{gains_dbi:?}");

    let sizes_mm = folder.csv("output/south-america/cells.csv").sizes_mm();
    assert!(sizes_mm.iter().all(|size| (2.0..=13.6).contains(size)));

    // The design must not owe its margin to the solver's errors.
    folder.succeed(
        "pattern $PROJECT/designs/south-america.toml --cells output/south-america/cells.csv \
         --accuracy fine --out fine --model local",
    );
    let change_db = largest_difference(&gains_dbi, &folder.zone_figures("fine", "min_gain_dbi"));
    assert_within("south-america again at fine accuracy, dB", change_db, 0.003);
}

#[test]
fn init_then_design_works_in_an_empty_folder_and_never_overwrites() {
    let folder = Folder::new();
    folder.succeed("init");
    assert_contains(&folder.succeed("check antenna.toml").stdout, "716 cells");

    folder.succeed("design antenna.toml --strict");
    for plot in [
        "gain-11.7GHz-x",
        "crosspolar-11.7GHz-y",
        "visible-11.7GHz-x",
        "cuts-11.7GHz-x",
        "phase-11.7GHz-y",
        "illumination",
        "layout-patch2",
        "convergence",
    ] {
        let png = fs::read(folder.path(&format!("output/my-antenna/{plot}.png"))).unwrap();
        let svg = folder.read(&format!("output/my-antenna/{plot}.svg"));
        assert!(png.starts_with(b"\x89PNG"), "{plot}");
        assert!(svg.trim_end().ends_with("</svg>"), "{plot}");
    }

    folder.write("antenna.toml", "mine");
    assert_eq!(folder.run("init").status, BAD_INPUT);
    assert_eq!(folder.read("antenna.toml"), "mine");
}

#[test]
fn every_shipped_design_is_valid() {
    let folder = Folder::new();
    let entries = fs::read_dir(project_path("designs")).unwrap();
    let names: Vec<_> = entries.map(|entry| entry.unwrap().file_name()).collect();
    assert!(!names.is_empty());

    for name in names {
        folder.succeed(&format!("check $PROJECT/designs/{}", name.display()));
    }
}

#[test]
fn the_pencil_points_where_it_should() {
    let folder = Folder::new();
    folder.succeed("design $PROJECT/designs/pencil.toml");

    let budget = &folder.summary("output/pencil")["budgets"][0];
    let [u, v] = [0, 1].map(|axis| number(&budget["peak_uv"][axis]));
    assert_within("the pencil's direction", (u - 20_f64.to_radians().sin()).hypot(v), 0.0035);

    let shortfall_db = number(&budget["aperture_limit_dbi"]) - number(&budget["peak_gain_dbi"]);
    assert!((0.0..2.2).contains(&shortfall_db), "{shortfall_db} dB under the aperture's limit");

    let gain_dbi = folder.zone_figures("output/pencil", "min_gain_dbi")[0];
    assert_within("the pencil against the quoted gain, dB", gain_dbi - 26.1, 0.05);
}

#[test]
fn zones_far_apart_and_a_ceiling_between_them_are_met() {
    let zone = |low_v: f64, keys| rectangular_zone([0.28, 0.33], [low_v, low_v + 0.05], keys);
    let zones = [
        zone(-0.4, "name = '<b>&\"south\"'\nmin_gain_dbi = 20"),
        zone(0.35, "name = 'north'\nmin_gain_dbi = 20"),
        zone(-0.02, "name = 'quiet'\nmax_gain_dbi = 5"),
    ];
    let folder = Folder::with_file("spec.toml", pencil_with(&zones.concat()));

    folder.succeed("design spec.toml --strict --model local");

    // A zone's name is text in a plot, never markup.
    let svg = folder.read("output/pencil/gain-10GHz-x.svg");
    assert_contains(&svg, "&lt;b&gt;&amp;");
    assert_lacks(&svg, "<b>");
}

#[test]
fn a_pencil_without_a_floor_gives_way_to_a_ceiling_and_not_to_a_zone_that_is_only_watched() {
    let folder = Folder::new();
    let pencil_gain_dbi = |limit: &str| {
        let zone = rectangular_zone([0.45, 0.55], [-0.05, 0.05], limit);
        folder.write("spec.toml", pencil_with(&format!("{PENCIL_DIRECTION}\n{zone}")));
        folder.succeed("design spec.toml --strict --model local");
        folder.zone_figures("output/pencil", "min_gain_dbi")[0]
    };

    let free_dbi = pencil_gain_dbi("");
    let first_layout = folder.read("output/pencil/cells.csv");
    let limited_dbi = pencil_gain_dbi("max_gain_dbi = 5");

    assert!(free_dbi > 26.0, "{free_dbi}");
    assert!((23.0..free_dbi).contains(&limited_dbi), "{limited_dbi}");
    assert_eq!(folder.read("output/pencil/cells.previous.csv"), first_layout);
}

#[test]
fn exit_statuses_tell_a_missed_mask_from_an_impossible_one_and_from_a_bad_folder() {
    let folder = Folder::with_file("hard.toml", pencil_with_floor(27.5));
    assert_contains(&folder.succeed("design hard.toml").stdout, "NOT met");
    assert_eq!(folder.run("design hard.toml --strict --model local").status, NOT_MET);
    assert_eq!(folder.summary("output/pencil")["passed"], false);

    assert_eq!(folder.run("design hard.toml --out hard.toml/inside").status, FAILED);

    // This floor is above 4πA cos θ/λ².
    folder.write("impossible.toml", pencil_with_floor(29.0));
    folder.refuse("design impossible.toml --out none", "impossible.toml:23");
    assert!(!folder.has("none"));
}

#[test]
fn threads_and_the_state_of_the_cache_never_change_the_design() {
    let folder = Folder::new();
    folder.succeed("init");

    // Two runs at once, which race to fill the same empty cache.
    let runs = [1, 3].map(|threads| {
        let line =
            format!("design --quiet --out threads{threads} --threads {threads} --model local");
        folder.command(&line).stdout(Stdio::null()).spawn().unwrap()
    });
    assert_eq!(runs.map(|mut run| run.wait().unwrap().code()), [Some(0); 2]);

    // A warm cache is only read.
    let filled = cache_times(&folder);
    folder.succeed("design --out warm --model local");
    assert_eq!(cache_times(&folder), filled);

    // Each damaged entry is computed and written again.
    damage_cache(&folder);
    let damaged = cache_times(&folder);
    folder.succeed("design --out damaged --model local");
    for (path, time) in cache_times(&folder) {
        assert_ne!(time, damaged[&path], "{} is still damaged", path.display());
    }

    let layout = folder.read("threads1/cells.csv");
    for results in ["threads3", "warm", "damaged"] {
        assert!(folder.read(&format!("{results}/cells.csv")) == layout, "{results} differs");
    }
}

#[test]
fn pattern_takes_cells_in_any_order_and_refuses_a_layout_that_is_not_whole() {
    let analyse =
        "pattern $PROJECT/designs/pencil.toml --cells cells.csv --out again --model local";
    let folder = Folder::new();
    folder.succeed("design $PROJECT/designs/pencil.toml --model local");
    let layout = folder.read("output/pencil/cells.csv");
    let mut lines: Vec<&str> = layout.lines().collect();
    lines[1..].reverse();

    folder.write("cells.csv", lines.join("\r\n"));
    folder.succeed(analyse);
    assert_eq!(folder.summary("again")["zones"], folder.summary("output/pencil")["zones"]);

    for (lines, words) in [
        (lines[..100].to_vec(), "99 of"),
        ([&lines, &lines[5..6]].concat(), "twice"),
        ([&lines[..], &["0,0,5,5"]].concat(), "no cell"),
    ] {
        folder.write("cells.csv", lines.join("\r\n"));
        folder.refuse(analyse, words);
    }
}
