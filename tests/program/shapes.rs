//! Shapes other than centred rectangles, and real metal, through every command.

use crate::harness::specs::{cell_of_example, cell_with, design_small_panel};
use crate::harness::{Folder, assert_contains, assert_within, edited, largest_distance};

const ONE_LAYER: &str = "layers = [{ thickness_mm = 3, eps_r = 2.2 }]";

const EXPORT: &str = "export spec.toml --cells cells.csv --out .";

/// A cell of one layer, with some `lattice` keys and an element on top for each string of keys.
fn cell_on_lattice(lattice: &str, elements: &[&str]) -> String {
    let patches: Vec<String> =
        elements.iter().map(|keys| format!("{{ on_layer = 1, {keys} }}")).collect();
    cell_with(&format!("{lattice}\n{ONE_LAYER}\npatches = [{}]", patches.join(", ")))
}

/// The same on a square lattice of 14 mm.
fn cell_of(elements: &[&str]) -> String {
    cell_on_lattice("period_mm = [14, 14]", elements)
}

/// A folder for [`EXPORT`], with a panel of two like cells. Their `parameters` are pairs of a
/// column and its value.
fn two_cell_panel(elements: &[&str], fabrication: &str, parameters: &[(&str, f64)]) -> Folder {
    let spec = format!(
        "aperture = {{ shape = 'rectangle', cells = [2, 1] }}
        feed = {{ position_mm = [0, 0, 100], cos_q = 5 }}
        beams = [{{ frequencies_ghz = [10], direction_deg = [0, 0] }}]
        fabrication = {{ {fabrication} }}
        {}",
        cell_of(elements)
    );
    let columns: String = parameters.iter().map(|(column, _)| format!(",{column}")).collect();
    let values: String = parameters.iter().map(|(_, value)| format!(",{value}")).collect();

    let folder = Folder::with_file("spec.toml", spec);
    folder.write("cells.csv", format!("x_mm,y_mm{columns}\n-7,0{values}\n7,0{values}\n"));
    folder
}

/// A DXF drawing of one closed polyline, in centimetres.
fn dxf_polygon(corners_cm: &[[f64; 2]]) -> String {
    let count = corners_cm.len();
    let corners: String = corners_cm.iter().map(|[x, y]| format!("10\n{x}\n20\n{y}\n")).collect();

    // Some programs leave spaces and a carriage return after a value, as after LWPOLYLINE here.
    format!(
        "0\nSECTION\n2\nHEADER\n9\n$INSUNITS\n70\n5\n0\nENDSEC\n\
         0\nSECTION\n2\nENTITIES\n0\nLWPOLYLINE  \r\n90\n{count}\n70\n1\n{corners}0\nENDSEC\n\
         0\nEOF\n"
    )
}

#[test]
fn rotated_split_rings_form_a_circular_beam_and_their_copper_has_its_own_loss() {
    let folder = design_small_panel(&cell_of_example("split-rings"), 12.0, "rhcp");
    assert_eq!(folder.csv("cells.csv").columns, ["x_mm", "y_mm", "a1_mm", "rotation1_deg"]);
    assert!(folder.zone_figures(".", "min_xpd_db")[0] > 15.0);

    let budget = |key| folder.budget(".", key);
    let conductor_loss_db = budget("conductor_loss_db");
    assert!((0.005..0.1).contains(&conductor_loss_db), "{conductor_loss_db}");

    let losses_db = budget("spillover_db") + budget("dielectric_loss_db") + conductor_loss_db;
    let imbalance_db = budget("directivity_dbi") - losses_db - budget("peak_gain_dbi");
    assert_within("the gain budget's sum, dB", imbalance_db, 1e-9);

    assert_contains(&folder.succeed("table spec.toml --out table --accuracy draft").stdout, "rhcp");

    folder.write("spec.toml", edited(&folder.read("spec.toml"), "'rhcp'", "'x'"));
    folder.refuse("design spec.toml", "one circular polarization");
}

#[test]
fn a_ring_and_patch_panel_is_designed_and_its_layout_reads_back() {
    let folder = design_small_panel(&cell_of_example("ring-and-patch"), 10.0, "x");

    folder
        .succeed("pattern spec.toml --cells cells.csv --out again --accuracy draft --model local");

    let change_db = folder.budget("again", "peak_gain_dbi") - folder.budget(".", "peak_gain_dbi");
    assert_within("the gain of a layout read back, dB", change_db, 1e-6);
}

#[test]
fn dipoles_on_a_triangular_lattice_stay_on_the_fast_solver_and_give_a_full_beam() {
    let cell = cell_on_lattice(
        "period_mm = [16, 14]\nlattice = 'triangular'",
        &[
            "width_mm = 1, size_mm = [3, 14], offset_mm = [0, -3], ratio = 0.75",
            "width_mm = 1, size_mm = [3, 14], offset_mm = [0, 0], ratio = 1",
            "width_mm = 1, size_mm = [3, 14], offset_mm = [0, 3], ratio = 0.75",
        ],
    );

    let folder = design_small_panel(&cell, 10.0, "x");
    assert_eq!(folder.summary(".")["solver"]["method"], "split");

    // The second row of cells is half a period along x from the first.
    let layout = folder.csv("cells.csv");
    let x_mm = layout.column("x_mm");
    let y_mm = layout.column("y_mm");
    let second_row = y_mm.iter().position(|&y| y > y_mm[0]).unwrap();
    let stagger_mm = (x_mm[second_row] - x_mm[0]).rem_euclid(16.0);
    assert_within("the stagger of rows, mm", stagger_mm - 8.0, 1e-6);
}

#[test]
fn a_drawing_is_the_polygon_that_it_shows() {
    let folder = Folder::with_file("cases.csv", "frequency_ghz,theta_deg,phi_deg\n10,20,30\n");
    let solve = |element: &str| {
        folder.write("spec.toml", cell_of(&[element]));
        folder.succeed("cell spec.toml --cases cases.csv").csv().s_entries()
    };

    // The same triangle, in other units and away from the origin.
    folder.write("triangle.dxf", dxf_polygon(&[[1.0, 2.0], [1.8, 2.0], [1.3, 2.6]]));
    let drawn = solve("shape = 'polygon', file = 'triangle.dxf'");
    let typed = solve("shape = 'polygon', corners_mm = [[-4, -3], [4, -3], [-1, 3]]");

    assert_within("a drawn polygon against a typed one", largest_distance(&drawn, &typed), 1e-3);
}

#[test]
fn metal_that_cannot_be_made_is_named() {
    let refuse = |elements: &[&str], words: &str| {
        Folder::with_file("spec.toml", cell_of(elements)).refuse("check spec.toml", words);
    };
    let disc = "shape = 'disc', size_mm = [4, 8]";

    refuse(
        &["shape = 'polygon', corners_mm = [[-3, -3], [3, 3], [3, -3], [-3, 3]]"],
        "crosses or touches itself",
    );
    refuse(&[disc, "shape = 'ring', width_mm = 1, size_mm = [6, 9]"], "patch 2 overlaps patch 1");
    refuse(&["size_mm = [4, 12], rotation_deg = 45"], "of the next cell");
    refuse(&["shape = 'cross', size_mm = [4, 8], width_mm = 1e-5"], "too fine to mesh");
    refuse(
        &["shape = 'ring_patch', size_mm = [4, 8], width_mm = 1, inner_mm = 3"],
        "gap around the inner patch",
    );
    refuse(&["shape = 'disc', size_mm = [4, 8], width_mm = 1"], "this shape has no width_mm");

    // The disc of the second case is wider than its cell.
    let folder = Folder::with_file("spec.toml", cell_of(&[disc]));
    folder.write("cases.csv", "frequency_ghz,theta_deg,phi_deg,a1_mm\n10,0,0,6\n10,0,0,14.5\n");
    folder.refuse("cell spec.toml --cases cases.csv", "cases.csv:3");
}

#[test]
fn a_dipole_along_y_is_designed_for_y_and_shares_no_table_with_one_along_x() {
    let dipole_along = |axis: &str| {
        let dipole = format!("width_mm = 3, along = '{axis}', size_mm = [4, 14.5]");
        cell_on_lattice("period_mm = [15, 15]", &[&dipole])
    };

    // One folder, so that the second table could find the first in the cache.
    let folder = Folder::new();
    let [along_x, along_y] = ["x", "y"].map(|axis| {
        folder.write("spec.toml", dipole_along(axis));
        folder.succeed("table spec.toml --frequencies 10 --out . --accuracy draft");
        folder.csv("table.csv")
    });

    // The last row of a table has the longest dipole.
    let x_on_x = along_x.complex("sxx").pop().unwrap();
    let y_on_y = along_y.complex("syy").pop().unwrap();
    let x_on_y = along_y.complex("sxx").pop().unwrap();
    assert_within("a dipole along y against one along x", (y_on_y - x_on_x).norm(), 1e-4);
    assert!((x_on_y - x_on_x).norm() > 0.5, "{x_on_y} {x_on_x}");

    design_small_panel(&dipole_along("y"), 10.0, "y");
}

#[test]
fn metal_too_near_the_next_cell_s_is_never_drawn_in_silence() {
    // These sizes leave 0.1 mm across the wall between the cells.
    let pair = [
        "size_mm = [2, 4.9], offset_mm = [-4.5, 0]",
        "size_mm = [2, 4.9], offset_mm = [4.5, 0], ratio = 0.5, sheet_ohm = 50",
    ];
    let sizes = [("a1_mm", 4.9), ("b1_mm", 3.0), ("a2_mm", 4.9), ("b2_mm", 3.0)];

    two_cell_panel(&pair, "compensation_mm = 0.2", &sizes).refuse(EXPORT, "meet other metal");

    let folder = two_cell_panel(&pair, "min_gap_mm = 0.5", &sizes);
    assert_contains(&folder.succeed(EXPORT).stderr, "2 cells break min_gap_mm");
    assert_contains(
        &folder.read("stackup.txt"),
        "patch 2 of each cell on that level is a sheet of 50 ohm",
    );
}

#[test]
fn a_layout_that_could_not_be_made_is_refused() {
    let unrotated = "size_mm = [2, 6]";
    two_cell_panel(&[unrotated], "", &[("a1_mm", 5.0), ("b1_mm", 3.0), ("rotation1_deg", 40.0)])
        .refuse(EXPORT, "rotation1_deg");

    let wide_disc = "shape = 'disc', size_mm = [3, 13.9]";
    two_cell_panel(&[wide_disc], "etch_mm = 0.2", &[("a1_mm", 5.0)])
        .refuse(EXPORT, "with an etching of 0.2 mm");

    let tight_ring = "shape = 'ring_patch', size_mm = [7, 9], width_mm = 1, inner_mm = 4.8";
    two_cell_panel(&[tight_ring], "min_gap_mm = 0.2", &[("a1_mm", 8.0)])
        .refuse(EXPORT, "under min_gap_mm");

    // This arm clears its neighbours' while they are parallel, but not when they point at it.
    let long_arm = "shape = 'polygon', rotation_deg = [0, 180], \
                    corners_mm = [[-1, -0.5], [8, -0.5], [8, 0.5], [-1, 0.5]]";
    two_cell_panel(&[long_arm], "", &[("a1_mm", 9.0), ("rotation1_deg", 0.0)])
        .refuse(EXPORT, "at some rotation");
}
