//! The scattering matrices of `cell` against closed forms: bases, hands and reference planes.

use crate::harness::specs::cell_with;
use crate::harness::{Csv, Folder, assert_within, largest_distance};
use num_complex::Complex64;
use std::f64::consts::TAU;

const SLAB_THICKNESS_MM: f64 = 3.0;
const SLAB_EPS_R: f64 = 2.2;

/// The wavenumber at 10 GHz, the frequency of every case here, per millimetre.
const K0: f64 = TAU / 29.9792458;

/// What a slab does to the tangential electric field of a TE or a TM wave.
struct SlabResponse {
    reflection: Complex64,
    transmission: Complex64,
}

impl SlabResponse {
    /// Sums the bounces between the faces. `face` is the reflection coefficient of one face from
    /// the air, and `crossing` is the phasor of one passage through the slab.
    fn new(face: f64, crossing: Complex64) -> Self {
        let round_trip = crossing * crossing;
        let bounces = 1.0 / (1.0 - face * face * round_trip);
        Self {
            reflection: face * (1.0 - round_trip) * bounces,
            transmission: (1.0 - face * face) * crossing * bounces,
        }
    }

    /// The responses to a TE and to a TM wave, in that order.
    fn te_and_tm(theta_deg: f64) -> [Self; 2] {
        // These are kz/k0 in the air and in the slab.
        let (sin, outside) = theta_deg.to_radians().sin_cos();
        let inside = (SLAB_EPS_R - sin * sin).sqrt();

        let crossing = Complex64::cis(-K0 * SLAB_THICKNESS_MM * inside);
        let te_face = (outside - inside) / (outside + inside);
        let tm_face = (inside - SLAB_EPS_R * outside) / (inside + SLAB_EPS_R * outside);
        [Self::new(te_face, crossing), Self::new(tm_face, crossing)]
    }
}

/// What `cell` prints for a slab with some more `keys`. `cases` is a CSV text.
fn solve_slab_with(keys: &str, cases: &str, options: &str) -> Csv {
    let cell = cell_with(&format!(
        "period_mm = [14, 14]
        layers = [{{ thickness_mm = {SLAB_THICKNESS_MM}, eps_r = {SLAB_EPS_R} }}]
        {keys}"
    ));
    let folder = Folder::with_file("cell.toml", cell);
    folder.write("cases.csv", cases);
    folder.succeed(&format!("cell cell.toml --cases cases.csv {options}")).csv()
}

/// The signs follow from docs/conventions.md.
///
/// Under exp(+jωt), a right-hand wave has the field (1, −j) if it travels along +z, and so (1, j)
/// if it travels along −z. The ring reflects its two linear components in opposite phase, so
/// S = Γ diag(1, −1). Rotated by ψ from x toward y, it has
///
/// ```text
/// S = Γ [ cos 2ψ   sin 2ψ ]     and     S (1, j) = Γ exp(+j2ψ) (1, −j).
///       [ sin 2ψ  −cos 2ψ ]
/// ```
///
/// So a right-hand wave keeps its hand and advances by 2ψ. Likewise a left-hand wave lags by 2ψ.
#[test]
fn a_rotation_advances_the_right_hand_by_twice_its_angle_and_delays_the_left() {
    let ring = "[[cell.patches]]
        on_layer = 1
        shape = 'split_ring'
        size_mm = [8, 8]
        width_mm = 1
        gap_deg = 30
        rotation_deg = [0, 180]";
    let cases = "frequency_ghz,theta_deg,phi_deg,rotation1_deg\n10,0,0,0\n10,0,0,45\n";
    let circular = solve_slab_with(ring, cases, "--basis circular");

    // The lattice does not rotate with the ring, so the rule is not exact.
    for (entry, expected_deg) in [("srr", 90.0), ("sll", -90.0)] {
        let s = circular.complex(entry);
        let advance_deg = (s[1] / s[0]).arg().to_degrees();
        assert_within(&format!("the phase of {entry}, degrees"), advance_deg - expected_deg, 0.75);
    }

    // A swap of hands and a reversed rotation would cancel above, so project the Cartesian matrix
    // onto the hands here. `hand` is j for the right and −j for the left.
    let cartesian = solve_slab_with(ring, cases, "");
    let [xx, xy, yx, yy] = ["sxx", "sxy", "syx", "syy"].map(|entry| cartesian.complex(entry)[1]);
    for (entry, hand) in [("srr", Complex64::I), ("sll", -Complex64::I)] {
        let expected = (xx - yy + hand * (xy + yx)) / 2.0;
        let error = (circular.complex(entry)[1] - expected).norm();
        assert_within(&format!("{entry} against the Cartesian matrix"), error, 1e-8);
    }
}

#[test]
fn a_slab_transmits_as_its_closed_form_has_it_in_every_basis_and_at_any_plane() {
    let theta_deg: f64 = 40.0;
    let cases = format!("frequency_ghz,theta_deg,phi_deg\n10,{theta_deg},25\n");
    let solve = |options| solve_slab_with("ground = false", &cases, options);
    let [te, tm] = SlabResponse::te_and_tm(theta_deg);

    // A reflected wave crosses the 2 mm in front twice. A transmitted one crosses them once, and
    // then the 5 mm behind.
    let modes = solve("--basis te-tm --reference 2 --back-reference '5 mm'");
    let through_air = |mm: f64| Complex64::cis(-K0 * theta_deg.to_radians().cos() * mm);
    for (entry, expected) in [
        ("s_te_te", te.reflection * through_air(4.0)),
        ("s_tm_tm", tm.reflection * through_air(4.0)),
        ("t_te_te", te.transmission * through_air(7.0)),
        ("t_tm_tm", tm.transmission * through_air(7.0)),
        ("s_te_tm", Complex64::ZERO),
        ("s_tm_te", Complex64::ZERO),
        ("t_te_tm", Complex64::ZERO),
        ("t_tm_te", Complex64::ZERO),
    ] {
        assert_within(entry, largest_distance(&modes.complex(entry), &[expected]), 1e-8);
    }

    // Reflection changes the hand, and transmission keeps it.
    let hands = solve("--basis circular");
    let mean_reflection = (te.reflection + tm.reflection) / 2.0;
    let mean_transmission = (te.transmission + tm.transmission) / 2.0;
    for (entry, expected) in [
        ("srl", mean_reflection),
        ("slr", mean_reflection),
        ("trr", mean_transmission),
        ("tll", mean_transmission),
    ] {
        assert_within(entry, largest_distance(&hands.complex(entry), &[expected]), 1e-8);
    }
}
