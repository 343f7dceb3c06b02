//! Each sum against another method, and against values that were computed elsewhere.

use super::*;
use crate::math::J;
use crate::media::{Base, Frequency, Incidence, Kernel, Lattice, Layer, SpectralGreen, Stack};
use proptest::prelude::*;
use std::f64::consts::{PI, TAU};

/// θ = φ = 45° at a wavelength of 1.
fn oblique(vectors: [[f64; 2]; 2]) -> Points {
    Points { lattice: Bravais { vectors }, k: TAU, bloch: [PI, PI] }
}

#[test]
fn line_sources_have_the_known_values_by_both_methods() {
    for (vectors, expected) in [
        ([[0.6, 0.0], [0.0, 0.6]], C64::new(0.138621389981, 0.269501556632)),
        ([[0.6, 0.3], [0.2, 0.4]], C64::new(0.255045875462, 0.150386953062)),
    ] {
        let lines = Lines(oblique(vectors));
        for found in [lines.ewald([0.4; 2], 1e-12), lines.kummer([0.4; 2], 1e-12)] {
            assert!((found - expected).norm() < 1e-11, "{found}");
        }
    }
    let row = Row { period_mm: 0.6, k: TAU, bloch: TAU * 0.5_f64.sqrt() };
    for (y, expected) in [
        (0.0, C64::new(0.274283837842, 0.072217886721)),
        (0.03, C64::new(0.275337134973, 0.072119745819)),
    ] {
        for found in [row.ewald([0.3, y], 1e-12), row.kummer([0.3, y], 1e-12)] {
            assert!((found - expected).norm() < 1e-11, "{found}");
        }
    }
}

/// The plain sum over harmonics, which converges above the plane.
fn spectral(points: &Points, [x, y, z]: [f64; 3], shifts: Shifts) -> C64 {
    points.over_harmonics([x, y], 30.0 / z + points.k, |square| {
        let u = decay_rate(square, points.k) + 1e-30;
        (-u * z).exp() / (2.0 * u) * (1.0 - (-u * shifts.depth_mm).exp()).powu(shifts.count)
    })
}

proptest! {
    #![proptest_config(crate::seeded(60))]
    #[test]
    fn every_sum_meets_its_tolerance_on_any_lattice(
        (a, b, skew) in (0.2..3.0, 0.2..3.0, -1.0..1.0), bloch in [-6.0..6.0, -6.0..6.0],
        (x, y, z) in (0.05..0.95, 0.05..0.95, 0.1..0.6), digits in 3..10,
    ) {
        let (tolerance, at) = (0.1_f64.powi(digits), [x * a, y * b]);
        let points = Points { lattice: Bravais { vectors: [[a, 0.0], [skew * a, b]] }, k: TAU, bloch };
        let error = points.ewald([at[0], at[1], z], tolerance) - spectral(&points, [at[0], at[1], z], Shifts::default());
        prop_assert!(error.norm() * points.lattice.area().sqrt() < tolerance);
        let (lines, row, beside) = (Lines(points), Row { period_mm: a, k: TAU, bloch: bloch[0] }, [at[0], y * y - 0.2]);
        prop_assert!((lines.kummer(at, tolerance) - lines.ewald(at, 1e-14)).norm() < tolerance);
        prop_assert!((lines.ewald(at, tolerance) - lines.kummer(at, 1e-12)).norm() < tolerance);
        prop_assert!((row.kummer(beside, tolerance) - row.ewald(beside, 1e-14)).norm() < tolerance);
        prop_assert!((row.ewald(beside, tolerance) - row.kummer(beside, 1e-12)).norm() < tolerance);
    }
}

#[test]
fn the_windowed_sum_agrees_with_ewald_in_the_plane_of_a_skew_lattice() {
    let (points, at) = (oblique([[0.6, 0.3], [0.2, 0.4]]), [0.3, 0.1, 0.0]);
    let (sum, error) = points.windowed(at, Shifts::default(), 1e-4);
    assert!(
        error < 1e-4
            && (sum - points.ewald(at, 1e-10)).norm() * points.lattice.area().sqrt() < error,
        "{error}"
    );
}

#[test]
fn only_the_shifted_sum_converges_at_a_wood_anomaly() {
    let (at, shifts) = ([0.1, 0.2, 0.4], Shifts { count: 5, depth_mm: 0.4 });
    let points =
        |k: f64| Points { lattice: Lattice::rectangular([1.0; 2]).bravais(), k, bloch: [0.0; 2] };
    let known = points(TAU).windowed([0.3, 0.2, 0.4], Shifts { count: 3, depth_mm: 1.4 }, 1e-3).0;
    assert!((known - -0.5518896481).norm() < 1e-3);
    for k in [TAU - 1e-6, TAU, TAU + 1e-6] {
        let (sum, error) = points(k).windowed(at, shifts, 1e-3);
        assert!(
            error < 1e-3 && (sum - spectral(&points(k), at, shifts)).norm() < error,
            "{k}: {error}"
        );
    }
    assert!(points(TAU).windowed(at, Shifts::default(), 1e-2).1 > 1.0);
}

fn relative_error(found: Kernel, expected: Kernel) -> f64 {
    (found.scalar / expected.scalar - 1.0).norm().max((found.vector / expected.vector - 1.0).norm())
}

#[test]
fn air_over_ground_is_a_lattice_of_points_and_its_mirror_image() {
    let stack =
        Stack::new(vec![Layer { thickness_mm: 0.3, eps_r: 1.0, tan_delta: 0.0 }], Base::Ground);
    let (lattice, frequency, incidence) = (
        Lattice::rectangular([12.0, 17.0]),
        Frequency::from_ghz(11.0),
        Incidence::from_degrees(35.0, 60.0),
    );
    let (k0, layered) = (frequency.wavenumber(), Layered::new(&stack, lattice, frequency, 1, 1e-7));
    let points =
        Points { lattice: lattice.bravais(), k: k0, bloch: incidence.wavevector(frequency) };
    for [x, y] in [[0.02, 0.01], [1.0, 0.5], [-14.0, 3.0]] {
        let field = (points.ewald([x, y, 0.0], 1e-13) - points.ewald([x, y, 0.6], 1e-13))
            * lattice.cell_area_mm2();
        let found = layered.sum(incidence, |_| false).along(x, &[y])[0];
        let error =
            relative_error(found, Kernel { scalar: field / (J * k0), vector: field * J * k0 });
        assert!(error < 2e-5, "{x}: {error}");
    }
}

#[test]
fn a_stack_with_thin_layers_has_the_sum_of_its_harmonics_and_interpolates_to_five_figures() {
    let layers = [(2.0, 1.1, 0.002), (0.085, 3.043, 0.0036), (0.18, 2.67, 0.0092)].repeat(3);
    let layers = layers.iter().map(|&(thickness_mm, eps_r, tan_delta)| Layer {
        thickness_mm,
        eps_r,
        tan_delta,
    });
    let (stack, lattice) =
        (Stack::new(layers.collect(), Base::Ground), Lattice::rectangular([14.0, 13.0]));
    let (frequency, incidence) = (Frequency::from_ghz(12.1), Incidence::from_degrees(30.0, 30.0));
    let (layered, bloch) =
        (Layered::new(&stack, lattice, frequency, 5, 1e-7), incidence.wavevector(frequency));
    let (sum, mut green, [x, y]) =
        (layered.sum(incidence, |_| false), SpectralGreen::new(&stack, frequency), [3.0, 2.0]);
    // Away from the sources, a smooth window makes the plain sum converge.
    let mut expected = Kernel::default();
    for (kx, ky) in lattice
        .harmonics(0, bloch[0], 45.0)
        .flat_map(|m| lattice.harmonics(1, bloch[1], 45.0).map(move |n| (m.1, n.1)))
    {
        green.at_frequency(kx * kx + ky * ky);
        expected += green.kernel(5, 5)
            * C64::from_polar((-(kx.hypot(ky) / 28.0).powi(8)).exp(), -kx * x - ky * y);
    }
    assert!(
        relative_error(sum.along(x, &[y])[0], expected) < 2e-6,
        "{}",
        relative_error(sum.along(x, &[y])[0], expected)
    );
    let [thorough, plain] =
        [Regularization::Images, Regularization::Source].map(|regularization| {
            let interpolant = sum.interpolate(14, regularization);
            let places =
                crate::math::linspace(0.002, 0.998, 60).map(|share| [14.0 * share, 13.0 * share]);
            places
                .map(|[x, y]| {
                    relative_error(interpolant.at(&layered, [x, y]), sum.along(x, &[y])[0])
                })
                .fold(0.0, f64::max)
        });
    assert!(thorough < 1e-5 && plain > 1e-2, "{thorough} {plain}");
}
