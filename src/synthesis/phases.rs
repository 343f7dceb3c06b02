//! Phase-only synthesis, with ideal cells: lossless true delay lines, one for each of x and y.
//!
//! A cell with the path p advances the wave by the phase kp at every wavenumber k. With g the
//! gradient of the objective F with respect to the reflected field E (eqs. 11 and 12),
//!
//! ```text
//! E = exp(jkp) E_incident,    ∂F/∂p = −Σ k Im(g E),
//! ```
//!
//! where the sum is over the channels, and over those of x and y that share the path.

use super::channels::{centre_carrier, polarizations_differ, representative_channels};
use super::lbfgs::{Optimum, ValueAndGradient, maximize};
use super::masks::ChannelMask;
use super::objective::{Objective, variable_scales};
use super::starts::Start;
use crate::antenna::Antenna;
use crate::math::C64;
use crate::panel::{PanelField, Tangential};
use crate::progress::Progress;
use rayon::prelude::*;

/// One run of L-BFGS.
struct Stage {
    /// The soft minimum's sharpness, per dB.
    sharpness: f64,
    /// The most evaluations to spend.
    evaluations: usize,
}

/// What every start is given. A blunt minimum lets all probes count, and finds the beam's shape.
const SCREENING: [Stage; 3] = [
    Stage { sharpness: 0.3, evaluations: 30 },
    Stage { sharpness: 1.0, evaluations: 50 },
    Stage { sharpness: 3.0, evaluations: 50 },
];

/// What the best start is given next. A sharp minimum finds the last tenths of a decibel.
const FINISHING: [Stage; 3] = [
    Stage { sharpness: 3.0, evaluations: 100 },
    Stage { sharpness: 10.0, evaluations: 200 },
    Stage { sharpness: 30.0, evaluations: 300 },
];

/// The weighted RMS change of phase, in radians, that a step of unit length makes. It sets the size
/// of the first step, before L-BFGS knows the curvature.
const UNIT_STEP_RAD: f64 = 0.1;

/// The phases that the cells should give.
pub struct Phases {
    /// For x and for y, the path by which each cell advances the wave: its phase is k times this.
    pub paths_mm: [Vec<f64>; 2],
    /// The worst margin after each iteration.
    pub history_db: Vec<f64>,
}

/// Tries each start briefly, and carries the best one to the end.
pub fn synthesize(antenna: &Antenna, progress: &dyn Progress) -> Phases {
    let problem = PhaseProblem::new(antenna);
    let starts: Vec<Vec<f64>> =
        Start::ALL.into_iter().filter_map(|start| problem.starting_point(antenna, start)).collect();
    let steps = starts.len() * evaluations(&SCREENING) + evaluations(&FINISHING);
    progress.stage("Synthesizing the phases", steps);

    let screened: Vec<Optimum> = starts
        .into_par_iter()
        .map(|point| problem.improve(Optimum::unevaluated(point), &SCREENING, progress))
        .collect();
    let best = screened
        .into_iter()
        .reduce(|best, next| if next.value_db > best.value_db { next } else { best })
        .expect("the matched start always exists");
    let best = problem.improve(best, &FINISHING, progress);

    let cells = 0..antenna.aperture.sites.len();
    let paths_mm = [0, 1]
        .map(|axis| cells.clone().map(|cell| problem.path_mm(&best.point, axis, cell)).collect());
    Phases { paths_mm, history_db: best.history_db }
}

fn evaluations(schedule: &[Stage]) -> usize {
    schedule.iter().map(|stage| stage.evaluations).sum()
}

/// Whether x and y have one set of paths or two.
#[derive(Clone, Copy)]
enum PathSets {
    Shared,
    Separate,
}

impl PathSets {
    /// For each set, the axes that use it: 0 for x, 1 for y.
    fn axes(self) -> &'static [&'static [usize]] {
        match self {
            Self::Shared => &[&[0, 1]],
            Self::Separate => &[&[0], &[1]],
        }
    }
}

/// The objective as a function of the paths. A point holds one set of paths after another, scaled.
struct PhaseProblem {
    objective: Objective,
    /// Millimetres of path for each unit of each cell's variable.
    scales_mm: Vec<f64>,
    sets: PathSets,
}

impl PhaseProblem {
    fn new(antenna: &Antenna) -> Self {
        // Phase alone cannot serve XPD. And an ideal cell reverses a circular wave's hand as a plate
        // does, whatever the real one does.
        let mut objective = Objective::new(antenna, &representative_channels(antenna));
        for mask in &mut objective.masks {
            mask.ignore_xpd();
            mask.illumination = antenna.plate_illumination(mask.channel);
        }

        let wavenumber = centre_carrier(antenna).frequency.wavenumber();
        let scales_mm = variable_scales(&objective.cell_weights(), UNIT_STEP_RAD / wavenumber);
        let sets =
            if polarizations_differ(antenna) { PathSets::Separate } else { PathSets::Shared };
        Self { objective, scales_mm, sets }
    }

    /// Where a cell's path for one axis stands in a point.
    fn variable(&self, axis: usize, cell: usize) -> usize {
        match self.sets {
            PathSets::Shared => cell,
            PathSets::Separate => axis * self.scales_mm.len() + cell,
        }
    }

    fn path_mm(&self, point: &[f64], axis: usize, cell: usize) -> f64 {
        point[self.variable(axis, cell)] * self.scales_mm[cell]
    }

    /// The point for a `start`, or `None` if it is nothing new for any set of paths.
    fn starting_point(&self, antenna: &Antenna, start: Start) -> Option<Vec<f64>> {
        let mut point = Vec::new();
        let mut is_new = false;
        for axes in self.sets.axes() {
            let masks = self.one_mask_for_each_beam(axes);
            let own = start.paths_mm(antenna, &masks);
            is_new |= own.is_some();

            let paths_mm = own.or_else(|| Start::Matched.paths_mm(antenna, &masks))?;
            point.extend(paths_mm.iter().zip(&self.scales_mm).map(|(path, scale)| path / scale));
        }
        is_new.then_some(point)
    }

    /// The first mask of each beam that has a field along any of these `axes`.
    fn one_mask_for_each_beam(&self, axes: &[usize]) -> Vec<&ChannelMask> {
        let mut masks: Vec<&ChannelMask> = self.objective.masks.iter().collect();
        masks.retain(|mask| axes.iter().any(|&axis| mask.channel.polarization.uses(axis)));
        masks.dedup_by_key(|mask| mask.channel.beam);
        masks
    }

    /// Runs each stage of a `schedule` from where the last ended.
    fn improve(&self, mut best: Optimum, schedule: &[Stage], progress: &dyn Progress) -> Optimum {
        for &Stage { sharpness, evaluations } in schedule {
            let next =
                maximize(best.point, evaluations, progress, |at| self.evaluate(at, sharpness));
            best = Optimum { history_db: [best.history_db, next.history_db].concat(), ..next };
            progress.advance(evaluations);
        }
        best
    }

    /// The field that leaves the ideal cells in one channel: eq. (11).
    fn panel_field(&self, point: &[f64], mask: &ChannelMask) -> PanelField {
        let wavenumber = mask.channel.carrier.frequency.wavenumber();
        let phasor = |axis, cell| C64::cis(wavenumber * self.path_mm(point, axis, cell));

        let reflected = mask.illumination.fields.iter().enumerate().map(|(cell, incident)| {
            let along_x = phasor(0, cell);
            let along_y = match self.sets {
                PathSets::Shared => along_x,
                PathSets::Separate => phasor(1, cell),
            };
            Tangential::new(incident.x * along_x, incident.y * along_y)
        });
        mask.illumination.leaving(reflected.collect())
    }

    /// The objective at a point, with its gradient by eq. (12).
    fn evaluate(&self, point: &[f64], sharpness: f64) -> ValueAndGradient {
        let masks = &self.objective.masks;
        let fields: Vec<_> = masks.par_iter().map(|mask| self.panel_field(point, mask)).collect();
        let evaluation = self.objective.evaluate(sharpness, &fields);

        let mut gradient = vec![0.0; point.len()];
        for (field, field_gradient) in fields.iter().zip(&evaluation.field_gradients) {
            let wavenumber = field.frequency.wavenumber();
            for (cell, (reflected, slope)) in field.reflected.iter().zip(field_gradient).enumerate()
            {
                for axis in 0..2 {
                    gradient[self.variable(axis, cell)] -=
                        (slope[axis] * reflected[axis]).im * wavenumber * self.scales_mm[cell];
                }
            }
        }

        ValueAndGradient {
            value_db: evaluation.soft_margin_db,
            gradient,
            worst_margin_db: evaluation.worst_margin_db,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::antenna::testing::antenna;
    use crate::coverage::Limits;
    use crate::feed::{PointFeed, Radiation};
    use crate::panel::ApertureShape;

    #[test]
    fn the_adjoint_gradient_matches_finite_differences_for_every_kind_of_limit() {
        const SHARPNESS: f64 = 1.0;
        const STEP: f64 = 1e-5;

        let feed = PointFeed::new([-60.0, 20.0, 150.0], [0.0; 3], Radiation::Cosine(5.0));
        let mut antenna = antenna(ApertureShape::Ellipse, [12, 10], feed, 20.0, 0.15);
        antenna.beams[0].zones[0].limits =
            Limits { min_gain_dbi: Some(15.0), max_gain_dbi: Some(17.0), min_xpd_db: Some(20.0) };
        let problem = PhaseProblem {
            objective: Objective::new(&antenna, &antenna.channels()),
            scales_mm: vec![2.0; antenna.aperture.sites.len()],
            sets: PathSets::Separate,
        };

        let mut rng = fastrand::Rng::with_seed(3);
        let start = problem.starting_point(&antenna, Start::Matched).unwrap();
        let point: Vec<f64> = start.iter().map(|variable| variable + rng.f64()).collect();
        let gradient = problem.evaluate(&point, SHARPNESS).gradient;

        for variable in (0..point.len()).step_by(17) {
            let [below, above] = [-STEP, STEP].map(|step| {
                let mut moved = point.clone();
                moved[variable] += step;
                problem.evaluate(&moved, SHARPNESS).value_db
            });
            let error = ((above - below) / (2.0 * STEP) - gradient[variable]).abs();
            println!("variable {variable}: error {error:.1e} in {:.1e}", gradient[variable]);
            assert!(error < 1e-8, "variable {variable}");
        }
    }
}
