//! From phases to sizes, at one frequency.
//!
//! All of a cell's patches keep their fixed ratios, so it has two sizes: a along x and b along y.
//! A [`PhaseWindow`] picks the part of the S-curve that all cells should use. Each cell then finds
//! (a, b) on a map blended for its own incidence, and corrects them on the solver.

mod inversion;
mod window;

use super::DesignProblem;
use super::channels::{centre_carrier, polarizations_differ};
use super::first_layout::{CorrectedCell, FirstLayout};
use super::phases::Phases;
use crate::cell::Matrix;
use crate::coverage::Channel;
use crate::feed::Polarization;
use crate::math::C64;
use crate::panel::Tangential;
use crate::progress::map_counted;
use crate::table::IncidenceMaps;
use inversion::Inversion;
use window::PhaseWindow;

/// The most solves for one cell. Most meet their phase sooner.
const MAX_SOLVES: usize = 5;
/// The phase error, about 6°, beyond which a cell looks outside the window. A smaller one buys
/// truer phases with neighbours that are less alike.
const LEAVE_WINDOW_RAD: f64 = 0.1;
/// By what such a cell divides the penalty for sizes outside the window.
const RELAXATION: f64 = 5.0;
/// The penalty for a and b at opposite ends of their range, where x and y share their phase. Such a
/// patch is an accident of where the phase wraps. It is a quarter of the cost of one antiphase.
const OBLONG_PENALTY: f64 = 0.5;
/// A field weaker than this has no direction that can be trusted: its square underflows.
const LEAST_FIELD: f64 = 1e-150;

/// The sizes of every cell, with the phase error after each solve.
pub fn first_layout(problem: DesignProblem, phases: &Phases) -> FirstLayout {
    let DesignProblem { antenna, solver, sweep, store, progress, .. } = problem;
    let carrier = centre_carrier(antenna);
    let illuminations = [Polarization::X, Polarization::Y]
        .map(|polarization| antenna.illumination(Channel { beam: 0, carrier, polarization }));
    let incidences = &illuminations[0].incidences;
    let amplitudes: Vec<f64> = illuminations[0].fields.iter().map(Tangential::norm).collect();

    let maps = IncidenceMaps::new(solver, sweep, carrier.frequency, incidences, store, progress);
    let window = PhaseWindow::best(&maps.curve, sweep.axis());
    let separate = polarizations_differ(antenna);
    let penalties = Penalties::new(&window, &maps, if separate { 0.0 } else { OBLONG_PENALTY });

    let wavenumber = carrier.frequency.wavenumber();
    let target_phases = phases.paths_mm.each_ref().map(|paths_mm| {
        let phases: Vec<f64> = paths_mm.iter().map(|path_mm| path_mm * wavenumber).collect();
        let offset = window.best_offset(&phases, &amplitudes);
        phases.iter().map(|phase| phase + offset).collect::<Vec<f64>>()
    });

    let solver = solver.at_frequency(carrier.frequency);
    progress.stage("Sizing the cells", incidences.len());
    let cells = map_counted(progress, incidences, |cell, &incidence| {
        let inversion = Inversion {
            map: &maps.blend(incidence),
            phases: [0, 1].map(|axis| target_phases[axis][cell]),
        };
        let start = penalties.sizes_from_map(&inversion).sizes;

        let incident = [0, 1].map(|axis| unit_field(illuminations[axis].fields[cell], axis));
        inversion.newton(start, MAX_SOLVES, |sizes| {
            co_polar_responses(solver.reflect_unchecked(incidence, &sweep.values(sizes)), incident)
        })
    });
    FirstLayout::gather(sweep, &cells, &amplitudes, 0..MAX_SOLVES)
}

/// The direction of a field, or the `axis` itself where the feed sends nothing.
fn unit_field(field: Tangential, axis: usize) -> Tangential {
    field.try_normalize(LEAST_FIELD).unwrap_or(Tangential::ith(axis, C64::from(1.0)))
}

/// How much of each of two unit `incident` fields comes back as itself.
fn co_polar_responses(s: Matrix, incident: [Tangential; 2]) -> [C64; 2] {
    incident.map(|field| field.dotc(&(s * field)))
}

/// The terms of eq. (16) that keep neighbours alike.
struct Penalties {
    /// For each of the maps' sizes, the penalty for lying outside the window.
    strict: Vec<f64>,
    /// The same, relaxed.
    relaxed: Vec<f64>,
    /// The penalty for a and b at opposite ends of their range.
    oblong: f64,
}

impl Penalties {
    fn new(window: &PhaseWindow, maps: &IncidenceMaps, oblong: f64) -> Self {
        let sizes_mm = &maps.maps[0].sizes_mm;
        let strict: Vec<f64> = sizes_mm.iter().map(|&size_mm| window.penalty(size_mm)).collect();
        let relaxed = strict.iter().map(|penalty| penalty / RELAXATION).collect();
        Self { strict, relaxed, oblong }
    }

    /// The sizes that the map gives one cell. The window is only a preference: a cell that it serves
    /// badly leaves it, if that halves the square error.
    fn sizes_from_map(&self, inversion: &Inversion) -> CorrectedCell {
        let within = inversion.on_map(&self.strict, self.oblong);
        if within.final_square_error() > LEAVE_WINDOW_RAD.powi(2) {
            let anywhere = inversion.on_map(&self.relaxed, self.oblong);
            if anywhere.final_square_error() < within.final_square_error() / 2.0 {
                return anywhere;
            }
        }
        within
    }
}
