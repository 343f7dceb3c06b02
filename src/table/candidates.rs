//! A table over all of a cell's sizes: many random cells of square patches in unrelated ratios.
//!
//! Patches in fixed ratios give one curve of phase against frequency for each phase. A design for a
//! band needs a choice of such curves, and a grid over every size would be far too large.

use super::{Curve, SweptCell};
use crate::cell::{
    CellModel, Checking, Key, Parameter, SizeSweep, Solver, SolverAtFrequency, Store, cached,
};
use crate::math::C64;
use crate::media::{Frequency, Incidence};
use crate::progress::{Progress, map_counted};
use fastrand::Rng;
use serde::{Deserialize, Serialize};

/// The cells that are drawn for one piece of metal, for two, and for more. Like the constants
/// below, they trade time against how good a start the optimizer gets, and no final figure rests
/// on them.
const COUNTS: [usize; 3] = [300, 2500, 6000];

/// The error allowed in the S-curves, which only place the cells.
const CURVE_TOLERANCE: f64 = 0.02;

/// The sizes that an S-curve is cut into, to place the cells where the phase moves.
const SIZES: usize = 256;

/// How far each piece strays from the others, as shares of the S-curve. The cells cycle through
/// these, so that some are nearly in the fixed ratios and some are far from them.
const SCATTERS: [f64; 4] = [0.08, 0.16, 0.32, 0.8];

/// Each piece is also stretched by up to this times its scatter. That takes it beyond its range in
/// the fixed ratios, so that any patch can be the largest.
const STRETCH_PER_SCATTER: f64 = 0.3;

/// Seeds the cells, so that a design repeats. Any value would serve.
const SEED: u64 = 0x9001;

/// Seeded random cells, solved at one incidence.
#[derive(Serialize, Deserialize)]
pub struct CandidateCells {
    /// Each cell's parameter values.
    pub cells: Vec<Vec<f64>>,
    /// How far each strays from the fixed ratios: the variance of its driving sizes, over the
    /// cell's area.
    pub ratio_variance: Vec<f64>,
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
        let parameters = cell.parameters();
        let area_mm2 = cell.lattice().cell_area_mm2();
        let inputs = (solver.key(), &parameters, area_mm2, sweep, frequencies, incidence);

        cached(store, Key::of("candidates", &inputs), || {
            let count = COUNTS[pieces(&parameters).count().clamp(1, COUNTS.len()) - 1];
            progress.stage("Tabulating the cell", count * frequencies.len());

            let solvers: Vec<_> = frequencies.iter().map(|&f| solver.at_frequency(f)).collect();
            let sizes_mm = sizes_along_curves(&solvers, sweep, incidence);
            let cells = draw_cells(&parameters, sweep, &sizes_mm, count);

            let mut responses = Vec::new();
            for solver in &solvers {
                responses.push(map_counted(progress, &cells, |_, values| {
                    solver.reflect_unchecked(incidence, values).diagonal().into()
                }));
            }

            let ratio_variance = (cells.iter())
                .map(|values| driving_size_variance(&parameters, sweep, values) / area_mm2)
                .collect();
            Self { cells, ratio_variance, responses }
        })
    }
}

/// The parameters of each piece of metal.
fn pieces(parameters: &[Parameter]) -> impl Iterator<Item = &[Parameter]> {
    parameters.chunk_by(|a, b| a.piece == b.piece)
}

/// Driving sizes that crowd where S moves fast at any of the frequencies of the `solvers`.
fn sizes_along_curves(
    solvers: &[Box<dyn SolverAtFrequency + '_>],
    sweep: &SizeSweep,
    incidence: Incidence,
) -> Vec<f64> {
    let curves: Vec<Curve> = (solvers.iter())
        .map(|solver| SweptCell { solver: &**solver, sweep, incidence, checking: Checking::Off })
        .map(|source| Curve::new(source, CURVE_TOLERANCE))
        .collect();
    Curve::spread(&curves, SIZES)
}

/// tables.md (6): the parameter values of `count` cells, each of whose pieces is driven by its own
/// one of `sizes_mm`.
fn draw_cells(
    parameters: &[Parameter],
    sweep: &SizeSweep,
    sizes_mm: &[f64],
    count: usize,
) -> Vec<Vec<f64>> {
    let mut rng = Rng::with_seed(SEED);
    let mut cells = Vec::with_capacity(count);

    for scatter in SCATTERS.into_iter().cycle().take(count) {
        let shared_place = rng.f64();
        let mut values = Vec::new();

        for piece in pieces(parameters) {
            let place = (shared_place + scatter * triangular(&mut rng)).clamp(0.0, 1.0);
            let stretch = 1.0 + scatter * STRETCH_PER_SCATTER * triangular(&mut rng);

            let size_mm = sizes_mm[(place * (sizes_mm.len() - 1) as f64) as usize];
            let in_fixed_ratios = sweep.values([size_mm; 2]);
            for (parameter, value) in piece.iter().zip(&in_fixed_ratios[values.len()..]) {
                let [low, high] = parameter.bounds;
                values.push((value * stretch).clamp(low, high));
            }
        }
        cells.push(values);
    }
    cells
}

/// A random number between −1 and 1 whose density falls linearly from zero.
fn triangular(rng: &mut Rng) -> f64 {
    rng.f64() - rng.f64()
}

/// The variance among the driving sizes that would give each free parameter its value.
fn driving_size_variance(parameters: &[Parameter], sweep: &SizeSweep, values: &[f64]) -> f64 {
    let [least_mm, _] = sweep.range_mm;
    let at_least_size = sweep.values([least_mm; 2]);

    let mut sizes_mm = Vec::new();
    for (index, parameter) in parameters.iter().enumerate() {
        if parameter.is_free() {
            let ratio = at_least_size[index] / least_mm;
            sizes_mm.push(values[index] / ratio);
        }
    }

    let count = sizes_mm.len() as f64;
    let mean_mm = sizes_mm.iter().sum::<f64>() / count;
    sizes_mm.iter().map(|size_mm| (size_mm - mean_mm).powi(2)).sum::<f64>() / count
}
