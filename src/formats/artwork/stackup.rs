//! The sheet that says how the levels are stacked, and what was done to the artwork.

use super::gds::{GROUND_LAYER, OUTLINE_LAYER};
use super::machining::{BACKING_MM, Carving};
use super::{Artwork, FIDUCIAL_MM, interface_name, nanometres};

/// Changes with any corner of any piece, so that a sheet vouches for one artwork only.
fn fingerprint(artwork: &Artwork) -> String {
    let mut hasher = blake3::Hasher::new();
    let pieces = artwork.levels.iter().flat_map(|level| &level.metal);
    for at in pieces.flat_map(geo::CoordsIter::coords_iter) {
        hasher.update([at.x, at.y].map(|mm| nanometres(mm).to_le_bytes()).as_flattened());
    }
    artwork.depths_mm.iter().for_each(|&depth| _ = hasher.update(&nanometres(depth).to_le_bytes()));
    hasher.finalize().to_hex()[..12].into()
}

pub fn text(artwork: &Artwork) -> String {
    let Artwork { name, antenna, artwork_options, levels, .. } = artwork;
    let ([width, height], layers) =
        (artwork.reach_mm().map(|reach| 2.0 * reach), &antenna.cell.stack().layers);
    let [dx, dy] = antenna.aperture.lattice.period_mm;
    let mut lines = vec![
        format!("Stack-up of {name}"),
        format!(
            "Made by reflectarray {}. Artwork {}",
            env!("CARGO_PKG_VERSION"),
            fingerprint(artwork)
        ),
        String::new(),
        format!(
            "Panel         {width:.3} x {height:.3} mm, {} cells at {dx} x {dy} mm",
            antenna.aperture.sites.len()
        ),
        "View          From the feed, with x to the right, y up, and the origin at the centre"
            .into(),
        match if levels.is_empty() { 0.0 } else { artwork_options.compensation_mm } {
            0.0 => "Compensation  None. The artwork has the finished sizes".into(),
            by => format!(
                "Compensation  Every side is drawn {by:+} mm, so every edge {:+} mm. Add no more",
                by / 2.0
            ),
        },
    ];
    if let Some(level) = levels.first().filter(|level| !level.fiducials.is_empty()) {
        let sign = if level.mirrored { -1.0 } else { 1.0 };
        let places: Vec<_> =
            level.fiducials.iter().map(|[x, y]| format!("({:.3}, {y:.3})", sign * x)).collect();
        lines.push(format!(
            "Fiducials     Dots of {FIDUCIAL_MM} mm on every level, at {}",
            places.join(", ")
        ));
    }
    lines.extend([String::new(), "From the feed's side down:".into(), String::new()]);
    let copper = artwork_options.copper_mm.map_or(String::new(), |mm| format!("{mm} mm"));
    for layer in (0..=layers.len()).rev() {
        if let Some((number, level)) = (1..).zip(levels).find(|(_, level)| level.layer == layer) {
            let what = if layer == 0 {
                "solid ground".into()
            } else {
                format!("{} pieces", level.metal.len())
            };
            lines.push(format!(
                "  Copper L{number:<3} {copper:>12}  copper-{}, GDSII layer {}: {what}{}",
                level.name(),
                if layer == 0 { GROUND_LAYER } else { layer as i16 },
                if level.mirrored { ", MIRRORED (drawn as seen from behind)" } else { "" }
            ));
        }
        for crate::cell::ResistiveSheet { number, sheet_ohm: ohm, .. } in
            antenna.cell.resistive_sheets().into_iter().filter(|sheet| sheet.on_layer == layer)
        {
            lines.push(format!("  NOT COPPER  {:>12}  patch {number} of each cell on that level is a sheet of {ohm} ohm a square", ""));
        }
        if let Some(carving) =
            Carving::all(artwork).find(|carving| carving.name.ends_with(&interface_name(layer)))
        {
            let [low, high] = carving.range_mm.map(|mm| mm + 0.0);
            lines.push(format!("  Surface     {:>12}  {}: z from {low:.4} mm (black) to {high:.4} mm (white); facets within {:.3} mm", "", carving.name, carving.facet_error_mm()));
        }
        for film in antenna.cell.stack().films.iter().filter(|film| film.interface == layer) {
            let siemens = film
                .admittance
                .transpose()
                .iter()
                .map(|entry| format!("{:.4e}", entry / crate::media::FREE_SPACE_OHM))
                .collect::<Vec<_>>();
            lines.push(format!(
                "  Film        {:>12}  over the whole panel, in siemens xx, xy, yx, yy: {}",
                "",
                siemens.join(", ")
            ));
        }
        if let Some(below) = layer.checked_sub(1) {
            let material = artwork_options.materials.get(below).copied().flatten();
            lines.push(format!(
                "  Layer {layer:<5} {:>12}  {}eps_r {}, tan delta {}",
                format!("{} mm", layers[below].thickness_mm),
                material.map_or(String::new(), |name| format!("{name}: ")),
                layers[below].eps_r,
                layers[below].tan_delta
            ));
        }
    }
    lines.extend(
        antenna
            .cell
            .stack()
            .half_space()
            .filter(|&below| below != 1.0.into())
            .map(|below| format!("  Half space  {:>12}  permittivity {below}", "")),
    );
    lines.extend(antenna.cell.relief().map(|_| {
        format!("\nSurfaces are in millimetres, with the top face at z = 0. Each solid has {BACKING_MM} mm under its lowest point.\nA depth map covers the whole grid of cells, and is white where there is no cell.\nSurfaces have their finished shape. Compensation, borders, fiducials and mirroring are for copper alone.")
    }));
    let total = antenna.cell.stack().separation_mm(0, layers.len());
    lines.extend([
        String::new(),
        format!(
            "The dielectric is {:.4} mm thick in all.{}",
            total + 0.0,
            if levels.is_empty() {
                String::new()
            } else {
                format!(" The outline is GDSII layer {OUTLINE_LAYER}.")
            }
        ),
        "The design allows for no solder mask, plating or glue beyond the layers listed.".into(),
    ]);
    lines.join("\n") + "\n"
}
