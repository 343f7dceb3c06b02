//! Arcs and splines, as chords.

use crate::geometry::plane::Point;
use nalgebra::Vector3;
use std::f64::consts::TAU;

/// A circle becomes so many chords. More would follow it better, and give the solver more sides.
const CHORDS_PER_CIRCLE: f64 = 24.0;
/// The angle of each.
pub const CHORD_RADIANS: f64 = TAU / CHORDS_PER_CIRCLE;

/// A side with a smaller bulge is straight.
pub const MIN_BULGE: f64 = 1e-6;

/// An arc of fewer radians than this is a whole circle whose ends were saved rounded.
const LEAST_SPAN: f64 = 1e-4;

/// A spline is searched for its corners at so many places between two knots.
const SAMPLES_PER_SPAN: u32 = 32;

/// The highest degree of a spline. Drawing programs use 2 or 3.
const MAX_DEGREE: usize = 11;

/// The points of an arc from the angle `start` through `span`, in radians.
pub fn arc(centre: Point, radius: f64, start: f64, span: f64) -> Vec<Point> {
    let first = on_circle(centre, radius, start);
    [first].into_iter().chain(chord_ends(centre, radius, start, span)).collect()
}

/// The angle from `start` anticlockwise to `end`, in radians. Ends that coincide make a whole circle.
pub fn span_between(start: f64, end: f64) -> f64 {
    let span = (end - start).rem_euclid(TAU);
    if !(LEAST_SPAN..=TAU - LEAST_SPAN).contains(&span) { TAU } else { span }
}

fn on_circle(centre: Point, radius: f64, angle: f64) -> Point {
    centre + Point::new(angle.cos(), angle.sin()) * radius
}

/// The points of an arc after its start, in equal steps of at most [`CHORD_RADIANS`].
fn chord_ends(centre: Point, radius: f64, start: f64, span: f64) -> impl Iterator<Item = Point> {
    // Rounding must not add a chord to an arc that is a whole number of them.
    let count = (span.abs() / CHORD_RADIANS - 1e-9).ceil().clamp(1.0, CHORDS_PER_CIRCLE);

    (1..=count as u32).map(move |i| on_circle(centre, radius, start + span * f64::from(i) / count))
}

/// The points after `from` on the arc to `to` that has a given bulge.
pub fn bulged_side(from: Point, to: Point, bulge: f64) -> impl Iterator<Item = Point> {
    // The arc spans α = 4 atan(b). Its centre is cot(α/2)/2 = (1 − b²)/4b chord lengths to the left
    // of the chord's middle.
    let leftward = Point::new(from.y - to.y, to.x - from.x);
    let centre = (from + to) / 2.0 + leftward * (1.0 - bulge * bulge) / (4.0 * bulge);

    let radial = from - centre;
    chord_ends(centre, radial.norm(), radial.y.atan2(radial.x), 4.0 * bulge.atan())
}

/// A rational B-spline.
pub struct Spline<'a> {
    /// The degree of its pieces.
    pub degree: usize,
    /// Its knots, rising.
    pub knots: &'a [f64],
    /// Each control point times its weight, and that weight.
    pub controls: Vec<Vector3<f64>>,
}

impl Spline<'_> {
    /// Its points, with one wherever it has bent by half of [`CHORD_RADIANS`] from the chord so far. It gives
    /// `None` if its knots do not fit its control points.
    pub fn chords(&self) -> Option<Vec<Point>> {
        let Self { degree, knots, controls } = self;
        let is_whole = knots.len() == controls.len() + degree + 1 && knots.is_sorted();
        if !is_whole || !(1..=MAX_DEGREE).contains(degree) {
            return None;
        }

        let mut samples = Vec::new();
        for span in (*degree..controls.len()).filter(|&span| knots[span] < knots[span + 1]) {
            let first = u32::from(!samples.is_empty());
            samples.extend((first..=SAMPLES_PER_SPAN).map(|step| {
                let share = f64::from(step) / f64::from(SAMPLES_PER_SPAN);
                self.at(span, knots[span] + share * (knots[span + 1] - knots[span]))
            }));
        }

        let mut points = vec![*samples.first()?];
        for step in samples.windows(2) {
            let chord = step[0] - points[points.len() - 1];
            if chord.angle(&(step[1] - step[0])) > CHORD_RADIANS / 2.0 {
                points.push(step[0]);
            }
        }
        points.extend(samples.last());
        Some(points)
    }

    /// The point at a parameter in the `span` after some knot, by de Boor's algorithm.
    fn at(&self, span: usize, parameter: f64) -> Point {
        let first = span - self.degree;
        let mut blended = self.controls[first..=span].to_vec();
        for level in 1..=self.degree {
            for index in (level..=self.degree).rev() {
                let [low, high] =
                    [first + index, span + index + 1 - level].map(|own| self.knots[own]);
                blended[index] =
                    blended[index - 1].lerp(&blended[index], (parameter - low) / (high - low));
            }
        }
        blended[self.degree].xy() / blended[self.degree].z
    }
}
