//! Saving one figure as both PNG and SVG, and the look that all figures share.

use crate::error::OutputError;
use crate::formats::{write_atomically, write_bytes};
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use std::error::Error;
use std::path::Path;
use std::sync::Once;

/// The outcome of drawing.
pub type Drawn = Result<(), Box<dyn Error + Send + Sync>>;

/// Plotters draws wide lines without smoothing, so a PNG is drawn this much larger and averaged.
const OVERSAMPLING: u32 = 2;
const FONT: &str = "DejaVu Sans, Verdana, sans-serif";

/// Something to draw.
pub trait Figure {
    /// Width and height, in the units of a [`Pen`].
    fn size(&self) -> (u32, u32);

    /// Pixels for each unit, in the files.
    fn detail(&self) -> u32 {
        1
    }

    /// Draws it on a white area.
    fn draw<B: DrawingBackend<ErrorType: 'static>>(
        &self,
        area: &DrawingArea<B, Shift>,
        pen: Pen,
    ) -> Drawn;
}

/// Turns a figure's units into the pixels of what it is drawn on.
#[derive(Clone, Copy)]
pub struct Pen(u32);

/// Axes with real coordinates.
pub type Chart<'a, B> = ChartContext<'a, B, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

impl Pen {
    /// So many units, in pixels.
    pub fn px(self, units: u32) -> u32 {
        self.0 * units
    }

    /// Black text of that height.
    pub fn font(self, units: u32) -> TextStyle<'static> {
        (FONT, self.px(units)).into_font().color(&BLACK)
    }

    /// A line of that width.
    pub fn line(self, colour: impl Color, units: u32) -> ShapeStyle {
        colour.stroke_width(self.px(units))
    }

    /// Writes a title across the top, made smaller if it is long.
    pub fn title<B: DrawingBackend<ErrorType: 'static>>(
        self,
        area: &DrawingArea<B, Shift>,
        title: &str,
    ) -> Drawn {
        use plotters::style::text_anchor::{HPos, Pos, VPos};
        let width = area.dim_in_pixel().0;
        let fits = |&units: &u32| {
            area.estimate_text_size(title, &self.font(units))
                .is_ok_and(|size| size.0 < width * 19 / 20)
        };
        let style = self
            .font((12..=30).rev().find(fits).unwrap_or(12))
            .pos(Pos::new(HPos::Center, VPos::Center));
        Ok(area.draw_text(title, &style, (width as i32 / 2, self.px(32) as i32))?)
    }

    /// Draws labelled axes and a frame. `words` word a tick on each axis.
    pub fn axes<B: DrawingBackend<ErrorType: 'static>>(
        self,
        chart: &mut Chart<B>,
        labels: &[String; 2],
        grid: bool,
        words: [&dyn Fn(&f64) -> String; 2],
    ) -> Drawn {
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(&labels[0])
            .y_desc(&labels[1])
            .x_labels(9)
            .y_labels(10)
            .x_label_formatter(words[0])
            .y_label_formatter(words[1]);
        mesh.label_style(self.font(24))
            .axis_desc_style(self.font(26))
            .set_all_tick_mark_size(self.px(6));
        mesh.axis_style(self.line(BLACK, 1))
            .bold_line_style(self.line(RGBColor(222, 222, 222), 1))
            .max_light_lines(0);
        if !grid {
            mesh.disable_mesh();
        }
        mesh.draw()?;
        let (x, y) = (chart.x_range(), chart.y_range());
        let frame = vec![(x.start, y.start), (x.start, y.end), (x.end, y.end), (x.end, y.start)];
        Ok(chart.plotting_area().draw(&PathElement::new(frame, self.line(BLACK, 1)))?)
    }

    /// Lays a legend out in rows from `corner`, no wider than the area.
    pub fn legend<B: DrawingBackend<ErrorType: 'static>>(
        self,
        area: &DrawingArea<B, Shift>,
        corner: (u32, u32),
        keys: &[Key],
    ) -> Drawn {
        use plotters::style::text_anchor::{HPos, Pos, VPos};
        let font = self.font(22).pos(Pos::new(HPos::Left, VPos::Center));
        let (left, unit) = (self.px(corner.0) as i32, self.px(1) as i32);
        let (mut x, mut y) = (left, self.px(corner.1) as i32);
        for key in keys {
            let width = 75 * unit + area.estimate_text_size(&key.label, &font)?.0 as i32;
            if x > left && x + width > area.dim_in_pixel().0 as i32 {
                (x, y) = (left, y + 28 * unit);
            }
            for &(from, to) in if key.dashed { &[(0, 16), (24, 40)][..] } else { &[(0, 40)] } {
                area.draw(&PathElement::new(
                    vec![(x + from * unit, y), (x + to * unit, y)],
                    self.line(key.colour, 3),
                ))?;
            }
            area.draw_text(&key.label, &font, (x + 48 * unit, y))?;
            x += width;
        }
        Ok(())
    }
}

/// An entry of a legend.
#[derive(Clone)]
pub struct Key {
    /// Its text. An empty one is left out of the legend.
    pub label: String,
    /// Its line's colour.
    pub colour: RGBColor,
    /// Whether that line is dashed.
    pub dashed: bool,
}

impl Key {
    /// The units of height that a legend of these keys needs in a figure of about `width` units.
    pub fn legend_height(keys: &[Self], width: u32) -> u32 {
        let (mut rows, mut used) = (0, u32::MAX / 2);
        for key in keys {
            let needed = 75 + 11 * key.label.chars().count() as u32;
            (rows, used) =
                if used + needed > width { (rows + 1, needed) } else { (rows, used + needed) };
        }
        28 * rows + 12
    }
}

/// A tick's value, without trailing zeros and with a true minus sign.
pub fn tick(value: &f64) -> String {
    ((value * 1e9).round() / 1e9 + 0.0).to_string().replace('-', "−")
}

/// Draws a line through pixels, in dashes of the given length if there is one.
pub fn stroke<B: DrawingBackend<ErrorType: 'static>>(
    area: &DrawingArea<B, Shift>,
    pixels: &[(i32, i32)],
    style: ShapeStyle,
    dash: Option<u32>,
) -> Drawn {
    // Points closer than the line is wide only make its rounded corners wobble.
    let mut points: Vec<(i32, i32)> = Vec::new();
    for (i, &point) in pixels.iter().enumerate() {
        let apart = |last: &(i32, i32)| (point.0 - last.0).abs().max((point.1 - last.1).abs());
        if points.last().is_none_or(|last| {
            apart(last) > if i + 1 == pixels.len() { 0 } else { style.stroke_width as i32 }
        }) {
            points.push(point);
        }
    }
    match dash {
        _ if points.len() < 2 => {}
        Some(length) => area.draw(&plotters::element::DashedPathElement::new(
            points,
            length,
            length * 2 / 3,
            style,
        ))?,
        None => area.draw(&PathElement::new(points, style))?,
    }
    Ok(())
}

/// Writes `STEM.png` and `STEM.svg` in `folder`.
pub fn save(figure: &impl Figure, folder: &Path, stem: &str) -> Result<(), OutputError> {
    load_font();
    let size = (figure.size().0 * figure.detail(), figure.size().1 * figure.detail());
    write_atomically(&folder.join(format!("{stem}.png")), |path| {
        let large = (size.0 * OVERSAMPLING, size.1 * OVERSAMPLING);
        let mut pixels = vec![255; 3 * (large.0 * large.1) as usize];
        figure.draw(
            &BitMapBackend::with_buffer(&mut pixels, large).into_drawing_area(),
            Pen(figure.detail() * OVERSAMPLING),
        )?;
        let mut file = BitMapBackend::new(path, size);
        file.blit_bitmap((0, 0), size, &halve(&pixels, large.0 as usize))?;
        Ok(file.present()?)
    })?;
    let path = folder.join(format!("{stem}.svg"));
    write_bytes(&path, svg(figure).map_err(|cause| OutputError { path: path.clone(), cause })?)
}

fn load_font() {
    static FONT_LOADED: Once = Once::new();
    FONT_LOADED.call_once(|| {
        // A font that failed to load shows up as an error when text is drawn.
        plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular()).ok();
    });
}

/// A figure as SVG.
pub fn svg(figure: &impl Figure) -> Result<String, Box<dyn Error + Send + Sync>> {
    load_font();
    let (mut svg, (width, height)) = (String::new(), figure.size());
    {
        let size = (width * figure.detail(), height * figure.detail());
        let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        area.fill(&WHITE)?;
        figure.draw(&area, Pen(figure.detail()))?;
        area.present()?;
    }
    // Plotters gives embedded images a media type that only browsers forgive.
    Ok(svg.replace("href=\"data:png;", "href=\"data:image/png;"))
}

/// Averages each two-by-two block of RGB pixels.
fn halve(pixels: &[u8], width: usize) -> Vec<u8> {
    let mut halved = Vec::with_capacity(pixels.len() / 4);
    for rows in pixels.chunks_exact(6 * width) {
        let (upper, lower) = rows.split_at(3 * width);
        for (a, b) in upper.as_chunks::<6>().0.iter().zip(lower.as_chunks::<6>().0) {
            let mean = |c: usize| {
                ((u16::from(a[c])
                    + u16::from(a[c + 3])
                    + u16::from(b[c])
                    + u16::from(b[c + 3])
                    + 2)
                    / 4) as u8
            };
            halved.extend([mean(0), mean(1), mean(2)]);
        }
    }
    halved
}
