//! Maps over the incidences that an antenna's cells see.

use super::{Curve, Map, Source};
use crate::cell::{Key, Matrix, Solver, Store, Sweep, cached};
use crate::math::{extent, linspace};
use crate::media::{Frequency, Incidence};
use crate::progress::Progress;
use serde::{Deserialize, Serialize};

/// The step in sin²θ between maps. S is even in u and v, so it is nearly linear in their squares.
const STEP: f64 = 0.14;
const MAX_STEPS: usize = 4;

/// Maps on a grid of |u| and |v|, all on the same sizes.
#[derive(Serialize, Deserialize)]
pub struct Atlas {
    /// The values of u² and of v².
    squares: [Vec<f64>; 2],
    /// A map for each pair of them, with v changing fastest.
    pub maps: Vec<Map>,
    /// The S-curve at the middle of the incidences.
    pub curve: Curve,
}

impl Atlas {
    /// Tabulates the cell for the range of `incidences`, or finds that in `store`.
    pub fn new(
        solver: &dyn Solver,
        sweep: &Sweep,
        frequency: Frequency,
        incidences: &[Incidence],
        store: &dyn Store,
        progress: &dyn Progress,
    ) -> Self {
        let squares = [|i: &Incidence| i.u * i.u, |i: &Incidence| i.v * i.v].map(|square| {
            let [low, high] = extent(incidences.iter().map(square));
            let steps = (((high - low) / STEP).ceil() as usize).min(MAX_STEPS);
            linspace(low, high, steps + 1).collect::<Vec<_>>()
        });
        // The grid's far corner may be more oblique than any cell, or than any wave.
        let steepest = incidences.iter().map(|i| i.u * i.u + i.v * i.v).fold(0.0, f64::max);
        let incidence = |u2: f64, v2: f64| {
            let scale = if u2 + v2 > steepest { steepest / (u2 + v2) } else { 1.0 };
            Incidence { u: (u2 * scale).sqrt(), v: (v2 * scale).sqrt() }
        };
        let grid: Vec<_> = squares[0]
            .iter()
            .flat_map(|&u2| squares[1].iter().map(move |&v2| incidence(u2, v2)))
            .collect();
        let [u2, v2] = [|i: &Incidence| i.u * i.u, |i: &Incidence| i.v * i.v]
            .map(|square| crate::math::quantile(incidences.iter().map(square), 0.5));
        let middle = incidence(u2, v2);
        cached(store, Key::of("atlas", &(solver.key(), frequency, &grid, middle)), || {
            progress.stage("Tabulating the cell", grid.len() + 1);
            let tuned = solver.tune(frequency);
            let source = |incidence| Source { solver: &*tuned, sweep, incidence, refined: false };
            let curves = [middle, grid[0], grid[grid.len() - 1]]
                .map(|incidence| Curve::new(source(incidence), 0.01));
            let sizes = Curve::spread(&curves, curves[0].sizes_needed());
            progress.advance(1);
            let map = |&incidence: &Incidence| {
                let map = Map::new(source(incidence), sizes.clone());
                progress.advance(1);
                map
            };
            let [curve, ..] = curves;
            Self { maps: grid.iter().map(map).collect(), squares, curve }
        })
    }

    /// The map for one incidence, blended from its neighbours. Only Sxx and Syy are meaningful:
    /// the other two change sign with u and v.
    pub fn blend(&self, incidence: Incidence) -> Map {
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
        let mut blend = Map {
            values: vec![Matrix::zeros(); self.maps[0].values.len()],
            sizes_mm: self.maps[0].sizes_mm.clone(),
            errors: Vec::new(),
            quality: self.maps[0].quality,
        };
        for ((i, u_weight), (j, v_weight)) in
            along_u.into_iter().flat_map(|u| along_v.map(|v| (u, v)))
        {
            let map = &self.maps[i * self.squares[1].len() + j];
            for (sum, value) in blend.values.iter_mut().zip(&map.values) {
                *sum += value.map(|z| z * (u_weight * v_weight));
            }
        }
        blend
    }
}
