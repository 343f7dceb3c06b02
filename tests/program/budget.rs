//! The power budget: its shares, its losses in decibels and its warnings.

use crate::harness::specs::pencil_with;
use crate::harness::{Folder, assert_contains, assert_lacks, assert_within, edited, number};

const SHARES: [&str; 9] = [
    "spillover",
    "blocked",
    "feed_loss",
    "dielectric",
    "conductor",
    "surface_wave",
    "transmitted",
    "radiated",
    "unaccounted",
];
const LOSSES: [&str; 4] =
    ["spillover_db", "dielectric_loss_db", "conductor_loss_db", "other_loss_db"];
const SPECULAR: &str = "direction_deg = [20.0, 0.0]";
const DESIGN: &str = "design spec.toml --out . --model local";

fn share(folder: &Folder, key: &str) -> f64 {
    number(&folder.summary(".")["budgets"][0]["power"][key])
}

/// Asserts that the shares add up to 1, and that the gain is the directivity less the losses.
#[track_caller]
fn assert_adds_up(folder: &Folder) {
    let shares: f64 = SHARES.iter().map(|key| share(folder, key)).sum();
    assert_within("the sum of the shares, less 1", shares - 1.0, 1e-9);

    let budget = |key: &str| folder.budget(".", key);
    let losses_db: f64 = LOSSES.into_iter().map(budget).sum();
    let imbalance_db = budget("directivity_dbi") - losses_db - budget("peak_gain_dbi");
    assert_within("the gain budget's sum, dB", imbalance_db, 1e-9);
    assert_eq!(share(folder, "radiated"), budget("radiated_share"));
}

#[test]
fn a_beam_55_degrees_from_the_specular_direction_shows_the_power_that_it_loses() {
    let folder = Folder::with_file("spec.toml", pencil_with("direction_deg = [35.0, 180.0]"));
    let outcome = folder.succeed(DESIGN);
    assert_adds_up(&folder);

    // Each cell keeps the phase slope of the specular direction, so the beam gets the pattern of a
    // cell, sinc(k p Δu / 2). The rest of the cells' power is in no direction that can radiate.
    let slope = 20_f64.to_radians().sin() + 35_f64.to_radians().sin();
    let half_phase = std::f64::consts::PI * 15.0 / 29.979 * slope;
    let reflected = 1.0 - share(&folder, "spillover") - share(&folder, "dielectric");
    let expected = reflected * (1.0 - (half_phase.sin() / half_phase).powi(2));
    let unaccounted = share(&folder, "unaccounted");
    assert_within("the share that a wide beam loses", unaccounted - expected, 0.04);
    assert_eq!(folder.budget(".", "other_loss_db"), 0.0);

    let percent = format!("{:.1}", 100.0 * unaccounted);
    assert_contains(&outcome.stdout, &percent);
    assert_lacks(&outcome.stdout, "other loss");
    assert_contains(&outcome.stderr, &format!("{percent}% of the feed's power unaccounted"));
    assert_contains(&outcome.stderr, "--model panel");
    assert_lacks(&outcome.stderr, "grating lobe");
    assert_contains(&folder.read("report.html"), "Unaccounted (%)");
}

/// The pencil example with no loss, on a layout of equal patches, with one more change.
fn uniform_lossless_panel(old: &str, new: &str) -> Folder {
    let lossless = edited(&pencil_with(SPECULAR), "tan_delta = 0.0027", "tan_delta = 0");
    let folder = Folder::with_file("spec.toml", &lossless);
    folder.succeed(DESIGN);

    let mut cells = String::from("x_mm,y_mm,a1_mm,b1_mm\n");
    let designed = folder.csv("cells.csv");
    for (x_mm, y_mm) in designed.column("x_mm").iter().zip(designed.column("y_mm")) {
        cells += &format!("{x_mm},{y_mm},7,7\n");
    }
    folder.write("uniform.csv", cells);
    folder.write("spec.toml", edited(&lossless, old, new));
    folder
}

const ANALYSE: &str = "pattern spec.toml --cells uniform.csv --out . --model local";

#[test]
fn power_through_a_panel_with_no_ground_is_transmitted_and_the_budget_closes() {
    let folder = uniform_lossless_panel("ground = true", "ground = false");
    let outcome = folder.succeed(ANALYSE);
    assert_adds_up(&folder);

    assert!(share(&folder, "transmitted") > 0.2);
    assert_within("a lossless panel's loss, dB", folder.budget(".", "dielectric_loss_db"), 1e-6);
    assert_within("the share that a uniform panel loses", share(&folder, "unaccounted"), 8e-3);
    assert_contains(&outcome.stdout, "transmitted %");
    assert_contains(&outcome.stdout, "other loss");
    assert_lacks(&outcome.stderr, "unaccounted");
}

#[test]
fn a_lossless_grating_lobe_is_no_dielectric_loss_and_is_named_as_the_cause() {
    let folder = uniform_lossless_panel("[10.0]", "[18.0]");
    let outcome = folder.succeed(ANALYSE);
    assert_adds_up(&folder);

    assert_within("a lossless lobe's loss, dB", folder.budget(".", "dielectric_loss_db"), 1e-6);
    assert!(folder.budget(".", "other_loss_db") > 0.3);
    assert_contains(&outcome.stderr, "goes into grating lobes");
    assert_lacks(&outcome.stderr, "neighbouring cells");
}

#[test]
fn a_table_says_that_it_cannot_tell_loss_from_transmission() {
    let mut table = String::from("size_mm,magnitude,phase_deg\n");
    table.extend((2..=14).map(|mm| format!("{mm},0.8,{}\n", 200 - 27 * mm)));

    let grounded =
        edited(&pencil_with(SPECULAR), "ground = true", "ground = true\ntable = 't.csv'");
    let folder = Folder::with_file("spec.toml", &grounded);
    folder.write("t.csv", table);
    assert_contains(&folder.succeed(DESIGN).stderr, "counts it as dielectric loss");
    let loss_db = -20.0 * 0.8_f64.log10();
    assert_within("a table's loss, dB", folder.budget(".", "dielectric_loss_db") - loss_db, 0.01);

    folder.write("spec.toml", edited(&grounded, "ground = true", "ground = false"));
    assert_contains(&folder.succeed(DESIGN).stderr, "cannot tell loss from transmission");
    assert_adds_up(&folder);
    assert_eq!([share(&folder, "dielectric"), share(&folder, "transmitted")], [0.0; 2]);
    assert_within("the same as other loss", folder.budget(".", "other_loss_db") - loss_db, 0.01);
}
