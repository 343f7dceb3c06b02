use super::quadrature::Sizes;
use super::*;
use crate::math::quadrature::unit_gauss;
use crate::math::{C64, J, assert_errors_below, linspace};
use crate::media::{Base, Film, Frequency, Kernel, Layer, SpectralGreen, Stack};
use nalgebra::Matrix2;
use std::f64::consts::{PI, TAU};

const FREQUENCY: Frequency = Frequency::from_ghz(12.0);

fn layer(thickness_mm: f64, eps_r: f64, tan_delta: f64) -> Layer {
    Layer { thickness_mm, eps_r, tan_delta }
}

fn with_film(mut stack: Stack, interface: usize, admittance: C64) -> Stack {
    stack.films.push(Film { interface, admittance: Matrix2::identity() * admittance });
    stack
}

/// The field of a point source in free space.
fn spherical_wave(distance_mm: f64) -> C64 {
    C64::cis(-FREQUENCY.wavenumber() * distance_mm) / (4.0 * PI * distance_mm)
}

/// The largest difference from the `exact` kernels at some distances, as a table measures its own.
fn table_error(table: &RadialTable, distances_mm: &[f64], exact: impl Fn(f64) -> Kernel) -> f64 {
    let exact: Vec<Kernel> = distances_mm.iter().map(|&distance_mm| exact(distance_mm)).collect();
    let differences = distances_mm.iter().zip(&exact).map(|(&distance_mm, &exact)| {
        let mut found = [Kernel::default()];
        table.at(distance_mm, &mut found);
        found[0] - exact
    });
    Sizes::largest(differences).relative_to(Sizes::largest(exact.iter().copied()))
}

#[test]
fn a_table_in_air_holds_a_source_and_its_image() {
    // Across 20 mm, the spectrum has fallen to exp(−28) by the end of the band.
    let stack = Stack::new(vec![layer(3.0, 1.0, 0.0), layer(20.0, 1.0, 0.0)], Base::Ground);
    let jk = J * FREQUENCY.wavenumber();
    let exact = |rho: f64| {
        let field = spherical_wave(rho.hypot(20.0)) - spherical_wave(rho.hypot(26.0));
        Kernel { scalar: field / jk, vector: field * jk }
    };

    let mut errors = Vec::new();
    for (reach_mm, tolerance) in [(0.0, 1e-6), (30.0, 1e-3), (1500.0, 1e-6), (400.0, 1e-10)] {
        let band = BandLimited { count: 1, max_wavenumber: 1.4, reach_mm, tolerance };
        let table = RadialTable::new(&stack, FREQUENCY, band, |green, _, out| {
            out[0] = green.kernel(1, 2);
        });

        let distances_mm: Vec<f64> = linspace(0.0, reach_mm, 3001).collect();
        errors.extend(
            [table.error(), table_error(&table, &distances_mm, exact)].map(|e| e / tolerance),
        );
    }
    assert_errors_below("Table against image theory, in tolerances", errors, 1.0);
}

#[test]
fn a_table_matches_the_real_axis_where_loss_keeps_the_poles_off_it() {
    let slab = |base| Stack::new(vec![layer(1.5, 4.0, 0.05)], base);
    let stacks = [
        slab(Base::Ground),
        // The wave on this inductive film has kρ = 4.4 k0.
        with_film(slab(Base::Ground), 1, C64::new(0.03, -1.2)),
        slab(Base::HalfSpace(C64::new(12.0, -1.0))),
        slab(Base::HalfSpace(C64::new(-9.0, -1.0))),
        // This metal guides a backward wave.
        slab(Base::HalfSpace(C64::new(-3.0, -0.02))),
    ];

    let k0 = FREQUENCY.wavenumber();
    let band = BandLimited { count: 1, max_wavenumber: 1.4, reach_mm: 60.0, tolerance: 1e-8 };
    let mut errors = Vec::new();
    for stack in stacks {
        // kρ = k0 ± t² takes out the branch point.
        let mut green = SpectralGreen::new(&stack, FREQUENCY);
        let mut samples = Vec::new();
        for length in [-k0, band.max_wavenumber - k0] {
            for (piece, &(x, weight)) in
                (0..400).flat_map(|i| unit_gauss(8).iter().map(move |n| (i, n)))
            {
                let t = (f64::from(piece) + x) / 400.0;
                let k_rho = k0 + length * t * t;
                green.set_k_rho_squared(k_rho * k_rho);
                let measure = k_rho * 2.0 * t * length.abs() * weight / (400.0 * TAU);
                samples.push((k_rho, green.kernel(1, 1) * measure));
            }
        }
        let exact = |rho: f64| {
            let terms = samples.iter().map(|&(k_rho, value)| value * libm::j0(k_rho * rho));
            terms.fold(Kernel::default(), |sum, term| sum + term)
        };

        let table = RadialTable::new(&stack, FREQUENCY, band, |green, _, out| {
            out[0] = green.kernel(1, 1);
        });
        let distances_mm = [0.0, 0.1, 0.9, 1.7, 7.3, 31.0, 60.0];
        errors.extend([table.error(), table_error(&table, &distances_mm, exact)]);
    }
    assert_errors_below("Table against the real axis", errors, band.tolerance);
}

#[test]
fn a_table_that_cannot_be_made_says_so() {
    let stack = Stack::new(vec![layer(1.5, 4.0, 0.0)], Base::Ground);
    let band = BandLimited { count: 1, max_wavenumber: 1.4, reach_mm: 50.0, tolerance: 1e-6 };
    let error = |band, factor: f64| {
        let spectrum = |green: &SpectralGreen, _, out: &mut [Kernel]| {
            out[0] = green.kernel(1, 1) * factor;
        };
        RadialTable::new(&stack, FREQUENCY, band, spectrum).error()
    };

    assert_eq!(error(band, 0.0), 0.0);
    assert_eq!(error(band, f64::NAN), f64::INFINITY);
    assert_eq!(error(BandLimited { reach_mm: 1e9, ..band }, 1.0), f64::INFINITY);
}
