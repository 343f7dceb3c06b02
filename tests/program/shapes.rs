//! Other shapes, real metal and cells that transmit, through every command.

use crate::{Folder, csv, small_panel};
use num_complex::Complex64;

const SLAB: &str = "period_mm = [14, 14]\nlayers = [{ thickness_mm = 3, eps_r = 2.2 }]";

fn with_cell(cell: &str) -> Folder {
    let folder = Folder::new();
    folder.write("s.toml", format!("name = 's'\n[cell]\n{cell}"));
    folder
}

/// The complex entries of each row that `cell` prints for some cases at 10 GHz.
fn entries(
    folder: &Folder,
    columns: &str,
    cases: &[&str],
    options: &[&str],
) -> Vec<Vec<Complex64>> {
    folder.write(
        "c.csv",
        format!("frequency_ghz,theta_deg,phi_deg{columns}\n10,{}\n", cases.join("\n10,")),
    );
    let out = folder.succeed(&[&["cell", "s.toml", "--cases", "c.csv"], options].concat()).out;
    let (header, rows) = csv(&out);
    let first = header.iter().position(|name| name.ends_with("_re")).unwrap();
    rows.iter()
        .map(|row| row[first..].chunks(2).map(|parts| Complex64::new(parts[0], parts[1])).collect())
        .collect()
}

#[test]
fn turned_split_rings_form_a_circular_beam_and_their_copper_has_its_own_loss() {
    let folder = small_panel("split-rings", 12.0, "rhcp");
    folder.design_small_panel();
    assert!(folder.read("cells.csv").starts_with("x_mm,y_mm,a1_mm,rotation1_deg\n"));
    assert!(folder.json("summary.json")["zones"][0]["min_xpd_db"].as_f64().unwrap() > 15.0);
    let losses =
        ["spillover_db", "dielectric_loss_db", "conductor_loss_db"].map(|key| folder.budget(key));
    assert!((0.005..0.1).contains(&losses[2]), "{losses:?}");
    assert!(
        (folder.budget("directivity_dbi")
            - losses.iter().sum::<f64>()
            - folder.budget("peak_gain_dbi"))
        .abs()
            < 1e-6
    );
    assert!(
        folder
            .succeed(&["table", "s.toml", "--out", "table", "--accuracy", "draft"])
            .out
            .contains("rhcp")
    );
    folder.write("s.toml", folder.read("s.toml").replace("'rhcp'", "'x'"));
    folder.refuse(&["design", "s.toml"], "one circular polarization");
}

#[test]
fn a_turn_advances_one_hand_by_twice_its_angle_and_delays_the_other() {
    let folder = with_cell(&format!(
        "{SLAB}\npatches = [{{ on_layer = 1, shape = 'split_ring', size_mm = [8, 8], width_mm = 1, gap_deg = 30, rotation_deg = [0, 180] }}]"
    ));
    let found = entries(&folder, ",rotation1_deg", &["0,0,0", "0,0,45"], &["--basis", "circular"]);
    let [right, left] = [0, 3].map(|entry| (found[1][entry] / found[0][entry]).arg().to_degrees());
    assert!((right.abs() - 90.0).abs() < 1.0 && (right + left).abs() < 1.0, "{right} {left}");
}

#[test]
fn a_ring_and_patch_panel_is_designed_and_its_layout_reads_back() {
    let folder = small_panel("ring-and-patch", 10.0, "x");
    folder.design_small_panel();
    let designed = folder.budget("peak_gain_dbi");
    folder.succeed(&[
        "pattern",
        "s.toml",
        "--cells",
        "cells.csv",
        "--out",
        ".",
        "--accuracy",
        "draft",
    ]);
    assert!((folder.budget("peak_gain_dbi") - designed).abs() < 1e-3);
}

#[test]
fn dipoles_on_a_triangular_lattice_stay_on_the_fast_solver_and_give_a_full_beam() {
    let dipole = |y: f64, ratio: f64| {
        format!(
            "{{ on_layer = 1, width_mm = 1, offset_mm = [0, {y}], ratio = {ratio}, size_mm = [3, 14] }}"
        )
    };
    let folder = small_panel("pencil", 10.0, "x");
    let cell = format!(
        "period_mm = [16, 14]\nlattice = 'triangular'\nlayers = [{{ thickness_mm = 3, eps_r = 2.2 }}]\npatches = [{}, {}, {}]",
        dipole(-3.0, 0.75),
        dipole(0.0, 1.0),
        dipole(3.0, 0.75)
    );
    let spec = folder.read("s.toml");
    folder.write("s.toml", format!("{}[cell]\n{cell}", &spec[..spec.find("[cell]").unwrap()]));
    folder.design_small_panel();
    assert_eq!(folder.json("summary.json")["solver"]["method"], "split");
    let layout = folder.read("cells.csv");
    let rows = csv(&layout).1;
    let above = rows.iter().find(|row| row[1] > rows[0][1]).unwrap();
    assert!(((above[0] - rows[0][0]).rem_euclid(16.0) - 8.0).abs() < 1e-6);
}

#[test]
fn a_slab_transmits_as_its_closed_form_has_it_in_every_basis_and_at_any_plane() {
    let folder = with_cell(&format!("{SLAB}\nground = false"));
    let (k0, (sin, cos)) = (std::f64::consts::TAU / 29.9792458, 40.0_f64.to_radians().sin_cos());
    let inside = (2.2 - sin * sin).sqrt();
    let delay = Complex64::cis(-k0 * 3.0 * inside);
    let [te, tm] = [(cos - inside) / (cos + inside), (inside - 2.2 * cos) / (inside + 2.2 * cos)]
        .map(|r| {
            [r * (1.0 - delay * delay), delay * (1.0 - r * r)]
                .map(|part| part / (1.0 - r * r * delay * delay))
        });
    let modes = entries(
        &folder,
        "",
        &["40,25"],
        &["--basis", "te-tm", "--reference", "2", "--back-reference", "5 mm"],
    )
    .remove(0);
    let [there_and_back, through] = [4.0, 7.0].map(|mm| Complex64::cis(-k0 * cos * mm));
    let expected = [
        te[0] * there_and_back,
        Complex64::ZERO,
        Complex64::ZERO,
        tm[0] * there_and_back,
        te[1] * through,
        Complex64::ZERO,
        Complex64::ZERO,
        tm[1] * through,
    ];
    assert!(
        modes.len() == 8
            && modes.iter().zip(expected).all(|(found, expected)| (found - expected).norm() < 1e-7),
        "{modes:?}"
    );
    // Reflection changes the hand, and transmission keeps it.
    let hands = entries(&folder, "", &["40,25"], &["--basis", "circular"]).remove(0);
    assert!(
        (hands[1] - (te[0] + tm[0]) / 2.0).norm() < 1e-7
            && (hands[4] - (te[1] + tm[1]) / 2.0).norm() < 1e-7,
        "{hands:?}"
    );
}

#[test]
fn a_drawing_is_the_polygon_that_it_shows() {
    let folder = with_cell(&format!(
        "{SLAB}\npatches = [{{ on_layer = 1, shape = 'polygon', corners_mm = [[-4, -3], [4, -3], [-1, 3]] }}]"
    ));
    let typed = entries(&folder, "", &["20,30"], &[]);
    let corners: String =
        [[1.0, 2.0], [1.8, 2.0], [1.3, 2.6]].map(|[x, y]| format!("10\n{x}\n20\n{y}\n")).concat();
    folder.write("p.dxf", format!("0\nSECTION\n2\nHEADER\n9\n$INSUNITS\n70\n5\n0\nENDSEC\n0\nSECTION\n2\nENTITIES\n0\nLWPOLYLINE  \r\n90\n3\n70\n1\n{corners}0\nENDSEC\n0\nEOF\n"));
    folder.write("s.toml", format!("name = 's'\n[cell]\n{SLAB}\npatches = [{{ on_layer = 1, shape = 'polygon', file = 'p.dxf' }}]"));
    assert!(
        entries(&folder, "", &["20,30"], &[])[0]
            .iter()
            .zip(&typed[0])
            .all(|(a, b)| (a - b).norm() < 1e-3)
    );
}

#[test]
fn metal_that_cannot_be_made_is_named() {
    for (patches, words) in [
        (
            "shape = 'polygon', corners_mm = [[-3, -3], [3, 3], [3, -3], [-3, 3]]",
            "crosses or touches itself",
        ),
        (
            "shape = 'disc', size_mm = [4, 8] }, { on_layer = 1, shape = 'ring', width_mm = 1, size_mm = [6, 9]",
            "patch 2 overlaps patch 1",
        ),
        ("size_mm = [4, 12], rotation_deg = 45", "of the next cell"),
        ("shape = 'cross', size_mm = [4, 8], width_mm = 1e-5", "too fine to mesh"),
        (
            "shape = 'ring_patch', size_mm = [4, 8], width_mm = 1, inner_mm = 3",
            "gap around the inner patch",
        ),
        ("shape = 'disc', size_mm = [4, 8], width_mm = 1", "this shape has no width_mm"),
    ] {
        with_cell(&format!("{SLAB}\npatches = [{{ on_layer = 1, {patches} }}]"))
            .refuse(&["check", "s.toml"], words);
    }
    let folder = with_cell(&format!(
        "{SLAB}\npatches = [{{ on_layer = 1, shape = 'disc', size_mm = [4, 8] }}]"
    ));
    folder.write("c.csv", "frequency_ghz,theta_deg,phi_deg,a1_mm\n10,0,0,6\n10,0,0,14.5\n");
    folder.refuse(&["cell", "s.toml", "--cases", "c.csv"], "c.csv:3");
}

#[test]
fn a_dipole_along_y_is_designed_for_y_and_shares_no_table_with_one_along_x() {
    let folder = small_panel("pencil", 10.0, "y");
    let spec = folder.read("s.toml");
    let tables = ["x", "y"].map(|along| {
let cell = format!("period_mm = [15, 15]\nlayers = [{{ thickness_mm = 3, eps_r = 2.2 }}]\npatches = [{{ on_layer = 1, width_mm = 3, along = '{along}', size_mm = [4, 14.5] }}]");
folder.write("s.toml", format!("{}[cell]\n{cell}", &spec[..spec.find("[cell]").unwrap()]));
folder.succeed(&["table", "s.toml", "--out", ".", "--accuracy", "draft"]);
csv(&folder.read("table.csv")).1.pop().unwrap()
});
    assert!(
        (tables[0][5] - tables[1][11]).abs() < 0.05 && (tables[0][5] - tables[1][5]).abs() > 0.5,
        "{tables:?}"
    );
    folder.design_small_panel();
}

#[test]
fn a_layout_that_could_not_be_made_is_never_drawn_in_silence() {
    let folder = Folder::new();
    let export = ["export", "s.toml", "--cells", "c.csv", "--out", "."];
    let prepare = |patches: &str, fabrication: &str, columns: &str, values: &str| {
        let panel = "aperture = { shape = 'rectangle', cells = [2, 1] }\nfeed = { position_mm = [0, 0, 100], cos_q = 5 }\nbeams = [{ frequencies_ghz = [10], direction_deg = [0, 0] }]";
        folder.write("s.toml", format!("name = 's'\n{panel}\nfabrication = {{ {fabrication} }}\n[cell]\n{SLAB}\npatches = [{{ on_layer = 1, {patches} }}]"));
        folder.write("c.csv", format!("x_mm,y_mm,{columns}\n-7,0,{values}\n7,0,{values}\n"));
    };
    let pair = "size_mm = [2, 4.9], offset_mm = [-4.5, 0] }, { on_layer = 1, size_mm = [2, 4.9], ratio = 0.5, sheet_ohm = 50, offset_mm = [4.5, 0]";
    prepare(pair, "compensation_mm = 0.2", "a1_mm,b1_mm,a2_mm,b2_mm", "4.9,3,4.9,3");
    folder.refuse(&export, "meet other metal");
    prepare(pair, "min_gap_mm = 0.5", "a1_mm,b1_mm,a2_mm,b2_mm", "4.9,3,4.9,3");
    assert!(
        folder.succeed(&export).err.contains("2 cells break min_gap_mm")
            && folder
                .read("stackup.txt")
                .contains("patch 2 of each cell on that level is a sheet of 50 ohm")
    );
    prepare("size_mm = [2, 6]", "", "a1_mm,b1_mm,rotation1_deg", "5,3,40");
    folder.refuse(&export, "rotation1_deg");
    prepare("shape = 'disc', size_mm = [3, 13.9]", "etch_mm = 0.2", "a1_mm", "5");
    folder.refuse(&export, "with an etching of 0.2 mm");
    prepare(
        "shape = 'ring_patch', size_mm = [7, 9], width_mm = 1, inner_mm = 4.8",
        "min_gap_mm = 0.2",
        "a1_mm",
        "8",
    );
    folder.refuse(&export, "under min_gap_mm");
    prepare(
        "shape = 'polygon', corners_mm = [[-1, -0.5], [8, -0.5], [8, 0.5], [-1, 0.5]], rotation_deg = [0, 180]",
        "",
        "a1_mm,rotation1_deg",
        "9,0",
    );
    folder.refuse(&export, "at some turn");
}
