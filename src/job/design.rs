//! From a specification to a layout and its verdict.

use super::analyse::{Analysed, conclude};
use super::export::draw;
use super::folder::{CHECKPOINT_FILE, LAYOUT_FILE, keep_previous_layout, remove_verdicts};
use super::inputs::{OpenAntenna, Purpose};
use super::outcome::{DesignRecord, Origin};
use super::warnings::refuse_unsolvable;
use super::{
    Cells, Job, Options, Outcome, Specification, WarningKind, check_writable, make_folder,
};
use crate::antenna::Antenna;
use crate::cell::{Case, CellModel, SizeSweep, Solver};
use crate::coverage::carriers;
use crate::error::{Error, OutputError};
use crate::formats::{
    ArtworkFiles, ArtworkOptions, Format, read_checkpoint, write_checkpoint, write_layout,
};
use crate::media::Incidence;
use crate::panel::Layout;
use crate::synthesis::{Design, DesignProblem};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

/// The options that only [`design`] reads.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DesignOptions {
    /// `--iterations`: the most iterations of direct optimization, counting those before a resume.
    /// Rotated elements, and a simple first layout that meets its mask, need none.
    pub iterations: usize,
    /// `--start`: a layout to refine, in place of making a first one.
    pub start: Option<Cells>,
    /// `--etch`: meet the mask with every side this much longer and this much shorter, in place of
    /// the specification's `etch_mm`.
    pub etch_mm: Option<f64>,
    /// A folder in which to keep `cells.csv` and `checkpoint.json` up to date while the design runs,
    /// so that an interruption costs one iteration at most. The artwork and verdicts of any earlier
    /// layout there are removed. Without it, a design writes nothing until it is saved.
    pub checkpoint_folder: Option<PathBuf>,
    /// `--resume`: go on from the checkpoint in that folder, if there is one.
    pub resume: bool,
}

impl Default for DesignOptions {
    fn default() -> Self {
        // On designs/south-america-wideband.toml, two iterations more than this gained 0.01 dB.
        Self { iterations: 14, start: None, etch_mm: None, checkpoint_folder: None, resume: false }
    }
}

impl DesignOptions {
    fn check(&self, cell: &dyn CellModel) -> Result<(), Error> {
        if self.start.is_some() && cell.rotates() {
            return Err(Error::argument(
                "--start",
                "rotated elements are set directly, and have no sizes to refine",
                "leave it out, or analyse the layout with `pattern`",
            ));
        }
        match &self.checkpoint_folder {
            Some(folder) => Ok(check_writable(folder)?),
            None if self.resume => Err(Error::argument(
                "--resume",
                "there is no folder to look for a checkpoint in",
                "give checkpoint_folder",
            )),
            None => Ok(()),
        }
    }
}

/// Finds every cell's sizes so that the antenna meets its masks, and analyses the result.
///
/// A layout that misses its mask is still an outcome: ask it whether it [passed](Outcome::passed).
///
/// ```
/// let specification = reflectarray::Specification::open("designs/pencil.toml")?;
/// # let mut options = reflectarray::Options::default();
/// # options.cache = reflectarray::Cache::Off;
/// let outcome = reflectarray::design(&specification, &options)?;
///
/// let gain_dbi = outcome.summary()["budgets"][0]["peak_gain_dbi"].as_f64();
/// assert!(gain_dbi.is_some_and(|gain| gain > 26.0));
/// # Ok::<(), reflectarray::Error>(())
/// ```
pub fn design(specification: &Specification, options: &Options) -> Result<Outcome, Error> {
    Job::run(options, |job| {
        let purpose = Purpose::Design { etch_mm: options.design.etch_mm };
        let open = job.open_antenna(specification, purpose)?;
        options.design.check(&*open.antenna.cell)?;
        let antenna = &open.antenna;

        let sweep = open.specification.sweep(&*antenna.cell)?;
        let artwork_options = open.specification.artwork_options(&*antenna.cell)?;
        check_artwork(&open, &sweep, &artwork_options)?;
        job.deciding_setup(&open, &[sweep.values([sweep.range_mm[1]; 2])])?;
        let inputs = checkpoint_inputs(&open);
        let start = starting_point(job, &open, &inputs)?;

        let solver = job.solver_for(antenna)?;
        refuse_unsolvable_bounds(&open, &*solver)?;
        let problem = DesignProblem {
            antenna,
            solver: &*solver,
            sweep: &sweep,
            fabrication: open.fabrication,
            store: job.store(),
            progress: job,
        };

        let resumed = matches!(start, Start::Checkpoint(_));
        let (mut design, analysis) = match start {
            Start::Checkpoint(design) => (design, None),
            Start::Layout(layout) => (Design::refining(antenna, layout), None),
            Start::Afresh => Design::begin(problem),
        };

        let folder = options.design.checkpoint_folder.as_deref();
        if let Some(folder) = folder {
            make_folder(folder)?;
            if !resumed {
                keep_previous_layout(folder)?;
            }
            remove_verdicts(folder);
        }
        let keep = |design: &Design| match folder {
            Some(folder) => keep_checkpoint(folder, &open, &inputs, design),
            None => Ok(()),
        };
        keep(&design)?;
        let (layout, stop) = design.finish(problem, options.design.iterations, keep)?;

        // The layout is final, so what it takes to make it is kept before the long analysis.
        if let Some(folder) = folder {
            write_layout(&folder.join(LAYOUT_FILE), antenna, &layout)?;
        }
        let artwork = usual_artwork(&open, &layout, &artwork_options)?;
        if let (Some(folder), Some(artwork)) = (folder, &artwork) {
            artwork.write(folder)?;
        }

        job.warn_of_layout(WarningKind::Layout, &open, &layout);
        let analysis = analysis.unwrap_or_else(|| antenna.analyse_locally(&*solver, &layout, job));
        let record = DesignRecord { design, stop, inputs, artwork };
        let origin = Origin::Design(Box::new(record));
        conclude(job, open, &*solver, Analysed { layout, analysis, origin })
    })
}

/// What a design goes on from.
enum Start {
    Afresh,
    Layout(Layout),
    Checkpoint(Design),
}

/// The files that a design gives without being asked, unless its cell has nothing to draw.
fn usual_artwork(
    open: &OpenAntenna,
    layout: &Layout,
    options: &ArtworkOptions,
) -> Result<Option<ArtworkFiles>, Error> {
    let formats = Format::usual(&*open.antenna.cell);
    if formats.is_empty() {
        return Ok(None);
    }
    Ok(Some(draw(open, layout, options)?.render(&formats)?))
}

/// The compensation for etching must suit any layout, which is better found before the design than
/// after. So this draws three rows of the smallest cells and three of the largest.
fn check_artwork(
    open: &OpenAntenna,
    sweep: &SizeSweep,
    options: &ArtworkOptions,
) -> Result<(), Error> {
    let Antenna { cell, aperture, .. } = &open.antenna;
    let cells = aperture.sites.len().min(3 * aperture.counts[0]);
    for end in 0..2 {
        let mut extreme: Vec<f64> =
            cell.parameters().iter().map(|parameter| parameter.bounds[end]).collect();
        if cell.geometry_refusal(&extreme).is_some() {
            extreme = sweep.values([sweep.range_mm[end]; 2]);
        }
        draw(open, &vec![extreme; cells], options)?;
    }
    Ok(())
}

/// All that a checkpoint must share with the design that resumes from it. Stored checkpoints hold
/// this, so its keys cannot change.
fn checkpoint_inputs(open: &OpenAntenna) -> Value {
    let specification = &open.specification;
    let mut inputs = json!({
        "specification": specification.contents(),
        "cos_q": specification.notes.cosine_exponents(),
        "etch_mm": open.fabrication.etch_mm,
    });
    let files = specification.notes.files();
    if !files.is_empty() {
        inputs["files"] = json!(files);
    }
    inputs
}

/// The checkpoint if there is one to resume, or else the given layout if there is one.
fn starting_point(job: &Job, open: &OpenAntenna, inputs: &Value) -> Result<Start, Error> {
    let options = &job.options.design;
    let folder = options.checkpoint_folder.as_ref().filter(|_| options.resume);
    let checkpoint = folder.map(|folder| folder.join(CHECKPOINT_FILE));

    match (checkpoint, &options.start) {
        (Some(path), start) if path.exists() => {
            if start.is_some() {
                let message =
                    format!("the design goes on from {}, so --start has no effect", path.display());
                job.warn(WarningKind::Run, message);
            }
            Ok(Start::Checkpoint(read_checkpoint(&path, inputs, &open.antenna)?))
        }
        (_, Some(cells)) => {
            // What is wrong with a start is not true of the result.
            let layout = cells.read(&open.antenna)?;
            job.warn_of_layout(WarningKind::Run, open, &layout);
            Ok(Start::Layout(layout))
        }
        (Some(path), None) => {
            let message =
                format!("there is no {}, so the design starts from the beginning", path.display());
            job.warn(WarningKind::Run, message);
            Ok(Start::Afresh)
        }
        (None, None) => Ok(Start::Afresh),
    }
}

/// Refuses upper bounds that the solver cannot reach, at the cells that are most oblique in x, most
/// oblique in y, and least oblique.
fn refuse_unsolvable_bounds(open: &OpenAntenna, solver: &dyn Solver) -> Result<(), Error> {
    let antenna = &open.antenna;
    let values: Vec<f64> =
        antenna.cell.parameters().iter().map(|parameter| parameter.bounds[1]).collect();
    let measures: [fn(&Incidence) -> f64; 3] =
        [|at| at.u.abs(), |at| at.v.abs(), |at| at.cos_theta()];

    let mut cases = Vec::new();
    for carrier in carriers(&antenna.channels()) {
        let incidences = antenna.incidences(carrier.feed);
        for measure in measures {
            let extreme = incidences.iter().max_by(|a, b| measure(a).total_cmp(&measure(b)));
            if let Some(&incidence) = extreme {
                cases.push(Case { frequency: carrier.frequency, incidence, values: &values });
            }
        }
    }
    refuse_unsolvable(open.specification.path().display(), solver, &cases)
}

/// Writes the best layout so far, on the grid, and the state to go on from.
fn keep_checkpoint(
    folder: &Path,
    open: &OpenAntenna,
    inputs: &Value,
    design: &Design,
) -> Result<(), OutputError> {
    let best = open.fabrication.nearest(&open.antenna.cell.parameters(), &design.state.best);
    write_layout(&folder.join(LAYOUT_FILE), &open.antenna, &best)?;
    write_checkpoint(&folder.join(CHECKPOINT_FILE), inputs, design)
}
