//! HOPS against published tables and Chandezon's method, and each of its forms against the others.
//!
//! The wavelength is 1 mm unless a test gives another. Wherever a truth is known, the solver's own
//! estimate of its error must cover its distance from that truth.

mod chandezon;
mod forms;
mod phases;
mod published;
mod under_patches;

use super::SurfaceCell;
use super::expansion::Expansion;
use super::illuminated::IlluminatedCell;
use super::summation::MatrixPade;
use super::{field, transformed};
use crate::cell::examples::surface_cell;
use crate::cell::orders::to_lines;
use crate::cell::{
    Accuracy, Anchor, CellModel, NoStore, Order, Profile, Settings, Solver, WantedOrders, Workload,
};
use crate::math::C64;
use crate::math::scalar::{Doubled, Scalar};
use crate::media::{Base, Frequency, Incidence};
use crate::progress::Silent;

fn wavelength(mm: f64) -> Frequency {
    Frequency::from_wavelength_mm(mm)
}

/// A half space of a refractive `index`, given as the papers give it: for the time factor exp(−iωt).
fn half_space(index: impl Into<C64>) -> Base {
    let index = index.into();
    Base::HalfSpace((index * index).conj())
}

/// A bare conductor on a square lattice, whose depth is from trough to crest.
fn conductor(period_mm: f64, profile: Profile, anchor: Anchor) -> SurfaceCell {
    surface_cell([period_mm; 2], Base::Ground, profile.anchored(anchor, 1.0).unwrap())
}

fn solver(cell: &dyn CellModel, accuracy: Accuracy) -> Box<dyn Solver> {
    cell.prepare(Settings { accuracy, ..Settings::default() }, Workload::Few, &NoStore, &Silent)
}

/// Asserts that the solver's `estimate` covers its `error` from a reference, where that reference
/// may itself be off by its `uncertainty`.
#[track_caller]
fn assert_covered(row: &str, error: f64, estimate: f64, uncertainty: f64) {
    println!("{row}: error {error:.1e}, estimate {estimate:.1e}, reference to {uncertainty:.1e}");
    assert!(error <= estimate + uncertainty, "{row}: the estimate does not cover the error");
}

/// One cell under one plane wave, for expansions of a chosen form and order. Each is summed by its
/// highest approximant alone, as the papers do. Each surface of a cell with no layers must have a
/// mean of zero.
struct Grating<'a> {
    cell: &'a SurfaceCell,
    frequency: Frequency,
    incidence: Incidence,
}

impl Grating<'_> {
    fn at_normal_incidence(cell: &SurfaceCell, wavelength_mm: f64) -> Grating<'_> {
        Grating { cell, frequency: wavelength(wavelength_mm), incidence: Incidence::NORMAL }
    }

    fn illuminated(&self, wanted: WantedOrders) -> IlluminatedCell {
        let tolerance = Accuracy::Fine.tolerance();
        IlluminatedCell::new(self.cell, self.frequency, self.incidence, wanted, tolerance)
    }

    /// Field Expansions, in the arithmetic of `k0`.
    fn field_expansion<T: Scalar>(&self, k0: T, order: usize) -> Expansion<T> {
        field::expand(&self.illuminated(WantedOrders::All).problem, k0, order)
    }

    fn in_double_precision(&self, order: usize) -> Expansion<C64> {
        self.field_expansion(C64::from(self.frequency.wavenumber()), order)
    }

    fn with_31_digits(&self, order: usize) -> Expansion<Doubled> {
        self.field_expansion(Doubled::real(self.frequency.wavenumber()), order)
    }

    fn transformed(&self, order: usize) -> Expansion<C64> {
        let IlluminatedCell { problem, k0, .. } = self.illuminated(WantedOrders::All);
        transformed::expand(&problem, k0, order)
    }

    /// Every Floquet order that leaves at a depth.
    fn orders<T: Scalar>(&self, expansion: &Expansion<T>, depth_mm: f64) -> Vec<Order> {
        let h = depth_mm / self.illuminated(WantedOrders::All).problem.unit_mm;
        let mut orders =
            Order::leaving(self.cell.lattice, &self.cell.stack, self.frequency, self.incidence);

        let from_incident = to_lines(orders[0].direction);
        for order in &mut orders {
            let between_lines = MatrixPade::new(expansion.coefficients(order)).at(h).value;
            order.fields = to_lines(order.direction).transpose() * between_lines * from_incident;
        }
        orders
    }
}
