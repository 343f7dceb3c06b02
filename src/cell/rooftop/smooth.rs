//! The smooth part of the matrix, by FFT convolution.
//!
//! The *smooth part* of a Green's function is the short Floquet sum, with the kernel K_s, that is
//! left when [`kernels`](super::kernels) has taken out the singularity. A *source* is a facet's
//! charge, or the x or y component of a rooftop. It lies on a *level*, an interface that carries
//! current. A window with the spectrum W [spreads](super::stencil) it over the nodes p of a grid,
//! which gives its *stencil* f(p). Over the harmonics k, eq. (13) of docs/method/rooftop.md is
//!
//! ```text
//! Fₙ(k) = Σ_p fₙ(p) exp(+jk·p)
//! Z_mn += Σ_p f_m(p) Σ_k [K_s(k) / W(k)²] Fₙ(k) exp(−jk·p)
//! ```
//!
//! The sum over k is the potential of source n, as a discrete convolution (Florencio et al. 2020,
//! eqs. (22) and (23)). Testing it with every source gives a whole column of the matrix. For each:
//!
//! 1. Fold its stencil into the cell with the incident phase, and transform it to the harmonics.
//! 2. Multiply by the smooth kernel, divided twice by the spectrum of the spreading window.
//! 3. Transform back, and unfold the potential over all the nodes that any stencil covers.
//! 4. Weight the potential with each test stencil.
//!
//! The paper samples the whole Green's function on fine pixels, and pads the cell to twice its
//! size. Here only the smooth part is on the grid, which can therefore be coarse, and taking out
//! the incident phase makes the convolution cyclic with no padding.

use super::basis::Rooftops;
use super::kernels::Kernels;
use super::matrix::MomentMatrix;
use super::stencil::{GridBox, Source, Spreader, Stencil};
use crate::math::C64;
use crate::math::dense::{vectorized, zeroed};
use crate::math::gridding::{TAPS, smooth_size, transform as window_spectrum};
use crate::media::{Harmonic, Lattice, SpectralGreen};
use faer::Mat;
use rustfft::{Fft, FftPlanner};
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

/// The number of sources whose potentials are tested together, so that each weight of a test
/// stencil is loaded once for whole vector registers of them.
const BATCH: usize = 8;

/// The grid is this much finer than the highest harmonic needs, as the spreading window assumes.
const OVERSAMPLING: f64 = 2.0;

/// The grid's sizes are multiples of this. FFTs are fast for those with no prime factor above 5.
const SIZE_MULTIPLE: usize = 4;

/// The potential at one node of each source of a batch.
type Lanes = [C64; BATCH];

/// A grid over the cell, and its FFTs. Rows follow one another along the lattice's first vector,
/// and columns along its second.
pub struct FftGrid {
    lattice: Lattice,
    /// The numbers of rows and columns.
    size: [usize; 2],
    /// For each axis. A source's spectrum has exp(+jk·r), so this is the FFT library's inverse.
    to_harmonics: [Arc<dyn Fft<f64>>; 2],
    to_space: [Arc<dyn Fft<f64>>; 2],
}

impl FftGrid {
    /// One that holds every harmonic up to `max_wavenumber`.
    pub fn new(lattice: Lattice, max_wavenumber: f64) -> Self {
        let size = lattice.bravais().vectors.map(|[x, y]| {
            // Nyquist's step is π/k. `smooth_size` rounds up to a product of 2s, 3s and 5s.
            let needed = (OVERSAMPLING * max_wavenumber * x.hypot(y) / PI) as usize;
            // However short a lattice vector is, it spans at least two widths of the window.
            smooth_size(needed.max(2 * TAPS), SIZE_MULTIPLE)
        });

        let mut planner = FftPlanner::new();
        let to_harmonics = size.map(|count| planner.plan_fft_inverse(count));
        let to_space = size.map(|count| planner.plan_fft_forward(count));
        Self { lattice, size, to_harmonics, to_space }
    }

    /// Adds the smooth part of the kernels to a matrix.
    pub fn add_to(
        &self,
        matrix: &mut MomentMatrix,
        basis: &Rooftops,
        kernels: &Kernels,
        green: &mut SpectralGreen,
    ) {
        let spectra = KernelSpectra::new(self, basis.incident, kernels, green);
        let sources = Spreader::new(self.lattice, self.size).spread(basis, kernels);

        self.add_couplings(&mut matrix.charges, &sources.charges, &spectra, &spectra.scalar);
        // The vector potential is parallel to its current, so x and y do not couple here.
        for component in &sources.currents {
            self.add_couplings(&mut matrix.currents, component, &spectra, &spectra.vector);
        }
    }

    /// Adds the coupling of each two `sources` through a `kernel`, which is one of the `spectra`.
    fn add_couplings(
        &self,
        matrix: &mut Mat<C64>,
        sources: &[Source],
        spectra: &KernelSpectra,
        kernel: &[Vec<C64>],
    ) {
        let levels = spectra.level_count;
        let domain = GridBox::covering(sources.iter().flat_map(|own| own.stencil.extent.ends()));
        let mut convolution = Convolution::new(self, spectra, domain);
        let mut potentials = vec![vec![[C64::ZERO; BATCH]; domain.node_count()]; levels];

        for batch in sources.chunks(BATCH) {
            for (lane, source) in batch.iter().enumerate() {
                convolution.load(&source.stencil);
                for (level, potential) in potentials.iter_mut().enumerate() {
                    let between = &kernel[level * levels + source.level_index];
                    convolution.store_potential(between, potential, lane);
                }
            }
            vectorized(
                #[inline(always)]
                || test_batch(matrix, sources, batch, &potentials, domain),
            );
        }
    }
}

/// Adds a `batch`'s columns to a matrix, from its `potentials` over the `domain` on each level.
///
/// A stencil that crosses the cell's wall goes on beyond it, where the potential already has its
/// Floquet phase. So the weights are real, and the test needs no conjugate.
#[inline(always)]
fn test_batch(
    matrix: &mut Mat<C64>,
    tests: &[Source],
    batch: &[Source],
    potentials: &[Vec<Lanes>],
    domain: GridBox,
) {
    for test in tests {
        let potential = &potentials[test.level_index];
        let mut sums = [C64::ZERO; BATCH];
        for (start, weights) in test.stencil.rows() {
            for (lanes, weight) in potential[domain.index(start)..].iter().zip(weights) {
                for lane in 0..BATCH {
                    sums[lane] += lanes[lane] * weight;
                }
            }
        }

        for (source, sum) in batch.iter().zip(sums) {
            matrix[(test.number, source.number)] += sum;
        }
    }
}

/// The smooth kernels at the harmonics of one incident wave, laid out for the FFT.
///
/// The harmonic (m, n) has the order m along the lattice's first vector, and n along its second.
/// A spectrum holds one column for each n that has any harmonic, end to end, with m in the FFT's
/// order within it. The other columns would be zero, and are never transformed.
struct KernelSpectra {
    /// The advance of the incident phase from one row to the next, and one column to the next.
    step_phases: [f64; 2],
    /// The FFT's bin for each of those orders n.
    bins: Vec<usize>,
    level_count: usize,
    /// The scalar potential's spectrum between each two levels, at `test * level_count + source`.
    scalar: Vec<Vec<C64>>,
    /// The same for the vector potential.
    vector: Vec<Vec<C64>>,
}

impl KernelSpectra {
    fn new(
        grid: &FftGrid,
        incident: [f64; 2],
        kernels: &Kernels,
        green: &mut SpectralGreen,
    ) -> Self {
        let [rows, columns] = grid.size;
        let vectors = grid.lattice.bravais().vectors;
        let step_phases = [0, 1].map(|axis| {
            let [x, y] = vectors[axis];
            (incident[0] * x + incident[1] * y) / grid.size[axis] as f64
        });

        let harmonics = grid.lattice.harmonics_within(incident, kernels.max_wavenumber);
        let orders = harmonics.clone().map(|harmonic| harmonic.orders);
        // The least and greatest m and n, with the specular harmonic always between them.
        let [lowest, highest] = GridBox::covering(orders.chain([[0, 0]])).ends();
        let bins: Vec<usize> = (lowest[1]..=highest[1]).map(|n| wrapped(n, columns)).collect();

        // The window has blurred both source and test, so its spectrum is divided out twice.
        // Nothing else scales the result: the FFTs are the plain sums of eq. (13), and the
        // Green's functions of eq. (9) leave out the usual 1/A.
        let [deblur_m, deblur_n]: [Vec<f64>; 2] = [0, 1].map(|axis| {
            let per_step =
                |order: i32| step_phases[axis] + TAU * f64::from(order) / grid.size[axis] as f64;
            let orders = lowest[axis]..=highest[axis];
            orders.map(|order| window_spectrum(per_step(order)).powi(-2)).collect()
        });

        let level_count = kernels.levels.len();
        let mut scalar = vec![vec![C64::ZERO; bins.len() * rows]; level_count * level_count];
        let mut vector = scalar.clone();
        for Harmonic { orders: [m, n], wavevector: [kx, ky] } in harmonics {
            let column = (n - lowest[1]) as usize;
            let place = column * rows + wrapped(m, rows);
            for (pair, kernel) in kernels.smooth(green, kx * kx + ky * ky).into_iter().enumerate() {
                let deblurred = kernel * deblur_m[(m - lowest[0]) as usize] * deblur_n[column];
                scalar[pair][place] = deblurred.scalar;
                vector[pair][place] = deblurred.vector;
            }
        }
        Self { step_phases, bins, level_count, scalar, vector }
    }
}

/// An index that repeats with some `period`, brought into the first period.
fn wrapped(index: i32, period: usize) -> usize {
    index.rem_euclid(period as i32) as usize
}

/// A row or column of nodes, folded into the cell.
struct Folded {
    /// The row or column of the cell that it falls on.
    index: usize,
    /// exp(+jk·r), for the incident k and the way r from row or column 0 to this one, unfolded.
    phasor: C64,
}

/// Convolves one source at a time, in memory that is used again for each.
struct Convolution<'a> {
    grid: &'a FftGrid,
    bins: &'a [usize],
    /// The nodes on which potentials are wanted.
    domain: GridBox,
    domain_rows: Vec<Folded>,
    domain_columns: Vec<Folded>,
    /// The spectrum of the source that is loaded, laid out like a kernel's.
    spectrum: Vec<C64>,
    /// That times a kernel.
    product: Vec<C64>,
    /// Whole rows of the cell, for the transform along them.
    lines: Vec<C64>,
    scratch: Vec<C64>,
}

impl<'a> Convolution<'a> {
    fn new(grid: &'a FftGrid, spectra: &'a KernelSpectra, domain: GridBox) -> Self {
        let [domain_rows, domain_columns] = [0, 1].map(|axis| {
            let fold = |line: i32| Folded {
                index: wrapped(line, grid.size[axis]),
                phasor: C64::cis(spectra.step_phases[axis] * f64::from(line)),
            };
            (domain.corner[axis]..).take(domain.size[axis]).map(fold).collect()
        });

        let ffts = grid.to_harmonics.iter().chain(&grid.to_space);
        let scratch_length = ffts.map(|fft| fft.get_inplace_scratch_len()).max().unwrap_or(0);
        Self {
            grid,
            bins: &spectra.bins,
            domain,
            domain_rows,
            domain_columns,
            spectrum: vec![C64::ZERO; spectra.bins.len() * grid.size[0]],
            product: Vec::new(),
            lines: Vec::new(),
            scratch: vec![C64::ZERO; scratch_length],
        }
    }

    /// Finds the spectrum of a source.
    fn load(&mut self, stencil: &Stencil) {
        let [rows, columns] = self.grid.size;
        let [first_row, first_column] =
            [0, 1].map(|axis| (stencil.extent.corner[axis] - self.domain.corner[axis]) as usize);

        // Only the few rows that the stencil covers need a transform along them.
        zeroed(&mut self.lines, stencil.extent.size[0] * columns);
        for (line, (_, weights)) in self.lines.chunks_exact_mut(columns).zip(stencil.rows()) {
            for (weight, column) in weights.iter().zip(&self.domain_columns[first_column..]) {
                line[column.index] += column.phasor * weight;
            }
        }
        self.grid.to_harmonics[1].process_with_scratch(&mut self.lines, &mut self.scratch);

        // Transpose the orders that are used, so that the second transform is contiguous too.
        self.spectrum.fill(C64::ZERO);
        for (line, row) in self.lines.chunks_exact(columns).zip(&self.domain_rows[first_row..]) {
            for (sum, &bin) in self.spectrum[row.index..].iter_mut().step_by(rows).zip(self.bins) {
                *sum += line[bin] * row.phasor;
            }
        }
        self.grid.to_harmonics[0].process_with_scratch(&mut self.spectrum, &mut self.scratch);
    }

    /// Convolves the loaded source with a `kernel`, and stores the potential in one `lane` of each
    /// node of the domain. The steps are those of [`Self::load`], in reverse.
    fn store_potential(&mut self, kernel: &[C64], potential: &mut [Lanes], lane: usize) {
        let [rows, columns] = self.grid.size;
        self.product.clear();
        self.product
            .extend(self.spectrum.iter().zip(kernel).map(|(source, kernel)| source * kernel));
        self.grid.to_space[0].process_with_scratch(&mut self.product, &mut self.scratch);

        zeroed(&mut self.lines, self.domain_rows.len() * columns);
        for (line, row) in self.lines.chunks_exact_mut(columns).zip(&self.domain_rows) {
            for (value, &bin) in self.product[row.index..].iter().step_by(rows).zip(self.bins) {
                line[bin] = value * row.phasor.conj();
            }
        }
        self.grid.to_space[1].process_with_scratch(&mut self.lines, &mut self.scratch);

        let potential_rows = potential.chunks_exact_mut(self.domain_columns.len());
        for (nodes, line) in potential_rows.zip(self.lines.chunks_exact(columns)) {
            for (lanes, column) in nodes.iter_mut().zip(&self.domain_columns) {
                lanes[lane] = line[column.index] * column.phasor.conj();
            }
        }
    }
}
