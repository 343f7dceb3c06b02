//! Plots over the panel.

use super::canvas::save;
use super::grid::bounds;
use super::map::{Fill, FilledShape, Map, Scale};
use super::{caption, file_tag};
use crate::antenna::{Antenna, ChannelResult};
use crate::cell::{Parameter, Relief};
use crate::error::OutputError;
use crate::math::{decibels, extent};
use crate::panel::{Layout, Model};
use std::path::Path;

/// The most that the scale of illumination reaches below the best-lit cell.
const ILLUMINATION_RANGE_DB: f64 = 40.0;

/// The phase that each cell gives the feed's wave.
pub fn phase(
    folder: &Path,
    antenna: &Antenna,
    model: Model,
    result: &ChannelResult,
) -> Result<(), OutputError> {
    let incident = antenna.plate_illumination(result.channel).fields;
    let phases_deg: Vec<f64> = incident
        .iter()
        .zip(&result.field.reflected)
        .map(|(incident, reflected)| incident.dotc(reflected).arg().to_degrees())
        .collect();

    let title = format!("Aperture phase ({}): {}", model.noun(), caption(antenna, result.channel));
    let map = cell_map(antenna, &title, Scale::reflection_phase(), &phases_deg);
    save(&map, folder, &format!("phase-{}", file_tag(antenna, result.channel)))
}

/// The power that meets each cell from one feed, in its first channel. A feed that no beam uses has
/// no plot.
pub fn illumination(folder: &Path, antenna: &Antenna, feed: usize) -> Result<(), OutputError> {
    let channels = antenna.channels();
    let Some(&channel) = channels.iter().find(|channel| channel.carrier.feed == feed) else {
        return Ok(());
    };

    let levels_db: Vec<f64> = antenna.illumination(channel).cell_powers().map(decibels).collect();
    let [weakest, strongest] = extent(levels_db.iter().copied());
    let relative_db: Vec<f64> = levels_db.iter().map(|level| level - strongest).collect();
    let range = [(weakest - strongest).max(-ILLUMINATION_RANGE_DB), 0.0];
    let scale = Scale::new("Relative incident power (dB)", range, colorous::INFERNO);

    let mut title = String::from("Illumination");
    let mut stem = String::from("illumination");
    if antenna.feeds.len() > 1 {
        title += &format!(" by feed {}", feed + 1);
        stem += &format!("-feed{}", feed + 1);
    }
    save(&cell_map(antenna, &title, scale, &relative_db), folder, &stem)
}

/// How much each cell differs from its neighbours. Local periodicity is least true where that is
/// large.
pub fn contrast(folder: &Path, antenna: &Antenna, layout: &Layout) -> Result<(), OutputError> {
    let lengths = antenna.lengths(layout);
    let steps_mm: Vec<f64> = (0..lengths.len())
        .map(|site| antenna.aperture.steps_mm(&lengths, site).fold(0.0, f64::max))
        .collect();

    let [_, largest] = extent(steps_mm.iter().copied());
    let scale = Scale::new("Largest difference in a side (mm)", [0.0, largest], colorous::MAGMA);
    let map = cell_map(antenna, "Difference from neighbouring cells", scale, &steps_mm);
    save(&map, folder, "neighbours")
}

/// The depth of each cell's surfaces.
pub fn depth(folder: &Path, antenna: &Antenna, layout: &Layout) -> Result<(), OutputError> {
    let depths_mm: Vec<f64> = layout.iter().map(|values| Relief::depth_of(values)).collect();

    let scale = Scale::new("Depth (mm)", extent(depths_mm.iter().copied()), colorous::VIRIDIS);
    save(&cell_map(antenna, "Layout of depth", scale, &depths_mm), folder, "layout-depth")
}

/// The metal of one level, to scale. It is coloured by rotation if the cell has one, and otherwise by
/// size.
pub fn metal(
    folder: &Path,
    antenna: &Antenna,
    layout: &Layout,
    level: usize,
) -> Result<(), OutputError> {
    let on_layer = antenna.cell.metal_layers()[level];
    let rotation = antenna.cell.parameters().iter().position(Parameter::is_rotation);
    let shapes = metal_shapes(antenna, layout, on_layer, rotation);

    let label = if rotation.is_some() { "Rotation (°)" } else { "Mean side (mm)" };
    let range = extent(shapes.iter().map(|shape| shape.value));
    let scale = Scale::new(label, range, colorous::VIRIDIS);

    let title = format!("Layout of patch {}, on layer {on_layer}", level + 1);
    let map = panel_map(antenna, &title, scale, Fill::Shapes(shapes));
    save(&map, folder, &format!("layout-patch{}", level + 1))
}

/// Every outline and hole on one layer of the panel. `rotation` is the index of that parameter.
fn metal_shapes(
    antenna: &Antenna,
    layout: &Layout,
    on_layer: usize,
    rotation: Option<usize>,
) -> Vec<FilledShape> {
    let mut shapes = Vec::new();
    for (site, values) in antenna.aperture.sites.iter().zip(layout) {
        let mut outlines = antenna.cell.outlines(values);
        outlines.retain(|outline| outline.on_layer == on_layer);

        let corners = outlines.iter().flat_map(|outline| &outline.corners_mm).copied();
        let [width, height] = bounds(corners).map(|[low, high]| high - low);
        let value = match rotation {
            Some(index) => values[index],
            None => (width + height) / 2.0,
        };

        let [centre_x, centre_y] = site.centre_mm;
        let placed = |ring: &[[f64; 2]], value: f64| {
            let corners = ring.iter().map(|[x, y]| [x + centre_x, y + centre_y]).collect();
            FilledShape { corners, value }
        };
        for outline in &outlines {
            shapes.push(placed(&outline.corners_mm, value));
            shapes.extend(outline.holes_mm.iter().map(|hole| placed(hole, f64::NAN)));
        }
    }

    // The widest come first, so that a hole is drawn after its outline and before what lies in it.
    shapes.sort_by(|a, b| width_of(b).total_cmp(&width_of(a)));
    shapes
}

fn width_of(shape: &FilledShape) -> f64 {
    let [left, right] = extent(shape.corners.iter().map(|&[x, _]| x));
    right - left
}

/// A map that fills each site's cell with its value.
pub fn cell_map<'a>(antenna: &'a Antenna, title: &str, scale: Scale, values: &[f64]) -> Map<'a> {
    let aperture = &antenna.aperture;
    let [columns, rows] = aperture.counts;
    let mut grid = vec![f64::NAN; columns * rows];
    for (site, &value) in aperture.sites.iter().zip(values) {
        let [column, row] = site.index;
        grid[row * columns + column] = value;
    }

    let [width, height] = aperture.size_mm();
    let value_at = move |[x, y]: [f64; 2]| {
        let index = aperture.index_of([(x - 0.5) * width, (y - 0.5) * height]);
        index.map_or(f64::NAN, |[column, row]| grid[row * columns + column])
    };
    panel_map(antenna, title, scale, Fill::Field(Box::new(value_at)))
}

/// A map of the whole panel, to scale.
fn panel_map<'a>(antenna: &Antenna, title: &str, scale: Scale, fill: Fill<'a>) -> Map<'a> {
    Map {
        title: title.into(),
        labels: ["x (mm)", "y (mm)"].map(String::from),
        ranges: antenna.aperture.size_mm().map(|size| [-size / 2.0, size / 2.0]),
        to_scale: true,
        scale,
        fill,
        overlays: Vec::new(),
    }
}
