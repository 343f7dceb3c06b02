//! What the page's script draws from.

use super::Review;
use crate::antenna::{Antenna, ChannelResult};
use crate::geometry::Outline;
use crate::radiation::Window;
use crate::report::view::{View, coasts_seen, nodes, sample, visible};
use rayon::prelude::*;
use serde_json::{Value, json};

/// Nodes for each λ/D. Between them the main beam is read to a few hundredths of a decibel.
const DENSITY: f64 = 12.0;
/// The nodes of all channels together, which keeps the page within some tens of megabytes.
const MOST_NODES: usize = 2_500_000;

/// Paths as flat lists of coordinates, in whole multiples of `unit`.
fn flat(paths: &[Vec<[f64; 2]>], unit: f64) -> Vec<Vec<i64>> {
    paths
        .iter()
        .map(|path| path.as_flattened().iter().map(|x| (x / unit).round() as i64).collect())
        .collect()
}

fn channel(antenna: &Antenna, result: &ChannelResult, most_nodes: usize) -> Value {
    let (channel, View { ranges, reach, .. }) =
        (result.channel, View::new(antenna, result.channel));
    let resolution = antenna.aperture.resolution(channel.carrier.frequency);
    let side = ((2.0 * reach / resolution * DENSITY) as usize)
        .clamp(120, 600)
        .min(most_nodes.isqrt())
        .max(2);
    let directions = nodes(ranges, [side; 2]).filter_map(|at| visible(antenna, at));
    let axis = antenna.beam_frame.direction([0.0; 2]);
    let pattern =
        antenna.pattern(channel, &result.field, Window::around(directions.chain([axis]), 0.0));
    // Hundredths of a decibel, and null where there is no direction.
    let [co, cross] =
        sample(&pattern, (ranges, [side; 2]), &|at| visible(antenna, at)).map(|grid| {
            grid.values
                .iter()
                .map(|db| db.is_finite().then(|| (db * 100.0).round() as i32))
                .collect::<Vec<_>>()
        });
    json!({
        "beam": channel.beam,
        "ghz": channel.carrier.frequency.ghz(),
        "polarization": channel.polarization,
        "peak": result.budget.peak_gain_dbi,
        "ranges": ranges,
        "side": side,
        "co": co,
        "cross": cross,
    })
}

/// A centred rectangle as its two sides, and anything else as its rings, in tenths of a micrometre.
fn shape(outline: &Outline) -> Value {
    let sides = outline.corners_mm[2].map(|half| 2.0 * half);
    if outline.holes_mm.is_empty()
        && outline.corners_mm == Outline::rectangle(outline.on_layer, sides).corners_mm
    {
        json!(sides.map(|side| (side * 1e4).round() as i64))
    } else {
        json!(flat(&[std::slice::from_ref(&outline.corners_mm), &outline.holes_mm].concat(), 1e-4))
    }
}

/// The data.
pub fn json(Review { antenna, layout, analysis, .. }: &Review) -> Value {
    let most_nodes = MOST_NODES / analysis.channels.len();
    let channels: Vec<Value> =
        analysis.channels.par_iter().map(|result| channel(antenna, result, most_nodes)).collect();
    let beam = |(index, beam): (usize, &crate::coverage::Beam)| {
        // The lowest frequency has the widest view.
        let ranges = View::new(antenna, beam.channels(index, &beam.frequencies)[0]).ranges;
        let zone = |zone: &crate::coverage::Zone| json!({ "name": zone.name, "floor": zone.limits.min_gain_dbi, "ceiling": zone.limits.max_gain_dbi, "paths": flat(&zone.region.paths, 1e-6) });
        let zones: Vec<Value> = beam.zones.iter().map(zone).collect();
        json!({ "name": beam.name, "zones": zones, "coasts": flat(&coasts_seen(antenna.satellite, ranges), 1e-6) })
    };
    let satellite = antenna.satellite.map(|satellite| {
        let axes: Vec<[f64; 3]> = satellite.axes().map(Into::into).into();
        json!({ "longitude": satellite.longitude_deg, "axes": axes, "limb": flat(&[satellite.limb()], 1e-6) })
    });
    let (aperture, parameters) = (&antenna.aperture, antenna.cell.parameters());
    let metal =
        |values: &Vec<f64>| antenna.cell.outlines(values).iter().map(shape).collect::<Vec<_>>();
    json!({
        "channels": channels,
        "beams": antenna.beams.iter().enumerate().map(beam).collect::<Vec<_>>(),
        "satellite": satellite,
        "period": aperture.lattice.period_mm,
        "size": aperture.size_mm(),
        "centres": aperture.sites.iter().map(|site| site.centre_mm.map(|mm| (mm * 1e6).round() / 1e6)).collect::<Vec<_>>(),
        "parameters": parameters.iter().map(|parameter| &parameter.name).collect::<Vec<_>>(),
        "values": layout,
        "layers": antenna.cell.outlines(&layout[0]).iter().map(|outline| outline.on_layer).collect::<Vec<_>>(),
        "metal": layout.par_iter().map(metal).collect::<Vec<_>>(),
    })
}
