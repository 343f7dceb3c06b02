//! Meshes of curved quadrilaterals that stretch with their shape.
//!
//! 1. A shape is cut into a few *blocks*, which are Bézier patches and hold its arcs exactly.
//! 2. A [`Topology`] finds how the blocks meet, and the *chains* of them that are divided alike.
//! 3. Given a number of steps for each chain, a [`Mesh`] divides the blocks into *facets*.
//!
//! With the same numbers of steps, a larger shape has the same facets, each a little larger. So
//! whatever is computed on the mesh is smooth in the shape's sizes. docs/method/rooftop.md has the
//! equations.

mod bezier;
mod blocks;
mod grading;
#[cfg(test)]
mod tests;
mod topology;

pub use bezier::{BlockPoint, Side};
pub use topology::Topology;

use super::plane::{Point, Segment, distance_to};
use bezier::Block;
use grading::Step;

/// One curved quadrilateral of a mesh. Its own coordinates (u, v) run from 0 to 1.
#[derive(Clone, Copy)]
pub struct Facet {
    /// The block that it is a part of.
    pub block: Block,
    /// The maps from u and v to the block's s and t.
    pub steps: [Step; 2],
    /// Its extents along u and v.
    pub lengths_mm: [f64; 2],
    /// The segment between the middles of its two short sides.
    pub centre_line: Segment,
    /// The distance from the centre line within which it lies.
    pub half_width_mm: f64,
}

impl Facet {
    fn new(block: Block, steps: [Step; 2]) -> Self {
        // Only the outline matters here, so the steps are crossed evenly, without their bends.
        let on_side = |side: Side, along: f64| {
            let shares = side.coordinates(along);
            let in_block = |axis: usize| steps[axis].start + steps[axis].length * shares[axis];
            block.at([in_block(0), in_block(1)]).position
        };

        let mut lengths_mm = [0.0_f64; 2];
        for side in Side::ALL {
            let length_mm = &mut lengths_mm[side.parallel_axis()];
            *length_mm = length_mm.max((on_side(side, 1.0) - on_side(side, 0.0)).norm());
        }

        let axis = longer_axis(lengths_mm);
        let centre_line = [0, 1].map(|end| on_side(Side { axis, end }, 0.5));

        let mut half_width_mm = 0.0_f64;
        for side in Side::ALL {
            for along in [0.0, 0.5, 1.0] {
                half_width_mm = half_width_mm.max(distance_to(on_side(side, along), centre_line));
            }
        }
        Self { block, steps, lengths_mm, centre_line, half_width_mm }
    }

    /// The axis along which it is longer: 0 for u, 1 for v.
    #[inline(always)]
    pub fn long_axis(&self) -> usize {
        longer_axis(self.lengths_mm)
    }
}

#[inline(always)]
fn longer_axis([along_u, along_v]: [f64; 2]) -> usize {
    usize::from(along_v > along_u)
}

/// A side of a facet, where it meets another.
#[derive(Clone, Copy)]
pub struct FacetSide {
    /// The facet's place in its mesh.
    pub facet: usize,
    /// Which of its sides.
    pub side: Side,
    /// The lattice vector that brings the facet to the edge. It is zero unless the edge is on the
    /// cell's wall.
    pub shift: Point,
}

/// One element's metal, divided into facets.
pub struct Mesh {
    /// The facets, block by block.
    pub facets: Vec<Facet>,
    /// Each edge with metal on both sides, as the two sides that meet there. The first of them is
    /// never shifted.
    pub inner_edges: Vec<[FacetSide; 2]>,
}

impl Mesh {
    /// The mesh with `step_counts[i]` steps in each chain i of a topology.
    pub fn new(topology: &Topology, step_counts: &[usize]) -> Self {
        let mut facets = Vec::new();
        let mut grids = Vec::new();
        for (&block, memberships) in topology.blocks.iter().zip(&topology.memberships) {
            let [along_u, along_v] = memberships.map(|member| {
                topology.chains[member.chain].steps(step_counts[member.chain], member.sense)
            });

            grids.push(BlockGrid {
                first_facet: facets.len(),
                size: [along_u.len(), along_v.len()],
            });
            for &u in &along_u {
                facets.extend(along_v.iter().map(|&v| Facet::new(block, [u, v])));
            }
        }
        Self { facets, inner_edges: inner_edges(topology, &grids) }
    }
}

/// The facets of one block, in rows and columns.
struct BlockGrid {
    first_facet: usize,
    /// The numbers of steps along u and v.
    size: [usize; 2],
}

impl BlockGrid {
    fn facet(&self, [row, column]: [usize; 2]) -> usize {
        self.first_facet + row * self.size[1] + column
    }

    /// The row and column of each facet, in the mesh's order.
    fn places(&self) -> impl Iterator<Item = [usize; 2]> {
        let [rows, columns] = self.size;
        (0..rows).flat_map(move |row| (0..columns).map(move |column| [row, column]))
    }

    /// The row or column that lies along one of the block's sides.
    fn outermost(&self, side: Side) -> usize {
        side.end * (self.size[side.axis] - 1)
    }
}

fn inner_edges(topology: &Topology, grids: &[BlockGrid]) -> Vec<[FacetSide; 2]> {
    let mut edges = Vec::new();
    for (block, grid) in grids.iter().enumerate() {
        for place in grid.places() {
            for side in Side::ALL {
                let own = FacetSide { facet: grid.facet(place), side, shift: Point::zeros() };

                // Each edge is met from both of its sides, and is listed from the earlier.
                if let Some(other) = neighbour(topology, grids, block, place, side)
                    && (own.facet, own.side) < (other.facet, other.side)
                {
                    edges.push([own, other]);
                }
            }
        }
    }
    edges
}

/// What lies against one `side` of the facet at a `place` in a `block`, unless it is a free edge.
fn neighbour(
    topology: &Topology,
    grids: &[BlockGrid],
    block: usize,
    place: [usize; 2],
    side: Side,
) -> Option<FacetSide> {
    let grid = &grids[block];
    if place[side.axis] != grid.outermost(side) {
        let mut next = place;
        next[side.axis] = if side.end == 0 { place[side.axis] - 1 } else { place[side.axis] + 1 };
        let facet = grid.facet(next);
        return Some(FacetSide { facet, side: side.opposite(), shift: Point::zeros() });
    }

    let joint = topology.joints[block][side.index()]?;
    let next_grid = &grids[joint.block];
    let along = side.parallel_axis();

    let mut next = [0; 2];
    next[joint.side.axis] = next_grid.outermost(joint.side);
    next[joint.side.parallel_axis()] = joint.sense.renumber(place[along], grid.size[along]);
    Some(FacetSide { facet: next_grid.facet(next), side: joint.side, shift: joint.shift })
}
