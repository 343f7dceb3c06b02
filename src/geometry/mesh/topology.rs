//! How an element's blocks meet, within the cell and across its walls.
//!
//! Facets must meet side to side. So two opposite sides of a block are divided alike, and so are
//! the block beyond each, the block beyond that, and so on. Such a row of blocks is a [`Chain`],
//! and each block belongs to one chain for each of its two axes.

use super::bezier::{Block, Side};
use super::blocks::cut_into_blocks;
use super::grading::{CORNER_GRADING, Chain, EDGE_GRADING, Sense};
use crate::geometry::PlacedShape;
use crate::geometry::plane::{Point, distance_to};
use crate::media::Lattice;
use crate::media::periodic::Bravais;
use std::f64::consts::TAU;

/// Two points are the same if they are within this share of the shorter period. It is far above
/// rounding, and a thousandth of the finest feature that an element may have.
const COINCIDENT: f64 = 1e-7;

/// An outline has a corner where the sine of its change of direction exceeds this, at about 24°.
/// So an arc that a drawing gives as chords of 15° has none.
const CORNER_SINE: f64 = 0.4;

/// The cells that touch one lie within this many of its diagonals: one, with room for rounding.
const NEIGHBOUR_DIAGONALS: f64 = 1.01;

/// The side of a block that lies against the side of another.
#[derive(Clone, Copy)]
pub(super) struct Joint {
    pub block: usize,
    pub side: Side,
    /// Which way it runs, relative to the side that it lies against.
    pub sense: Sense,
    /// The lattice vector that brings it there.
    pub shift: Point,
}

/// The chain that one axis of a block belongs to.
#[derive(Clone, Copy, Default)]
pub(super) struct Membership {
    pub chain: usize,
    /// Which way the axis runs, relative to the chain.
    pub sense: Sense,
}

/// The blocks of one element, joined.
pub struct Topology {
    pub(super) blocks: Vec<Block>,
    /// What lies against each side of each block. A free edge has nothing.
    pub(super) joints: Vec<[Option<Joint>; 4]>,
    /// The chains. A mesh needs a number of steps for each.
    pub chains: Vec<Chain>,
    /// For each block and axis.
    pub(super) memberships: Vec<[Membership; 2]>,
}

impl Topology {
    /// That of a shape's metal, repeated on a lattice. `None` if it cannot be cut into blocks, or
    /// if two of them touch without meeting side to side.
    pub fn new(placed: &PlacedShape, lattice: Lattice) -> Option<Self> {
        let blocks = cut_into_blocks(placed, lattice)?;
        let periodicity = Periodicity::new(lattice);
        let sides: Vec<[BlockSide; 4]> = (0..blocks.len())
            .map(|block| Side::ALL.map(|side| BlockSide::new(&blocks, block, side)))
            .collect();

        let all_sides = sides.as_flattened();
        let joints: Vec<[Option<Joint>; 4]> = sides
            .iter()
            .map(|four| four.each_ref().map(|own| own.joint_among(all_sides, &periodicity)))
            .collect();

        let is_free = |own: &&BlockSide| joints[own.block][own.side.index()].is_none();
        let free_edges: Vec<&BlockSide> = all_sides.iter().filter(is_free).collect();
        if any_overlap(&free_edges, lattice, periodicity.tolerance_mm) {
            return None;
        }

        let boundary = Boundary::new(&free_edges, &blocks, periodicity);
        let mut topology = Self { blocks, joints, chains: Vec::new(), memberships: Vec::new() };
        topology.find_chains(&sides, &boundary);
        Some(topology)
    }

    /// The number of facets that `step_counts[i]` steps in each chain i would make.
    pub fn facet_count(&self, step_counts: &[usize]) -> usize {
        self.memberships.iter().map(|[u, v]| step_counts[u.chain] * step_counts[v.chain]).sum()
    }

    /// Puts each axis of each block into a chain.
    fn find_chains(&mut self, sides: &[[BlockSide; 4]], boundary: &Boundary) {
        let mut memberships = vec![[None; 2]; self.blocks.len()];
        for block in 0..self.blocks.len() {
            for axis in 0..2 {
                let first = Link { block, axis, sense: Sense::Same };
                let chain = self.follow_chain(first, sides, boundary, &mut memberships);

                // It has no length if an earlier chain has taken its first link.
                if chain.length_mm > 0.0 {
                    self.chains.push(chain);
                }
            }
        }
        self.memberships =
            memberships.into_iter().map(|axes| axes.map(Option::unwrap_or_default)).collect();
    }

    /// The next chain: all that can be reached from its `first` link and has no chain yet.
    fn follow_chain(
        &self,
        first: Link,
        sides: &[[BlockSide; 4]],
        boundary: &Boundary,
        memberships: &mut [[Option<Membership>; 2]],
    ) -> Chain {
        let mut chain = Chain::default();
        let mut pending = vec![first];
        while let Some(Link { block, axis, sense }) = pending.pop() {
            if memberships[block][axis].is_some() {
                continue;
            }
            memberships[block][axis] = Some(Membership { chain: self.chains.len(), sense });

            // Each end of the chain takes the strongest grading that any of its blocks asks for.
            for end in 0..2 {
                let wanted =
                    self.grading_toward(&sides[block][Side { axis, end }.index()], boundary);
                let grading = &mut chain.grading[sense.renumber(end, 2)];
                *grading = grading.max(wanted);
            }

            // The chain goes on through the two sides that it divides.
            for end in 0..2 {
                let divided = Side { axis: 1 - axis, end }.index();
                chain.length_mm = chain.length_mm.max(sides[block][divided].length_mm());
                if let Some(joint) = self.joints[block][divided] {
                    pending.push(Link {
                        block: joint.block,
                        axis: joint.side.parallel_axis(),
                        sense: sense.followed_by(joint.sense),
                    });
                }
            }
        }
        chain
    }

    /// How strongly a block's steps should shrink toward one of its sides.
    fn grading_toward(&self, side: &BlockSide, boundary: &Boundary) -> f64 {
        if self.joints[side.block][side.side.index()].is_none() {
            EDGE_GRADING
        } else if boundary.has_corner_at(side.start) || boundary.has_corner_at(side.end) {
            CORNER_GRADING
        } else {
            0.0
        }
    }
}

/// One axis of one block, as a part of a chain.
struct Link {
    block: usize,
    axis: usize,
    sense: Sense,
}

/// Tells whether two points are the same point of two cells.
struct Periodicity {
    bravais: Bravais,
    /// The dot product of a lattice vector with each of these is one of its two indices.
    duals: [Point; 2],
    tolerance_mm: f64,
}

impl Periodicity {
    fn new(lattice: Lattice) -> Self {
        let bravais = lattice.bravais();
        Self {
            bravais,
            duals: bravais.reciprocal().vectors.map(|vector| Point::from(vector) / TAU),
            tolerance_mm: COINCIDENT * lattice.period_mm[0].min(lattice.period_mm[1]),
        }
    }

    /// The lattice vector, perhaps zero, that moves one point onto a `target`, if there is one.
    fn shift_onto(&self, target: Point, moved: Point) -> Option<Point> {
        let indices = self.duals.map(|dual| dual.dot(&(target - moved)).round());
        let shift = Point::from(self.bravais.point(indices));
        self.coincide(target, moved, shift).then_some(shift)
    }

    /// Whether `shift` moves a point onto a `target`.
    fn coincide(&self, target: Point, moved: Point, shift: Point) -> bool {
        (target - moved - shift).norm() < self.tolerance_mm
    }
}

/// A side of a block, and three points on it.
struct BlockSide {
    block: usize,
    side: Side,
    start: Point,
    middle: Point,
    end: Point,
}

impl BlockSide {
    fn new(blocks: &[Block], block: usize, side: Side) -> Self {
        let [start, middle, end] =
            [0.0, 0.5, 1.0].map(|along| blocks[block].at(side.coordinates(along)).position);
        Self { block, side, start, middle, end }
    }

    fn is(&self, other: &Self) -> bool {
        self.block == other.block && self.side == other.side
    }

    /// Its length as two chords, which is close enough to choose a number of steps.
    fn length_mm(&self) -> f64 {
        (self.middle - self.start).norm() + (self.end - self.middle).norm()
    }

    /// Its joint with the first of some `sides` that lies against it, in this cell or another.
    fn joint_among(&self, sides: &[Self], periodicity: &Periodicity) -> Option<Joint> {
        let mut others = sides.iter().filter(|other| !self.is(other));
        others.find_map(|other| self.joint_with(other, periodicity))
    }

    fn joint_with(&self, other: &Self, periodicity: &Periodicity) -> Option<Joint> {
        let shift = periodicity.shift_onto(self.middle, other.middle)?;
        let sense = if periodicity.coincide(self.start, other.start, shift) {
            Sense::Same
        } else if periodicity.coincide(self.start, other.end, shift) {
            Sense::Reversed
        } else {
            return None;
        };
        Some(Joint { block: other.block, side: other.side, sense, shift })
    }
}

/// Whether the middle of one free edge lies on another, in this cell or a neighbour. The metal is
/// then continuous where the mesh would have a cut.
fn any_overlap(free_edges: &[&BlockSide], lattice: Lattice, tolerance_mm: f64) -> bool {
    let reach_mm = NEIGHBOUR_DIAGONALS * lattice.period_mm[0].hypot(lattice.period_mm[1]);
    let shifts: Vec<Point> =
        lattice.bravais().within([0.0; 2], reach_mm).map(Point::from).collect();

    for edge in free_edges {
        for other in free_edges.iter().filter(|other| !edge.is(other)) {
            let distance = |shift| distance_to(edge.middle + shift, [other.start, other.end]);
            if shifts.iter().any(|&shift: &Point| distance(shift) < tolerance_mm) {
                return true;
            }
        }
    }
    false
}

/// One end of a free edge.
struct EdgeEnd {
    position: Point,
    /// The unit tangent of the edge there.
    direction: Point,
}

/// The boundary of the metal, as far as is needed to find its corners.
struct Boundary {
    ends: Vec<EdgeEnd>,
    periodicity: Periodicity,
}

impl Boundary {
    fn new(free_edges: &[&BlockSide], blocks: &[Block], periodicity: Periodicity) -> Self {
        let mut ends = Vec::new();
        for edge in free_edges {
            for along in [0.0, 1.0] {
                let point = blocks[edge.block].at(edge.side.coordinates(along));
                let direction = point.tangents[edge.side.parallel_axis()].normalize();
                ends.push(EdgeEnd { position: point.position, direction });
            }
        }
        Self { ends, periodicity }
    }

    /// Whether free edges meet at an angle at a point.
    fn has_corner_at(&self, point: Point) -> bool {
        let is_here = |end: &&EdgeEnd| self.periodicity.shift_onto(end.position, point).is_some();
        let mut meeting = self.ends.iter().filter(is_here);
        let Some(first) = meeting.next() else {
            return false;
        };
        meeting.any(|other| other.direction.perp(&first.direction).abs() > CORNER_SINE)
    }
}
