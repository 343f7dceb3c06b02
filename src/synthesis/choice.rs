//! The wideband start's global choice: for each cell, the tabulated cell that is nearest to a true
//! delay line over the whole band.
//!
//! A phase that all cells share at one frequency does nothing to the beam. Those free phases are
//! scanned, and then refined, to suit the cells that there are.

use super::DesignProblem;
use super::phases::{Phases, key_channels, polarizations_differ};
use crate::coverage::{Carrier, carriers};
use crate::math::{C64, ZERO, linspace};
use crate::media::{Frequency, Incidence};
use crate::panel::Layout;
use crate::progress::map_counted;
use crate::table::{CandidateCells, IncidenceGrid};
use rayon::prelude::*;
use std::f64::consts::TAU;

/// Cells that stand for all while the free phases are scanned, and while the shortlist is drawn up.
const SCAN_CELLS: usize = 120;
const SHORTLIST_CELLS: usize = 500;
/// Candidates that each of those cells puts on the shortlist, and that each cell finally weighs.
const NOMINEES: usize = 4;
const FINALISTS: usize = 32;
/// The cost of an etching error of this share of the period is the gain that it would scatter.
const ETCHING: f64 = 0.004;
/// The cost of differing from a neighbour by the whole period.
const CONTRAST_COST: f64 = 0.12;

/// The cost of straying from the fixed ratios, for each squared period.
const ODDNESS_COST: f64 = 5.0;

/// What each cell should reflect, for one carrier and one of x and y.
pub struct Want {
    /// The carrier.
    pub carrier: Carrier,
    /// 0 for x, 1 for y.
    pub axis: usize,
    /// For each cell: the wanted phase, with the strength of its illumination as magnitude.
    pub responses: Vec<C64>,
    /// Index of the carrier's frequency in the tables.
    frequency: usize,
    /// Index of its free phase. x and y share one unless they serve different beams.
    free: usize,
}

/// Sxx and Syy of each candidate, for each frequency.
type Responses = Vec<Vec<[C64; 2]>>;

/// How well a candidate serves one cell: 1 at best, with `turns` as the free phases.
fn merits<'a>(
    wants: &'a [&Want],
    turns: &[C64],
    cell: usize,
    response: impl Fn(&Want, usize) -> C64 + 'a,
) -> impl Fn(usize) -> f64 + 'a {
    let total: f64 = wants.iter().map(|want| want.responses[cell].norm()).sum::<f64>() + 1e-300;
    let probes: Vec<C64> =
        wants.iter().map(|want| (want.responses[cell] * turns[want.free]).conj() / total).collect();
    move |candidate| {
        wants.iter().zip(&probes).map(|(want, probe)| (response(want, candidate) * probe).re).sum()
    }
}

/// The merit that a cell loses for straying from the fixed ratios. Very different cells can reflect
/// alike, and this makes neighbours that want the same settle on the same kind.
fn oddness(pool: &CandidateCells, candidate: usize) -> f64 {
    ODDNESS_COST * pool.straying[candidate]
}

/// The `count` best of so many candidates, best first.
fn best(candidates: usize, count: usize, merit: impl Fn(usize) -> f64) -> Vec<(usize, f64)> {
    let mut best: Vec<(usize, f64)> = Vec::with_capacity(count + 1);
    for (candidate, merit) in (0..candidates).map(|candidate| (candidate, merit(candidate))) {
        if best.len() < count || merit > best[count - 1].1 {
            best.insert(best.partition_point(|other| other.1 >= merit), (candidate, merit));
            best.truncate(count);
        }
    }
    best
}

fn some_cells(cells: usize, count: usize) -> Vec<usize> {
    let mut all: Vec<usize> = (0..cells).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut all);
    all.truncate(count);
    all
}

/// Alternates between choosing candidates and fitting the free phases to them.
/// Returns those phases, and the merit with which the last round began.
fn settle(
    wants: &[&Want],
    pool: &CandidateCells,
    cells: &[usize],
    mut turns: Vec<C64>,
    rounds: usize,
) -> (Vec<C64>, f64) {
    let response =
        |want: &Want, candidate: usize| pool.responses[want.frequency][candidate][want.axis];
    let mut merit = 0.0;
    for _ in 0..rounds {
        let (mut sums, mut odd) = (vec![ZERO; turns.len()], 0.0);
        for &cell in cells {
            let merit = merits(wants, &turns, cell, response);
            let chosen =
                best(pool.cells.len(), 1, |candidate| merit(candidate) - oddness(pool, candidate))
                    [0]
                .0;
            odd += oddness(pool, chosen)
                * wants.iter().map(|want| want.responses[cell].norm()).sum::<f64>();
            wants.iter().for_each(|want| {
                sums[want.free] += response(want, chosen) * want.responses[cell].conj()
            });
        }
        merit = sums.iter().map(|sum| sum.norm()).sum::<f64>() - odd;
        turns = sums.iter().map(|sum| C64::cis(sum.arg())).collect();
    }
    (turns, merit)
}

/// The free phases: the best of a scan over a common phase and delay, then refined one by one.
fn free_phases(wants: &[&Want], pool: &CandidateCells, count: usize) -> Vec<C64> {
    let (cells, lead) =
        (some_cells(wants[0].responses.len(), SCAN_CELLS), wants[0].carrier.frequency.ghz());
    let mut seeds = Vec::new();
    // Across its band, a stack of patches can turn the phase by a turn or two.
    let [low, high] = crate::math::extent(wants.iter().map(|want| want.carrier.frequency.ghz()));
    for (delay, phase) in linspace(0.0, 1.5 * TAU, 16)
        .flat_map(|delay| (0..4).map(move |i| (delay, f64::from(i) * TAU / 4.0)))
    {
        let mut turns = vec![C64::from(1.0); count];
        for want in wants {
            // Taking out what the cells share leaves only the cell's own delay to scan.
            let first = &wants[0].responses;
            let shared: C64 =
                want.responses.iter().zip(first).map(|(own, first)| own * first.conj()).sum();
            turns[want.free] = C64::cis(
                phase
                    - shared.arg()
                    - delay * (want.carrier.frequency.ghz() - lead) / (high - low).max(1e-9),
            );
        }
        seeds.push(turns);
    }
    let mut settled: Vec<_> =
        seeds.into_par_iter().map(|turns| settle(wants, pool, &cells, turns, 2)).collect();
    settled.sort_by(|a, b| b.1.total_cmp(&a.1));
    let cells = some_cells(wants[0].responses.len(), SHORTLIST_CELLS);
    let refined: Vec<_> = settled
        .into_par_iter()
        .take(6)
        .map(|(turns, _)| settle(wants, pool, &cells, turns, 6))
        .collect();
    refined.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map(|best| best.0).unwrap_or_default()
}

fn wants(problem: DesignProblem, phases: &Phases, frequencies: &[Frequency]) -> Vec<Want> {
    let (antenna, mut wants) = (problem.antenna, Vec::<Want>::new());
    let (channels, apart) = (key_channels(antenna), polarizations_differ(antenna));
    let carriers = carriers(&channels);
    for (&channel, axis) in channels.iter().flat_map(|channel| [(channel, 0), (channel, 1)]) {
        let carrier = channel.carrier;
        if channel.polarization.uses(axis)
            && !wants.iter().any(|want| (want.carrier, want.axis) == (carrier, axis))
        {
            let fields = antenna.illumination(channel).fields;
            let total: f64 = fields.iter().map(|field| field.norm()).sum();
            let wanted = fields.iter().zip(&phases.paths_mm[axis]).map(|(field, path)| {
                C64::from_polar(field.norm() / total, carrier.frequency.wavenumber() * path)
            });
            let index = carriers.iter().position(|&other| other == carrier).unwrap_or_default();
            let frequency = frequencies.partition_point(|&other| other < carrier.frequency);
            wants.push(Want {
                carrier,
                axis,
                responses: wanted.collect(),
                frequency,
                free: 2 * index + if apart { axis } else { 0 },
            });
        }
    }
    wants
}

/// The shortlisted cells, solved over the grid of incidences.
struct Shortlist {
    cells: Vec<Vec<f64>>,
    /// For each node of the grid.
    responses: Vec<Responses>,
    /// The merit that each loses to an etching error.
    fragility: Vec<f64>,
}

impl Shortlist {
    fn new(
        DesignProblem { antenna, solver, progress, .. }: DesignProblem,
        cells: Vec<Vec<f64>>,
        frequencies: &[Frequency],
        grid: &IncidenceGrid,
    ) -> Self {
        progress
            .stage("Choosing the cells", cells.len() * (frequencies.len() * grid.nodes.len() + 1));
        let tuned: Vec<_> =
            frequencies.iter().map(|&frequency| solver.at_frequency(frequency)).collect();
        let at = |&incidence: &Incidence| {
            tuned
                .iter()
                .map(|solver| {
                    map_counted(progress, &cells, |_, values| {
                        solver.reflect_unchecked(incidence, values).diagonal().into()
                    })
                })
                .collect()
        };
        let etching_mm = ETCHING * antenna.aperture.lattice.cell_area_mm2().sqrt();
        let fragility = map_counted(progress, &cells, |_, values| {
            let slopes = tuned[tuned.len() / 2].linearize(grid.middle, values).slopes;
            slopes.iter().map(|slope| (slope.norm() * etching_mm).powi(2)).sum::<f64>() / 4.0
        });
        Self { responses: grid.nodes.iter().map(at).collect(), fragility, cells }
    }
}

/// A tabulated cell for each site, and what it is meant to reflect, free phases included.
pub fn choose(problem: DesignProblem, phases: &Phases) -> (Layout, Vec<Want>) {
    let DesignProblem { antenna, solver, sweep, store, progress, .. } = problem;
    let frequencies =
        Frequency::rising(key_channels(antenna).iter().map(|channel| channel.carrier.frequency));
    let incidences: Vec<Vec<Incidence>> =
        (0..antenna.feeds.len()).map(|feed| antenna.incidences(feed)).collect();
    let grid = IncidenceGrid::covering(&incidences.concat());
    let pool = CandidateCells::new(
        &*antenna.cell,
        solver,
        sweep,
        &frequencies,
        grid.middle,
        store,
        progress,
    );
    let mut wants = wants(problem, phases, &frequencies);
    let (cells, parameters, free) =
        (antenna.aperture.sites.len(), antenna.cell.parameters(), 2 * wants.len());
    let mut layout: Layout = vec![vec![0.0; parameters.len()]; cells];
    // A side along x chiefly tunes x, so different beams can each choose their own.
    let groups: &[&[usize]] =
        if polarizations_differ(antenna) && parameters.iter().all(|p| p.axis.is_some()) {
            &[&[0], &[1]]
        } else {
            &[&[0, 1]]
        };
    for axes in groups {
        let group: Vec<&Want> = wants.iter().filter(|want| axes.contains(&want.axis)).collect();
        let turns = free_phases(&group, &pool, free);
        let in_pool =
            |want: &Want, candidate: usize| pool.responses[want.frequency][candidate][want.axis];
        let nominate = |cell: usize| {
            let merit = merits(&group, &turns, cell, in_pool);
            best(pool.cells.len(), NOMINEES, |candidate| {
                merit(candidate) - oddness(&pool, candidate)
            })
        };
        let mut nominees: Vec<usize> = some_cells(cells, SHORTLIST_CELLS)
            .into_par_iter()
            .flat_map_iter(nominate)
            .map(|best| best.0)
            .collect();
        nominees.sort_unstable();
        nominees.dedup();
        let shortlist = Shortlist::new(
            problem,
            nominees.iter().map(|&i| pool.cells[i].clone()).collect(),
            &frequencies,
            &grid,
        );
        let finalists = |cell: usize| {
            let weights: Vec<_> =
                incidences.iter().map(|incidences| grid.weights(incidences[cell])).collect();
            let blend = |want: &Want, candidate: usize| {
                weights[want.carrier.feed]
                    .iter()
                    .map(|&(node, weight)| {
                        shortlist.responses[node][want.frequency][candidate][want.axis] * weight
                    })
                    .sum()
            };
            let merit = merits(&group, &turns, cell, blend);
            best(shortlist.cells.len(), FINALISTS, |candidate| {
                merit(candidate)
                    - shortlist.fragility[candidate]
                    - oddness(&pool, nominees[candidate])
            })
        };
        let chosen = most_alike(
            problem,
            &shortlist.cells,
            &(0..cells).into_par_iter().map(finalists).collect::<Vec<_>>(),
        );
        for (values, chosen) in layout.iter_mut().zip(chosen) {
            for (i, _) in parameters
                .iter()
                .enumerate()
                .filter(|(_, parameter)| parameter.axis.is_none_or(|axis| axes.contains(&axis)))
            {
                values[i] = shortlist.cells[chosen][i];
            }
        }
        for want in wants.iter_mut().filter(|want| axes.contains(&want.axis)) {
            want.responses.iter_mut().for_each(|response| *response *= turns[want.free]);
        }
    }
    (layout, wants)
}

/// Among each cell's finalists, the one that best trades merit against likeness to its neighbours.
fn most_alike(
    problem: DesignProblem,
    candidates: &[Vec<f64>],
    finalists: &[Vec<(usize, f64)>],
) -> Vec<usize> {
    let aperture = &problem.antenna.aperture;
    let cost = CONTRAST_COST / aperture.lattice.cell_area_mm2().sqrt() / candidates[0].len() as f64;
    let mut chosen: Vec<usize> = finalists.iter().map(|finalists| finalists[0].0).collect();
    for cell in (0..4).flat_map(|_| 0..finalists.len()) {
        let around: Vec<&Vec<f64>> =
            aperture.neighbours(cell).map(|other| &candidates[chosen[other]]).collect();
        let contrast = |candidate: usize| {
            around
                .iter()
                .flat_map(|other| other.iter().zip(&candidates[candidate]))
                .map(|(a, b)| (a - b).abs())
                .sum::<f64>()
        };
        let own = &finalists[cell];
        chosen[cell] = own[best(own.len(), 1, |i| own[i].1 - cost * contrast(own[i].0))[0].0].0;
    }
    chosen
}
