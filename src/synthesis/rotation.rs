//! From phases to turns. An element that keeps a circular wave's hand advances it by twice its own turn.

use super::DesignProblem;
use super::phases::{Phases, centre_frequency};
use crate::coverage::{Carrier, Channel};
use crate::math::{C64, wrap};
use crate::panel::Layout;
use crate::progress::map_counted;

/// The full-wave solves for one cell, and the error in radians at which it needs no more.
const MAX_SOLVES: usize = 3;
const CLOSE_ENOUGH: f64 = 0.02;

/// The values for each cell, and the weighted RMS phase error in degrees at each full-wave solve.
pub fn realize(
    DesignProblem { antenna, solver, sweep, progress, .. }: DesignProblem,
    phases: &Phases,
) -> (Layout, Vec<f64>) {
    let channel = Channel {
        carrier: Carrier { feed: antenna.beams[0].feed, frequency: centre_frequency(antenna) },
        ..antenna.channels()[0]
    };
    let (lit, ideal, tuned) = (
        antenna.illumination(channel),
        antenna.plate_illumination(channel),
        solver.at_frequency(channel.carrier.frequency),
    );
    let [low, high] = sweep.range_mm;
    // What a cell reflects at a turn, relative to what it should.
    let response = |cell: usize, turn: f64| {
        let reflected = tuned.reflect_unchecked(lit.incidences[cell], &sweep.values([turn; 2]))
            * lit.fields[cell];
        ideal.fields[cell].dotc(&reflected)
            * C64::cis(-channel.carrier.frequency.wavenumber() * phases.paths_mm[0][cell])
    };
    let (middle, probe) = (lit.fields.len() / 2, (high - low).min(30.0));
    let sense = (response(middle, low + probe) / response(middle, low)).arg().signum();
    progress.stage("Turning the cells", lit.fields.len());
    let turned = map_counted(progress, &lit.fields, |cell, _| {
        let (mut turn, mut errors, mut best) = (low, Vec::new(), (low, f64::INFINITY));
        for _ in 0..=MAX_SOLVES {
            let error = wrap(response(cell, turn).arg());
            best = if error.abs() < best.1 { (turn, error.abs()) } else { best };
            errors.push(best.1);
            if best.1 < CLOSE_ENOUGH {
                break;
            }
            // Half a turn is a whole turn of phase. Out of range, the nearer end serves.
            turn = low + (turn - sense * error.to_degrees() / 2.0 - low).rem_euclid(180.0);
            turn = if turn <= high {
                turn
            } else if turn - high < low + 180.0 - turn {
                high
            } else {
                low
            };
        }
        (best.0, errors)
    });
    let rms = |solve: usize| {
        let squares = turned
            .iter()
            .zip(&lit.fields)
            .map(|((_, errors), field)| field.norm() * errors[solve.min(errors.len() - 1)].powi(2));
        (squares.sum::<f64>() / lit.fields.iter().map(|field| field.norm()).sum::<f64>())
            .sqrt()
            .to_degrees()
    };
    (
        turned.iter().map(|(turn, _)| sweep.values([*turn; 2])).collect(),
        (1..=MAX_SOLVES).map(rms).collect(),
    )
}
