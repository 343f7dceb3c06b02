//! SVG at true size: a file for each level, with copper in black and the outline in red.
//!
//! ```text
//! <svg xmlns="http://www.w3.org/2000/svg" width="32mm" height="32mm" viewBox="-16 -16 32 32">
//! <g id="copper" fill-rule="evenodd">
//! <path d="M-3.5 3.5L3.5 3.5L3.5 -3.5L-3.5 -3.5Z"/>
//! ```
//!
//! The W3C's Scalable Vector Graphics 1.1 is the specification. Its y runs downward, so every y is
//! negated. A hole is a second ring in its piece's path, which the even-odd rule leaves unfilled.

use super::board::FIDUCIAL_MM;
use super::{Artwork, Level, OutputFile, distinct_corners, on_grid_mm};
use crate::formats::polygons::rings;
use geo::LineString;
use quick_xml::escape::escape;

/// The page reaches at least so far past the outline, so that its stroke is not clipped.
const MARGIN_MM: f64 = 1.0;

/// The file of every level.
pub fn files(artwork: &Artwork) -> Vec<OutputFile> {
    let file = |level: &Level| {
        OutputFile::new(format!("copper-{}.svg", level.name()), level_text(artwork, level))
    };
    artwork.levels.iter().map(file).collect()
}

fn level_text(artwork: &Artwork, level: &Level) -> String {
    let [half_width, half_height] = artwork.half_size_mm().map(|mm| mm.ceil() + MARGIN_MM);
    let mut text = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}mm\" height=\"{height}mm\" \
         viewBox=\"-{half_width} -{half_height} {width} {height}\">\n\
         <title>{design}: {name}{remark}</title>\n\
         <path id=\"outline\" fill=\"none\" stroke=\"red\" stroke-width=\"0.1\" d=\"{outline}\"/>\n\
         <g id=\"copper\" fill-rule=\"evenodd\">\n",
        width = 2.0 * half_width,
        height = 2.0 * half_height,
        design = escape(artwork.name),
        name = level.name(),
        remark = if level.mirrored { ", mirrored" } else { "" },
        outline = closed_path(&artwork.outline),
    );

    for piece in &level.metal {
        let path: String = rings(piece).map(closed_path).collect();
        text += &format!("<path d=\"{path}\"/>\n");
    }

    let radius = FIDUCIAL_MM / 2.0;
    for [x, y] in &level.fiducials {
        // Subtracting from zero keeps a y of 0 from being printed as −0.
        let down = 0.0 - y;
        text += &format!("<circle cx=\"{x:.6}\" cy=\"{down:.6}\" r=\"{radius}\"/>\n");
    }
    text + "</g>\n</svg>\n"
}

fn closed_path(ring: &LineString) -> String {
    let corners: Vec<String> = distinct_corners(ring)
        .map(|at| format!("{} {}", on_grid_mm(at.x), on_grid_mm(-at.y)))
        .collect();
    format!("M{}Z", corners.join("L"))
}
