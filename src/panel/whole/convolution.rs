//! The remainder of the kernels between all points of the grid, by FFT.
//!
//! A kernel depends on distance alone, so one Sommerfeld integral tabulates it: eq. (8) of
//! docs/method/whole-panel.md. Padding the grid to twice its size makes the convolution cyclic. Half of
//! the padded rows are zero going in and unwanted coming out, so they are never transformed along x.
//! Columns are transformed, multiplied and transformed back a few at a time, while they are in cache.

use super::Unsolved;
use super::grid::{Grid, Plane, Spreading};
use super::pieces::Expansion;
use crate::cell::currents::{KernelSplit, Part};
use crate::math::gmres::Vector;
use crate::math::gridding::smooth_size;
use crate::math::single::{C32, narrowed};
use crate::media::{BandLimited, Kernel, RadialTable};
use pulp::{Arch, Simd};
use pulp_macro::with_simd;
use rayon::prelude::*;
use rustfft::{Fft, FftPlanner};
use std::slice;
use std::sync::{Arc, Mutex, PoisonError};

/// The columns that are transformed together, which fill one cache line. Both lengths are multiples of
/// twice this.
const COLUMNS: usize = 8;

/// The error asked of a table of kernels, which is about the rounding of single precision.
const TABLE_TOLERANCE: f64 = 1e-6;

/// A table whose error is above this would show in the answers, beside the grid's aliasing.
const USABLE_TABLE: f64 = 1e-4;

/// The remainder against distance up to a reach, times exp(+2 `smoothing` kρ²) in its spectrum.
pub fn remainder_table(
    split: &KernelSplit,
    smoothing: f64,
    reach_mm: f64,
) -> Result<RadialTable, Unsolved> {
    let band = BandLimited {
        count: split.pair_count(),
        max_wavenumber: split.max_wavenumber(),
        reach_mm,
        tolerance: TABLE_TOLERANCE,
    };
    let table =
        RadialTable::new(&split.stack, split.frequency, band, |green, k_squared, kernels| {
            split.remainders(green, k_squared, kernels);
            let sharpening = (k_squared * 2.0 * smoothing).exp();
            for kernel in kernels {
                *kernel = *kernel * sharpening;
            }
        });
    if table.error() < USABLE_TABLE { Ok(table) } else { Err(Unsolved::kernels(split.frequency)) }
}

/// The lengths of the transforms for a grid.
fn padded_size(grid: &Grid) -> [usize; 2] {
    grid.size.map(|points| smooth_size(2 * points, 2 * COLUMNS))
}

/// A transform of one length, both ways.
struct Transform {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
}

impl Transform {
    fn new(length: usize) -> Self {
        let mut planner = FftPlanner::new();
        Self {
            forward: planner.plan_fft_forward(length),
            inverse: planner.plan_fft_inverse(length),
        }
    }

    fn scratch(&self) -> Vec<C32> {
        let lengths = [&self.forward, &self.inverse].map(|fft| fft.get_inplace_scratch_len());
        vec![C32::ZERO; lengths[0].max(lengths[1])]
    }

    /// The transform of an even sequence, from its first half and its middle.
    fn of_even(&self, half: impl Fn(usize) -> C32, scratch: &mut [C32]) -> Vec<C32> {
        let length = self.forward.len();
        let mut values: Vec<C32> =
            (0..length).map(|index| half(index.min(length - index))).collect();
        self.forward.process_with_scratch(&mut values, scratch);
        values
    }
}

/// The memory that one level takes while one part is convolved. It is kept for the next product, since
/// fresh pages cost as much as the transforms do.
struct Workspace {
    plane: Plane,
    /// Its rows after the transform along x: by group of columns, then row, then column.
    rows: Vec<[C32; COLUMNS]>,
}

/// The kernels' spectra on one grid.
pub struct Convolution {
    grid: Grid,
    levels: usize,
    size: [usize; 2],
    transforms: [Transform; 2],
    /// For the vector kernel and the scalar one of each pair of levels: by column up to the middle one,
    /// since the rest mirror those, and then by row.
    spectra: [Vec<Vec<C32>>; 2],
    spare: Mutex<Vec<Workspace>>,
}

impl Convolution {
    /// For the remainder of some kernels.
    pub fn new(split: &KernelSplit, grid: Grid) -> Result<Self, Unsolved> {
        let size = padded_size(&grid);
        let transforms = size.map(Transform::new);
        let [columns, rows] = grid.size;
        let table = remainder_table(
            split,
            grid.smoothing,
            grid.step_mm * (columns as f64).hypot(rows as f64),
        )?;

        // No two points are farther apart than the grid is wide, so the padding between is left zero.
        let pairs = split.pair_count();
        let scale = 1.0 / (size[0] * size[1]) as f64;
        let of_row = |row: usize| {
            let mut kernels = vec![Kernel::default(); (size[0] / 2 + 1) * pairs];
            for (column, out) in kernels.chunks_exact_mut(pairs).take(columns).enumerate() {
                table.at(grid.step_mm * ((row * row + column * column) as f64).sqrt(), out);
            }

            let mut scratch = transforms[0].scratch();
            let mut spectra = Vec::new();
            for part in [Part::CurrentX, Part::Charge] {
                for pair in 0..pairs {
                    let at =
                        |column: usize| narrowed(part.of(&kernels[column * pairs + pair]) * scale);
                    spectra.push(transforms[0].of_even(at, &mut scratch)[..=size[0] / 2].to_vec());
                }
            }
            spectra
        };
        let by_row: Vec<Vec<Vec<C32>>> = (0..rows).into_par_iter().map(of_row).collect();

        let of_kernel = |kernel: usize| {
            let mut scratch = transforms[1].scratch();
            let mut spectrum = Vec::with_capacity((size[0] / 2 + 1) * size[1]);
            for column in 0..=size[0] / 2 {
                let at = |row: usize| by_row.get(row).map_or(C32::ZERO, |own| own[kernel][column]);
                spectrum.extend(transforms[1].of_even(at, &mut scratch));
            }
            spectrum
        };
        let spectra =
            [0, pairs].map(|first| (first..first + pairs).into_par_iter().map(of_kernel).collect());

        let levels = split.interfaces.len();
        Ok(Self { grid, levels, size, transforms, spectra, spare: Mutex::default() })
    }

    /// Adds the remainder's product with each of some `vectors` to `sums`. The `spreading` must be on
    /// this grid, or on the same one shifted.
    pub fn add_products(
        &self,
        expansion: &Expansion,
        spreading: &Spreading,
        vectors: &[&[C32]],
        sums: &mut [Vector],
    ) {
        // Two vectors at a time keep the threads busy, and bound the memory.
        for (vectors, sums) in vectors.chunks(2).zip(sums.chunks_mut(2)) {
            vectors.par_iter().zip(sums).for_each(|(vector, sums)| {
                self.add_tested(expansion, spreading, vector, &[spreading], slice::from_mut(sums));
            });
        }
    }

    /// Adds the field of some `currents`, as each of some `testers` reads it, to a sum of its own.
    pub fn add_tested(
        &self,
        expansion: &Expansion,
        spreading: &Spreading,
        currents: &[C32],
        testers: &[&Spreading],
        sums: &mut [Vector],
    ) {
        let gather = |part: Part, level: usize, field: &Plane| -> Vec<Vec<C32>> {
            testers.iter().map(|own| own.gather(expansion, part, level, field)).collect()
        };
        let of_part = |&part: &Part| {
            self.read_field(expansion, spreading, currents, part, |level, field| {
                gather(part, level, field)
            })
        };

        let by_part: Vec<_> = Part::ALL.par_iter().map(of_part).collect();
        for (level, by_tester) in by_part.iter().flat_map(|by_level| by_level.iter().enumerate()) {
            for (tested, sums) in by_tester.iter().zip(&mut *sums) {
                spreading.add_gathered(expansion, level, tested, sums);
            }
        }
    }

    /// What `read` makes of the field of one part of some `currents`, on each level.
    pub fn read_field<T: Send>(
        &self,
        expansion: &Expansion,
        spreading: &Spreading,
        currents: &[C32],
        part: Part,
        read: impl Fn(usize, &Plane) -> T + Sync,
    ) -> Vec<T> {
        let spread = |level: usize| {
            let mut workspace = self.workspace();
            spreading.spread(expansion, currents, part, level, &mut workspace.plane);
            self.along_x(&mut workspace);
            workspace
        };
        let mut workspaces: Vec<Workspace> = (0..self.levels).into_par_iter().map(spread).collect();

        let mut groups: Vec<Vec<&mut [[C32; COLUMNS]]>> =
            (0..self.size[0] / COLUMNS).map(|_| Vec::new()).collect();
        for workspace in &mut workspaces {
            for (group, rows) in
                groups.iter_mut().zip(workspace.rows.chunks_exact_mut(self.grid.size[1]))
            {
                group.push(rows);
            }
        }
        let buffers = || {
            [
                vec![C32::ZERO; 2 * self.levels * COLUMNS * self.size[1]],
                self.transforms[1].scratch(),
            ]
        };
        groups.par_iter_mut().enumerate().for_each_init(buffers, |buffers, (group, levels)| {
            self.along_y(part, group, levels, buffers);
        });

        let gather = |(level, mut workspace): (usize, Workspace)| {
            self.back_along_x(&mut workspace);
            let tested = read(level, &workspace.plane);
            self.spare.lock().unwrap_or_else(PoisonError::into_inner).push(workspace);
            tested
        };
        workspaces.into_par_iter().enumerate().map(gather).collect()
    }

    /// A workspace with an empty plane.
    fn workspace(&self) -> Workspace {
        let spare = self.spare.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let Some(mut workspace) = spare else {
            let rows = vec![[C32::ZERO; COLUMNS]; self.size[0] / COLUMNS * self.grid.size[1]];
            return Workspace { plane: self.grid.plane(), rows };
        };
        for values in &mut workspace.plane.0 {
            values.fill(0.0);
        }
        workspace
    }

    fn along_x(&self, Workspace { plane: Plane([re, im]), rows }: &mut Workspace) {
        let [columns, height] = self.grid.size;
        let mut line = vec![C32::ZERO; self.size[0]];
        let mut scratch = self.transforms[0].scratch();

        let stride = self.grid.stride();
        for (row, (re, im)) in re.chunks_exact(stride).zip(im.chunks_exact(stride)).enumerate() {
            for ((out, &re), &im) in line[..columns].iter_mut().zip(re).zip(im) {
                *out = C32::new(re, im);
            }
            line[columns..].fill(C32::ZERO);
            self.transforms[0].forward.process_with_scratch(&mut line, &mut scratch);

            for (out, values) in rows[row..].iter_mut().step_by(height).zip(line.as_chunks().0) {
                *out = *values;
            }
        }
    }

    fn back_along_x(&self, Workspace { plane: Plane([re, im]), rows }: &mut Workspace) {
        let [columns, height] = self.grid.size;
        let mut line = vec![C32::ZERO; self.size[0]];
        let mut scratch = self.transforms[0].scratch();

        let stride = self.grid.stride();
        for (row, (re, im)) in
            re.chunks_exact_mut(stride).zip(im.chunks_exact_mut(stride)).enumerate()
        {
            for (out, values) in
                line.as_chunks_mut().0.iter_mut().zip(rows[row..].iter().step_by(height))
            {
                *out = *values;
            }
            self.transforms[0].inverse.process_with_scratch(&mut line, &mut scratch);

            for ((value, re), im) in line[..columns].iter().zip(re).zip(im) {
                *re = value.re;
                *im = value.im;
            }
        }
    }

    /// Takes one `group` of columns on all `levels` from currents to fields.
    fn along_y(
        &self,
        part: Part,
        group: usize,
        levels: &mut [&mut [[C32; COLUMNS]]],
        [lines, scratch]: &mut [Vec<C32>; 2],
    ) {
        let length = self.size[1];
        let (sources, fields) = lines.split_at_mut(self.levels * COLUMNS * length);
        for (lines, rows) in sources.chunks_exact_mut(COLUMNS * length).zip(levels.iter()) {
            for (column, line) in lines.chunks_exact_mut(length).enumerate() {
                for (out, row) in line.iter_mut().zip(rows.iter()) {
                    *out = row[column];
                }
                line[rows.len()..].fill(C32::ZERO);
            }
        }
        self.transforms[1].forward.process_with_scratch(sources, scratch);

        let spectra = &self.spectra[usize::from(part == Part::Charge)];
        for (level, (lines, rows)) in
            fields.chunks_exact_mut(COLUMNS * length).zip(levels).enumerate()
        {
            for (column, line) in lines.chunks_exact_mut(length).enumerate() {
                let in_grid = group * COLUMNS + column;
                let mirrored = in_grid.min(self.size[0] - in_grid);

                line.fill(C32::ZERO);
                for source in 0..self.levels {
                    let kernel = &spectra[KernelSplit::pair(level, source)][mirrored * length..];
                    add_products(line, kernel, &sources[(source * COLUMNS + column) * length..]);
                }
                self.transforms[1].inverse.process_with_scratch(line, scratch);
                for (row, value) in rows.iter_mut().zip(line) {
                    row[column] = *value;
                }
            }
        }
    }
}

/// Adds the product of two sequences, entry by entry, to `sums`, whose length is a multiple of 8.
#[with_simd(add_products = Arch::new())]
#[inline(always)]
fn add_products_with<S: Simd>(simd: S, sums: &mut [C32], first: &[C32], second: &[C32]) {
    let factors = S::as_simd_c32s(first).0.iter().zip(S::as_simd_c32s(second).0);
    for (sum, (&first, &second)) in S::as_mut_simd_c32s(sums).0.iter_mut().zip(factors) {
        *sum = simd.mul_add_e_c32s(first, second, *sum);
    }
}
