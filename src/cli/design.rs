//! `design`.

use super::export::draw;
use super::options::quantity;
use super::pattern::{Run, SUMMARY_FILE};
use super::{Console, DEFAULT_FILE, Failure, Options};
use crate::error::{InputError, OutputError};
use crate::feed::{Feed, Radiation};
use crate::formats::{
    Dimension, read_checkpoint, read_layout, remove_artwork, write_bytes, write_checkpoint,
    write_layout,
};
use crate::report::{PAGE_FILE, TOLERANCE_FILES, VERIFY_FILE};
use crate::spec::Specification;
use crate::synthesis::{Design, DesignProblem};
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The specification
    #[arg(default_value = DEFAULT_FILE)]
    file: PathBuf,
    /// Exit with status 3 if the mask is not met
    #[arg(long)]
    strict: bool,
    /// Go on from the checkpoint in the folder of results, if there is one
    #[arg(long)]
    resume: bool,
    /// Refine this layout, in place of making a first one
    #[arg(long, value_name = "CELLS.csv")]
    start: Option<PathBuf>,
    /// The most iterations of direct optimization, counting those before a --resume
    #[arg(long, value_name = "N", default_value_t = 14)]
    iterations: usize,
    /// Meet the mask with every side this much longer and this much shorter [default: etch_mm in the specification]
    #[arg(long, value_name = "MM", allow_negative_numbers = true, value_parser = quantity(Dimension::Length))]
    etch: Option<f64>,
}

pub fn run(arguments: &Arguments, options: &Options, console: &Console) -> Result<(), Failure> {
    let specification = Specification::read(&arguments.file)?;
    let antenna = specification.antenna()?;
    specification.check_masks(&antenna)?;
    specification.check_rotations(&antenna)?;
    let sweep = specification.sweep(&*antenna.cell)?;
    let mut fabrication = specification.fabrication(&*antenna.cell)?;
    if let Some(etch) = arguments.etch {
        let refusal = crate::spec::etch_refusal(etch, &*antenna.cell);
        fabrication.etch_mm = refusal.map_or(Ok(etch), |cause| {
            Err(InputError::new("--etch", cause, "give the change in a side's length, in mm"))
        })?;
    }
    if arguments.start.is_some() && antenna.cell.rotates() {
        return Err(InputError::new(
            "--start",
            "turned elements are set directly, and have no sizes to refine",
            "leave it out, or analyse the layout with `pattern`",
        )
        .into());
    }
    let artwork_options = specification.artwork_options(&*antenna.cell)?;
    // The compensation must suit any layout, which is better found now than after the design.
    for end in 0..2 {
        let extreme: Vec<f64> =
            antenna.cell.parameters().iter().map(|parameter| parameter.bounds[end]).collect();
        let extreme = if antenna.cell.geometry_refusal(&extreme).is_none() {
            extreme
        } else {
            sweep.values([sweep.range_mm[end]; 2])
        };
        draw(
            &specification,
            &antenna,
            &vec![extreme; antenna.aperture.sites.len().min(3 * antenna.aperture.counts[0])],
            &artwork_options,
        )?;
    }
    let given = arguments.start.as_ref().map(|path| read_layout(path, &antenna)).transpose()?;
    let run = Run::new(specification, antenna, options, console)?;
    let (antenna, parameters) = (&run.antenna, run.antenna.cell.parameters());
    run.refuse_deepest()?;
    let problem = DesignProblem {
        antenna,
        solver: &*run.solver,
        sweep: &sweep,
        fabrication,
        store: &run.cache,
        progress: console,
    };
    let [cells, checkpoint] = ["cells.csv", "checkpoint.json"].map(|name| run.folder.join(name));
    let exponent =
        |feed: &Feed| if let Radiation::Cosine(q) = feed.radiation { Some(q) } else { None };
    let exponents: Vec<_> = antenna.feeds.iter().map(exponent).collect();
    let mut inputs = json!({ "specification": run.specification.contents(), "cos_q": exponents, "etch_mm": fabrication.etch_mm });
    let files = run.specification.ledger.files();
    if !files.is_empty() {
        inputs["files"] = json!(files);
    }
    let resumed = arguments.resume && checkpoint.exists();
    console.warn(&match &given {
        Some(_) if resumed => vec![format!(
            "the design goes on from {}, so --start has no effect",
            checkpoint.display()
        )],
        Some(layout) => fabrication.breaches(&parameters, layout),
        None if arguments.resume && !resumed => vec![format!(
            "there is no {}, so the design starts from the beginning",
            checkpoint.display()
        )],
        None => Vec::new(),
    });
    let (mut design, analysis) = match given {
        _ if resumed => (read_checkpoint(&checkpoint, &inputs, antenna)?, None),
        Some(layout) => (Design::refining(antenna, layout), None),
        None => Design::begin(problem),
    };
    if !resumed && let Ok(earlier) = std::fs::read(&cells) {
        write_bytes(&run.folder.join("cells.previous.csv"), earlier)?;
    }
    // Earlier artwork and verdicts must not be left to stand for the new layout.
    remove_artwork(&run.folder);
    for verdict in [SUMMARY_FILE, PAGE_FILE, VERIFY_FILE].into_iter().chain(TOLERANCE_FILES) {
        std::fs::remove_file(run.folder.join(verdict)).ok();
    }
    let keep = |design: &Design| -> Result<(), OutputError> {
        write_layout(&cells, antenna, &fabrication.nearest(&parameters, &design.state.best))?;
        write_checkpoint(&checkpoint, &inputs, design)
    };
    keep(&design)?;
    let (layout, stop) = design.finish(problem, arguments.iterations, keep)?;
    write_layout(&cells, antenna, &layout)?;
    let formats = crate::formats::Format::usual(&*antenna.cell);
    if !formats.is_empty() {
        draw(&run.specification, antenna, &layout, &artwork_options)?
            .write(&run.folder, &formats)?;
    }
    let analysis = analysis.unwrap_or_else(|| antenna.analyse(&*run.solver, &layout, console));
    run.report(
        (&layout, analysis),
        &cells,
        Some((&design, stop)),
        fabrication.etch_mm,
        arguments.strict,
    )
}
