//! What one expansion of a smooth surface saves, over depth and over frequency.
//!
//! The wavelength is 1 mm, so lengths are in wavelengths. Each timing starts from a fresh solver, and
//! so includes the expansion.

use super::{best_of, consume, fresh_solver, timed};
use crate::cell::examples::{rough_profile, surface_cell};
use crate::cell::{
    Accuracy, Anchor, Case, Profile, SurfaceCell, largest_entry, map_cases, solve_cases,
};
use crate::math::{C64, linspace};
use crate::media::{Base, Frequency, Incidence};
use crate::progress::Silent;

const PERIOD_MM: [f64; 2] = [0.6; 2];
const GLASS_PERMITTIVITY: f64 = 2.25;
/// The depths of a table at one frequency.
const TABLE_DEPTHS: usize = 200;
/// The frequencies and the depths of a sweep over a band.
const SWEEP_FREQUENCIES: usize = 2000;
const SWEEP_DEPTHS: usize = 20;

/// Times tables over depth, and sweeps over depth and frequency.
pub fn surfaces() -> Vec<String> {
    let bisinusoid = Profile::bisinusoid().anchored(Anchor::Crests, 1.0).expect("it is not flat");
    let metal = surface_cell(PERIOD_MM, Base::Ground, bisinusoid);
    let glass_base = Base::HalfSpace(C64::from(GLASS_PERMITTIVITY));
    let glass = surface_cell(PERIOD_MM, glass_base, Profile::bisinusoid());
    let grooves = surface_cell(PERIOD_MM, Base::Ground, rough_profile());

    vec![
        "A metal bi-sinusoid of 0.6 wavelengths".into(),
        time_table(&metal, 0.4, 0.0),
        time_table(&metal, 0.7, 0.0),
        time_table(&metal, 0.92, 0.0),
        time_table(&metal, 0.92, 25.0),
        format!("{SWEEP_FREQUENCIES} frequencies over ±10%, by {SWEEP_DEPTHS} depths, at θ = 10°"),
        time_sweep("that metal", &metal, 0.3),
        time_sweep("the same in glass", &glass, 0.2),
        time_sweep("rough grooves", &grooves, 0.04),
    ]
}

fn centre_frequency() -> Frequency {
    Frequency::from_wavelength_mm(1.0)
}

/// A whole table of depths against its deepest one alone.
fn time_table(cell: &SurfaceCell, deepest: f64, theta_deg: f64) -> String {
    let incidence = Incidence::from_degrees(theta_deg, 30.0);
    let tabulate = |count: usize| {
        let solver = fresh_solver(cell, Accuracy::Standard);
        let tuned = solver.at_frequency(centre_frequency());
        for step in 1..=count {
            consume(tuned.reflect(incidence, &[deepest * step as f64 / count as f64]));
        }
    };

    let [one_ms, all_ms] = best_of(7, [&mut || tabulate(1), &mut || tabulate(TABLE_DEPTHS)]);
    format!(
        "to {deepest} wavelengths at θ = {theta_deg}°: one depth {one_ms:.1} ms, {TABLE_DEPTHS} \
         depths {all_ms:.1} ms, or {:.2} times as long",
        all_ms / one_ms
    )
}

/// A joint expansion in depth and frequency against one in depth at each frequency.
fn time_sweep(name: &str, cell: &SurfaceCell, deepest: f64) -> String {
    let incidence = Incidence::from_degrees(10.0, 0.0);
    let depths: Vec<[f64; 1]> = linspace(0.0, deepest, SWEEP_DEPTHS).map(|depth| [depth]).collect();
    let mut cases = Vec::new();
    for share in linspace(0.9, 1.1, SWEEP_FREQUENCIES) {
        let frequency = Frequency::from_ghz(share * centre_frequency().ghz());
        cases.extend(depths.iter().map(|values| Case { frequency, incidence, values }));
    }

    let solver = || fresh_solver(cell, Accuracy::Standard);
    let joint = timed(|| solve_cases(&*solver(), &cases, &Silent));
    let separate = timed(|| {
        map_cases(&*solver(), &cases, &Silent, |tuned, case| {
            tuned.reflect(case.incidence, case.values)
        })
    });

    let pairs = joint.result.iter().zip(&separate.result);
    let difference = pairs.map(|(a, b)| largest_entry(&(a.s - b.s))).fold(0.0, f64::max);
    format!(
        "{name}, to {deepest} wavelengths: jointly {:.0} ms, each frequency alone {:.0} ms, or \
         {:.1} times as long; they differ by {difference:.0e}",
        joint.ms,
        separate.ms,
        separate.ms / joint.ms
    )
}
