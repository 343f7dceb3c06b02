//! A cell under one plane wave: from an expansion of its problem to its Floquet orders at any depth.

use super::SurfaceCell;
use super::expansion::Expansion;
use super::problem::Problem;
use super::summation::{CheckedSum, converged_depths_mm};
use crate::cell::orders::to_lines;
use crate::cell::{Matrix, Order, Scattering, WantedOrders};
use crate::math::distinct;
use crate::math::scalar::Scalar;
use crate::media::{Frequency, Incidence};

/// The target for the error, as a share of the tolerance. An answer within it is kept without
/// trying a costlier expansion, so it trades time against a margin for an estimate that is low.
const TARGET_SHARE: f64 = 0.25;

/// The least error, as a share of the tolerance, that is claimed beyond the depths that converge
/// to the target. It just misses the target.
const BEYOND_TARGET_SHARE: f64 = TARGET_SHARE * 1.01;

/// The same beyond the depths that converge to the tolerance. Such a depth is refused.
const BEYOND_TOLERANCE_SHARE: f64 = 2.0;

/// Convergence is tested at so many depths in each half period, or in each half wavelength of the
/// densest medium if that is shorter. It trades time against how closely the last good depth is found.
const SCAN_STEPS_PER_HALF_PERIOD: f64 = 20.0;

/// One cell under one plane wave.
pub struct IlluminatedCell {
    /// What is to be expanded.
    pub problem: Problem,
    /// The free-space wavenumber, per millimetre.
    pub k0: f64,
    /// The step between the depths at which convergence is tested.
    pub scan_step_mm: f64,
    /// The error allowed in any entry of any order's fields.
    pub tolerance: f64,
    /// The Floquet orders that are wanted, the specular reflection first. They have no fields yet.
    orders: Vec<Order>,
}

/// An expansion that is ready to be summed at any depth.
pub struct SummedExpansion {
    /// One for each wanted Floquet order.
    sums: Vec<CheckedSum>,
    /// The depth up to which all of them meet the target for the error.
    meets_target_to_mm: f64,
    /// The depth up to which all of them are within the tolerance.
    pub within_tolerance_to_mm: f64,
}

/// A cell solved at one depth.
pub struct Solution {
    /// The wanted Floquet orders.
    pub scattering: Scattering,
    /// The derivative of S with respect to the depth.
    pub slope_per_mm: Matrix,
}

impl IlluminatedCell {
    /// Sets the problem up, and expands nothing yet.
    pub fn new(
        cell: &SurfaceCell,
        frequency: Frequency,
        incidence: Incidence,
        wanted: WantedOrders,
        tolerance: f64,
    ) -> Self {
        let mut orders = Order::leaving(cell.lattice, &cell.stack, frequency, incidence);
        if wanted == WantedOrders::Specular {
            orders.truncate(1);
        }

        let mut problem = Problem::new(cell, incidence);
        problem.wanted = distinct(orders.iter().map(|order| order.indices));

        let half_wavelength_mm =
            frequency.wavelength_mm() / cell.stack.largest_permittivity().sqrt() / 2.0;
        let scan_step_mm = problem.unit_mm.min(half_wavelength_mm) / SCAN_STEPS_PER_HALF_PERIOD;

        Self { problem, k0: frequency.wavenumber(), scan_step_mm, tolerance, orders }
    }

    /// Whether an error is so small that no costlier answer is sought.
    pub fn meets_target(&self, error: f64) -> bool {
        error <= TARGET_SHARE * self.tolerance
    }

    /// Finds the approximants of an expansion of its problem, and the depths to which they converge.
    pub fn sum<T: Scalar>(&self, expansion: &Expansion<T>) -> SummedExpansion {
        let sums: Vec<CheckedSum> = self
            .orders
            .iter()
            .map(|order| CheckedSum::new(expansion.coefficients(order)))
            .collect();

        let largest_error = |depth_mm: f64| {
            let h = depth_mm / self.problem.unit_mm;
            sums.iter().map(|sum| sum.at(h).error).fold(0.0, f64::max)
        };
        let limits = [TARGET_SHARE * self.tolerance, self.tolerance];
        let [meets_target_to_mm, within_tolerance_to_mm] =
            converged_depths_mm(self.scan_step_mm, limits, largest_error);

        SummedExpansion { sums, meets_target_to_mm, within_tolerance_to_mm }
    }

    /// What an expansion gives at a depth. Beyond the depths to which it converges, the error is
    /// over the tolerance.
    pub fn solve(&self, summed: &SummedExpansion, depth_mm: f64) -> Solution {
        let Problem { unit_mm, omitted_mean, .. } = self.problem;
        let incident_gamma = self.orders[0].propagation_constant() * self.k0;
        let from_incident = to_lines(self.orders[0].direction);

        let mut orders = self.orders.clone();
        let mut slope_per_mm = Matrix::zeros();
        let mut error = 0.0_f64;

        for (index, (order, sum)) in orders.iter_mut().zip(&summed.sums).enumerate() {
            let estimate = sum.at(depth_mm / unit_mm);
            let to_cartesian = to_lines(order.direction).transpose();

            // hops.md (17). A raised surface shortens the path of the incident wave and of a
            // reflected one, and lengthens that of a transmitted one.
            let gamma = order.propagation_constant() * self.k0;
            let signed_gamma = if order.transmitted { -gamma } else { gamma };
            let exponent_per_mm = (incident_gamma + signed_gamma) * omitted_mean;
            let shift = (exponent_per_mm * depth_mm).exp();

            order.fields = to_cartesian * estimate.value * from_incident * shift;
            error = error.max(estimate.error);
            if index == 0 {
                slope_per_mm = to_cartesian * estimate.slope * from_incident * (shift / unit_mm)
                    + order.fields * exponent_per_mm;
            }
        }

        let error = error.max(self.least_error(summed, depth_mm));
        Solution { scattering: Scattering { orders, error }, slope_per_mm }
    }

    /// The least error that may be claimed at a depth, however well the approximants agree there.
    fn least_error(&self, summed: &SummedExpansion, depth_mm: f64) -> f64 {
        // Up to a step past the last good depth, the error at the depth itself decides.
        let is_within = |converged_mm: f64| depth_mm < converged_mm + self.scan_step_mm;

        if !is_within(summed.within_tolerance_to_mm) {
            BEYOND_TOLERANCE_SHARE * self.tolerance
        } else if !is_within(summed.meets_target_to_mm) {
            BEYOND_TARGET_SHARE * self.tolerance
        } else {
            0.0
        }
    }
}
