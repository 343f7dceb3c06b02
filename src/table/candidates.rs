//! A table over all of a cell's sizes: many cells of square patches in unrelated ratios.

use super::{Curve, SweptCell};
use crate::cell::{CellModel, Key, SizeSweep, Solver, Store, cached};
use crate::math::C64;
use crate::media::{Frequency, Incidence};
use crate::progress::{Progress, map_counted};
use serde::{Deserialize, Serialize};

/// Sizes that an S-curve is cut into, to place the cells where the phase moves.
const STEPS: usize = 256;
/// How far each patch strays from the others, as shares of the S-curve.
const SCATTERS: [f64; 4] = [0.08, 0.16, 0.32, 0.8];

/// Seeded random cells, solved at one incidence.
#[derive(Serialize, Deserialize)]
pub struct CandidateCells {
    /// Each cell's parameter values.
    pub cells: Vec<Vec<f64>>,
    /// How far each strays from the fixed ratios: the variance of its driving sizes, in periods.
    pub straying: Vec<f64>,
    /// For each frequency, each cell's Sxx and Syy.
    pub responses: Vec<Vec<[C64; 2]>>,
}

impl CandidateCells {
    /// Solves the cells at each of the rising `frequencies`, or finds them in `store`.
    pub fn new(
        cell: &dyn CellModel,
        solver: &dyn Solver,
        sweep: &SizeSweep,
        frequencies: &[Frequency],
        incidence: Incidence,
        store: &dyn Store,
        progress: &dyn Progress,
    ) -> Self {
        cached(store, Key::of("pool", &(solver.key(), sweep, frequencies, incidence)), || {
            let parameters = cell.parameters();
            let pieces = || parameters.chunk_by(|a, b| a.piece == b.piece);
            let count = [300, 2500, 6000][pieces().count().clamp(1, 3) - 1];
            progress.stage("Tabulating the cell", count * frequencies.len());
            let tuned: Vec<_> =
                frequencies.iter().map(|&frequency| solver.at_frequency(frequency)).collect();
            let curves: Vec<_> = tuned
                .iter()
                .map(|solver| {
                    Curve::new(
                        SweptCell { solver: &**solver, sweep, incidence, refined: false },
                        0.02,
                    )
                })
                .collect();
            let (sizes, mut rng) =
                (Curve::spread(&curves, STEPS), fastrand::Rng::with_seed(0x9001));
            let mut draw = |i: usize| {
                let (lead, mut values) = (rng.f64(), Vec::new());
                for pair in pieces() {
                    let first = values.len();
                    let share = (lead + SCATTERS[i % SCATTERS.len()] * (rng.f64() - rng.f64()))
                        .clamp(0.0, 1.0);
                    // Beyond the fixed ratios too, so that any patch can be the largest.
                    let stretch =
                        1.0 + SCATTERS[i % SCATTERS.len()] * 0.3 * (rng.f64() - rng.f64());
                    let sides = sweep.values([sizes[(share * (STEPS - 1) as f64) as usize]; 2]);
                    let stretched = pair.iter().zip(&sides[first..]);
                    values.extend(stretched.map(|(parameter, side)| {
                        (side * stretch).clamp(parameter.bounds[0], parameter.bounds[1])
                    }));
                }
                values
            };
            let cells: Vec<Vec<f64>> = (0..count).map(&mut draw).collect();
            let responses = tuned.iter().map(|solver| {
                map_counted(progress, &cells, |_, values| {
                    solver.reflect_unchecked(incidence, values).diagonal().into()
                })
            });
            let ratios = sweep
                .values([sweep.range_mm[0]; 2])
                .into_iter()
                .map(|value| value / sweep.range_mm[0])
                .collect::<Vec<_>>();
            let straying = |values: &Vec<f64>| {
                let free = values
                    .iter()
                    .zip(&ratios)
                    .zip(&parameters)
                    .filter(|(_, parameter)| parameter.is_free());
                let sizes: Vec<f64> = free.map(|((value, ratio), _)| value / ratio).collect();
                let mean = sizes.iter().sum::<f64>() / sizes.len() as f64;
                sizes.iter().map(|size| (size - mean).powi(2)).sum::<f64>()
                    / sizes.len() as f64
                    / cell.lattice().cell_area_mm2()
            };
            Self {
                responses: responses.collect(),
                straying: cells.iter().map(straying).collect(),
                cells,
            }
        })
    }
}
