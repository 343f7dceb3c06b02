//! Other people's files and results, which are not part of the project.
//!
//! `REFLECTARRAY_OUTSIDE=FOLDER cargo test -- --ignored outside` runs these. The facts that they
//! look for are those that each file's own reader finds.

use crate::harness::specs::{PENCIL_DIRECTION, pencil_with};
use crate::harness::{Folder, Outcome, assert_contains, assert_within};
use std::env;
use std::path::Path;

const HORN: &str = "ticrautilities/ticra_hpol_horn.cut";
const COUNTRIES: &str = "naturalearth/ne_110m_admin_0_countries.geojson";

/// The full path of an outside file, in single quotes for a command line or for TOML.
fn quoted_path(file: &str) -> String {
    let folder = env::var("REFLECTARRAY_OUTSIDE")
        .expect("REFLECTARRAY_OUTSIDE names the folder of outside files");
    format!("'{}'", Path::new(&folder).join(file).display())
}

/// One of the example cuts from GRASP.
fn grasp_cut(kind: &str) -> String {
    quoted_path(&format!("graspfile/example_GRASP_10-0-1_spherical_polar_{kind}.cut"))
}

/// What `check` says of a zone, from a satellite that aims straight down.
fn check_zone(longitude_deg: f64, keys: &str) -> Outcome {
    let coverage = format!(
        "[[beams.zones]]
        {keys}
        [satellite]
        longitude_deg = {longitude_deg}
        aim_lonlat_deg = [{longitude_deg}, 0]"
    );
    Folder::with_file("spec.toml", pencil_with(&coverage)).succeed("check spec.toml")
}

/// The solid angle that `check` gives for a zone.
fn solid_angle_sr(longitude_deg: f64, keys: &str) -> f64 {
    let described = check_zone(longitude_deg, keys).stdout;
    let (before_unit, _) = described.split_once(" sr").unwrap();
    before_unit.rsplit(' ').next().unwrap().parse().unwrap()
}

/// The level of the first component in the first cut of a TICRA file whose θ starts at 0.
fn level_db(cuts: &str, theta_deg: f64) -> f64 {
    let numbers = |line: &str| -> Vec<f64> {
        line.split_whitespace().map(|word| word.parse().unwrap()).collect()
    };

    // A cut is a title, a line that starts with the first θ and the step, and a line for each θ.
    let mut lines = cuts.lines().skip(1);
    let step_deg = numbers(lines.next().unwrap())[1];
    let field = numbers(lines.nth((theta_deg / step_deg).round() as usize).unwrap());
    20.0 * field[0].hypot(field[1]).log10()
}

#[test]
#[ignore = "needs the outside files"]
fn real_feed_files_show_the_facts_that_their_own_readers_find() {
    let files: [(&str, &[&str]); 4] = [
        (HORN, &["peak 24.961 dB", "polarization x", "symmetric about"]),
        (
            "ticrautilities/center_element_rhcp_excited.cut",
            &["peak 11.199 dB", "radiating 0.973", "polarization rhcp"],
        ),
        ("ticrautilities/single_cut.cut", &["peak 40.037 dB", "body of revolution"]),
        (
            "ticrautilities/dipole_fdep_1freq.ffd",
            &["at 10 GHz", "directivity 2.219 dBi", "radiating 0.01045 of 1 W"],
        ),
    ];

    for (file, facts) in files {
        let described = Folder::new().succeed(&format!("feed {}", quoted_path(file))).stdout;
        for fact in facts {
            assert_contains(&described, fact);
        }
    }
}

#[test]
#[ignore = "needs the outside files"]
fn one_grasp_field_is_the_same_in_three_bases_and_near_fields_are_refused() {
    let folder = Folder::new();
    let [linear, circular, spherical] = ["linear", "circular", "thetaphi"].map(|basis| {
        let file = grasp_cut(&format!("{basis}_farfield"));
        let described = folder.succeed(&format!("feed {file} --frequencies 10,11,12")).stdout;

        // The first line names the file.
        described.split_once('\n').unwrap().1.to_owned()
    });
    assert_contains(&linear, "12 GHz: peak 42.204 dB");
    assert_eq!(circular, linear);
    assert_eq!(spherical, linear);

    for file in [grasp_cut("linear_nearfield"), quoted_path("graspfile/square_aperture.grd")] {
        folder.refuse(&format!("feed {file}"), "near field");
    }
}

#[test]
#[ignore = "needs the outside files"]
fn a_real_horn_keeps_its_taper_when_it_is_written_again() {
    let folder = Folder::new();
    folder.succeed(&format!("feed {} --planes 3 --write horn.cut", quoted_path(HORN)));

    let cuts = folder.read("horn.cut");
    let taper_db = level_db(&cuts, 0.0) - level_db(&cuts, 10.0);
    assert_within("the horn's taper at 10°, dB", taper_db - 10.92, 0.005);
}

#[test]
#[ignore = "needs the outside files"]
fn countries_of_a_real_map_make_zones() {
    let map = format!("file = {}", quoted_path(COUNTRIES));

    // The built-in map is a finer one of the same countries.
    for (longitude_deg, name, select) in [
        (-50.0, "Brazil", "'Brazil'"),
        (30.0, "Sudan", "{ ISO_A3 = 'SDN' }"),
        (-110.0, "United States of America", "{ iso_a2 = 'us' }"),
        (150.0, "Russia", "'RUS'"),
        (10.0, "Norway", "'Norway'"),
    ] {
        let [read_sr, built_in_sr] =
            [format!("{map}\nselect = {select}"), format!("country = '{name}'")].map(|zone| {
                solid_angle_sr(longitude_deg, &format!("{zone}\nmin_elevation_deg = 1"))
            });
        assert_within(name, read_sr / built_in_sr - 1.0, 0.015);
    }

    // All the land in sight. The whole Earth is 0.072 sr.
    for longitude_deg in [-60.0, 60.0, 180.0] {
        let zone = format!("{map}\nmin_elevation_deg = 0\npointing_error_deg = 0.1");
        let land_sr = solid_angle_sr(longitude_deg, &zone);
        assert!((0.003..0.04).contains(&land_sr), "{land_sr}");
    }
}

#[test]
#[ignore = "needs the outside files"]
fn stations_of_a_real_file_make_zones() {
    let stations = format!("file = {}", quoted_path("ticrautilities/scenario2_coverage.sta"));

    let outcome = check_zone(0.0, &stations);
    assert_contains(&outcome.stdout, "397 points");
    assert_contains(&outcome.stderr, "are not used");

    let with_ceilings = format!(
        "{stations}
        goals = 'ceilings'
        select = {{ polarization = 3 }}
        [[beams.zones]]
        {stations}"
    );
    assert_contains(&check_zone(0.0, &with_ceilings).stdout, "max 33 dBi, 49 points");
}

/// Li, Jiao and Zhao, IEEE AWPL 8, 2009, as digitized for PSSFSS: bare pairs of size and phase.
#[test]
#[ignore = "needs the outside files"]
fn a_published_s_curve_is_enough_for_a_design() {
    let pencil = pencil_with(&format!("{PENCIL_DIRECTION}\nmin_gain_dbi = 26.5"));
    let panel = &pencil[pencil.find("[aperture]").unwrap()..];

    for solver in ["ansoft", "cst"] {
        let table = quoted_path(&format!("pssfss/li2009_{solver}_digitized.csv"));
        let spec = format!("name = 'li'\n[cell]\nperiod_mm = [17, 17]\ntable = {table}\n{panel}");
        Folder::with_file("spec.toml", spec).succeed("design spec.toml --strict --model local");
    }
}
