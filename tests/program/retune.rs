//! `retune`: what it changes, what it leaves, and what it refuses.

use crate::harness::specs::cell_with;
use crate::harness::{Folder, assert_contains, assert_within, edited, number};
use serde_json::json;

const CELL: &str = "period_mm = [15, 15]
layers = [{ thickness_mm = 2.4, eps_r = 2.2, tan_delta = 0.001 }]
patches = [{ on_layer = 1, size_mm = [3, 13] }]";

const PANEL: &str = "
[aperture]
shape = 'rectangle'
cells = [5, 5]

[feed]
position_mm = [-30, 10, 90]
cos_q = 7

[fabrication]
grid_mm = 0.05
etch_mm = 0.03

[[beams]]
polarizations = ['x']
frequencies_ghz = [10]
direction_deg = [20, 0]
min_gain_dbi = 15
";

const RETUNE: &str = "retune spec.toml --cells cells.csv";

/// A folder for [`RETUNE`], with 25 patches that are all alike and off the grid.
fn small_panel() -> Folder {
    let mut cells = String::from("x_mm,y_mm,a1_mm,b1_mm\n");
    for place in 0..25 {
        let [x_mm, y_mm] = [place % 5, place / 5].map(|index| 15 * index - 30);
        cells += &format!("{x_mm},{y_mm},8.4123456789,8.4\n");
    }

    let folder = Folder::with_file("cells.csv", cells);
    folder.write("spec.toml", cell_with(CELL) + PANEL);
    folder
}

#[test]
fn a_few_cells_change_around_those_that_are_lost_or_held() {
    let folder = small_panel();
    let text = folder.read("cells.csv");
    let printed =
        folder.succeed(&format!("{RETUNE} --count 3 --lost -16,1 --hold 30,0 --hold -30,0")).stdout;
    assert_eq!(folder.read("cells.csv"), text);

    let summary = folder.summary("output/cell-retuned");
    let retuning = &summary["retuning"];
    let [before_db, after_db] =
        ["margin_before_db", "margin_after_db"].map(|key| number(&retuning[key]));
    assert!(after_db > before_db + 0.3, "{printed}");
    assert_eq!((&summary["model"], number(&summary["margin_db"])), (&json!("panel"), after_db));
    assert_eq!(retuning["lost_mm"], json!([[-15.0, 0.0]]));
    assert_contains(
        &printed,
        &format!("Retuning 3 cells took the whole panel's margin from {before_db:+.2} to"),
    );
    folder.assert_has(&["output/cell-retuned/stackup.txt", "output/cell-retuned/report.html"]);

    let mut changed = Vec::new();
    for (given, row) in
        folder.csv("cells.csv").rows.iter().zip(folder.csv("output/cell-retuned/cells.csv").rows)
    {
        if row[..2] == [-15.0, 0.0] {
            assert_eq!(row[2..], [0.15; 2]);
        } else if row != *given {
            assert!(row[0].abs() != 30.0 || row[1] != 0.0, "a held cell has changed");
            let is_allowed = |size: &f64| {
                (3.0..=13.0).contains(size) && (size * 20.0 - (size * 20.0).round()).abs() < 1e-9
            };
            assert!(row[2..].iter().all(is_allowed), "{row:?}");
            changed
                .push(json!({ "centre_mm": row[..2], "from_mm": given[2..], "to_mm": row[2..] }));
        }
    }
    assert_eq!(retuning["changed"], json!(changed));

    // The file is all that it takes to find the verdict again, and its lost cell stays lost.
    let again = "retune spec.toml --cells output/cell-retuned/cells.csv --count 0";
    folder.refuse(again, "would replace the given layout");
    assert_contains(&folder.succeed(&format!("{again} --out again")).stdout, "No cell was retuned");
    assert_eq!(folder.read("again/cells.csv"), folder.read("output/cell-retuned/cells.csv"));
    let repeated = folder.summary("again");
    assert_eq!(repeated["retuning"]["lost_mm"], retuning["lost_mm"]);
    assert_within(
        "the margin of the saved layout",
        number(&repeated["margin_db"]) - after_db,
        1e-9,
    );
}

#[test]
fn what_it_cannot_do_is_refused_by_name() {
    let folder = small_panel();
    for (flags, words) in [
        ("--model local", "the model `local`"),
        ("--solver rooftop", "only cells of upright rectangles"),
        ("--count 65", "--count"),
        ("--lost 90,0", "no cell of the aperture holds"),
        ("--hold 15", "a comma between them"),
        ("--hold 15,0 --lost 14,1", "is held too"),
        ("--out .", "would replace the given layout"),
    ] {
        folder.refuse(&format!("{RETUNE} {flags}"), words);
    }

    let spec = folder.read("spec.toml");
    for (from, to, words) in [
        ("on_layer = 1,", "on_layer = 1, shape = 'ellipse',", "only cells of upright rectangles"),
        ("min_gain_dbi = 15", "", "no margin to raise"),
        ("[feed]", "[analysis]\nmodel = 'local'\n[feed]", "use --model panel"),
    ] {
        folder.write("spec.toml", edited(&spec, from, to));
        folder.refuse(RETUNE, words);
    }
    assert!(!folder.has("output"));
}
