//! Maps over the incidences that an antenna's cells see.

use super::{Curve, IncidenceGrid, Map, SweptCell};
use crate::cell::{Checking, Key, Matrix, SizeSweep, Solver, SolverAtFrequency, Store, cached};
use crate::media::{Frequency, Incidence};
use crate::progress::Progress;
use serde::{Deserialize, Serialize};

/// The error allowed in the S-curves that place the maps' sizes: that of the standard accuracy.
/// They guide only a search, whose result is solved afresh, so it does not follow the user's.
const CURVE_TOLERANCE: f64 = 0.01;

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
        // The incidences count only through their grid.
        let grid = IncidenceGrid::covering(incidences);
        let key = Key::of("incidence maps", &(solver.key(), sweep, frequency, &grid));

        cached(store, key, || {
            progress.stage("Tabulating the cell", grid.nodes.len() + 1);
            Self::tabulate(&*solver.at_frequency(frequency), sweep, grid, progress)
        })
    }

    fn tabulate(
        solver: &dyn SolverAtFrequency,
        sweep: &SizeSweep,
        grid: IncidenceGrid,
        progress: &dyn Progress,
    ) -> Self {
        let source = |incidence| SweptCell { solver, sweep, incidence, checking: Checking::Off };

        // A resonance moves with the incidence, and the sizes must follow it at both extremes.
        let least_oblique = grid.nodes[0];
        let most_oblique = grid.nodes[grid.nodes.len() - 1];
        let curves = [grid.middle, least_oblique, most_oblique]
            .map(|incidence| Curve::new(source(incidence), CURVE_TOLERANCE));
        let sizes_mm = Curve::spread(&curves, curves[0].sizes_needed());
        progress.advance(1);

        let mut maps = Vec::new();
        for &incidence in &grid.nodes {
            maps.push(Map::new(source(incidence), sizes_mm.clone()));
            progress.advance(1);
        }

        let [curve, ..] = curves;
        Self { grid, maps, curve }
    }

    /// The map for one incidence, blended from its neighbours by tables.md (5).
    ///
    /// Only Sxx and Syy are meaningful, since the others are odd in u and v. It has no errors of
    /// its own, and takes the first map's quality.
    pub fn blend(&self, incidence: Incidence) -> Map {
        let first = &self.maps[0];

        let mut values = vec![Matrix::zeros(); first.values.len()];
        for (node, weight) in self.grid.weights(incidence) {
            for (sum, value) in values.iter_mut().zip(&self.maps[node].values) {
                *sum += value.scale(weight);
            }
        }
        Map { sizes_mm: first.sizes_mm.clone(), values, errors: Vec::new(), quality: first.quality }
    }
}
