use super::quadrature::Sizes;
use super::*;
use crate::math::quadrature::unit_gauss;
use crate::math::{C64, J, assert_errors_below, linspace};
use crate::media::periodic::Layered;
use crate::media::{
    Base, Conductor, Film, Frequency, Incidence, Kernel, Lattice, Layer, SpectralGreen, Stack,
    guided_waves,
};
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

/// Two thin layers on a metal near its plasma frequency, whose permittivity has this `loss`.
fn backward_guide(loss: f64) -> Stack {
    Stack::new(vec![layer(0.1, 4.0, 0.0); 2], Base::HalfSpace(C64::new(-2.0, -loss)))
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
        backward_guide(0.1),
    ];

    let k0 = FREQUENCY.wavenumber();
    let band = BandLimited { count: 1, max_wavenumber: 2.0, reach_mm: 60.0, tolerance: 1e-8 };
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

/// The greater of the relative errors of the two kernels.
fn relative_error(found: Kernel, exact: Kernel) -> f64 {
    Sizes::largest([found - exact]).relative_to(Sizes::largest([exact]))
}

#[test]
fn a_slab_has_the_tabulated_potentials() {
    // The slab of Hildebrand and McNamara, at a wavelength of 1 mm. Their g_A and g_V, which are 2π
    // times the potentials, are from a separate program.
    let table = [
        (0.05, C64::new(8.665442, -0.651565), C64::new(2.267922, 1.274801)),
        (0.5, C64::new(-0.082086, -0.179550), C64::new(0.321519, -0.364450)),
        (5.0, C64::new(0.000125, 0.002046), C64::new(0.126529, -0.028831)),
    ];
    let stack = Stack::new(vec![layer(0.07, 4.34, 0.02)], Base::Ground);
    let jk = J * TAU;

    let mut errors = Vec::new();
    for poles in [Poles::Removed, Poles::Passed] {
        let source =
            PointSource::new(&stack, Frequency::from_wavelength_mm(1.0), [1, 1], poles).unwrap();
        for (distance_mm, vector, scalar) in table {
            let found = source.at(distance_mm, 1e-9).kernel * TAU;
            let differences = [found.vector / jk - vector, found.scalar * jk - scalar];
            errors.extend(differences.iter().flat_map(|difference| [difference.re, difference.im]));
        }
    }
    assert_errors_below("Tabulated potentials, to six decimals", errors, 1e-6);
}

#[test]
fn a_source_in_air_has_its_image_and_an_honest_estimate() {
    let stack = Stack::new(vec![layer(3.0, 1.0, 0.0), layer(2.0, 1.0, 0.0)], Base::Ground);
    let jk = J * FREQUENCY.wavenumber();

    let mut errors = Vec::new();
    for (interface, rise_mm, nearest_mm) in [(1, 0.0, 1e-6_f64), (2, 2.0, 0.0)] {
        let source = PointSource::new(&stack, FREQUENCY, [1, interface], Poles::Removed).unwrap();
        for rho in [nearest_mm, 0.01, 1.0, 30.0, 2000.0] {
            let field =
                spherical_wave(rho.hypot(rise_mm)) - spherical_wave(rho.hypot(rise_mm + 6.0));
            let exact = Kernel { scalar: field / jk, vector: field * jk };

            for tolerance in [1e-3, 1e-6, 1e-8] {
                let found = source.at(rho, tolerance);
                let error = relative_error(found.kernel, exact);
                assert!(error < found.error + 1e-11, "{error:e} at {rho} mm: {found:?}");
                errors.extend([error / tolerance, found.error / tolerance]);
            }
        }
    }
    assert_errors_below("One source against image theory, in tolerances", errors, 1.0);
}

#[test]
fn removing_the_poles_agrees_with_passing_them() {
    let slab = |tan_delta, base| Stack::new(vec![layer(1.5, 4.0, tan_delta); 2], base);
    let copper = Conductor {
        siemens_per_m: 5.8e7,
        roughness_mm: 0.0,
        thickness_mm: 0.035,
        dissipates: true,
    };
    let stacks = [
        slab(0.0, Base::Ground),
        slab(0.0, Base::AIR),
        slab(0.0, Base::HalfSpace(12.0.into())),
        slab(0.0, Base::HalfSpace((-9.0).into())),
        Stack { metal: Some(copper), ..slab(0.0, Base::Ground) },
        // This one guides 16 waves.
        Stack::new(vec![layer(25.0, 10.0, 0.0), layer(20.0, 2.0, 0.0)], Base::Ground),
        with_film(slab(0.0, Base::Ground), 1, -0.3 * J),
        with_film(slab(0.0, Base::AIR), 2, 9.0 * J),
        with_film(slab(0.0, Base::Ground), 2, C64::ONE),
        slab(0.0, Base::HalfSpace((-2.0).into())),
        backward_guide(0.01),
    ];

    let mut errors = Vec::new();
    for stack in &stacks {
        for interfaces in [[2, 2], [1, 2]] {
            let sources = [Poles::Removed, Poles::Passed]
                .map(|poles| PointSource::new(stack, FREQUENCY, interfaces, poles).unwrap());
            for distance_mm in [0.02, 3.0, 40.0, 900.0] {
                let [removed, passed] =
                    sources.each_ref().map(|source| source.at(distance_mm, 1e-8));
                errors.extend([removed.error, relative_error(removed.kernel, passed.kernel)]);
            }
        }
    }
    assert_errors_below("Poles removed against poles passed", errors, 1e-8);
}

#[test]
fn a_lossless_backward_wave_is_the_limit_of_a_lossy_one() {
    let potentials = |loss: f64| {
        let stack = backward_guide(loss);
        let waves = guided_waves(&stack, FREQUENCY);
        assert!(waves.iter().any(|wave| wave.is_backward(&stack, FREQUENCY)));
        PointSource::new(&stack, FREQUENCY, [0, 0], Poles::Removed).unwrap().at(10.0, 1e-8).kernel
    };

    let error = relative_error(potentials(0.0), potentials(1e-7));
    assert_errors_below("Backward wave without loss", [error], 6e-6);

    // No detour can take it.
    let stack = backward_guide(0.0);
    let refusal = PointSource::new(&stack, FREQUENCY, [0, 0], Poles::Passed).err();
    assert_eq!(refusal, Some(SourceRefusal::BackwardWave));
    let band = BandLimited { count: 1, max_wavenumber: 5.0, reach_mm: 9.0, tolerance: 1e-6 };
    let table =
        RadialTable::new(&stack, FREQUENCY, band, |green, _, out| out[0] = green.kernel(0, 0));
    assert_eq!(table.error(), f64::INFINITY);
}

#[test]
fn a_film_that_conducts_well_is_a_ground() {
    let upper = layer(1.5, 4.0, 0.0);
    let grounded = Stack::new(vec![upper], Base::Ground);
    let screened =
        with_film(Stack::new(vec![layer(5.0, 9.0, 0.0), upper], Base::AIR), 1, 1e11.into());

    let over_ground = PointSource::new(&grounded, FREQUENCY, [1, 1], Poles::Removed).unwrap();
    let over_film = PointSource::new(&screened, FREQUENCY, [2, 2], Poles::Removed).unwrap();
    let errors = [0.1, 5.0, 300.0].map(|distance_mm| {
        relative_error(
            over_film.at(distance_mm, 1e-9).kernel,
            over_ground.at(distance_mm, 1e-9).kernel,
        )
    });
    assert_errors_below("A film against a ground", errors, 7e-10);
}

#[test]
fn the_sources_of_a_lattice_add_up_to_the_periodic_function() {
    // Loss ends the guided waves. The wave in the air falls only as 1/ρ², so the sum is taken under
    // a smooth window, whose spectrum is narrower than the way from any harmonic to grazing.
    const WINDOW_RADIUS_MM: f64 = 120.0;
    const WINDOW_EDGE_MM: f64 = 30.0;
    const CELLS: i32 = 24;
    let stack = Stack::new(vec![layer(2.0, 3.0, 0.3), layer(1.0, 6.0, 0.3)], Base::Ground);
    let lattice = Lattice::rectangular([10.0, 10.0]);
    let incidence = Incidence::from_degrees(10.0, 30.0);
    let [kx, ky] = incidence.wavevector(FREQUENCY);
    let [x, y] = [3.0, 4.0];

    let source = PointSource::new(&stack, FREQUENCY, [1, 1], Poles::Removed).unwrap();
    let mut sum = Kernel::default();
    for (m, n) in (-CELLS..=CELLS).flat_map(|m| (-CELLS..=CELLS).map(move |n| (m, n))) {
        let [source_x, source_y] = [m, n].map(|index| 10.0 * f64::from(index));
        let distance_mm = (x - source_x).hypot(y - source_y);
        let window = libm::erfc((distance_mm - WINDOW_RADIUS_MM) / WINDOW_EDGE_MM) / 2.0;
        let phasor = C64::cis(-kx * source_x - ky * source_y);
        sum += source.at(distance_mm, 1e-7).kernel * (phasor * window);
    }

    let layered = Layered::new(&stack, lattice, FREQUENCY, 1, 1e-7);
    let periodic = layered.sum(incidence, |_| false).along(x, &[y])[0];
    let error = relative_error(sum * lattice.cell_area_mm2(), periodic);
    assert_errors_below("A lattice of single sources", [error], 3.2e-6);
}
