//! The memory that a solve of a whole panel will take, known before any of it is asked for.

use super::condensed::OWN_NODES_PER_RADIAN;
use super::grid::{Grid, oversampling};
use super::pieces::{common_bounds, shifts_in_reach};
use super::schwarz::Strength;
use super::training::CELLS;
use crate::cell::Accuracy;
use crate::cell::currents::{KernelSplit, ParentBasis, Piece};
use crate::math::C64;
use crate::math::single::{C32, padded};
use crate::panel::Aperture;
use std::f64::consts::PI;

/// The shortest and the longest space that GMRES builds before it starts again. The first is always allowed
/// for, and serves most panels whole. More is used where there is memory to spare.
const RESTARTS: [usize; 2] = [30, 200];

/// The vectors that are held for each excitation beside that space.
const OTHER_VECTORS: usize = 16;

/// The kernels between the nodes of a cell and those of the cells around it, over one matrix of its own.
const NODE_MATRICES: f64 = 5.0;

/// The workspaces for each level that the threads of a convolution may hold at once.
const WORKSPACES: f64 = 6.0;

/// The point sources that each level of a cell has for each leading function, over all three parts, while
/// the preconditioner is made.
const POINT_SOURCES: usize = 130;

/// The program itself, and the cell solver.
const BASE_BYTES: f64 = 2e8;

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
    /// That of the preconditioner.
    pub strength: Strength,
    /// The functions on each piece.
    pub functions: usize,
    /// The excitations that are solved together.
    pub excitations: usize,
}

impl Dimensions<'_> {
    /// About the most memory that the solve holds at one time. It takes every piece to be as large as any.
    pub fn bytes(self) -> usize {
        let bounds_mm = common_bounds(self.pieces);
        let neighbours = shifts_in_reach(self.split, bounds_mm).len();
        let solving = self.cell_bytes(neighbours) * self.aperture.sites.len() as f64
            + self.grid_bytes(bounds_mm);
        (BASE_BYTES + solving.max(self.training_bytes(neighbours))) as usize
    }

    /// The longest space that GMRES may build within so much memory.
    pub fn restart(self, free_bytes: usize) -> usize {
        let [shortest, longest] = RESTARTS;
        let unknowns = self.aperture.sites.len() * self.split.element_count() * self.functions;
        let spare = free_bytes.saturating_sub(self.bytes())
            / (self.excitations * unknowns * size_of::<C32>());
        shortest + spare.min(longest - shortest)
    }

    /// For each cell that has so many `neighbours`, itself among them: its blocks, its part of the
    /// preconditioner, and its unknowns.
    fn cell_bytes(self, neighbours: usize) -> f64 {
        let elements = self.split.element_count();
        let unknowns = elements * self.functions;
        let leading = elements * self.strength.leading;

        let near = (neighbours * elements + 1) * elements / 2 * self.functions.pow(2);
        let alone = (unknowns + leading) * padded(unknowns)
            + POINT_SOURCES * self.split.interfaces.len() * leading;
        let groups = ((self.strength.core + 2) * leading).pow(2);
        let vectors = (RESTARTS[0] + OTHER_VECTORS) * self.excitations * unknowns;
        ((near + alone + groups + vectors) * size_of::<C32>()) as f64
    }

    /// For all that follows the remainder of the kernels, over metal within some bounds.
    fn grid_bytes(self, bounds_mm: [[f64; 2]; 2]) -> f64 {
        let Self { aperture, split, .. } = self;
        let levels = split.interfaces.len() as f64;
        let lengths_mm = bounds_mm.map(|[low, high]| high - low);
        let nodes: f64 = lengths_mm
            .map(|length| OWN_NODES_PER_RADIAN * split.max_wavenumber() * length)
            .iter()
            .product();
        let between_nodes = NODE_MATRICES * (levels * nodes).powi(2);

        // The padding doubles each side. A kernel keeps half of that, and the budget needs a second set. A
        // workspace has the grid once as it is, and once padded along one side.
        let grid = Grid::new(split, aperture, bounds_mm, oversampling(self.accuracy));
        let points = grid.size[0] as f64 * grid.size[1] as f64;
        let kernels = 2.0 * split.pair_count() as f64 * (2.0 + 2.0 + 1.0) * points;
        let workspaces = WORKSPACES * levels * 3.0 * points;

        // The estimate of the error has a second set of footprints.
        let footprint = self
            .parent
            .footprint_bytes(lengths_mm.map(|own| grid.points_across(own)), self.functions);
        let footprints =
            2.0 * (aperture.sites.len() * split.element_count()) as f64 * footprint as f64;
        footprints + (between_nodes + kernels + workspaces) * size_of::<C32>() as f64
    }

    /// For the cells that are solved on their parent functions at one time: their near blocks, a matrix and
    /// its factors, and the spectra of their harmonics.
    fn training_bytes(self, neighbours: usize) -> f64 {
        let cells = self.pieces.chunks(self.split.element_count());
        let unknowns =
            cells.map(|cell| cell.iter().map(|piece| piece.parent_count).sum::<usize>()).max();
        let unknowns = unknowns.unwrap_or_default() as f64;
        let harmonics =
            self.split.max_wavenumber().powi(2) * self.split.lattice.cell_area_mm2() / (4.0 * PI);

        let entries = unknowns * (unknowns * (neighbours as f64 / 2.0 + 4.0) + 16.0 * harmonics);
        rayon::current_num_threads().min(CELLS) as f64 * entries * size_of::<C64>() as f64
    }
}
