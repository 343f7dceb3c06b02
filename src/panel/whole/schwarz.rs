//! The preconditioner: small overlapping groups of cells, coupled through a few functions.
//!
//! The first few functions of each piece carry nearly all the coupling N between cells. If they carried all
//! of it, then with the symbols of [`condensed`](super::condensed) for all cells together,
//!
//! ```text
//! Z⁻¹ = H + P (S + EᵀN E)⁻¹ Pᵀ        eq. (11)
//! ```
//!
//! The inner inverse is taken group by group, by the restricted Schwarz method: each group is solved with a
//! rim of further cells around it, and only its core's answer is kept. The equation is that of
//! docs/method/whole-panel.md.

use super::Unsolved;
use super::condensed::{Alone, Condensed, Remainder, condense, is_adjacent, offset, transposed};
use super::near::NearPart;
use super::pieces::{Expansion, Metal};
use crate::math::gmres::Vector;
use crate::math::planar::{PlanarMatrix, PlanarVector};
use crate::math::single::C32;
use crate::progress::Progress;
use faer::Mat;
use faer::linalg::solvers::{DenseSolveCore, Solve};
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet};

/// The most leading functions on one piece.
const MOST_LEADING: usize = 10;

/// How much of the coupling a preconditioner holds.
#[derive(Clone, Copy)]
pub struct Strength {
    /// The cells along each side of a group's core. Its rim is one cell wide.
    pub core: usize,
    /// The leading functions on each piece.
    pub leading: usize,
}

impl Strength {
    /// For a smooth layout with so many elements in a cell. On designs/south-america.toml more functions
    /// save no iteration, and cost time to factor.
    pub fn light(elements: usize) -> Self {
        Self { core: 4, leading: (12 / elements).clamp(4, MOST_LEADING) }
    }

    /// For any layout. Unlike neighbours drive the modes of a patch that no plane wave does, up to its sixth.
    /// With those, designs/south-america-wideband.toml takes a fourth of the iterations.
    pub fn thorough(elements: usize) -> Self {
        Self { core: 3, leading: (21 / elements).clamp(7, MOST_LEADING) }
    }

    /// The one that is likely the faster for some metal.
    pub fn suited_to(metal: &Metal) -> Self {
        let elements = metal.split.element_count();
        if metal.is_rough() { Self::thorough(elements) } else { Self::light(elements) }
    }
}

/// The cells within so many columns and rows of the grid.
fn cells_within(metal: &Metal, [first, end]: [[usize; 2]; 2]) -> Vec<usize> {
    let places =
        (first[1]..end[1]).flat_map(|row| (first[0]..end[0]).map(move |column| [column, row]));
    places.filter_map(|place| metal.aperture.site_at(place)).collect()
}

/// A group of cells.
struct Group {
    /// Those of its rim, and then those of its core.
    cells: Vec<usize>,
    core: Vec<usize>,
    /// The core's rows of the inverse of the group's matrix.
    inverse: PlanarMatrix,
}

impl Group {
    /// The one whose core has a `side` of so many cells and begins at a column and row, if that has any cell.
    /// It is not yet factored.
    fn at(metal: &Metal, corner: [usize; 2], side: usize) -> Option<Self> {
        let end = corner.map(|own| own + side);
        let core = cells_within(metal, [corner, end]);
        let mut cells =
            cells_within(metal, [corner.map(|own| own.saturating_sub(1)), end.map(|own| own + 1)]);
        cells.sort_by_key(|cell| core.contains(cell));
        (!core.is_empty()).then(|| Self { cells, core, inverse: PlanarMatrix::zeros([0; 2]) })
    }
}

/// The blocks of S + EᵀN E.
struct Coupling<'a> {
    metal: &'a Metal<'a>,
    remainder: &'a Remainder,
    /// The cells of the groups that are to be factored, by their numbers.
    cells: &'a BTreeMap<usize, Condensed>,
    /// For each of them, its blocks with the earlier ones that are adjacent.
    adjacent: BTreeMap<usize, BTreeMap<usize, Mat<C32>>>,
}

impl<'a> Coupling<'a> {
    fn new(
        expansion: &'a Expansion,
        near: &NearPart,
        remainder: &'a Remainder,
        cells: &'a BTreeMap<usize, Condensed>,
        count: usize,
    ) -> Self {
        let metal = &*expansion.metal;
        let of_cell = |(&cell, test): (&usize, &Condensed)| {
            let index = metal.aperture.sites[cell].index;
            let around = [index.map(|own| own.saturating_sub(1)), index.map(|own| own + 2)];

            let mut blocks = BTreeMap::new();
            for earlier in cells_within(metal, around).into_iter().filter(|&other| other < cell) {
                let offset = offset(metal, cell, earlier);
                if let Some(source) = cells.get(&earlier).filter(|_| is_adjacent(offset)) {
                    let near = near.between(expansion, [earlier, cell], count);
                    let smooth =
                        remainder.mutual[&offset].between(&test.adjacent, &source.adjacent);
                    blocks.insert(earlier, near.transpose() + smooth);
                }
            }
            (cell, blocks)
        };
        Self { metal, remainder, cells, adjacent: cells.par_iter().map(of_cell).collect() }
    }

    fn block(&self, cell: usize, earlier: usize) -> Mat<C32> {
        if cell == earlier {
            return self.cells[&cell].own.clone();
        }
        if let Some(block) = self.adjacent[&cell].get(&earlier) {
            return block.clone();
        }
        let kernels = &self.remainder.mutual[&offset(self.metal, cell, earlier)];
        kernels.between(&self.cells[&cell].far, &self.cells[&earlier].far)
    }

    /// The core's rows of the inverse of a group's matrix.
    fn inverse(&self, Group { cells, core, .. }: &Group) -> PlanarMatrix {
        let mut starts = vec![0];
        for (index, &cell) in cells.iter().enumerate() {
            starts.push(starts[index] + self.cells[&cell].own.nrows());
        }
        let unknowns = |index: usize| starts[index]..starts[index + 1];

        let size = starts[cells.len()];
        let mut matrix = Mat::zeros(size, size);
        for (row, &cell) in cells.iter().enumerate() {
            for (column, &earlier) in cells.iter().enumerate().filter(|&(_, &own)| own <= cell) {
                let block = self.block(cell, earlier);
                matrix.get_mut(unknowns(row), unknowns(column)).copy_from(&block);
                matrix.get_mut(unknowns(column), unknowns(row)).copy_from(block.transpose());
            }
        }

        // The matrix is symmetric, so rows of its inverse are found as columns. Eliminating the rim first
        // takes two thirds of the work of solving for those with all of it.
        let rim_size = starts[cells.len() - core.len()];
        let (of_rim, between, _, of_core) = matrix.as_ref().split_at(rim_size, rim_size);
        let drawn_on_rim = of_rim.partial_piv_lu().solve(between);
        let on_core = (of_core - between.transpose() * &drawn_on_rim).partial_piv_lu().inverse();
        let on_rim = -(drawn_on_rim * &on_core);
        transposed(&faer::concat![[on_rim], [on_core]])
    }
}

/// Factors some `groups`, and gives what each of their cells does alone.
fn factor(
    expansion: &Expansion,
    near: &NearPart,
    Strength { core, leading }: Strength,
    groups: Vec<&mut Group>,
    progress: &dyn Progress,
) -> Result<BTreeMap<usize, Alone>, Unsolved> {
    let metal = &*expansion.metal;
    let remainder = Remainder::new(metal, core as i32 + 1)?;

    let cells: BTreeSet<usize> = groups.iter().flat_map(|group| &group.cells).copied().collect();
    let of_cell = |cell: usize| {
        progress.stop_if_cancelled();
        let (alone, condensed) = condense(expansion, near, &remainder, cell, leading);
        ((cell, alone), (cell, condensed))
    };
    let (alone, condensed): (BTreeMap<_, _>, BTreeMap<_, _>) =
        cells.into_par_iter().map(of_cell).unzip();

    let coupling = Coupling::new(expansion, near, &remainder, &condensed, leading);
    groups.into_par_iter().for_each(|group| {
        progress.stop_if_cancelled();
        group.inverse = coupling.inverse(group);
    });
    Ok(alone)
}

/// An approximate inverse of a panel's matrix.
pub struct Preconditioner {
    strength: Strength,
    cells: Vec<Alone>,
    groups: Vec<Group>,
}

impl Preconditioner {
    /// Factors every cell and every group.
    pub fn new(
        expansion: &Expansion,
        near: &NearPart,
        strength: Strength,
        progress: &dyn Progress,
    ) -> Result<Self, Unsolved> {
        let metal = &*expansion.metal;
        let [columns, rows] = metal.aperture.counts.map(|count| (0..count).step_by(strength.core));
        let corners = rows.flat_map(|row| columns.clone().map(move |column| [column, row]));
        let mut groups: Vec<Group> =
            corners.filter_map(|corner| Group::at(metal, corner, strength.core)).collect();

        let cells = factor(expansion, near, strength, groups.iter_mut().collect(), progress)?;
        Ok(Self { strength, cells: cells.into_values().collect(), groups })
    }

    /// Factors again the groups that hold any of some `moved` cells. The metal must have the same bounds.
    pub fn refactor(
        &mut self,
        expansion: &Expansion,
        near: &NearPart,
        moved: &[usize],
        progress: &dyn Progress,
    ) -> Result<(), Unsolved> {
        let is_stale = |group: &&mut Group| moved.iter().any(|cell| group.cells.contains(cell));
        let stale = self.groups.iter_mut().filter(is_stale).collect();
        for (cell, alone) in factor(expansion, near, self.strength, stale, progress)? {
            self.cells[cell] = alone;
        }
        Ok(())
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
            for (index, _) in vectors.iter().enumerate() {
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
