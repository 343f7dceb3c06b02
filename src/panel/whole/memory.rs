//! The memory that a solve of a whole panel will take, known before any of it is asked for.

use super::convolution::padded_size;
use super::grid::Grid;
use super::pieces::{common_bounds, shifts_in_reach};
use super::schwarz::{CORE, leading_count};
use crate::cell::Accuracy;
use crate::cell::currents::{KernelSplit, ParentBasis, Piece};
use crate::math::single::{C32, padded};
use crate::panel::Aperture;

/// The vectors that are held for each excitation: GMRES's space on most panels, and a dozen others.
const VECTORS: usize = 50;

/// The workspaces for each level that the threads of a convolution may hold at once.
const WORKSPACES: usize = 6;

/// The point sources that each level of a cell has for each leading function, over all three parts, while
/// the preconditioner is made.
const POINT_SOURCES: usize = 130;

/// The program itself, the cell solver and the training of the basis.
const BASE_BYTES: usize = 300 << 20;

/// What sets the size of a solve.
#[derive(Clone, Copy)]
pub struct Dimensions<'a> {
    /// Where the cells are.
    pub aperture: &'a Aperture,
    /// The kernels.
    pub split: &'a KernelSplit,
    /// The parent basis.
    pub parent: &'a dyn ParentBasis,
    /// The pieces of one or more whole cells, among which are the largest.
    pub pieces: &'a [Piece],
    /// The accuracy, which sets the grid.
    pub accuracy: Accuracy,
    /// The functions on each piece.
    pub functions: usize,
    /// The excitations that are solved together.
    pub excitations: usize,
}

impl Dimensions<'_> {
    /// About the most memory that the solve holds at one time. It takes every piece to be as large as any.
    pub fn bytes(self) -> usize {
        let Self { aperture, split, functions, .. } = self;
        let elements = split.element_count();
        let levels = split.interfaces.len();
        let bounds_mm = common_bounds(self.pieces);
        let unknowns = elements * functions;
        let leading = elements * leading_count(elements);

        let near = (shifts_in_reach(split, bounds_mm).len() * elements + 1) * elements / 2
            * functions
            * functions;
        let alone = (unknowns + leading) * padded(unknowns) + POINT_SOURCES * levels * leading;
        let groups = (CORE + 2).pow(2) * leading * leading;
        let per_cell = near + alone + groups + VECTORS * self.excitations * unknowns;

        // The estimate of the error has a second set of footprints, and the budget a second of kernels.
        let grid = Grid::new(split, aperture, bounds_mm, self.accuracy);
        let points = bounds_mm.map(|[low, high]| grid.points_across(high - low));
        let footprints = 2 * elements * self.parent.footprint_bytes(points, functions);

        let [columns, rows] = padded_size(&grid);
        let kernels = 5 * split.pair_count() * columns * rows / 2;
        let workspaces = WORKSPACES * levels * 3 * columns * rows / 4;

        let cells = aperture.sites.len();
        BASE_BYTES
            + cells * footprints
            + (cells * per_cell + kernels + workspaces) * size_of::<C32>()
    }
}
