//! The solve on a trained basis of a few dozen functions a patch: the hot path.
//!
//! The large matrix is never formed. The Gaussian tail is projected from its moments, and the
//! remaining harmonics enter through the functions' own spectra, as one real matrix product for
//! each pair of patches.

use super::Problem;
use super::lanes::{LANES, Lanes, add_scaled, fuse_scaled, of_parity};
use super::line_sums::{LineSums, TailTerms};
use crate::cell::mom::{CHARGE, CURRENT, Excitation, Factored, Moments, Pairs, Spectra};
use crate::math::dense::{product, rows, rows_mut, vectorized, zeroed};
use crate::math::symmetric::SymmetricSystem;
use crate::media::{Kernel, SpectralGreen};
use serde::{Deserialize, Serialize};
use std::cell::RefCell;

/// The orders of profiles that a reduced basis can be made of.
pub const PARENT_ORDERS: [usize; 3] = [8, 12, 16];

/// Functions on one patch that have the same parities, and so can be worked on together.
#[derive(Clone, Serialize, Deserialize)]
pub struct Bundle {
    /// The parities of their charge in x and in y.
    pub parity: [usize; 2],
    /// For each product of profiles with those parities, x slowest: the three parts' shares.
    pub shares: Vec<[Lanes; 3]>,
}

/// A reduced basis for a whole cell.
#[derive(Clone, Serialize, Deserialize)]
pub struct ReducedBasis {
    /// One of [`PARENT_ORDERS`].
    pub order: usize,
    /// Each patch's bundles, those of equal parities together. Unknowns follow this order.
    pub patches: Vec<Vec<Bundle>>,
}

/// A cell solved on a reduced basis.
pub struct ReducedSystem<'a> {
    basis: &'a ReducedBasis,
    system: &'a SymmetricSystem,
    excitation: Excitation,
}

impl Factored for ReducedSystem<'_> {
    fn order(&self) -> usize {
        self.basis.order
    }

    fn system(&self) -> &SymmetricSystem {
        self.system
    }

    fn excitation(&self) -> &Excitation {
        &self.excitation
    }

    fn for_each_share(&self, mut visit: impl FnMut(usize, usize, [usize; 2], [f64; 2])) {
        let bundles = self
            .basis
            .patches
            .iter()
            .enumerate()
            .flat_map(|(p, bundles)| bundles.iter().map(move |b| (p, b)));
        for (b, (patch, bundle)) in bundles.enumerate() {
            for (i, row) in bundle.shares.chunks_exact(self.basis.order / 2).enumerate() {
                for (j, [_, along_x, along_y]) in row.iter().enumerate() {
                    let profiles = [2 * i + bundle.parity[0], 2 * j + bundle.parity[1]];
                    (0..LANES).for_each(|lane| {
                        visit(LANES * b + lane, patch, profiles, [along_x[lane], along_y[lane]])
                    });
                }
            }
        }
    }
}

struct Harmonic {
    k_squared: f64,
    /// Its place in the lists along x and y.
    index: [usize; 2],
    /// The unit vector along its kρ.
    unit: [f64; 2],
}

#[derive(Default)]
struct Workspace {
    harmonics: Vec<Harmonic>,
    kernels: Vec<Kernel>,
    spectra: [Spectra; 2],
    /// For each patch: a TM and a TE row for each harmonic, a column for each function.
    currents: Vec<Vec<Lanes>>,
    half_summed: Vec<Lanes>,
    weighted: Vec<Lanes>,
    /// A row for each tested function: the sources' real parts, then their imaginary parts.
    block: Vec<Lanes>,
    tail: TailTerms,
    moments: Moments,
    system: SymmetricSystem,
}

thread_local! {
    static WORKSPACE: RefCell<Workspace> = RefCell::default();
}

impl ReducedBasis {
    /// The number of functions on all patches.
    pub fn unknowns(&self) -> usize {
        self.first_unknown(self.patches.len())
    }

    fn first_unknown(&self, patch: usize) -> usize {
        self.patches[..patch].iter().map(|bundles| LANES * bundles.len()).sum()
    }

    /// Solves one cell and lends the result to `read`. `sums` must be of this basis's order.
    pub fn solve<T>(
        &self,
        sums: &LineSums,
        problem: Problem,
        read: impl FnOnce(&ReducedSystem) -> T,
    ) -> T {
        WORKSPACE.with_borrow_mut(|work| {
            // With the count of profiles known to the compiler, the inner loops unroll.
            let excitation = match self.order {
                8 => self.fill::<4>(sums, problem, work),
                12 => self.fill::<6>(sums, problem, work),
                _ => self.fill::<8>(sums, problem, work),
            };
            work.system.factor();
            read(&ReducedSystem { basis: self, system: &work.system, excitation })
        })
    }

    /// `HALF` is the number of profiles of each parity.
    fn fill<const HALF: usize>(
        &self,
        sums: &LineSums,
        problem: Problem,
        work: &mut Workspace,
    ) -> Excitation {
        let Problem { cell, kernels, frequency, incidence, sides_mm } = problem;
        let mut green = SpectralGreen::new(&cell.stack, frequency);
        let excitation = Excitation::new(cell, &mut green, frequency, incidence);
        let wavenumbers = problem.wavenumbers();
        let specular = list_harmonics(problem, &wavenumbers, &mut work.harmonics);
        let pairs = kernels.reach.len();
        zeroed(&mut work.kernels, pairs * work.harmonics.len());
        for (harmonic, out) in work.harmonics.iter().zip(work.kernels.chunks_exact_mut(pairs)) {
            kernels.evaluate(&mut green, harmonic.k_squared, out);
        }
        work.system.reset(self.unknowns());
        work.currents.resize(self.patches.len(), Vec::new());
        for (patch, bundles) in self.patches.iter().enumerate() {
            for (axis, spectra) in work.spectra.iter_mut().enumerate() {
                let along = wavenumbers[axis].iter().copied();
                vectorized(
                    #[inline(always)]
                    || sums.profiles.spectra(sides_mm[2 * patch + axis], along, spectra),
                );
            }
            vectorized(
                #[inline(always)]
                || work.transform::<HALF>(patch, bundles, wavenumbers[1].len()),
            );
            let [cos, sin] = work.harmonics[specular].unit;
            let (tm, te) =
                work.currents[patch][2 * specular * bundles.len()..].split_at(bundles.len());
            for (slot, (tm, te)) in
                (self.first_unknown(patch)..).zip(tm.as_flattened().iter().zip(te.as_flattened()))
            {
                let current = [cos * tm - sin * te, sin * tm + cos * te];
                work.system.set_sources(slot, excitation.sources(patch, current));
            }
        }
        for (p, (source, tested)) in cell.pairs().enumerate() {
            let (rows, columns) = (&self.patches[tested], &self.patches[source]);
            let within =
                work.harmonics.partition_point(|h| h.k_squared <= kernels.reach[p].powi(2));
            vectorized(
                #[inline(always)]
                || {
                    work.sum_harmonics(
                        [tested, source],
                        [rows.len(), columns.len()],
                        within,
                        p,
                        pairs,
                    )
                },
            );
            if tested == source {
                work.moments.reset(&sums.pairs);
                sums.terms(&kernels.tails[tested], problem.placement(tested), &mut work.tail);
                work.tail.add_to(&sums.pairs, &mut work.moments);
                vectorized(
                    #[inline(always)]
                    || project::<HALF>(&work.moments, &sums.pairs, rows, &mut work.block),
                );
            }
            work.store_block(
                [tested, source].map(|patch| self.first_unknown(patch)),
                columns.len(),
            );
        }
        excitation
    }
}

/// Lists the harmonics within reach by rising kρ, and returns the specular one's place.
fn list_harmonics(problem: Problem, wavenumbers: &[Vec<f64>; 2], out: &mut Vec<Harmonic>) -> usize {
    let limit = problem.kernels.farthest().powi(2);
    out.clear();
    for (m, kx) in wavenumbers[0].iter().enumerate() {
        for (n, ky) in wavenumbers[1].iter().enumerate() {
            let k_squared = kx * kx + ky * ky;
            if k_squared <= limit {
                let k = k_squared.sqrt();
                let unit = if k > 1e-100 { [kx / k, ky / k] } else { [1.0, 0.0] };
                out.push(Harmonic { k_squared, index: [m, n], unit });
            }
        }
    }
    out.sort_unstable_by_key(|harmonic| harmonic.k_squared.to_bits());
    let index = problem.specular_place(wavenumbers);
    out.iter().position(|h| h.index == index).expect("the specular harmonic is always within reach")
}

/// Makes room for at least `length` values, without the cost of clearing them.
fn grow(buffer: &mut Vec<Lanes>, length: usize) {
    buffer.resize(length.max(buffer.len()), Lanes::default());
}

impl Workspace {
    /// The spectra of a patch's functions at every harmonic, summed over y profiles first.
    #[inline(always)]
    fn transform<const HALF: usize>(&mut self, patch: usize, bundles: &[Bundle], columns: usize) {
        let ([along_x, along_y], count) = (&self.spectra, bundles.len());
        let currents = &mut self.currents[patch];
        grow(currents, 2 * self.harmonics.len() * count);
        grow(&mut self.half_summed, 2 * HALF * columns * count);
        let half_summed = self.half_summed.as_chunks_mut::<2>().0.as_chunks_mut::<HALF>().0;
        for n in 0..columns {
            for (bundle, out) in bundles.iter().zip(&mut half_summed[n * count..]) {
                let charge: [f64; HALF] = of_parity(along_y.at(n, CHARGE), bundle.parity[1]);
                let current: [f64; HALF] = of_parity(along_y.at(n, CURRENT), bundle.parity[1]);
                for (shares, out) in bundle.shares.as_chunks::<HALF>().0.iter().zip(out) {
                    let mut sum = [Lanes::default(); 2];
                    for j in 0..HALF {
                        fuse_scaled(&mut sum[0], &shares[j][1], charge[j]);
                        fuse_scaled(&mut sum[1], &shares[j][2], current[j]);
                    }
                    *out = sum;
                }
            }
        }
        for (h, &Harmonic { index: [m, n], unit: [cos, sin], .. }) in
            self.harmonics.iter().enumerate()
        {
            let (tm, te) = currents[2 * h * count..][..2 * count].split_at_mut(count);
            let inputs = bundles.iter().zip(&half_summed[n * count..]);
            let (charges, currents) = (along_x.at(m, CHARGE), along_x.at(m, CURRENT));
            for ((bundle, summed), (tm, te)) in inputs.zip(tm.iter_mut().zip(te)) {
                let charge: [f64; HALF] = of_parity(charges, bundle.parity[0]);
                let current: [f64; HALF] = of_parity(currents, bundle.parity[0]);
                let (mut jx, mut jy) = (Lanes::default(), Lanes::default());
                for i in 0..HALF {
                    fuse_scaled(&mut jx, &summed[i][0], current[i]);
                    fuse_scaled(&mut jy, &summed[i][1], charge[i]);
                }
                for lane in 0..LANES {
                    tm[lane] = cos * jx[lane] + sin * jy[lane];
                    te[lane] = cos * jy[lane] - sin * jx[lane];
                }
            }
        }
    }

    /// Starts the block of pair `p` of `pairs` with its first `within` harmonics.
    #[inline(always)]
    fn sum_harmonics(
        &mut self,
        patches: [usize; 2],
        bundles: [usize; 2],
        within: usize,
        p: usize,
        pairs: usize,
    ) {
        grow(&mut self.weighted, 4 * within * bundles[1]);
        for row in 0..2 * within {
            let currents = &self.currents[patches[1]][row * bundles[1]..][..bundles[1]];
            let out = &mut self.weighted[2 * row * bundles[1]..][..2 * bundles[1]];
            let kernel = self.kernels[row / 2 * pairs + p];
            let tm = kernel.vector + kernel.scalar * self.harmonics[row / 2].k_squared;
            let weight = if row % 2 == 0 { tm } else { kernel.vector };
            let (re, im) = out.split_at_mut(bundles[1]);
            let parts = re.as_flattened_mut().iter_mut().zip(im.as_flattened_mut());
            for ((re, im), current) in parts.zip(currents.as_flattened()) {
                (*re, *im) = (current * weight.re, current * weight.im);
            }
        }
        let [height, width] = [LANES * bundles[0], 2 * LANES * bundles[1]];
        zeroed(&mut self.block, height * 2 * bundles[1]);
        product(
            rows_mut(self.block.as_flattened_mut(), height, width, width),
            rows(self.currents[patches[0]].as_flattened(), 2 * within, height, height).transpose(),
            rows(self.weighted.as_flattened(), 2 * within, width, width),
        );
    }

    /// Copies the block into the system. Z is symmetric, so its rows go in as columns.
    fn store_block(&mut self, [left, top]: [usize; 2], bundles: usize) {
        for (j, row) in (left..).zip(self.block.as_flattened().chunks_exact(2 * LANES * bundles)) {
            let (re, im) = row.split_at(LANES * bundles);
            self.system.set_run(top, j, re, im);
        }
    }
}

/// Adds the moments of a patch with itself to the upper triangle of its block.
#[inline(always)]
fn project<const HALF: usize>(
    moments: &Moments,
    pairs: &Pairs,
    bundles: &[Bundle],
    block: &mut [Lanes],
) {
    let count = bundles.len();
    let mut fields = [[[[Lanes::default(); 2]; 3]; HALF]; HALF];
    for (b, source) in bundles.iter().enumerate() {
        let source_shares = &source.shares.as_chunks::<HALF>().0[..HALF];
        for (t, tested) in bundles.iter().enumerate().take(b + 1) {
            // The source's field, as each product of profiles sees it, serves all of one parity.
            if t == 0 || tested.parity != bundles[t - 1].parity {
                for (i, fields) in fields.iter_mut().enumerate() {
                    let x_pairs: [u16; HALF] =
                        of_parity(pairs.numbers(2 * i + tested.parity[0]), source.parity[0]);
                    for (j, out) in fields.iter_mut().enumerate() {
                        let y_pairs: [u16; HALF] =
                            of_parity(pairs.numbers(2 * j + tested.parity[1]), source.parity[1]);
                        let mut field = [[Lanes::default(); 2]; 3];
                        for (&x_pair, shares) in x_pairs.iter().zip(source_shares) {
                            let row = moments.row(x_pair);
                            for (&y_pair, shares) in y_pairs.iter().zip(shares) {
                                for part in 0..3 {
                                    let [re, im] = row[part][usize::from(y_pair)];
                                    fuse_scaled(&mut field[part][0], &shares[part], re);
                                    fuse_scaled(&mut field[part][1], &shares[part], im);
                                }
                            }
                        }
                        *out = field;
                    }
                }
            }
            let mut sums = [[Lanes::default(); 2]; LANES];
            for (field, shares) in
                fields.as_flattened().as_flattened().iter().zip(tested.shares.as_flattened())
            {
                for (sum, &share) in sums.iter_mut().zip(shares) {
                    fuse_scaled(&mut sum[0], &field[0], share);
                    fuse_scaled(&mut sum[1], &field[1], share);
                }
            }
            for (lane, sum) in sums.iter().enumerate() {
                let row = (LANES * t + lane) * 2 * count;
                add_scaled(&mut block[row + b], &sum[0], 1.0);
                add_scaled(&mut block[row + count + b], &sum[1], 1.0);
            }
        }
    }
}
