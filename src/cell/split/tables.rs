//! One order's spectra and line sums in single precision, laid out for [`Lanes`].
//!
//! The spectra of the profiles depend on nothing but k·side/2, so they are tabulated like the
//! [line sums](super::line_sums). Each node of either is made when it is first needed.

use super::lanes::{Buffer, LaneArithmetic, Lanes, PAIRS_IN_LANES, ZEROS};
use super::line_sums::{
    ISOLATED_NODES, IsolatedStencil, LineSums, NEIGHBOUR_NODES, Placement, Reading, UNIT_SIDE,
};
use super::sides::{LIKE, UNLIKE};
use crate::cell::mom::gaussians::SPARSE;
use crate::cell::mom::{CHARGE, CURRENT, Spectra};
use crate::math::interpolation::Cubic;
use pulp::Simd;
use std::sync::OnceLock;

/// Nodes of the spectra for each radian of k·side/2. A cubic is then good to 4e-7.
const NODES_PER_RADIAN: f64 = 16.0;

/// Nodes that are made together. A chunk also holds the first three of the next, for the cubic.
const NODES_PER_CHUNK: usize = 128;
const CHUNK_OVERLAP: usize = 3;

/// Chunks enough for 2400 radians. The 700th harmonic, the last that is summed, has under 2200.
const CHUNKS: usize = 300;

/// Values below this share of the largest are stored as zero. They are far below the rounding, and
/// their products would be subnormal numbers, which are slow.
const NEGLIGIBLE: f64 = 1e-13;

/// A Gaussian's line sums along one side: charge and current between like parities, then unlike.
pub const MATRICES_PER_TERM: usize = 4;

/// The tables of one order.
pub struct Tables {
    /// The same line sums in double precision.
    pub sums: LineSums,
    /// The number of profiles of each parity.
    pub half: usize,
    /// The [`Lanes`] that one kind of spectrum takes at one wavenumber.
    pub spectrum_length: usize,
    /// The [`Lanes`] that one matrix of line sums takes.
    pub matrix_length: usize,
    spectra: Vec<OnceLock<Buffer>>,
    isolated: Vec<OnceLock<Buffer>>,
    neighbours: [Vec<OnceLock<Buffer>>; 2],
}

impl Tables {
    /// Empty tables. All but [`Self::sums`] are for an even order only.
    pub fn new(sums: LineSums) -> Self {
        let half = sums.profiles.count() / 2;
        let empty = |count| vec![OnceLock::new(); count];

        Self {
            sums,
            half,
            spectrum_length: half.div_ceil(PAIRS_IN_LANES),
            // Rows are read four pairs at a time, which may run past the last.
            matrix_length: (half * half + half % 4).div_ceil(PAIRS_IN_LANES),
            spectra: empty(CHUNKS),
            isolated: empty(ISOLATED_NODES),
            neighbours: [empty(NEIGHBOUR_NODES), empty(NEIGHBOUR_NODES)],
        }
    }

    /// Writes, for each wavenumber, the charge and then the current of every profile of a side.
    #[inline(always)]
    pub fn read_spectra<S: Simd>(
        &self,
        simd: S,
        reading: Reading,
        side_mm: f64,
        wavenumbers: &[f64],
        out: &mut Buffer,
    ) {
        let half_side_mm = side_mm / 2.0;
        let length = self.spectrum_length;
        let out = out.uncleared(2 * length * wavenumbers.len());

        for (&k, out) in wavenumbers.iter().zip(out.chunks_exact_mut(2 * length)) {
            let position = 1.0 + k.abs() * half_side_mm * NODES_PER_RADIAN;
            let cubic = Cubic::uniform(position);
            let chunk = cubic.first / NODES_PER_CHUNK;
            let chunk = self.spectra[chunk].get_or_init(|| self.make_spectra(chunk));

            // The current is the table's value times half the side, so its slope has two terms.
            let weights = match reading {
                Reading::Value => [cubic.weights, cubic.weights.map(|value| value * half_side_mm)],
                Reading::Slope => {
                    let slopes = Cubic::uniform_slopes(position)
                        .map(|slope| slope * NODES_PER_RADIAN * k.abs() / 2.0);
                    let current = |i: usize| cubic.weights[i] / 2.0 + half_side_mm * slopes[i];
                    [slopes, [0, 1, 2, 3].map(current)]
                }
            };

            // The table is for positive k. A profile's charge has its parity, and its current the other.
            let sign = if k < 0.0 { -1.0 } else { 1.0 };
            for (kind, signs) in [(CHARGE, [1.0, sign]), (CURRENT, [sign, 1.0])] {
                let first = &chunk[(2 * (cubic.first % NODES_PER_CHUNK) + kind) * length..];
                let nodes =
                    [first, &first[2 * length..], &first[4 * length..], &first[6 * length..]];
                let out = &mut out[kind * length..][..length];
                interpolate(simd, nodes, weights[kind], simd.along_y(signs), Store::Replace, out);
            }
        }
    }

    /// Writes the matrices of so many Gaussians along one axis, and returns how many of those reach a
    /// neighbour. Only they get their matrices between unlike parities.
    #[inline(always)]
    pub fn read_line_sums<S: Simd>(
        &self,
        simd: S,
        reading: Reading,
        axis: usize,
        at: Placement,
        terms: usize,
        out: &mut Buffer,
    ) -> usize {
        let length = self.matrix_length;
        let out = out.uncleared(MATRICES_PER_TERM * length * terms);

        let stencils = self.sums.isolated_stencils(reading, axis, at, terms - SPARSE.len());
        for (out, stencil) in out.chunks_exact_mut(MATRICES_PER_TERM * length).zip(stencils) {
            let IsolatedStencil { nodes, weights } = stencil;
            let mut charges = [&[][..]; 4];
            for (values, node) in charges.iter_mut().zip(nodes) {
                *values = self.isolated[node].get_or_init(|| self.make_isolated(node));
            }
            let currents = skip(charges, length);

            let (charge, current) = out[..2 * length].split_at_mut(length);
            interpolate(simd, charges, weights[CHARGE], [1.0; 16], Store::Replace, charge);
            interpolate(simd, currents, weights[CURRENT], [1.0; 16], Store::Replace, current);
        }

        let wide_terms = self.sums.wide_terms_along(axis, at);
        if wide_terms > 0 {
            self.add_neighbours(simd, reading, axis, at, wide_terms, out);
        }
        wide_terms
    }

    /// Adds eq. (8) to the matrices of the first Gaussians.
    #[inline(always)]
    fn add_neighbours<S: Simd>(
        &self,
        simd: S,
        reading: Reading,
        axis: usize,
        at: Placement,
        wide_terms: usize,
        out: &mut [Lanes],
    ) {
        let Cubic { first, weights } = self.sums.neighbour_stencil(reading, axis, at);
        let mut nodes = [&[][..]; 4];
        for (values, node) in nodes.iter_mut().zip(first..) {
            *values = self.neighbours[axis][node].get_or_init(|| self.make_neighbours(axis, node));
        }

        let cos = [at.cell_phasors[axis].re as f32; 16];
        let sin = [at.cell_phasors[axis].im as f32; 16];
        let length = MATRICES_PER_TERM * self.matrix_length;

        // The table starts at the widest Gaussian there is, in use or not.
        for (term, out) in (at.first_term..).zip(out.chunks_exact_mut(length).take(wide_terms)) {
            let like_nodes = skip(nodes, term * length);
            let unlike_nodes = skip(like_nodes, length / 2);

            let (like, unlike) = out.split_at_mut(length / 2);
            interpolate(simd, like_nodes, weights, cos, Store::Add, like);
            interpolate(simd, unlike_nodes, weights, sin, Store::Replace, unlike);
        }
    }

    /// For each node of a chunk, the charges and then the currents. Node 1 is at k = 0.
    fn make_spectra(&self, chunk: usize) -> Buffer {
        let count = NODES_PER_CHUNK + CHUNK_OVERLAP;
        let argument =
            |node: usize| ((chunk * NODES_PER_CHUNK + node) as f64 - 1.0) / NODES_PER_RADIAN;
        let mut exact = Spectra::default();
        self.sums.profiles.spectra(UNIT_SIDE, (0..count).map(argument), &mut exact);

        let mut out = Buffer::default();
        out.zeroed(2 * self.spectrum_length * count);
        for (row, lanes) in out.chunks_exact_mut(self.spectrum_length).enumerate() {
            let spectrum = exact.at(row / 2, row % 2);
            for (value, &exact) in lanes.as_flattened_mut().iter_mut().zip(spectrum) {
                *value = to_single(exact, 1.0);
            }
        }
        out
    }

    /// The matrices of charge and of current, between like parities.
    fn make_isolated(&self, node: usize) -> Buffer {
        let kinds = self.sums.isolated(node).chunks_exact(self.sums.pairs.alike);

        let mut out = Buffer::default();
        out.zeroed(2 * self.matrix_length);
        for (matrix, sums) in out.chunks_exact_mut(self.matrix_length).zip(kinds) {
            self.arrange(sums, LIKE, matrix);
        }
        out
    }

    /// All four matrices of each Gaussian.
    fn make_neighbours(&self, axis: usize, node: usize) -> Buffer {
        let pairs = self.sums.pairs.count();
        let terms = self.sums.neighbours(axis, node).chunks_exact(2 * pairs);
        let length = MATRICES_PER_TERM * self.matrix_length;

        let mut out = Buffer::default();
        out.zeroed(terms.len() * length);
        for (matrices, kinds) in out.chunks_exact_mut(length).zip(terms) {
            for likeness in [LIKE, UNLIKE] {
                for (kind, sums) in kinds.chunks_exact(pairs).enumerate() {
                    let start = (2 * likeness + kind) * self.matrix_length;
                    self.arrange(sums, likeness, &mut matrices[start..]);
                }
            }
        }
        out
    }

    /// Writes a `matrix` by tested rank, source rank and tested parity, from `sums` by pair.
    fn arrange(&self, sums: &[f64], likeness: usize, matrix: &mut [Lanes]) {
        let half = self.half;
        let largest = sums.iter().fold(0.0, |largest: f64, sum| largest.max(sum.abs()));

        for (place, value) in matrix.as_flattened_mut()[..2 * half * half].iter_mut().enumerate() {
            let parity = place % 2;
            let tested = 2 * (place / 2 / half) + parity;
            let source = 2 * (place / 2 % half) + (parity ^ likeness);
            let pair = self.sums.pairs.numbers(tested)[source];
            *value = to_single(sums[usize::from(pair)], largest);
        }
    }
}

fn to_single(value: f64, largest: f64) -> f32 {
    if value.abs() < NEGLIGIBLE * largest { 0.0 } else { value as f32 }
}

/// Four nodes, each without its first `count` values.
#[inline(always)]
fn skip([a, b, c, d]: [&[Lanes]; 4], count: usize) -> [&[Lanes]; 4] {
    [&a[count..], &b[count..], &c[count..], &d[count..]]
}

/// What becomes of the values that are already there.
#[derive(Clone, Copy)]
enum Store {
    Replace,
    Add,
}

/// Stores `scale` times the weighted sum of four nodes.
#[inline(always)]
fn interpolate<S: Simd>(
    simd: S,
    [a, b, c, d]: [&[Lanes]; 4],
    weights: [f64; 4],
    scale: Lanes,
    store: Store,
    out: &mut [Lanes],
) {
    // Cut to one length, the nodes need no check of bounds in the loop.
    let nodes = [&a[..out.len()], &b[..out.len()], &c[..out.len()], &d[..out.len()]];
    let weights = [weights[0] as f32, weights[1] as f32, weights[2] as f32, weights[3] as f32];

    for (i, out) in out.iter_mut().enumerate() {
        let sum = simd.product(nodes[0][i], [weights[0]; 16]);
        let sum = simd.fma(nodes[1][i], [weights[1]; 16], sum);
        let sum = simd.fma(nodes[2][i], [weights[2]; 16], sum);
        let sum = simd.fma(nodes[3][i], [weights[3]; 16], sum);

        let before = match store {
            Store::Replace => ZEROS,
            Store::Add => *out,
        };
        *out = simd.fma(sum, scale, before);
    }
}
