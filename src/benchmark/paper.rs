//! The findings of Florencio et al. 2015, measured again on their nine-layer cell at 12.1 GHz and
//! θ = φ = 30°: how well the Green's function interpolates, how many basis functions the phase needs,
//! and how much faster the hybrid method is than a plain spectral sum.

use super::{Timed, best_of, consume, timed};
use crate::cell::examples::three_patch_ku;
use crate::cell::{
    Accuracy, CellModel, FixedResolution, Hybrid, Matrix, NoStore, PatchCell, Settings, Solver,
    Truncation, Workload, truncated_sum,
};
use crate::math::{linspace, quantile};
use crate::media::periodic::{Layered, Regularization};
use crate::media::{Frequency, Incidence};
use crate::progress::Silent;
use std::ops::RangeInclusive;

const FREQUENCY: Frequency = Frequency::from_ghz(12.1);
/// The sides of the largest patch that are tried, and each side as a share of that one.
const SIZES_MM: [f64; 2] = [9.85, 10.7];
const SIDE_RATIOS: [f64; 6] = [1.0, 1.0, 0.9, 0.9, 0.8, 0.8];

/// The relative errors that count as two and as three significant figures.
const TWO_FIGURES: f64 = 1e-2;
const THREE_FIGURES: f64 = 1e-3;

/// The basis orders whose errors are found, and the one that stands for the exact answer.
const ORDERS: RangeInclusive<usize> = 2..=18;
const REFERENCE_ORDER: usize = 26;
/// The orders whose errors are printed, and those at which the two methods are timed.
const PRINTED_ORDERS: [usize; 4] = [4, 6, 8, 9];
const TIMED_ORDERS: [usize; 2] = [4, 6];

/// The most harmonics on each side that a plain sum is taken to.
const MAX_HARMONICS: usize = 1500;
/// The hybrid method's quadrature nodes and points of interpolation along a side, from coarse to fine.
const HYBRID_RESOLUTIONS: [[usize; 2]; 7] =
    [[5, 6], [6, 6], [8, 6], [12, 8], [16, 8], [20, 10], [26, 12]];

/// Measures each finding.
pub fn paper() -> Vec<String> {
    let cell = three_patch_ku();
    let mut lines = vec!["The nine-layer cell at 12.1 GHz, θ = φ = 30°".into()];
    lines.extend(interpolation_errors(&cell));

    for size_mm in SIZES_MM {
        let patches = SizedCell { cell: &cell, sides_mm: SIDE_RATIOS.map(|ratio| ratio * size_mm) };
        lines.extend(patches.basis_convergence());
        lines.extend(TIMED_ORDERS.map(|order| patches.speedups(order)));
    }
    lines
}

fn incidence() -> Incidence {
    Incidence::from_degrees(30.0, 30.0)
}

/// The basis functions on one patch, for both directions of current.
fn basis_functions(order: usize) -> usize {
    2 * order * (order - 1)
}

/// The relative error in the phase of Sxx, taken between −180° and 180°.
fn phase_error(s: &Matrix, exact: &Matrix) -> f64 {
    ((s[(0, 0)] / exact[(0, 0)]).arg() / exact[(0, 0)].arg()).abs()
}

/// The first index from which every error is within the `allowed`, or the length if the last is not.
/// Errors oscillate, so the first that is within it may be so by luck.
fn settled_from(errors: &[f64], allowed: f64) -> usize {
    errors.iter().rposition(|&error| error > allowed).map_or(0, |last| last + 1)
}

/// The error of the interpolated scalar potential on the middle patch's layer.
fn interpolation_errors(cell: &PatchCell) -> Vec<String> {
    let layer = 5;
    let layered = Layered::new(&cell.stack, cell.lattice, FREQUENCY, layer, 1e-7);
    let sum = layered.sum(incidence(), |_| false);

    let mut lines = Vec::new();
    for (points, regularization) in
        [(8, Regularization::Images), (11, Regularization::Images), (11, Regularization::Source)]
    {
        // Along the diagonal of the 14 mm cell, to a thousandth of it from the source at each end.
        let interpolant = sum.interpolate(points, regularization);
        let errors = linspace(0.014, 13.986, 1000).map(|x| {
            let exact = sum.along(x, &[x])[0].scalar;
            (interpolant.at(&layered, [x; 2]).scalar / exact - 1.0).norm()
        });
        let [median, worst] = [0.5, 1.0].map(|share| quantile(errors.clone(), share));

        let with = if regularization == Regularization::Images { "with" } else { "without" };
        lines.push(format!(
            "Scalar potential from {points} x {points} points, {with} the images: error \
             {median:.1e} (median), {worst:.1e} (worst)"
        ));
    }
    lines
}

/// The cell at one set of sizes.
struct SizedCell<'a> {
    cell: &'a PatchCell,
    sides_mm: [f64; 6],
}

/// One method at one resolution.
struct Run {
    /// The harmonics on each side, or the quadrature nodes.
    resolution: usize,
    phase_error: f64,
    ms: f64,
}

impl SizedCell<'_> {
    /// S on the plain basis of one order, with everything else converged.
    fn solve(&self, order: usize) -> Matrix {
        let settings =
            Settings { method: None, accuracy: Accuracy::Fine, basis_order: Some(order) };
        let solver = self.cell.prepare(settings, Workload::Few, &NoStore, &Silent);
        solver.at_frequency(FREQUENCY).reflect_unchecked(incidence(), &self.sides_mm)
    }

    /// How the phase of Sxx converges as the basis grows.
    fn basis_convergence(&self) -> [String; 2] {
        let exact = self.solve(REFERENCE_ORDER);
        let phase_deg = exact[(0, 0)].arg().to_degrees();
        let errors: Vec<f64> =
            ORDERS.map(|order| phase_error(&self.solve(order), &exact)).collect();

        let [for_two, for_three] = [TWO_FIGURES, THREE_FIGURES]
            .map(|allowed| basis_functions(ORDERS.start() + settled_from(&errors, allowed)));
        let needed = format!(
            "a1 = {} mm: Sxx at {phase_deg:.1}°; two figures of that from {for_two} functions a \
             patch, three from {for_three}",
            self.sides_mm[0]
        );

        let printed = PRINTED_ORDERS.map(|order| {
            let error_deg = errors[order - ORDERS.start()] * phase_deg.abs();
            format!("{error_deg:.2}° at {}", basis_functions(order))
        });
        [needed, format!("  error {}", printed.join(", "))]
    }

    /// How many times faster the hybrid method is than a plain sum, when both have the same basis and
    /// are held to that basis's own converged answer.
    fn speedups(&self, order: usize) -> String {
        let exact = self.solve(order);
        let plain = self.plain_runs(order, &exact);
        let hybrid = HYBRID_RESOLUTIONS.map(|[nodes, points]| {
            self.hybrid_run(FixedResolution { order, nodes, points }, &exact)
        });

        let [two, three] =
            [TWO_FIGURES, THREE_FIGURES].map(|allowed| speedup(&plain, &hybrid, allowed));
        format!(
            "  {} functions, against a bare sum: two figures {two}; three figures {three}",
            basis_functions(order)
        )
    }

    /// Plain sums, each with about twice the terms of the last, until one has three figures.
    fn plain_runs(&self, order: usize, exact: &Matrix) -> Vec<Run> {
        let counts = (0..).map(|step| (16.0 * 2_f64.powf(f64::from(step) / 2.0)) as usize);

        let mut runs = Vec::new();
        for harmonics in counts.take_while(|&harmonics| harmonics <= MAX_HARMONICS) {
            let truncation = Truncation { order, harmonics };
            let Timed { result, ms } = timed(|| {
                truncated_sum(self.cell, FREQUENCY, incidence(), &self.sides_mm, truncation)
            });

            let phase_error = phase_error(&result, exact);
            runs.push(Run { resolution: harmonics, phase_error, ms });
            if phase_error < THREE_FIGURES {
                break;
            }
        }
        runs
    }

    fn hybrid_run(&self, resolution: FixedResolution, exact: &Matrix) -> Run {
        let solver = Hybrid::new(self.cell.clone(), Settings::default(), Some(resolution));
        let tuned = solver.at_frequency(FREQUENCY);

        // A new incidence each time, so that building the interpolation is timed too.
        let mut nudged = incidence();
        let mut solve_afresh = || {
            nudged.u += 1e-12;
            consume(tuned.reflect_unchecked(nudged, &self.sides_mm));
        };
        let [ms] = best_of(5, [&mut solve_afresh]);

        let s = tuned.reflect_unchecked(incidence(), &self.sides_mm);
        Run { resolution: resolution.nodes, phase_error: phase_error(&s, exact), ms }
    }
}

/// The ratio of the two methods' times at an `allowed` error, in words. It is only a lower bound if
/// the plain sum never gets there.
fn speedup(plain: &[Run], hybrid: &[Run], allowed: f64) -> String {
    let slow = cheapest_within(plain, allowed);
    let fast = cheapest_within(hybrid, allowed);

    let over = if slow.phase_error > allowed { "over " } else { "" };
    format!(
        "{over}{:.0} times (±{} harmonics in {:.0} ms, {} nodes in {:.2} ms)",
        slow.ms / fast.ms,
        slow.resolution,
        slow.ms,
        fast.resolution,
        fast.ms
    )
}

/// The first run from which the error stays within the `allowed`, or else the last.
fn cheapest_within(runs: &[Run], allowed: f64) -> &Run {
    let errors: Vec<f64> = runs.iter().map(|run| run.phase_error).collect();
    &runs[settled_from(&errors, allowed).min(runs.len() - 1)]
}
