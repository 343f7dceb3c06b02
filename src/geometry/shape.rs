//! The shapes that an element can have, and the regions of a plane that they cover at a size.

use super::plane::{Point, Ring, narrowest_part, rectangle};
use crate::math::linspace;
use serde::Serialize;
use std::f64::consts::TAU;

/// Where an arc is drawn as chords, each is at most this far from it. Half a micrometre is far
/// below what etching holds.
const SAGITTA_MM: f64 = 5e-4;
/// The fewest chords to an arc, so that a tiny circle is still round.
const MIN_CHORDS: f64 = 16.0;
/// The most chords to an arc. Only a circle over 800 mm across would need more.
const MAX_CHORDS: f64 = 2000.0;

/// A length that is fixed, or that follows the element's size.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum Measure {
    /// In millimetres.
    Fixed(f64),
    /// As a share of the lesser of the element's sizes.
    Share(f64),
}

impl Measure {
    /// Its length in an element whose lesser size is `size_mm`.
    fn length_mm(self, size_mm: f64) -> f64 {
        match self {
            Self::Fixed(length_mm) => length_mm,
            Self::Share(share) => share * size_mm,
        }
    }
}

/// A kind of figure. Its sizes are its whole extents along x and y, before it is rotated.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub enum Shape {
    /// A rectangle.
    Rectangle,
    /// Two crossed bars.
    Cross {
        /// The width of each.
        width: Measure,
    },
    /// A cross with a bar across each of its tips.
    JerusalemCross {
        /// The width of every bar.
        width: Measure,
        /// The length of the bars across the tips.
        cap: Measure,
    },
    /// An ellipse.
    Ellipse,
    /// A disc.
    Disc,
    /// A square ring.
    SquareRing {
        /// The width of the ring.
        width: Measure,
    },
    /// A square ring around a square patch.
    RingAndPatch {
        /// The width of the ring.
        width: Measure,
        /// The side of the patch.
        inner: Measure,
    },
    /// A round ring, whole or split.
    RoundRing {
        /// The width of the ring.
        width: Measure,
        /// How many evenly spaced gaps it has. The first is centred on the x axis.
        gaps: u8,
        /// The angle that each gap spans.
        gap_deg: f64,
    },
    /// An endless strip, whose size is its width.
    Strip {
        /// The axis that it runs along: 0 for x, 1 for y.
        axis: usize,
    },
    /// A polygon, which may have holes.
    Polygon {
        /// The corners of its outline and of its holes, scaled so that the larger extent is 1.
        rings: Vec<Vec<[f64; 2]>>,
    },
}

/// One connected part of a shape, about the shape's centre.
#[derive(Clone)]
pub enum Piece {
    /// A region with straight sides.
    Polygon {
        /// Its outline and its holes.
        rings: Vec<Ring>,
    },
    /// The region between two squares.
    SquareRing {
        /// The side of the outer square.
        outer_mm: f64,
        /// The side of the inner square.
        inner_mm: f64,
    },
    /// An ellipse.
    Ellipse {
        /// Its radii along x and y.
        radii_mm: [f64; 2],
    },
    /// A sector of the region between two circles, or all of that region.
    Arc {
        /// The radius of the outer circle.
        outer_mm: f64,
        /// The radius of the inner circle.
        inner_mm: f64,
        /// The angles from x at which it starts and ends. They differ by 2π in a whole ring.
        angles_rad: [f64; 2],
    },
}

/// A length in a shape that may become too small to make or to mesh.
#[derive(Clone, Copy, Debug)]
pub struct Feature {
    /// What messages call it.
    pub name: &'static str,
    /// Its length, which is zero or less if the shape has no room for it.
    pub length_mm: f64,
    /// Whether it is a gap between two parts of the shape, to which a least gap applies.
    pub is_gap: bool,
}

impl Feature {
    fn new(name: &'static str, length_mm: f64) -> Self {
        Self { name, length_mm, is_gap: false }
    }

    fn gap(name: &'static str, length_mm: f64) -> Self {
        Self { name, length_mm, is_gap: true }
    }
}

/// A shape at given sizes.
pub struct Figure {
    /// Its connected parts.
    pub pieces: Vec<Piece>,
    /// Its narrow features.
    pub features: Vec<Feature>,
}

impl Shape {
    /// Two crossed bars of some `width`.
    pub fn cross(width: Measure) -> Self {
        Self::Cross { width }
    }

    /// A square ring of some `width`.
    pub fn square_ring(width: Measure) -> Self {
        Self::SquareRing { width }
    }

    /// A round ring of some `width`, with no gap.
    pub fn ring(width: Measure) -> Self {
        Self::RoundRing { width, gaps: 0, gap_deg: 0.0 }
    }

    /// An endless strip along an `axis`: 0 for x, 1 for y.
    pub fn strip(axis: usize) -> Self {
        Self::Strip { axis }
    }

    /// An outline and its holes, whose larger extent must be 1.
    pub fn polygon(rings: Vec<Vec<[f64; 2]>>) -> Self {
        Self::Polygon { rings }
    }

    /// Whether its extents along x and y are two independent sizes.
    pub fn has_two_sizes(&self) -> bool {
        matches!(
            self,
            Self::Rectangle | Self::Cross { .. } | Self::JerusalemCross { .. } | Self::Ellipse
        )
    }

    /// The shape at some sizes. A strip crosses its cell, and so needs the cell's period.
    pub fn at(&self, sizes_mm: [f64; 2], period_mm: [f64; 2]) -> Figure {
        let [a, b] = sizes_mm;
        let lesser_mm = a.min(b);
        let mm = |measure: Measure| measure.length_mm(lesser_mm);

        let mut figure = match *self {
            Self::Rectangle => Figure::rectangle(sizes_mm),
            Self::Strip { axis: 0 } => Figure::rectangle([period_mm[0], a]),
            Self::Strip { .. } => Figure::rectangle([a, period_mm[1]]),
            Self::Cross { width } => Figure::cross(sizes_mm, mm(width)),
            Self::JerusalemCross { width, cap } => {
                Figure::jerusalem_cross(sizes_mm, mm(width), mm(cap))
            }
            Self::Ellipse | Self::Disc => Figure::ellipse(sizes_mm),
            Self::SquareRing { width } => Figure::square_ring(a, mm(width)),
            Self::RingAndPatch { width, inner } => Figure::ring_and_patch(a, mm(width), mm(inner)),
            Self::RoundRing { width, gaps, gap_deg } => {
                Figure::round_ring(a, mm(width), gaps, gap_deg.to_radians())
            }
            Self::Polygon { ref rings } => Figure::polygon(a, rings),
        };
        figure.features.insert(0, Feature::new("size", lesser_mm));
        figure
    }
}

// Every length below is in millimetres.
impl Figure {
    fn rectangle(sides: [f64; 2]) -> Self {
        Self { pieces: vec![Piece::outlined_by(rectangle(sides))], features: Vec::new() }
    }

    fn ellipse(sizes: [f64; 2]) -> Self {
        let radii_mm = sizes.map(|size| size / 2.0);
        Self { pieces: vec![Piece::Ellipse { radii_mm }], features: Vec::new() }
    }

    fn cross([a, b]: [f64; 2], width: f64) -> Self {
        let half_width = width / 2.0;
        let quarter = [[a / 2.0, half_width], [half_width, half_width], [half_width, b / 2.0]];

        Self {
            pieces: vec![Piece::outlined_by(mirrored(&quarter))],
            features: vec![
                Feature::new("width", width),
                Feature::new("arm beyond the other bar", a.min(b) / 2.0 - half_width),
            ],
        }
    }

    fn jerusalem_cross([a, b]: [f64; 2], width: f64, cap: f64) -> Self {
        let half_width = width / 2.0;
        let half_cap = cap / 2.0;
        let tip_x = a / 2.0;
        let tip_y = b / 2.0;
        let quarter = [
            [tip_x, half_cap],
            [tip_x - width, half_cap],
            [tip_x - width, half_width],
            [half_width, half_width],
            [half_width, tip_y - width],
            [half_cap, tip_y - width],
            [half_cap, tip_y],
        ];

        Self {
            pieces: vec![Piece::outlined_by(mirrored(&quarter))],
            features: vec![
                Feature::new("width", width),
                Feature::new("cap beyond its arm", half_cap - half_width),
                Feature::gap("gap between two caps", a.min(b) / 2.0 - width - half_cap),
            ],
        }
    }

    fn square_ring(side: f64, width: f64) -> Self {
        let hole = side - 2.0 * width;
        Self {
            pieces: vec![Piece::SquareRing { outer_mm: side, inner_mm: hole }],
            features: vec![Feature::new("width", width), Feature::new("hole", hole)],
        }
    }

    fn ring_and_patch(side: f64, width: f64, patch: f64) -> Self {
        let hole = side - 2.0 * width;
        Self {
            pieces: vec![
                Piece::SquareRing { outer_mm: side, inner_mm: hole },
                Piece::outlined_by(rectangle([patch; 2])),
            ],
            features: vec![
                Feature::new("width", width),
                Feature::new("inner patch", patch),
                Feature::gap("gap around the inner patch", (hole - patch) / 2.0),
            ],
        }
    }

    fn round_ring(diameter: f64, width: f64, gaps: u8, gap_rad: f64) -> Self {
        let outer_mm = diameter / 2.0;
        let inner_mm = outer_mm - width;

        // A ring without a gap is one arc that closes on itself.
        let arcs = gaps.max(1);
        let pitch_rad = TAU / f64::from(arcs);
        let arc = |index: u8| {
            let start = f64::from(index) * pitch_rad + gap_rad / 2.0;
            let end = f64::from(index + 1) * pitch_rad - gap_rad / 2.0;
            Piece::Arc { outer_mm, inner_mm, angles_rad: [start, end] }
        };
        let gap_mm = if gaps == 0 { diameter } else { gap_rad * inner_mm };

        Self {
            pieces: (0..arcs).map(arc).collect(),
            features: vec![
                Feature::new("width", width),
                Feature::new("hole", 2.0 * inner_mm),
                Feature::gap("gap", gap_mm),
            ],
        }
    }

    fn polygon(size: f64, unit_rings: &[Vec<[f64; 2]>]) -> Self {
        let rings: Vec<Ring> = unit_rings
            .iter()
            .map(|ring| ring.iter().map(|&corner| Point::from(corner) * size).collect())
            .collect();
        let narrowest = Feature::new("narrowest part", narrowest_part(&rings).width);
        Self { pieces: vec![Piece::Polygon { rings }], features: vec![narrowest] }
    }
}

/// The whole of an outline that is symmetric about both axes, from its first quadrant.
fn mirrored(quarter: &[[f64; 2]]) -> Ring {
    let first = quarter.iter().map(|&corner| Point::from(corner));
    let second = quarter.iter().rev().map(|&[x, y]| Point::new(-x, y));
    let upper_half = first.chain(second);
    upper_half.clone().chain(upper_half.map(|corner| -corner)).collect()
}

impl Piece {
    fn outlined_by(ring: Ring) -> Self {
        Self::Polygon { rings: vec![ring] }
    }

    /// Whether it has no curved side.
    pub fn is_straight(&self) -> bool {
        matches!(self, Self::Polygon { .. } | Self::SquareRing { .. })
    }

    /// Its outline and any holes, with arcs drawn as chords.
    pub fn rings(&self) -> Vec<Ring> {
        match *self {
            Self::Polygon { ref rings } => rings.clone(),
            Self::SquareRing { outer_mm, inner_mm } => {
                vec![rectangle([outer_mm; 2]), rectangle([inner_mm; 2])]
            }
            Self::Ellipse { radii_mm } => vec![whole_ellipse(radii_mm)],
            Self::Arc { outer_mm, inner_mm, angles_rad: [start, end] } if end - start == TAU => {
                vec![whole_ellipse([outer_mm; 2]), whole_ellipse([inner_mm; 2])]
            }
            Self::Arc { outer_mm, inner_mm, angles_rad: [start, end] } => {
                let out = points_on_arc([outer_mm; 2], [start, end]);
                let back = points_on_arc([inner_mm; 2], [end, start]);
                vec![out.chain(back).collect()]
            }
        }
    }
}

/// An ellipse as chords.
fn whole_ellipse(radii_mm: [f64; 2]) -> Ring {
    // The first point would repeat the last.
    points_on_arc(radii_mm, [0.0, TAU]).skip(1).collect()
}

/// The ends of the chords that stand for an arc of the ellipse with radii `x` and `y`.
fn points_on_arc([x, y]: [f64; 2], [start, end]: [f64; 2]) -> impl Iterator<Item = Point> {
    // A chord that spans an angle α of a circle of radius r lies r α²/8 from it.
    let chords_per_radian = (x.max(y) / (8.0 * SAGITTA_MM)).sqrt();
    let needed = ((end - start).abs() * chords_per_radian).clamp(MIN_CHORDS, MAX_CHORDS);

    // A multiple of four puts a corner on each axis, so a whole ellipse keeps its extents.
    let chords = (needed.ceil() as usize).next_multiple_of(4);
    linspace(start, end, chords + 1).map(move |angle| Point::new(x * angle.cos(), y * angle.sin()))
}
