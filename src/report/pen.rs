//! The look that all figures share: their text, axes, lines and legends.
//!
//! A figure is laid out in units, which are pixels at its plain size. The lengths here are in units.

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::error::Error;

/// The font's family, with the fallbacks that a viewer of an SVG may use.
pub const FONT: &str = "DejaVu Sans, Verdana, sans-serif";
/// The height of a tick's value.
pub const TICK_FONT: u32 = 24;
/// The height of an axis's label.
pub const LABEL_FONT: u32 = 26;
/// The length of a tick.
pub const TICK_LENGTH: u32 = 6;
/// The room above a plot, which holds its title.
pub const TITLE_HEIGHT: u32 = 62;

const SMALLEST_TITLE_FONT: u32 = 12;
const LARGEST_TITLE_FONT: u32 = 30;
/// From the top of a figure to the middle of its title.
const TITLE_CENTRE: u32 = 32;
const GRID_COLOUR: RGBColor = RGBColor(222, 222, 222);
/// A ring's radius over the width of its line.
const RING_RADIUS_IN_LINES: u32 = 4;

const LEGEND_FONT: u32 = 22;
/// The mean width of a character in that font.
const LEGEND_CHARACTER_WIDTH: u32 = 11;
const LEGEND_ROW_HEIGHT: u32 = 28;
const LEGEND_MARGIN: u32 = 12;
/// The width of an entry without its text: a sample of its line, and the gaps around the text.
const ENTRY_WIDTH: u32 = 75;
/// From the start of an entry to its text.
const ENTRY_INDENT: u32 = 48;

/// Why a figure could not be drawn.
pub type DrawingError = Box<dyn Error + Send + Sync>;
/// The outcome of drawing.
pub type Drawn = Result<(), DrawingError>;
/// A rectangle to draw on, in pixels.
pub type Area<B> = DrawingArea<B, Shift>;
/// Axes with real coordinates.
pub type Chart<'a, B> = ChartContext<'a, B, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
/// A place on an [`Area`] as plotters takes it: x to the right, and y down.
pub type Pixel = (i32, i32);

/// A bitmap or an SVG: any backend whose errors can become a [`DrawingError`].
pub trait Backend: DrawingBackend<ErrorType: 'static> {}

impl<B: DrawingBackend<ErrorType: 'static>> Backend for B {}

/// How the points of a line are shown.
#[derive(Clone, Copy, PartialEq)]
pub enum LineStyle {
    /// Unbroken.
    Solid,
    /// In dashes.
    Dashed,
    /// A ring at each point, and nothing between them.
    Rings,
}

/// The look and meaning of a line, as a legend shows them.
pub struct Key {
    /// Its text. An empty one is left out of the legend.
    pub label: String,
    /// The line's colour.
    pub colour: RGBColor,
    /// The line's style.
    pub style: LineStyle,
}

/// The keys that are listed under a figure.
pub struct Legend<'a> {
    keys: Vec<&'a Key>,
}

impl<'a> Legend<'a> {
    /// The first `max_count` keys that have a label.
    pub fn new(keys: impl Iterator<Item = &'a Key>, max_count: usize) -> Self {
        Self { keys: keys.filter(|key| !key.label.is_empty()).take(max_count).collect() }
    }

    /// The height that it needs in a given `width`. This is an estimate, since a figure's size is
    /// chosen before there is a backend to measure text.
    pub fn height(&self, width: u32) -> u32 {
        let mut rows = 0;
        let mut used = 0;
        for key in &self.keys {
            let needed = ENTRY_WIDTH + LEGEND_CHARACTER_WIDTH * key.label.chars().count() as u32;
            if rows == 0 || used + needed > width {
                rows += 1;
                used = 0;
            }
            used += needed;
        }
        LEGEND_ROW_HEIGHT * rows + LEGEND_MARGIN
    }

    /// Lays it out in rows from its `corner`, no wider than the area.
    pub fn draw<B: Backend>(&self, area: &Area<B>, pen: Pen, corner: [u32; 2]) -> Drawn {
        let px = |units: u32| pen.px(units) as i32;
        let font = pen.font(LEGEND_FONT).pos(Pos::new(HPos::Left, VPos::Center));
        let (area_width, _) = area.dim_in_pixel();
        let [left, mut y] = corner.map(px);

        let mut x = left;
        for key in &self.keys {
            let (text_width, _) = area.estimate_text_size(&key.label, &font)?;
            let width = px(ENTRY_WIDTH) + text_width as i32;
            if x > left && x + width > area_width as i32 {
                x = left;
                y += px(LEGEND_ROW_HEIGHT);
            }

            let line = pen.line(key.colour, 3);
            let sample: &[[u32; 2]] = match key.style {
                LineStyle::Solid => &[[0, 40]],
                LineStyle::Dashed => &[[0, 16], [24, 40]],
                LineStyle::Rings => {
                    draw_ring(area, (x + px(20), y), pen.line(key.colour, 2))?;
                    &[]
                }
            };
            for &[from, to] in sample {
                area.draw(&PathElement::new(vec![(x + px(from), y), (x + px(to), y)], line))?;
            }
            area.draw_text(&key.label, &font, (x + px(ENTRY_INDENT), y))?;
            x += width;
        }
        Ok(())
    }
}

/// Converts a figure's units to the pixels of what it is drawn on.
#[derive(Clone, Copy)]
pub struct Pen {
    pixels_per_unit: u32,
}

impl Pen {
    /// A pen at that scale.
    pub fn new(pixels_per_unit: u32) -> Self {
        Self { pixels_per_unit }
    }

    /// So many units, in pixels.
    pub fn px(self, units: u32) -> u32 {
        self.pixels_per_unit * units
    }

    /// Black text of that height.
    pub fn font(self, height: u32) -> TextStyle<'static> {
        (FONT, self.px(height)).into_font().color(&BLACK)
    }

    /// A line of that width.
    pub fn line(self, colour: impl Color, width: u32) -> ShapeStyle {
        colour.stroke_width(self.px(width))
    }

    /// The part of an area with its top left at `corner`.
    pub fn part<B: Backend>(self, area: &Area<B>, corner: [u32; 2], size: [u32; 2]) -> Area<B> {
        let [left, top] = corner.map(|units| self.px(units));
        let [width, height] = size.map(|units| self.px(units));
        area.clone().shrink((left, top), (width, height))
    }

    /// Writes a title across the top, in the largest font that leaves a twentieth of the width free.
    pub fn title<B: Backend>(self, area: &Area<B>, title: &str) -> Drawn {
        let (width, _) = area.dim_in_pixel();
        let fits = |&height: &u32| {
            let size = area.estimate_text_size(title, &self.font(height));
            size.is_ok_and(|(text_width, _)| text_width < width * 19 / 20)
        };
        let height = (SMALLEST_TITLE_FONT..=LARGEST_TITLE_FONT).rev().find(fits);

        let font = self.font(height.unwrap_or(SMALLEST_TITLE_FONT));
        let centred = font.pos(Pos::new(HPos::Center, VPos::Center));
        Ok(area.draw_text(title, &centred, (width as i32 / 2, self.px(TITLE_CENTRE) as i32))?)
    }

    /// Draws labelled axes and a frame.
    pub fn axes<B: Backend>(self, chart: &mut Chart<B>, axes: Axes) -> Drawn {
        let [x_label, y_label] = axes.labels;
        let [x_tick_text, y_tick_text] = axes.tick_texts;

        let mut mesh = chart.configure_mesh();
        mesh.x_desc(x_label).x_labels(9).x_label_formatter(x_tick_text);
        mesh.y_desc(y_label).y_labels(10).y_label_formatter(y_tick_text);
        mesh.label_style(self.font(TICK_FONT))
            .axis_desc_style(self.font(LABEL_FONT))
            .set_all_tick_mark_size(self.px(TICK_LENGTH))
            .axis_style(self.line(BLACK, 1))
            .bold_line_style(self.line(GRID_COLOUR, 1))
            .max_light_lines(0);
        if !axes.has_grid {
            mesh.disable_mesh();
        }
        mesh.draw()?;

        let x = chart.x_range();
        let y = chart.y_range();
        let frame = vec![(x.start, y.start), (x.start, y.end), (x.end, y.end), (x.end, y.start)];
        Ok(chart.plotting_area().draw(&PathElement::new(frame, self.line(BLACK, 1)))?)
    }
}

/// What is written along x and y.
pub struct Axes<'a> {
    /// Each quantity and its unit.
    pub labels: &'a [String; 2],
    /// The text of a tick at a given place on each axis.
    pub tick_texts: [&'a dyn Fn(&f64) -> String; 2],
    /// Whether a line crosses the plot at each tick.
    pub has_grid: bool,
}

/// A tick's value, without trailing zeros and with a true minus sign.
pub fn tick_text(value: &f64) -> String {
    // Ticks are sums of steps and carry their rounding. Adding zero makes −0 into 0.
    let rounded = (value * 1e9).round() / 1e9 + 0.0;
    rounded.to_string().replace('-', "−")
}

fn draw_ring<B: Backend>(area: &Area<B>, centre: Pixel, line: ShapeStyle) -> Drawn {
    Ok(area.draw(&Circle::new(centre, RING_RADIUS_IN_LINES * line.stroke_width, line))?)
}

/// How lines of one kind are drawn.
#[derive(Clone, Copy)]
pub struct Stroke {
    /// Their colour and width.
    pub line: ShapeStyle,
    /// Their style.
    pub style: LineStyle,
    /// The length of a dash in pixels, if they are dashed.
    pub dash_px: u32,
}

impl Stroke {
    /// Draws one line through some pixels.
    pub fn draw<B: Backend>(self, area: &Area<B>, pixels: &[Pixel]) -> Drawn {
        let points = self.thinned(pixels);
        match self.style {
            LineStyle::Rings => {
                pixels.iter().try_for_each(|&centre| draw_ring(area, centre, self.line))?;
            }
            _ if points.len() < 2 => {}
            LineStyle::Solid => area.draw(&PathElement::new(points, self.line))?,
            LineStyle::Dashed => {
                let gap_px = self.dash_px * 2 / 3;
                area.draw(&DashedPathElement::new(points, self.dash_px, gap_px, self.line))?;
            }
        }
        Ok(())
    }

    /// Drops the points that are no farther apart than the line is wide, which would only make its
    /// rounded corners wobble. The line still ends where it did.
    fn thinned(self, pixels: &[Pixel]) -> Vec<Pixel> {
        let mut kept: Vec<Pixel> = Vec::new();
        for (index, &(x, y)) in pixels.iter().enumerate() {
            let is_end = index + 1 == pixels.len();
            let too_near = if is_end { 0 } else { self.line.stroke_width as i32 };
            let distance = |&(last_x, last_y): &Pixel| (x - last_x).abs().max((y - last_y).abs());

            if kept.last().is_none_or(|last| distance(last) > too_near) {
                kept.push((x, y));
            }
        }
        kept
    }
}
