//! A depth map: the height of a surface as a 16-bit greyscale PNG, as seen from the feed.
//!
//! The lowest point is black and the highest is white, as is any place that has no cell. Beside its
//! pixels the file has these chunks:
//!
//! ```text
//! pHYs    the pixels in a metre, along x and y
//! tEXt    Description: Black is z = -3 mm and white is z = 0 mm
//! ```
//!
//! The W3C's Portable Network Graphics Specification defines it, and the `png` crate does the
//! writing.

use super::{Carving, MAX_SAMPLES, SurfaceGrid};
use png::{BitDepth, Encoder, EncodingError, PixelDimensions, Unit};

/// About the most pixels. They cost less than facets, and square ones need more of them.
const MAX_PIXELS: f64 = 10.0 * MAX_SAMPLES;

const WHITE: u16 = u16::MAX;

/// The bytes of a surface's depth map.
pub fn encode(carving: &Carving) -> Result<Vec<u8>, EncodingError> {
    let pixels_per_cell = pixels_per_cell(carving);
    let pixel_centres = pixels_per_cell
        .map(|count| (0..count).map(|index| (index as f64 + 0.5) / count as f64 - 0.5).collect());
    let grid = SurfaceGrid::new(carving, pixel_centres);
    let [columns, rows] = grid.size();

    // An image's rows run from the top down.
    let mut pixels = Vec::new();
    for row in (0..rows).rev() {
        for column in 0..columns {
            pixels.extend(grey(&grid, [column, row]).to_be_bytes());
        }
    }

    let period_mm = carving.aperture.lattice.period_mm;
    let [xppu, yppu] =
        [0, 1].map(|axis| (1e3 * pixels_per_cell[axis] as f64 / period_mm[axis]).round() as u32);
    let [low, high] = carving.z_range_mm;
    let description = format!("Black is z = {low} mm and white is z = {high} mm");

    let mut bytes = Vec::new();
    let mut encoder = Encoder::new(&mut bytes, columns as u32, rows as u32);
    encoder.set_depth(BitDepth::Sixteen);
    encoder.set_pixel_dims(Some(PixelDimensions { xppu, yppu, unit: Unit::Meter }));
    encoder.add_text_chunk("Description".into(), description)?;
    encoder.write_header()?.write_image_data(&pixels)?;
    Ok(bytes)
}

/// The pixels across a cell along x and y. Programs for carving expect them to be square, so both
/// axes take the finer of the solid's two steps, as far as there is room.
fn pixels_per_cell(carving: &Carving) -> [usize; 2] {
    let period_mm = carving.aperture.lattice.period_mm;
    let [step_x_mm, step_y_mm] = [0, 1].map(|axis| period_mm[axis] / carving.steps[axis] as f64);
    let finest_affordable_mm = (carving.aperture.area_mm2() / MAX_PIXELS).sqrt();

    let pitch_mm = step_x_mm.min(step_y_mm).max(finest_affordable_mm);
    period_mm.map(|period| (period / pitch_mm).round().max(1.0) as usize)
}

/// The shade of the pixel in a column and row. A surface that is flat all over is white.
fn grey(grid: &SurfaceGrid, index: [usize; 2]) -> u16 {
    let [low, high] = grid.carving.z_range_mm;
    match grid.point_mm(index) {
        Some([_, _, z]) if high > low => {
            ((z - low) / (high - low) * f64::from(WHITE)).round() as u16
        }
        _ => WHITE,
    }
}
