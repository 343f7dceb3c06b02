//! The hybrid spectral-spatial solver of Florencio et al. 2015.
//!
//! Entries between two levels are short sums over harmonics, their eq. (7). Those on one level are
//! integrals in space, their eqs. (9) to (11), of the periodic Green's functions times the
//! correlations of the basis. The Green's functions are interpolated over the cell, their eqs. (24)
//! and (25). That depends on the incidence but not on the sizes, so the last few are kept.
//!
//! The error estimate is our own. The form bᵀ Z⁻¹ b is stationary in the currents c = Z⁻¹ b, so a
//! small change in the matrix moves it by
//!
//! ```text
//! δ(bᵀ Z⁻¹ b) = −cᵀ δZ c
//! ```
//!
//! Here δZ is the change to a smaller quadrature rule and a shorter interpolation, which takes no
//! second solve. The basis's own error is added to that. See eqs. (18) to (21) of
//! `docs/method/moment-method.md`.

mod correlations;
mod integrals;
#[cfg(test)]
mod tests;

use super::memo::Memo;
use super::mom::{
    BasisOrder, Excitation, Factored, Family, MAX_BASIS_ORDER, MAX_HARMONICS, Moments,
    ProductSystem, Profiles, pair_index, sum_harmonics,
};
use super::{Key, Matrix, PatchCell, Response, Scattering, Settings, Solver, SolverAtFrequency};
use crate::math::C64;
use crate::media::periodic::{Interpolant, Layered, Regularization};
use crate::media::{Frequency, Incidence, Kernel, SpectralGreen, Stack};
use correlations::Correlations;
use integrals::add_integrals;
use serde::Serialize;
use std::f64::consts::TAU;
use std::sync::{Arc, OnceLock};

/// The nodes of each quadrature rule. A rule is an index into this, and is judged by the one before.
const RULES: [usize; 14] = [4, 5, 6, 8, 12, 16, 20, 26, 32, 40, 48, 58, 72, 100];
const LAST_RULE: usize = RULES.len() - 1;
/// The first rule has two nodes for each profile, since the correlations oscillate about twice as
/// often as the profiles, and this many more.
const SPARE_NODES: usize = 6;

/// The points of interpolation along a side. The first number that is enough is used.
const POINTS: [usize; 8] = [8, 10, 12, 16, 20, 28, 40, 64];
/// Incidences whose interpolation is kept.
const CACHED_INCIDENCES: usize = 64;

// The next five share out the accuracy. Tighter values cost time, and looser ones raise the error
// estimate. `hybrid_meets_the_references_at_each_accuracy` holds them.
/// The relative error of the Green's functions, as a share of the accuracy. A sharp resonance
/// magnifies it some thousands of times.
const KERNEL_SHARE: f64 = 1e-4;
/// The least relative error that is asked of them.
const LEAST_KERNEL_ERROR: f64 = 1e-6;
/// The accuracy over the largest that the interpolation's last coefficients may be.
const INTERPOLATION_MARGIN: f64 = 200.0;
/// The share of the accuracy that the quadrature and the kernels may take.
const INTEGRAL_SHARE: f64 = 0.25;
/// Coupling between levels is followed until it is this many nepers below the accuracy.
const COUPLING_MARGIN: f64 = 6.0;

/// A kernel this many times its usual size is near to grazing or to a surface-wave pole. It would
/// dominate the interpolation and its error, so its harmonic is summed apart.
const RESONANT_SIZE: f64 = 10.0;
/// Such harmonics are sought up to this multiple of the wavenumber in the densest layer.
const RESONANT_REACH: f64 = 2.5;

/// Settings that are fixed in place of an accuracy, as in the paper.
#[derive(Clone, Copy, Serialize)]
pub struct FixedResolution {
    /// The profiles along a side: the paper's Mx and My.
    pub order: usize,
    /// The least number of quadrature nodes along a side: its N_MRW.
    pub nodes: usize,
    /// The points of interpolation along a side: its Nc + 1.
    pub points: usize,
}

/// The hybrid solver for a cell of centred rectangles.
pub struct Hybrid {
    cell: PatchCell,
    settings: Settings,
    fixed: Option<FixedResolution>,
    /// For each order and then each rule, made when first needed.
    correlations: Arc<[OnceLock<Correlations>]>,
}

impl Hybrid {
    /// With a `fixed` resolution, it solves for S just once and estimates no error.
    pub fn new(cell: PatchCell, settings: Settings, fixed: Option<FixedResolution>) -> Self {
        let tables = (MAX_BASIS_ORDER + 1) * RULES.len();
        let correlations = (0..tables).map(|_| OnceLock::new()).collect();
        Self { cell, settings, fixed, correlations }
    }

    fn tolerance(&self) -> f64 {
        self.settings.accuracy.tolerance()
    }

    fn correlations(&self, order: usize, rule: usize) -> &Correlations {
        self.correlations[order * RULES.len() + rule]
            .get_or_init(|| Correlations::new(order, RULES[rule]))
    }

    /// The first rule to try at an order.
    fn first_rule(&self, order: usize) -> usize {
        let least_nodes = match self.fixed {
            Some(fixed) => fixed.nodes,
            None => 2 * order + SPARE_NODES,
        };
        RULES.iter().position(|&nodes| nodes >= least_nodes).unwrap_or(LAST_RULE)
    }
}

impl Solver for Hybrid {
    fn name(&self) -> &'static str {
        "hybrid"
    }

    fn key(&self) -> Key {
        Key::of("hybrid", &(&self.cell, self.settings, self.fixed))
    }

    fn perturbed(&self, stack: Stack) -> Option<Box<dyn Solver>> {
        Some(Box::new(Self {
            cell: PatchCell { stack, ..self.cell.clone() },
            correlations: self.correlations.clone(),
            ..*self
        }))
    }

    fn at_frequency(&self, frequency: Frequency) -> Box<dyn SolverAtFrequency + '_> {
        let PatchCell { lattice, stack, patches, .. } = &self.cell;
        let tolerance = (self.tolerance() * KERNEL_SHARE).max(LEAST_KERNEL_ERROR);
        let levels = patches
            .iter()
            .map(|patch| Layered::new(stack, *lattice, frequency, patch.on_layer, tolerance))
            .collect();

        let interpolations = Memo::new(CACHED_INCIDENCES);
        Box::new(HybridAtFrequency { solver: self, frequency, levels, interpolations })
    }
}

struct HybridAtFrequency<'a> {
    solver: &'a Hybrid,
    frequency: Frequency,
    /// The periodic Green's functions of each patch's level.
    levels: Vec<Layered>,
    /// By [`Incidence::key`].
    interpolations: Memo<[u64; 3], Interpolation>,
}

/// The Green's functions under one incident wave.
struct Interpolation {
    incidence: Incidence,
    /// For each patch.
    interpolants: Vec<Interpolant>,
    /// Whether any resonant harmonic is left out of them.
    omits_harmonics: bool,
}

/// The moments of every pair of patches, but for each patch's integrals with itself.
struct SummedMoments {
    profiles: Profiles,
    moments: Vec<Moments>,
    /// The share of the coupling between levels that [`MAX_HARMONICS`] cut off.
    truncation_error: f64,
}

impl SolverAtFrequency for HybridAtFrequency<'_> {
    fn reflect(&self, incidence: Incidence, sides_mm: &[f64]) -> Response {
        if self.solver.fixed.is_some() {
            return Response::new(self.reflect_unchecked(incidence, sides_mm), f64::MAX);
        }
        let (_, response) = self.converge(incidence, sides_mm);
        response
    }

    fn scatter(&self, incidence: Incidence, sides_mm: &[f64]) -> Option<Scattering> {
        let (system, response) = self.converge(incidence, sides_mm);
        Some(system.all_orders(&self.solver.cell, self.frequency, incidence, response.error))
    }

    fn reflect_unchecked(&self, incidence: Incidence, sides_mm: &[f64]) -> Matrix {
        let interpolation = self.interpolation(incidence);
        let order = self.first_order(sides_mm).current();

        let mut summed = self.sum(&interpolation, sides_mm, order);
        let rule = self.solver.first_rule(order);
        self.integrate_and_solve(&mut summed, &interpolation, sides_mm, rule).reflection()
    }
}

impl HybridAtFrequency<'_> {
    fn first_order(&self, sides_mm: &[f64]) -> BasisOrder {
        let Hybrid { cell, settings, fixed, .. } = self.solver;
        let forced = fixed.map(|fixed| fixed.order).or(settings.basis_order);
        BasisOrder::new(cell, self.frequency, sides_mm, forced)
    }

    /// Raises the order, and the rule, until neither leaves too much error.
    fn converge(&self, incidence: Incidence, sides_mm: &[f64]) -> (ProductSystem, Response) {
        let interpolation = self.interpolation(incidence);
        let tolerance = self.solver.tolerance();
        let integral_tolerance = tolerance * INTEGRAL_SHARE;

        let mut order = self.first_order(sides_mm);
        // The smallest rule has none before it to be judged by.
        let mut rule = 1;
        loop {
            rule = rule.max(self.solver.first_rule(order.current()));
            let (system, integral_error) =
                self.solve_and_check(&interpolation, sides_mm, order.current(), rule);
            let Response { s, error: basis_error, .. } = system.response();

            let rule_rises = integral_error > integral_tolerance && rule < LAST_RULE;
            if rule_rises {
                rule = (rule + 2).min(LAST_RULE);
            }

            // A higher order cannot mend the integrals, so they count only up to their own share.
            let counted_error = basis_error + integral_error.min(integral_tolerance);
            let order_rises = order.rise(counted_error / tolerance);
            if !order_rises && !rule_rises {
                return (system, Response::new(s, basis_error + integral_error));
            }
        }
    }

    /// A solve, and the error in S that its integrals and kernels may cause.
    fn solve_and_check(
        &self,
        interpolation: &Interpolation,
        sides_mm: &[f64],
        order: usize,
        rule: usize,
    ) -> (ProductSystem, f64) {
        let mut summed = self.sum(interpolation, sides_mm, order);

        let smaller_rule = self.solver.correlations(order, rule - 1);
        let (patch_sides_mm, _) = sides_mm.as_chunks();
        let mut rough_moments = Vec::new();
        for (patch, level) in self.levels.iter().enumerate() {
            let mut rough = summed.moments[pair_index(patch, patch)].clone();
            let shortened = interpolation.interpolants[patch].shortened();
            add_integrals(&mut rough, level, &shortened, smaller_rule, patch_sides_mm[patch]);
            rough_moments.push(rough);
        }

        let system = self.integrate_and_solve(&mut summed, interpolation, sides_mm, rule);

        let mut change = [0.0; 3];
        for (patch, rough) in rough_moments.iter().enumerate() {
            let fine = &summed.moments[pair_index(patch, patch)];
            let [fine, rough] = system.reactions(patch, [fine, rough]);

            // Both integrals share the kernels, so their error is counted apart. It is relative, and
            // is taken on the first part: the charges' reaction, which is the stored energy.
            let kernel_error = self.levels[patch].misfit() + summed.truncation_error;
            for (entry, change) in change.iter_mut().enumerate() {
                let difference: C64 =
                    fine.iter().zip(&rough).map(|(a, b)| a[entry] - b[entry]).sum();
                *change += difference.norm() + kernel_error * fine[0][entry].norm();
            }
        }
        let error = system.excitation().bound(change);
        (system, error)
    }

    /// Completes the `summed` moments with each patch's integrals by a `rule`, and solves.
    fn integrate_and_solve(
        &self,
        summed: &mut SummedMoments,
        interpolation: &Interpolation,
        sides_mm: &[f64],
        rule: usize,
    ) -> ProductSystem {
        let SummedMoments { profiles, moments, .. } = summed;
        let Interpolation { incidence, interpolants, .. } = interpolation;

        let correlations = self.solver.correlations(profiles.count(), rule);
        let (patch_sides_mm, _) = sides_mm.as_chunks();
        for (patch, level) in self.levels.iter().enumerate() {
            let own = &mut moments[pair_index(patch, patch)];
            add_integrals(own, level, &interpolants[patch], correlations, patch_sides_mm[patch]);
        }

        let cell = &self.solver.cell;
        let mut green = SpectralGreen::new(&cell.stack, self.frequency);
        let excitation = Excitation::new(cell, &mut green, self.frequency, *incidence);
        let specular = incidence.wavevector(self.frequency);
        ProductSystem::solve(cell, profiles, sides_mm, moments, specular, excitation)
    }

    /// Sums the coupling between levels and the resonant harmonics, and adds the metal's impedance.
    fn sum(&self, interpolation: &Interpolation, sides_mm: &[f64], order: usize) -> SummedMoments {
        let cell = &self.solver.cell;
        let profiles = Profiles::new(Family::Plain, order);
        let levels: Vec<_> = cell.patch_pairs().map(|pair| cell.pair_levels(pair)).collect();

        let (cutoffs, truncation_error) = self.cutoffs(interpolation);
        let farthest = cutoffs.iter().copied().fold(0.0, f64::max);
        let specular = interpolation.incidence.wavevector(self.frequency);
        let k: [Vec<f64>; 2] = [0, 1].map(|axis| {
            let harmonics = cell.lattice.harmonics_along(axis, specular[axis], farthest);
            harmonics.map(|harmonic| harmonic.wavenumber).collect()
        });

        let mut green = SpectralGreen::new(&cell.stack, self.frequency);
        let mut moments = sum_harmonics(cell, &profiles, sides_mm, &k, &cutoffs, |m, n, out| {
            let k_squared = k[0][m] * k[0][m] + k[1][n] * k[1][n];
            if k_squared < farthest * farthest {
                green.set_k_rho_squared(k_squared);
            }
            for ((out, &levels), cutoff) in out.iter_mut().zip(&levels).zip(&cutoffs) {
                let reached = k_squared < cutoff * cutoff;
                *out = if reached { self.summed_kernel(&green, levels) } else { Kernel::default() };
            }
        });

        cell.add_sheets(self.frequency, &profiles, sides_mm, &mut moments);
        SummedMoments { profiles, moments, truncation_error }
    }

    /// The kernel between two levels, or zero if the interpolation already holds its harmonic.
    #[inline]
    fn summed_kernel(&self, green: &SpectralGreen, [tested, source]: [usize; 2]) -> Kernel {
        let kernel = green.kernel(tested, source);
        if tested != source || self.is_resonant(&kernel) { kernel } else { Kernel::default() }
    }

    /// The kρ up to which each pair of patches is summed, and the share of the coupling that is lost
    /// where [`MAX_HARMONICS`] stops a sum early.
    fn cutoffs(&self, interpolation: &Interpolation) -> (Vec<f64>, f64) {
        let cell = &self.solver.cell;
        let k0 = self.frequency.wavenumber();
        let nepers = COUPLING_MARGIN - self.solver.tolerance().ln();
        let limit = MAX_HARMONICS * TAU / cell.lattice.period_mm[0].max(cell.lattice.period_mm[1]);
        let on_one_level = if interpolation.omits_harmonics {
            RESONANT_REACH * k0 * cell.stack.largest_permittivity().sqrt()
        } else {
            0.0
        };

        let mut cutoffs = Vec::new();
        let mut truncation_error = 0.0_f64;
        for pair in cell.patch_pairs() {
            if pair.is_one_patch() {
                cutoffs.push(on_one_level);
                continue;
            }

            let needed = cell.coupling_cutoff(pair, k0, nepers);
            if needed > limit {
                truncation_error = truncation_error.max((-nepers * limit / needed).exp());
            }
            cutoffs.push(needed.min(limit));
        }
        (cutoffs, truncation_error)
    }

    /// Whether a harmonic is so near to grazing or to a pole that it is summed apart.
    fn is_resonant(&self, kernel: &Kernel) -> bool {
        kernel.size(self.frequency.wavenumber()) > RESONANT_SIZE
    }

    fn interpolation(&self, incidence: Incidence) -> Arc<Interpolation> {
        let key = incidence.key(self.frequency);
        self.interpolations.get_or_make(key, || self.interpolate(incidence), |_| 1)
    }

    fn interpolate(&self, incidence: Incidence) -> Interpolation {
        let mut omits_harmonics = false;
        let mut omit = |kernel: &Kernel| {
            let resonant = self.is_resonant(kernel);
            omits_harmonics |= resonant;
            resonant
        };

        let mut interpolants = Vec::new();
        for level in &self.levels {
            let sum = level.sum(incidence, &mut omit);
            let with_points = |points| sum.interpolate(points, Regularization::Images);
            interpolants.push(self.choose_interpolant(level, with_points));
        }
        Interpolation { incidence, interpolants, omits_harmonics }
    }

    /// The interpolant of the fewest points whose last coefficients are small, or else of the most.
    fn choose_interpolant(
        &self,
        level: &Layered,
        with_points: impl Fn(usize) -> Interpolant,
    ) -> Interpolant {
        if let Some(fixed) = self.solver.fixed {
            return with_points(fixed.points);
        }

        let allowed = self.solver.tolerance() / INTERPOLATION_MARGIN;
        let [fewer @ .., most] = POINTS;
        let mut candidates = fewer.into_iter().map(&with_points);
        let sufficient = candidates.find(|interpolant| interpolant.tail(level) <= allowed);
        sufficient.unwrap_or_else(|| with_points(most))
    }
}
