//! Charges and currents, spread onto the FFT's grid.
//!
//! Each quadrature point of a facet is spread over the nodes around it by the window of
//! `math::gridding`, as in a non-uniform FFT. The same weights later read a field back.

use super::basis::{BasisFacet, Rooftops};
use super::kernels::Kernels;
use crate::geometry::mesh::FacetSide;
use crate::geometry::plane::Point;
use crate::math::gridding::{TAPS, kernel as window};
use crate::media::Lattice;
use std::array::from_fn;
use std::f64::consts::TAU;

/// A component of a current is rounding if it is under this share of the facet's half width. A
/// rooftop along x then has no stencil for y, which halves the work on upright rectangles.
const NEGLIGIBLE: f64 = 1e-12;

/// The row and column of a node of the grid. It may lie outside the cell.
pub type Node = [i32; 2];

/// A rectangle of nodes.
#[derive(Clone, Copy)]
pub struct GridBox {
    /// The node with the least row and column.
    pub corner: Node,
    /// The numbers of rows and columns.
    pub size: [usize; 2],
}

impl GridBox {
    /// The least that holds some nodes.
    pub fn covering(nodes: impl Iterator<Item = Node> + Clone) -> Self {
        let along = |axis: usize| nodes.clone().map(move |node| node[axis]);
        let corner = [0, 1].map(|axis| along(axis).min().unwrap_or(0));
        let last = [0, 1].map(|axis| along(axis).max().unwrap_or(0));
        Self { corner, size: [0, 1].map(|axis| (last[axis] - corner[axis]) as usize + 1) }
    }

    /// Its first node and its last.
    pub fn ends(&self) -> [Node; 2] {
        [self.corner, moved(self.corner, self.size.map(|count| count as i32 - 1))]
    }

    /// The number of its nodes.
    pub fn node_count(&self) -> usize {
        self.size[0] * self.size[1]
    }

    /// The place of one of its nodes, counted row by row.
    #[inline(always)]
    pub fn index(&self, [row, column]: Node) -> usize {
        (row - self.corner[0]) as usize * self.size[1] + (column - self.corner[1]) as usize
    }
}

fn moved(node: Node, shift: Node) -> Node {
    [node[0] + shift[0], node[1] + shift[1]]
}

/// A real function on a rectangle of nodes.
#[derive(Clone)]
pub struct Stencil {
    /// The nodes.
    pub extent: GridBox,
    weights: Vec<f64>,
}

impl Stencil {
    fn zeros(extent: GridBox) -> Self {
        Self { extent, weights: vec![0.0; extent.node_count()] }
    }

    /// Each row's first node, and its weights.
    #[inline(always)]
    pub fn rows(&self) -> impl Iterator<Item = (Node, &[f64])> {
        let [first_row, first_column] = self.extent.corner;
        let rows = (first_row..).zip(self.weights.chunks_exact(self.extent.size[1]));
        rows.map(move |(row, weights)| ([row, first_column], weights))
    }

    /// Adds a multiple of some `values` along a row, from a node on.
    fn add_row(&mut self, start: Node, values: &[f64], factor: f64) {
        let start = self.extent.index(start);
        for (sum, value) in self.weights[start..].iter_mut().zip(values) {
            *sum += factor * value;
        }
    }
}

/// A facet's charge, or one component of a rooftop's current, on the grid.
pub struct Source {
    /// Its row and column in the matrix: the number of its facet or rooftop.
    pub number: usize,
    /// Its place among the levels.
    pub level_index: usize,
    /// Its values.
    pub stencil: Stencil,
}

/// All that a basis puts on the grid.
pub struct Sources {
    /// The facets' charges.
    pub charges: Vec<Source>,
    /// The rooftops' currents along x and along y. A component that is zero is left out.
    pub currents: [Vec<Source>; 2],
}

/// The stencils of one facet.
struct FacetStencils {
    charge: Stencil,
    /// For the half rooftop through each side, along x and y.
    currents: [[Stencil; 2]; 4],
}

/// The nodes that one point is spread over, and its share in each row and column of them.
struct Footprint {
    first_node: Node,
    by_row: [f64; TAPS],
    by_column: [f64; TAPS],
}

impl Footprint {
    /// Adds a `value` at the point to a stencil.
    fn spread(&self, value: f64, stencil: &mut Stencil) {
        let [first_row, first_column] = self.first_node;
        for (row, share) in (first_row..).zip(self.by_row) {
            stencil.add_row([row, first_column], &self.by_column, value * share);
        }
    }
}

/// Places points on a grid that divides each of the lattice's two vectors evenly.
pub struct Spreader {
    reciprocal: [Point; 2],
    size: [usize; 2],
}

impl Spreader {
    /// For a grid with `size` rows and columns in a cell.
    pub fn new(lattice: Lattice, size: [usize; 2]) -> Self {
        Self { reciprocal: lattice.bravais().reciprocal().vectors.map(Point::from), size }
    }

    /// Spreads every charge and current of a basis.
    pub fn spread(&self, basis: &Rooftops, kernels: &Kernels) -> Sources {
        let level_index = |facet: usize| kernels.level_index(basis.facets[facet].surface.level);
        let facets: Vec<FacetStencils> =
            basis.facets.iter().map(|facet| self.facet_stencils(facet)).collect();

        let mut currents = [Vec::new(), Vec::new()];
        for (component, sources) in currents.iter_mut().enumerate() {
            for (number, edge) in basis.edges.iter().enumerate() {
                let stencil = self.rooftop_stencil(&facets, edge, component);
                if stencil.weights.iter().any(|&weight| weight != 0.0) {
                    let level_index = level_index(edge[0].facet);
                    sources.push(Source { number, level_index, stencil });
                }
            }
        }

        let mut charges = Vec::new();
        for (number, facet) in facets.into_iter().enumerate() {
            charges.push(Source {
                number,
                level_index: level_index(number),
                stencil: facet.charge,
            });
        }
        Sources { charges, currents }
    }

    /// A point's row and column, with their fractions.
    fn in_steps(&self, point: Point) -> [f64; 2] {
        [0, 1].map(|axis| point.dot(&self.reciprocal[axis]) / TAU * self.size[axis] as f64)
    }

    /// The first of the nodes that a point is spread over.
    fn first_node(&self, point: Point) -> Node {
        self.in_steps(point).map(|place| place.floor() as i32 + 1 - TAPS as i32 / 2)
    }

    fn footprint(&self, point: Point) -> Footprint {
        let first_node = self.first_node(point);
        let place = self.in_steps(point);
        let [by_row, by_column] = [0, 1].map(|axis| {
            from_fn(|tap| window(place[axis] - f64::from(first_node[axis]) - tap as f64))
        });
        Footprint { first_node, by_row, by_column }
    }

    fn facet_stencils(&self, facet: &BasisFacet) -> FacetStencils {
        let firsts = facet.fine_rule.iter().map(|sample| self.first_node(sample.position));
        let extent =
            GridBox::covering(firsts.flat_map(|first| [first, moved(first, [TAPS as i32 - 1; 2])]));
        let mut stencils = FacetStencils {
            charge: Stencil::zeros(extent),
            currents: from_fn(|_| from_fn(|_| Stencil::zeros(extent))),
        };

        for sample in &facet.fine_rule {
            let footprint = self.footprint(sample.position);
            footprint.spread(sample.weight, &mut stencils.charge);

            let negligible = NEGLIGIBLE * sample.weight * facet.geometry.half_width_mm;
            for (components, current) in stencils.currents.iter_mut().zip(&sample.currents) {
                for (stencil, value) in components.iter_mut().zip([current.x, current.y]) {
                    if value.abs() > negligible {
                        footprint.spread(value, stencil);
                    }
                }
            }
        }
        stencils
    }

    /// One component of the rooftop on an `edge`.
    ///
    /// A half beyond the cell's wall is put where it really lies. So the stencil is real, and the
    /// Floquet phase is applied node by node as it is folded into the cell.
    fn rooftop_stencil(
        &self,
        facets: &[FacetStencils],
        edge: &[FacetSide; 2],
        component: usize,
    ) -> Stencil {
        let halves = edge.map(|half| &facets[half.facet].currents[half.side.index()][component]);
        let shifts = edge.map(|half| self.in_steps(half.shift).map(|steps| steps.round() as i32));
        let ends = (0..2).flat_map(|i| halves[i].extent.ends().map(|end| moved(end, shifts[i])));

        let mut whole = Stencil::zeros(GridBox::covering(ends));
        for ((half, shift), sign) in halves.into_iter().zip(shifts).zip([1.0, -1.0]) {
            for (start, weights) in half.rows() {
                whole.add_row(moved(start, shift), weights, sign);
            }
        }
        whole
    }
}
