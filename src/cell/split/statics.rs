//! The static inverse of a patch's own matrix, which turns a residual into an error.
//!
//! The currents that a coarse basis misses vary quickly, so their field is local and quasi-static:
//! inductive for loops and capacitive for the rest. With that static Z factored as j Mᵀ⁻¹ (±1) M⁻¹,
//! |M r|² is what a residual r is worth in S, and −j Mᵀ (±1) M r is nearly the missing current.
//! M changes slowly with the sides, so it is kept for sides on a coarse logarithmic grid.

use super::Problem;
use super::field::Field;
use super::gaussians::{TERMS, Tail, width};
use super::lanes::{LANES, Lanes, add_times, fuse_scaled};
use super::line_sums::LineSums;
use crate::cell::PatchCell;
use crate::cell::mom::{Mode, PARITIES, modes};
use crate::math::dense::{vectorized, zeroed};
use crate::math::{C64, J};
use crate::media::{Frequency, Kernel, SpectralGreen};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{Mat, Par, Side};
use std::sync::OnceLock;

/// The grid's step in ln(side), and its nodes, down from the period.
const GRID_STEP: f64 = 0.6;
const GRID_NODES: usize = 16;

/// Rows of M that are worked on together.
const BAND: usize = 8;

/// The lower triangle of M: band by band, and in each band column by column. Reading it from memory
/// is most of its cost and it need not be exact, so it is in single precision.
type Factor = Vec<[f32; BAND]>;

/// The factors of one order of profiles, each made when first needed.
pub struct Statics {
    /// The modes of each pair of parities, loops first, and how many are loops.
    kinds: [(Vec<Mode>, usize); 4],
    /// For each patch, its kernels at k0 = 1.
    tails: Vec<Tail>,
    /// For each patch and pair of nodes: M for each kind.
    factors: Vec<OnceLock<[Factor; 4]>>,
}

/// The factors for one cell.
pub struct Inverse<'a> {
    kinds: &'a [(Vec<Mode>, usize); 4],
    /// For each patch, its factors and the scale of its loops' rows. The other rows get 1/scale.
    patches: Vec<(&'a [Factor; 4], f64)>,
    order: usize,
}

impl Statics {
    /// No factor is made yet.
    pub fn new(cell: &PatchCell, order: usize) -> Self {
        let kinds = PARITIES.map(|parity| {
            let mut modes: Vec<Mode> =
                modes(order).into_iter().filter(|m| m.parity() == parity).collect();
            modes.sort_by_key(|mode| !mode.is_loop());
            let loops = modes.partition_point(Mode::is_loop);
            (modes, loops)
        });
        let tails = (0..cell.patches.len()).map(|patch| static_tail(cell, patch)).collect();
        Self {
            kinds,
            tails,
            factors: vec![OnceLock::new(); cell.patches.len() * GRID_NODES.pow(2)],
        }
    }

    /// The factors nearest to a cell's sides, scaled to them and to the frequency.
    pub fn inverse(&self, problem: Problem, sums: &LineSums) -> Inverse<'_> {
        let Problem { cell, frequency, sides_mm, .. } = problem;
        let nearest = |(patch, sides): (usize, &[f64])| {
            let period = cell.lattice.period_mm;
            let nodes = [0, 1].map(|axis| {
                (((period[axis] / sides[axis]).ln() / GRID_STEP) as usize).min(GRID_NODES - 1)
            });
            let at =
                [0, 1].map(|axis| period[axis] * (-GRID_STEP * (nodes[axis] as f64 + 0.5)).exp());
            let factors = self.factors[(patch * GRID_NODES + nodes[0]) * GRID_NODES + nodes[1]]
                .get_or_init(|| {
                    let moments = sums.isolated_moments(&self.tails[patch], at);
                    self.kinds.each_ref().map(|(modes, loops)| {
                        factor(modes.len(), *loops, |i, j| {
                            modes[i].coupling(&modes[j], &sums.pairs, &moments).map(|z| z.re)
                        })
                    })
                });
            // Inductive reactance grows with size and frequency, and capacitive reactance falls.
            let growth = frequency.wavenumber() * (sides[0] * sides[1] / (at[0] * at[1])).sqrt();
            (factors, growth.sqrt().recip())
        };
        let patches = sides_mm.chunks_exact(2).enumerate().map(nearest).collect();
        Inverse { kinds: &self.kinds, patches, order: sums.profiles.count() }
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
        green.tune(k * k);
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
                others.map(beside).fold(own.norm(), f64::min) / 0.7 * super::gaussians::STEP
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
fn factor(size: usize, loops: usize, entry: impl Fn(usize, usize) -> [f64; 3]) -> Factor {
    let magnetic = |i, j| entry(i, j)[1..].iter().sum::<f64>();
    let inductive = inverse_root(Mat::from_fn(loops, loops, magnetic));
    let capacitive = inverse_root(Mat::from_fn(size - loops, size - loops, |i, j| {
        entry(loops + i, loops + j)[0]
    }));
    // Each charged mode is first freed of its magnetic coupling to the loops.
    let coupling = Mat::from_fn(size - loops, loops, |i, j| magnetic(loops + i, j));
    let freed = -(&capacitive * coupling * inductive.transpose() * &inductive);
    let at = |i: usize, j: usize| match (i.checked_sub(loops), j.checked_sub(loops)) {
        (None, _) => inductive[(i, j)],
        (Some(i), None) => freed[(i, j)],
        (Some(i), Some(j)) => capacitive[(i, j)],
    };
    let column = |top: usize, j: usize| {
        std::array::from_fn(|row| {
            if (j..size).contains(&(top + row)) { at(top + row, j) as f32 } else { 0.0 }
        })
    };
    (0..size)
        .step_by(BAND)
        .flat_map(|top| (0..size.min(top + BAND)).map(move |j| (top, j)))
        .map(|(top, j)| column(top, j))
        .collect()
}

/// Each band of a factor with `size` rows, and its first row.
#[inline(always)]
fn bands(mut factor: &[[f32; BAND]], size: usize) -> impl Iterator<Item = (usize, &[[f32; BAND]])> {
    (0..size).step_by(BAND).map(move |top| {
        let band;
        (band, factor) = factor.split_at(size.min(top + BAND));
        (top, band)
    })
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

impl Inverse<'_> {
    /// Each kind on each patch: the patch, its modes, and M with the scale and sign of each row.
    #[inline(always)]
    fn blocks(&self) -> impl Iterator<Item = (usize, &[Mode], usize, &[[f32; BAND]], f64)> {
        self.patches.iter().enumerate().flat_map(move |(patch, &(factors, scale))| {
            self.kinds.iter().zip(factors).map(move |((modes, loops), factor)| {
                (patch, &modes[..], *loops, &factor[..], scale)
            })
        })
    }

    /// M r.
    pub fn weigh(&self, residual: &Field) -> Vec<Lanes> {
        let mut weighed = Vec::with_capacity(2 * self.patches.len() * self.order * self.order);
        let mut tested = Vec::new();
        for (patch, modes, loops, factor, scale) in self.blocks() {
            zeroed(&mut tested, modes.len());
            vectorized(
                #[inline(always)]
                || {
                    for (mode, value) in modes.iter().zip(&mut tested) {
                        residual.test(patch, mode.profiles, mode.currents(), value);
                    }
                    for (top, band) in bands(factor, modes.len()) {
                        let mut sums = [[0.0; BAND]; LANES];
                        for (column, input) in band.iter().zip(&tested) {
                            for (sums, &input) in sums.iter_mut().zip(input) {
                                for row in 0..BAND {
                                    sums[row] = f64::from(column[row]).mul_add(input, sums[row]);
                                }
                            }
                        }
                        let [a, b, c, d] = sums;
                        for (row, (((a, b), c), d)) in
                            (top..modes.len()).zip(a.into_iter().zip(b).zip(c).zip(d))
                        {
                            let scale = if row < loops { scale } else { scale.recip() };
                            weighed.push([a * scale, b * scale, c * scale, d * scale]);
                        }
                    }
                },
            );
        }
        weighed
    }

    /// The rows of a weighed residual that the top third of the order adds. M is triangular, so
    /// they hold just what those modes are worth once all lower ones are in place.
    pub fn top_third(&self, weighed: &[Lanes]) -> Vec<Lanes> {
        let (lower, mut rows, mut rest) = (2 * (7 * self.order / 20), Vec::new(), weighed);
        for (_, modes, loops, ..) in self.blocks() {
            // The loops and then the others each run from the lowest shell up.
            for modes in [&modes[..loops], &modes[loops..]] {
                rows.extend_from_slice(
                    &rest[modes.partition_point(|mode| mode.shell() < lower)..modes.len()],
                );
                rest = &rest[modes.len()..];
            }
        }
        rows
    }

    /// −j (±1) times a weighed residual: the weighed form of the current that answers it.
    pub fn answer(&self, weighed: &[Lanes]) -> Vec<Lanes> {
        let (mut answer, mut start) = (vec![Lanes::default(); weighed.len()], 0);
        for (_, modes, loops, ..) in self.blocks() {
            for (count, factor) in [(loops, -J), (modes.len() - loops, J)] {
                add_times(&mut answer[start..start + count], &weighed[start..], [factor; 2]);
                start += count;
            }
        }
        answer
    }

    /// Mᵀ times an [`answer`](Self::answer): that current itself.
    pub fn current(&self, mut answer: &[Lanes]) -> Field {
        let mut current = Field::new(self.patches.len(), self.order);
        for (patch, modes, loops, factor, scale) in self.blocks() {
            let mut amplitudes = vec![Lanes::default(); modes.len()];
            vectorized(
                #[inline(always)]
                || {
                    for (top, band) in bands(factor, modes.len()) {
                        let mut inputs = [Lanes::default(); BAND];
                        for (row, (input, value)) in
                            (top..).zip(inputs.iter_mut().zip(&answer[top..modes.len()]))
                        {
                            fuse_scaled(
                                input,
                                value,
                                if row < loops { scale } else { scale.recip() },
                            );
                        }
                        for (sum, column) in amplitudes.iter_mut().zip(band) {
                            for (input, &entry) in inputs.iter().zip(column) {
                                fuse_scaled(sum, input, f64::from(entry));
                            }
                        }
                    }
                },
            );
            for (mode, amplitude) in modes.iter().zip(&amplitudes) {
                current.deposit(patch, mode.profiles, mode.currents(), amplitude);
            }
            answer = &answer[modes.len()..];
        }
        current
    }
}
