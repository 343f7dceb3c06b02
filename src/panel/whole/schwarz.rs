//! The preconditioner: each cell alone, and small overlapping groups of cells on a few functions.
//!
//! With A the matrix of a cell that is alone, its first few functions on each piece are replaced by the
//! currents P that fields on those functions cause in it. They hold its resonances exactly, and carry
//! nearly all its coupling. The rest of the cell answers by H, with no regard to its neighbours:
//!
//! ```text
//! A⁻¹ = H + P (PᵀA P)⁻¹ Pᵀ        Z⁻¹ ≈ H + P (PᵀZ P)⁻¹ Pᵀ        eq. (11)
//! ```
//!
//! The inverse of PᵀZP is taken group by group, by the restricted Schwarz method: each group is solved
//! with a rim of further cells around it, and only its core's answer is kept. The equation is that of
//! docs/method/whole-panel.md.

use super::convolution::remainder_table;
use super::near::NearPart;
use super::nodes::{ByPart, NodeKernels, Nodes};
use super::pieces::{Expansion, Metal};
use crate::cell::currents::Part;
use crate::math::gmres::Vector;
use crate::math::planar::{PlanarMatrix, PlanarVector};
use crate::math::single::C32;
use crate::progress::Progress;
use faer::Mat;
use faer::linalg::solvers::{DenseSolveCore, Solve};
use rayon::prelude::*;
use std::collections::BTreeMap;

/// The cells along each side of a group's core. Its rim is one cell wide.
pub fn core() -> usize {
    4
}

/// The leading functions of each of so many elements of a cell.
pub fn leading_count(elements: usize) -> usize {
    (12 / elements).clamp(3, 8)
}

/// The nodes for each radian of k_max across a cell, within it and toward the cells that touch it.
const OWN_NODES_PER_RADIAN: f64 = 0.42;
const ADJACENT_NODES_PER_RADIAN: f64 = 0.32;
/// Farther off, the field varies no faster than a wave in air. It gets one node for each two radians of
/// that, and so many more.
const SPARE_FAR_NODES: f64 = 2.3;

/// From one cell to another, in half periods along x and in rows along y.
type Offset = [i32; 2];

fn offset(metal: &Metal, from: usize, to: usize) -> Offset {
    let [from, to] = [from, to].map(|cell| metal.aperture.sites[cell].centre_mm);
    let [along_x, along_y] = metal.aperture.lattice.period_mm;
    [2.0 * (to[0] - from[0]) / along_x, (to[1] - from[1]) / along_y]
        .map(|steps| steps.round() as i32)
}

fn is_adjacent([half_periods, rows]: Offset) -> bool {
    half_periods.abs() <= 2 && rows.abs() <= 1
}

/// The remainder of the kernels within a cell, and toward each earlier cell of a group.
struct Remainder {
    own_nodes: Nodes,
    own: NodeKernels,
    /// From a cell's own nodes to the fewer that adjacent cells see, and that farther ones do.
    restrictions: [Mat<C32>; 2],
    mutual: BTreeMap<Offset, NodeKernels>,
    table_error: f64,
}

impl Remainder {
    fn new(metal: &Metal) -> Self {
        let split = &*metal.split;
        let k_max = split.max_wavenumber();
        let own_nodes = Nodes::new(metal, |length| OWN_NODES_PER_RADIAN * k_max * length);
        let adjacent = Nodes::new(metal, |length| ADJACENT_NODES_PER_RADIAN * k_max * length);
        let far = Nodes::new(metal, |length| {
            split.frequency.wavenumber() * length / 2.0 + SPARE_FAR_NODES
        });

        let span = core() as i32 + 1;
        let [along_x, along_y] = split.lattice.period_mm;
        let [width, height] = metal.bounds_mm.map(|[low, high]| high - low);
        let cells = f64::from(span + 1);
        let table =
            remainder_table(split, 0.0, (cells * along_x + width).hypot(cells * along_y + height));

        let mut offsets = Vec::new();
        for rows in -span..=0 {
            let parity = if split.lattice.staggered { rows } else { 0 };
            let in_row = (-2 * span - 1..=2 * span + 1)
                .filter(|half_periods| (half_periods + parity) % 2 == 0);
            offsets.extend(in_row.filter(|&own| rows < 0 || own < 0).map(|own| [own, rows]));
        }
        let toward = |offset: Offset| {
            let nodes = if is_adjacent(offset) { &adjacent } else { &far };
            let shift_mm = [f64::from(offset[0]) * along_x / 2.0, f64::from(offset[1]) * along_y];
            (offset, nodes.kernels(split, &table, shift_mm))
        };

        Self {
            mutual: offsets.into_par_iter().map(toward).collect(),
            own: own_nodes.kernels(split, &table, [0.0; 2]),
            restrictions: [&adjacent, &far].map(|nodes| nodes.restriction(&own_nodes)),
            own_nodes,
            table_error: table.error(),
        }
    }
}

/// What one cell does alone.
struct Alone {
    /// H.
    rest: PlanarMatrix,
    /// Pᵀ.
    leading: PlanarMatrix,
}

/// One cell on its leading functions.
struct Condensed {
    /// P.
    functions: Mat<C32>,
    /// PᵀA P.
    own: Mat<C32>,
    /// The point sources of P, as adjacent cells see them and as farther ones do.
    adjacent: ByPart,
    far: ByPart,
}

/// A for one cell, and the point sources of each of its pieces.
fn alone(
    expansion: &Expansion,
    near: &NearPart,
    remainder: &Remainder,
    cell: usize,
) -> (Mat<C32>, Vec<ByPart>) {
    let metal = &expansion.metal;
    let nodes = remainder.own_nodes.count();
    let first = expansion.of_cell(cell).start;
    let unknowns = |piece: usize| {
        expansion.of_piece(piece).start - first..expansion.of_piece(piece).end - first
    };

    let mut matrix = near.between(expansion, cell, cell);
    let mut sources: Vec<ByPart> = Vec::new();
    for test in metal.of_cell(cell) {
        let tested = remainder.own_nodes.sources(metal, expansion.placed(test));
        sources.push(tested.clone());
        for (source, sources) in metal.of_cell(cell).zip(&sources) {
            let [row, column] = [test, source].map(|piece| metal.level(piece) * nodes);
            let mut block = Mat::<C32>::zeros(unknowns(test).len(), unknowns(source).len());
            for (index, part) in Part::ALL.into_iter().enumerate() {
                let kernels = remainder.own.of(part).submatrix(row, column, nodes, nodes);
                block += tested[index].transpose() * (kernels * &sources[index]);
            }

            let mut forward = matrix.get_mut(unknowns(test), unknowns(source));
            forward += &block;
            if source != test {
                let mut backward = matrix.get_mut(unknowns(source), unknowns(test));
                backward += block.transpose();
            }
        }
    }
    (matrix, sources)
}

fn condense(
    expansion: &Expansion,
    near: &NearPart,
    remainder: &Remainder,
    cell: usize,
) -> (Alone, Condensed) {
    let metal = &expansion.metal;
    let first = expansion.of_cell(cell).start;
    let count = leading_count(metal.split.element_count());
    let leading: Vec<usize> = metal
        .of_cell(cell)
        .flat_map(|piece| expansion.of_piece(piece).take(count))
        .map(|own| own - first)
        .collect();

    // P is scaled to be the identity on the leading functions themselves.
    let (matrix, sources) = alone(expansion, near, remainder, cell);
    let inverse = matrix.partial_piv_lu().inverse();
    let size = inverse.nrows();
    let responses =
        Mat::from_fn(size, leading.len(), |row, column| inverse[(row, leading[column])]);
    let own =
        Mat::from_fn(leading.len(), leading.len(), |row, column| responses[(leading[row], column)]);
    let own = own.partial_piv_lu().inverse();
    let functions = &responses * &own;
    let rest = inverse - &functions * responses.transpose();

    let on_own_nodes: Vec<ByPart> = metal
        .of_cell(cell)
        .zip(sources)
        .map(|(piece, sources)| {
            let unknowns = expansion.of_piece(piece);
            sources.map(|part| part * functions.subrows(unknowns.start - first, unknowns.len()))
        })
        .collect();
    let [adjacent, far] = remainder.restrictions.each_ref().map(|restriction| {
        let nodes = restriction.nrows();
        [0, 1, 2].map(|part| {
            let mut stacked = Mat::zeros(metal.split.interfaces.len() * nodes, leading.len());
            for (piece, sources) in metal.of_cell(cell).zip(&on_own_nodes) {
                let mut on_level = stacked.subrows_mut(metal.level(piece) * nodes, nodes);
                on_level += restriction * &sources[part];
            }
            stacked
        })
    });

    let alone = Alone { rest: transposed(&rest), leading: transposed(&functions) };
    (alone, Condensed { functions, own, adjacent, far })
}

/// The transpose of a matrix, ready for products.
fn transposed(matrix: &Mat<C32>) -> PlanarMatrix {
    let mut planar = PlanarMatrix::zeros([matrix.ncols(), matrix.nrows()]);
    for column in 0..matrix.ncols() {
        planar.set_row(column, 0, matrix.col_as_slice(column).iter().copied());
    }
    planar
}

/// The cells within so many columns and rows of the grid.
fn cells_within(metal: &Metal, [first, end]: [[usize; 2]; 2]) -> Vec<usize> {
    let places =
        (first[1]..end[1]).flat_map(|row| (first[0]..end[0]).map(move |column| [column, row]));
    places.filter_map(|place| metal.aperture.site_at(place)).collect()
}

/// A group of cells.
struct Group {
    /// Those of its core and its rim, in order.
    cells: Vec<usize>,
    core: Vec<usize>,
    /// The core's rows of the inverse of the group's matrix.
    inverse: PlanarMatrix,
}

/// The blocks of PᵀZP.
struct Coupling<'a> {
    metal: &'a Metal<'a>,
    remainder: &'a Remainder,
    cells: &'a [Condensed],
    /// For each cell, its blocks with the earlier cells that are adjacent.
    adjacent: Vec<BTreeMap<usize, Mat<C32>>>,
}

impl<'a> Coupling<'a> {
    fn new(
        expansion: &'a Expansion,
        near: &NearPart,
        remainder: &'a Remainder,
        cells: &'a [Condensed],
    ) -> Self {
        let metal = &*expansion.metal;
        let of_cell = |(cell, test): (usize, &Condensed)| {
            let index = metal.aperture.sites[cell].index;
            let around = [index.map(|own| own.saturating_sub(1)), index.map(|own| own + 2)];

            let mut blocks = BTreeMap::new();
            for earlier in cells_within(metal, around).into_iter().filter(|&other| other < cell) {
                let offset = offset(metal, cell, earlier);
                if is_adjacent(offset) {
                    let source = &cells[earlier];
                    let near = near.between(expansion, cell, earlier) * &source.functions;
                    let smooth =
                        remainder.mutual[&offset].between(&test.adjacent, &source.adjacent);
                    blocks.insert(earlier, test.functions.transpose() * near + smooth);
                }
            }
            blocks
        };
        Self {
            metal,
            remainder,
            cells,
            adjacent: cells.par_iter().enumerate().map(of_cell).collect(),
        }
    }

    fn block(&self, cell: usize, earlier: usize) -> Mat<C32> {
        if cell == earlier {
            return self.cells[cell].own.clone();
        }
        if let Some(block) = self.adjacent[cell].get(&earlier) {
            return block.clone();
        }
        let kernels = &self.remainder.mutual[&offset(self.metal, cell, earlier)];
        kernels.between(&self.cells[cell].far, &self.cells[earlier].far)
    }

    /// The group whose core begins at a column and row, if that has any cell.
    fn group(&self, corner: [usize; 2]) -> Option<Group> {
        let end = corner.map(|own| own + core());
        let core = cells_within(self.metal, [corner, end]);
        if core.is_empty() {
            return None;
        }
        let cells = cells_within(
            self.metal,
            [corner.map(|own| own.saturating_sub(1)), end.map(|own| own + 1)],
        );

        let mut starts = vec![0];
        for (index, &cell) in cells.iter().enumerate() {
            starts.push(starts[index] + self.cells[cell].own.nrows());
        }
        let unknowns = |index: usize| starts[index]..starts[index + 1];

        let size = starts[cells.len()];
        let mut matrix = Mat::zeros(size, size);
        for (row, &cell) in cells.iter().enumerate() {
            for (column, &earlier) in cells[..=row].iter().enumerate() {
                let block = self.block(cell, earlier);
                matrix.get_mut(unknowns(row), unknowns(column)).copy_from(&block);
                matrix.get_mut(unknowns(column), unknowns(row)).copy_from(block.transpose());
            }
        }

        // The matrix is symmetric, so rows of its inverse are found as columns.
        let kept: Vec<usize> = (0..cells.len())
            .filter(|&index| core.contains(&cells[index]))
            .flat_map(unknowns)
            .collect();
        let units =
            Mat::from_fn(
                size,
                kept.len(),
                |row, column| if row == kept[column] { C32::ONE } else { C32::ZERO },
            );
        Some(Group { cells, core, inverse: transposed(&matrix.partial_piv_lu().solve(units)) })
    }
}

/// An approximate inverse of a panel's matrix.
pub struct Preconditioner {
    cells: Vec<Alone>,
    groups: Vec<Group>,
    /// The error of the table of kernels that it rests on.
    pub table_error: f64,
}

impl Preconditioner {
    /// Factors every cell and every group.
    pub fn new(expansion: &Expansion, near: &NearPart, progress: &dyn Progress) -> Self {
        let metal = &*expansion.metal;
        let remainder = Remainder::new(metal);
        let of_cell = |cell: usize| {
            progress.stop_if_cancelled();
            condense(expansion, near, &remainder, cell)
        };
        let (cells, condensed): (Vec<Alone>, Vec<Condensed>) =
            (0..metal.layout.len()).into_par_iter().map(of_cell).unzip();
        let coupling = Coupling::new(expansion, near, &remainder, &condensed);

        let [columns, rows] = metal.aperture.counts.map(|count| (0..count).step_by(core()));
        let corners: Vec<[usize; 2]> =
            rows.flat_map(|row| columns.clone().map(move |column| [column, row])).collect();
        let of_corner = |&corner: &[usize; 2]| {
            progress.stop_if_cancelled();
            coupling.group(corner)
        };
        Self {
            cells,
            groups: corners.par_iter().filter_map(of_corner).collect(),
            table_error: remainder.table_error,
        }
    }

    /// Its product with each of some vectors. Each matrix serves them all while it is in cache.
    pub fn apply(&self, expansion: &Expansion, vectors: &[&[C32]]) -> Vec<Vector> {
        // For each cell and vector: H r, and Pᵀ r.
        let of_cell = |(cell, alone): (usize, &Alone)| {
            let own =
                vectors.iter().map(|vector| PlanarVector::new(&vector[expansion.of_cell(cell)]));
            own.map(|own| [alone.rest.times(&own), alone.leading.times(&own)]).collect()
        };
        let alone: Vec<Vec<[Vec<C32>; 2]>> =
            self.cells.par_iter().enumerate().map(of_cell).collect();

        let of_group = |group: &Group| {
            let mut corrections = Vec::new();
            for index in 0..vectors.len() {
                let fields: Vec<C32> =
                    group.cells.iter().flat_map(|&cell| &alone[cell][index][1]).copied().collect();
                let amplitudes = group.inverse.times(&PlanarVector::new(&fields));

                let mut amplitudes = &amplitudes[..];
                for &cell in &group.core {
                    let [rest, leading] = &alone[cell][index];
                    let mut currents = PlanarVector::new(rest);
                    self.cells[cell].leading.add_transposed_product(amplitudes, &mut currents);
                    amplitudes = &amplitudes[leading.len()..];
                    corrections.push((index, cell, currents));
                }
            }
            corrections
        };
        let by_group: Vec<Vec<_>> = self.groups.par_iter().map(of_group).collect();

        let mut products = vec![vec![C32::ZERO; expansion.unknowns()]; vectors.len()];
        for (index, cell, currents) in by_group.into_iter().flatten() {
            currents.add_to(0, &mut products[index][expansion.of_cell(cell)]);
        }
        products
    }
}
