//! `split` keeps its accuracy where there is no reference file, or says that it cannot.

use super::{METHODS, RandomCase, TEN_GHZ, band, fine, random_cases, solver};
use crate::cell::examples::{cell, one_patch_x, three_patch_ku};
use crate::cell::{Accuracy, Method, Response, Workload, largest_entry};
use crate::math::assert_errors_below;
use crate::media::{Base, Frequency, Incidence};
use rayon::prelude::*;

/// The difference between two answers for one case. Both cannot be within their estimates of the
/// truth unless it is within the sum of those estimates, which is asserted.
#[track_caller]
fn covered_difference(first: &Response, second: &Response) -> f64 {
    let difference = largest_entry(&(first.s - second.s));
    assert!(difference <= first.error + second.error, "{first:?} against {second:?}");
    difference
}

#[test]
fn the_three_solvers_agree_on_other_stacks() {
    let high_permittivity = cell([8.0, 8.0], &[(1.27, 10.2, 0.0023); 2], &[1, 2]);
    let four_levels = cell([12.0, 13.0], &[(2.0, 2.2, 0.001); 4], &[3, 1, 4, 2]);
    let period_above_a_wavelength = cell([39.0, 33.0], &[(3.0, 2.2, 0.001)], &[1]);
    let mut ungrounded = cell([12.0, 12.0], &[(1.0, 3.0, 0.01)], &[1]);
    ungrounded.stack.base = Base::AIR;

    let mut differences = Vec::new();
    for cell in [high_permittivity, four_levels, period_above_a_wavelength, ungrounded] {
        let solvers =
            METHODS.map(|method| solver(&cell, method, Accuracy::Standard, band(10.0, 10.0)));
        let solve = |case: RandomCase| {
            let tuned = solvers.each_ref().map(|solver| solver.at_frequency(TEN_GHZ));
            tuned.map(|tuned| tuned.reflect(case.incidence, &case.sides_mm))
        };
        let answers: Vec<_> = random_cases(&cell, 4).into_par_iter().map(solve).collect();

        for [split, spectral, hybrid] in &answers {
            assert!(split.error <= Accuracy::Standard.tolerance(), "{cell:?}: {split:?}");
            differences.push(covered_difference(split, spectral));
            differences.push(covered_difference(split, hybrid));
        }
    }
    assert_errors_below("Split against spectral and hybrid", differences, 0.01);
}

#[test]
fn a_basis_trained_on_other_cells_still_meets_the_accuracy() {
    let cell = three_patch_ku();
    let mut small_patches = cell.clone();
    for patch in &mut small_patches.patches {
        patch.size_mm = [3.0, 4.0];
    }

    let other_workload = Workload::many([TEN_GHZ], [Incidence::NORMAL]);
    let solvers =
        [solver(&small_patches, Method::Split, Accuracy::Standard, other_workload), fine(&cell)];
    let [mistrained, exact] =
        solvers.each_ref().map(|solver| solver.at_frequency(Frequency::from_ghz(12.5)));

    let mut errors = Vec::new();
    let mut worst_unchecked = 0.0_f64;
    for RandomCase { incidence, sides_mm } in random_cases(&cell, 150) {
        let expected = exact.reflect(incidence, &sides_mm);
        errors.push(covered_difference(&mistrained.reflect(incidence, &sides_mm), &expected));

        let unchecked = mistrained.reflect_unchecked(incidence, &sides_mm);
        worst_unchecked = worst_unchecked.max(largest_entry(&(unchecked - expected.s)));
    }

    assert_errors_below("A basis trained on other cells", errors, 0.01);
    assert!(worst_unchecked > 0.05, "the refinement had nothing to do");
}

#[test]
fn a_trained_basis_holds_the_second_resonance_of_a_long_patch() {
    let cell = one_patch_x();
    let solvers = [solver(&cell, Method::Split, Accuracy::Standard, band(9.0, 11.0)), fine(&cell)];
    let [trained, exact] =
        solvers.each_ref().map(|solver| solver.at_frequency(Frequency::from_ghz(11.0)));

    let cases = [
        (Incidence::from_degrees(31.8593, 272.5564), [14.7, 11.2099]),
        (Incidence::from_degrees(8.0546, 286.3837), [14.6015, 8.267]),
    ];
    let errors = cases.map(|(incidence, sides_mm)| {
        let expected = exact.reflect(incidence, &sides_mm);
        covered_difference(&trained.reflect(incidence, &sides_mm), &expected)
    });
    assert_errors_below("The second resonance", errors, 1.5e-4);
}

#[test]
fn an_accuracy_that_is_out_of_reach_is_reported() {
    let thin_layer_apart = cell([14.0, 14.0], &[(2.0, 2.2, 0.001), (0.05, 2.2, 0.001)], &[1, 2]);
    let narrow_gap = one_patch_x();

    for (cell, sides_mm) in
        [(thin_layer_apart, &[9.0, 9.0, 12.0, 7.0][..]), (narrow_gap, &[14.97, 8.0])]
    {
        let response = fine(&cell).at_frequency(TEN_GHZ).reflect(Incidence::NORMAL, sides_mm);
        assert!(response.error > Accuracy::Fine.tolerance(), "{sides_mm:?}");
    }
}

#[test]
fn a_narrow_gap_counts_in_the_estimate_of_a_resistive_patch_too() {
    let mut cell = one_patch_x();
    cell.patches[0].sheet_ohm = 1.0;
    let solver = solver(&cell, Method::Split, Accuracy::Draft, Workload::Few);
    let solver = solver.at_frequency(TEN_GHZ);

    let sides_mm = [14.97, 8.0];
    let of_all_orders = solver.scatter(Incidence::NORMAL, &sides_mm).unwrap().error;
    assert_eq!(solver.reflect(Incidence::NORMAL, &sides_mm).error, of_all_orders);
}
