//! Cells with smooth surfaces, through every command.

use crate::harness::specs::{cell_of_example, cell_with, design_small_panel};
use crate::harness::{
    Csv, Folder, assert_contains, assert_lacks, assert_within, largest_difference, largest_distance,
};
use std::f64::consts::TAU;

/// The frequency at which the wavelength is 1 mm.
const UNIT_WAVELENGTH_GHZ: f64 = 299.792458;

const SOLVE_CASES: &str = "cell cell.toml --cases cases.csv";

/// A wave at φ = 0 on a surface of some depth.
struct Case {
    frequency_ghz: f64,
    theta_deg: f64,
    depth_mm: f64,
}

impl Case {
    /// A case whose depth in millimetres is also its depth in wavelengths.
    fn at_unit_wavelength(theta_deg: f64, depth_mm: f64) -> Self {
        Self { frequency_ghz: UNIT_WAVELENGTH_GHZ, theta_deg, depth_mm }
    }
}

/// A folder for [`SOLVE_CASES`], with a cell of these `keys`.
fn grating(keys: &str, cases: &[Case]) -> Folder {
    let mut text = String::from("frequency_ghz,theta_deg,phi_deg,depth_mm\n");
    for Case { frequency_ghz, theta_deg, depth_mm } in cases {
        text += &format!("{frequency_ghz},{theta_deg},0,{depth_mm}\n");
    }

    let folder = Folder::with_file("cell.toml", cell_with(keys));
    folder.write("cases.csv", text);
    folder
}

/// The TE efficiency in each row of the output of `cell --orders` that has some `words` in it.
fn te_efficiencies(orders: &str, words: &str) -> Vec<f64> {
    let mut lines = orders.lines();
    let column = lines.next().unwrap().split(',').position(|name| name == "efficiency_te").unwrap();
    lines
        .filter(|line| line.contains(words))
        .map(|line| line.split(',').nth(column).unwrap().parse().unwrap())
        .collect()
}

/// The share of a TE wave's power that leaves in all orders, on both sides.
fn total_te_efficiency(orders: &str) -> f64 {
    ["reflected", "transmitted"].iter().flat_map(|side| te_efficiencies(orders, side)).sum()
}

/// A height map of a bi-sinusoid with a period of 0.6 mm, as a user might have sampled it: raised
/// by a constant, and with x running from wall to wall but y from the centre.
fn bisinusoid_map() -> String {
    let ripple = |step: i32| (f64::from(step) * TAU / 12.0).cos();

    let mut text = String::from("x_mm,y_mm,z_mm\n");
    for i in -6..=6 {
        for j in 0..12 {
            let [x_mm, y_mm] = [i, j].map(|step| 0.05 * f64::from(step));
            let z_mm = 7.0 + ripple(i) + ripple(j);
            text += &format!("{x_mm},{y_mm},{z_mm}\n");
        }
    }
    text
}

/// Asserts that a design has a depth for each cell, and the files to machine its ground from.
fn assert_ready_to_machine(folder: &Folder) {
    assert_eq!(folder.csv("cells.csv").columns.last().unwrap(), "depth_mm");
    folder.assert_has(&["surface-ground.stl", "surface-ground.png", "layout-depth.png"]);
    assert!(!folder.has("copper-ground.gbr"));
}

#[test]
fn the_all_metal_cell_forms_a_beam_and_leaves_only_files_for_machining() {
    let folder = design_small_panel(&cell_of_example("all-metal"), 12.0, "x");
    assert_ready_to_machine(&folder);
    assert!(!folder.has("copper-layer1.gbr"));
}

#[test]
fn the_rippled_ground_cell_forms_a_beam_and_leaves_files_for_machining_and_etching() {
    let folder = design_small_panel(&cell_of_example("rippled-ground"), 10.0, "x");
    assert_ready_to_machine(&folder);
    assert!(folder.has("copper-layer1.gbr"));
}

/// The dielectric bi-sinusoid of Bruno and Reitich's Table 3, at a wavelength of 0.83 periods.
#[test]
fn a_dielectric_grating_prints_the_published_efficiency_of_each_order() {
    let folder = grating(
        "period_mm = [1, 1]
        half_space = { eps_r = 4 }
        surface = { profile = 'bisinusoid', depth_mm = [0, 1] }",
        &[Case { frequency_ghz: UNIT_WAVELENGTH_GHZ / 0.83, theta_deg: 0.0, depth_mm: 0.2 }],
    );

    let outcome = folder.succeed(&format!("{SOLVE_CASES} --orders --accuracy fine"));

    for (order, published) in [
        ("reflected,-1,0,", 1.04422e-2),
        ("reflected,0,-1,", 1.18396e-2),
        ("reflected,0,0,", 6.17586e-2),
    ] {
        let error = largest_difference(&te_efficiencies(&outcome.stdout, order), &[published]);
        assert_within(order, error, 1e-7);
    }
    assert_within("the grating's power balance", total_te_efficiency(&outcome.stdout) - 1.0, 1e-7);

    // The higher orders are what was asked for, so they are no cause for a warning.
    assert_lacks(&outcome.stderr, "grating lobe");
}

#[test]
fn the_power_that_enters_a_lossy_half_space_does_not_depend_on_the_anchor() {
    let [crests, troughs] = ["crests", "troughs"].map(|anchor| {
        let keys = format!(
            "period_mm = [15, 15]
            half_space = {{ eps_r = 4, tan_delta = 0.1 }}
            surface = {{ profile = 'grooves', depth_mm = [0, 5], anchor = '{anchor}' }}"
        );
        let folder = grating(&keys, &[Case { frequency_ghz: 8.0, theta_deg: 25.0, depth_mm: 2.0 }]);
        total_te_efficiency(&folder.succeed(&format!("{SOLVE_CASES} --orders")).stdout)
    });

    assert_within("power with one anchor against the other", crests - troughs, 1e-7);

    // The ridges absorb a little before the wave reaches the level of the troughs.
    assert!((0.9..1.0).contains(&crests), "{crests}");
}

#[test]
fn a_height_map_and_a_series_give_the_named_profile() {
    // The reference phase of a bi-sinusoid 0.6 λ deep lags that of a flat plate by 228.51°.
    let reference_deg = 180.0 - 228.51;
    let cases = [
        Case::at_unit_wavelength(0.0, 0.6),
        Case::at_unit_wavelength(0.0, 0.0),
        Case::at_unit_wavelength(50.0, 0.1),
    ];

    for profile in [
        "'bisinusoid'",
        "'map', file = 'map.csv'",
        "'fourier', terms = [{ m = 1, cos = 3 }, { n = -1, cos = 3 }]",
    ] {
        let keys = format!(
            "period_mm = [0.6, 0.6]
            layers = []
            patches = []
            surface = {{ profile = {profile}, depth_mm = [0, 5] }}"
        );
        let folder = grating(&keys, &cases);
        folder.write("map.csv", bisinusoid_map());

        let outcome = folder.succeed(SOLVE_CASES);

        let sxx = outcome.csv().complex("sxx");
        assert_within(profile, sxx[0].arg().to_degrees() - reference_deg, 0.006);
        assert_eq!(sxx[1].re, -1.0, "a surface of no depth is a flat plate");
        assert_contains(&outcome.stderr, "grating lobe");
    }
}

#[test]
fn too_deep_a_cell_and_a_solver_of_patches_are_refused() {
    let folder = grating(
        "period_mm = [0.6, 0.6]\nsurface = { profile = 'grooves', depth_mm = [0, 5] }",
        &[Case::at_unit_wavelength(0.0, 0.6), Case::at_unit_wavelength(0.0, 4.0)],
    );

    folder.refuse(SOLVE_CASES, "cases.csv:3");
    folder.refuse(&format!("table cell.toml --frequencies {UNIT_WAVELENGTH_GHZ}"), "mm is safe");
    folder.refuse(&format!("{SOLVE_CASES} --solver hybrid"), "solved by hops");
}

#[test]
fn a_map_over_a_band_has_the_values_of_single_solves() {
    let folder = grating(
        "period_mm = [0.7, 0.7]
        half_space = { eps_r = 2.25 }
        surface = { profile = 'grooves', depth_mm = [0, 0.15], anchor = 'mean' }",
        &[],
    );
    folder.succeed("table cell.toml --band 200,320 --theta 10 --out .");
    folder.assert_has(&["band-reflectivity-theta10-phi0-x.png"]);

    // A prime step moves through both the depths and the frequencies.
    let sample: String = folder.read("band.csv").split_inclusive('\n').step_by(1009).collect();
    let mapped = Csv::parse(&sample);
    assert!(mapped.rows.len() > 20);

    folder.write("cases.csv", sample);
    let alone = folder.succeed(SOLVE_CASES).csv();
    let difference = largest_distance(&mapped.s_entries(), &alone.s_entries());
    assert_within("a map over a band against single solves", difference, 1e-7);
}

#[test]
fn a_relief_that_cannot_be_is_refused() {
    let refuse = |lines: &[&str], words: &str| {
        let keys = format!("period_mm = [5, 5]\n{}", lines.join("\n"));
        grating(&keys, &[]).refuse("check cell.toml", words);
    };
    let flat_layer = "layers = [{ thickness_mm = 1, eps_r = 2 }]";
    let grooved_layer = "layers = [{ thickness_mm = 1, eps_r = 2, \
                         surface = { profile = 'grooves', depth_mm = [0, 0.1] } }]";

    refuse(
        &[flat_layer, "surface = { profile = 'grooves', depth_mm = [0, 3], anchor = 'mean' }"],
        "at a depth of 2.0000 mm the two faces of layer 1 touch",
    );
    refuse(
        &[grooved_layer, "patches = [{ on_layer = 1, size_mm = [1, 2] }]"],
        "only a ground plane",
    );
    refuse(&["surface = { profile = 'grooves' }"], "missing key `depth_mm`");
    refuse(&["surface = { profile = 'grooves', depth_mm = [2, 1] }"], "runs backward");
    refuse(
        &[grooved_layer, "surface = { profile = 'grooves', depth_mm = [0, 1] }"],
        "one depth drives",
    );
    refuse(
        &["surface = { profile = 'fourier', depth_mm = [0, 1], terms = [{ cos = 1 }] }"],
        "is flat",
    );
    refuse(&[flat_layer, "ground = true", "half_space = { eps_r = 2 }"], "both a ground plane and");
}
