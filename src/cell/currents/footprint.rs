//! A piece's currents and charges, as smooth functions see them.
//!
//! For tests u_m(x) and v_n(y), the footprint of a function f holds ∬ f(x, y) u_m(x) v_n(y) dx dy for
//! every m and n, and for each [`Part`] of f. With Gaussians for tests it spreads a current onto a
//! grid, with sines and cosines it gives a spectrum, and with Lagrange's polynomials it replaces a
//! current by a few point sources.

use super::Functions;
use crate::math::C64;
use crate::math::single::{
    Aligned, Factor, Rows, add_product, add_window_product, cleared, padded,
};
use crate::media::Kernel;
use std::sync::Arc;

/// One of the three densities through which a function couples, in the mixed-potential form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// Its current along x.
    CurrentX,
    /// Its current along y.
    CurrentY,
    /// The divergence of its current.
    Charge,
}

impl Part {
    /// All three, in the order of their numbers.
    pub const ALL: [Self; 3] = [Self::CurrentX, Self::CurrentY, Self::Charge];
    /// The two components of the current.
    pub const CURRENTS: [Self; 2] = [Self::CurrentX, Self::CurrentY];

    /// The kernel through which it couples to the same part of another function.
    #[inline]
    pub fn of(self, kernel: &Kernel) -> C64 {
        if self == Self::Charge { kernel.scalar } else { kernel.vector }
    }

    /// Whether it is the current along an axis. On a rectangle it then has the profile of a current
    /// along that axis, and otherwise that of a charge.
    pub(super) fn flows_along(self, axis: usize) -> bool {
        self as usize == axis
    }
}

/// Some smooth functions of one coordinate, which is measured from the cell's centre.
pub trait Tests {
    /// How many there are.
    fn count(&self) -> usize;

    /// Writes the value of each at a place.
    fn at(&self, place_mm: f64, values: &mut [f64]);
}

/// The integrals of one side's profiles against the tests along it.
pub(super) struct SideIntegrals {
    /// For charges and then for currents: a padded row of tests for each profile.
    pub by_profile: [Vec<f32>; 2],
}

enum Integrals {
    /// Each function is a sum of products of profiles, by part, then profile along y, then along x.
    Separable {
        order: usize,
        sides: [SideIntegrals; 2],
        /// The transposes of the integrals along x: a padded row of profiles for each test.
        by_test: [Vec<f32>; 2],
        functions: Arc<Functions>,
    },
    /// By part, then function, then test along y, then a padded row of tests along x.
    Dense(Vec<f32>),
}

/// The integrals of one piece's functions.
pub struct Footprint {
    /// The numbers of tests along x and y.
    pub size: [usize; 2],
    count: usize,
    integrals: Integrals,
}

/// A footprint written out in full.
pub struct Moments {
    size: [usize; 2],
    count: usize,
    /// By part, then test along y, then test along x, then a padded row of functions.
    values: Vec<f32>,
}

impl Moments {
    /// The integral of each function's `part` against one test along x and one along y.
    #[inline]
    pub fn at(&self, part: Part, [x, y]: [usize; 2]) -> &[f32] {
        let row = (part as usize * self.size[1] + y) * self.size[0] + x;
        &self.values[row * padded(self.count)..][..self.count]
    }

    /// How many functions there are.
    pub fn count(&self) -> usize {
        self.count
    }
}

impl SideIntegrals {
    fn of(&self, part: Part, axis: usize) -> &[f32] {
        &self.by_profile[usize::from(part.flows_along(axis))]
    }
}

impl Footprint {
    pub(super) fn separable(
        size: [usize; 2],
        order: usize,
        sides: [SideIntegrals; 2],
        functions: Arc<Functions>,
    ) -> Self {
        let count = functions.count;
        let by_test = sides[0].by_profile.each_ref().map(|integrals| {
            let mut transposed = vec![0.0; size[0] * padded(order)];
            for (profile, row) in integrals.chunks_exact(padded(size[0])).enumerate() {
                for (out, &value) in
                    transposed[profile..].iter_mut().step_by(padded(order)).zip(row)
                {
                    *out = value;
                }
            }
            transposed
        });
        Self { size, count, integrals: Integrals::Separable { order, sides, by_test, functions } }
    }

    /// From values by part, then function, then test along y, then a padded row of tests along x.
    pub(in crate::cell) fn dense(size: [usize; 2], count: usize, values: Vec<f32>) -> Self {
        Self { size, count, integrals: Integrals::Dense(values) }
    }

    /// The values of one part of a dense footprint: a padded tile for each function.
    fn tiles<'a>(&self, values: &'a [f32], part: Part) -> impl Iterator<Item = &'a [f32]> {
        let tile = self.size[1] * padded(self.size[0]);
        values[part as usize * self.count * tile..].chunks_exact(tile).take(self.count)
    }

    /// Adds one part of the sum of the functions, with real `amplitudes`, to a `grid` that has a row
    /// for each test along y. Those rows must have room for a padded number of tests along x.
    pub fn spread(
        &self,
        part: Part,
        amplitudes: &[f32],
        grid: Rows<&mut [f32]>,
        scratch: &mut Aligned,
    ) {
        let [width, height] = [padded(self.size[0]), self.size[1]];
        match &self.integrals {
            Integrals::Dense(values) => {
                let tiles = &values[part as usize * self.count * height * width..];
                for (row, out) in grid.data.chunks_mut(grid.stride).take(height).enumerate() {
                    let rows = Rows { data: &tiles[row * width..], stride: height * width };
                    let out = Rows { data: out, stride: width };
                    add_window_product(out, Factor::row(amplitudes), rows, width);
                }
            }
            Integrals::Separable { order, sides, functions, .. } => {
                let order = *order;
                let block = padded(order * order);
                let products = cleared(scratch, block + order * width);
                let (on_profiles, along_x) = products.split_at_mut(block);

                let stride = Part::ALL.len() * block;
                let terms = Rows { data: &functions.by_function[part as usize * block..], stride };
                let sums = Rows { data: &mut *on_profiles, stride: block };
                add_window_product(sums, Factor::row(amplitudes), terms, block);

                let on_profiles = Factor::new(on_profiles, [order; 2], order);
                add_product(along_x, on_profiles, sides[0].of(part, 0), width);

                let along_y = Factor::new(sides[1].of(part, 1), [order, height], padded(height));
                let along_x = Rows { data: &*along_x, stride: width };
                add_window_product(grid, along_y.transposed(), along_x, width);
            }
        }
    }

    /// The transpose of [`Self::spread`]: adds each function's integral of a `grid` to `sums`, which
    /// must be padded.
    pub fn gather(&self, part: Part, grid: Rows<&[f32]>, sums: &mut [f32], scratch: &mut Aligned) {
        let [width, height] = [padded(self.size[0]), self.size[1]];
        match &self.integrals {
            Integrals::Dense(values) => {
                let window = cleared(scratch, height * width);
                for (out, row) in window.chunks_exact_mut(width).zip(grid.data.chunks(grid.stride))
                {
                    out.copy_from_slice(&row[..width]);
                }
                for (sum, tile) in sums.iter_mut().zip(self.tiles(values, part)) {
                    *sum += dot(tile, window);
                }
            }
            Integrals::Separable { order, sides, by_test, functions } => {
                let order = *order;
                let count = padded(self.count);
                let products = cleared(scratch, order * (width + padded(order)));
                let (along_x, on_profiles) = products.split_at_mut(order * width);

                let along_y = Factor::new(sides[1].of(part, 1), [order, height], padded(height));
                add_window_product(
                    Rows { data: &mut *along_x, stride: width },
                    along_y,
                    grid,
                    width,
                );

                let along_x = Factor::new(along_x, [order, self.size[0]], width);
                add_product(
                    on_profiles,
                    along_x,
                    &by_test[usize::from(part.flows_along(0))],
                    padded(order),
                );
                for row in 1..order {
                    on_profiles
                        .copy_within(row * padded(order)..row * padded(order) + order, row * order);
                }

                let terms = &functions.by_term[part as usize * padded(order * order) * count..];
                add_product(sums, Factor::row(&on_profiles[..order * order]), terms, count);
            }
        }
    }

    /// Every integral of every function.
    pub fn moments(&self) -> Moments {
        let [columns, rows] = self.size;
        let count = padded(self.count);
        let mut values = vec![0.0; Part::ALL.len() * rows * columns * count];

        for (part, out) in
            Part::ALL.into_iter().zip(values.chunks_exact_mut(rows * columns * count))
        {
            match &self.integrals {
                Integrals::Dense(values) => {
                    for (function, tile) in self.tiles(values, part).enumerate() {
                        let entries =
                            tile.chunks_exact(padded(columns)).flat_map(|row| &row[..columns]);
                        for (out, &value) in out.chunks_exact_mut(count).zip(entries) {
                            out[function] = value;
                        }
                    }
                }
                Integrals::Separable { order, sides, functions, .. } => {
                    let [along_x, along_y] = [0, 1].map(|axis| {
                        let tests = self.size[axis];
                        Factor::new(sides[axis].of(part, axis), [*order, tests], padded(tests))
                    });
                    let terms = &functions.by_term[part as usize * padded(order * order) * count..];

                    let mut by_row = vec![0.0; rows * order * count];
                    add_product(&mut by_row, along_y.transposed(), terms, order * count);
                    let lines = out.chunks_exact_mut(columns * count);
                    for (out, row) in lines.zip(by_row.chunks_exact(order * count)) {
                        add_product(out, along_x.transposed(), row, count);
                    }
                }
            }
        }
        Moments { size: self.size, count: self.count, values }
    }
}

/// The dot product of two padded rows, summed in lanes that the compiler can keep apart.
#[inline]
fn dot(a: &[f32], b: &[f32]) -> f32 {
    const LANES: usize = 8;
    let mut sums = [0.0; LANES];
    for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}
