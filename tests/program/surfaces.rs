//! Cells with smooth surfaces, through every command.

use crate::{Folder, csv, small_panel};

/// A wavelength of 1 mm.
const GHZ: &str = "299.792458";

fn grating(cell: &str) -> Folder {
    let folder = Folder::new();
    folder.write("g.toml", format!("name = 'g'\n[cell]\n{cell}"));
    folder
}

#[test]
fn both_examples_cells_form_a_beam_and_leave_files_for_machining() {
    for (name, ghz, etched) in [("all-metal", 12.0, false), ("rippled-ground", 10.0, true)] {
        let folder = small_panel(name, ghz, "x");
        folder.design_small_panel();
        assert!(folder.read("cells.csv").lines().next().unwrap().ends_with("depth_mm"));
        assert!(
            ["surface-ground.stl", "surface-ground.png", "layout-depth.png"]
                .iter()
                .all(|file| folder.path(file).exists())
        );
        assert_eq!(
            (folder.path("copper-layer1.gbr").exists(), folder.path("copper-ground.gbr").exists()),
            (etched, false)
        );
    }
}

#[test]
fn a_dielectric_grating_prints_the_published_efficiency_of_each_order() {
    let folder = grating(
        "period_mm = [1, 1]\nhalf_space = { eps_r = 4 }\nsurface = { profile = 'bisinusoid', depth_mm = [0, 1] }",
    );
    folder.write(
        "c.csv",
        format!("frequency_ghz,theta_deg,phi_deg,depth_mm\n{},0,0,0.2\n", 299.792458 / 0.83),
    );
    let outcome =
        folder.succeed(&["cell", "g.toml", "--cases", "c.csv", "--orders", "--accuracy", "fine"]);
    let te = |line: &str| line.rsplit(',').nth(1).unwrap().parse::<f64>().unwrap();
    for (order, expected) in [
        ("reflected,-1,0,", 1.04422e-2),
        ("reflected,0,-1,", 1.18396e-2),
        ("reflected,0,0,", 6.17586e-2),
    ] {
        assert!(
            (te(outcome.out.lines().find(|line| line.contains(order)).unwrap()) - expected).abs()
                < 1e-6,
            "{order}"
        );
    }
    assert!(
        (outcome.out.lines().skip(1).map(te).sum::<f64>() - 1.0).abs() < 1e-5
            && !outcome.err.contains("grating lobe")
    );
}

#[test]
fn the_power_that_enters_a_lossy_half_space_does_not_depend_on_the_anchor() {
    let [crests, troughs] = ["crests", "troughs"].map(|anchor| {
        let folder = grating(&format!("period_mm = [15, 15]\nhalf_space = {{ eps_r = 4, tan_delta = 0.1 }}\nsurface = {{ profile = 'grooves', depth_mm = [0, 5], anchor = '{anchor}' }}"));
        folder.write("c.csv", "frequency_ghz,theta_deg,phi_deg,depth_mm\n8,25,0,2\n");
        let out = folder.succeed(&["cell", "g.toml", "--cases", "c.csv", "--orders"]).out;
        out.lines().skip(1).map(|line| line.rsplit(',').nth(1).unwrap().parse::<f64>().unwrap()).sum::<f64>()
    });
    assert!((crests - troughs).abs() < 1e-6 && crests < 1.0, "{crests} {troughs}");
}

#[test]
fn a_height_map_and_a_series_give_the_named_profile_and_too_deep_a_cell_is_refused() {
    let folder = Folder::new();
    let height = |i: i32| (f64::from(i) * std::f64::consts::TAU / 12.0).cos();
    let rows = (-6..=6).flat_map(|i| {
        (0..12).map(move |j| {
            format!(
                "{},{},{}\n",
                0.05 * f64::from(i),
                0.05 * f64::from(j),
                7.0 + height(i) + height(j)
            )
        })
    });
    folder.write("map.csv", format!("x_mm,y_mm,z_mm\n{}", rows.collect::<String>()));
    folder.write(
        "c.csv",
        format!(
            "frequency_ghz,theta_deg,phi_deg,depth_mm\n{GHZ},0,0,0.6\n{GHZ},0,0,0\n{GHZ},50,0,0.1\n"
        ),
    );
    for profile in [
        "'bisinusoid'",
        "'map', file = 'map.csv'",
        "'fourier', terms = [{ m = 1, cos = 3 }, { n = -1, cos = 3 }]",
    ] {
        folder.write("g.toml", format!("name = 'g'\n[cell]\nperiod_mm = [0.6, 0.6]\nlayers = []\npatches = []\nsurface = {{ profile = {profile}, depth_mm = [0, 5] }}"));
        let outcome = folder.succeed(&["cell", "g.toml", "--cases", "c.csv"]);
        let rows = csv(&outcome.out).1;
        assert!(
            (rows[0][5].atan2(rows[0][4]).to_degrees() - (180.0 - 228.51)).abs() < 0.05
                && rows[1][4] == -1.0,
            "{profile}"
        );
        assert!(outcome.err.contains("grating lobe"));
    }
    folder.write(
        "c.csv",
        format!("frequency_ghz,theta_deg,phi_deg,depth_mm\n{GHZ},0,0,0.6\n{GHZ},0,0,4\n"),
    );
    folder.write("g.toml", "name = 'g'\n[cell]\nperiod_mm = [0.6, 0.6]\nsurface = { profile = 'grooves', depth_mm = [0, 5] }");
    folder.refuse(&["cell", "g.toml", "--cases", "c.csv"], "c.csv:3");
    folder.refuse(&["table", "g.toml", "--frequencies", GHZ], "mm is safe");
    folder.refuse(&["cell", "g.toml", "--cases", "c.csv", "--solver", "hybrid"], "solved by hops");
}

#[test]
fn a_map_over_a_band_has_the_values_of_single_solves() {
    let folder = grating(
        "period_mm = [0.7, 0.7]\nhalf_space = { eps_r = 2.25 }\nsurface = { profile = 'grooves', depth_mm = [0, 0.15], anchor = 'mean' }",
    );
    folder.succeed(&["table", "g.toml", "--band", "200,320", "--theta", "10", "--out", "."]);
    let text = folder.read("band.csv");
    let sample: String = text.lines().step_by(1009).map(|line| format!("{line}\n")).collect();
    folder.write("c.csv", &sample);
    let (alone, mapped) =
        (csv(&folder.succeed(&["cell", "g.toml", "--cases", "c.csv"]).out).1, csv(&sample).1);
    assert!(
        mapped.len() > 20
            && alone.iter().zip(&mapped).all(|(alone, mapped)| alone
                .iter()
                .zip(mapped)
                .take(12)
                .all(|(a, b)| (a - b).abs() < 1e-3))
    );
    assert!(folder.path("band-reflectivity-theta10-phi0-x.png").exists());
}

#[test]
fn a_relief_that_cannot_be_is_refused() {
    let layer = |surface: &str| format!("layers = [{{ thickness_mm = 1, eps_r = 2{surface} }}]");
    let grooves = |keys: &str| format!("surface = {{ profile = 'grooves'{keys} }}");
    for (cell, words) in [
        (
            format!("{}\n{}", layer(""), grooves(", depth_mm = [0, 3], anchor = 'mean'")),
            "at a depth of 2.0000 mm the two faces of layer 1 touch",
        ),
        (
            format!(
                "{}\npatches = [{{ on_layer = 1, size_mm = [1, 2] }}]",
                layer(&format!(", {}", grooves(", depth_mm = [0, 0.1]")))
            ),
            "only a ground plane",
        ),
        (grooves(""), "missing key `depth_mm`"),
        (grooves(", depth_mm = [2, 1]"), "runs backward"),
        (
            format!(
                "{}\n{}",
                layer(&format!(", {}", grooves(", depth_mm = [0, 0.1]"))),
                grooves(", depth_mm = [0, 1]")
            ),
            "one depth drives",
        ),
        (
            "surface = { profile = 'fourier', depth_mm = [0, 1], terms = [{ cos = 1 }] }".into(),
            "is flat",
        ),
        (
            format!("ground = true\nhalf_space = {{ eps_r = 2 }}\n{}", layer("")),
            "both a ground plane and",
        ),
    ] {
        grating(&format!("period_mm = [5, 5]\n{cell}")).refuse(&["check", "g.toml"], words);
    }
}
