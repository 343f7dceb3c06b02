//! Maps over the incidences that an antenna's cells see.

use super::{Curve, IncidenceGrid, Map, SweptCell};
use crate::cell::{Key, Matrix, SizeSweep, Solver, Store, cached};
use crate::media::{Frequency, Incidence};
use crate::progress::Progress;
use serde::{Deserialize, Serialize};

/// Maps on a grid of incidences, all on the same sizes.
#[derive(Serialize, Deserialize)]
pub struct IncidenceMaps {
    grid: IncidenceGrid,
    /// A map for each node of the grid.
    pub maps: Vec<Map>,
    /// The S-curve at the middle of the incidences.
    pub curve: Curve,
}

impl IncidenceMaps {
    /// Tabulates the cell for the range of `incidences`, or finds that in `store`.
    pub fn new(
        solver: &dyn Solver,
        sweep: &SizeSweep,
        frequency: Frequency,
        incidences: &[Incidence],
        store: &dyn Store,
        progress: &dyn Progress,
    ) -> Self {
        let grid = IncidenceGrid::covering(incidences);
        cached(store, Key::of("atlas", &(solver.key(), sweep, frequency, &grid)), || {
            progress.stage("Tabulating the cell", grid.nodes.len() + 1);
            let tuned = solver.at_frequency(frequency);
            let source =
                |incidence| SweptCell { solver: &*tuned, sweep, incidence, refined: false };
            let curves = [grid.middle, grid.nodes[0], grid.nodes[grid.nodes.len() - 1]]
                .map(|incidence| Curve::new(source(incidence), 0.01));
            let sizes = Curve::spread(&curves, curves[0].sizes_needed());
            progress.advance(1);
            let map = |&incidence: &Incidence| {
                let map = Map::new(source(incidence), sizes.clone());
                progress.advance(1);
                map
            };
            let [curve, ..] = curves;
            Self { maps: grid.nodes.iter().map(map).collect(), grid, curve }
        })
    }

    /// The map for one incidence, blended from its neighbours. Only Sxx and Syy are meaningful.
    pub fn blend(&self, incidence: Incidence) -> Map {
        let mut blend = Map {
            values: vec![Matrix::zeros(); self.maps[0].values.len()],
            sizes_mm: self.maps[0].sizes_mm.clone(),
            errors: Vec::new(),
            quality: self.maps[0].quality,
        };
        for (node, weight) in self.grid.weights(incidence) {
            for (sum, value) in blend.values.iter_mut().zip(&self.maps[node].values) {
                *sum += value.scale(weight);
            }
        }
        blend
    }
}
