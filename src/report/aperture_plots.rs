//! Plots over the panel.

use super::canvas::save;
use super::map::{Fill, Map, Scale};
use super::{caption, file_tag};
use crate::antenna::{Antenna, ChannelResult};
use crate::error::OutputError;
use crate::math::{decibels, extent};
use crate::panel::{Layout, Tangential};
use std::path::Path;

fn panel<'a>(antenna: &Antenna, title: String, scale: Scale, fill: Fill<'a>) -> Map<'a> {
    let ranges = antenna.aperture.size_mm().map(|size| [-size / 2.0, size / 2.0]);
    Map {
        to_scale: true,
        title,
        labels: ["x (mm)", "y (mm)"].map(String::from),
        ranges,
        scale,
        fill,
        overlays: Vec::new(),
    }
}

/// Fills each cell with its value.
fn by_cell(antenna: &Antenna, values: &[f64]) -> Fill<'static> {
    let [columns, rows] = antenna.aperture.counts;
    let mut grid = vec![f64::NAN; columns * rows];
    for (site, &value) in antenna.aperture.sites.iter().zip(values) {
        grid[site.index[1] * columns + site.index[0]] = value;
    }
    let (aperture, [width, height]) = (antenna.aperture.clone(), antenna.aperture.size_mm());
    Fill::Field(Box::new(move |[x, y]| {
        aperture
            .index_of([(x - 0.5) * width, (y - 0.5) * height])
            .map_or(f64::NAN, |[column, row]| grid[row * columns + column])
    }))
}

/// The phase that each cell gives the feed's wave.
pub fn phase(folder: &Path, antenna: &Antenna, result: &ChannelResult) -> Result<(), OutputError> {
    let incident = antenna.plate_illumination(result.channel).fields;
    let shift = |(incident, reflected): (&Tangential, &Tangential)| {
        incident.dotc(reflected).arg().to_degrees()
    };
    let phases: Vec<f64> = incident.iter().zip(&result.field.reflected).map(shift).collect();
    let title = format!("Aperture phase: {}", caption(antenna, result.channel));
    let map =
        panel(antenna, title, Scale::phase("Reflection phase (°)"), by_cell(antenna, &phases));
    save(&map, folder, &format!("phase-{}", file_tag(antenna, result.channel)))
}

/// The power that meets each cell from one feed.
pub fn illumination(folder: &Path, antenna: &Antenna, feed: usize) -> Result<(), OutputError> {
    let Some(channel) = antenna.channels().into_iter().find(|channel| channel.carrier.feed == feed)
    else {
        return Ok(());
    };
    let lit = antenna.illumination(channel);
    let mut levels: Vec<f64> = lit.cell_powers().map(decibels).collect();
    let [least, most] = extent(levels.iter().copied());
    levels.iter_mut().for_each(|level| *level -= most);
    let scale = Scale::new(
        "Relative incident power (dB)",
        [(least - most).max(-40.0), 0.0],
        colorous::INFERNO,
    );
    let (title, stem) = match antenna.feeds.len() {
        1 => ("Illumination".into(), "illumination".into()),
        _ => {
            (format!("Illumination by feed {}", feed + 1), format!("illumination-feed{}", feed + 1))
        }
    };
    save(&panel(antenna, title, scale, by_cell(antenna, &levels)), folder, &stem)
}

/// How much each cell differs from its neighbours.
pub fn contrast(folder: &Path, antenna: &Antenna, layout: &Layout) -> Result<(), OutputError> {
    let layout = &antenna.lengths(layout);
    let steps: Vec<f64> = (0..layout.len())
        .map(|site| antenna.aperture.steps_mm(layout, site).fold(0.0, f64::max))
        .collect();
    let scale = Scale::new(
        "Largest difference in a side (mm)",
        [0.0, extent(steps.iter().copied())[1]],
        colorous::MAGMA,
    );
    save(
        &panel(
            antenna,
            "Difference from neighbouring cells".into(),
            scale,
            by_cell(antenna, &steps),
        ),
        folder,
        "neighbours",
    )
}

/// The depth of each cell's surfaces.
pub fn depth(folder: &Path, antenna: &Antenna, layout: &Layout) -> Result<(), OutputError> {
    let depths: Vec<f64> =
        layout.iter().map(|values| crate::cell::Relief::depth_of(values)).collect();
    let scale = Scale::new("Depth (mm)", extent(depths.iter().copied()), colorous::VIRIDIS);
    save(
        &panel(antenna, "Layout of depth".into(), scale, by_cell(antenna, &depths)),
        folder,
        "layout-depth",
    )
}

/// The metal of one level, to scale and coloured by size.
pub fn metal(
    folder: &Path,
    antenna: &Antenna,
    layout: &Layout,
    level: usize,
) -> Result<(), OutputError> {
    let (mut shapes, on_layer) = (Vec::new(), antenna.cell.metal_layers()[level]);
    let turn = antenna.cell.parameters().iter().position(|parameter| parameter.is_rotation());
    for (site, values) in antenna.aperture.sites.iter().zip(layout) {
        let outlines: Vec<_> = antenna
            .cell
            .outlines(values)
            .into_iter()
            .filter(|outline| outline.on_layer == on_layer)
            .collect();
        let sides = [0, 1]
            .map(|axis| {
                extent(outlines.iter().flat_map(|outline| &outline.corners_mm).map(|at| at[axis]))
            })
            .map(|[low, high]| high - low);
        let placed = |ring: &Vec<[f64; 2]>| {
            ring.iter().map(|at| [0, 1].map(|axis| at[axis] + site.centre_mm[axis])).collect()
        };
        for outline in &outlines {
            shapes.push((
                placed(&outline.corners_mm),
                turn.map_or((sides[0] + sides[1]) / 2.0, |turn| values[turn]),
            ));
            shapes.extend(outline.holes_mm.iter().map(|hole| (placed(hole), f64::NAN)));
        }
    }
    // What lies in a hole is drawn after it.
    let width = |ring: &Vec<[f64; 2]>| extent(ring.iter().map(|at| at[0]));
    shapes.sort_by(|a, b| {
        (width(&b.0)[1] - width(&b.0)[0]).total_cmp(&(width(&a.0)[1] - width(&a.0)[0]))
    });
    let scale = Scale::new(
        if turn.is_some() { "Turn (°)" } else { "Mean side (mm)" },
        extent(shapes.iter().map(|shape| shape.1)),
        colorous::VIRIDIS,
    );
    let title = format!("Layout of patch {}, on layer {on_layer}", level + 1);
    save(
        &panel(antenna, title, scale, Fill::Shapes(shapes)),
        folder,
        &format!("layout-patch{}", level + 1),
    )
}
