//! How much of a tensor film or a rippled ground the metal sees at each refinement level.
//!
//! A harmonic that crosses a distance d to the film or to the crests, and comes back, is damped by
//! 2d √(kρ² − k²) nepers, where k is the wavenumber in the densest layer. It counts until that reaches
//! a limit, which rises with the refinement level. Beside these *full* surroundings each level has
//! *rough* ones of fewer harmonics, so that comparing two solves also shows what was left out.
//!
//! Neither depends on the metal's sizes, so both are cached.

use super::{Background, GeneralAtFrequency};
use crate::cell::Relief;
use crate::cell::hops::{GroundSeries, GroundSum, Precision, SurfaceCell};
use crate::cell::memo::Memo;
use crate::cell::mom::{GroundReflection, Surroundings};
use crate::media::Incidence;
use std::f64::consts::PI;
use std::sync::Arc;

/// The bytes that each cache may take.
const CACHE_BYTES: usize = 160 << 20;

/// About the most harmonics that a rippled ground reflects. Each needs an expansion of its own.
const MAX_GROUND_HARMONICS: f64 = 130.0;
/// About the most that a tensor film reflects. Each adds a term of rank two to the matrix.
const MAX_FILM_HARMONICS: f64 = 3000.0;

// The next six trade time against the part of the error that the rough surroundings show. The tests
// of patches over a raised or rippled ground, and beside a tensor film, run through them.
/// At level 1, harmonics count until they are damped this many nepers below the accuracy.
const DAMPING_MARGIN: f64 = 2.0;
/// Each level adds this share of those nepers.
const DAMPING_PER_LEVEL: f64 = 0.35;
/// The surroundings are refined no further after this level.
const LAST_LEVEL: usize = 4;
/// Every harmonic counts up to this multiple of the greatest wavenumber of a guided wave.
const GUIDED_MARGIN: f64 = 1.05;
/// The rough surroundings follow a film to this share of the full ones' rate of decay.
const ROUGH_FILM_SHARE: f64 = 0.7;
/// They follow a ground to this share of the full ones' kρ.
const ROUGH_GROUND_SHARE: f64 = 0.75;

/// The accuracy over the error that the ground's series may have, at the top of the first layer.
pub(super) const GROUND_MARGIN: f64 = 10.0;

/// The surroundings at one refinement level.
pub(super) struct RefinedSurroundings {
    /// Those that the answer is found in.
    pub full: Surroundings,
    /// Those that it is judged by.
    pub rough: Surroundings,
    /// How far the series of a rippled ground is from converged.
    pub ground_error: f64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct SeriesKey {
    wave_bits: [u64; 3],
    refinement: usize,
    precision: Precision,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct SurroundingsKey {
    wave_bits: [u64; 3],
    refinement: usize,
    depth_bits: u64,
}

/// What a solver keeps from one solve to the next.
pub(super) struct Caches {
    series: Memo<SeriesKey, GroundSeries>,
    surroundings: Memo<SurroundingsKey, RefinedSurroundings>,
}

impl Caches {
    pub fn new() -> Self {
        Self { series: Memo::new(CACHE_BYTES), surroundings: Memo::new(CACHE_BYTES) }
    }
}

impl GeneralAtFrequency<'_> {
    /// The surroundings for the cell's `values`, of which only a ripple's depth matters.
    pub(super) fn surroundings(
        &self,
        incidence: Incidence,
        values: &[f64],
        refinement: usize,
    ) -> Arc<RefinedSurroundings> {
        let relief = self.cell.relief();
        let depth_mm = if relief.is_some() { Relief::depth_of(values) } else { 0.0 };
        let wave_bits = incidence.key(self.frequency);
        let key = SurroundingsKey { wave_bits, refinement, depth_bits: depth_mm.to_bits() };

        let make = || match relief {
            Some(relief) => self.rippled(relief, incidence, depth_mm, refinement),
            None => self.flat(incidence, refinement),
        };
        self.caches.surroundings.get_or_make(key, make, |made| 2 * made.full.bytes())
    }

    /// Whether the surroundings differ from one level to the next. If not, a level's answer can be
    /// used again to judge the next.
    pub(super) fn refines_surroundings(&self) -> bool {
        self.cell.relief().is_some() || self.cell.stack().tensor_films().next().is_some()
    }

    /// The error that the ground's series may have.
    pub(super) fn ground_tolerance(&self) -> f64 {
        self.tolerance / GROUND_MARGIN
    }

    /// Whether the ground's series converges at a depth, for the first level that gives an answer.
    pub(super) fn ground_converges(
        &self,
        relief: &Relief,
        incidence: Incidence,
        depth_mm: f64,
    ) -> bool {
        self.rippled(relief, incidence, depth_mm, 1).ground_error <= self.ground_tolerance()
    }

    /// The rate of decay, per millimetre, at which a harmonic may be left out if it must cross
    /// `distance_mm` and come back.
    fn negligible_decay(&self, distance_mm: f64, refinement: usize) -> f64 {
        let level = refinement.min(LAST_LEVEL) as f64;
        let share = (1.0 - DAMPING_PER_LEVEL) + DAMPING_PER_LEVEL * level;
        let nepers = (DAMPING_MARGIN - self.tolerance.ln()) * share;
        nepers / (2.0 * distance_mm)
    }

    /// The kρ within which harmonics may be guided, and so always count.
    fn guided_reach(&self) -> f64 {
        GUIDED_MARGIN
            * self.frequency.wavenumber()
            * self.cell.stack().largest_permittivity().sqrt()
    }

    /// The kρ within which there are about so many harmonics.
    fn reach_of(&self, harmonics: f64) -> f64 {
        (4.0 * PI * harmonics / self.cell.lattice().cell_area_mm2()).sqrt()
    }

    fn flat(&self, incidence: Incidence, refinement: usize) -> RefinedSurroundings {
        let Background { lattice, stack, .. } = self.cell.background();
        let levels = self.cell.metal_layers();
        let nearest_film_mm = stack
            .tensor_films()
            .flat_map(|film| levels.iter().map(|&level| stack.separation_mm(level, film.interface)))
            .reduce(f64::min);

        let [full, rough] = [1.0, ROUGH_FILM_SHARE].map(|share| {
            let mut surroundings = Surroundings::new(*lattice, stack, self.frequency, incidence);
            if let Some(distance_mm) = nearest_film_mm {
                let reach = self.film_reach(distance_mm, refinement, share);
                let harmonics =
                    lattice.harmonics_within(incidence.wavevector(self.frequency), reach);
                let wavevectors = harmonics.map(|harmonic| harmonic.wavevector);
                surroundings = surroundings.with_film_reflections(stack, &levels, wavevectors);
            }
            if self.cell.is_perfect_screens() {
                surroundings = surroundings.with_screens(stack, levels.clone());
            }
            surroundings
        });
        RefinedSurroundings { full, rough, ground_error: 0.0 }
    }

    /// The kρ up to which a film at `distance_mm` is followed, for a `share` of the full decay.
    fn film_reach(&self, distance_mm: f64, refinement: usize, share: f64) -> f64 {
        let affordable = self.reach_of(MAX_FILM_HARMONICS);
        let decay = self.negligible_decay(distance_mm, refinement).min(affordable);
        (share * decay).hypot(self.guided_reach())
    }

    fn rippled(
        &self,
        relief: &Relief,
        incidence: Incidence,
        depth_mm: f64,
        refinement: usize,
    ) -> RefinedSurroundings {
        let Background { lattice, stack, .. } = self.cell.background();

        // Twice the digits are far dearer, so they are used only where double precision fails.
        let sum_in =
            |precision| self.series(relief, incidence, refinement, precision).sum(depth_mm);
        let mut sum = sum_in(Precision::Double);
        let has_converged = sum.difference <= self.ground_tolerance();
        if !has_converged {
            sum = sum_in(Precision::DoubleDouble);
        }
        let GroundSum { all_orders: full, fewer_orders: rough, difference: ground_error } = sum;

        let reach = self.ground_reach(relief, refinement);
        let rough_reach = (ROUGH_GROUND_SHARE * reach).max(self.guided_reach());
        let rough_count = rough.harmonics.partition_point(|k| k[0].hypot(k[1]) <= rough_reach);

        let over = |ground: &GroundReflection, count: usize| {
            let flat = Surroundings::new(*lattice, stack, self.frequency, incidence);
            flat.with_ripple(stack, ground, count)
        };
        RefinedSurroundings {
            full: over(&full, full.harmonics.len()),
            rough: over(&rough, rough_count),
            ground_error,
        }
    }

    /// The kρ up to which a rippled ground is followed.
    fn ground_reach(&self, relief: &Relief, refinement: usize) -> f64 {
        // The crests are taken at the greatest depth, so that one series serves every depth.
        let [_, crest] = relief.surfaces[0].profile.extremes();
        let [_, deepest_mm] = relief.depth_mm;
        let first_layer = &self.cell.stack().layers[0];
        let clearance_mm = first_layer.thickness_mm - crest.max(0.0) * deepest_mm;

        let guided = self.guided_reach();
        let needed = self.negligible_decay(clearance_mm, refinement).hypot(guided);
        needed.min(self.reach_of(MAX_GROUND_HARMONICS)).max(guided)
    }

    /// The ground's reflection as a series in its depth.
    fn series(
        &self,
        relief: &Relief,
        incidence: Incidence,
        refinement: usize,
        precision: Precision,
    ) -> Arc<GroundSeries> {
        let Background { lattice, stack, .. } = self.cell.background();
        let wave_bits = incidence.key(self.frequency);
        let key = SeriesKey { wave_bits, refinement: refinement.min(LAST_LEVEL), precision };

        let make = || {
            let cell =
                SurfaceCell { lattice: *lattice, stack: stack.clone(), relief: relief.clone() };
            let reach = self.ground_reach(relief, refinement);
            GroundSeries::expand(&cell, self.frequency, incidence, reach, precision)
        };
        self.caches.series.get_or_make(key, make, GroundSeries::bytes)
    }
}
