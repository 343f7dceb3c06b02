//! The radiation integrals of an aperture of plane-wave cells, in N log N.
//!
//! Cell n, centred at (xₙ, yₙ), holds a plane wave with direction cosines (uₙ, vₙ). With Qₙ for the
//! tangential E and ηH at its centre, the integrals toward the direction (u, v) are
//!
//! ```text
//! Q̃(u, v) = Σₙ Qₙ ∫∫ exp(−jk[uₙ(x − xₙ) + vₙ(y − yₙ)]) exp(jk[ux + vy]) dx dy,
//! ```
//!
//! each over its own cell. The cells' patterns differ, so this is no array factor. Within a window
//! of directions, though, any cell radiates like a few point sources on a uniform grid. So there
//! are three steps, which together are a non-uniform FFT:
//!
//! 1. [`spreading`] replaces the cells by point sources.
//! 2. [`axis`] takes those by an FFT to a grid of directions, the bins of the spectrum.
//! 3. A short kernel interpolates from the bins to any other direction.
//!
//! Every step is linear, and has its transpose here for gradients. The first step is our own. All
//! are derived in the note docs/method/far-field.md, eqs. (17) to (25).

mod axis;
mod spreading;
#[cfg(test)]
mod tests;

use crate::geometry::Direction;
use crate::math::dense::vectorized;
use crate::math::gridding::TAPS;
use crate::math::{C64, ZERO, extent};
use crate::media::{Frequency, Incidence};
use crate::panel::{Aperture, Tangential};
use axis::{Axis, AxisTaps};
use spreading::Spreading;
use std::ops::Range;

/// The tangential Ex, Ey, ηHx and ηHy, or their radiation integrals.
pub type Components = [C64; 4];

/// A rectangle of direction cosines in the panel's frame: the range of u, and that of v.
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

/// The bins of a spectrum that are read for one direction, and their weights.
#[derive(Clone, Copy)]
pub struct Taps {
    x: AxisTaps,
    y: AxisTaps,
}

/// The transform from the cells of one aperture, lit one way, to one window of directions.
///
/// A *line* is one row of the grid of point sources. It is built and transformed along x on its own,
/// so the whole grid is never stored. A spectrum holds all the bins of v for one bin of u together.
pub struct Radiator {
    x: Axis,
    y: Axis,
    incidences: Vec<Incidence>,
    /// For each cell, the first point source along a line that it is spread onto.
    first_sources: Vec<usize>,
    /// The cells in each row of the aperture.
    rows: Vec<Range<usize>>,
    /// The frequency.
    pub frequency: Frequency,
}

#[inline(always)]
fn add_scaled(sum: &mut Components, term: &Components, weight: C64) {
    for part in 0..4 {
        sum[part] += term[part] * weight;
    }
}

/// The matrix that gives the tangential ηH of a reflected plane wave from its tangential E, row by
/// row: note, eq. (17).
fn admittance(incidence: Incidence) -> [[f64; 2]; 2] {
    let Incidence { u, v } = incidence;
    let w = incidence.cos_theta();
    [[-u * v / w, -v * v / w - w], [w + u * u / w, u * v / w]]
}

/// All four components of a reflected plane wave.
fn with_magnetic_field(e: &Tangential, incidence: Incidence) -> Components {
    let [hx, hy] = admittance(incidence).map(|row| e.x * row[0] + e.y * row[1]);
    [e.x, e.y, hx, hy]
}

/// The transpose of [`with_magnetic_field`].
fn with_magnetic_field_transposed(
    [ex, ey, hx, hy]: Components,
    incidence: Incidence,
) -> Tangential {
    let [to_hx, to_hy] = admittance(incidence);
    Tangential::new(ex + hx * to_hx[0] + hy * to_hy[0], ey + hx * to_hx[1] + hy * to_hy[1])
}

impl Radiator {
    /// Each cell reflects a plane wave in the mirror direction of its incidence.
    pub fn new(
        aperture: &Aperture,
        frequency: Frequency,
        incidences: &[Incidence],
        Window(ranges): Window,
    ) -> Self {
        let k = frequency.wavenumber();
        let [x, y] = [0, 1]
            .map(|axis| Axis::new(Spreading::new(aperture, incidences, axis, k, ranges[axis]), k));

        // The odd rows of a triangular lattice start half a cell later.
        let per_cell = x.spreading.sources_per_cell;
        let odd_row_shift = if aperture.lattice.staggered { per_cell / 2 } else { 0 };
        let first_source = |[column, row]: [usize; 2]| column * per_cell + row % 2 * odd_row_shift;

        let [_, row_count] = aperture.counts;
        let first_cell = |row: usize| aperture.sites.partition_point(|site| site.index[1] < row);
        Self {
            x,
            y,
            incidences: incidences.to_vec(),
            first_sources: aperture.sites.iter().map(|site| first_source(site.index)).collect(),
            rows: (0..row_count).map(|row| first_cell(row)..first_cell(row + 1)).collect(),
            frequency,
        }
    }

    /// The rows of cells that are spread onto a line.
    #[inline(always)]
    fn rows_on(&self, line: usize) -> Range<usize> {
        let Spreading { sources_per_cell, stencil_length, .. } = self.y.spreading;
        let first = (line + 1).saturating_sub(stencil_length).div_ceil(sources_per_cell);
        first..self.rows.len().min(line / sources_per_cell + 1)
    }

    /// The weight along y with which a cell in a row is spread onto a line.
    #[inline(always)]
    fn weight_on(&self, line: usize, row: usize, cell: usize) -> C64 {
        self.y.spreading.stencil(cell)[line - row * self.y.spreading.sources_per_cell]
    }

    /// Adds the `cells` to the point `sources` of one line.
    #[inline(always)]
    fn spread(&self, line: usize, cells: &[Components], sources: &mut [Components]) {
        for row in self.rows_on(line) {
            for cell in self.rows[row].clone() {
                let y_weight = self.weight_on(line, row, cell);
                let reached = sources[self.first_sources[cell]..].iter_mut();
                for (source, x_weight) in reached.zip(self.x.spreading.stencil(cell)) {
                    add_scaled(source, &cells[cell], y_weight * x_weight);
                }
            }
        }
    }

    /// The transpose of [`Self::spread`]: adds the point `sources` of one line to the `cells`.
    #[inline(always)]
    fn spread_transposed(&self, line: usize, sources: &[Components], cells: &mut [Components]) {
        for row in self.rows_on(line) {
            for cell in self.rows[row].clone() {
                let y_weight = self.weight_on(line, row, cell);
                let reached = sources[self.first_sources[cell]..].iter();

                // A local sum can stay in registers.
                let mut sum = cells[cell];
                for (source, x_weight) in reached.zip(self.x.spreading.stencil(cell)) {
                    add_scaled(&mut sum, source, y_weight * x_weight);
                }
                cells[cell] = sum;
            }
        }
    }

    /// The spectrum of the cells' reflected fields, for [`Self::interpolate`].
    pub fn radiate(&self, fields: &[Tangential]) -> Vec<Components> {
        let waves = fields.iter().zip(&self.incidences);
        let cells: Vec<Components> =
            waves.map(|(field, &incidence)| with_magnetic_field(field, incidence)).collect();

        // Along x, a line at a time. The results are stored by bin, ready for the pass along y.
        let line_count = self.y.source_count();
        let mut by_bin = vec![[ZERO; 4]; self.x.bin_count() * line_count];
        let mut sources = vec![[ZERO; 4]; self.x.source_count()];
        let mut buffers = self.x.buffers();
        for line in 0..line_count {
            sources.fill([ZERO; 4]);
            vectorized(
                #[inline(always)]
                || self.spread(line, &cells, &mut sources),
            );
            self.x.transform(&sources, &mut buffers, |bin, value| {
                by_bin[bin * line_count + line] = value;
            });
        }

        let mut spectrum = self.empty_spectrum();
        let mut buffers = self.y.buffers();
        let columns = spectrum.chunks_exact_mut(self.y.bin_count());
        for (lines, column) in by_bin.chunks_exact(line_count).zip(columns) {
            self.y.transform(lines, &mut buffers, |bin, value| column[bin] = value);
        }
        spectrum
    }

    /// The transpose of [`Self::radiate`], which takes its steps in the opposite order.
    pub fn radiate_transposed(&self, spectrum: &[Components]) -> Vec<Tangential> {
        let bin_count = self.x.bin_count();
        let mut by_line = vec![[ZERO; 4]; bin_count * self.y.source_count()];
        let mut buffers = self.y.buffers();
        for (bin, column) in spectrum.chunks_exact(self.y.bin_count()).enumerate() {
            self.y.transform_transposed(column, &mut buffers, |line, value| {
                by_line[line * bin_count + bin] = value;
            });
        }

        let mut cells = vec![[ZERO; 4]; self.first_sources.len()];
        let mut sources = vec![[ZERO; 4]; self.x.source_count()];
        let mut buffers = self.x.buffers();
        for (line, bins) in by_line.chunks_exact(bin_count).enumerate() {
            self.x.transform_transposed(bins, &mut buffers, |index, value| sources[index] = value);
            vectorized(
                #[inline(always)]
                || self.spread_transposed(line, &sources, &mut cells),
            );
        }

        let waves = cells.into_iter().zip(&self.incidences);
        waves.map(|(cell, &incidence)| with_magnetic_field_transposed(cell, incidence)).collect()
    }

    /// A spectrum of zeros.
    pub fn empty_spectrum(&self) -> Vec<Components> {
        vec![[ZERO; 4]; self.x.bin_count() * self.y.bin_count()]
    }

    /// Prepares to interpolate to a direction, which must lie in the window.
    pub fn taps(&self, direction: Direction) -> Taps {
        Taps { x: self.x.taps(direction.x), y: self.y.taps(direction.y) }
    }

    /// Where in a spectrum the taps along y start, for one of the taps along x.
    #[inline(always)]
    fn first_bin(&self, taps: &Taps, x_tap: usize) -> usize {
        (taps.x.first_bin + x_tap) * self.y.bin_count() + taps.y.first_bin
    }

    /// The four radiation integrals in one direction: note, eq. (24).
    #[inline]
    pub fn interpolate(&self, spectrum: &[Components], taps: &Taps) -> Components {
        let mut sum = [ZERO; 4];
        for (x_tap, x_weight) in taps.x.weights.iter().enumerate() {
            let bins = &spectrum[self.first_bin(taps, x_tap)..][..TAPS];
            for (bin, y_weight) in bins.iter().zip(&taps.y.weights) {
                for part in 0..4 {
                    sum[part] += bin[part] * (x_weight * y_weight);
                }
            }
        }
        sum
    }

    /// The transpose of [`Self::interpolate`]: adds `value` to the spectrum.
    #[inline]
    pub fn interpolate_transposed(
        &self,
        spectrum: &mut [Components],
        taps: &Taps,
        value: Components,
    ) {
        for (x_tap, x_weight) in taps.x.weights.iter().enumerate() {
            let bins = &mut spectrum[self.first_bin(taps, x_tap)..][..TAPS];
            for (bin, y_weight) in bins.iter_mut().zip(&taps.y.weights) {
                for part in 0..4 {
                    bin[part] += value[part] * (x_weight * y_weight);
                }
            }
        }
    }
}
