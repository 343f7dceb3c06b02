//! stackup.txt: the sheet that says how the levels are stacked, and what was done to the artwork.
//!
//! ```text
//! From the feed's side down:
//!
//!   Copper L1       0.035 mm  copper-layer1, GDSII layer 1: 208 pieces
//!   Layer 1         1.524 mm  eps_r 3.55, tan delta 0.0027
//!   Copper L2       0.035 mm  copper-ground, GDSII layer 100: solid ground
//! ```
//!
//! It is for people to read, and follows no standard.

use super::board::FIDUCIAL_MM;
use super::gds::{OUTLINE_LAYER, layer_number};
use super::machining::{BACKING_MM, Carving};
use super::{Artwork, GROUND, nanometres};
use crate::cell::ResistiveSheet;
use crate::media::FREE_SPACE_OHM;
use geo::CoordsIter;

/// The name of the sheet.
pub const FILE_NAME: &str = "stackup.txt";

/// The hexadecimal digits of the hash that identifies an artwork.
const FINGERPRINT_DIGITS: usize = 12;

/// The whole sheet.
pub fn text(artwork: &Artwork) -> String {
    let version = env!("CARGO_PKG_VERSION");
    let mut paragraphs = vec![
        format!(
            "Stack-up of {}\nMade by reflectarray {version}. Artwork {}",
            artwork.name,
            fingerprint(artwork)
        ),
        panel_lines(artwork).join("\n"),
        "From the feed's side down:".into(),
        stack_rows(artwork).join("\n"),
    ];

    if artwork.antenna.cell.relief().is_some() {
        paragraphs.push(format!(
            "Surfaces are in millimetres, with the top face at z = 0. \
             Each solid has {BACKING_MM} mm under its lowest point.\n\
             A depth map covers the whole grid of cells, and is white where there is no cell.\n\
             Surfaces have their finished shape. \
             Compensation, borders, fiducials and mirroring are for copper alone."
        ));
    }
    paragraphs.push(closing_note(artwork));
    paragraphs.join("\n\n") + "\n"
}

/// Changes with any corner of any piece, so that a sheet vouches for one artwork only.
fn fingerprint(artwork: &Artwork) -> String {
    let pieces = artwork.levels.iter().flat_map(|level| &level.metal);
    let coordinates_mm = pieces.flat_map(CoordsIter::coords_iter).flat_map(|at| [at.x, at.y]);

    let mut hasher = blake3::Hasher::new();
    for mm in coordinates_mm.chain(artwork.depths_mm.iter().copied()) {
        hasher.update(&nanometres(mm).to_le_bytes());
    }
    hasher.finalize().to_hex()[..FINGERPRINT_DIGITS].into()
}

/// The panel's size, and how it is drawn.
fn panel_lines(artwork: &Artwork) -> Vec<String> {
    let aperture = &artwork.antenna.aperture;
    let [width, height] = artwork.half_size_mm().map(|half| 2.0 * half);
    let [period_x, period_y] = aperture.lattice.period_mm;
    let cells = aperture.sites.len();

    let mut lines = vec![
        format!(
            "Panel         {width:.3} x {height:.3} mm, {cells} cells at {period_x} x {period_y} mm"
        ),
        "View          From the feed, with x to the right, y up, and the origin at the centre"
            .into(),
    ];

    let side = artwork.options.compensation_mm;
    if side == 0.0 || artwork.levels.is_empty() {
        lines.push("Compensation  None. The artwork has the finished sizes".into());
    } else {
        let edge = side / 2.0;
        lines.push(format!(
            "Compensation  Every side is drawn {side:+} mm, so every edge {edge:+} mm. Add no more"
        ));
    }

    if let Some(level) = artwork.levels.first()
        && !level.fiducials.is_empty()
    {
        // They are listed as seen from the feed, even if this level is mirrored.
        let sign = if level.mirrored { -1.0 } else { 1.0 };
        let centres: Vec<String> =
            level.fiducials.iter().map(|[x, y]| format!("({:.3}, {y:.3})", sign * x)).collect();
        let centres = centres.join(", ");
        lines.push(format!("Fiducials     Dots of {FIDUCIAL_MM} mm on every level, at {centres}"));
    }
    lines
}

/// A row for everything in the stack, from the top down.
fn stack_rows(artwork: &Artwork) -> Vec<String> {
    let stack = artwork.antenna.cell.stack();
    let carvings = Carving::all(artwork);

    let mut rows = Vec::new();
    for layer in (0..=stack.layers.len()).rev() {
        rows.extend(copper_row(artwork, layer));
        rows.extend(resistive_rows(artwork, layer));
        rows.extend(carvings.iter().find(|carving| carving.interface == layer).map(surface_row));
        rows.extend(film_rows(artwork, layer));
        if layer != GROUND {
            rows.push(dielectric_row(artwork, layer));
        }
    }

    if let Some(permittivity) = stack.half_space()
        && permittivity != 1.0.into()
    {
        rows.push(row("Half space", "", &format!("permittivity {permittivity}")));
    }
    rows
}

/// One row, with its columns lined up.
fn row(label: &str, thickness: &str, description: &str) -> String {
    format!("  {label:<11} {thickness:>12}  {description}")
}

/// The copper on top of a layer, if it has any. Levels are numbered from the top, as in Gerber.
fn copper_row(artwork: &Artwork, layer: usize) -> Option<String> {
    let index = artwork.levels.iter().position(|level| level.layer == layer)?;
    let level = &artwork.levels[index];

    let thickness = artwork.options.copper_mm.map(|mm| format!("{mm} mm")).unwrap_or_default();
    let contents = match layer {
        GROUND => "solid ground".into(),
        _ => format!("{} pieces", level.metal.len()),
    };
    let remark = if level.mirrored { ", MIRRORED (drawn as seen from behind)" } else { "" };

    let description =
        format!("copper-{}, GDSII layer {}: {contents}{remark}", level.name(), layer_number(layer));
    Some(row(&format!("Copper L{}", index + 1), &thickness, &description))
}

/// A warning for each patch on a layer that is drawn with the copper but must not be made of it.
fn resistive_rows(artwork: &Artwork, layer: usize) -> Vec<String> {
    let mut rows = Vec::new();
    for ResistiveSheet { number, on_layer, sheet_ohm, .. } in
        artwork.antenna.cell.resistive_sheets()
    {
        if on_layer == layer {
            let description = format!(
                "patch {number} of each cell on that level is a sheet of {sheet_ohm} ohm a square"
            );
            rows.push(row("NOT COPPER", "", &description));
        }
    }
    rows
}

fn surface_row(carving: &Carving) -> String {
    // Adding zero keeps −0 from being printed with its sign.
    let [low, high] = carving.z_range_mm.map(|mm| mm + 0.0);
    let description = format!(
        "{}: z from {low:.4} mm (black) to {high:.4} mm (white); facets within {:.3} mm",
        carving.name(),
        carving.facet_error_mm()
    );
    row("Surface", "", &description)
}

/// The uniform films on top of a layer.
fn film_rows(artwork: &Artwork, layer: usize) -> Vec<String> {
    let films = &artwork.antenna.cell.stack().films;

    let mut rows = Vec::new();
    for film in films.iter().filter(|film| film.interface == layer) {
        // The admittance is stored by columns, and relative to that of free space.
        let by_rows = film.admittance.transpose();
        let siemens: Vec<String> =
            by_rows.iter().map(|entry| format!("{:.4e}", entry / FREE_SPACE_OHM)).collect();

        let description =
            format!("over the whole panel, in siemens xx, xy, yx, yy: {}", siemens.join(", "));
        rows.push(row("Film", "", &description));
    }
    rows
}

/// The dielectric of a layer, which is numbered from 1.
fn dielectric_row(artwork: &Artwork, layer: usize) -> String {
    let dielectric = &artwork.antenna.cell.stack().layers[layer - 1];
    let material = match artwork.options.materials.get(layer - 1) {
        Some(Some(name)) => format!("{name}: "),
        _ => String::new(),
    };

    let thickness = format!("{} mm", dielectric.thickness_mm);
    let description =
        format!("{material}eps_r {}, tan delta {}", dielectric.eps_r, dielectric.tan_delta);
    row(&format!("Layer {layer}"), &thickness, &description)
}

fn closing_note(artwork: &Artwork) -> String {
    let stack = artwork.antenna.cell.stack();

    // The sum over no layers is −0, which adding zero corrects.
    let total_mm = stack.separation_mm(0, stack.layers.len()) + 0.0;
    let mut note = format!("The dielectric is {total_mm:.4} mm thick in all.");
    if !artwork.levels.is_empty() {
        note += &format!(" The outline is GDSII layer {OUTLINE_LAYER}.");
    }
    note + "\nThe design allows for no solder mask, plating or glue beyond the layers listed."
}
