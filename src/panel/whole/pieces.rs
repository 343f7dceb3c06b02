//! Every piece of metal on a panel, with the numbers of its unknowns.

use super::Unsolved;
use crate::cell::CellModel;
use crate::cell::currents::{Functions, KernelSplit, ParentBasis, Piece, Placed};
use crate::math::extent;
use crate::panel::{Aperture, Layout};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

/// Neighbours whose sides differ by more than this share of the period, in the median, make a layout rough.
const ROUGH: f64 = 0.05;

/// Pieces that have the same parent functions, and so can share their combinations.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Family {
    /// Which of a cell's elements they are.
    pub element: usize,
    /// See [`Piece::topology`].
    pub topology: u64,
}

/// The functions of each family.
pub type FamilyFunctions = BTreeMap<Family, Arc<Functions>>;

/// A piece within reach of another.
#[derive(Clone, Copy)]
pub struct Neighbour {
    /// Its number.
    pub piece: usize,
    /// From the other's cell to its own.
    pub shift_mm: [f64; 2],
}

/// A layout's metal, on one parent basis. Pieces are numbered by cell and then by element.
pub struct Metal<'a> {
    /// Where the cells are.
    pub aperture: &'a Aperture,
    /// Their values.
    pub layout: &'a Layout,
    /// The kernels.
    pub split: Arc<KernelSplit>,
    /// The parent basis.
    pub parent: Arc<dyn ParentBasis>,
    /// Every piece.
    pub pieces: Vec<Piece>,
    /// The vectors from a cell to each cell that its metal may come within reach of, itself included.
    pub shifts_mm: Vec<[f64; 2]>,
    /// The bounds of the metal of all cells, each from its own centre.
    pub bounds_mm: [[f64; 2]; 2],
}

/// The vectors between two cells whose metal lies within some bounds, and may be within reach.
pub fn shifts_in_reach(split: &KernelSplit, bounds_mm: [[f64; 2]; 2]) -> Vec<[f64; 2]> {
    let [width, height] = bounds_mm.map(|[low, high]| high - low);
    let radius_mm = width.hypot(height) + split.reach_mm();
    let in_reach = |&shift_mm: &[f64; 2]| {
        split.distance_mm([0; 2], [bounds_mm; 2], shift_mm) < split.reach_mm()
    };
    split.lattice.bravais().within([0.0; 2], radius_mm).filter(in_reach).collect()
}

/// The least bounds that hold some pieces.
pub fn common_bounds(pieces: &[Piece]) -> [[f64; 2]; 2] {
    [0, 1].map(|axis| extent(pieces.iter().flat_map(|piece| piece.bounds_mm[axis])))
}

/// The pieces of some cells, one cell after another.
pub fn pieces_of(parent: &dyn ParentBasis, cells: &[Vec<f64>]) -> Result<Vec<Piece>, Unsolved> {
    let by_cell: Vec<_> = cells.par_iter().map(|values| parent.pieces(values)).collect();
    let mut pieces = Vec::new();
    for own in by_cell {
        pieces.extend(own.map_err(Unsolved::joined)?);
    }
    Ok(pieces)
}

impl<'a> Metal<'a> {
    /// Lays a `parent` basis over every cell.
    pub fn new(
        aperture: &'a Aperture,
        layout: &'a Layout,
        split: Arc<KernelSplit>,
        parent: Arc<dyn ParentBasis>,
    ) -> Result<Self, Unsolved> {
        let pieces = pieces_of(&*parent, layout)?;
        let bounds_mm = common_bounds(&pieces);
        let shifts_mm = shifts_in_reach(&split, bounds_mm);
        Ok(Self { aperture, layout, split, parent, pieces, shifts_mm, bounds_mm })
    }

    /// Whether neighbouring cells are so unlike that they drive currents which no plane wave does.
    pub fn is_rough(&self) -> bool {
        let sides_of = |pieces: &[Piece]| pieces.iter().flat_map(|piece| piece.sizes_mm).collect();
        let sides_mm: Layout =
            self.pieces.chunks(self.split.element_count()).map(sides_of).collect();
        let period_mm = self.aperture.lattice.cell_area_mm2().sqrt();
        self.aperture.contrast(&sides_mm).median_mm > ROUGH * period_mm
    }

    /// The numbers of a cell's pieces.
    pub fn of_cell(&self, cell: usize) -> Range<usize> {
        let elements = self.split.element_count();
        cell * elements..(cell + 1) * elements
    }

    /// The cell that a piece belongs to.
    pub fn cell(&self, piece: usize) -> usize {
        piece / self.split.element_count()
    }

    /// Which of its cell's elements a piece is.
    pub fn element(&self, piece: usize) -> usize {
        piece % self.split.element_count()
    }

    /// The level that a piece lies on.
    pub fn level(&self, piece: usize) -> usize {
        self.split.level(self.element(piece))
    }

    /// The centre of a piece's cell.
    pub fn centre_mm(&self, piece: usize) -> [f64; 2] {
        self.aperture.sites[self.cell(piece)].centre_mm
    }

    /// A piece's family.
    pub fn family(&self, piece: usize) -> Family {
        Family { element: self.element(piece), topology: self.pieces[piece].topology }
    }

    /// A piece with its family's `functions`, or else with its parent functions.
    pub fn placed<'s>(
        &'s self,
        piece: usize,
        functions: Option<&'s FamilyFunctions>,
    ) -> Placed<'s> {
        Placed {
            element: self.element(piece),
            values: &self.layout[self.cell(piece)],
            functions: functions.map(|functions| &functions[&self.family(piece)]),
        }
    }

    /// The distance between the bounds of a piece and those of a neighbour.
    pub fn distance_mm(&self, piece: usize, other: Neighbour) -> f64 {
        let both = [piece, other.piece];
        let bounds_mm = both.map(|piece| self.pieces[piece].bounds_mm);
        self.split.distance_mm(both.map(|piece| self.element(piece)), bounds_mm, other.shift_mm)
    }

    /// The pieces within reach of one, itself among them, in order.
    pub fn neighbours(&self, piece: usize) -> Vec<Neighbour> {
        self.neighbours_before(piece, self.pieces.len())
    }

    /// Those of them up to and including itself.
    pub fn earlier_neighbours(&self, piece: usize) -> Vec<Neighbour> {
        self.neighbours_before(piece, piece + 1)
    }

    fn neighbours_before(&self, piece: usize, end: usize) -> Vec<Neighbour> {
        let [x, y] = self.centre_mm(piece);
        let mut neighbours = Vec::new();
        for &shift_mm in &self.shifts_mm {
            if let Some(cell) = self.aperture.site_containing([x + shift_mm[0], y + shift_mm[1]]) {
                neighbours.extend(self.of_cell(cell).map(|piece| Neighbour { piece, shift_mm }));
            }
        }

        neighbours.retain(|&other| {
            other.piece < end && self.distance_mm(piece, other) < self.split.reach_mm()
        });
        neighbours.sort_by_key(|other| other.piece);
        neighbours
    }

    /// Refuses metal that meets other metal.
    pub fn refuse_contacts(&self, model: &dyn CellModel) -> Result<(), Unsolved> {
        let contact = self.aperture.contact_in(model, self.layout);
        contact.map_or(Ok(()), |own| Err(Unsolved::contact(own)))
    }
}

/// A layout's metal with the functions on it. Unknowns are numbered by piece.
pub struct Expansion<'a> {
    /// The metal.
    pub metal: Arc<Metal<'a>>,
    functions: FamilyFunctions,
    /// The first unknown of each piece, and then the number of all.
    starts: Vec<usize>,
}

impl<'a> Expansion<'a> {
    /// There must be `functions` for every family of the `metal`.
    pub fn new(metal: Arc<Metal<'a>>, functions: FamilyFunctions) -> Self {
        let mut starts = vec![0];
        for piece in 0..metal.pieces.len() {
            starts.push(starts[piece] + functions[&metal.family(piece)].count());
        }
        Self { metal, functions, starts }
    }

    /// The same functions on another `layout`, whose pieces must be of the same families.
    pub fn on_layout<'b>(&self, layout: &'b Layout) -> Result<Expansion<'b>, Unsolved>
    where
        'a: 'b,
    {
        let Metal { aperture, split, parent, .. } = &*self.metal;
        let metal = Metal::new(aperture, layout, Arc::clone(split), Arc::clone(parent))?;
        Ok(Expansion::new(Arc::new(metal), self.functions.clone()))
    }

    /// The number of all unknowns.
    pub fn unknowns(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// The numbers of all pieces.
    pub fn pieces(&self) -> Range<usize> {
        0..self.metal.pieces.len()
    }

    /// The unknowns of one piece.
    pub fn of_piece(&self, piece: usize) -> Range<usize> {
        self.starts[piece]..self.starts[piece + 1]
    }

    /// The unknowns of one cell.
    pub fn of_cell(&self, cell: usize) -> Range<usize> {
        let pieces = self.metal.of_cell(cell);
        self.starts[pieces.start]..self.starts[pieces.end]
    }

    /// The functions of one piece.
    pub fn functions(&self, piece: usize) -> &Functions {
        &self.functions[&self.metal.family(piece)]
    }

    /// A piece with its functions.
    pub fn placed(&self, piece: usize) -> Placed<'_> {
        self.metal.placed(piece, Some(&self.functions))
    }
}
