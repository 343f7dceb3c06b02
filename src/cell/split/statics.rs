//! The static inverse of a patch's own matrix, which gives the error that a residual stands for.
//!
//! The currents that a coarse basis misses vary quickly, so their field is local and quasi-static:
//! inductive for loops, which carry no charge, and capacitive for the rest. For them
//!
//! ```text
//! Z⁻¹ ≈ −j Mᵀ Σ M                                  eq. (16)
//! ```
//!
//! where M is [real and lower triangular](super::static_factor), and Σ is +1 on loops and −1 on charged
//! modes. So |M r|² measures the effect on S of a residual r, and −j Mᵀ Σ M r is nearly the missing
//! current. M changes slowly with the sides, so it is kept for sides on a coarse logarithmic grid.

use super::field::Field;
use super::lanes::{Buffer, LaneArithmetic, Lanes, Products, Quad, ZEROS, quads, repeat_quad};
use super::line_sums::LineSums;
use super::problem::Problem;
use super::static_factor::{inverse_factor, static_tail};
use crate::cell::mom::gaussians::Tail;
use crate::cell::mom::{Mode, modes};
use crate::cell::{MAX_PATCHES, PatchCell};
use crate::math::{C64, J};
use pulp::{Arch, Simd};
use pulp_macro::with_simd;
use std::sync::OnceLock;

/// The grid's step in ln(side). A side is then within 35% of a node, and the scaling with size leaves
/// only the shape wrong. A finer grid would cost more factorizations.
const GRID_STEP: f64 = 0.6;

/// The grid's nodes, down from the period. They reach the least side that can be solved, 1e-4 of it.
const GRID_NODES: usize = 16;

/// The factors M of one order of profiles, each made when first needed.
///
/// All four pairs of parities number their rows alike: a loop for each product of ranks, and then a
/// charged mode for each. A mode that does not exist has a row and a column of zeros.
pub struct Statics {
    half: usize,
    /// The products of ranks, with those of each lower order first.
    products: Vec<RankProduct>,
    /// For each pair of parities, the modes that exist, by row.
    modes: [Vec<NumberedMode>; 4],
    /// For each patch, its static kernels at k0 = 1.
    tails: Vec<Tail>,
    /// For each patch and pair of nodes, the lower triangle of M. It is stored in bands of four rows,
    /// each by columns, with a row in each quad.
    factors: Vec<OnceLock<Buffer>>,
}

/// A rank along x with a rank along y.
#[derive(Clone, Copy)]
struct RankProduct {
    /// Its place within one part of a [`Field`].
    place: usize,
    /// The x and the y current that go with a unit charge, for each pair of parities.
    currents: [Quad; 2],
}

/// A mode, and its row of M.
struct NumberedMode {
    row: usize,
    mode: Mode,
}

/// Where a band of four rows starts in a stored factor. Band b has 4 (b + 1) columns.
fn band_start(band: usize) -> usize {
    2 * band * (band + 1)
}

impl Statics {
    /// Numbers the modes. No factor is made yet.
    pub fn new(cell: &PatchCell, order: usize) -> Self {
        let half = order / 2;
        let mut products: Vec<_> =
            (0..half * half).map(|place| RankProduct { place, currents: [[0.0; 4]; 2] }).collect();
        products.sort_by_key(|product| (product.place / half).max(product.place % half));

        let mut numbered: [Vec<NumberedMode>; 4] = Default::default();
        for mode in modes(order) {
            let [i, j] = mode.profiles;
            let parities = mode.parities();
            let index = products
                .iter()
                .position(|product| product.place == i / 2 * half + j / 2)
                .expect("an even order has every rank in both parities");

            if mode.is_loop() {
                numbered[parities].push(NumberedMode { row: index, mode });
            } else {
                let [_, along_x, along_y] = mode.shares;
                products[index].currents[0][parities] = along_x as f32;
                products[index].currents[1][parities] = along_y as f32;
                numbered[parities].push(NumberedMode { row: half * half + index, mode });
            }
        }
        for modes in &mut numbered {
            modes.sort_by_key(|numbered| numbered.row);
        }

        let patches = cell.patches.len();
        Self {
            half,
            products,
            modes: numbered,
            tails: (0..patches).map(|patch| static_tail(cell, patch)).collect(),
            factors: vec![OnceLock::new(); patches * GRID_NODES.pow(2)],
        }
    }

    /// The factors nearest to a cell's sides, scaled to them and to the frequency.
    pub fn inverse(&self, problem: Problem, sums: &LineSums) -> StaticInverse<'_> {
        let Problem { cell, frequency, sides_mm, .. } = problem;
        let period_mm = cell.lattice.period_mm;

        let mut patches = [ScaledFactor { packed: &[], loop_scale: 0.0 }; MAX_PATCHES];
        for (patch, sides) in sides_mm.chunks_exact(2).enumerate() {
            let nodes = [0, 1].map(|axis| nearest_node(period_mm[axis], sides[axis]));
            let node_mm = [0, 1].map(|axis| side_at_node(period_mm[axis], nodes[axis]));
            let stored = &self.factors[(patch * GRID_NODES + nodes[0]) * GRID_NODES + nodes[1]];
            let packed = stored.get_or_init(|| self.packed_factor(sums, patch, node_mm));

            // Inductive reactance grows with size and frequency, and capacitive reactance falls.
            let size_ratio = (sides[0] * sides[1] / (node_mm[0] * node_mm[1])).sqrt();
            let growth = frequency.wavenumber() * size_ratio;
            patches[patch] = ScaledFactor { packed, loop_scale: growth.sqrt().recip() as f32 };
        }
        StaticInverse { statics: self, patches }
    }

    /// M of a patch that has these sides and no neighbours, for all four pairs of parities.
    fn packed_factor(&self, sums: &LineSums, patch: usize, sides_mm: [f64; 2]) -> Buffer {
        let moments = sums.isolated_moments(&self.tails[patch], sides_mm);
        let bands = 2 * self.products.len() / 4;
        let mut packed = Buffer::default();
        packed.zeroed(band_start(bands));

        for (parities, modes) in self.modes.iter().enumerate() {
            let loops = modes.partition_point(|numbered| numbered.mode.is_loop());
            let factor = inverse_factor(modes.len(), loops, |i, j| {
                modes[i].mode.coupling(&modes[j].mode, &sums.pairs, &moments).map(|part| part.re)
            });

            for (i, &NumberedMode { row, .. }) in modes.iter().enumerate() {
                for (j, &NumberedMode { row: column, .. }) in modes[..=i].iter().enumerate() {
                    let lane = 4 * (row % 4) + parities;
                    packed[band_start(row / 4) + column][lane] = factor[(i, j)] as f32;
                }
            }
        }
        packed
    }
}

fn nearest_node(period_mm: f64, side_mm: f64) -> usize {
    (((period_mm / side_mm).ln() / GRID_STEP) as usize).min(GRID_NODES - 1)
}

fn side_at_node(period_mm: f64, node: usize) -> f64 {
    period_mm * (-GRID_STEP * (node as f64 + 0.5)).exp()
}

/// One patch's M.
#[derive(Clone, Copy)]
struct ScaledFactor<'a> {
    /// See [`Statics::factors`].
    packed: &'a [Lanes],
    /// What its loops' rows are multiplied by. The other rows are divided by it.
    loop_scale: f32,
}

/// The factors for one cell.
pub struct StaticInverse<'a> {
    statics: &'a Statics,
    patches: [ScaledFactor<'a>; MAX_PATCHES],
}

impl StaticInverse<'_> {
    /// Writes the weighted residual M r: for each patch, its loops' rows and then the others.
    pub fn weight(&self, residual: &Field, weighted: &mut Buffer, scratch: &mut Buffer) {
        multiply(self, residual, weighted, scratch);
    }

    /// Writes −j Mᵀ Σ times a weighted residual: nearly the current that would remove it.
    pub fn current_for(&self, weighted: &[Lanes], current: &mut Field, scratch: &mut Buffer) {
        multiply_transposed(self, weighted, current, scratch);
    }

    /// The squares of the rows of a weighted residual that the top third of the order adds. M is
    /// triangular, so they hold just the effect of those modes once all lower ones are in place.
    pub fn top_third(&self, weighted: &[Lanes]) -> Products {
        // Rounded down, seven tenths of 6, 8, 10, 12 and 16 ranks are about two thirds of each.
        let lower_ranks = 7 * self.statics.half / 10;

        let mut squares = Products::default();
        for rows in weighted.chunks_exact(self.statics.products.len()) {
            let top = &rows[lower_ranks.pow(2)..];
            squares.add(top, top);
        }
        squares
    }

    /// rᵀ Z⁻¹ r between each two waves, from the weighted residual.
    pub fn residual_form(&self, weighted: &[Lanes]) -> [[C64; 2]; 2] {
        let size = self.statics.products.len();
        let mut loops = Products::default();
        let mut charged = Products::default();
        for patch in weighted.chunks_exact(2 * size) {
            let (loop_rows, charged_rows) = patch.split_at(size);
            loops.add(loop_rows, loop_rows);
            charged.add(charged_rows, charged_rows);
        }

        let loops = loops.bilinear();
        let charged = charged.bilinear();
        [0, 1].map(|a| [0, 1].map(|b| J * (charged[a][b] - loops[a][b])))
    }
}

#[with_simd(multiply = Arch::new())]
#[inline(always)]
fn multiply_with<S: Simd>(
    simd: S,
    inverse: &StaticInverse<'_>,
    residual: &Field,
    weighted: &mut Buffer,
    scratch: &mut Buffer,
) {
    let products = &inverse.statics.products;
    let size = products.len();
    let weighted = weighted.zeroed(2 * size * residual.patches());

    for (patch, weighted) in weighted.chunks_exact_mut(2 * size).enumerate() {
        let ScaledFactor { mut packed, loop_scale } = inverse.patches[patch];
        let values = residual.patch(patch);

        // The residual as each mode tests it. A loop has opposite currents along x and y.
        let tested = scratch.uncleared(2 * size);
        for (index, &RankProduct { place, currents: [x, y] }) in products.iter().enumerate() {
            let along_x = values[size + place];
            let along_y = values[2 * size + place];
            let charge_and_y = simd.fma(along_y, repeat_quad(y), values[place]);
            tested[index] = simd.fma(along_y, [-1.0; 16], along_x);
            tested[size + index] = simd.fma(along_x, repeat_quad(x), charge_and_y);
        }

        let (bands, _) = weighted.as_chunks_mut::<4>();
        for (band, out) in bands.iter_mut().enumerate() {
            let (columns, later_bands) = packed.split_at(4 * band + 4);
            packed = later_bands;

            let mut sums = [ZEROS; 4];
            for (column, &value) in columns.iter().zip(&*tested) {
                for (sum, &entry) in sums.iter_mut().zip(quads(column)) {
                    *sum = simd.fma(value, repeat_quad(entry), *sum);
                }
            }

            let scale = if 4 * band < size { loop_scale } else { loop_scale.recip() };
            for (out, &sum) in out.iter_mut().zip(&sums) {
                *out = simd.product(sum, [scale; 16]);
            }
        }
    }
}

#[with_simd(multiply_transposed = Arch::new())]
#[inline(always)]
fn multiply_transposed_with<S: Simd>(
    simd: S,
    inverse: &StaticInverse<'_>,
    weighted: &[Lanes],
    current: &mut Field,
    scratch: &mut Buffer,
) {
    let products = &inverse.statics.products;
    let size = products.len();
    current.clear(weighted.len() / (2 * size), inverse.statics.half);

    for (patch, weighted) in weighted.chunks_exact(2 * size).enumerate() {
        let ScaledFactor { mut packed, loop_scale } = inverse.patches[patch];
        let amplitudes = scratch.uncleared(2 * size);
        amplitudes.fill(ZEROS);

        let (bands, _) = weighted.as_chunks::<4>();
        for (band, rows) in bands.iter().enumerate() {
            let (columns, later_bands) = packed.split_at(4 * band + 4);
            packed = later_bands;

            // The sign is that of −Σ.
            let scale = if 4 * band < size { -loop_scale } else { loop_scale.recip() };
            let mut inputs = [ZEROS; 4];
            for (input, &row) in inputs.iter_mut().zip(rows) {
                *input = simd.product(simd.times_j(row), [scale; 16]);
            }

            for (sum, column) in amplitudes.iter_mut().zip(columns) {
                for (&input, &entry) in inputs.iter().zip(quads(column)) {
                    *sum = simd.fma(input, repeat_quad(entry), *sum);
                }
            }
        }

        // From the modes' amplitudes to the charge and the two currents.
        let values = current.patch_mut(patch);
        for (index, &RankProduct { place, currents: [x, y] }) in products.iter().enumerate() {
            let of_loop = amplitudes[index];
            let charge = amplitudes[size + index];
            values[place] = charge;
            values[size + place] = simd.fma(charge, repeat_quad(x), of_loop);
            values[2 * size + place] =
                simd.fma(charge, repeat_quad(y), simd.product(of_loop, [-1.0; 16]));
        }
    }
}
