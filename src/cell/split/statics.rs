//! The static inverse of a patch's own matrix, which turns a residual into an error.
//!
//! The currents that a coarse basis misses vary quickly, so their field is local and quasi-static:
//! inductive for loops and capacitive for the rest. With that static Z factored as j Mᵀ⁻¹ (±1) M⁻¹,
//! |M r|² is what a residual r is worth in S, and −j Mᵀ (±1) M r is nearly the missing current.
//! M changes slowly with the sides, so it is kept for sides on a coarse logarithmic grid.

use super::Problem;
use super::field::Field;
use super::lanes::{Buffer, Lanes, NONE, Products, Quad, Wide, add_products, quads, spread};
use super::line_sums::LineSums;
use crate::cell::mom::gaussians::{TERMS, Tail, width};
use crate::cell::mom::{Mode, modes};
use crate::cell::{MAX_PATCHES, PatchCell};
use crate::math::{C64, J};
use crate::media::{Frequency, Kernel, SpectralGreen};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{Mat, Par, Side};
use pulp::{Arch, Simd};
use pulp_macro::with_simd;
use std::sync::OnceLock;

/// The grid's step in ln(side), and its nodes, down from the period.
const GRID_STEP: f64 = 0.6;
const GRID_NODES: usize = 16;

/// The factors of one order of profiles, each made when first needed.
///
/// All four pairs of parities number their modes alike: a loop for each product of ranks, shell by
/// shell, and then a charged mode for each. One that does not exist has a row and column of zeros.
pub struct Statics {
    half: usize,
    /// Each product of ranks: its place in a [`Field`], and its charged mode's x and y current.
    products: Vec<(usize, [Quad; 2])>,
    /// For each pair of parities, the modes that exist, each with its number.
    modes: [Vec<(usize, Mode)>; 4],
    /// For each patch, its kernels at k0 = 1.
    tails: Vec<Tail>,
    /// For each patch and pair of nodes, the lower triangle of M: four rows at a time, by columns.
    factors: Vec<OnceLock<Buffer>>,
}

/// The factors for one cell.
pub struct Inverse<'a> {
    statics: &'a Statics,
    /// For each patch, its factor and the scale of its loops' rows. The other rows get 1/scale.
    patches: [(&'a [Lanes], f32); MAX_PATCHES],
}

impl Statics {
    /// No factor is made yet.
    pub fn new(cell: &PatchCell, order: usize) -> Self {
        let half = order / 2;
        let mut products: Vec<_> = (0..half * half).map(|place| (place, [[0.0; 4]; 2])).collect();
        products.sort_by_key(|(place, _)| (place / half).max(place % half));
        let mut numbered = [const { Vec::new() }; 4];
        for mode in modes(order) {
            let ([i, j], parities) = (mode.profiles, mode.parities());
            let index = products
                .iter()
                .position(|product| product.0 == i / 2 * half + j / 2)
                .unwrap_or_default();
            if !mode.is_loop() {
                (0..2).for_each(|axis| {
                    products[index].1[axis][parities] = mode.shares[axis + 1] as f32
                });
            }
            numbered[parities].push((index + if mode.is_loop() { 0 } else { half * half }, mode));
        }
        numbered
            .iter_mut()
            .for_each(|modes: &mut Vec<(usize, Mode)>| modes.sort_by_key(|mode| mode.0));
        let tails = (0..cell.patches.len()).map(|patch| static_tail(cell, patch)).collect();
        Self {
            half,
            products,
            modes: numbered,
            tails,
            factors: vec![OnceLock::new(); cell.patches.len() * GRID_NODES.pow(2)],
        }
    }

    fn factor(&self, sums: &LineSums, patch: usize, sides_mm: [f64; 2]) -> Buffer {
        let (moments, mut packed) =
            (sums.isolated_moments(&self.tails[patch], sides_mm), Buffer::default());
        let before = |band: usize| 2 * band * (band + 1);
        packed.zeroed(before(self.half * self.half / 2));
        for (parities, modes) in self.modes.iter().enumerate() {
            let entry = |i: usize, j: usize| {
                modes[i].1.coupling(&modes[j].1, &sums.pairs, &moments).map(|z| z.re)
            };
            let factor = factor(modes.len(), modes.partition_point(|mode| mode.1.is_loop()), entry);
            for (i, &(row, _)) in modes.iter().enumerate() {
                for (j, &(column, _)) in modes[..=i].iter().enumerate() {
                    packed[before(row / 4) + column][4 * (row % 4) + parities] =
                        factor[(i, j)] as f32;
                }
            }
        }
        packed
    }

    /// The factors nearest to a cell's sides, scaled to them and to the frequency.
    pub fn inverse(&self, problem: Problem, sums: &LineSums) -> Inverse<'_> {
        let Problem { cell, frequency, sides_mm, .. } = problem;
        let mut patches = [(&[][..], 0.0); MAX_PATCHES];
        for (patch, sides) in sides_mm.chunks_exact(2).enumerate() {
            let period = cell.lattice.period_mm;
            let nodes = [0, 1].map(|axis| {
                (((period[axis] / sides[axis]).ln() / GRID_STEP) as usize).min(GRID_NODES - 1)
            });
            let at =
                [0, 1].map(|axis| period[axis] * (-GRID_STEP * (nodes[axis] as f64 + 0.5)).exp());
            let factor = self.factors[(patch * GRID_NODES + nodes[0]) * GRID_NODES + nodes[1]]
                .get_or_init(|| self.factor(sums, patch, at));
            // Inductive reactance grows with size and frequency, and capacitive reactance falls.
            let growth = frequency.wavenumber() * (sides[0] * sides[1] / (at[0] * at[1])).sqrt();
            patches[patch] = (factor, growth.sqrt().recip() as f32);
        }
        Inverse { statics: self, patches }
    }
}

/// Positive Gaussians that follow a patch's static kernels, with the other patches as screens.
fn static_tail(cell: &PatchCell, patch: usize) -> Tail {
    let slow = Frequency::from_wavelength_mm(
        1e3 * cell.lattice.period_mm[0].max(cell.lattice.period_mm[1]),
    );
    let mut green = SpectralGreen::new(&cell.stack, slow);
    let level = cell.patches[patch].on_layer;
    let mut weight = |q: usize| {
        let k = 0.7 / width(&cell.lattice, q).sqrt();
        green.at_frequency(k * k);
        let screened = |part: fn(Kernel) -> C64| {
            let own = part(green.kernel(level, level));
            let others =
                cell.patches.iter().map(|other| other.on_layer).filter(|&other| other != level);
            let beside = |other| {
                (own - part(green.kernel(level, other)).powi(2) / part(green.kernel(other, other)))
                    .norm()
            };
            // Σ √t exp(−t k²) over the Gaussians is √π/(STEP k).
            C64::from(
                others.map(beside).fold(own.norm(), f64::min) / 0.7
                    * crate::cell::mom::gaussians::STEP
                    / std::f64::consts::PI.sqrt(),
            )
        };
        let k0 = slow.wavenumber();
        Kernel {
            scalar: screened(|kernel| kernel.scalar) * k0,
            vector: screened(|kernel| kernel.vector) / k0,
        }
    };
    Tail { weights: (0..TERMS).map(&mut weight).collect() }
}

/// M for modes whose first `loops` are loops. `entry` gives the three parts of the static Z.
fn factor(size: usize, loops: usize, entry: impl Fn(usize, usize) -> [f64; 3]) -> Mat<f64> {
    let magnetic = |i, j| entry(i, j)[1..].iter().sum::<f64>();
    let inductive = inverse_root(Mat::from_fn(loops, loops, magnetic));
    let capacitive = inverse_root(Mat::from_fn(size - loops, size - loops, |i, j| {
        entry(loops + i, loops + j)[0]
    }));
    // Each charged mode is first freed of its magnetic coupling to the loops.
    let coupling = Mat::from_fn(size - loops, loops, |i, j| magnetic(loops + i, j));
    let freed = -(&capacitive * coupling * inductive.transpose() * &inductive);
    let at = |i: usize, j: usize| match (i.checked_sub(loops), j.checked_sub(loops)) {
        (None, Some(_)) => 0.0,
        (None, None) => inductive[(i, j)],
        (Some(i), None) => freed[(i, j)],
        (Some(i), Some(j)) => capacitive[(i, j)],
    };
    Mat::from_fn(size, size, at)
}

/// L⁻¹, where L Lᵀ is the matrix with the least ridge that makes it definite.
fn inverse_root(matrix: Mat<f64>) -> Mat<f64> {
    let size = matrix.nrows();
    let ridged = |ridge: f64| {
        Mat::from_fn(size, size, |i, j| matrix[(i, j)] * if i == j { 1.0 + ridge } else { 1.0 })
    };
    let mut inverse =
        Mat::from_fn(
            size,
            size,
            |i, j| if i == j { matrix[(i, i)].abs().sqrt().recip() } else { 0.0 },
        );
    if let Some(root) =
        [1e-6, 1e-4, 1e-2, 1.0].into_iter().find_map(|ridge| ridged(ridge).llt(Side::Lower).ok())
    {
        invert_lower_triangular(inverse.as_mut(), root.L(), Par::Seq);
    }
    inverse
}

/// M r.
#[with_simd(weigh = Arch::new())]
#[inline(always)]
pub fn weigh_with<S: Simd>(
    simd: S,
    inverse: &Inverse<'_>,
    residual: &Field,
    weighed: &mut Buffer,
    scratch: &mut Buffer,
) {
    let size = inverse.statics.products.len();
    for (patch, weighed) in
        weighed.zeroed(2 * size * residual.patches()).chunks_exact_mut(2 * size).enumerate()
    {
        let ((mut factor, scale), values, tested) =
            (inverse.patches[patch], residual.patch(patch), scratch.room(2 * size));
        for (index, &(place, [x, y])) in inverse.statics.products.iter().enumerate() {
            let (along_x, along_y) = (values[size + place], values[2 * size + place]);
            tested[index] = simd.fma(along_y, [-1.0; 16], along_x);
            tested[size + index] =
                simd.fma(along_x, spread(x), simd.fma(along_y, spread(y), values[place]));
        }
        for (band, out) in weighed.as_chunks_mut::<4>().0.iter_mut().enumerate() {
            let (mut sums, columns);
            (sums, (columns, factor)) = ([NONE; 4], factor.split_at(4 * band + 4));
            for (column, &value) in columns.iter().zip(&*tested) {
                (0..4).for_each(|row| {
                    sums[row] = simd.fma(value, spread(quads(column)[row]), sums[row])
                });
            }
            let scale = if 4 * band < size { scale } else { scale.recip() };
            (0..4).for_each(|row| out[row] = simd.product(sums[row], [scale; 16]));
        }
    }
}

/// −j Mᵀ (±1) times a weighed residual: nearly the current that answers it.
#[with_simd(answer = Arch::new())]
#[inline(always)]
pub fn answer_with<S: Simd>(
    simd: S,
    inverse: &Inverse<'_>,
    weighed: &[Lanes],
    current: &mut Field,
    scratch: &mut Buffer,
) {
    let size = inverse.statics.products.len();
    current.clear(weighed.len() / (2 * size), inverse.statics.half);
    for (patch, weighed) in weighed.chunks_exact(2 * size).enumerate() {
        let ((mut factor, loops), amplitudes) = (inverse.patches[patch], scratch.room(2 * size));
        amplitudes.fill(NONE);
        for (band, rows) in weighed.as_chunks::<4>().0.iter().enumerate() {
            let (scale, mut inputs) =
                (if 4 * band < size { -loops } else { loops.recip() }, [NONE; 4]);
            let columns;
            (columns, factor) = factor.split_at(4 * band + 4);
            (0..4).for_each(|row| inputs[row] = simd.product(simd.turned(rows[row]), [scale; 16]));
            for (sum, column) in amplitudes.iter_mut().zip(columns) {
                (0..4)
                    .for_each(|row| *sum = simd.fma(inputs[row], spread(quads(column)[row]), *sum));
            }
        }
        let values = current.patch_mut(patch);
        for (index, &(place, [x, y])) in inverse.statics.products.iter().enumerate() {
            let (round, charged) = (amplitudes[index], amplitudes[size + index]);
            values[place] = charged;
            values[size + place] = simd.fma(charged, spread(x), round);
            values[2 * size + place] =
                simd.fma(charged, spread(y), simd.product(round, [-1.0; 16]));
        }
    }
}

impl Inverse<'_> {
    /// The squares of the rows of a weighed residual that the top third of the order adds. M is
    /// triangular, so they hold just what those modes are worth once all lower ones are in place.
    pub fn top_third(&self, weighed: &[Lanes]) -> Products {
        let (lower, mut squares) = ((7 * self.statics.half / 10).pow(2), Products::default());
        for rows in weighed.chunks_exact(self.statics.products.len()) {
            add_products(&mut squares, &rows[lower..], &rows[lower..]);
        }
        squares
    }

    /// rᵀ Z⁻¹ r, from the weighed residual.
    pub fn predicted(&self, weighed: &[Lanes]) -> [[C64; 2]; 2] {
        let mut squares = [Products::default(); 2];
        for (i, rows) in weighed.chunks_exact(self.statics.products.len()).enumerate() {
            add_products(&mut squares[i % 2], rows, rows);
        }
        let [loops, charged] = squares.map(|squares| squares.bilinear());
        [0, 1].map(|a| [0, 1].map(|b| J * (charged[a][b] - loops[a][b])))
    }
}
