//! The remainder of the kernels between a few cells, as dense matrices on the grid's own points.
//!
//! These are the weights and the kernel of eqs. (7) and (8) of docs/method/whole-panel.md, with a plain sum
//! in place of the FFT. So a block that is found here is the one that the whole panel applies.

use super::Unsolved;
use super::convolution::remainder_table;
use super::grid::{Grid, Plane, Window};
use super::pieces::Metal;
use crate::cell::currents::{KernelSplit, Part, Placed};
use crate::math::C64;
use crate::math::single::{C32, narrowed};
use crate::media::Kernel;
use crate::panel::Tangential;
use faer::Mat;

/// The points that any metal of one cell is spread over. A vector on them has one part after another, each
/// row by row.
pub struct CellPoints<'a> {
    grid: &'a Grid,
    axes: [Window<'a>; 2],
    /// The column and the row of each in the grid.
    indices: Vec<[usize; 2]>,
}

impl<'a> CellPoints<'a> {
    /// Those of a cell whose metal keeps within the bounds of some `metal`.
    pub fn new(grid: &'a Grid, metal: &Metal, cell: usize) -> Self {
        let centre_mm = metal.aperture.sites[cell].centre_mm;
        let axes =
            [0, 1].map(|axis| Window::new(grid, axis, centre_mm[axis], metal.bounds_mm[axis]));
        let [columns, rows] = axes.each_ref().map(Window::points);
        let indices =
            rows.flat_map(|row| columns.clone().map(move |column| [column, row])).collect();
        Self { grid, axes, indices }
    }

    /// The length of a vector on them.
    pub fn length(&self) -> usize {
        Part::ALL.len() * self.indices.len()
    }

    /// A piece's weights, with a column for each function.
    pub fn weights(&self, metal: &Metal, piece: Placed) -> Mat<C32> {
        let moments = metal.parent.footprint(piece, [&self.axes[0], &self.axes[1]]).moments();
        let [first_column, first_row] = self.indices[0];

        let entries =
            Part::ALL.into_iter().flat_map(|part| self.indices.iter().map(move |&at| (part, at)));
        let mut weights = Mat::zeros(self.length(), moments.count());
        for (out, (part, [column, row])) in weights.row_iter_mut().zip(entries) {
            let values = moments.at(part, [column - first_column, row - first_row]);
            out.iter_mut().zip(values).for_each(|(out, &value)| *out = C32::from(value));
        }
        weights
    }

    /// A field that is known on the whole grid, from a plane for each part.
    pub fn read(&self, planes: [&Plane; 3]) -> Vec<C32> {
        let places = self.indices.iter().map(|[column, row]| row * self.grid.stride() + column);
        let mut field = Vec::with_capacity(self.length());
        for Plane([re, im]) in planes {
            field.extend(places.clone().map(|place| C32::new(re[place], im[place])));
        }
        field
    }

    /// Adds the wave `amplitude` · exp(+jκ·r) to a `field`, with the smoothing of the weights undone.
    pub fn add_wave(&self, [kx, ky]: [f64; 2], amplitude: Tangential, field: &mut [C32]) {
        let Grid { step_mm, origin_mm, smoothing, .. } = *self.grid;
        for (point, indices) in self.indices.iter().enumerate() {
            let [x, y] = [0, 1].map(|axis| origin_mm[axis] + indices[axis] as f64 * step_mm);
            let phasor = C64::new(smoothing * (kx * kx + ky * ky), kx * x + ky * y).exp();
            for (part, component) in Part::CURRENTS.into_iter().zip(&amplitude) {
                field[part as usize * self.indices.len() + point] += narrowed(component * phasor);
            }
        }
    }
}

/// The kernels between any two points of some cells.
pub struct GridKernels {
    /// The most columns and rows between two of the points, plus one.
    span: [usize; 2],
    /// For the vector kernel and the scalar one, and each pair of levels: by rows apart, then columns apart.
    values: [Vec<Vec<C32>>; 2],
}

impl GridKernels {
    /// For the points of some `cells` on one `grid`.
    pub fn new<'a>(
        split: &KernelSplit,
        grid: &Grid,
        cells: impl Iterator<Item = &'a CellPoints<'a>> + Clone,
    ) -> Result<Self, Unsolved> {
        let span = [0, 1].map(|axis| {
            let ranges = cells.clone().map(|cell| cell.axes[axis].points());
            let first = ranges.clone().map(|own| own.start).min().unwrap_or_default();
            ranges.map(|own| own.end - first).max().unwrap_or_default()
        });
        let distance_mm =
            |[columns, rows]: [usize; 2]| grid.step_mm * (columns as f64).hypot(rows as f64);
        let table = remainder_table(split, grid.smoothing, distance_mm(span))?;

        let mut values = [(); 2].map(|()| vec![Vec::new(); split.pair_count()]);
        let mut kernels = vec![Kernel::default(); split.pair_count()];
        for offset in 0..span[0] * span[1] {
            table.at(distance_mm([offset % span[0], offset / span[0]]), &mut kernels);
            for (pair, kernel) in kernels.iter().enumerate() {
                values[0][pair].push(narrowed(kernel.vector));
                values[1][pair].push(narrowed(kernel.scalar));
            }
        }
        Ok(Self { span, values })
    }

    /// Those from the points of a `source` cell to those of a `test` cell.
    pub fn between(&self, test: &CellPoints, source: &CellPoints) -> PointKernels {
        let mut offsets = Vec::with_capacity(test.indices.len() * source.indices.len());
        for from in &source.indices {
            let apart =
                |to: &[usize; 2]| to[1].abs_diff(from[1]) * self.span[0] + to[0].abs_diff(from[0]);
            offsets.extend(test.indices.iter().map(apart));
        }

        let rows = test.indices.len();
        let matrix = |values: &Vec<C32>| {
            Mat::from_fn(rows, source.indices.len(), |row, column| {
                values[offsets[column * rows + row]]
            })
        };
        PointKernels(self.values.each_ref().map(|by_pair| by_pair.iter().map(matrix).collect()))
    }
}

/// The vector kernel and the scalar one between the points of two cells, for each pair of levels.
pub struct PointKernels([Vec<Mat<C32>>; 2]);

impl PointKernels {
    /// The field on the first of two `levels`, of each column of some `weights` on the second.
    pub fn field(&self, levels: [usize; 2], weights: &Mat<C32>) -> Mat<C32> {
        let pair = KernelSplit::pair(levels[0], levels[1]);
        let (rows, columns) = self.0[0][pair].shape();

        let mut field = Mat::zeros(Part::ALL.len() * rows, weights.ncols());
        for (index, part) in Part::ALL.into_iter().enumerate() {
            let kernel = &self.0[usize::from(part == Part::Charge)][pair];
            field
                .subrows_mut(index * rows, rows)
                .copy_from(kernel * weights.subrows(index * columns, columns));
        }
        field
    }
}
