//! A cell of any elements.
//!
//! [`ElementCell`] is the most general cell with metal. It knows its parameters and its outlines.
//! [`clearance`] checks that the metal can be made, and [`solvers`] chooses and builds the fastest
//! solver that fits it.

mod clearance;
mod element;
mod solvers;
#[cfg(test)]
mod tests;

pub use element::{Element, MAX_DIAGONALS};

use super::currents::{MetalBasis, Rectangles};
use super::general::Background;
use super::{
    CellModel, Method, Parameter, Relief, ResistiveSheet, Settings, Solver, Store, Workload,
};
use crate::geometry::{Outline, PlacedShape};
use crate::math::distinct;
use crate::media::{Lattice, Stack};
use crate::progress::Progress;
use serde::Serialize;

/// A cell with elements of any shape.
///
/// Its parameters are each element's sizes and any rotation, element by element, and after them
/// the depth of any ripple in the ground.
#[derive(Clone, Serialize)]
pub struct ElementCell {
    /// The lattice, the stack and any ripple.
    pub background: Background,
    /// The elements, in the user's order.
    pub elements: Vec<Element>,
    /// The least gap that a design may leave between two pieces of metal.
    pub min_gap_mm: f64,
}

impl ElementCell {
    /// Each element's shape at its own share of some values.
    fn placed(&self, values: &[f64]) -> Vec<PlacedShape> {
        let period_mm = self.background.lattice.period_mm;
        let mut values = values.iter().copied();
        self.elements.iter().map(|own| own.geometry().place(&mut values, period_mm)).collect()
    }

    /// The depth of a ripple as a parameter, given those of the elements.
    fn depth_parameter(&self, relief: &Relief, others: &[Parameter]) -> Parameter {
        let Background { lattice, stack, .. } = &self.background;
        let depth = relief.parameter(stack, lattice.period_mm, self.elements.len());

        // Where one size drives the cell, the ground is deepest under the largest patch.
        let largest_size = others
            .iter()
            .filter(|size| size.is_free())
            .map(|size| size.bounds[1] / size.ratio)
            .reduce(f64::min);
        let ratio = match largest_size {
            Some(size) => depth.bounds[1] / size,
            None => 1.0,
        };
        Parameter { ratio, ..depth }
    }
}

impl CellModel for ElementCell {
    fn lattice(&self) -> Lattice {
        self.background.lattice
    }

    fn stack(&self) -> &Stack {
        &self.background.stack
    }

    fn parameters(&self) -> Vec<Parameter> {
        let period_mm = self.background.lattice.period_mm;
        let mut parameters = Vec::new();
        for (index, element) in self.elements.iter().enumerate() {
            parameters.extend(element.parameters(index, period_mm, self.min_gap_mm));
        }

        if let Some(relief) = &self.background.relief {
            parameters.push(self.depth_parameter(relief, &parameters));
        }
        parameters
    }

    fn outlines(&self, values: &[f64]) -> Vec<Outline> {
        let period_mm = self.background.lattice.period_mm;
        let mut outlines = Vec::new();
        for (element, placed) in self.elements.iter().zip(self.placed(values)) {
            outlines.extend(Outline::from_rings(element.on_layer, &placed.metal(period_mm)));
        }
        outlines
    }

    fn geometry_refusal(&self, values: &[f64]) -> Option<String> {
        if !self.can_be_made(values) {
            return self.clearance_fault(values, 0.0);
        }
        // Upright rectangles have a solver that needs no mesh.
        if self.elements.iter().all(Element::is_upright_rectangle) {
            return None;
        }
        self.rooftop().refusal(values)
    }

    fn narrow_gap(&self, values: &[f64]) -> Option<String> {
        // The bounds of centred rectangles already keep their gaps.
        if self.min_gap_mm > 0.0 && self.centred().is_none() {
            self.clearance_fault(values, self.min_gap_mm)
        } else {
            None
        }
    }

    fn resistive_sheets(&self) -> Vec<ResistiveSheet> {
        let mut sheets = Vec::new();
        for (number, &Element { on_layer, sheet_ohm, .. }) in (1..).zip(&self.elements) {
            if sheet_ohm > 0.0 {
                sheets.push(ResistiveSheet { number, on_layer, sheet_ohm });
            }
        }
        sheets
    }

    fn metal_layers(&self) -> Vec<usize> {
        distinct(self.elements.iter().map(|element| element.on_layer))
    }

    fn screens(&self) -> Vec<usize> {
        let slots = self.elements.iter().filter(|element| element.slot);
        slots.map(|element| element.on_layer).collect()
    }

    fn relief(&self) -> Option<&Relief> {
        self.background.relief.as_ref()
    }

    fn etches_as_sized(&self) -> bool {
        self.elements.iter().all(Element::etches_as_sized)
    }

    fn refusal(&self, settings: Settings) -> Option<String> {
        let method = self.method(settings);
        if settings.method.is_some_and(|asked| asked != method) {
            let names: Vec<String> =
                self.methods().iter().map(|method| format!("{method:?}").to_lowercase()).collect();
            return Some(format!("this cell can be solved only by {}", names.join(" or ")));
        }

        if method == Method::Rooftop && settings.basis_order.is_some() {
            return Some("rooftop has no Chebyshev basis to force".into());
        }
        None
    }

    fn second_opinion(&self, first: Settings) -> Option<Method> {
        let first = self.method(first);
        let others = self.methods().into_iter().filter(|&method| method != first);

        // All but `rooftop` have the same Chebyshev basis, so a fault in that would pass between them.
        others.min_by_key(|&method| method != Method::Rooftop)
    }

    fn metal_basis(&self, settings: Settings) -> Result<Box<dyn MetalBasis>, String> {
        if let Some(cause) = self.whole_panel_refusal() {
            return Err(cause.into());
        }
        match self.rectangles() {
            Some(cell) if self.method(settings) != Method::Rooftop => {
                let offsets_mm = self.elements.iter().map(|element| element.offset_mm).collect();
                Ok(Box::new(Rectangles {
                    cell,
                    offsets_mm,
                    is_centred: self.centred().is_some(),
                    basis_order: settings.basis_order,
                }))
            }
            _ => Ok(Box::new(self.rooftop())),
        }
    }

    fn prepare(
        &self,
        settings: Settings,
        workload: Workload,
        store: &dyn Store,
        progress: &dyn Progress,
    ) -> Box<dyn Solver> {
        let method = self.method(settings);
        if method != Method::Rooftop {
            if let Some(centred) = self.centred() {
                let settings = Settings { method: Some(method), ..settings };
                return centred.prepare(settings, workload, store, progress);
            }
            if let Some(rectangles) = self.rectangles() {
                return self.offset_rectangle_solver(rectangles, settings);
            }
        }
        self.rooftop_solver(settings)
    }
}
