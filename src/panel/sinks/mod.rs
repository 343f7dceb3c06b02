//! Where the power goes that a locally periodic panel does not reflect.
//!
//! A cell absorbs what none of its Floquet orders carries away. Where only the specular reflection
//! can leave, S tells that. Elsewhere the cell is *open*, and is solved again for every order. The
//! conductor's part is the absorption that goes away with the metal's resistance. See eqs. (34) and
//! (35) of `docs/method/far-field.md`.

#[cfg(test)]
mod tests;

use super::local::SolvedCells;
use super::{Illumination, PowerSinks};
use crate::cell::{Matrix, Order, SolverAtFrequency};
use crate::math::C64;
use crate::media::{Base, Stack};
use crate::progress::Progress;
use rayon::prelude::*;

/// The most open cells that are solved for every order, which can cost many times what S does. More
/// would be slower and nearer to the sum over all of them. The test of a sample holds its error.
pub(super) const MOST_SCATTERED: usize = 400;

/// What becomes of one illumination in some cells, as shares of the source's power.
#[derive(Clone, Copy, Default)]
struct Flows {
    /// All that they absorb.
    absorbed: f64,
    /// What they would absorb if their metal had no resistance.
    dielectric: f64,
    /// In the orders that leave below.
    transmitted: f64,
    /// In the reflected orders other than the specular one.
    lobes: f64,
}

impl Flows {
    fn add(&mut self, other: Self, weight: f64) {
        self.absorbed += weight * other.absorbed;
        self.dielectric += weight * other.dielectric;
        self.transmitted += weight * other.transmitted;
        self.lobes += weight * other.lobes;
    }
}

/// How the absorption of the dielectric is told from that of the metal.
enum Separation<'a> {
    /// The metal is perfect, or the cell is known only as a whole.
    AllDielectric,
    /// Nothing but the metal can absorb.
    AllConductor,
    /// By a solver whose metal has no resistance.
    Solving(Box<dyn SolverAtFrequency + 'a>),
}

/// Whether it stands on a half space of negative permittivity, which is a metal.
fn has_metal_base(stack: &Stack) -> bool {
    stack.half_space().is_some_and(|below| below.re < 0.0)
}

/// Whether a metal half space is all that can absorb. No element stands on one, so the stack tells.
fn only_base_absorbs(stack: &Stack) -> bool {
    has_metal_base(stack)
        && stack.films.is_empty()
        && stack.layers.iter().all(|layer| layer.tan_delta == 0.0)
}

/// The stack with metal that keeps its reactance alone, unless none of its metal has resistance.
fn without_resistance(stack: &Stack) -> Option<Stack> {
    let mut lossless = stack.clone();
    if let Some(metal) = &mut lossless.metal {
        metal.dissipates = false;
    }
    if let Some(below) = stack.half_space().filter(|_| has_metal_base(stack)) {
        lossless.base = Base::HalfSpace(C64::from(below.re));
    }
    (lossless != *stack).then_some(lossless)
}

impl SolvedCells<'_> {
    /// The sinks under each illumination, from at most `most_scattered` of the open cells.
    pub(super) fn sampled_sinks(
        &self,
        most_scattered: usize,
        progress: &dyn Progress,
    ) -> Vec<PowerSinks> {
        let open: Vec<usize> = (0..self.layout.len()).filter(|&cell| self.is_open(cell)).collect();
        let weights = self.weights(&open, most_scattered);

        let frequency = self.illuminations[0].frequency;
        let stack = &self.model.stack;
        let lossless = without_resistance(stack);
        let lossless = lossless.and_then(|stack| self.model.solver().perturbed(stack));
        let separation = match &lossless {
            None => Separation::AllDielectric,
            Some(_) if only_base_absorbs(stack) => Separation::AllConductor,
            Some(solver) => Separation::Solving(solver.at_frequency(frequency)),
        };

        let solver = (!open.is_empty()).then(|| self.model.solver().at_frequency(frequency));
        let flows_of = |(cell, &weight): (usize, &f64)| {
            progress.stop_if_cancelled();
            match &solver {
                _ if weight == 0.0 => None,
                Some(solver) if self.is_open(cell) => self.open_flows(cell, &**solver, &separation),
                _ => Some(self.closed_flows(cell, &separation)),
            }
        };
        // Costs differ widely between cells, so threads take them one at a time.
        let by_cell: Vec<_> =
            weights.par_iter().enumerate().with_max_len(1).map(flows_of).collect();

        let mut totals = vec![Flows::default(); self.illuminations.len()];
        for (flows, &weight) in by_cell.iter().zip(&weights) {
            for (total, &flow) in totals.iter_mut().zip(flows.iter().flatten()) {
                total.add(flow, weight);
            }
        }
        self.illuminations.iter().zip(totals).map(|(lit, total)| self.close(lit, total)).collect()
    }

    /// Whether any order but the specular reflection can carry power away from a cell.
    fn is_open(&self, cell: usize) -> bool {
        let Illumination { frequency, incidences, .. } = &self.illuminations[0];
        let orders =
            Order::leaving(self.model.lattice, &self.model.stack, *frequency, incidences[cell]);
        orders[1..].iter().any(Order::propagates)
    }

    /// For how many cells each one stands: 1, unless more than `most_scattered` are `open`.
    ///
    /// Those are then ranked by their reflectance, with which their absorption and lobes go, and one
    /// is taken at each equal step in the power that meets them.
    fn weights(&self, open: &[usize], most_scattered: usize) -> Vec<f64> {
        let mut weights = vec![1.0; self.layout.len()];
        if open.len() <= most_scattered {
            return weights;
        }

        let mut incident = vec![0.0; self.layout.len()];
        let mut reflected = vec![0.0; self.layout.len()];
        for lit in self.illuminations {
            for &cell in open {
                incident[cell] += lit.cell_power(cell);
                reflected[cell] += lit.reflected_power(cell, &self.matrices[cell]);
            }
        }
        let reflectance = |cell: usize| reflected[cell] / incident[cell].max(f64::MIN_POSITIVE);
        let mut ranked = open.to_vec();
        ranked.sort_by(|&a, &b| reflectance(a).total_cmp(&reflectance(b)));

        let step = incident.iter().sum::<f64>() / most_scattered as f64;
        let mut passed = 0.0;
        for cell in ranked {
            let steps = ((passed + incident[cell]) / step).round() - (passed / step).round();
            weights[cell] = if steps > 0.0 { steps * step / incident[cell] } else { 0.0 };
            passed += incident[cell];
        }
        weights
    }

    /// The flows of a cell that absorbs all that it does not reflect, for each illumination.
    fn closed_flows(&self, cell: usize, separation: &Separation) -> Vec<Flows> {
        let s = self.matrices[cell];
        let incidence = self.illuminations[0].incidences[cell];
        let lossless_s = match separation {
            Separation::AllDielectric => Some(s),
            Separation::AllConductor => None,
            Separation::Solving(solver) => Some(solver.reflect(incidence, &self.layout[cell]).s),
        };

        let flows = |lit: &Illumination| {
            let absorbed = |s: Matrix| lit.cell_power(cell) - lit.reflected_power(cell, &s);
            let dielectric = lossless_s.map_or(0.0, absorbed);
            Flows { absorbed: absorbed(s), dielectric, ..Flows::default() }
        };
        self.illuminations.iter().map(flows).collect()
    }

    /// The flows of an open cell for each illumination, unless its solver cannot tell them.
    fn open_flows(
        &self,
        cell: usize,
        solver: &dyn SolverAtFrequency,
        separation: &Separation,
    ) -> Option<Vec<Flows>> {
        let incidence = self.illuminations[0].incidences[cell];
        let orders_by = |solver: &dyn SolverAtFrequency| {
            let scattering = solver.scatter(incidence, &self.layout[cell])?;
            scattering.specular().error.is_finite().then_some(scattering.orders)
        };
        let orders = orders_by(solver)?;
        let lossless_orders = match separation {
            Separation::AllDielectric => Some(orders.clone()),
            Separation::AllConductor => None,
            Separation::Solving(solver) => Some(orders_by(&**solver)?),
        };

        let flows = |lit: &Illumination| {
            // What an evanescent order takes into a lossy half space is absorbed beside the cell.
            let carried = |orders: &[Order], counts: fn(&Order) -> bool| -> f64 {
                let leaving = orders.iter().filter(|order| order.propagates() && counts(order));
                leaving.map(|order| lit.order_power(cell, order)).sum()
            };
            let absorbed = |orders: &[Order]| lit.cell_power(cell) - carried(orders, |_| true);
            Flows {
                absorbed: absorbed(&orders),
                dielectric: lossless_orders.as_deref().map_or(0.0, absorbed),
                transmitted: carried(&orders, |order| order.transmitted),
                lobes: carried(&orders, |order| !order.transmitted && !order.is_specular()),
            }
        };
        Some(self.illuminations.iter().map(flows).collect())
    }

    /// The sinks from the `total` of all cells' flows, eq. (35).
    fn close(&self, lit: &Illumination, total: Flows) -> PowerSinks {
        // S is known at every cell, so a sample need only tell how the rest divides.
        let specular = lit.reflected_by(|cell| self.matrices[cell]).power();
        let escaping = (lit.power() - specular - total.absorbed).max(0.0);
        let below = total.transmitted / (total.transmitted + total.lobes).max(f64::MIN_POSITIVE);

        PowerSinks {
            dielectric: total.dielectric,
            conductor: total.absorbed - total.dielectric,
            surface_wave: 0.0,
            transmitted: escaping * below,
        }
    }
}
