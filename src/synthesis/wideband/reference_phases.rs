//! The phase that all cells share at each frequency.
//!
//! It does nothing to the beam, so it can be chosen to suit the cells that there are. For given
//! reference phasors ρ, each cell has a best candidate. For given candidates S, the best phasor is
//! (eq. 20)
//!
//! ```text
//! ρ = exp(j arg Σ S conj(T)),
//! ```
//!
//! summed over the cells and over the targets T that share it. Alternating between the two finds
//! only a local optimum, so it is started from a scan over a common phase and delay.

use super::CandidateTable;
use super::ranking::sample_cells;
use super::targets::{Merit, Target, cell_weight};
use crate::math::{C64, ZERO, extent, linspace};
use rayon::prelude::*;
use std::f64::consts::TAU;

/// The greatest delay that is scanned, as the phase by which it lags across all the frequencies. A
/// stack of patches can give a turn or two.
const GREATEST_LAG_RAD: f64 = 1.5 * TAU;
/// The delays and the phases that are scanned. Every pair of them is a start.
const SCANNED_DELAYS: usize = 16;
const SCANNED_PHASES: u32 = 4;
/// Keeps the delay finite where several feeds share one frequency.
const LEAST_SPAN_GHZ: f64 = 1e-9;

/// How thoroughly a start is followed. Each round ranks every candidate for each sampled cell, so
/// the time goes with the product of the two.
struct Pass {
    cells: usize,
    rounds: usize,
}

/// Every start gets a short pass, and the best few get a longer one.
const SCREENING: Pass = Pass { cells: 120, rounds: 2 };
const REFINING: Pass = Pass { cells: 500, rounds: 6 };
const REFINED_STARTS: usize = 6;

/// Reference phasors, and how well the table can serve them.
struct References {
    phasors: Vec<C64>,
    /// The sampled cells' weighted merit, with the candidates that the last round chose.
    merit: f64,
}

/// The best reference phasors for some `targets`, in a list of `count`.
pub fn find(targets: &[&Target], table: &CandidateTable, count: usize) -> Vec<C64> {
    let mut screened = follow(scan(targets, count), &SCREENING, targets, table);
    screened.sort_by(|a, b| b.merit.total_cmp(&a.merit));

    let best_starts = screened.into_iter().take(REFINED_STARTS).map(|start| start.phasors);
    let refined = follow(best_starts.collect(), &REFINING, targets, table);

    let best = refined.into_iter().max_by(|a, b| a.merit.total_cmp(&b.merit));
    best.expect("the scan has starts").phasors
}

/// The phasors for each common delay and phase.
fn scan(targets: &[&Target], count: usize) -> Vec<Vec<C64>> {
    let first = targets[0];
    let [low, high] = extent(targets.iter().map(|target| target.carrier.frequency.ghz()));
    let span_ghz = (high - low).max(LEAST_SPAN_GHZ);

    // The paths hold an arbitrary common delay. Taking it out leaves only the cell's own to scan.
    let common_phases: Vec<f64> =
        targets.iter().map(|target| mean_phase_difference(target, first)).collect();

    let mut starts = Vec::new();
    for lag in linspace(0.0, GREATEST_LAG_RAD, SCANNED_DELAYS) {
        for step in 0..SCANNED_PHASES {
            let phase = f64::from(step) * TAU / f64::from(SCANNED_PHASES);
            let mut phasors = vec![C64::from(1.0); count];
            for (target, common_phase) in targets.iter().zip(&common_phases) {
                let offset_ghz = target.carrier.frequency.ghz() - first.carrier.frequency.ghz();
                phasors[target.reference] =
                    C64::cis(phase - common_phase - lag * offset_ghz / span_ghz);
            }
            starts.push(phasors);
        }
    }
    starts
}

/// The phase by which one target leads another, on a weighted average over the cells.
fn mean_phase_difference(target: &Target, other: &Target) -> f64 {
    let cells = target.responses.iter().zip(&other.responses);
    cells.map(|(own, other)| own * other.conj()).sum::<C64>().arg()
}

/// Gives each of the `starts` one pass.
fn follow(
    starts: Vec<Vec<C64>>,
    pass: &Pass,
    targets: &[&Target],
    table: &CandidateTable,
) -> Vec<References> {
    let cells = sample_cells(targets, pass.cells);
    let follow_one = |phasors: Vec<C64>| {
        let mut references = References { phasors, merit: 0.0 };
        for _ in 0..pass.rounds {
            references = alternate(&references.phasors, &cells, targets, table);
        }
        references
    };
    starts.into_par_iter().map(follow_one).collect()
}

/// One round: each of the `cells` takes its best candidate, and the phasors are fitted to those.
fn alternate(
    phasors: &[C64],
    cells: &[usize],
    targets: &[&Target],
    table: &CandidateTable,
) -> References {
    let mut correlations = vec![ZERO; phasors.len()];
    let mut penalty = 0.0;
    for &cell in cells {
        let chosen = table.best_for(&Merit::new(targets, phasors, cell), 1)[0].candidate;
        penalty += table.ratio_penalty(chosen) * cell_weight(targets, cell);
        for target in targets {
            correlations[target.reference] +=
                table.response(target, chosen) * target.responses[cell].conj();
        }
    }

    References {
        phasors: correlations.iter().map(|sum| C64::cis(sum.arg())).collect(),
        merit: correlations.iter().map(|sum| sum.norm()).sum::<f64>() - penalty,
    }
}
