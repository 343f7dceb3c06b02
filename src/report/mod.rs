//! What a run leaves for people to read: plots, far fields, the summary and the review page.
//!
//! Every plot is one of two figures, `lines::Lines` or `map::Map`, which `canvas` saves as PNG and
//! SVG. The modules named `*_plots` choose what those figures show. Nothing here solves a cell: it
//! is given results, and at most evaluates their far field.

mod aperture_plots;
mod band_plots;
mod canvas;
mod columns;
mod convergence_plots;
mod coupling_plots;
pub mod description;
mod far_fields;
mod grid;
mod kernel_plots;
mod lines;
mod map;
mod page;
mod panel_solver;
mod pattern_plots;
mod pen;
mod race_plots;
mod refinement;
mod retuning;
mod shares;
mod summary;
mod table_plots;
mod tolerance;
mod verdict_text;
mod verification;
mod view;

pub use kernel_plots::{KernelAxis, KernelCurve, plot_kernels};
pub use page::{PAGE_FILE, Review};
pub use race_plots::plot_race;
pub use refinement::RefinementLine;
pub use retuning::{Retuned, RetuningLine};
pub use summary::{Findings, Optimization, Summary};
pub use table_plots::{BandMap, CellTables, plot_band, plot_tables};
pub use tolerance::{TOLERANCE_FILES, Yield};
pub use verdict_text::VerdictText;
pub use verification::{VERIFY_FILE, VerificationReport};

use crate::antenna::{Analysis, Antenna};
use crate::coverage::Channel;
use crate::error::OutputError;
use crate::formats::write_atomically;
use crate::media::Frequency;
use crate::panel::Model;
use crate::progress::Progress;
use canvas::save;
use lines::NamedLines;
use pattern_plots::{ModelPattern, PatternPlots};
use rayon::prelude::*;
use serde::Serialize;
use std::path::Path;

/// Work that writes one or a few files into a folder, independently of all other such work.
type Drawing<'a> = Box<dyn Fn(&Path) -> Result<(), OutputError> + Sync + 'a>;

/// A layout's analysis, and the panel model that made it.
#[derive(Clone, Copy)]
struct Modelled<'a> {
    model: Model,
    analysis: &'a Analysis,
}

/// Writes every plot and far field of an analysed layout, the page that reviews it, and the plots
/// of the design that made it if there is one.
pub fn report_antenna(
    folder: &Path,
    review: &Review,
    progress: &dyn Progress,
) -> Result<(), OutputError> {
    let Review { specification, antenna, layout, design, .. } = *review;
    let deciding = review.deciding();
    coupling_plots::remove(folder);
    let mut drawings: Vec<Drawing> = vec![Box::new(|folder| review.write(folder))];

    for (index, result) in deciding.analysis.channels.iter().enumerate() {
        let comparison = review.comparison(index);

        // A channel's plots and files are one drawing, so that they share its costly patterns.
        drawings.push(Box::new(move |folder| {
            let shown = &ModelPattern::new(antenna, deciding, index);
            let other = review.other().map(|other| ModelPattern::new(antenna, other, index));
            PatternPlots { folder, antenna, shown, other: other.as_ref() }.draw()?;

            if let (Some(comparison), Some(other)) = (comparison, &other) {
                let [local, panel] =
                    if shown.model == Model::Local { [shown, other] } else { [other, shown] };
                comparison.draw_lobes(folder, [&local.half_space, &panel.half_space])?;
            }
            far_fields::write(folder, &specification.name, antenna, result, &shown.pattern)
        }));
        drawings.push(Box::new(move |folder| {
            aperture_plots::phase(folder, antenna, deciding.model, result)
        }));
        if let Some(comparison) = comparison {
            drawings.push(Box::new(move |folder| comparison.draw_departures(folder)));
        }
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

    let mut figures = band_plots::figures(antenna, deciding, review.other());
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

/// A model as `--model` and the summary name it, and as it heads a column.
fn keyword(model: Model) -> &'static str {
    match model {
        Model::Local => "local",
        Model::Panel => "panel",
    }
}

/// The words that say of a figure which model it comes from.
fn phrase(model: Model) -> &'static str {
    match model {
        Model::Local => "under local periodicity",
        Model::Panel => "on the whole panel",
    }
}
