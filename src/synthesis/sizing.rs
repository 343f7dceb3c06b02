//! From phases to sizes at one frequency: invert the table at each cell's own incidence, for x and
//! y together, then correct on the full-wave solver.

use super::DesignProblem;
use super::phases::{Phases, centre_frequency, polarizations_differ};
use crate::cell::{Matrix, SolverAtFrequency};
use crate::coverage::{Carrier, Channel};
use crate::feed::Polarization;
use crate::math::{C64, extent, linspace, wrap};
use crate::media::Incidence;
use crate::panel::{Layout, Tangential};
use crate::progress::map_counted;
use crate::table::{Curve, IncidenceMaps, Map};
use nalgebra::{Matrix2, Vector2};
use std::f64::consts::{PI, TAU};

/// The most full-wave solves for one cell.
const MAX_SOLVES: usize = 5;
/// A cell is done when its phases are this close, in radians: about half a degree.
const CLOSE_ENOUGH: f64 = 0.01;
/// A phase error, in radians, for which a cell leaves the common turn.
const OFF_TURN: f64 = 0.1;

/// One cell's task.
struct Goal {
    incidence: Incidence,
    /// The unit incident field in each polarization.
    fields: [Tangential; 2],
    phases: [f64; 2],
    /// The cost of sides at opposite ends of their range.
    squareness: f64,
}

impl Goal {
    /// 0 for a lossless cell with the right phases, and 2 for each polarization in antiphase.
    fn cost(&self, responses: [C64; 2]) -> f64 {
        (0..2).map(|axis| 1.0 - (responses[axis] * C64::cis(-self.phases[axis])).re).sum()
    }

    fn errors(&self, responses: [C64; 2]) -> Vector2<f64> {
        Vector2::from_fn(|axis, _| wrap(responses[axis].arg() - self.phases[axis]))
    }

    /// What each polarization's own field comes back as.
    fn responses(&self, s: Matrix) -> [C64; 2] {
        self.fields.map(|field| field.dotc(&(s * field)))
    }
}

fn diagonal(s: Matrix) -> [C64; 2] {
    [s[(0, 0)], s[(1, 1)]]
}

/// The sizes for each cell, and the weighted RMS phase error in degrees at each full-wave solve.
pub fn realize(problem: DesignProblem, phases: &Phases) -> (Layout, Vec<f64>) {
    let DesignProblem { antenna, solver, sweep, store, progress, .. } = problem;
    let carrier = Carrier { feed: antenna.beams[0].feed, frequency: centre_frequency(antenna) };
    let lit = [Polarization::X, Polarization::Y]
        .map(|polarization| antenna.illumination(Channel { beam: 0, carrier, polarization }));
    let atlas =
        IncidenceMaps::new(solver, sweep, carrier.frequency, &lit[0].incidences, store, progress);
    let amplitudes: Vec<f64> = lit[0].fields.iter().map(Tangential::norm).collect();
    let wanted = phases.paths_mm.each_ref().map(|paths| {
        paths.iter().map(|path| path * carrier.frequency.wavenumber()).collect::<Vec<_>>()
    });
    let turn = Turn::gentlest(&atlas.curve, sweep.axis());
    let mut offsets =
        wanted.each_ref().map(|wanted| turn.best_offset(&atlas.curve, wanted, &amplitudes));
    if !polarizations_differ(antenna) {
        offsets[1] = offsets[0];
    }
    // Where x and y want the same phase, sides that differ by far are an accident of the wrap.
    let squareness = if polarizations_differ(antenna) { 0.0 } else { 0.5 };
    let detours: Vec<f64> =
        atlas.maps[0].sizes_mm.iter().map(|&size| turn.detour(&atlas.curve, size)).collect();
    let mild_detours: Vec<f64> = detours.iter().map(|detour| detour / 5.0).collect();
    let tuned = solver.at_frequency(carrier.frequency);
    progress.stage("Sizing the cells", amplitudes.len());
    let sized = map_counted(progress, &lit[0].incidences, |cell, &incidence| {
        let unit = |axis: usize| {
            lit[axis].fields[cell]
                .try_normalize(1e-150)
                .unwrap_or(Tangential::ith(axis, C64::from(1.0)))
        };
        let goal = Goal {
            incidence,
            fields: [unit(0), unit(1)],
            phases: [0, 1].map(|axis| wanted[axis][cell] + offsets[axis]),
            squareness,
        };
        let map = atlas.blend(incidence);
        // The turn is a preference. A cell that it cannot serve takes any size that can.
        let (near, error) = invert(&goal, &map, &detours);
        let anywhere = (error > OFF_TURN.powi(2))
            .then(|| invert(&goal, &map, &mild_detours))
            .filter(|other| other.1 < error / 2.0);
        correct(problem, &*tuned, &goal, &map, anywhere.map_or(near, |other| other.0))
    });
    let rms = |solve: usize| {
        let squares = sized
            .iter()
            .zip(&amplitudes)
            .map(|((_, errors), a)| a * errors[solve.min(errors.len() - 1)]);
        (squares.sum::<f64>() / amplitudes.iter().sum::<f64>()).sqrt().to_degrees()
    };
    (
        sized.iter().map(|(sizes, _)| sweep.values(*sizes)).collect(),
        (0..MAX_SOLVES).map(rms).collect(),
    )
}

/// The stretch of the S-curve that the cells should use: one turn, or all there is.
///
/// With all cells on one turn, neighbours differ little except where the phase wraps.
struct Turn {
    /// The polarization that it is of.
    axis: usize,
    /// Its least and greatest unwrapped phase.
    phases: [f64; 2],
}

impl Turn {
    /// The turn with the least loss and the least sensitivity to size.
    fn gentlest(curve: &Curve, axis: usize) -> Self {
        let phases = curve.phases(axis);
        let [low, high] = extent(phases.iter().copied());
        if high - low <= TAU {
            return Self { axis, phases: [low, high] };
        }
        let length = curve.sizes_mm[curve.sizes_mm.len() - 1];
        let cost = |start: f64| {
            let within = (1..phases.len())
                .filter(|&i| (start..start + TAU).contains(&((phases[i] + phases[i - 1]) / 2.0)));
            let (mut cost, mut turned) = (0.0, 1e-12);
            for i in within {
                let step = (phases[i] - phases[i - 1]).abs();
                // The gain lost to absorption, and to an etching error of 0.3% of the largest size.
                let etching = step / (curve.sizes_mm[i] - curve.sizes_mm[i - 1]) * 0.003 * length;
                cost += step * (1.0 - curve.values[i][(axis, axis)].norm_sqr() + etching * etching);
                turned += step;
            }
            cost / turned
        };
        // Oblique cells shift the curve, so keep clear of its very ends where there is room.
        let spare = ((high - low - TAU) / 2.0).min(0.5);
        let start = linspace(low + spare, high - TAU - spare, 64)
            .min_by(|&a, &b| cost(a).total_cmp(&cost(b)))
            .unwrap_or(low);
        Self { axis, phases: [start, start + TAU] }
    }

    /// The constant to add to all phases so that the strongly lit cells lose least, and lie away
    /// from the wrap and from any phases that the cell cannot give.
    fn best_offset(&self, curve: &Curve, wanted: &[f64], amplitudes: &[f64]) -> f64 {
        const BINS: usize = 72;
        let (middle, reach) =
            ((self.phases[0] + self.phases[1]) / 2.0, (self.phases[1] - self.phases[0]) / 2.0);
        let (phases, angle) =
            (curve.phases(self.axis), |bin: usize| bin as f64 * TAU / BINS as f64);
        let loss = |bin: usize| {
            let from_middle = wrap(angle(bin) - middle);
            let distance = |node: &usize| (phases[*node] - middle - from_middle).abs();
            let node = (0..phases.len())
                .min_by(|a, b| distance(a).total_cmp(&distance(b)))
                .unwrap_or_default();
            let near_wrap = (from_middle.abs() - reach.min(0.85 * PI)).max(0.0);
            1.0 - (curve.values[node][(self.axis, self.axis)] * C64::cis(-angle(bin))).re
                + 0.3 * near_wrap * near_wrap
        };
        let (losses, mut demand): (Vec<f64>, _) = ((0..BINS).map(loss).collect(), [0.0; BINS]);
        for (phase, amplitude) in wanted.iter().zip(amplitudes) {
            demand[(phase.rem_euclid(TAU) / angle(1)).round() as usize % BINS] += amplitude;
        }
        let cost = |shift: &usize| {
            (0..BINS).map(|bin| demand[bin] * losses[(bin + shift) % BINS]).sum::<f64>()
        };
        angle((0..BINS).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or_default())
    }

    /// A cost for using a size outside the turn, which rises with the distance in phase.
    fn detour(&self, curve: &Curve, size_mm: f64) -> f64 {
        let node =
            curve.sizes_mm.partition_point(|&node| node < size_mm).min(curve.sizes_mm.len() - 1);
        let phase = curve.phases(self.axis)[node];
        0.04 * (self.phases[0] - phase).max(phase - self.phases[1]).max(0.0)
    }
}

/// The sizes that the map says are best: the best node, then Newton's method between nodes.
/// Also gives their mean square phase error.
fn invert(goal: &Goal, map: &Map, detours: &[f64]) -> ([f64; 2], f64) {
    let turns = goal.phases.map(|phase| C64::cis(-phase));
    let cost = |node: usize| {
        let (s, i, j) = (&map.values[node], node / detours.len(), node % detours.len());
        let oblong = ((i as f64 - j as f64) / detours.len() as f64).powi(2);
        detours[i] + detours[j] + goal.squareness * oblong
            - (s[(0, 0)] * turns[0]).re
            - (s[(1, 1)] * turns[1]).re
    };
    let best = (0..map.values.len())
        .map(|node| (node, cost(node)))
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .map_or(0, |best| best.0);
    let start = [best / detours.len(), best % detours.len()].map(|i| map.sizes_mm[i]);
    let (sizes, errors) = newton(goal, map, start, 8, |sizes| diagonal(map.at(sizes)));
    (sizes, errors[errors.len() - 1])
}

fn correct(
    problem: DesignProblem,
    solver: &dyn SolverAtFrequency,
    goal: &Goal,
    map: &Map,
    start: [f64; 2],
) -> ([f64; 2], Vec<f64>) {
    newton(goal, map, start, MAX_SOLVES, |sizes| {
        goal.responses(solver.reflect_unchecked(goal.incidence, &problem.sweep.values(sizes)))
    })
}

/// Damped Newton steps on `respond`, with the map's slopes. Returns the best sizes, and the mean
/// square phase error of the best so far after each call.
fn newton(
    goal: &Goal,
    map: &Map,
    start: [f64; 2],
    calls: usize,
    respond: impl Fn([f64; 2]) -> [C64; 2],
) -> ([f64; 2], Vec<f64>) {
    let [low, high] = [map.sizes_mm[0], map.sizes_mm[map.sizes_mm.len() - 1]];
    let square = |errors: Vector2<f64>| errors.norm_squared() / 2.0;
    let (mut sizes, mut responses, mut reach) = (start, respond(start), (high - low) / 12.0);
    let mut history = vec![square(goal.errors(responses))];
    while history.len() < calls && history[history.len() - 1] > CLOSE_ENOUGH.powi(2) {
        let errors = goal.errors(responses);
        let mut slopes = Matrix2::zeros();
        for axis in 0..2 {
            let [before, after] = [-1e-3, 1e-3].map(|share| {
                let mut moved = sizes;
                moved[axis] += share * (high - low);
                diagonal(map.at(moved))
            });
            let column = Vector2::from_fn(|wave, _| {
                (after[wave] * before[wave].conj()).arg() / (2e-3 * (high - low))
            });
            slopes.set_column(axis, &column);
        }
        // A size that presses against its bound stays there, and the other serves its own phase.
        for axis in 0..2 {
            let push = -slopes[(axis, axis)] * errors[axis];
            if sizes[axis] <= low && push < 0.0 || sizes[axis] >= high && push > 0.0 {
                slopes.fill_row(axis, 0.0);
                slopes.fill_column(axis, 0.0);
            }
        }
        let normal = slopes.transpose() * slopes;
        let damped = normal + Matrix2::identity() * (1e-5 * normal.trace() + 1e-12);
        let step = damped
            .try_inverse()
            .map_or(Vector2::zeros(), |inverse| -inverse * slopes.transpose() * errors);
        let step = step.map(|part| part.clamp(-reach, reach));
        let trial = [0, 1].map(|axis| (sizes[axis] + step[axis]).clamp(low, high));
        if trial == sizes {
            break;
        }
        let tried = respond(trial);
        if square(goal.errors(tried)) < square(errors)
            && goal.cost(tried) < goal.cost(responses) + 0.05
        {
            (sizes, responses) = (trial, tried);
        } else {
            reach = step.amax() / 3.0;
        }
        history.push(square(goal.errors(responses)));
    }
    (sizes, history)
}
