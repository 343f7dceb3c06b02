//! The solvers against closed forms, conservation of power, reciprocity and symmetry.

use super::{METHODS, TEN_GHZ, fine, in_power_waves, solver};
use crate::cell::examples::cell;
use crate::cell::orders::largest_difference;
use crate::cell::{Accuracy, Hazards, Matrix, Method, Order, Workload, largest_entry};
use crate::math::{C64, J, assert_errors_below};
use crate::media::{Base, Frequency, Incidence, surface_waves};
use crate::seeded;
use proptest::prelude::*;

#[test]
fn a_bare_or_all_but_bare_slab_reflects_as_a_shorted_line() {
    let thickness_mm = 2.5;
    let layers = [(thickness_mm, 4.0, 0.05)];
    let permittivity = C64::new(4.0, -0.2);
    let (sin, cos) = 40_f64.to_radians().sin_cos();

    // Impedances are relative to free space, and kz to its wavenumber.
    let kz = (permittivity - sin.powi(2)).sqrt();
    let reflection = |inside: C64, outside: f64| {
        let input = J * inside * (kz * TEN_GHZ.wavenumber() * thickness_mm).tan();
        (input - outside) / (input + outside)
    };
    let te = reflection(kz.inv(), cos.recip());
    let tm = reflection(kz / permittivity, cos);

    // In the plane φ = 90°, the TE wave is along x and the TM wave along y.
    let incidence = Incidence::from_degrees(40.0, 90.0);
    let expected = Matrix::from_diagonal(&[te, tm].into());

    for (method, limit) in
        [(Method::Split, 2e-10), (Method::Spectral, 4e-7), (Method::Hybrid, 2e-10)]
    {
        let error = |levels: &[usize], sides_mm: &[f64]| {
            let slab = cell([15.0, 15.0], &layers, levels);
            let solver = solver(&slab, method, Accuracy::Fine, Workload::Few);
            largest_entry(&(solver.at_frequency(TEN_GHZ).reflect(incidence, sides_mm).s - expected))
        };
        assert_errors_below(&format!("{method:?} on a bare slab"), [error(&[], &[])], 1e-14);
        assert_errors_below(
            &format!("{method:?} on a speck"),
            [error(&[1], &[0.002, 0.004])],
            limit,
        );
    }
}

#[test]
fn the_answer_is_continuous_at_normal_incidence_and_where_a_grating_lobe_starts() {
    let period_mm = 20.0;
    let on_dielectric = cell([period_mm; 2], &[(1.5, 3.0, 0.0)], &[1]);
    let over_air = cell([period_mm; 2], &[(3.0, 1.0, 0.0)], &[1]);
    let mut free_standing = cell([period_mm; 2], &[(1.0, 1.0, 0.0)], &[1]);
    free_standing.stack.base = Base::AIR;

    let normal_incidence = (TEN_GHZ, 0.0);
    let onset = (TEN_GHZ, TEN_GHZ.wavelength_mm() / period_mm - 1.0);
    let both_at_once = (Frequency::from_wavelength_mm(period_mm), 0.0);

    let mut changes = Vec::new();
    for cell in [on_dielectric, over_air, free_standing] {
        for method in METHODS {
            let solver = solver(&cell, method, Accuracy::Standard, Workload::Few);
            for (frequency, u) in [normal_incidence, onset, both_at_once] {
                let tuned = solver.at_frequency(frequency);
                let s_at = |u: f64| tuned.reflect(Incidence { u, v: 0.0 }, &[9.0, 8.0]).s;
                let centre = s_at(u);

                // S has a square-root kink at an onset.
                for step in [-1e-6_f64, -1e-10, 1e-10, 1e-6] {
                    changes.push(largest_entry(&(s_at(u + step) - centre)) / step.abs().sqrt());
                }
            }
        }
    }
    assert_errors_below("The change in S over the root of the step in u", changes, 12.0);
}

#[test]
fn every_solver_s_orders_carry_the_incident_power_away() {
    let mut grating = cell([36.0, 25.0], &[(2.0, 3.0, 0.0)], &[1]);
    grating.stack.base = Base::HalfSpace(2.25.into());
    let theta_deg = 25.0;
    let phi_deg = 40.0;
    let incidence = Incidence::from_degrees(theta_deg, phi_deg);

    let answers = METHODS.map(|method| {
        let solver = solver(&grating, method, Accuracy::Standard, Workload::Few);
        solver.at_frequency(TEN_GHZ).scatter(incidence, &[9.0, 12.0]).unwrap().orders
    });

    let limits = [1e-13, 1e-10, 2e-9];
    for ((method, orders), limit) in METHODS.into_iter().zip(&answers).zip(limits) {
        let missing_power = [0, 1].map(|wave| {
            let efficiency = |order: &Order| order.efficiencies(theta_deg, phi_deg)[wave];
            1.0 - orders.iter().map(efficiency).sum::<f64>()
        });
        assert!(orders.len() > 5);
        assert_errors_below(&format!("{method:?}, power in all orders"), missing_power, limit);
    }

    let [split, others @ ..] = &answers;
    let differences = others.iter().map(|orders| largest_difference(orders, split));
    assert_errors_below("All orders, against split's", differences, 1e-3);
}

#[test]
fn a_half_space_takes_fresnel_s_share_at_brewster_s_angle() {
    let mut glass = cell([36.0, 25.0], &[(2.0, 2.25, 0.0)], &[]);
    glass.stack.base = Base::HalfSpace(2.25.into());
    let brewster_deg = 1.5_f64.atan().to_degrees();
    let incidence = Incidence::from_degrees(brewster_deg, 40.0);

    let orders = fine(&glass).at_frequency(TEN_GHZ).scatter(incidence, &[]).unwrap().orders;
    let [te, tm] = orders[1].efficiencies(brewster_deg, 40.0);

    // At that angle the TE wave's reflection coefficient is (ε − 1)/(ε + 1).
    let expected_te = 1.0 - (1.25_f64 / 3.25).powi(2);
    assert_errors_below("Power into a half space", [tm - 1.0, te - expected_te], 1e-14);
}

#[test]
fn hazards_begin_where_the_formulas_put_them() {
    let slab = cell([20.0, 20.0], &[(3.0, 6.0, 0.0)], &[1]);
    let warnings = |u: f64| {
        let mut hazards = Hazards::default();
        hazards.inspect(&slab, TEN_GHZ, [Incidence { u, v: 0.0 }]);
        hazards.warnings().join("\n")
    };
    let harmonic_spacing = TEN_GHZ.wavelength_mm() / 20.0;
    let pole = surface_waves(&slab.stack, TEN_GHZ)[0].index.re;

    assert!(warnings(harmonic_spacing - 0.999).contains("grating lobe"));
    assert_eq!(warnings(harmonic_spacing - 1.001), "");
    assert!(warnings(harmonic_spacing - pole).contains("surface-wave pole"));
}

/// A lossless layer with a patch on it.
#[derive(Clone, Debug)]
struct PatchedLayer {
    thickness_mm: f64,
    eps_r: f64,
    /// The patch's sides, as shares of the periods.
    shares: [f64; 2],
}

fn patched_layer() -> impl Strategy<Value = PatchedLayer> {
    (1.0..3.0, 1.0..6.0, 0.15..0.95, 0.15..0.95).prop_map(|(thickness_mm, eps_r, x, y)| {
        PatchedLayer { thickness_mm, eps_r, shares: [x, y] }
    })
}

/// S between waves of unit power. `axes` names the stack's axes that lie along x and y.
fn solve_stack(
    layers: &[PatchedLayer],
    period_mm: [f64; 2],
    axes: [usize; 2],
    incidence: Incidence,
) -> Matrix {
    let stack: Vec<_> = layers.iter().map(|layer| (layer.thickness_mm, layer.eps_r, 0.0)).collect();
    let levels: Vec<usize> = (1..=layers.len()).collect();
    let cell = cell(axes.map(|axis| period_mm[axis]), &stack, &levels);

    let sides = |layer: &PatchedLayer| axes.map(|axis| layer.shares[axis] * period_mm[axis]);
    let sides_mm: Vec<f64> = layers.iter().flat_map(sides).collect();
    let s = fine(&cell).at_frequency(TEN_GHZ).reflect(incidence, &sides_mm).s;
    in_power_waves(s, incidence)
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn lossless_stacks_conserve_power_and_obey_reciprocity_and_their_symmetries(
        layers in prop::collection::vec(patched_layer(), 1..=8),
        period_mm in [9.0..14.0, 9.0..14.0],
        theta_deg in 1.0..70.0,
        phi_deg in 0.0..360.0,
    ) {
        let incidence = Incidence::from_degrees(theta_deg, phi_deg);
        let Incidence { u, v } = incidence;
        let s = solve_stack(&layers, period_mm, [0, 1], incidence);
        assert_errors_below("Power", [largest_entry(&(s.adjoint() * s - Matrix::identity()))], 2.6e-4);

        let reversed = solve_stack(&layers, period_mm, [0, 1], Incidence { u: -u, v: -v });
        assert_errors_below("Reciprocity", [largest_entry(&(reversed.transpose() - s))], 8e-5);

        let mirrored = solve_stack(&layers, period_mm, [1, 0], Incidence { u: v, v: u });
        let mirrored_back = Matrix::from_fn(|i, j| mirrored[(1 - i, 1 - j)]);
        assert_errors_below("Symmetry", [largest_entry(&(mirrored_back - s))], 8e-5);
    }
}
