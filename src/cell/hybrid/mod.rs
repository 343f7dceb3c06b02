//! The hybrid spectral-spatial solver of Florencio, Boix and Encinar.
//!
//! Entries between two levels are short sums over harmonics. Those on one level are integrals in
//! space, of an interpolated periodic Green's function times the correlations of the basis. The
//! interpolation depends on the incidence but not on the sizes, so the last few are kept.

mod correlations;

use super::memo::Memo;
use super::mom::{
    Excitation, Factored, Family, MAX_BASIS_ORDER, MAX_HARMONICS, Moments, Orders, PARTS, Pairs,
    Profiles, TensorSystem, pair_place, sum_harmonics,
};
use super::{Key, Matrix, PatchCell, Response, Scattering, Settings, Solver, SolverAtFrequency};
use crate::math::C64;
use crate::media::periodic::{Interpolant, Layered, Regularization};
use crate::media::{Frequency, Incidence, Kernel, SpectralGreen, Stack};
use correlations::Correlations;
use std::f64::consts::TAU;
use std::sync::{Arc, OnceLock};

/// The sizes of the quadrature rules. Each is judged by the one before.
const RULES: [usize; 14] = [4, 5, 6, 8, 12, 16, 20, 26, 32, 40, 48, 58, 72, 100];
/// The points of interpolation along a side that are tried in turn.
const POINTS: [usize; 8] = [8, 10, 12, 16, 20, 28, 40, 64];
/// Incidences whose interpolation is kept.
const REMEMBERED: usize = 64;
/// A kernel this many times its usual size would swamp the interpolation, so its harmonic is summed apart.
const SWAMPING: f64 = 10.0;

/// Settings that are fixed in place of an accuracy, as in the paper.
#[derive(Clone, Copy, serde::Serialize)]
pub struct Effort {
    /// The profiles along a side.
    pub order: usize,
    /// The least number of quadrature nodes along a side.
    pub nodes: usize,
    /// The points of interpolation along a side.
    pub points: usize,
}

/// The solver.
pub struct Hybrid {
    cell: PatchCell,
    settings: Settings,
    effort: Option<Effort>,
    /// For each order and rule, made when first needed.
    correlations: Arc<[OnceLock<Correlations>]>,
}

impl Hybrid {
    /// With an `effort`, it does just that much and estimates no error.
    pub fn new(cell: PatchCell, settings: Settings, effort: Option<Effort>) -> Self {
        let correlations =
            (0..(MAX_BASIS_ORDER + 1) * RULES.len()).map(|_| OnceLock::new()).collect();
        Self { cell, settings, effort, correlations }
    }
}

impl Solver for Hybrid {
    fn name(&self) -> &'static str {
        "hybrid"
    }

    fn key(&self) -> Key {
        Key::of("hybrid", &(&self.cell, self.settings, self.effort))
    }

    fn perturbed(&self, stack: Stack) -> Option<Box<dyn Solver>> {
        Some(Box::new(Self {
            cell: PatchCell { stack, ..self.cell.clone() },
            correlations: self.correlations.clone(),
            ..*self
        }))
    }

    fn at_frequency(&self, frequency: Frequency) -> Box<dyn SolverAtFrequency + '_> {
        // A sharp resonance magnifies an error in the kernels some thousands of times.
        let (cell, tolerance) = (&self.cell, self.settings.accuracy.tolerance() * 1e-4);
        let level = |patch: &super::Patch| {
            Layered::new(&cell.stack, cell.lattice, frequency, patch.on_layer, tolerance.max(1e-6))
        };
        Box::new(Tuned {
            solver: self,
            frequency,
            levels: cell.patches.iter().map(level).collect(),
            recent: Memo::new(REMEMBERED),
        })
    }
}

struct Tuned<'a> {
    solver: &'a Hybrid,
    frequency: Frequency,
    levels: Vec<Layered>,
    recent: Memo<[u64; 3], Wave>,
}

/// What depends on the incidence.
struct Wave {
    incidence: Incidence,
    /// For each patch.
    interpolants: Vec<Interpolant>,
    /// Whether any harmonic is left out of them.
    swamped: bool,
}

impl Tuned<'_> {
    /// Whether a harmonic is so near to grazing or to a pole that it is summed apart.
    fn swamps(&self, kernel: &Kernel) -> bool {
        kernel.size(self.frequency.wavenumber()) > SWAMPING
    }

    fn wave(&self, incidence: Incidence) -> Arc<Wave> {
        self.recent.recall(incidence.bits(self.frequency), || (self.interpolate(incidence), 1))
    }

    fn interpolate(&self, incidence: Incidence) -> Wave {
        let (swamped, allowed) =
            (std::cell::Cell::new(false), self.solver.settings.accuracy.tolerance() / 200.0);
        let interpolate = |level: &Layered| {
            let sum = level
                .sum(incidence, |kernel| self.swamps(kernel).then(|| swamped.set(true)).is_some());
            let with = |points: usize| sum.interpolate(points, Regularization::Images);
            let enough = || {
                POINTS.into_iter().map(with).find(|interpolant| interpolant.tail(level) <= allowed)
            };
            self.solver
                .effort
                .map(|effort| with(effort.points))
                .or_else(enough)
                .unwrap_or_else(|| with(POINTS[POINTS.len() - 1]))
        };
        Wave {
            incidence,
            interpolants: self.levels.iter().map(interpolate).collect(),
            swamped: swamped.get(),
        }
    }

    /// The moments that are summed over harmonics, and the share of the coupling that is cut off.
    fn sum_spectrally(
        &self,
        wave: &Wave,
        profiles: &Profiles,
        sides_mm: &[f64],
    ) -> (Vec<Moments>, f64) {
        let (cell, k0) = (&self.solver.cell, self.frequency.wavenumber());
        let nepers = 6.0 - self.solver.settings.accuracy.tolerance().ln();
        let (limit, mut cut_off) = (
            MAX_HARMONICS * TAU / cell.lattice.period_mm[0].max(cell.lattice.period_mm[1]),
            0.0_f64,
        );
        let reach_of = |pair: (usize, usize)| {
            if pair.0 == pair.1 {
                return if wave.swamped { 2.5 * k0 * cell.stack.densest().sqrt() } else { 0.0 };
            }
            let wanted = cell.coupling_reach(pair, k0, nepers);
            cut_off =
                cut_off.max(if wanted > limit { (-nepers * limit / wanted).exp() } else { 0.0 });
            wanted.min(limit)
        };
        let reach: Vec<f64> = cell.pairs().map(reach_of).collect();
        let (farthest, specular) =
            (reach.iter().copied().fold(0.0, f64::max), wave.incidence.wavevector(self.frequency));
        let k = [0, 1].map(|axis| {
            cell.lattice.harmonics(axis, specular[axis], farthest).map(|h| h.1).collect::<Vec<_>>()
        });
        let (levels, mut green): (Vec<_>, _) = (
            cell.pairs().map(|pair| cell.levels(pair)).collect(),
            SpectralGreen::new(&cell.stack, self.frequency),
        );
        let moments = sum_harmonics(cell, profiles, sides_mm, &k, &reach, |m, n, out| {
            let square = k[0][m] * k[0][m] + k[1][n] * k[1][n];
            if square < farthest * farthest {
                green.at_frequency(square);
            }
            for ((out, &(tested, source)), reach) in out.iter_mut().zip(&levels).zip(&reach) {
                let kernel = (square < reach * reach).then(|| green.kernel(tested, source));
                *out = kernel
                    .filter(|kernel| tested != source || self.swamps(kernel))
                    .unwrap_or_default();
            }
        });
        (moments, cut_off)
    }

    /// Adds a patch's integrals with itself, by the rule with that place in [`RULES`].
    fn integrate(
        &self,
        (level, interpolant): (&Layered, &Interpolant),
        (pairs, order, rule): (&Pairs, usize, usize),
        sides_mm: [f64; 2],
        moments: &mut Moments,
    ) {
        let nodes = RULES[rule];
        let correlations = self.solver.correlations[order * RULES.len() + rule]
            .get_or_init(|| Correlations::new(pairs, order, nodes));
        let [xs, ys] = sides_mm
            .map(|side| correlations.rule.iter().map(|node| node.0 * side).collect::<Vec<_>>());
        let (values, missed) =
            (interpolant.by_parity(level, [&xs, &ys]), correlations.missed(sides_mm));
        let size = 2 * nodes + 2;
        for (index, part) in PARTS.iter().enumerate() {
            let scale: f64 = (0..2)
                .map(|axis| (sides_mm[axis] / 2.0).powi(2 * part.kinds[axis] as i32))
                .product();
            let mut weights = vec![0.0; 2 * size * size];
            let mut set = |i: usize, j: usize, weight: C64| {
                (weights[2 * i * size + j], weights[(2 * i + 1) * size + j]) =
                    (weight.re * scale, weight.im * scale);
            };
            for (place, by_parity) in values.iter().enumerate() {
                for (parities, kernel) in by_parity.iter().enumerate() {
                    set(
                        parities / 2 * nodes + place / nodes,
                        parities % 2 * nodes + place % nodes,
                        part.weight(kernel),
                    );
                }
            }
            (0..4).for_each(|k| {
                set(
                    2 * nodes + k / 2,
                    2 * nodes + k % 2,
                    part.weight(&level.residue()) * 4.0 * missed[k / 2][k % 2],
                )
            });
            moments.add_weighted(
                index,
                &weights,
                part.kinds.map(|kind| &correlations.tables[kind][..]),
            );
        }
    }

    /// A solve, and if it is to be `judged`, the error that its integrals and kernels may cause.
    fn solve(
        &self,
        wave: &Wave,
        sides_mm: &[f64],
        [order, rule]: [usize; 2],
        judged: bool,
    ) -> (TensorSystem, f64) {
        let (cell, profiles, pairs) =
            (&self.solver.cell, Profiles::new(Family::Plain, order), Pairs::new(order, true));
        let (mut moments, cut_off) = self.sum_spectrally(wave, &profiles, sides_mm);
        cell.add_sheets(self.frequency, &profiles, sides_mm, &mut moments);
        let mut rougher = Vec::new();
        for (moments, (patch, _)) in
            moments.iter_mut().zip(cell.pairs()).filter(|(_, (a, b))| a == b)
        {
            let (level, interpolant, sides) =
                (&self.levels[patch], &wave.interpolants[patch], sides_mm.as_chunks().0[patch]);
            if judged {
                rougher.push(moments.clone());
                self.integrate(
                    (level, &interpolant.shortened()),
                    (&pairs, order, rule - 1),
                    sides,
                    &mut rougher[patch],
                );
            }
            self.integrate((level, interpolant), (&pairs, order, rule), sides, moments);
        }
        let excitation = Excitation::new(
            cell,
            &mut SpectralGreen::new(&cell.stack, self.frequency),
            self.frequency,
            wave.incidence,
        );
        let system = TensorSystem::solve(
            cell,
            &profiles,
            sides_mm,
            &moments,
            wave.incidence.wavevector(self.frequency),
            excitation,
        );
        // S is stationary in the currents, so a change in Z moves it by cᵀ δZ c.
        let mut change = [0.0; 3];
        for (patch, rougher) in rougher.iter().enumerate() {
            let [own, rough] =
                system.reactions(patch, [&moments[pair_place(patch, patch)], rougher]);
            for (entry, change) in change.iter_mut().enumerate() {
                let error_estimate = self.levels[patch].geometry_refusal() + cut_off;
                *change +=
                    (0..3).map(|part| own[part][entry] - rough[part][entry]).sum::<C64>().norm()
                        + error_estimate * own[0][entry].norm();
            }
        }
        let error = system.excitation().bound(change);
        (system, error)
    }

    fn orders(&self, sides_mm: &[f64]) -> Orders {
        let Hybrid { cell, settings, effort, .. } = self.solver;
        Orders::new(
            cell,
            self.frequency,
            sides_mm,
            effort.map(|effort| effort.order).or(settings.basis_order),
        )
    }

    /// Raises the order, and the rule, until neither leaves too much error.
    fn converge(&self, incidence: Incidence, sides_mm: &[f64]) -> (TensorSystem, Response) {
        let (wave, mut orders, tolerance) = (
            self.wave(incidence),
            self.orders(sides_mm),
            self.solver.settings.accuracy.tolerance(),
        );
        let mut rule = 0;
        loop {
            rule = rule.max(self.rule_for(orders.current()));
            let (system, integral_error) =
                self.solve(&wave, sides_mm, [orders.current(), rule], true);
            let Response { s, error } = system.response();
            let finer_rule = integral_error > tolerance / 4.0 && rule + 1 < RULES.len();
            rule = (rule + 2 * usize::from(finer_rule)).min(RULES.len() - 1);
            if !(orders.rise((error + integral_error.min(tolerance / 4.0)) / tolerance)
                | finer_rule)
            {
                return (system, Response::new(s, error + integral_error));
            }
        }
    }

    /// The first rule to try. The correlations turn about twice as often as the order.
    fn rule_for(&self, order: usize) -> usize {
        let wanted = self.solver.effort.map_or(2 * order + 6, |effort| effort.nodes);
        RULES.iter().position(|&nodes| nodes >= wanted).unwrap_or(RULES.len() - 1)
    }
}

impl SolverAtFrequency for Tuned<'_> {
    fn reflect(&self, incidence: Incidence, sides_mm: &[f64]) -> Response {
        if self.solver.effort.is_some() {
            return Response::new(self.reflect_unchecked(incidence, sides_mm), f64::MAX);
        }
        self.converge(incidence, sides_mm).1
    }

    fn scatter(&self, incidence: Incidence, sides_mm: &[f64]) -> Option<Scattering> {
        let (system, response) = self.converge(incidence, sides_mm);
        Some(system.scattering(&self.solver.cell, (self.frequency, incidence), response.error))
    }

    fn reflect_unchecked(&self, incidence: Incidence, sides_mm: &[f64]) -> Matrix {
        let order = self.orders(sides_mm).current();
        self.solve(&self.wave(incidence), sides_mm, [order, self.rule_for(order)], false)
            .0
            .reflection()
    }
}
