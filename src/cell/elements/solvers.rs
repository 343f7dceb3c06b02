//! Which solvers fit a cell of elements, and how each is set up for it.
//!
//! | Cell | Solvers, the fastest first |
//! |---|---|
//! | Centred rectangles, one to a level | `split`, `hybrid`, `spectral`, `rooftop` |
//! | Other upright rectangles | `split` on a dense matrix, `rooftop` |
//! | Anything else | `rooftop` |

use super::{Element, ElementCell};
use crate::cell::general::{Background, DenseCell, General};
use crate::cell::rooftop::{Current, Region, Rooftop};
use crate::cell::split::{OffsetRectangles, Rows};
use crate::cell::{CellModel, MAX_PATCHES, Method, Parameter, PatchCell, Settings, Solver};
use crate::media::{Lattice, Stack};

impl ElementCell {
    /// Its elements as they would be if centred on a rectangular lattice, if all are upright
    /// rectangles.
    pub fn rectangles(&self) -> Option<PatchCell> {
        let patches = self.elements.iter().map(Element::as_patch).collect::<Option<_>>()?;
        Some(PatchCell {
            lattice: Lattice::rectangular(self.background.lattice.period_mm),
            stack: self.background.stack.clone(),
            patches,
            min_gap_mm: self.min_gap_mm,
        })
    }

    /// The same, if the cell is that already. The solvers that rest on its two mirror symmetries
    /// then fit it.
    pub fn centred(&self) -> Option<PatchCell> {
        let is_symmetric = !self.background.lattice.staggered
            && self.has_plain_background()
            && self.elements.iter().all(|element| element.offset_mm == [0.0; 2]);

        if is_symmetric && self.has_one_element_to_a_level() && self.elements.len() <= MAX_PATCHES {
            self.rectangles()
        } else {
            None
        }
    }

    /// Its metal, discretized by rooftops. It must have some.
    pub fn rooftop(&self) -> Rooftop {
        // In perfect screens it is the slots that are meshed, as if they were patches.
        let mut meshed = self.clone();
        let mut current = Current::Electric;
        if self.is_perfect_screens() {
            current = Current::Magnetic;
            for element in &mut meshed.elements {
                element.slot = false;
            }
        }

        let largest_values: Vec<f64> = meshed.parameters().iter().map(meshing_value).collect();
        let regions = meshed.elements.iter().map(region).collect();
        let Background { lattice, stack, .. } = meshed.background;
        Rooftop::for_regions(lattice, stack, regions, current, &largest_values)
    }

    /// Whether no two elements lie on the same layer.
    pub(super) fn has_one_element_to_a_level(&self) -> bool {
        // Every solve through the library asks this, so it must not allocate.
        self.elements.iter().enumerate().all(|(index, element)| {
            self.elements[..index].iter().all(|earlier| earlier.on_layer != element.on_layer)
        })
    }

    /// Whether any element shares its interface with a film.
    fn has_element_on_a_film(&self) -> bool {
        let films = &self.background.stack.films;
        self.elements.iter().any(|own| films.iter().any(|film| film.interface == own.on_layer))
    }

    /// Whether the stack is flat and isotropic: it has no ripple and no tensor film.
    fn has_plain_background(&self) -> bool {
        let Background { stack, relief, .. } = &self.background;
        relief.is_none() && stack.tensor_films().next().is_none()
    }

    /// Why the whole panel cannot be solved with this cell, whatever its sizes, if it cannot.
    pub(super) fn whole_panel_refusal(&self) -> Option<&'static str> {
        let Background { stack, relief, .. } = &self.background;
        if relief.is_some() {
            Some("the cell has a relief, and the whole panel is solved on a flat stack")
        } else if stack.tensor_films().next().is_some() {
            Some("the cell has a tensor film, and the whole panel is solved on an isotropic stack")
        } else if self.elements.iter().any(|element| element.slot) {
            Some("the cell has a slot, and the whole panel is solved for separate pieces of metal")
        } else if self.elements.is_empty() {
            Some("the cell has no metal to carry a current")
        } else {
            None
        }
    }

    /// The solvers that fit it, the fastest first. There is always one, since a cell with no
    /// element counts as a cell of rectangles.
    pub(super) fn methods(&self) -> Vec<Method> {
        let mut methods = Vec::new();
        if self.elements.iter().all(Element::is_upright_rectangle) {
            methods.push(Method::Split);
        }
        if self.centred().is_some() {
            if !self.has_element_on_a_film() {
                methods.push(Method::Hybrid);
            }
            methods.push(Method::Spectral);
        }
        if !self.elements.is_empty() {
            methods.push(Method::Rooftop);
        }
        methods
    }

    /// The solver that the settings ask for if it fits, and otherwise the fastest that does.
    pub(super) fn method(&self, settings: Settings) -> Method {
        let methods = self.methods();
        match settings.method {
            Some(asked) if methods.contains(&asked) => asked,
            _ => methods[0],
        }
    }

    /// `rooftop`, which fits any metal.
    pub(super) fn rooftop_solver(&self, settings: Settings) -> Box<dyn Solver> {
        Box::new(General::new("rooftop", Box::new(self.rooftop()), self.clone(), settings))
    }

    /// `split` without its symmetries, for the cell's own `rectangles`.
    pub(super) fn offset_rectangle_solver(
        &self,
        rectangles: PatchCell,
        settings: Settings,
    ) -> Box<dyn Solver> {
        let offsets_mm = self.elements.iter().map(|element| element.offset_mm).collect();
        let rows = if self.background.lattice.staggered { Rows::Staggered } else { Rows::Aligned };
        let discretization = OffsetRectangles::in_rows(rectangles, offsets_mm, rows, settings);
        Box::new(General::new("split", Box::new(discretization), self.clone(), settings))
    }
}

impl DenseCell for ElementCell {
    fn background(&self) -> &Background {
        &self.background
    }

    fn in_stack(&self, stack: Stack) -> Self {
        let mut cell = self.clone();
        cell.background.stack = stack;
        cell
    }

    fn can_be_solved(&self, values: &[f64]) -> bool {
        self.can_be_made(values)
    }

    fn is_perfect_screens(&self) -> bool {
        // A film in a slot adds a constant to the kernel of its magnetic currents, which no sum of Gaussians
        // holds. Such a screen is meshed itself.
        self.background.stack.metal.is_none()
            && !self.has_element_on_a_film()
            && self.has_plain_background()
            && !self.elements.is_empty()
            && self.elements.iter().all(|element| element.slot && element.sheet_ohm == 0.0)
    }
}

/// The value at which the numbers of steps in a mesh are chosen: the largest size, and the first
/// rotation.
fn meshing_value(parameter: &Parameter) -> f64 {
    let [least, greatest] = parameter.bounds;
    if parameter.is_rotation() { least } else { greatest }
}

fn region(element: &Element) -> Region {
    Region { shape: element.geometry(), on_layer: element.on_layer, sheet_ohm: element.sheet_ohm }
}
