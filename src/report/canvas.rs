//! Saving one figure as both PNG and SVG.

use super::pen::{Area, Backend, DrawingError, Drawn, FONT, Pen};
use crate::error::OutputError;
use crate::formats::{write_atomically, write_bytes};
use plotters::prelude::*;
use plotters::style::register_font;
use std::path::Path;
use std::sync::Once;

/// Plotters draws wide lines without smoothing, so a PNG is drawn this much larger and averaged by
/// [`halve`].
const OVERSAMPLING: u32 = 2;
/// Red, green and blue.
pub const BYTES_PER_PIXEL: usize = 3;

/// Something to draw.
pub trait Figure {
    /// Width and height, in the units of a [`Pen`].
    fn size(&self) -> [u32; 2];

    /// Pixels for each unit, in the files.
    fn pixels_per_unit(&self) -> u32 {
        1
    }

    /// Draws it on a white area.
    fn draw<B: Backend>(&self, area: &Area<B>, pen: Pen) -> Drawn;
}

/// Writes `STEM.png` and `STEM.svg` in `folder`.
pub fn save(figure: &impl Figure, folder: &Path, stem: &str) -> Result<(), OutputError> {
    write_atomically(&folder.join(format!("{stem}.png")), |path| write_png(figure, path))?;

    let path = folder.join(format!("{stem}.svg"));
    let text = svg(figure).map_err(|cause| OutputError { path: path.clone(), cause })?;
    write_bytes(&path, text)
}

/// A figure as SVG.
pub fn svg(figure: &impl Figure) -> Result<String, DrawingError> {
    load_font();
    let [width, height] = size_in_pixels(figure);

    let mut text = String::new();
    {
        let area = SVGBackend::with_string(&mut text, (width, height)).into_drawing_area();
        area.fill(&WHITE)?;
        figure.draw(&area, Pen::new(figure.pixels_per_unit()))?;
        area.present()?;
    }

    // Plotters gives embedded images a media type that only browsers forgive.
    Ok(text.replace("href=\"data:png;", "href=\"data:image/png;"))
}

fn write_png(figure: &impl Figure, path: &Path) -> Drawn {
    load_font();
    let [width, height] = size_in_pixels(figure);
    let large_width = width * OVERSAMPLING;
    let large_height = height * OVERSAMPLING;

    let mut large = vec![u8::MAX; BYTES_PER_PIXEL * (large_width * large_height) as usize];
    {
        let backend = BitMapBackend::with_buffer(&mut large, (large_width, large_height));
        let pen = Pen::new(figure.pixels_per_unit() * OVERSAMPLING);
        figure.draw(&backend.into_drawing_area(), pen)?;
    }

    let mut file = BitMapBackend::new(path, (width, height));
    file.blit_bitmap((0, 0), (width, height), &halve(&large, large_width as usize))?;
    Ok(file.present()?)
}

fn size_in_pixels(figure: &impl Figure) -> [u32; 2] {
    figure.size().map(|units| units * figure.pixels_per_unit())
}

/// Registers the font that is built into the program, so that plots need none installed.
fn load_font() {
    static FONT_LOADED: Once = Once::new();
    FONT_LOADED.call_once(|| {
        // A font that failed to load shows up as an error when text is drawn.
        register_font(FONT, FontStyle::Normal, dejavu::sans::regular()).ok();
    });
}

/// Averages each two-by-two block of an image that is `width` pixels wide.
fn halve(pixels: &[u8], width: usize) -> Vec<u8> {
    let row_bytes = BYTES_PER_PIXEL * width;
    let mut halved = Vec::with_capacity(pixels.len() / 4);

    for rows in pixels.chunks_exact(2 * row_bytes) {
        let (upper, lower) = rows.split_at(row_bytes);
        let (upper_pairs, _) = upper.as_chunks::<{ 2 * BYTES_PER_PIXEL }>();
        let (lower_pairs, _) = lower.as_chunks::<{ 2 * BYTES_PER_PIXEL }>();

        for (above, below) in upper_pairs.iter().zip(lower_pairs) {
            halved.extend([0, 1, 2].map(|left| {
                let right = left + BYTES_PER_PIXEL;
                rounded_mean([above[left], above[right], below[left], below[right]])
            }));
        }
    }
    halved
}

fn rounded_mean(bytes: [u8; 4]) -> u8 {
    let sum: u16 = bytes.into_iter().map(u16::from).sum();
    ((sum + 2) / 4) as u8
}
