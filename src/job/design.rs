//! From a specification to a layout and its verdict.

use super::analyse::{Judged, conclude, local_verdict};
use super::export::draw;
use super::folder::{CHECKPOINT_FILE, LAYOUT_FILE, keep_previous_layout, remove_verdicts};
use super::inputs::{OpenAntenna, Purpose};
use super::models::refusal;
use super::outcome::{DesignRecord, Origin};
use super::warnings::refuse_unsolvable;
use super::{DesignOptions, Job, Options, Outcome, Specification, WarningKind, make_folder};
use crate::antenna::Antenna;
use crate::cell::{Case, SizeSweep, Solver};
use crate::coverage::carriers;
use crate::error::{Error, InputError, OutputError};
use crate::formats::{
    ArtworkFiles, ArtworkOptions, Format, read_checkpoint, write_checkpoint, write_layout,
};
use crate::media::Incidence;
use crate::panel::{Layout, Model};
use crate::report::RefinementLine;
use crate::synthesis::{Allowance, Design, DesignProblem, Halted};
use serde_json::{Value, json};
use std::path::Path;
use std::time::Duration;

/// What a checked solve of every cell costs with its patterns, and what one of the whole panel does, over
/// a solve in an iteration. They are rough, from designs/south-america-wideband.toml, and serve only to
/// leave time for the verdicts.
const CHECKED_SOLVES: f64 = 3.0;
const WHOLE_PANEL_SOLVES: f64 = 30.0;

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
    let allowance = options.design.allowance()?;
    Job::run(options, |job| {
        let purpose = Purpose::Design { etch_mm: options.design.etch_mm };
        let open = job.open_antenna(specification, purpose)?;
        let model = job.model(&open).unwrap_or(Model::Local);
        options.design.check(&*open.antenna.cell, model)?;
        let antenna = &open.antenna;

        let sweep = open.specification.sweep(&*antenna.cell)?;
        let artwork_options = open.specification.artwork_options(&*antenna.cell)?;
        check_artwork(&open, &sweep, &artwork_options)?;
        let setup = job.deciding_setup(&open, &[sweep.values([sweep.range_mm[1]; 2])])?;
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
            Start::Checkpoint(design) => (*design, None),
            Start::Layout(layout) => (Design::refining(antenna, layout, model), None),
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
        let closing_solves = closing_solves(job, &open);
        let (layout, stop) = design.finish(
            problem,
            under_local_periodicity(allowance, model),
            closing_solves,
            keep,
        )?;

        let (layout, refinement, decided) = match setup {
            None => (layout, None, None),
            Some(setup) => {
                let whole = setup.with_solver(&*solver);
                let refined =
                    design.refine(problem, &whole, layout, allowance, keep).map_err(|halted| {
                        match halted {
                            Halted::Unsolved(unsolved) => refusal(&open, unsolved),
                            Halted::Unkept(error) => error.into(),
                        }
                    })?;
                for warning in &refined.warnings {
                    job.warn(WarningKind::Accuracy, warning);
                }
                let line =
                    design.refinement.as_ref().map(|state| RefinementLine::new(state, &refined));
                (refined.layout, line, Some(refined.verdict))
            }
        };

        // The layout is final, so what it takes to make it is kept before the long analysis.
        if let Some(folder) = folder {
            write_layout(&folder.join(LAYOUT_FILE), antenna, &layout)?;
        }
        let artwork = usual_artwork(&open, &layout, &artwork_options)?;
        if let (Some(folder), Some(artwork)) = (folder, &artwork) {
            artwork.write(folder)?;
        }

        job.warn_of_layout(WarningKind::Layout, &open, &layout);
        let analysis = analysis.filter(|_| decided.is_none());
        let analysis = analysis.unwrap_or_else(|| antenna.analyse_locally(&*solver, &layout, job));
        let origin =
            Origin::Design(Box::new(DesignRecord { design, stop, refinement, inputs, artwork }));
        let local = local_verdict(job, &open, &*solver, &layout, analysis, &origin)?;
        let mut outcome = conclude(job, open, &*solver, Judged { layout, local, decided, origin })?;

        if !allowance.has_time_for(Duration::ZERO) {
            let message = "the design took longer than --minutes allows. Its first layout, its verdict and a solve \
                           that has begun cannot be cut short";
            job.warn(WarningKind::Run, message);
            outcome.warnings = job.warnings();
        }
        Ok(outcome)
    })
}

/// The `allowance` of direct optimization. Where the whole panel decides, the limit on iterations is that of
/// its steps alone, so that a resume with a higher one keeps what they have gained.
fn under_local_periodicity(allowance: Allowance, model: Model) -> Allowance {
    match model {
        Model::Local => allowance,
        Model::Panel => Allowance { iterations: DesignOptions::default().iterations, ..allowance },
    }
}

/// About the cost of what follows direct optimization, in solves of every cell under local periodicity.
/// A refinement is left as much time for its first steps as its verdict takes.
fn closing_solves(job: &Job, open: &OpenAntenna) -> f64 {
    let layouts = if open.fabrication.etch_mm > 0.0 { 3 } else { 1 };
    let swept = layouts * carriers(&open.antenna.swept_channels()).len();
    let on_whole_panel = match job.model(open) {
        Some(Model::Local) => 0,
        Some(Model::Panel) => 2 * swept,
        None => carriers(&open.antenna.channels()).len(),
    };
    CHECKED_SOLVES * swept as f64 + WHOLE_PANEL_SOLVES * on_whole_panel as f64
}

/// What a design goes on from.
enum Start {
    Afresh,
    Layout(Layout),
    Checkpoint(Box<Design>),
}

/// The files that a design gives without being asked, unless its cell has nothing to draw.
pub(super) fn usual_artwork(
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
pub(super) fn check_artwork(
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
            let design = read_checkpoint(&path, inputs, &open.antenna)?;
            if design.refinement.is_some() && job.model(open) != Some(Model::Panel) {
                let cause = "this design is being refined on the whole panel, which local periodicity would undo";
                let remedy = "add --model panel, or leave --resume out to begin again";
                return Err(InputError::new(path.display(), cause, remedy).into());
            }
            Ok(Start::Checkpoint(Box::new(design)))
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
    let best = open.fabrication.nearest(&open.antenna.cell.parameters(), design.best());
    write_layout(&folder.join(LAYOUT_FILE), &open.antenna, &best)?;
    write_checkpoint(&folder.join(CHECKPOINT_FILE), inputs, design)
}
