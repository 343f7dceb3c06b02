//! The progress of each stage of a design, iteration by iteration.

use super::lines::{Lines, NamedLines, Series, palette};
use crate::synthesis::Design;

/// How far below a stage's last value its plot reaches, in dB or degrees. The first iterations may
/// be far worse than the rest, and would flatten them.
const RANGE_BELOW_LAST: f64 = 8.0;
const MARGIN_LABELS: [&str; 2] = ["Iteration", "Worst margin (dB)"];

/// A figure for each stage that the design went through. Whichever was the last to raise the margin
/// has the file `convergence`.
pub fn figures(design: &Design) -> Vec<NamedLines> {
    let direct_history = &design.state.history;
    let panel_history = design.refinement.as_ref().map_or(&[][..], |own| &own.history);
    let is_refined = panel_history.len() > 1;
    let phases_stem =
        if direct_history.is_empty() && !is_refined { "convergence" } else { "convergence-phases" };

    let stages = [
        stage_figure(
            phases_stem,
            "Phase synthesis, with ideal cells",
            MARGIN_LABELS,
            &design.phase_history,
        ),
        stage_figure(
            "convergence-sizing",
            "Sizing, under local periodicity",
            ["Solves for each cell", "RMS phase error (°)"],
            &design.sizing_history,
        ),
        stage_figure(
            if is_refined { "convergence-local" } else { "convergence" },
            "Direct optimization, under local periodicity",
            MARGIN_LABELS,
            direct_history,
        ),
        stage_figure(
            "convergence",
            "Refinement on the whole panel",
            ["Layout solved, from the start on", MARGIN_LABELS[1]],
            panel_history,
        )
        .filter(|_| is_refined),
    ];
    stages.into_iter().flatten().collect()
}

/// A `history` against its iterations, counted from 1. `None` if the stage did not run.
fn stage_figure(
    stem: &'static str,
    title: &str,
    labels: [&str; 2],
    history: &[f64],
) -> Option<NamedLines> {
    let last = history.last()?;
    let points = (1..).zip(history).map(|(iteration, &value)| [f64::from(iteration), value]);

    let series = vec![Series::new("", palette(0), points)];
    let figure =
        Lines::new(title, labels, series).counting().padded().above(last - RANGE_BELOW_LAST);
    Some(NamedLines { stem, figure })
}
