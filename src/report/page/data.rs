//! What the page's script draws from.
//!
//! Long lists are written as whole multiples of a small unit, which is shorter than decimals. The
//! script has the same units.

use super::Review;
use crate::antenna::{Antenna, ChannelResult};
use crate::coverage::{Satellite, Zone};
use crate::geometry::Outline;
use crate::radiation::Window;
use crate::report::grid::{Grid, Polyline, nodes};
use crate::report::view::{GainGrids, View, coasts_seen, visible};
use rayon::prelude::*;
use serde_json::{Value, json};

/// Nodes for each λ/D. Between them the main beam is read to a few hundredths of a decibel.
const DENSITY: f64 = 12.0;
/// The bounds on the nodes along a side of one channel's grid.
const MIN_SIDE: usize = 120;
const MAX_SIDE: usize = 600;
/// The nodes of all channels together, which keeps the page within some tens of megabytes.
const MAX_NODES: usize = 2_500_000;

/// The unit of paths in the beam frame, in direction cosines.
const SKY_UNIT: f64 = 1e-6;
/// The unit of the metal's outlines.
const METAL_UNIT_MM: f64 = 1e-4;

/// All the data of one review.
pub fn json(review: &Review) -> Value {
    let Review { antenna, layout, analysis, .. } = *review;
    let Antenna { aperture, cell, .. } = antenna;

    let max_nodes = MAX_NODES / analysis.channels.len();
    let channels: Vec<Value> =
        analysis.channels.par_iter().map(|result| channel(antenna, result, max_nodes)).collect();
    let beams: Vec<Value> = (0..antenna.beams.len()).map(|index| beam(antenna, index)).collect();

    let to_nanometre = |mm: f64| (mm * 1e6).round() / 1e6;
    let centres: Vec<[f64; 2]> =
        aperture.sites.iter().map(|site| site.centre_mm.map(to_nanometre)).collect();
    let parameters: Vec<String> =
        cell.parameters().iter().map(|parameter| parameter.name.clone()).collect();

    // Every cell has the same outlines on the same layers, so the layers are listed once.
    let layers: Vec<usize> =
        cell.outlines(&layout[0]).iter().map(|outline| outline.on_layer).collect();
    let metal: Vec<Vec<Value>> =
        layout.par_iter().map(|values| cell.outlines(values).iter().map(shape).collect()).collect();

    json!({
        "channels": channels,
        "beams": beams,
        "satellite": antenna.satellite.map(satellite),
        "period": aperture.lattice.period_mm,
        "size": aperture.size_mm(),
        "centres": centres,
        "parameters": parameters,
        "values": layout,
        "layers": layers,
        "metal": metal,
    })
}

/// One channel's gains, on a square grid over its view.
fn channel(antenna: &Antenna, result: &ChannelResult, max_nodes: usize) -> Value {
    let channel = result.channel;
    let View { ranges, half_width, .. } = View::new(antenna, channel);
    let resolutions = 2.0 * half_width / antenna.aperture.resolution(channel.carrier.frequency);
    let wanted = ((resolutions * DENSITY) as usize).clamp(MIN_SIDE, MAX_SIDE);
    let side = wanted.min(max_nodes.isqrt()).max(2);

    // The beam's axis keeps the window from being empty if no node has a direction.
    let directions = nodes(ranges, [side; 2]).filter_map(|at| visible(antenna, at));
    let axis = antenna.beam_frame.direction([0.0; 2]);
    let window = Window::around(directions.chain([axis]), 0.0);
    let pattern = antenna.pattern(channel, &result.field, window);
    let gains = GainGrids::sample(&pattern, ranges, [side; 2], |at| visible(antenna, at));

    json!({
        "beam": channel.beam,
        "ghz": channel.carrier.frequency.ghz(),
        "polarization": channel.polarization,
        "peak": result.budget.peak_gain_dbi,
        "ranges": ranges,
        "side": side,
        "co": hundredths_of_db(&gains.co),
        "cross": hundredths_of_db(&gains.cross),
    })
}

/// Gains in hundredths of a decibel, and `None` where there is no direction.
fn hundredths_of_db(gains: &Grid) -> Vec<Option<i32>> {
    gains.values.iter().map(|db| db.is_finite().then(|| (db * 100.0).round() as i32)).collect()
}

fn beam(antenna: &Antenna, index: usize) -> Value {
    let beam = &antenna.beams[index];
    let zones: Vec<Value> = beam.zones.iter().map(zone).collect();

    // The lowest frequency has the widest view.
    let view = View::new(antenna, beam.channels(index, &beam.frequencies)[0]);
    let coasts = match antenna.satellite {
        Some(satellite) => coasts_seen(satellite, view.ranges),
        None => Vec::new(),
    };

    json!({ "name": beam.name, "zones": zones, "coasts": flattened(&coasts, SKY_UNIT) })
}

fn zone(zone: &Zone) -> Value {
    json!({
        "name": zone.name,
        "floor": zone.limits.min_gain_dbi,
        "ceiling": zone.limits.max_gain_dbi,
        "paths": flattened(&zone.region.paths, SKY_UNIT),
    })
}

fn satellite(satellite: Satellite) -> Value {
    let axes: [[f64; 3]; 3] = satellite.axes().map(Into::into);
    json!({
        "longitude": satellite.longitude_deg,
        "axes": axes,
        "limb": flattened(&[satellite.limb()], SKY_UNIT),
    })
}

/// A centred rectangle as its two sides, and anything else as its rings, the outer one first.
fn shape(outline: &Outline) -> Value {
    // A centred rectangle's third corner is at half of each side.
    let sides_mm = outline.corners_mm[2].map(|half| 2.0 * half);
    let rectangle = Outline::rectangle(outline.on_layer, sides_mm);
    if outline.holes_mm.is_empty() && outline.corners_mm == rectangle.corners_mm {
        return json!(sides_mm.map(|side| (side * METAL_UNIT_MM.recip()).round() as i64));
    }

    let mut rings = vec![outline.corners_mm.clone()];
    rings.extend_from_slice(&outline.holes_mm);
    json!(flattened(&rings, METAL_UNIT_MM))
}

/// Each path as x, y, x, y and so on, in whole multiples of `unit`.
fn flattened(paths: &[Polyline], unit: f64) -> Vec<Vec<i64>> {
    let multiple = |coordinate: &f64| (coordinate / unit).round() as i64;
    paths.iter().map(|path| path.as_flattened().iter().map(multiple).collect()).collect()
}
