//! Specifications that several tests start from.

use super::{Folder, assert_lacks, edited, read_project_file};

/// The direction of the pencil example's beam, as its specification has it.
pub const PENCIL_DIRECTION: &str = "direction_deg = [20.0, 0.0]";

/// The feed of [`pencil_with`]: that of the pencil example, with no file to read.
pub const PENCIL_FEED: &str = "cos_q = 7.41";

/// The header of a file of cases for a cell with one rectangle.
pub const ONE_PATCH_CASES: &str = "frequency_ghz,theta_deg,phi_deg,a1_mm,b1_mm\n";

/// A specification without beams: 156 cells of two stacked patches, for about 10 GHz.
pub const STACKED_PANEL: &str = "
name = 'small'

[cell]
period_mm = [13.0, 13.0]
layers = [
  { thickness_mm = 2.4, eps_r = 2.2, tan_delta = 0.001 },
  { thickness_mm = 2.4, eps_r = 2.2, tan_delta = 0.001 },
]
patches = [
  { on_layer = 1, size_mm = [2.0, 12.7] },
  { on_layer = 2, ratio = 0.8, size_mm = [1.5, 12.7] },
]

[aperture]
shape = 'ellipse'
cells = [14, 14]

[feed]
position_mm = [-50.0, 0.0, 140.0]
cos_q = 7.0

[satellite]
tilt_deg = 19.0
";

/// The pencil example with a plain feed, and with `coverage` in place of its beam's direction.
pub fn pencil_with(coverage: &str) -> String {
    let spec = read_project_file("designs/pencil.toml");
    let spec = edited(&spec, "pattern = \"../feeds/horn-15dbi.toml\"", PENCIL_FEED);
    edited(&spec, PENCIL_DIRECTION, coverage)
}

/// A zone of the last beam: a rectangle in (u, v), with some more `keys`.
pub fn rectangular_zone([left, right]: [f64; 2], [low, high]: [f64; 2], keys: &str) -> String {
    let corners = [[left, low], [right, low], [right, high], [left, high]];
    format!("[[beams.zones]]\npolygon_uv = {corners:?}\n{keys}\n")
}

/// A beam for [`STACKED_PANEL`], with one zone about (0, `centre_v`). At 10 GHz alone, ideal
/// lossless cells reach 18.95 dBi in it.
pub fn sector_beam(
    polarizations: &[&str],
    frequencies_ghz: [f64; 2],
    centre_v: f64,
    limits: &str,
) -> String {
    let zone = rectangular_zone([-0.1, 0.1], [centre_v - 0.08, centre_v + 0.08], limits);
    format!(
        "[[beams]]
        polarizations = {polarizations:?}
        frequencies_ghz = {frequencies_ghz:?}
        {zone}"
    )
}

/// [`STACKED_PANEL`] over a band of 10%, with a mask that it meets only after direct optimization.
pub fn wideband() -> String {
    let beam = sector_beam(&["x", "y"], [10.0, 11.0], 0.0, "min_gain_dbi = 18.4\nmin_xpd_db = 28");
    format!("{STACKED_PANEL}{beam}")
}

/// The name and the cell of a design in designs/.
pub fn cell_of_example(example: &str) -> String {
    let spec = read_project_file(&format!("designs/{example}.toml"));
    spec.split_once("[aperture]").unwrap().0.to_owned()
}

/// A specification that has only a cell, with these `keys`.
pub fn cell_with(keys: &str) -> String {
    format!("name = 'cell'\n[cell]\n{keys}\n")
}

/// A panel of 6 by 6 of a `cell`, whose beam is 25° from the specular direction. The feed is far
/// enough away to light it evenly.
fn small_panel(cell: &str, frequency_ghz: f64, polarization: &str) -> String {
    format!(
        "{cell}
        [aperture]
        shape = 'rectangle'
        cells = [6, 6]

        [feed]
        position_mm = [0, 0, 1500]
        cos_q = 10

        [[beams]]
        frequencies_ghz = [{frequency_ghz}]
        polarizations = ['{polarization}']
        direction_deg = [25, 20]
        "
    )
}

/// Designs a [`small_panel`], and returns the folder that has it as spec.toml and its results.
///
/// Its beam must point where it should, with nearly all the gain that the aperture allows.
#[track_caller]
pub fn design_small_panel(cell: &str, frequency_ghz: f64, polarization: &str) -> Folder {
    let folder = Folder::with_file("spec.toml", small_panel(cell, frequency_ghz, polarization));
    let outcome = folder.succeed("design spec.toml --out . --accuracy draft --model local");
    assert_lacks(&outcome.stderr, "not reached");

    // Scanning to 25° alone costs 0.43 dB.
    let limit_dbi = folder.budget(".", "aperture_limit_dbi") - folder.budget(".", "spillover_db");
    let shortfall_db = limit_dbi - folder.zone_figures(".", "min_gain_dbi")[0];
    assert!((0.0..1.5).contains(&shortfall_db), "{shortfall_db} dB under the aperture's limit");
    folder
}
