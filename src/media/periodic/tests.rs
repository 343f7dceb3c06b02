//! Each sum against another method, and against values that were computed elsewhere.

use super::sources::decay_rate;
use super::{Bravais, Layered, Lines, Points, Regularization, Row, Shifts};
use crate::math::{C64, J, assert_errors_below, linspace};
use crate::media::{Base, Frequency, Incidence, Kernel, Lattice, Layer, SpectralGreen, Stack};
use crate::seeded;
use proptest::prelude::*;
use std::f64::consts::{PI, TAU};

/// The two lattices of Fructos et al. 2008, in wavelengths.
const SQUARE: [[f64; 2]; 2] = [[0.6, 0.0], [0.0, 0.6]];
const SKEW: [[f64; 2]; 2] = [[0.6, 0.3], [0.2, 0.4]];

/// Sources that are phased for θ = φ = 45°, at a wavelength of 1.
fn oblique(vectors: [[f64; 2]; 2]) -> Points {
    Points { lattice: Bravais { vectors }, k: TAU, bloch: [PI, PI] }
}

/// The plain sum over harmonics, which converges above the plane. It stops at 30 nepers.
fn sum_over_harmonics(points: &Points, [x, y, z]: [f64; 3], shifts: Shifts) -> C64 {
    points.sum_harmonics([x, y], 30.0 / z + points.k, |kappa_squared| {
        // With shifts a grazing harmonic vanishes, and the offset keeps it from being 0/0.
        let u = decay_rate(kappa_squared, points.k) + 1e-30;
        (-u * z).exp() / (2.0 * u) * (1.0 - (-u * shifts.depth_mm).exp()).powu(shifts.count)
    })
}

/// The difference between two fields of `points`, in the unit of their tolerance.
fn scaled_error(points: &Points, found: C64, expected: C64) -> f64 {
    (found - expected).norm() * points.lattice.area().sqrt()
}

/// The cases are those of Fructos et al. 2008, which prints no values. A separate program gave
/// these.
#[test]
fn line_sources_have_the_known_values_by_both_methods() {
    let mut errors = Vec::new();

    for (vectors, expected) in [
        (SQUARE, C64::new(0.138621389981, 0.269501556632)),
        (SKEW, C64::new(0.255045875462, 0.150386953062)),
    ] {
        let lines = Lines(oblique(vectors));
        let found = [lines.ewald([0.4; 2], 1e-12), lines.kummer([0.4; 2], 1e-12)];
        errors.extend(found.map(|found| (found - expected).norm()));
    }

    let row = Row { period_mm: 0.6, k: TAU, bloch: TAU * 0.5_f64.sqrt() };
    for (y, expected) in [
        (0.0, C64::new(0.274283837842, 0.072217886721)),
        (0.03, C64::new(0.275337134973, 0.072119745819)),
    ] {
        let found = [row.ewald([0.3, y], 1e-12), row.kummer([0.3, y], 1e-12)];
        errors.extend(found.map(|found| (found - expected).norm()));
    }

    assert_errors_below("Line sources", errors, 2e-12);
}

proptest! {
    #![proptest_config(seeded(60))]
    #[test]
    fn every_sum_meets_its_tolerance_on_any_lattice(
        (a, b, skew) in (0.2..3.0, 0.2..3.0, -1.0..1.0),
        bloch in [-6.0..6.0, -6.0..6.0],
        (x, y, z) in (0.05..0.95, 0.05..0.95, 0.1..0.6),
        digits in 3..10,
    ) {
        let tolerance = 0.1_f64.powi(digits);
        let lattice = Bravais { vectors: [[a, 0.0], [skew * a, b]] };

        let points = Points { lattice, k: TAU, bloch };
        let above = [x * a, y * b, z];
        let expected = sum_over_harmonics(&points, above, Shifts::default());
        let points_error = scaled_error(&points, points.ewald(above, tolerance), expected);

        // For lines, each method is held to the other at a far smaller tolerance.
        let lines = Lines(points);
        let inside = [x * a, y * b];
        let row = Row { period_mm: a, k: TAU, bloch: bloch[0] };
        let beside = [x * a, y * y - 0.2];
        let errors = [
            points_error,
            (lines.ewald(inside, tolerance) - lines.kummer(inside, 1e-12)).norm(),
            (lines.kummer(inside, tolerance) - lines.ewald(inside, 1e-14)).norm(),
            (row.ewald(beside, tolerance) - row.kummer(beside, 1e-12)).norm(),
            (row.kummer(beside, tolerance) - row.ewald(beside, 1e-14)).norm(),
        ];

        let relative_to_tolerance = errors.map(|error| error / tolerance);
        assert_errors_below("Sums, over their tolerance", relative_to_tolerance, 0.7);
    }
}

#[test]
fn the_windowed_sum_agrees_with_ewald_in_the_plane_of_a_skew_lattice() {
    let points = oblique(SKEW);
    let position = [0.3, 0.1, 0.0];

    let sum = points.windowed_sum(position, Shifts::default(), 1e-4);
    let error = scaled_error(&points, sum.value, points.ewald(position, 1e-10));

    assert_errors_below("Windowed sum", [error], 1e-6);
    assert!(error < sum.error_estimate && sum.error_estimate < 1e-4, "{}", sum.error_estimate);
}

/// Sources in phase on a lattice of period 1, which is at a Wood anomaly when `k` is 2π.
fn unit_lattice(k: f64) -> Points {
    Points { lattice: Lattice::rectangular([1.0; 2]).bravais(), k, bloch: [0.0; 2] }
}

#[test]
fn only_the_shifted_sum_converges_at_a_wood_anomaly() {
    let position = [0.1, 0.2, 0.4];
    let shifts = Shifts { count: 5, depth_mm: 0.4 };

    for k in [TAU - 1e-6, TAU, TAU + 1e-6] {
        let points = unit_lattice(k);
        let sum = points.windowed_sum(position, shifts, 1e-3);
        let error = scaled_error(&points, sum.value, sum_over_harmonics(&points, position, shifts));

        assert_errors_below("Shifted sum", [error], 2.7e-4);
        assert!(error < sum.error_estimate && sum.error_estimate < 1e-3, "{}", sum.error_estimate);
    }

    let unshifted = unit_lattice(TAU).windowed_sum(position, Shifts::default(), 1e-2);
    assert!(unshifted.error_estimate > 1.0);
}

/// The shifts are those of Bruno et al. 2013. A separate program summed the harmonics.
#[test]
fn the_shifted_sum_has_the_known_value_at_a_wood_anomaly() {
    let shifts = Shifts { count: 3, depth_mm: 1.4 };
    let sum = unit_lattice(TAU).windowed_sum([0.3, 0.2, 0.4], shifts, 1e-3);
    let error = (sum.value - C64::from(-0.5518896481)).norm();

    assert_errors_below("Known shifted sum", [error], 3.4e-4);
    assert!(error < sum.error_estimate, "{}", sum.error_estimate);
}

/// The greater relative error of the two kernels.
fn relative_error(found: Kernel, expected: Kernel) -> f64 {
    let scalar = (found.scalar / expected.scalar - 1.0).norm();
    let vector = (found.vector / expected.vector - 1.0).norm();
    scalar.max(vector)
}

#[test]
fn air_over_ground_is_a_lattice_of_points_and_its_mirror_image() {
    let air = Layer { thickness_mm: 0.3, eps_r: 1.0, tan_delta: 0.0 };
    let stack = Stack::new(vec![air], Base::Ground);
    let lattice = Lattice::rectangular([12.0, 17.0]);
    let frequency = Frequency::from_ghz(11.0);
    let incidence = Incidence::from_degrees(35.0, 60.0);

    let layered = Layered::new(&stack, lattice, frequency, 1, 1e-7);
    let sum = layered.sum(incidence, |_| false);

    let k0 = frequency.wavenumber();
    let points =
        Points { lattice: lattice.bravais(), k: k0, bloch: incidence.wavevector(frequency) };

    let mut errors = Vec::new();
    for [x, y] in [[0.02, 0.01], [1.0, 0.5], [-14.0, 3.0]] {
        let direct = points.ewald([x, y, 0.0], 1e-13);
        let mirrored = points.ewald([x, y, 2.0 * air.thickness_mm], 1e-13);
        let field = (direct - mirrored) * lattice.cell_area_mm2();

        let expected = Kernel { scalar: field / (J * k0), vector: field * J * k0 };
        errors.push(relative_error(sum.along(x, &[y])[0], expected));
    }

    assert_errors_below("Air over ground", errors, 1.2e-8);
}

/// Three boards, each of a spacer, a thin bonding film and a thin laminate. The sources lie between
/// the two thin layers of the middle board.
struct ThinLayers {
    stack: Stack,
    lattice: Lattice,
    incidence: Incidence,
    layered: Layered,
}

impl ThinLayers {
    const FREQUENCY: Frequency = Frequency::from_ghz(12.1);
    const INTERFACE: usize = 5;

    fn new() -> Self {
        let board = [
            Layer { thickness_mm: 2.0, eps_r: 1.1, tan_delta: 0.002 },
            Layer { thickness_mm: 0.085, eps_r: 3.043, tan_delta: 0.0036 },
            Layer { thickness_mm: 0.18, eps_r: 2.67, tan_delta: 0.0092 },
        ];
        let stack = Stack::new(board.repeat(3), Base::Ground);
        let lattice = Lattice::rectangular([14.0, 13.0]);
        let layered = Layered::new(&stack, lattice, Self::FREQUENCY, Self::INTERFACE, 1e-7);

        Self { stack, lattice, incidence: Incidence::from_degrees(30.0, 30.0), layered }
    }

    /// The plain sum over harmonics, under a smooth window that makes it converge away from the
    /// sources.
    fn sum_over_harmonics(&self, [x, y]: [f64; 2]) -> Kernel {
        let bloch = self.incidence.wavevector(Self::FREQUENCY);
        let mut green = SpectralGreen::new(&self.stack, Self::FREQUENCY);

        let mut sum = Kernel::default();
        for harmonic in self.lattice.harmonics_within(bloch, 45.0) {
            let [kx, ky] = harmonic.wavevector;
            green.set_k_rho_squared(kx * kx + ky * ky);

            let window = (-(kx.hypot(ky) / 28.0).powi(8)).exp();
            let kernel = green.kernel(Self::INTERFACE, Self::INTERFACE);
            sum += kernel * C64::from_polar(window, -kx * x - ky * y);
        }
        sum
    }

    /// The worst error along the cell's diagonal of an interpolant from 14 x 14 points. Its highest
    /// coefficients must cover that error.
    fn interpolation_error(&self, regularization: Regularization) -> f64 {
        let sum = self.layered.sum(self.incidence, |_| false);
        let interpolant = sum.interpolate(14, regularization);

        let mut worst: f64 = 0.0;
        for fraction in linspace(0.002, 0.998, 60) {
            let [x, y] = self.lattice.period_mm.map(|period_mm| period_mm * fraction);
            let error =
                relative_error(interpolant.at(&self.layered, [x, y]), sum.along(x, &[y])[0]);

            assert!(error < interpolant.tail(&self.layered), "{error:e} at {fraction}");
            worst = worst.max(error);
        }
        worst
    }
}

#[test]
fn thin_layers_have_the_sum_of_their_harmonics() {
    let case = ThinLayers::new();
    let x = 3.0;
    let y = 2.0;

    let found = case.layered.sum(case.incidence, |_| false).along(x, &[y])[0];
    let error = relative_error(found, case.sum_over_harmonics([x, y]));
    assert_errors_below("Thin layers", [error], 1e-8);
    assert!(error < case.layered.misfit());
}

#[test]
fn thin_layers_interpolate_to_six_figures_only_once_their_images_are_subtracted() {
    let case = ThinLayers::new();

    let with_images = case.interpolation_error(Regularization::Images);
    assert_errors_below("Interpolation", [with_images], 4.5e-7);

    let without_images = case.interpolation_error(Regularization::Source);
    assert_errors_below("Interpolation without images", [without_images], 3.6e-2);
    assert!(without_images > 1e-2);
}
