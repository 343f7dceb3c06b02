//! HOPS against tables of efficiencies: the share of the incident power that each order carries.
//!
//! Each table is checked twice. An expansion of the order that its authors used must reproduce it,
//! and the solver as a user meets it must be within its own estimate of every converged row.

use super::{Grating, assert_covered, half_space, solver, wavelength};
use crate::cell::examples::surface_cell;
use crate::cell::hops::expansion::Expansion;
use crate::cell::{Accuracy, Order, Profile, Surface};
use crate::math::scalar::Scalar;
use crate::math::{C64, assert_errors_below};
use crate::media::{Base, Incidence, Layer};
use std::f64::consts::TAU;

/// The incident wave, as an index into [`Order::efficiencies`].
#[derive(Clone, Copy, Debug)]
enum Polarization {
    Te,
    Tm,
}

/// One value of a table.
#[derive(Clone, Copy, Debug)]
struct Row {
    depth_mm: f64,
    indices: [i32; 2],
    transmitted: bool,
    polarization: Polarization,
    efficiency: f64,
}

impl Row {
    /// A reflected order of an incident TE wave, which at normal incidence has E along y.
    fn reflected(depth_mm: f64, indices: [i32; 2], efficiency: f64) -> Self {
        Self { depth_mm, indices, transmitted: false, polarization: Polarization::Te, efficiency }
    }

    fn order_among(&self, orders: &[Order]) -> Order {
        let is_own = |o: &&Order| o.indices == self.indices && o.transmitted == self.transmitted;
        *orders.iter().find(is_own).unwrap()
    }

    fn efficiency_of(&self, order: &Order, incidence: Incidence) -> f64 {
        order.efficiencies(incidence.theta_deg(), incidence.phi_deg())[self.polarization as usize]
    }
}

/// How far an expansion's efficiency is from that of each of the `rows`.
fn errors<T: Scalar>(grating: &Grating, expansion: &Expansion<T>, rows: &[Row]) -> Vec<f64> {
    let error = |row: &Row| {
        let order = row.order_among(&grating.orders(expansion, row.depth_mm));
        (row.efficiency_of(&order, grating.incidence) - row.efficiency).abs()
    };
    rows.iter().map(error).collect()
}

/// Asserts that the solver's estimate covers its distance from each of the `rows`, whose
/// efficiencies are known to their `uncertainty`.
fn assert_estimates_cover(grating: &Grating, rows: &[Row], uncertainty: impl Fn(&Row) -> f64) {
    let solver = solver(grating.cell, Accuracy::Standard);
    let solver = solver.at_frequency(grating.frequency);

    for row in rows {
        let scattering = solver.scatter(grating.incidence, &[row.depth_mm]).unwrap();
        let order = row.order_among(&scattering.orders);
        let efficiency = row.efficiency_of(&order, grating.incidence);

        // The root of an efficiency is a norm of the field that leaves, weighted by the admittances.
        // An error of e in each of four entries moves that field by at most 2e.
        let cos_theta = grating.incidence.cos_theta();
        let incident_admittance = match row.polarization {
            Polarization::Te => cos_theta,
            Polarization::Tm => cos_theta.recip(),
        };
        let [tm, te] = order.admittances();
        let root_error = 2.0 * scattering.error * (tm.re.max(te.re) / incident_admittance).sqrt();
        let estimate = root_error * (2.0 * efficiency.sqrt() + root_error);

        let error = (efficiency - row.efficiency).abs();
        assert_covered(&format!("{row:?}"), error, estimate, uncertainty(row));
    }
}

/// The rows of a table of Bruno and Reitich, with a line for each tenth of a period of depth.
fn by_tenths<const N: usize>(columns: [[i32; 2]; N], lines: &[[f64; N]]) -> Vec<Row> {
    let mut rows = Vec::new();
    for (tenths, line) in (1..).zip(lines) {
        for (indices, &efficiency) in columns.into_iter().zip(line) {
            rows.push(Row::reflected(f64::from(tenths) / 10.0, indices, efficiency));
        }
    }
    rows
}

const THREE_ORDERS: [[i32; 2]; 3] = [[-1, 0], [0, -1], [0, 0]];

/// A unit in the last of six printed decimals. Some of those are truncated, and not rounded.
const SIX_DECIMALS: f64 = 1e-6;

#[test]
fn bruno_and_reitich_table_1_a_conductor() {
    let rows = by_tenths(
        THREE_ORDERS,
        &[
            [0.018810, 0.059691, 0.842996],
            [0.063551, 0.192968, 0.486961],
            [0.110711, 0.308565, 0.161448],
            [0.139786, 0.342547, 0.035335],
            [0.134627, 0.283651, 0.163443],
            [0.089612, 0.168376, 0.484016],
            [0.036325, 0.068458, 0.790359],
            [0.035293, 0.033719, 0.862052],
            [0.097266, 0.040570, 0.727476],
            [0.180165, 0.048574, 0.557739],
        ],
    );
    let cell = surface_cell([1.0; 2], Base::Ground, Profile::bisinusoid());
    let grating = Grating::at_normal_incidence(&cell, 0.83);
    assert_errors_below("Table 1", errors(&grating, &grating.with_31_digits(28), &rows), 2e-6);

    // Deeper rows are values of one approximant: their printed defect of energy is over a digit.
    let converged: Vec<Row> = rows.into_iter().filter(|row| row.depth_mm <= 0.5).collect();
    assert_estimates_cover(&grating, &converged, |_| SIX_DECIMALS);
}

#[test]
fn bruno_and_reitich_table_2_a_conductor_with_many_orders() {
    let efficiencies = [0.583991, 0.086946, 0.000351, 0.006391, 0.065342, 0.087383];
    let rows = by_tenths([[0, 0]], &efficiencies.map(|efficiency| [efficiency]));
    let cell = surface_cell([1.0; 2], Base::Ground, Profile::bisinusoid());
    let grating = Grating::at_normal_incidence(&cell, 0.4368);

    // The caption has the approximant [14/14], but it is [18/18] that gives these values.
    assert_errors_below("Table 2", errors(&grating, &grating.with_31_digits(36), &rows), 2e-6);

    let converged: Vec<Row> = rows.into_iter().filter(|row| row.depth_mm <= 0.4).collect();
    assert_estimates_cover(&grating, &converged, |_| SIX_DECIMALS);
}

#[test]
fn bruno_and_reitich_table_3_a_dielectric() {
    let rows = by_tenths(
        THREE_ORDERS,
        &[
            [3.27740e-3, 3.72963e-3, 9.62746e-2],
            [1.04422e-2, 1.18396e-2, 6.17586e-2],
            [1.59870e-2, 1.82072e-2, 2.77715e-2],
            [1.62416e-2, 1.90710e-2, 7.76777e-3],
        ],
    );
    let cell = surface_cell([1.0; 2], half_space(2.0), Profile::bisinusoid());
    let grating = Grating::at_normal_incidence(&cell, 0.83);

    let errors = errors(&grating, &grating.with_31_digits(28), &rows);
    let shares = errors.iter().zip(&rows).map(|(error, row)| error / row.efficiency);
    assert_errors_below("Table 3, as a share of each value", shares, 4e-6);

    let sixth_figure = |row: &Row| 10_f64.powf(row.efficiency.log10().floor() - 5.0);
    assert_estimates_cover(&grating, &rows, sixth_figure);
}

#[test]
fn bruno_and_reitich_table_4_gold() {
    // The paper does not print the index. This one reproduces its table.
    let cell = surface_cell([0.62; 2], half_space(C64::new(0.142, 3.374)), Profile::bisinusoid());
    let grating = Grating::at_normal_incidence(&cell, 0.65);

    let shallow = [
        Row::reflected(0.055, [0, 0], 0.0227882361334896),
        Row::reflected(0.070, [0, 0], 0.0226057359874253),
    ];
    let expansion = grating.with_31_digits(32);
    assert_errors_below("Table 4, shallow", errors(&grating, &expansion, &shallow), 1e-13);

    // The paper's own approximants from [8/8] on differ by this much.
    assert_estimates_cover(&grating, &shallow, |_| 6.3e-14);

    // The deep column is of approximants in double precision, whose rounding stalls them at three
    // digits. It is therefore no truth for the solver's estimate to cover.
    for (order, efficiency, limit) in
        [(12, 0.84146746, 2e-7), (16, 0.84202623, 1.5e-4), (32, 0.84197398, 5e-4)]
    {
        let expansion = grating.field_expansion(C64::from(TAU / 0.65), order);
        let errors = errors(&grating, &expansion, &[Row::reflected(0.5, [0, 0], efficiency)]);
        assert_errors_below(&format!("Table 4, deep, order {order}"), errors, limit);
    }
}

/// The harmonics up to the seventh of pyramids of unit height, whose bases fill the cell.
fn pyramids() -> Profile {
    let places: Vec<f64> = (0..256).map(|i| f64::from(i) / 256.0 - 0.5).collect();
    let mut heights = Vec::new();
    for x in &places {
        heights.extend(places.iter().map(|y| 1.0 - 2.0 * x.abs().max(y.abs())));
    }
    Profile::from_samples(&[places.clone(), places], &heights, 7)
}

/// The values are the column of Bräuer and Bryngdahl in Demésy et al. 2012, Table 5.5.
#[test]
fn the_oblique_pyramid_grating_has_the_efficiencies_of_brauer_and_bryngdahl() {
    let rows = [
        ([-1, 0], false, 0.00246),
        ([0, 0], false, 0.01951),
        ([-1, -1], true, 0.00086),
        ([0, -1], true, 0.00679),
        ([-1, 0], true, 0.00294),
        ([0, 0], true, 0.96472),
        ([1, 0], true, 0.00280),
    ]
    .map(|(indices, transmitted, efficiency)| Row {
        depth_mm: 0.25,
        indices,
        transmitted,
        polarization: Polarization::Tm,
        efficiency,
    });

    // The mean height changes no efficiency of lossless media. The table is of sharp pyramids, and
    // so is no truth for the estimate of the error on these smoothed ones.
    let cell = surface_cell([1.5, 1.0], half_space(1.5), Profile { mean: 0.0, ..pyramids() });
    let incidence = Incidence::from_degrees(30.0, 45.0);
    let grating = Grating { cell: &cell, frequency: wavelength(1.533), incidence };
    assert_errors_below(
        "pyramids",
        errors(&grating, &grating.in_double_precision(12), &rows),
        1.3e-4,
    );
}

/// The media are those of Hong and Nicholls 2017, with 0.1 sin x on both interfaces. The values
/// are from a separate program of our own, to ten decimals.
#[test]
fn two_rippled_interfaces_give_the_known_efficiencies_by_both_forms() {
    let mut rows = Vec::new();
    for (m, transmitted, [te, tm]) in [
        (-1, false, [0.0021589974, 0.0023632857]),
        (0, false, [0.1064343936, 0.1043164624]),
        (1, false, [0.0020101104, 0.0018207240]),
        (0, true, [0.8694339872, 0.8769287144]),
    ] {
        for (polarization, efficiency) in [(Polarization::Te, te), (Polarization::Tm, tm)] {
            rows.push(Row {
                depth_mm: 0.1,
                indices: [m, 0],
                transmitted,
                polarization,
                efficiency,
            });
        }
    }

    // The wavenumbers are 1.5, 2.5 and 3.5 from the top down, and 0.1 along x.
    let sine = Profile::from_terms([([1, 0], [0.0, 1.0])]);
    let mut cell = surface_cell([TAU; 2], half_space(3.5 / 1.5), sine.clone());
    let eps_r = (2.5_f64 / 1.5).powi(2);
    cell.stack.layers.push(Layer { thickness_mm: 1.0, eps_r, tan_delta: 0.0 });
    cell.relief.surfaces.push(Surface { interface: 1, profile: sine });
    let incidence = Incidence::from_degrees((0.1_f64 / 1.5).asin().to_degrees(), 0.0);
    let grating = Grating { cell: &cell, frequency: wavelength(TAU / 1.5), incidence };

    let by_fields = errors(&grating, &grating.with_31_digits(20), &rows);
    let transformed = errors(&grating, &grating.transformed(20), &rows);
    assert_errors_below("two interfaces, Field Expansions", by_fields, 1e-10);
    assert_errors_below("two interfaces, transformed", transformed, 1e-10);
    assert_estimates_cover(&grating, &rows, |_| 5e-11);
}
