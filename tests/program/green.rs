//! `green`, and what `check` says of the poles of a stack's Green's function.

use crate::harness::specs::cell_with;
use crate::harness::{
    Folder, assert_contains, assert_within, largest_difference, largest_distance,
};
use num_complex::Complex64;
use std::f64::consts::{PI, TAU};

/// `green` on the pencil example's cell, which is one grounded laminate.
const GREEN_OF_LAMINATE: &str = "green $PROJECT/designs/pencil.toml --out .";
const LAMINATE_EPS_R: f64 = 3.55;

#[test]
fn green_gives_the_same_kernel_by_each_method() {
    let folder = Folder::new();
    let values = |kernel: &str, method: &str| {
        folder.succeed(&format!(
            "{GREEN_OF_LAMINATE} --theta 25 --phi -40 --samples 6 \
             --kernel {kernel} --method {method}"
        ));
        folder.csv("green.csv").rows.concat()
    };

    for (kernel, method, bound) in [
        ("lines --skew 4", "kummer", 3e-7),
        ("row --height 0.5", "kummer", 3e-7),
        ("points --skew -3", "windowed", 1.2e-5),
    ] {
        let difference = largest_difference(&values(kernel, "ewald"), &values(kernel, method));
        assert!(difference > 0.0, "--method {method} has no effect");
        assert_within(&format!("{method} against ewald for {kernel}"), difference, bound);
    }
}

#[test]
fn beside_a_source_the_potentials_are_the_static_ones() {
    let folder = Folder::new();
    folder.succeed(&format!("{GREEN_OF_LAMINATE} --samples 5000"));

    let table = folder.csv("green.csv");
    assert_eq!(table.columns[2..], ["scalar_re", "scalar_im", "vector_re", "vector_im"]);
    let nearest = &table.rows[0];
    let free_space = 1.0 / (4.0 * PI * nearest[0].hypot(nearest[1]));

    // A charge between two dielectrics sees their mean permittivity. A current sees neither.
    let scalar = free_space / ((1.0 + LAMINATE_EPS_R) / 2.0);
    assert_within("the scalar potential", table.column("scalar_re")[0] / scalar - 1.0, 0.0015);
    assert_within("the vector potential", table.column("vector_re")[0] / free_space - 1.0, 0.001);
}

#[test]
fn green_refuses_options_that_do_not_go_together() {
    let folder = Folder::new();
    folder.refuse(&format!("{GREEN_OF_LAMINATE} --method kummer"), "does not sum this kernel");
    folder.refuse(&format!("{GREEN_OF_LAMINATE} --layer 2"), "1 layers");
}

#[test]
fn green_has_one_potential_in_air_at_normal_incidence_and_is_refused_at_a_wood_anomaly() {
    // The period along x is one wavelength at 10 GHz.
    let air = cell_with(
        "period_mm = [29.9792458, 20]
        ground = false
        layers = [{ thickness_mm = 2, eps_r = 1 }]",
    );
    let folder = Folder::with_file("air.toml", air);

    folder.succeed("green air.toml --out . --samples 4 --frequency 8");
    let table = folder.csv("green.csv");
    let difference = largest_distance(&table.complex("scalar"), &table.complex("vector"));
    assert_within("scalar against vector potential in air", difference, 1e-9);

    for kernel in ["layered", "points", "lines", "row"] {
        let line = format!("green air.toml --out . --samples 4 --frequency 10 --kernel {kernel}");
        folder.refuse(&line, "is infinite");
    }
}

#[test]
fn green_gives_one_source_in_air_and_its_image() {
    let air = cell_with(
        "period_mm = [10, 10]
        lattice = 'triangular'
        layers = [{ thickness_mm = 3, eps_r = 1 }, { thickness_mm = 2, eps_r = 1 }]",
    );
    let folder = Folder::with_file("air.toml", air);
    let wave = |r: f64| Complex64::cis(-TAU * 10.0 / 299.792_458 * r) / (4.0 * PI * r);

    for method in ["poles", "detour"] {
        let outcome = folder.succeed(&format!(
            "green air.toml --out . --frequency 10 --kernel source --method {method} \
             --field-layer 1 --nearest 0.1 --farthest 1000 --samples 5 --tolerance 1e-8"
        ));
        assert_contains(
            &outcome.stdout,
            "One source on layer 2, seen on layer 1, 10 GHz: 5 values",
        );
        folder.assert_has(&["green-magnitude.svg", "green-phase.svg"]);

        let table = folder.csv("green.csv");
        let distances_mm = table.column("distance_mm");
        let spacing = largest_difference(&distances_mm, &[0.1, 1.0, 10.0, 100.0, 1000.0]);
        assert_within("the distances", spacing, 1e-12);

        for potential in ["scalar", "vector"] {
            for (found, rho) in table.complex(potential).into_iter().zip(&distances_mm) {
                let exact = wave(rho.hypot(2.0)) - wave(rho.hypot(8.0));
                assert_within(potential, (found / exact - 1.0).norm(), 1e-8);
            }
        }
        assert!(table.column("error").iter().all(|&error| 0.0 < error && error < 1e-8));
    }
}

#[test]
fn green_warns_where_one_source_is_screened_beyond_its_digits() {
    let screened = cell_with(
        "period_mm = [10, 10]
        layers = [{ thickness_mm = 1, eps_r = 2 }, { thickness_mm = 1, eps_r = 2 }]
        films = [{ on_layer = 2, sheet_ohm = 1e-9 }]",
    );
    let line = "green screened.toml --out . --frequency 10 --kernel source --layer 1 --samples 2";

    let outcome = Folder::with_file("screened.toml", screened).succeed(line);
    assert_contains(&outcome.stderr, "the tolerance of 1e-6 was not reached");
}

#[test]
fn green_refuses_what_one_source_cannot_take() {
    let folder = Folder::new();
    folder.refuse(&format!("{GREEN_OF_LAMINATE} --farthest 9"), "it is for one source");
    folder.refuse(&format!("{GREEN_OF_LAMINATE} --method poles"), "does not sum this kernel");
    for (flags, words) in [
        ("--method ewald", "use poles"),
        ("--theta 10", "no incidence"),
        ("--height 1", "no height"),
        ("--layer 0", "1 layers"),
        ("--field-layer 2", "1 layers"),
        ("--nearest 0", "above zero"),
        ("--nearest 5 --farthest 4", "greater than --nearest"),
        ("--farthest 1e7", "reach only"),
        ("--tolerance 1e-11", "from 1e-10"),
    ] {
        folder.refuse(&format!("{GREEN_OF_LAMINATE} --kernel source {flags}"), words);
    }

    for (keys, words) in [
        ("layers = [{ thickness_mm = 900, eps_r = 90 }]", "too many wavelengths thick"),
        (
            "layers = [{ thickness_mm = 1, eps_r = 2 }, { thickness_mm = 99, eps_r = 9, tan_delta = 3 }]",
            "absorbs more than",
        ),
        ("surface = { profile = 'bisinusoid', depth_mm = [0, 2] }", "shaped surface"),
        (
            "layers = [{ thickness_mm = 1, eps_r = 2 }]
            films = [{ on_layer = 1, conductance_s = [[1, 0], [0, 0]] }]",
            "tensor film",
        ),
    ] {
        folder.write("cell.toml", cell_with(&format!("period_mm = [10, 10]\n{keys}")));
        folder.refuse(
            "green cell.toml --out . --frequency 10 --kernel source --field-layer 1",
            words,
        );
    }
}

#[test]
fn check_lists_poles_and_onsets() {
    let slab = cell_with(
        "period_mm = [20, 20]
        layers = [{ thickness_mm = 10, eps_r = 4.4, tan_delta = 0.08 }]",
    );

    let outcome = Folder::with_file("slab.toml", slab).succeed("check slab.toml --frequencies 10");

    // sin θ = λ/20 − 1 for the lobe, and 1.7422 − λ/20 for the TE wave.
    assert_contains(&outcome.stdout, "Grating lobe from θ = 29.9°");
    assert_contains(&outcome.stdout, "TE pole at kρ/k0 = 1.7422 − j0.0909: blind at θ = 14.1°");
}
