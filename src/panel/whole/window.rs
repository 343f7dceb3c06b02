//! What a large change of one cell does to the far field, without a solve of the whole panel.
//!
//! Let D be the cell, and R all the others. A sum of far fields is F = rᵀc, and eliminating R leaves
//!
//! ```text
//! F = F_R + (r_D − Z_DR u′)ᵀ S⁻¹ (b_D − Z_DR c′)        S = Z_DD − Z_DR Z_RR⁻¹ Z_RD        eq. (1)
//! ```
//!
//! F_R, c′ and u′ belong to the panel with a hole in D's place, and do not depend on D. Z_RR⁻¹ is taken in
//! a *window* L of D's true neighbours, with the currents outside it held:
//!
//! ```text
//! c′ = c_R + Z_LL⁻¹ Z_LD c_D        S = Z_DD − Z_DL Z_LL⁻¹ Z_LD        eq. (2)
//! ```
//!
//! Only the echoes from beyond the window are lost, so the slopes at the present sizes are exact. Reducing
//! fixed surroundings once, for many trials, is the idea of van de Water's LEGO (2007, section 4.7). The
//! equations are those of docs/retune.md.

use super::condensed::offset;
use super::pieces::{Expansion, Metal, Neighbour};
use super::points::{CellPoints, GridKernels, PointKernels};
use super::refill::Snapshot;
use super::waves::StackResponse;
use super::{SpectralWeight, Unsolved};
use crate::cell::currents::Placed;
use crate::math::C64;
use crate::math::single::{C32, narrowed, widened};
use crate::media::{Incidence, SpectralGreen};
use faer::Mat;
use faer::linalg::solvers::{DenseSolveCore, Solve};
use std::ops::Range;
use std::sync::Arc;

/// One piece of the window's other cells.
struct Member {
    /// Which piece it is, and where from the middle cell.
    neighbour: Neighbour,
    /// Its unknowns among those of the window.
    unknowns: Range<usize>,
    /// Its weights on its own cell's points.
    weights: Mat<C32>,
}

/// A cell among its true neighbours.
pub struct CellWindow<'a> {
    expansion: Expansion<'a>,
    cell: usize,
    others: Vec<usize>,
    members: Vec<Member>,
    points: CellPoints<'a>,
    own_kernels: PointKernels,
    /// Z_LL⁻¹.
    inverse: Mat<C32>,
    /// On each level, the remainder's field over the cell of each function of the window.
    of_members: Vec<Mat<C32>>,
    /// c′ and u′ in the window: a column for each illumination, and then for each sum.
    held: Mat<C32>,
    /// On each level, the waves that drive those less the remainder's field of them all, over the cell.
    outer: Vec<Mat<C32>>,
    illuminations: usize,
}

/// All that depends on the sizes of one piece of the cell alone.
struct Rows {
    bounds_mm: [[f64; 2]; 2],
    weights: Mat<C32>,
    /// Its rows of Z_DL.
    coupling: Mat<C32>,
    /// Its columns of Z_LL⁻¹ Z_LD.
    echo: Mat<C32>,
    /// Its rows of the two brackets of eq. (1).
    drives: Mat<C32>,
}

/// The cell with some sizes.
pub struct Trial {
    pieces: Vec<Arc<Rows>>,
    /// S.
    schur: Mat<C32>,
    /// The second term of eq. (1), with a row for each sum and a column for each illumination.
    sums: Mat<C32>,
}

impl Trial {
    /// How much greater one sum is under one illumination than in an `earlier` trial of the same window.
    pub fn change_from(&self, earlier: &Self, sum: usize, illumination: usize) -> C64 {
        widened(self.sums[(sum, illumination)]) - widened(earlier.sums[(sum, illumination)])
    }
}

/// The other cells within so many `rings` of one, and any more that its near part can reach.
fn cells_around(metal: &Metal, cell: usize, rings: i32) -> Vec<usize> {
    let [x, y] = metal.aperture.sites[cell].centre_mm;
    let site_at =
        |shift_mm: &[f64; 2]| metal.aperture.site_containing([x + shift_mm[0], y + shift_mm[1]]);
    let in_reach: Vec<usize> = metal.shifts_mm.iter().filter_map(site_at).collect();

    let is_inside = |&other: &usize| {
        let [half_periods, rows] = offset(metal, cell, other);
        in_reach.contains(&other) || (half_periods.abs() <= 2 * rings && rows.abs() <= rings)
    };
    (0..metal.layout.len()).filter(|&other| other != cell).filter(is_inside).collect()
}

/// From the cell of one piece to that of another.
fn toward(metal: &Metal, from: usize, piece: usize) -> Neighbour {
    let [from, to] = [from, piece].map(|piece| metal.centre_mm(piece));
    Neighbour { piece, shift_mm: [to[0] - from[0], to[1] - from[1]] }
}

/// The near part between two pieces, in single precision.
fn near_block(metal: &Metal, test: Placed, source: Placed, shift_mm: [f64; 2]) -> Mat<C32> {
    let block = metal.parent.near(&metal.split, test, source, shift_mm);
    Mat::from_fn(block.nrows(), block.ncols(), |row, column| narrowed(block[(row, column)]))
}

/// Writes a `block` of a symmetric matrix, and its transpose.
fn set_both(matrix: &mut Mat<C32>, [rows, columns]: [Range<usize>; 2], block: &Mat<C32>) {
    matrix.get_mut(rows.clone(), columns.clone()).copy_from(block);
    matrix.get_mut(columns, rows).copy_from(block.transpose());
}

/// Z_LL, from the `points` and the `members` of each cell.
fn window_matrix(
    expansion: &Expansion,
    kernels: &GridKernels,
    points: &[CellPoints],
    members: &[Member],
) -> Mat<C32> {
    let metal = &*expansion.metal;
    let size = members.last().map_or(0, |last| last.unknowns.end);
    let by_cell: Vec<&[Member]> = members.chunks(metal.split.element_count()).collect();

    let block = |between: &PointKernels, test: &Member, source: &Member| {
        let pieces = [test, source].map(|member| member.neighbour.piece);
        let field = between.field(pieces.map(|piece| metal.level(piece)), &source.weights);
        let mut block = test.weights.transpose() * field;

        let other = toward(metal, pieces[0], pieces[1]);
        if metal.distance_mm(pieces[0], other) < metal.split.reach_mm() {
            let [test, source] = pieces.map(|piece| expansion.placed(piece));
            block += near_block(metal, test, source, other.shift_mm);
        }
        block
    };

    let mut matrix = Mat::zeros(size, size);
    for (cell, tests) in by_cell.iter().enumerate() {
        for (earlier, sources) in by_cell[..=cell].iter().enumerate() {
            let between = kernels.between(&points[cell], &points[earlier]);
            for test in *tests {
                for source in sources.iter().filter(|own| own.unknowns.start <= test.unknowns.start)
                {
                    let unknowns = [test, source].map(|member| member.unknowns.clone());
                    set_both(&mut matrix, unknowns, &block(&between, test, source));
                }
            }
        }
    }
    matrix
}

impl Snapshot<'_> {
    /// The entries of every vector on some `unknowns`, with a column for each vector.
    fn amplitudes(&self, unknowns: impl Iterator<Item = usize>) -> Mat<C32> {
        let unknowns: Vec<usize> = unknowns.collect();
        Mat::from_fn(unknowns.len(), self.vectors.len(), |row, vector| {
            self.vectors[vector][unknowns[row]]
        })
    }

    /// Over one cell and on one level, the waves that drive each vector less the remainder's field of it.
    fn net_field(&self, metal: &Metal, cell: usize, points: &CellPoints, level: usize) -> Mat<C32> {
        let split = &*metal.split;
        let mut green = SpectralGreen::new(&split.stack, split.frequency);
        let mut net = Mat::zeros(points.length(), self.vectors.len());
        for (vector, planes) in self.planes.iter().enumerate() {
            let field = points.read(planes.each_ref().map(|by_level| &by_level[level]));
            net.col_as_slice_mut(vector).iter_mut().zip(field).for_each(|(out, own)| *out = -own);
        }

        // An incident wave is known at the cell's centre, and varies as exp(−jκ·r).
        let [x, y] = metal.aperture.sites[cell].centre_mm;
        let illuminations = &self.driven.illuminations;
        for (vector, lit) in illuminations.iter().enumerate() {
            let [kx, ky] = lit.incidences[cell].wavevector(split.frequency);
            let stack = StackResponse::new(split, &mut green, lit.incidences[cell]);
            let at_origin = stack.field_on(level, &lit.fields[cell]) * C64::cis(kx * x + ky * y);
            points.add_wave([-kx, -ky], at_origin, net.col_as_slice_mut(vector));
        }

        // The stack's dyadic is symmetric, so a level receives as it radiates.
        for (vector, sum) in (illuminations.len()..).zip(&self.driven.sums) {
            for &SpectralWeight { direction: [u, v], weight } in sum {
                let direction = Incidence { u, v };
                let amplitude =
                    StackResponse::new(split, &mut green, direction).radiated_by(level, &weight);
                points.add_wave(
                    direction.wavevector(split.frequency),
                    amplitude,
                    net.col_as_slice_mut(vector),
                );
            }
        }
        net
    }
}

impl<'a> CellWindow<'a> {
    /// A cell of a solved layout, among so many `rings` of cells around it.
    pub fn new(snapshot: &'a Snapshot, cell: usize, rings: i32) -> Result<Self, Unsolved> {
        let expansion = snapshot.driven.expansion(&snapshot.layout)?;
        let metal = &*expansion.metal;
        let levels = 0..metal.split.interfaces.len();
        let others = cells_around(metal, cell, rings);

        let points = CellPoints::new(&snapshot.grid, metal, cell);
        let other_points: Vec<_> =
            others.iter().map(|&other| CellPoints::new(&snapshot.grid, metal, other)).collect();
        let kernels =
            GridKernels::new(&metal.split, &snapshot.grid, other_points.iter().chain([&points]))?;

        let unknowns = others.iter().flat_map(|&other| expansion.of_cell(other));
        let held = snapshot.amplitudes(unknowns);
        let mut of_members = vec![Mat::zeros(points.length(), held.nrows()); levels.len()];
        let mut members: Vec<Member> = Vec::new();
        for (&other, own_points) in others.iter().zip(&other_points) {
            let between = kernels.between(&points, own_points);
            for piece in metal.of_cell(other) {
                let weights = own_points.weights(metal, expansion.placed(piece));
                let start = members.last().map_or(0, |last| last.unknowns.end);
                for (level, fields) in of_members.iter_mut().enumerate() {
                    let field = between.field([level, metal.level(piece)], &weights);
                    fields.subcols_mut(start, weights.ncols()).copy_from(field);
                }

                let neighbour = toward(metal, metal.of_cell(cell).start, piece);
                members.push(Member {
                    neighbour,
                    unknowns: start..start + weights.ncols(),
                    weights,
                });
            }
        }

        let mut window = Self {
            inverse: window_matrix(&expansion, &kernels, &other_points, &members)
                .partial_piv_lu()
                .inverse(),
            outer: levels.map(|level| snapshot.net_field(metal, cell, &points, level)).collect(),
            own_kernels: kernels.between(&points, &points),
            illuminations: snapshot.driven.illuminations.len(),
            expansion,
            cell,
            others,
            members,
            points,
            of_members,
            held,
        };
        window.take_out_cell(snapshot);
        Ok(window)
    }

    /// The other cells of the window. It is out of date once one of them changes.
    pub fn others(&self) -> &[usize] {
        &self.others
    }

    /// Goes from c and u to c′ and u′, by eq. (2).
    fn take_out_cell(&mut self, snapshot: &Snapshot) {
        let metal = Arc::clone(&self.expansion.metal);
        for piece in metal.of_cell(self.cell) {
            let own = snapshot.amplitudes(self.expansion.of_piece(piece));
            let rows = self.rows(piece, &metal.layout[self.cell], metal.pieces[piece].bounds_mm);
            let released = &rows.echo * &own;
            let on_points = &rows.weights * &own;

            for (level, outer) in self.outer.iter_mut().enumerate() {
                *outer += self.own_kernels.field([level, metal.level(piece)], &on_points);
                *outer -= &self.of_members[level] * &released;
            }
            self.held += released;
        }
    }

    /// Those of one piece, if the cell has some `values` that give it these bounds.
    fn rows(&self, piece: usize, values: &[f64], bounds_mm: [[f64; 2]; 2]) -> Rows {
        let metal = &*self.expansion.metal;
        let test = Placed { values, ..self.expansion.placed(piece) };
        let weights = self.points.weights(metal, test);

        let mut near = Mat::zeros(weights.ncols(), self.held.nrows());
        for Member { neighbour, unknowns, .. } in &self.members {
            let source = self.expansion.placed(neighbour.piece);
            let both_mm = [bounds_mm, metal.pieces[neighbour.piece].bounds_mm];
            let distance_mm = metal.split.distance_mm(
                [test.element, source.element],
                both_mm,
                neighbour.shift_mm,
            );
            if distance_mm < metal.split.reach_mm() {
                near.get_mut(.., unknowns.clone()).copy_from(near_block(
                    metal,
                    test,
                    source,
                    neighbour.shift_mm,
                ));
            }
        }

        let level = metal.level(piece);
        let drives = weights.transpose() * &self.outer[level] - &near * &self.held;
        let coupling = near + weights.transpose() * &self.of_members[level];
        Rows { bounds_mm, echo: &self.inverse * coupling.transpose(), coupling, weights, drives }
    }

    /// The block of S between two of the cell's elements, which have these `rows`.
    fn schur_block(
        &self,
        values: &[f64],
        elements: [usize; 2],
        [test, source]: [&Rows; 2],
    ) -> Mat<C32> {
        let metal = &*self.expansion.metal;
        let pieces = elements.map(|element| metal.of_cell(self.cell).start + element);
        let field = self.own_kernels.field(pieces.map(|piece| metal.level(piece)), &source.weights);
        let mut block = test.weights.transpose() * field - &test.coupling * &source.echo;

        let distance_mm =
            metal.split.distance_mm(elements, [test.bounds_mm, source.bounds_mm], [0.0; 2]);
        if distance_mm < metal.split.reach_mm() {
            let [test, source] =
                pieces.map(|piece| Placed { values, ..self.expansion.placed(piece) });
            block += near_block(metal, test, source, [0.0; 2]);
        }
        block
    }

    /// The cell with some `values`, none of which may be above the largest that the panel was made for. The
    /// pieces that it shares with an `earlier` trial are not filled again.
    pub fn trial(&self, values: &[f64], earlier: Option<&Trial>) -> Result<Trial, Unsolved> {
        let metal = &*self.expansion.metal;
        let own = self.expansion.of_cell(self.cell);
        let unknowns = |element: usize| {
            let in_panel = self.expansion.of_piece(metal.of_cell(self.cell).start + element);
            in_panel.start - own.start..in_panel.end - own.start
        };

        let mut pieces = Vec::new();
        let mut has_moved = Vec::new();
        for (piece, shape) in
            metal.of_cell(self.cell).zip(metal.parent.pieces(values).map_err(Unsolved::joined)?)
        {
            let kept = earlier.map(|trial| &trial.pieces[metal.element(piece)]);
            let kept = kept.filter(|rows| rows.bounds_mm == shape.bounds_mm).cloned();
            has_moved.push(kept.is_none());
            pieces
                .push(kept.unwrap_or_else(|| Arc::new(self.rows(piece, values, shape.bounds_mm))));
        }

        let mut schur =
            earlier.map_or_else(|| Mat::zeros(own.len(), own.len()), |trial| trial.schur.clone());
        let mut drives = Mat::zeros(own.len(), self.held.ncols());
        for (test, rows) in pieces.iter().enumerate() {
            drives.get_mut(unknowns(test), ..).copy_from(&rows.drives);
            for source in (0..=test).filter(|&source| has_moved[test] || has_moved[source]) {
                let block = self.schur_block(values, [test, source], [rows, &pieces[source]]);
                set_both(&mut schur, [test, source].map(unknowns), &block);
            }
        }

        let (of_currents, of_adjoints) = drives.split_at_col(self.illuminations);
        let sums = of_adjoints.transpose() * schur.partial_piv_lu().solve(of_currents);
        Ok(Trial { pieces, schur, sums })
    }
}
