//! How blocks meet, across the cell's wall too, and how each strip of them is divided.
//!
//! Opposite sides of a block must be divided alike, and so must the block beyond each. Those
//! directions form a strip. Toward a free edge its steps shrink as a square, which gives every rooftop
//! there the edge's own singularity.

use super::quad::Quad;
use crate::geometry::plane::{Point, distance_to};
use crate::media::Lattice;

/// How strongly steps shrink toward a corner. Toward an edge it is 1.
const CORNER: f64 = 0.7;

/// The side that a block's side lies against.
#[derive(Clone, Copy)]
pub struct Joint {
    pub block: usize,
    pub side: usize,
    /// Whether it runs the other way.
    pub reversed: bool,
    /// The vector of the lattice that brings that block here.
    pub shift: Point,
}

/// Directions of blocks that are divided alike.
#[derive(Clone, Copy, Default)]
pub struct Strip {
    /// The longest of their sides.
    pub length_mm: f64,
    /// How strongly steps shrink toward each end, from 0 to 1.
    grading: [f64; 2],
}

/// One step of a strip: s = start + length · (u + bend·u(u − 1)), for u from 0 to 1.
#[derive(Clone, Copy)]
pub struct Step {
    pub start: f64,
    pub length: f64,
    pub bend: f64,
}

impl Step {
    /// s at u, and its derivative.
    #[inline(always)]
    pub fn at(&self, u: f64) -> (f64, f64) {
        (
            self.start + self.length * u * (1.0 + self.bend * (u - 1.0)),
            self.length * (1.0 + self.bend * (2.0 * u - 1.0)),
        )
    }

    /// u at s, within the step.
    #[inline(always)]
    pub fn inverse(&self, s: f64) -> f64 {
        let (share, linear) = (((s - self.start) / self.length).clamp(0.0, 1.0), 1.0 - self.bend);
        2.0 * share
            / (linear + (linear * linear + 4.0 * self.bend * share).max(0.0).sqrt() + 1e-300)
    }
}

impl Strip {
    /// Whether both its ends are edges, which one step cannot serve.
    pub fn has_two_edges(&self) -> bool {
        self.grading == [1.0; 2]
    }

    /// So many steps, as seen one way or `reversed`.
    pub fn steps(&self, count: usize, reversed: bool) -> Vec<Step> {
        let [a, b] = [reversed, !reversed].map(|end| self.grading[usize::from(end)]);
        let slopes = [(1.0 - a) * (1.0 + b / 2.0), (1.0 - b) * (1.0 + a / 2.0)];
        let place = |i: f64| {
            let u = i / count as f64;
            u * u * (3.0 - 2.0 * u) + u * (1.0 - u) * (slopes[0] * (1.0 - u) - slopes[1] * u)
        };
        let step = |i: usize| {
            let [start, middle, end] = [0.0, 0.5, 1.0].map(|part| place(i as f64 + part));
            let bend = match () {
                () if i == 0 && a == 1.0 => 1.0,
                () if i + 1 == count && b == 1.0 => -1.0,
                () => (2.0 - 4.0 * (middle - start) / (end - start)).clamp(-0.9, 0.9),
            };
            Step { start, length: end - start, bend }
        };
        (0..count).map(step).collect()
    }
}

/// The blocks of one element, joined.
pub struct Topology {
    pub blocks: Vec<Quad>,
    /// For each block and side. A free edge has none.
    pub joints: Vec<[Option<Joint>; 4]>,
    pub strips: Vec<Strip>,
    /// For each block and direction: its strip, and whether it runs against that.
    pub members: Vec<[(usize, bool); 2]>,
}

impl Topology {
    /// The facets that so many steps in each strip make.
    pub fn facets(&self, counts: &[usize]) -> usize {
        self.members.iter().map(|[u, v]| counts[u.0] * counts[v.0]).sum()
    }

    /// `None` if two blocks touch without meeting side to side.
    pub fn new(blocks: Vec<Quad>, lattice: Lattice) -> Option<Self> {
        let (bravais, tolerance) =
            (lattice.bravais(), 1e-7 * lattice.period_mm[0].min(lattice.period_mm[1]));
        let across =
            bravais.reciprocal().vectors.map(|vector| Point::from(vector) / std::f64::consts::TAU);
        let shift_between = |a: Point, b: Point| {
            Some(Point::from(bravais.point(across.map(|across| across.dot(&(a - b)).round()))))
                .filter(|shift| (a - b - shift).norm() < tolerance)
        };
        // Each side's start, middle and end.
        let points: Vec<[Point; 3]> = (0..4 * blocks.len())
            .map(|k| [0.0, 0.5, 1.0].map(|along| blocks[k / 4].at(Quad::on_side(k % 4, along)).0))
            .collect();
        let joint = |own: usize| {
            (0..points.len()).filter(|&other| other != own).find_map(|other| {
                let shift = shift_between(points[own][1], points[other][1])?;
                let reversed = [false, true].into_iter().find(|&reversed| {
                    (points[own][0] - points[other][2 * usize::from(reversed)] - shift).norm()
                        < tolerance
                })?;
                Some(Joint { block: other / 4, side: other % 4, reversed, shift })
            })
        };
        let joints: Vec<[Option<Joint>; 4]> = (0..blocks.len())
            .map(|block| [0, 1, 2, 3].map(|side| joint(4 * block + side)))
            .collect();
        let free: Vec<usize> =
            (0..points.len()).filter(|k| joints[k / 4][k % 4].is_none()).collect();
        let neighbours: Vec<Point> = bravais
            .within([0.0; 2], 1.01 * lattice.period_mm[0].hypot(lattice.period_mm[1]))
            .map(Point::from)
            .collect();
        let lies_on = |&own: &usize, &other: &usize| {
            own != other
                && neighbours.iter().any(|shift| {
                    distance_to(points[own][1] + shift, [points[other][0], points[other][2]])
                        < tolerance
                })
        };
        if free.iter().any(|own| free.iter().any(|other| lies_on(own, other))) {
            return None;
        }
        // The ends of free edges, each with its direction there.
        let end = |k: usize, end: usize| {
            (
                points[k][2 * end],
                blocks[k / 4].at(Quad::on_side(k % 4, end as f64)).1[1 - k % 4 / 2].normalize(),
            )
        };
        let ends: Vec<_> = free.iter().flat_map(|&k| [end(k, 0), end(k, 1)]).collect();
        let is_corner = |point: Point| {
            let meeting: Vec<Point> = ends
                .iter()
                .filter(|end| shift_between(end.0, point).is_some())
                .map(|end| end.1)
                .collect();
            meeting.iter().any(|direction| direction.perp(&meeting[0]).abs() > 0.4)
        };
        let (mut strips, mut members) = (Vec::<Strip>::new(), vec![[None; 2]; blocks.len()]);
        for first in 0..2 * blocks.len() {
            let (mut pending, mut strip) = (vec![(first / 2, first % 2, false)], Strip::default());
            while let Some((block, direction, against)) = pending.pop() {
                if members[block][direction].is_some() {
                    continue;
                }
                members[block][direction] = Some((strips.len(), against));
                for end in 0..2 {
                    let (ending, along) = (2 * direction + end, 2 * (1 - direction) + end);
                    let [start, middle, stop] = points[4 * block + along];
                    let cornered = || {
                        [0, 2]
                            .into_iter()
                            .any(|corner| is_corner(points[4 * block + ending][corner]))
                    };
                    let strength = if joints[block][ending].is_none() {
                        1.0
                    } else if cornered() {
                        CORNER
                    } else {
                        0.0
                    };
                    let grading = &mut strip.grading[end ^ usize::from(against)];
                    (*grading, strip.length_mm) = (
                        grading.max(strength),
                        strip.length_mm.max((middle - start).norm() + (stop - middle).norm()),
                    );
                    pending.extend(
                        joints[block][along].map(|joint| {
                            (joint.block, 1 - joint.side / 2, against != joint.reversed)
                        }),
                    );
                }
            }
            strips.extend((strip.length_mm > 0.0).then_some(strip));
        }
        Some(Self {
            blocks,
            joints,
            strips,
            members: members
                .into_iter()
                .map(|member| member.map(Option::unwrap_or_default))
                .collect(),
        })
    }
}
