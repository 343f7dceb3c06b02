//! The shapes that an element can have, as regions of a plane.

use crate::geometry::plane::{Point, Ring, rectangle};
use crate::math::linspace;
use serde::Serialize;
use std::f64::consts::TAU;

/// A chord is at most this far from its arc.
const SAGITTA_MM: f64 = 5e-4;

/// A length that is fixed, or that follows the element's size.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum Measure {
    /// In millimetres.
    Fixed(f64),
    /// As a share of the lesser size.
    Share(f64),
}

/// A shape. Its sizes are its whole extents along x and y, before it is turned.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub enum Shape {
    /// A rectangle.
    Rectangle,
    /// Two bars of that width.
    Cross(Measure),
    /// A cross of the first width, with bars of that width and the second length across its tips.
    Jerusalem([Measure; 2]),
    /// An ellipse.
    Ellipse,
    /// A disc.
    Disc,
    /// A square ring of that width.
    SquareRing(Measure),
    /// A square ring of the first width, around a square patch of the second side.
    RingPatch([Measure; 2]),
    /// A round ring of that width, with so many gaps of so many degrees, the first on the x axis.
    Ring(Measure, u8, f64),
    /// An endless strip along that axis, whose size is its width.
    Strip(usize),
    /// Outlines and holes, whose larger extent is 1.
    Polygon(Vec<Vec<[f64; 2]>>),
}

/// One connected part of a shape.
#[derive(Clone)]
pub enum Piece {
    /// What lies inside an odd number of rings.
    Straight(Vec<Ring>),
    /// Between two squares of these sides.
    Frame([f64; 2]),
    /// An ellipse of these radii.
    Ellipse([f64; 2]),
    /// Between two radii, the outer first, and between two angles.
    Arc([f64; 2], [f64; 2]),
}

/// A length in a shape, and its name. Those of gaps in the metal begin with that word.
pub type Feature = (f64, &'static str);

/// One quarter of an outline, with its mirror images in both axes.
fn mirrored(quarter: &[[f64; 2]]) -> Ring {
    let half: Ring = quarter
        .iter()
        .map(|&at| at.into())
        .chain(quarter.iter().rev().map(|&[x, y]| Point::new(-x, y)))
        .collect();
    half.iter().copied().chain(half.iter().map(|at| -at)).collect()
}

impl Shape {
    /// Whether its extents along x and y are two sizes.
    pub fn has_two_sizes(&self) -> bool {
        matches!(self, Self::Rectangle | Self::Cross(_) | Self::Jerusalem(_) | Self::Ellipse)
    }

    /// Its pieces at some sizes, and its narrow features. In a cell of
    /// that period, since a strip crosses it.
    pub fn pieces(&self, [a, b]: [f64; 2], period_mm: [f64; 2]) -> (Vec<Piece>, Vec<Feature>) {
        let (least, straight) = (a.min(b), |ring: Ring| vec![Piece::Straight(vec![ring])]);
        let length = |measure: Measure| match measure {
            Measure::Fixed(mm) => mm,
            Measure::Share(share) => share * least,
        };
        let (pieces, features) = match *self {
            Self::Rectangle => (straight(rectangle([a, b])), vec![]),
            Self::Strip(axis) => (
                straight(rectangle(if axis == 0 { [period_mm[0], a] } else { [a, period_mm[1]] })),
                vec![],
            ),
            Self::Cross(width) => {
                let w = length(width) / 2.0;
                (
                    straight(mirrored(&[[a / 2.0, w], [w, w], [w, b / 2.0]])),
                    vec![(2.0 * w, "width"), (least / 2.0 - w, "arm beyond the other bar")],
                )
            }
            Self::Jerusalem([width, cap]) => {
                let (w, c, [x, y]) = (length(width) / 2.0, length(cap) / 2.0, [a / 2.0, b / 2.0]);
                let quarter = [
                    [x, c],
                    [x - 2.0 * w, c],
                    [x - 2.0 * w, w],
                    [w, w],
                    [w, y - 2.0 * w],
                    [c, y - 2.0 * w],
                    [c, y],
                ];
                (
                    straight(mirrored(&quarter)),
                    vec![
                        (2.0 * w, "width"),
                        (c - w, "cap beyond its arm"),
                        (least / 2.0 - 2.0 * w - c, "gap between two caps"),
                    ],
                )
            }
            Self::Ellipse | Self::Disc => (vec![Piece::Ellipse([a / 2.0, b / 2.0])], vec![]),
            Self::SquareRing(width) => (
                vec![Piece::Frame([a, a - 2.0 * length(width)])],
                vec![(length(width), "width"), (a - 2.0 * length(width), "hole")],
            ),
            Self::RingPatch([width, side]) => {
                let (hole, side) = (a - 2.0 * length(width), length(side));
                let pieces =
                    vec![Piece::Frame([a, hole]), Piece::Straight(vec![rectangle([side; 2])])];
                (
                    pieces,
                    vec![
                        (length(width), "width"),
                        (side, "inner patch"),
                        ((hole - side) / 2.0, "gap around the inner patch"),
                    ],
                )
            }
            Self::Ring(width, gaps, gap_deg) => {
                let (radii, step, gap) = (
                    [a / 2.0, a / 2.0 - length(width)],
                    TAU / f64::from(gaps.max(1)),
                    gap_deg.to_radians(),
                );
                let arc = |i: u8| {
                    Piece::Arc(
                        radii,
                        [f64::from(i) * step + gap / 2.0, f64::from(i + 1) * step - gap / 2.0],
                    )
                };
                let gap_mm = if gaps == 0 { a } else { gap * radii[1] };
                (
                    (0..gaps.max(1)).map(arc).collect(),
                    vec![(length(width), "width"), (2.0 * radii[1], "hole"), (gap_mm, "gap")],
                )
            }
            Self::Polygon(ref rings) => {
                let rings: Vec<Ring> = rings
                    .iter()
                    .map(|ring| ring.iter().map(|&at| Point::from(at) * a).collect())
                    .collect();
                let narrowest = super::plane::narrowest(&rings).0;
                (vec![Piece::Straight(rings)], vec![(narrowest, "narrowest part")])
            }
        };
        (pieces, [vec![(least, "size")], features].concat())
    }
}

impl Piece {
    /// Its outlines, with arcs as chords.
    pub fn rings(&self) -> Vec<Ring> {
        let arc = |[x, y]: [f64; 2], [from, to]: [f64; 2]| {
            let steps = ((to - from).abs() * (x.max(y) / (8.0 * SAGITTA_MM)).sqrt())
                .clamp(16.0, 2000.0)
                .ceil() as usize;
            linspace(from, to, steps.next_multiple_of(4) + 1)
                .map(move |angle| Point::new(x * angle.cos(), y * angle.sin()))
        };
        match *self {
            Self::Straight(ref rings) => rings.clone(),
            Self::Frame(sides) => sides.map(|side| rectangle([side; 2])).into(),
            Self::Ellipse(radii) => vec![arc(radii, [0.0, TAU]).skip(1).collect()],
            Self::Arc(radii, [from, to]) if to - from == TAU => {
                radii.map(|radius| arc([radius; 2], [0.0, TAU]).skip(1).collect()).into()
            }
            Self::Arc([outer, inner], [from, to]) => {
                vec![arc([outer; 2], [from, to]).chain(arc([inner; 2], [to, from])).collect()]
            }
        }
    }
}
