//! What one expansion of a smooth surface saves, over depth and over frequency.

use super::{best_of, timed};
use crate::cell::examples::{rough_profile, surface_cell};
use crate::cell::{
    Anchor, Case, CellModel, NoStore, Profile, Settings, SurfaceCell, Workload, largest_entry,
    map_cases, solve_cases,
};
use crate::math::{C64, linspace};
use crate::media::{Base, Frequency, Incidence};
use crate::progress::Silent;
use std::hint::black_box;

fn solver(cell: &SurfaceCell) -> Box<dyn crate::cell::Solver> {
    cell.prepare(Settings::default(), Workload::Few, &NoStore, &Silent)
}

/// Times tables and sweeps, each from a solver that has nothing kept.
pub fn surfaces() -> Vec<String> {
    let bisinusoid = Profile::bisinusoid().anchored(Anchor::Crests, 1.0).expect("it is not flat");
    let (metal, frequency) =
        (surface_cell([0.6; 2], Base::Ground, bisinusoid), Frequency::from_wavelength_mm(1.0));
    let mut lines = vec!["A metal bi-sinusoid of 0.6 wavelengths".into()];
    for (deepest, theta) in [(0.4, 0.0), (0.7, 0.0), (0.92, 0.0), (0.92, 25.0)] {
        let table = |count: usize| {
            let solver = solver(&metal);
            let tuned = solver.at_frequency(frequency);
            (1..=count).for_each(|i| {
                _ = black_box(tuned.reflect(
                    Incidence::from_degrees(theta, 30.0),
                    &[deepest * i as f64 / count as f64],
                ))
            });
        };
        let [one, all] = best_of(7, [&mut || table(1), &mut || table(200)]);
        lines.push(format!("to {deepest} wavelengths at θ = {theta}°: one depth {one:.1} ms, 200 depths {all:.1} ms, or {:.2} times as long", all / one));
    }
    lines.push("2000 frequencies over ±10%, by 20 depths, at θ = 10°".into());
    let glass = surface_cell([0.6; 2], Base::HalfSpace(C64::from(2.25)), Profile::bisinusoid());
    for (name, cell, deepest) in [
        ("that metal", metal, 0.3),
        ("the same in glass", glass, 0.2),
        ("rough grooves", surface_cell([0.6; 2], Base::Ground, rough_profile()), 0.04),
    ] {
        let depths: Vec<[f64; 1]> = linspace(0.0, deepest, 20).map(|depth| [depth]).collect();
        let (incidence, frequencies) = (
            Incidence::from_degrees(10.0, 0.0),
            linspace(0.9, 1.1, 2000).map(|share| Frequency::from_ghz(share * frequency.ghz())),
        );
        let cases: Vec<Case> = frequencies
            .flat_map(|frequency| {
                depths.iter().map(move |values| Case { frequency, incidence, values })
            })
            .collect();
        let (joint, fast) = timed(|| solve_cases(&*solver(&cell), &cases, &Silent));
        let (each, slow) = timed(|| {
            map_cases(&*solver(&cell), &cases, &Silent, |tuned, case| {
                tuned.reflect(case.incidence, case.values)
            })
        });
        let apart =
            joint.iter().zip(each).map(|(a, b)| largest_entry(&(a.s - b.s))).fold(0.0, f64::max);
        lines.push(format!("{name}, to {deepest} wavelengths: jointly {fast:.0} ms, each frequency alone {slow:.0} ms, or {:.1} times as long; they differ by {apart:.0e}", slow / fast));
    }
    lines
}
