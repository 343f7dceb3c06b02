//! Whether a cell's metal can be made and solved: nothing too fine, and nothing in the way.

use super::{ElementCell, Placed};
use crate::geometry::plane::{Point, Ring, bounds, distance_between, encloses, sides};

/// The narrowest feature and gap, as a share of the shorter period.
pub const FINEST: f64 = 1e-4;

/// Whether two regions overlap or come within `gap` of each other, the second moved by `shift`.
fn crowds(first: &[Ring], second: &[Ring], shift: Point, gap: f64) -> bool {
    let near = |rings: &[Ring], other: &[Ring], shift: Point| -> Vec<[Point; 2]> {
        let limits = bounds(other);
        let within = |ends: &[Point; 2]| {
            (0..2).all(|axis| {
                ends[0][axis].max(ends[1][axis]) + gap >= limits[axis][0]
                    && ends[0][axis].min(ends[1][axis]) - gap <= limits[axis][1]
            })
        };
        rings
            .iter()
            .flat_map(|ring| sides(ring))
            .map(|ends| ends.map(|end| end + shift))
            .filter(within)
            .collect()
    };
    let (own, others) = (near(first, second, -shift), near(second, first, shift));
    let close = |a: &[Point; 2], b: &[Point; 2]| {
        (a[0] + shift - b[0]).amax() <= gap + (a[1] - a[0]).amax() + (b[1] - b[0]).amax()
            && distance_between(a.map(|end| end + shift), *b) < gap
    };
    own.iter().any(|a| others.iter().any(|b| close(a, b)))
        || encloses(second, first[0][0] - shift)
        || encloses(first, second[0][0] + shift)
}

impl ElementCell {
    /// Why the metal cannot have these values with at least `gap_mm` between any two pieces, if it cannot.
    pub fn crowding(&self, values: &[f64], gap_mm: f64) -> Option<String> {
        let (period, placed) = (self.background.lattice.period_mm, self.placed(values));
        let finest_mm = FINEST * period[0].min(period[1]) * (1.0 - 1e-9);
        let gap_mm = (gap_mm * (1.0 - 1e-9)).max(finest_mm);
        let regions: Vec<Vec<Ring>> = placed.iter().map(Placed::rings).collect();
        let swept: Vec<Vec<Ring>> = placed.iter().map(Placed::swept).collect();
        for (i, (own, rings)) in placed.iter().zip(&regions).enumerate() {
            let (number, limits) = (i + 1, bounds(rings));
            for &(mm, feature) in &own.features {
                let fault = match mm {
                    ..=0.0 => "which leaves none".into(),
                    _ if mm < finest_mm => {
                        format!("which is too fine to mesh: the least is {finest_mm:.2e} mm")
                    }
                    _ if mm < gap_mm && feature.starts_with("gap") && !own.element.slot => {
                        "which is under min_gap_mm".into()
                    }
                    _ => continue,
                };
                return Some(format!("the {feature} of patch {number} is {mm:.3e} mm, {fault}"));
            }
            let clearance =
                |axis: usize| period[axis] / 2.0 - limits[axis][1].max(-limits[axis][0]);
            if own.element.slot && clearance(0).min(clearance(1)) < gap_mm / 2.0 {
                return Some(format!("the slot of patch {number} reaches the cell's wall"));
            }
            for (j, (other, others)) in placed
                .iter()
                .zip(&regions)
                .enumerate()
                .take(number)
                .filter(|(_, (other, _))| other.element.on_layer == own.element.on_layer)
            {
                let reach = |limits: [[f64; 2]; 2]| {
                    limits.map(|[low, high]| high.max(-low)).into_iter().fold(0.0, f64::hypot)
                };
                for shift in self
                    .background
                    .lattice
                    .bravais()
                    .within([0.0; 2], reach(bounds(&swept[i])) + reach(bounds(&swept[j])) + gap_mm)
                    .map(Point::from)
                {
                    // Metal that ends exactly on two opposite walls goes on into the next cell.
                    let joins = |axis: usize| {
                        other.may_join()
                            && limits[axis]
                                .iter()
                                .all(|end| (end.abs() / period[axis] - 0.5).abs() < 1e-9)
                            && shift[axis].abs() > 0.9 * period[axis]
                    };
                    let [rings, others] = if shift == Point::zeros() {
                        [rings, others]
                    } else {
                        [&swept[i], &swept[j]]
                    };
                    if (i == j
                        && (shift == Point::zeros() || own.element.slot || joins(0) || joins(1)))
                        || !crowds(rings, others, shift, gap_mm)
                    {
                        continue;
                    }
                    let place = match (
                        shift == Point::zeros(),
                        own.element.rotates() || other.element.rotates(),
                    ) {
                        (true, _) => "",
                        (false, false) => " of the next cell",
                        (false, true) => " of the next cell at some turn",
                    };
                    return Some(format!(
                        "patch {number} overlaps patch {}{place}, or comes within {gap_mm:.2e} mm of it",
                        j + 1
                    ));
                }
            }
        }
        None
    }
}
