//! A specification in words, as `check` prints it.
//!
//! Each function gives lines of text in two columns: a short heading, and what is said under it.

use crate::antenna::Antenna;
use crate::cell::{CellModel, Parameter, Surface, waves_of};
use crate::coverage::Zone;
use crate::math::{decibels, extent};
use crate::media::{Base, Frequency, Lattice, Onset};
use crate::spec::Specification;

/// The attenuation of a pole, over k0, below which four decimals would say too little.
const SMALL_ATTENUATION: f64 = 1e-3;
const NEVER: &str = "at no incidence";

/// One line. With an empty heading it continues the one before.
fn line(heading: &str, text: &str) -> String {
    format!("{heading:11}{text}")
}

/// The cell's lattice and stack, the profile of each shaped surface, and the range of each parameter.
pub fn describe_cell(cell: &dyn CellModel) -> Vec<String> {
    let [period_x, period_y] = cell.lattice().period_mm;
    let lattice = if cell.lattice().staggered { ", triangular" } else { "" };

    let stack = cell.stack();
    let layers = stack.layers.len();
    // An empty sum is −0, and adding zero drops the sign.
    let thickness_mm = stack.separation_mm(0, layers) + 0.0;
    let base = match stack.base {
        Base::Ground => "a ground plane".into(),
        Base::AIR => "free space".into(),
        Base::HalfSpace(permittivity) => format!("a half space of permittivity {permittivity}"),
    };

    let text = format!(
        "{period_x} x {period_y} mm{lattice}; layers: {layers}, {thickness_mm:.3} mm in all, over \
         {base}"
    );
    let mut lines = vec![line("Cell", &text)];
    if let Some(relief) = cell.relief() {
        lines.extend(relief.surfaces.iter().map(describe_surface));
    }
    for Parameter { name, bounds: [low, high], ratio, .. } in cell.parameters() {
        lines.push(line("", &format!("{name} from {low} to {high}, ratio {ratio}")));
    }
    lines
}

fn describe_surface(surface: &Surface) -> String {
    let place = match surface.interface {
        0 => "the base".into(),
        layer => format!("layer {layer}"),
    };
    let harmonics = surface.profile.harmonics.len();
    let [low, high] = surface.profile.extremes().map(|height| (height * 1e4).round() / 1e4 + 0.0);

    let text = format!(
        "the top of {place} has {harmonics} harmonics, and runs from {low} to {high} times the depth"
    );
    line("", &text)
}

/// The incidences to avoid at one frequency: where a grating lobe appears, and where a Floquet
/// harmonic meets each surface wave of the bare stack, which makes the array blind.
pub fn describe_waves(cell: &dyn CellModel, frequency: Frequency) -> Vec<String> {
    let lattice = cell.lattice();
    let lobe = describe_grating_lobe(lattice, frequency);
    let mut lines = vec![line("Waves", &format!("{frequency}. Grating lobe {lobe}"))];

    let left_out = [
        (cell.stack().tensor_films().next().is_some(), "tensor films are left out of the poles"),
        (cell.relief().is_some(), "the poles are those of the flat stack"),
        (!cell.screens().is_empty(), "the poles are those with every slot closed"),
    ];
    lines.extend(left_out.iter().filter(|(applies, _)| *applies).map(|(_, text)| line("", text)));

    for wave in waves_of(cell, frequency) {
        let index = wave.index;
        let attenuation = if index.im.abs() > SMALL_ATTENUATION {
            format!("{:.4}", -index.im)
        } else {
            format!("{:.1e}", index.im.abs())
        };
        let blind = match lattice.onset(frequency, index.re) {
            Some(onset) => format!("at {}", describe_onset(onset)),
            None => NEVER.into(),
        };

        let pole = format!("{} pole at kρ/k0 = {:.4} − j{attenuation}", wave.kind, index.re);
        lines.push(line("", &format!("{pole}: blind {blind}")));
    }
    lines
}

fn describe_grating_lobe(lattice: Lattice, frequency: Frequency) -> String {
    let propagating_at_normal = lattice.harmonics_within([0.0; 2], frequency.wavenumber()).count();
    if propagating_at_normal > 1 {
        return "even at normal incidence".into();
    }

    // A lobe appears as its harmonic meets a wave that grazes in free space, whose index is 1.
    match lattice.onset(frequency, 1.0) {
        Some(onset) => format!("from {}", describe_onset(onset)),
        None => NEVER.into(),
    }
}

fn describe_onset(onset: Onset) -> String {
    let Onset { theta_deg, phi_deg, orders: [m, n] } = onset;
    format!("θ = {theta_deg:.1}°, φ = {phi_deg:.1}°, harmonic ({m}, {n})")
}

/// The aperture, the feeds, and each beam with its illumination and its zones.
pub fn describe_antenna(specification: &Specification, antenna: &Antenna) -> Vec<String> {
    let cells = antenna.aperture.sites.len();
    let [width, height] = antenna.aperture.size_mm();
    let mut lines = vec![line("Aperture", &format!("{cells} cells, {width:.1} x {height:.1} mm"))];

    for feed in 0..antenna.feeds.len() {
        let mut heading = format!("Feed {}", feed + 1);
        for note in specification.notes.feed(feed) {
            lines.push(line(&heading, &note));
            heading.clear();
        }
    }

    for beam in 0..antenna.beams.len() {
        lines.extend(describe_beam(antenna, beam));
    }
    lines
}

fn describe_beam(antenna: &Antenna, index: usize) -> Vec<String> {
    let beam = &antenna.beams[index];
    let frequencies = with_commas(&beam.frequencies);
    let polarizations = with_commas(&beam.polarizations);
    let text = format!("{}: {frequencies}; polarization {polarizations}", beam.name);
    let mut lines = vec![line("Beam", &text)];

    for [low, high] in &beam.bands {
        lines.push(line("  Band", &format!("its limits hold all the way from {low} to {high}")));
    }

    let lit = antenna.illumination(beam.channels(index, &beam.frequencies)[0]);
    let [least_deg, most_deg] = extent(lit.incidences.iter().map(|wave| wave.theta_deg()));
    let [weakest, strongest] = extent(lit.cell_powers());
    let spillover_db = -decibels(lit.power());
    let taper_db = decibels(weakest / strongest);
    let text = format!(
        "incidence {least_deg:.1}° to {most_deg:.1}°, spillover {spillover_db:.2} dB, weakest cell \
         {taper_db:.1} dB"
    );
    lines.push(line("  Feed", &text));

    lines.extend(beam.zones.iter().map(|zone| describe_zone(antenna, index, zone)));
    lines
}

/// A zone's limits, its size, and the most gain that any antenna of this aperture could give it.
fn describe_zone(antenna: &Antenna, beam: usize, zone: &Zone) -> String {
    let mut facts = Vec::new();
    facts.extend(zone.limits.min_gain_dbi.map(|limit| format!("min {limit} dBi")));
    facts.extend(zone.limits.max_gain_dbi.map(|limit| format!("max {limit} dBi")));
    facts.extend(zone.limits.min_xpd_db.map(|limit| format!("XPD {limit} dB")));

    let points = zone.region.paths.iter().filter(|path| path.len() == 1).count();
    if points > 1 {
        facts.push(format!("{points} points"));
    }

    let steradians = zone.region.solid_angle();
    let bounds = antenna.bounds_on_gain(beam, zone);
    let limit_dbi = decibels(bounds.solid_angle.min(bounds.aperture));
    facts.push(format!("{steradians:.3e} sr, physical limit {limit_dbi:.2} dBi"));

    line("  Zone", &format!("{}: {}", zone.name, with_commas(&facts)))
}

fn with_commas(items: &[impl ToString]) -> String {
    let words: Vec<String> = items.iter().map(ToString::to_string).collect();
    words.join(", ")
}
