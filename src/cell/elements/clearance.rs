//! Whether a cell's metal can be made and solved: nothing too fine, and nothing in the way.

use super::{Element, ElementCell};
use crate::geometry::plane::{
    Point, Ring, Segment, all_sides, bounds, distance_between, distance_to, encloses,
};
use crate::geometry::{Feature, PlacedShape};
use crate::media::Lattice;

/// The narrowest feature or gap that is meshed, as a share of the shorter period. In a cell of
/// 10 mm it is a micrometre, which is finer than any etching.
const FINEST: f64 = 1e-4;

/// A relative difference that can only be rounding. A length may miss its limit by this much.
const ROUNDING: f64 = 1e-9;

/// A lattice vector leads past a wall of the cell if its part across that wall is over this share
/// of the period. That part is a multiple of half a period, so any share from ½ to 1 would do.
const PAST_WALL: f64 = 0.9;

impl ElementCell {
    /// Whether nothing is too fine or in the way, at some values within their limits.
    pub fn can_be_made(&self, values: &[f64]) -> bool {
        // The limits of a rectangle that is alone on its level keep it from its neighbours.
        let within_limits_is_enough = self.elements.iter().all(Element::is_upright_rectangle)
            && self.has_one_element_to_a_level();
        within_limits_is_enough || self.clearance_fault(values, 0.0).is_none()
    }

    /// Why the metal cannot have these values with at least `gap_mm` between any two pieces, if it
    /// cannot.
    pub(super) fn clearance_fault(&self, values: &[f64], gap_mm: f64) -> Option<String> {
        let rules = Rules::new(self.background.lattice, gap_mm);
        let mut footprints = Vec::new();
        for (index, placed) in self.placed(values).into_iter().enumerate() {
            footprints.push(Footprint::new(index + 1, &self.elements[index], placed));
        }

        // An element can meet itself too, in the next cell.
        footprints.iter().find_map(|own| {
            let mut up_to_own = footprints[..own.number].iter();
            rules
                .feature_fault(own)
                .or_else(|| rules.wall_fault(own))
                .or_else(|| rules.point_contact_fault(own))
                .or_else(|| up_to_own.find_map(|other| rules.overlap_fault(own, other)))
        })
    }
}

/// The room that an element takes up.
struct Footprint<'a> {
    /// Its number in messages, counted from 1.
    number: usize,
    element: &'a Element,
    placed: PlacedShape,
    /// Its outlines in its own cell.
    rings: Vec<Ring>,
    /// The least and the greatest x and y of those.
    bounds: [[f64; 2]; 2],
    /// All that it may cover as seen from another cell, which may have any other rotation.
    swept: Vec<Ring>,
}

impl<'a> Footprint<'a> {
    fn new(number: usize, element: &'a Element, placed: PlacedShape) -> Self {
        let rings = placed.rings();
        let swept = if element.rotates() { placed.swept_disc() } else { rings.clone() };
        Self { number, element, placed, bounds: bounds(&rings), rings, swept }
    }

    /// A distance from the cell's centre within which it stays.
    fn reach_mm(&self) -> f64 {
        let [x, y] = bounds(&self.swept).map(farthest_from_zero);
        x.hypot(y)
    }
}

fn farthest_from_zero([low, high]: [f64; 2]) -> f64 {
    high.max(-low)
}

/// What the metal is checked against.
struct Rules {
    lattice: Lattice,
    /// The narrowest that any feature may be.
    finest_mm: f64,
    /// The narrowest that a gap may be, which is no less.
    gap_mm: f64,
}

impl Rules {
    fn new(lattice: Lattice, gap_mm: f64) -> Self {
        let [period_x, period_y] = lattice.period_mm;
        let finest_mm = FINEST * period_x.min(period_y) * (1.0 - ROUNDING);
        Self { lattice, finest_mm, gap_mm: (gap_mm * (1.0 - ROUNDING)).max(finest_mm) }
    }

    /// The first feature of an element's own shape that is too narrow.
    fn feature_fault(&self, own: &Footprint) -> Option<String> {
        for &Feature { name, length_mm, is_gap } in &own.placed.features {
            // What is a gap in a patch is metal in a slot.
            let is_gap_in_metal = is_gap && !own.element.slot;
            let fault = if length_mm <= 0.0 {
                "which leaves none".into()
            } else if length_mm < self.finest_mm {
                format!("which is too fine to mesh: the least is {:.2e} mm", self.finest_mm)
            } else if length_mm < self.gap_mm && is_gap_in_metal {
                "which is under min_gap_mm".into()
            } else {
                continue;
            };
            let number = own.number;
            return Some(format!("the {name} of patch {number} is {length_mm:.3e} mm, {fault}"));
        }
        None
    }

    /// A slot must keep half a gap from the cell's walls, along which its screen is meshed.
    fn wall_fault(&self, own: &Footprint) -> Option<String> {
        let clearance_mm =
            |axis: usize| self.lattice.period_mm[axis] / 2.0 - farthest_from_zero(own.bounds[axis]);
        if own.element.slot && clearance_mm(0).min(clearance_mm(1)) < self.gap_mm / 2.0 {
            return Some(format!("the slot of patch {} reaches the cell's wall", own.number));
        }
        None
    }

    /// Where an element that goes on into the next cell touches it at a mere point. That has no single
    /// answer: the least gap there and the least neck reflect quite differently.
    fn point_contact_fault(&self, own: &Footprint) -> Option<String> {
        let around = self.lattice.bravais().within([0.0; 2], 2.0 * own.reach_mm() + self.gap_mm);
        let joined = around.map(Point::from).filter(|&shift| self.joins_itself(own, shift));

        let mut near_sides = Vec::new();
        let mut seams = Vec::new();
        for shift in joined {
            let own_sides = sides_near(&own.rings, -shift, &own.rings, self.finest_mm);
            for other in sides_near(&own.rings, shift, &own.rings, self.finest_mm) {
                let shared = |side: &Segment| shared_part(side.map(|end| end + shift), other);
                seams.extend(own_sides.iter().filter_map(shared));
                near_sides.push(other);
            }
        }
        seams.retain(|[from, to]| (to - from).norm() >= self.finest_mm);

        let is_near = |corner: Point, sides: &[Segment]| {
            sides.iter().any(|&side| distance_to(corner, side) < self.finest_mm)
        };
        let mut corners = own.rings.iter().flatten();
        let point = corners.find(|&&at| is_near(at, &near_sides) && !is_near(at, &seams))?;
        Some(format!(
            "patch {} touches the next cell's metal at the single point [{:.4}, {:.4}] mm, where it needs a \
             gap or a neck of at least {:.2e} mm",
            own.number,
            point.x + 0.0,
            point.y + 0.0,
            self.finest_mm
        ))
    }

    /// Where an element comes too near to an `other`, or to itself, in this cell or another.
    fn overlap_fault(&self, own: &Footprint, other: &Footprint) -> Option<String> {
        if own.element.on_layer != other.element.on_layer {
            return None;
        }

        let is_itself = own.number == other.number;
        let reach_mm = own.reach_mm() + other.reach_mm() + self.gap_mm;
        for shift in self.lattice.bravais().within([0.0; 2], reach_mm).map(Point::from) {
            let same_cell = shift == Point::zeros();
            if is_itself && (same_cell || own.element.slot || self.joins_itself(own, shift)) {
                continue;
            }

            let [first, second] =
                if same_cell { [&own.rings, &other.rings] } else { [&own.swept, &other.swept] };
            if !come_within(first, second, shift, self.gap_mm) {
                continue;
            }

            let place = if same_cell {
                ""
            } else if own.element.rotates() || other.element.rotates() {
                " of the next cell at some rotation"
            } else {
                " of the next cell"
            };
            return Some(format!(
                "patch {} overlaps patch {}{place}, or comes within {:.2e} mm of it",
                own.number, other.number, self.gap_mm
            ));
        }
        None
    }

    /// Whether an element is meant to go on into its copy that is moved by `shift`. A polygon or a
    /// strip is, if it ends exactly on two opposite walls.
    fn joins_itself(&self, own: &Footprint, shift: Point) -> bool {
        let joins_along = |axis: usize| {
            let period_mm = self.lattice.period_mm[axis];
            let is_on_wall = |end: &f64| (end.abs() / period_mm - 0.5).abs() < ROUNDING;
            own.bounds[axis].iter().all(is_on_wall) && shift[axis].abs() > PAST_WALL * period_mm
        };
        let may_join = own.placed.is_one_polygon() && !own.element.is_upright_rectangle();
        may_join && (joins_along(0) || joins_along(1))
    }
}

/// The part of a `side` that an `other` lies along, if it lies along any.
fn shared_part([from, to]: Segment, other: Segment) -> Option<Segment> {
    let along = to - from;
    let tolerance = ROUNDING * (from.norm() + to.norm()) * along.norm();
    if other.iter().any(|end| along.perp(&(end - from)).abs() > tolerance) {
        return None;
    }
    let share = |end: Point| ((end - from).dot(&along) / along.norm_squared()).clamp(0.0, 1.0);
    Some(other.map(|end| from + along * share(end)))
}

/// Whether two regions overlap or come within a `gap` of each other, the second moved by `shift`.
fn come_within(first: &[Ring], second: &[Ring], shift: Point, gap: f64) -> bool {
    // An arc has hundreds of sides, so only those that are near the other region are compared.
    let first_sides = sides_near(first, -shift, second, gap);
    let second_sides = sides_near(second, shift, first, gap);

    let are_close = |own: &Segment, other: &Segment| {
        let spans = gap + (own[1] - own[0]).amax() + (other[1] - other[0]).amax();
        let may_be_close = (own[0] + shift - other[0]).amax() <= spans;
        may_be_close && distance_between(own.map(|end| end + shift), *other) < gap
    };
    if first_sides.iter().any(|own| second_sides.iter().any(|other| are_close(own, other))) {
        return true;
    }

    // Their outlines are apart, so they overlap only if one lies wholly inside the other.
    encloses(second, first[0][0] - shift) || encloses(first, second[0][0] + shift)
}

/// The sides of some `rings`, moved by `shift`, that come within a `gap` of the box around `other`.
fn sides_near(rings: &[Ring], shift: Point, other: &[Ring], gap: f64) -> Vec<Segment> {
    let limits = bounds(other);
    let is_near = |[from, to]: &Segment| {
        (0..2).all(|axis| {
            let [low, high] = limits[axis];
            from[axis].max(to[axis]) + gap >= low && from[axis].min(to[axis]) - gap <= high
        })
    };
    all_sides(rings).map(|ends| ends.map(|end| end + shift)).filter(is_near).collect()
}
