//! The radiation integral of an aperture of plane-wave cells, in N log N.
//!
//! Each cell keeps its own linear phase, so its pattern differs from its neighbours'. Within a
//! window of directions, though, any cell radiates like a few point sources on a uniform grid. The
//! cells are spread onto that grid, an FFT gives the far field on a grid of directions, and a short
//! kernel interpolates to any other (a non-uniform FFT).
//! Every step is linear and has its transpose here, for gradients.

use crate::geometry::Direction;
use crate::math::dense::vectorized;
use crate::math::gridding::{TAPS, kernel, smooth_size, transform};
use crate::math::interpolation::lagrange;
use crate::math::quadrature::gauss_legendre;
use crate::math::{C64, ZERO, extent};
use crate::media::{Frequency, Incidence};
use crate::panel::{Aperture, Tangential};
use rustfft::{Fft, FftPlanner};
use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

/// Tangential Ex, Ey, ηHx and ηHy, or their transforms.
pub type Quad = [C64; 4];

/// The most phase, in radians, between two point sources at the window's edge.
const MAX_PHASE_STEP: f64 = 0.9;
/// A bound on the error of replacing a cell by point sources. The true error is some times less.
const SPREADING_ERROR: f64 = 5e-4;

/// A rectangle of direction cosines in the panel's frame.
#[derive(Clone, Copy, Debug)]
pub struct Window(pub [[f64; 2]; 2]);

impl Window {
    /// Every direction in front of the panel.
    pub const VISIBLE: Self = Self([[-1.0, 1.0]; 2]);

    /// The smallest window that holds the directions with a `margin` to spare.
    pub fn around(directions: impl Iterator<Item = Direction> + Clone, margin: f64) -> Self {
        Self([0, 1].map(|axis| {
            let [low, high] = extent(directions.clone().map(|direction| direction[axis]));
            [low - margin, high + margin]
        }))
    }
}

#[inline(always)]
fn add_times(sum: &mut Quad, quad: &Quad, weight: C64) {
    for part in 0..4 {
        sum[part] += quad[part] * weight;
    }
}

/// The transform along x or y.
struct Axis {
    centre: f64,
    bins_per_cosine: f64,
    /// Point sources for each cell, and how many the cell's spread touches.
    subdivisions: usize,
    span: usize,
    /// `span` weights for each cell.
    stencils: Vec<C64>,
    /// For each point source: one over the kernel's transform there.
    sharpening: Vec<f64>,
    /// For each bin kept: its place in the FFT, and the phase that centres the aperture.
    bins: Vec<(usize, C64)>,
    fft: Arc<dyn Fft<f64>>,
}

impl Axis {
    fn new(
        aperture: &Aperture,
        axis: usize,
        k: f64,
        slopes: impl Iterator<Item = f64>,
        [low, high]: [f64; 2],
    ) -> Self {
        let (period, centre) = (aperture.lattice.period_mm[axis], (low + high) / 2.0);
        let edge_phase = k * (high - low) / 2.0 * period;
        // The rows of a triangular lattice must be whole point sources apart.
        let halves = usize::from(axis == 0 && aperture.lattice.staggered);
        let subdivisions =
            ((edge_phase / MAX_PHASE_STEP).ceil() as usize).max(1).next_multiple_of(1 + halves);
        let (step, phase_step) = (period / subdivisions as f64, edge_phase / subdivisions as f64);
        // Lagrange's remainder, half a step from the middle of an odd number of nodes.
        let remainder = |nodes: usize| {
            (0..nodes)
                .map(|i| {
                    ((i + 1) as f64 - 0.5 - (nodes / 2) as f64).abs() * phase_step / (i + 1) as f64
                })
                .product::<f64>()
        };
        let order =
            (1..13).step_by(2).find(|&nodes| remainder(nodes) <= SPREADING_ERROR).unwrap_or(13);
        let nodes: Vec<f64> = (0..order).map(|i| i as f64 - (order / 2) as f64).collect();
        let rule: Vec<(f64, Vec<f64>)> = gauss_legendre(4 + order / 2 + (k * step).ceil() as usize)
            .into_iter()
            .map(|(x, weight)| {
                let mut values = vec![0.0; order];
                lagrange(&nodes, x / 2.0, &mut values);
                (x / 2.0 * step, values.iter().map(|value| value * weight / 2.0 * step).collect())
            })
            .collect();
        let span = subdivisions + order - 1;
        let mut stencils = vec![ZERO; span * aperture.sites.len()];
        for ((stencil, site), slope) in
            stencils.chunks_exact_mut(span).zip(&aperture.sites).zip(slopes)
        {
            let (tilt, mut piece) = (k * (centre - slope), [ZERO; 13]);
            for (offset, weights) in &rule {
                let phase = C64::cis(tilt * offset);
                piece.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += phase * weight);
            }
            for part in 0..subdivisions {
                let offset = (part as f64 + 0.5) * step - period / 2.0;
                let phase = C64::cis(k * centre * site.centre_mm[axis] + tilt * offset);
                stencil[part..]
                    .iter_mut()
                    .zip(&piece[..order])
                    .for_each(|(sum, piece)| *sum += phase * piece);
            }
        }
        let sources = aperture.counts[axis] * subdivisions + halves * subdivisions / 2 + order - 1;
        let size = smooth_size((2 * sources).max(2 * TAPS), 16);
        let middle = (sources - 1) as f64 / 2.0;
        let transform = |source: usize| transform(TAU * (source as f64 - middle) / size as f64);
        let reach = (phase_step * size as f64 / TAU).ceil() as isize + TAPS as isize / 2 + 1;
        let bin = |r: isize| {
            (r.rem_euclid(size as isize) as usize, C64::cis(-TAU * r as f64 * middle / size as f64))
        };
        Self {
            centre,
            bins_per_cosine: k * step * size as f64 / TAU,
            subdivisions,
            span,
            stencils,
            sharpening: (0..sources).map(|source| transform(source).recip()).collect(),
            bins: (-reach..=reach).map(bin).collect(),
            fft: FftPlanner::new().plan_fft_inverse(size),
        }
    }

    fn stencil(&self, cell: usize) -> &[C64] {
        &self.stencils[cell * self.span..][..self.span]
    }

    fn buffers(&self) -> [Vec<C64>; 2] {
        [vec![ZERO; 4 * self.fft.len()], vec![ZERO; self.fft.get_inplace_scratch_len()]]
    }

    /// From point sources to bins, or by the transpose from bins to point sources.
    fn transform(
        &self,
        transposed: bool,
        input: impl Iterator<Item = Quad>,
        [buffer, scratch]: &mut [Vec<C64>; 2],
        mut emit: impl FnMut(usize, Quad),
    ) {
        let size = self.fft.len();
        let source = |i: usize| (i, C64::from(self.sharpening[i]));
        buffer.fill(ZERO);
        for (i, quad) in input.enumerate() {
            let (at, weight) = if transposed { self.bins[i] } else { source(i) };
            (0..4).for_each(|part| buffer[part * size + at] += quad[part] * weight);
        }
        self.fft.process_with_scratch(buffer, scratch);
        for i in 0..if transposed { self.sharpening.len() } else { self.bins.len() } {
            let (at, weight) = if transposed { source(i) } else { self.bins[i] };
            emit(i, std::array::from_fn(|part| buffer[part * size + at] * weight));
        }
    }

    fn taps(&self, cosine: f64) -> (usize, [f64; TAPS]) {
        let position = (cosine - self.centre) * self.bins_per_cosine + (self.bins.len() / 2) as f64;
        let first =
            (position.floor() as usize + 1).saturating_sub(TAPS / 2).min(self.bins.len() - TAPS);
        (first, std::array::from_fn(|tap| kernel(position - (first + tap) as f64)))
    }
}

/// Where and how a spectrum is read for one direction.
#[derive(Clone, Copy)]
pub struct Taps([(usize, [f64; TAPS]); 2]);

/// The transform from the cells of one aperture, lit one way, to one window of directions.
pub struct Radiator {
    axes: [Axis; 2],
    incidences: Vec<Incidence>,
    /// The first point source of each cell, along its line.
    columns: Vec<usize>,
    /// The cells in each row of the aperture.
    rows: Vec<Range<usize>>,
    /// The frequency.
    pub frequency: Frequency,
}

impl Radiator {
    /// Each cell reflects a plane wave in the mirror direction of its incidence.
    pub fn new(
        aperture: &Aperture,
        frequency: Frequency,
        incidences: &[Incidence],
        window: Window,
    ) -> Self {
        let axes = [0, 1].map(|axis| {
            let slopes = incidences.iter().map(|incidence| [incidence.u, incidence.v][axis]);
            Axis::new(aperture, axis, frequency.wavenumber(), slopes, window.0[axis])
        });
        let before = |row: usize| aperture.sites.partition_point(|site| site.index[1] < row);
        let shift = usize::from(aperture.lattice.staggered) * axes[0].subdivisions / 2;
        let columns = aperture
            .sites
            .iter()
            .map(|site| site.index[0] * axes[0].subdivisions + site.index[1] % 2 * shift)
            .collect();
        Self {
            axes,
            incidences: incidences.to_vec(),
            columns,
            rows: (0..aperture.counts[1]).map(|row| before(row)..before(row + 1)).collect(),
            frequency,
        }
    }

    /// ηH of a cell's reflected plane wave is this matrix times its E.
    fn admittance(&self, cell: usize) -> [[f64; 2]; 2] {
        let (Incidence { u, v }, w) = (self.incidences[cell], self.incidences[cell].cos_theta());
        [[-u * v / w, -v * v / w - w], [w + u * u / w, u * v / w]]
    }

    /// Visits each cell that is spread onto a line of point sources, with its weight there and
    /// its place along the line.
    #[inline(always)]
    fn for_cells_on(&self, line: usize, mut visit: impl FnMut(usize, C64, usize)) {
        let y = &self.axes[1];
        let first = (line + 1).saturating_sub(y.span).div_ceil(y.subdivisions);
        for row in first..self.rows.len().min(line / y.subdivisions + 1) {
            for cell in self.rows[row].clone() {
                visit(cell, y.stencil(cell)[line - row * y.subdivisions], self.columns[cell]);
            }
        }
    }

    /// The spectrum of the cells' reflected fields, for [`Self::read`].
    pub fn radiate(&self, fields: &[Tangential]) -> Vec<Quad> {
        let [x, y] = &self.axes;
        let with_h = |(cell, e): (usize, &Tangential)| {
            let [hx, hy] = self.admittance(cell).map(|row| e.x * row[0] + e.y * row[1]);
            [e.x, e.y, hx, hy]
        };
        let quads: Vec<Quad> = fields.iter().enumerate().map(with_h).collect();
        let lines = y.sharpening.len();
        let mut halfway = vec![[ZERO; 4]; x.bins.len() * lines];
        let (mut sources, mut buffers) = (vec![[ZERO; 4]; x.sharpening.len()], x.buffers());
        for line in 0..lines {
            sources.fill([ZERO; 4]);
            vectorized(
                #[inline(always)]
                || {
                    self.for_cells_on(
                        line,
                        #[inline(always)]
                        |cell, weight, start| {
                            for (source, along) in sources[start..].iter_mut().zip(x.stencil(cell))
                            {
                                add_times(source, &quads[cell], weight * along);
                            }
                        },
                    )
                },
            );
            x.transform(false, sources.iter().copied(), &mut buffers, |bin, quad| {
                halfway[bin * lines + line] = quad
            });
        }
        let (mut spectrum, mut buffers) = (self.empty_spectrum(), y.buffers());
        for (column, out) in
            halfway.chunks_exact(lines).zip(spectrum.chunks_exact_mut(y.bins.len()))
        {
            y.transform(false, column.iter().copied(), &mut buffers, |bin, quad| out[bin] = quad);
        }
        spectrum
    }

    /// The transpose of [`Self::radiate`].
    pub fn gather(&self, spectrum: &[Quad]) -> Vec<Tangential> {
        let [x, y] = &self.axes;
        let lines = y.sharpening.len();
        let (mut halfway, mut buffers) = (vec![[ZERO; 4]; x.bins.len() * lines], y.buffers());
        for (bin, column) in spectrum.chunks_exact(y.bins.len()).enumerate() {
            y.transform(true, column.iter().copied(), &mut buffers, |line, quad| {
                halfway[line * x.bins.len() + bin] = quad
            });
        }
        let mut quads = vec![[ZERO; 4]; self.columns.len()];
        let (mut sources, mut buffers) = (vec![[ZERO; 4]; x.sharpening.len()], x.buffers());
        for (line, bins) in halfway.chunks_exact(x.bins.len()).enumerate() {
            x.transform(true, bins.iter().copied(), &mut buffers, |i, quad| sources[i] = quad);
            vectorized(
                #[inline(always)]
                || {
                    self.for_cells_on(
                        line,
                        #[inline(always)]
                        |cell, weight, start| {
                            let mut sum = quads[cell];
                            for (source, along) in sources[start..].iter().zip(x.stencil(cell)) {
                                add_times(&mut sum, source, weight * along);
                            }
                            quads[cell] = sum;
                        },
                    )
                },
            );
        }
        let without_h = |(cell, [ex, ey, hx, hy]): (usize, Quad)| {
            let [to_x, to_y] = self.admittance(cell);
            Tangential::new(ex + hx * to_x[0] + hy * to_y[0], ey + hx * to_x[1] + hy * to_y[1])
        };
        quads.into_iter().enumerate().map(without_h).collect()
    }

    /// A spectrum of zeros.
    pub fn empty_spectrum(&self) -> Vec<Quad> {
        vec![[ZERO; 4]; self.axes[0].bins.len() * self.axes[1].bins.len()]
    }

    /// Prepares to read a direction, which must lie in the window.
    pub fn taps(&self, direction: Direction) -> Taps {
        Taps([0, 1].map(|axis| self.axes[axis].taps(direction[axis])))
    }

    /// ∫ (E, ηH) exp(jk·r) dA over the aperture, for one direction.
    #[inline]
    pub fn read(
        &self,
        spectrum: &[Quad],
        Taps([(column, along_x), (row, along_y)]): &Taps,
    ) -> Quad {
        let mut sum = [ZERO; 4];
        for (i, x_weight) in along_x.iter().enumerate() {
            let bins = &spectrum[(column + i) * self.axes[1].bins.len() + row..][..TAPS];
            for (bin, y_weight) in bins.iter().zip(along_y) {
                (0..4).for_each(|part| sum[part] += bin[part] * (x_weight * y_weight));
            }
        }
        sum
    }

    /// The transpose of [`Self::read`]: adds `value` to the spectrum.
    #[inline]
    pub fn write(
        &self,
        spectrum: &mut [Quad],
        Taps([(column, along_x), (row, along_y)]): &Taps,
        value: Quad,
    ) {
        for (i, x_weight) in along_x.iter().enumerate() {
            let bins = &mut spectrum[(column + i) * self.axes[1].bins.len() + row..][..TAPS];
            for (bin, y_weight) in bins.iter_mut().zip(along_y) {
                (0..4).for_each(|part| bin[part] += value[part] * (x_weight * y_weight));
            }
        }
    }
}
