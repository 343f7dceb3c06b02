//! Phase-only synthesis, with ideal cells: lossless true delay lines, one for each of x and y.

use super::descent::{Slope, Summit, climb};
use super::objective::{Objective, Target};
use super::starts::{STARTS, path};
use crate::antenna::Antenna;
use crate::coverage::{Beam, Channel};
use crate::math::{C64, extent};
use crate::media::Frequency;
use crate::panel::{PanelField, Tangential};
use crate::progress::Progress;
use rayon::prelude::*;

/// The soft minimum's sharpness per dB, and the evaluations spent at it. A blunt minimum finds
/// the shape and a sharp one the last tenths of a decibel.
const SCREENING: [(f64, usize); 3] = [(0.3, 30), (1.0, 50), (3.0, 50)];
const FINISHING: [(f64, usize); 3] = [(3.0, 100), (10.0, 200), (30.0, 300)];

/// The phases that the cells should give.
pub struct Phases {
    /// For x and for y, the path by which each cell advances the wave: its phase is k times this.
    pub paths_mm: [Vec<f64>; 2],
    /// The worst margin after each iteration.
    pub history: Vec<f64>,
}

/// The variables: for each set of paths, each cell's path in units that even out their influence.
struct Problem {
    objective: Objective,
    /// Millimetres of path for each unit of each cell's variable.
    units_mm: Vec<f64>,
    /// The set of paths that x and y use.
    sets: [usize; 2],
}

impl Problem {
    fn path_mm(&self, point: &[f64], axis: usize, cell: usize) -> f64 {
        point[self.sets[axis] * self.units_mm.len() + cell] * self.units_mm[cell]
    }

    fn reflected(&self, point: &[f64], target: &Target) -> PanelField {
        let k = target.channel.carrier.frequency.wavenumber();
        let reflect = |(cell, incident): (usize, &Tangential)| {
            let x = C64::cis(k * self.path_mm(point, 0, cell));
            let y = if self.sets[1] == 0 { x } else { C64::cis(k * self.path_mm(point, 1, cell)) };
            Tangential::new(incident.x * x, incident.y * y)
        };
        target
            .illumination
            .leaving(target.illumination.fields.iter().enumerate().map(reflect).collect())
    }

    fn slope(&self, point: &[f64], sharpness: f64) -> Slope {
        let fields: Vec<_> =
            self.objective.targets.par_iter().map(|target| self.reflected(point, target)).collect();
        let evaluation = self.objective.evaluate(sharpness, &fields);
        let mut gradient = vec![0.0; point.len()];
        for ((target, fields), pulls) in
            self.objective.targets.iter().zip(&fields).zip(&evaluation.gradients)
        {
            let k = target.channel.carrier.frequency.wavenumber();
            for (cell, (field, pull)) in fields.reflected.iter().zip(pulls).enumerate() {
                for axis in 0..2 {
                    gradient[self.sets[axis] * self.units_mm.len() + cell] -=
                        (pull[axis] * field[axis]).im * k * self.units_mm[cell];
                }
            }
        }
        Slope { soft_db: evaluation.soft_db, worst_db: evaluation.worst_db, gradient }
    }

    fn improve(
        &self,
        mut summit: Summit,
        schedule: &[(f64, usize)],
        progress: &dyn Progress,
    ) -> Summit {
        for &(sharpness, evaluations) in schedule {
            let next =
                climb(summit.point, evaluations, progress, |point| self.slope(point, sharpness));
            summit = Summit { history: [summit.history, next.history].concat(), ..next };
            progress.advance(evaluations);
        }
        summit
    }

    /// Start number `start`, or `None` if it is nothing new for any set of paths.
    fn start(&self, antenna: &Antenna, start: usize) -> Option<Vec<f64>> {
        let (mut point, mut new) = (Vec::new(), false);
        for set in 0..=self.sets[1] {
            // One target for each beam that uses this set.
            let uses = |target: &&Target| {
                (0..2).any(|axis| self.sets[axis] == set && target.channel.polarization.uses(axis))
            };
            let mut targets: Vec<&Target> = self.objective.targets.iter().filter(uses).collect();
            targets.dedup_by_key(|target| target.channel.beam);
            let own = path(antenna, &targets, start);
            new |= own.is_some();
            point.extend(
                own.or_else(|| path(antenna, &targets, 0))?
                    .iter()
                    .zip(&self.units_mm)
                    .map(|(path, unit)| path / unit),
            );
        }
        new.then_some(point)
    }
}

/// Whether x and y need phases of their own, because they serve different beams.
/// A circular beam needs them equal.
pub fn polarizations_differ(antenna: &Antenna) -> bool {
    let users = |axis: usize| {
        antenna.beams.iter().map(move |beam| beam.polarizations.iter().any(|p| p.uses(axis)))
    };
    let circular = antenna.channels().iter().any(|channel| channel.polarization.is_circular());
    !circular && !users(0).eq(users(1)) && (0..2).all(|axis| users(axis).any(|used| used))
}

/// The channels that stand for all in the first layout: the ends and the middle of each band, and
/// the frequencies that lie in none.
pub fn key_channels(antenna: &Antenna) -> Vec<Channel> {
    let of_beam = |(index, beam): (usize, &Beam)| {
        let bands = beam.frequencies.chunk_by(|&low, &high| beam.spans(low, high));
        let mut frequencies: Vec<Frequency> =
            bands.flat_map(|band| [0, band.len() / 2, band.len() - 1].map(|i| band[i])).collect();
        frequencies.dedup();
        beam.channels(index, &frequencies)
    };
    antenna.beams.iter().enumerate().flat_map(of_beam).collect()
}

/// The middle of all the beams' frequencies.
pub fn centre_frequency(antenna: &Antenna) -> Frequency {
    let [low, high] =
        extent(antenna.channels().iter().map(|channel| channel.carrier.frequency.ghz()));
    Frequency::from_ghz((low + high) / 2.0)
}

/// Tries each start briefly, and carries the best one to the end.
pub fn synthesize(antenna: &Antenna, progress: &dyn Progress) -> Phases {
    let mut objective = Objective::new(antenna, &key_channels(antenna)).without_xpd();
    objective
        .targets
        .iter_mut()
        .for_each(|target| target.illumination = antenna.plate_illumination(target.channel));
    let cells = antenna.aperture.sites.len();
    // A cell's influence goes with its field, so a weakly lit one takes longer steps.
    let unit = |weight: &f64| {
        0.1 / centre_frequency(antenna).wavenumber() / (weight + 0.1 / cells as f64).sqrt()
    };
    let units_mm = objective.cell_weights().iter().map(unit).collect();
    let problem =
        Problem { units_mm, objective, sets: [0, usize::from(polarizations_differ(antenna))] };
    let starts: Vec<Vec<f64>> =
        (0..STARTS).filter_map(|start| problem.start(antenna, start)).collect();
    let [screening, finishing] =
        [SCREENING, FINISHING].map(|schedule| schedule.iter().map(|step| step.1).sum::<usize>());
    progress.stage("Synthesizing the phases", starts.len() * screening + finishing);
    let screen = |point| {
        problem.improve(Summit { point, soft_db: 0.0, history: Vec::new() }, &SCREENING, progress)
    };
    let screened: Vec<Summit> = starts.into_par_iter().map(screen).collect();
    let best = screened
        .into_iter()
        .reduce(|best, next| if next.soft_db > best.soft_db { next } else { best });
    let best = problem.improve(best.expect("the first start always exists"), &FINISHING, progress);
    let paths_mm = [0, 1]
        .map(|axis| (0..cells).map(|cell| problem.path_mm(&best.point, axis, cell)).collect());
    Phases { paths_mm, history: best.history }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::antenna::testing::antenna;
    use crate::coverage::Limits;
    use crate::feed::PointFeed;
    use crate::panel::ApertureShape;

    #[test]
    fn the_adjoint_gradient_matches_finite_differences_for_every_kind_of_limit() {
        let mut antenna = antenna(
            ApertureShape::Ellipse,
            [12, 10],
            PointFeed::new([-60.0, 20.0, 150.0], [0.0; 3], crate::feed::Radiation::Cosine(5.0)),
            20.0,
            0.15,
        );
        antenna.beams[0].zones[0].limits =
            Limits { min_gain_dbi: Some(15.0), max_gain_dbi: Some(17.0), min_xpd_db: Some(20.0) };
        let objective = Objective::new(&antenna, &antenna.channels());
        let problem =
            Problem { objective, units_mm: vec![2.0; antenna.aperture.sites.len()], sets: [0, 1] };
        let mut rng = fastrand::Rng::with_seed(3);
        let point: Vec<f64> =
            problem.start(&antenna, 0).unwrap().iter().map(|x| x + rng.f64()).collect();
        let gradient = problem.slope(&point, 1.0).gradient;
        for i in (0..point.len()).step_by(17) {
            let [below, above] = [-1e-5, 1e-5].map(|step| {
                let mut moved = point.clone();
                moved[i] += step;
                problem.slope(&moved, 1.0).soft_db
            });
            assert!(((above - below) / 2e-5 - gradient[i]).abs() < 1e-6, "{i}");
        }
    }
}
