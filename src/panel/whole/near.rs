//! The near part of the matrix: a dense block for each two pieces within reach of each other.
//!
//! The matrix is symmetric, so each piece keeps only its blocks with earlier pieces, side by side in
//! one *strip*. A product reads each strip once, and uses it both as it is and transposed. The block of
//! a piece with itself is halved, so that it needs no case of its own.

use super::pieces::{Expansion, Family, Neighbour};
use crate::cell::currents::KernelSplit;
use crate::math::C64;
use crate::math::gmres::Vector;
use crate::math::planar::{PlanarMatrix, PlanarVector, TwoWayProduct};
use crate::math::single::{C32, narrowed, widened};
use crate::progress::{Progress, map_counted};
use faer::Mat;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;

/// The cells whose strips one task multiplies. It is fixed, so that sums are taken in the same order on
/// any number of threads.
const CELLS_IN_TASK: usize = 96;

/// One piece's blocks.
struct Strip {
    rows: Range<usize>,
    /// The unknowns of each block's columns.
    blocks: Vec<Range<usize>>,
    matrix: PlanarMatrix,
}

/// The strips of each cell.
pub struct NearPart(Vec<Vec<Strip>>);

/// Pieces that differ only in place and angle: their family, and the bits of their sizes.
type Congruent = (Family, [u64; 2]);

/// The blocks of one set of kernels.
struct Blocks<'a> {
    expansion: &'a Expansion<'a>,
    split: &'a KernelSplit,
    /// The block of a piece with itself is the costliest, and is found only once if others are like it.
    shared: BTreeMap<Congruent, Mat<C64>>,
}

impl<'a> Blocks<'a> {
    fn new(expansion: &'a Expansion, split: &'a KernelSplit, progress: &dyn Progress) -> Self {
        let mut blocks = Self { expansion, split, shared: BTreeMap::new() };
        let mut alike: BTreeMap<Congruent, Vec<usize>> = BTreeMap::new();
        for piece in expansion.pieces() {
            alike.entry(blocks.congruent(piece)).or_default().push(piece);
        }

        let own_block = |(key, pieces): (Congruent, Vec<usize>)| {
            progress.stop_if_cancelled();
            (key, blocks.between(pieces[0], Neighbour { piece: pieces[0], shift_mm: [0.0; 2] }))
        };
        blocks.shared =
            alike.into_par_iter().filter(|(_, pieces)| pieces.len() > 1).map(own_block).collect();
        blocks
    }

    fn congruent(&self, piece: usize) -> Congruent {
        let metal = &self.expansion.metal;
        (metal.family(piece), metal.pieces[piece].sizes_mm.map(f64::to_bits))
    }

    fn between(&self, piece: usize, other: Neighbour) -> Mat<C64> {
        if other.piece == piece
            && let Some(block) = self.shared.get(&self.congruent(piece))
        {
            return block.clone();
        }
        let [test, source] = [piece, other.piece].map(|piece| self.expansion.placed(piece));
        self.expansion.metal.parent.near(self.split, test, source, other.shift_mm)
    }
}

impl Strip {
    fn new(near: &Blocks, piece: usize) -> Self {
        let expansion = near.expansion;
        let neighbours = expansion.metal.earlier_neighbours(piece);
        let rows = expansion.of_piece(piece);
        let blocks: Vec<_> =
            neighbours.iter().map(|other| expansion.of_piece(other.piece)).collect();
        let mut matrix = PlanarMatrix::zeros([rows.len(), blocks.iter().map(Range::len).sum()]);

        let mut start = 0;
        let mut entries = Vec::new();
        for other in neighbours {
            let block = near.between(piece, other);
            let share = if other.piece == piece { 0.5 } else { 1.0 };
            for (index, row) in block.row_iter().enumerate() {
                entries.clear();
                entries.extend(row.iter().map(|&entry| narrowed(entry * share)));
                matrix.set_row(index, start, &entries);
            }
            start += block.ncols();
        }
        Self { rows, blocks, matrix }
    }

    /// The first column of each block in the strip, with its unknowns.
    fn columns(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        self.blocks.iter().scan(0, |start, block| {
            *start += block.len();
            Some((*start - block.len(), block.clone()))
        })
    }

    /// Adds its share of the product with each of some `vectors` to `sums`, which hold the unknowns from
    /// `first` on.
    fn add_products(&self, vectors: &[&[C32]], first: usize, sums: &mut [Vector]) {
        let width = self.blocks.iter().map(Range::len).sum();
        let mut products = Vec::with_capacity(vectors.len());
        for vector in vectors {
            let mut by_column = PlanarVector::zeros(width);
            for (start, unknowns) in self.columns() {
                by_column.set(start, &vector[unknowns]);
            }
            products.push(TwoWayProduct {
                by_column,
                by_row: &vector[self.rows.clone()],
                row_sums: vec![C32::ZERO; self.rows.len()],
                column_sums: PlanarVector::zeros(width),
            });
        }
        self.matrix.add_both_products(&mut products);

        for (product, sums) in products.into_iter().zip(sums) {
            for (sum, term) in sums[self.rows.start - first..].iter_mut().zip(product.row_sums) {
                *sum += term;
            }
            for (start, unknowns) in self.columns() {
                product
                    .column_sums
                    .add_to(start, &mut sums[unknowns.start - first..unknowns.end - first]);
            }
        }
    }
}

impl NearPart {
    /// Fills it, counting one step for each cell.
    pub fn new(expansion: &Expansion, progress: &dyn Progress) -> Self {
        let metal = &expansion.metal;
        let blocks = Blocks::new(expansion, &metal.split, progress);
        Self(map_counted(progress, metal.layout, |cell, _| {
            metal.of_cell(cell).map(|piece| Strip::new(&blocks, piece)).collect()
        }))
    }

    /// Fills again the strips that may have a block of some `moved` cells. The `expansion` must have the same
    /// unknowns as before, and its shifts must reach as far as the metal did then.
    pub fn refill(&mut self, expansion: &Expansion, moved: &[usize], progress: &dyn Progress) {
        let metal = &expansion.metal;
        let mut is_stale = vec![false; self.0.len()];
        for &cell in moved {
            let [x, y] = metal.aperture.sites[cell].centre_mm;
            let places_mm =
                metal.shifts_mm.iter().map(|shift_mm| [x + shift_mm[0], y + shift_mm[1]]);
            for other in places_mm.filter_map(|place_mm| metal.aperture.site_containing(place_mm)) {
                is_stale[other] |= other >= cell;
            }
        }

        let blocks = Blocks { expansion, split: &metal.split, shared: BTreeMap::new() };
        self.0.par_iter_mut().enumerate().filter(|&(cell, _)| is_stale[cell]).for_each(
            |(cell, strips)| {
                progress.stop_if_cancelled();
                *strips = metal.of_cell(cell).map(|piece| Strip::new(&blocks, piece)).collect();
            },
        );
    }

    /// The memory that a product reads.
    pub fn bytes(&self) -> usize {
        self.0.iter().flatten().map(|strip| strip.matrix.bytes()).sum()
    }

    /// Its product with each of some vectors.
    pub fn apply(&self, vectors: &[&[C32]]) -> Vec<Vector> {
        // A task's strips reach back only a row or two of cells, so its sums are short.
        let of_task = |cells: &[Vec<Strip>]| {
            let strips = cells.iter().flatten();
            let first = strips.clone().map(|strip| strip.blocks[0].start).min().unwrap_or_default();
            let end = strips.clone().last().map_or(first, |strip| strip.rows.end);

            let mut sums = vec![vec![C32::ZERO; end - first]; vectors.len()];
            for strip in strips {
                strip.add_products(vectors, first, &mut sums);
            }
            (first, sums)
        };
        let tasks: Vec<(usize, Vec<Vector>)> =
            self.0.par_chunks(CELLS_IN_TASK).map(of_task).collect();

        let total = |(index, vector): (usize, &&[C32])| {
            let mut product = vec![C32::ZERO; vector.len()];
            for (first, sums) in &tasks {
                for (sum, term) in product[*first..].iter_mut().zip(&sums[index]) {
                    *sum += term;
                }
            }
            product
        };
        vectors.par_iter().enumerate().map(total).collect()
    }

    /// The block with a row for each function of an earlier cell and a column for each of a later one, or
    /// of one cell with itself. Only the first `count` functions of each piece are taken.
    pub fn between(
        &self,
        expansion: &Expansion,
        [earlier, cell]: [usize; 2],
        count: usize,
    ) -> Mat<C32> {
        let kept = |piece: usize| expansion.of_piece(piece).len().min(count);
        let [rows, columns] =
            [earlier, cell].map(|cell| expansion.metal.of_cell(cell).map(kept).sum());

        // A strip's rows become its columns.
        let mut block = Mat::zeros(rows, columns);
        let mut column = 0;
        for (test, strip) in expansion.metal.of_cell(cell).zip(&self.0[cell]) {
            let mut row = 0;
            for source in expansion.metal.of_cell(earlier) {
                if let Some((start, _)) =
                    strip.columns().find(|(_, own)| *own == expansion.of_piece(source))
                {
                    for index in 0..kept(test) {
                        let out =
                            &mut block.col_as_slice_mut(column + index)[row..row + kept(source)];
                        strip.matrix.add_row_to(index, start, out);
                    }
                }
                row += kept(source);
            }
            column += kept(test);
        }
        if cell == earlier { &block + block.transpose() } else { block }
    }
}

/// Re cᴴ Z c for each of some `currents`, with Z the near part of other kernels, which is not kept.
pub fn power_in(
    expansion: &Expansion,
    split: &KernelSplit,
    currents: &[Vector],
    progress: &dyn Progress,
) -> Vec<f64> {
    let blocks = Blocks::new(expansion, split, progress);
    let of_piece = |piece: usize| {
        progress.stop_if_cancelled();
        let mut powers = vec![0.0; currents.len()];
        for other in expansion.metal.earlier_neighbours(piece) {
            let block = blocks.between(piece, other);
            let times = if other.piece == piece { 1.0 } else { 2.0 };
            for (power, currents) in powers.iter_mut().zip(currents) {
                let tested = &currents[expansion.of_piece(piece)];
                for (column, source) in currents[expansion.of_piece(other.piece)].iter().enumerate()
                {
                    let entries = block.col_as_slice(column).iter().zip(tested);
                    let terms =
                        entries.map(|(entry, test)| entry.re * widened(test.conj() * source).re);
                    *power += times * terms.sum::<f64>();
                }
            }
        }
        powers
    };

    let by_piece: Vec<Vec<f64>> = expansion.pieces().into_par_iter().map(of_piece).collect();
    (0..currents.len()).map(|index| by_piece.iter().map(|powers| powers[index]).sum()).collect()
}
