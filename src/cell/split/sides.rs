//! The spectra and line sums of a cell's sides, read from the tables once for the fill and the check.

use super::harmonics::{Harmonic, Harmonics};
use super::lanes::{Buffer, LaneArithmetic, Lanes, MAX_HALF, PAIRS_IN_LANES, Pair, ZEROS, pairs};
use super::line_sums::Reading;
use super::problem::Problem;
use super::tables::{MATRICES_PER_TERM, Tables};
use crate::cell::mom::{CHARGE, CURRENT};
use crate::media::Kernel;
use pulp::{Arch, Simd};
use pulp_macro::with_simd;

/// Selects the line sums between profiles of the same parity.
pub const LIKE: usize = 0;
/// Selects those between profiles of opposite parity, which only a neighbouring cell couples.
pub const UNLIKE: usize = 1;

/// The x and the y current at one kx, by rank along y: a transform that is done along x only.
pub type RowSpectra = [[Lanes; MAX_HALF]; 2];

/// One side of one patch.
#[derive(Default)]
pub struct Side {
    /// See [`Tables::read_spectra`].
    spectra: Buffer,
    /// See [`Tables::read_line_sums`].
    line_sums: Buffer,
    spectrum_length: usize,
    matrix_length: usize,
    /// How many of the first Gaussians reach its neighbours. The rest have no [`UNLIKE`] sums.
    pub wide_terms: usize,
}

impl Side {
    /// One kind of spectrum at the wavenumber with that place, by rank.
    #[inline(always)]
    pub fn spectrum(&self, place: usize, kind: usize) -> &[Pair] {
        pairs(&self.spectra[(2 * place + kind) * self.spectrum_length..][..self.spectrum_length])
    }

    /// One Gaussian's line sums of one kind, by tested rank and then source rank. Each pair runs over
    /// the tested parity, and `likeness` says whether the source's is [`LIKE`] or [`UNLIKE`] it.
    #[inline(always)]
    pub fn line_sums(&self, term: usize, likeness: usize, kind: usize) -> &[Pair] {
        let matrix = MATRICES_PER_TERM * term + 2 * likeness + kind;
        pairs(&self.line_sums[matrix * self.matrix_length..][..self.matrix_length])
    }

    /// One entry of [`Self::line_sums`], for each Gaussian.
    #[inline(always)]
    pub fn entry_of_each_term(
        &self,
        likeness: usize,
        kind: usize,
        entry: usize,
    ) -> impl Iterator<Item = Pair> {
        let matrix = PAIRS_IN_LANES * self.matrix_length;
        let stride = MATRICES_PER_TERM * matrix;
        let place = (2 * likeness + kind) * matrix + entry;

        // One check here spares a check of bounds for each Gaussian.
        assert!(place < stride);
        pairs(&self.line_sums).chunks_exact(stride).map(move |sums| sums[place])
    }

    /// For a side along x: sums one patch's `values`, laid out as in a
    /// [`Field`](super::field::Field), over this side's profiles at the kx with the place `m`.
    #[inline(always)]
    pub fn transform_along_x<S: Simd>(
        &self,
        simd: S,
        half: usize,
        m: usize,
        values: &[Lanes],
    ) -> RowSpectra {
        let values = &values[..3 * half * half];
        let mut spectra = [[ZEROS; MAX_HALF]; 2];

        // Along x, the x current has the shape of a profile's current and the y current of its charge.
        for (axis, kind) in [CURRENT, CHARGE].into_iter().enumerate() {
            for (i, &pair) in self.spectrum(m, kind)[..half].iter().enumerate() {
                let factor = simd.along_x(pair);
                for j in 0..half {
                    let value = values[((axis + 1) * half + i) * half + j];
                    spectra[axis][j] = simd.fma(value, factor, spectra[axis][j]);
                }
            }
        }
        spectra
    }

    /// For a side along y: completes that transform at one harmonic, as its TM and its TE current.
    #[inline(always)]
    pub fn transform_along_y<S: Simd>(
        &self,
        simd: S,
        half: usize,
        harmonic: &Harmonic,
        row: &RowSpectra,
    ) -> [Lanes; 2] {
        let charge = &self.spectrum(harmonic.n, CHARGE)[..half];
        let current = &self.spectrum(harmonic.n, CURRENT)[..half];

        let mut jx = ZEROS;
        let mut jy = ZEROS;
        for j in 0..half {
            jx = simd.fma(row[0][j], simd.along_y(charge[j]), jx);
            jy = simd.fma(row[1][j], simd.along_y(current[j]), jy);
        }

        let [cos, sin] = harmonic.direction;
        [
            simd.fma(jx, [cos; 16], simd.product(jy, [sin; 16])),
            simd.fma(jx, [-sin; 16], simd.product(jy, [cos; 16])),
        ]
    }
}

/// All the sides of a cell, at one order.
#[derive(Default)]
pub struct Sides {
    /// The number of profiles of each parity.
    pub half: usize,
    /// Along x and along y, for each patch.
    pub axes: [Vec<Side>; 2],
    /// For each patch, the weight of each Gaussian that it keeps.
    pub weights: Vec<Vec<Kernel>>,
}

impl Sides {
    /// The order that they were read at.
    pub fn order(&self) -> usize {
        2 * self.half
    }

    /// The number of patches.
    #[inline(always)]
    pub fn patches(&self) -> usize {
        self.weights.len()
    }

    /// One patch's side along x and along y.
    #[inline(always)]
    pub fn of_patch(&self, patch: usize) -> [&Side; 2] {
        [&self.axes[0][patch], &self.axes[1][patch]]
    }

    /// Reads a problem's sides from the tables of one order.
    pub fn load(&mut self, tables: &Tables, problem: Problem, harmonics: &Harmonics) {
        let kernels = problem.kernels;
        self.half = tables.half;

        self.weights.resize_with(problem.cell.patches.len(), Vec::new);
        for (patch, weights) in self.weights.iter_mut().enumerate() {
            let at = problem.placement(patch);
            let kept_exactly = tables.sums.wide_terms(at).saturating_sub(1);
            let consecutive = tables.sums.terms_needed(at, kept_exactly, kernels.thin_below);
            kernels.tails[patch].thinned(consecutive, weights);
        }

        let reader = SideReader { tables, problem: &problem, harmonics, weights: &self.weights };
        for (axis, out) in self.axes.iter_mut().enumerate() {
            read_axis(reader, axis, Reading::Value, out);
        }
    }

    /// Writes the derivatives of the sides along one axis, each with respect to its own length.
    pub fn read_slopes(
        &self,
        tables: &Tables,
        problem: Problem,
        harmonics: &Harmonics,
        axis: usize,
        out: &mut Vec<Side>,
    ) {
        let reader = SideReader { tables, problem: &problem, harmonics, weights: &self.weights };
        read_axis(reader, axis, Reading::Slope, out);
    }
}

/// The tables, and where to read them.
#[derive(Clone, Copy)]
struct SideReader<'a> {
    tables: &'a Tables,
    problem: &'a Problem<'a>,
    harmonics: &'a Harmonics,
    /// See [`Sides::weights`].
    weights: &'a [Vec<Kernel>],
}

/// Reads every patch's side along one axis, or its derivative.
#[with_simd(read_axis = Arch::new())]
#[inline(always)]
fn read_axis_with<S: Simd>(
    simd: S,
    reader: SideReader<'_>,
    axis: usize,
    reading: Reading,
    out: &mut Vec<Side>,
) {
    let SideReader { tables, problem, harmonics, weights } = reader;
    let wavenumbers = &harmonics.wavenumbers[axis];
    out.resize_with(weights.len(), Side::default);

    for (patch, (side, weights)) in out.iter_mut().zip(weights).enumerate() {
        let at = problem.placement(patch);
        side.spectrum_length = tables.spectrum_length;
        side.matrix_length = tables.matrix_length;

        tables.read_spectra(simd, reading, at.sides_mm[axis], wavenumbers, &mut side.spectra);
        side.wide_terms =
            tables.read_line_sums(simd, reading, axis, at, weights.len(), &mut side.line_sums);
    }
}
