//! Shapes that only `rooftop` solves, against closed forms and the laws of physics.

use super::{Comparison, TEN_GHZ, assert_agreement, free_standing, oblique, scatter, solver};
use crate::cell::examples::{cell, one_patch_x, ring_and_patch, shaped};
use crate::cell::tests::in_power_waves;
use crate::cell::{Accuracy, CellModel, ElementCell, Matrix, Method, in_modes, largest_entry};
use crate::geometry::plane::Point;
use crate::geometry::{Measure, Shape};
use crate::math::{C64, J, assert_errors_below};
use crate::media::{Base, Incidence};
use nalgebra::Rotation2;
use rayon::prelude::*;
use std::f64::consts::PI;

/// With any resistance at all, a screen's own metal is meshed and not its slots.
const ALMOST_PERFECT_OHM: f64 = 1e-9;

/// The exact reflection of strips that cover half of their period, at normal incidence and with E
/// across them. The series is cut where its tail is about 1e-6.
fn reflection_across_strips(period_mm: f64) -> C64 {
    let x = period_mm / (2.0 * TEN_GHZ.wavelength_mm());
    let term = |n: f64| (x / (n - 0.5)).asin() - (x / n).asin();
    let angle: f64 = (1..200_000).map(f64::from).map(term).sum();
    C64::from_polar(angle.sin(), -PI / 2.0 - angle)
}

#[test]
fn strips_of_half_the_period_have_the_exact_reflection() {
    let mut comparisons = Vec::new();
    for (period_mm, axis) in [(9.0, 0), (21.0, 1), (28.0, 0)] {
        let cell = free_standing([period_mm; 2], &Shape::strip(axis));
        let solver = solver(&cell, Method::Rooftop, Accuracy::Fine);
        let found = solver.at_frequency(TEN_GHZ).reflect(Incidence::NORMAL, &[period_mm / 2.0]);

        // With E along the strips the current crosses the cell's wall, and Babinet's principle
        // gives the answer.
        let across = reflection_across_strips(period_mm);
        let mut expected = Matrix::zeros();
        expected[(1 - axis, 1 - axis)] = across;
        expected[(axis, axis)] = -1.0 - across;

        comparisons.push(Comparison {
            case: format!("a period of {period_mm} mm"),
            error: largest_entry(&(found.s - expected)),
            allowed: found.error,
        });
    }
    assert_agreement("strips", &comparisons, 7e-4);
}

/// How far the transmissions of an element and of its slot are from adding up to 1.
fn against_complement(mut cell: ElementCell, values: &[f64]) -> Comparison {
    let patch = scatter(&cell, Method::Rooftop, oblique(), values);
    // The screen itself is meshed, so the principle is not built in.
    cell.elements[0].slot = true;
    cell.elements[0].sheet_ohm = ALMOST_PERFECT_OHM;
    let slot = scatter(&cell, Method::Rooftop, oblique(), values);

    // The complement sees the dual wave, in which TE and TM are exchanged.
    let [through_patch, through_slot] =
        [&patch, &slot].map(|found| in_modes(&found.orders[1].fields, 30.0, 35.0));
    let dual =
        Matrix::new(through_patch[3], -through_patch[1], -through_patch[2], through_patch[0]);
    Comparison {
        case: format!("{:?}", cell.elements[0].shape),
        error: largest_entry(&(through_slot + dual - Matrix::identity())),
        allowed: patch.error + slot.error,
    }
}

#[test]
fn a_slot_and_its_patch_obey_babinet_s_principle() {
    let period_mm = [17.0, 15.0];
    let mut staggered_cross = free_standing(period_mm, &Shape::cross(Measure::Fixed(2.0)));
    staggered_cross.background.lattice.staggered = true;
    let cells = [
        (staggered_cross, vec![13.0, 9.0]),
        (free_standing(period_mm, &Shape::Ellipse), vec![14.0, 7.0]),
        (free_standing(period_mm, &Shape::ring(Measure::Share(0.15))), vec![10.0]),
    ];

    let comparisons = cells.into_par_iter().map(|(cell, values)| against_complement(cell, &values));
    assert_agreement("Babinet", &comparisons.collect::<Vec<_>>(), 0.005);
}

#[test]
fn the_field_in_slots_gives_what_the_current_around_them_does() {
    let layers = [(2.0, 2.2, 0.01), (3.0, 3.0, 0.0), (1.0, 2.0, 0.0)];
    let mut cell = shaped(cell([22.0, 15.0], &layers, &[1, 2]), &Shape::Ellipse);
    cell.background.stack.base = Base::AIR;
    cell.elements[0].shape = Shape::Rectangle;
    cell.elements[0].offset_mm = [2.0, 1.0];

    let [magnetic, electric] = [0.0, ALMOST_PERFECT_OHM].map(|sheet_ohm| {
        for element in &mut cell.elements {
            element.slot = true;
            element.sheet_ohm = sheet_ohm;
        }
        scatter(&cell, Method::Rooftop, oblique(), &[9.0, 7.0, 12.0, 8.0])
    });

    assert!(magnetic.orders.len() > 2, "the comparison must include a grating lobe");
    assert_agreement("slots", &[Comparison::between("two screens", &magnetic, &electric)], 0.004);
}

/// How far a lossless cell is from the two laws.
struct Violations {
    power: f64,
    reciprocity: f64,
}

/// For an element that is rotated and off centre, so that no symmetry helps.
fn violations(shape: &Shape) -> Violations {
    let mut cell = shaped(cell([14.0, 13.0], &[(3.0, 2.2, 0.0)], &[1]), shape);
    let element = &mut cell.elements[0];
    element.rotation_deg = [25.0; 2];
    element.offset_mm = [1.0, -2.0];
    element.size_mm = [[9.0; 2]; 2];
    let values = vec![9.0; cell.parameters().len()];

    let [there, back] = [oblique(), Incidence::from_degrees(-30.0, 35.0)].map(|incidence| {
        let found = scatter(&cell, Method::Rooftop, incidence, &values);
        in_power_waves(found.orders[0].fields, incidence)
    });
    Violations {
        power: largest_entry(&(there.adjoint() * there - Matrix::identity())),
        reciprocity: largest_entry(&(back.transpose() - there)),
    }
}

#[test]
fn every_shape_conserves_power_and_is_reciprocal() {
    let width = Measure::Share(0.12);
    let chevron = vec![[-0.5, -0.3], [0.0, -0.1], [0.5, -0.4], [0.1, 0.4]];
    let shapes = [
        Shape::JerusalemCross { width, cap: Measure::Share(0.4) },
        Shape::Disc,
        Shape::square_ring(width),
        Shape::RoundRing { width, gaps: 1, gap_deg: 20.0 },
        Shape::polygon(vec![chevron]),
    ];

    let found: Vec<Violations> = shapes.par_iter().map(violations).collect();
    for (shape, Violations { power, reciprocity }) in shapes.iter().zip(found) {
        assert_errors_below(&format!("power, {shape:?}"), [power], 6e-4);
        assert_errors_below(&format!("reciprocity, {shape:?}"), [reciprocity], 1e-7);
    }
}

#[test]
fn a_small_disc_has_its_closed_form_polarizability() {
    let radius_mm = 0.3_f64;
    let period_mm = 4.0;
    let cell = free_standing([period_mm; 2], &Shape::Disc);
    let solver = solver(&cell, Method::Rooftop, Accuracy::Fine);
    let found = solver.at_frequency(TEN_GHZ).reflect(Incidence::NORMAL, &[2.0 * radius_mm]);

    // A sparse sheet of dipoles reflects −jkα/2A, and a disc has α = 16r³/3.
    let polarizability = 16.0 / 3.0 * radius_mm.powi(3);
    let expected = -J * TEN_GHZ.wavenumber() * polarizability / (2.0 * period_mm * period_mm);
    assert_errors_below("disc, relative", [(found.s[0] / expected - 1.0).norm()], 0.005);
    assert_errors_below(
        "disc, over the estimate",
        [(found.s[0] - expected).norm() / found.error],
        1.0,
    );
}

#[test]
fn a_polygon_in_triangles_is_its_rectangle() {
    let upright = shaped(one_patch_x(), &Shape::Rectangle);
    let rectangle = scatter(&upright, Method::Split, oblique(), &[7.0, 5.6]);

    // Drawn at 30° with a fifth corner in one side, it is triangulated. It is then rotated back.
    let corners = [[-0.5, -0.4], [0.1, -0.4], [0.5, -0.4], [0.5, 0.4], [-0.5, 0.4]];
    let drawn = corners.map(|corner| (Rotation2::new(PI / 6.0) * Point::from(corner)).into());
    let mut cell = shaped(one_patch_x(), &Shape::polygon(vec![drawn.into()]));
    cell.elements[0].rotation_deg = [-30.0; 2];
    let polygon = scatter(&cell, Method::Rooftop, oblique(), &[7.0]);

    assert_agreement("polygon", &[Comparison::between("7 mm", &polygon, &rectangle)], 0.0012);
}

#[test]
fn the_phase_is_smooth_in_the_size() {
    let solver = solver(&ring_and_patch(), Method::Rooftop, Accuracy::Standard);
    let solver = solver.at_frequency(TEN_GHZ);
    let reflections: Vec<C64> = (0..12)
        .into_par_iter()
        .map(|step| 12.0 + 0.01 * f64::from(step))
        .map(|size_mm| solver.reflect_unchecked(Incidence::NORMAL, &[size_mm])[0])
        .collect();

    let advances: Vec<f64> = reflections.windows(2).map(|pair| (pair[1] / pair[0]).arg()).collect();
    for pair in advances.windows(2) {
        assert_errors_below("relative change of the phase's slope", [pair[1] / pair[0] - 1.0], 0.1);
    }
}
