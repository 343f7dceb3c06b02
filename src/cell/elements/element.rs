//! One element of a cell, and the parameters that it takes.

use crate::cell::{Parameter, ParameterKind, Patch, size_limits_mm};
use crate::geometry::{ParametricShape, Rotation, Shape};
use serde::Serialize;

/// The range of rotations that can be solved: 720° each way.
const ROTATION_LIMITS_DEG: [f64; 2] = [-720.0, 720.0];

/// An element may reach past its cell's walls, up to a size of so many of the cell's diagonals.
pub const MAX_DIAGONALS: f64 = 2.0;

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
    /// Bounds on its rotation from x toward y. Unless they are equal, the rotation is a parameter.
    pub rotation_deg: [f64; 2],
    /// Whether the shape is cut out of a screen that covers the level.
    pub slot: bool,
    /// Its resistance for each square, or zero for the stack's metal.
    pub sheet_ohm: f64,
}

impl Element {
    /// Whether it is a rectangle of metal with its sides along the axes.
    pub fn is_upright_rectangle(&self) -> bool {
        self.shape == Shape::Rectangle && !self.slot && self.rotation_deg == [0.0; 2]
    }

    /// Whether its rotation is a parameter.
    pub(super) fn rotates(&self) -> bool {
        let [least, greatest] = self.rotation_deg;
        greatest > least
    }

    /// Whether moving every edge of its metal outward is the same as increasing its sizes.
    pub(super) fn etches_as_sized(&self) -> bool {
        let is_solid = matches!(
            self.shape,
            Shape::Rectangle | Shape::Ellipse | Shape::Disc | Shape::Strip { .. }
        );
        is_solid && !self.slot
    }

    /// Its geometry alone.
    pub(super) fn geometry(&self) -> ParametricShape {
        let rotation = if self.rotates() {
            Rotation::Free
        } else {
            Rotation::Fixed { angle_deg: self.rotation_deg[0] }
        };
        let Self { offset_mm, slot, .. } = *self;
        ParametricShape { shape: self.shape.clone(), offset_mm, rotation, slot }
    }

    /// The patch that it would be if it were centred, if it is an upright rectangle.
    pub(super) fn as_patch(&self) -> Option<Patch> {
        let Self { on_layer, ratio, sheet_ohm, size_mm: [a, b], .. } = *self;
        // A patch has one range for both its sides.
        let size_mm = [a[0].min(b[0]), a[1].max(b[1])];
        self.is_upright_rectangle().then_some(Patch { on_layer, ratio, sheet_ohm, size_mm })
    }

    /// Its parameters, in the order in which [`ParametricShape::place`] takes their values.
    /// `index` is its place among the cell's elements.
    pub(super) fn parameters(
        &self,
        index: usize,
        period_mm: [f64; 2],
        min_gap_mm: f64,
    ) -> Vec<Parameter> {
        let mut parameters = vec![self.size_parameter(index, 0, period_mm, min_gap_mm)];
        if self.shape.has_two_sizes() {
            parameters.push(self.size_parameter(index, 1, period_mm, min_gap_mm));
        }

        if self.rotates() {
            parameters.push(Parameter {
                name: format!("rotation{}_deg", index + 1),
                bounds: self.rotation_deg,
                limits: ROTATION_LIMITS_DEG,
                axis: None,
                piece: index,
                ratio: 1.0,
                kind: ParameterKind::Rotation,
            });
        }
        parameters
    }

    /// Its size along one `axis`.
    fn size_parameter(
        &self,
        index: usize,
        axis: usize,
        period_mm: [f64; 2],
        min_gap_mm: f64,
    ) -> Parameter {
        let mut bounds = self.size_mm[axis];
        let mut limits = size_limits_mm(period_mm[axis]);
        if self.is_upright_rectangle() {
            bounds[1] = bounds[1].min(period_mm[axis] - min_gap_mm);
        } else {
            // Whether any other shape clears its neighbours is checked for each set of values.
            limits[1] = MAX_DIAGONALS * period_mm[0].hypot(period_mm[1]);
        }

        Parameter {
            name: format!("{}{}_mm", ["a", "b"][axis], index + 1),
            bounds,
            limits,
            axis: self.shape.has_two_sizes().then_some(axis),
            piece: index,
            ratio: self.ratio,
            kind: ParameterKind::Length,
        }
    }
}
