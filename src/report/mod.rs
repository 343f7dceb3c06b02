//! What a run leaves for people to read: plots, far fields, the summary and the review page.

mod aperture_plots;
mod band_plots;
mod canvas;
pub mod description;
mod far_fields;
mod kernel_plots;
mod lines;
mod map;
mod page;
mod pattern_plots;
mod summary;
mod table_plots;
mod tolerance;
mod verification;
mod view;

pub use kernel_plots::{plot_kernels, plot_race};
pub use page::{PAGE_FILE, Review};
pub use summary::{Etched, Findings, Summary};
pub use table_plots::{BandMap, Tabulated, plot_band, plot_tables};
pub use tolerance::{TOLERANCE_FILES, Yield};
pub use verification::{VERIFY_FILE, Verdict};

use crate::antenna::Antenna;
use crate::coverage::Channel;
use crate::error::OutputError;
use crate::formats::write_atomically;
use crate::progress::Progress;
use crate::radiation::Window;
use crate::synthesis::Design;
use canvas::save;
use rayon::prelude::*;
use std::path::Path;

/// Some figures that are drawn together, into a folder.
type Job<'a> = Box<dyn Fn(&Path) -> Result<(), OutputError> + Sync + 'a>;

fn run(jobs: &[Job], folder: &Path, progress: &dyn Progress) -> Result<(), OutputError> {
    progress.stage("Drawing the plots", jobs.len());
    jobs.par_iter().with_max_len(1).try_for_each(|job| job(folder).map(|()| progress.advance(1)))
}

fn write_json(path: &Path, value: &impl serde::Serialize) -> Result<(), OutputError> {
    write_atomically(path, |temporary| {
        Ok(std::fs::write(temporary, serde_json::to_string_pretty(value)? + "\n")?)
    })
}

/// A channel's part of a file name. Users' names stay out of it.
fn file_tag(antenna: &Antenna, channel: Channel) -> String {
    let beam =
        if antenna.beams.len() > 1 { format!("beam{}-", channel.beam + 1) } else { String::new() };
    format!(
        "{beam}{}-{}",
        channel.carrier.frequency.to_string().replace(' ', ""),
        channel.polarization
    )
}

/// A channel's part of a title.
fn caption(antenna: &Antenna, channel: Channel) -> String {
    format!(
        "{}, {}, {} polarization",
        antenna.beams[channel.beam].name, channel.carrier.frequency, channel.polarization
    )
}

/// Writes every plot and far field of an analysed layout, the page that reviews it, and the plots
/// of the design that made it if there is one.
pub fn report_antenna(
    folder: &Path,
    review: &Review,
    design: Option<&Design>,
    progress: &dyn Progress,
) -> Result<(), OutputError> {
    let Review { specification, antenna, layout, analysis, .. } = *review;
    let mut jobs: Vec<Job> = vec![Box::new(|folder| review.write(folder))];
    for result in &analysis.channels {
        jobs.push(Box::new(move |folder| {
            let pattern = &antenna.pattern(result.channel, &result.field, Window::VISIBLE);
            pattern_plots::Plots { folder, antenna, result, pattern }.draw()?;
            far_fields::write(folder, &specification.name, antenna, result, pattern)
        }));
        jobs.push(Box::new(move |folder| aperture_plots::phase(folder, antenna, result)));
    }
    for level in 0..antenna.cell.metal_layers().len() {
        jobs.push(Box::new(move |folder| aperture_plots::metal(folder, antenna, layout, level)));
    }
    if antenna.cell.relief().is_some() {
        jobs.push(Box::new(move |folder| aperture_plots::depth(folder, antenna, layout)));
    }
    for feed in 0..antenna.feeds.len() {
        jobs.push(Box::new(move |folder| aperture_plots::illumination(folder, antenna, feed)));
    }
    if !antenna.cell.rotates() {
        jobs.push(Box::new(move |folder| aperture_plots::contrast(folder, antenna, layout)));
    }
    let bands = band_plots::figures(antenna, &analysis.sweep);
    for (stem, figure) in bands.into_iter().chain(design.into_iter().flat_map(convergence)) {
        jobs.push(Box::new(move |folder| save(&figure, folder, stem)));
    }
    run(&jobs, folder, progress)
}

/// A figure for each stage that the design went through. The last margin is `convergence`.
fn convergence(design: &Design) -> Vec<(&'static str, lines::Lines)> {
    let margin = ["Iteration", "Worst margin (dB)"];
    let direct = &design.state.history;
    let stages = [
        (
            if direct.is_empty() { "convergence" } else { "convergence-phases" },
            "Phase synthesis, with ideal cells",
            margin,
            &design.phase_history,
        ),
        (
            "convergence-sizing",
            "Sizing, on the full-wave solver",
            ["Solves for each cell", "RMS phase error (°)"],
            &design.sizing_history,
        ),
        ("convergence", "Direct optimization, on the full-wave solver", margin, direct),
    ];
    let figure = |(stem, title, labels, values): (&'static str, &str, [&str; 2], &Vec<f64>)| {
        let series =
            lines::Series::solid("", 0, (1..).map(f64::from).zip(values.iter().copied()).collect());
        Some((
            stem,
            lines::Lines::new(title.into(), labels, vec![series])
                .counting()
                .padded()
                .above(values.last()? - 8.0),
        ))
    };
    stages.into_iter().filter_map(figure).collect()
}
