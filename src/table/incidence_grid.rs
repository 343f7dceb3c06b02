//! A few incidences from which those of all cells can be blended.

use crate::math::{extent, linspace, quantile};
use crate::media::Incidence;
use serde::{Deserialize, Serialize};

/// The step in u² and in v².
const STEP: f64 = 0.14;
const MAX_STEPS: usize = 4;

/// A grid in u² and v². Sxx and Syy are even in u and v, and so nearly linear in those squares.
#[derive(Serialize, Deserialize)]
pub struct IncidenceGrid {
    squares: [Vec<f64>; 2],
    /// The incidence at each node, with v changing fastest.
    pub nodes: Vec<Incidence>,
    /// The median incidence.
    pub middle: Incidence,
}

impl IncidenceGrid {
    /// The grid that spans `incidences`.
    pub fn covering(incidences: &[Incidence]) -> Self {
        let along = |axis: usize| {
            incidences.iter().map(move |incidence| [incidence.u, incidence.v][axis].powi(2))
        };
        let squares = [0, 1].map(|axis| {
            let [low, high] = extent(along(axis));
            linspace(low, high, (((high - low) / STEP).ceil() as usize).min(MAX_STEPS) + 1)
                .collect::<Vec<_>>()
        });
        // The grid's far corner may be more oblique than any cell, or than any wave.
        let steepest = along(0).zip(along(1)).map(|(u2, v2)| u2 + v2).fold(0.0, f64::max);
        let incidence = |u2: f64, v2: f64| {
            let scale = if u2 + v2 > steepest { steepest / (u2 + v2) } else { 1.0 };
            Incidence { u: (u2 * scale).sqrt(), v: (v2 * scale).sqrt() }
        };
        let nodes = squares[0]
            .iter()
            .flat_map(|&u2| squares[1].iter().map(move |&v2| incidence(u2, v2)))
            .collect();
        Self { nodes, middle: incidence(quantile(along(0), 0.5), quantile(along(1), 0.5)), squares }
    }

    /// The four nodes around an incidence, and their bilinear weights.
    pub fn weights(&self, incidence: Incidence) -> [(usize, f64); 4] {
        let [along_u, along_v] = [(0, incidence.u), (1, incidence.v)].map(|(axis, cosine)| {
            let nodes = &self.squares[axis];
            let right =
                nodes.partition_point(|&node| node < cosine * cosine).max(1).min(nodes.len() - 1);
            let left = right.saturating_sub(1);
            let share = if left == right {
                0.0
            } else {
                (cosine * cosine - nodes[left]) / (nodes[right] - nodes[left])
            };
            [(left, 1.0 - share), (right, share)]
        });
        std::array::from_fn(|corner| {
            let ((i, u_weight), (j, v_weight)) = (along_u[corner / 2], along_v[corner % 2]);
            (i * self.squares[1].len() + j, u_weight * v_weight)
        })
    }
}
