//! A cell of any elements, and the choice of a solver that fits it.

mod fit;

use super::general::{Background, General};
use super::rooftop::Rooftop;
use super::split::Scattered;
use super::{
    CellModel, Method, Parameter, Patch, PatchCell, Relief, Settings, Solver, Store, Workload,
    size_limits_mm,
};
use crate::geometry::plane::{Point, Ring, encloses, rectangle};
use crate::geometry::{Feature, Outline, Piece, Shape};
use crate::media::{Lattice, Stack};
use crate::progress::Progress;
use nalgebra::{Isometry2, Point2};
use serde::Serialize;

/// One piece of a cell's metal, or a slot in a screen.
#[derive(Clone, Debug, Serialize)]
pub struct Element {
    /// The layer that it lies on, counted from 1.
    pub on_layer: usize,
    /// Its shape.
    pub shape: Shape,
    /// Its size relative to the others, where one parameter drives the cell.
    pub ratio: f64,
    /// Bounds on its sizes along x and y. With one size, the first counts.
    pub size_mm: [[f64; 2]; 2],
    /// Its centre, from that of the cell.
    pub offset_mm: [f64; 2],
    /// Bounds on its turn from x toward y. Unless they are equal, the turn is a parameter.
    pub rotation_deg: [f64; 2],
    /// Whether the shape is cut out of a screen that covers the level.
    pub slot: bool,
    /// Its resistance for each square, or zero for the stack's metal.
    pub sheet_ohm: f64,
}

impl Element {
    /// Whether it is a rectangle with its sides along the axes.
    pub fn is_upright_rectangle(&self) -> bool {
        self.shape == Shape::Rectangle && !self.slot && self.rotation_deg == [0.0; 2]
    }

    fn rotates(&self) -> bool {
        self.rotation_deg[1] > self.rotation_deg[0]
    }
}

/// An element at some values.
pub struct Placed<'a> {
    /// Which.
    pub element: &'a Element,
    /// Its shape's pieces, about its own centre and before it is turned.
    pub pieces: Vec<Piece>,
    /// From there to the cell.
    pub placement: Isometry2<f64>,
    features: Vec<Feature>,
}

impl Placed<'_> {
    /// A point of its pieces, in the cell.
    pub fn place(&self, point: Point) -> Point {
        (self.placement * Point2::from(point)).coords
    }

    /// The outlines of its shape, in the cell.
    pub fn rings(&self) -> Vec<Ring> {
        self.pieces
            .iter()
            .flat_map(Piece::rings)
            .map(|ring| ring.into_iter().map(|point| self.place(point)).collect())
            .collect()
    }

    /// The outlines of its metal: for a slot, the cell's wall too.
    pub fn metal(&self, lattice: Lattice) -> Vec<Ring> {
        self.element
            .slot
            .then(|| rectangle(lattice.period_mm))
            .into_iter()
            .chain(self.rings())
            .collect()
    }

    /// All that it may cover, as a neighbour with another turn must reckon.
    fn swept(&self) -> Vec<Ring> {
        if !self.element.rotates() {
            return self.rings();
        }
        let radius = self
            .pieces
            .iter()
            .flat_map(Piece::rings)
            .flatten()
            .map(|point| point.norm())
            .fold(0.0, f64::max);
        Self { pieces: vec![Piece::Ellipse([radius; 2])], features: Vec::new(), ..*self }.rings()
    }

    fn may_join(&self) -> bool {
        !self.element.is_upright_rectangle() && matches!(self.pieces[..], [Piece::Straight(_)])
    }
}

/// Each element's sizes and any turn are its parameters, and after them any depth.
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
    /// Each element at its own share of some values.
    pub fn placed(&self, values: &[f64]) -> Vec<Placed<'_>> {
        let mut values = values.iter().copied();
        let mut next = || values.next().expect("there is a value for each parameter");
        let place = |element| {
            let element: &Element = element;
            let a = next();
            let sizes = [a, if element.shape.has_two_sizes() { next() } else { a }];
            let (pieces, features) = element.shape.pieces(sizes, self.background.lattice.period_mm);
            let angle = if element.rotates() { next() } else { element.rotation_deg[0] };
            Placed {
                element,
                pieces,
                features,
                placement: Isometry2::new(element.offset_mm.into(), angle.to_radians()),
            }
        };
        self.elements.iter().map(place).collect()
    }

    /// Its rectangles as they would be if centred on a rectangular lattice, if it has nothing else.
    pub fn rectangles(&self) -> Option<PatchCell> {
        let patch = |element: &Element| {
            let Element { on_layer, ratio, sheet_ohm, size_mm: [a, b], .. } = *element;
            element.is_upright_rectangle().then_some(Patch {
                on_layer,
                ratio,
                sheet_ohm,
                size_mm: [a[0].min(b[0]), a[1].max(b[1])],
            })
        };
        let (lattice, patches) = (
            Lattice::rectangular(self.background.lattice.period_mm),
            self.elements.iter().map(patch).collect::<Option<_>>()?,
        );
        Some(PatchCell {
            lattice,
            stack: self.background.stack.clone(),
            patches,
            min_gap_mm: self.min_gap_mm,
        })
    }

    /// The same, if the solvers that rest on symmetry fit it as it is.
    pub fn centred(&self) -> Option<PatchCell> {
        let (Background { lattice, stack, relief }, levels) =
            (&self.background, self.elements.iter().map(|element| element.on_layer));
        let symmetric =
            !lattice.staggered && relief.is_none() && stack.tensor_films().next().is_none();
        let alone = crate::math::distinct(levels).len() == self.elements.len()
            && self.elements.iter().all(|element| element.offset_mm == [0.0; 2]);
        self.rectangles()
            .filter(|_| symmetric && alone && self.elements.len() <= super::MAX_PATCHES)
    }

    /// Whether nothing is too fine or in the way at some values within their limits.
    pub fn can_be_made(&self, values: &[f64]) -> bool {
        let alone = |(i, element): (usize, &Element)| {
            element.is_upright_rectangle()
                && self.elements[..i].iter().all(|other| other.on_layer != element.on_layer)
        };
        self.elements.iter().enumerate().all(alone) || self.crowding(values, 0.0).is_none()
    }

    /// Whether all its metal is perfect screens with slots, so that only the slots need a mesh.
    pub fn is_perfect_screens(&self) -> bool {
        let Background { stack, relief, .. } = &self.background;
        let plain =
            stack.metal.is_none() && relief.is_none() && stack.tensor_films().next().is_none();
        plain
            && !self.elements.is_empty()
            && self.elements.iter().all(|element| element.slot && element.sheet_ohm == 0.0)
    }

    /// The solvers that fit it, the fastest first.
    fn methods(&self) -> Vec<Method> {
        let on_film = self.elements.iter().any(|element| {
            self.background.stack.films.iter().any(|film| film.interface == element.on_layer)
        });
        let (rectangles, centred) = (self.rectangles().is_some(), self.centred().is_some());
        let all = [
            (Method::Split, rectangles),
            (Method::Hybrid, centred && !on_film),
            (Method::Spectral, centred),
            (Method::Rooftop, !self.elements.is_empty()),
        ];
        all.into_iter().filter(|method| method.1).map(|method| method.0).collect()
    }

    fn method(&self, settings: Settings) -> Method {
        let methods = self.methods();
        settings.method.filter(|method| methods.contains(method)).unwrap_or(methods[0])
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
        let (period, mut parameters) = (self.background.lattice.period_mm, Vec::new());
        for (piece, element) in self.elements.iter().enumerate() {
            let two = element.shape.has_two_sizes();
            for axis in 0..1 + usize::from(two) {
                let (mut bounds, mut limits) = (
                    element.size_mm[axis],
                    [size_limits_mm(period[axis])[0], 2.0 * period[0].hypot(period[1])],
                );
                if element.is_upright_rectangle() {
                    (bounds[1], limits) = (
                        bounds[1].min(period[axis] - self.min_gap_mm),
                        size_limits_mm(period[axis]),
                    );
                }
                let name = format!("{}{}_mm", ["a", "b"][axis], piece + 1);
                parameters.push(Parameter {
                    name,
                    bounds,
                    limits,
                    axis: two.then_some(axis),
                    piece,
                    ratio: element.ratio,
                    kind: crate::cell::ParameterKind::Length,
                });
            }
            if element.rotates() {
                let (name, bounds) = (format!("rotation{}_deg", piece + 1), element.rotation_deg);
                parameters.push(Parameter {
                    name,
                    bounds,
                    limits: [-720.0, 720.0],
                    axis: None,
                    piece,
                    ratio: 1.0,
                    kind: crate::cell::ParameterKind::Rotation,
                });
            }
        }
        if let Some(relief) = &self.background.relief {
            let depth = relief.parameter(&self.background.stack, period, self.elements.len());
            // Where one size drives the cell, the ground is deepest under the largest patch.
            let largest = parameters
                .iter()
                .filter(|size| size.is_free())
                .map(|size| size.bounds[1] / size.ratio)
                .reduce(f64::min);
            parameters.push(Parameter {
                ratio: largest.map_or(1.0, |largest| depth.bounds[1] / largest),
                ..depth
            });
        }
        parameters
    }

    fn outlines(&self, values: &[f64]) -> Vec<Outline> {
        let mut outlines = Vec::new();
        for placed in self.placed(values) {
            let rings = placed.metal(self.background.lattice);
            let inside = |inner: usize, outer: usize| {
                inner != outer && encloses(&rings[outer..=outer], rings[inner][0])
            };
            let depths: Vec<usize> = (0..rings.len())
                .map(|inner| (0..rings.len()).filter(|&outer| inside(inner, outer)).count())
                .collect();
            let corners = |ring: usize| rings[ring].iter().map(|&point| point.into()).collect();
            for outer in (0..rings.len()).filter(|&ring| depths[ring].is_multiple_of(2)) {
                let holes = (0..rings.len())
                    .filter(|&hole| depths[hole] == depths[outer] + 1 && inside(hole, outer));
                outlines.push(Outline {
                    on_layer: placed.element.on_layer,
                    corners_mm: corners(outer),
                    holes_mm: holes.map(corners).collect(),
                });
            }
        }
        outlines
    }

    fn geometry_refusal(&self, values: &[f64]) -> Option<String> {
        let unmeshable = || {
            (!self.elements.iter().all(Element::is_upright_rectangle))
                .then(|| Rooftop::new(self.clone()).refusal(values))
                .flatten()
        };
        if self.can_be_made(values) { unmeshable() } else { self.crowding(values, 0.0) }
    }

    fn narrow_gap(&self, values: &[f64]) -> Option<String> {
        // The bounds of centred rectangles already keep their gaps.
        (self.min_gap_mm > 0.0 && self.centred().is_none())
            .then(|| self.crowding(values, self.min_gap_mm))?
    }

    fn resistive_sheets(&self) -> Vec<super::ResistiveSheet> {
        let sheets = (1..).zip(&self.elements).filter(|(_, element)| element.sheet_ohm > 0.0);
        sheets
            .map(|(number, element)| super::ResistiveSheet {
                number,
                on_layer: element.on_layer,
                sheet_ohm: element.sheet_ohm,
            })
            .collect()
    }

    fn metal_layers(&self) -> Vec<usize> {
        crate::math::distinct(self.elements.iter().map(|element| element.on_layer))
    }

    fn relief(&self) -> Option<&Relief> {
        self.background.relief.as_ref()
    }

    fn etches_as_sized(&self) -> bool {
        self.elements.iter().all(|element| {
            !element.slot
                && matches!(
                    element.shape,
                    Shape::Rectangle | Shape::Ellipse | Shape::Disc | Shape::Strip(_)
                )
        })
    }

    fn refusal(&self, settings: Settings) -> Option<String> {
        let (methods, method) = (self.methods(), self.method(settings));
        if settings.method.is_some_and(|asked| asked != method) {
            let names: Vec<String> =
                methods.iter().map(|method| format!("{method:?}").to_lowercase()).collect();
            return Some(format!("this cell can be solved only by {}", names.join(" or ")));
        }
        (method == Method::Rooftop && settings.basis_order.is_some())
            .then(|| "rooftop has no Chebyshev basis to force".into())
    }

    fn second_opinion(&self, first: Settings) -> Option<Method> {
        self.methods().into_iter().find(|&method| method != self.method(first))
    }

    fn prepare(
        &self,
        settings: Settings,
        workload: Workload,
        store: &dyn Store,
        progress: &dyn Progress,
    ) -> Box<dyn Solver> {
        let method = self.method(settings);
        match (method, self.centred(), self.rectangles()) {
            (Method::Rooftop, ..) | (_, _, None) => Box::new(General::new(
                "rooftop",
                Box::new(Rooftop::new(self.clone())),
                self.clone(),
                settings,
            )),
            (_, Some(centred), _) => centred.prepare(
                Settings { method: Some(method), ..settings },
                workload,
                store,
                progress,
            ),
            (_, None, Some(rectangles)) => {
                let offsets = self.elements.iter().map(|element| element.offset_mm).collect();
                let discretization = Scattered::new(
                    rectangles,
                    offsets,
                    self.background.lattice.staggered,
                    settings,
                );
                Box::new(General::new("split", Box::new(discretization), self.clone(), settings))
            }
        }
    }
}
