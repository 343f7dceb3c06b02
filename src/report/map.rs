//! A figure of a quantity over a plane, with a colour bar and lines drawn over it. Lengths are in the
//! units of a [`Pen`].

use super::canvas::{BYTES_PER_PIXEL, Figure};
use super::grid::{Polyline, Ranges};
use super::pen::{
    Area, Axes, Backend, Chart, Drawn, Key, LABEL_FONT, Legend, Pen, Pixel, Stroke, TICK_FONT,
    TICK_LENGTH, TITLE_HEIGHT, tick_text,
};
use colorous::Gradient;
use plotters::element::BitMapElement;
use plotters::prelude::*;

/// The longer side of the plotted plane, and the least that the other may be.
const LONG_SIDE: f64 = 760.0;
const SHORTEST_SIDE: f64 = LONG_SIDE / 4.0;
/// The margins around the plane. The right one holds the colour bar.
const LEFT_MARGIN: u32 = 120;
const BOTTOM_MARGIN: u32 = 76;
const RIGHT_MARGIN: u32 = 170;
/// What is left blank at the figure's left and right edges.
const EDGE: u32 = 10;
const BAR_GAP: u32 = 24;
const BAR_WIDTH: u32 = 28;

const MAX_KEYS: usize = 12;
const DOT_RADIUS: u32 = 6;
const DASH_LENGTH: u32 = 8;
/// The colours of a scale.
const SHADES: usize = 256;

/// Colours for values.
pub struct Scale {
    /// The quantity and its unit.
    label: String,
    /// The values at the two ends.
    range: [f64; 2],
    colours: Vec<[u8; 3]>,
}

impl Scale {
    /// A scale over `range`, widened if that is a single value.
    pub fn new(label: &str, range: [f64; 2], gradient: Gradient) -> Self {
        let [low, high] = range;
        let room = if high - low > 1e-9 { 0.0 } else { 0.5 };
        let colours = (0..SHADES).map(|shade| gradient.eval_rational(shade, SHADES).into_array());
        Self { label: label.into(), range: [low - room, high + room], colours: colours.collect() }
    }

    /// The cyclic scale of a reflection's phase, in degrees.
    pub fn reflection_phase() -> Self {
        Self::new("Reflection phase (°)", [-180.0, 180.0], colorous::RAINBOW)
    }

    /// White for NaN, and an end's colour beyond that end.
    fn colour(&self, value: f64) -> [u8; 3] {
        if value.is_nan() {
            return [u8::MAX; 3];
        }

        let [low, high] = self.range;
        let shade = ((value - low) / (high - low) * SHADES as f64) as usize;
        self.colours[shade.min(SHADES - 1)]
    }

    /// Fills a chart with the colours of a `value` at shares of its width and height.
    fn paint<B: Backend>(&self, chart: &mut Chart<B>, value: impl Fn([f64; 2]) -> f64) -> Drawn {
        let (width, height) = chart.plotting_area().dim_in_pixel();
        let mut pixels = Vec::with_capacity(BYTES_PER_PIXEL * (width * height) as usize);
        for row in 0..height {
            let y = 1.0 - (f64::from(row) + 0.5) / f64::from(height);
            for column in 0..width {
                let x = (f64::from(column) + 0.5) / f64::from(width);
                pixels.extend(self.colour(value([x, y])));
            }
        }

        let top_left = (chart.x_range().start, chart.y_range().end);
        chart.draw_series(BitMapElement::<_>::with_owned_buffer(
            top_left,
            (width, height),
            pixels,
        ))?;
        Ok(())
    }
}

/// What fills the plane.
pub enum Fill<'a> {
    /// A value at any shares of the width and height, NaN where there is none.
    Field(Box<dyn Fn([f64; 2]) -> f64 + 'a>),
    /// Polygons, each drawn over those before it.
    Shapes(Vec<FilledShape>),
}

/// A polygon in one colour.
pub struct FilledShape {
    /// Its corners.
    pub corners: Polyline,
    /// The value that colours it, or NaN for a hole.
    pub value: f64,
}

/// Lines of one kind over the fill.
pub struct Overlay {
    /// Their look and meaning.
    pub key: Key,
    /// Their width.
    pub width: u32,
    /// The lines. A single point is drawn as a dot.
    pub paths: Vec<Polyline>,
}

/// The figure.
pub struct Map<'a> {
    /// Its title.
    pub title: String,
    /// The labels of x and y.
    pub labels: [String; 2],
    /// x from left to right, which may fall, and y from bottom to top.
    pub ranges: Ranges,
    /// Whether both axes have the same scale. If not, it is square.
    pub to_scale: bool,
    /// Its colours.
    pub scale: Scale,
    /// Its content.
    pub fill: Fill<'a>,
    /// Lines over that.
    pub overlays: Vec<Overlay>,
}

/// Two maps side by side.
pub struct MapPair<'a>(pub [Map<'a>; 2]);

impl Map<'_> {
    /// The width and height of the plotted plane.
    fn plane_size(&self) -> [u32; 2] {
        let spans =
            if self.to_scale { self.ranges.map(|[from, to]| (to - from).abs()) } else { [1.0; 2] };
        let longest = spans[0].max(spans[1]);
        spans.map(|span| (LONG_SIDE * span / longest).max(SHORTEST_SIDE) as u32)
    }

    fn legend(&self) -> Legend<'_> {
        Legend::new(self.overlays.iter().map(|overlay| &overlay.key), MAX_KEYS)
    }

    /// −1 if x falls, and otherwise 1. Plotters wants rising axes, so x is multiplied by this to be
    /// drawn, and again to be labelled.
    fn x_sign(&self) -> f64 {
        let [left, right] = self.ranges[0];
        (right - left).signum()
    }

    /// Where some points of a chart are on the area that holds it.
    fn pixels<B: Backend>(
        &self,
        area: &Area<B>,
        chart: &Chart<B>,
        points: &[[f64; 2]],
    ) -> Vec<Pixel> {
        let sign = self.x_sign();
        let (left, top) = area.get_base_pixel();
        let on_backend = points.iter().map(|&[x, y]| chart.backend_coord(&(sign * x, y)));
        on_backend.map(|(x, y)| (x - left, y - top)).collect()
    }

    /// Whether a point is beyond an edge by more than rounding.
    fn is_outside(&self, &[x, y]: &[f64; 2]) -> bool {
        let [[left, right], [bottom, top]] = self.ranges;
        (x - left) * (x - right) > 1e-12 || (y - bottom) * (y - top) > 1e-12
    }

    fn draw_fill<B: Backend>(&self, area: &Area<B>, chart: &mut Chart<B>) -> Drawn {
        match &self.fill {
            Fill::Field(value) => self.scale.paint(chart, value)?,
            Fill::Shapes(shapes) => {
                for shape in shapes {
                    let [red, green, blue] = self.scale.colour(shape.value);
                    let corners = self.pixels(area, chart, &shape.corners);
                    area.draw(&Polygon::new(corners, RGBColor(red, green, blue)))?;
                }
            }
        }
        Ok(())
    }

    fn draw_overlay<B: Backend>(
        &self,
        area: &Area<B>,
        chart: &Chart<B>,
        pen: Pen,
        overlay: &Overlay,
    ) -> Drawn {
        let Key { colour, style, .. } = overlay.key;
        let line = pen.line(colour, overlay.width);
        let stroke = Stroke { line, style, dash_px: pen.px(DASH_LENGTH) };

        for path in &overlay.paths {
            for part in path.split(|point| self.is_outside(point)) {
                match self.pixels(area, chart, part).as_slice() {
                    &[dot] if path.len() == 1 => {
                        area.draw(&Circle::new(dot, pen.px(DOT_RADIUS), colour.filled()))?;
                    }
                    pixels => stroke.draw(area, pixels)?,
                }
            }
        }
        Ok(())
    }

    fn draw_colour_bar<B: Backend>(&self, area: &Area<B>, pen: Pen) -> Drawn {
        let [plane_width, height] = self.plane_size();
        let width = RIGHT_MARGIN - BAR_GAP - EDGE;
        let corner = [LEFT_MARGIN + plane_width + BAR_GAP, TITLE_HEIGHT];
        let place = pen.part(area, corner, [width, height]);

        let [low, high] = self.scale.range;
        let mut bar = ChartBuilder::on(&place)
            .right_y_label_area_size(pen.px(width - BAR_WIDTH))
            .build_cartesian_2d(0.0..1.0, low..high)?;
        self.scale.paint(&mut bar, |[_, y]| low + y * (high - low))?;

        bar.configure_mesh()
            .disable_mesh()
            .y_desc(&self.scale.label)
            .y_labels(9)
            .y_label_formatter(&tick_text)
            .set_all_tick_mark_size(pen.px(TICK_LENGTH))
            .label_style(pen.font(TICK_FONT))
            .axis_desc_style(pen.font(LABEL_FONT))
            .axis_style(pen.line(BLACK, 1))
            .draw()?;
        Ok(())
    }
}

impl Figure for Map<'_> {
    fn size(&self) -> [u32; 2] {
        let [width, height] = self.plane_size();
        let legend_height = self.legend().height(width + RIGHT_MARGIN);
        [LEFT_MARGIN + width + RIGHT_MARGIN, TITLE_HEIGHT + height + BOTTOM_MARGIN + legend_height]
    }

    fn pixels_per_unit(&self) -> u32 {
        // Plotters rounds corners to whole pixels, and small shapes would show it.
        match &self.fill {
            Fill::Shapes(shapes) if shapes.len() > 10_000 => 3,
            Fill::Shapes(shapes) if shapes.len() > 1000 => 2,
            _ => 1,
        }
    }

    fn draw<B: Backend>(&self, area: &Area<B>, pen: Pen) -> Drawn {
        pen.title(area, &self.title)?;

        let [width, height] = self.plane_size();
        let y_label_width = LEFT_MARGIN - EDGE;
        let x_label_height = BOTTOM_MARGIN - 4;
        let size = [y_label_width + width, height + x_label_height];
        let place = pen.part(area, [EDGE, TITLE_HEIGHT], size);

        let [[left, right], [bottom, top]] = self.ranges;
        let sign = self.x_sign();
        let mut chart = ChartBuilder::on(&place)
            .x_label_area_size(pen.px(x_label_height))
            .y_label_area_size(pen.px(y_label_width))
            .build_cartesian_2d(sign * left..sign * right, bottom..top)?;

        self.draw_fill(area, &mut chart)?;
        for overlay in &self.overlays {
            self.draw_overlay(area, &chart, pen, overlay)?;
        }

        let axes = Axes {
            labels: &self.labels,
            tick_texts: [&|x| tick_text(&(sign * x)), &tick_text],
            has_grid: false,
        };
        pen.axes(&mut chart, axes)?;
        self.draw_colour_bar(area, pen)?;

        let legend_top = TITLE_HEIGHT + height + BOTTOM_MARGIN + 14;
        self.legend().draw(area, pen, [LEFT_MARGIN, legend_top])
    }
}

impl Figure for MapPair<'_> {
    fn size(&self) -> [u32; 2] {
        let [[left_width, left_height], [right_width, right_height]] =
            self.0.each_ref().map(Map::size);
        [left_width + right_width, left_height.max(right_height)]
    }

    fn draw<B: Backend>(&self, area: &Area<B>, pen: Pen) -> Drawn {
        let mut left = 0;
        for map in &self.0 {
            let size @ [width, _] = map.size();
            map.draw(&pen.part(area, [left, 0], size), pen)?;
            left += width;
        }
        Ok(())
    }
}
