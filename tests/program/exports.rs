//! Files as CST, HFSS, Feko, TICRA's tools, and GIS and CAD programs save them.
//!
//! Each has a folder in tests/data/inputs/files. Most stand beside a `clean` file that says the same plainly.

use crate::harness::{
    Csv, Folder, assert_contains, assert_lacks, assert_within, largest_difference, largest_distance,
};

fn folder_of(case: &str) -> Folder {
    Folder::copy_of(&format!("tests/data/inputs/files/{case}"))
}

/// Asserts that a case's cell reflects as its clean one does, and returns its warnings.
#[track_caller]
fn assert_reflects_as_clean(case: &str) -> String {
    let folder = folder_of(case);
    let [found, clean] = ["case", "clean"].map(|name| {
        folder.succeed(&format!("cell {name}.toml --cases cases.csv --accuracy draft"))
    });
    let distance = largest_distance(&found.csv().s_entries(), &clean.csv().s_entries());

    // A ring that starts at another corner is meshed a little differently.
    assert_within(case, distance, if case.starts_with("dxf") { 2e-3 } else { 1e-9 });
    found.stderr
}

#[test]
fn a_solver_s_sweep_reads_as_the_plain_table_of_its_numbers() {
    for case in ["cst-parametric-blocks", "hfss-column-per-size", "run-id-as-size"] {
        assert_reflects_as_clean(case);
    }
    assert_contains(&assert_reflects_as_clean("cst-failed-run"), "left out, the first on line 6");
    assert_contains(&assert_reflects_as_clean("cst-result-table"), "to be a phase");
}

#[test]
fn touchstone_files_are_read_as_a_set_and_one_alone_is_refused() {
    let folder = folder_of("touchstone-table");
    folder.refuse("cell case.toml --cases cases.csv", "holds one geometry");

    folder.write("set.toml", folder.read("case.toml").replace("run1", "run*"));
    let [found, clean] = ["set", "clean"].map(|name| {
        folder.succeed(&format!("cell {name}.toml --cases cases.csv")).csv().s_entries()
    });
    assert_within("a set against its table", largest_distance(&found, &clean), 1e-5);
}

#[test]
fn a_table_that_does_not_give_its_sizes_is_refused_with_the_cause() {
    for (case, cause) in [
        ("headerless-angle-columns", "the columns have no names"),
        ("tep-table", "one geometry"),
        ("voltage-as-size", "`bias voltage (v)`"),
    ] {
        folder_of(case).refuse("check case.toml", cause);
    }
}

#[test]
fn each_program_s_far_field_is_the_same_feed() {
    for (case, file, clean) in [
        ("cst-ascii-farfield", "horn.txt", "clean.cut"),
        ("cut-band-in-title", "case.toml", "clean.toml"),
        ("cut-three-components", "horn.cut", "clean.cut"),
        ("feko-ffe", "horn.ffe", "clean.cut"),
        ("ffd-short-keyword", "horn.ffd", "clean.ffd"),
    ] {
        let folder = folder_of(case);
        let [found, clean] = [file, clean].map(|name| {
            folder.succeed(&format!("feed {name} --write written.cut"));
            let written = folder.read("written.cut");
            let rows =
                written.lines().map(|line| line.split_whitespace().flat_map(str::parse).collect());
            rows.filter(|row: &Vec<f64>| row.len() == 4).flatten().collect::<Vec<f64>>()
        });

        // CST gives levels to four digits, and the peak is about 5.
        assert!(found.len() > 100, "{case}");
        assert_within(case, largest_difference(&found, &clean), 0.005);
    }
    folder_of("cut-three-components").refuse("feed near.cut", "near field");
}

#[test]
fn a_pattern_that_is_scaled_up_says_so() {
    let folder = folder_of("cut-silent-rescale");
    assert_contains(&folder.succeed("check case.toml").stderr, "power = \"file\" counts it");
    for quiet in ["clean", "ideal"] {
        assert_lacks(&folder.succeed(&format!("check {quiet}.toml")).stderr, "scaled");
    }
}

#[test]
fn a_drawing_is_what_its_program_shows() {
    for case in ["dxf-doubled-outline", "dxf-full-arc", "dxf-paper-space", "dxf-polyline-width"] {
        assert_reflects_as_clean(case);
    }
    assert_contains(&assert_reflects_as_clean("dxf-frozen-layer"), "layer OLD is frozen");
}

#[test]
fn each_map_gives_the_zone_of_its_plain_form() {
    for (case, solid_angle) in [
        ("geojson-wide-edge", "2.442e-2 sr"),
        ("gxt-open-contour", "6.169e-2 sr"),
        ("kml-in-segments", "3.164e-3 sr"),
        ("kmz", "3.164e-3 sr"),
        ("shapefile", "2.866e-3 sr"),
    ] {
        assert_contains(&folder_of(case).succeed("check case.toml").stdout, solid_angle);
    }
}

#[test]
fn no_damage_to_a_binary_map_panics() {
    let mut rng = fastrand::Rng::with_seed(15);
    for (case, file) in
        [("kmz", "area.kmz"), ("shapefile", "areas.shp"), ("shapefile", "areas.dbf")]
    {
        let folder = folder_of(case);
        let whole = std::fs::read(folder.path(file)).unwrap();
        for _ in 0..40 {
            let mut damaged = whole.clone();
            for _ in 0..rng.usize(1..4) {
                damaged[rng.usize(..whole.len())] = rng.choice([0, 1, 127, 128, 255]).unwrap();
            }
            folder.write(file, damaged);

            let run = folder.run("check case.toml");
            assert!([0, 2].contains(&run.status), "{file}: {}", run.stderr);
        }
    }
}

#[test]
fn stations_of_another_polarization_are_warned_of() {
    let folder = folder_of("sta-polarization");
    let warnings = folder.succeed("check case.toml").stderr;
    assert!(warnings.contains("lhcp") && warnings.contains("rhcp"), "{warnings}");
    assert_lacks(&folder.succeed("check clean.toml").stderr, "polarization");
}

#[test]
fn laminates_are_known_by_the_names_of_their_data_sheets() {
    assert_reflects_as_clean("material-spelling");
}

#[test]
fn a_layer_of_metal_reflects_as_its_transmission_line_does() {
    let folder = folder_of("gold-layer");
    let found = folder.succeed("cell case.toml --cases cases.csv").csv().s_entries();
    let expected = Csv::parse(&folder.read("expected.csv")).s_entries();
    assert_within("gold on glass", largest_distance(&found, &expected), 2e-6);
}

#[test]
fn a_screen_has_the_poles_of_a_ground() {
    let folder = folder_of("false-surface-wave-pole");
    for name in ["case", "clean"] {
        let described = folder.succeed(&format!("check {name}.toml --frequencies 10")).stdout;
        assert_eq!(described.matches("pole at").count(), 1, "{described}");
        assert_contains(&described, "TM pole at kρ/k0 = 1.0641");
    }

    let warnings = |name: &str| {
        folder.succeed(&format!("cell {name}.toml --cases cases.csv --accuracy draft")).stderr
    };
    assert_lacks(&warnings("case"), "1.1565");
    assert_contains(&warnings("patch"), "1.1565");
}
