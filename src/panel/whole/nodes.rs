//! The remainder of the kernels between two nearby cells, as a small dense matrix.
//!
//! The remainder is smooth, so it can be interpolated over each cell from a few Chebyshev nodes. A
//! current then acts as point sources at those nodes, whose strengths are its integrals against
//! Lagrange's polynomials. The preconditioner needs these blocks, and needs them only roughly.

use super::pieces::Metal;
use crate::cell::currents::{KernelSplit, Part, Placed, Tests};
use crate::math::interpolation::lagrange;
use crate::math::single::{C32, narrowed};
use crate::media::{Kernel, RadialTable};
use faer::Mat;
use std::f64::consts::PI;

/// A matrix for each [`Part`].
pub type ByPart = [Mat<C32>; 3];

/// The nodes along one axis.
struct Axis(Vec<f64>);

impl Tests for Axis {
    fn count(&self) -> usize {
        self.0.len()
    }

    fn at(&self, place_mm: f64, values: &mut [f64]) {
        lagrange(&self.0, place_mm, values);
    }
}

/// A grid of nodes over the metal of any cell, numbered row by row.
pub struct Nodes([Axis; 2]);

impl Nodes {
    /// `count` gives the number of nodes across a length.
    pub fn new(metal: &Metal, count: impl Fn(f64) -> f64) -> Self {
        Self(metal.bounds_mm.map(|[low, high]| {
            let count = count(high - low).round().max(2.0);
            let node = |index: usize| {
                let cosine = ((index as f64 + 0.5) * PI / count).cos();
                (low + high + cosine * (high - low)) / 2.0
            };
            Axis((0..count as usize).map(node).collect())
        }))
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.0[0].count() * self.0[1].count()
    }

    fn indices(&self, node: usize) -> [usize; 2] {
        [node % self.0[0].count(), node / self.0[0].count()]
    }

    fn place_mm(&self, node: usize) -> [f64; 2] {
        let indices = self.indices(node);
        [0, 1].map(|axis| self.0[axis].0[indices[axis]])
    }

    /// A piece's point sources: a row for each node, and a column for each function.
    pub fn sources(&self, metal: &Metal, piece: Placed) -> ByPart {
        let moments = metal.parent.footprint(piece, [&self.0[0], &self.0[1]]).moments();
        Part::ALL.map(|part| {
            let mut sources = Mat::zeros(self.count(), moments.count());
            for (node, row) in sources.row_iter_mut().enumerate() {
                for (out, &value) in row.iter_mut().zip(moments.at(part, self.indices(node))) {
                    *out = C32::from(value);
                }
            }
            sources
        })
    }

    /// The matrix that takes point sources on some `finer` nodes to these.
    pub fn restriction(&self, finer: &Self) -> Mat<C32> {
        let mut weights = self.0.each_ref().map(|axis| vec![0.0; axis.count()]);
        let mut matrix = Mat::zeros(self.count(), finer.count());
        for column in 0..finer.count() {
            for (axis, place_mm) in finer.place_mm(column).into_iter().enumerate() {
                self.0[axis].at(place_mm, &mut weights[axis]);
            }
            for row in 0..self.count() {
                let [x, y] = self.indices(row);
                matrix[(row, column)] = C32::from((weights[0][x] * weights[1][y]) as f32);
            }
        }
        matrix
    }

    /// The kernels from the nodes of a cell at `shift_mm` to those of another, by level and then node.
    pub fn kernels(
        &self,
        split: &KernelSplit,
        table: &RadialTable,
        shift_mm: [f64; 2],
    ) -> NodeKernels {
        let count = self.count();
        let levels = split.interfaces.len();
        let mut vector = Mat::zeros(levels * count, levels * count);
        let mut scalar = vector.clone();

        let mut kernels = vec![Kernel::default(); split.pair_count()];
        for source in 0..count {
            for test in 0..count {
                let [from, to] = [source, test].map(|node| self.place_mm(node));
                table.at(
                    (from[0] + shift_mm[0] - to[0]).hypot(from[1] + shift_mm[1] - to[1]),
                    &mut kernels,
                );

                for pair in 0..levels * levels {
                    let [row, column] = [pair / levels, pair % levels];
                    let kernel = kernels[KernelSplit::pair(row, column)];
                    let entry = (row * count + test, column * count + source);
                    vector[entry] = narrowed(kernel.vector);
                    scalar[entry] = narrowed(kernel.scalar);
                }
            }
        }
        NodeKernels { vector, scalar }
    }
}

/// The kernels between the nodes of two cells.
pub struct NodeKernels {
    vector: Mat<C32>,
    scalar: Mat<C32>,
}

impl NodeKernels {
    /// Those through which a part couples.
    pub fn of(&self, part: Part) -> &Mat<C32> {
        if part == Part::Charge { &self.scalar } else { &self.vector }
    }

    /// The block between two cells' point sources.
    pub fn between(&self, test: &ByPart, source: &ByPart) -> Mat<C32> {
        let mut block = Mat::zeros(test[0].ncols(), source[0].ncols());
        for (index, part) in Part::ALL.into_iter().enumerate() {
            block += test[index].transpose() * (self.of(part) * &source[index]);
        }
        block
    }
}
