//! Training the reduced basis: solve random cells in full, keep the currents that matter most, and
//! grow the basis while that lets many more fresh cells pass their first check.
//!
//! Every solve is checked, so the constants here trade training time against solving time. The test
//! `a_basis_trained_on_other_cells_still_meets_the_accuracy` holds that they do not set the accuracy.
//! [`LEAST_RANKS`] is the exception.

use super::Split;
use super::at_frequency::SplitAtFrequency;
use super::problem::Problem;
use super::reduced::{PARENT_ORDERS, ReducedBasis};
use super::refinement::{ErrorLimits, solve_checked};
use super::subspace::Subspaces;
use crate::cell::{CellModel, Parameter};
use crate::media::{Frequency, Incidence};
use crate::progress::{Progress, map_counted};
use fastrand::Rng;
use rayon::prelude::*;
use std::f64::consts::PI;

/// Cells that the basis is made from, and fresh ones that it is tried on.
const TRAINING_CELLS: usize = 160;
const VALIDATION_CELLS: usize = 64;

/// A larger basis repays its cost if so much more of the fresh cells then need no iteration.
const LEAST_GAIN: f64 = 0.2;

/// The sizes tried, in functions for each of a patch's four pairs of parities.
const RANKS: [usize; 6] = [4, 6, 8, 10, 12, 16];

/// The least size for one patch, two, and more. The smallest bases can all but miss a patch's second
/// resonance, and then so does the residual: with 4, errors of up to 0.057 passed the check in 5 of
/// 8000 random cells. A cell of few patches can afford more. The test
/// `a_trained_basis_holds_the_second_resonance_of_a_long_patch` holds this.
const LEAST_RANKS: [usize; 3] = [12, 12, 4];

/// Past this many harmonics, a reduced solve is no faster than a full one.
const MAX_HARMONICS: f64 = 6000.0;

/// Where the largest patches need more than the first order to resolve them, a parent of at least the
/// second spares iterations.
const CROWDED_RESOLVING_ORDER: f64 = 14.0;
const CROWDED_PARENT_ORDER: usize = 12;

/// In a cell of similar sizes, those along one axis spread over this share of their range.
const SIMILAR_SPREAD: f64 = 0.4;

/// Fixed, so that a training can be repeated exactly.
const SEED: u64 = 0x5eed;

/// A random cell under a random wave.
struct Sample<'a> {
    solver: SplitAtFrequency<'a>,
    incidence: Incidence,
    sides_mm: Vec<f64>,
}

impl Sample<'_> {
    fn problem(&self) -> Problem<'_> {
        self.solver.problem(self.incidence, &self.sides_mm)
    }
}

/// A basis for the cells within the patches' bounds, the band and the cone of incidence, or `None`
/// where one would not help.
pub fn train(
    solver: &Split,
    band: [Frequency; 2],
    max_theta_deg: f64,
    progress: &dyn Progress,
) -> Option<ReducedBasis> {
    let [lowest, highest] = band;
    let parent = parent_order(solver, highest)?;

    progress.stage("Training the basis", TRAINING_CELLS + VALIDATION_CELLS);
    let samples =
        draw_samples(solver, band, max_theta_deg, TRAINING_CELLS + VALIDATION_CELLS, progress);
    let (training, validation) = samples.split_at(TRAINING_CELLS);

    let snapshots = map_counted(progress, training, |_, sample| {
        solver.solve_in_full(sample.problem(), parent).currents()
    });
    let middle = Frequency::from_ghz((lowest.ghz() + highest.ghz()) / 2.0);
    let subspaces = Subspaces::new(&solver.cell, &solver.tables(parent).sums, middle, &snapshots);

    let basis = choose_basis(solver, &subspaces, validation, progress);
    progress.advance(VALIDATION_CELLS);
    basis
}

/// The lowest parent order that serves the largest patches at the `highest` frequency, unless none does
/// or there are too many harmonics.
fn parent_order(solver: &Split, highest: Frequency) -> Option<usize> {
    let cell = &solver.cell;
    let largest_mm: Vec<f64> = cell.parameters().iter().map(|side| side.bounds[1]).collect();
    let at_highest = SplitAtFrequency::new(solver, highest);
    let hardest = at_highest.problem(Incidence::NORMAL, &largest_mm);

    // The circle's area, π kρ², over that of one harmonic, 4π²/(the cell's area).
    let harmonics = hardest.kernels.farthest().powi(2) * cell.lattice.cell_area_mm2() / (4.0 * PI);
    if harmonics > MAX_HARMONICS {
        return None;
    }

    let mut needed = hardest.coarse_order();
    if hardest.resolving_order() > CROWDED_RESOLVING_ORDER {
        needed = needed.max(CROWDED_PARENT_ORDER);
    }
    PARENT_ORDERS.into_iter().find(|&order| order >= needed)
}

/// Grows the basis for as long as that repays its cost.
fn choose_basis(
    solver: &Split,
    subspaces: &Subspaces,
    validation: &[Sample],
    progress: &dyn Progress,
) -> Option<ReducedBasis> {
    let least_ranks = LEAST_RANKS[solver.cell.patches.len().min(LEAST_RANKS.len()) - 1];
    let sizes = RANKS.into_iter().filter(|&ranks| ranks >= least_ranks);

    let mut best = None;
    let mut best_share = f64::NEG_INFINITY;
    for basis in sizes.filter_map(|ranks| subspaces.basis(ranks)) {
        progress.stop_if_cancelled();
        let share = passing_share(solver, &basis, validation);
        if share < best_share + LEAST_GAIN {
            break;
        }
        best = Some(basis);
        best_share = share;
    }
    best
}

/// The share of the `samples` that a basis solves to the accuracy without any iteration.
fn passing_share(solver: &Split, basis: &ReducedBasis, samples: &[Sample]) -> f64 {
    let tolerance = solver.settings.accuracy.tolerance();
    let passes = |sample: &&Sample| {
        let response = solve_checked(solver, sample.problem(), Some(basis), ErrorLimits::NONE);
        response.is_some_and(|response| response.error <= tolerance)
    };

    samples.par_iter().filter(passes).count() as f64 / samples.len() as f64
}

/// Seeded random cells. Half have unrelated sizes and half the similar sizes of real designs.
fn draw_samples<'a>(
    solver: &'a Split,
    band: [Frequency; 2],
    max_theta_deg: f64,
    count: usize,
    progress: &dyn Progress,
) -> Vec<Sample<'a>> {
    let mut rng = Rng::with_seed(SEED);
    let parameters = solver.cell.parameters();

    let mut draws = Vec::with_capacity(count);
    for index in 0..count {
        let frequency = Frequency::from_ghz(between(band.map(Frequency::ghz), rng.f64()));

        // The root spreads the directions evenly over the cone.
        let theta_deg = max_theta_deg * rng.f64().sqrt();
        let incidence = Incidence::from_degrees(theta_deg, 360.0 * rng.f64());

        let centres = [rng.f64(), rng.f64()];
        let similar_to = if index.is_multiple_of(2) { None } else { Some(centres) };
        draws.push((frequency, incidence, draw_sides(&mut rng, &parameters, similar_to)));
    }

    // Fitting the kernels at each frequency is the slow part.
    let samples = draws.into_par_iter().map(|(frequency, incidence, sides_mm)| {
        progress.stop_if_cancelled();
        Sample { solver: SplitAtFrequency::new(solver, frequency), incidence, sides_mm }
    });
    samples.collect()
}

/// Sides anywhere within their bounds, or else near a share of that range for each axis.
fn draw_sides(rng: &mut Rng, sides: &[Parameter], similar_to: Option<[f64; 2]>) -> Vec<f64> {
    let mut sides_mm = Vec::with_capacity(sides.len());
    for side in sides {
        let share = match similar_to {
            Some(centres) => centres[side.axis.unwrap_or(0)] + SIMILAR_SPREAD * (rng.f64() - 0.5),
            None => rng.f64(),
        };
        sides_mm.push(between(side.bounds, share));
    }
    sides_mm
}

fn between([low, high]: [f64; 2], share: f64) -> f64 {
    low + share.clamp(0.0, 1.0) * (high - low)
}
