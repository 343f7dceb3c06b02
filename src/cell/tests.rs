//! The cell solvers against references, closed forms, each other and the laws of physics.

use super::examples::{cell, one_patch_x, three_patch_ku, two_patch_ka};
use super::*;
use crate::math::{C64, J};
use crate::progress::Silent;
use proptest::prelude::*;
use rayon::prelude::*;

const TEN_GHZ: Frequency = Frequency::from_ghz(10.0);

fn solver(
    cell: &PatchCell,
    method: Method,
    accuracy: Accuracy,
    workload: Workload,
) -> Box<dyn Solver> {
    cell.prepare(
        Settings { method: Some(method), accuracy, basis_order: None },
        workload,
        &NoStore,
        &Silent,
    )
}

fn fine(cell: &PatchCell) -> Box<dyn Solver> {
    solver(cell, Method::Split, Accuracy::Fine, Workload::Few)
}

fn band(low: f64, high: f64) -> Workload {
    Workload::Many { band: [low, high].map(Frequency::from_ghz), max_theta_deg: 50.0 }
}

pub(super) fn reference_cells() -> [(&'static str, PatchCell, Workload); 3] {
    [
        ("one-patch-x", one_patch_x(), band(9.0, 11.0)),
        ("two-patch-ka", two_patch_ka(), band(26.0, 31.0)),
        ("three-patch-ku", three_patch_ku(), band(11.45, 12.75)),
    ]
}

/// The worst true error and the worst estimated one, over the last `rows` of a reference file.
pub(super) fn against_reference(solver: &dyn Solver, file: &str, rows: usize) -> [f64; 2] {
    let text = std::fs::read_to_string(format!("tests/data/cells/{file}.csv")).unwrap();
    let lines: Vec<&str> = text.lines().skip(1).collect();
    let errors = lines.par_iter().rev().take(rows).map(|line| {
        let row: Vec<f64> = line.split(',').map(|field| field.parse().unwrap()).collect();
        let (case, s) = row.split_at(row.len() - 8);
        let response = solver
            .at_frequency(Frequency::from_ghz(case[0]))
            .reflect(Incidence::from_degrees(case[1], case[2]), &case[3..]);
        let expected = Matrix::from_fn(|i, j| C64::new(s[4 * i + 2 * j], s[4 * i + 2 * j + 1]));
        [largest_entry(&(response.s - expected)), response.error]
    });
    errors.reduce_with(|a, b| [a[0].max(b[0]), a[1].max(b[1])]).unwrap()
}

#[test]
fn split_meets_every_reference_row_at_each_accuracy_trained_or_not() {
    for (name, cell, many) in reference_cells() {
        for accuracy in [Accuracy::Draft, Accuracy::Standard, Accuracy::Fine] {
            for workload in [Workload::Few, many] {
                let errors = against_reference(
                    &*solver(&cell, Method::Split, accuracy, workload),
                    name,
                    usize::MAX,
                );
                println!("{name} {accuracy:?} {workload:?}: {errors:.5?}");
                assert!(
                    errors.iter().all(|&error| error <= accuracy.tolerance()),
                    "{name} {accuracy:?}: {errors:?}"
                );
            }
        }
    }
}

#[test]
fn every_solver_gives_the_exact_answer_of_the_order_four_basis() {
    for (name, cell, _) in reference_cells() {
        for (method, rows, tolerance) in [
            (Method::Split, usize::MAX, 2e-5),
            (Method::Spectral, 2, 3e-4),
            (Method::Hybrid, usize::MAX, 1e-4),
        ] {
            let settings =
                Settings { method: Some(method), basis_order: Some(4), accuracy: Accuracy::Fine };
            let solver = cell.prepare(settings, Workload::Few, &NoStore, &Silent);
            let [error, _] = against_reference(&*solver, &format!("{name}.order4"), rows);
            assert!(error < tolerance, "{name} {method:?}: {error}");
        }
    }
}

#[test]
fn spectral_converges_to_the_references() {
    for ((name, cell, _), rows) in reference_cells().into_iter().zip([12, 6, 2]) {
        let errors = against_reference(
            &*solver(&cell, Method::Spectral, Accuracy::Standard, Workload::Few),
            name,
            rows,
        );
        assert!(errors.iter().all(|&error| error <= 0.01), "{name}: {errors:?}");
    }
}

#[test]
fn hybrid_meets_the_references_at_each_accuracy() {
    for ((name, cell, _), rows) in
        reference_cells().into_iter().zip([[40, 20, 8], [20, 8, 2], [12, 6, 2]])
    {
        for (accuracy, rows) in
            [Accuracy::Draft, Accuracy::Standard, Accuracy::Fine].into_iter().zip(rows)
        {
            let errors = against_reference(
                &*solver(&cell, Method::Hybrid, accuracy, Workload::Few),
                name,
                rows,
            );
            println!("{name} {accuracy:?}: {errors:.5?}");
            assert!(
                errors.iter().all(|&error| error <= accuracy.tolerance()),
                "{name} {accuracy:?}: {errors:?}"
            );
        }
    }
}

fn random_cases(cell: &PatchCell, count: usize) -> Vec<(Incidence, Vec<f64>)> {
    let mut rng = fastrand::Rng::with_seed(2);
    let case = |_| {
        let sizes = cell
            .parameters()
            .iter()
            .map(|p| p.bounds[0] + rng.f64() * (p.bounds[1] - p.bounds[0]))
            .collect();
        (Incidence::from_degrees(50.0 * rng.f64(), 360.0 * rng.f64()), sizes)
    };
    (0..count).map(case).collect()
}

#[test]
fn the_three_solvers_agree_on_other_stacks() {
    let mut ungrounded = cell([12.0, 12.0], &[(1.0, 3.0, 0.01)], &[1]);
    ungrounded.stack.base = crate::media::Base::AIR;
    let stacks = [
        ("high permittivity", cell([8.0, 8.0], &[(1.27, 10.2, 0.0023); 2], &[1, 2])),
        ("four levels", cell([12.0, 13.0], &[(2.0, 2.2, 0.001); 4], &[3, 1, 4, 2])),
        ("period above a wavelength", cell([39.0, 33.0], &[(3.0, 2.2, 0.001)], &[1])),
        ("no ground", ungrounded),
    ];
    for (name, cell) in stacks {
        let solvers = [Method::Split, Method::Spectral, Method::Hybrid]
            .map(|method| solver(&cell, method, Accuracy::Standard, band(10.0, 10.0)));
        random_cases(&cell, 4).par_iter().for_each(|(incidence, sizes)| {
            let [split, spectral, hybrid] = solvers
                .each_ref()
                .map(|solver| solver.at_frequency(TEN_GHZ).reflect(*incidence, sizes));
            let difference =
                largest_entry(&(split.s - spectral.s)).max(largest_entry(&(split.s - hybrid.s)));
            assert!(
                split.error <= 0.01 && difference <= 0.01,
                "{name} {sizes:?}: {difference} {}",
                split.error
            );
        });
    }
}

#[test]
fn a_basis_trained_on_other_cells_still_meets_the_accuracy() {
    let (cell, mut narrow) = (three_patch_ku(), three_patch_ku());
    narrow.patches.iter_mut().for_each(|patch| patch.size_mm = [3.0, 4.0]);
    let misled = solver(
        &narrow,
        Method::Split,
        Accuracy::Standard,
        Workload::many([TEN_GHZ], [Incidence::NORMAL]),
    );
    let (exact, frequency) = (fine(&cell), Frequency::from_ghz(12.5));
    let (misled, exact) = (misled.at_frequency(frequency), exact.at_frequency(frequency));
    let mut worst_unrefined = 0.0_f64;
    for (incidence, sizes) in random_cases(&cell, 150) {
        let expected = exact.reflect(incidence, &sizes).s;
        assert!(
            largest_entry(&(misled.reflect(incidence, &sizes).s - expected)) < 0.01,
            "{sizes:?}"
        );
        worst_unrefined = worst_unrefined
            .max(largest_entry(&(misled.reflect_unchecked(incidence, &sizes) - expected)));
    }
    assert!(worst_unrefined > 0.05, "the refinement had nothing to do");
}

#[test]
fn a_trained_basis_holds_the_second_resonance_of_a_long_patch() {
    let (cell, frequency) = (one_patch_x(), Frequency::from_ghz(11.0));
    let solvers = [solver(&cell, Method::Split, Accuracy::Standard, band(9.0, 11.0)), fine(&cell)];
    for (theta, phi, sizes) in
        [(31.8593, 272.5564, [14.7, 11.2099]), (8.0546, 286.3837, [14.6015, 8.267])]
    {
        let incidence = Incidence::from_degrees(theta, phi);
        let [trained, exact] = solvers
            .each_ref()
            .map(|solver| solver.at_frequency(frequency).reflect(incidence, &sizes).s);
        assert!(largest_entry(&(trained - exact)) < 0.01);
    }
}

#[test]
fn an_accuracy_that_is_out_of_reach_is_reported() {
    let crowded = cell([14.0, 14.0], &[(2.0, 2.2, 0.001), (0.05, 2.2, 0.001)], &[1, 2]);
    assert!(
        fine(&crowded)
            .at_frequency(TEN_GHZ)
            .reflect(Incidence::NORMAL, &[9.0, 9.0, 12.0, 7.0])
            .error
            > 0.002
    );
    assert!(
        fine(&one_patch_x()).at_frequency(TEN_GHZ).reflect(Incidence::NORMAL, &[14.97, 8.0]).error
            > 0.002
    );
}

#[test]
fn a_bare_or_all_but_bare_slab_reflects_as_a_shorted_line() {
    let (thickness, epsilon) = (2.5, C64::new(4.0, -0.2));
    let (theta, k0) = (40_f64.to_radians(), TEN_GHZ.wavenumber());
    let kz = (epsilon - theta.sin().powi(2)).sqrt();
    let [tm, te] =
        [(kz / epsilon, theta.cos()), (kz.inv(), theta.cos().recip())].map(|(inside, outside)| {
            let input = J * inside * (kz * k0 * thickness).tan();
            (input - outside) / (input + outside)
        });
    for (levels, sizes) in [(&[][..], &[][..]), (&[1], &[0.002, 0.004])] {
        for (method, tolerance) in
            [(Method::Split, 1e-8), (Method::Spectral, 1e-6), (Method::Hybrid, 1e-6)]
        {
            let solver = solver(
                &cell([15.0, 15.0], &[(thickness, 4.0, 0.05)], levels),
                method,
                Accuracy::Fine,
                Workload::Few,
            );
            let s =
                solver.at_frequency(TEN_GHZ).reflect(Incidence::from_degrees(40.0, 90.0), sizes).s;
            assert!(
                largest_entry(&(s - Matrix::from_diagonal(&[te, tm].into()))) < tolerance,
                "{method:?} {s}"
            );
        }
    }
}

#[test]
fn the_answer_is_continuous_at_normal_incidence_and_where_a_grating_lobe_starts() {
    let mut free_standing = cell([20.0, 20.0], &[(1.0, 1.0, 0.0)], &[1]);
    free_standing.stack.base = crate::media::Base::AIR;
    for cell in [
        cell([20.0, 20.0], &[(1.5, 3.0, 0.0)], &[1]),
        cell([20.0, 20.0], &[(3.0, 1.0, 0.0)], &[1]),
        free_standing,
    ] {
        for method in [Method::Split, Method::Spectral, Method::Hybrid] {
            let solver = solver(&cell, method, Accuracy::Standard, Workload::Few);
            let onset = TEN_GHZ.wavelength_mm() / 20.0 - 1.0;
            for (frequency, u) in
                [(TEN_GHZ, 0.0), (TEN_GHZ, onset), (Frequency::from_wavelength_mm(20.0), 0.0)]
            {
                let tuned = solver.at_frequency(frequency);
                let at = |u: f64| tuned.reflect(Incidence { u, v: 0.0 }, &[9.0, 8.0]).s;
                // S has a square-root kink at an onset.
                let on = at(u);
                for step in [-1e-6_f64, -1e-10, 1e-10, 1e-6] {
                    assert!(
                        largest_entry(&(at(u + step) - on)) < 20.0 * step.abs().sqrt(),
                        "{method:?} at {frequency}, u = {u}"
                    );
                }
            }
        }
    }
}

#[test]
fn every_solver_s_orders_carry_the_incident_power_away_and_fresnel_s_share_into_a_half_space() {
    let mut grating = cell([36.0, 25.0], &[(2.0, 3.0, 0.0)], &[1]);
    grating.stack.base = crate::media::Base::HalfSpace(2.25.into());
    let incidence = Incidence::from_degrees(25.0, 40.0);
    let found = [Method::Split, Method::Spectral, Method::Hybrid].map(|method| {
        solver(&grating, method, Accuracy::Standard, Workload::Few)
            .at_frequency(TEN_GHZ)
            .scatter(incidence, &[9.0, 12.0])
            .unwrap()
            .orders
    });
    for orders in &found {
        let powers = [0, 1].map(|wave| {
            orders.iter().map(|order| order.efficiencies(25.0, 40.0)[wave]).sum::<f64>()
        });
        assert!(
            orders.len() > 5 && powers.iter().all(|power| (power - 1.0).abs() < 1e-5),
            "{powers:?}"
        );
        assert!(orders::largest_difference(orders, &found[0]) < 0.01);
    }
    (grating.stack.layers[0].eps_r, grating.patches) = (2.25, Vec::new());
    let brewster = 1.5_f64.atan().to_degrees();
    let orders = fine(&grating)
        .at_frequency(TEN_GHZ)
        .scatter(Incidence::from_degrees(brewster, 40.0), &[])
        .unwrap()
        .orders;
    let [te, tm] = orders[1].efficiencies(brewster, 40.0);
    assert!((tm - 1.0).abs() < 1e-12 && (te - (1.0 - (1.25_f64 / 3.25).powi(2))).abs() < 1e-12);
}

#[test]
fn hazards_begin_where_the_formulas_put_them() {
    let slab = cell([20.0, 20.0], &[(3.0, 6.0, 0.0)], &[1]);
    let warnings = |u: f64| {
        let mut hazards = Hazards::default();
        hazards.inspect(&slab, TEN_GHZ, [Incidence { u, v: 0.0 }]);
        hazards.warnings().join("\n")
    };
    let (spacing, pole) = (
        TEN_GHZ.wavelength_mm() / 20.0,
        crate::media::surface_waves(&slab.stack, TEN_GHZ)[0].index.re,
    );
    assert!(warnings(spacing - 0.999).contains("grating lobe"));
    assert_eq!(warnings(spacing - 1.001), "");
    assert!(warnings(spacing - pole).contains("surface-wave pole"));
}

/// S between waves of unit power, from S between tangential fields.
pub(super) fn in_power_waves(s: Matrix, incidence: Incidence) -> Matrix {
    let along = nalgebra::Vector2::new(incidence.u, incidence.v).normalize();
    let (tm, root) =
        ((along * along.transpose()).map(C64::from), C64::from(incidence.cos_theta().sqrt()));
    (tm / root + (Matrix::identity() - tm) * root)
        * s
        * (tm * root + (Matrix::identity() - tm) / root)
}

proptest! {
    #![proptest_config(crate::seeded(16))]
    #[test]
    fn lossless_stacks_conserve_power_and_obey_reciprocity_and_their_symmetries(
        layers in prop::collection::vec((1.0..3.0, 1.0..6.0, 0.15..0.95, 0.15..0.95), 1..=8),
        period in [9.0..14.0, 9.0..14.0], theta in 1.0..70.0, phi in 0.0..360.0,
    ) {
        let stack: Vec<_> = layers.iter().map(|layer| (layer.0, layer.1, 0.0)).collect();
        let levels: Vec<usize> = (1..=layers.len()).collect();
        let solve = |turn: usize, incidence| {
            let [x, y] = [turn, 1 - turn];
            let sizes: Vec<f64> = layers.iter().flat_map(|l| [x, y].map(|axis| [l.2, l.3][axis] * period[axis])).collect();
            fine(&cell([period[x], period[y]], &stack, &levels)).at_frequency(TEN_GHZ).reflect(incidence, &sizes).s
        };
        let incidence = Incidence::from_degrees(theta, phi);
        let s = in_power_waves(solve(0, incidence), incidence);
        prop_assert!(largest_entry(&(s.adjoint() * s - Matrix::identity())) < 4e-3);
        let back = Incidence { u: -incidence.u, v: -incidence.v };
        prop_assert!(largest_entry(&(in_power_waves(solve(0, back), back).transpose() - s)) < 4e-3);
        let mirrored = Incidence { u: incidence.v, v: incidence.u };
        let m = in_power_waves(solve(1, mirrored), mirrored);
        prop_assert!(largest_entry(&(Matrix::new(m[(1, 1)], m[(1, 0)], m[(0, 1)], m[(0, 0)]) - s)) < 4e-3);
    }
}

#[test]
fn analytic_slopes_match_finite_differences() {
    let large = cell([39.0, 33.0], &[(3.0, 2.2, 0.001)], &[1]);
    for (cell, ghz) in [(three_patch_ku(), 12.1), (two_patch_ka(), 28.0), (large, 10.0)] {
        for workload in [Workload::Few, band(ghz, ghz)] {
            let solver = solver(&cell, Method::Split, Accuracy::Standard, workload);
            let tuned = solver.at_frequency(Frequency::from_ghz(ghz));
            for (incidence, sizes) in random_cases(&cell, 8) {
                let slopes = tuned.linearize(incidence, &sizes).slopes;
                let steepest = slopes.iter().map(largest_entry).fold(0.0, f64::max);
                for (i, slope) in slopes.iter().enumerate() {
                    // A trained fill is in single precision, so many samples average its rounding away.
                    let samples =
                        crate::math::quadrature::gauss_legendre(if workload == Workload::Few {
                            5
                        } else {
                            100
                        });
                    let error_over = |step: f64| {
                        let weighted = samples.iter().map(|&(x, weight)| {
                            let mut moved = sizes.clone();
                            moved[i] += step * x;
                            // Lanczos's derivative, of fourth order.
                            tuned
                                .reflect_unchecked(incidence, &moved)
                                .scale(weight * (75.0 * x - 105.0 * x.powi(3)) / (8.0 * step))
                        });
                        largest_entry(&(weighted.sum::<Matrix>() - slope))
                    };
                    // A long step may span a narrow resonance, of which a trained basis has some of its own.
                    let mut errors = [1.0, 0.3, 0.1, 0.04]
                        .into_iter()
                        .map(|share| error_over(share * (0.1 / steepest).min(0.05)));
                    assert!(errors.any(|error| error < 1e-4 * steepest), "{sizes:?} side {i}");
                }
            }
        }
    }
}
