//! Each cell alone, as the preconditioner sees it.
//!
//! With A the matrix of a cell that has no neighbours, let E pick out the first few functions of each of
//! its pieces. Eliminating the others leaves the matrix S on those, which has the cell's resonances exactly:
//!
//! ```text
//! S = (EᵀA⁻¹E)⁻¹        P = A⁻¹E S        A⁻¹ = H + P S⁻¹Pᵀ        eq. (11)
//! ```
//!
//! P is each leading function with the currents that it draws on the others, and H is the response that is
//! left. The equation is that of docs/method/whole-panel.md.

use super::Unsolved;
use super::convolution::remainder_table;
use super::near::NearPart;
use super::nodes::{ByPart, NodeKernels, Nodes};
use super::pieces::{Expansion, Metal};
use crate::cell::currents::Part;
use crate::math::planar::PlanarMatrix;
use crate::math::single::C32;
use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use rayon::prelude::*;
use std::collections::BTreeMap;

// More nodes take longer, and these few cost no iteration on the layouts of tests/data/panels.
/// The nodes for each radian of k_max across a cell, within it and toward the cells that touch it.
pub const OWN_NODES_PER_RADIAN: f64 = 0.38;
const ADJACENT_NODES_PER_RADIAN: f64 = 0.27;
/// Farther off, the field varies no faster than a wave in air. It gets one node for each two radians of
/// that, and so many more.
const SPARE_FAR_NODES: f64 = 2.3;

/// From one cell to another, in half periods along x and in rows along y.
pub type Offset = [i32; 2];

/// That between two cells.
pub fn offset(metal: &Metal, from: usize, to: usize) -> Offset {
    let [from, to] = [from, to].map(|cell| metal.aperture.sites[cell].centre_mm);
    let [along_x, along_y] = metal.aperture.lattice.period_mm;
    [2.0 * (to[0] - from[0]) / along_x, (to[1] - from[1]) / along_y]
        .map(|steps| steps.round() as i32)
}

/// Whether two cells touch, at a side or a corner.
pub fn is_adjacent([half_periods, rows]: Offset) -> bool {
    half_periods.abs() <= 2 && rows.abs() <= 1
}

/// The remainder of the kernels within a cell, and toward each earlier cell of a group.
pub struct Remainder {
    own_nodes: Nodes,
    own: NodeKernels,
    /// From a cell's own nodes to the fewer that adjacent cells see, and that farther ones do.
    restrictions: [Mat<C32>; 2],
    /// Toward each earlier cell, on the nodes that suit its distance.
    pub mutual: BTreeMap<Offset, NodeKernels>,
}

impl Remainder {
    /// For cells up to `span` columns and rows apart.
    pub fn new(metal: &Metal, span: i32) -> Result<Self, Unsolved> {
        let split = &*metal.split;
        let k_max = split.max_wavenumber();
        let own_nodes = Nodes::new(metal, |length| OWN_NODES_PER_RADIAN * k_max * length);
        let adjacent = Nodes::new(metal, |length| ADJACENT_NODES_PER_RADIAN * k_max * length);
        let far = Nodes::new(metal, |length| {
            split.frequency.wavenumber() * length / 2.0 + SPARE_FAR_NODES
        });

        let [along_x, along_y] = split.lattice.period_mm;
        let [width, height] = metal.bounds_mm.map(|[low, high]| high - low);
        let cells = f64::from(span + 1);
        let table =
            remainder_table(split, 0.0, (cells * along_x + width).hypot(cells * along_y + height))?;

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

        Ok(Self {
            mutual: offsets.into_par_iter().map(toward).collect(),
            own: own_nodes.kernels(split, &table, [0.0; 2]),
            restrictions: [&adjacent, &far].map(|nodes| nodes.restriction(&own_nodes)),
            own_nodes,
        })
    }
}

/// What one cell does alone.
pub struct Alone {
    /// H.
    pub rest: PlanarMatrix,
    /// Pᵀ.
    pub leading: PlanarMatrix,
}

/// One cell on its leading functions.
pub struct Condensed {
    /// S.
    pub own: Mat<C32>,
    /// The point sources of those functions, as adjacent cells see them.
    pub adjacent: ByPart,
    /// The same as farther ones do.
    pub far: ByPart,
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

    let mut matrix = near.between(expansion, [cell; 2], usize::MAX);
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

/// Condenses one cell onto the first `count` functions of each of its pieces.
pub fn condense(
    expansion: &Expansion,
    near: &NearPart,
    remainder: &Remainder,
    cell: usize,
    count: usize,
) -> (Alone, Condensed) {
    let metal = &expansion.metal;
    let first = expansion.of_cell(cell).start;
    let unknowns = metal.of_cell(cell).flat_map(|piece| expansion.of_piece(piece).take(count));
    let leading: Vec<usize> = unknowns.map(|unknown| unknown - first).collect();

    let (matrix, sources) = alone(expansion, near, remainder, cell);
    let size = matrix.nrows();
    let inverse = matrix.partial_piv_lu().inverse();
    let responses =
        Mat::from_fn(size, leading.len(), |row, column| inverse[(row, leading[column])]);
    let own =
        Mat::from_fn(leading.len(), leading.len(), |row, column| responses[(leading[row], column)]);
    let own = own.partial_piv_lu().inverse();
    let relaxed = &responses * &own;
    let rest = inverse - &relaxed * responses.transpose();

    let [adjacent, far] = remainder.restrictions.each_ref().map(|restriction| {
        let nodes = restriction.nrows();
        Part::ALL.map(|part| {
            let mut stacked = Mat::zeros(metal.split.interfaces.len() * nodes, leading.len());
            let mut column = 0;
            for (piece, sources) in metal.of_cell(cell).zip(&sources) {
                let sources = &sources[part as usize];
                let kept = sources.ncols().min(count);
                let mut block =
                    stacked.submatrix_mut(metal.level(piece) * nodes, column, nodes, kept);
                block.copy_from(restriction * sources.subcols(0, kept));
                column += kept;
            }
            stacked
        })
    });

    let alone = Alone { rest: transposed(&rest), leading: transposed(&relaxed) };
    (alone, Condensed { own, adjacent, far })
}

/// The transpose of a matrix, ready for products.
pub fn transposed(matrix: &Mat<C32>) -> PlanarMatrix {
    let mut planar = PlanarMatrix::zeros([matrix.ncols(), matrix.nrows()]);
    for column in 0..matrix.ncols() {
        planar.set_row(column, 0, matrix.col_as_slice(column));
    }
    planar
}
