//! HOPS with asymptotic waveform evaluation (HOPS/AWE): one expansion in depth and frequency
//! together, for a whole band.
//!
//! Nicholls 2017, section 4, expands every operator of the recursion in the frequency, for a scalar
//! field. Here the vector Field Expansions simply run on numbers that are power series in δ, where
//!
//! ```text
//! k0 = k_centre + δ·k_half_width,    −1 ≤ δ ≤ 1.                     hops.md (18)
//! ```
//!
//! The series of each γ (his eq. (12)) converges up to the nearest Wood anomaly, where that γ is
//! zero. So a band is split at each anomaly, and then halved until every part is well clear of them.

use super::expansion::Expansion;
use super::illuminated::IlluminatedCell;
use super::refinement::{FIRST_ORDER, affordable_order};
use super::{SurfaceCell, field};
use crate::cell::{Case, Relief, Response, WantedOrders, largest_entry};
use crate::math::scalar::{Series, TERMS};
use crate::media::Incidence;
use crate::progress::Progress;
use rayon::prelude::*;

/// Fewer frequencies than this are cheaper one by one.
const LEAST_FREQUENCIES: usize = 60;

/// A part of a band reaches this share of the way from its centre to the nearest anomaly, or to a
/// frequency of zero. The terms in δ then fall by about this factor each, so it trades the number
/// of parts against the frequencies that miss the accuracy and are solved alone.
const REACH: f64 = 0.25;

/// The error of the series in δ is the change from leaving out so many of its last terms.
const DROPPED_TERMS: usize = 3;

/// The cost of Field Expansions on series in δ, as [`affordable_order`] counts it for each order.
const PRODUCTS_PER_ORDER: f64 = 100.0;

/// Answers for cases of one incidence, which come in groups of one frequency that rise. A case
/// gets `None` if it is better solved alone.
pub fn sweep(
    cell: &SurfaceCell,
    tolerance: f64,
    groups: &[&[Case]],
    progress: &dyn Progress,
) -> Vec<Option<Response>> {
    let unanswered = || groups.iter().copied().flatten().map(|_| None).collect();
    if groups.len() < LEAST_FREQUENCIES {
        return unanswered();
    }

    let wavenumber = |group: &[Case]| group[0].frequency.wavenumber();
    let low = wavenumber(groups[0]);
    let high = wavenumber(groups[groups.len() - 1]);
    let centre = (low + high) / 2.0;
    let half_width = (high - low) / 2.0;

    // An anomaly above twice the band is further from the centre than zero is.
    let nearest = singular_wavenumbers(cell, groups[0][0].incidence, 2.0 * high)
        .into_iter()
        .min_by(|a, b| (a - centre).abs().total_cmp(&(b - centre).abs()))
        .unwrap_or_default();

    if half_width > REACH * (nearest - centre).abs() {
        let cut = if (low..high).contains(&nearest) { nearest } else { centre };
        let (lower, upper) = groups.split_at(groups.partition_point(|g| wavenumber(g) <= cut));
        let (lower, upper) = rayon::join(
            || sweep(cell, tolerance, lower, progress),
            || sweep(cell, tolerance, upper, progress),
        );
        return [lower, upper].concat();
    }

    let illuminate = |group: &[Case]| {
        let Case { frequency, incidence, .. } = group[0];
        IlluminatedCell::new(cell, frequency, incidence, WantedOrders::Specular, tolerance)
    };
    progress.stop_if_cancelled();
    let Some(joint) = JointExpansion::new(&illuminate(groups[0]), centre, half_width) else {
        return unanswered();
    };
    groups
        .par_iter()
        .flat_map_iter(|group| {
            progress.stop_if_cancelled();
            joint.solve(&illuminate(group), group)
        })
        .collect()
}

/// Zero, and at least all the wavenumbers up to `highest` at which a Floquet order starts to
/// propagate in a half space. The series in frequency are singular at these.
fn singular_wavenumbers(cell: &SurfaceCell, incidence: Incidence, highest: f64) -> Vec<f64> {
    let Incidence { u, v } = incidence;
    let mut permittivities = vec![1.0];
    if let Some(below) = cell.stack.half_space()
        && below.re >= 1.0
    {
        permittivities.push(below.re);
    }

    let mut wavenumbers = vec![0.0];
    for epsilon in permittivities {
        for harmonic in cell.lattice.harmonics_within([0.0; 2], highest * (1.0 + epsilon.sqrt())) {
            let [g_x, g_y] = harmonic.wavevector;

            // The positive root k of |k·(u, v) + G|² = εk², hops.md (19).
            let b = u * g_x + v * g_y;
            let a = epsilon - u * u - v * v;
            wavenumbers.push((b + (b * b + a * (g_x * g_x + g_y * g_y)).sqrt()) / a);
        }
    }
    wavenumbers
}

/// A series in the depth whose coefficients are series in δ.
struct JointExpansion {
    /// The wavenumber at δ = 0.
    centre: f64,
    /// Its change for each unit of δ.
    half_width: f64,
    expansion: Expansion<Series>,
}

impl JointExpansion {
    /// `None` if it would cost too much. The frequency of the `cell` does not matter.
    fn new(cell: &IlluminatedCell, centre: f64, half_width: f64) -> Option<Self> {
        let problem = &cell.problem;
        let order = affordable_order(problem, FIRST_ORDER, |order| PRODUCTS_PER_ORDER * order)?;

        let k0 = Series::linear(centre, half_width);
        Some(Self { centre, half_width, expansion: field::expand(problem, k0, order) })
    }

    /// Answers for `cases` at the frequency of the `cell`, where they meet the target for the error.
    fn solve(&self, cell: &IlluminatedCell, cases: &[Case]) -> Vec<Option<Response>> {
        let delta = (cell.k0 - self.centre) / self.half_width;
        let summed_with = |terms| cell.sum(&self.expansion.map(|series| series.at(delta, terms)));
        let all_terms = summed_with(TERMS);
        let fewer_terms = summed_with(TERMS - DROPPED_TERMS);

        let mut responses = Vec::with_capacity(cases.len());
        for case in cases {
            let depth_mm = Relief::depth_of(case.values);
            let best = cell.solve(&all_terms, depth_mm).scattering;
            let rougher = cell.solve(&fewer_terms, depth_mm).scattering;

            let s = best.orders[0].fields;
            let error_in_frequency = largest_entry(&(s - rougher.orders[0].fields));
            let response = Response::new(s, best.error + error_in_frequency);
            responses.push(cell.meets_target(response.error).then_some(response));
        }
        responses
    }
}
