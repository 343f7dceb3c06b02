//! From phases to the angles of rotated elements.
//!
//! An element that keeps a circular wave's hand changes its phase by twice its own rotation ψ, in a
//! sense σ = ±1 that depends on the hand. The lattice does not rotate with it, and the incidence is
//! oblique, so the rule is not exact. It serves as the slope in Newton's method on the phase error e
//! that the solver finds (eq. 18):
//!
//! ```text
//! ψ ← ψ − σ e / 2,    modulo 180°.
//! ```

use super::DesignProblem;
use super::channels::centre_carrier;
use super::first_layout::{CorrectedCell, FirstLayout};
use super::phases::Phases;
use crate::cell::{SizeSweep, SolverAtFrequency};
use crate::coverage::Channel;
use crate::math::{C64, wrap};
use crate::panel::{Illumination, Tangential};
use crate::progress::map_counted;

/// The most corrections for one cell. Each costs a solve, as does the angle that it starts from.
const MAX_CORRECTIONS: usize = 3;
/// A cell is done when its phase is this close: about a degree, which scatters 0.04% of the power.
const TOLERANCE_RAD: f64 = 0.02;
/// The rotation by which the sense is found. Its 60° of phase is far from both 0° and 180°.
const TRIAL_ROTATION_DEG: f64 = 30.0;
/// The rotation that changes the phase by a full turn.
const PERIOD_DEG: f64 = 180.0;

/// The angle of every element, with the phase error after each correction.
pub fn first_layout(problem: DesignProblem, phases: &Phases) -> FirstLayout {
    let DesignProblem { antenna, solver, sweep, progress, .. } = problem;
    let channel = Channel { carrier: centre_carrier(antenna), ..antenna.channels()[0] };
    let elements = RotatedElements {
        incident: antenna.illumination(channel),
        ideal: antenna.plate_illumination(channel),
        solver: &*solver.at_frequency(channel.carrier.frequency),
        sweep,
        paths_mm: &phases.paths_mm[0],
    };
    let sense = elements.sense();

    let fields = &elements.incident.fields;
    progress.stage("Rotating the elements", fields.len());
    let cells = map_counted(progress, fields, |cell, _| elements.find_angle(cell, sense));

    // The first solve is at an arbitrary angle, so its error says nothing.
    let amplitudes: Vec<f64> = fields.iter().map(Tangential::norm).collect();
    FirstLayout::gather(sweep, &cells, &amplitudes, 1..=MAX_CORRECTIONS)
}

/// A panel of rotated elements in one channel, and the phases that they should give.
struct RotatedElements<'a> {
    /// The wave that meets them.
    incident: Illumination,
    /// The wave that the phase synthesis took its ideal cells to reflect.
    ideal: Illumination,
    solver: &'a dyn SolverAtFrequency,
    sweep: &'a SizeSweep,
    paths_mm: &'a [f64],
}

impl RotatedElements<'_> {
    /// What a cell reflects at an angle, projected on what it should. Its phase is the error.
    fn relative_response(&self, cell: usize, angle_deg: f64) -> C64 {
        let values = self.sweep.values([angle_deg; 2]);
        let s = self.solver.reflect_unchecked(self.incident.incidences[cell], &values);
        let reflected = s * self.incident.fields[cell];

        let wavenumber = self.incident.frequency.wavenumber();
        self.ideal.fields[cell].dotc(&reflected) * C64::cis(-wavenumber * self.paths_mm[cell])
    }

    /// σ: 1 if the phase advances as the angle grows, and −1 if it falls back. All cells share it.
    fn sense(&self) -> f64 {
        let [low, high] = self.sweep.range_mm;
        let cell = self.paths_mm.len() / 2;
        let rotated = self.relative_response(cell, low + (high - low).min(TRIAL_ROTATION_DEG));
        (rotated / self.relative_response(cell, low)).arg().signum()
    }

    /// The best angle that eq. (18) finds for one cell, from the low end of the range.
    fn find_angle(&self, cell: usize, sense: f64) -> CorrectedCell {
        let mut angle_deg = self.sweep.range_mm[0];
        let mut best_deg = angle_deg;
        let mut least_error = f64::INFINITY;
        let mut square_errors = Vec::new();

        for _ in 0..=MAX_CORRECTIONS {
            let error = wrap(self.relative_response(cell, angle_deg).arg());
            if error.abs() < least_error {
                best_deg = angle_deg;
                least_error = error.abs();
            }
            square_errors.push(least_error.powi(2));
            if least_error < TOLERANCE_RAD {
                break;
            }

            angle_deg = self.within_range(angle_deg - sense * error.to_degrees() / 2.0);
        }
        CorrectedCell { sizes: [best_deg; 2], square_errors }
    }

    /// The angle in range that gives the same phase, or else the end whose phase is nearer.
    fn within_range(&self, angle_deg: f64) -> f64 {
        let [low, high] = self.sweep.range_mm;
        let angle_deg = low + (angle_deg - low).rem_euclid(PERIOD_DEG);
        if angle_deg <= high {
            angle_deg
        } else if angle_deg - high < low + PERIOD_DEG - angle_deg {
            high
        } else {
            low
        }
    }
}
