//! A few incidences from which those of all cells can be blended.

use crate::math::{extent, linspace, quantile};
use crate::media::Incidence;
use serde::{Deserialize, Serialize};

/// The greatest step in u² and in v²: the first is from 0° to 22°. Every node costs a whole table,
/// so this trades time against how near a search starts to its answer.
const STEP: f64 = 0.14;

/// The most steps along each, which bounds that cost at 25 tables. They are then longer.
const MAX_STEPS: usize = 4;

/// A grid in u² and v², where u and v are the direction cosines of the incidence.
///
/// Sxx and Syy of a symmetric cell are even in u and v, and so nearly linear in those squares.
#[derive(Serialize, Deserialize)]
pub struct IncidenceGrid {
    /// The values of u², and those of v², both rising.
    squares: [Vec<f64>; 2],
    /// The incidence at each node, with v changing fastest.
    pub nodes: Vec<Incidence>,
    /// The incidence of the median u² and the median v².
    pub middle: Incidence,
}

impl IncidenceGrid {
    /// The grid that spans `incidences`.
    pub fn covering(incidences: &[Incidence]) -> Self {
        let u_squares = || incidences.iter().map(|incidence| incidence.u.powi(2));
        let v_squares = || incidences.iter().map(|incidence| incidence.v.powi(2));
        let squares = [even_steps(extent(u_squares())), even_steps(extent(v_squares()))];

        // The grid's far corner may be more oblique than any cell, or than any wave. Such a node
        // is solved at its own azimuth, and at the greatest θ of any cell.
        let steepest = u_squares().zip(v_squares()).map(|(u2, v2)| u2 + v2).fold(0.0, f64::max);
        let incidence = |u2: f64, v2: f64| {
            let scale = if u2 + v2 > steepest { steepest / (u2 + v2) } else { 1.0 };
            Incidence { u: (u2 * scale).sqrt(), v: (v2 * scale).sqrt() }
        };

        let mut nodes = Vec::new();
        for &u2 in &squares[0] {
            nodes.extend(squares[1].iter().map(|&v2| incidence(u2, v2)));
        }
        let middle = incidence(quantile(u_squares(), 0.5), quantile(v_squares(), 0.5));
        Self { squares, nodes, middle }
    }

    /// The four nodes around an incidence, each with its bilinear weight: tables.md (5).
    pub fn weights(&self, incidence: Incidence) -> [(usize, f64); 4] {
        let [u_squares, v_squares] = &self.squares;
        let along_u = linear_weights(u_squares, incidence.u * incidence.u);
        let along_v = linear_weights(v_squares, incidence.v * incidence.v);

        std::array::from_fn(|corner| {
            let (i, u_weight) = along_u[corner / 2];
            let (j, v_weight) = along_v[corner % 2];
            (i * v_squares.len() + j, u_weight * v_weight)
        })
    }
}

/// Evenly spaced values over a range. A range of no width has one.
fn even_steps([low, high]: [f64; 2]) -> Vec<f64> {
    let steps = (((high - low) / STEP).ceil() as usize).min(MAX_STEPS);
    linspace(low, high, steps + 1).collect()
}

/// The two `nodes` around `x`, each with its weight. Beyond the ends, the line is extended.
fn linear_weights(nodes: &[f64], x: f64) -> [(usize, f64); 2] {
    if nodes.len() == 1 {
        return [(0, 1.0), (0, 0.0)];
    }

    let right = nodes.partition_point(|&node| node < x).clamp(1, nodes.len() - 1);
    let left = right - 1;
    let share = (x - nodes[left]) / (nodes[right] - nodes[left]);
    [(left, 1.0 - share), (right, share)]
}
