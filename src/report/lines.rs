//! A figure of curves. Lengths are in the units of a [`Pen`].

use super::canvas::Figure;
use super::pen::{
    Area, Axes, Backend, Chart, Drawn, Key, Legend, LineStyle, Pen, Pixel, Stroke, TITLE_HEIGHT,
    tick_text,
};
use crate::math::extent;
use plotters::prelude::*;
use std::ops::Range;

/// The size of the figure without its legend.
const WIDTH: u32 = 1100;
const HEIGHT: u32 = 720;
const LEGEND_LEFT: u32 = 110;
const LEGEND_TOP: u32 = HEIGHT + 18;
const MAX_KEYS: usize = 24;

/// A solid curve of up to this many points marks each of them.
const MAX_MARKED_POINTS: usize = 32;
const MARK_RADIUS: u32 = 4;
const LINE_WIDTH: u32 = 2;
const DASH_LENGTH: u32 = 9;

/// The room at each end of a padded x axis, and of any y axis, as shares of the data's span.
const X_PADDING: f64 = 0.03;
const Y_PADDING: f64 = 0.05;
/// The exponents of ten whose ticks are written out in full: those from 0.001 to 100000.
const PLAIN_EXPONENTS: Range<f64> = -3.5..5.5;

/// Okabe and Ito's colours, which stay distinct to the colour-blind.
const PALETTE: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

/// The colour of the curve with that index. They repeat after seven.
pub fn palette(index: usize) -> RGBColor {
    PALETTE[index % PALETTE.len()]
}

/// One curve.
pub struct Series {
    key: Key,
    points: Vec<[f64; 2]>,
}

impl Series {
    /// A solid curve. With an empty label it is left out of the legend.
    pub fn new(label: &str, colour: RGBColor, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        let key = Key { label: label.into(), colour, style: LineStyle::Solid };
        Self { key, points: points.into_iter().collect() }
    }

    /// The same in another style.
    pub fn in_style(mut self, style: LineStyle) -> Self {
        self.key.style = style;
        self
    }

    /// The same in dashes.
    pub fn dashed(self) -> Self {
        self.in_style(LineStyle::Dashed)
    }
}

/// How values are placed and labelled along an axis.
#[derive(Clone, Copy, PartialEq)]
enum Spacing {
    Linear,
    /// Linear, with only whole numbers labelled.
    Counting,
    /// The points hold the common logarithms of their values.
    Logarithmic,
}

impl Spacing {
    fn tick_text(self, place: f64) -> String {
        match self {
            Self::Linear => tick_text(&place),
            Self::Counting if (place - place.round()).abs() < 1e-6 => tick_text(&place),
            Self::Counting => String::new(),
            Self::Logarithmic => {
                let two_figures = format!("{:.1e}", 10_f64.powf(place));
                let value: f64 = two_figures.parse().unwrap_or_default();
                if PLAIN_EXPONENTS.contains(&place) {
                    tick_text(&value)
                } else {
                    format!("{value:e}").replace('-', "−")
                }
            }
        }
    }
}

/// The figure.
pub struct Lines {
    title: String,
    labels: [String; 2],
    series: Vec<Series>,
    spacings: [Spacing; 2],
    /// The least y that is shown.
    floor: f64,
    x_padding: f64,
}

/// A figure, and the name of its files without their extension.
pub struct NamedLines {
    /// The name.
    pub stem: &'static str,
    /// The figure.
    pub figure: Lines,
}

impl Lines {
    /// Curves on axes with the given labels, scaled to hold them.
    pub fn new(title: &str, labels: [&str; 2], series: Vec<Series>) -> Self {
        Self {
            title: title.into(),
            labels: labels.map(String::from),
            series,
            spacings: [Spacing::Linear; 2],
            floor: f64::NEG_INFINITY,
            x_padding: 0.0,
        }
    }

    /// Shows nothing below `floor`.
    pub fn above(self, floor: f64) -> Self {
        Self { floor, ..self }
    }

    /// Leaves room at both ends of x.
    pub fn padded(self) -> Self {
        Self { x_padding: X_PADDING, ..self }
    }

    /// Labels only whole numbers along x.
    pub fn counting(mut self) -> Self {
        self.spacings[0] = Spacing::Counting;
        self
    }

    /// Makes x logarithmic. Its values must be positive.
    pub fn logarithmic_x(self) -> Self {
        self.logarithmic(0)
    }

    /// Makes y logarithmic. Its values must be positive.
    pub fn logarithmic_y(self) -> Self {
        self.logarithmic(1)
    }

    fn logarithmic(mut self, axis: usize) -> Self {
        self.spacings[axis] = Spacing::Logarithmic;
        for point in self.series.iter_mut().flat_map(|series| &mut series.points) {
            point[axis] = point[axis].log10();
        }
        self
    }

    fn legend(&self) -> Legend<'_> {
        Legend::new(self.series.iter().map(|series| &series.key), MAX_KEYS)
    }

    /// The ranges of x and y. Each has some length even if all points are alike.
    fn ranges(&self) -> [Range<f64>; 2] {
        let points = self.series.iter().flat_map(|series| &series.points);
        let [left, right] = extent(points.clone().map(|&[x, _]| x));
        let [bottom, top] = extent(points.map(|&[_, y]| y.max(self.floor)));

        let x_room = if right > left { self.x_padding * (right - left) } else { 0.5 };
        let y_room = (Y_PADDING * (top - bottom)).max(1e-3);
        [left - x_room..right + x_room, (bottom - y_room).max(self.floor)..top + y_room]
    }

    fn draw_series<B: Backend>(
        &self,
        area: &Area<B>,
        chart: &Chart<B>,
        pen: Pen,
        series: &Series,
    ) -> Drawn {
        let Series { key, points } = series;
        let line = pen.line(key.colour, LINE_WIDTH);
        let pixel = |&[x, y]: &[f64; 2]| chart.backend_coord(&(x, y.max(self.floor)));

        if points.len() <= MAX_MARKED_POINTS && key.style == LineStyle::Solid {
            for point in points {
                area.draw(&Circle::new(pixel(point), pen.px(MARK_RADIUS), line.filled()))?;
            }
        }

        // The line breaks where it runs below the floor.
        let stroke = Stroke { line, style: key.style, dash_px: pen.px(DASH_LENGTH) };
        for part in points.chunk_by(|&[_, y], &[_, next_y]| y.max(next_y) >= self.floor) {
            let pixels: Vec<Pixel> = part.iter().map(pixel).collect();
            stroke.draw(area, &pixels)?;
        }
        Ok(())
    }
}

impl Figure for Lines {
    fn size(&self) -> [u32; 2] {
        [WIDTH, HEIGHT + self.legend().height(WIDTH - LEGEND_LEFT)]
    }

    fn draw<B: Backend>(&self, area: &Area<B>, pen: Pen) -> Drawn {
        pen.title(area, &self.title)?;

        let [x_range, y_range] = self.ranges();
        let [x_spacing, y_spacing] = self.spacings;
        // The ticks of a logarithmic axis have more digits.
        let y_label_width = if y_spacing == Spacing::Logarithmic { 120 } else { 100 };
        let plot = pen.part(area, [0, 0], [WIDTH, HEIGHT]);
        let mut chart = ChartBuilder::on(&plot)
            .margin_top(pen.px(TITLE_HEIGHT))
            .margin_right(pen.px(40))
            .margin_left(pen.px(14))
            .x_label_area_size(pen.px(72))
            .y_label_area_size(pen.px(y_label_width))
            .build_cartesian_2d(x_range, y_range)?;

        let axes = Axes {
            labels: &self.labels,
            tick_texts: [&|&x| x_spacing.tick_text(x), &|&y| y_spacing.tick_text(y)],
            has_grid: true,
        };
        pen.axes(&mut chart, axes)?;

        for series in &self.series {
            self.draw_series(area, &chart, pen, series)?;
        }
        self.legend().draw(area, pen, [LEGEND_LEFT, LEGEND_TOP])
    }
}
