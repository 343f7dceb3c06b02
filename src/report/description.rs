//! A specification in words, as `check` prints it.

use crate::antenna::Antenna;
use crate::cell::{CellModel, Surface};
use crate::math::{decibels, extent};
use crate::media::{Base, Frequency, Onset, surface_waves};
use crate::spec::Specification;

/// Lines of text.
pub fn describe_cell(cell: &dyn CellModel) -> Vec<String> {
    let mut lines = Vec::new();
    let ([x, y], stack) = (cell.lattice().period_mm, cell.stack());
    let rows = if cell.lattice().staggered { ", triangular" } else { "" };
    let (layers, below) = (
        stack.layers.len(),
        match stack.base {
            Base::Ground => "a ground plane".into(),
            Base::AIR => "free space".into(),
            Base::HalfSpace(permittivity) => format!("a half space of permittivity {permittivity}"),
        },
    );
    lines.push(format!(
        "Cell       {x} x {y} mm{rows}; layers: {layers}, {:.3} mm in all, over {below}",
        stack.separation_mm(0, layers) + 0.0
    ));
    for Surface { interface, profile } in cell.relief().iter().flat_map(|relief| &relief.surfaces) {
        let [low, high] = profile.extremes().map(|height| (height * 1e4).round() / 1e4 + 0.0);
        let place = if *interface == 0 { "the base".into() } else { format!("layer {interface}") };
        lines.push(format!("           the top of {place} has {} harmonics, and runs from {low} to {high} times the depth", profile.harmonics.len()));
    }
    for parameter in cell.parameters() {
        lines.push(format!(
            "           {} from {} to {}, ratio {}",
            parameter.name, parameter.bounds[0], parameter.bounds[1], parameter.ratio
        ));
    }
    lines
}

/// Lines of text.
pub fn describe_waves(cell: &dyn CellModel, frequency: Frequency) -> Vec<String> {
    let mut lines = Vec::new();
    let at = |Onset { theta_deg, phi_deg, order }| {
        format!("θ = {theta_deg:.1}°, φ = {phi_deg:.1}°, harmonic {order:?}")
    };
    let (lattice, never) = (cell.lattice(), "at no incidence");
    let lobe = match lattice.onset(frequency, 1.0) {
        _ if lattice.within([0.0; 2], frequency.wavenumber()).count() > 1 => {
            "even at normal incidence".into()
        }
        Some(onset) => format!("from {}", at(onset)),
        None => never.into(),
    };
    lines.push(format!("Waves      {frequency}. Grating lobe {lobe}"));
    lines.extend(
        cell.stack()
            .films
            .first()
            .map(|_| "           the poles of a stack with films are not sought".into()),
    );
    for wave in surface_waves(cell.stack(), frequency) {
        let blind = lattice
            .onset(frequency, wave.index.re)
            .map_or(never.into(), |onset| format!("at {}", at(onset)));
        let loss = if wave.index.im.abs() > 1e-3 {
            format!("{:.4}", -wave.index.im)
        } else {
            format!("{:.1e}", wave.index.im.abs())
        };
        lines.push(format!(
            "           {} pole at kρ/k0 = {:.4} − j{loss}: blind {blind}",
            wave.kind, wave.index.re
        ));
    }
    lines
}

/// Lines of text.
pub fn describe_antenna(specification: &Specification, antenna: &Antenna) -> Vec<String> {
    let mut lines = Vec::new();
    let [width, height] = antenna.aperture.size_mm();
    lines.push(format!(
        "Aperture   {} cells, {width:.1} x {height:.1} mm",
        antenna.aperture.sites.len()
    ));
    for feed in 0..antenna.feeds.len() {
        let label =
            |line: usize| if line == 0 { format!("Feed {}", feed + 1) } else { String::new() };
        lines.extend(
            specification
                .notes
                .feed(feed)
                .iter()
                .enumerate()
                .map(|(i, line)| format!("{:11}{line}", label(i))),
        );
    }
    for (index, beam) in antenna.beams.iter().enumerate() {
        let list = |words: Vec<String>| words.join(", ");
        let (frequencies, polarizations) = (
            beam.frequencies.iter().map(ToString::to_string),
            beam.polarizations.iter().map(ToString::to_string),
        );
        lines.push(format!(
            "Beam       {}: {}; polarization {}",
            beam.name,
            list(frequencies.collect()),
            list(polarizations.collect())
        ));
        lines.extend(beam.bands.iter().map(|[low, high]| {
            format!("  Band     its limits hold all the way from {low} to {high}")
        }));
        let lit = antenna.illumination(beam.channels(index, &beam.frequencies)[0]);
        let [least, most] = extent(lit.cell_powers());
        let [near, far] = extent(lit.incidences.iter().map(|incidence| incidence.theta_deg()));
        let (spillover, taper) = (-decibels(lit.power()), decibels(least / most));
        lines.push(format!("  Feed     incidence {near:.1}° to {far:.1}°, spillover {spillover:.2} dB, weakest cell {taper:.1} dB"));
        for zone in &beam.zones {
            let limits = [
                ("min", zone.limits.min_gain_dbi, "dBi"),
                ("max", zone.limits.max_gain_dbi, "dBi"),
                ("XPD", zone.limits.min_xpd_db, "dB"),
            ];
            let mut facts: Vec<String> = limits
                .iter()
                .filter_map(|(kind, limit, unit)| Some(format!("{kind} {} {unit}", (*limit)?)))
                .collect();
            let [spread, aperture] = antenna.gain_bounds(index, zone);
            let (points, steradians) = (
                zone.region.paths.iter().filter(|path| path.len() == 1).count(),
                zone.region.solid_angle(),
            );
            facts.extend((points > 1).then(|| format!("{points} points")));
            facts.push(format!(
                "{steradians:.3e} sr, physical limit {:.2} dBi",
                decibels(spread.min(aperture))
            ));
            lines.push(format!("  Zone     {}: {}", zone.name, list(facts)));
        }
    }
    lines
}
