//! Rooftops against closed forms and the other solvers, and those against rooftops in all that is not
//! a centred rectangle of perfect metal.

use super::Rooftop;
use crate::cell::examples::{cell, one_patch_x, ring_and_patch, shaped};
use crate::cell::orders::largest_difference;
use crate::cell::tests::{against_reference, in_power_waves, reference_cells};
use crate::cell::*;
use crate::geometry::{Measure, Shape};
use crate::math::{C64, J};
use crate::media::{Base, Conductor, FREE_SPACE_OHM, Film, Frequency, Incidence};
use crate::progress::Silent;
use rayon::prelude::*;
use std::f64::consts::PI;

const TEN_GHZ: Frequency = Frequency::from_ghz(10.0);
const COPPER: Conductor =
    Conductor { siemens_per_m: 5.8e7, roughness_mm: 0.0, thickness_mm: 0.018, dissipates: true };

fn oblique() -> Incidence {
    Incidence::from_degrees(30.0, 35.0)
}

fn solver(cell: &ElementCell, method: Method, accuracy: Accuracy) -> Box<dyn Solver> {
    let settings = Settings { method: Some(method), accuracy, basis_order: None };
    assert_eq!(cell.refusal(settings), None);
    cell.prepare(settings, Workload::Few, &NoStore, &Silent)
}

/// The orders at 10 GHz and standard accuracy.
fn orders(cell: &ElementCell, method: Method, incidence: Incidence, values: &[f64]) -> Vec<Order> {
    assert_eq!(cell.geometry_refusal(values), None);
    let found = solver(cell, method, Accuracy::Standard)
        .at_frequency(TEN_GHZ)
        .scatter(incidence, values)
        .unwrap();
    assert!(found.error <= 0.01, "{method:?} {values:?}: {}", found.error);
    found.orders
}

fn free_standing(period_mm: [f64; 2], shape: &Shape) -> ElementCell {
    let mut cell = shaped(cell(period_mm, &[(1e-6, 1.0, 0.0)], &[1]), shape);
    cell.background.stack.base = Base::AIR;
    cell
}

#[test]
fn rectangles_meet_the_references() {
    for ((name, cell, _), rows) in reference_cells().into_iter().zip([16, 4, 2]) {
        let [error, estimate] = against_reference(
            &*solver(&shaped(cell, &Shape::Rectangle), Method::Rooftop, Accuracy::Standard),
            name,
            rows,
        );
        println!("rooftop {name}: {error:.4}, estimate {estimate:.4}");
        assert!(error < 0.01, "{name}: {error}");
    }
}

#[test]
fn the_fft_fills_what_direct_quadrature_does() {
    let mut cell = shaped(
        cell([12.0, 10.0], &[(2.0, 2.2, 0.01); 2], &[1, 2]),
        &Shape::Ring(Measure::Share(0.2), 1, 30.0),
    );
    (cell.background.lattice.staggered, cell.elements[0].shape) = (true, Shape::Strip(0));
    let mut difference = 1.0;
    Rooftop::new(cell).compare_fills((TEN_GHZ, oblique()), &[3.0, 8.0], 0, |_, fill| {
        difference = (fill(false) - fill(true)).norm_max() / fill(true).norm_max()
    });
    assert!(difference < 3e-3, "{difference}");
}

#[test]
fn strips_of_half_the_period_have_the_exact_reflection() {
    for (period, axis) in [(9.0, 0), (21.0, 1), (28.0, 0)] {
        let x = period / (2.0 * TEN_GHZ.wavelength_mm());
        let t: f64 =
            (1..200_000).map(f64::from).map(|n| (x / (n - 0.5)).asin() - (x / n).asin()).sum();
        let across = C64::from_polar(t.sin(), -PI / 2.0 - t);
        let solver = solver(
            &free_standing([period; 2], &Shape::Strip(axis)),
            Method::Rooftop,
            Accuracy::Fine,
        );
        let s = solver.at_frequency(TEN_GHZ).reflect(Incidence::NORMAL, &[period / 2.0]).s;
        // Along the strips, the current crosses the cell's wall, and Babinet's principle gives the answer.
        let errors =
            [s[(1 - axis, 1 - axis)] - across, s[(axis, axis)] + 1.0 + across].map(C64::norm);
        println!("strips of {period} mm: {errors:.5?}");
        assert!(errors.iter().all(|&error| error < 0.002), "{period}: {errors:?}");
    }
}

#[test]
fn a_slot_and_its_patch_obey_babinet_s_principle() {
    let shapes = [
        (Shape::Cross(Measure::Fixed(2.0)), vec![13.0, 9.0], true),
        (Shape::Ellipse, vec![14.0, 7.0], false),
        (Shape::Ring(Measure::Share(0.15), 0, 0.0), vec![10.0], false),
    ];
    shapes.into_par_iter().for_each(|(shape, values, staggered)| {
        let mut cell = free_standing([17.0, 15.0], &shape);
        cell.background.lattice.staggered = staggered;
        let patch =
            in_modes(&orders(&cell, Method::Rooftop, oblique(), &values)[1].fields, 30.0, 35.0);
        // With any resistance the screen itself is meshed, so the principle is not built in.
        (cell.elements[0].slot, cell.elements[0].sheet_ohm) = (true, 1e-9);
        let slot =
            in_modes(&orders(&cell, Method::Rooftop, oblique(), &values)[1].fields, 30.0, 35.0);
        let error = largest_entry(
            &(slot + Matrix::new(patch[3], -patch[1], -patch[2], patch[0]) - Matrix::identity()),
        );
        println!("Babinet, {shape:?}: {error:.4}");
        assert!(error < 0.01, "{shape:?}: {error}");
    });
}

#[test]
fn the_field_in_slots_gives_what_the_current_around_them_does() {
    let mut cell = shaped(
        cell([22.0, 15.0], &[(2.0, 2.2, 0.01), (3.0, 3.0, 0.0), (1.0, 2.0, 0.0)], &[1, 2]),
        &Shape::Ellipse,
    );
    (cell.background.stack.base, cell.elements[0].shape, cell.elements[0].offset_mm) =
        (Base::AIR, Shape::Rectangle, [2.0, 1.0]);
    let [magnetic, electric] = [0.0, 1e-9].map(|sheet_ohm| {
        cell.elements
            .iter_mut()
            .for_each(|element| (element.slot, element.sheet_ohm) = (true, sheet_ohm));
        orders(&cell, Method::Rooftop, oblique(), &[9.0, 7.0, 12.0, 8.0])
    });
    println!("slots {:.4}", largest_difference(&magnetic, &electric));
    assert!(magnetic.len() > 2 && largest_difference(&magnetic, &electric) < 0.01);
}

#[test]
fn every_shape_conserves_power_and_is_reciprocal() {
    let (width, chevron) =
        (Measure::Share(0.12), vec![vec![[-0.5, -0.3], [0.0, -0.1], [0.5, -0.4], [0.1, 0.4]]]);
    let shapes = [
        Shape::Jerusalem([width, Measure::Share(0.4)]),
        Shape::Disc,
        Shape::SquareRing(width),
        Shape::Ring(width, 1, 20.0),
        Shape::Polygon(chevron),
    ];
    shapes.into_par_iter().for_each(|shape| {
        let mut cell = shaped(cell([14.0, 13.0], &[(3.0, 2.2, 0.0)], &[1]), &shape);
        (cell.elements[0].rotation_deg, cell.elements[0].offset_mm, cell.elements[0].size_mm) =
            ([25.0; 2], [1.0, -2.0], [[9.0; 2]; 2]);
        let values = vec![9.0; cell.parameters().len()];
        let [there, back] = [oblique(), Incidence::from_degrees(-30.0, 35.0)].map(|incidence| {
            in_power_waves(orders(&cell, Method::Rooftop, incidence, &values)[0].fields, incidence)
        });
        assert!(
            largest_entry(&(there.adjoint() * there - Matrix::identity())) < 2e-3
                && largest_entry(&(back.transpose() - there)) < 2e-3,
            "{shape:?}"
        );
    });
}

#[test]
fn a_small_disc_has_its_closed_form_polarizability_and_a_polygon_in_triangles_is_its_rectangle() {
    let (radius, period) = (0.3, 4.0_f64);
    let solver = solver(&free_standing([period; 2], &Shape::Disc), Method::Rooftop, Accuracy::Fine);
    let expected =
        -J * TEN_GHZ.wavenumber() * 16.0 / 3.0 * radius * radius * radius / (2.0 * period * period);
    let found = solver.at_frequency(TEN_GHZ).reflect(Incidence::NORMAL, &[2.0 * radius]).s[0];
    assert!((found / expected - 1.0).norm() < 0.02, "{found} {expected}");
    let rectangle =
        orders(&shaped(one_patch_x(), &Shape::Rectangle), Method::Split, oblique(), &[7.0, 5.6]);
    // Drawn at 30°, with a fifth corner in one side, and turned back.
    let corners = [[-0.5, -0.4], [0.1, -0.4], [0.5, -0.4], [0.5, 0.4], [-0.5, 0.4]]
        .map(|at| (nalgebra::Rotation2::new(PI / 6.0) * nalgebra::Vector2::from(at)).into());
    let mut polygon = shaped(one_patch_x(), &Shape::Polygon(vec![corners.into()]));
    polygon.elements[0].rotation_deg = [-30.0; 2];
    assert!(
        largest_difference(&orders(&polygon, Method::Rooftop, oblique(), &[7.0]), &rectangle)
            < 0.01
    );
}

#[test]
fn the_phase_is_smooth_in_the_size() {
    let solver = solver(&ring_and_patch(), Method::Rooftop, Accuracy::Standard);
    let tuned = solver.at_frequency(TEN_GHZ);
    let values: Vec<C64> = (0..12)
        .into_par_iter()
        .map(|step| tuned.reflect_unchecked(Incidence::NORMAL, &[12.0 + 0.01 * f64::from(step)])[0])
        .collect();
    let steps: Vec<f64> = values.windows(2).map(|pair| (pair[1] / pair[0]).arg()).collect();
    assert!(steps.windows(2).all(|pair| (pair[1] / pair[0] - 1.0).abs() < 0.1), "{steps:?}");
}

#[test]
fn split_agrees_on_dipoles_side_by_side_on_either_lattice_and_beside_a_tensor_film() {
    [(false, false), (true, false), (false, true)].into_par_iter().for_each(
        |(staggered, filmed)| {
            let mut cell = shaped(
                cell([16.0, 12.0], &[(3.0, 2.2, 0.002), (2.0, 3.0, 0.002)], &[1, 1, 2]),
                &Shape::Rectangle,
            );
            cell.elements
                .iter_mut()
                .zip([[0.5, -2.0], [-1.0, 0.2], [3.0, 2.5]])
                .for_each(|(element, offset)| element.offset_mm = offset);
            let mut values = vec![8.5, 1.2, 10.0, 1.5, 3.0, 9.0];
            cell.background.lattice.staggered = staggered;
            if filmed {
                cell.background.stack.films.push(Film {
                    interface: 2,
                    admittance: nalgebra::Matrix2::new(2.0, 0.5, 0.1, 0.3).map(C64::from),
                });
                (_, _) = (cell.elements.pop(), values.split_off(4));
            }
            let [split, rooftop] = [Method::Split, Method::Rooftop]
                .map(|method| orders(&cell, method, oblique(), &values));
            println!("dipoles: {:.4}", largest_difference(&split, &rooftop));
            assert!(largest_difference(&split, &rooftop) < 0.01, "{staggered} {filmed}");
        },
    );
}

#[test]
fn every_solver_agrees_on_copper_and_on_a_resistive_patch() {
    let mut copper = shaped(cell([15.0; 2], &[(0.8, 2.2, 0.0)], &[1]), &Shape::Rectangle);
    copper.background.stack.metal = Some(COPPER);
    let mut resistive = free_standing([20.0; 2], &Shape::Rectangle);
    resistive.elements[0].sheet_ohm = 30.0;
    let methods = [Method::Split, Method::Hybrid, Method::Spectral, Method::Rooftop];
    let found: Vec<_> = methods
        .par_iter()
        .map(|&method| {
            [(&copper, [9.3, 9.3]), (&resistive, [14.0, 10.0])]
                .map(|(cell, sides)| orders(cell, method, Incidence::NORMAL, &sides))
        })
        .collect();
    let absorbed = |orders: &[Order]| 1.0 - orders[0].fields[0].norm_sqr();
    let fast = solver(&copper, Method::Split, Accuracy::Standard)
        .at_frequency(TEN_GHZ)
        .reflect(Incidence::NORMAL, &[9.3; 2])
        .s[0];
    assert!((1.0 - fast.norm_sqr() - absorbed(&found[0][0])).abs() < 1e-3);
    for [on_copper, on_sheet] in &found {
        println!(
            "absorbed by copper: {:.5}; resistive patch {:.4}",
            absorbed(on_copper),
            on_sheet[0].fields[0]
        );
        assert!(
            (absorbed(on_copper) / absorbed(&found[0][0]) - 1.0).abs() < 0.1
                && largest_difference(on_sheet, &found[0][1]) < 0.01
        );
    }
    // A cavity's conductor Q is its height over the skin depth, and a resonance absorbs 4 Q_radiation / Q.
    let [below, above] = [9.99, 10.01].map(|ghz| {
        solver(&copper, Method::Split, Accuracy::Fine)
            .at_frequency(Frequency::from_ghz(ghz))
            .reflect(Incidence::NORMAL, &[9.3; 2])
            .s[0]
    });
    let expected = (below / above).arg() / 0.002 * 6.61e-4 / 0.8;
    assert!((absorbed(&found[0][0]) / expected - 1.0).abs() < 0.3, "{expected}");
}

fn with_film(admittance: nalgebra::Matrix2<f64>, base: Base) -> Vec<Order> {
    let mut cell = shaped(
        cell([10.0; 2], &[(TEN_GHZ.wavelength_mm() / 4.0, 1.0, 0.0)], &[]),
        &Shape::Rectangle,
    );
    (cell.background.stack.base, cell.background.stack.films) =
        (base, vec![Film { interface: 1, admittance: admittance.map(C64::from) }]);
    orders(&cell, Method::Split, Incidence::NORMAL, &[])
}

#[test]
fn films_make_a_salisbury_screen_a_plate_nothing_and_a_polarizing_grid() {
    let one = nalgebra::Matrix2::identity();
    for (admittance, expected) in [(1.0, 0.0), (1e10 * FREE_SPACE_OHM, -1.0), (0.0, 1.0)] {
        assert!(
            largest_entry(
                &(with_film(one * admittance, Base::Ground)[0].fields
                    - Matrix::identity().scale(expected))
            ) < 1e-9
        );
    }
    let wires = nalgebra::Vector2::new(0.6, 0.8) * nalgebra::RowVector2::new(0.6, 0.8);
    let grid = with_film(wires * 1e8, Base::AIR);
    assert!(
        largest_entry(&(grid[0].fields + wires.map(C64::from))) < 1e-7
            && largest_entry(&(grid[1].fields + (one - wires).map(|part| J * part))) < 1e-7
    );
}

#[test]
fn a_film_is_a_resistive_screen_and_all_but_a_scalar_tensor_is_that_scalar_under_a_patch() {
    let mut cell =
        shaped(cell([15.0; 2], &[(3.0, 2.2, 0.0), (1.5, 3.0, 0.0)], &[2]), &Shape::Rectangle);
    let [scalar, tensor] = [0.0, 1e-6].map(|skew| {
        cell.background.stack.films = vec![Film {
            interface: 1,
            admittance: nalgebra::Matrix2::new(2.0, skew, skew, 2.0).map(C64::from),
        }];
        orders(&cell, Method::Split, oblique(), &[8.0, 7.0])
    });
    cell.background.stack.films.clear();
    cell.elements.push(Element {
        on_layer: 1,
        slot: true,
        sheet_ohm: FREE_SPACE_OHM / 2.0,
        shape: Shape::Disc,
        size_mm: [[0.1; 2]; 2],
        ..cell.elements[0].clone()
    });
    assert!(
        largest_difference(&scalar, &tensor) < 0.002
            && largest_difference(
                &scalar,
                &orders(&cell, Method::Rooftop, oblique(), &[8.0, 7.0, 0.1])
            ) < 0.01
    );
}

#[test]
fn a_copper_ground_absorbs_four_times_its_resistance_and_twice_that_when_very_rough() {
    let mut cell = shaped(cell([10.0; 2], &[(2.0, 1.0, 0.0)], &[]), &Shape::Rectangle);
    for (roughness_mm, factor) in [(0.0, 1.0), (0.05, 2.0)] {
        cell.background.stack.metal = Some(Conductor { roughness_mm, ..COPPER });
        let absorbed =
            1.0 - orders(&cell, Method::Split, Incidence::NORMAL, &[])[0].fields[0].norm_sqr();
        assert!((absorbed / (4.0 * factor * 0.02609 / 376.73) - 1.0).abs() < 1e-3, "{absorbed}");
    }
}

#[test]
fn split_and_rooftop_agree_on_a_dipole_of_any_resistance() {
    [0.03, 0.3, 1.0, 10.0].into_par_iter().for_each(|sheet_ohm| {
        let mut cell = shaped(cell([14.0; 2], &[(3.0, 2.2, 0.0)], &[1]), &Shape::Rectangle);
        cell.elements[0].sheet_ohm = sheet_ohm;
        let [split, rooftop] = [Method::Split, Method::Rooftop]
            .map(|method| orders(&cell, method, Incidence::NORMAL, &[10.8, 1.0]));
        assert!(largest_difference(&split, &rooftop) < 0.01, "{sheet_ohm}");
    });
}

#[test]
fn a_fast_sweep_follows_two_resonances_and_an_onset_from_few_solves() {
    let mut cell =
        shaped(cell([15.0; 2], &[(1.0, 3.0, 0.001), (3.0, 1.1, 0.0)], &[1, 2]), &Shape::Rectangle);
    cell.background.stack.base = Base::AIR;
    let solver = solver(&cell, Method::Split, Accuracy::Standard);
    let cases: Vec<Case> = crate::math::linspace(5.0, 17.0, 601)
        .map(|ghz| Case {
            frequency: Frequency::from_ghz(ghz),
            incidence: Incidence::from_degrees(15.0, 0.0),
            values: &[11.0, 2.0, 13.0, 3.0],
        })
        .collect();
    let (swept, solves) = fast_sweep(&*solver, &cases, true, 0.01);
    let worst = cases.par_iter().zip(&swept).step_by(5).map(|(case, swept)| {
        let alone = TwoPort::solve(&*solver.at_frequency(case.frequency), case, true);
        largest_entry(&(alone.response.s - swept.response.s)).max(largest_entry(
            &(alone.transmitted.unwrap().fields - swept.transmitted.unwrap().fields),
        ))
    });
    let worst = worst.reduce(|| 0.0, f64::max);
    println!("fast sweep: {solves} solves, {worst:.4}");
    assert!(solves < 100 && worst < 0.01);
}
