//! What a run leaves for people to read: plots, far fields, the summary and the review page.
//!
//! Every plot is one of two figures, `lines::Lines` or `map::Map`, which `canvas` saves as PNG and
//! SVG. The modules named `*_plots` choose what those figures show. Nothing here solves a cell: it
//! is given results, and at most evaluates their far field.

mod aperture_plots;
mod band_plots;
mod canvas;
mod convergence_plots;
pub mod description;
mod far_fields;
mod grid;
mod kernel_plots;
mod lines;
mod map;
mod page;
mod pattern_plots;
mod pen;
mod race_plots;
mod shares;
mod summary;
mod table_plots;
mod tolerance;
mod verification;
mod view;

pub use kernel_plots::{KernelAxis, KernelCurve, plot_kernels};
pub use page::{PAGE_FILE, Review};
pub use race_plots::plot_race;
pub use summary::{Findings, Optimization, Summary};
pub use table_plots::{BandMap, CellTables, plot_band, plot_tables};
pub use tolerance::{TOLERANCE_FILES, Yield};
pub use verification::{VERIFY_FILE, VerificationReport};

use crate::antenna::Antenna;
use crate::coverage::Channel;
use crate::error::OutputError;
use crate::formats::write_atomically;
use crate::media::Frequency;
use crate::progress::Progress;
use crate::radiation::Window;
use crate::synthesis::Design;
use canvas::save;
use lines::NamedLines;
use pattern_plots::PatternPlots;
use rayon::prelude::*;
use serde::Serialize;
use std::path::Path;

/// Work that writes one or a few files into a folder, independently of all other such work.
type Drawing<'a> = Box<dyn Fn(&Path) -> Result<(), OutputError> + Sync + 'a>;

/// Writes every plot and far field of an analysed layout, the page that reviews it, and the plots
/// of the design that made it if there is one.
pub fn report_antenna(
    folder: &Path,
    review: &Review,
    design: Option<&Design>,
    progress: &dyn Progress,
) -> Result<(), OutputError> {
    let Review { specification, antenna, layout, analysis, .. } = *review;
    let mut drawings: Vec<Drawing> = vec![Box::new(|folder| review.write(folder))];

    for result in &analysis.channels {
        // A channel's plots and files are one drawing, so that they share its costly pattern.
        drawings.push(Box::new(move |folder| {
            let pattern = &antenna.pattern(result.channel, &result.field, Window::VISIBLE);
            PatternPlots { folder, antenna, result, pattern }.draw()?;
            far_fields::write(folder, &specification.name, antenna, result, pattern)
        }));
        drawings.push(Box::new(move |folder| aperture_plots::phase(folder, antenna, result)));
    }

    for level in 0..antenna.cell.metal_layers().len() {
        drawings
            .push(Box::new(move |folder| aperture_plots::metal(folder, antenna, layout, level)));
    }
    if antenna.cell.relief().is_some() {
        drawings.push(Box::new(move |folder| aperture_plots::depth(folder, antenna, layout)));
    }
    for feed in 0..antenna.feeds.len() {
        drawings.push(Box::new(move |folder| aperture_plots::illumination(folder, antenna, feed)));
    }
    if !antenna.cell.rotates() {
        drawings.push(Box::new(move |folder| aperture_plots::contrast(folder, antenna, layout)));
    }

    let mut figures = band_plots::figures(antenna, &analysis.sweep);
    if let Some(design) = design {
        figures.extend(convergence_plots::figures(design));
    }
    for NamedLines { stem, figure } in figures {
        drawings.push(Box::new(move |folder| save(&figure, folder, stem)));
    }

    draw_all(&drawings, folder, progress)
}

/// Does the drawings in parallel, as one stage of progress.
fn draw_all(
    drawings: &[Drawing],
    folder: &Path,
    progress: &dyn Progress,
) -> Result<(), OutputError> {
    progress.stage("Drawing the plots", drawings.len());

    // Their costs differ widely, so threads take them one at a time.
    drawings.par_iter().with_max_len(1).try_for_each(|drawing| {
        drawing(folder)?;
        progress.advance(1);
        Ok(())
    })
}

fn write_json(path: &Path, value: &impl Serialize) -> Result<(), OutputError> {
    write_atomically(path, |temporary| {
        let text = serde_json::to_string_pretty(value)? + "\n";
        Ok(std::fs::write(temporary, text)?)
    })
}

/// A frequency's part of a file name, such as `12GHz`.
fn frequency_tag(frequency: Frequency) -> String {
    frequency.to_string().replace(' ', "")
}

/// A channel's part of a file name. Beams are numbered, since a user's name for one may not be fit
/// for a path.
fn file_tag(antenna: &Antenna, channel: Channel) -> String {
    let tag = format!("{}-{}", frequency_tag(channel.carrier.frequency), channel.polarization);
    if antenna.beams.len() > 1 { format!("beam{}-{tag}", channel.beam + 1) } else { tag }
}

/// A channel's part of a title.
fn caption(antenna: &Antenna, channel: Channel) -> String {
    let beam = &antenna.beams[channel.beam].name;
    format!("{beam}, {}, {} polarization", channel.carrier.frequency, channel.polarization)
}
