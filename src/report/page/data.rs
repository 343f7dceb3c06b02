//! What the page's script draws from.
//!
//! Long lists are written as whole multiples of a small unit, which is shorter than decimals. The
//! script has the same units.

use super::Review;
use crate::antenna::{Antenna, ChannelResult};
use crate::coverage::{Satellite, Zone};
use crate::geometry::Outline;
use crate::radiation::Window;
use crate::report::Modelled;
use crate::report::coupling_plots::{Comparison, LOBES_RANGE_DB, departure_range};
use crate::report::grid::{Grid, Polyline, nodes};
use crate::report::view::{GainGrids, View, coasts_seen, visible};
use rayon::prelude::*;
use serde_json::{Value, json};

/// Nodes for each λ/D. Between them the main beam is read to a few hundredths of a decibel.
const DENSITY: f64 = 12.0;
/// The same over the front half space, where lobes are only to be seen.
const LOBES_DENSITY: f64 = 3.0;
/// The bounds on the nodes along a side of one channel's grid.
const MIN_SIDE: usize = 120;
const MAX_SIDE: usize = 600;
/// The nodes of all grids together, which keeps the page within some tens of megabytes.
const MAX_NODES: usize = 2_500_000;

/// The unit of paths in the beam frame, in direction cosines.
const SKY_UNIT: f64 = 1e-6;
/// The unit of the metal's outlines.
const METAL_UNIT_MM: f64 = 1e-4;
/// The unit of the cells' departures from local periodicity.
const DEPARTURE_UNIT: f64 = 1e-3;

/// All the data of one review.
pub fn json(review: &Review) -> Value {
    let Review { antenna, layout, .. } = *review;
    let Antenna { aperture, cell, .. } = antenna;

    // With both models, a channel has a grid of its view and one of the half space for each.
    let count = review.deciding().analysis.channels.len();
    let max_nodes = MAX_NODES / count / if review.other().is_some() { 3 } else { 1 };
    let channels: Vec<Value> =
        (0..count).into_par_iter().map(|index| channel(review, index, max_nodes)).collect();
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

/// All that is shown of the channel with this index. The gains of the model that decides come first.
fn channel(review: &Review, index: usize, max_nodes: usize) -> Value {
    let deciding = review.deciding();
    let channel = deciding.analysis.channels[index].channel;
    let models = [deciding].into_iter().chain(review.other());
    let gains: Vec<Value> = models.map(|own| view(review.antenna, own, index, max_nodes)).collect();

    json!({
        "beam": channel.beam,
        "ghz": channel.carrier.frequency.ghz(),
        "polarization": channel.polarization,
        "gains": gains,
        "coupling": review.comparison(index).map(|own| coupling(own, max_nodes)),
    })
}

/// The nodes along a side of a grid that should have so many.
fn side(wanted: f64, max_nodes: usize) -> usize {
    (wanted as usize).clamp(MIN_SIDE, MAX_SIDE).min(max_nodes.isqrt()).max(2)
}

/// One model's gains in one channel, on a square grid over its view.
fn view(antenna: &Antenna, modelled: Modelled, index: usize, max_nodes: usize) -> Value {
    let result = &modelled.analysis.channels[index];
    let channel = result.channel;
    let View { ranges, half_width, .. } = View::new(antenna, channel);
    let resolutions = 2.0 * half_width / antenna.aperture.resolution(channel.carrier.frequency);
    let side = side(resolutions * DENSITY, max_nodes);

    // The beam's axis keeps the window from being empty if no node has a direction.
    let directions = nodes(ranges, [side; 2]).filter_map(|at| visible(antenna, at));
    let axis = antenna.beam_frame.direction([0.0; 2]);
    let window = Window::around(directions.chain([axis]), 0.0);
    let pattern = antenna.pattern(channel, &result.field, window);
    let gains = GainGrids::sample(&pattern, ranges, [side; 2], |at| visible(antenna, at));

    json!({
        "model": modelled.model.noun(),
        "peak": result.budget.peak_gain_dbi,
        "ranges": ranges,
        "side": side,
        "co": hundredths_of_db(&gains.co),
        "cross": hundredths_of_db(&gains.cross),
    })
}

/// Both models' gains over the front half space, and the cells' departures from local periodicity.
fn coupling(comparison: Comparison, max_nodes: usize) -> Value {
    let lobes = |result: &ChannelResult| {
        let pattern = comparison.antenna.pattern(result.channel, &result.field, Window::VISIBLE);
        let side = side(2.0 * LOBES_DENSITY / pattern.resolution, max_nodes);
        let total = GainGrids::over_half_space(&pattern, [side; 2]).total();
        json!({ "ranges": Window::VISIBLE.0, "side": side, "total": hundredths_of_db(&total) })
    };

    let departures = comparison.departures();
    let multiple = |own: &f64| own.is_finite().then(|| (own / DEPARTURE_UNIT).round() as i32);
    json!({
        "local": lobes(comparison.local),
        "panel": lobes(comparison.panel),
        "gainRange": [comparison.top_dbi() - LOBES_RANGE_DB, comparison.top_dbi()],
        "departures": departures.iter().map(multiple).collect::<Vec<_>>(),
        "departureRange": departure_range(&departures),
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
