//! The smooth part of the matrix by direct quadrature, which the FFT is checked and timed against.
//!
//! The smooth Green's functions are tabulated against the offset from source to test, and are then
//! interpolated for each two quadrature points of each two facets. This is the counterpart of the
//! direct fill of Florencio et al. 2020, eqs. (7) and (8).

use super::basis::{BasisFacet, Rooftops};
use super::kernels::Kernels;
use super::matrix::{HalfCouplings, MomentMatrix};
use crate::geometry::plane::{Point, bounds};
use crate::math::C64;
use crate::media::{Kernel, Lattice, SpectralGreen};

/// Nodes of the table for each radian of the highest harmonic. Linear interpolation then misses
/// that harmonic by under 1%, and the strong, low ones by far less.
const NODES_PER_RADIAN: f64 = 4.0;

/// Adds the smooth part of the kernels to a matrix.
pub fn add_to(
    matrix: &mut MomentMatrix,
    basis: &Rooftops,
    kernels: &Kernels,
    lattice: Lattice,
    green: &mut SpectralGreen,
) {
    let offsets = OffsetGrid::new(basis, kernels.max_wavenumber);
    let tables = offsets.tabulate(lattice, basis.incident, kernels, green);
    let level_index = |facet: &BasisFacet| kernels.level_index(facet.surface.level);

    for (i, test) in basis.facets.iter().enumerate() {
        for (j, source) in basis.facets.iter().enumerate() {
            let table = &tables[level_index(test) * kernels.levels.len() + level_index(source)];
            let kernel = |offset: Point| offsets.interpolate(table, offset);
            let couplings = integrate(test, source, kernel, &mut matrix.charges[(i, j)]);

            for (test_side, row) in test.present_halves() {
                for (source_side, column) in source.present_halves() {
                    matrix.currents[(row.unknown, column.unknown)] +=
                        row.flux.conj() * column.flux * couplings[test_side][source_side];
                }
            }
        }
    }
}

/// The coupling of two facets' half rooftops. That of their charges is added to `charges`.
fn integrate(
    test: &BasisFacet,
    source: &BasisFacet,
    kernel: impl Fn(Point) -> Kernel,
    charges: &mut C64,
) -> HalfCouplings {
    let mut couplings = HalfCouplings::default();
    for observer in &test.fine_rule {
        let mut scalar = C64::ZERO;
        let mut vectors = [[C64::ZERO; 2]; 4];
        for sample in &source.fine_rule {
            let value = kernel(observer.position - sample.position);
            scalar += value.scalar * sample.weight;
            for ([x, y], current) in vectors.iter_mut().zip(&sample.currents) {
                *x += value.vector * current.x;
                *y += value.vector * current.y;
            }
        }

        *charges += scalar * observer.weight;
        for (row, current) in couplings.iter_mut().zip(&observer.currents) {
            for (sum, [x, y]) in row.iter_mut().zip(&vectors) {
                *sum += x * current.x + y * current.y;
            }
        }
    }
    couplings
}

/// An even grid, centred on zero, that holds the offset between any two points of a mesh.
struct OffsetGrid {
    step_mm: f64,
    /// The index of zero along x and y.
    middle: [usize; 2],
    xs_mm: Vec<f64>,
    ys_mm: Vec<f64>,
}

impl OffsetGrid {
    fn new(basis: &Rooftops, max_wavenumber: f64) -> Self {
        let step_mm = 1.0 / (NODES_PER_RADIAN * max_wavenumber);
        let samples = basis.facets.iter().flat_map(|facet| &facet.fine_rule);
        let points = samples.map(|sample| sample.position).collect();

        // One node to round up, and one for the far side of an interpolation.
        let middle = bounds(&[points]).map(|[low, high]| ((high - low) / step_mm) as usize + 2);
        let [xs_mm, ys_mm] = middle
            .map(|middle| (0..=2 * middle).map(|i| (i as f64 - middle as f64) * step_mm).collect());
        Self { step_mm, middle, xs_mm, ys_mm }
    }

    /// The smooth Green's functions on the grid, for each test level and source level.
    fn tabulate(
        &self,
        lattice: Lattice,
        incident: [f64; 2],
        kernels: &Kernels,
        green: &mut SpectralGreen,
    ) -> Vec<Vec<Kernel>> {
        let Self { xs_mm, ys_mm, .. } = self;
        let pairs = kernels.levels.len() * kernels.levels.len();
        let harmonics: Vec<[f64; 2]> = lattice
            .harmonics_within(incident, kernels.max_wavenumber)
            .map(|harmonic| harmonic.wavevector)
            .collect();

        // Harmonics with the same kx are first summed along y alone.
        let mut tables = vec![vec![Kernel::default(); xs_mm.len() * ys_mm.len()]; pairs];
        for same_kx in harmonics.chunk_by(|first, second| first[0] == second[0]) {
            let mut lines = vec![vec![Kernel::default(); ys_mm.len()]; pairs];
            for &[kx, ky] in same_kx {
                for (line, kernel) in lines.iter_mut().zip(kernels.smooth(green, kx * kx + ky * ky))
                {
                    for (sum, y) in line.iter_mut().zip(ys_mm) {
                        *sum += kernel * C64::cis(-ky * y);
                    }
                }
            }

            let [kx, _] = same_kx[0];
            for (table, line) in tables.iter_mut().zip(&lines) {
                for (sums, x) in table.chunks_exact_mut(ys_mm.len()).zip(xs_mm) {
                    let phasor = C64::cis(-kx * x);
                    for (sum, &kernel) in sums.iter_mut().zip(line) {
                        *sum += kernel * phasor;
                    }
                }
            }
        }
        tables
    }

    /// A table's value at an `offset`, by bilinear interpolation.
    #[inline]
    fn interpolate(&self, table: &[Kernel], offset: Point) -> Kernel {
        let [x, y] = [0, 1].map(|axis| offset[axis] / self.step_mm + self.middle[axis] as f64);
        let i = x as usize;
        let j = y as usize;

        let along_y = |row: usize| {
            let below = row * self.ys_mm.len() + j;
            table[below] * (1.0 + j as f64 - y) + table[below + 1] * (y - j as f64)
        };
        along_y(i) * (1.0 + i as f64 - x) + along_y(i + 1) * (x - i as f64)
    }
}
