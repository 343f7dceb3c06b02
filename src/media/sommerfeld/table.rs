//! A table against distance of the Sommerfeld integrals of band-limited spectra.
//!
//! One rule serves every distance, so the table is a product of two matrices: the weighted spectra
//! at the nodes, and J0 at each node and distance. A function of limited band needs only even steps
//! of distance, between which a polynomial interpolates.

use super::path::{detour, detour_is_blocked};
use super::quadrature::{Integrand, Rule, Sizes};
use crate::math::cylinder::j0_row;
use crate::math::{C64, ZERO};
use crate::media::{Frequency, Kernel, SpectralGreen, Stack};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use rayon::prelude::*;

/// The entries that one reading interpolates between. More allow a shorter table, but each reading
/// is slower.
const STENCIL: usize = 10;
/// Those of them that lie before the interval of the reading.
const BEFORE: usize = STENCIL / 2 - 1;
/// The first step that is tried, in radians of the greatest wavenumber.
const WIDEST_STEP: f64 = 1.2;
/// The factor from one trial to the next, which divides the error by about three.
const STEP_FACTOR: f64 = 0.9;
/// The most trials. The last step is 0.1 radians, whose error is that of rounding.
const MOST_TRIALS: usize = 24;
/// The part of the tolerance that goes to the quadrature, where accuracy costs least.
const QUADRATURE_SHARE: f64 = 0.2;
/// The least tolerance that is pursued. Rounding errors are about this large.
const LEAST_TOLERANCE: f64 = 1e-12;
/// The most radians of the greatest wavenumber across a table. The time grows as its square, and is
/// minutes here.
const MOST_RADIANS: f64 = 1e5;
/// The distances and the nodes in one block of J0, which then fits the second-level cache.
const BLOCK: usize = 128;

/// The extent and the accuracy of a [`RadialTable`].
#[derive(Clone, Copy, Debug)]
pub struct BandLimited {
    /// The number of kernels.
    pub count: usize,
    /// The kρ at which the integrals end, in radians per millimetre.
    pub max_wavenumber: f64,
    /// The greatest distance that will be read.
    pub reach_mm: f64,
    /// The error to aim for, as [`RadialTable::error`] measures it.
    pub tolerance: f64,
}

/// Sommerfeld integrals that end at a finite wavenumber, at any distance up to a reach.
pub struct RadialTable {
    count: usize,
    step_mm: f64,
    /// By distance and then by kernel. Entry [`BEFORE`] is at ρ = 0.
    values: Vec<Kernel>,
    error: f64,
}

impl RadialTable {
    /// Tabulates (1/2π) ∫ S(kρ) J0(kρ ρ) kρ dkρ over the `band`.
    ///
    /// `spectrum` fills in each S from the Green's function and the kρ² that it is set to. That is
    /// complex, so S must be analytic but for the stack's own poles and branch points. The Green's
    /// function leaves out tensor films.
    pub fn new(
        stack: &Stack,
        frequency: Frequency,
        band: BandLimited,
        spectrum: impl Fn(&SpectralGreen, C64, &mut [Kernel]) + Sync,
    ) -> Self {
        let BandLimited { count, max_wavenumber, reach_mm, .. } = band;
        let tolerance = band.tolerance.max(LEAST_TOLERANCE);
        let feasible = max_wavenumber > 0.0
            && reach_mm >= 0.0
            && max_wavenumber * reach_mm <= MOST_RADIANS
            && !detour_is_blocked(stack, frequency, max_wavenumber);
        if count == 0 || !feasible {
            let values = vec![Kernel::default(); STENCIL * count];
            let error = if feasible { 0.0 } else { f64::INFINITY };
            return Self { count, step_mm: f64::INFINITY, values, error };
        }

        // The integrals are largest near the source, and the rule is worst at the far end. Two
        // distances there are a quarter of the shortest wave apart, so both cannot be at a null.
        let radian_mm = max_wavenumber.recip();
        let far_mm = reach_mm + STENCIL as f64 * WIDEST_STEP * radian_mm;
        let distances_mm =
            [0.0, 2.0 * radian_mm, far_mm / 8.0, far_mm / 2.0, far_mm - 1.5 * radian_mm, far_mm];
        let integrand =
            Integrand { stack, frequency, count, spectrum: &spectrum, distances_mm: &distances_mm };
        let path = detour(stack, frequency, max_wavenumber, far_mm);
        let rule = integrand.rule(&path, QUADRATURE_SHARE * tolerance, Kernel::default());

        let transform = Transform::new(&rule, count);
        let scale = Sizes::largest(rule.integrals.iter().copied());
        let allowed = ((1.0 - QUADRATURE_SHARE) * tolerance).max(rule.error.relative_to(scale));
        let mut step_mm = WIDEST_STEP * radian_mm;
        let mut misfit = transform.interpolation_error(step_mm, reach_mm);
        for _ in 1..MOST_TRIALS {
            if misfit.relative_to(scale) <= allowed {
                break;
            }
            step_mm *= STEP_FACTOR;
            misfit = transform.interpolation_error(step_mm, reach_mm);
        }

        // One more entry than the last reading needs allows for a reach that was rounded.
        let values = transform.table(step_mm, (reach_mm / step_mm) as usize + STENCIL + 1);
        let error = rule.error.plus(misfit).relative_to(Sizes::largest(values.iter().copied()));
        Self { count, step_mm, values, error }
    }

    /// Writes each kernel at `distance_mm` into `out`.
    ///
    /// # Panics
    ///
    /// If the distance is beyond the reach.
    #[inline]
    pub fn at(&self, distance_mm: f64, out: &mut [Kernel]) {
        let position = distance_mm / self.step_mm;
        let first = position as usize;
        let entries = &self.values[first * self.count..(first + STENCIL) * self.count];
        let weights = stencil_weights(position - first as f64);

        for (kernel, value) in out[..self.count].iter_mut().enumerate() {
            *value = Kernel::default();
            for (entry, &weight) in weights.iter().enumerate() {
                *value += entries[entry * self.count + kernel] * weight;
            }
        }
    }

    /// The measured error of quadrature and interpolation together, relative to the largest scalar
    /// or vector kernel in the table. It exceeds the tolerance if that could not be met, and is
    /// infinite if the table holds nothing of use.
    pub fn error(&self) -> f64 {
        self.error
    }
}

/// Lagrange's weights at a `fraction` of the middle interval of the stencil. Unlike
/// [`crate::math::interpolation::lagrange`], this takes a time in proportion to their number.
#[inline]
fn stencil_weights(fraction: f64) -> [f64; STENCIL] {
    /// 1/Π(i − j) over all j but i.
    const SCALES: [f64; STENCIL] = {
        let mut scales = [1.0; STENCIL];
        let mut pair = 0;
        while pair < STENCIL * STENCIL {
            let (i, j) = (pair / STENCIL, pair % STENCIL);
            if i != j {
                scales[i] /= i as f64 - j as f64;
            }
            pair += 1;
        }
        scales
    };

    let offset = |entry: usize| fraction + (BEFORE as f64 - entry as f64);
    let mut weights = SCALES;
    let mut from_first = 1.0;
    let mut from_last = 1.0;
    for entry in 0..STENCIL {
        let opposite = STENCIL - 1 - entry;
        weights[entry] *= from_first;
        weights[opposite] *= from_last;
        from_first *= offset(entry);
        from_last *= offset(opposite);
    }
    weights
}

/// A rule, ready to be applied at many distances.
struct Transform<'a> {
    nodes: &'a [C64],
    count: usize,
    /// A row for each node, with the scalar and the vector part of each kernel.
    weighted: Mat<C64>,
}

impl<'a> Transform<'a> {
    fn new(rule: &'a Rule, count: usize) -> Self {
        let weighted = Mat::from_fn(rule.nodes.len(), 2 * count, |node, column| {
            let kernel = rule.weighted[node * count + column / 2];
            if column % 2 == 0 { kernel.scalar } else { kernel.vector }
        });
        Self { nodes: &rule.nodes, count, weighted }
    }

    /// The integrals at `length` even steps from `start_mm`, by distance and then by kernel.
    fn block(&self, start_mm: f64, step_mm: f64, length: usize) -> Vec<Kernel> {
        let mut sums = Mat::<C64>::zeros(length, 2 * self.count);
        let mut bessels = vec![ZERO; length * BLOCK];
        for (chunk, nodes) in self.nodes.chunks(BLOCK).enumerate() {
            for (&node, column) in nodes.iter().zip(bessels.chunks_exact_mut(length)) {
                j0_row(node, start_mm, step_mm, column);
            }

            let filled = &bessels[..length * nodes.len()];
            let left = MatRef::from_column_major_slice(filled, length, nodes.len());
            let right = self.weighted.subrows(chunk * BLOCK, nodes.len());
            matmul(&mut sums, Accum::Add, left, right, C64::ONE, Par::Seq);
        }

        let kernel = |i: usize| {
            let (row, column) = (i / self.count, 2 * (i % self.count));
            Kernel { scalar: sums[(row, column)], vector: sums[(row, column + 1)] }
        };
        (0..length * self.count).map(kernel).collect()
    }

    /// The integrals at `length` even steps, of which the first [`BEFORE`] are before ρ = 0.
    fn table(&self, step_mm: f64, length: usize) -> Vec<Kernel> {
        let ahead = length - BEFORE;
        let blocks = (0..ahead).into_par_iter().step_by(BLOCK).flat_map_iter(|first| {
            self.block(first as f64 * step_mm, step_mm, BLOCK.min(ahead - first))
        });
        self.mirrored(blocks.collect(), BEFORE)
    }

    /// Puts `entries` more before `values` that start at ρ = 0, about which the integrals are even.
    fn mirrored(&self, values: Vec<Kernel>, entries: usize) -> Vec<Kernel> {
        let behind = values.chunks_exact(self.count).skip(1).take(entries).rev();
        behind.flatten().chain(&values).copied().collect()
    }

    /// The largest error midway between entries `step_mm` apart. It is the transform of the top of
    /// the band, so it peaks near the source. The far end is measured too, for a wave that is slow.
    fn interpolation_error(&self, step_mm: f64, reach_mm: f64) -> Sizes {
        let half_mm = step_mm / 2.0;
        let far_start_mm = (reach_mm - STENCIL as f64 * step_mm).max(0.0);
        let (near, far) = rayon::join(
            || self.mirrored(self.block(0.0, half_mm, 3 * STENCIL), 2 * BEFORE),
            || self.block(far_start_mm, half_mm, 3 * STENCIL),
        );

        // Of these values at half steps, every other one serves as an entry.
        let weights = stencil_weights(0.5);
        let span = 2 * (STENCIL - 1) * self.count + 1;
        let differences = near.windows(span).chain(far.windows(span)).map(|window| {
            let entries = window.iter().step_by(2 * self.count).zip(weights);
            entries.fold(window[span / 2], |left, (&entry, weight)| left - entry * weight)
        });
        Sizes::largest(differences)
    }
}
