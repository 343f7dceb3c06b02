//! HOPS against Chandezon's method, and each form against the others.
//! The wavelength is 1 mm.

use super::ladder::Form;
use super::summation::{approximants, sum};
use super::*;
use crate::cell::examples::{cell, rough_profile, surface_cell};
use crate::cell::orders::to_lines;
use crate::cell::{
    Accuracy, Anchor, Matrix, NoStore, Order, Profile, Surface, largest_entry, solve_cases,
};
use crate::math::scalar::{Doubled, Scalar};
use crate::media::{Base, Layer};
use crate::progress::Silent;
use proptest::prelude::*;
use rayon::prelude::*;
use std::f64::consts::{PI, TAU};

pub(super) fn wavelength(mm: f64) -> Frequency {
    Frequency::from_wavelength_mm(mm)
}

pub(super) fn medium(index: C64) -> Base {
    Base::HalfSpace((index * index).conj())
}

/// Every order at each depth, from one approximant of an expansion that `expand` makes.
pub(super) fn orders_by<T: Scalar>(
    cell: &SurfaceCell,
    frequency: Frequency,
    incidence: Incidence,
    depths: &[f64],
    expand: impl Fn(&Problem) -> plan::Expansion<T>,
) -> Vec<Vec<Order>> {
    let (orders, (mut problem, unit, _)) =
        (Order::leaving(cell.lattice, &cell.stack, frequency, incidence), cell.problem(incidence));
    problem.wanted = crate::math::distinct(orders.iter().map(|order| order.indices));
    let expansion = expand(&problem);
    let at = |order: &Order, depth: f64| {
        let series =
            &expansion[problem.wanted.iter().position(|&wanted| wanted == order.indices).unwrap()];
        let lines = sum(&approximants(series, order.transmitted.into()), depth / unit).value;
        Order {
            fields: to_lines(order.direction).transpose() * lines * to_lines(orders[0].direction),
            ..*order
        }
    };
    depths.iter().map(|&depth| orders.iter().map(|order| at(order, depth)).collect()).collect()
}

pub(super) fn by_fields(
    cell: &SurfaceCell,
    frequency: Frequency,
    incidence: Incidence,
    order: usize,
    depths: &[f64],
) -> Vec<Vec<Order>> {
    orders_by(cell, frequency, incidence, depths, |problem| {
        field::expand(problem, Doubled::real(frequency.wavenumber()), order)
    })
}

#[test]
fn the_transformed_form_wins_on_a_rough_profile_and_is_chosen_there() {
    let (cell, frequency) =
        (surface_cell([1.0, 0.2], Base::Ground, rough_profile()), wavelength(0.4368));
    let (k0, depths) = (frequency.wavenumber(), [0.2, 0.3]);
    let exact = by_fields(&cell, frequency, Incidence::NORMAL, 64, &depths);
    assert!((exact[0][0].efficiencies(0.0, 0.0)[0] - 0.024609223).abs() < 1e-8);
    let plain = orders_by(&cell, frequency, Incidence::NORMAL, &depths, |problem| {
        field::expand(problem, C64::from(k0), 48)
    });
    let stable = orders_by(&cell, frequency, Incidence::NORMAL, &depths, |problem| {
        transformed::expand(problem, k0, 48)
    });
    let [plain, stable] =
        [plain, stable].map(|orders| largest_entry(&(orders[1][0].fields - exact[1][0].fields)));
    println!("rough profile: {plain:.1e} by Field Expansions, {stable:.1e} transformed");
    assert!(stable < 1e-4 && stable < plain / 30.0);
    let ladder = Ladder::new(Wave::new(&cell, frequency, Incidence::NORMAL, false, 0.002));
    let forms: Vec<Form> = (1..=16).map(|step| ladder.answer(0.025 * f64::from(step)).1).collect();
    assert!(forms[0] == Form::Field && forms.contains(&Form::Transformed), "{forms:?}");
}

proptest! {
    #![proptest_config(crate::seeded(10))]
    #[test]
    fn both_forms_agree_and_conserve_power_on_any_lossless_relief(
        layers in prop::collection::vec((0.15..0.5, 1.0..4.0), 0..3), grounded in any::<bool>(), theta in 0.0..60.0, phi in 0.0..360.0,
        terms in prop::collection::vec([-0.3..0.3, -0.3..0.3], 3),
    ) {
        let profile = |shift: usize| Profile::from_terms([[1, 0], [0, 1], [1, -1]].into_iter().zip(terms.iter().cycle().skip(shift).copied()));
        let mut cell = surface_cell([0.9, 0.7], if grounded { Base::Ground } else { medium(1.4.into()) }, profile(0));
        for (below, &(thickness_mm, eps_r)) in layers.iter().enumerate() {
            cell.stack.layers.push(Layer { thickness_mm, eps_r, tan_delta: 0.0 });
            cell.relief.surfaces.push(Surface { interface: below + 1, profile: Profile { mean: 0.2, ..profile(below + 1) } });
        }
        let incidence = Incidence::from_degrees(theta, phi);
        let first = by_fields(&cell, wavelength(1.0), incidence, 10, &[0.02]).remove(0);
        let second = orders_by(&cell, wavelength(1.0), incidence, &[0.02], |problem| transformed::expand(problem, TAU, 10)).remove(0);
        prop_assert!(crate::cell::orders::largest_difference(&first, &second) < 1e-8);
        for wave in 0..2 {
            prop_assert!((first.iter().map(|order| order.efficiencies(theta, phi)[wave]).sum::<f64>() - 1.0).abs() < 1e-6);
        }
    }
}

fn solver(cell: &SurfaceCell, accuracy: Accuracy) -> Box<dyn Solver> {
    cell.prepare(Settings { accuracy, ..Settings::default() }, Workload::Few, &NoStore, &Silent)
}

fn metal(period: f64, profile: Profile, anchor: Anchor) -> SurfaceCell {
    surface_cell([period; 2], Base::Ground, profile.anchored(anchor, 1.0).unwrap())
}

#[test]
fn deep_grooves_and_bisinusoids_have_the_reference_phases_to_half_a_degree() {
    let grooves = [
        (0.5, 0.25, 1, 135.495721),
        (0.5, 0.25, 0, -144.604233),
        (0.6, 0.30, 0, -113.43456),
        (0.6, 0.54, 0, -13.6938),
    ];
    let bisinusoids = [
        (0.5, 0.5, 173.57),
        (0.5, 1.0, 377.35),
        (0.6, 0.6, 228.51),
        (0.6, 0.85, 334.44),
        (0.6, 0.92, 360.74),
        (0.6, 1.2, 456.80),
    ];
    let mut cases: Vec<_> = grooves
        .map(|(period, depth, axis, phase)| {
            (metal(period, Profile::grooves(), Anchor::Mean), depth, axis, phase)
        })
        .into();
    cases.extend(bisinusoids.map(|(period, depth, gained)| {
        (metal(period, Profile::bisinusoid(), Anchor::Crests), depth, 0, gained + 180.0)
    }));
    cases.par_iter().for_each(|(cell, depth, axis, phase): &(_, f64, usize, f64)| {
        let Response { s, error } = solver(cell, Accuracy::Standard)
            .at_frequency(wavelength(1.0))
            .reflect(Incidence::NORMAL, &[*depth]);
        // The references have the other time factor.
        let missed = crate::math::wrap(s[(*axis, *axis)].arg() + phase.to_radians()).to_degrees();
        println!("depth {depth}: {missed:.4}° off, estimate {error:.1e}");
        assert!(missed.abs() < 0.5 && error <= 0.01, "{depth}: {missed}° {error}");
    });
}

#[test]
fn chandezon_s_method_agrees_at_oblique_incidence() {
    let blazed = Profile::from_terms([([1, 0], [0.5, 0.0]), ([2, 0], [0.0, 0.1])]);
    let cases = [
        (blazed, 0.25, [35.0, 40.0], [16, 0], 1e-4),
        (Profile::grooves(), 0.45, [20.0, 0.0], [16, 0], 0.002),
        (Profile::bisinusoid(), 0.6, [25.0, 30.0], [5, 5], 0.002),
    ];
    cases.into_par_iter().for_each(|(profile, depth, [theta, phi], orders, tolerance)| {
        let (cell, incidence) =
            (metal(0.6, profile, Anchor::Crests), Incidence::from_degrees(theta, phi));
        let expected = chandezon::reflection(
            cell.lattice,
            (&cell.relief.surfaces[0].profile, depth),
            wavelength(1.0),
            incidence,
            orders,
        );
        let found = solver(&cell, Accuracy::Fine)
            .at_frequency(wavelength(1.0))
            .reflect(incidence, &[depth]);
        let error = largest_entry(&(found.s - expected));
        println!(
            "depth {depth} at {theta}°: {error:.1e} from Chandezon's, estimate {:.1e}",
            found.error
        );
        assert!(error < tolerance && found.error < 0.002);
    });
}

#[test]
fn whatever_the_guard_lets_through_is_right_and_the_depth_that_it_names_is_safe() {
    [(0.5, 0.0), (0.6, 30.0), (0.6, 41.5), (1.3, 10.0)].into_par_iter().for_each(
        |(period, theta)| {
            let (cell, incidence) = (
                metal(period, Profile::grooves(), Anchor::Crests),
                Incidence::from_degrees(theta, 0.0),
            );
            let solver = solver(&cell, Accuracy::Standard);
            let (tuned, mut passed) = (solver.at_frequency(wavelength(1.0)), 0);
            for depth in (1..=12).map(|step| 0.1 * period * f64::from(step)) {
                let found = tuned.reflect(incidence, &[depth]);
                let expected = chandezon::reflection(
                    cell.lattice,
                    (&cell.relief.surfaces[0].profile, depth),
                    wavelength(1.0),
                    incidence,
                    [14, 0],
                );
                assert!(
                    found.error > 0.01 || largest_entry(&(found.s - expected)) < 0.01,
                    "{period} {theta}° {depth}: {}",
                    largest_entry(&(found.s - expected))
                );
                passed += usize::from(found.error <= 0.01);
            }
            let refusal = tuned
                .refusal(incidence, &[6.0 * period], crate::cell::WantedOrders::Specular)
                .unwrap();
            let safe: f64 = refusal.rsplit(' ').nth(3).unwrap().parse().unwrap();
            println!("{period} {theta}°: {passed} passed; {refusal}");
            assert!(
                passed >= 6
                    && safe > 0.6 * period
                    && tuned
                        .refusal(incidence, &[safe], crate::cell::WantedOrders::Specular)
                        .is_none()
            );
        },
    );
}

#[test]
fn slopes_in_depth_match_finite_differences() {
    let mut covered = metal(0.5, Profile::bisinusoid(), Anchor::Crests);
    covered.stack.layers.push(Layer { thickness_mm: 0.05, eps_r: 2.7, tan_delta: 0.01 });
    for cell in [metal(0.6, Profile::bisinusoid(), Anchor::Crests), covered] {
        let (solver, incidence) =
            (solver(&cell, Accuracy::Standard), Incidence::from_degrees(20.0, 30.0));
        let tuned = solver.at_frequency(wavelength(1.0));
        let [below, above] =
            [-1e-5, 1e-5].map(|step| tuned.reflect_unchecked(incidence, &[0.21 + step]));
        assert!(
            largest_entry(
                &((above - below).unscale(2e-5) - tuned.linearize(incidence, &[0.21]).slopes[0])
            ) < 1e-5
        );
    }
}

#[test]
fn a_joint_expansion_serves_a_band_on_both_sides_of_a_wood_anomaly() {
    let cell =
        surface_cell([TAU, 1.0], medium(1.1.into()), Profile::from_terms([([1, 0], [1.0, 0.0])]));
    let (solver, incidence) = (solver(&cell, Accuracy::Fine), Incidence::from_degrees(5.0, 20.0));
    let frequencies = crate::math::linspace(0.7, 1.7, 3000).map(|k| wavelength(TAU / k));
    let cases: Vec<Case> =
        frequencies.map(|frequency| Case { frequency, incidence, values: &[0.2] }).collect();
    let swept = solver.sweep(&cases.chunks(1).collect::<Vec<_>>());
    assert!(
        swept[0].is_some() && (1500..3000).contains(&swept.iter().flatten().count()),
        "{}",
        swept.iter().flatten().count()
    );
    for (case, found) in cases.iter().zip(solve_cases(&*solver, &cases, &Silent)).step_by(29) {
        assert!(
            largest_entry(
                &(found.s - solver.at_frequency(case.frequency).reflect(incidence, case.values).s)
            ) < 1e-4,
            "{}",
            case.frequency
        );
    }
    // Nicholls's case, at 1.1 times its central frequency. His amplitude is that of H.
    let s = solver.at_frequency(wavelength(TAU / 1.65)).reflect(Incidence::NORMAL, &[0.2]).s;
    assert!((s[(0, 0)] + C64::new(0.0424861862, 2.2921e-6)).norm() < 1e-9);
}

fn under_patches(
    thickness: f64,
    levels: &[usize],
    profile: Profile,
    depth: f64,
    sides: &[f64],
    incidence: Incidence,
) -> Matrix {
    let flat =
        cell([0.5; 2], &[(thickness, 2.2, 0.0), (0.03, 3.0, 0.0)][..levels.len().max(1)], levels);
    let mut cell = crate::cell::examples::shaped(flat, &crate::geometry::Shape::Rectangle);
    cell.background.relief =
        Some(Relief { surfaces: vec![Surface { interface: 0, profile }], depth_mm: [depth; 2] });
    let solver = cell.prepare(
        Settings { accuracy: Accuracy::Fine, ..Settings::default() },
        Workload::Few,
        &NoStore,
        &Silent,
    );
    let found =
        solver.at_frequency(wavelength(1.0)).reflect(incidence, &[sides, &[depth]].concat());
    assert!(found.error < 0.002);
    found.s
}

#[test]
fn a_uniformly_raised_ground_is_a_thinner_substrate() {
    let incidence = Incidence::from_degrees(0.4 * 180.0 / PI, 0.5 * 180.0 / PI);
    for (levels, sides) in [(&[1][..], &[0.26, 0.26][..]), (&[1, 2], &[0.3, 0.22, 0.25, 0.27])] {
        let lift = || Profile { harmonics: Vec::new(), mean: 1.0 };
        let [raised, thinner, level] =
            [(0.1, 0.02), (0.08, 0.0), (0.1, 0.0)].map(|(thickness, depth)| {
                under_patches(thickness, levels, lift(), depth, sides, incidence)
            });
        println!("raised ground: {:.1e}", largest_entry(&(raised - thinner)));
        assert!(
            largest_entry(&(raised - thinner)) < 1e-4 && largest_entry(&(raised - level)) > 0.05
        );
        let flat = cell([0.5; 2], &[(0.08, 2.2, 0.0), (0.03, 3.0, 0.0)][..levels.len()], levels);
        let usual = flat.prepare(
            Settings { accuracy: Accuracy::Fine, ..Settings::default() },
            Workload::Few,
            &NoStore,
            &Silent,
        );
        assert!(
            largest_entry(
                &(usual.at_frequency(wavelength(1.0)).reflect(incidence, sides).s - raised)
            ) < 0.002
        );
    }
}

#[test]
fn a_ripple_under_a_patch_shifts_its_phase_and_under_a_speck_is_the_bare_surface() {
    let (incidence, (sin, cos)) =
        (Incidence::from_degrees(0.4 * 180.0 / PI, 0.5 * 180.0 / PI), 0.5_f64.sin_cos());
    let te = nalgebra::Vector2::new(-sin, cos).map(C64::from);
    let [flat, rippled] = [0.0, 0.02].map(|depth| {
        te.dot(
            &(under_patches(0.1, &[1], Profile::bisinusoid(), depth, &[0.26; 2], incidence) * te),
        )
    });
    // A trial with 18 functions, in the other time factor, gave −11.3°.
    let shift = (rippled / flat).arg().to_degrees();
    println!("ripple under a patch: {shift:.2}°");
    assert!((shift - 11.3).abs() < 1.0);
    let skewed = Profile::from_terms([([1, 0], [0.3, 0.1]), ([1, 1], [0.0, 0.15])])
        .anchored(Anchor::Crests, 1.0)
        .unwrap();
    let mut bare = surface_cell([0.5; 2], Base::Ground, skewed.clone());
    bare.stack.layers.push(Layer { thickness_mm: 0.1, eps_r: 2.2, tan_delta: 0.0 });
    let expected =
        solver(&bare, Accuracy::Fine).at_frequency(wavelength(1.0)).reflect(incidence, &[0.08]).s;
    assert!(
        largest_entry(&(under_patches(0.1, &[1], skewed, 0.08, &[0.002; 2], incidence) - expected))
            < 1e-4
    );
}
