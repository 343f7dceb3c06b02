//! The first layout for several frequencies or feeds.
//!
//! Sizes in fixed ratios can meet a phase at one frequency only. To follow a true delay line over a
//! band, a cell needs all its sizes free, and a local search in them has many false optima. So the
//! choice is first made globally, from a table:
//!
//! 1. [`targets`] says what each cell should reflect, and scores a candidate against that.
//! 2. [`reference_phases`] picks the phase that all cells share at each frequency.
//! 3. [`shortlist`] solves the likeliest candidates over the incidences, and picks one for each cell.
//! 4. [`fitting`] adjusts every size of that cell on the solver.

mod fitting;
mod ranking;
mod reference_phases;
mod shortlist;
mod targets;

use super::DesignProblem;
use super::channels::{polarizations_differ, representative_channels};
use super::first_layout::FirstLayout;
use super::phases::Phases;
use crate::antenna::Antenna;
use crate::media::{Frequency, Incidence};
use crate::panel::Layout;
use crate::table::{CandidateCells, IncidenceGrid};
use shortlist::Shortlist;
use targets::Target;

/// The sizes that bring each cell nearest to its delay line.
pub fn first_layout(problem: DesignProblem, phases: &Phases) -> FirstLayout {
    let antenna = problem.antenna;
    let table = CandidateTable::new(problem);
    let mut targets = Target::list(antenna, phases, &table.frequencies);
    let reference_count = targets::reference_count(&targets);

    let parameters = antenna.cell.parameters();
    let mut layout: Layout = vec![vec![0.0; parameters.len()]; antenna.aperture.sites.len()];
    for axes in independent_axes(antenna) {
        let group: Vec<&Target> =
            targets.iter().filter(|target| axes.contains(&target.axis)).collect();
        let references = reference_phases::find(&group, &table, reference_count);
        let shortlist = Shortlist::new(problem, &table, &group, &references);

        for (values, chosen) in layout.iter_mut().zip(shortlist.choose(problem)) {
            for (index, parameter) in parameters.iter().enumerate() {
                if parameter.axis.is_none_or(|axis| axes.contains(&axis)) {
                    values[index] = chosen[index];
                }
            }
        }
        for target in targets.iter_mut().filter(|target| axes.contains(&target.axis)) {
            target.apply_reference(&references);
        }
    }

    FirstLayout { layout: fitting::fit(problem, &layout, &targets), phase_errors_deg: Vec::new() }
}

/// The groups of axes that choose their cells apart. A side along x chiefly tunes x, so if x and y
/// serve different beams, and every size belongs to one of them, each can choose its own.
fn independent_axes(antenna: &Antenna) -> &'static [&'static [usize]] {
    let separable = antenna.cell.parameters().iter().all(|parameter| parameter.axis.is_some());
    if polarizations_differ(antenna) && separable { &[&[0], &[1]] } else { &[&[0, 1]] }
}

/// The candidates, and the frequencies and incidences at which they are judged.
struct CandidateTable {
    /// Those of the representative channels, rising.
    frequencies: Vec<Frequency>,
    /// For each feed, the incidence on each cell.
    incidences: Vec<Vec<Incidence>>,
    /// A grid that spans all those.
    grid: IncidenceGrid,
    /// The candidates, solved at the grid's middle incidence.
    candidates: CandidateCells,
}

impl CandidateTable {
    fn new(problem: DesignProblem) -> Self {
        let DesignProblem { antenna, solver, sweep, store, progress, .. } = problem;
        let channels = representative_channels(antenna);
        let frequencies =
            Frequency::rising(channels.iter().map(|channel| channel.carrier.frequency));

        let incidences: Vec<Vec<Incidence>> =
            (0..antenna.feeds.len()).map(|feed| antenna.incidences(feed)).collect();
        let grid = IncidenceGrid::covering(&incidences.concat());

        let cell = &*antenna.cell;
        let candidates =
            CandidateCells::new(cell, solver, sweep, &frequencies, grid.middle, store, progress);
        Self { frequencies, incidences, grid, candidates }
    }
}
