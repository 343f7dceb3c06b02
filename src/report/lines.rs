//! A figure of curves.

use super::canvas::{Drawn, Figure, Key, Pen, stroke, tick};
use crate::math::extent;
use plotters::coord::Shift;
use plotters::prelude::*;

const WIDTH: u32 = 1100;
/// A curve of up to this many points shows each of them.
const MARKED_POINTS: usize = 32;
const MAX_KEYS: usize = 24;

/// Okabe and Ito's colours, which stay distinct to the colour-blind.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

/// One curve.
pub struct Series {
    key: Key,
    points: Vec<(f64, f64)>,
}

impl Series {
    /// The number of the colour black.
    pub const BLACK: usize = 6;

    /// A solid curve in the colour with that number.
    pub fn solid(label: &str, colour: usize, points: Vec<(f64, f64)>) -> Self {
        Self {
            key: Key {
                label: label.into(),
                colour: COLOURS[colour % COLOURS.len()],
                dashed: false,
            },
            points,
        }
    }

    /// The same, dashed or not.
    pub fn dashed(mut self, dashed: bool) -> Self {
        self.key.dashed = dashed;
        self
    }
}

/// The figure.
pub struct Lines {
    title: String,
    labels: [String; 2],
    series: Vec<Series>,
    floor: f64,
    counting: bool,
    padding: f64,
    logarithmic: [bool; 2],
}

impl Lines {
    /// Curves on axes with the given labels, scaled to hold them.
    pub fn new(title: String, labels: [&str; 2], series: Vec<Series>) -> Self {
        Self {
            title,
            labels: labels.map(String::from),
            series,
            floor: f64::NEG_INFINITY,
            counting: false,
            padding: 0.0,
            logarithmic: [false; 2],
        }
    }

    /// Shows nothing below `floor`.
    pub fn above(self, floor: f64) -> Self {
        Self { floor, ..self }
    }

    /// Leaves room at both ends of x.
    pub fn padded(self) -> Self {
        Self { padding: 0.03, ..self }
    }

    /// Makes x or y logarithmic. Its values must be positive.
    pub fn logarithmic(mut self, logarithmic: [bool; 2]) -> Self {
        let scaled =
            |axis: usize, value: f64| if logarithmic[axis] { value.log10() } else { value };
        self.series
            .iter_mut()
            .flat_map(|series| &mut series.points)
            .for_each(|point| *point = (scaled(0, point.0), scaled(1, point.1)));
        Self { logarithmic, ..self }
    }

    fn tick(&self, axis: usize, place: f64) -> String {
        let whole = (place - place.round()).abs() < 1e-6;
        if self.logarithmic[axis] {
            let rounded: f64 = format!("{:.1e}", 10_f64.powf(place)).parse().unwrap_or_default();
            if (-3.5..5.5).contains(&place) {
                tick(&rounded)
            } else {
                format!("{rounded:e}").replace('-', "−")
            }
        } else if self.counting && axis == 0 && !whole {
            String::new()
        } else {
            tick(&place)
        }
    }

    /// Labels only whole numbers along x.
    pub fn counting(self) -> Self {
        Self { counting: true, ..self }
    }

    fn keys(&self) -> Vec<Key> {
        self.series
            .iter()
            .map(|series| series.key.clone())
            .filter(|key| !key.label.is_empty())
            .take(MAX_KEYS)
            .collect()
    }
}

impl Figure for Lines {
    fn size(&self) -> (u32, u32) {
        (WIDTH, 720 + Key::legend_height(&self.keys(), WIDTH - 110))
    }

    fn draw<B: DrawingBackend<ErrorType: 'static>>(
        &self,
        area: &DrawingArea<B, Shift>,
        pen: Pen,
    ) -> Drawn {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let [left, right] = extent(points().map(|point| point.0));
        let [bottom, top] = extent(points().map(|point| point.1.max(self.floor)));
        let (x_room, y_room) = (
            if right > left { self.padding * (right - left) } else { 0.5 },
            (0.05 * (top - bottom)).max(1e-3),
        );
        pen.title(area, &self.title)?;
        let plot = area.clone().shrink((0, 0), (pen.px(WIDTH), pen.px(720)));
        let mut chart = ChartBuilder::on(&plot)
            .margin_top(pen.px(62))
            .margin_right(pen.px(40))
            .margin_left(pen.px(14))
            .x_label_area_size(pen.px(72))
            .y_label_area_size(pen.px(if self.logarithmic[1] { 120 } else { 100 }))
            .build_cartesian_2d(
                left - x_room..right + x_room,
                (bottom - y_room).max(self.floor)..top + y_room,
            )?;
        pen.axes(&mut chart, &self.labels, true, [&|&x| self.tick(0, x), &|&y| self.tick(1, y)])?;
        for Series { key, points } in &self.series {
            let (line, pixel) = (pen.line(key.colour, 2), |&(x, y): &(f64, f64)| {
                chart.backend_coord(&(x, y.max(self.floor)))
            });
            if points.len() <= MARKED_POINTS && !key.dashed {
                points.iter().try_for_each(|point| {
                    area.draw(&Circle::new(pixel(point), pen.px(4), line.filled()))
                })?;
            }
            // The line breaks where it runs below the floor.
            for part in points.chunk_by(|a, b| a.1.max(b.1) >= self.floor) {
                stroke(
                    area,
                    &part.iter().map(pixel).collect::<Vec<_>>(),
                    line,
                    key.dashed.then_some(pen.px(9)),
                )?;
            }
        }
        pen.legend(area, (110, 738), &self.keys())
    }
}
