//! Refining a discretization until its answer has settled, and the estimate of what is left.
//!
//! Each refinement level is compared with the one before, solved in rougher surroundings. The largest
//! difference Δ between their fields then shows the error of the basis and of the surroundings at once.
//! For a basis of rising order, Δ is the estimate.
//!
//! A mesh's error falls as the cube of its step, so two meshes whose steps are in the ratio ρ allow
//! Richardson's extrapolation. The damping of it, and the estimate after it, are our own:
//!
//! ```text
//! E = E_fine + (E_fine − E_coarse) · σ / (1 + (σΔ/0.3)²)        σ = 1/(ρ³ − 1)
//! ```
//!
//! See eq. (22) of `docs/method/moment-method.md`.

use super::surroundings::GROUND_MARGIN;
use super::{Filled, GeneralAtFrequency};
use crate::cell::orders::largest_difference;
use crate::cell::{Matrix, Order, Scattering, WantedOrders};
use crate::media::Incidence;

/// A correction of this size is halved, and larger ones fade away. Where a resonance moves by its own
/// width between two meshes, they say nothing of a third.
const LARGE_CORRECTION: f64 = 0.3;

// The next three trade needless meshes against an estimate that is too low. The tests of `rooftop`
// against the reference cells and against `split` run through them.
/// The first correction has none to be compared with, so the estimate is this multiple of it.
const FIRST_CORRECTION_FACTOR: f64 = 2.0;
/// A later correction overstates what is left after it. But two corrected answers may agree by
/// chance, so the estimate is never less than the correction over this.
const CORRECTION_OVERSTATES: f64 = 2.5;
/// The loss along a resistive edge settles more slowly than the rest, so its estimate is this much more.
const RESISTIVE_FACTOR: f64 = 2.0;

/// Two meshes that both put a sharp resonance at the wrong frequency reflect almost alike, as the bare stack
/// does. What betrays them is that the little which the elements add to that differs by over this share.
const UNSETTLED_SHARE: f64 = 0.2;
/// The estimate is then at least this multiple of their difference. The test on thin layers holds both.
const UNSETTLED_FACTOR: f64 = 40.0;

/// No two reflections of a passive cell differ by more.
const LARGEST_ERROR: f64 = 2.0;

/// The least estimate for a mesh. Comparing two meshes cannot show the error of the fill that they
/// share. Against the exact strip grating, that left 1.9e-4 where the comparison gave 1.7e-4.
const FILL_ERROR: f64 = 3e-4;

/// A sheet of no more ohms than this for each square converges as a perfect conductor does.
const NEGLIGIBLE_OHM: f64 = 1e-3;

/// Where the ground's series has not converged, the estimate is at least this multiple of the
/// series' own. That puts it above the accuracy, so that the user is warned.
const UNCONVERGED_GROUND_FACTOR: f64 = GROUND_MARGIN;

impl GeneralAtFrequency<'_> {
    /// Refines until the `wanted` orders have settled to a `tolerance`, or no level is left.
    pub(super) fn converge(
        &self,
        incidence: Incidence,
        values: &[f64],
        wanted: WantedOrders,
        tolerance: f64,
    ) -> Scattering {
        let mut best = self.unsolved(incidence);
        if !self.cell.can_be_solved(values) {
            return best;
        }
        let Some(mut coarse) = self.fill(incidence, values, 0) else { return best };
        let compared = match wanted {
            WantedOrders::Specular => 1,
            WantedOrders::All => best.orders.len(),
        };

        let mut reusable = None;
        for refinement in 1.. {
            let Some(fine) = self.fill(incidence, values, refinement) else { break };
            let surroundings = self.surroundings(incidence, values, refinement);
            let step_ratio = fine.inverse_step.zip(coarse.inverse_step).map(|(new, old)| new / old);

            let coarse_orders = match reusable.take() {
                Some(orders) => orders,
                None => surroundings.rough.solve(coarse.z, &*coarse.basis),
            };
            let mut orders = surroundings.full.solve(fine.z.clone(), &*fine.basis);
            if !self.refines_surroundings() {
                reusable = Some(orders.clone());
            }

            let mut error = largest_difference(&orders[..compared], &coarse_orders);
            if let Some(step_ratio) = step_ratio {
                let bare = surroundings.full.without_elements();
                let unsettled =
                    unsettled_error([&bare, &coarse_orders, &orders].map(|own| own[0].fields));
                let correction = extrapolate(&mut orders, &coarse_orders, step_ratio, error);
                let drift = largest_difference(&orders[..compared], &best.orders);
                error = self.error_after_extrapolation(refinement, correction, drift);
                if error < unsettled {
                    error = unsettled;
                }
            }

            // No finer basis can mend a ground whose series has not converged.
            let ground_fails = surroundings.ground_error > self.ground_tolerance();
            if ground_fails {
                error = error.max(UNCONVERGED_GROUND_FACTOR * surroundings.ground_error);
            }

            best = Scattering { orders, error: fine.error_estimate + error };
            if error <= tolerance || ground_fails {
                break;
            }
            coarse = fine;
        }
        best
    }

    /// The answer for metal that cannot be solved. It reflects nothing, which steers a search away.
    fn unsolved(&self, incidence: Incidence) -> Scattering {
        let orders =
            Order::leaving(self.cell.lattice(), self.cell.stack(), self.frequency, incidence);
        Scattering { orders, error: f64::INFINITY }
    }

    fn fill(&self, incidence: Incidence, values: &[f64], refinement: usize) -> Option<Filled> {
        // The depth of a ripple is the last value, and is none of the metal's.
        let rippled = self.cell.relief().is_some();
        let of_metal = if rippled { &values[..values.len() - 1] } else { values };
        self.discretization.fill(incidence, of_metal, refinement)
    }

    /// The estimate for a mesh, from the size of its `correction` and from the `drift` of the
    /// corrected answer since the level before.
    fn error_after_extrapolation(&self, refinement: usize, correction: f64, drift: f64) -> f64 {
        let error = if refinement == 1 {
            FIRST_CORRECTION_FACTOR * correction
        } else {
            drift.max(correction / CORRECTION_OVERSTATES)
        };

        let resistive =
            self.cell.resistive_sheets().iter().any(|sheet| sheet.sheet_ohm > NEGLIGIBLE_OHM);
        let error = if resistive { error * RESISTIVE_FACTOR } else { error };
        // Not `max`, which would take the floor in place of a NaN.
        if error < FILL_ERROR { FILL_ERROR } else { error }
    }
}

/// The error that a resonance may hide, from S with no elements, on a coarse mesh and on a finer one.
///
/// Near a resonance the elements add A/(δ + j) to S, where δ is the detuning in half widths. If that changes
/// by a large share between two meshes, so does δ, and the next mesh may find it to be zero.
fn unsettled_error([bare, coarse, fine]: [Matrix; 3]) -> f64 {
    let of_polarization = |incident: usize| {
        let added = (coarse - bare).column(incident).norm();
        let change = (fine - coarse).column(incident).norm();
        if change > UNSETTLED_SHARE * added { UNSETTLED_FACTOR * change } else { 0.0 }
    };
    of_polarization(0).max(of_polarization(1)).min(LARGEST_ERROR)
}

/// Extrapolates the `fine` mesh's orders to a step of zero, and returns σΔ: the size of the
/// correction before it is damped. The `coarse` mesh's step is `step_ratio` times as long, and its
/// fields differ by Δ = `difference`.
fn extrapolate(fine: &mut [Order], coarse: &[Order], step_ratio: f64, difference: f64) -> f64 {
    let share = 1.0 / (step_ratio.powi(3) - 1.0);
    let correction = share * difference;
    let damped_share = share / (1.0 + (correction / LARGE_CORRECTION).powi(2));

    for (fine, coarse) in fine.iter_mut().zip(coarse) {
        fine.fields += (fine.fields - coarse.fields).scale(damped_share);
    }
    correction
}
