//! The findings of Florencio, Boix and Encinar, on their nine-layer cell at 12.1 GHz and θ = φ = 30°.

use super::{best_of, timed};
use crate::cell::examples::three_patch_ku;
use crate::cell::{
    Accuracy, CellModel, Effort, Hybrid, Matrix, NoStore, PatchCell, Settings, Solver, Workload,
    bare_sum,
};
use crate::math::linspace;
use crate::media::periodic::{Layered, Regularization};
use crate::media::{Frequency, Incidence};
use crate::progress::Silent;

const FREQUENCY: Frequency = Frequency::from_ghz(12.1);
/// The relative errors that count as two and as three figures.
const FIGURES: [f64; 2] = [1e-2, 1e-3];
/// The most harmonics on each side that a bare sum is taken to.
const MOST_HARMONICS: usize = 1500;

fn incidence() -> Incidence {
    Incidence::from_degrees(30.0, 30.0)
}

/// The relative error in the phase of Sxx, taken between −180° and 180°.
fn phase_error(s: &Matrix, exact: &Matrix) -> f64 {
    ((s[(0, 0)] / exact[(0, 0)]).arg() / exact[(0, 0)].arg()).abs()
}

fn interpolation(cell: &PatchCell) -> [String; 3] {
    let layered = Layered::new(&cell.stack, cell.lattice, FREQUENCY, 5, 1e-7);
    let sum = layered.sum(incidence(), |_| false);
    [(8, Regularization::Images, "with"), (11, Regularization::Images, "with"), (11, Regularization::Source, "without")].map(|(points, regularization, word)| {
        let interpolant = sum.interpolate(points, regularization);
        let errors = linspace(0.014, 13.986, 1000).map(|x| (interpolant.at(&layered, [x; 2]).scalar / sum.along(x, &[x])[0].scalar - 1.0).norm());
        let [median, worst] = [0.5, 1.0].map(|share| crate::math::quantile(errors.clone(), share));
        format!("Scalar potential from {points} x {points} points, {word} the images: error {median:.1e} (median), {worst:.1e} (worst)")
    })
}

/// How many times faster the hybrid is than a bare sum, at each number of figures on one basis.
fn speeds(cell: &PatchCell, sides: &[f64], order: usize, exact: &Matrix) -> [String; 2] {
    let mut bare: Vec<(usize, f64, f64)> = Vec::new();
    for harmonics in (0..)
        .map(|step| (16.0 * 2_f64.powf(f64::from(step) / 2.0)) as usize)
        .take_while(|&n| n <= MOST_HARMONICS)
    {
        let (s, ms) = timed(|| bare_sum(cell, (FREQUENCY, incidence()), sides, [order, harmonics]));
        bare.push((harmonics, phase_error(&s, exact), ms));
        if phase_error(&s, exact) < FIGURES[1] {
            break;
        }
    }
    let hybrid =
        [(5, 6), (6, 6), (8, 6), (12, 8), (16, 8), (20, 10), (26, 12)].map(|(nodes, points)| {
            let solver = Hybrid::new(
                cell.clone(),
                Settings::default(),
                Some(Effort { order, nodes, points }),
            );
            let (tuned, mut nudge) = (solver.at_frequency(FREQUENCY), incidence());
            let [ms] = best_of(
                5,
                [&mut || {
                    // A new incidence each time, so that the interpolation is built anew.
                    nudge.u += 1e-12;
                    std::hint::black_box(tuned.reflect_unchecked(nudge, sides));
                }],
            );
            (nodes, phase_error(&tuned.reflect_unchecked(incidence(), sides), exact), ms)
        });
    FIGURES.map(|allowed| {
        let enough = |runs: &[(usize, f64, f64)]| runs[runs.iter().rposition(|run| run.1 > allowed).map_or(0, |last| last + 1).min(runs.len() - 1)];
        let ((harmonics, error, slow), (nodes, _, fast)) = (enough(&bare), enough(&hybrid));
        let over = if error > allowed { "over " } else { "" };
        format!("{over}{:.0} times (±{harmonics} harmonics in {slow:.0} ms, {nodes} nodes in {fast:.2} ms)", slow / fast)
    })
}

/// Measures each.
pub fn paper() -> Vec<String> {
    let cell = three_patch_ku();
    let mut lines = vec!["The nine-layer cell at 12.1 GHz, θ = φ = 30°".into()];
    lines.extend(interpolation(&cell));
    for size in [9.85, 10.7] {
        let sides = [1.0, 1.0, 0.9, 0.9, 0.8, 0.8].map(|ratio| ratio * size);
        let at = |order: usize| {
            let settings =
                Settings { method: None, accuracy: Accuracy::Fine, basis_order: Some(order) };
            cell.prepare(settings, Workload::Few, &NoStore, &Silent)
                .at_frequency(FREQUENCY)
                .reflect_unchecked(incidence(), &sides)
        };
        let (exact, orders) = (at(26), 2..=18);
        let errors: Vec<f64> = orders.map(|order| phase_error(&at(order), &exact)).collect();
        let [two, three] = FIGURES
            .map(|allowed| {
                errors.iter().rposition(|&error| error > allowed).map_or(2, |last| last + 3)
            })
            .map(|order| 2 * order * (order - 1));
        let phase = exact[(0, 0)].arg().to_degrees();
        lines.push(format!("a1 = {size} mm: Sxx at {phase:.1}°; two figures of that from {two} functions a patch, three from {three}"));
        let degrees = [4, 6, 8, 9].map(|order| {
            format!("{:.2}° at {}", errors[order - 2] * phase.abs(), 2 * order * (order - 1))
        });
        lines.push(format!("  error {}", degrees.join(", ")));
        for order in [4, 6] {
            let [two, three] = speeds(&cell, &sides, order, &at(order));
            lines.push(format!(
                "  {} functions, against a bare sum: two figures {two}; three figures {three}",
                2 * order * (order - 1)
            ));
        }
    }
    lines
}
