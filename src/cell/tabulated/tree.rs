//! Interpolation in a table whose every variable may have its own nodes under each of the ones before.
//!
//! The table is a tree with one level for each variable. The value at a point is a cubic in the
//! first variable through the values of four subtrees, each of which is found in the same way. The
//! estimate of the error is our own: see equations (7) to (9) of `docs/method/tables.md`.

use crate::cell::{Matrix, largest_entry};
use crate::math::interpolation::{Cubic, lagrange};
use crate::math::{C64, extent, wrap};
use serde::Serialize;

/// A step in phase between nodes beyond this, in radians, might as well be a step the other way
/// round. It is 138°, which leaves a margin under the half turn at which the two cannot be told apart.
const AMBIGUOUS_STEP: f64 = 2.4;

/// The error that is charged for such a step: the whole of S, which no accuracy accepts.
const AMBIGUOUS_ERROR: f64 = 1.0;

/// Two rows at one point agree if their S differ by less than this, half the finest accuracy.
const AGREEMENT: f64 = 1e-3;

/// One row of a table.
pub struct Row {
    /// The value of each variable.
    pub point: Vec<f64>,
    /// S there.
    pub s: Matrix,
}

/// A point at which a table has two different values.
pub struct Conflict {
    /// The value of each variable.
    pub point: Vec<f64>,
}

/// What all branches of a table have of one variable.
pub struct Coverage {
    /// The range that each of them spans. It is reversed if there is none.
    pub range: [f64; 2],
    /// The fewest nodes of any.
    pub fewest_nodes: usize,
}

/// S as magnitudes and phases, which vary slowly where its real and imaginary parts do not.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Polar {
    /// Of Sxx and Syy.
    magnitudes: [f64; 2],
    /// Of the same, in radians.
    phases: [f64; 2],
    /// Sxy and Syx, with the phase of Sxx taken out. They pass through zero, so they have no
    /// steady phase of their own.
    cross_terms: [C64; 2],
    /// An estimate of the error of interpolation so far.
    pub error: f64,
}

impl Polar {
    /// An exact value.
    fn new(s: &Matrix) -> Self {
        let phasor = C64::cis(-s.m11.arg());
        Self {
            magnitudes: [s.m11.norm(), s.m22.norm()],
            phases: [s.m11.arg(), s.m22.arg()],
            cross_terms: [s.m12 * phasor, s.m21 * phasor],
            error: 0.0,
        }
    }

    /// S.
    pub fn matrix(&self) -> Matrix {
        let [xx, yy] = [0, 1].map(|i| C64::from_polar(self.magnitudes[i], self.phases[i]));
        let [xy, yx] = self.cross_terms.map(|term| term * C64::cis(self.phases[0]));
        Matrix::new(xx, xy, yx, yy)
    }

    /// The weighted sum of `values`, whose phases must be unwrapped. It inherits their errors.
    fn blend(values: &[Self], weights: &[f64]) -> Self {
        let mut sum = Self::default();
        for (value, weight) in values.iter().zip(weights) {
            for i in 0..2 {
                sum.magnitudes[i] += value.magnitudes[i] * weight;
                sum.phases[i] += value.phases[i] * weight;
                sum.cross_terms[i] += value.cross_terms[i] * weight;
            }
            sum.error += value.error * weight.abs();
        }

        // A cubic can overshoot, and a cell must not gain from that.
        for i in 0..2 {
            let [_, largest] = extent(values.iter().map(|value| value.magnitudes[i]));
            sum.magnitudes[i] = sum.magnitudes[i].clamp(0.0, largest);
        }
        sum
    }
}

/// Values under the nodes of one variable.
#[derive(Serialize)]
pub enum Tree {
    /// A value, once every variable is fixed.
    Leaf(Polar),
    /// A variable.
    Branch {
        /// Its values, rising.
        nodes: Vec<f64>,
        /// What lies under each.
        subtrees: Vec<Tree>,
    },
}

impl Tree {
    /// From at least one row, in any order.
    pub fn new(mut rows: Vec<Row>) -> Result<Self, Conflict> {
        rows.sort_by(|a, b| a.point.partial_cmp(&b.point).unwrap_or(std::cmp::Ordering::Equal));
        Self::from_sorted(&rows, 0)
    }

    /// From sorted rows that agree in every variable before this `variable`.
    fn from_sorted(rows: &[Row], variable: usize) -> Result<Self, Conflict> {
        let first = &rows[0];
        if variable == first.point.len() {
            if rows.iter().all(|row| (row.s - first.s).norm() < AGREEMENT) {
                return Ok(Self::Leaf(Polar::new(&first.s)));
            }
            return Err(Conflict { point: first.point.clone() });
        }

        let mut nodes = Vec::new();
        let mut subtrees = Vec::new();
        for group in rows.chunk_by(|a, b| a.point[variable] == b.point[variable]) {
            nodes.push(group[0].point[variable]);
            subtrees.push(Self::from_sorted(group, variable + 1)?);
        }
        Ok(Self::Branch { nodes, subtrees })
    }

    /// What all branches have of a `variable`, counted from 0 at this level.
    pub fn coverage(&self, variable: usize) -> Coverage {
        let mut common =
            Coverage { range: [f64::NEG_INFINITY, f64::INFINITY], fewest_nodes: usize::MAX };
        let Self::Branch { nodes, subtrees } = self else { return common };
        if variable == 0 {
            let range = [nodes[0], nodes[nodes.len() - 1]];
            return Coverage { range, fewest_nodes: nodes.len() };
        }

        for subtree in subtrees {
            let Coverage { range: [low, high], fewest_nodes } = subtree.coverage(variable - 1);
            common.range = [common.range[0].max(low), common.range[1].min(high)];
            common.fewest_nodes = common.fewest_nodes.min(fewest_nodes);
        }
        common
    }

    /// The value at a point. Outside a variable's nodes it is that at the nearest.
    pub fn at(&self, point: &[f64]) -> Polar {
        let (nodes, subtrees) = match self {
            Self::Leaf(value) => return *value,
            Self::Branch { nodes, subtrees } => (nodes, subtrees),
        };

        let x = point[0].clamp(nodes[0], nodes[nodes.len() - 1]);
        if let Ok(node) = nodes.binary_search_by(|node| node.total_cmp(&x)) {
            return subtrees[node].at(&point[1..]);
        }

        // With fewer than four nodes, the degree drops to match.
        let Cubic { first, weights } = Cubic::on(nodes, x);
        let count = nodes.len().min(weights.len());
        let mut values = [Polar::default(); 4];
        let values = &mut values[..count];
        for (value, subtree) in values.iter_mut().zip(&subtrees[first..]) {
            *value = subtree.at(&point[1..]);
        }
        let largest_step = unwrap_phases(values);

        let mut value = Polar::blend(values, &weights);
        let rougher = without_furthest_node(&nodes[first..first + count], values, x);
        let change = largest_entry(&(value.matrix() - rougher.matrix()));

        value.error += if largest_step > AMBIGUOUS_STEP {
            AMBIGUOUS_ERROR
        } else if count > 2 {
            change
        } else {
            // Two nodes show no curvature, and the change is of first order. Supposing that the
            // phase bends by the square of its step, a line is off by this much at its middle.
            change * largest_step / 4.0
        };
        value
    }
}

/// Removes the whole turns between neighbouring values, and returns the largest step that is left.
fn unwrap_phases(values: &mut [Polar]) -> f64 {
    let mut largest_step = 0.0_f64;
    for i in 1..values.len() {
        for axis in 0..2 {
            let previous = values[i - 1].phases[axis];
            let step = wrap(values[i].phases[axis] - previous);
            values[i].phases[axis] = previous + step;
            largest_step = largest_step.max(step.abs());
        }
    }
    largest_step
}

/// The polynomial of one degree less at `x`, which shows how much the degree matters.
fn without_furthest_node(nodes: &[f64], values: &[Polar], x: f64) -> Polar {
    let last = nodes.len() - 1;
    let kept = if x - nodes[0] > nodes[last] - x { 1..last + 1 } else { 0..last };

    let mut weights = [0.0; 3];
    lagrange(&nodes[kept.clone()], x, &mut weights);
    Polar::blend(&values[kept], &weights)
}
