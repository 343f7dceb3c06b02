//! Incidences at which a periodic cell misbehaves: grating lobes and scan blindness.
//!
//! A Floquet harmonic has the wavenumber kρ along the panel. It radiates as a grating lobe if kρ is
//! below the wavenumber of a medium that it can leave in, and it drives a surface wave of the stack
//! if kρ is near that wave's own.

use super::{CellModel, Matrix};
use crate::media::{Film, Frequency, Incidence, SurfaceWave, guided_waves, surface_waves};

/// A harmonic within this share of a surface wave's wavenumber counts as near it. The poles are those
/// of the bare stack, which the metal moves, so this is a guide and not a boundary.
const NEAR_POLE: f64 = 0.01;

/// The admittance of the film that stands for a screen, relative to that of free space. It moves a pole by
/// about its inverse.
const SCREEN_ADMITTANCE: f64 = 1e9;

/// A wave on a film that decays by more than this in each radian of its phase makes no sharp resonance.
const DAMPED: f64 = 0.1;

/// Two poles within this share of each other are one, as on the two sides of a screen between like slabs.
const SAME_POLE: f64 = 1e-6;

/// The waves that a cell's stack guides with its scalar films, and with its screens closed. Patches are left
/// out, and so are waves between two screens that are faster than light outside.
pub fn waves_of(cell: &dyn CellModel, frequency: Frequency) -> Vec<SurfaceWave> {
    let screens = cell.screens();
    let has_metal_layer = cell.stack().layers.iter().any(|layer| layer.eps_r < 0.0);
    if screens.is_empty() && cell.stack().films.is_empty() && !has_metal_layer {
        return surface_waves(cell.stack(), frequency);
    }

    let mut stack = cell.stack().clone();
    stack.films.retain(|film| !screens.contains(&film.interface));
    let admittance = Matrix::identity().scale(SCREEN_ADMITTANCE);
    stack.films.extend(screens.into_iter().map(|interface| Film { interface, admittance }));

    let mut waves = guided_waves(&stack, frequency);
    waves.retain(|wave| wave.index.im.abs() < DAMPED * wave.index.re);
    waves.dedup_by(|a, b| a.kind == b.kind && (a.index / b.index - 1.0).norm() < SAME_POLE);
    waves.into_iter().map(|wave| SurfaceWave { kind: wave.kind, index: wave.index }).collect()
}

/// A film's wave whose index is over this multiple of the densest layer's meets only harmonics that the
/// elements barely drive. There is no bound on how many of those it would take to search.
const SLOWEST_WAVE: f64 = 3.0;

const SMALLER_PERIOD: &str = "A smaller period or a less oblique feed avoids it";

/// The hazards of many incidences, gathered into one warning of each kind.
#[derive(Default)]
pub struct Hazards {
    incidences: usize,
    grating_lobes: Occurrences,
    near_pole: Occurrences,
    outside_table: Occurrences,
}

#[derive(Default)]
struct Occurrences {
    count: usize,
    /// The first, in words.
    first: String,
}

impl Occurrences {
    fn add(&mut self, describe: impl FnOnce() -> String) {
        if self.count == 0 {
            self.first = describe();
        }
        self.count += 1;
    }
}

fn describe_wave(frequency: Frequency, incidence: Incidence) -> String {
    format!("{frequency}, θ = {:.1}°, φ = {:.1}°", incidence.theta_deg(), incidence.phi_deg())
}

fn is_near(wave: &SurfaceWave, k_rho_over_k0: f64) -> bool {
    (k_rho_over_k0 / wave.index.re - 1.0).abs() < NEAR_POLE
}

impl Hazards {
    /// Looks at every harmonic of the given incidences.
    pub fn inspect(
        &mut self,
        cell: &dyn CellModel,
        frequency: Frequency,
        incidences: impl IntoIterator<Item = Incidence>,
    ) {
        let k0 = frequency.wavenumber();
        let mut waves = waves_of(cell, frequency);
        let slowest = SLOWEST_WAVE * cell.stack().largest_permittivity().sqrt();
        waves.retain(|wave| wave.index.re < slowest);
        let outer_index = cell.stack().half_space().map_or(1.0, |below| below.re.max(1.0).sqrt());
        let highest_index = waves.iter().map(|wave| wave.index.re).fold(outer_index, f64::max);
        let reach = k0 * (1.0 + NEAR_POLE) * highest_index;

        for incidence in incidences {
            self.incidences += 1;
            if !cell.knows(incidence) {
                self.outside_table.add(|| describe_wave(frequency, incidence));
            }

            // Each harmonic but the specular one, with its kρ/k0.
            let harmonics = cell
                .lattice()
                .harmonics_within(incidence.wavevector(frequency), reach)
                .filter(|harmonic| harmonic.orders != [0, 0])
                .map(|harmonic| {
                    let [kx, ky] = harmonic.wavevector;
                    (harmonic.orders, kx.hypot(ky) / k0)
                });
            let describe = |[m, n]: [i32; 2]| {
                format!("harmonic ({m}, {n}) at {}", describe_wave(frequency, incidence))
            };

            if let Some((orders, _)) = harmonics.clone().find(|&(_, index)| index <= outer_index) {
                self.grating_lobes.add(|| describe(orders));
            }
            for (orders, index) in harmonics {
                if let Some(wave) = waves.iter().find(|wave| is_near(wave, index)) {
                    let pole = wave.index.re;
                    self.near_pole.add(|| {
                        format!(
                            "{}, by the {} wave at kρ/k0 = {pole:.4}",
                            describe(orders),
                            wave.kind
                        )
                    });
                    break;
                }
            }
        }
    }

    /// Forgets the grating lobes, for a result that shows them.
    pub fn expect_grating_lobes(&mut self) {
        self.grating_lobes = Occurrences::default();
    }

    /// One sentence for each kind of hazard that was met.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let mut warn = |found: &Occurrences, what: &str, effect: &str, remedy: &str| {
            let Occurrences { count, first } = found;
            if *count > 0 {
                let all = self.incidences;
                warnings.push(format!(
                    "{what} at {count} of {all} incidences (first: {first}); {effect}. {remedy}"
                ));
            }
        };

        warn(
            &self.grating_lobes,
            "a grating lobe propagates",
            "S holds the specular order only",
            SMALLER_PERIOD,
        );
        warn(
            &self.near_pole,
            "a harmonic is within 1% of a surface-wave pole",
            "the phase can change abruptly there",
            SMALLER_PERIOD,
        );
        warn(
            &self.outside_table,
            "the cell's table has no values",
            "its nearest incidence stands in",
            "Columns theta_deg and phi_deg can give more",
        );
        warnings
    }
}
